"""Rounding a beat's pulses to integers at a known, small cost in error.

Each beat has its own precision, in proportion to the error of its fit. A width and a time are rounded to a share of
that width. The amplitudes are then fitted again, and rounded in an orthonormal basis, so that pulses which nearly
cancel need no more bits than others. Stored files depend on ``restored``.
"""

import numpy as np

from workbench.dsp import Floats, Integers, kernel

from .refinement import fill_basis, fit_pulses, inner

HEAD = 4
"""A code holds the poles' precision, the amplitudes' precision, the level and the cosine's step; then each pulse's
width, each time, each symmetric and each asymmetric amplitude."""
_POLE_LOSS, _AMPLITUDE_LOSS = 0.022, 0.025
"""Shares of the squared error that rounding may add: a fifth of a dB together."""
_FIRST_POLE_STEP, _TRIES = 0.9, 12
_RESOLUTION, _RIDGE = 0.01, 1e-9


@kernel()
def _poles(code: Integers, count: int) -> tuple[Floats, Floats]:
    share, angles, decays = 2.0 ** (code[0] / 2), np.empty(count), np.empty(count)
    for pulse in range(count):
        stretched = min(max(code[HEAD + pulse] * share, -7.0), 7.0)
        decays[pulse] = _RESOLUTION * np.sinh(stretched)
        angles[pulse] = code[HEAD + count + pulse] * share * _RESOLUTION * np.cosh(stretched)
    return angles, decays


@kernel()
def _upper_root(trend: Floats, length: int, angles: Floats, decays: Floats, symmetric: bool) -> Floats:
    """R with RᵀR the Gram matrix of the linear terms. A term that is not used gets a row of its own."""
    count = len(angles)
    basis, lengths = np.zeros((2, 2 * count + 1, length)), np.full(2 * count + 1, length)
    fill_basis(basis, lengths, angles, decays)
    for index in range(len(trend)):
        basis[index % 2, 2 * count, index // 2] = trend[index]
    root = np.zeros((2 * count + 1, 2 * count + 1))
    for one in range(count):
        for other in range(one, count):
            product = inner(basis, lengths, one, other)
            root[one, other] = product.real
            if not symmetric:
                root[count + one, count + other] = product.real
                root[one, count + other], root[other, count + one] = product.imag, -product.imag
        product = inner(basis, lengths, one, 2 * count)
        root[one, -1], root[count + one, -1] = product.real, 0.0 if symmetric else -product.imag
    root[-1, -1] = inner(basis, lengths, 2 * count, 2 * count).real
    for row in range(len(root)):
        floor = _RIDGE * root[row, row] if root[row, row] > 0 else 1.0
        root[row, row] += floor
        for column in range(row, len(root)):
            total = root[row, column]
            for earlier in range(row):
                total -= root[earlier, row] * root[earlier, column]
            root[row, column] = np.sqrt(max(total, floor)) if column == row else total / root[row, row]
    return root


@kernel()
def _restored(code: Integers, root: Floats) -> tuple[Floats, float]:
    step, terms = 2.0 ** (code[1] / 4), np.empty(len(root))
    for row in range(len(root) - 1, -1, -1):
        total = step * code[3 if row == len(root) - 1 else HEAD + len(root) - 1 + row]
        for later in range(row + 1, len(root)):
            total -= root[row, later] * terms[later]
        terms[row] = total / root[row, row]
    return terms, 1.5 * step * code[2]


@kernel("integers, floats, int64, boolean")
def restored(code: Integers, trend: Floats, length: int, symmetric: bool) -> tuple[Floats, Floats, Floats, float]:
    """The angles, decays, linear terms and level, for ``length`` harmonics. The terms are those of ``fit_pulses``."""
    angles, decays = _poles(code, (len(code) - HEAD) // 4)
    terms, level = _restored(code, _upper_root(trend, length, angles, decays, symmetric))
    return angles, decays, terms, level


@kernel("floats, floats, boolean, floats, floats, boolean, float64, float64, float64, float64", nogil=False)
def rounded(
    harmonics: Floats,
    trend: Floats,
    free_step: bool,
    angles: Floats,
    decays: Floats,
    symmetric: bool,
    step: float,
    level: float,
    error: float,
    energy: float,
) -> tuple[Integers, Floats, Floats, Floats, float]:
    """The code, followed by what ``restored`` gives for it. ``harmonics`` lack ``step`` times ``trend``."""
    count = len(angles)
    error = max(error, 1e-20 * energy, 1e-26 * level**2, 1e-200)
    code = np.zeros(HEAD + 4 * count, np.int64)
    code[0] = np.floor(2 * np.log2(_FIRST_POLE_STEP * np.sqrt(error / max(energy, error))))
    for attempt in range(_TRIES):
        code[0] -= (attempt + 1) // 2
        share = 2.0 ** (code[0] / 2)
        for pulse in range(count):
            code[HEAD + pulse] = np.rint(np.arcsinh(decays[pulse] / _RESOLUTION) / share)
            unit = share * _RESOLUTION * np.cosh(min(abs(code[HEAD + pulse] * share), 7.0))
            code[HEAD + count + pulse] = np.rint(angles[pulse] / unit)
        new_angles, new_decays = _poles(code, count)
        _, _, terms, new_error = fit_pulses(
            harmonics, trend[: len(trend) * free_step], new_angles, new_decays, symmetric, 0.0, 0, False
        )
        if new_error <= (1 + 1.5 * _POLE_LOSS) * error:
            break

    terms[-1] += step
    root = _upper_root(trend, len(harmonics) // 2, new_angles, new_decays, symmetric)
    code[1] = np.rint(2 * np.log2(12 * _AMPLITUDE_LOSS * error / (count * (2 - symmetric) + 2)))
    unit = 2.0 ** (code[1] / 4)
    code[2] = np.rint(level / (1.5 * unit))
    for row in range(len(root)):
        total = 0.0
        for column in range(row, len(root)):
            total += root[row, column] * terms[column]
        code[3 if row == len(root) - 1 else HEAD + 2 * count + row] = np.rint(total / unit)
    terms, level = _restored(code, root)
    return code, new_angles, new_decays, terms, level
