"""WFDB headers. wfdb parses them; this adds what it loses and refuses what it would misread."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.formats.units import UNCALIBRATED, standard_unit
from workbench.model.errors import WorkbenchError, one_line

_LARGEST_HEADER = 16 << 20
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RECORD_LINE = re.compile(r"\S+\s+\d+(?:\s+(?:\d+\.?\d*|\.\d+)(?:/\S+)?(?:\s+\d+(?:\s.*)?)?)?")
_GAIN_FIELD = re.compile(rf"(?P<gain>{_NUMBER})?(?:\(-?\d+\))?(?:/(?P<unit>\S*))?")


@dataclass(frozen=True)
class SignalLine:
    name: str
    unit: str
    scale: float
    """Brings wfdb's physical values to ``unit``."""
    samples_per_frame: int
    file_name: str
    storage_format: str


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

    lines = [line.strip() for line in re.split(r"\r\n|\r|\n", _text(path))]
    fields = [line for line in lines if line and not line.startswith("#")]
    if not fields:
        raise WorkbenchError(f"{path} is not a WFDB header: it is empty")
    if not _RECORD_LINE.fullmatch(fields[0]):
        raise WorkbenchError(f"{path} is not a WFDB header: {fields[0][:60]!r} is not NAME SIGNALS RATE LENGTH")
    try:
        parsed = wfdb.rdheader(str(path.with_suffix("")))
    except Exception as error:
        raise WorkbenchError(f"{path} is not a valid WFDB header ({one_line(error)})") from error
    if not parsed.fs > 0:
        raise WorkbenchError(f"{path} gives a sampling rate of {parsed.fs} Hz")

    segmented = isinstance(parsed, wfdb.MultiRecord)
    promised, kind = (parsed.n_seg, "segments") if segmented else (parsed.n_sig, "signals")
    if promised != len(fields) - 1:
        raise WorkbenchError(f"{path} declares {promised} {kind} but describes {len(fields) - 1}")
    return Header(
        path=path,
        frame_rate=float(parsed.fs),
        frames=parsed.sig_len,
        signals=() if segmented else tuple(_signal(path, parsed, *numbered) for numbered in enumerate(fields[1:])),
        segments=tuple(zip(parsed.seg_name, map(int, parsed.seg_len), strict=True)) if segmented else (),
        comments=tuple(line.strip(" \t#") for line in lines if line.startswith("#")),
    )


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_HEADER + 1)
    except OSError as error:
        raise WorkbenchError(f"cannot read {path}: {error.strerror}") from error
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise WorkbenchError(f"{path} is saved as UTF-16; save the header as UTF-8 or ASCII")
    if len(content) > _LARGEST_HEADER or b"\0" in content:
        raise WorkbenchError(f"{path} is not a WFDB header: it is not a short text file")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _signal(path: Path, parsed: Any, index: int, line: str) -> SignalLine:
    """wfdb drops what is not ASCII, so that µV reads as V: the unit and the name come from the text itself."""
    words = line.split(maxsplit=8)
    gain = _GAIN_FIELD.fullmatch(words[2] if len(words) > 2 else "")
    if gain is None:
        raise WorkbenchError(f"{path}, signal {index}: {words[2]!r} is not GAIN(BASELINE)/UNIT")
    calibrated = float(gain["gain"] or 0) != 0
    unit, scale = standard_unit(gain["unit"] or "mV") if calibrated else (UNCALIBRATED, 1.0)
    name = words[8] if len(words) > 8 else parsed.sig_name[index]
    return SignalLine(
        name=name or f"signal {index}",
        unit=unit,
        scale=scale,
        samples_per_frame=parsed.samps_per_frame[index] or 1,
        file_name=parsed.file_name[index],
        storage_format=parsed.fmt[index],
    )
