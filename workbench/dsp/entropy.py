"""Rows of integers to bytes and back, by adaptive arithmetic coding.

Each value is a few binary decisions: zero or not, the sign, the number of bits, and the bits. Four adaptive models
predict each decision, and a small network mixes them. All of it is integer arithmetic, so every machine decodes alike.
Stored files depend on every constant here: a change needs a new coder beside this one.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from workbench.dsp.kernels import kernel
from workbench.model.arrays import Integers
from workbench.model.errors import WorkbenchError

_MOST_BITS, _MODELLED_BITS = 60, 20
_NODES = 2 + 4 * (_MODELLED_BITS + 1)
_CONTEXTS, _MODELS = 256, 4
_STRETCH_LIMIT = 3071
_MEMORY = 400
_RATES = 131072 // (2 * np.arange(_MEMORY + 1) + 4)
_LOW, _HIGH, _CODE, _PLACE = range(4)
_NONE = np.empty(0, np.int64)


@cache
def _curves() -> Integers:
    """ln(p/(1 − p)) in 256ths for 4096 probabilities, followed by its inverse in 65536ths."""
    odds = (np.arange(4096) + 0.5) / (4095.5 - np.arange(4096))
    logistic = 65536 / (1 + np.exp(-np.arange(-_STRETCH_LIMIT, _STRETCH_LIMIT + 1) / 256))
    return np.rint(np.r_[256 * np.log(odds), logistic.clip(1, 65535)]).astype(np.int64)


class Packer:
    """Takes rows of integers, and gives bytes that an Unpacker reads back when asked for the same rows."""

    def __init__(self) -> None:
        self._state = np.array([0, 0xFFFFFFFF, 0, 0], np.int64)
        self._parts: list[bytes] = []

    def put(self, values: ArrayLike, *contexts: ArrayLike) -> None:
        """Add a row, which starts with models of its own.

        The two values before each are taken into account unasked. Up to two ``contexts``, from 0 to 255 for each
        value, say more of what to expect there; the reader must be able to work them out.
        """
        given = np.atleast_1d(values)
        largest = float(np.abs(given).max(initial=0))
        if not largest < 2**_MOST_BITS:
            raise WorkbenchError("the signal's values are too large for so fine a step")
        row = np.array(given, np.int64)
        room = np.empty(len(row) * (4 * int(largest).bit_length() + 6) + 8, np.uint8)
        self._state[_PLACE] = 0
        _code(row, *_sides(contexts, len(row)), room, self._state, _curves(), False)
        self._parts.append(room[: self._state[_PLACE]].tobytes())

    def put_float(self, value: float) -> None:
        """Add one number exactly. One with few significant bits is cheap."""
        top, bottom = float(value).as_integer_ratio()
        zeros = max((top & -top).bit_length() - 1, 0)
        self.put([top >> zeros, zeros - bottom.bit_length() + 1])

    def packed(self) -> bytes:
        # The reader takes zeros for what is missing, so the code ends as soon as it lies in the interval.
        low, high = self._state[[_LOW, _HIGH]].tolist()
        last = next(code for shift in (32, 24, 16, 8, 0) if (code := -(-low >> shift) << shift) <= high)
        return (b"".join(self._parts) + last.to_bytes(4, "big")).rstrip(b"\0")


class Unpacker:
    """Reads what a Packer wrote. Other bytes give arbitrary values, so check a count before you use it."""

    def __init__(self, packed: bytes) -> None:
        self._bytes = np.frombuffer(packed, np.uint8).copy()
        self._state = np.array([0, 0xFFFFFFFF, int.from_bytes(packed[:4].ljust(4, b"\0"), "big"), 4], np.int64)

    def get(self, count: int, *contexts: ArrayLike) -> Integers:
        row = np.zeros(count, np.int64)
        _code(row, *_sides(contexts, count), self._bytes, self._state, _curves(), True)
        return row

    def get_int(self, low: int, high: int) -> int:
        """A row of one value, which must lie in a range, both ends included."""
        value = int(self.get(1)[0])
        if not low <= value <= high:
            raise WorkbenchError(
                f"the compressed data is damaged or from a newer release: {value} is not in {low} to {high}"
            )
        return value

    def get_float(self) -> float:
        top, exponent = self.get(2).tolist()
        return float(np.ldexp(top, min(max(exponent, -1100), 900)))


def _sides(contexts: tuple[ArrayLike, ...], count: int) -> tuple[Integers, Integers]:
    sides = [np.clip(context, 0, _CONTEXTS - 1).astype(np.int64) for context in contexts]
    if len(sides) > 2 or any(side.shape != (count,) for side in sides):
        raise ValueError("give at most two contexts, each as long as the row")
    first, second, *_ = *sides, _NONE, _NONE
    return first, second


@kernel()
def _size_class(value: int) -> int:
    size = abs(value)
    return size if size < 3 else 3 if size < 5 else 4 if size < 9 else 5 if size < 24 else 6 if size < 100 else 7


@kernel("int64[::1], integers, integers, uint8[::1], int64[::1], integers, boolean")
def _code(
    row: Integers, first: Integers, second: Integers, data: np.ndarray, state: Integers, curves: Integers, reading: bool
) -> None:
    """Writes ``row`` to ``data`` or fills it from there. One loop does both, so that the two cannot disagree."""
    low, high, code, place = state[_LOW], state[_HIGH], state[_CODE], state[_PLACE]
    second_at = 121 + 4 * (first.max() + 1 if len(first) else 2)
    contexts = second_at + 2 * (second.max() + 1 if len(second) else 32)
    # An entry holds a probability in its upper 16 bits, and below them how often it has been used.
    table = np.full(contexts * _NODES, 1 << 31, np.uint32)
    weights = np.full((_NODES, _MODELS), 21000, np.int64)
    slots, inputs = np.zeros(_MODELS, np.int64), np.zeros(_MODELS, np.int64)
    last = earlier = recent = 0

    for index in range(len(row)):
        size = _size_class(last)
        slots[1] = (1 + 8 * (7 + (size if last > 0 else -size)) + _size_class(earlier)) * _NODES
        slots[2] = (121 + 4 * (first[index] if len(first) else index % 2) + min(size + (earlier != 0), 3)) * _NODES
        slots[3] = (second_at + 2 * (second[index] if len(second) else recent >> 6) + (last != 0)) * _NODES
        wanted = abs(row[index])
        stage = bits = magnitude = left = 0
        negative = False
        while stage < 4:
            if stage < 2:
                node, bit = stage, int(row[index] < 0 if stage else wanted != 0)
            elif stage == 2:
                node, bit = 2 + 4 * min(bits, _MODELLED_BITS), int(wanted >> (bits + 1) != 0)
            else:
                node, bit = 2 + 4 * min(bits, _MODELLED_BITS) + magnitude, (wanted >> (left - 1)) & 1
            modelled = stage < 3 or magnitude < 4

            chance = 32768
            if modelled:
                total = 0
                for model in range(_MODELS):
                    inputs[model] = curves[table[slots[model] + node] >> 20]
                    total += weights[node, model] * inputs[model]
                chance = curves[4096 + _STRETCH_LIMIT + min(max(total >> 16, -_STRETCH_LIMIT), _STRETCH_LIMIT)]
            middle = low + ((high - low) * chance >> 16)
            if reading:
                bit = int(code <= middle)
            low, high = (low, middle) if bit else (middle + 1, high)
            while (low ^ high) >> 24 == 0:
                if reading:
                    code = (code << 8 & 0xFFFFFFFF) | (data[place] if place < len(data) else 0)
                else:
                    data[place] = low >> 24
                low, high, place = low << 8 & 0xFFFFFFFF, (high << 8 & 0xFFFFFFFF) | 255, place + 1
            if modelled:
                miss = (bit << 16) - chance
                for model in range(_MODELS):
                    weights[node, model] += (inputs[model] * miss + (1 << 15)) >> 16
                    entry = np.int64(table[slots[model] + node])
                    uses, estimate = entry & 0xFFFF, entry >> 16
                    estimate += (65535 * bit - estimate) * _RATES[uses] >> 16
                    table[slots[model] + node] = estimate << 16 | min(uses + 1, _MEMORY)

            if stage == 0:
                stage = 1 if bit else 4
            elif stage == 1:
                stage, negative, magnitude = 2, bit == 1, 1
            elif stage == 2:
                if bit and bits < _MOST_BITS:
                    bits += 1
                else:
                    stage, left = 3 if bits else 4, bits
            else:
                magnitude, left = 2 * magnitude + bit, left - 1
                stage = 3 if left else 4
        row[index] = -magnitude if negative else magnitude
        last, earlier, recent = row[index], last, recent + (256 * _size_class(row[index]) - recent >> 3)
    state[_LOW], state[_HIGH], state[_CODE], state[_PLACE] = low, high, code, place
