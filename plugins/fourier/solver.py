"""The truncated Fourier series that is nearest to a block of samples in the ℓp sense.

That is eq. 3 of Kheirati Roonizi and Sassi. Each round is weighted least squares with weights |e|^(p−2), which for
p = 1 is their eq. 8. Two changes halve the number of rounds:

- |e| is rounded off at 0, to √(e² + ε²), and ε shrinks from round to round.
- Each weight is multiplied by 1 − u·sign(e), where u is the sign that the last round predicted for e. An error that
  will keep its sign pulls on the fit with the same force wherever the fit goes, so it need not hold the fit back.
  This is Newton's method on the primal and dual problems together. With u = 0, as in the first round, it is eq. 8.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workbench import Progress, no_progress
from workbench.dsp import Floats, Integers

from .normal_equations import Reals, choose_solver

Complex = NDArray[np.complex128]

# ε, as a share of the typical |e| that the round starts with.
_FIRST_SMOOTHING = 0.5
_FIRST_SMOOTHING_BELOW_L1 = 0.01  # that search starts at the ℓ1 answer, and much smoothing would lead away from it
_SMOOTHING_DECAY = 0.45
_LEAST_SMOOTHING = 1e-4
_HIDDEN_GAIN = 0.1
"""Times the smoothing squared, about the share of the objective that smoothing can hide from a round."""

_SIGN_TRUST = 0.85
"""The largest |u|. At 1 a weight could vanish, and a sign that was predicted wrongly would throw the fit off."""
_OVER_RELAXATION = 0.5
"""At p = 1 a step is lengthened by this share, since the weights still hold it back."""
_SHORTER_STEPS = (1.0, 0.5, 0.2, 0.05)
"""The multiples of a step that are tried before a block is taken to have converged."""
_EXACT_FIT_SHARE = 1e-12
"""A block needs no rounds if its mean |e| is below this share of its largest sample."""


@dataclass(frozen=True)
class Fit:
    """One row for each block."""

    coefficients: Complex
    """c₀ to c_(M−1), scaled as numpy's rfft."""
    objectives: Floats
    """Σ|e|^p before the first round and after each. A block that has converged repeats its last value."""
    rounds: Integers
    """How many it took."""


