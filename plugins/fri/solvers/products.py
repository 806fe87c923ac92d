"""The inner products that least squares needs, between the harmonics 1, 2, ... of a segment and those of its pulses.

For K pulses, the ``basis`` has these rows of harmonics, with real parts in basis[0] and imaginary parts in basis[1]:

- K rows uᵐ, the columns of the Vandermonde matrix of eq. 1.12. Each counts only up to its entry in ``lengths``;
- the half cosine, the harmonics to be fitted, and the residual;
- the harmonics' numbers m.

``gram`` has the products of 2K + 2 rows: each uᵐ; each m·uᵐ, of which the derivatives by a pole's angle and by its
decay are multiples; the half cosine; and the target, which is the harmonics or the residual. It is
Hermitian, and only its upper triangle is filled.
"""

import math

from workbench.dsp import Floats, Integers, kernel

from .poles import Complex

# The rows of the basis that follow the poles', counted from the first of them.
COSINE = 0
HARMONICS = 1
RESIDUAL = 2
_NUMBERS = 3
OTHER_ROWS = 4

_NEGLIGIBLE_EXPONENT = 36.0
"""A row ends where its pole's powers have fallen by this power of e, and so below the rounding errors."""
_POWERS_AT_ONCE = 16
"""A power is made from the one so far before it, not from the last, so that the processor can make several at once."""


@kernel("float64[:, :, ::1], floats, floats")
def fill_given_rows(basis: Floats, harmonics: Floats, cosine_harmonics: Floats) -> None:
    """Fill the rows that do not depend on the poles, from complex arrays that are seen as pairs of floats."""
    count = basis.shape[1] - OTHER_ROWS
    for index in range(basis.shape[2]):
        basis[0, count + _NUMBERS, index] = index + 1
        for part in range(2):
            basis[part, count + HARMONICS, index] = harmonics[2 * index + part]
            basis[part, count + COSINE, index] = cosine_harmonics[2 * index + part] if len(cosine_harmonics) else 0.0


@kernel(fastmath=True, error_model="numpy")
def fill_pole_rows(basis: Floats, lengths: Integers, angles: Floats, decays: Floats) -> None:
    """Fill the rows uᵐ, each only until it has died away."""
    for pulse in range(len(angles)):
        length = basis.shape[2]
        if decays[pulse] * length > _NEGLIGIBLE_EXPONENT:
            length = int(_NEGLIGIBLE_EXPONENT / decays[pulse]) + 1
        lengths[pulse] = length
        radius = math.exp(-decays[pulse])
        pole = complex(radius * math.cos(angles[pulse]), -radius * math.sin(angles[pulse]))
        power = complex(1.0)
        for index in range(min(length, _POWERS_AT_ONCE)):
            power *= pole
            basis[0, pulse, index] = power.real
            basis[1, pulse, index] = power.imag
        for index in range(length - _POWERS_AT_ONCE):
            later = power * complex(basis[0, pulse, index], basis[1, pulse, index])
            basis[0, pulse, index + _POWERS_AT_ONCE] = later.real
            basis[1, pulse, index + _POWERS_AT_ONCE] = later.imag


@kernel(fastmath=True)
def fill_pole_products(gram: Complex, basis: Floats, lengths: Integers) -> None:
    """Fill the products of the rows uᵐ and m·uᵐ with each other. They are geometric series, or derivatives of them."""
    count = basis.shape[1] - OTHER_ROWS
    for one in range(count):
        for other in range(one, count):
            length = min(lengths[one], lengths[other])
            first = 0j
            last = 0j
            if length:
                first = complex(basis[0, one, 0], -basis[1, one, 0]) * complex(basis[0, other, 0], basis[1, other, 0])
                last = complex(basis[0, one, length - 1], -basis[1, one, length - 1])
                last *= complex(basis[0, other, length - 1], basis[1, other, length - 1])
            plain, by_number, by_square = _geometric_sums(first, last, length)
            gram[one, other] = plain
            gram[one, count + other] = by_number
            gram[other, count + one] = by_number.conjugate()
            gram[count + one, count + other] = by_square


@kernel(fastmath=True, error_model="numpy")
def _geometric_sums(ratio: complex, last: complex, length: int) -> tuple[complex, complex, complex]:
    """Σ zᵐ, Σ m·zᵐ and Σ m²·zᵐ from m = 1 to ``length``, for z = ``ratio``, whose last power is ``last``."""
    gap = 1 - ratio
    squared_gap = gap.real**2 + gap.imag**2
    if squared_gap * length * length > 1:
        inverse = gap.conjugate() * (1 / squared_gap)
        beyond = ratio * last
        plain = (ratio - beyond) * inverse
        by_number = (plain - length * beyond) * inverse
        return plain, by_number, (2 * by_number - plain - length * length * beyond) * inverse

    # So near to z = 1, those formulas would subtract nearly equal numbers.
    plain = 0j
    by_number = 0j
    by_square = 0j
    power = complex(1.0)
    for number in range(1, length + 1):
        power *= ratio
        plain += power
        by_number += number * power
        by_square += number * number * power
    return plain, by_number, by_square


@kernel("complex128[:, ::1], float64[:, :, ::1], int64[::1], int64, int64", fastmath=True)
def fill_column(gram: Complex, basis: Floats, lengths: Integers, row: int, column: int) -> None:
    """Fill a column of ``gram`` with the products of the poles and the cosine with a row of the basis."""
    count = basis.shape[1] - OTHER_ROWS
    for one in range(count + 1):
        real = 0.0
        imaginary = 0.0
        real_by_number = 0.0
        imaginary_by_number = 0.0
        for index in range(lengths[one]):
            along = basis[0, one, index] * basis[0, row, index] + basis[1, one, index] * basis[1, row, index]
            across = basis[0, one, index] * basis[1, row, index] - basis[1, one, index] * basis[0, row, index]
            real += along
            imaginary += across
            real_by_number += basis[0, count + _NUMBERS, index] * along
            imaginary_by_number += basis[0, count + _NUMBERS, index] * across
        place = one if one < count else 2 * count
        gram[place, column] = complex(real, imaginary)
        if one < count:
            gram[count + one, column] = complex(real_by_number, imaginary_by_number)


@kernel(fastmath=True)
def fill_residual(basis: Floats, lengths: Integers, linear_terms: Floats) -> float:
    """Take the pulses and the half cosine off the harmonics, and give the squared error that is left."""
    count = basis.shape[1] - OTHER_ROWS
    residual = count + RESIDUAL
    for part in range(2):
        for index in range(basis.shape[2]):
            cosine = linear_terms[2 * count] * basis[part, count + COSINE, index]
            basis[part, residual, index] = basis[part, count + HARMONICS, index] - cosine
    for pulse in range(count):
        symmetric = linear_terms[pulse]
        asymmetric = linear_terms[count + pulse]
        for index in range(lengths[pulse]):
            real = basis[0, pulse, index]
            imaginary = basis[1, pulse, index]
            basis[0, residual, index] -= symmetric * real + asymmetric * imaginary
            basis[1, residual, index] -= symmetric * imaginary - asymmetric * real
    error = 0.0
    for index in range(basis.shape[2]):
        error += basis[0, residual, index] ** 2 + basis[1, residual, index] ** 2
    return error
