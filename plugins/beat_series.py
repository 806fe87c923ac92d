"""A heartbeat as a Fourier series."""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import Annotated, Literal, NamedTuple

import numpy as np

from workbench import Annotations, Chart, Curve, Option, Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats, Heart, Integers, beat_indices, bridge_gaps, fixed_blocks

_Piece = tuple[Signal, slice]

_WHEN_PERIOD_IS_A_BEAT = {"period": ("average", "chosen")}
_CONTEXT_SECONDS = 3  # holds the beats to either side of the range
_BLOCK_CONTEXT_SECONDS = 30  # for finding the beats near a block's ends


class _Periods(NamedTuple):
    starts: Integers
    """The first sample of each stretch that the series stands for, counted from the record's start."""
    waveform: Floats
    """The one period that the series is made from."""


def _context(period: str) -> float:
    return 0 if period == "range" else _CONTEXT_SECONDS


def _find_periods(
    pieces: Collection[_Piece], period: str, beat: int, before: float, beats: Annotations | None, heart: Heart
) -> _Periods:
    if period == "range":
        return _range_as_period(pieces)
    return _beat_periods(pieces, beats, heart, beat if period == "chosen" else None, before / 100)


@algorithm("Beat as a Fourier series", group="Decompose", context=_context, handles_gaps=True, first_pass=_find_periods)
def beat_series(
    signal: Signal,
    *,
    harmonics: Annotated[int, Range(0, 500, help="How many harmonics are summed, besides the mean.")] = 20,
    period: Annotated[
        Literal["average", "chosen", "range"],
        Option(help="What is taken as one period: the average beat of the range, one of its beats, or all of it."),
    ] = "average",
    beat: Annotated[
        int,
        Range(
            1,
            500,
            log=True,
            label="Beat number",
            when={"period": "chosen"},
            help="The chosen beat, counted from the range's start.",
        ),
    ] = 1,
    before: Annotated[
        float,
        Range(
            0,
            100,
            unit="%",
            label="Share before R",
            when=_WHEN_PERIOD_IS_A_BEAT,
            advanced=True,
            help="The share of the period that lies before the R peak.",
        ),
    ] = 35,
    beats: Annotated[
        Annotations | None,
        Option(
            when=_WHEN_PERIOD_IS_A_BEAT,
            advanced=True,
            none_means="detected",
            help="Where the beats are. With none, they are detected.",
        ),
    ] = None,
    heart: Annotated[
        Heart, Option(advanced=True, when=_WHEN_PERIOD_IS_A_BEAT, help="The time scale at which beats are detected.")
    ] = "auto",
    learned: _Periods,
) -> Result:
    """Show how many harmonics it takes to draw a heartbeat.

    The series is a₀/2 + Σ (aₙ·cos(2πnt/T) + bₙ·sin(2πnt/T)), with t counted from the period's start. The output has
    the partial sum in place of each beat that it stands for.

    Source: Bourne's 2010 article on a heartbeat as a Fourier series. Its own beat is the synthetic record
    "polynomial", whose period starts 2 % before the R peak.

    Departures:
    - The beat is a recorded one, and T is the beat interval, not 1 s.
    - The integrals are sums over the samples, so harmonics stop at the Nyquist frequency.
    """
    starts, waveform = learned
    length = len(waveform)
    transform = np.fft.rfft(waveform)[: harmonics + 1]
    partial_sum = np.fft.irfft(transform, length)
    terms = 2 * transform / length  # aₙ − i·bₙ
    if 2 * (len(terms) - 1) == length:
        terms[-1] /= 2  # the harmonic at the Nyquist frequency has no negative twin
    numbers = np.arange(len(terms))
    sine_terms = 0.0 - terms.imag  # a plain minus would show 0 as −0

    times_ms = 1000 * np.arange(length) / signal.fs
    curves = {"partial sum": Curve(times_ms, partial_sum), "beat": Curve(times_ms, waveform)}
    output = _replace_periods(signal.samples, partial_sum, starts - signal.first_sample, period == "average")
    output[np.isnan(signal.samples)] = np.nan
    return Result(
        signal.with_samples(output),
        tables={"coefficients": {"n": numbers, "a": terms.real, "b": sine_terms}},
        metrics={"period": length / signal.fs, "beat_error": np.sqrt(np.mean((waveform - partial_sum) ** 2))},
        units={"a": signal.unit, "b": signal.unit, "period": "s", "beat_error": signal.unit},
        spectra={"harmonics": Curve(numbers[1:] * signal.fs / length, np.abs(terms[1:]), style="points")},
        charts={"series": Chart(curves, x_label="Time in the period (ms)", y_label=f"Amplitude ({signal.unit})")},
    )


