"""Joining overlapping pieces without a seam."""

from collections.abc import Iterable

import numpy as np

from workbench.model.arrays import Floats


def stitch(pieces: Iterable[tuple[int, Floats]], length: int) -> Floats:
    """Lay pieces, each given with the index of its first sample, in order; where two overlap, cross-fade.

    The fade is half a cosine, so the two weights add up to 1 and have no corner. What no piece covers is NaN.
    A piece that ends before the one before it leaves a step there.
    """
    joined = np.full(length, np.nan)
    covered = 0
    for first, piece in pieces:
        overlap = min(max(covered - first, 0), len(piece))
        rise = 0.5 - 0.5 * np.cos(np.pi * (np.arange(overlap) + 0.5) / max(overlap, 1))
        blended = np.array(piece, np.float64)
        skip, stop = max(-first, 0), min(len(piece), length - first)
        if skip < stop:
            fade = slice(skip, max(min(overlap, stop), skip))
            earlier = joined[first + fade.start : first + fade.stop]
            blended[fade] = earlier + rise[fade] * (piece[fade] - earlier)
            joined[first + skip : first + stop] = blended[skip:stop]
        covered = max(covered, first + len(piece))
    return joined
