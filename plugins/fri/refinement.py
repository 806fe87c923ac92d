"""Least squares for the pulses of one period, on its harmonics 1, 2, ...

Harmonic m is Σ (c − id)·exp(−m(decay + i·angle)) + step·trend[m]. The amplitudes and the step enter linearly and
are solved for exactly; the poles move by Levenberg–Marquardt steps. That is variable projection.
"""

import numpy as np

from workbench.dsp import Floats, kernel

_NEGLIGIBLE = 1e-10
_RIDGE = 1e-13
_WIDEST_DECAY = 3.0
_LEAST_GAIN = 0.02
"""A step that lowers the squared error by less than this share, a tenth of a dB, is the last."""


@kernel(fastmath=True)
def fill_basis(basis: np.ndarray, lengths: np.ndarray, angles: Floats, decays: Floats) -> None:
    """Rows uᵐ, then rows m·uᵐ, real parts in basis[0] and imaginary in basis[1], each only until it has died away."""
    count = len(angles)
    for pulse in range(count):
        pole, power, length = np.exp(complex(-decays[pulse], -angles[pulse])), complex(1.0), 0
        while length < basis.shape[2] and abs(power.real) + abs(power.imag) > _NEGLIGIBLE:
            power *= pole
            basis[0, pulse, length], basis[1, pulse, length] = power.real, power.imag
            basis[0, count + pulse, length] = (length + 1) * power.real
            basis[1, count + pulse, length] = (length + 1) * power.imag
            length += 1
        lengths[pulse] = lengths[count + pulse] = length


@kernel(fastmath=True)
def inner(basis: np.ndarray, lengths: np.ndarray, one: int, other: int) -> complex:
    real = imaginary = 0.0
    for index in range(min(lengths[one], lengths[other])):
        real += basis[0, one, index] * basis[0, other, index] + basis[1, one, index] * basis[1, other, index]
        imaginary += basis[0, one, index] * basis[1, other, index] - basis[1, one, index] * basis[0, other, index]
    return complex(real, imaginary)


@kernel()
def _enter(gram: np.ndarray, one: int, other: int, product: complex) -> None:
    gram[one, other], gram[other, one] = product, np.conj(product)


@kernel(fastmath=True, error_model="numpy")
def _solve(gram: np.ndarray, rows: np.ndarray, factors: np.ndarray, damping: Floats, size: int, answer: Floats) -> None:
    """The real multiples of ``factors`` times basis ``rows`` that best match the last row, by Cholesky's method."""
    lower = np.empty((size + 1, size))
    for one in range(size + 1):
        for other in range(min(one + 1, size)):
            entry = np.conj(factors[other]) * gram[rows[other], rows[one] if one < size else len(gram) - 1]
            total = (entry * factors[one]).real if one < size else entry.real
            floor = _RIDGE * total + 1e-300
            if one == other:
                total += damping[one] * total + floor
            for earlier in range(other):
                total -= lower[one, earlier] * lower[other, earlier]
            lower[one, other] = np.sqrt(max(total, floor)) if one == other else total / lower[other, other]
    for one in range(size - 1, -1, -1):
        total = lower[size, one]
        for later in range(one + 1, size):
            total -= lower[later, one] * answer[later]
        answer[one] = total / lower[one, one]


@kernel(fastmath=True)
def _take_off(basis: np.ndarray, lengths: np.ndarray, row: int, multiple: complex) -> None:
    last = basis.shape[1] - 1
    for index in range(lengths[row]):
        basis[0, last, index] -= multiple.real * basis[0, row, index] - multiple.imag * basis[1, row, index]
        basis[1, last, index] -= multiple.real * basis[1, row, index] + multiple.imag * basis[0, row, index]


@kernel()
def _sort(angles: Floats, decays: Floats, terms: Floats) -> None:
    """Put the pulses in order of time within the period."""
    count = len(angles)
    for pulse in range(count):
        angles[pulse] %= 2 * np.pi
        for place in range(pulse, 0, -1):
            if angles[place - 1] <= angles[place]:
                break
            for row, at in ((angles, place), (decays, place), (terms, place), (terms, count + place)):
                row[at - 1], row[at] = row[at], row[at - 1]


