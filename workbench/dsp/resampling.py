"""Changing the sampling rate by any ratio."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from workbench.dsp.gaps import bridge_gaps
from workbench.dsp.kernels import kernel
from workbench.model.arrays import Floats
from workbench.model.signal import Signal

_LOBES, _STEPS_A_LOBE, _KAISER_BETA = 48, 512, 7.0


def resample(signal: Signal, fs: float, *, like: Signal | None = None) -> Signal:
    """``signal`` at another rate, by a windowed sinc that cuts at half the lower of the two rates.

    The new samples lie on multiples of 1/``fs`` from the record's start, so that they do not depend on the range;
    or, with ``like``, on that signal's times. The sinc reaches 48 samples of the lower rate either side, and the
    ends are mirrored. Gaps are bridged.
    """
    if like is None:
        first = math.ceil(signal.start * fs - 1e-6)
        start, count = first / fs, max(math.ceil(signal.stop * fs - 1e-6) - first, 1)
    else:
        start, count = like.start, len(like)
    ratio = min(fs / signal.fs, 1.0)
    margin = math.ceil(_LOBES / ratio) + 3 + math.ceil(signal.fs / fs)
    padded = np.pad(bridge_gaps(signal.samples), margin, "reflect")
    offset = margin + (start - signal.start) * signal.fs
    return replace(
        signal, samples=_interpolated(padded, offset, signal.fs / fs, count, ratio, _sinc()), fs=fs, start=start
    )


@cache
def _sinc() -> Floats:
    points = _LOBES * _STEPS_A_LOBE
    return np.r_[
        np.sinc(np.arange(points + 1) / _STEPS_A_LOBE) * np.kaiser(2 * points + 1, _KAISER_BETA)[points:], 0, 0
    ]


@kernel("floats, float64, float64, int64, float64, floats", fastmath=True)
def _interpolated(samples: Floats, offset: float, step: float, count: int, ratio: float, sinc: Floats) -> Floats:
    result, reach = np.empty(count), _LOBES / ratio
    for number in range(count):
        centre = min(max(offset + number * step, 0.0), len(samples) - 1.0)
        total = mass = 0.0
        for index in range(max(math.ceil(centre - reach), 0), min(int(centre + reach) + 1, len(samples))):
            place = abs(index - centre) * ratio * _STEPS_A_LOBE
            below = int(place)
            weight = sinc[below] + (place - below) * (sinc[below + 1] - sinc[below])
            total += weight * samples[index]
            mass += weight
        result[number] = total / mass  # so that an offset passes exactly
    return result
