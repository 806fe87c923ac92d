"""Taking the segments of one lead through the stages."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench import Inspection, Signal
from workbench.dsp import Floats

from ..decoder_v1 import OutputGrid, Piece
from ..segmentation import Segment
from . import results
from .at_once import can_fit_at_once, model_at_once
from .edges import EdgeMethod, PeriodicSegment, make_periodic
from .encoder import count_values, encode, quantised_pulses, unquantised_pulses
from .pulses import Pulses
from .reconstruction import Reconstruction
from .recovery import Fit, RecoverySettings, recover_pulses


@dataclass(frozen=True)
class OneLeadStages:
    """A lead, and the settings of the stages that each of its segments goes through, in their order."""

    signal: Signal
    edges: EdgeMethod
    recovery: RecoverySettings
    quantise: bool
    reconstruction: Reconstruction

    def model(
        self, segment: Segment, known: Any, check_cancelled: Callable[[], None]
    ) -> tuple[Pulses, list[Piece], Any]:
        periodic = make_periodic(self.signal, segment.span, self.edges, self.reconstruction.grid.fade)
        pulses = self.pulses_of(periodic, recover_pulses(periodic, self.recovery, None, check_cancelled))
        return pulses, [self.reconstruction.piece(pulses, periodic.samples)], None

    def model_each(
        self, segments: Sequence[Segment], check_cancelled: Callable[[], None]
    ) -> Iterator[tuple[Pulses, list[Piece]]]:
        if not (self.quantise and can_fit_at_once(self.edges, self.recovery)):
            return (self.model(segment, None, check_cancelled)[:2] for segment in segments)
        spans = [segment.span for segment in segments]
        return iter(model_at_once(self.signal, spans, self.edges, self.recovery, self.reconstruction.grid))

    def pulses_of(self, periodic: PeriodicSegment, fit: Fit) -> Pulses:
        return quantised_pulses(periodic, fit, self.recovery) if self.quantise else unquantised_pulses(periodic, fit)

    def encode(self, beats: Sequence[Pulses], grid: OutputGrid) -> bytes:
        return encode(beats, grid, cosine=self.edges.cosine, symmetric=self.recovery.symmetric)

    def count_values(self, beats: Sequence[Pulses], shares: Floats) -> float:
        return count_values(beats, shares, self.edges, symmetric=self.recovery.symmetric)

    def pulse_table(self, beats: Sequence[Pulses], first_number: int) -> dict[str, np.ndarray]:
        return results.pulse_table(self.signal, beats, first_number)

    def inspect(self, pulses: Pulses, number: int) -> Inspection:
        return results.inspect_beat(self.signal, pulses, number)
