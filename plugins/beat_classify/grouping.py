"""Grouping the beats of a whole range, from a few dozen small clusters that are kept of each block."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, Integers

from .clusters import merge_alike, merge_clusters, split_into_clusters
from .labelling import LABEL_SYMBOLS
from .neighbours import Clusters
from .waveforms import Singles

# These weigh a beat's other traits against its shape, whose usual size is 1.
_CHANCE_WEIGHT = 1.0
_TIMING_WEIGHT = 1.2
_LABEL_WEIGHT = 100.0  # so much that labels mix only where there are fewer groups than labels

_MOST_CLUSTERS_PER_LABEL = 32
_MOST_MERGED_AT_ONCE = 400  # the time grows with the cube of this
_ALIKE_DISTANCE = 0.1  # groups that are closer would look the same to a reader


class BlockClusters(NamedTuple):
    """What is kept of a block's shapes."""

    centres: Floats
    """A row for each cluster: its shape, then its other traits."""
    shape_size: int
    members: Integers
    """Each beat's cluster."""
    squared_distances: Floats
    """From each beat's shape to its cluster's."""


def cluster_block(shapes: Singles, chances: Floats, log_rr_ratios: Floats, labels: Integers) -> BlockClusters:
    """Cluster the beats of each label. ``log_rr_ratios`` compares the interval before each with the sinus cycle."""
    # Roots set a beat with some doubt well apart from one with none.
    traits = _CHANCE_WEIGHT * np.sqrt(chances), _TIMING_WEIGHT * np.clip(log_rr_ratios, -1, 1)
    vectors = np.column_stack([shapes, *traits]).astype(np.float32)
    members = np.zeros(len(labels), np.int64)
    cluster_count = 0
    for label in np.unique(labels):
        clusters = split_into_clusters(vectors[labels == label], _MOST_CLUSTERS_PER_LABEL)
        members[labels == label] = cluster_count + clusters
        cluster_count += clusters.max() + 1
    labelled = np.column_stack([vectors, _LABEL_WEIGHT * np.eye(len(LABEL_SYMBOLS))[labels]])
    centres = Clusters(members).means(labelled)
    shape_size = shapes.shape[1]
    return BlockClusters(centres, shape_size, members, ((shapes - centres[members, :shape_size]) ** 2).sum(axis=1))


def group_beats(blocks: Sequence[BlockClusters], most: int) -> tuple[Integers, Floats]:
    """Return each beat's group, numbered from 0 by falling size, and how typical of it the beat is, from 0 to 1."""
    centres = np.concatenate([block.centres for block in blocks])
    firsts = np.cumsum([0, *(len(block.centres) for block in blocks[:-1])])
    members = np.concatenate([first + block.members for first, block in zip(firsts, blocks, strict=True)])
    counts = np.bincount(members).astype(np.float64)

    groups = np.arange(len(centres))
    while groups.max() >= _MOST_MERGED_AT_ONCE:
        groups = _halve_in_batches(*_pool(centres, counts, groups))[groups]
    groups = merge_clusters(*_pool(centres, counts, groups), most)[groups]
    groups = merge_alike(*_pool(centres, counts, groups), _ALIKE_DISTANCE)[groups]
    group_centres, sizes = _pool(centres, counts, groups)

    # The beats' own shapes are gone. On average, their squared distances are these sums.
    offsets = (centres - group_centres[groups])[:, : blocks[0].shape_size]
    squared_distances = np.concatenate([block.squared_distances for block in blocks])
    distances = np.sqrt(squared_distances + (offsets**2).sum(axis=1)[members])
    ranks = (-sizes).argsort(kind="stable").argsort()
    return ranks[groups][members], np.exp(-distances)


def _pool(centres: Floats, counts: Floats, groups: Integers) -> tuple[Floats, Floats]:
    """The centre and the number of beats of each group of clusters."""
    sizes = np.bincount(groups, counts).astype(np.float64)
    sums = np.zeros((len(sizes), centres.shape[1]))
    np.add.at(sums, groups, centres * counts[:, None])
    return sums / sizes[:, None], sizes


def _halve_in_batches(centres: Floats, counts: Floats) -> Integers:
    groups = np.zeros(len(centres), np.int64)
    group_count = 0
    for batch in np.array_split(np.arange(len(centres)), -(-len(centres) // _MOST_MERGED_AT_ONCE)):
        groups[batch] = group_count + merge_clusters(centres[batch], counts[batch], len(batch) // 2)
        group_count = groups.max() + 1
    return groups
