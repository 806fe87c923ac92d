"""From a path to a record."""

import math
import os
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path

from workbench.engine.codecs import decoder_for
from workbench.formats.ecgz import CompressedRecord
from workbench.formats.record import Record
from workbench.formats.synthetic import SYNTHETIC_PREFIX, generate
from workbench.formats.units import standard_unit
from workbench.formats.wfdb_header import header_naming
from workbench.formats.wfdb_record import WfdbRecord
from workbench.model.errors import WorkbenchError
from workbench.model.progress import Progress, no_progress

_COMPRESSED = ".ecgz"
_RECORD_FILE = re.compile(r"[^.].*\.(hea|(?i:ecgz))")


def open_record(path: str | os.PathLike[str], *, fs: float | None = None, unit: str | None = None) -> Record:
    """Open a record by any of its files, or by its name with no extension. Samples are read when asked for.

    ``fs`` (Hz) and ``unit`` are for files that do not state their own; a file that states others is refused.
    """
    if fs is not None and not (isinstance(fs, Real) and 0 < fs < math.inf):
        raise WorkbenchError(f"the sampling rate must be a positive number of Hz, not {fs!r}")
    text = os.fspath(path)
    record = generate(text) if text.startswith(SYNTHETIC_PREFIX) else _from_file(_expanded(text))
    if fs is not None and not any(math.isclose(fs, channel.fs) for channel in record.channels):
        raise WorkbenchError(
            f"{record.name} states its own rate, {record.channels[0].fs:g} Hz, so fs={fs:g} does not apply"
        )
    if unit is not None and all(standard_unit(unit) != (channel.unit, 1.0) for channel in record.channels):
        raise WorkbenchError(f"{record.name} states its own units, so unit={unit!r} does not apply")
    return record


def _from_file(path: Path) -> Record:
    bare = not os.path.lexists(path) and not os.path.lexists(f"{path}.hea")
    compressed = Path(f"{path}{_COMPRESSED}") if bare else path
    if compressed.suffix.lower() == _COMPRESSED and os.path.isfile(compressed):  # noqa: PTH113
        return CompressedRecord(compressed, decoder_for)
    return WfdbRecord(_header_of(path).absolute())


def _expanded(text: str) -> Path:
    try:
        return Path(text).expanduser()
    except RuntimeError:  # a name that only starts with a tilde
        return Path(text)


def _header_of(path: Path) -> Path:
    try:
        if path.name and (header := path.with_name(f"{path.name}.hea")).is_file():
            return header
        if path.is_dir():
            raise WorkbenchError(f"{path} is a folder, not a record")
        if not path.exists():
            raise WorkbenchError(f"there is no record or file {path}")
        if path.suffix.lower() not in (".csv", ".txt", ".edf"):
            if (header := path.with_suffix(".hea")).is_file():
                return header
            if owner := header_naming(path):
                return owner
    except OSError as error:
        raise WorkbenchError(f"cannot read {path}: {error.strerror}") from error
    if path.suffix.lower() == ".hea":
        raise WorkbenchError(f"rename {path} to {path.stem}.hea: a WFDB header's extension is in small letters")
    raise WorkbenchError(f"{path} is not part of a WFDB record: there is no header {path.stem}.hea beside it")


def records_in(folder: Path, progress: Progress = no_progress) -> Iterator[list[Path]]:
    """The records in ``folder`` and in each folder below it, a folder at a time, in natural order."""
    for parent, folders, files in os.walk(folder):
        progress(0.0)
        folders[:] = sorted((name for name in folders if not name.startswith(".")), key=_natural)
        names = [name.removesuffix(".hea") for name in files if _RECORD_FILE.fullmatch(name)]
        if names:
            yield [Path(parent, name) for name in sorted(names, key=_natural)]


def _natural(name: str) -> list[str | int]:
    return [int(part) if odd % 2 else part.casefold() for odd, part in enumerate(re.split(r"([0-9]+)", name))]
