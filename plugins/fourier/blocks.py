"""Cutting a long signal into overlapping blocks, and joining their fits."""

from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, Integers, stitch

_HARMONICS = 48
"""A block holds about this many cycles of the cutoff, which makes the cost of a second the same at any cutoff."""
_SHORTEST, _LONGEST = 1.0, 60.0


def block_seconds(cutoff: float) -> float:
    return min(max(_HARMONICS / cutoff, _SHORTEST), _LONGEST)


@dataclass(frozen=True)
class Layout:
    """Blocks lie on a grid fixed to the record's start, so that a view and the whole record get the same samples.

    A twelfth of a block at each end is dropped, and the next sixth is faded into the neighbour.
    """

    length: int
    firsts: Integers

    @classmethod
    def covering(cls, samples: int, first_sample: int, fs: float, cutoff: float) -> "Layout":
        from scipy.fft import prev_fast_len

        length = 12 * prev_fast_len(max(round(block_seconds(cutoff) * fs / 12), 1), real=True)
        hop, unblended = 2 * length // 3, length // 4
        numbers = np.arange((first_sample - unblended) // hop, (first_sample + samples - 1 - length // 12) // hop + 1)
        return cls(length, numbers * hop - first_sample)

    def cut(self, samples: Floats, firsts: Integers, periodic: bool) -> Floats:
        """Past its ends the signal goes on mirrored, or else repeats."""
        indices = firsts[:, None] + np.arange(self.length)
        if periodic:
            return samples.take(indices, mode="wrap")
        if firsts[0] < 0 or indices[-1, -1] >= len(samples):
            indices %= 2 * len(samples)
            indices = np.minimum(indices, 2 * len(samples) - 1 - indices)
        return samples[indices]

    def ramps(self, blocks: Floats) -> Floats:
        """For each block the line between the levels at its ends. Without it the series would have a jump to follow."""
        edge = max(self.length // (2 * _HARMONICS), 1)
        rise = np.median(blocks[:, -edge:], axis=1) - np.median(blocks[:, :edge], axis=1)
        return rise[:, None] * np.linspace(-0.5, 0.5, self.length) * ((self.length - 1) / (self.length - edge))

    def join(self, fits: Floats, samples: int) -> Floats:
        guard = self.length // 12
        return stitch(zip((self.firsts + guard).tolist(), fits[:, guard:-guard], strict=True), samples)
