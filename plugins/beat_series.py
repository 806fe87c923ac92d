"""A heartbeat as a Fourier series."""

from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Chart, Curve, Option, Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats, Integers, beat_indices

_BEAT_KINDS = {"period": ("average", "chosen")}


@algorithm("Beat as a Fourier series", group="Decompose", context=lambda period: 0 if period == "range" else 3)
def beat_series(
    signal: Signal,
    *,
    harmonics: Annotated[int, Range(0, 500, help="The terms summed, besides the mean.")] = 20,
    period: Annotated[
        Literal["average", "chosen", "range"],
        Option(help="What is taken as one period: the average beat of the range, one of its beats, or all of it."),
    ] = "average",
    beat: Annotated[
        int, Range(1, 500, log=True, when={"period": "chosen"}, help="Counted from the range's start.")
    ] = 1,
    before: Annotated[
        float,
        Range(0, 100, unit="%", when=_BEAT_KINDS, advanced=True, help="The share of the period before the R peak."),
    ] = 35,
    beats: Annotated[
        Annotations | None,
        Option(when=_BEAT_KINDS, advanced=True, help="Where the beats are. With none, they are detected."),
    ] = None,
    focus: slice = slice(None),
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
    if period == "range":
        starts, length, shape = np.zeros(1, np.int64), len(signal), signal.samples
    else:
        chosen = beat if period == "chosen" else None
        starts, length, shape = _cut(signal, beat_indices(signal, beats), focus, chosen, before / 100)

    transform = np.fft.rfft(shape)[: harmonics + 1]
    partial_sum = np.fft.irfft(transform, length)
    terms = 2 * transform / length
    if 2 * (len(terms) - 1) == length:
        terms[-1] /= 2
    numbers, ms = np.arange(len(terms)), 1000 * np.arange(length) / signal.fs
    curves = {"partial sum": Curve(ms, partial_sum), "beat": Curve(ms, shape)}
    return Result(
        signal.with_samples(_in_place(signal.samples, partial_sum, starts, fill=period == "average")),
        tables={"coefficients": {"n": numbers, "a": terms.real, "b": 0.0 - terms.imag}},
        metrics={"period": length / signal.fs, "beat_error": np.sqrt(np.mean((shape - partial_sum) ** 2))},
        units={"a": signal.unit, "b": signal.unit, "period": "s", "beat_error": signal.unit},
        spectra={"harmonics": Curve(numbers[1:] * signal.fs / length, np.abs(terms[1:]), style="points")},
        charts={"series": Chart(curves, x_label="Time in the period (ms)", y_label=signal.unit)},
    )


def _cut(
    signal: Signal, peaks: Integers, focus: slice, chosen: int | None, lead: float
) -> tuple[Integers, int, Floats]:
    """Where the periods start, their length, and the beat itself."""
    first, stop, _ = focus.indices(len(signal))
    in_focus = np.flatnonzero((peaks >= first) & (peaks < stop))
    if len(peaks) < 2 or not len(in_focus):
        raise WorkbenchError('the range holds too few beats to measure a period; widen it, or set period to "range"')
    if chosen:
        if chosen > len(in_focus):
            raise WorkbenchError(f"the range holds {len(in_focus)} beats, so beat cannot be {chosen}")
        in_focus = in_focus[chosen - 1 : chosen]
    length = max(round(np.median(np.gradient(peaks)[in_focus])), 1)
    starts = peaks - round(lead * length)
    used = starts[in_focus]
    whole = used[(used >= 0) & (used + length <= len(signal))]
    shape = signal.samples.take((whole if len(whole) else used)[:, None] + np.arange(length), mode="clip").mean(axis=0)
    return used if chosen else starts, length, shape


def _in_place(samples: Floats, one_period: Floats, starts: Integers, fill: bool) -> Floats:
    """Where no period reaches, the level between beats if ``fill``, and otherwise the samples as they were."""
    indices = np.arange(len(samples))
    offsets = indices - starts[np.maximum(starts.searchsorted(indices, "right") - 1, 0)]
    series = one_period.take(offsets, mode="clip")
    return series if fill else np.where((offsets >= 0) & (offsets < len(one_period)), series, samples)
