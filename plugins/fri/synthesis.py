"""From each segment's pulses to one signal, at any rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench import Signal
from workbench.dsp import Floats

from .enhancement import enhanced
from .pulses import Pulses, series
from .segments import Segment

Piece = tuple[int, Floats]
"""A segment's weighted part of the output, with the index of its first sample."""


@dataclass(frozen=True)
class Synthesis:
    """``analysed`` is the signal that the segments index, and ``grid`` has the output's times."""

    analysed: Signal
    grid: Signal
    fade: str = "cosine"
    closed_form: bool = False
    windowed: bool = False
    """The pulses were fitted to the segment under its weights, so they carry them already."""
    enhance: bool = False
    only_new_band: bool = False

    def piece(self, segment: Segment, pulses: Pulses, edge_level: float = 0.0) -> Piece:
        analysed, grid = self.analysed, self.grid
        ratio, offset = grid.fs / analysed.fs, (analysed.start - grid.start) * grid.fs
        first = max(math.ceil(offset + (segment.first - 0.5) * ratio - 1e-6), 0) if segment.first else 0
        stop = min(math.ceil(offset + (segment.stop - 0.5) * ratio - 1e-6), len(grid))
        places = (np.arange(first, stop if segment.stop < len(analysed) else len(grid)) - offset) / ratio
        at, weights = (places - segment.first) / analysed.fs, segment.weights(places, self.fade)

        count = math.ceil(pulses.length * ratio / 2 - 1e-6) - 1
        if self.enhance:
            harmonics = enhanced(pulses, analysed.samples[segment.first : segment.stop], count)
            if self.only_new_band:
                harmonics[: (pulses.length - 1) // 2] = 0
                # A harmonic at the very edge of the sensed band is half in it.
                harmonics[pulses.length // 2 - 1 : pulses.length // 2] *= 1.0 if pulses.length % 2 else 0.5
                return first, weights * series(harmonics, pulses.period, at)
            waves = series(harmonics, pulses.period, at)
        elif self.closed_form:
            waves = pulses.shapes(at).sum(axis=1)
        else:
            waves = series(pulses.harmonics(count), pulses.period, at)
        values = waves + pulses.baseline(at)
        return first, values + edge_level * weights if self.windowed else values * weights

    def joined(self, pieces: Sequence[Piece]) -> Floats:
        """What no piece covers is a gap."""
        total, covered = np.zeros(len(self.grid)), np.zeros(len(self.grid), bool)
        for first, values in pieces:
            total[first : first + len(values)] += values
            covered[first : first + len(values)] = True
        return np.where(covered, total, np.nan)
