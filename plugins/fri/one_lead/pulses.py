"""The model: one segment as a sum of periodic variable-width pulses (§2.2.1).

A pulse has a time t (the thesis's location), a width a, a symmetric amplitude c and an asymmetric amplitude d.
By eq. 2.5, harmonic m > 0 of a sum of them with period τ is Σ eₖ·uₖᵐ, with the complex amplitude e = (c − id)/τ and
the pole u = exp(−2π(a + it)/τ). The code holds a pole as its decay 2πa/τ and its angle 2πt/τ, both in radians.
"""

from dataclasses import dataclass, replace

import numpy as np

from workbench.dsp import Floats

from ..decoder_v1 import LARGEST_EXPONENT, Code, SegmentModel, half_cosine
from ..solvers.poles import Complex
from ..templates.decoder_v3 import Beat


@dataclass(slots=True)
class Pulses(SegmentModel):
    """The pulses that were fitted to a segment of one lead, with their parameters in the thesis's terms."""

    fs: float
    reused: bool
    """Whether the times and widths are another beat's (§4.3.4)."""
    code: Code | None
    """The integers that give exactly these pulses, if they were quantised and the poles are their own."""
    stored: Beat | None = None
    """The same pulses by way of a template, if they were quantised and may share one."""

    @property
    def count(self) -> int:
        """K, the number of pulses."""
        return len(self.angles)

    @property
    def period(self) -> float:
        """τ, in seconds."""
        return self.span.length / self.fs

    @property
    def times(self) -> Floats:
        """Each tₖ (eq. 1.9), in seconds from the segment's first sample."""
        return self.angles * (self.period / (2 * np.pi))

    @property
    def widths(self) -> Floats:
        """Each aₖ, in seconds."""
        return self.decays * (self.period / (2 * np.pi))

    @property
    def poles(self) -> Complex:
        """Each uₖ."""
        return np.exp(-self.decays - 1j * self.angles, dtype=np.complex128)

    @property
    def edge_step(self) -> float:
        """How far the half cosine falls from the first sample to the last (§4.3.1)."""
        return self.linear_terms[-1]

    def in_order_of_time(self) -> "Pulses":
        """The same pulses, brought into one period and sorted."""
        angles = self.angles % (2 * np.pi)
        order = np.argsort(angles)
        terms = self.linear_terms[np.concatenate([order, self.count + order, [-1]])]
        return replace(self, angles=angles[order], decays=self.decays[order], linear_terms=terms)

    def spectra(self, harmonic_count: int) -> Complex:
        """Harmonics 1 to ``harmonic_count`` by eq. 2.5, with a column for each pulse."""
        amplitudes = self.linear_terms[: self.count] - 1j * self.linear_terms[self.count : -1]
        exponents = np.arange(1, harmonic_count + 1)[:, None] * (self.decays + 1j * self.angles)
        return amplitudes * np.exp(-np.maximum(exponents.real, -LARGEST_EXPONENT) - 1j * exponents.imag)

    def baseline(self, places: Floats) -> Floats:
        """The level and the half cosine, at places that count samples from the segment's first."""
        return self.level + self.edge_step * half_cosine(places, self.span.length)
