"""Columns as CSV."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from workbench.formats.atomic import replacing
from workbench.model.progress import Progress, no_progress

_ROWS_AT_ONCE = 500  # formatting holds the GIL, so it goes in short bursts


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, columns: Mapping[str, NDArray[Any]], progress: Progress = no_progress) -> None:
    """UTF-8 with a header row. Numbers read back exactly, and a gap is ``NaN``."""
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(map(as_text_cell, columns))
    rows = len(next(iter(columns.values())))
    with replacing(path) as (file,):
        file.write(heading.getvalue().encode())
        for first in range(0, rows, _ROWS_AT_ONCE):
            progress(first / rows)
            cells = (_cells(values[first : first + _ROWS_AT_ONCE]) for values in columns.values())
            text = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
            file.write(text.encode())
        progress(1.0)


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "fiu":
        return ",".join(map(repr, values.tolist())).replace("nan", "NaN").split(",")
    return ['"' + as_text_cell(str(value)).replace('"', '""') + '"' for value in values.tolist()]
