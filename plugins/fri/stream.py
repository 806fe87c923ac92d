"""Rounded pulses as bytes, and those back as samples."""

from collections.abc import Sequence

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Packer, Unpacker

from .pulses import Pulses, trend_harmonics
from .quantisation import HEAD, restored
from .segments import FADES, Segment
from .synthesis import Synthesis

_VERSION = 1
_MOST_PULSES, _LONGEST_SEGMENT, _LARGEST_RATIO = 64, 1 << 18, 1e6


def encode(
    maker: Synthesis,
    segments: Sequence[Segment],
    fits: Sequence[Pulses],
    edge_levels: Sequence[float],
    cosine: bool,
    symmetric: bool,
) -> bytes:
    """``maker``'s output is the range to be stored."""
    packer, codes = Packer(), [fit.code for fit in fits if fit.code is not None]
    packer.put([_VERSION, FADES.index(maker.fade), maker.bandlimited, maker.windowed, cosine, symmetric, len(segments)])
    packer.put_float(maker.offset)
    packer.put_float(maker.ratio)
    firsts, begins, ends, stops = (
        np.array([(s.first, s.begin, s.end, s.stop) for s in segments], np.int64).reshape(-1, 4).T
    )
    counts = np.array([len(fit.angles) for fit in fits], np.int64)
    for row in (ends - begins, begins - firsts, stops - ends, counts):
        packer.put(np.diff(row, prepend=0))
    packer.put(begins - np.r_[0, ends][:-1])
    values, (kinds, precisions) = np.concatenate([np.empty(0, np.int64), *codes]), _layout(counts)
    for kind in range(HEAD):
        packer.put(np.diff(values[kinds == kind], prepend=0) if kind < 3 else values[kinds == kind])
    packer.put(values[kinds >= HEAD], *_contexts(values, kinds, precisions))
    for level in edge_levels if maker.windowed else ():
        packer.put_float(level)
    return packer.packed()


def decode(payload: bytes, length: int, fs: float) -> Floats:
    unpacker = Unpacker(payload)
    version, fade, bandlimited, windowed, cosine, symmetric, count = unpacker.get(7).tolist()
    offset, ratio = unpacker.get_float(), unpacker.get_float()
    if not (
        version == _VERSION
        and 0 <= fade < len(FADES)
        and 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO
        and 0 <= count <= length + 2
        and abs(offset) < 2**40
    ):
        raise WorkbenchError("the compressed data is damaged or from a newer release")
    owns, befores, afters, counts = (np.cumsum(unpacker.get(count)) for _ in range(4))
    skips = unpacker.get(count)
    ends, sizes = np.cumsum(skips + owns), np.array([owns - 1, befores, afters, counts, skips])
    sound = (
        sizes.min(initial=0) >= 0
        and counts.max(initial=0) <= _MOST_PULSES
        and sizes[:3].max(initial=0) < _LONGEST_SEGMENT
    )
    if not (sound and sizes[:3].sum() <= 4 * (length / ratio + _LONGEST_SEGMENT) and skips.max(initial=0) < 2**40):
        raise WorkbenchError("the compressed data is damaged: its beats do not fit its length")

    kinds, precisions = _layout(counts)
    values = np.zeros(len(kinds), np.int64)
    for kind in range(HEAD):
        values[kinds == kind] = np.cumsum(unpacker.get(count)) if kind < 3 else unpacker.get(count)
    values[kinds >= HEAD] = unpacker.get(4 * int(counts.sum()), *_contexts(values, kinds, precisions))

    maker, pieces = Synthesis(length, offset, ratio, FADES[fade], bool(bandlimited), bool(windowed)), []
    codes = np.split(values, np.cumsum(HEAD + 4 * counts))
    for end, own, before, after, code in zip(
        *(row.tolist() for row in (ends, owns, befores, afters)), codes, strict=False
    ):
        size = before + own + after
        shape = restored(code, trend_harmonics(size * bool(cosine)), (size - 1) // 2, bool(symmetric))
        segment = Segment(end - own - before, end - own, end, end + after, None)
        pieces.append(maker.piece(segment, Pulses(size, fs / ratio, *shape), unpacker.get_float() if windowed else 0.0))
    return maker.joined(pieces)


def _layout(counts: Integers) -> tuple[Integers, Integers]:
    """For each number of the codes laid end to end: what it is, and where its own code starts."""
    sizes = HEAD + 4 * counts
    starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    within, pulses = np.arange(len(starts)) - starts - HEAD, np.maximum(np.repeat(counts, sizes), 1)
    return HEAD + np.where(within < 0, within, 16 * (within // pulses) + np.minimum(within % pulses, 15)), starts


def _contexts(values: Integers, kinds: Integers, starts: Integers) -> tuple[Integers, Integers]:
    """Which number of which pulse it is, and how fine its beat's steps are."""
    kinds, precisions = kinds[kinds >= HEAD] - HEAD, values[starts[kinds >= HEAD]]
    return kinds, kinds // 16 * 32 + np.clip(-precisions, 0, 31)
