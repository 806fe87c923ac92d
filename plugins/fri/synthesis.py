"""From each segment's pulses to one signal, at any rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, bridge_gaps

from .enhancement import enhanced
from .pulses import Pulses, series
from .segments import Segment

Piece = tuple[int, Floats]
"""A segment's weighted part of the output, with the index of its first sample."""


@dataclass(frozen=True)
class Synthesis:
    """The output has ``length`` samples. The analysed sample n lies at its index ``offset`` + n·``ratio``."""

    length: int
    offset: float = 0.0
    ratio: float = 1.0
    fade: str = "cosine"
    bandlimited: bool = True
    windowed: bool = False
    """The pulses were fitted to the segment under its weights, so they carry them already."""

    def piece(self, segment: Segment, pulses: Pulses, edge_level: float = 0.0) -> Piece:
        first, places, count = self._places(segment)
        start, weights = places[0] - segment.first if len(places) else 0.0, segment.weights(places, self.fade)
        values = pulses.at(start, 1 / self.ratio, len(places), count if self.bandlimited else -1)
        return first, values + edge_level * weights if self.windowed else values * weights

    def enhanced_piece(
        self, segment: Segment, pulses: Pulses, samples: Floats, edge_level: float, only_new: bool
    ) -> Piece:
        """With ``only_new``, just what lies beyond the band of the segment's ``samples``."""
        first, places, count = self._places(segment)
        harmonics, weights = enhanced(pulses, samples, count), segment.weights(places, self.fade)
        places -= segment.first
        if only_new:
            harmonics[: (pulses.length - 1) // 2] = 0
            # A harmonic at the very edge of the sensed band is half in it.
            harmonics[pulses.length // 2 - 1 : pulses.length // 2] *= 1.0 if pulses.length % 2 else 0.5
        values = series(harmonics, 2 * np.pi / pulses.length * places) + (0 if only_new else pulses.baseline(places))
        return first, values + (not only_new) * edge_level * weights if self.windowed else values * weights

    def _places(self, segment: Segment) -> tuple[int, Floats, int]:
        """The first output index, where each output sample lies among the analysed, and the harmonics that fit."""
        # A fade begins half a sample early; without one, a segment runs up to where the next sample would be.
        edges = segment.first - 0.5 * (segment.first < segment.begin), segment.stop - 0.5 * (segment.stop > segment.end)
        first, stop = (math.ceil(self.offset + edge * self.ratio - 1e-6) for edge in edges)
        first, stop = max(first, 0), min(stop, self.length)
        places = (np.arange(first, stop) - self.offset) / self.ratio
        return first, places, max(math.ceil((segment.stop - segment.first) * self.ratio / 2 - 1e-6) - 1, 0)

    def joined(self, pieces: Sequence[Piece]) -> Floats:
        """What no piece covers is bridged."""
        total, covered = np.zeros(self.length), np.zeros(self.length, bool)
        for first, values in pieces:
            total[first : first + len(values)] += values
            covered[first : first + len(values)] = True
        return bridge_gaps(np.where(covered, total, np.nan))
