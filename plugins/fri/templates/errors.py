"""The squared error of every beat with a template, for each number of pulses that get amplitudes of the beat's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, Integers

from ..edges import PeriodicSegment
from ..poles import Complex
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
    """Each pole's powers 1 to ``harmonic_count``, along a new last axis (eq. 1.12)."""
    poles = np.exp(-decays - 1j * angles, dtype=np.complex128)
    return np.cumprod(np.broadcast_to(poles[..., None], (*poles.shape, harmonic_count)), axis=-1)


def squared_errors(spectra: Spectra, template: Template, shifts: Integers, *, symmetric: bool) -> Floats:
    """A row for each segment. Entry n is the sum of its squared errors when n pulses have its own amplitudes."""
    size = max(_MOST_HARMONICS_AT_ONCE // max(spectra.harmonics.shape[1], 1), 1)
    parts = (slice(first, first + size) for first in range(0, len(shifts), size))
    return np.vstack([_squared_errors(spectra.rows(part), template, shifts[part], symmetric) for part in parts])


def _squared_errors(spectra: Spectra, template: Template, shifts: Integers, symmetric: bool) -> Floats:
    """Cholesky's factor makes the pulses orthonormal in their order, so each takes its own part off the error."""
    lengths = spectra.lengths[:, None]
    stretches = template.length / lengths
    harmonic_count = spectra.harmonics.shape[1]
    angles = stretches * template.angles + 2 * np.pi * shifts[:, None] / lengths
    powers = pole_powers(angles, stretches * template.decays, harmonic_count)
    powers *= (np.arange(harmonic_count) < (lengths - 1) // 2)[:, None]
    left_by_template = spectra.harmonics - stretches * ((template.amplitudes[0] - 1j * template.amplitudes[1]) @ powers)

    # The cosine has a real size, so it is carried along as a second target and fitted last.
    targets = np.stack([left_by_template, spectra.cosine_harmonics], axis=1)
    if symmetric:
        powers = powers.view(np.float64)
        targets = targets.view(np.float64)
    conjugates = powers.conj()
    gram = conjugates @ powers.mT
    diagonal = np.einsum("ijj->ij", gram)
    diagonal += np.where(diagonal.real > 0, RIDGE * diagonal, 1.0)
    coordinates = np.linalg.solve(np.linalg.cholesky(gram), conjugates @ targets.mT)

    def products_left(one: int, other: int) -> Floats:
        """The inner product of what 0, 1, 2, ... pulses leave of two targets."""
        whole = np.einsum("ij,ij->i", targets[:, one].conj(), targets[:, other]).real
        taken = (coordinates[..., one].conj() * coordinates[..., other]).real
        return np.cumsum(np.column_stack([whole, -taken]), axis=1)

    cosine_energies = np.maximum(products_left(1, 1), RIDGE)
    errors = products_left(0, 0) - products_left(0, 1) ** 2 / cosine_energies
    # By Parseval's theorem, with each harmonic's negative twin.
    return np.asarray(2 * lengths * np.maximum(errors, 0), np.float64)
