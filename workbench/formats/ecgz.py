"""The container for compressed records. docs/compressed-records.md gives its layout."""

import math
import struct
import threading
import zlib
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from operator import itemgetter
from pathlib import Path

import numpy as np

from workbench.formats.common.binary import all_gap
from workbench.formats.common.blocks import blocks_overlapping
from workbench.formats.declaration import reader
from workbench.model.arrays import Floats
from workbench.model.errors import WorkbenchError
from workbench.model.record import Channel, Record

MAGIC = b"ECGZ"
VERSION = 2
_UNSHARED_VERSION = 1
"""A file whose leads share no payload is written as version 1, so that every release can open it."""
_VERSION_OFFSET = len(MAGIC)
_BODY_OFFSET = _VERSION_OFFSET + 1
_RATE_AND_START = struct.Struct("<dd")
_CHECKSUM = struct.Struct("<I")
_SMALLEST_FILE_BYTES = _BODY_OFFSET + 1 + _CHECKSUM.size

# A number is an unsigned LEB128: 7 bits a byte from the lowest up, with the top bit set on all bytes but the last.
_BITS_PER_BYTE = 7
_VALUE_MASK = 0x7F
_MORE_FLAG = 0x80
_MAX_NUMBER_BYTES = 10

# These limits are part of the format: lowering one would make stored files unreadable.
MOST_BLOCK_SAMPLES = 1 << 26
_MAX_LEAD_SAMPLES = 1 << 34
_MAX_LEADS = 4096
_MAX_TEXT_BYTES = 4096
_MAX_RESOLUTION_BITS = 64
_MIN_RATE_HZ = 1e-6
_MAX_RATE_HZ = 1e9
_MAX_FILE_GIB = 2
# A block is decoded whole, and a few bytes can stand for any length. A piece of a record has at most 720,000 samples,
# but a step may resample it to 4 kHz, so a long block is told from a false one by what its payload could hold.
_SAMPLES_PER_PAYLOAD_BYTE = 4096
_MAX_UNBACKED_BLOCK_SAMPLES = 1 << 24
_MAX_UNBACKED_SAMPLES = 1 << 26
"""Of one block from each lead, which is what showing them all takes."""
# A mapping system records hundreds of leads, and those that are not connected take no bytes.
_PIECE_SAMPLES = 720_000
_MOST_LEADS_WITH_A_FREE_PIECE = 1024

_CACHED_BLOCKS_PER_LEAD = 2
"""A window can lie across the edge between two."""
_MOST_CACHED_SAMPLES = 1 << 26

Decode = Callable[[bytes, int, float], Floats]
"""Takes a payload, the number of samples and their rate, and returns the samples: a row a lead if it has several."""


@dataclass(frozen=True)
class Block:
    """A stretch of a lead, ``length`` samples long, as the plugin with the id ``codec`` encoded it."""

    codec: str
    length: int
    gaps: tuple[tuple[int, int], ...]
    """The first index of each, and the index after its last."""
    payload: bytes
    holder: int | None = None
    """The place of an earlier lead, whose block of the same number has the payload for this one too."""

    @property
    def is_all_gap(self) -> bool:
        """Such a block needs no payload."""
        return self.gaps == ((0, self.length),)


@dataclass(frozen=True)
class Lead:
    name: str
    unit: str
    fs: float
    start: float
    """The first sample's time in the source, in seconds."""
    bits: int
    blocks: tuple[Block, ...]


def side_by_side(groups: Sequence[Sequence[Lead]]) -> list[Lead]:
    """The leads of several files as those of one."""
    leads: list[Lead] = []
    for group in groups:
        offset = len(leads)
        for lead in group:
            blocks = (
                each if each.holder is None else replace(each, holder=each.holder + offset) for each in lead.blocks
            )
            leads.append(replace(lead, blocks=tuple(blocks)))
    return leads


