"""The heart rate along a record."""

import numpy as np

from workbench.dsp.hrv.blanks import BlankSearch
from workbench.dsp.intervals import IntervalKind, SignalReader, distinct_beats, interval_kinds, usual_if_overdue
from workbench.dsp.qrs.beat_sets import only_beats
from workbench.model.annotations import Annotations
from workbench.model.arrays import Floats, Integers
from workbench.model.progress import Progress, no_progress


def rate_track(
    marks: Annotations,
    fs: float,
    duration: float,
    columns: int,
    read: SignalReader | BlankSearch | None = None,
    start: float = 0.0,
    progress: Progress = no_progress,
) -> tuple[Floats, Floats]:
    """Follow the heart rate through the ``duration`` seconds from ``start``, cut into ``columns`` equal parts.

    Each cut moves on to the next beat. The result is the time at which each part ends, and its mean rate in beats
    a minute. Parts without a beat are left out. Intervals count whatever their beats' labels, and a part in which
    none counts has the rate NaN.
    """
    beats = _beat_samples(marks, fs)
    if not len(beats):
        return np.empty(0), np.empty(0)
    left_out = _left_out(beats, fs, marks, read, progress)
    times = beats / fs
    cuts = start + np.linspace(0, duration, columns + 1)
    beat_numbers = np.unique(np.minimum(times.searchsorted(cuts), len(times) - 1))

    left_out_before = left_out.searchsorted(beat_numbers)
    lost_samples = np.r_[0, np.cumsum(beats[left_out + 1] - beats[left_out])][left_out_before]
    counts = np.diff(beat_numbers - left_out_before)
    seconds = np.diff(beats[beat_numbers] - lost_samples) / fs
    rates = np.divide(60 * counts, seconds, out=np.full(len(counts), np.nan), where=seconds > 0)
    return times[beat_numbers][1:], rates


def _beat_samples(marks: Annotations, fs: float) -> Integers:
    beats = only_beats(marks)
    return beats.samples[distinct_beats(beats, fs).marks]


def _left_out(
    beats: Integers, fs: float, marks: Annotations, read: SignalReader | BlankSearch | None, progress: Progress
) -> Integers:
    """The numbers of the intervals that ``interval_series`` would not count, found in a third of its memory."""
    is_left_out = interval_kinds(beats, fs, marks) != IntervalKind.NORMAL
    if read:
        # Only an interval that has lost a beat can bend the rate, so most of the lead need not be read.
        usual_lengths = usual_if_overdue(np.diff(beats))
        overdue = np.flatnonzero(usual_lengths)
        rows = np.column_stack([beats[overdue], beats[overdue + 1], usual_lengths[overdue]]) / fs
        search = read if isinstance(read, BlankSearch) else BlankSearch(read)
        is_left_out[overdue] |= search.kinds(rows, progress) != IntervalKind.NORMAL
    return np.flatnonzero(is_left_out)
