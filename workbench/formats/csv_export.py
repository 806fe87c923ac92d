"""Columns of numbers as CSV."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

from workbench.formats.atomic import replacing
from workbench.model.arrays import Floats
from workbench.model.progress import Progress

_ROWS_AT_ONCE = 500  # formatting holds the GIL, so it goes in short bursts


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, columns: Mapping[str, Floats], progress: Progress) -> None:
    """UTF-8 with a header row. Numbers read back exactly, and a gap is ``NaN``."""
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(map(as_text_cell, columns))
    rows = len(next(iter(columns.values())))
    with replacing(path) as (file,):
        file.write(heading.getvalue().encode())
        for first in range(0, rows, _ROWS_AT_ONCE):
            progress(first / rows)
            cells = (map(repr, values[first : first + _ROWS_AT_ONCE].tolist()) for values in columns.values())
            text = "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"
            file.write(text.replace("nan", "NaN").encode())
        progress(1.0)
