"""The plugin: its parameters, and the split of each segment into a spline and a low-pass remainder."""

from collections.abc import Collection
from functools import cache
from itertools import chain
from typing import Annotated, NamedTuple

import numpy as np

from workbench import Annotations, Leads, Option, Progress, Range, Ratio, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Heart, heart_speed, map_parallel, stitch

from ..beats import find_peaks, focus_seconds, time_peaks_across_pieces
from ..decoder_v1 import half_cosine
from ..segmentation import Segment, cut_into_segments, shares_in_range
from .fitting import Spline, SplineFitter, spline_harmonics
from .knots import find_knots

_OVERLAP_SECONDS = 0.15
"""The overlap time of §4.1."""
_SIDE_VALUES = 3
"""What a segment costs besides its knots and harmonics: its length, its level and its edge step."""

_EVEN_KNOTS_SHARE = 0.6
"""The evenly spread knots that refinement also starts from cover this share of the window."""
_BATCH_SEGMENTS = 16
"""Fewer are fitted sooner than they are handed to another core."""


def _time_peaks(pieces: Collection[tuple[Signal, slice]], beats: Annotations | None, heart: Heart) -> Floats | None:
    """The first pass. It is needed only for beats that are to be detected in more than one piece."""
    if beats is not None or len(pieces) == 1:
        return None
    return time_peaks_across_pieces(((Leads([lead]), *focus_seconds(lead, focus)) for lead, focus in pieces), heart)


