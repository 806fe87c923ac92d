"""Level-crossing sampling."""

from typing import Annotated

import numpy as np

from workbench import Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats, finite_runs, kernel

_VALUES_A_SAMPLE = 1.5
"""A time, and an amplitude that needs half as many bits because it is a multiple of δ."""
_MOST_CROSSINGS_A_SAMPLE = 100


@algorithm("Adaptive sampling", group="Sample", handles_gaps=True)
def adaptive_sampling(
    signal: Signal,
    *,
    delta: Annotated[
        float, Range(0.005, 2, unit="mV", log=True, label="Level step δ", help="The move that triggers a sample.")
    ] = 0.05,
    focus: slice = slice(None),
) -> Result:
    """Take a sample whenever the signal has moved by δ since the last one, and join the samples by lines.

    Steep waves get many samples and flat stretches none. Crossing times lie between the record's own samples;
    the table holds them exactly, and the events at the nearest sample. Each kept sample counts as 1.5 values.

    Source: §3.3.1 of the VPW-FRI thesis.
    """
    output = np.full(len(signal), np.nan)
    positions, amplitudes = [np.empty(0)], [np.empty(0)]
    for run in finite_runs(signal.samples):
        samples = signal.samples[run]
        most = int(np.abs(np.diff(samples)).sum() / delta) + 3
        if most > _MOST_CROSSINGS_A_SAMPLE * max(len(signal), 1000):
            raise WorkbenchError(f"delta={delta:g} is far too small for a signal that spans {np.ptp(samples):g}")
        at, levels = _crossings(samples, delta, most)
        output[run] = np.interp(np.arange(len(samples)), at, levels)
        positions.append(at + run.start)
        amplitudes.append(levels)
    kept = np.concatenate(positions)
    first, stop, _ = focus.indices(len(signal))
    values = _VALUES_A_SAMPLE * np.count_nonzero((kept >= first) & (kept < stop))
    return Result(
        signal.with_samples(output),
        events=signal.events_at(kept, "="),
        tables={"samples": {"time": signal.start + kept / signal.fs, "amplitude": np.concatenate(amplitudes)}},
        metrics={"values_per_second": values * signal.fs / (stop - first)},
    )


@kernel("floats, float64, int64")
def _crossings(samples: Floats, delta: float, most: int) -> tuple[Floats, Floats]:
    """Fractional index and amplitude of each kept sample, the first and the last of the signal among them."""
    at, levels = np.empty(most), np.empty(most)
    at[0], levels[0] = 0.0, samples[0]
    count, rung = 1, 0
    for index in range(1, len(samples)):
        before, now = samples[index - 1] - samples[0], samples[index] - samples[0]
        heading = 1 if now > before else -1
        while now != before and heading * (now - (rung + heading) * delta) >= 0 and count < most - 1:
            rung += heading
            at[count], levels[count] = index - 1 + (rung * delta - before) / (now - before), samples[0] + rung * delta
            count += 1
    if at[count - 1] < len(samples) - 1:
        at[count], levels[count] = len(samples) - 1, samples[-1]
        count += 1
    return at[:count], levels[:count]
