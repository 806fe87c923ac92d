"""Least squares for pulses that several leads share, on the harmonics 1, 2, ... of one segment.

Each lead's linear terms are solved for exactly (eq. 1.14). The poles are moved by Levenberg–Marquardt steps, with
the linear terms projected out: variable projection.

A lead is weighted by the inverse of its own error. So what rises is the mean of the leads' SRRs in dB, and a lead
that is mostly noise does not draw the pulses to itself.
"""

import math

import numpy as np

from workbench.dsp import Floats, kernel

from ..solvers.refinement import (
    DAMPING_FALL,
    DAMPING_RISE,
    FIRST_DAMPING,
    LARGEST_DECAY_RADIANS,
    LEAST_DAMPING_AFTER_FAILURE,
    LEAST_MOVE_LIMIT,
    MOST_DAMPING,
    MOST_DAMPING_AT_CONVERGENCE,
    RIDGE,
)
from .decoder_v2 import factor_in_place, term_harmonics

_ERROR_FLOOR_SHARE = 0.005
"""This share of the leads' mean error is added to each one's, so that a nearly exact lead does not take all weight."""
_LEAST_GAIN = 0.004
"""A step that lowers the weighted error by less than this share is the last."""


@kernel("float64[:, ::1], floats, floats, floats, boolean, boolean, boolean", error_model="numpy")
def fit_amplitudes(
    harmonics: Floats,
    cosine_harmonics: Floats,
    angles: Floats,
    decays: Floats,
    cosine: bool,
    mirrored: bool,
    symmetric: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Fit each row of ``harmonics`` with these poles.

    Returns:
        Each lead's linear terms, squared error and residual; the terms' harmonics; and their Gram matrix's factor.
    """
    basis = term_harmonics(angles, decays, cosine_harmonics, harmonics.shape[1], cosine, mirrored, symmetric)
    factor = _products(basis, basis)
    factor_in_place(factor, 0 if symmetric else len(angles), RIDGE)
    terms = _products(harmonics, basis)
    _substitute_forward(factor, terms)
    _substitute_back(factor, terms)
    residuals = np.dot(terms, basis)
    errors = _subtract_from(harmonics, residuals)
    return terms, errors, residuals, basis, factor


@kernel(fastmath=True)
def _subtract_from(harmonics: Floats, fitted: Floats) -> Floats:
    """Turn the fitted harmonics into the residuals, and give each lead's squared error."""
    errors = np.empty(len(harmonics))
    for lead in range(len(harmonics)):
        error = 0.0
        for index in range(harmonics.shape[1]):
            residual = harmonics[lead, index] - fitted[lead, index]
            fitted[lead, index] = residual
            error += residual * residual
        errors[lead] = error
    return errors


@kernel("float64[:, ::1], floats, floats, floats, float64, int64, boolean, boolean, boolean", error_model="numpy")
def refine_poles(
    harmonics: Floats,
    cosine_harmonics: Floats,
    first_angles: Floats,
    first_decays: Floats,
    least_decay: float,
    most_steps: int,
    cosine: bool,
    mirrored: bool,
    symmetric: bool,
) -> tuple[Floats, Floats, Floats]:
    """Give the angles, decays and squared errors at the nearest optimum that has no decay below ``least_decay``."""
    count = len(first_angles)
    harmonic_count = harmonics.shape[1] // (1 if mirrored else 2)
    angles = np.empty(count)
    decays = np.empty(count)
    trial_angles = np.empty(count)
    trial_decays = np.empty(count)
    for pulse in range(count):
        angles[pulse] = first_angles[pulse]
        decays[pulse] = first_decays[pulse]
        trial_angles[pulse] = angles[pulse]
        trial_decays[pulse] = max(decays[pulse], least_decay)
    weights = np.empty(len(harmonics))
    best_errors = np.empty(len(harmonics))
    for lead in range(len(harmonics)):
        weights[lead] = 1.0
        best_errors[lead] = 1.0
    error = np.inf
    normal = np.zeros((2 * count, 2 * count))
    descent = np.zeros(2 * count)
    damping = FIRST_DAMPING

    for _ in range(most_steps + 1):
        terms, errors, residuals, basis, factor = fit_amplitudes(
            harmonics, cosine_harmonics, trial_angles, trial_decays, cosine, mirrored, symmetric
        )
        trial_error = _weighted_sum(errors, weights)

        # Keep the trial if it is better. If not, try a shorter step from the best so far.
        if trial_error < error:
            angles, trial_angles = trial_angles, angles
            decays, trial_decays = trial_decays, decays
            best_errors = errors
            if not trial_error or (trial_error > (1 - _LEAST_GAIN) * error and damping < MOST_DAMPING_AT_CONVERGENCE):
                break
            damping /= DAMPING_FALL
            _reweight(errors, weights)
            error = _weighted_sum(errors, weights)
            # A symmetric pulse has no row −i·uᵐ in the basis, but its derivative by its angle needs one.
            powers = basis
            if symmetric:
                powers = term_harmonics(
                    angles, decays, cosine_harmonics, basis.shape[1], cosine, mirrored, not symmetric
                )
            slopes = _slopes(powers, count, mirrored)
            normal, descent = _normal_equations(slopes, basis, factor, terms, residuals, weights, symmetric)
        else:
            damping = max(DAMPING_RISE * damping, LEAST_DAMPING_AFTER_FAILURE)
            if damping > MOST_DAMPING:
                break

        moves = _damped_moves(normal, descent, damping, decays, least_decay)
        for pulse in range(count):
            # A pulse moves no further than about its own width at once, where the linearisation stops holding.
            limit = decays[pulse] + LEAST_MOVE_LIMIT / harmonic_count
            trial_angles[pulse] = angles[pulse] + min(max(moves[pulse], -limit), limit)
            decay = decays[pulse] + min(max(moves[count + pulse], -limit), limit)
            trial_decays[pulse] = min(max(decay, least_decay), LARGEST_DECAY_RADIANS)
    return angles, decays, best_errors


@kernel(error_model="numpy")
def _reweight(errors: Floats, weights: Floats) -> None:
    floor = 0.0
    for error in errors:
        floor += _ERROR_FLOOR_SHARE * error / len(errors)
    for lead in range(len(errors)):
        weights[lead] = 1 / (errors[lead] + floor)


@kernel()
def _weighted_sum(errors: Floats, weights: Floats) -> float:
    total = 0.0
    for lead in range(len(errors)):
        total += weights[lead] * errors[lead]
    return total


@kernel()
def _slopes(powers: Floats, count: int, mirrored: bool) -> Floats:
    """K rows m·uᵐ and K rows −i·m·uᵐ. A pulse's derivatives by its angle and its decay are sums of its two."""
    size = powers.shape[1]
    numbers = np.empty(size)
    for index in range(size):
        numbers[index] = (index if mirrored else index // 2) + 1
    slopes = np.empty((2 * count, size))
    for row in range(len(slopes)):
        for index in range(size):
            slopes[row, index] = numbers[index] * powers[row, index]
    return slopes


@kernel()
def _normal_equations(
    slopes: Floats, basis: Floats, factor: Floats, terms: Floats, residuals: Floats, weights: Floats, symmetric: bool
) -> tuple[Floats, Floats]:
    """The matrix and the right side for the changes of the K angles and the K decays.

    With its slopes s and t, a pulse's derivative is c·t − d·s by its angle, and −c·s − d·t by its decay.
    """
    count = len(slopes) // 2
    # Only the part of a slope that the linear terms cannot follow changes the error.
    followed = _products(slopes, basis)
    _substitute_forward(factor, followed)
    left = _products(slopes, slopes)
    followed_products = _products(followed, followed)
    for row in range(2 * count):
        for column in range(2 * count):
            left[row, column] -= followed_products[row, column]

    on_residuals = _products(residuals, slopes)
    descent = np.zeros(2 * count)
    amplitudes = np.empty((2 * count, len(terms)))
    for lead in range(len(terms)):
        for pulse in range(count):
            c = terms[lead, pulse]
            d = 0.0 if symmetric else terms[lead, count + pulse]
            descent[pulse] += weights[lead] * (c * on_residuals[lead, count + pulse] - d * on_residuals[lead, pulse])
            descent[count + pulse] -= weights[lead] * (
                c * on_residuals[lead, pulse] + d * on_residuals[lead, count + pulse]
            )
            amplitudes[pulse, lead] = math.sqrt(weights[lead]) * c
            amplitudes[count + pulse, lead] = math.sqrt(weights[lead]) * d
    return _derivative_products(left, _products(amplitudes, amplitudes)), descent


@kernel()
def _derivative_products(of_slopes: Floats, of_amplitudes: Floats) -> Floats:
    """The derivatives' products, from those of the slopes, and those of the amplitudes summed over the leads."""
    count = len(of_slopes) // 2
    normal = np.empty((2 * count, 2 * count))
    for one in range(count):
        for other in range(count):
            cc, cd, dc, dd = _pair_products(of_amplitudes, one, other)
            ss, st, ts, tt = _pair_products(of_slopes, one, other)
            normal[one, other] = cc * tt - cd * ts - dc * st + dd * ss
            normal[one, count + other] = dc * ss + dd * st - cc * ts - cd * tt
            normal[count + other, one] = normal[one, count + other]
            normal[count + one, count + other] = cc * ss + cd * st + dc * ts + dd * tt
    return normal


@kernel()
def _pair_products(products: Floats, one: int, other: int) -> tuple[float, float, float, float]:
    """The four products between the two rows of one pulse and the two of another."""
    second = len(products) // 2 + one
    other_second = len(products) // 2 + other
    return products[one, other], products[one, other_second], products[second, other], products[second, other_second]


@kernel()
def _damped_moves(normal: Floats, descent: Floats, damping: float, decays: Floats, least_decay: float) -> Floats:
    """Solve the normal equations. A decay that presses against a bound stays there."""
    count = len(decays)
    factor = np.empty((2 * count, 2 * count))
    for row in range(2 * count):
        for column in range(2 * count):
            factor[row, column] = normal[row, column]
    moves = np.zeros((1, 2 * count))
    for unknown in range(2 * count):
        decay = decays[unknown % count]
        is_free = decay < LARGEST_DECAY_RADIANS if descent[unknown] > 0 else decay > least_decay
        if unknown < count or is_free:
            factor[unknown, unknown] *= 1 + damping
            moves[0, unknown] = descent[unknown]
        else:
            for other in range(2 * count):
                factor[unknown, other] = 0.0
                factor[other, unknown] = 0.0
    factor_in_place(factor, 0, RIDGE)
    _substitute_forward(factor, moves)
    _substitute_back(factor, moves)
    return moves[0]


@kernel()
def _products(rows: Floats, other_rows: Floats) -> Floats:
    """The inner product of each row with each other row."""
    products: Floats = np.dot(rows, other_rows.T)
    return products


@kernel(error_model="numpy")
def _substitute_forward(factor: Floats, sides: Floats) -> None:
    """Replace each row b of ``sides`` by the x for which Rᵀx = b."""
    for row in range(len(factor)):
        for side in range(len(sides)):
            total = sides[side, row]
            for earlier in range(row):
                total -= factor[earlier, row] * sides[side, earlier]
            sides[side, row] = total / factor[row, row]


@kernel(error_model="numpy")
def _substitute_back(factor: Floats, sides: Floats) -> None:
    """Replace each row b of ``sides`` by the x for which Rx = b."""
    for row in range(len(factor) - 1, -1, -1):
        for side in range(len(sides)):
            total = sides[side, row]
            for later in range(row + 1, len(factor)):
                total -= factor[row, later] * sides[side, later]
            sides[side, row] = total / factor[row, row]
