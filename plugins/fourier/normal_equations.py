"""The weighted least squares of one round: ΦᴴWΦ·step = Φᴴ·pulls, where Φ has a harmonic in each column.

There is a rough solver for where that is enough, and an exact one. Neither compiles anything, and the rough one, which
the defaults use from 160 Hz up, needs only numpy, because the window's first result waits for it.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .nodes import Nodes, Singles

Reals = NDArray[np.floating[Any]]
"""In the precision that the solver asks for."""

# The limits of the rough solver.
_FEWEST_SAMPLES_PER_HARMONIC = 20  # with fewer, single samples rule the matrix, and it takes dozens of iterations
_MOST_HARMONICS = 160  # its matrices grow with the square
_LEAST_TOLERANCE = 1e-5  # single precision cannot measure a much smaller gain

_RESIDUAL_SHARE = 0.04
"""Conjugate gradients stop at this share of the squared residual. The next round makes up for what is left."""
_TINY = np.finfo(np.float32).tiny


def choose_solver(length: int, harmonics: int, norm: float, tolerance: float) -> "ExactSolver | RoughSolver":
    """Below p = 1 the weights span too many decades for the rough solver."""
    has_few_harmonics = harmonics <= min(length / _FEWEST_SAMPLES_PER_HARMONIC, _MOST_HARMONICS)
    if has_few_harmonics and norm >= 1 and tolerance >= _LEAST_TOLERANCE:
        return RoughSolver(length, harmonics)
    return ExactSolver(harmonics)


class ExactSolver:
    """ΦᴴWΦ is Toeplitz, with the weights' DFT as entries, so a step costs three FFTs and one Levinson recursion."""

    precision = np.float64

    def __init__(self, harmonics: int) -> None:
        self._harmonics = harmonics

    def solve(self, weights_and_pulls: Reals) -> Reals:
        """Give each block's step at every sample."""
        from scipy.linalg import solve_toeplitz

        length = weights_and_pulls.shape[-1]
        harmonics = self._harmonics
        unknowns = 2 * harmonics - 1
        columns, pulls = np.fft.rfft(weights_and_pulls)
        if unknowns > columns.shape[1]:
            columns = np.hstack([columns, columns[:, (length - 1) // 2 : 0 : -1].conj()])
        rights = np.hstack([pulls[:, harmonics - 1 : 0 : -1].conj(), pulls[:, :harmonics]])
        steps = np.zeros_like(pulls)
        for step, column, right in zip(steps, columns[:, :unknowns], rights, strict=True):
            with suppress(np.linalg.LinAlgError):  # singular to working precision: no step, which ends its rounds
                step[:harmonics] = solve_toeplitz(column, right, check_finite=False)[harmonics - 1 :]
        return np.fft.irfft(steps, length, norm="forward")


class RoughSolver:
    """Conjugate gradients, for the step's values at 2M−1 evenly spaced knots, which fix it as its coefficients do.

    A knot answers mostly to the weights near it, so in these unknowns the matrix is nearly diagonal, and about three
    iterations are enough. Its sums are taken over the nodes, not the samples.
    """

    precision = np.float32

    def __init__(self, length: int, harmonics: int) -> None:
        self._nodes = Nodes(length, harmonics)
        self._basis = _dirichlet_kernels(2 * harmonics - 1, self._nodes.places / length)
        self._squared_basis = np.square(self._basis)

    def solve(self, weights_and_pulls: Reals) -> Reals:
        """Give each block's step at every sample."""
        # A lone block loses its axis, so that its sums are scalars. They round the same, in a tenth of the time.
        weights, pulls = self._nodes.share_out(weights_and_pulls).squeeze()
        return self._nodes.interpolate(self._step_at_nodes(weights, pulls))

    def _step_at_nodes(self, weights: Singles, pulls: Singles) -> Singles:
        """The textbook method with Jacobi's preconditioner. Each block stops on its own, whatever the others need."""
        basis = self._basis
        diagonal = np.matvec(self._squared_basis, weights)
        residual = np.matvec(basis, pulls)
        direction = residual / diagonal
        size = _dot(residual, direction)
        small_enough = _RESIDUAL_SHARE * size
        step = np.zeros(pulls.shape, np.float32)
        for _ in range(len(basis)):
            at_nodes = np.vecmat(direction, basis)
            product = np.matvec(basis, weights * at_nodes)
            distance = size / (_dot(direction, product) + _TINY)
            step += distance * at_nodes
            residual -= distance * product
            scaled = residual / diagonal
            new_size = _dot(residual, scaled)
            new_size *= new_size > small_enough  # a block with size 0 moves no further
            if not np.count_nonzero(new_size):
                break
            direction = scaled + new_size / (size + _TINY) * direction
            size = new_size
        return step


def _dot(left: Singles, right: Singles) -> Any:
    """Give a column for several blocks, and a scalar for a lone one."""
    products = np.vecdot(left, right)
    return products[:, None] if left.ndim > 1 else products


def _dirichlet_kernels(knot_count: int, turns: NDArray[np.float64]) -> Singles:
    """Give a row for each knot: the series that is 1 there and 0 at the others, at these shares of the period.

    With n knots that is sin(n·x) / (n·sin x), where x is π times the share from the knot. The sines are expanded, so
    that none is taken for each entry.
    """
    angles = np.pi * turns
    knots = np.arange(knot_count)
    knot_angles = np.pi * knots / knot_count
    of_knots = np.array([np.cos(knot_angles), -np.sin(knot_angles)]) * (knot_count * (-1.0) ** knots)
    denominators = (of_knots.T @ np.array([np.sin(angles), np.cos(angles)])).astype(np.float32)
    return np.divide(np.sin(knot_count * angles).astype(np.float32), denominators, out=denominators)