@algorithm("QRS spline", group="Compress", context=4.0, handles_gaps=True, first_pass=_time_peaks)
def qrs_spline(
    signal: Signal,
    *,
    knots: Annotated[int, Range(2, 12, help="Corners of the spline. Five make a QRS complex of four lines.")] = 5,
    cutoff: Annotated[
        float,
        Range(
            1,
            40,
            unit="Hz",
            log=True,
            fs_limit=0.4,
            label="Remainder cutoff",
            help="What the spline leaves of a beat is kept up to this frequency.",
        ),
    ] = 10,
    window: Annotated[
        float,
        Range(
            40,
            300,
            unit="ms",
            step=5,
            label="QRS window",
            help="The length of the Tukey window on the R peak, in which the knots must lie.",
        ),
    ] = 120,
    refine: Annotated[
        bool, Option(label="Refine the knots", help="Move the knots to the nearest least-squares optimum.")
    ] = True,
    beats: Annotated[
        Annotations | None,
        Option(advanced=True, none_means="detected", help="Where the beats are. With none, they are detected."),
    ] = None,
    heart: Annotated[
        Heart,
        Option(
            advanced=True,
            help="The cutoff and the window are an adult's, and are scaled to this heart. Auto goes by the heart rate.",
        ),
    ] = "auto",
    learned: Floats | None = None,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Model the QRS complex as straight lines, and keep only the slow harmonics of the rest of the beat.

    A linear spline's second derivative is a few Diracs, which FRI finds from the harmonics above 10 Hz.

    It is unstable where the QRS complex is not a few straight lines inside the window, as in wide and paced beats
    (records 102, 104 and 118 of MIT-BIH) or after a misplaced detection. Without refinement, hum upsets it too, since
    the second derivative magnifies it, and like beats can come out very differently. It fails at low sampling rates.

    Source: the VPW-FRI thesis, §2.1.4 and §4.2, which credits the method to Marziliano and others.

    Departures:
    - ESPRIT finds the knots from all harmonics between 10 and 70 Hz, not from the least number.
    - Knots outside the window are dropped, and the slopes are fitted to the beat itself, not the windowed one.
    - Refinement is ours. It also starts from evenly spread knots, and takes the better of the two.
    - The window is 120 ms by default, not 100 ms.
    """
    peaks = find_peaks(Leads([signal]), beats, learned, heart)
    speed = heart_speed(peaks, signal.fs, heart)
    segments = cut_into_segments(signal, peaks, _OVERLAP_SECONDS, speed)
    slowed = Signal(signal.samples, signal.fs / speed)

    def fit_batch(batch: list[Segment]) -> list[_SegmentFit]:
        return [_fit_segment(slowed, segment, knots, cutoff, window / 1000, refine) for segment in batch]

    batches = [segments[start : start + _BATCH_SEGMENTS] for start in range(0, len(segments), _BATCH_SEGMENTS)]
    fits = list(chain.from_iterable(map_parallel(fit_batch, batches, progress)))
    spline = stitch(((fit.first, fit.spline) for fit in fits), len(signal))
    remainder = stitch(((fit.first, fit.remainder) for fit in fits), len(signal))

    all_knots = np.concatenate([fit.first + fit.knots for fit in fits])
    knot_indices = np.clip(np.rint(all_knots), 0, len(signal) - 1).astype(np.int64)
    first, stop, _ = focus.indices(len(signal))
    value_count = np.sum(shares_in_range(segments, first, stop) * [fit.value_count for fit in fits])
    metrics: dict[str, float] = {"values_per_second": Ratio(value_count * signal.fs, stop - first)}
    if speed > 1:
        metrics["heart_speed"] = speed
    return Result(
        signal.with_samples(spline + remainder),
        traces={"spline": signal.with_samples(spline), "remainder": signal.with_samples(remainder)},
        events=signal.events_at(knot_indices[~np.isnan(signal.samples[knot_indices])], "="),
        metrics=metrics,
    )


class _SegmentFit(NamedTuple):
    """The two parts of a segment that starts at the index ``first``. The knots count samples from there."""

    first: int
    spline: Floats
    remainder: Floats
    knots: Floats
    value_count: int


def _fit_segment(
    signal: Signal, segment: Segment, knot_count: int, cutoff_hz: float, window_seconds: float, refine: bool
) -> _SegmentFit:
    """Split a segment's harmonics X into the spline's X_H and the low-pass remainder X_L = X − X_H."""
    first = segment.span.first
    samples = signal.samples[first : segment.span.stop]
    length = len(samples)
    period = length / signal.fs
    edge_correction = (samples[0] - samples[-1]) * half_cosine(np.arange(length, dtype=np.float64), length)  # §4.3.1
    harmonics = np.fft.rfft(samples - edge_correction)
    kept_count = min(int(cutoff_hz * period), (length - 1) // 2)

    spline = Spline(np.empty(0), np.empty(0), np.inf)
    if segment.peak is not None:
        peak = segment.peak - first
        half_window = window_seconds * signal.fs / 2
        starts = [find_knots(samples, signal.fs, peak, half_window, knot_count)]
        if refine:
            starts.append(peak + half_window * _even_shares(knot_count))
        fitter = SplineFitter(harmonics, kept_count, length, (peak - half_window, peak + half_window))
        spline = min((fitter.fit(knots, refine) for knots in starts), key=lambda fitted: fitted.error)

    parts = np.zeros((2, len(harmonics)), np.complex128)
    parts[0, 1:] = spline_harmonics(spline, length)
    parts[1, : kept_count + 1] = (harmonics - parts[0])[: kept_count + 1]
    lines, remainder = np.fft.irfft(parts, length)
    # The spline is shown at zero outside the complex. That is its median, which np.median is slow to find.
    ordered = np.sort(lines)
    flat_level = (ordered[(length - 1) // 2] + ordered[length // 2]) / 2
    value_count = 2 * (len(spline.knots) + kept_count) + _SIDE_VALUES
    return _SegmentFit(first, lines - flat_level, remainder + edge_correction + flat_level, spline.knots, value_count)


@cache
def _even_shares(knot_count: int) -> Floats:
    """Evenly spread knots, in half windows from the peak."""
    return np.linspace(-_EVEN_KNOTS_SHARE, _EVEN_KNOTS_SHARE, knot_count)
