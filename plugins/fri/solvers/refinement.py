"""Least squares for the pulses of one segment, on its harmonics 1, 2, ...

Harmonic m of the model is Σ (c − id)/τ·uᵐ (eq. 2.5), plus the edge step times that of the half cosine. The amplitudes
and the edge step enter linearly, and are solved for exactly (eq. 1.14). The thesis stops there. Refinement goes on
to move the poles by Levenberg–Marquardt steps, solving for the linear terms after each: variable projection.

The normal equations are made from the ``gram`` of ``products``. Complex amplitudes are eliminated from it first, in
complex arithmetic, which is half the work. The unknowns that remain are real: the amplitudes of symmetric pulses, the
edge step, the changes of the angles, and the changes of those decays that are free to move. Unknown n multiplies
``factors[n]`` times the row ``rows[n]``.
"""

import math

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from .poles import Complex
from .products import (
    COSINE,
    HARMONICS,
    OTHER_ROWS,
    RESIDUAL,
    fill_column,
    fill_given_rows,
    fill_pole_products,
    fill_pole_rows,
    fill_residual,
)

MOST_REFINEMENT_STEPS = 30
LARGEST_DECAY_RADIANS = 3.0
"""The widest pulse allowed, which is nearly half a period wide."""
RIDGE = 1e-13
"""The share that is added to the diagonal, so that two pulses with one pole can still be solved for."""
_LEAST_PIVOT = 1e-300
"""Keeps a pulse with no amplitude, whose pole then has no effect, out of a division by 0."""
_LEAST_GAIN = 0.02
"""A step that lowers the squared error by less than this share, a tenth of a dB, is the last."""
LEAST_MOVE_LIMIT = 6
"""Even the narrowest pulse may move so far in a step that its highest harmonic turns by this many radians."""

# The Levenberg–Marquardt damping, as a share of the normal equations' diagonal.
FIRST_DAMPING = 1e-3
DAMPING_FALL = 5
DAMPING_RISE = 10
LEAST_DAMPING_AFTER_FAILURE = 1e-4
MOST_DAMPING = 1e3
MOST_DAMPING_AT_CONVERGENCE = 0.1
"""A step that is damped more gains little because it is short, not because the optimum is near."""


