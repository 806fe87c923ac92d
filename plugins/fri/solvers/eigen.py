"""The two eigenvalue problems of ESPRIT, for matrices so small that LAPACK takes several times as long.

Both are solved by the implicitly shifted QR algorithm. Lanczos's method first reduces the Hermitian one to the part
that holds its largest eigenvalues.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, kernel

from .padding import padded_length

Complex = NDArray[np.complex128]

_ROUNDING = 2.0**-52
_MOST_SWEEPS = 60
"""An eigenvalue takes two or three QR sweeps. The bound ends the search in a matrix that is not finite."""
_SWEEPS_BEFORE_ODD_SHIFT = 10
"""Wilkinson's shift makes no progress on a few matrices, such as a cyclic permutation. Any other shift frees it."""
_ODD_SHIFT_SHARE = 0.6 + 0.4j
_RESIDUAL_SHARE = 1e-6
"""An eigenvector v is found when ‖A·v − λ·v‖ is less than this share of the smallest eigenvalue that is wanted."""
_SPARE_LANCZOS_STEPS = 4
"""Twice as many steps as eigenvectors, and these, are enough for most heartbeats."""
_LEAST_SHARE_LEFT = 0.5
"""If orthogonalising leaves less of a vector's length than this, it is repeated to remove its own rounding errors."""
_MOST_ORTHOGONALISATIONS = 3
"""A vector that still shrinks after these holds nothing new."""
_VECTORS_A_PASS = 4
"""A sum of vectors is read and written once for so many of them. It must divide every padded length."""


