"""The weighted least squares of one round: ΦᴴWΦ·step = Φᴴ·pulls, where Φ has a harmonic in each column.

ΦᴴWΦ is Toeplitz, with the weights' DFT as entries, so Φ is never formed. Both solvers take a row for each block, and
give the step scaled as numpy's rfft. Neither compiles anything, and the one that the defaults use needs only numpy,
because the window's first result waits for it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats

Complex = NDArray[np.complex128]
StepSolver = Callable[[Complex, Complex], Complex]
"""Takes the rfft of the weights and that of the pulls."""

_FEWEST_SAMPLES_PER_HARMONIC = 20
"""With fewer, single samples rule the matrix, and conjugate gradients take dozens of iterations instead of three."""
_MOST_HARMONICS = 256
"""Conjugate gradients keep two matrices, of 2 MB each at this size."""
_RESIDUAL_SHARE = 0.04
"""Conjugate gradients stop at this share of the squared residual. The next round makes up for what is left."""


def choose_solver(length: int, harmonics: int, norm: float) -> StepSolver:
    """Below p = 1 the weights span too many decades for conjugate gradients."""
    if norm >= 1 and harmonics <= min(length / _FEWEST_SAMPLES_PER_HARMONIC, _MOST_HARMONICS):
        return _ConjugateGradients(length, harmonics).solve
    return partial(_solve_by_levinson, length, harmonics)


def _solve_by_levinson(length: int, harmonics: int, weight_spectra: Complex, pull_spectra: Complex) -> Complex:
    from scipy.linalg import solve_toeplitz

    unknowns = 2 * harmonics - 1
    if unknowns > weight_spectra.shape[1]:
        weight_spectra = np.hstack([weight_spectra, weight_spectra[:, (length - 1) // 2 : 0 : -1].conj()])
    columns = weight_spectra[:, :unknowns]
    rights = np.hstack([pull_spectra[:, harmonics - 1 : 0 : -1].conj(), pull_spectra[:, :harmonics]])
    steps = np.zeros_like(rights)
    for step, column, right in zip(steps, columns, rights, strict=True):
        with suppress(np.linalg.LinAlgError):  # singular to working precision: no step, which ends this block's rounds
            step[:] = solve_toeplitz(column, right, check_finite=False)
    steps[~np.isfinite(steps).all(axis=1)] = 0
    return steps[:, harmonics - 1 :] * length


class _ConjugateGradients:
    """Solves roughly, for the step's values at 2M−1 evenly spaced knots, which fix it as its coefficients do.

    A knot answers mostly to the weights near it, so in these unknowns the matrix is nearly diagonal. It depends only
    on the weights' lowest 2M−1 harmonics, so its sums are exact when taken over the knots and their midpoints alone.
    """

    def __init__(self, length: int, harmonics: int) -> None:
        self._length = length
        self._harmonics = harmonics
        self._knot_count = 2 * harmonics - 1
        # Dirichlet's kernel: the series that is 1 at the first knot and 0 at the others, at each midpoint.
        kernel = 2 * np.fft.irfft(np.ones(harmonics), 2 * self._knot_count)[1::2]
        shifted_kernels = np.lib.stride_tricks.sliding_window_view(np.tile(kernel, 2), self._knot_count)
        self._to_midpoints = shifted_kernels[:0:-1].copy()
        self._squares = self._to_midpoints**2

    def solve(self, weight_spectra: Complex, pull_spectra: Complex) -> Complex:
        to_midpoints = self._to_midpoints
        low_spectra = np.zeros((2, len(weight_spectra), self._knot_count + 1), np.complex128)
        low_spectra[0, :, :-1] = weight_spectra[:, : self._knot_count]
        low_spectra[1, :, : self._harmonics] = pull_spectra[:, : self._harmonics]
        weights, pulls = np.fft.irfft(low_spectra)  # at each knot, and then at the midpoint after it
        knot_weights = weights[:, ::2].copy()
        midpoint_weights = weights[:, 1::2].copy()

        def times_matrix(values: Floats) -> Floats:
            # Row by row: one product of matrices would round a block's sums differently in each batch.
            at_midpoints = np.vecmat(values, to_midpoints)
            return knot_weights * values + np.matvec(to_midpoints, midpoint_weights * at_midpoints)

        diagonal = knot_weights + np.matvec(self._squares, midpoint_weights)
        # The weights are spread over twice as many points as there are knots.
        at_knots = _conjugate_gradients(times_matrix, diagonal, 2 * pulls[:, ::2])
        return np.fft.rfft(at_knots) * (self._length / self._knot_count)


def _conjugate_gradients(times_matrix: Callable[[Floats], Floats], diagonal: Floats, right: Floats) -> Floats:
    """The textbook method with Jacobi's preconditioner. Each row stops on its own, whatever the others need."""
    solution = np.zeros(right.shape)
    residual = right
    direction = residual / diagonal
    size = np.vecdot(residual, direction)
    small_enough = _RESIDUAL_SHARE * size
    is_open = size > 0
    for _ in range(right.shape[1]):
        product = times_matrix(direction)
        distance = _ratio(size, np.vecdot(direction, product), is_open)
        solution += distance * direction
        residual = residual - distance * product
        scaled = residual / diagonal
        new_size = np.vecdot(residual, scaled)
        is_open = new_size > small_enough
        if not np.count_nonzero(is_open):
            break
        direction = scaled + _ratio(new_size, size, is_open) * direction
        size = new_size
    return solution


def _ratio(numerators: Floats, denominators: Floats, is_open: NDArray[np.bool_]) -> Floats:
    """Give a column of them. It is 0 for a row that has stopped, which therefore stays as it is."""
    return np.divide(numerators, denominators, out=np.zeros(numerators.shape), where=is_open)[:, None]
