"""Cutting a signal into overlapping beats, and joining their reconstructions."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, finite_runs, kernel

FADES = ("cosine", "linear", "none")
_ONE_SEGMENT, _FARTHEST_FROM_BEAT = 1.5, 1.0
_AROUND_BEAT, _FILLER, _SHORTEST_FILLER = 0.6, 1.4, 0.3


@dataclass(frozen=True)
class Segment:
    """Indices into the signal. Its own share is ``begin`` to ``end``; it reaches out to ``first`` and ``stop``."""

    first: int
    begin: int
    end: int
    stop: int
    peak: int | None

    def weights(self, places: Floats, fade: str) -> Floats:
        """Its part in the output at these places, which count samples and need not be whole."""
        return _weights(places, self.first, self.begin, self.end, self.stop, FADES.index(fade))


@kernel("floats, int64, int64, int64, int64, int64", nogil=False)
def _weights(places: Floats, first: int, begin: int, end: int, stop: int, fade: int) -> Floats:
    weights = np.ones(len(places))
    for index, place in enumerate(places):
        for inside, margin in ((place + 0.5 - begin, begin - first), (end - place - 0.5, stop - end)):
            if margin and inside < margin:
                straight = max(0.5 + inside / (2 * margin), 0.0)
                weights[index] *= (0.5 - 0.5 * np.cos(np.pi * straight), straight, 0.5 + 0.5 * np.sign(inside))[fade]
    return weights


def cut(signal: Signal, beats: Integers, overlap: float) -> list[Segment]:
    """Halfway between beats. A pause is cut on a grid fixed to the record, so no segment's own share tops 2 s."""
    segments, half = [], round(overlap * signal.fs / 2)
    for run in finite_runs(signal.samples):
        inside = beats[beats.searchsorted(run.start) : beats.searchsorted(run.stop)].tolist()
        cuts = [run.start, *_inner_cuts(signal, run, inside), run.stop]
        # Fades must not overlap each other, or the weights would not add up to 1.
        margins = [
            0,
            *(
                min(half, (now - before) // 2, (after - now) // 2)
                for before, now, after in zip(cuts, cuts[1:], cuts[2:], strict=False)
            ),
            0,
        ]
        peaks = beats.take(beats.searchsorted(cuts[:-1]), mode="clip").tolist() if len(beats) else [-1] * len(cuts)
        for (begin, end), (before, after), peak in zip(pairwise(cuts), pairwise(margins), peaks, strict=False):
            segments.append(Segment(begin - before, begin, end, end + after, peak if begin <= peak < end else None))
    return segments


def _inner_cuts(signal: Signal, run: slice, beats: list[int]) -> list[int]:
    fs, cuts = signal.fs, []
    if run.stop - run.start <= _ONE_SEGMENT * fs:
        return []
    for before, after in pairwise([None, *beats, None]):
        low, high = run.start if before is None else before, run.stop if after is None else after
        ends = (before is not None) + (after is not None)
        if high - low <= (ends or 2) * _FARTHEST_FROM_BEAT * fs:
            cuts += [(low + high + 1) // 2] * (ends == 2)
            continue
        low += round(_AROUND_BEAT * fs) * (before is not None)
        high -= round(_AROUND_BEAT * fs) * (after is not None)
        step, spare = max(round(_FILLER * fs), 1), math.ceil(_SHORTEST_FILLER * fs)
        cuts += [low, *range(low + spare + -(low + spare + signal.first_sample) % step, high - spare, step), high]
    return sorted({place for place in cuts if run.start < place < run.stop})


def shares_in(segments: list[Segment], first: float, stop: float) -> Floats:
    """How much of each segment's own share lies between two indices."""
    begins, ends = np.array([(segment.begin, segment.end) for segment in segments]).T
    return np.maximum(np.minimum(ends, stop) - np.maximum(begins, first), 0) / (ends - begins)
