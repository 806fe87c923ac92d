"""Taking every segment through the stages, in batches that run on all cores."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from workbench import Inspection, Progress, Signal
from workbench.dsp import Floats, map_parallel
from workbench.dsp.parallel import core_count

from .decoder_v1 import OutputGrid, Piece
from .segmentation import Segment

_MOST_BATCH_SEGMENTS = 50
"""Each batch has a fixed cost. But it may be one compiled call, during which a cancel is not noticed."""
_PREDICTING_BATCH_SECONDS = 60
"""Beat prediction starts afresh in each batch, so it gets longer ones."""

_Beat = TypeVar("_Beat")


Handover = dict[int, Any]
"""What beat prediction knows on reaching a segment, by that segment's first own sample from the record's start."""


class Stages(Protocol[_Beat]):
    """What differs between one lead and ``shared`` pulses. A ``_Beat`` holds the pulses of one segment."""

    def model(
        self, segment: Segment, known: Any, check_cancelled: Callable[[], None]
    ) -> tuple[_Beat, list[Piece], Any]:
        """Give a segment's pulses, its part of each lead's output, and what the next segment may predict from.

        ``known`` is what the segment before gave for that, or None if there is to be no prediction.
        """

    def model_each(
        self, segments: Sequence[Segment], check_cancelled: Callable[[], None]
    ) -> Iterator[tuple[_Beat, list[Piece]]]:
        """Give what ``model`` gives for each segment with no prediction, which may be quicker for many at once."""

    def encode(self, beats: Sequence[_Beat], grid: OutputGrid) -> bytes: ...

    def count_values(self, beats: Sequence[_Beat], shares: Floats) -> float:
        """Count the numbers that ``encode`` stores for these beats, each beat by its share of the range."""

    def pulse_table(self, beats: Sequence[_Beat], first_number: int) -> dict[str, np.ndarray]: ...

    def inspect(self, pulses: _Beat, number: int) -> Inspection: ...


def model_segments(
    signal: Signal, segments: list[Segment], stages: Stages[_Beat], handover: Handover | None, progress: Progress
) -> tuple[list[_Beat], list[list[Piece]], Handover]:
    """Give each segment's pulses, each one's part of each lead's output, and what each one could predict from.

    Beats are predicted if there is a ``handover``. It has what an earlier piece of the range knew, if anything.
    """
    done = 0
    known_at: Handover = {}

    def report_progress() -> None:
        progress(done / len(segments))

    def predict_each(batch: list[Segment], handover: Handover) -> Iterator[tuple[_Beat, list[Piece]]]:
        known = None
        for segment in batch:
            place = signal.first_sample + segment.span.begin
            known_at[place] = handover.get(place, known)
            pulses, of_leads, known = stages.model(segment, known_at[place], report_progress)
            yield pulses, of_leads

    def run_batch(batch: list[Segment]) -> list[tuple[_Beat, list[Piece]]]:
        nonlocal done
        report_progress()
        modelled = []
        for beat in stages.model_each(batch, report_progress) if handover is None else predict_each(batch, handover):
            modelled.append(beat)
            done += 1
            report_progress()
        return modelled

    batches = _equal_batches(segments) if handover is None else _predicting_batches(signal, segments)
    beats = []
    pieces = []
    for modelled in map_parallel(run_batch, batches):
        for pulses, of_leads in modelled:
            beats.append(pulses)
            pieces.append(of_leads)
    return beats, pieces, known_at


def _equal_batches(segments: list[Segment]) -> list[list[Segment]]:
    """As many batches for each core. Without prediction, a segment's pulses do not depend on its batch."""
    cores = core_count()
    count = cores * math.ceil(len(segments) / (cores * _MOST_BATCH_SEGMENTS))
    bounds = [number * len(segments) // count for number in range(count + 1)]
    return [segments[first:stop] for first, stop in pairwise(bounds) if first < stop]


def _predicting_batches(signal: Signal, segments: list[Segment]) -> list[list[Segment]]:
    """Batches on a grid fixed to the record, so that they do not depend on the range that is processed."""
    origin = signal.first_sample

    def batch_number(segment: Segment) -> float:
        return (origin + segment.span.begin) // (_PREDICTING_BATCH_SECONDS * signal.fs)

    return [list(batch) for _, batch in groupby(segments, batch_number)]


def hand_over(signal: Signal, segments: list[Segment], known_at: Handover, stop: float) -> Handover:
    """What the next piece of a range needs to go on predicting, if its focus starts at the index ``stop``."""
    reaching = (signal.first_sample + segment.span.begin for segment in segments if segment.span.stop >= stop - 1)
    return {place: known_at.get(place) for place in islice(reaching, 1)}
