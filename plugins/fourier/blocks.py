"""Cutting a long signal into overlapping blocks, and joining their fits."""

from dataclasses import dataclass

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, stitch

_BLOCK_HARMONICS = 48
"""A block holds about this many cycles of the cutoff, which makes the cost of a second the same at any cutoff."""
_SHORTEST_BLOCK_SECONDS = 1.0
_LONGEST_BLOCK_SECONDS = 60.0

# A block is measured in twelfths. At each end one is dropped, and the next two are faded into the neighbour.
_PARTS = 12
_DROPPED_PARTS = 1
_FADED_PARTS = 2
_HOP_PARTS = _PARTS - 2 * _DROPPED_PARTS - _FADED_PARTS

_ROUNDING_SAMPLES = 4  # each end of the focus and of its margins was rounded to a sample


def block_seconds(cutoff: float) -> float:
    return min(max(_BLOCK_HARMONICS / cutoff, _SHORTEST_BLOCK_SECONDS), _LONGEST_BLOCK_SECONDS)


def indices_in_use(signal: Signal, focus: slice, context_seconds: float) -> range:
    """Leave out this step's own context, whose output is thrown away. It would take half of a view's blocks.

    The margin around the focus is that context and then what later steps need, which is the same on both sides.
    At the record's start it may have been cut short, and so tells nothing.
    """
    first, stop, _ = focus.indices(len(signal))
    own_context = round(context_seconds * signal.fs)
    if signal.first_sample <= 0 or first < own_context:
        return range(len(signal))
    for_later_steps = first - own_context + _ROUNDING_SAMPLES
    return range(max(first - for_later_steps, 0), min(stop + for_later_steps, len(signal)))


def _quick_fft_length(at_most: int) -> int:
    """Find the longest with no prime factor but 2, 3 and 5. Any other divides no power of 30."""
    return next(length for length in range(at_most, 0, -1) if pow(30, length.bit_length(), length) == 0)


@dataclass(frozen=True)
class BlockGrid:
    """Blocks lie on a grid fixed to the record's start, so that a view and the whole record get the same samples."""

    length: int
    starts: Integers
    """The index in the signal at which each block starts. The outer blocks reach past its ends."""

    @classmethod
    def covering(cls, indices: range, first_sample: int, fs: float, cutoff: float) -> "BlockGrid":
        """Find the blocks that contribute at these indices of a signal that starts at the record's ``first_sample``."""
        part = _quick_fft_length(max(round(block_seconds(cutoff) * fs / _PARTS), 1))
        hop = _HOP_PARTS * part
        last_sample = first_sample + indices[-1]
        first_block = (first_sample + indices[0] - (_DROPPED_PARTS + _FADED_PARTS) * part) // hop
        last_block = (last_sample - _DROPPED_PARTS * part) // hop
        return cls(_PARTS * part, np.arange(first_block, last_block + 1) * hop - first_sample)

    def blocks_in(self, first: int, stop: int) -> Integers:
        """Number the blocks that outweigh their neighbours somewhere from index ``first`` up to ``stop``."""
        to_middle_of_fade = (_DROPPED_PARTS + _FADED_PARTS // 2) * self.length // _PARTS
        begins = self.starts + to_middle_of_fade
        ends = self.starts + self.length - to_middle_of_fade
        return np.flatnonzero((ends > first) & (begins < stop))

    def blocks_reaching(self, first: int, stop: int) -> Integers:
        """Number the blocks that contribute at all from index ``first`` up to ``stop``."""
        dropped = _DROPPED_PARTS * self.length // _PARTS
        return np.flatnonzero((self.starts + self.length - dropped > first) & (self.starts + dropped < stop))

    def cut(self, samples: Floats, start: int, periodic: bool) -> Floats:
        """Return one block. Past its ends the signal repeats if ``periodic``, and is mirrored if not."""
        if 0 <= start <= len(samples) - self.length:
            return samples[start : start + self.length]
        indices = np.arange(start, start + self.length)
        if periodic:
            return samples.take(indices, mode="wrap")
        indices %= 2 * len(samples)
        return samples[np.minimum(indices, 2 * len(samples) - 1 - indices)]

    def trends(self, blocks: Floats) -> Floats:
        """Draw the line between the levels at each block's ends. Left in, it would be a jump for the series."""
        edge = max(self.length // (2 * _BLOCK_HARMONICS), 1)  # half a cycle of the cutoff
        rise = np.median(blocks[:, -edge:], axis=1) - np.median(blocks[:, :edge], axis=1)
        # The two levels belong to the middles of the edges, which are less than a whole block apart.
        stretch = (self.length - 1) / (self.length - edge)
        return rise[:, None] * np.linspace(-0.5, 0.5, self.length) * stretch

    def join(self, fitted_blocks: Floats, sample_count: int) -> Floats:
        """Drop the ends of the fitted blocks, and cross-fade the rest into one signal, NaN where none reaches."""
        dropped = _DROPPED_PARTS * self.length // _PARTS
        pieces = zip((self.starts + dropped).tolist(), fitted_blocks[:, dropped:-dropped], strict=True)
        return stitch(pieces, sample_count)
