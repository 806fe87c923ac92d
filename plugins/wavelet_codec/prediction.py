"""Beats drawn from templates. The encoder and the decoder build them by the same code."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Packer, Unpacker, kernel

from .bands import Bands

MOST_KINDS, MOST_VARIATIONS = 12, 8
_LONGEST_REACH_SECONDS = 1.0
_PHASE_EDGES = np.array([-200, -110, -70, -45, -28, -16, -6, 5, 15, 27, 44, 70, 110, 200, 300, 420])
"""Milliseconds from the nearest R peak."""


@dataclass(frozen=True)
class Prediction:
    """Each beat has a place and a kind, where kind 0 has no template.

    ``shapes`` holds end to end, for each other kind, its mean beat from ``before`` to ``after`` samples around the
    place, times the root of its number of beats; and then its variations, which reach ``core`` samples either side.
    ``weights`` has a row for each variation with a number for each beat of that kind, in multiples of ``step``.
    """

    length: int
    fs: float
    places: Integers
    kinds: Integers
    before: int = 0
    after: int = 0
    core: int = 0
    step: float = 0.0
    variations: tuple[int, ...] = ()
    shapes: Bands | None = None
    weights: tuple[Integers, ...] = ()

    @staticmethod
    def none(length: int, fs: float) -> "Prediction":
        return Prediction(length, fs, np.empty(0, np.int64), np.empty(0, np.int64))

    @staticmethod
    def read(unpacker: Unpacker, length: int, fs: float) -> "Prediction":
        if not (count := unpacker.get_int(0, length)):
            return Prediction.none(length, fs)
        before, after, core = (unpacker.get_int(0, min(round(_LONGEST_REACH_SECONDS * fs), length)) for _ in range(3))
        step = unpacker.get_float()
        variations = tuple(unpacker.get_int(0, MOST_VARIATIONS) for _ in range(unpacker.get_int(1, MOST_KINDS)))
        kinds = unpacker.get(count)
        places = np.cumsum(np.cumsum(unpacker.get(count, *_rhythm(kinds))))
        if not (
            0 <= places[0] <= places[-1] < length
            and (np.diff(places) > 0).all()
            and 0 <= kinds.min() <= kinds.max() <= len(variations)
        ):
            raise WorkbenchError("the compressed data is damaged: its beats are out of order or out of range")
        shapes = Bands.read(unpacker, len(variations) * (before + after + 1) + sum(variations) * (2 * core + 1), fs)
        sizes = [np.count_nonzero(kinds == kind) for kind, many in enumerate(variations, 1) for _ in range(many)]
        weights = tuple(unpacker.get(int(size)) for size in sizes)
        return Prediction(length, fs, places, kinds, before, after, core, step, variations, shapes, weights)

    def write(self, packer: Packer) -> None:
        packer.put(len(self.places))
        if self.shapes is None:
            return
        for number in (self.before, self.after, self.core):
            packer.put(number)
        packer.put_float(self.step)
        for number in (len(self.variations), *self.variations):
            packer.put(number)
        packer.put(self.kinds)
        packer.put(np.diff(self.places, 2, prepend=[0, 0]), *_rhythm(self.kinds))
        self.shapes.write(packer)
        for row in self.weights:
            packer.put(row)

    @property
    def values(self) -> int:
        """The numbers that it keeps, with a coefficient's index as one of its own."""
        return 2 * len(self.places) + sum(map(len, self.weights)) + (2 * self.shapes.count if self.shapes else 0)

    def templates(self) -> list[tuple[Floats, Floats]]:
        """For each kind from 1 on, its mean beat, and its variations at unit length."""
        flat, templates = self.shapes.samples(self.step) if self.shapes else np.empty(0), []
        for kind, many in enumerate(self.variations, 1):
            mean, rows, flat = np.split(flat, np.cumsum([self.before + self.after + 1, many * (2 * self.core + 1)]))
            rows = rows.reshape(many, 2 * self.core + 1)
            lengths = np.sqrt(np.square(rows).sum(axis=1, keepdims=True))
            templates.append(
                (mean / np.sqrt(max(int((self.kinds == kind).sum()), 1)), rows / np.maximum(lengths, 1e-300))
            )
        return templates

    @cached_property
    def samples(self) -> Floats:
        total, weights = np.zeros(self.length), iter(self.weights)
        for kind, (mean, variations) in enumerate(self.templates(), 1):
            places = self.places[self.kinds == kind]
            _add(total, places - self.before, mean, np.ones(len(places)))
            for variation in variations:
                _add(total, places - self.core, variation, self.step * next(weights).astype(np.float64))
        return total

    @cached_property
    def phases(self) -> Integers | None:
        """For each sample, which part of a beat it lies in."""
        if not len(self.places):
            return None
        edges = np.rint(_PHASE_EDGES * (self.fs / 1000)).astype(np.int64)
        return _phases(self.length, self.places, np.minimum(self.kinds, 2), edges)


def _rhythm(kinds: Integers) -> tuple[Integers, Integers]:
    """An unusual beat comes early, and the one after it late."""
    now, last, earlier = (np.r_[np.ones(shift, np.int64), np.minimum(kinds, 5)][: len(kinds)] for shift in range(3))
    return 6 * now + last, 36 * now + 6 * last + earlier


@kernel("float64[::1], integers, floats, floats")
def _add(total: Floats, firsts: Integers, shape: Floats, gains: Floats) -> None:
    for beat, first in enumerate(firsts):
        for index in range(max(-first, 0), min(len(shape), len(total) - first)):
            total[first + index] += gains[beat] * shape[index]


@kernel("int64, integers, integers, integers")
def _phases(length: int, places: Integers, groups: Integers, edges: Integers) -> Integers:
    phases = np.zeros(length, np.int64)
    for beat, place in enumerate(places):
        earliest = 0 if beat == 0 else (places[beat - 1] + place) // 2
        for part in range(1, len(edges)):
            for index in range(max(place + edges[part - 1], earliest), min(place + edges[part], length)):
                phases[index] = part + len(edges) * groups[beat]
    return phases
