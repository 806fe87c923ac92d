"""Fitting a linear spline to a segment's harmonics above the remainder's, which only the spline can supply.

The unknowns are real, so a row of harmonics is held as floats: the real and the imaginary part of each in turn.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, kernel

from ..solvers.poles import Complex

_MOST_REFINEMENT_STEPS = 12
_LEAST_MOVES_ACROSS_WINDOW = 10
"""A step moves a knot by at most the window's length over this."""
_CONVERGED_ERROR_RATIO = 0.998
"""A step that leaves more than this share of the error is the last."""
_RIDGE = 1e-7
"""The normal equations' diagonal is raised by this share, so that two knots in one place can still be solved for."""
_LEAST_PIVOT = 1e-200
"""Gives a row of zeros the multiple 0."""


class Spline(NamedTuple):
    knots: Floats
    """In samples from the segment's start, in rising order."""
    falls: Floats
    """How far the slope falls at each knot. They add up to 0, so the spline is flat outside the complex."""
    error: float
    """The norm of what it leaves of the harmonics that it was fitted to."""


class SplineFitter:
    """Fits to the harmonics above number ``kept_count`` of a segment of ``length`` samples.

    The knots stay between the two ``bounds``.
    """

    def __init__(self, harmonics: Complex, kept_count: int, length: int, bounds: tuple[float, float]) -> None:
        self._first_harmonic = kept_count + 1
        self._target = harmonics[self._first_harmonic :].view(np.float64)
        self._length = length
        self._bounds = bounds

    def fit(self, knots: Floats, refine: bool) -> Spline:
        """The best spline with these knots, or with those that refinement moves them to."""
        if not len(knots):
            return Spline(knots, np.empty(0), float(np.linalg.norm(self._target)))
        most_steps = _MOST_REFINEMENT_STEPS if refine else 0
        return Spline(*_fit(self._target, self._first_harmonic, self._length, knots, *self._bounds, most_steps))


