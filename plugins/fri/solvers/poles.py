"""Finding the poles uₖ of a sum of exponentials X[m] = Σ eₖ·uₖᵐ from consecutive values of it (§1.3.1, §1.4).

The poles are the roots of the annihilating filter (eq. 1.6). The thesis lays the values out as a Toeplitz matrix.
The Hankel matrix used here is the same with its columns in reverse order.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import kernel

from .eigen import eigenvalues, leading_eigenvectors

Complex = NDArray[np.complex128]

_LEAST_LENGTH_WITHOUT_LAST_ROW = 1e-12
"""A subspace can lie wholly in its last row, which must not end in a division by 0."""


def esprit(values: Complex, count: int) -> Complex:
    """Find ``count`` poles by ESPRIT with least squares (§1.4.2, algorithm 2)."""
    return joint_esprit(values, 1, square_row_count(len(values)), count)


@kernel("int64", nogil=False)
def square_row_count(length: int) -> int:
    """The height at which the Hankel matrix of so many values is square, or one row taller."""
    return length // 2 + 1


@kernel("complex128[::1], int64, int64, int64", fastmath=True, error_model="numpy")
def joint_esprit(values: Complex, lead_count: int, row_count: int, count: int) -> Complex:
    """Find ``count`` poles that leads have in common. ``values`` has as many for each lead, end to end.

    The leading singular vectors span the exponentials, and a shift by one row multiplies each exponential by its
    pole. So the poles are the eigenvalues of the matrix that makes that shift, H in eq. 1.21.
    """
    return eigenvalues(_shift_matrix(leading_eigenvectors(_hankel_gram(values, lead_count, row_count), count)))


@kernel("complex128[::1], int64, int64", fastmath={"contract", "reassoc"}, error_model="numpy")
def _hankel_gram(given: Complex, lead_count: int, rows: int) -> Complex:
    """H·Hᴴ for the leads' Hankel matrices side by side, scaled to the order of 1. Its eigenvectors are U (eq. 1.17)."""
    largest = 0.0
    for value in given:
        largest = max(largest, abs(value.real) + abs(value.imag))
    length = len(given) // lead_count
    columns = length - rows + 1
    values = np.zeros(length, np.complex128)
    gram = np.zeros((rows, rows), np.complex128)
    for lead in range(lead_count if largest else 0):
        for index in range(length):
            value = given[lead * length + index]
            values[index] = complex(value.real / largest, value.imag / largest)
        for lag in range(rows):
            # Down a diagonal, each entry gains one product and loses one.
            total = 0j
            for index in range(columns):
                total += values[index + lag] * values[index].conjugate()
            for row in range(rows - lag):
                gram[row + lag, row] += total
                if row + lag + 1 < rows:
                    total += values[row + lag + columns] * values[row + columns].conjugate()
                    total -= values[row + lag] * values[row].conjugate()
    for row in range(rows):
        for column in range(row + 1):
            gram[column, row] = gram[row, column].conjugate()
    return gram


@kernel(fastmath=True, error_model="numpy")
def _shift_matrix(vectors: Complex) -> Complex:
    """Solve eq. 1.21 by least squares. The rows of ``vectors`` are orthonormal, and span the exponentials."""
    count = len(vectors)
    last = vectors.shape[1] - 1
    shift = np.empty((count, count), np.complex128)
    for one in range(count):
        for other in range(count):
            total = 0j
            for index in range(last):
                total += vectors[one, index].conjugate() * vectors[other, index + 1]
            shift[one, other] = total
    # The vectors are orthonormal but for the missing last entry, so the Sherman–Morrison formula solves the
    # normal equations.
    denominator = 1.0
    for one in range(count):
        denominator -= vectors[one, last].real ** 2 + vectors[one, last].imag ** 2
    scale = 1 / max(denominator, _LEAST_LENGTH_WITHOUT_LAST_ROW)
    for other in range(count):
        projection = 0j
        for one in range(count):
            projection += vectors[one, last] * shift[one, other]
        for one in range(count):
            shift[one, other] += vectors[one, last].conjugate() * projection * scale
    return shift


def esprit_tls(values: Complex, count: int) -> Complex:
    """Find ``count`` poles by ESPRIT, with eq. 1.21 solved by total least squares."""
    gram = _hankel_gram(values, 1, square_row_count(len(values)))
    return total_least_squares_poles(leading_eigenvectors(gram, count).T)


def total_least_squares_poles(subspace: np.ndarray) -> Complex:
    """The poles of the exponentials that these columns span."""
    count = subspace.shape[1]
    right_vectors = np.linalg.svd(np.hstack([subspace[:-1], subspace[1:]])).Vh
    null_space = right_vectors[count:].conj().T
    shift = -np.linalg.lstsq(null_space[count:].T, null_space[:count].T)[0]
    return np.linalg.eigvals(shift).astype(np.complex128)


def annihilating_roots(values: Complex, count: int) -> Complex:
    """Find the roots of the filter of unit norm that comes nearest to annihilating the values (eq. 1.7)."""
    taps = np.linalg.svd(_hankel(values, count + 1)).Vh[-1].conj()
    return np.roots(taps[::-1]).astype(np.complex128)


def cadzow_denoise(
    values: Complex, count: int, iterations: int, threshold: float, check_cancelled: Callable[[], None]
) -> Complex:
    """Bring the values nearer to a sum of ``count`` exponentials (§1.4.1, algorithm 1)."""
    columns = (len(values) + 1) // 2
    if count >= columns:
        return values
    antidiagonal_of_entry = _hankel(np.arange(len(values)), columns).ravel()
    averaging_weights = 1 / np.bincount(antidiagonal_of_entry)[antidiagonal_of_entry]
    for _ in range(iterations):
        check_cancelled()
        left, singular, right = np.linalg.svd(_hankel(values, columns), full_matrices=False)
        if singular[count] <= threshold * singular[count - 1]:
            break
        low_rank = (left[:, :count] * singular[:count]) @ right[:count]  # step (a), eq. 1.17
        values = np.zeros(len(values), np.complex128)
        np.add.at(values, antidiagonal_of_entry, low_rank.ravel() * averaging_weights)  # step (b)
    return values


def _hankel(values: np.ndarray, columns: int) -> np.ndarray:
    return values[np.arange(len(values) - columns + 1)[:, None] + np.arange(columns)]
