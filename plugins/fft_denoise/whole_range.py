"""The tones of a whole range. It is fitted in fixed blocks, so the pieces that it is run in do not show."""

import pickle
import weakref
from collections.abc import Iterable
from itertools import product
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np

from workbench import Progress, Signal
from workbench.dsp import Floats, fixed_blocks

from .left import LeftTone, merge_left
from .removal import Removal, Settings, ToneEnergy, plan_removal
from .search import is_part_of

_BLOCK_CONTEXT_SECONDS = 30
_MOST_BYTES_IN_MEMORY = 2**21  # a day of steady hum takes far less; the bins of a wide band go to a temporary file


class _Block(NamedTuple):
    first_sample: int
    own: slice
    stored_at: int
    """Where its Removal begins in the store."""
    samples: Floats | None
    """Those of its Removal, if they were kept instead."""


class WholeRange:
    """It does not change once it is made."""

    def __init__(
        self, pieces: Iterable[tuple[Signal, slice]], settings: Settings, progress: Progress, *, keep_samples: bool
    ) -> None:
        self._store = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115 - it lasts as long as this object
        weakref.finalize(self, self._store.close)
        self._blocks = []
        self._tones: list[ToneEnergy] = []
        self.left: list[LeftTone] = []
        """The tones that the search left in any block, in rising order."""
        self._present_samples = 0
        for signal, focus, own in fixed_blocks(pieces, _BLOCK_CONTEXT_SECONDS):
            removal, samples = plan_removal(signal, focus, settings, progress)
            self._blocks.append(_Block(signal.first_sample, own, self._store.tell(), samples if keep_samples else None))
            if not keep_samples:
                pickle.dump(removal, self._store)
            self._tones = _merge(self._tones, removal.energies)
            self.left = merge_left(self.left, removal.left)
            self._present_samples += int(np.count_nonzero(~np.isnan(signal.samples[focus])))
            del samples  # or they would stay in memory beside the next block's fit

    def __deepcopy__(self, memo: object) -> "WholeRange":
        """The host copies what was learned, and an open file cannot be copied."""
        return self

    def removed(self, signal: Signal) -> Floats:
        """What is taken from each of a piece's samples."""
        removed = np.zeros(len(signal))
        for block in self._blocks:
            offset = block.first_sample - signal.first_sample
            first = max(offset + block.own.start, 0)
            stop = min(offset + block.own.stop, len(signal))
            if first < stop:
                removed[first:stop] = self._samples(block, range(first - offset, stop - offset), signal.fs)
        removed[np.isnan(signal.samples)] = np.nan
        return removed

    def tones(self) -> tuple[Floats, Floats]:
        """The frequencies in rising order, each with the amplitude of a steady sine of its power over the range."""
        frequencies, energies = np.reshape(sorted(self._tones), (-1, 2)).T
        return frequencies, np.sqrt(2 * energies / self._present_samples)

    def _samples(self, block: _Block, part: range, fs: float) -> Floats:
        if block.samples is not None:
            return block.samples[part.start : part.stop]
        self._store.seek(block.stored_at)
        removal: Removal = pickle.load(self._store)
        return removal.samples(part, fs)


def _merge(earlier: list[ToneEnergy], of_block: list[ToneEnergy]) -> list[ToneEnergy]:
    """A tone of a block continues an earlier one that the search would take it for, or else is new.

    The nearest pairs go first, so that a new tone does not take the place of its neighbour.
    """
    unpaired_earlier = list(earlier)
    unpaired_of_block = list(of_block)
    merged = []
    for same, tone in sorted(product(earlier, of_block), key=lambda pair: abs(pair[0].frequency - pair[1].frequency)):
        if same in unpaired_earlier and tone in unpaired_of_block and is_part_of(tone.frequency, [same.frequency]):
            unpaired_earlier.remove(same)
            unpaired_of_block.remove(tone)
            energy = same.energy + tone.energy
            share = tone.energy / energy if energy else 0.0
            merged.append(ToneEnergy(same.frequency + share * (tone.frequency - same.frequency), energy))
    return merged + unpaired_earlier + unpaired_of_block
