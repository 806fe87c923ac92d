"""Which intervals between beats are the heart's own, and which only span a stretch where no beat could be seen."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.dsp.hearts import Heart, heart_speed
from workbench.model.annotations import Annotations, at_sampling_rate, map_marks
from workbench.model.annotations.quality import unreadable_stretches
from workbench.model.arrays import Floats, Integers
from workbench.model.signal import Signal

Mask = NDArray[np.bool_]
SignalReader = Callable[[float, float], Signal]
"""Gives a lead between two times, in seconds from the record's start."""

LONGEST_INTERVAL_SECONDS = 7.0
"""Over a longer interval beats are taken to be missing. The longest pause in the MIT-BIH database is under 6 s."""
_LONGEST_USUAL_INTERVAL_SECONDS = 4.0  # where most intervals are longer, the marks are stray and make no rhythm
_USUAL_WINDOW_INTERVALS = 9
_INTERVALS_AT_ONCE = 1 << 15  # ten days have a million, and sorting copies each one's window
_OVERDUE_RATIO = 1.5  # an interval of this many usual ones may have lost a beat

_FLAT_SHARE = 0.002  # of the beats' height; less than the noise of any lead that is connected
_FLAT_TEST_POINTS = 64

_FLUTTER_START = "["
_FLUTTER_END = "]"
_FLUTTER_WAVE = "!"

_SAME_PLACE_SECONDS = 0.02  # no heart beats twice in this time, not even a mouse's
_SAME_BEAT_SECONDS = 0.15  # between leads; the match window of ANSI/AAMI EC57
_SAME_BEAT_SHARE = 0.3  # of the usual interval, which is what limits a small heart
_EVERY_LEAD = -1


class IntervalKind(IntEnum):
    """What an interval is. Where several hold, the highest does. Only the first three count towards a heart rate."""

    NORMAL = 0
    MISTIMED = 1
    ECTOPIC = 2
    STRAY = 3
    LONG_PAUSE = 4
    FLUTTER = 5
    UNREADABLE = 6
    FLAT = 7
    GAP = 8


def beat_intervals(
    signal: Signal, beats: Integers, annotations: Annotations | None = None, heart: Heart = "auto"
) -> Floats:
    """Measure the time from each beat to the next, leaving out what a heart rate should not count.

    That is an interval that spans a gap, is flat where a beat was due, lasts over 7 s, lies among intervals that are
    mostly over 4 s, or reaches into a stretch that is marked as unreadable or as flutter. Those times are an adult's,
    and are divided by ``heart_speed``.

    Args:
        signal: The lead that the beats are in.
        beats: Indices into ``signal.samples``, in rising order.
        annotations: Marks counted from the record's start. An unreadable stretch begins at a ``~`` whose subtype has
            the bits 0x30, as in WFDB. It ends after that mark's duration, or with none at the next ``~`` that lacks
            those bits, or else at the next beat. Flutter lasts from ``[`` to ``]``, and a ``!`` is a wave of it.
        heart: Passed to ``heart_speed``.

    Returns:
        One value fewer than there are beats: seconds, or NaN for an interval that is left out.

    Example:
        >>> import numpy as np
        >>> from workbench import Signal
        >>> from workbench.dsp import beat_intervals
        >>> samples = np.sin(np.arange(500))
        >>> samples[250:260] = np.nan
        >>> beat_intervals(Signal(samples, fs=100), np.array([50, 130, 220, 310, 400])).tolist()
        [0.8, 0.9, nan, 0.9]
    """
    beats = np.asarray(beats, np.int64)
    marks = None if annotations is None else at_sampling_rate(annotations, signal.fs)
    counts = interval_kinds(beats + signal.first_sample, signal.fs, marks, heart) == IntervalKind.NORMAL
    lengths = np.diff(beats)
    counts &= blank_kinds(signal.samples, beats[:-1], beats[1:], usual_if_overdue(lengths)) == IntervalKind.NORMAL
    return np.where(counts, lengths / signal.fs, np.nan)


class DistinctBeats(NamedTuple):
    marks: Integers
    """For each beat, the index of the mark that gives its time."""
    numbers: Integers
    """For each mark, the number of its beat."""


def distinct_beats(beats: Annotations, fs: float) -> DistinctBeats:
    """Take the marks that several leads have of one beat together.

    The lead with the most marks gives the time wherever it has one, since a change of lead would look like variability.
    """
    distances = np.diff(beats.samples)
    if not len(distances) or distances.min() > _SAME_BEAT_SECONDS * fs:
        return DistinctBeats(np.arange(len(beats)), np.arange(len(beats)))
    leads = map_marks(beats, lambda mark: _EVERY_LEAD if mark.channel is None else mark.channel)
    _, lead_numbers, counts = np.unique(leads, return_inverse=True, return_counts=True)
    on_main_lead = np.diff(beats.samples[lead_numbers == counts.argmax()])
    on_main_lead = on_main_lead[on_main_lead > _SAME_PLACE_SECONDS * fs]
    reach = _SAME_BEAT_SECONDS * fs
    if len(on_main_lead):
        reach = min(reach, _SAME_BEAT_SHARE * float(np.median(on_main_lead)))
    is_repeat = (distances <= _SAME_PLACE_SECONDS * fs) | ((distances <= reach) & (np.diff(leads) != 0))
    numbers = np.r_[0, np.cumsum(~is_repeat)]
    best_first = np.lexsort((lead_numbers, -counts[lead_numbers], numbers))
    return DistinctBeats(best_first[np.r_[True, ~is_repeat]], numbers)