def synthesize(coefficients: Complex, length: int) -> Floats:
    """Sum the series (eq. 1)."""
    # numpy would add the zeros itself, but would then transform the rows one by one and not side by side.
    spectra = np.zeros((len(coefficients), length // 2 + 1), np.complex128)
    spectra[:, : coefficients.shape[1]] = coefficients
    return np.fft.irfft(spectra, length)


def fit_series(
    blocks: Floats, harmonics: int, norm: float, iterations: int, tolerance: float, progress: Progress = no_progress
) -> Fit:
    """Fit harmonics −(M−1) to M−1 to each row. Rounds stop when one gains less than ``tolerance`` of the objective."""
    if norm < 1:
        # Below 1 the problem is not convex, and the ℓ1 answer is the nearest convex one.
        coefficients = fit_series(blocks, harmonics, 1.0, iterations, tolerance, progress).coefficients
        smoothing = _FIRST_SMOOTHING_BELOW_L1 * (1 - norm)
    else:
        coefficients = np.fft.rfft(blocks)[:, :harmonics].copy()  # the ℓ2 answer (eq. 5)
        smoothing = _FIRST_SMOOTHING * _corner(norm) ** 2
    errors = blocks - synthesize(coefficients, blocks.shape[1])
    sizes = np.abs(errors)
    first_objectives = (sizes if norm == 1 else sizes**norm).sum(axis=1, keepdims=True)
    if norm == 2:
        return Fit(coefficients, first_objectives, np.zeros(len(blocks), np.int64))

    # The search is in units of the mean |e|, so that single precision can hold a signal of any size.
    units = sizes.mean(axis=1, keepdims=True)
    is_exact = units <= _EXACT_FIT_SHARE * np.abs(blocks).max(axis=1, keepdims=True)
    units[is_exact] = 1
    search = _Search(errors / units, ~is_exact[:, 0], harmonics, norm, tolerance)
    for number in range(iterations):
        if search.has_ended():
            break
        progress(number / iterations)
        search.take_round(max(smoothing * _SMOOTHING_DECAY**number, _LEAST_SMOOTHING))
    coefficients += np.fft.rfft(search.changes())[:, :harmonics] * units
    return Fit(coefficients, first_objectives * search.shares_of_first_objectives(), search.rounds)


def _corner(norm: float) -> float:
    """Tell how far |e|^p is from a parabola: 0 at p = 2, and 1 from p = 1 down."""
    return min(2 - norm, 1)


class _Search:
    """The rounds of several blocks. They work in place, since fresh memory would cost as much as the arithmetic."""

    def __init__(
        self, errors: Floats, is_open: NDArray[np.bool_], harmonics: int, norm: float, tolerance: float
    ) -> None:
        self._solver = choose_solver(errors.shape[1], harmonics, norm, tolerance)
        self._norm = norm
        self._tolerance = tolerance
        self._first_errors: Reals = errors.astype(self._solver.precision)
        self._last_errors = self._first_errors.copy()
        self._history = [self._measure(self._first_errors)]
        self.rounds = np.zeros(len(errors), np.int64)

        # These have a row for each block that has not converged.
        self._active = np.flatnonzero(is_open)
        self._errors = self._first_errors[is_open]
        self._objectives = self._history[0][is_open]
        self._predicted_signs = np.zeros_like(self._errors)
        self._scratch: Reals = np.empty((3, *self._errors.shape), self._solver.precision)

    def has_ended(self) -> bool:
        return not len(self._active)

    def changes(self) -> Floats:
        """Give what the rounds have added to each block's fit."""
        self._last_errors[self._active] = self._errors
        return np.subtract(self._first_errors, self._last_errors, dtype=np.float64)

    def shares_of_first_objectives(self) -> Floats:
        """Give each block's objective before the first round and after each, as shares of the first."""
        history = np.array(self._history, np.float64).T
        return np.divide(history, history[:, :1], out=np.ones(history.shape), where=history[:, :1] > 0)

    def take_round(self, smoothing: float) -> None:
        enough = (1 - self._tolerance) * self._objectives
        step = self._solver.solve(self._weigh(smoothing))
        self._predict_signs(step)
        self._descend(step, enough)

        self._history.append(self._history[-1].copy())
        self._history[-1][self._active] = self._objectives
        self.rounds[self._active] = len(self._history) - 1
        may_hide_gain = smoothing > _LEAST_SMOOTHING and _HIDDEN_GAIN * smoothing**2 > self._tolerance
        is_open = (self._objectives < enough) | may_hide_gain
        if np.count_nonzero(is_open) < len(is_open):
            self._keep(is_open)

    def _weigh(self, smoothing: float) -> Reals:
        """Give the weights (1 − u·sign(e))·|e|^(p−2), and the errors' pulls sign(e)·|e|^(p−1)."""
        weights, signs, sizes = self._scratch
        squared_epsilons = smoothing**2 * (self._objectives / sizes.shape[1]) ** (2 / self._norm)
        np.square(self._errors, out=sizes)
        sizes += squared_epsilons[:, None]
        np.sqrt(sizes, out=sizes)
        np.divide(self._errors, sizes, out=signs)
        np.multiply(self._predicted_signs, signs, out=weights)
        np.subtract(1, weights, out=weights)
        weights /= sizes
        if self._norm == 1:
            return self._scratch[:2]
        sizes **= self._norm - 1
        return self._scratch[:2] * sizes

    def _predict_signs(self, step: Reals) -> None:
        """Follow each sign to first order, as the fit takes this step."""
        weights, signs, _ = self._scratch
        predicted = np.multiply(weights, step, out=self._predicted_signs)
        np.subtract(signs, predicted, out=predicted)
        predicted.clip(-1.0, 1.0, out=predicted)
        predicted *= _SIGN_TRUST * _corner(self._norm)

    def _descend(self, step: Reals, enough: Reals) -> None:
        """Take a long step, or where that does not get below ``enough``, the best one, which may be none."""
        long_step = 1 + _OVER_RELAXATION * _corner(self._norm) ** 2
        errors = np.multiply(step, -long_step, out=self._scratch[0])
        errors += self._errors
        objectives = self._measure(errors, self._scratch[1])
        for block in (~(objectives < enough)).nonzero()[0]:
            multiples = np.array([0, long_step, *_SHORTER_STEPS], step.dtype)
            finite_step = np.where(np.isfinite(step[block]), step[block], 0)  # in case the solver broke down
            trials = self._errors[block] - multiples[:, None] * finite_step
            reached = self._measure(trials)
            errors[block] = trials[reached.argmin()]
            objectives[block] = reached.min()
        self._errors[:] = errors
        self._objectives = objectives

    def _measure(self, errors: Reals, scratch: Reals | None = None) -> Reals:
        """Give each row's objective Σ|e|^p (eq. 3)."""
        sizes = np.abs(errors, out=scratch)
        if self._norm != 1:
            sizes **= self._norm
        return sizes.sum(axis=1)

    def _keep(self, is_open: NDArray[np.bool_]) -> None:
        self._last_errors[self._active] = self._errors
        self._active = self._active[is_open]
        self._errors = self._errors[is_open]
        self._objectives = self._objectives[is_open]
        self._predicted_signs = self._predicted_signs[is_open]
        self._scratch = self._scratch[:, : len(self._active)]
