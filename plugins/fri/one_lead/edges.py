"""Making a segment periodic, as its Fourier series assumes it to be (§4.3.1), and taking that series."""

from dataclasses import dataclass

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, kernel

from ..decoder_v1 import Span, even_phasors, half_cosine_harmonics, stitching_weights
from ..solvers.padding import padded_length
from ..solvers.poles import Complex

LONGEST_SUMMED_SAMPLES = 700
"""Up to here the Fourier sum itself is quicker than an FFT, which must be planned for each length, and any may come."""
_BLOCK_SAMPLES = 16
"""The rounding errors of Goertzel's recurrence grow with the square of the samples that it runs over."""


@dataclass(frozen=True)
class EdgeMethod:
    """A way to deal with the jump from a segment's last sample to its first."""

    extra_pulses: int = 0
    cosine: bool = False
    windowed: bool = False
    mirrored: bool = False
    """This method is in ``shared``, whose model has the pulses' mirror images."""


EDGE_METHODS = {
    "extra_pulse": EdgeMethod(extra_pulses=1),  # the thesis's method 1
    "cosine": EdgeMethod(cosine=True),  # method 2
    "tukey": EdgeMethod(windowed=True),  # method 3
    "mirror": EdgeMethod(mirrored=True),  # method 4
    "none": EdgeMethod(),
}


@dataclass(slots=True)
class PeriodicSegment:
    """A segment of one lead that is ready to have pulses fitted to it."""

    span: Span
    fs: float
    samples: Floats
    """They are under the window, if there is one, but still have the half cosine in them."""
    level: float
    """The mean, X[0]. It is kept apart, since it would otherwise take a pulse (§4.3.3)."""
    harmonics: Complex
    """The Fourier coefficients X[1], X[2], ... below the Nyquist frequency, less those of the half cosine."""
    energy: float
    """Σ|X[m]|² of the harmonics before the half cosine was taken off."""
    edge_step: float
    """How far the half cosine falls."""
    cosine_harmonics: Floats
    """Those of a half cosine that falls by 1, as pairs of floats. Empty if the method uses none."""
    edge_level: float
    """What was taken off before the window was applied."""

    @property
    def radians_per_second(self) -> float:
        """2π/τ, which turns a pulse's time into its pole's angle, and its width into its pole's decay."""
        return 2 * np.pi * self.fs / len(self.samples)


def make_periodic(signal: Signal, span: Span, method: EdgeMethod, fade: str) -> PeriodicSegment:
    """Take a segment out of the signal, treat its edges, and transform it. ``fade`` shapes the window, if any."""
    samples = signal.samples[span.first : span.stop]
    edge_level = 0.0
    if method.windowed:
        # The level is stored exactly, and single precision takes fewer bits.
        edge_level = float(np.float32((samples[0] + samples[-1]) / 2))
        samples = (samples - edge_level) * stitching_weights(span, np.arange(span.first, span.stop, 1.0), fade)

    length = len(samples)
    if length <= LONGEST_SUMMED_SAMPLES:
        spectrum = np.empty((length + 1) // 2, np.complex128)
        sum_spectrum(spectrum, samples)
    else:
        spectrum = spectrum_by_fft(samples)
    harmonics = spectrum[1:]
    cosine_harmonics = half_cosine_harmonics(length if method.cosine else 0)
    level, energy, edge_step = take_off_edges(spectrum, samples, cosine_harmonics, method.cosine)
    return PeriodicSegment(span, signal.fs, samples, level, harmonics, energy, edge_step, cosine_harmonics, edge_level)


def spectrum_by_fft(samples: Floats) -> Complex:
    """X[0], X[1], ... below the Nyquist frequency, of the samples less the first of them."""
    return np.fft.rfft(samples - samples[0], norm="forward")[: (len(samples) + 1) // 2]


@kernel("complex128[::1], floats", fastmath={"contract"}, nogil=False)
def sum_spectrum(spectrum: Complex, samples: Floats) -> None:
    """Fill in what ``spectrum_by_fft`` gives, for all harmonics side by side.

    Goertzel's recurrence sums each block of samples, and Horner's rule joins the blocks, from the last to the first.
    """
    length = len(samples)
    count = padded_length(len(spectrum))
    turns = even_phasors(count, 0.0, 1.0, -2 * np.pi / length)
    block_turns = even_phasors(count, 0.0, 1.0, -2 * np.pi * _BLOCK_SAMPLES / length)
    sums = np.zeros((2, count))
    block_count = (length + _BLOCK_SAMPLES - 1) // _BLOCK_SAMPLES
    backwards = np.zeros(block_count * _BLOCK_SAMPLES)
    for index in range(length):
        backwards[len(backwards) - 1 - index] = samples[index] - samples[0]
    for block in range(block_count):
        for harmonic in range(count):
            cosine = turns[0, harmonic]
            newest = 0.0
            older = 0.0
            for index in range(_BLOCK_SAMPLES):
                newest, older = 2 * cosine * newest + (backwards[block * _BLOCK_SAMPLES + index] - older), newest
            total = complex(sums[0, harmonic], sums[1, harmonic])
            total *= complex(block_turns[0, harmonic], block_turns[1, harmonic])
            sums[0, harmonic] = total.real + newest - cosine * older
            sums[1, harmonic] = total.imag + turns[1, harmonic] * older
    for harmonic in range(len(spectrum)):
        spectrum[harmonic] = complex(sums[0, harmonic] / length, sums[1, harmonic] / length)


@kernel("complex128[::1], floats, floats, boolean", nogil=False)
def take_off_edges(
    spectrum: Complex, samples: Floats, cosine_harmonics: Floats, cosine: bool
) -> tuple[float, float, float]:
    """Take any half cosine off the spectrum. Gives the level, the energy before that, and the edge step."""
    edge_step = samples[0] - samples[-1] if cosine else 0.0
    energy = 0.0
    for harmonic in range(1, len(spectrum)):
        energy += spectrum[harmonic].real ** 2 + spectrum[harmonic].imag ** 2
    for index in range(len(cosine_harmonics) // 2):
        spectrum[index + 1] -= edge_step * complex(cosine_harmonics[2 * index], cosine_harmonics[2 * index + 1])
    return samples[0] + spectrum[0].real, energy, edge_step
