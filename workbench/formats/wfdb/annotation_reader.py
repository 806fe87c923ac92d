"""Reading WFDB annotation files."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from workbench.formats.common.annotation_limits import check_mark_count, read_content
from workbench.formats.common.signatures import foreign_kind
from workbench.formats.wfdb.annotation_aha import decode_aha_marks, is_aha, is_from_tape
from workbench.formats.wfdb.annotation_format import (
    ALL_LEADS,
    AUX,
    BYTE_MASK,
    CHN,
    METADATA_PREFIX,
    NOTE,
    NUM,
    SKIP,
    SUB,
    SYMBOL_OF_CODE,
    TIME_RESOLUTION_PREFIX,
    decode_note,
)
from workbench.formats.wfdb.annotation_words import WORD_BYTES, NotMitFormat, Words, split_words
from workbench.model.annotations import Annotations, from_kinds
from workbench.model.arrays import Integers
from workbench.model.errors import WorkbenchError

_TIME_RESOLUTION = re.compile(rf"{TIME_RESOLUTION_PREFIX}(?P<fs>\d+\.?\d*)")
_DEFINITIONS_START = "## annotation type definitions"
_DEFINITIONS_END = "## end of definitions"
_TYPE_DEFINITION = re.compile(r"(?P<code>\d+)[ \t]+(?P<symbol>\S+)")
_FIELD_VALUES = 1024  # no code, channel, subtype or number reaches this


def read_wfdb_annotations(path: str | os.PathLike[str]) -> Annotations:
    """Read the marks of a WFDB annotation file such as ``100.atr``, with the rate that it states as ``fs``."""
    file = Path(path)
    return decode_wfdb_annotations(file, read_content(file))


def decode_wfdb_annotations(path: Path, content: bytes) -> Annotations:
    """Decode the MIT or the AHA format, and refuse anything else."""
    if is_aha(content, content):
        if is_from_tape(path, content):
            raise WorkbenchError(
                f"{path} is an AHA file as on the AHA's tapes, whose times may be in ms; import it, or give it to "
                "--layer or read_annotations"
            )
        return decode_aha_marks(path, content)
    if kind := foreign_kind(content):
        raise WorkbenchError(f"{path} is {kind}, not a WFDB annotation file")
    try:
        words = split_words(content)
    except NotMitFormat:
        raise WorkbenchError(f"{path} is not a WFDB annotation file, or is cut short") from None
    check_mark_count(path, int(np.count_nonzero(words.codes < SKIP)))
    return _decode_marks(content, words)


class _Metadata:
    """What the comments at sample 0 say about a file: its rate, and the symbols of any types that it defines."""

    def __init__(self) -> None:
        self.fs: float | None = None
        self.symbols = dict(SYMBOL_OF_CODE)
        self._in_definitions = False

    def includes(self, comment: str) -> bool:
        return self._in_definitions or comment.startswith(METADATA_PREFIX)

    def read(self, comment: str) -> None:
        if comment == _DEFINITIONS_START:
            self._in_definitions = True
        elif comment == _DEFINITIONS_END:
            self._in_definitions = False
        elif resolution := _TIME_RESOLUTION.match(comment):
            self.fs = float(resolution["fs"]) or None
        # WFDB's programs go by a type's code, so a standard type keeps its meaning under any name.
        elif (definition := _TYPE_DEFINITION.match(comment)) and int(definition["code"]) not in SYMBOL_OF_CODE:
            self.symbols[int(definition["code"])] = definition["symbol"]


def _decode_marks(content: bytes, words: Words) -> Annotations:
    """A Holter record has a million marks, so each field is decoded for all of them at once."""
    codes = words.codes[words.codes < SKIP]
    payload_codes = words.codes[(words.codes == SKIP) | (words.codes == AUX)]
    samples = _samples(words, _skip_intervals(content, words.payload_offsets[payload_codes == SKIP]))
    notes, numbers_of_notes = _notes(content, words.payload_offsets[payload_codes == AUX])
    note_numbers = np.zeros(len(codes), np.int32)
    note_numbers[_marks_with(AUX, words)] = numbers_of_notes

    metadata = _Metadata()
    is_kept = codes != 0  # type 0 only moves the time on
    for index in np.flatnonzero((codes == NOTE) & (samples == 0)).tolist():
        if metadata.includes(comment := notes[note_numbers[index]]):
            metadata.read(comment)
            is_kept[index] = False
    samples = samples[is_kept]
    distinct, kind_numbers = _distinct(_packed_fields(words, codes, note_numbers)[is_kept])

    names_channels = bool((words.codes == CHN).any())
    kinds = []
    duration = 0  # the format has none
    fields = np.unravel_index(distinct, (len(notes), *[_FIELD_VALUES] * 4))
    for note_number, code, channel, subtype, number in zip(*(field.tolist() for field in fields), strict=True):
        symbol = metadata.symbols.get(code) or f"[{code}]"
        # A file that never names a channel has marks for every lead; one that does starts at channel 0.
        lead = channel & BYTE_MASK if names_channels and channel != ALL_LEADS else None
        kinds.append((symbol, notes[note_number], lead, duration, _signed_byte(subtype), _signed_byte(number)))
    return from_kinds(samples, kind_numbers, kinds, metadata.fs)


def _samples(words: Words, skip_intervals: Integers) -> Integers:
    is_mark = words.codes < SKIP
    steps = np.where(is_mark, words.data, 0).astype(np.int64)
    steps[words.codes == SKIP] = skip_intervals
    return np.cumsum(steps, out=steps)[is_mark]


def _marks_with(modifier: int, words: Words) -> NDArray[np.int32]:
    """The number of the mark that each such modifier belongs to, which is the one before it."""
    return np.cumsum(words.codes < SKIP, dtype=np.int32)[words.codes == modifier] - 1


def _packed_fields(words: Words, codes: NDArray[np.uint8], note_numbers: NDArray[np.int32]) -> Integers:
    """Each mark's fields as one number, so that the distinct kinds are found in one step."""
    packed = note_numbers.astype(np.int64)
    packed *= _FIELD_VALUES
    packed += codes
    for modifier in (CHN, SUB, NUM):
        values = words.data[words.codes == modifier].astype(np.int16)
        marks = _marks_with(modifier, words)
        packed *= _FIELD_VALUES
        if modifier == SUB:
            packed[marks] += values
        else:  # it holds until the next
            changes = np.zeros(len(codes), np.int16)
            np.add.at(changes, marks, np.diff(values, prepend=np.int16(0)))
            packed += np.cumsum(changes, out=changes)
    return packed


def _distinct(packed: Integers) -> tuple[Integers, Integers]:
    """As ``np.unique`` with ``return_inverse``, in a third of its memory."""
    distinct = np.unique(packed)
    return distinct, distinct.searchsorted(packed)


def _skip_intervals(content: bytes, offsets: Integers) -> Integers:
    stored = np.frombuffer(content, "<u2", len(content) // WORD_BYTES)
    high_words = stored[offsets // WORD_BYTES].view("<i2").astype(np.int64)
    return (high_words << 16) + stored[offsets // WORD_BYTES + 1]


def _notes(content: bytes, offsets: Integers) -> tuple[list[str], list[int]]:
    """The distinct notes, the empty one first, and the number among them of the note at each offset."""
    number_of = {b"": 0}
    numbers = []
    for offset in offsets.tolist():
        size = content[offset - WORD_BYTES]
        numbers.append(number_of.setdefault(content[offset : offset + size].rstrip(b"\0"), len(number_of)))
    return [decode_note(note) for note in number_of], numbers


def _signed_byte(data: int) -> int:
    return int.from_bytes([data & BYTE_MASK], signed=True)
