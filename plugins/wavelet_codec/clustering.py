"""Beat clustering, which groups beats of like shape and aligns each with its group.

The distance of a beat x_b from a template m is taken around the QRS complex, at the shift s that fits best:

    D_b = min over s of Σ_n (x_b[n + s] − m[n])²                                                      (4)

The bits that it then takes to code the beat, as K coefficients with a step Δ, are estimated as

    B_b = K/2 · log₂(1 + D_b/Δ²)                                                                      (5)

With several rows of samples, such as the leads' strongest components, the sum in (4) runs over all of them.
Every beat starts with no template, which is m = 0. Clusters are added one by one, for as long as a new one saves more
bits than its template costs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from workbench.dsp import Floats, Integers

_COMPARED_SECONDS = 0.12
"""How far on either side of a beat's place the sum in equation (4) runs."""
_LARGEST_SHIFT_SECONDS = 0.011
"""How far a beat may be moved from where it was detected."""
_MOST_CLUSTERS = 12
"""Version 1 of the format has room for no more than 12."""
_FEWEST_MEMBERS = 3
_COEFFICIENTS_PER_BEAT = 8
"""K."""
_TEMPLATE_COST_BITS = 500
_MEMBERSHIP_COST_BITS = 1.5
"""What a beat is charged for being in another cluster than the first."""
_SEED_QUANTILES = (0.5, 0.9, 0.985)
"""Of the distances. A cluster is grown from a typical beat, from one that fits badly, and from one that fits worse."""
_GROWING_ROUNDS = 2


class _Match(NamedTuple):
    """How well each beat fits its template."""

    distances: Floats
    """D_b."""
    shifts: Integers
    """The best s, counted from the earliest that is allowed."""


class _Candidate(NamedTuple):
    """A cluster that could be added."""

    match: _Match
    saved_bits: Floats
    """What each beat saves by joining, or 0 for one that is better off where it is."""


