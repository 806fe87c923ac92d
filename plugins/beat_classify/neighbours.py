"""Statistics over the beats around each beat. The first axis of every array counts beats.

A view has a few dozen beats and takes hundreds of these, so the time goes on the calls and not on the arithmetic.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, kernel

Values = NDArray[Any]

TINY = 1e-6
"""Keeps a ratio of sizes finite. The sizes are near 1."""
_FALLBACK_WEIGHT = 1e-3  # of the overall mean, which stands in where no beat nearby has any weight


def shifted(values: Values, step: int | Values) -> Values:
    """The value of the beat ``step`` before each. The first and the last stand in for those beyond them.

    A column of steps gives a row for each.
    """
    return values.take(np.arange(len(values)) - step, axis=0, mode="clip")


def running_quantile(values: Values, beats: int, quantile: float = 0.5) -> Values:
    """Over an odd number of beats, centred on each. They are mirrored at the ends, and must not be NaN."""
    rank = round(quantile * (beats - 1))
    return _running_rank(np.ascontiguousarray(values, np.float64), beats, rank).astype(values.dtype, copy=False)


@kernel("floats, int64, int64", nogil=False)
def _running_rank(values: Floats, size: int, rank: int) -> Floats:
    """Keep the window sorted: each value that enters takes the place of the one that leaves, and moves into order."""
    period = max(2 * len(values) - 2, 1)
    window = np.empty(size)
    ranked = np.empty(len(values))
    mirrored = np.empty(len(values) + size - 1)
    for count in range(len(mirrored) if len(values) else 0):
        phase = abs(count - size // 2) % period
        entering = values[min(phase, period - phase)]
        mirrored[count] = entering
        last = min(count, size - 1)
        place = last
        while count >= size and place > 0 and window[place] != mirrored[count - size]:
            place -= 1
        while place < last and window[place + 1] < entering:
            window[place] = window[place + 1]
            place += 1
        while place > 0 and window[place - 1] > entering:
            window[place] = window[place - 1]
            place -= 1
        window[place] = entering
        if count >= size - 1:
            ranked[count - size + 1] = window[rank]
    return ranked


def running_mean(values: Values, weights: Values, before: int, after: int) -> Values:
    """The weighted mean over some beats before and after each, which is itself left out."""
    weights = weights.reshape(weights.shape + (1,) * (values.ndim - weights.ndim)).astype(values.dtype)
    weighted = values * weights
    overall = weighted.sum(axis=0) / np.maximum(weights.sum(axis=0), _FALLBACK_WEIGHT**2)
    sums = _running_sum(weighted, before, after) + _FALLBACK_WEIGHT * overall
    return sums / (np.maximum(_running_sum(weights, before, after), 0) + _FALLBACK_WEIGHT)


def _running_sum(values: Values, before: int, after: int) -> Values:
    columns = np.ascontiguousarray(values, np.float64).ravel()
    means = _moving_means(columns, len(values), before, after).astype(values.dtype, copy=False).reshape(values.shape)
    return (before + after + 1) * means - values


@kernel("floats, int64, int64, int64", nogil=False, error_model="numpy")
def _moving_means(rows: Floats, beat_count: int, before: int, after: int) -> Floats:
    """Of each column of a flattened array with a row for each beat. There are zeros beyond the ends."""
    width = len(rows) // max(beat_count, 1)
    totals = np.zeros(width)
    means = np.empty(len(rows))
    for beat in range(-after, beat_count):
        for column in range(width):
            entering = rows[(beat + after) * width + column] if beat + after < beat_count else 0.0
            leaving = rows[(beat - before - 1) * width + column] if beat > before else 0.0
            totals[column] += entering - leaving
            if beat >= 0:
                means[beat * width + column] = totals[column] / (before + after + 1)
    return means


class Clusters:
    """Beats in clusters, for taking many means over them."""

    def __init__(self, numbers: Values) -> None:
        self.numbers = numbers
        """Each beat's cluster. They are numbered from 0, and none is empty."""
        self.counts = np.bincount(numbers)
        self._shares_by_type: dict[np.dtype[Any], Values] = {}

    def means(self, values: Values) -> Values:
        """A row for each cluster."""
        if values.dtype not in self._shares_by_type:
            is_member = self.numbers == np.arange(len(self.counts))[:, None]
            self._shares_by_type[values.dtype] = is_member / self.counts[:, None].astype(values.dtype)
        return (self._shares_by_type[values.dtype] @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def mean_for_each_beat(self, values: Values) -> Values:
        """The mean over each beat's own cluster."""
        return self.means(values)[self.numbers]


def row_quantiles(rows: Values, quantile: float) -> Values:
    """What ``np.quantile`` gives for each row of several values, in a fraction of its time. The quantile is below 1."""
    ordered = np.sort(rows)
    below, share = divmod((rows.shape[1] - 1) * quantile, 1)
    lower = ordered[:, int(below)]
    upper = ordered[:, int(below) + 1]
    # Starting from the nearer value rounds as numpy does, whose figures the trees learned from.
    return lower + (upper - lower) * share if share < 0.5 else upper - (upper - lower) * (1 - share)


def weighted_median(values: Values, weights: Values) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order[totals.searchsorted(totals[-1] / 2)]])
