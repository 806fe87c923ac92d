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

from .normal_equations import Complex, choose_solver

# ε, as a share of the typical |e| that the round starts with.
_FIRST_SMOOTHING = 0.5
_FIRST_SMOOTHING_BELOW_L1 = 0.01  # that search starts at the ℓ1 answer, and much smoothing would lead away from it
_SMOOTHING_DECAY = 0.45
_LEAST_SMOOTHING = 1e-4

_SIGN_TRUST = 0.85
"""The largest |u|. At 1 a weight could vanish, and a sign that was predicted wrongly would throw the fit off."""
_OVER_RELAXATION = 0.5
"""At p = 1 a step is lengthened by this share, since the weights still hold it back."""
_SHORTER_STEPS = np.array([1.0, 0.5, 0.2, 0.05])
"""The multiples of a step that are tried before a block is taken to have converged."""
_EXACT_FIT_SHARE = 1e-12
"""A block is fitted exactly once its typical |e| is below this share of its largest sample."""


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
    return np.fft.irfft(coefficients, length)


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
    length = blocks.shape[1]
    search = _Search(blocks - synthesize(coefficients, length), norm)
    history = [search.objectives]
    rounds = np.zeros(len(blocks), np.int64)
    if norm == 2:
        return Fit(coefficients, search.objectives[:, None], rounds)

    solve = choose_solver(length, harmonics, norm)
    exact_objectives = length * (_EXACT_FIT_SHARE * np.abs(blocks).max(axis=1)) ** norm
    active = np.arange(len(blocks))
    unconverged = search.objectives > exact_objectives
    for number in range(iterations):
        if not unconverged.all():
            active = active[unconverged]
            if not len(active):
                break
            search.keep(unconverged)
        progress(number / iterations)
        enough = (1 - tolerance) * search.objectives
        step = solve(*search.weigh(max(smoothing, _LEAST_SMOOTHING)))
        coefficients[active] += search.descend(step, enough)
        history.append(history[-1].copy())
        history[-1][active] = search.objectives
        rounds[active] = number + 1
        unconverged = (search.objectives < enough) & (search.objectives > exact_objectives[active])
        smoothing *= _SMOOTHING_DECAY
    return Fit(coefficients, np.array(history).T, rounds)


def _corner(norm: float) -> float:
    """Tell how far |e|^p is from a parabola: 0 at p = 2, and 1 from p = 1 down."""
    return min(2 - norm, 1)


class _Search:
    """The blocks that have not converged. All is done in place: fresh memory would cost as much as the arithmetic."""

    def __init__(self, errors: Floats, norm: float) -> None:
        self._norm = norm
        self._errors = errors
        self._predicted_signs = np.zeros(errors.shape)
        self._samples = np.empty((3, *errors.shape))
        self._spectra = np.empty((2, len(errors), errors.shape[1] // 2 + 1), np.complex128)
        self.objectives = self._objectives(errors, self._samples[0])

    def keep(self, blocks: NDArray[np.bool_]) -> None:
        self.objectives = self.objectives[blocks]
        self._errors = self._errors[blocks]
        self._predicted_signs = self._predicted_signs[blocks]
        self._samples = self._samples[:, : len(self.objectives)]
        self._spectra = self._spectra[:, : len(self.objectives)]

    def weigh(self, smoothing: float) -> Complex:
        """Give the rfft of the weights (1 − u·sign(e))·|e|^(p−2), and that of the errors' pulls sign(e)·|e|^(p−1)."""
        weights, signs, sizes = self._samples
        epsilons = smoothing * (self.objectives / sizes.shape[1]) ** (1 / self._norm)
        np.square(self._errors, out=sizes)
        sizes += np.square(epsilons)[:, None]
        np.sqrt(sizes, out=sizes)
        np.divide(self._errors, sizes, out=signs)
        np.multiply(self._predicted_signs, signs, out=weights)
        np.subtract(1, weights, out=weights)
        weights /= sizes
        if self._norm == 1:
            return np.fft.rfft(self._samples[:2], out=self._spectra)
        sizes **= self._norm - 1
        return np.fft.rfft(self._samples[:2] * sizes, out=self._spectra)

    def descend(self, step: Complex, enough: Floats) -> Complex:
        """Take a long step, or where that does not get below ``enough``, the best one. Return what was taken."""
        change = self._synthesize(step)
        self._predict_signs(change)
        long_step = 1 + _OVER_RELAXATION * _corner(self._norm) ** 2
        scratch = self._samples[0]
        self._errors -= np.multiply(change, long_step, out=scratch)
        before = self.objectives
        self.objectives = self._objectives(self._errors, scratch)
        taken = long_step * step
        for block in np.nonzero(~(self.objectives < enough))[0]:
            trials = self._errors[block] + (long_step - _SHORTER_STEPS[:, None]) * change[block]
            multiples = [0.0, long_step, *_SHORTER_STEPS]
            reached = [before[block], self.objectives[block], *self._objectives(trials, trials)]
            best = np.argmin(reached)
            self._errors[block] += (long_step - multiples[best]) * change[block]
            self.objectives[block] = reached[best]
            taken[block] = multiples[best] * step[block]
        return taken

    def _synthesize(self, step: Complex) -> Floats:
        # numpy would add the zeros itself, but would then transform the rows one by one and not side by side.
        spectra = self._spectra[0]
        spectra[:, : step.shape[1]] = step
        spectra[:, step.shape[1] :] = 0
        return np.fft.irfft(spectra, self._errors.shape[1], out=self._samples[2])

    def _predict_signs(self, change: Floats) -> None:
        """Follow each sign to first order, as the fit changes by this much."""
        weights, signs, _ = self._samples
        predicted = np.multiply(weights, change, out=self._predicted_signs)
        np.subtract(signs, predicted, out=predicted)
        predicted.clip(-1.0, 1.0, out=predicted)
        predicted *= _SIGN_TRUST * _corner(self._norm)

    def _objectives(self, errors: Floats, scratch: Floats) -> Floats:
        """Σ|e|^p (eq. 3)."""
        sizes = np.abs(errors, out=scratch)
        if self._norm != 1:
            sizes **= self._norm
        return sizes.sum(axis=1)
