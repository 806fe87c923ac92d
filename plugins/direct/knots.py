"""What these methods share: points on a grid of times and levels, their cost, and their bytes."""

import math

import numpy as np

from workbench import Signal, WorkbenchError
from workbench.dsp import Floats, Integers, Packer, Unpacker

_VERSION = 1


def cheap_step(step: float, samples: Floats) -> float:
    """A little less than ``step``, with so few significant bits that it is quickly written down."""
    if max(abs(samples.min()), abs(samples.max())) > step * 2**48:
        raise WorkbenchError(f"a step of {step:g} is far too small for a signal that reaches {np.abs(samples).max():g}")
    mantissa, exponent = math.frexp(step)
    return math.ldexp(math.floor(mantissa * 256), exponent - 8)


def values_per_second(
    signal: Signal, focus: slice, places: Floats | Integers, values_each: float | Floats
) -> dict[str, float]:
    first, stop, _ = focus.indices(len(signal))
    return {
        "values_per_second": np.sum(((places >= first) & (places < stop)) * values_each) * signal.fs / (stop - first)
    }


def pack_knots(step: float, settings: list[int], places: Integers, levels: Integers) -> Packer:
    """``places`` rise from 0 up. A level's change depends much on the time that it took."""
    packer, waits = Packer(), np.diff(places, prepend=0)
    packer.put(_VERSION)
    packer.put_float(step)
    packer.put(settings)
    packer.put(len(places))
    packer.put(waits)
    packer.put(np.diff(levels, prepend=0), *_wait_classes(waits))
    return packer


def unpack_knots(
    unpacker: Unpacker, settings: int, most: int, last_place: int
) -> tuple[float, list[int], Integers, Integers]:
    unpacker.get_int(_VERSION, _VERSION)
    step, chosen = unpacker.get_float(), unpacker.get(settings).tolist()
    waits = unpacker.get(unpacker.get_int(1, most))
    places = np.cumsum(waits)
    if waits[0] < 0 or waits[1:].min(initial=1) < 1 or waits.max() > last_place or places[-1] != last_place:
        raise WorkbenchError("the compressed data is damaged: its times do not add up to its length")
    return step, chosen, places, np.cumsum(unpacker.get(len(waits), *_wait_classes(waits)))


def _wait_classes(waits: Integers) -> tuple[Integers, Integers]:
    classes = np.minimum(np.frexp(waits * np.minimum(waits, 1 << 20))[1], 15).astype(np.int64)
    return classes, classes // 2 * 8 + np.r_[0, classes[:-1] // 2]