@kernel("floats, floats, floats, floats, boolean, float64, int64, boolean")
def fit_pulses(
    harmonics: Floats,
    trend: Floats,
    angles: Floats,
    decays: Floats,
    symmetric: bool,
    least_decay: float,
    steps: int,
    in_order: bool,
) -> tuple[Floats, Floats, Floats, float]:
    """Gives the angles, the decays, the linear terms (each c, each d, the step) and the squared error.

    ``harmonics`` and ``trend`` are complex arrays seen as pairs of floats. An empty ``trend`` means no step.
    """
    count, length = len(angles), len(harmonics) // 2
    trend_row, last = 2 * count, 2 * count + 1
    basis, lengths = np.zeros((2, last + 1, length)), np.full(last + 1, length)
    for index in range(len(trend)):
        basis[index % 2, trend_row, index // 2] = trend[index]
    gram = np.zeros((last + 1, last + 1), np.complex128)

    # The unknowns: first the linear ones, then the angles, then the decays that are free to move.
    rows, factors = np.zeros(4 * count + 1, np.int64), np.ones(4 * count + 1, np.complex128)
    damping, answer = np.zeros(4 * count + 1), np.zeros(4 * count + 1)
    linear = count if symmetric else 2 * count
    for unknown in range(linear):
        rows[unknown], factors[unknown] = unknown % count, 1.0 if unknown < count else -1j
    amplitudes = linear
    if len(trend):
        rows[linear] = trend_row
        linear += 1

    best_angles, best_decays, terms = angles.copy(), decays.copy(), np.zeros(2 * count + 1)
    trial_angles, trial_decays, best_gram = angles.copy(), decays.copy(), gram.copy()
    for pulse in range(count if steps else 0):
        trial_decays[pulse] = max(decays[pulse], least_decay)
    error, caution = np.inf, 1e-3
    for number in range(steps + 1):
        fill_basis(basis, lengths, trial_angles, trial_decays)
        for index in range(2 * length):
            basis[index % 2, last, index // 2] = harmonics[index]
        for one in range(last):
            for other in range(one, last + 1):
                if not (count <= one < trend_row or count <= other < trend_row):
                    _enter(gram, one, other, inner(basis, lengths, one, other))
        _solve(gram, rows, factors, damping, linear, answer)
        for unknown in range(linear):
            _take_off(basis, lengths, rows[unknown], factors[unknown] * answer[unknown])
        trial_error = inner(basis, lengths, last, last).real

        if trial_error < error:
            converged = number > 0 and trial_error > (1 - _LEAST_GAIN) * error and caution < 0.1
            error, caution = trial_error, caution / 5
            for pulse in range(count):
                best_angles[pulse], best_decays[pulse] = trial_angles[pulse], trial_decays[pulse]
            for unknown in range(linear):
                terms[unknown if unknown < amplitudes else 2 * count] = answer[unknown]
            if converged or not steps:
                break
            for one in range(last):
                gram[one, last] = inner(basis, lengths, one, last)
            for one in range(count):
                _enter(gram, count + one, trend_row, inner(basis, lengths, count + one, trend_row))
                for other in range(one, count):
                    _enter(gram, count + one, count + other, inner(basis, lengths, count + one, count + other))
                    mixed = inner(basis, lengths, one, count + other)
                    _enter(gram, one, count + other, mixed)
                    _enter(gram, count + one, other, mixed)
            gram, best_gram = best_gram, gram
        else:
            caution = max(10 * caution, 1e-4)
            if caution > 1e3:
                break
        if number == steps:
            break

        size = linear + count
        for pulse in range(count):
            weight = complex(terms[pulse], -terms[count + pulse])
            rows[linear + pulse], factors[linear + pulse] = count + pulse, -1j * weight
            widening = (np.conj(-weight) * best_gram[count + pulse, last]).real > 0
            if best_decays[pulse] < _WIDEST_DECAY if widening else best_decays[pulse] > least_decay:
                rows[size], factors[size] = count + pulse, -weight
                size += 1
            trial_decays[pulse] = best_decays[pulse]
        for unknown in range(linear, size):
            damping[unknown] = caution
        _solve(best_gram, rows, factors, damping, size, answer)
        for unknown in range(linear, size):
            pulse = rows[unknown] - count
            # A pulse moves no further than its own width at once, where the straight-line guess stops holding.
            reach = best_decays[pulse] + 6 / length
            move = min(max(answer[unknown], -reach), reach)
            if unknown < linear + count:
                trial_angles[pulse] = best_angles[pulse] + move
            else:
                trial_decays[pulse] = min(max(best_decays[pulse] + move, least_decay), _WIDEST_DECAY)
    if in_order:
        _sort(best_angles, best_decays, terms)
    return best_angles, best_decays, terms, error
