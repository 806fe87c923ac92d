"""Spectra for display. They use numpy alone, because scipy.signal takes a second to import."""

from typing import NamedTuple

import numpy as np

from workbench.dsp.gaps import bridge_gaps
from workbench.model.arrays import Floats, Integers
from workbench.model.result import Curve
from workbench.model.signal import Signal

_WELCH_SECONDS = 4.0
_SHORTEST = 4
_SURROUNDING_HZ, _FEWEST_SURROUNDING, _PROMINENCE = 3.0, 8, 3.5


class Spectrogram(NamedTuple):
    """Power density with a row for each column of the picture. The rows divide ``start`` to ``stop`` evenly."""

    density: Floats
    start: float
    stop: float
    fs: float


def amplitude_spectrum(signal: Signal) -> Curve:
    """One Hann-windowed transform less the mean, scaled so that a tone reads as its amplitude."""
    if len(signal) < _SHORTEST or np.isnan(signal.samples).all():
        return Curve([], [])
    samples, window = bridge_gaps(signal.samples), _hann(len(signal))
    magnitudes = np.abs(np.fft.rfft((samples - samples.mean()) * window)) / window.sum()
    return Curve(np.fft.rfftfreq(len(signal), 1 / signal.fs), _one_sided(magnitudes, len(signal)))


def welch_density(signal: Signal) -> Curve:
    """Power density from half-overlapping Hann segments: 4 s long, or a quarter of a shorter signal."""
    if len(signal) < _SHORTEST or np.isnan(signal.samples).all():
        return Curve([], [])
    length = max(min(round(_WELCH_SECONDS * signal.fs), len(signal) // 4), _SHORTEST)
    firsts = np.arange(0, len(signal) - length + 1, length - length // 2)
    density = _densities(bridge_gaps(signal.samples), firsts, length, signal.fs)
    return Curve(np.fft.rfftfreq(length, 1 / signal.fs), density.mean(axis=0))


def spectrogram(signal: Signal, window_seconds: float, columns: int) -> Spectrogram:
    """Windows centred on up to ``columns`` even steps. Those centred on a gap are NaN."""
    length = max(round(window_seconds * signal.fs), _SHORTEST)
    count = min(columns, len(signal))
    centres = ((np.arange(count) + 0.5) * len(signal) / count).astype(np.int64)
    padded = np.pad(bridge_gaps(signal.samples), (length // 2, length), "reflect")
    density = _densities(padded, centres, length, signal.fs)
    density[np.isnan(signal.samples[centres])] = np.nan
    return Spectrogram(density, signal.start, signal.stop, signal.fs)


def narrow_peak(spectrum: Curve, low: float, high: float, is_power: bool) -> tuple[float, float] | None:
    """The height and frequency of the tallest bin between two frequencies, if it stands out as a tone does."""
    first, stop = spectrum.x.searchsorted((low, high)).tolist()
    first, stop = max(first - 1, 1), min(stop + 1, len(spectrum.x) - 1)
    if first >= stop:
        return None
    top = first + int(spectrum.y[first:stop].argmax())
    reach = max(round(_SURROUNDING_HZ / spectrum.x[1]), _FEWEST_SURROUNDING)
    around = spectrum.y[max(top - reach, 0) : top + reach + 1]
    if spectrum.y[top] <= np.median(around) * _PROMINENCE ** (1 + is_power) or spectrum.y[top] < around.max() / 2:
        return None
    before, at, after = np.log(np.maximum(spectrum.y[top - 1 : top + 2], 1e-12 * spectrum.y[top]))
    if at < max(before, after) or before == at == after:
        return None
    # Through a Hann window a tone's top is close to a parabola in dB.
    shift = (before - after) / (before - 2 * at + after) / 2
    return float(spectrum.y[top]), float(spectrum.x[top] + shift * spectrum.x[1])


def _densities(samples: Floats, firsts: Integers, length: int, fs: float) -> Floats:
    segments, window = np.lib.stride_tricks.sliding_window_view(samples, length)[firsts], _hann(length)
    transforms = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    return _one_sided(np.abs(transforms) ** 2 / (fs * np.square(window).sum()), length)


def _hann(length: int) -> Floats:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)


def _one_sided(values: Floats, length: int) -> Floats:
    values[..., 1 : (length + 1) // 2] *= 2
    return values