@kernel("complex128[:, ::1], int64", fastmath=True, error_model="numpy")
def leading_eigenvectors(matrix: Complex, count: int) -> Complex:
    """A row for each of the ``count`` strongest eigenvectors of a positive semidefinite matrix, strongest first.

    In Lanczos's ``basis`` the matrix is real and tridiagonal. The basis grows until mixtures of it are those vectors.
    Meanwhile a vector is a row of real parts and a row of imaginary ones, which is quicker than complex numbers.
    """
    size = len(matrix)
    padded = padded_length(size)
    columns = np.zeros((padded, 2, padded))
    for column in range(size):
        for row in range(size):
            columns[column, 0, row] = matrix[row, column].real
            columns[column, 1, row] = matrix[row, column].imag
    basis = np.zeros((padded, 2, padded))
    newest = np.zeros((2, padded))
    weights = np.zeros((2, padded))
    diagonal = np.empty(size)
    beside = np.empty(size)
    done = 0
    steps = min(2 * count + _SPARE_LANCZOS_STEPS, size)
    while True:
        for step in range(done, steps):
            if not step or not beside[step - 1]:
                _fill_chirp(newest, size, step)
                _orthonormalise(newest, basis, step, weights)
            for part in range(2):
                for index in range(padded):
                    basis[step, part, index] = newest[part, index]
                    newest[part, index] = 0.0
            _add_multiples(newest, columns, basis[step], size)
            diagonal[step] = _take_out_last_two(newest, basis, step, beside[step - 1] if step else 0.0)
            beside[step] = _orthonormalise(newest, basis, step + 1, weights) if step + 1 < size else 0.0
        done = steps
        values, mixtures = _tridiagonal_eigenpairs(diagonal, beside, steps)
        residual = 0.0
        for vector in range(count):
            residual = max(residual, beside[steps - 1] * abs(mixtures[vector, steps - 1]))
        if steps == size or residual <= _RESIDUAL_SHARE * values[count - 1]:
            break
        steps = min(steps + steps // 4, size)

    vectors = np.zeros((count, size), np.complex128)
    for vector in range(count):
        for step in range(steps):
            share = mixtures[vector, step]
            for index in range(size):
                vectors[vector, index] += complex(share * basis[step, 0, index], share * basis[step, 1, index])
    return vectors


@kernel(fastmath=True)
def _add_multiples(total: Floats, vectors: Floats, weights: Floats, count: int) -> None:
    """Add the first ``count`` vectors, each times its complex weight. Any later ones must be 0."""
    for number in range((count + _VECTORS_A_PASS - 1) // _VECTORS_A_PASS):
        for index in range(total.shape[1]):
            real = total[0, index]
            imaginary = total[1, index]
            for offset in range(_VECTORS_A_PASS):
                row = number * _VECTORS_A_PASS + offset
                real += weights[0, row] * vectors[row, 0, index] - weights[1, row] * vectors[row, 1, index]
                imaginary += weights[0, row] * vectors[row, 1, index] + weights[1, row] * vectors[row, 0, index]
            total[0, index] = real
            total[1, index] = imaginary


@kernel(fastmath=True)
def _take_out_last_two(product: Floats, basis: Floats, last: int, beside: float) -> float:
    """Lanczos's recurrence: but for rounding, A·v has nothing along earlier vectors than these. Gives vᴴ·A·v."""
    quotient = 0.0
    for index in range(product.shape[1]):
        quotient += basis[last, 0, index] * product[0, index] + basis[last, 1, index] * product[1, index]
    before = max(last - 1, 0)
    for part in range(2):
        for index in range(product.shape[1]):
            product[part, index] -= quotient * basis[last, part, index] + beside * basis[before, part, index]
    return quotient


@kernel()
def _fill_chirp(vector: Floats, size: int, step: int) -> None:
    """Begin a sequence of Lanczos vectors with a chirp, which has some of every exponential in it."""
    for index in range(size):
        phase = (step + 1.0) * index * index
        vector[0, index] = math.cos(phase)
        vector[1, index] = math.sin(phase)


@kernel(fastmath=True, error_model="numpy")
def _orthonormalise(vector: Floats, basis: Floats, count: int, weights: Floats) -> float:
    """Take the basis so far out of a vector, and scale it to the length 1. Gives the length that was left, maybe 0."""
    length = 1.0
    for _ in range(_MOST_ORTHOGONALISATIONS):
        removed = 0.0
        for row in range(count):
            real = 0.0
            imaginary = 0.0
            for index in range(vector.shape[1]):
                real += basis[row, 0, index] * vector[0, index] + basis[row, 1, index] * vector[1, index]
                imaginary += basis[row, 0, index] * vector[1, index] - basis[row, 1, index] * vector[0, index]
            weights[0, row] = -real
            weights[1, row] = -imaginary
            removed += real**2 + imaginary**2
        _add_multiples(vector, basis, weights, count)
        left = 0.0
        for index in range(vector.shape[1]):
            left += vector[0, index] ** 2 + vector[1, index] ** 2
        if not left:
            break
        length *= math.sqrt(left)
        scale = 1 / math.sqrt(left)
        for index in range(vector.shape[1]):
            vector[0, index] *= scale
            vector[1, index] *= scale
        if left > _LEAST_SHARE_LEFT**2 * removed:
            return length
    return 0.0


@kernel(fastmath=True, error_model="numpy")
def _tridiagonal_eigenpairs(diagonal: Floats, off_diagonal: Floats, size: int) -> tuple[Floats, Floats]:
    """The eigenvalues of a real symmetric tridiagonal matrix, largest first, and a row for each one's vector."""
    values = np.empty(size)
    beside = np.empty(size)
    vectors = np.zeros((size, size))
    for index in range(size):
        values[index] = diagonal[index]
        beside[index] = off_diagonal[index]
        vectors[index, index] = 1.0

    for last in range(size - 1, 0, -1):
        for _ in range(_MOST_SWEEPS):
            first = last
            while first and abs(beside[first - 1]) > _ROUNDING * (abs(values[first - 1]) + abs(values[first])):
                first -= 1
            if first == last:
                break
            _tridiagonal_sweep(values, beside, vectors, first, last)

    for place in range(size):
        largest = place
        for later in range(place + 1, size):
            if values[later] > values[largest]:
                largest = later
        values[place], values[largest] = values[largest], values[place]
        for index in range(size):
            vectors[place, index], vectors[largest, index] = vectors[largest, index], vectors[place, index]
    return values, vectors


@kernel(fastmath=True, error_model="numpy")
def _tridiagonal_sweep(values: Floats, beside: Floats, vectors: Floats, first: int, last: int) -> None:
    """One QR step with Wilkinson's shift: a rotation makes a bulge, and more of them chase it down the diagonal."""
    half_gap = (values[last - 1] - values[last]) / 2
    corner = beside[last - 1] ** 2
    shift = values[last] - corner / (half_gap + math.copysign(math.sqrt(half_gap**2 + corner), half_gap))
    kept = values[first] - shift
    bulge = beside[first]
    for row in range(first, last):
        length = math.sqrt(kept**2 + bulge**2)
        if not length:
            return
        cosine = kept / length
        sine = bulge / length
        if row > first:
            beside[row - 1] = length
        turned = sine * (values[row + 1] - values[row]) + 2 * cosine * beside[row]
        values[row] += sine * turned
        values[row + 1] -= sine * turned
        kept = cosine * turned - beside[row]
        beside[row] = kept
        if row + 1 < last:
            bulge = sine * beside[row + 1]
            beside[row + 1] *= cosine
        for index in range(len(vectors)):
            upper = vectors[row, index]
            lower = vectors[row + 1, index]
            vectors[row, index] = cosine * upper + sine * lower
            vectors[row + 1, index] = cosine * lower - sine * upper


@kernel("complex128[:, ::1]", error_model="numpy")
def eigenvalues(matrix: Complex) -> Complex:
    """The eigenvalues of any square matrix, in no order. The matrix is overwritten."""
    size = len(matrix)
    # Make it a Hessenberg matrix, which has only zeros below its subdiagonal.
    for column in range(size - 2):
        for row in range(size - 2, column, -1):
            _rotate(matrix, row, matrix[row, column], matrix[row + 1, column], column, size - 1, 0, size - 1)

    values = np.empty(size, np.complex128)
    for last in range(size - 1, -1, -1):
        for sweep in range(1, _MOST_SWEEPS):
            first = last
            while first and not _is_split(matrix, first):
                first -= 1
            if first == last:
                break
            if first:
                matrix[first, first - 1] = 0
            shift = _wilkinson_shift(matrix, last)
            if sweep % _SWEEPS_BEFORE_ODD_SHIFT == 0:
                shift += _ODD_SHIFT_SHARE * matrix[last, last - 1]
            for row in range(first, last):
                column = max(row - 1, first)
                kept = matrix[row, column] - shift if row == first else matrix[row, column]
                _rotate(matrix, row, kept, matrix[row + 1, column], column, last, first, min(row + 2, last))
        values[last] = matrix[last, last]
    return values


@kernel()
def _is_split(matrix: Complex, row: int) -> bool:
    """Whether the entry before this row's diagonal is as good as 0."""
    entry = matrix[row, row - 1]
    above = matrix[row - 1, row - 1]
    after = matrix[row, row]
    scale = abs(above.real) + abs(above.imag) + abs(after.real) + abs(after.imag)
    return bool(abs(entry.real) + abs(entry.imag) <= _ROUNDING * scale)


@kernel()
def _wilkinson_shift(matrix: Complex, last: int) -> complex:
    """Of the two eigenvalues of the 2×2 block that ends at this diagonal entry, the one nearer to that entry."""
    half_gap = 0.5 * (matrix[last - 1, last - 1] - matrix[last, last])
    root = cmath.sqrt(half_gap * half_gap + matrix[last - 1, last] * matrix[last, last - 1])
    if (half_gap.conjugate() * root).real < 0:
        root = -root
    return complex(matrix[last, last] + half_gap - root)


@kernel("complex128[:, ::1], int64, complex128, complex128, int64, int64, int64, int64", fastmath=True)
def _rotate(
    matrix: Complex, row: int, kept: complex, zeroed: complex, leftmost: int, rightmost: int, top: int, bottom: int
) -> None:
    """Turn a row and the next by the Givens rotation that takes (kept, zeroed) to (r, 0), and their columns back.

    That leaves the eigenvalues as they are. The entries beyond the four bounds are 0, or no longer matter.
    """
    length = math.sqrt(kept.real**2 + kept.imag**2 + zeroed.real**2 + zeroed.imag**2)
    if not length:
        return
    cosine = kept * (1 / length)
    sine = zeroed * (1 / length)
    for index in range(leftmost, rightmost + 1):
        upper = matrix[row, index]
        lower = matrix[row + 1, index]
        matrix[row, index] = cosine.conjugate() * upper + sine.conjugate() * lower
        matrix[row + 1, index] = cosine * lower - sine * upper
    for index in range(top, bottom + 1):
        left = matrix[index, row]
        right = matrix[index, row + 1]
        matrix[index, row] = cosine * left + sine * right
        matrix[index, row + 1] = cosine.conjugate() * right - sine.conjugate() * left
