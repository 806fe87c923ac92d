"""The pulses of a whole signal, and what is made of them: samples, a payload, counts, a table and charts."""

from dataclasses import dataclass, replace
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

    def rows(self) -> Floats:
        """The output, with a row for each lead."""
        return np.array([stitch(of_lead, self.grid.length) for of_lead in zip(*self.pieces, strict=True)])

    def encode(self, stored: slice) -> bytes:
        """The payload of a range of the output, on a grid that starts with that range."""
        grid = replace(self.grid, length=stored.stop - stored.start, offset=self.grid.offset - stored.start)
        return self.stages.encode([self.beats[number] for number in self._reaching(stored)], grid)

    def count_values(self, stored: slice) -> float:
        """The values in that payload. A beat across an end of the range counts by its share, as the seconds do."""
        numbers = self._reaching(stored)
        return self.stages.count_values([self.beats[number] for number in numbers], self.shares[numbers])

    def _reaching(self, stored: slice) -> list[int]:
        """The numbers of the segments that reach into a range of the output."""

        def reaches_range(piece: Piece) -> bool:
            return bool(max(piece.first, stored.start) < min(piece.first + len(piece.samples), stored.stop))

        return [number for number, of_leads in enumerate(self.pieces) if any(map(reaches_range, of_leads))]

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
