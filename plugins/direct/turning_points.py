"""The turning-point method, and CORTES, which uses it between AZTEC's plateaus."""

from typing import Annotated

import numpy as np

from workbench import Range, Result, Signal, algorithm
from workbench.dsp import Floats, Integers, kernel

from .aztec import segments
from .knots import values_per_second


@algorithm("Turning point", group="Compress")
def turning_point(
    signal: Signal,
    *,
    passes: Annotated[int, Range(1, 6, rate_sweep=(1, 4), help="Each one halves the number of samples.")] = 1,
) -> Result:
    """Keep one sample of every two: the first if the signal turns there, and otherwise the second.

    Peaks keep their height. Which of the two was kept is not stored, so they may come back a sample late.

    Source: §2.1.2 of the VPW-FRI thesis.

    Departure: it can be repeated, for ratios beyond 2:1.
    """
    kept = np.arange(len(signal))
    for _ in range(passes):
        kept = kept[halved(signal.samples[kept])]
    places = np.minimum(np.arange(len(kept)) << passes, len(signal) - 1)
    return Result(
        signal.with_samples(np.interp(np.arange(len(signal)), places, signal.samples[kept])),
        events=signal.events_at(kept, "="),
        metrics={"values_per_second": len(kept) / signal.duration},
    )


@algorithm("CORTES", group="Compress")
def cortes(
    signal: Signal,
    *,
    tolerance: Annotated[
        float, Range(0.002, 5, unit="mV", log=True, rate_sweep=(0.04, 0.5), help="The height of a plateau's band.")
    ] = 0.1,
    plateau: Annotated[
        float, Range(5, 200, unit="ms", step=1, label="Shortest plateau", help="Between them, turning points are kept.")
    ] = 30,
    focus: slice = slice(None),
) -> Result:
    """Use AZTEC's plateaus where the signal is calm, and the turning-point method on the waves between them.

    A plateau costs two values, and a stretch between plateaus one for its length and one for every second sample.

    Source: §2.1.2 of the VPW-FRI thesis, which names it as a hybrid of the two.

    Departure: the plateaus are not smoothed afterwards.
    """
    shortest = max(round(plateau * signal.fs / 1000), 2)
    lasts, heights, sloped = segments(signal.samples, tolerance, shortest, True)
    lengths = np.diff(lasts, prepend=-1)
    flat = (sloped == 0) & (lengths >= shortest)
    on_plateau = np.repeat(flat, lengths)

    kept = halved(signal.samples)
    places = np.minimum(2 * np.arange(len(kept)), len(signal) - 1)
    between = ~on_plateau[places]
    known = np.where(on_plateau, np.repeat(heights, lengths), np.nan)
    known[places[between]] = signal.samples[kept[between]]
    present = np.flatnonzero(~np.isnan(known))

    marks = np.r_[lasts[flat], kept[between]]
    costs = np.r_[2.0 + np.r_[False, ~flat[:-1]][flat], np.ones(between.sum())]
    return Result(
        signal.with_samples(np.interp(np.arange(len(signal)), present, known[present])),
        events=signal.events_at(marks, "="),
        metrics=values_per_second(signal, focus, marks, costs),
    )


@kernel("floats")
def halved(samples: Floats) -> Integers:
    """The indices that are kept: the first, one of each pair after it, and the last if it has no partner."""
    kept = np.empty(len(samples) // 2 + 1, np.int64)
    kept[0], kept[-1], turned = 0, len(samples) - 1, 0
    for pair in range(1, (len(samples) + 1) // 2):
        first, onward = samples[2 * pair - 1], samples[2 * pair] - samples[2 * pair - 1]
        # Both answers are worked out before the last pair's choice is needed, so that the processor need not wait.
        after_second = int((first - samples[2 * pair - 2]) * onward < 0)
        after_first = int((first - samples[max(2 * pair - 3, 0)]) * onward < 0)
        turned = after_second ^ (turned & (after_first ^ after_second))
        kept[pair] = 2 * pair - turned
    return kept