def pack(leads: Sequence[Lead]) -> bytes:
    """The content of a file that holds these leads."""
    shares_payloads = any(block.holder is not None for lead in leads for block in lead.blocks)
    version = VERSION if shares_payloads else _UNSHARED_VERSION
    parts = [MAGIC, bytes([version]), _encode_number(len(leads))]
    for lead in leads:
        parts += [
            _encode_text(lead.name),
            _encode_text(lead.unit),
            _RATE_AND_START.pack(lead.fs, lead.start),
            _encode_number(lead.bits),
            _encode_number(len(lead.blocks)),
        ]
        for block in lead.blocks:
            parts += _encode_block(block, version)
    content = b"".join(parts)
    return content + _checksum(content)


def _encode_block(block: Block, version: int) -> list[bytes]:
    parts = []
    if version > _UNSHARED_VERSION:
        parts.append(_encode_number(0 if block.holder is None else block.holder + 1))
    if block.holder is None:
        parts += [_encode_text(block.codec), _encode_number(block.length)]
    parts.append(_encode_number(len(block.gaps)))
    previous_stop = 0
    for start, stop in block.gaps:
        parts += [_encode_number(start - previous_stop), _encode_number(stop - start)]
        previous_stop = stop
    if block.holder is None:
        parts += [_encode_number(len(block.payload)), block.payload]
    return parts


def _encode_number(value: int) -> bytes:
    encoded = bytearray()
    while value > _VALUE_MASK:
        encoded.append(value & _VALUE_MASK | _MORE_FLAG)
        value >>= _BITS_PER_BYTE
    encoded.append(value)
    return bytes(encoded)


def _encode_text(text: str) -> bytes:
    encoded = text.encode(errors="replace")[:_MAX_TEXT_BYTES]
    return _encode_number(len(encoded)) + encoded


def _checksum(content: bytes) -> bytes:
    return _CHECKSUM.pack(zlib.crc32(content))


def unpack(content: bytes, name: str) -> list[Lead]:
    """The leads in a file's content. Errors call the file ``name``."""
    # A file that ends inside the magic number is reported as truncated, below.
    if not content or not MAGIC.startswith(content[: len(MAGIC)]):
        raise WorkbenchError(f"{name} is not a compressed record: it does not start with {MAGIC.decode()}")
    if len(content) > _VERSION_OFFSET and content[_VERSION_OFFSET] > VERSION:
        raise WorkbenchError(
            f"{name} has format version {content[_VERSION_OFFSET]}, which needs a newer release; "
            f"this one reads up to {VERSION}"
        )
    body_end = len(content) - _CHECKSUM.size
    if len(content) < _SMALLEST_FILE_BYTES or _checksum(content[:body_end]) != content[body_end:]:
        raise WorkbenchError(f"{name} is truncated or has been altered: its checksum does not match")
    leads = _BodyParser(content[_BODY_OFFSET:body_end], content[_VERSION_OFFSET], name).read_leads()
    _check_payloads_back_lengths(leads, name)
    return leads


def _check_payloads_back_lengths(leads: Sequence[Lead], name: str) -> None:
    def unbacked_samples(number: int, block: Block) -> int:
        payload = block.payload if block.holder is None else leads[block.holder].blocks[number].payload
        return 0 if block.is_all_gap else max(block.length - _SAMPLES_PER_PAYLOAD_BYTE * len(payload), 0)

    of_each_lead = [max(starmap(unbacked_samples, enumerate(lead.blocks))) for lead in leads]
    has_free_pieces = len(leads) <= _MOST_LEADS_WITH_A_FREE_PIECE
    together = sum(samples for samples in of_each_lead if not (has_free_pieces and samples <= _PIECE_SAMPLES))
    for samples, limit, where in (
        (max(of_each_lead), _MAX_UNBACKED_BLOCK_SAMPLES, "a block"),
        (together, _MAX_UNBACKED_SAMPLES, "one block of every lead together"),
    ):
        if samples > limit:
            raise WorkbenchError(
                f"{name} claims too many samples for its size: beyond {_SAMPLES_PER_PAYLOAD_BYTE:,} for each stored "
                f"byte, the limit is {limit:,} in {where}, and it claims {samples:,}"
            )


