"""FAN, which is the same as SAPA: straight lines that never stray beyond a tolerance."""

from typing import Annotated

import numpy as np

from workbench import Range, Result, Signal, algorithm
from workbench.dsp import Floats, Integers, Unpacker, kernel

from .knots import cheap_step, pack_knots, unpack_knots, values_per_second

_LEVELS_A_TOLERANCE = 3
_LOOK_AHEAD = 64
_ROUNDING_ALLOWANCE = 1 - 1e-6


def decode(payload: bytes, length: int, fs: float) -> Floats:
    step, _, places, levels = unpack_knots(Unpacker(payload), 0, length, length - 1)
    return np.interp(np.arange(length), places, step * levels)


@algorithm("FAN", group="Compress", decoder=decode)
def fan(
    signal: Signal,
    *,
    tolerance: Annotated[
        float, Range(0.001, 5, unit="mV", log=True, rate_sweep=(0.015, 0.25), help="The error is never larger.")
    ] = 0.05,
    focus: slice = slice(None),
) -> Result:
    """Compress the signal into straight lines, each stored as a duration and an end point, with a bounded error.

    From each kept point, the slopes that pass within the tolerance of every sample so far make a fan, which narrows.

    Source: the FAN and SAPA algorithms, as §2.1.1 of the VPW-FRI thesis names them.

    Departures:
    - End points are rounded to a third of the tolerance before they are tried, so the bound holds for the file too.
    - A line runs to the last sample that lies in the fan, not the last before the first that does not.
    """
    step = cheap_step(tolerance / _LEVELS_A_TOLERANCE, signal.samples)
    places, levels = corners(signal.samples, tolerance * _ROUNDING_ALLOWANCE, step)
    return Result(
        signal.with_samples(np.interp(np.arange(len(signal)), places, step * levels)),
        events=signal.events_at(places, "="),
        metrics=values_per_second(signal, focus, places, 2),
        encoded=pack_knots(step, [], places, levels).packed(),
    )


@kernel("floats, float64, float64", error_model="numpy", fastmath={"nnan", "ninf"})
def corners(samples: Floats, tolerance: float, step: float) -> tuple[Integers, Integers]:
    places, levels = np.empty(len(samples), np.int64), np.empty(len(samples), np.int64)
    per_step, count = 1 / step, 1
    places[0], levels[0] = 0, np.rint(samples[0] * per_step)
    while places[count - 1] < len(samples) - 1:
        origin, height = places[count - 1], levels[count - 1] * step
        low, high, end = -1e300, 1e300, origin + 1
        for index in range(origin + 1, len(samples)):
            per_sample = 1 / (index - origin)
            slope = (np.rint(samples[index] * per_step) * step - height) * per_sample
            end = index if (low <= slope) & (slope <= high) else end
            low = max(low, (samples[index] - height - tolerance) * per_sample)
            high = min(high, (samples[index] - height + tolerance) * per_sample)
            if (low > high) | (index > end + _LOOK_AHEAD):
                break
        places[count], levels[count] = end, np.rint(samples[end] * per_step)
        count += 1
    return places[:count].copy(), levels[:count].copy()
