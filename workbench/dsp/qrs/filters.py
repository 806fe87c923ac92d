"""The filters that the beat detectors share. None of them delays the signal."""

from functools import lru_cache

import numpy as np

from workbench.dsp.filters import butterworth_sections
from workbench.dsp.kernels import kernel
from workbench.model.arrays import Floats

_ORDER = 2
# At a low sampling rate the band's edges move down to these shares of it, to stay below the Nyquist frequency.
_HIGHEST_LOW_EDGE_SHARE = 0.2
_HIGHEST_HIGH_EDGE_SHARE = 0.45
_RING_OUT_SECONDS = 0.25  # how far the forward pass runs past the end, before the backward pass starts
_ANTI_DENORMAL = 1e-100  # keeps a flat stretch from decaying into denormal numbers, which are slow

_State = tuple[float, float, float, float, float, float]


def band_pass(samples: Floats, fs: float, low_hz: float, high_hz: float) -> Floats:
    """Run a second-order Butterworth high-pass and low-pass filter forwards and then backwards."""
    coefficients = np.array(_band_coefficients(fs, low_hz, high_hz))
    filtered = np.empty(len(samples))  # numpy asks for large pages, which a kernel's own arrays do not get
    _filter_both_ways(samples, filtered, coefficients, round(_RING_OUT_SECONDS * fs))
    return filtered


@lru_cache  # the design takes longer than filtering ten seconds
def _band_coefficients(fs: float, low_hz: float, high_hz: float) -> tuple[float, ...]:
    """Give gain, a₁ and a₂ of the high-pass and of the low-pass, each gain · (1 ∓ 2z⁻¹ + z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²)."""
    high_pass = butterworth_sections("highpass", min(low_hz, _HIGHEST_LOW_EDGE_SHARE * fs), _ORDER, fs)
    low_pass = butterworth_sections("lowpass", min(high_hz, _HIGHEST_HIGH_EDGE_SHARE * fs), _ORDER, fs)
    return tuple(value for gain, _, _, _, a1, a2 in (*high_pass, *low_pass) for value in (gain, a1, a2))


@kernel("floats, float64[::1], floats, int64")
def _filter_both_ways(samples: Floats, filtered: Floats, sections: Floats, tail_length: int) -> None:
    """Filter as if the signal held its first value before it starts, and its last for ``tail_length`` samples more."""
    tail = np.full(tail_length, samples[-1])
    state = _filter(samples, filtered, sections, (samples[0], samples[0], 0.0, 0.0, 0.0, 0.0))
    _filter(tail, tail, sections, state)
    state = _filter(tail[::-1], tail[::-1], sections, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    _filter(filtered[::-1], filtered[::-1], sections, state)


@kernel(fastmath={"contract"})
def _filter(source: Floats, target: Floats, sections: Floats, state: _State) -> _State:
    """Filter ``source`` into ``target``, which may be the same array, and return the state at the end.

    The numerators multiply to (1 − z⁻²)², so each section takes 1 − z⁻², which is less work than its own.
    """
    high_gain, high_a1, high_a2, low_gain, low_a1, low_a2 = sections
    gain = high_gain * low_gain
    # x is the input, h the first section's output and y the second's; x1 is x[n−1], and so on.
    x1, x2, h1, h2, y1, y2 = state
    for index in range(len(source)):
        x = source[index]
        h = x - x2 + _ANTI_DENORMAL - high_a2 * h2 - high_a1 * h1
        y = h - h2 + _ANTI_DENORMAL - low_a2 * y2 - low_a1 * y1
        x1, x2 = x, x1
        h1, h2 = h, h1
        y1, y2 = y, y1
        target[index] = gain * y
    return x1, x2, h1, h2, y1, y2


def smooth_in_place(values: Floats, fs: float, seconds: float) -> None:
    """Replace ``values`` by their centred moving mean, with zeros beyond the ends. A negative mean becomes 0."""
    _moving_mean(values, int(seconds * fs / 2))


@kernel("float64[::1], int64")
def _moving_mean(values: Floats, half_width: int) -> None:
    window = np.zeros(2 * half_width + 1)  # a ring buffer, since the values are overwritten
    scale = 1 / len(window)
    total = 0.0
    slot = 0
    for index in range(len(values) + half_width):
        entering = values[index] if index < len(values) else 0.0
        total += entering - window[slot]
        window[slot] = entering
        slot = slot + 1 if slot < 2 * half_width else 0
        if index >= half_width:
            values[index - half_width] = max(total, 0.0) * scale


def moving_rms(values: Floats, first_half_width: int, second_half_width: int) -> Floats:
    """Square the values, take two centred moving means in turn, and take the root."""
    delay = first_half_width + second_half_width
    means = np.empty(len(values) + delay)
    _trailing_mean_squares(values, means, 2 * first_half_width + 1, 2 * second_half_width + 1)
    return np.sqrt(means[delay:], out=means[delay:])


@kernel("floats, float64[::1], int64, int64")
def _trailing_mean_squares(values: Floats, means: Floats, first_width: int, second_width: int) -> None:
    window = np.zeros(second_width)  # a ring buffer of the first sums
    scale = 1 / (first_width * second_width)
    first_total = 0.0
    second_total = 0.0
    slot = 0
    for index in range(len(means)):
        entering = values[index] if index < len(values) else 0.0
        leaving = values[index - first_width] if 0 <= index - first_width < len(values) else 0.0
        first_total += entering * entering - leaving * leaving
        second_total += first_total - window[slot]
        window[slot] = first_total
        slot = slot + 1 if slot + 1 < second_width else 0
        means[index] = max(second_total, 0.0) * scale
