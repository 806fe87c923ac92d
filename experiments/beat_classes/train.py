"""Rebuild the weights of ``beat_classify``, and print their score in cross-validation over records.

    pip install 'ecg-workbench[train]'
    python -m workbench_experiments.beat_classes.train DATA resources/beat_classify [--features vpw]

DATA has the folders mitdb and svdb. No record of DS2, or of the test half of svdb, is opened.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from workbench.dsp import Floats
from workbench_plugins.beat_classify.grouping import cluster_block, group_beats
from workbench_plugins.beat_classify.labelling import NORMAL, SYMBOLS, blend
from workbench_plugins.beat_classify.timing import Features
from workbench_plugins.beat_classify.trees import FORMAT_VERSION, Forest

from ..databases import data_parser
from .examples import Example, read_example, with_variants
from .records import DS1, PACED, SVDB_TRAINING, TRAINING, describe_scores

_SEED = 0
_FOLDS = 4
_MOST_GROUPS = 20  # the plugin's default
_DEPTH = 5
_TREES = {"first": 100, "second": 100}
_BOOSTING = {
    "objective": "multiclass",
    "num_class": len(SYMBOLS),
    "learning_rate": 0.09,
    "max_depth": _DEPTH,
    "num_leaves": 20,
    "min_data_in_leaf": 40,
    "min_sum_hessian_in_leaf": 3,
    "lambda_l2": 20,
    "max_delta_step": 2,
    "feature_fraction": 0.15,
    "max_bin": 63,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "seed": _SEED,
    "verbose": -1,
}
_PLAIN_BEAT_SHARE = 0.08  # of the normal beats that are on time and of a common shape, this many stand for all
_OTHER_NORMAL_SHARE = 0.5
_VARIANT_SHARE = 0.5  # of the beats of anything but a whole record, to save time
_ON_TIME_SHARE = 0.1
_COMMON_SHARE = 0.2
_FULL_WEIGHT_BEATS = 100  # beyond this, one heart's ectopic beats count by the root of their number
_KIND_WEIGHTS = {
    "whole": 1.0,
    "one lead": 0.5,
    "strip": 1.0,
    "heavy burden": 0.5,
    "fibrillation": 0.7,
    "atrial ectopy": 0.3,
    "ventricular ectopy": 0.5,
    "noisy": 0.5,
}
_CREDIT = (
    "Trained on the MIT-BIH Arrhythmia Database (Moody and Mark) and the MIT-BIH Supraventricular Arrhythmia Database "
    "(Greenwald), from PhysioNet. The reference labels are the work of those databases' authors."
)


def train_round(
    examples: Sequence[Example], features: Sequence[Features], tree_count: int
) -> tuple[Forest, list[Floats]]:
    """Return a forest from all examples, and each example's chances from a forest that never saw its record."""
    import lightgbm

    random = np.random.default_rng(_SEED)
    names = list(features[0])
    weights = [_weights(example, each, random) for example, each in zip(examples, features, strict=True)]
    rows = np.concatenate(
        [
            np.stack([each[name][weight > 0] for name in names], axis=1, dtype=np.float32)
            for each, weight in zip(features, weights, strict=True)
        ]
    )
    all_weights = np.concatenate(weights)
    is_used = all_weights > 0
    classes = np.concatenate([example.classes for example in examples])[is_used]
    folds = [TRAINING.index(example.record) % _FOLDS for example in examples]
    row_folds = np.repeat(folds, [len(weight) for weight in weights])[is_used]

    def fit(chosen: Any) -> Forest:
        dataset = lightgbm.Dataset(rows[chosen], classes[chosen], weight=all_weights[is_used][chosen])
        return as_forest(lightgbm.train(_BOOSTING, dataset, tree_count).dump_model(), names)

    without_fold = [fit(row_folds != fold) for fold in range(_FOLDS)]
    return fit(slice(None)), [without_fold[fold].chances(each) for fold, each in zip(folds, features, strict=True)]


def _weights(example: Example, features: Features, random: np.random.Generator) -> Floats:
    """How much each beat counts. Most normal beats are left out, with 0, and the others count for them."""
    is_normal = example.classes == NORMAL
    counts = np.bincount(example.classes)[example.classes]
    is_plain = (features["rr to near sinus"] > -_ON_TIME_SHARE) & (features["kin's share"] > _COMMON_SHARE)
    shares = np.where(is_plain, _PLAIN_BEAT_SHARE, _OTHER_NORMAL_SHARE)
    normal_weights = 0.5 * (random.random(len(shares)) < shares) / shares
    weights = np.where(is_normal, normal_weights, np.minimum(_FULL_WEIGHT_BEATS / counts, 1) ** 0.5)
    if example.kind != "whole":
        weights *= (random.random(len(weights)) < _VARIANT_SHARE) / _VARIANT_SHARE
    return weights * example.is_classified * _KIND_WEIGHTS[example.kind]


