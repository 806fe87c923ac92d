"""Recovering a segment's pulses from its harmonics (§2.2.2): first the poles, then the amplitudes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, kernel

from ..solvers.poles import Complex, annihilating_roots, cadzow_denoise, esprit, esprit_tls
from ..solvers.refinement import LARGEST_DECAY_RADIANS, MOST_REFINEMENT_STEPS, fit_pulses
from .edges import PeriodicSegment

_LARGEST_GROWTH_EXPONENT = 30.0
"""An unstable pole may grow by this power of e over all harmonics, which keeps the fit from overflowing."""
_QUANTISATION_ALLOWANCE = 1.06
"""Quantising may raise the squared error by about this factor, so a fit must beat its target by as much."""

# What is done with an unstable pole (§4.3.2), as numbers that a kernel can take.
_WIDEN = 0
_INVERT_SIGN = 1
_DISCARD = 2
_KEEP = 3
UNSTABLE_POLE_RULES = {"minimum_width": _WIDEN, "reflect": _INVERT_SIGN, "discard": _DISCARD, "keep": _KEEP}

_POLE_SOLVERS = {
    "esprit": esprit,
    "esprit_tls": esprit_tls,
    "cadzow": annihilating_roots,
    "annihilating": annihilating_roots,
}


@dataclass(frozen=True)
class RecoverySettings:
    """The parameters of ``vpw_fri`` that govern the recovery."""

    most_pulses: int
    target_srr_db: float | None
    """With a target, a segment gets only as many pulses as reach it."""
    solver: str
    cadzow_iterations: int
    cadzow_threshold: float
    bandwidth_hz: float
    unstable_poles: str
    min_width_seconds: float
    """R in §4.3.2."""
    refine: bool
    min_refined_width_seconds: float
    symmetric: bool
    kappa: float
    """κ in §4.3.4. With 0 there is no beat prediction."""


class Prediction(NamedTuple):
    """The previous beat's pulses, aligned on this beat's R peak. Both are in seconds."""

    times: Floats
    widths: Floats


class Fit(NamedTuple):
    """A segment's pulses before they are quantised, as ``fit_pulses`` gives them."""

    angles: Floats
    decays: Floats
    linear_terms: Floats
    """The last is only what refinement adds to the segment's edge step."""
    squared_error: float
    reused: bool = False


def recover_pulses(
    segment: PeriodicSegment,
    settings: RecoverySettings,
    prediction: Prediction | None,
    check_cancelled: Callable[[], None],
) -> Fit:
    """Fit pulses to a segment. The predicted times and widths are kept if they fit well enough (algorithm 3)."""
    if prediction is not None:
        scale = segment.radians_per_second
        fit = _fit_amplitudes(segment, prediction.times * scale, prediction.widths * scale, settings)
        if fit.squared_error <= settings.kappa**2 * segment.energy:
            return Fit(fit.angles, fit.decays, fit.linear_terms, fit.squared_error, reused=True)

    most_pulses, band_size = pulse_and_band_sizes(len(segment.samples), segment.fs, settings)
    if not most_pulses or not segment.energy:
        return _fit_amplitudes(segment, np.empty(0), np.empty(0), settings)
    band = segment.harmonics[:band_size]

    if settings.target_srr_db is not None:
        allowed_error = segment.energy * 10 ** (-settings.target_srr_db / 10)
        for count in range(1, most_pulses):
            fit = _fit_poles_and_amplitudes(segment, band, count, settings, check_cancelled)
            if fit.squared_error * _QUANTISATION_ALLOWANCE <= allowed_error:
                return fit
    return _fit_poles_and_amplitudes(segment, band, most_pulses, settings, check_cancelled)


def pulse_and_band_sizes(length: int, fs: float, settings: RecoverySettings) -> tuple[int, int]:
    """The most pulses that a segment of this length can have, and how many of its harmonics the pole solver sees."""
    harmonic_count = (length - 1) // 2
    # K poles take at least 2K harmonics (§1.3.1).
    most_pulses = min(settings.most_pulses, harmonic_count // 2)
    harmonics_in_bandwidth = round(settings.bandwidth_hz * length / fs)
    return most_pulses, min(max(harmonics_in_bandwidth, 2 * most_pulses + 1), harmonic_count)


def _fit_amplitudes(segment: PeriodicSegment, angles: Floats, decays: Floats, settings: RecoverySettings) -> Fit:
    """Find the best amplitudes for poles that are given (eq. 1.14)."""
    harmonics = segment.harmonics.view(np.float64)
    cosine_harmonics = _adjustable_cosine(segment, settings)
    least_decay = 0.0
    most_steps = 0
    found = fit_pulses(harmonics, cosine_harmonics, angles, decays, settings.symmetric, least_decay, most_steps, True)
    return Fit(*found)


def _fit_poles_and_amplitudes(
    segment: PeriodicSegment, band: Complex, count: int, settings: RecoverySettings, check_cancelled: Callable[[], None]
) -> Fit:
    """Find ``count`` poles in the harmonics of ``band``, and fit pulses with those poles to all harmonics."""
    if settings.solver == "cadzow":
        band = cadzow_denoise(band, count, settings.cadzow_iterations, settings.cadzow_threshold, check_cancelled)
    poles = _POLE_SOLVERS[settings.solver](band, count)
    scale = segment.radians_per_second
    rule = UNSTABLE_POLE_RULES[settings.unstable_poles]
    angles, decays = stabilise(poles, rule, settings.min_width_seconds * scale, len(segment.harmonics))
    harmonics = segment.harmonics.view(np.float64)
    cosine_harmonics = _adjustable_cosine(segment, settings)
    least_decay = settings.min_refined_width_seconds * scale
    most_steps = MOST_REFINEMENT_STEPS if settings.refine else 0
    found = fit_pulses(harmonics, cosine_harmonics, angles, decays, settings.symmetric, least_decay, most_steps, True)
    return Fit(*found)


def _adjustable_cosine(segment: PeriodicSegment, settings: RecoverySettings) -> Floats:
    """The half cosine's harmonics if its size is to be fitted too, which is part of refinement. Otherwise none."""
    return segment.cosine_harmonics if settings.refine else segment.cosine_harmonics[:0]


@kernel("complex128[::1], int64, float64, int64", nogil=False)
def stabilise(poles: Complex, rule: int, min_decay: float, harmonic_count: int) -> tuple[Floats, Floats]:
    """The poles' angles and decays, after dealing with those outside the unit circle or too near it (§4.3.2)."""
    angles = np.empty(len(poles))
    decays = np.empty(len(poles))
    kept = 0
    for pole in poles:
        decay = -math.log(abs(pole) + 1e-9)  # a pole may be 0
        decay = min(max(decay, -_LARGEST_GROWTH_EXPONENT / harmonic_count), LARGEST_DECAY_RADIANS)
        if rule == _WIDEN:
            decay = max(decay, min_decay)
        elif rule == _INVERT_SIGN:
            decay = abs(decay)
        if rule != _DISCARD or decay >= min_decay:
            angles[kept] = -math.atan2(pole.imag, pole.real)
            decays[kept] = decay
            kept += 1
    return angles[:kept], decays[:kept]
