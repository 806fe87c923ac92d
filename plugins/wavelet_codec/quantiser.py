"""The dead-zone quantiser, which turns each wavelet coefficient c into an integer q of steps Δ.

    q = sign(c)·⌊|c|/Δ + ρ⌋ if |c|/Δ ≥ T, and otherwise 0                                             (10)

Plain rounding has T = ρ = ½. A wider dead zone T and a smaller ρ add a little error and save bits. The approximation
is rounded plainly.
"""

import math

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, kernel

from .decoder_v1 import Bands

_DEAD_ZONE_STEPS = 0.6
"""T for a coefficient beside another that is kept."""
_ISOLATED_DEAD_ZONE_STEPS = 0.72
"""T for a coefficient among zeros, which costs the most bits."""
_ROUNDING_STEPS = 0.42
"""ρ."""
_LARGEST_COEFFICIENT_STEPS = 2**50
"""A float, with its 53 bits, still resolves a fraction of a step at this size."""


def quantise(coefficients: list[Floats], step: float, length: int) -> Bands:
    """Round the wavelet transform of ``length`` samples by equation (10)."""
    return Bands(quantise_bands(coefficients, step), length)


def quantise_bands(coefficients: list[Floats], step: float) -> list[Integers]:
    """The same for bands of any shape, each with time along its last axis."""
    approximation, *details = coefficients
    if not np.abs(approximation).max() < step * _LARGEST_COEFFICIENT_STEPS:
        raise WorkbenchError("the signal's level is too large beside its waves for so small an error")
    rows = [np.rint(approximation / step).astype(np.int64)]
    return rows + [_round_with_dead_zone(band.ravel(), step).reshape(band.shape) for band in details]


def round_step(step: float, significant_bits: int) -> float:
    """Round a step to a few significant bits, which makes it cheap to store."""
    mantissa, exponent = math.frexp(step)
    return math.ldexp(round(mantissa * 2**significant_bits), exponent - significant_bits)


@kernel("floats, float64", nogil=False)
def _round_with_dead_zone(band: Floats, step: float) -> Integers:
    row = np.zeros(len(band), np.int64)
    per_step = 1 / step
    for index in range(len(band)):
        size = abs(band[index]) * per_step
        if size >= _DEAD_ZONE_STEPS:
            previous = max(index - 1, 0)
            following = min(index + 1, len(band) - 1)
            has_neighbour = row[previous] != 0 or abs(band[following]) * per_step >= _DEAD_ZONE_STEPS
            if has_neighbour or size >= _ISOLATED_DEAD_ZONE_STEPS:
                sign = 1 if band[index] > 0 else -1
                row[index] = sign * int(size + _ROUNDING_STEPS)
    return row
