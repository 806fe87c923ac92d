"""The pulses of a whole signal, and what is made of them: samples, a payload, counts, a table and charts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from workbench import Inspection, Ratio, Signal
from workbench.dsp import Floats

from ..batches import Stages
from ..decoder_v1 import OutputGrid, Piece, stitch


@dataclass(frozen=True)
class FittedBeats:
    """Each segment's pulses, its part of each lead's output, and how much of it lies in the focus."""

    stages: Stages[Any]
    analysed: Signal
    grid: OutputGrid
    beats: list[Any]
    pieces: list[list[Piece]]
    shares: Floats
    stored: slice
    """The range of the output that the payload is to hold."""

    def rows(self) -> list[Floats]:
        """Each lead's output."""
        return [stitch(of_lead, self.grid.length) for of_lead in zip(*self.pieces, strict=True)]

    def encode(self) -> bytes:
        """The payload, on a grid that starts with the stored range."""
        first = self.stored.start
        grid = replace(self.grid, length=self.stored.stop - first, offset=self.grid.offset - first)
        return self.stages.encode([self.beats[number] for number in self._stored_numbers], grid)

    def count_values(self) -> float:
        """The values in that payload. A beat across an end of the range counts by its share, as the seconds do."""
        numbers = self._stored_numbers
        return self.stages.count_values([self.beats[number] for number in numbers], self.shares[numbers])

    @cached_property
    def _stored_numbers(self) -> list[int]:
        """The numbers of the segments that reach into the stored range."""
        numbers = []
        for number, of_leads in enumerate(self.pieces):
            for first, samples in of_leads:
                if max(first, self.stored.start) < min(first + len(samples), self.stored.stop):
                    numbers.append(number)
                    break
        return numbers

    def pulses_a_beat(self) -> Ratio:
        return Ratio(np.sum(self.shares * [beat.count for beat in self.beats]), self.shares.sum())

    def percent_reused(self) -> Ratio:
        return Ratio(100 * np.sum(self.shares * [beat.reused for beat in self.beats]), self.shares.sum())

    @property
    def _first_number(self) -> int:
        """Beat 0 is the first in the focus."""
        return -int((self.shares > 0).argmax())

    def pulse_table(self) -> dict[str, np.ndarray]:
        return self.stages.pulse_table(self.beats, self._first_number)

    def inspect(self, time: float) -> Inspection | None:
        """Show the pulses and poles of the beat at a time, if there is one."""
        place = (time - self.analysed.start) * self.analysed.fs
        for number, pulses in enumerate(self.beats, self._first_number):
            if pulses.span.begin <= place < pulses.span.end:
                return self.stages.inspect(pulses, number)
        return None
