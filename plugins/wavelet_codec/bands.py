"""A signal as rounded wavelet coefficients."""

import math
from dataclasses import dataclass

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Packer, Unpacker, kernel

_WAVELET, _MODE = "bior4.4", "periodization"
_SLOWEST_BAND_HZ, _SHORTEST_BAND = 1.4, 9
_DEAD_ZONE, _LONELY_DEAD_ZONE, _ROUNDING = 0.6, 0.72, 0.42
"""In steps. A coefficient among zeros costs the most bits, so it has to be the largest to be kept."""


def _levels(length: int, fs: float) -> int:
    return max(min(round(math.log2(fs / 2 / _SLOWEST_BAND_HZ)), (length // _SHORTEST_BAND).bit_length() - 1), 0)


def transform(samples: Floats, fs: float) -> list[Floats]:
    """The slowest band first."""
    import pywt

    return pywt.wavedec(np.array(samples), _WAVELET, _MODE, _levels(len(samples), fs))


@dataclass(frozen=True)
class Bands:
    rows: list[Integers]
    length: int
    fs: float

    @staticmethod
    def rounded(coefficients: list[Floats], step: float, length: int, fs: float) -> "Bands":
        if not np.abs(coefficients[0]).max() < step * 2**50:
            raise WorkbenchError("the signal's level is too large beside its waves for so small an error")
        rows = [np.rint(coefficients[0] / step).astype(np.int64)]
        return Bands(rows + [_with_dead_zone(band, step) for band in coefficients[1:]], length, fs)

    @staticmethod
    def read(unpacker: Unpacker, length: int, fs: float, phases: Integers | None = None) -> "Bands":
        levels = _levels(length, fs)
        rows = [np.cumsum(unpacker.get(-(-length >> levels)))]
        for level in range(levels, 0, -1):
            size = -(-length >> level)
            used = unpacker.get_int(0, 1)
            rows.append(unpacker.get(size, *_contexts(rows, size, level, phases)) if used else np.zeros(size, np.int64))
        return Bands(rows, length, fs)

    def write(self, packer: Packer, phases: Integers | None = None) -> None:
        packer.put(np.diff(self.rows[0], prepend=0))
        for number, row in enumerate(self.rows[1:], 1):
            packer.put(int(row.any()))
            if row.any():
                packer.put(row, *_contexts(self.rows[:number], len(row), len(self.rows) - number, phases))

    def samples(self, step: float) -> Floats:
        import pywt

        return pywt.waverec([step * row for row in self.rows], _WAVELET, _MODE)[: self.length]

    @property
    def count(self) -> int:
        return sum(map(np.count_nonzero, self.rows))

    def table(self, start: float, step: float) -> dict[str, Floats]:
        """Those that are not zero, in order of time."""
        levels, columns = len(self.rows) - 1, []
        for number, row in enumerate(self.rows):
            kept, level = np.flatnonzero(row), min(levels + 1 - number, levels)
            times = start + np.minimum((kept + 0.5 * bool(number)) * 2**level, self.length - 1) / self.fs
            columns.append([times, np.full(len(kept), self.fs / 2 ** (levels + 1 - number)), step * row[kept]])
        joined = np.hstack(columns)
        return dict(zip(("time", "up_to", "value"), joined[:, np.argsort(joined[0], kind="stable")], strict=True))


def _contexts(earlier: list[Integers], size: int, level: int, phases: Integers | None) -> list[Integers]:
    """How large the two nearest coefficients of the band above are, and the place in the beat."""
    family = _parents(earlier[-1], size) if len(earlier) > 1 else np.zeros(size, np.int64)
    return (
        [family]
        if phases is None
        else [family, phases.take((np.arange(size) << level) + (1 << level - 1), mode="clip")]
    )


@kernel("integers, int64")
def _parents(above: Integers, size: int) -> Integers:
    family = np.empty(size, np.int64)
    for index in range(size):
        nearest = min(index // 2, len(above) - 1)
        other = min(max(nearest + 2 * (index % 2) - 1, 0), len(above) - 1)
        family[index] = 2 * (3 * (min(max(above[nearest], -3), 3) + 3) + min(abs(above[other]), 2)) + index % 2
    return family


@kernel("floats, float64")
def _with_dead_zone(band: Floats, step: float) -> Integers:
    row, per_step = np.zeros(len(band), np.int64), 1 / step
    for index in range(len(band)):
        size = abs(band[index]) * per_step
        if size >= _DEAD_ZONE:
            beside = row[max(index - 1, 0)] != 0 or abs(band[min(index + 1, len(band) - 1)]) * per_step >= _DEAD_ZONE
            if beside or size >= _LONELY_DEAD_ZONE:
                row[index] = int(size + _ROUNDING) * (1 if band[index] > 0 else -1)
    return row