@kernel("floats, floats, floats, floats, boolean, float64, int64, boolean")
def fit_pulses(
    harmonics: Floats,
    cosine_harmonics: Floats,
    angles: Floats,
    decays: Floats,
    symmetric: bool,
    least_decay: float,
    most_steps: int,
    sort: bool,
) -> tuple[Floats, Floats, Floats, float]:
    """Fit pulses to the harmonics, starting from the given poles.

    Args:
        harmonics: A complex array seen as pairs of floats.
        cosine_harmonics: The half cosine's, in the same form. If it is empty, no edge step is fitted.
        angles: The poles' angles.
        decays: The poles' decays.
        symmetric: Holds every dₖ at 0 (§6.1.4).
        least_decay: Refinement makes no decay smaller than this.
        most_steps: The most steps of refinement. With 0 the poles stay where they are.
        sort: Puts the pulses in order of time.

    Returns:
        The angles, the decays, the linear terms (each cₖ/τ, each dₖ/τ, the edge step) and the squared error.
    """
    count = len(angles)
    harmonic_count = len(harmonics) // 2
    basis = np.empty((2, count + OTHER_ROWS, harmonic_count))
    lengths = np.empty(count + 1, np.int64)
    lengths[count] = harmonic_count
    fill_given_rows(basis, harmonics, cosine_harmonics)
    cosine_column = 2 * count
    target_column = 2 * count + 1
    gram = np.empty((2 * count + 2, 2 * count + 2), np.complex128)
    best_gram = np.empty((2 * count + 2, 2 * count + 2), np.complex128)

    complex_count = 0 if symmetric else count
    real_count = count - complex_count
    linear_count = real_count + 1 if len(cosine_harmonics) else real_count
    rows = np.empty(3 * count + 1, np.int64)
    factors = np.empty(3 * count + 1, np.complex128)
    for unknown in range(linear_count):
        rows[unknown] = unknown if unknown < real_count else cosine_column
        factors[unknown] = 1.0
    solution = np.empty(len(rows))

    best_angles = np.empty(count)
    best_decays = np.empty(count)
    linear_terms = np.zeros(2 * count + 1)
    error = np.inf
    trial_angles = np.empty(count)
    trial_decays = np.empty(count)
    trial_terms = np.zeros(2 * count + 1)
    for pulse in range(count):
        best_angles[pulse] = angles[pulse]
        best_decays[pulse] = decays[pulse]
        trial_angles[pulse] = angles[pulse]
        trial_decays[pulse] = max(decays[pulse], least_decay) if most_steps else decays[pulse]
    damping = FIRST_DAMPING

    for step in range(most_steps + 1):
        # Solve for the linear terms at the trial poles.
        fill_pole_rows(basis, lengths, trial_angles, trial_decays)
        fill_pole_products(gram, basis, lengths)
        fill_column(gram, basis, lengths, count + COSINE, cosine_column)
        fill_column(gram, basis, lengths, count + HARMONICS, target_column)
        _eliminate_amplitudes(gram, complex_count)
        _solve(gram, rows, factors, linear_count, linear_count, damping, solution)
        for unknown in range(linear_count):
            trial_terms[rows[unknown]] = solution[unknown]
        _substitute_amplitudes(gram, complex_count, trial_terms)
        trial_error = fill_residual(basis, lengths, trial_terms)

        # Keep the trial if it is better. If not, try a shorter step from the best so far.
        if trial_error < error:
            gained_little = step > 0 and trial_error > (1 - _LEAST_GAIN) * error
            converged = gained_little and damping < MOST_DAMPING_AT_CONVERGENCE
            error = trial_error
            damping /= DAMPING_FALL
            for pulse in range(count):
                best_angles[pulse] = trial_angles[pulse]
                best_decays[pulse] = trial_decays[pulse]
            linear_terms, trial_terms = trial_terms, linear_terms
            if converged or not most_steps:
                break
            # The residual has nothing along the amplitudes, so its column needs no elimination.
            fill_column(gram, basis, lengths, count + RESIDUAL, target_column)
            gram, best_gram = best_gram, gram
        else:
            damping = max(DAMPING_RISE * damping, LEAST_DAMPING_AFTER_FAILURE)
            if damping > MOST_DAMPING or not step:
                break
        if step == most_steps:
            break

        # Take a Levenberg–Marquardt step to the next trial poles.
        size = _add_pole_unknowns(rows, factors, linear_count, linear_terms, best_decays, least_decay, best_gram)
        _solve(best_gram, rows, factors, linear_count, size, damping, solution)
        for pulse in range(count):
            trial_decays[pulse] = best_decays[pulse]
        for unknown in range(linear_count, size):
            pulse = rows[unknown] - count
            # A pulse moves no further than about its own width at once, where the linearisation stops holding.
            limit = best_decays[pulse] + LEAST_MOVE_LIMIT / harmonic_count
            move = min(max(solution[unknown], -limit), limit)
            if unknown < linear_count + count:
                trial_angles[pulse] = best_angles[pulse] + move
            else:
                trial_decays[pulse] = min(max(best_decays[pulse] + move, least_decay), LARGEST_DECAY_RADIANS)

    if sort:
        _sort_by_time(best_angles, best_decays, linear_terms)
    return best_angles, best_decays, linear_terms, error


@kernel(fastmath=True, error_model="numpy")
def _eliminate_amplitudes(gram: Complex, complex_count: int) -> None:
    """Gaussian elimination of the first rows. The later ones keep the products of what those cannot follow.

    The pivots are left inverted. The last row saves the diagonal as it was, which ridges and damping are shares of.
    """
    for row in range(len(gram) - 1):
        gram[len(gram) - 1, row] = gram[row, row]
    for row in range(complex_count):
        ridge = RIDGE * gram[len(gram) - 1, row].real + _LEAST_PIVOT
        inverse_pivot = 1 / max(gram[row, row].real + ridge, ridge)
        gram[row, row] = inverse_pivot
        for later in range(row + 1, len(gram) - 1):
            multiple = gram[row, later].conjugate() * inverse_pivot
            for column in range(later, len(gram)):
                gram[later, column] -= multiple * gram[row, column]


