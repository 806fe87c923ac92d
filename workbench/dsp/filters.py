"""Butterworth filters and long convolutions, equal to scipy.signal's.

Importing that takes a second and 60 MB, which the window cannot spare.
"""

import cmath
import math
from typing import Literal

import numpy as np

from workbench.dsp.kernels import kernel
from workbench.dsp.parallel import map_parallel
from workbench.model.arrays import Floats

FilterKind = Literal["lowpass", "highpass", "bandpass", "bandstop"]

_MOST_DIRECT_TAPS = 64  # a longer filter is quicker by FFT
_BLOCK_FILTER_LENGTHS = 8  # so that little of each block's FFT is spent on the overlap
_BATCH_SAMPLES = 65_536  # the blocks that are transformed together then stay in the processor's cache

# Numerators of a section, by where their zeros lie.
_TWO_AT_NYQUIST = (1.0, 2.0, 1.0)
_ONE_AT_NYQUIST = (1.0, 1.0, 0.0)
_TWO_AT_DC = (1.0, -2.0, 1.0)
_ONE_AT_DC = (1.0, -1.0, 0.0)
_ONE_AT_EACH_END = (1.0, 0.0, -1.0)

_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


def butterworth_sections(kind: FilterKind, edges_hz: float | tuple[float, ...], order: int, fs: float) -> Floats:
    """Design a filter by the bilinear transform. ``edges_hz`` is its cutoff, or its band's two edges, at −3 dB.

    Each second-order section is a row b₀, b₁, b₂, 1, a₁, a₂.
    """
    edges = [math.tan(math.pi * hertz / fs) for hertz in np.atleast_1d(edges_hz)]
    if not all(0 < hertz < fs / 2 for hertz in np.atleast_1d(edges_hz)) or edges != sorted(set(edges)):
        raise ValueError(f"a filter's edges must rise, and lie between 0 and {fs / 2:g} Hz")
    # One pole of each conjugate pair of the analogue low-pass at 1 rad/s, the sharpest last.
    pairs = [-cmath.exp(1j * math.pi * step / (2 * order)) for step in range(1 + order % 2, order, 2)]
    has_real_pole = order % 2 == 1
    if kind in ("lowpass", "highpass"):
        return _cutoff_sections(kind == "lowpass", edges[0], pairs, has_real_pole)
    return _band_sections(kind == "bandpass", edges[0], edges[1], pairs, has_real_pole)


def _cutoff_sections(is_low_pass: bool, cutoff: float, pairs: list[complex], has_real_pole: bool) -> Floats:
    # Inverting the frequency only swaps the poles of a pair, so a high-pass differs in its zeros alone.
    one_zero = _ONE_AT_NYQUIST if is_low_pass else _ONE_AT_DC
    two_zeros = _TWO_AT_NYQUIST if is_low_pass else _TWO_AT_DC
    rows: list[tuple[float, ...]] = [(*one_zero, 1.0, -_to_digital(-cutoff).real, 0.0)] if has_real_pole else []
    rows += [_section(two_zeros, cutoff * pole) for pole in pairs]
    return _with_unit_gain(np.array(rows), 0.0 if is_low_pass else math.pi)


def _band_sections(is_band_pass: bool, low: float, high: float, pairs: list[complex], has_real_pole: bool) -> Floats:
    centre_radians = 2 * math.atan(math.sqrt(low * high))
    notch = (1.0, -2 * math.cos(centre_radians), 1.0)

    def split(pole: complex) -> tuple[complex, complex]:
        """Give the poles at the lower and the upper edge that one of the low-pass becomes."""
        middle = pole * (high - low) / 2
        spread = cmath.sqrt(middle**2 - low * high)
        upper = max(middle + spread, middle - spread, key=abs)
        return low * high / upper, upper

    rows = [_section(_ONE_AT_EACH_END if is_band_pass else notch, *split(-1))] if has_real_pole else []
    for pole in pairs:
        lower, upper = split(pole)
        rows.append(_section(_TWO_AT_DC if is_band_pass else notch, lower))
        rows.append(_section(_TWO_AT_NYQUIST if is_band_pass else notch, upper))
    return _with_unit_gain(np.array(rows), centre_radians if is_band_pass else 0.0)


