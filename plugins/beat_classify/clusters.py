"""Splitting beats into many small clusters, and merging clusters into a few groups."""

import heapq

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from .neighbours import Clusters, Values

_POWER_STEPS = 3
_REASSIGNING_STEPS = 2
_SIZE_EXPONENT = 0.5
"""Ward's method has 1, and spends its groups on slight changes in the commonest beat. Less favours rare shapes."""


def split_into_clusters(vectors: Values, most: int) -> Integers:
    """Number each row's cluster from 0. The widest cluster is halved again and again, and k-means tidies up."""
    clusters = np.zeros(len(vectors), np.int64)
    waiting: list[tuple[float, int, Integers, Values]] = []

    def enqueue(number: int, rows: Integers) -> None:
        clusters[rows] = number
        if len(rows) == 1:
            return
        offsets = vectors[rows]
        offsets -= offsets.sum(axis=0) / len(rows)
        spread = float(np.vdot(offsets, offsets)) / len(rows) ** (1 - _SIZE_EXPONENT)
        heapq.heappush(waiting, (-spread, number, rows, offsets))

    enqueue(0, np.arange(len(vectors)))
    for new_number in range(1, most):
        if not waiting:
            break  # every row is alone
        _, number, rows, offsets = heapq.heappop(waiting)
        is_beyond = _along_main_axis(offsets) > 0
        if np.count_nonzero(is_beyond) in (0, len(rows)):
            break  # even the widest cluster is one point
        enqueue(number, rows[~is_beyond])
        enqueue(new_number, rows[is_beyond])

    for _ in range(_REASSIGNING_STEPS):
        centres = Clusters(clusters).means(vectors)
        nearest = (vectors @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        clusters = _renumbered(nearest)
    return clusters


def _renumbered(numbers: Integers) -> Integers:
    """Close up the numbers that no one has."""
    ranks: Integers = (np.bincount(numbers) > 0).cumsum() - 1
    return ranks[numbers]


def _along_main_axis(offsets: Values) -> Values:
    """Each row's place along the first principal component, by power iteration from the farthest row."""
    places = offsets @ offsets[np.einsum("ij,ij->i", offsets, offsets).argmax()]
    for _ in range(_POWER_STEPS):
        axis = places @ offsets
        places = offsets @ (axis / (np.abs(axis).max() or 1))
    return places


def merge_clusters(centres: Floats, counts: Floats, most: int) -> Integers:
    """Merge the cheapest pair of clusters until ``most`` are left. Return each one's group, numbered from 0."""
    groups = _merge(_squared_distances(centres), counts, most, _SIZE_EXPONENT, np.inf)
    return _renumbered(groups)


def merge_alike(centres: Floats, counts: Floats, distance: float) -> Integers:
    """Merge the nearest pair of clusters until none is within ``distance`` of another."""
    groups = _merge(_squared_distances(centres), counts, 1, 0.0, distance**2 / 2)
    return _renumbered(groups)


def _squared_distances(centres: Floats) -> Floats:
    squares = (centres**2).sum(axis=1)
    return np.maximum(squares[:, None] + squares - 2 * centres @ centres.T, 0)


@kernel("float64[:, ::1], floats, int64, float64, float64")
def _merge(distances: Floats, first_counts: Floats, fewest: int, exponent: float, cost_limit: float) -> Integers:
    """Give each cluster the number of one in its group. The squared distances between the centres are used up."""
    size = len(first_counts)
    counts = np.empty(size)
    inverse_weights = np.empty(size)
    groups = np.empty(size, np.int64)
    left = np.empty(size, np.int64)  # the first ``left_count`` are the clusters that have not been merged away
    for cluster in range(size):
        counts[cluster] = first_counts[cluster]
        inverse_weights[cluster] = counts[cluster] ** -exponent
        groups[cluster] = cluster
        left[cluster] = cluster
    for left_count in range(size, fewest, -1):
        least_cost = cost_limit
        kept = 0
        merged_place = 0
        for place in range(left_count):
            one = left[place]
            for other_place in range(place + 1, left_count):
                other = left[other_place]
                if distances[one, other] < least_cost * (inverse_weights[one] + inverse_weights[other]):
                    least_cost = distances[one, other] / (inverse_weights[one] + inverse_weights[other])
                    kept = one
                    merged_place = other_place
        if not merged_place:
            break
        merged = left[merged_place]
        share = counts[merged] / (counts[kept] + counts[merged])
        between = distances[kept, merged]
        for place in range(left_count):
            other = left[place]
            distance = (1 - share) * distances[kept, other] + share * distances[merged, other]
            distances[kept, other] = distance - share * (1 - share) * between
            distances[other, kept] = distances[kept, other]
        counts[kept] += counts[merged]
        inverse_weights[kept] = counts[kept] ** -exponent
        for cluster in range(size):
            if groups[cluster] == merged:
                groups[cluster] = kept
        for place in range(merged_place, left_count - 1):
            left[place] = left[place + 1]
    return groups