class _Beats:
    """The samples around each beat, ready to be compared with a template at every shift."""

    def __init__(self, rows: Floats, places: Integers, reach: int, largest_shift: int) -> None:
        width = 2 * reach + 1
        margin = reach + largest_shift
        self._largest_shift = largest_shift
        self._windows = remove_linear_trend(cut_beats(rows, places, margin, margin), reach // 4 + 1)
        # Indexed by beat, shift, row and sample.
        self.shifted = sliding_window_view(self._windows, width, axis=2).swapaxes(1, 2)
        running_energy = np.zeros((len(places), 2 * margin + 2))
        running_energy[:, 1:] = np.square(self._windows).sum(axis=1).cumsum(axis=1)
        self._energies = running_energy[:, width:] - running_energy[:, : 2 * largest_shift + 1]

    def match_nothing(self) -> _Match:
        """How well the beats fit m = 0, where they lie."""
        return _Match(self._energies[:, self._largest_shift], np.full(len(self._windows), self._largest_shift))

    def match(self, template: Floats) -> _Match:
        """Equation (4), expanded to Σx² − 2Σxm + Σm² so that one matrix product serves all beats and shifts."""
        beat_count, row_count, window_length = self._windows.shape
        last_shift = 2 * self._largest_shift
        at_each_shift = np.zeros((last_shift + 1, row_count, window_length))
        for shift, padded in enumerate(at_each_shift):
            padded[:, shift : shift + template.shape[1]] = template
        products = self._windows.reshape(beat_count, -1) @ (2 * at_each_shift.reshape(last_shift + 1, -1).T)
        distances = self._energies - products + np.vdot(template, template)
        return _Match(np.maximum(distances.min(axis=1), 0), distances.argmin(axis=1))


def cluster_beats(
    samples: Floats, fs: float, detected: Integers, step: float, checkpoint: Callable[[], None]
) -> tuple[Integers, Integers]:
    """Give each beat's aligned place and its cluster. Cluster 1 is the largest, and 0 stands for none."""
    largest_shift = round(_LARGEST_SHIFT_SECONDS * fs)
    beats = _Beats(np.atleast_2d(samples), detected, round(_COMPARED_SECONDS * fs), largest_shift)
    current = beats.match_nothing()
    clusters = np.zeros(len(detected), np.int64)
    for number in range(1, _MOST_CLUSTERS + 1):
        checkpoint()
        is_first = number == 1
        if not is_first and _estimate_bits(current.distances, step).sum() < _TEMPLATE_COST_BITS:
            break  # not even a perfect template could pay for itself
        candidate = _best_candidate(beats, current, step, 0.0 if is_first else _MEMBERSHIP_COST_BITS)
        members = candidate.saved_bits > 0
        if members.sum() < _FEWEST_MEMBERS:
            break
        if not is_first and candidate.saved_bits.sum() < _TEMPLATE_COST_BITS:
            break
        clusters[members] = number
        current = _Match(
            distances=np.where(members, candidate.match.distances, current.distances),
            shifts=np.where(members, candidate.match.shifts, current.shifts),
        )

    aligned = np.clip(detected + current.shifts - largest_shift, 0, samples.shape[-1] - 1)
    places, distinct = np.unique(aligned, return_index=True)
    return places, _renumber_by_size(clusters[distinct])


def _best_candidate(beats: _Beats, current: _Match, step: float, membership_cost_bits: float) -> _Candidate:
    """Grow a cluster from each of a few seeds, and give the one that saves the most bits."""
    by_distance = np.argsort(current.distances)
    current_bits = _estimate_bits(current.distances, step)
    candidates = []
    for quantile in _SEED_QUANTILES:
        seed = by_distance[int(quantile * len(by_distance))]
        match = _grow_cluster(beats, current, seed)
        saved_bits = current_bits - _estimate_bits(match.distances, step) - membership_cost_bits
        candidates.append(_Candidate(match, np.maximum(saved_bits, 0)))
    return max(candidates, key=lambda candidate: candidate.saved_bits.sum())


def _grow_cluster(beats: _Beats, current: _Match, seed: int) -> _Match:
    """Start with one beat as the template, and replace it by the mean of the beats that it suits, as k-means does."""
    template = beats.shifted[seed, current.shifts[seed]]
    match = beats.match(template)
    for _ in range(_GROWING_ROUNDS):
        members = np.flatnonzero(match.distances < current.distances)
        if not len(members):
            break
        mean = beats.shifted[members, match.shifts[members]].sum(axis=0) / len(members)
        if (mean == template).all():
            break
        template = mean
        match = beats.match(template)
    return match


def _estimate_bits(distances: Floats, step: float) -> Floats:
    """Equation (5)."""
    return _COEFFICIENTS_PER_BEAT / 2 * np.log2(1 + distances / step**2)


def _renumber_by_size(clusters: Integers) -> Integers:
    """Number the clusters from the largest down, and dissolve any that later ones have left too small."""
    sizes = np.bincount(clusters, minlength=_MOST_CLUSTERS + 1)
    sizes[0] = 0
    largest_first = np.argsort(-sizes, kind="stable")
    new_numbers = np.argsort(largest_first) + 1
    new_numbers[sizes < _FEWEST_MEMBERS] = 0
    return new_numbers[clusters]


def cut_beats(samples: Floats, places: Integers, before: int, after: int) -> Floats:
    """Give the samples around each place, by beat, by row if there are several, and by sample.

    Beyond the signal's ends, its first and last samples are repeated.
    """
    windows = samples.take(places[:, None] + np.arange(-before, after + 1), axis=-1, mode="clip")
    return np.ascontiguousarray(windows.swapaxes(0, -2))


def remove_linear_trend(rows: Floats, end_samples: int) -> Floats:
    """Subtract from each row the line between the means of its first and last ``end_samples``."""
    first = rows[..., :end_samples].mean(axis=-1, keepdims=True)
    last = rows[..., -end_samples:].mean(axis=-1, keepdims=True)
    return rows - first - (last - first) * np.linspace(0, 1, rows.shape[-1])
