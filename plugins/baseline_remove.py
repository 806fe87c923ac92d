"""Taking out baseline wander."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Leads, Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats, Heart, Integers, beat_indices, heart_speed, map_parallel
from workbench.dsp.filters import butterworth_sections, filter_both_ways

_FILTER_ORDER = 3
_PADDING_PERIODS = 3  # of the cutoff, mirrored past each end
_CONTEXT_PERIODS = 4  # of the cutoff
_SAMPLES_PER_BATCH = 150_000  # about this much is handed to a core at a time
_NO_BEATS = np.empty(0, np.int64)

# The median method: the first window removes the QRS complex and the P wave, and the second the T wave.
_QRS_MEDIAN_SECONDS = 0.2
_T_WAVE_MEDIAN_SECONDS = 0.6
_MEDIAN_CONTEXT_SECONDS = 1.0

# The template method. Times count from the R peak.
_BEFORE_R_SECONDS = 0.3
_AFTER_R_SECONDS = 0.6
_PR_SEGMENT_START_SECONDS = -0.11
_PR_SEGMENT_END_SECONDS = -0.05
_BEATS_PER_TEMPLATE = 9  # three threes, for _medians_of_nine
_FEWEST_BEATS = 3  # with fewer in a run, the method is a plain high-pass filter
_LONGEST_PAUSE_SECONDS = 7  # beats further apart share no template, since the context might hold only one of them
_TEMPLATE_CONTEXT_SECONDS = 16  # for finding the neighbouring beats, besides the filter's context


def _context(method: str, cutoff: float) -> float:
    if method == "median":
        return _MEDIAN_CONTEXT_SECONDS
    filter_seconds = _CONTEXT_PERIODS / cutoff
    return filter_seconds + _TEMPLATE_CONTEXT_SECONDS if method == "template" else filter_seconds


@algorithm("Baseline removal", group="Denoise", context=_context)
def baseline_remove(
    signal: Signal | Leads,
    *,
    method: Annotated[
        Literal["template", "highpass", "median"],
        Option(help="How the baseline is estimated; About compares them."),
    ] = "template",
    cutoff: Annotated[
        float,
        Range(
            0.05,
            3,
            unit="Hz",
            log=True,
            fs_limit=0.4,
            when={"method": ("template", "highpass")},
            help="The fastest wander that is followed. The template method raises it for a small heart.",
        ),
    ] = 0.67,
    beats: Annotated[
        Annotations | None,
        Option(
            when={"method": "template"},
            advanced=True,
            none_means="detected",
            help="Where the beats are. With none, they are detected.",
        ),
    ] = None,
    heart: Annotated[
        Heart,
        Option(
            advanced=True,
            when={"method": ("template", "median")},
            help="Sets the time scale. Auto goes by the heart rate, but is an adult's for the median method.",
        ),
    ] = "auto",
) -> Result:
    """Remove the slow drift that breathing and movement add, and keep the level of the ST segment.

    - template: the median of the neighbouring beats is set aside, and what is left is low-pass filtered. The heart's
      own slow harmonics are thus kept even at low heart rates, and the PR segment comes to lie at 0.
    - high-pass: a zero-phase Butterworth filter. It needs no beats, but bends the ST segment when the heart rate
      nears the cutoff, and it puts the mean at 0.
    - median: medians over 200 ms and then 600 ms. It follows sudden steps, but takes part of a wide T wave with it.

    For a small heart the windows shrink, and the template method's cutoff rises, by the heart's speed.

    Each of several leads gets the baseline that it would get alone.
    """
    # The leads come together only to share the filters' set-up, which on a short strip costs more than the filtering.
    leads = Leads([signal]) if isinstance(signal, Signal) else signal

    def find_baselines(some: Leads) -> tuple[Floats, Floats]:
        """Give a row and a heart's speed for each lead."""
        if method == "highpass":
            return _low_pass(some.samples, some.fs, cutoff), np.ones(len(some))
        r_peaks = [beat_indices(lead, beats, heart) if method == "template" else _NO_BEATS for lead in some]
        speeds = np.array([heart_speed(of_lead, some.fs, heart) for of_lead in r_peaks])
        if method == "median":
            return np.array([_median_baseline(lead.samples, lead.fs / speeds[0]) for lead in some]), speeds
        rows = np.empty(some.samples.shape)
        for speed in set(speeds.tolist()):
            alike = np.flatnonzero(speeds == speed)
            rows[alike] = _template_baselines(some.samples[alike], some.fs / speed, cutoff, [r_peaks[i] for i in alike])
        return rows, speeds

    batch_size = max(_SAMPLES_PER_BATCH // len(leads[0]), 1)
    batches = [leads[first : first + batch_size] for first in range(0, len(leads), batch_size)]
    baselines, speeds = map(np.concatenate, zip(*map_parallel(find_baselines, batches), strict=True))
    return Result(
        leads.with_samples(leads.samples - baselines),
        traces={"baseline": leads.with_samples(baselines)},
        metrics={"heart_speed": speeds.max()} if speeds.max() > 1 else {},
    )


def _low_pass(rows: Floats, fs: float, cutoff: float) -> Floats:
    sections = butterworth_sections("lowpass", cutoff, _FILTER_ORDER, fs)
    padding = min(round(_PADDING_PERIODS * fs / cutoff), rows.shape[1] - 1)
    return filter_both_ways(sections, rows, padding)


def _median_baseline(samples: Floats, fs: float) -> Floats:
    from scipy.ndimage import median_filter

    baseline = samples
    for seconds in (_QRS_MEDIAN_SECONDS, _T_WAVE_MEDIAN_SECONDS):
        odd_window = min(round(seconds * fs), len(samples) - 1) | 1
        baseline = median_filter(baseline, odd_window, mode="reflect")
    return baseline


def _template_baselines(rows: Floats, fs: float, cutoff: float, r_peaks_by_lead: list[Integers]) -> Floats:
    """Low-pass filter what is left of each lead when each beat's template has been subtracted."""
    # The slowest wander is taken off first, so that it does not tilt the templates.
    levelled_rows = rows - _low_pass(rows, fs, cutoff / 2)
    without_beats = rows.copy()
    for samples, levelled, r_peaks in zip(without_beats, levelled_rows, r_peaks_by_lead, strict=True):
        after_pauses = np.flatnonzero(np.diff(r_peaks) > _LONGEST_PAUSE_SECONDS * fs) + 1
        if runs := [run for run in np.split(r_peaks, after_pauses) if len(run) >= _FEWEST_BEATS]:
            templates = np.vstack([_median_templates(levelled, run, fs) for run in runs])
            _subtract_templates(samples, templates, np.concatenate(runs), fs)
    return _low_pass(without_beats, fs, cutoff)


def _median_templates(samples: Floats, r_peaks: Integers, fs: float) -> Floats:
    """Return a row for each beat: the median of the beats around it, each measured from its own PR segment."""
    before = round(_BEFORE_R_SECONDS * fs)
    after = round(_AFTER_R_SECONDS * fs)
    padded = np.concatenate([np.full(before, samples[0]), samples, np.full(after, samples[-1])])
    beats = np.lib.stride_tricks.sliding_window_view(padded, before + after + 1)[r_peaks]
    pr_first = before + round(_PR_SEGMENT_START_SECONDS * fs)
    pr_last = before + round(_PR_SEGMENT_END_SECONDS * fs)
    beats -= np.median(beats[:, pr_first : pr_last + 1], axis=1, keepdims=True)

    if len(beats) < _BEATS_PER_TEMPLATE:
        return np.broadcast_to(np.sort(beats, axis=0)[len(beats) // 2], beats.shape)
    # The beats at either end share the nearest whole group.
    return _medians_of_nine(beats).take(np.arange(len(beats)) - _BEATS_PER_TEMPLATE // 2, axis=0, mode="clip")


def _medians_of_nine(rows: Floats) -> Floats:
    """Take the median of every nine neighbouring rows, several times as fast as by sorting.

    Split nine values into three threes. Their median is that of the highest low, the middle middle and the lowest high.
    """
    lows, middles, highs = _sort_three(rows[:-2], rows[1:-1], rows[2:])
    highest_low = np.maximum(np.maximum(lows[:-6], lows[3:-3]), lows[6:])
    _, middle_middle, _ = _sort_three(middles[:-6], middles[3:-3], middles[6:])
    lowest_high = np.minimum(np.minimum(highs[:-6], highs[3:-3]), highs[6:])
    _, medians, _ = _sort_three(highest_low, middle_middle, lowest_high)
    return medians


def _sort_three(first: Floats, second: Floats, third: Floats) -> tuple[Floats, Floats, Floats]:
    lower = np.minimum(first, second)
    higher = np.maximum(first, second)
    return np.minimum(lower, third), np.maximum(lower, np.minimum(higher, third)), np.maximum(higher, third)


def _subtract_templates(samples: Floats, templates: Floats, r_peaks: Integers, fs: float) -> None:
    """Take each template from its beat, in place. Samples that no template reaches stay as they are."""
    before = round(_BEFORE_R_SECONDS * fs)
    # A beat takes over from the one before it in the last third of their interval, at the earliest.
    handovers = (r_peaks[1:] - np.minimum(before, np.diff(r_peaks) // 3)).tolist()
    shares = pairwise([0, *handovers, len(samples)])
    for template, origin, (share_first, share_stop) in zip(templates, (r_peaks - before).tolist(), shares, strict=True):
        first = max(origin, share_first)
        stop = min(origin + len(template), share_stop)
        samples[first:stop] -= template[first - origin : stop - origin]