def _section(numerator: tuple[float, ...], pole: complex, partner: complex | None = None) -> tuple[float, ...]:
    """Make a row from two analogue poles, by default a conjugate pair."""
    first = _to_digital(pole)
    second = first.conjugate() if partner is None else _to_digital(partner)
    return (*numerator, 1.0, -(first + second).real, (first * second).real)


def _to_digital(pole: complex) -> complex:
    return (1 + pole) / (1 - pole)


def _with_unit_gain(sections: Floats, radians: float) -> Floats:
    sections[:, :3] /= _section_gains(sections, np.array([radians]))
    return sections


def _section_gains(sections: Floats, radians: Floats) -> Floats:
    """Each section's gain, as a row with a column for each frequency in radians a sample."""
    delay = np.exp(-1j * radians)
    b0, b1, b2, a0, a1, a2 = sections.T[:, :, None]
    return np.asarray(np.abs((b0 + delay * (b1 + delay * b2)) / (a0 + delay * (a1 + delay * a2))))


def filter_gain(sections: Floats, frequencies_hz: Floats, fs: float) -> Floats:
    """Give the gain of one pass at each frequency."""
    return np.asarray(_section_gains(sections, 2 * np.pi * frequencies_hz / fs).prod(axis=0))


def filter_both_ways(sections: Floats, samples: Floats, padding: int) -> Floats:
    """Filter a lead, or each row, forwards and backwards. Past each end ``padding`` samples are mirrored.

    This is scipy's ``sosfiltfilt`` with ``padtype="even"``. The padding must be shorter than the lead.
    """
    length = samples.shape[-1]
    before = samples[..., padding:0:-1]
    after = samples[..., ::-1][..., 1 : padding + 1]
    padded = np.ascontiguousarray(np.concatenate([before, samples, after], axis=-1), np.float64)
    if len(sections) % 2:
        sections = np.vstack([sections, _PASS_THROUGH])
    pairs = sections.reshape(-1, 12)
    for row in padded.reshape(-1, padded.shape[-1]):
        for in_order in (row, row[::-1]):
            for pair in pairs:
                _filter_in_place(pair, in_order)
    return padded[..., padding : padding + length]


@kernel("floats, float64[:]", fastmath={"contract"})
def _filter_in_place(two_sections: Floats, samples: Floats) -> None:
    """Run them in transposed direct form II, as if the first sample had always been there.

    Each section waits on its own last output, so two take no longer than one.
    """
    b0, b1, b2, _, a1, a2, d0, d1, d2, _, c1, c2 = two_sections
    x = samples[0]
    middle = x * (b0 + b1 + b2) / (1 + a1 + a2)
    y = middle * (d0 + d1 + d2) / (1 + c1 + c2)
    first_state = middle - b0 * x
    first_delayed = b2 * x - a2 * middle
    second_state = y - d0 * middle
    second_delayed = d2 * middle - c2 * y
    for index in range(len(samples)):
        x = samples[index]
        middle = b0 * x + first_state
        first_state = b1 * x + first_delayed - a1 * middle
        first_delayed = b2 * x - a2 * middle
        y = d0 * middle + second_state
        second_state = d1 * middle + second_delayed - c1 * y
        second_delayed = d2 * middle - c2 * y
        samples[index] = y


def convolve_valid(samples: Floats, taps: Floats) -> Floats:
    """Convolve where the taps lie wholly on the samples, of which there are at least as many. There must be no NaN."""
    if len(taps) <= _MOST_DIRECT_TAPS:
        return np.convolve(samples, taps, "valid")
    # Overlap-save: the start of each block's circular convolution has wrapped round, and is dropped.
    overlap = len(taps) - 1
    output_length = len(samples) - overlap
    block_length = 1 << (min(_BLOCK_FILTER_LENGTHS * len(taps), len(samples)) - 1).bit_length()
    hop = block_length - overlap
    padded = np.pad(samples, (0, -output_length % hop))
    blocks = np.lib.stride_tricks.sliding_window_view(padded, block_length)[::hop]
    response = np.fft.rfft(taps, block_length)
    output = np.empty((len(blocks), hop))
    batch_size = max(_BATCH_SAMPLES // block_length, 1)

    def convolve_batch(first: int) -> None:
        batch = slice(first, first + batch_size)
        output[batch] = np.fft.irfft(np.fft.rfft(blocks[batch]) * response, block_length)[:, overlap:]

    map_parallel(convolve_batch, range(0, len(blocks), batch_size))
    return output.ravel()[:output_length]
