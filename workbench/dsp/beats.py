"""Finding heartbeats."""

import numpy as np

from workbench.dsp.gaps import bridge_gaps
from workbench.model.annotations import Annotations, column, counted_at
from workbench.model.arrays import Floats, Integers
from workbench.model.signal import Signal
from workbench.model.symbols import BEAT_SYMBOLS

_REFRACTORY, _T_WAVE_REACH = 0.2, 0.36
_LEVEL_SECONDS, _LEVEL_NEIGHBOURS = 2.0, 5


def beat_indices(signal: Signal, annotations: Annotations | None = None) -> Integers:
    """Where in ``signal.samples`` the beats are: those among ``annotations``, or else those that are detected."""
    if annotations is None:
        return detect_beats(signal.samples, signal.fs)
    marks = counted_at(annotations, signal.fs)
    indices = np.unique(marks.samples[np.isin(column(marks, "symbol").astype(str), list(BEAT_SYMBOLS))])
    indices = (
        indices[(indices >= signal.first_sample) & (indices < signal.first_sample + len(signal))] - signal.first_sample
    )
    return indices[~np.isnan(signal.samples[indices])]


def detect_beats(samples: Floats, fs: float, threshold: float = 0.35) -> Integers:
    """The index of each QRS complex's main deflection.

    A beat is a peak of the smoothed 5 to 20 Hz slope that reaches ``threshold`` times the height of a typical
    beat nearby. Nothing depends on the signal's scale or polarity.
    """
    from scipy.ndimage import median_filter, uniform_filter1d
    from scipy.signal import butter, find_peaks, sosfiltfilt

    whole = bridge_gaps(samples)
    if fs < 25 or len(whole) < 0.25 * fs or np.ptp(whole) <= 1e-9 * np.abs(whole).max():
        return np.empty(0, np.int64)
    band = butter(2, (5, min(20, 0.45 * fs)), "bandpass", fs=fs, output="sos")
    slope = np.gradient(sosfiltfilt(band, whole - whole[0], padtype="even", padlen=min(len(whole) - 1, round(fs))))
    feature = np.sqrt(np.abs(uniform_filter1d(slope**2, round(0.1 * fs) | 1)))

    size = round(_LEVEL_SECONDS * fs)
    tallest = np.maximum.reduceat(feature, np.arange(0, max(len(feature) - size // 2, 1), size))
    level = np.maximum(median_filter(tallest, _LEVEL_NEIGHBOURS, mode="mirror"), 0.1 * np.percentile(tallest, 90))
    limit = threshold * np.interp(np.arange(len(feature)), (np.arange(len(level)) + 0.5) * size, level)
    peaks = find_peaks(feature, height=limit, distance=_REFRACTORY * fs)[0]
    t_wave = (np.diff(peaks) < _T_WAVE_REACH * fs) & (feature[peaks[1:]] < 0.5 * feature[peaks[:-1]])
    marks = _main_deflections(whole, np.delete(peaks, np.flatnonzero(t_wave) + 1), fs)
    return marks[~np.isnan(samples[marks])]


def _main_deflections(samples: Floats, near: Integers, fs: float) -> Integers:
    def around(seconds: float) -> Integers:
        return np.clip(near[:, None] + np.arange(-round(seconds * fs), round(seconds * fs) + 1), 0, len(samples) - 1)

    candidates = around(0.08)
    deflection = np.abs(samples[candidates] - np.median(samples[around(0.25)], axis=1, keepdims=True))
    return candidates[np.arange(len(near)), deflection.argmax(axis=1)]
