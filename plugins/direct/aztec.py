"""AZTEC: the signal as plateaus and slopes."""

from typing import Annotated

import numpy as np

from workbench import Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats, Integers, Unpacker, kernel

from .knots import cheap_step, pack_knots, unpack_knots, values_per_second

_LEVELS_A_TOLERANCE = 6
_SMOOTHING_SECONDS = 0.02
_BEND = 1.0


def decode(payload: bytes, length: int, fs: float) -> Floats:
    unpacker = Unpacker(payload)
    step, (smooth,), lasts, levels = unpack_knots(unpacker, 1, length, length - 1)
    sloped = unpacker.get(len(lasts), np.minimum(np.diff(lasts, prepend=-1), 30))
    return _drawn(lasts, step * levels.astype(np.float64), sloped, smooth * round(_SMOOTHING_SECONDS * fs))


@algorithm("AZTEC", group="Compress", decoder=decode)
def aztec(
    signal: Signal,
    *,
    tolerance: Annotated[
        float,
        Range(
            0.002,
            5,
            unit="mV",
            log=True,
            rate_sweep=(0.03, 0.4),
            help="A plateau lasts while the signal stays in a band this tall.",
        ),
    ] = 0.1,
    plateau: Annotated[
        float, Range(0, 100, unit="ms", step=1, label="Shortest plateau", help="Anything shorter is part of a slope.")
    ] = 12,
    merge: Annotated[bool, Option(label="Merge slopes", help="Join short pieces that go the same way.")] = True,
    smooth: Annotated[bool, Option(help="Round off the steps between plateaus, at no cost in values.")] = False,
    focus: slice = slice(None),
) -> Result:
    """Compress the signal into plateaus and slopes, each stored as a duration and an amplitude.

    A plateau lies in the middle of a band that holds all its samples. Short pieces become slopes, which end on the
    sample where they turn. The tolerance does not bound the error along a merged slope.

    Source: Cox and others, "AZTEC, a preprocessing program for real-time ECG rhythm analysis", 1968, as §2.1.1
    of the VPW-FRI thesis describes it.

    Departures:
    - Two slopes are not merged if their joint would then be off by more than the tolerance.
    - Amplitudes are rounded to a sixth of the tolerance.
    - Smoothing ramps only the steps between plateaus, over up to 20 ms either side, so the QRS complex stays sharp.
    """
    step = cheap_step(tolerance / _LEVELS_A_TOLERANCE, signal.samples)
    lasts, heights, sloped = segments(signal.samples, tolerance, round(plateau * signal.fs / 1000), merge)
    levels = np.rint(heights / step).astype(np.int64)
    packer = pack_knots(step, [smooth], lasts, levels)
    packer.put(sloped, np.minimum(np.diff(lasts, prepend=-1), 30))
    return Result(
        signal.with_samples(
            _drawn(lasts, step * levels.astype(np.float64), sloped, smooth * round(_SMOOTHING_SECONDS * signal.fs))
        ),
        events=signal.events_at(lasts, "="),
        metrics=values_per_second(signal, focus, lasts, 2),
        encoded=packer.packed(),
    )


@kernel("floats, float64, int64, boolean")
def segments(samples: Floats, tolerance: float, shortest: int, merge: bool) -> tuple[Integers, Floats, Integers]:
    """For each segment its last sample, its amplitude, and 1 for a slope or 0 for a plateau."""
    lasts, heights, sloped = np.empty(len(samples), np.int64), np.empty(len(samples)), np.empty(len(samples), np.int64)
    count = first = 0
    direction = 0.0
    while first < len(samples):
        low = high = samples[first]
        stop = first + 1
        while stop < len(samples) and max(high, samples[stop]) - min(low, samples[stop]) <= tolerance:
            low, high = min(low, samples[stop]), max(high, samples[stop])
            stop += 1
        if stop - first >= shortest or count == 0:
            lasts[count], heights[count], sloped[count] = stop - 1, (low + high) / 2, 0
            count, direction = count + 1, 0.0
        else:
            heading = 1.0 if (low + high) / 2 > heights[count - 1] else -1.0
            furthest = first
            for index in range(first, stop):
                if heading * samples[index] > heading * samples[furthest]:
                    furthest = index
            straight = False
            if merge and heading == direction:
                part = (lasts[count - 1] - lasts[count - 2]) / (furthest - lasts[count - 2])
                on_line = heights[count - 2] + part * (samples[furthest] - heights[count - 2])
                straight = abs(heights[count - 1] - on_line) <= _BEND * tolerance
            if not straight:
                count, direction = count + 1, heading
            lasts[count - 1], heights[count - 1], sloped[count - 1] = furthest, samples[furthest], 1
            stop = furthest + 1
        first = stop
    return lasts[:count].copy(), heights[:count].copy(), sloped[:count].copy()


@kernel("integers, floats, integers, int64")
def _drawn(lasts: Integers, heights: Floats, sloped: Integers, ramp: int) -> Floats:
    samples = np.empty(lasts[-1] + 1)
    previous = before = -1
    for segment, last in enumerate(lasts):
        jump = heights[segment] - heights[max(segment - 1, 0)]
        rise = jump / (last - previous) if sloped[segment] else 0.0
        for index in range(previous + 1, last + 1):
            samples[index] = heights[segment] - rise * (last - index)
        if segment and not sloped[segment] and not sloped[segment - 1]:
            reach = min(ramp, (last - previous) // 2, (previous - before) // 2)
            for offset in range(1 - reach, reach + 1):
                samples[previous + offset] = heights[segment] - jump * (reach - offset + 0.5) / (2 * reach)
        previous, before = last, previous
    return samples