class _BodyParser:
    """Reads what lies between the version and the checksum, and checks each count before it is used."""

    def __init__(self, body: bytes, version: int, name: str) -> None:
        self._body = body
        self._version = version
        self._leads: list[Lead] = []
        self._name = name
        self._position = 0

    def read_leads(self) -> list[Lead]:
        lead_count = self._read_number("number of leads", 1, _MAX_LEADS)
        for _ in range(lead_count):
            self._leads.append(self._read_lead())
        if self._position < len(self._body):
            raise self._damage_error("fewer bytes than it holds")
        return self._leads

    def _read_lead(self) -> Lead:
        name = self._read_text()
        unit = self._read_text()
        fs, start = _RATE_AND_START.unpack(self._read_bytes(_RATE_AND_START.size))
        if not (_MIN_RATE_HZ <= fs <= _MAX_RATE_HZ and math.isfinite(start)):
            raise self._damage_error(f"a sampling rate of {fs:g} Hz from {start:g} s")
        bits = self._read_number("resolution", 1, _MAX_RESOLUTION_BITS)
        block_count = self._read_number("number of blocks", 1, len(self._body))
        blocks = tuple(self._read_block(number, fs) for number in range(block_count))
        length = sum(block.length for block in blocks)
        if length > _MAX_LEAD_SAMPLES:
            raise self._damage_error(f"{length:,} samples in a lead, where the limit is {_MAX_LEAD_SAMPLES:,}")
        return Lead(name, unit, fs, start, bits, blocks)

    def _read_block(self, number: int, fs: float) -> Block:
        if self._version > _UNSHARED_VERSION and (lead_number := self._read_number("lead", 0, len(self._leads))):
            return self._read_shared_block(lead_number - 1, number, fs)
        codec = self._read_text()
        length = self._read_number("number of samples", 1, MOST_BLOCK_SAMPLES)
        gaps = self._read_gaps(length)
        payload_bytes = self._read_number("payload size", 0, len(self._body))
        return Block(codec, length, gaps, self._read_bytes(payload_bytes))

    def _read_shared_block(self, holder: int, number: int, fs: float) -> Block:
        lead = self._leads[holder]
        if lead.fs != fs or number >= len(lead.blocks) or lead.blocks[number].holder is not None:
            raise self._damage_error(f"a payload in lead {holder + 1}, which has none to share")
        held = lead.blocks[number]
        return Block(held.codec, held.length, self._read_gaps(held.length), b"", holder)

    def _read_gaps(self, length: int) -> tuple[tuple[int, int], ...]:
        gap_count = self._read_number("number of gaps", 0, length)
        gaps = []
        stop = 0
        for _ in range(gap_count):
            start = stop + self._read_number("gap", 0, length - stop)
            stop = start + self._read_number("gap", 0, length - start)
            gaps.append((start, stop))
        return tuple(gaps)

    def _read_number(self, what: str, low: int, high: int) -> int:
        value = 0
        for index in range(_MAX_NUMBER_BYTES):
            (byte,) = self._read_bytes(1)
            value |= (byte & _VALUE_MASK) << (index * _BITS_PER_BYTE)
            if not byte & _MORE_FLAG:
                break
        if not low <= value <= high:
            raise self._damage_error(f"a {what} of {value:,}, which must be from {low} to {high:,}")
        return value

    def _read_text(self) -> str:
        size = self._read_number("text length", 0, _MAX_TEXT_BYTES)
        return self._read_bytes(size).decode(errors="replace")

    def _read_bytes(self, size: int) -> bytes:
        start = self._position
        self._position += size
        if self._position > len(self._body):
            raise self._damage_error("more bytes than it holds")
        return self._body[start : self._position]

    def _damage_error(self, claim: str) -> WorkbenchError:
        return WorkbenchError(f"{self._name} is damaged: its header claims {claim}")


@reader("Compressed record", suffixes=(".ecgz",))
def read_ecgz(path: Path, decoder_for: Callable[[str], Decode]) -> Record:
    return CompressedRecord(path, decoder_for)


