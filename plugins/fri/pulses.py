"""One segment as a sum of periodic variable-width pulses.

Harmonic m > 0 of such a sum is Σ eₖ·uₖᵐ, with pole u = exp(−2π(a + it)/τ) and weight e = (c − id)/τ, for a
pulse of width a, time t, symmetric amplitude c and asymmetric amplitude d in a period τ.
"""

from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, kernel

from .poles import Complex


@dataclass(frozen=True)
class Pulses:
    """Times count seconds from the segment's first sample.

    Besides the pulses there is the mean ``level``, and half a cosine that falls by ``step`` from end to end.
    """

    length: int
    fs: float
    times: Floats
    widths: Floats
    symmetric: Floats
    asymmetric: Floats
    level: float
    step: float
    reused: bool = False
    """Its times and widths are the previous beat's."""

    @property
    def period(self) -> float:
        return self.length / self.fs

    @property
    def poles(self) -> Complex:
        return np.exp(-2 * np.pi / self.period * (self.widths + 1j * self.times))

    def harmonics(self, count: int) -> Complex:
        """Numbers 1 to ``count``, by eq. 2.5."""
        return _harmonics(self.times, self.widths, self.symmetric, self.asymmetric, self.period, count)

    def shapes(self, at: Floats) -> Floats:
        """A column for each pulse, less its mean, by the closed form of eq. 2.6."""
        # A pulse of no width is a Dirac, which has no value at its own time.
        z = np.exp(2 * np.pi / self.period * (1j * (at[:, None] - self.times) - np.maximum(self.widths, 1e-4)))
        return ((self.symmetric - 1j * self.asymmetric) * z / (1 - z)).real * (2 / self.period)

    def bandlimited_shapes(self) -> Floats:
        """The same at the segment's own samples, with nothing above their Nyquist frequency."""
        powers = self.poles ** np.arange((self.length + 1) // 2)[:, None]
        powers[0] = 0
        weights = (self.symmetric - 1j * self.asymmetric) / self.period
        return np.fft.irfft(powers * weights, self.length, axis=0, norm="forward")

    def baseline(self, at: Floats) -> Floats:
        return self.level + self.step * half_cosine(at * self.fs, self.length)


@kernel("floats, floats, floats, floats, float64, int64", nogil=False)
def _harmonics(
    times: Floats, widths: Floats, symmetric: Floats, asymmetric: Floats, period: float, count: int
) -> Complex:
    harmonics = np.zeros(max(count, 0), np.complex128)
    for pulse in range(len(times)):
        pole = np.exp(-2 * np.pi / period * complex(widths[pulse], times[pulse]))
        term = complex(symmetric[pulse], -asymmetric[pulse]) / period
        for index in range(count):
            term *= pole
            if not 1e-100 < abs(term.real) + abs(term.imag) < 1e100:
                break
            harmonics[index] += term
    return harmonics


def half_cosine(places: Floats, length: int) -> Floats:
    """From ½ at the first sample to −½ at the last."""
    return 0.5 * np.cos(np.pi / max(length - 1, 1) * places)


def series(harmonics: Complex, period: float, at: Floats) -> Floats:
    """The real signal with these harmonics 1, 2, ... at evenly spaced times."""
    if len(at) > 2 * len(harmonics) > 0 and abs(at[0]) + abs(at[-1] + at[1] - period) < 1e-9 * period:
        return np.fft.irfft(np.concatenate(([0], harmonics)), len(at), norm="forward")
    return _summed(harmonics, 2 * np.pi / period * at)


@kernel("complex128[::1], floats", fastmath=True)
def _summed(harmonics: Complex, angles: Floats) -> Floats:
    """By Horner's rule, for all the times at once."""
    cosines, sines, real, imaginary = np.cos(angles), np.sin(angles), np.zeros(len(angles)), np.zeros(len(angles))
    for harmonic in harmonics[::-1]:
        for index in range(len(angles)):
            x, y = real[index] + harmonic.real, imaginary[index] + harmonic.imag
            real[index], imaginary[index] = x * cosines[index] - y * sines[index], x * sines[index] + y * cosines[index]
    return 2 * real
