"""WFDB headers. wfdb parses them; this adds what it loses and refuses what it would misread."""

import codecs
import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile
from pathlib import Path
from typing import Any

from workbench.formats.units import UNCALIBRATED, standard_unit
from workbench.model.errors import WorkbenchError, one_line

_LARGEST_HEADER = 16 << 20
BYTES_PER_SAMPLE = {
    **{name: Fraction(size) for name, size in {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}.items()},
    "212": Fraction(3, 2),
    "310": Fraction(4, 3),
    "311": Fraction(4, 3),
}
_FORMATS = (*BYTES_PER_SAMPLE, "508", "516", "524")  # the last three are FLAC
_USUAL_BITS = {"80": 8, "508": 8, "8": 10, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
NO_FILE = "~"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(r"\S+\s+\d+(?:\s+(?:\d+\.?\d*|\.\d+)(?:/\S+)?(?:\s+\d+(?:\s.*)?)?)?", re.ASCII)
_FORMAT_FIELD = re.compile(r"\d+(?:x0*[1-9]\d*)?(?::\d+)?(?:\+\d+)?", re.ASCII)
_GAIN_FIELD = re.compile(rf"(?P<gain>{_NUMBER})?(?:\((?P<baseline>{_NUMBER})\))?(?:/(?P<unit>\S*))?")
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class SignalLine:
    name: str
    unit: str
    scale: float
    offset: float
    """wfdb's physical values times ``scale``, plus ``offset``, are in ``unit``."""
    samples_per_frame: int
    file_name: str
    storage_format: str
    skew: int
    byte_offset: int
    bits: int


@dataclass(frozen=True)
class Header:
    path: Path
    frame_rate: float
    frames: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    """Name and number of frames of each segment, if the record has several."""
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    import wfdb

    lines = _lines(path)
    fields = [line for line in lines if line and not line.startswith("#")]
    if not fields:
        raise WorkbenchError(f"{path} is not a WFDB header: it is empty")
    if not _RECORD_LINE.fullmatch(fields[0]):
        raise WorkbenchError(f"{path} is not a WFDB header: {fields[0][:60]!r} is not NAME SIGNALS RATE LENGTH")
    record_name, signal_count = fields[0].split()[:2]
    # wfdb drops what is not ASCII. That is harmless in the record's own name, if some of it is left.
    if not re.fullmatch(rb"[-\w]+(/\d+)?", record_name.encode("ascii", "ignore")):
        raise WorkbenchError(f"{path}: the record's name {record_name!r} may hold only A-Z, a-z, 0-9, _ and -")
    segmented = "/" in record_name
    promised, kind = (record_name.partition("/")[2], "segments") if segmented else (signal_count, "signals")
    if promised.lstrip("0") != str(len(fields) - 1).lstrip("0"):
        raise WorkbenchError(f"{path} declares {promised} {kind} but describes {len(fields) - 1}")
    for line in fields[1:]:
        _check_start(path, line, segmented)
    try:
        parsed = wfdb.rdheader(str(path.with_suffix("")))
    except Exception as error:
        raise WorkbenchError(f"{path} is not a valid WFDB header ({one_line(error)})") from error
    if not parsed.fs > 0:
        raise WorkbenchError(f"{path} gives a sampling rate of {parsed.fs} Hz")

    return Header(
        path=path,
        frame_rate=float(parsed.fs),
        frames=parsed.sig_len,
        signals=() if segmented else tuple(_signal(path, parsed, *numbered) for numbered in enumerate(fields[1:])),
        segments=tuple(zip(parsed.seg_name, map(int, parsed.seg_len), strict=True)) if segmented else (),
        comments=tuple(line.strip(" \t#") for line in lines if line.startswith("#")),
    )


def header_naming(file: Path) -> Path | None:
    """The header beside ``file`` that has it as a signal file. The two need not share a name."""
    named = re.compile(rb"[\r\n][ \t]*" + re.escape(os.fsencode(file.name)) + rb"[ \t]")
    for header in sorted(file.parent.glob("*.hea")):
        with suppress(OSError):
            if header.is_file() and named.search(header.read_bytes()):
                return header
    return None


def _lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_HEADER + 1)
    except OSError as error:
        raise WorkbenchError(f"cannot read {path}: {error.strerror}") from error
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise WorkbenchError(f"{path} is saved as UTF-16; save the header as UTF-8 or ASCII")
    if len(content) > _LARGEST_HEADER or b"\0" in content:
        raise WorkbenchError(f"{path} is not a WFDB header: it is not a short text file")
    # Line by line, so that one comment in a code page does not garble a µV in UTF-8.
    return [_decoded(line).strip() for line in content.removeprefix(codecs.BOM_UTF8).splitlines()]


