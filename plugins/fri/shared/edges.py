"""Making a segment of several leads periodic (§4.3.1), and taking each lead's Fourier series."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, Integers, bridge_gaps, kernel

from ..decoder_v1 import OutputGrid, Span, stitching_weights
from .decoder_v2 import ABSENT, FLAT, INDEPENDENT, Form, term_shapes

_FLAT_SHARE = 1e-12
"""A lead that varies by less than this share of its level holds only rounding errors."""
_WEIGHT_IN_GAP = 0.01
"""The line across a gap counts this much in the fit, which keeps a pulse that lies wholly in the gap bounded."""


@dataclass(slots=True)
class SharedSegment:
    """A segment that is ready to have pulses fitted to it. The arrays have an entry or a row for each lead."""

    span: Span
    fs: float
    form: Form
    samples: Floats
    """They are under the window, if there is one, and their gaps are filled."""
    missing: NDArray[np.bool_] | None
    """None if no lead has a gap."""
    edge_levels: Floats
    """What was taken off before the window was applied."""
    levels: Floats
    kinds: Integers
    varying: NDArray[np.bool_]
    """Which leads have pulses."""
    sizes: Floats
    """The root of Σ|X[m]|². This array and the next leave out the leads that are absent or flat."""
    harmonics: Floats
    """X[1], X[2], ... over the lead's size, so that a small lead counts as much as a large one."""

    @property
    def radians_per_second(self) -> float:
        """2π/τ, which turns a pulse's time into its pole's angle, and its width into its pole's decay."""
        return 2 * np.pi * self.fs / self.form.period(self.span.length)

    @property
    def most_pulses(self) -> int:
        """K poles take at least 2K harmonics (§1.3.1), or 4K with their mirror images."""
        return self.harmonics.shape[1] // 4

    def periodic_harmonics(self, size: int) -> Floats:
        """The first ``size`` numbers of the harmonics, less those of any half cosine."""
        if not self.form.cosine:
            return self.harmonics[:, :size]
        jumps = (self.samples[:, 0] - self.samples[:, -1])[self.varying] / self.sizes
        return self.harmonics[:, :size] - jumps[:, None] * self.form.cosine_harmonics(self.span.length)[:size]


def make_periodic(
    rows: Floats, fs: float, span: Span, form: Form, window: str | None, *, has_gaps: bool
) -> SharedSegment:
    """Take a segment out of the leads' rows, treat its edges, and transform it.

    ``window`` names the fade that shapes one. ``has_gaps`` is about the whole rows, and spares searching each segment.
    """
    samples = rows[:, span.first : span.stop]
    missing = None
    if has_gaps and np.isnan(samples).any():
        missing = np.isnan(samples)
        samples = np.array([bridge_gaps(row) for row in samples])
    edge_levels = np.zeros(len(samples))
    if window:
        edge_levels = (samples[:, 0] + samples[:, -1]) / 2
        weights = stitching_weights(span, np.arange(span.first, span.stop, 1.0), window)
        samples = (samples - edge_levels[:, None]) * weights
    return _transform(span, fs, form, samples, missing, edge_levels)


def fill_gaps_with_pulses(
    segment: SharedSegment, missing: NDArray[np.bool_], angles: Floats, decays: Floats
) -> SharedSegment:
    """Put in each gap what the pulses that best fit the lead's other samples give, so that it does not bend the fit."""
    shapes = shapes_at_own_samples(angles, decays, segment.span, segment.form)
    columns = np.vstack([shapes / np.abs(shapes).max(initial=1.0, axis=1, keepdims=True), np.ones(shapes.shape[1])]).T
    samples = segment.samples.copy()
    for lead in np.flatnonzero(segment.varying & missing.any(axis=1)):
        in_gap = missing[lead]
        weights = np.where(in_gap, _WEIGHT_IN_GAP, 1.0)
        terms = np.linalg.lstsq(columns * weights[:, None], samples[lead] * weights)[0]
        samples[lead, in_gap] = columns[in_gap] @ terms
    return _transform(segment.span, segment.fs, segment.form, samples, missing, segment.edge_levels)


def shapes_at_own_samples(angles: Floats, decays: Floats, span: Span, form: Form) -> Floats:
    """A row for each linear term, with what one unit of it adds to each of the segment's samples."""
    grid = OutputGrid(span.length, offset=-span.first, ratio=1.0, fade="none", bandlimited=True, windowed=False)
    return term_shapes(angles, decays, span, grid, form)


def _transform(
    span: Span, fs: float, form: Form, samples: Floats, missing: NDArray[np.bool_] | None, edge_levels: Floats
) -> SharedSegment:
    from_first = samples - samples[:, :1]
    size = form.harmonic_size(span.length)
    if form.mirrored:
        # The discrete cosine transform: with the origin on the mirror, half a sample early, the harmonics are real.
        spectra = np.fft.rfft(np.hstack([from_first, from_first[:, ::-1]]), norm="forward")
        turned = spectra[:, : size + 1] * np.exp(-0.5j * np.pi / span.length * np.arange(size + 1))
        numbers = np.ascontiguousarray(turned.real)
    else:
        spectra = np.fft.rfft(from_first, norm="forward")
        numbers = spectra.view(np.float64)
    levels = samples[:, 0] + spectra[:, 0].real
    least_sizes = _FLAT_SHARE * (np.abs(levels) + np.abs(edge_levels))
    sizes = np.empty(len(samples))
    scaled = np.empty((len(samples), size))
    varying_count = _scale_varying(scaled, sizes, numbers, 1 if form.mirrored else 2, least_sizes)
    harmonics = scaled[:varying_count]
    varying = sizes > least_sizes
    kinds = np.where(varying, INDEPENDENT, FLAT)
    if missing is not None:
        kinds[missing.all(axis=1)] = ABSENT
    return SharedSegment(
        span, fs, form, samples, missing, edge_levels, levels, kinds, varying, sizes[varying], harmonics
    )


@kernel("float64[:, ::1], float64[::1], float64[:, ::1], int64, floats", fastmath=True, nogil=False)
def _scale_varying(scaled: Floats, sizes: Floats, spectra: Floats, first: int, least_sizes: Floats) -> int:
    """Fill in the size of each spectrum from its ``first`` number on, and a scaled row for each above its least size.

    Returns:
        The number of those rows.
    """
    count = scaled.shape[1]
    kept = 0
    for lead in range(len(spectra)):
        numbers = spectra[lead, first:]
        energy = 0.0
        for index in range(count):
            energy += numbers[index] ** 2
        sizes[lead] = math.sqrt(energy)
        if sizes[lead] > least_sizes[lead]:
            scale = 1 / sizes[lead]
            for index in range(count):
                scaled[kept, index] = scale * numbers[index]
            kept += 1
    return kept
