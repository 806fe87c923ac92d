"""Finding the poles that several sums of exponentials have in common. ``bands`` has a row of harmonics for each.

The solvers are those of one lead (§1.3.1, §1.4), with the leads' Hankel matrices side by side. Every column of every
one of them is a sum of the same exponentials.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..one_lead.recovery import RecoverySettings
from ..solvers.eigen import leading_eigenvectors
from ..solvers.poles import Complex, joint_esprit, total_least_squares_poles

_HANKEL_ROWS_SHARE = 2 / 3
"""Several leads give columns to spare, so the matrix can be taller than one lead's square one, and resolve more."""
_OFF_THE_MIRROR_RADIANS = 0.01
"""A pulse exactly on the mirror could not be moved off it by refinement, as the error has no slope there."""


def find_poles(
    bands: np.ndarray, count: int, settings: RecoverySettings, check_cancelled: Callable[[], None]
) -> Complex:
    """Find ``count`` poles. Real bands are those of mirrored segments, where each pole has its conjugate beside it."""
    if np.iscomplexobj(bands):
        return _solve(bands, count, settings, check_cancelled)
    poles = _solve(bands, 2 * count, settings, check_cancelled)
    paired = poles[poles.imag < 0]
    # A real pole is a pulse on the mirror, which is its own image. The narrowest of them make up the number.
    real = poles[poles.imag == 0]
    on_mirror = real[np.argsort(-np.abs(real))][: count - len(paired)]
    return np.concatenate([paired, on_mirror * np.exp(-1j * _OFF_THE_MIRROR_RADIANS * np.sign(on_mirror.real))])


def _solve(bands: np.ndarray, count: int, settings: RecoverySettings, check_cancelled: Callable[[], None]) -> Complex:
    if settings.solver == "cadzow":
        bands = _cadzow_denoise(bands, count, settings, check_cancelled)
    if settings.solver in ("cadzow", "annihilating"):
        _, vectors = _left_singular_pairs(bands, count + 1)
        return np.roots(vectors[::-1, -1].conj()).astype(np.complex128)  # eq. 1.7
    row_count = _row_count(bands, count)
    if settings.solver == "esprit" and np.iscomplexobj(bands):
        return joint_esprit(bands.ravel(), len(bands), row_count, count)
    gram = _hankel_gram(bands, row_count)
    if np.iscomplexobj(gram):
        subspace = leading_eigenvectors(gram, count).T
    else:
        subspace = np.linalg.eigh(gram)[1][:, : -count - 1 : -1]
    if settings.solver == "esprit_tls":
        return total_least_squares_poles(subspace)
    shift = np.linalg.lstsq(subspace[:-1], subspace[1:])[0]  # eq. 1.21
    return np.linalg.eigvals(shift).astype(np.complex128)


def _row_count(bands: np.ndarray, count: int) -> int:
    """The Hankel matrices' height. It exceeds ``count``, and leaves them at least ``count`` columns together."""
    lead_count, length = bands.shape
    share = _HANKEL_ROWS_SHARE if lead_count > 1 else 1 / 2
    return max(min(int(share * length) + 1, length + 1 - -(-count // lead_count)), count + 1)


def _left_singular_pairs(bands: np.ndarray, row_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The squared singular values and U of eq. 1.17, strongest first, from the eigenvectors of H·Hᴴ."""
    squares, vectors = np.linalg.eigh(_hankel_gram(bands, row_count))
    return squares[::-1], vectors[:, ::-1]


def _hankel_gram(bands: np.ndarray, row_count: int) -> np.ndarray:
    """H·Hᴴ, for the bands' Hankel matrices side by side."""
    columns = sliding_window_view(bands, row_count, axis=1).copy().reshape(-1, row_count)
    gram: np.ndarray = columns.T @ columns.conj()
    return gram


def _cadzow_denoise(
    bands: np.ndarray, count: int, settings: RecoverySettings, check_cancelled: Callable[[], None]
) -> np.ndarray:
    """Bring the bands nearer to sums of the same ``count`` exponentials (§1.4.1, algorithm 1)."""
    row_count = _row_count(bands, count)
    column_count = bands.shape[1] - row_count + 1
    entries_on_antidiagonals = np.convolve(np.ones(row_count), np.ones(column_count))
    for _ in range(settings.cadzow_iterations):
        check_cancelled()
        squares, vectors = _left_singular_pairs(bands, row_count)
        if squares[count] <= settings.cadzow_threshold**2 * squares[count - 1]:
            break
        subspace = vectors[:, :count]
        low_rank = sliding_window_view(bands, row_count, axis=1) @ subspace.conj() @ subspace.T  # step (a)
        sums = np.zeros_like(bands)
        for column in range(column_count):
            sums[:, column : column + row_count] += low_rank[:, column]
        bands = sums / entries_on_antidiagonals  # step (b)
    return bands
