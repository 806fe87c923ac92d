"""Telling tones from the ECG's own spectral lines."""

import numpy as np

from workbench import Progress, no_progress
from workbench.dsp import Floats, bridge_gaps

from .quiet import above, quiet_weights
from .tracking import Tone, fit_tones, refit

_SEGMENT_SECONDS, _SHORTEST_SECONDS = 8.0, 0.5
_MOST_TONES, _FASTEST_HEART_HZ = 24, 4.5
_LOWEST_HZ, _FLUTTER_HZ, _WAVES_HZ = 4.5, 8.0, 15.0
"""Ventricular flutter is a near-perfect tone below the first, and flutter can pass for one in a short strip up to
the second. P and T waves have harmonics up to the third."""
_FLUTTER_SECONDS = 6.0
_PROMINENCE = 2.5**2
_WEAKEST_SHARE = 0.02
_HARMONIC_ALLOWANCE = 3
_OWN_HZ = 1.5
"""A drifting tone may cover this much on either side of its peak."""


def find_tones(samples: Floats, fs: float, floor: float, width: float, progress: Progress) -> list[Tone]:
    """The strongest tone is taken out before the next is sought, since it would hide the QRS complexes."""
    found: list[Tone] = []
    weakest = 0.0
    if np.count_nonzero(~np.isnan(samples)) < max(_SHORTEST_SECONDS * fs, 32):
        return found
    length = min(round(_SEGMENT_SECONDS * fs), len(samples))
    hertz = np.arange(length // 2 + 1, dtype=np.float64) * (fs / length)
    for number in range(_MOST_TONES):
        progress(0.8 - 0.8 * 0.6**number)
        power = _quiet_power(samples, fs, length)
        least = np.full(len(hertz), max(floor, 1e-9 * np.nanmax(np.abs(samples))))
        for tone, _ in found:
            least[np.abs(hertz - tone * np.maximum(np.rint(hertz / tone), 2)) < _OWN_HZ] = floor / _HARMONIC_ALLOWANCE
        least = np.maximum(least, weakest)
        for tone, _ in found:
            least[np.abs(hertz - tone) < (0.5 if tone < _WAVES_HZ else _OWN_HZ)] = np.inf
        if not (peak := _strongest_tone(hertz, power, least)):
            break
        found += fit_tones(samples, fs, [peak[0]], width, no_progress)
        weakest = max(weakest, _WEAKEST_SHARE * peak[1])
        samples = samples - found[-1].samples
    if len(found) > 1:
        found = refit(samples, fs, found, width, lambda part: progress(0.8 + 0.2 * part))
    return [tone for tone in found if tone.amplitude() >= floor / _HARMONIC_ALLOWANCE]


def _segments(samples: Floats, length: int) -> Floats:
    count = -(-2 * (len(samples) - length) // length) + 1
    firsts = np.linspace(0, len(samples) - length, count).astype(np.int64)
    return np.lib.stride_tricks.sliding_window_view(samples, length)[firsts]


def _quiet_power(samples: Floats, fs: float, length: int) -> Floats:
    """The mean spectrum of all, and of the calm between beats, scaled so that a tone reads as its amplitude squared."""
    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)

    def power(values: Floats, weights: Floats) -> Floats:
        tapers = _segments(weights, length) * window
        spectra = np.fft.rfft(_segments(values, length) * tapers)
        return 4 * (spectra.real**2 + spectra.imag**2).sum(axis=0) / max(np.square(tapers.sum(axis=1)).sum(), 1e-30)

    # Weighting would spread the slow waves over the spectrum, so those are seen unweighted and taken off for the rest.
    bridged = bridge_gaps(samples)
    slow = power(bridged - bridged.mean(), np.ones(len(samples)))
    if fs <= 4 * _WAVES_HZ:
        return np.array([slow, slow])
    fast = above(samples, fs, _WAVES_HZ)[0]
    between_beats = power(np.nan_to_num(fast), quiet_weights(samples, fs) * ~np.isnan(fast))
    return np.array([slow, between_beats])


def _strongest_tone(hertz: Floats, powers: Floats, least: Floats) -> tuple[float, float] | None:
    """The frequency and amplitude of the strongest peak that stands out and is large enough."""
    slow, fast = powers
    power, step = np.where(hertz < _WAVES_HZ, slow, fast), hertz[1]
    padded = np.r_[0, power, 0]
    lowest = _LOWEST_HZ if 1 / step >= _FLUTTER_SECONDS else _FLUTTER_HZ
    peaks = np.flatnonzero((power >= padded[:-2]) & (power > padded[2:]) & (hertz >= lowest))
    peaks = peaks[power[peaks] > least[peaks] ** 2 / 16]
    for peak in peaks[np.argsort(-power[peaks])].tolist():
        among_waves = hertz[peak] < _WAVES_HZ
        spectrum = slow if among_waves else fast
        guard = max(round((0.4 if among_waves else _OWN_HZ) / step), 3)
        # The reach takes in the next harmonic of any heart rate.
        reach = guard + round(_FASTEST_HEART_HZ / step)
        below = spectrum[max(peak - reach, peak // 2 - 2) : max(peak - guard + 1, 0)]
        sides = [side.max() for side in (below, spectrum[peak + guard : peak + reach + 1]) if len(side)]
        if sides and power[peak] > _PROMINENCE * (max(sides) if among_waves else min(sides)):
            own = spectrum[max(peak - guard + 1, 0) : peak + guard]
            # A Hann window spreads a tone over 1.5 bins.
            amplitude = np.sqrt(own[own > 0.1 * power[peak]].sum() / 1.5)
            if amplitude >= least[peak]:
                return float(hertz[peak]), float(amplitude)
    return None
