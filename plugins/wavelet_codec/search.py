"""Finding the rounding step that gives a wanted error."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats

from .bands import Bands, transform

_TRIES, _CLOSE, _ROUGHLY = 40, 0.003, 0.1
_USUAL_POWER = 0.7
"""The error grows about as this power of the step."""


class Fit(NamedTuple):
    step: float
    bands: Bands
    samples: Floats
    miss: float
    """How far its error is from the wanted one, as a share of that."""


def step_for(
    samples: Floats, present: np.ndarray, fs: float, rms: float, guess: float, pause: Callable[[], None], roughly: bool
) -> Fit:
    coefficients, count = transform(samples, fs), np.count_nonzero(present)
    fits: list[Fit] = []
    under: tuple[float, float] | None = None
    over: tuple[float, float] | None = None
    step = guess or 1.0
    for number in range(_TRIES):
        pause()
        mantissa, exponent = math.frexp(step)
        step = math.ldexp(round(mantissa * 4096), exponent - 12)  # few bits to write down
        bands = Bands.rounded(coefficients, step, len(samples), fs)
        rebuilt = bands.samples(step)
        ratio = math.sqrt(np.square(samples - rebuilt).sum(where=present) / count) / rms if rms else 1.0
        fits.append(Fit(step, bands, rebuilt, abs(ratio - 1)))
        fits = [min(fits, key=lambda fit: fit.miss)]
        if fits[0].miss < (_ROUGHLY if roughly else _CLOSE) or (ratio < 1 and not bands.count):
            break
        point = math.log(step), math.log(max(ratio, 0.01))
        under, over = (point, over) if ratio < 1 else (under, point)
        if not (under and over):
            step = math.exp(point[0] - point[1] / _USUAL_POWER * (1 + number / 3))
        elif abs(over[0] - under[0]) > 5e-4:
            step = math.exp(under[0] + (over[0] - under[0]) * min(max(under[1] / (under[1] - over[1]), 0.1), 0.9))
        else:
            # The error jumps over the target here, as it can on a short signal; another step nearby may not.
            step, under, over = step * (1 + 0.02 * (-1) ** number * (1 + number % 7)), None, None
    return fits[0]
