"""What keeps the cuts between the pieces of a long range from showing: the context, and a first pass for the beats."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from workbench import Annotations, Leads
from workbench.dsp import Floats, Heart

from ..batches import Handover
from ..beats import focus_seconds, time_peaks_across_pieces
from .grids import sense

_CONTEXT_SECONDS = 4.0
"""What is read on each side of a range, so that the beats at its ends are whole."""
_SENSING_CONTEXT_SAMPLES = 48
"""What sensing adds to that, in samples at the sensed rate."""


def context_seconds(sensing: bool, sensed_rate: float) -> float:
    return _CONTEXT_SECONDS + (_SENSING_CONTEXT_SAMPLES / sensed_rate if sensing else 0)


@dataclass
class AcrossPieces:
    """The R peaks of the whole range, and what beat prediction knew at the end of the last piece."""

    peak_times: Floats | None = None
    handover: Handover = field(default_factory=dict)


def first_pass(
    pieces: Collection[tuple[Leads, slice]], beats: Annotations | None, heart: Heart, sensing: bool, sensed_rate: float
) -> AcrossPieces | None:
    if len(pieces) == 1:
        return None

    def analysed_pieces() -> Iterator[tuple[Leads, float, float]]:
        for leads, focus in pieces:
            analysed = sense(leads, sensed_rate) if sensing and sensed_rate < leads.fs else leads
            yield analysed, *focus_seconds(leads[0], focus)

    return AcrossPieces(time_peaks_across_pieces(analysed_pieces(), heart) if beats is None else None)