def _bridged_blocks(pieces: Collection[_Piece]) -> Iterator[tuple[Signal, slice, slice]]:
    for signal, focus, own in fixed_blocks(pieces, _BLOCK_CONTEXT_SECONDS):
        yield signal.with_samples(bridge_gaps(signal.samples)), focus, own


def _range_as_period(pieces: Collection[_Piece]) -> _Periods:
    signal, *more = (block for block, _, _ in islice(_bridged_blocks(pieces), 2))
    if more:
        if len(pieces) > 1:
            raise WorkbenchError("the range is too long to be one period; choose a shorter one, or take a beat")
        ((signal, _),) = pieces
    return _Periods(np.array([signal.first_sample]), bridge_gaps(signal.samples))


def _find_beats(pieces: Collection[_Piece], beats: Annotations | None, heart: Heart) -> tuple[Integers, range, range]:
    """Return the R peaks, the range, and the range with its context, all counted from the record's start."""
    r_peaks = []
    focuses = []
    owns = []
    for signal, focus, own in _bridged_blocks(pieces):
        numbers = range(signal.first_sample, signal.first_sample + len(signal))
        found = beat_indices(signal, beats, heart)
        r_peaks.append(signal.first_sample + found[(found >= own.start) & (found < own.stop)])
        focuses.append(numbers[focus])
        owns.append(numbers[own])
    return np.concatenate(r_peaks), range(focuses[0].start, focuses[-1].stop), range(owns[0].start, owns[-1].stop)


def _beat_periods(
    pieces: Collection[_Piece], beats: Annotations | None, heart: Heart, chosen_beat: int | None, share_before: float
) -> _Periods:
    """Cut out the chosen beat, which counts from 1, or else average the beats in the range."""
    r_peaks, asked_for, with_context = _find_beats(pieces, beats, heart)
    used_beats = np.flatnonzero((r_peaks >= asked_for.start) & (r_peaks < asked_for.stop))
    if len(r_peaks) < 2 or not len(used_beats):
        raise WorkbenchError('the range holds too few beats to measure a period; widen it, or set period to "range"')
    if chosen_beat:
        if chosen_beat > len(used_beats):
            raise WorkbenchError(f"the range holds {len(used_beats)} beats, so it has no beat number {chosen_beat}")
        used_beats = used_beats[chosen_beat - 1 : chosen_beat]

    rr_samples = np.gradient(r_peaks)  # the mean of the intervals before and after each beat
    length = max(round(np.median(rr_samples[used_beats])), 1)
    starts = r_peaks - round(share_before * length)
    used_starts = starts[used_beats]

    # Beats that an end of the signal cuts short are averaged only if there are no others.
    is_whole = (used_starts >= with_context.start) & (used_starts + length <= with_context.stop)
    averaged = used_beats[is_whole] if is_whole.any() else used_beats
    offsets = np.arange(length) - round(share_before * length)
    return _Periods(used_starts if chosen_beat else starts, _mean_beat(pieces, r_peaks[averaged], offsets))


def _mean_beat(pieces: Collection[_Piece], r_peaks: Integers, offsets: Integers) -> Floats:
    total = np.zeros(len(offsets))
    summed = 0
    for signal, _, own in _bridged_blocks(pieces):
        indices = r_peaks[summed : r_peaks.searchsorted(signal.first_sample + own.stop)] - signal.first_sample
        total += signal.samples.take(indices[:, None] + offsets, mode="clip").sum(axis=0)
        summed += len(indices)
        if summed == len(r_peaks):
            break
    return total / summed


def _replace_periods(samples: Floats, one_period: Floats, starts: Integers, hold_between: bool) -> Floats:
    """Put ``one_period`` at each start.

    Where no period reaches, its end value is held if ``hold_between``. Otherwise the samples stay as they were.
    """
    indices = np.arange(len(samples))
    period_numbers = np.maximum(starts.searchsorted(indices, "right") - 1, 0)
    offsets = indices - starts[period_numbers]
    series = one_period.take(offsets, mode="clip")
    if hold_between:
        return series
    return np.where((offsets >= 0) & (offsets < len(one_period)), series, samples)