def interval_kinds(beats: Integers, fs: float, marks: Annotations | None, heart: Heart = "auto") -> Integers:
    """What their lengths and the marks say of the intervals. Both are counted from the record's start, at ``fs``."""
    lengths = np.diff(beats)
    slowed_fs = fs / heart_speed(beats, fs, heart)
    kinds = np.where(lengths > LONGEST_INTERVAL_SECONDS * slowed_fs, IntervalKind.LONG_PAUSE, IntervalKind.NORMAL)
    is_slow = lengths > _LONGEST_USUAL_INTERVAL_SECONDS * slowed_fs
    if is_slow.any():
        kinds[_windows(is_slow).sum(axis=1) > _USUAL_WINDOW_INTERVALS // 2] = IntervalKind.STRAY
    return np.maximum(kinds, marked_kinds(beats, marks), out=kinds) if marks else kinds


def marked_kinds(beats: Integers, marks: Annotations) -> Integers:
    """Which intervals reach into flutter or into an unreadable stretch."""
    kinds = np.full(len(beats[1:]), IntervalKind.NORMAL)
    kinds[_holds_flutter(beats, marks)] = IntervalKind.FLUTTER
    starts, stops = unreadable_stretches(marks)
    if len(starts):
        kinds[starts.searchsorted(beats[1:]) != stops.searchsorted(beats[:-1], "right")] = IntervalKind.UNREADABLE
    return kinds


def _holds_flutter(beats: Integers, marks: Annotations) -> Mask:
    flutter = marks[map_marks(marks, lambda mark: mark.symbol in (_FLUTTER_START, _FLUTTER_END, _FLUTTER_WAVE))]
    if not flutter:
        return np.zeros(len(beats[1:]), np.bool_)
    holds_mark = flutter.samples.searchsorted(beats[1:]) > flutter.samples.searchsorted(beats[:-1], "right")
    bounds = flutter[map_marks(flutter, lambda mark: mark.symbol != _FLUTTER_WAVE)]
    if not bounds:
        return holds_mark
    opens = map_marks(bounds, lambda mark: mark.symbol == _FLUTTER_START)
    # An end with no start before it closes flutter that began before the marks do.
    is_on = np.r_[~opens[0], opens]
    return np.asarray(holds_mark | is_on[bounds.samples.searchsorted(beats[:-1], "right")])


def _windows(values: NDArray[Any]) -> NDArray[Any]:
    """A row for each interval, with those around it."""
    padded = np.pad(values, _USUAL_WINDOW_INTERVALS // 2, "reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, _USUAL_WINDOW_INTERVALS)


def usual_if_overdue(lengths: Integers) -> Integers:
    """For each interval that may have lost a beat, the usual length around it. For the others it is 0."""
    if not len(lengths) or lengths.max() <= _OVERDUE_RATIO * lengths.min():
        return np.zeros_like(lengths)
    windows = _windows(lengths)
    usual_lengths = np.empty_like(lengths)
    for first in range(0, len(lengths), _INTERVALS_AT_ONCE):
        part = slice(first, first + _INTERVALS_AT_ONCE)
        usual_lengths[part] = np.sort(windows[part])[:, _USUAL_WINDOW_INTERVALS // 2]
    usual_lengths[lengths <= _OVERDUE_RATIO * usual_lengths] = 0
    return usual_lengths


def blank_kinds(samples: Floats, earlier: Integers, later: Integers, usual_lengths: Integers) -> Integers:
    """Which intervals span a gap, and which of those with a usual length are flat. They may reach past the samples."""
    kinds = np.full(len(earlier), IntervalKind.NORMAL)
    overdue = np.flatnonzero(usual_lengths)
    if len(overdue):
        is_flat = _is_flat_midway(samples, earlier[overdue], later[overdue], usual_lengths[overdue])
        kinds[overdue[is_flat]] = IntervalKind.FLAT
    missing = np.flatnonzero(np.isnan(samples))
    kinds[missing.searchsorted(later) > missing.searchsorted(earlier)] = IntervalKind.GAP
    return kinds


def _is_flat_midway(samples: Floats, earlier: Integers, later: Integers, usual_lengths: Integers) -> Mask:
    """Whether the signal is flat for one usual interval, halfway between each pair of beats."""
    offsets = usual_lengths[:, None] * np.linspace(-0.5, 0.5, _FLAT_TEST_POINTS)
    midway = samples.take(np.rint((earlier + later)[:, None] / 2 + offsets).astype(np.int64), mode="clip")
    heights = np.abs(samples.take([earlier, later], mode="clip") - midway[:, 0]).min(axis=0)
    return np.asarray(np.ptp(midway, axis=1) <= _FLAT_SHARE * heights)
