"""The signal subspace of a real signal's Fourier coefficients, for ESPRIT.

It is spanned by the leading left singular vectors of the Hankel matrix of X[−M] … X[M]. Two things spare its SVD:

- X[−m] is the conjugate of X[m]. So those vectors are (v + i·Jv)/√2, where J reverses a vector and v is an eigenvector
  of the real symmetric matrix R[j, k] = Re X[j − k] − Im X[j + k − M], taken by falling size of its eigenvalue.
- Few are wanted, and they mostly stand well clear of the noise. Lanczos's iteration finds such vectors in a few steps.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, kernel

Complex = NDArray[np.complex128]

_SPARE_STEPS = 12
"""So many steps more than there are vectors to find will mostly do, unless the noise is strong."""
_STEP_GROWTH = 2.2
_MOST_STEPS_SHARE = 0.7
"""Of the matrix's size. Beyond it, finding all the eigenvectors is as quick."""
_RESIDUAL_TOLERANCE = 1e-10
"""Of the smallest eigenvalue that is wanted."""


def signal_subspaces(coefficients: Complex, count: int) -> Complex:
    """From a row of X[−M] … X[M] for each frame, give ``count`` orthonormal columns of M + 1 values for each."""
    size = coefficients.shape[1] // 2 + 1
    vectors = np.empty((len(coefficients), size, count))
    pending = np.arange(len(coefficients))
    steps = count + _SPARE_STEPS
    while len(pending) and steps <= _MOST_STEPS_SHARE * size:
        vectors[pending], has_converged = _iterated_eigenvectors(coefficients[pending], count, steps)
        pending = pending[~has_converged]
        steps = round(_STEP_GROWTH * steps)
    if len(pending):
        row, column = np.ogrid[:size, :size]
        left_over = coefficients[pending]
        matrices = left_over.real[:, row - column + size - 1] - left_over.imag[:, row + column]
        _, vectors[pending] = _leading_eigenpairs(matrices, count)
    return np.asarray((vectors + 1j * vectors[:, ::-1]) / np.sqrt(2))


def _leading_eigenpairs(matrices: Floats, count: int) -> tuple[Floats, Floats]:
    """Of each symmetric matrix, of which the lower half is read: the largest eigenvalues in size, and their vectors."""
    values, vectors = np.linalg.eigh(matrices)
    leading = np.argsort(-np.abs(values))[:, :count]
    return np.take_along_axis(values, leading, axis=1), np.take_along_axis(vectors, leading[:, None], axis=2)


def _iterated_eigenvectors(coefficients: Complex, count: int, steps: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Estimate the leading eigenvectors of each frame's R, and tell in which frames they are right to rounding."""
    size = coefficients.shape[1] // 2 + 1
    bases = np.empty((len(coefficients), steps + 1, size))
    bases[:, 0] = _start_vector(size)
    tridiagonals = np.zeros((len(coefficients), steps + 1, steps))
    _lanczos(coefficients.real.copy(), coefficients.imag.copy(), bases, tridiagonals)
    values, weights = _leading_eigenpairs(tridiagonals[:, :-1], count)
    residuals = tridiagonals[:, -1, -1] * np.abs(weights[:, -1]).max(axis=1)
    return bases[:, :-1].swapaxes(1, 2) @ weights, residuals <= _RESIDUAL_TOLERANCE * np.abs(values[:, -1])


@lru_cache(maxsize=1)
def _start_vector(size: int) -> Floats:
    """A random one has a part along every eigenvector."""
    vector = np.random.default_rng(0).normal(size=size)
    return vector / np.linalg.norm(vector)


@kernel("float64[:, ::1], float64[:, ::1], float64[:, :, ::1], float64[:, :, ::1]", fastmath=True)
def _lanczos(real_parts: Floats, imaginary_parts: Floats, bases: Floats, tridiagonals: Floats) -> None:
    """Extend each frame's first vector to an orthonormal basis, and fill in the lower half of R in that basis."""
    frame_count, vector_count, size = bases.shape
    for frame in range(frame_count):
        for step in range(vector_count - 1):
            latest = bases[frame, step]
            new = bases[frame, step + 1]
            for row in range(size):
                toeplitz_row = real_parts[frame, size - 1 - row :]
                hankel_row = imaginary_parts[frame, row:]
                total = 0.0
                for column in range(size):
                    total += (toeplitz_row[column] - hankel_row[column]) * latest[column]
                new[row] = total

            # In exact arithmetic only the last two vectors overlap it. A second pass, over all, takes out rounding.
            for first in (max(step - 1, 0), 0):
                for earlier in range(first, step + 1):
                    vector = bases[frame, earlier]
                    overlap = 0.0
                    for row in range(size):
                        overlap += vector[row] * new[row]
                    for row in range(size):
                        new[row] -= overlap * vector[row]
                    if earlier == step:
                        tridiagonals[frame, step, step] += overlap

            energy = 0.0
            for row in range(size):
                energy += new[row] * new[row]
            length = np.sqrt(energy)  # the channel's noise keeps it above 0
            tridiagonals[frame, step + 1, step] = length
            for row in range(size):
                new[row] /= length
