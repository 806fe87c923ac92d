"""One segment as a sum of periodic variable-width pulses.

Harmonic m > 0 of such a sum is Σ eₖ·uₖᵐ, with pole u = exp(−2π(a + it)/τ) and weight e = (c − id)/τ, for a
pulse of width a, time t, symmetric amplitude c and asymmetric amplitude d in a period τ.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from .poles import Complex

_LARGEST_EXPONENT = 200.0


@dataclass(slots=True)
class Pulses:
    """Each pole is exp(−decay − i·angle). ``terms`` holds each c/τ, each d/τ, and last the ``step``.

    Besides the pulses there is the mean ``level``, and half a cosine that falls by ``step`` from end to end.
    """

    length: int
    fs: float
    angles: Floats
    decays: Floats
    terms: Floats
    level: float
    reused: bool = False
    """Its times and widths are the previous beat's."""
    code: Integers | None = None

    @property
    def period(self) -> float:
        return self.length / self.fs

    @property
    def step(self) -> float:
        return self.terms[-1]

    @property
    def times(self) -> Floats:
        """In seconds from the segment's first sample."""
        return self.angles * (self.period / (2 * np.pi))

    @property
    def widths(self) -> Floats:
        return self.decays * (self.period / (2 * np.pi))

    @property
    def poles(self) -> Complex:
        return np.exp(-self.decays - 1j * self.angles, dtype=np.complex128)

    @property
    def weights(self) -> Complex:
        return np.asarray(self.terms[: len(self.angles)] - 1j * self.terms[len(self.angles) : -1], np.complex128)

    def spectra(self, count: int) -> Complex:
        """Harmonics 1 to ``count`` by eq. 2.5, with a column for each pulse."""
        exponents = np.arange(1, count + 1)[:, None] * (self.decays + 1j * self.angles)
        return self.weights * np.exp(-np.maximum(exponents.real, -_LARGEST_EXPONENT) - 1j * exponents.imag)

    def baseline(self, places: Floats) -> Floats:
        return self.level + self.step * half_cosine(places, self.length)

    def at(self, first: float, spacing: float, count: int, harmonics: int) -> Floats:
        """All of it at evenly spaced places, which count its samples. With −1 ``harmonics`` there is no band limit."""
        return _closed_form(
            self.angles, self.decays, self.terms, self.level, self.length, first, spacing, count, harmonics
        )


def half_cosine(places: Floats, length: int) -> Floats:
    """From ½ at the first sample to −½ at the last."""
    return 0.5 * np.cos(np.pi / max(length - 1, 1) * places)


@lru_cache(maxsize=1024)
def trend_harmonics(length: int) -> Floats:
    """Those of the half cosine, as pairs of floats."""
    samples = half_cosine(np.arange(max(length, 1), dtype=np.float64), length)
    return np.fft.rfft(samples, norm="forward")[1 : (length + 1) // 2].view(np.float64)


@kernel("floats, floats, floats, float64, int64, float64, float64, int64, int64", error_model="numpy", nogil=False)
def _closed_form(
    angles: Floats,
    decays: Floats,
    terms: Floats,
    level: float,
    length: int,
    first: float,
    spacing: float,
    count: int,
    harmonics: int,
) -> Floats:
    """Eq. 2.6 sums the geometric series z + z² + ...; stopping it at a harmonic takes z^harmonics off the sum."""
    values, turns = np.empty(count), np.empty((4, count))
    for index in range(count):
        place = first + index * spacing
        values[index] = level + 0.5 * terms[-1] * np.cos(np.pi / max(length - 1, 1) * place)
        angle = 2 * np.pi / length * place
        turns[0, index], turns[1, index] = np.cos(angle), np.sin(angle)
        turns[2, index], turns[3, index] = np.cos(harmonics * angle), np.sin(harmonics * angle)
    for pulse in range(len(angles)):
        # Without a band limit a pulse of no width is a Dirac, which has no value at its own time.
        decay = max(decays[pulse], -_LARGEST_EXPONENT / harmonics if harmonics > 0 else 1e-3)
        pole, weight = np.exp(complex(-decay, -angles[pulse])), complex(terms[pulse], -terms[len(angles) + pulse])
        last = np.exp(harmonics * complex(-decay, -angles[pulse])) if harmonics >= 0 else 0j
        for index in range(count):
            z = pole * complex(turns[0, index], turns[1, index])
            top = weight * z * (1 - last * complex(turns[2, index], turns[3, index]))
            distance = (1 - z.real) ** 2 + z.imag**2
            summed = (top.real * (1 - z.real) - top.imag * z.imag) / distance
            values[index] += 2 * (summed if distance > 1e-18 else weight.real * harmonics)
    return values


@kernel("complex128[::1], floats", fastmath=True)
def series(harmonics: Complex, angles: Floats) -> Floats:
    """The real signal with these harmonics 1, 2, ... at these angles of its period, by Horner's rule."""
    cosines, sines, real, imaginary = np.cos(angles), np.sin(angles), np.zeros(len(angles)), np.zeros(len(angles))
    for harmonic in harmonics[::-1]:
        for index in range(len(angles)):
            x, y = real[index] + harmonic.real, imaginary[index] + harmonic.imag
            real[index], imaginary[index] = x * cosines[index] - y * sines[index], x * sines[index] + y * cosines[index]
    return 2 * real
