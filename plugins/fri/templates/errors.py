"""The squared error of every beat with a template, for each number of pulses that get amplitudes of the beat's own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from ..one_lead.edges import PeriodicSegment
from ..solvers.poles import Complex
from .decoder_v3 import Template

RIDGE = 1e-9
"""The share that is added to a Gram matrix's diagonal, so that two pulses with one pole can still be solved for."""
_MOST_HARMONICS_AT_ONCE = 1 << 13
"""Every pulse takes an array of so many, so this bounds the memory at a high sampling rate."""


@dataclass(frozen=True)
class Spectra:
    """The harmonics of several segments as the rows of arrays, which are padded with zeros."""

    lengths: Integers
    harmonics: Complex
    cosine_harmonics: Complex

    @classmethod
    def of(cls, segments: Sequence[PeriodicSegment]) -> "Spectra":
        harmonics = np.zeros((len(segments), max(len(segment.harmonics) for segment in segments)), np.complex128)
        cosine_harmonics = np.zeros_like(harmonics)
        for number, segment in enumerate(segments):
            harmonics[number, : len(segment.harmonics)] = segment.harmonics
            cosine_harmonics.view(np.float64)[number, : len(segment.cosine_harmonics)] = segment.cosine_harmonics
        return cls(np.array([segment.span.length for segment in segments]), harmonics, cosine_harmonics)

    def rows(self, part: slice) -> "Spectra":
        return Spectra(self.lengths[part], self.harmonics[part], self.cosine_harmonics[part])


def pole_powers(angles: Floats, decays: Floats, harmonic_count: int) -> Complex:
    """A row for each pole, with its powers 1 to ``harmonic_count`` (eq. 1.12)."""
    powers = np.empty((len(angles), harmonic_count), np.complex128)
    _fill_powers(powers, angles, decays, harmonic_count)
    return powers


@kernel("complex128[:, ::1], floats, floats, int64", nogil=False)
def _fill_powers(powers: Complex, angles: Floats, decays: Floats, harmonic_count: int) -> None:
    """Fill the start of each row. The poles take turns, since each power must wait for the one before it."""
    for pulse in range(len(angles) if harmonic_count else 0):
        radius = math.exp(-decays[pulse])
        powers[pulse, 0] = complex(radius * math.cos(angles[pulse]), -radius * math.sin(angles[pulse]))
    for index in range(harmonic_count - 1):
        for pulse in range(len(angles)):
            powers[pulse, index + 1] = powers[pulse, index] * powers[pulse, 0]


def squared_errors(spectra: Spectra, template: Template, shifts: Integers, *, symmetric: bool) -> Floats:
    """A row for each segment. Entry n is the sum of its squared errors when n pulses have its own amplitudes."""
    size = max(_MOST_HARMONICS_AT_ONCE // max(spectra.harmonics.shape[1], 1), 1)
    parts = (slice(first, first + size) for first in range(0, len(shifts), size))
    return np.vstack([_squared_errors(spectra.rows(part), template, shifts[part], symmetric) for part in parts])


def _squared_errors(spectra: Spectra, template: Template, shifts: Integers, symmetric: bool) -> Floats:
    lengths = spectra.lengths[:, None]
    stretches = template.length / lengths
    angles = stretches * template.angles + 2 * np.pi * shifts[:, None] / lengths
    decays = stretches * template.decays

    # Each segment's rows are its pulses, what the template leaves of it, and the cosine.
    count = template.count
    rows = np.zeros((len(shifts), count + 2, spectra.harmonics.shape[1]), np.complex128)
    for number, length in enumerate(spectra.lengths.tolist()):
        _fill_powers(rows[number], angles[number], decays[number], (length - 1) // 2)
    amplitudes = template.amplitudes[0] - 1j * template.amplitudes[1]
    rows[:, count] = spectra.harmonics - stretches * (amplitudes @ rows[:, :count])
    rows[:, count + 1] = spectra.cosine_harmonics

    products = rows.conj() @ rows.mT
    if symmetric:
        products.imag = 0  # real amplitudes see only the real parts
    errors = _errors_left(products)
    # By Parseval's theorem, with each harmonic's negative twin.
    return np.asarray(2 * lengths * errors, np.float64)


@kernel("complex128[:, :, ::1]", error_model="numpy")
def _errors_left(products: Complex) -> Floats:
    """What 0, 1, 2, ... pulses leave of each segment, from the products of its rows, which are overwritten.

    Gaussian elimination takes one pulse at a time out of the later rows. The cosine has a real size, so it is carried
    along and fitted last.
    """
    count = products.shape[1] - 2
    target = count
    cosine = count + 1
    errors = np.empty((len(products), count + 1))
    for segment in range(len(products)):
        gram = products[segment]
        for pulse in range(count):
            gram[pulse, pulse] += RIDGE * gram[pulse, pulse].real if gram[pulse, pulse].real > 0 else 1.0
        for pulse in range(count + 1):
            taken_by_cosine = gram[target, cosine].real ** 2 / max(gram[cosine, cosine].real, RIDGE)
            errors[segment, pulse] = max(gram[target, target].real - taken_by_cosine, 0.0)
            for later in range(pulse + 1, len(gram) if pulse < count else 0):
                multiple = gram[pulse, later].conjugate() * (1 / gram[pulse, pulse].real)
                for column in range(later, len(gram)):
                    gram[later, column] -= multiple * gram[pulse, column]
    return errors
