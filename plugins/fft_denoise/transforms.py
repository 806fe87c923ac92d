"""Spectra of long signals, without a transform of their whole length."""

import math

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, Integers, kernel

_SEGMENTS_PER_BATCH = 16  # so few stay in the processor's cache

# Zooming keeps at least twice the band that is wanted. With this filter, what folds into it is 120 dB down.
_ZOOM_OVERSAMPLING = 2
_ZOOM_FILTER_STEPS = 8
_KAISER_BETA = math.pi * _ZOOM_FILTER_STEPS * (1 - 1 / (2 * _ZOOM_OVERSAMPLING))
# Below either of these, the plain transform is quicker.
_SHORTEST_ZOOMED_FFT = 2**15
_SMALLEST_ZOOM_STEP = 4


def mean_power(samples: Floats, weights: Floats, length: int) -> Floats:
    """Average the power spectra of segments of this length (Welch), scaled so that a tone reads as amplitude squared.

    The segments are evenly spaced and overlap by at least half. Each is tapered by a Hann window and by the weights.
    They are transformed in single precision, which is twice as fast. Its rounding lies 140 dB below the signal, where
    no tone is sought, and the spectra only choose the tones: they do not enter the fit.
    """
    from scipy.fft import rfft

    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    last_start = len(samples) - length
    starts = np.linspace(0, last_start, math.ceil(2 * last_start / length) + 1).astype(np.int64)
    segments = np.empty((_SEGMENTS_PER_BATCH, length), np.float32)
    unit = max(samples.max(), -samples.min(), 1e-100)  # keeps any signal within single precision's range

    power = np.zeros(length // 2 + 1)
    taper_power = 0.0
    for first in range(0, len(starts), _SEGMENTS_PER_BATCH):
        batch = starts[first : first + _SEGMENTS_PER_BATCH]
        taper_power += _taper_segments(samples, weights, window, batch, 1 / unit, segments)
        _add_power(rfft(segments[: len(batch)]), power)
    # A tone of amplitude A gives a transform of A/2 times the sum of its taper.
    return 4 * unit**2 * power / max(taper_power, 1e-30)


def zoomed_power(samples: Floats, fft_length: int, bins: range) -> Floats:
    """Compute ``abs(rfft(samples, fft_length)[bins]) ** 2`` by a zoom FFT.

    The band is filtered out and only every so many samples of it are kept. Their short transform has the same bins,
    each times the filter's gain, which is known and is divided out.
    """
    from scipy.fft import fft, rfft
    from scipy.special import i0

    step = _zoom_step(fft_length, len(bins))
    if step == 1:
        return np.abs(rfft(samples, fft_length)[bins.start : bins.stop]) ** 2

    centre = bins[len(bins) // 2]
    reach = _ZOOM_FILTER_STEPS * step // 2
    offsets = np.arange(-reach, reach)
    kaiser_window = i0(_KAISER_BETA * np.sqrt(1 - (offsets / reach) ** 2))
    angles = 2 * np.pi * centre / fft_length * offsets
    band = np.zeros(fft_length // step, np.complex128)
    _filter_and_thin(samples, kaiser_window * np.cos(angles), -kaiser_window * np.sin(angles), step, band)

    transform = np.roll(fft(band, overwrite_x=True), -bins.start)[: len(bins)]
    distances = np.arange(bins.start - centre, bins.stop - centre, dtype=np.float64)
    root = np.sqrt(_KAISER_BETA**2 - (2 * np.pi * reach / fft_length * distances) ** 2)
    # The Kaiser window's transform, over the step. With so large a root, sinh is half of exp.
    gains = _ZOOM_FILTER_STEPS / 2 * np.exp(root) / root
    return (transform.real**2 + transform.imag**2) / gains**2


def _zoom_step(fft_length: int, bin_count: int) -> int:
    """Choose the largest step that keeps the band and divides the transform's length, or 1 for no zoom."""
    if fft_length < _SHORTEST_ZOOMED_FFT:
        return 1
    largest = min(fft_length // (_ZOOM_OVERSAMPLING * bin_count), math.isqrt(fft_length))
    return next((step for step in range(largest, _SMALLEST_ZOOM_STEP - 1, -1) if fft_length % step == 0), 1)


@kernel("floats, floats, floats, integers, float64, float32[:, ::1]", fastmath=True)
def _taper_segments(
    samples: Floats, weights: Floats, window: Floats, starts: Integers, scale: float, segments: NDArray[np.float32]
) -> float:
    """Fill a row of ``segments`` for each start. Return the sum of the squares of the tapers' sums."""
    taper_power = 0.0
    for row in range(len(starts)):
        own_samples = samples[starts[row] :]
        own_weights = weights[starts[row] :]
        taper_sum = 0.0
        for index in range(len(window)):
            taper = own_weights[index] * window[index]
            segments[row, index] = scale * taper * own_samples[index]
            taper_sum += taper
        taper_power += taper_sum * taper_sum
    return taper_power


@kernel("complex64[:, ::1], float64[::1]")
def _add_power(transforms: NDArray[np.complex64], power: Floats) -> None:
    for row in range(len(transforms)):
        for index in range(len(power)):
            real = np.float64(transforms[row, index].real)
            imaginary = np.float64(transforms[row, index].imag)
            power[index] += real * real + imaginary * imaginary


@kernel("floats, floats, floats, int64, complex128[::1]", fastmath=True)
def _filter_and_thin(
    samples: Floats, real_taps: Floats, imaginary_taps: Floats, step: int, band: NDArray[np.complex128]
) -> None:
    """Add the filter's output at every ``step``-th sample to ``band``, which wraps round as the DFT does."""
    for number, start in enumerate(range(step - len(real_taps), len(samples), step)):
        first_tap = max(-start, 0)
        seen = samples[start + first_tap : start + len(real_taps)]
        seen_real_taps = real_taps[first_tap:]
        seen_imaginary_taps = imaginary_taps[first_tap:]
        real = 0.0
        imaginary = 0.0
        for index in range(len(seen)):
            real += seen[index] * seen_real_taps[index]
            imaginary += seen[index] * seen_imaginary_taps[index]
        band[number % len(band)] += complex(real, imaginary)