@kernel(fastmath=True)
def _substitute_amplitudes(gram: Complex, complex_count: int, linear_terms: Floats) -> None:
    """Fill in the amplitudes that were eliminated, now that the edge step is known."""
    for row in range(complex_count - 1, -1, -1):
        total = gram[row, len(gram) - 1] - gram[row, len(gram) - 2] * linear_terms[2 * complex_count]
        for later in range(row + 1, complex_count):
            total -= gram[row, later] * complex(linear_terms[later], -linear_terms[complex_count + later])
        linear_terms[row] = total.real * gram[row, row].real
        linear_terms[complex_count + row] = -total.imag * gram[row, row].real


@kernel()
def _add_pole_unknowns(
    rows: Integers,
    factors: Complex,
    linear_count: int,
    linear_terms: Floats,
    decays: Floats,
    least_decay: float,
    gram: Complex,
) -> int:
    """Add every angle, and every decay that is not pressing against a bound. Returns the number of all unknowns."""
    count = len(decays)
    size = linear_count + count
    for pulse in range(count):
        derivative_row = count + pulse
        amplitude = complex(linear_terms[pulse], -linear_terms[count + pulse])
        rows[linear_count + pulse] = derivative_row
        factors[linear_count + pulse] = -1j * amplitude
        wider_is_better = (amplitude.conjugate() * gram[derivative_row, -1]).real < 0
        is_free = decays[pulse] < LARGEST_DECAY_RADIANS if wider_is_better else decays[pulse] > least_decay
        if is_free:
            rows[size] = derivative_row
            factors[size] = -amplitude
            size += 1
    return size


@kernel(fastmath=True, error_model="numpy")
def _solve(
    gram: Complex, rows: Integers, factors: Complex, linear_count: int, size: int, damping: float, solution: Floats
) -> None:
    """Solve the normal equations for the first ``size`` unknowns by Cholesky's method. Only the poles' are damped."""
    # The right side is factored as one more row, which does the forward substitution. The diagonal is kept inverted.
    lower = np.empty((size + 1, size))
    for column in range(size):
        factor = factors[column].conjugate()
        row = rows[column]
        for later in range(column, size):
            product = gram[row, rows[later]] if row <= rows[later] else gram[rows[later], row].conjugate()
            lower[later, column] = (factor * product * factors[later]).real
        lower[size, column] = (factor * gram[row, len(gram) - 1]).real
        whole = (factor.real**2 + factor.imag**2) * gram[len(gram) - 1, row].real
        ridge = RIDGE * whole + _LEAST_PIVOT
        lower[column, column] += ridge + (damping * whole if column >= linear_count else 0.0)

        inverse_pivot = 0.0
        for later in range(column, size + 1):
            total = lower[later, column]
            for earlier in range(column):
                total -= lower[later, earlier] * lower[column, earlier]
            if later == column:
                inverse_pivot = 1 / math.sqrt(max(total, ridge))
            lower[later, column] = total * inverse_pivot
        lower[column, column] = inverse_pivot

    for unknown in range(size - 1, -1, -1):
        solution[unknown] = lower[size, unknown] * lower[unknown, unknown]
        for earlier in range(unknown):
            lower[size, earlier] -= lower[unknown, earlier] * solution[unknown]


@kernel()
def _sort_by_time(angles: Floats, decays: Floats, linear_terms: Floats) -> None:
    """Bring the angles into one period, and order the pulses by them with an insertion sort."""
    count = len(angles)
    for pulse in range(count):
        angles[pulse] %= 2 * np.pi
        for place in range(pulse, 0, -1):
            if angles[place - 1] <= angles[place]:
                break
            for values, at in ((angles, place), (decays, place), (linear_terms, place), (linear_terms, count + place)):
                values[at - 1], values[at] = values[at], values[at - 1]