def as_forest(model: dict[str, Any], names: list[str]) -> Forest:
    """Fill LightGBM's trees out to full ones, rounded as they are stored."""
    node_count = 2**_DEPTH - 1
    shape = len(SYMBOLS), len(model["tree_info"]) // len(SYMBOLS)
    splits = np.zeros((*shape, node_count), np.int64)
    thresholds = np.zeros((*shape, node_count), np.float32)
    leaves = np.zeros((*shape, node_count + 1), np.float16)

    def fill(tree: tuple[int, int], number: int, node: dict[str, Any]) -> None:
        if number >= node_count:
            leaves[tree][number - node_count] = node["leaf_value"]
            return
        splits[tree][number] = node.get("split_feature", 0)
        thresholds[tree][number] = node.get("threshold", 0)
        fill(tree, 2 * number + 1, node.get("left_child", node))
        fill(tree, 2 * number + 2, node.get("right_child", node))

    for number, tree in enumerate(model["tree_info"]):
        fill((number % len(SYMBOLS), number // len(SYMBOLS)), 0, tree["tree_structure"])
    return Forest(names, splits, thresholds.astype(np.float64), leaves.astype(np.float64))


def save_forests(path: Path, forests: dict[str, Forest]) -> None:
    arrays: dict[str, Any] = {"version": FORMAT_VERSION, "credit": _CREDIT, "records": TRAINING}
    for round_name, forest in forests.items():
        arrays[f"{round_name}_names"] = forest.names
        arrays[f"{round_name}_splits"] = forest.splits.astype(np.uint8)
        arrays[f"{round_name}_thresholds"] = forest.thresholds.astype(np.float32)
        arrays[f"{round_name}_leaves"] = forest.leaves.astype(np.float16)
    unfinished = path.with_suffix(".unfinished.npz")
    np.savez_compressed(unfinished, **arrays)
    unfinished.replace(path)


def print_scores(round_name: str, examples: Sequence[Example], chances: Sequence[Floats]) -> None:
    for kind in _KIND_WEIGHTS:
        sets = {"DS1": DS1, "paced": PACED, "svdb": SVDB_TRAINING} if kind == "whole" else {"all": TRAINING}
        for title, records in sets.items():
            chosen = [n for n, example in enumerate(examples) if example.kind == kind and example.record in records]
            true = np.concatenate([examples[n].classes[examples[n].is_classified] for n in chosen])
            proposed = np.concatenate([chances[n][examples[n].is_classified].argmax(axis=1) for n in chosen])
            print(f"{round_name} round, {kind}, {title}: {describe_scores(true, proposed)}", flush=True)


def print_group_scores(examples: Sequence[Example], chances: Sequence[Floats], features: Sequence[Features]) -> None:
    """The share of the beats that are of their group's commonest class, with each record grouped in one block."""
    for title, records in {"mitdb": DS1 + PACED, "svdb": SVDB_TRAINING}.items():
        right = 0
        total = 0
        for example, chance, each in zip(examples, chances, features, strict=True):
            if example.kind == "whole" and example.record in records:
                block = cluster_block(example.shapes().vectors, chance, each["rr to near sinus"], chance.argmax(axis=1))
                groups, _ = group_beats([block], _MOST_GROUPS)
                right += sum(np.bincount(example.classes[groups == group]).max() for group in np.unique(groups))
                total += len(groups)
        print(f"groups, {title}: {100 * right / total:.2f} % right")


def train(wholes: Sequence[Example]) -> dict[str, Forest]:
    """Return the forest of each round, and print the scores in cross-validation."""
    random = np.random.default_rng(_SEED)
    examples = [example for whole in wholes for example in with_variants(whole, random)]
    evidence = [example.evidence() for example in examples]
    first, chances = train_round(examples, [each.first_features() for each in evidence], _TREES["first"])
    print_scores("first", examples, chances)
    features = [each.second_features(chance) for each, chance in zip(evidence, chances, strict=True)]
    second, second_chances = train_round(examples, features, _TREES["second"])
    print_scores("second", examples, second_chances)
    chances = list(map(blend, chances, second_chances))
    print_scores("blended", examples, chances)
    print_group_scores(examples, chances, features)
    return {"first": first, "second": second}


def main() -> None:
    parser = data_parser("Rebuild the weights of the beat classifier.", "mitdb", "svdb")
    parser.add_argument("out", type=Path, help="the folder for the weights")
    parser.add_argument("--features", choices=("waveform", "vpw"), default="waveform")
    options = parser.parse_args()
    forests = train([read_example(options.data, name, options.features) for name in TRAINING])
    save_forests(options.out / f"{options.features}.npz", forests)


if __name__ == "__main__":
    main()
