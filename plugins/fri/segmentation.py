"""Cutting a signal into overlapping segments of one beat each (§4.1)."""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, finite_runs

from .decoder_v1 import Span

_LONGEST_UNCUT_SECONDS = 1.5
"""A stretch between gaps that is no longer than this is one segment."""
_FARTHEST_CUT_SECONDS = 1.0
"""Where a cut would lie further than this from a beat, there is a pause."""
_BESIDE_PAUSE_SECONDS = 0.6
"""How far a beat's segment reaches into a pause."""
_PAUSE_SEGMENT_SECONDS = 1.4
"""The rest of a pause is cut at this spacing. With a short piece at either end, that is at most 2 s."""
_SHORTEST_PAUSE_SEGMENT_SECONDS = 0.3


class Segment(NamedTuple):
    """Where a segment lies in the signal, and the index of its R peak if it has one."""

    span: Span
    peak: int | None


def cut_into_segments(signal: Signal, peaks: Integers, overlap_seconds: float, speed: float = 1.0) -> list[Segment]:
    """Cut halfway between R peaks, and widen each part so that neighbours overlap. No segment spans a gap.

    The overlap and the constants above are an adult's, and shrink with the heart's ``speed``.
    """
    slowed_fs = signal.fs / speed
    half_overlap = round(overlap_seconds * slowed_fs / 2)
    segments = []
    for run in finite_runs(signal.samples):
        peaks_in_run = peaks[peaks.searchsorted(run.start) : peaks.searchsorted(run.stop)].tolist()
        cuts = [run.start, *_inner_cuts(slowed_fs, signal.first_sample, run, peaks_in_run), run.stop]
        margins = _margins(cuts, half_overlap)
        for number, (begin, end) in enumerate(pairwise(cuts)):
            span = Span(begin - margins[number], begin, end, end + margins[number + 1])
            segments.append(Segment(span, _first_peak(peaks_in_run, begin, end)))
    return segments


def _inner_cuts(fs: float, origin: int, run: slice, peaks: list[int]) -> list[int]:
    """The cuts within a stretch that has no gap. ``origin`` is the signal's first sample in its record."""
    if run.stop - run.start <= _LONGEST_UNCUT_SECONDS * fs:
        return []
    farthest = _FARTHEST_CUT_SECONDS * fs
    beside_pause = round(_BESIDE_PAUSE_SECONDS * fs)
    if not peaks:
        is_pause = run.stop - run.start > 2 * farthest
        cuts = _pause_cuts(fs, origin, run.start, run.stop) if is_pause else []
    else:
        cuts = []
        if peaks[0] - run.start > farthest:
            cuts += _pause_cuts(fs, origin, run.start, peaks[0] - beside_pause)
        for earlier, later in pairwise(peaks):
            if later - earlier > 2 * farthest:
                cuts += _pause_cuts(fs, origin, earlier + beside_pause, later - beside_pause)
            else:
                cuts.append((earlier + later + 1) // 2)
        if run.stop - peaks[-1] > farthest:
            cuts += _pause_cuts(fs, origin, peaks[-1] + beside_pause, run.stop)
    return sorted({cut for cut in cuts if run.start < cut < run.stop})


def _pause_cuts(fs: float, origin: int, start: int, stop: int) -> list[int]:
    """Cut a pause at its ends, and on a grid fixed to the record, so that every range of it is cut alike."""
    spacing = max(round(_PAUSE_SEGMENT_SECONDS * fs), 1)
    shortest = math.ceil(_SHORTEST_PAUSE_SEGMENT_SECONDS * fs)
    earliest = start + shortest
    first_on_grid = earliest + -(origin + earliest) % spacing
    return [start, *range(first_on_grid, stop - shortest, spacing), stop]


def _margins(cuts: list[int], half_overlap: int) -> list[int]:
    """How far the segments on both sides of each cut reach across it."""
    # Fades must not overlap each other, or the weights would not add up to 1.
    half_lengths = [(end - begin) // 2 for begin, end in pairwise(cuts)]
    return [0, *(min(half_overlap, before, after) for before, after in pairwise(half_lengths)), 0]


def _first_peak(peaks: list[int], begin: int, end: int) -> int | None:
    index = bisect_left(peaks, begin)
    return peaks[index] if index < len(peaks) and peaks[index] < end else None


def shares_in_range(segments: list[Segment], first: float, stop: float) -> Floats:
    """For each segment, the share of its own samples that lies between two indices."""
    begins = np.array([segment.span.begin for segment in segments])
    ends = np.array([segment.span.end for segment in segments])
    return np.maximum(np.minimum(ends, stop) - np.maximum(begins, first), 0) / (ends - begins)
