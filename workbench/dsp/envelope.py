"""Thinning a signal for drawing, so that no spike disappears."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.model.arrays import Floats
from workbench.model.signal import Signal

_LARGEST_UNTHINNED = 4


class Outline(NamedTuple):
    """Points to join. ``bin_size`` is the number of samples that each low and high stand for, or 1."""

    times: Floats
    values: Floats
    bin_size: int = 1


def bin_starts(first: int, length: int, size: int) -> NDArray[np.int64]:
    """Where bins start among ``length`` items numbered from ``first``.

    Bins lie on multiples of ``size``, so that the picture does not shimmer as it is panned.
    """
    return np.maximum(np.arange(-(first % size), length, size), 0)


def zigzag(lows: NDArray[Any], highs: NDArray[Any], falling: NDArray[np.bool_] | bool = False) -> Floats:
    """Each bin's low and high in turn, the high first where the signal is ``falling``."""
    values = np.empty(2 * len(lows))
    values[::2], values[1::2] = np.where(falling, highs, lows), np.where(falling, lows, highs)
    return values


def zigzag_outline(values: Floats, first: int, size: int, fs: float) -> Outline:
    """A zigzag whose first bin, of ``size`` samples, holds sample number ``first``."""
    return Outline(((first // size + 0.25 + 0.5 * np.arange(len(values))) * size - 0.5) / fs, values, size)


def outline(signal: Signal, start: float, stop: float, columns: int) -> Outline:
    """``signal`` between two times, for a picture so many pixels wide. A bin is a gap only if all of it is."""
    size = max(1, math.ceil((stop - start) * signal.fs / columns))
    margin = (size + 1) / signal.fs
    span = signal.span(start - margin, stop + margin)
    samples, first = signal.samples[span], signal.first_sample + span.start
    if size <= _LARGEST_UNTHINNED or not len(samples):
        return Outline(signal.start + np.arange(span.start, span.stop) / signal.fs, samples)
    starts = bin_starts(first, len(samples), size)
    falling = samples[starts] > samples.take(starts + size - 1, mode="clip")
    values = zigzag(np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts), falling)
    return zigzag_outline(values, first, size, signal.fs)


def thinned(x: Floats, y: Floats, low: float, high: float, columns: int) -> tuple[Floats, Floats]:
    """A curve with rising ``x`` of any spacing, cut to ``low`` to ``high`` and thinned to its extremes."""
    first, stop = x.searchsorted((low, high))
    kept = slice(max(first - 1, 0), stop + 1)
    x, y = x[kept], y[kept]
    if len(x) <= _LARGEST_UNTHINNED * columns:
        return x, y
    starts = np.unique(np.r_[0, x.searchsorted(np.linspace(low, high, columns + 1)).clip(max=len(x) - 1)])
    falling = y[starts] > y[np.r_[starts[1:], len(y)] - 1]
    return np.repeat(x[starts], 2), zigzag(np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts), falling)
