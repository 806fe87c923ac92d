"""The settings and the beat times that the models share."""

from typing import Annotated

import numpy as np

from workbench.model.annotations import Annotations
from workbench.model.arrays import Floats
from workbench.model.parameters import Range

Rate = Annotated[float, Range(20, 10_000, unit="Hz", log=True, label="Sampling rate", help="Samples a second.")]
Seconds = Annotated[float, Range(1, 7200, unit="s", log=True, label="Length", help="Of the record.")]
HeartRate = Annotated[float, Range(20, 200, unit="bpm", step=1, help="The mean number of beats a minute.")]
Variability = Annotated[
    float, Range(0, 30, unit="%", step=0.5, help="Each beat interval is up to this much longer or shorter, at random.")
]
Seed = Annotated[int, Range(0, 9999, help="Another seed gives other intervals.")]


def sample_times(fs: float, seconds: float) -> Floats:
    return np.arange(round(seconds * fs)) / fs


def beat_times(first: float, seconds: float, heart_rate: float, variability: float, seed: int) -> Floats:
    """One beat before ``first``, the one at ``first``, and so on until two lie past the end."""
    mean, spread = 60 / heart_rate, variability / 100
    count = int(seconds / (mean * (1 - spread))) + 3
    intervals = mean * np.random.default_rng(seed).uniform(1 - spread, 1 + spread, count)
    return first + np.r_[-mean, 0, np.cumsum(intervals)]


def beat_marks(peaks: Floats, fs: float, length: int) -> Annotations:
    samples = np.rint(peaks * fs).astype(np.int64)
    return Annotations.at(samples[(samples >= 0) & (samples < length)], fs=fs)
