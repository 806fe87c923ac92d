"""AZTEC: the signal as plateaus and slopes."""

from typing import Annotated

import numpy as np

from workbench import Range, Result, Signal, algorithm
from workbench.dsp import Floats, Integers, finite_runs, kernel

_SHORTEST_PLATEAU = 0.012
"""Seconds. Anything shorter is part of a slope."""


@algorithm("AZTEC", group="Compress", handles_gaps=True)
def aztec(
    signal: Signal,
    *,
    tolerance: Annotated[
        float, Range(0.005, 2, unit="mV", log=True, help="A plateau lasts while the signal stays in a band this tall.")
    ] = 0.1,
    focus: slice = slice(None),
) -> Result:
    """Compress the signal into plateaus and slopes, each stored as a duration and an amplitude.

    A plateau lies in the middle of a band that holds all its samples. Plateaus shorter than 12 ms that go the
    same way are merged into one slope, which ends on the sample where they turn. The tolerance does not bound
    the error along a slope.

    Source: Cox and others, "AZTEC, a preprocessing program for real-time ECG rhythm analysis", 1968, as §2.1.1
    of the VPW-FRI thesis describes it.
    """
    output = np.full(len(signal), np.nan)
    ends = [np.empty(0, np.int64)]
    for run in finite_runs(signal.samples):
        lasts, heights, sloped = _encode(signal.samples[run], tolerance, max(round(_SHORTEST_PLATEAU * signal.fs), 2))
        output[run] = _decode(lasts, heights, sloped)
        ends.append(lasts + run.start)
    kept = np.concatenate(ends)
    first, stop, _ = focus.indices(len(signal))
    values = 2 * np.count_nonzero((kept >= first) & (kept < stop))
    return Result(
        signal.with_samples(output),
        events=signal.events_at(kept, "="),
        metrics={"values_per_second": values * signal.fs / (stop - first)},
    )


@kernel("floats, float64, int64")
def _encode(samples: Floats, tolerance: float, shortest: int) -> tuple[Integers, Floats, Integers]:
    """For each segment its last sample, its amplitude, and 1 for a slope or 0 for a plateau."""
    lasts, heights = np.empty(len(samples), np.int64), np.empty(len(samples))
    sloped = np.zeros(len(samples), np.int64)
    count = first = 0
    direction = 0.0
    while first < len(samples):
        low = high = samples[first]
        stop = first + 1
        while stop < len(samples) and max(high, samples[stop]) - min(low, samples[stop]) <= tolerance:
            low, high = min(low, samples[stop]), max(high, samples[stop])
            stop += 1
        if stop - first >= shortest or count == 0:
            lasts[count], heights[count] = stop - 1, (low + high) / 2
            count, direction = count + 1, 0.0
        else:
            heading = 1.0 if (low + high) / 2 > heights[count - 1] else -1.0
            if heading != direction:
                count, direction = count + 1, heading
            furthest = first
            for index in range(first, stop):
                if heading * samples[index] > heading * samples[furthest]:
                    furthest = index
            lasts[count - 1], heights[count - 1], sloped[count - 1] = furthest, samples[furthest], 1
            stop = furthest + 1
        first = stop
    return lasts[:count], heights[:count], sloped[:count]


@kernel("integers, floats, integers")
def _decode(lasts: Integers, heights: Floats, sloped: Integers) -> Floats:
    samples = np.empty(lasts[-1] + 1)
    previous = -1
    for segment, last in enumerate(lasts):
        rise = (heights[segment] - heights[segment - 1]) / (last - previous) if sloped[segment] else 0.0
        for index in range(previous + 1, last + 1):
            samples[index] = heights[segment] - rise * (last - index)
        previous = last
    return samples
