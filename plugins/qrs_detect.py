"""Beat detection as a step."""

import numpy as np

from workbench import Result, Signal, algorithm
from workbench.dsp import detect_beats


@algorithm("QRS detection", group="Detect", context=6.0, handles_gaps=True)
def qrs_detect(signal: Signal, *, focus: slice = slice(None)) -> Result:
    """Mark each heartbeat on its main deflection, and pass the signal on unchanged.

    A beat is a peak of the smoothed slope in the 5 to 20 Hz band that stands out against the beats nearby.
    """
    beats = detect_beats(signal.samples, signal.fs)
    first, stop, _ = focus.indices(len(signal))
    asked = beats[(beats >= first) & (beats < stop)]
    unbroken = np.diff(np.cumsum(np.isnan(signal.samples))[asked]) == 0
    intervals = np.diff(asked)[unbroken] / signal.fs
    metrics = {"beats": float(len(asked))}
    if len(intervals):
        metrics["heart_rate_bpm"] = 60 / intervals.mean()
    return Result(signal, events=signal.events_at(beats), metrics=metrics)
