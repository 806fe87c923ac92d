"""Recovering the pulses that a segment's leads share (§2.2.2, §6.1.2): first the poles, then the amplitudes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats

from ..one_lead.recovery import UNSTABLE_POLE_RULES, RecoverySettings, stabilise
from ..solvers.refinement import MOST_REFINEMENT_STEPS
from .edges import SharedSegment
from .poles import find_poles
from .refinement import fit_amplitudes, refine_poles

_REFINED_OVER_SOLVED_BAND = 3
"""Refinement first sees this many times the solver's band: by default up to 150 Hz, the band of a diagnostic ECG."""
_MOST_ERROR_BEYOND_BAND = 0.05
"""If the pulses change the squared error beyond that band by more than this share of the whole, it goes on with all."""
_LEAST_NOISE_SHARE = 0.01
"""Leads with less of their energy than this beyond the solver's band count as equally clean."""
_CODING_ALLOWANCE = 1.12
"""Quantising and mixing may raise the squared error by about this factor, so a fit must beat its target by as much."""
LEAST_RELATIVE_ERROR = 1e-20
"""An exact fit counts as leaving this share of a lead's energy, so that its SRR and its codes stay finite."""


class SharedFit(NamedTuple):
    """Pulses before they are quantised. The terms and squared errors are those of the segment's scaled harmonics."""

    angles: Floats
    decays: Floats
    linear_terms: Floats
    errors: Floats

    @property
    def mean_error(self) -> float:
        """The geometric mean of the errors, which is the mean of the leads' SRRs as a ratio."""
        return math.exp(np.log(self.errors).sum() / len(self.errors)) if len(self.errors) else LEAST_RELATIVE_ERROR


def fit_to_poles(segment: SharedSegment, angles: Floats, decays: Floats) -> SharedFit:
    """Find each lead's best amplitudes and edge step for poles that are given (eq. 1.14)."""
    cosine_harmonics = segment.form.cosine_harmonics(segment.span.length)
    terms, errors, *_ = fit_amplitudes(segment.harmonics, cosine_harmonics, angles, decays, *segment.form)
    return SharedFit(angles, decays, terms, np.maximum(errors, LEAST_RELATIVE_ERROR))


def recover_pulses(
    segment: SharedSegment, settings: RecoverySettings, check_cancelled: Callable[[], None]
) -> SharedFit:
    """Fit pulses to a segment: as many as are allowed, or the fewest that reach the target."""
    most_pulses = min(settings.most_pulses, segment.most_pulses)
    if not most_pulses or not len(segment.harmonics):
        return fit_to_poles(segment, np.empty(0), np.empty(0))
    pole_count = 2 * most_pulses if segment.form.mirrored else most_pulses
    harmonics_in_bandwidth = round(settings.bandwidth_hz * segment.form.period(segment.span.length) / segment.fs)
    band_size = max(harmonics_in_bandwidth, 2 * pole_count + 1) * (1 if segment.form.mirrored else 2)
    # What lies beyond the solver's band is mostly noise, and a noisy lead should say less about the poles.
    noise_sizes = np.sqrt(_energies(segment.harmonics[:, band_size:]) + _LEAST_NOISE_SHARE)
    bands: np.ndarray = segment.periodic_harmonics(band_size) / noise_sizes[:, None]
    if not segment.form.mirrored:
        bands = bands.view(np.complex128)

    if settings.target_srr_db is not None:
        for count in range(1, most_pulses):
            fit = _fit_poles_and_amplitudes(segment, bands, count, settings, check_cancelled)
            if fit.mean_error * _CODING_ALLOWANCE <= 10 ** (-settings.target_srr_db / 10):
                return fit
    return _fit_poles_and_amplitudes(segment, bands, most_pulses, settings, check_cancelled)


def _fit_poles_and_amplitudes(
    segment: SharedSegment,
    bands: np.ndarray,
    count: int,
    settings: RecoverySettings,
    check_cancelled: Callable[[], None],
) -> SharedFit:
    check_cancelled()
    angles, decays = stabilise(
        find_poles(bands, count, settings, check_cancelled),
        UNSTABLE_POLE_RULES[settings.unstable_poles],
        settings.min_width_seconds * segment.radians_per_second,
        (segment.form.period(segment.span.length) - 1) // 2,
    )
    if not settings.refine or not len(angles):
        return _fit_in_order(segment, angles, decays)

    # At a high sampling rate most harmonics hold next to nothing of the pulses, and would only cost time.
    size = segment.harmonics.shape[1]
    band_size = _REFINED_OVER_SOLVED_BAND * bands.view(np.float64).shape[1]
    if band_size < size:
        angles, decays, errors = _refine(segment, band_size, angles, decays, settings)
        fit = _fit_in_order(segment, angles, decays)
        expected = errors + _energies(segment.harmonics[:, band_size:]) + LEAST_RELATIVE_ERROR
        if np.abs(fit.errors / expected - 1).sum() < _MOST_ERROR_BEYOND_BAND * len(errors):
            return fit
    angles, decays, _ = _refine(segment, size, angles, decays, settings)
    return _fit_in_order(segment, angles, decays)


def _energies(rows: Floats) -> Floats:
    energies: Floats = np.einsum("ij,ij->i", rows, rows)
    return energies


def _refine(
    segment: SharedSegment, size: int, angles: Floats, decays: Floats, settings: RecoverySettings
) -> tuple[Floats, Floats, Floats]:
    """Refine the poles on the first ``size`` numbers of the harmonics, and give the leads' squared errors there too."""
    harmonics = np.ascontiguousarray(segment.harmonics[:, :size])
    cosine_harmonics = segment.form.cosine_harmonics(segment.span.length)[:size]
    least_decay = settings.min_refined_width_seconds * segment.radians_per_second
    return refine_poles(harmonics, cosine_harmonics, angles, decays, least_decay, MOST_REFINEMENT_STEPS, *segment.form)


def _fit_in_order(segment: SharedSegment, angles: Floats, decays: Floats) -> SharedFit:
    """Bring the pulses into one period and into the order of their times, and fit their amplitudes."""
    angles = angles % (2 * np.pi)
    if segment.form.mirrored:
        # Of a pulse and its image, the one that lies in the segment is kept.
        angles = np.minimum(angles, 2 * np.pi - angles)
    order = angles.argsort()
    return fit_to_poles(segment, angles[order], decays[order])
