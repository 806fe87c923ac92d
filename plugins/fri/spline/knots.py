"""Finding the knots as the Diracs in the second derivative of the windowed QRS complex (§1.3.2)."""

import math

import numpy as np

from workbench.dsp import Floats, kernel

from ..solvers.poles import Complex, esprit

_QRS_BAND_LOW_HZ = 10.0
"""Above this, a beat is taken to hold only its QRS complex (§2.1.4)."""
_QRS_BAND_HIGH_HZ = 70.0
"""The knots are sought in the harmonics below this."""
_TAPERED_SHARE = 0.3
"""How much of the Tukey window is tapered."""


def find_knots(samples: Floats, fs: float, peak: int, half_window: float, count: int) -> Floats:
    """At most ``count`` knots, in rising order. They, the peak and the half window are counted in samples."""
    length = len(samples)
    window_first = max(peak - int(half_window), 0)
    window_last = min(peak + int(half_window), length - 1)
    band_start = round(_QRS_BAND_LOW_HZ * length / fs) + 1
    band_stop = min(round(_QRS_BAND_HIGH_HZ * length / fs), length // 2)
    if band_stop - band_start < 2 * count:
        return np.empty(0)
    band = _second_derivative(samples, peak, half_window, window_first, window_last, band_start, band_stop)
    if not band.any():
        return np.empty(0)
    knots = -np.angle(esprit(band, count)) / (2 * np.pi) % 1 * length  # eq. 1.9
    return np.sort(knots[(knots >= window_first - 1) & (knots <= window_last + 1)])


@kernel("floats, int64, float64, int64, int64, int64, int64", nogil=False, error_model="numpy")
def _second_derivative(
    samples: Floats, peak: int, half_window: float, window_first: int, window_last: int, band_start: int, band_stop: int
) -> Complex:
    """A band of the harmonics of the windowed complex's second derivative, but for a constant factor.

    The window and the band are both so short that the sums take less time than an FFT of the segment.
    """
    band = np.zeros(band_stop - band_start, np.complex128)
    chord_slope = (samples[window_last] - samples[window_first]) / max(window_last - window_first, 1)
    # The chord meets the samples at both ends of the window, so those add nothing.
    for index in range(window_first + 1, window_last):
        chord = samples[window_first] + chord_slope * (index - window_first)
        into_taper = (1 - abs(index - peak) / half_window) / _TAPERED_SHARE
        tukey_window = 0.5 - 0.5 * math.cos(math.pi * into_taper) if into_taper < 1 else 1.0
        windowed = (samples[index] - chord) * tukey_window
        angle = -2 * math.pi * index / len(samples)
        turn = complex(math.cos(angle), math.sin(angle))
        phasor = complex(math.cos(angle * band_start), math.sin(angle * band_start))
        for harmonic in range(band_start, band_stop):
            band[harmonic - band_start] += windowed * harmonic * harmonic * phasor
            phasor *= turn
    return band
