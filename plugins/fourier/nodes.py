"""A slow series over a block, held by its values at far fewer points than the block has samples.

Over a few cycles of its highest harmonic a series is a polynomial, to single precision. So the block is cut into
segments, and Chebyshev's nodes stand for each. Going between nodes and samples is then a small product of matrices,
which takes a fraction of an FFT's time.

Every product is taken block by block. One over all blocks would round a block's sums differently in each batch.
"""

import math

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_CYCLES_PER_SEGMENT = 4
_NODES_PER_SEGMENT = 32
"""26 would hold the series. The normal matrix has products of two series, which need more."""


class Nodes:
    def __init__(self, length: int, harmonics: int) -> None:
        self._length = length
        self._segment_count = math.ceil(harmonics / _CYCLES_PER_SEGMENT)
        segment_length = math.ceil(length / self._segment_count)
        self._missing_samples = self._segment_count * segment_length - length  # from the last segments

        orders = np.arange(_NODES_PER_SEGMENT)
        angles = np.pi * (orders + 0.5) / _NODES_PER_SEGMENT
        in_segment = (1 + np.cos(angles)) * (segment_length - 1) / 2
        # The barycentric formula. No node falls on a sample, since these cosines are irrational.
        terms = ((-1.0) ** orders * np.sin(angles))[:, None] / (np.arange(segment_length) - in_segment[:, None])
        self._interpolation = (terms / terms.sum(axis=0)).astype(np.float32)
        self._sharing = self._interpolation.T.copy()
        self.places = (np.arange(self._segment_count)[:, None] * segment_length + in_segment).ravel()
        """In samples from the block's start."""

    def interpolate(self, at_nodes: Singles) -> Singles:
        """Give each row's series at every sample."""
        by_segment = at_nodes.reshape(-1, self._segment_count, _NODES_PER_SEGMENT) @ self._interpolation
        return by_segment.reshape(len(by_segment), -1)[:, : self._length]

    def share_out(self, samples: Singles) -> Singles:
        """Move the samples' values to the nodes, so that their sum of products with any slow series stays the same."""
        rows = samples.shape[:-1]
        if self._missing_samples:
            samples = np.concatenate([samples, np.zeros((*rows, self._missing_samples), np.float32)], axis=-1)
        return (samples.reshape(*rows, self._segment_count, -1) @ self._sharing).reshape(*rows, -1)
