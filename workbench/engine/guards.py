"""Refusing a name that would replace a source file."""

import os
from pathlib import Path

from workbench.formats.record import Record
from workbench.model.errors import WorkbenchError


def check_not_source(path: Path, record: Record) -> None:
    if os.path.exists(path) and any(file.exists() and path.samefile(file) for file in record.files):  # noqa: PTH110
        raise WorkbenchError(f"{path} belongs to the source record, which is never overwritten")


def check_table_target(path: Path, record: Record) -> None:
    if path.suffix.lower() != ".csv":
        raise WorkbenchError(f"a table is written as CSV, so end the name {path.name!r} in .csv")
    check_not_source(path, record)