class CompressedRecord(Record):
    """A compressed record, whose blocks are decoded as they are read.

    ``decoder_for`` takes a codec's id and returns its decoder, or raises WorkbenchError.
    """

    def __init__(self, path: Path, decoder_for: Callable[[str], Decode]) -> None:
        self._leads = unpack(_read_file(path), str(path))
        self.name = path.stem
        self.path = str(path.absolute())
        codecs = dict.fromkeys(block.codec for lead in self._leads for block in lead.blocks)
        try:
            self._decoders = {codec: decoder_for(codec) for codec in codecs}
        except WorkbenchError as error:
            raise WorkbenchError(f"cannot open {path}: {error}") from error
        self._block_edges = []
        channels = []
        for lead in self._leads:
            edges = np.cumsum([0, *(block.length for block in lead.blocks)])
            self._block_edges.append(edges)
            channels.append(Channel(lead.name, lead.fs, lead.unit, int(edges[-1]), lead.bits))
        self.channels = tuple(channels)
        self.comments = (f"Compressed by {', '.join(codecs)}, from {self._leads[0].start:g} s into its source.",)
        # The rows of the payloads that were decoded last, by their holder and their block's number.
        self._decoded: OrderedDict[tuple[int, int], Floats] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def files(self) -> tuple[Path, ...]:
        return (Path(self.path),)

    def _read(self, channels: Sequence[int], spans: Sequence[range]) -> list[Floats]:
        with self._lock:
            return [self._read_span(channel, span) for channel, span in zip(channels, spans, strict=True)]

    def _read_span(self, channel: int, span: range) -> Floats:
        edges = self._block_edges[channel]
        samples = all_gap(len(span))
        for index in blocks_overlapping(edges, span.start, span.stop):
            block = self._leads[channel].blocks[index]
            if block.is_all_gap:
                continue
            holder = channel if block.holder is None else block.holder
            row = 0 if holder == channel else self._leads_in_payload(holder, index).index(channel)
            edge = int(edges[index])
            start = max(span.start - edge, 0)
            stop = min(span.stop - edge, block.length)
            part = samples[edge + start - span.start : edge + stop - span.start]
            part[:] = self._rows_of_payload(holder, index)[row, start:stop]
            for gap_start, gap_stop in block.gaps[bisect_right(block.gaps, start, key=itemgetter(1)) :]:
                if gap_start >= stop:
                    break
                part[max(gap_start - start, 0) : gap_stop - start] = np.nan
        samples.flags.writeable = False  # so that a Signal need not copy them
        return samples

    def _rows_of_payload(self, holder: int, index: int) -> Floats:
        """Older payloads are dropped before another is decoded, so that memory does not grow with the leads."""
        key = (holder, index)
        if key not in self._decoded:
            needed = self._leads[holder].blocks[index].length * len(self._leads_in_payload(holder, index))
            held = sum(rows.size for rows in self._decoded.values())
            most_rows = _CACHED_BLOCKS_PER_LEAD * len(self._leads)
            while self._decoded and (
                held + needed > _MOST_CACHED_SAMPLES or sum(map(len, self._decoded.values())) >= most_rows
            ):
                held -= self._decoded.popitem(last=False)[1].size
            self._decoded[key] = self._decode_payload(holder, index)
        self._decoded.move_to_end(key)
        return self._decoded[key]

    def _leads_in_payload(self, holder: int, index: int) -> list[int]:
        sharers = (
            place
            for place, lead in enumerate(self._leads)
            if index < len(lead.blocks) and lead.blocks[index].holder == holder
        )
        return [holder, *sharers]

    def _decode_payload(self, holder: int, index: int) -> Floats:
        lead = self._leads[holder]
        block = lead.blocks[index]
        try:
            rows = np.atleast_2d(self._decoders[block.codec](block.payload, block.length, lead.fs))
        except WorkbenchError as error:
            raise WorkbenchError(f"cannot read {self.path}: {error}") from error
        lead_count = len(self._leads_in_payload(holder, index))
        if len(rows) != lead_count:
            raise WorkbenchError(f"{self.path} is damaged: a payload for {lead_count} leads holds {len(rows)}")
        return rows


def _read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MAX_FILE_GIB * 2**30:
            raise WorkbenchError(f"{path} is larger than a compressed record can be, {_MAX_FILE_GIB} GiB")
        return path.read_bytes()
    except OSError as error:
        raise WorkbenchError(f"cannot read {path}: {error.strerror}") from error
