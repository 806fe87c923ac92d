"""Finding the poles uₖ of a sum of exponentials Σ eₖ·uₖᵐ from consecutive values of it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import kernel

Complex = NDArray[np.complex128]


# These two are compiled because numpy keeps the GIL for small matrices, so a second core would stand idle.
@kernel("complex128[::1]", fastmath=True)
def _singular_vectors(values: Complex) -> Complex:
    """Of the values' Hankel matrix H, strongest first, as the eigenvectors of H·Hᴴ."""
    rows = len(values) // 2 + 1
    columns = len(values) - rows + 1
    gram = np.zeros((rows, rows), np.complex128)
    for lag in range(rows):
        # Down a diagonal, each entry gains one product and loses one.
        total = 0j
        for index in range(columns):
            total += values[index + lag] * np.conj(values[index])
        for row in range(rows - lag):
            gram[row + lag, row], gram[row, row + lag] = total, np.conj(total)
            if row + lag + 1 < rows:
                total += values[row + lag + columns] * np.conj(values[row + columns])
                total -= values[row + lag] * np.conj(values[row])
    return np.linalg.eigh(gram)[1][:, ::-1].copy()


@kernel("complex128[::1], int64", fastmath=True)
def esprit(values: Complex, count: int) -> Complex:
    """The leading singular vectors span the exponentials, and a shift by one row multiplies each by its pole."""
    subspace = _singular_vectors(values)
    shift, last = np.zeros((count, count), np.complex128), subspace[-1]
    for row in range(len(subspace) - 1):
        for one in range(count):
            for other in range(count):
                shift[one, other] += np.conj(subspace[row, one]) * subspace[row + 1, other]
    # The columns are orthonormal but for the missing last row, so the normal equations have a closed form.
    missing = 1.0
    for one in range(count):
        missing -= abs(last[one]) ** 2
    for other in range(count):
        along = 0j
        for one in range(count):
            along += last[one] * shift[one, other]
        for one in range(count):
            shift[one, other] += np.conj(last[one]) * along / max(missing, 1e-12)
    return np.linalg.eigvals(shift).astype(np.complex128)


def esprit_tls(values: Complex, count: int) -> Complex:
    """The same, with the shift fitted by total least squares."""
    subspace = _singular_vectors(values)[:, :count]
    null = np.linalg.svd(np.hstack([subspace[:-1], subspace[1:]]))[2][count:].conj().T
    return np.linalg.eigvals(-np.linalg.lstsq(null[count:].T, null[:count].T)[0]).astype(np.complex128)


def annihilating(values: Complex, count: int) -> Complex:
    """The roots of the filter that comes nearest to cancelling the values."""
    taps = np.linalg.svd(_hankel(values, count + 1))[2][-1].conj()
    return np.roots(taps[::-1]).astype(np.complex128)


def cadzow(values: Complex, count: int, iterations: int, threshold: float, pause: Callable[[], None]) -> Complex:
    """The annihilating filter, after the matrix has been made low in rank and Hankel by turns."""
    columns = (len(values) + 1) // 2
    diagonal = _hankel(np.arange(len(values)), columns).ravel()
    shares = 1 / np.bincount(diagonal)[diagonal]
    for _ in range(iterations if count < columns else 0):
        pause()
        left, singular, right = np.linalg.svd(_hankel(values, columns), full_matrices=False)
        if singular[count] <= threshold * singular[count - 1]:
            break
        values = np.zeros(len(values), np.complex128)
        np.add.at(values, diagonal, ((left[:, :count] * singular[:count]) @ right[:count]).ravel() * shares)
    return annihilating(values, count)


def _hankel(values: np.ndarray, columns: int) -> np.ndarray:
    return values[np.arange(len(values) - columns + 1)[:, None] + np.arange(columns)]
