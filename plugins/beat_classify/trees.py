"""Boosted decision trees, stored as plain arrays. ``experiments/beat_classes`` trains them."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from .timing import Features

WEIGHTS_FOLDER = "beat_classify"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Forest:
    """Full binary trees of one depth. Node n has the children 2n + 1 and, above its threshold, 2n + 2."""

    names: list[str]
    """Of the features."""
    splits: Integers
    """By class, tree and node: the number of the feature that is tested."""
    thresholds: Floats
    leaves: Floats
    """By class, tree and leaf: what is added to the logarithm of the class's odds."""

    def chances(self, features: Features) -> Floats:
        """By beat and class."""
        columns = np.array([features[name] for name in self.names], np.float32).astype(np.float64)
        beat_count = columns.shape[1]
        node_count = self.splits.shape[-1]
        scores = np.stack(
            [
                _add_leaves(columns.ravel(), beat_count, splits.ravel(), thresholds.ravel(), leaves.ravel(), node_count)
                for splits, thresholds, leaves in zip(self.splits, self.thresholds, self.leaves, strict=True)
            ],
            axis=1,
        )
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


@cache
def load_forests(features: str) -> tuple[Forest, Forest]:
    """The forests of the two rounds, for one choice of features."""
    path = files("workbench_resources") / WEIGHTS_FOLDER / f"{features}.npz"
    with path.open("rb") as file, np.load(file) as stored:
        assert stored["version"] == FORMAT_VERSION
        first, second = (
            Forest(
                names=stored[f"{round_name}_names"].tolist(),
                splits=stored[f"{round_name}_splits"].astype(np.int64),
                thresholds=stored[f"{round_name}_thresholds"].astype(np.float64),
                leaves=stored[f"{round_name}_leaves"].astype(np.float64),
            )
            for round_name in ("first", "second")
        )
    return first, second


@kernel("floats, int64, integers, floats, floats, int64")
def _add_leaves(
    columns: Floats, beat_count: int, splits: Integers, thresholds: Floats, leaves: Floats, node_count: int
) -> Floats:
    """Sum one class's trees. All beats go down a level together, so that none waits for the one before."""
    scores = np.zeros(beat_count)
    nodes = np.empty(beat_count, np.uint32)
    for tree in range(len(splits) // node_count):
        for beat in range(beat_count):
            nodes[beat] = 0
        while nodes[0] < node_count:
            for beat in range(beat_count):
                # An unsigned index spares numba's test for a negative one.
                node = np.uint64(tree * node_count + nodes[beat])
                value = columns[np.uint64(splits[node] * beat_count + beat)]
                nodes[beat] = 2 * nodes[beat] + 1 + (value > thresholds[node])
        for beat in range(beat_count):
            scores[beat] += leaves[np.uint64(tree * (node_count + 1) + nodes[beat] - node_count)]
    return scores