def _decoded(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    return line.decode("latin-1")


def _check_start(path: Path, line: str, segmented: bool) -> None:
    """wfdb reads as much of a field as suits it, so the two that say where the samples are must be exact."""
    name, second, *_ = [*re.split(r"[ \t]+", line), ""]
    if not re.fullmatch(r"~|[-\w]+" if segmented else r"~|[-\w]*\.?\w*", name, re.ASCII):
        raise WorkbenchError(f"{path}: the file name {name[:60]!r} may hold only A-Z, a-z, 0-9, _, - and an extension")
    if segmented:
        if not re.fullmatch(r"[0-9]{1,15}", second):
            raise WorkbenchError(f"{path}: {line[:60]!r} is not SEGMENT LENGTH")
    elif not (_FORMAT_FIELD.fullmatch(second) and (name == NO_FILE or re.split(r"\D", second)[0] in _FORMATS)):
        raise WorkbenchError(f"{path}: {second[:60]!r} is not one of the storage formats {', '.join(_FORMATS)}")


def _signal(path: Path, parsed: Any, index: int, line: str) -> SignalLine:
    """Calibration and name come from the text itself.

    wfdb reads µV as V and 1E3 as 1, and after a unit such as ``a.u.`` it loses the ADC's zero.
    """
    words = line.split()
    field = _GAIN_FIELD.fullmatch(words[2] if len(words) > 2 else "")
    if field is None:
        raise WorkbenchError(f"{path}, signal {index}: {words[2]!r} is not GAIN(BASELINE)/UNIT")
    numbers = list(takewhile(_is_number, words[3:8]))
    name = "".join(line.split(maxsplit=3 + len(numbers))[3 + len(numbers) :])
    if len(numbers) < 5 and sum(map(_is_number, name.split())) > 1:
        raise WorkbenchError(f"{path}, signal {index}: expected a number, not {name.split()[0]!r}")
    stated_bits = float(numbers[0]) if numbers else 0
    stated_gain = float(field["gain"] or 0)
    gain = stated_gain or _DEFAULT_GAIN
    baseline = float(field["baseline"] or (numbers[1] if len(numbers) > 1 else 0))
    if not all(map(math.isfinite, (gain, 1 / gain, baseline))):
        raise WorkbenchError(f"{path}, signal {index}: the gain or baseline is out of range")
    unit, scale = standard_unit(field["unit"] or "mV") if stated_gain else (UNCALIBRATED, 1.0)
    return SignalLine(
        name=name or f"signal {index}",
        unit=unit,
        scale=scale * (parsed.adc_gain[index] / gain),
        offset=scale * (parsed.baseline[index] - baseline) / gain,
        samples_per_frame=parsed.samps_per_frame[index] or 1,
        file_name=parsed.file_name[index],
        storage_format=parsed.fmt[index],
        skew=parsed.skew[index] or 0,
        byte_offset=parsed.byte_offset[index] or 0,
        bits=int(stated_bits) if 1 <= stated_bits <= 64 else _USUAL_BITS.get(parsed.fmt[index], 16),
    )


def _is_number(word: str) -> bool:
    return re.fullmatch(_NUMBER, word) is not None