def spline_harmonics(spline: Spline, length: int) -> Complex:
    """Harmonics 1, 2, ... as ``rfft`` gives them for ``length`` samples. The mean is left to the remainder."""
    harmonics: Complex = (spline.falls @ _corners(spline.knots, 1, length // 2, length)).view(np.complex128)
    return harmonics


@kernel("floats, int64, int64, float64[::1], float64, float64, int64", error_model="numpy")
def _fit(
    target: Floats, first_harmonic: int, length: int, knots: Floats, earliest: float, latest: float, most_steps: int
) -> tuple[Floats, Floats, float]:
    """Fit the falls, and move the knots by Gauss–Newton steps, which are halved while they do not help."""
    longest_move = (latest - earliest) / _LEAST_MOVES_ACROSS_WINDOW
    rows = np.empty((2 * len(knots) - 1, len(target)))
    falls = np.zeros(len(knots))
    moves = np.zeros(len(knots))
    error = np.inf
    step_size = 1.0
    trial = knots
    for _ in range(most_steps + 1):
        corners = _corners(trial, first_harmonic, len(target) // 2, length)
        trial_falls, trial_error = _fit_falls(corners, target, rows)
        if trial_error >= error:
            step_size /= 2
        elif trial_error > _CONVERGED_ERROR_RATIO * error:
            return trial, trial_falls, trial_error
        else:
            knots = trial
            falls = trial_falls
            error = trial_error
            moves = _gauss_newton_moves(corners, falls, target, first_harmonic, length, rows)
        trial = np.empty(len(knots))
        for knot in range(len(knots)):
            move = min(max(moves[knot], -longest_move), longest_move)
            _insert_in_order(trial, knot, min(max(knots[knot] + step_size * move, earliest), latest))
    return knots, falls, error


@kernel()
def _insert_in_order(values: Floats, count: int, value: float) -> None:
    """Add a value to the first ``count``, which are sorted. numba takes seconds to compile its own sort."""
    place = count
    while place and values[place - 1] > value:
        values[place] = values[place - 1]
        place -= 1
    values[place] = value


@kernel("floats, int64, int64, int64", nogil=False, fastmath=True, error_model="numpy")
def _corners(knots: Floats, first_harmonic: int, harmonic_count: int, length: int) -> Floats:
    """The harmonics of a negative unit Dirac integrated twice, e^(−iωt) / ω², with a row for each knot t."""
    fundamental = 2 * math.pi / length
    corners = np.empty((len(knots), 2 * harmonic_count))
    for knot in range(len(knots)):
        angle = -fundamental * knots[knot]
        turn = complex(math.cos(angle), math.sin(angle))
        phasor = complex(math.cos(angle * first_harmonic), math.sin(angle * first_harmonic))
        for index in range(harmonic_count):
            omega = fundamental * (first_harmonic + index)
            scale = 1 / (omega * omega)
            corners[knot, 2 * index] = scale * phasor.real
            corners[knot, 2 * index + 1] = scale * phasor.imag
            phasor *= turn
    return corners


@kernel(fastmath=True, error_model="numpy")
def _fit_falls(corners: Floats, target: Floats, rows: Floats) -> tuple[Floats, float]:
    """The falls and the error. The first knot takes back what the others fall.

    So what is fitted is each later corner less the first. Those differences are left at the top of ``rows``.
    """
    later_count = len(corners) - 1
    for row in range(later_count):
        for index in range(len(target)):
            rows[row, index] = corners[row + 1, index] - corners[0, index]
    later_falls = _least_squares(rows, later_count, target)

    falls = np.zeros(len(corners))
    fitted = np.zeros(len(target))
    for row in range(later_count):
        fall = later_falls[row]
        falls[row + 1] = fall
        falls[0] -= fall
        for index in range(len(target)):
            fitted[index] += fall * rows[row, index]
    squared_error = 0.0
    for index in range(len(target)):
        residual = target[index] - fitted[index]
        squared_error += residual * residual
    return falls, math.sqrt(squared_error)


@kernel(error_model="numpy")
def _gauss_newton_moves(
    corners: Floats, falls: Floats, target: Floats, first_harmonic: int, length: int, rows: Floats
) -> Floats:
    """Fit each corner's derivative by its place, −iω times the corner, beside what ``_fit_falls`` left in ``rows``."""
    fundamental = 2 * math.pi / length
    first_row = len(corners) - 1
    for knot in range(len(corners)):
        for index in range(len(target) // 2):
            scale = fundamental * (first_harmonic + index) * falls[knot]
            rows[first_row + knot, 2 * index] = scale * corners[knot, 2 * index + 1]
            rows[first_row + knot, 2 * index + 1] = -scale * corners[knot, 2 * index]
    return _least_squares(rows, len(rows), target)[first_row:]


@kernel(fastmath=True, error_model="numpy")
def _least_squares(rows: Floats, count: int, target: Floats) -> Floats:
    """The multiples of the first ``count`` rows whose sum comes nearest to the target, by Cholesky's method."""
    lower = np.empty((count, count))
    multiples = np.empty(count)
    for one in range(count):
        for other in range(one + 1):
            entry = 0.0
            for index in range(len(target)):
                entry += rows[one, index] * rows[other, index]
            if other == one:
                entry += _RIDGE * entry + _LEAST_PIVOT
            for earlier in range(other):
                entry -= lower[one, earlier] * lower[other, earlier]
            lower[one, other] = math.sqrt(entry) if other == one else entry / lower[other, other]
        projection = 0.0
        for index in range(len(target)):
            projection += rows[one, index] * target[index]
        for earlier in range(one):
            projection -= lower[one, earlier] * multiples[earlier]
        multiples[one] = projection / lower[one, one]
    for one in range(count - 1, -1, -1):
        for later in range(one + 1, count):
            multiples[one] -= lower[later, one] * multiples[later]
        multiples[one] /= lower[one, one]
    return multiples
