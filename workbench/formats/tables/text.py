"""CSV and other text. The layout comes from a few lines, and pandas reads the rest."""

import csv
import io
import re
import warnings
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.formats.tables import words
from workbench.formats.tables.cells import (
    COMMENT_MARKS,
    GAP,
    MISSING,
    NUMBER,
    SPACES,
    TIME,
    is_value,
    kind_of,
    may_be_grouped,
    numbers,
    split,
)
from workbench.formats.tables.clocks import clock_seconds
from workbench.formats.tables.layout import NO_TABLE, ONE_COLUMN, Layout, find_layout
from workbench.formats.tables.table import (
    MAX_COLUMNS,
    SHOWN_ROWS,
    Column,
    Table,
    Unreadable,
    check_size,
    counted,
    quoted,
)

_HEAD_LINES = 2000
_LONGEST_SPACING = 2
"""More empty rows than this in a run are missing samples."""


def read_text(data: bytes, notes: list[str], *, separator: str | None = None, two_columns: bool = False) -> Table:
    """``data`` is UTF-8 with line feeds."""
    data = _upright(data, notes)
    head = _head(data)
    lines = [line.decode(errors="replace") for line in head]
    layout = find_layout(lines, _later_lines(data, sum(map(len, head)) + len(head)), separator, two_columns)
    notes += layout.notes
    body = _whole_lines(data[sum(map(len, head[: layout.first])) + layout.first :], layout, notes)
    preamble = [line[:2000] for line in layout.preamble[:200]]
    table = Table([], [_comment(line, layout) for line in preamble], notes, words.stated_rates(preamble))
    table.unit = words.stated_unit(preamble)
    _read_body(body, layout, table)
    if len(table.columns) == 1 and not table.columns[0].name:
        for key, *name in (re.split(r"\s*[,;:=\t]\s*", line.strip("#% "), maxsplit=1) for line in preamble):
            if name and words.names_lead_key(key):
                table.columns[0].name = name[0].strip('",; ')[:80]
    for line in lines[layout.first :][:SHOWN_ROWS]:
        cells = split(line, layout.separator)
        for index in reversed(layout.fractions):
            cells[index - 1 : index + 1] = [",".join(cells[index - 1 : index + 1])]
        table.first_rows.append(cells)
    return table


def _head(data: bytes) -> list[bytes]:
    lines = data[: 4 << 20].split(b"\n", _HEAD_LINES)
    if len(lines) > _HEAD_LINES or len(data) > 4 << 20:
        lines.pop()
    if any(len(line) > 1 << 18 for line in lines):
        raise Unreadable(NO_TABLE)
    return lines


def _later_lines(data: bytes, start: int) -> list[str]:
    """Lines from all over the rest, since a lead may be flat or missing at first."""
    places = range(start, len(data), max((len(data) - start) // 600, 1))
    starts = dict.fromkeys(data.find(b"\n", place, place + (1 << 16)) + 1 for place in places)
    ends = ((first, data.find(b"\n", first, first + (1 << 16))) for first in starts if first)
    return [data[first:last].decode(errors="replace") for first, last in ends if last > 0]


def _upright(data: bytes, notes: list[str]) -> bytes:
    """Turns a few very long rows into columns."""
    lines = data[: 1 << 16].split(b"\n", 64)
    if len(lines) > 64 and max(map(len, lines[:64])) < 500:
        return data
    lines = data.split(b"\n", 65)
    if len(lines) > 65:
        return data
    longest = max(lines, key=len)
    separator = next((mark for mark in (b"\t", b";") if mark in longest), b"," if b"," in longest else None)
    if separator == b"," and re.match(rb"\s*-?\d+,\d+ +-?\d+,\d", longest):
        separator = None
    check_size(values=len(data) / 8)
    rows = [line.strip(b"[] ").split(separator) for line in lines]
    length = max(map(len, rows))
    leads = [row for row in rows if len(row) > length / 2]
    if length <= max(100, 4 * len(leads)) or (length <= MAX_COLUMNS and len(leads) > 16):
        return data
    notes.append("Each row was read as a signal.")
    titles = [line for line, row in zip(lines, rows, strict=True) if len(row) <= length / 2]
    if any(kind_of(line.decode(errors="replace").strip()) == NUMBER for line in titles):
        titles = [b"# " + line for line in titles]
    return b"\n".join([*titles, *(b"\t".join(cells) + b"\t" for cells in zip_longest(*leads, fillvalue=b"")), b""])


def _comment(line: str, layout: Layout) -> str:
    line = re.sub(r"^\s*(#+|%+|//)", "", line).strip(f" \t,;{layout.separator}")
    return " ".join("".join(letter if letter.isprintable() else " " for letter in line).split())


def _whole_lines(body: bytes, layout: Layout, notes: list[str]) -> bytes:
    """Without a last line that was cut: what is left of a number is another number."""
    if body.endswith(b"\n"):
        return body
    *before, last = (split(line, layout.separator) for line in body[-8192:].decode(errors="replace").split("\n"))
    before = [row for row in before[1:] if any(row)][-30:]
    if not (before and any(last)) or re.match(r"[^\W\d]{2}|[#%]", last[0]):
        return body + b"\n"
    others = [row[len(last) - 1] for row in before if len(row) >= len(last)]
    cut = len(last) < min(map(len, before))
    if others and not cut:
        decimals = {len(re.split("[.,]", cell, maxsplit=1)[-1]) for cell in others}
        fixed = len(decimals) == 1 and len(others) > 8
        tail = re.split("[.,]", last[-1], maxsplit=1)
        marked = all(re.search("[.,]", cell) for cell in others)
        cut = fixed and (len(tail[-1]) < min(decimals) or (marked and len(tail) == 1))
        cut = cut or (last[-1] in ("-", "") and last[-1] not in others)
    if cut:
        notes.append("The file is truncated: its last line is incomplete and was left out.")
        return body[: body.rfind(b"\n") + 1]
    notes.append("The last line has no line end, so the file may be truncated.")
    return body + b"\n"


def _decimal_mark(layout: Layout) -> str:
    """The one that some cell shows beyond doubt."""
    cells = [row[i] for row in layout.rows for i, kind in enumerate(layout.kinds[: len(row)]) if kind == NUMBER]
    marks = [found[1] for cell in cells if (found := re.search(r"([.,])[^.,]*$", cell)) and not may_be_grouped([cell])]
    return max(".,", key=marks.count) if marks else ""


def _parsed(body: bytes, layout: Layout, mark: str, as_text: set[int]) -> list[NDArray[Any]] | None:
    """One row for each line, or None if some line does not fit."""
    import pandas as pd

    width, start = len(layout.kinds), body[: body.find(b"\n")].decode(errors="replace")
    if len(split(start, layout.separator)) > width:
        return None  # pandas would take the excess for an index
    quotes = b'"' in body
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=None,
                names=range(width),
                dtype=dict.fromkeys(as_text, object),
                decimal="," if mark == "," and layout.separator != "," else ".",
                na_values=sorted(MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
                encoding_errors="replace",
            )
    except (ValueError, OverflowError):
        return None
    if quotes and len(frame) != body.count(b"\n"):
        return None
    return [frame[index].to_numpy() for index in range(width)]


def _mended(body: bytes, layout: Layout) -> bytes:
    """Lines with too many cells or an open quote become one unreadable cell."""
    width, lines = len(layout.kinds), body.split(b"\n")
    separator = layout.separator.encode()
    for number, line in enumerate(lines):
        if b'"' in line or (len(line.split()) if layout.separator == SPACES else line.count(separator) + 1) > width:
            cells = split(line.decode(errors="replace"), layout.separator)
            if any(cells[width:]) or line.count(b'"') % 2:
                lines[number] = b"damaged"
            else:
                lines[number] = separator.join(b'"%s"' % cell.replace('"', "").encode() for cell in cells[:width])
    return b"\n".join(lines)


def _fields(body: bytes, layout: Layout, mark: str) -> list[NDArray[Any]]:
    """Numbers where pandas can be trusted with a column, and text elsewhere."""
    samples = [[row[index] for row in layout.rows if index < len(row)] for index in range(len(layout.kinds))]
    as_text = {index for index, kind in enumerate(layout.kinds) if kind not in (NUMBER, GAP)}
    as_text |= {index - side for index in layout.fractions for side in (0, 1)}
    as_text |= {index for index, cells in enumerate(samples) if may_be_grouped(cells) and _has_whole(cells, mark)}
    if (fields := _parsed(body, layout, mark, as_text)) is None:
        body = _mended(body, layout)
        fields = _parsed(body, layout, mark, as_text)
    if fields is None:
        raise Unreadable(NO_TABLE)
    # pandas reads in pieces, so a column with one stray word comes back part numbers and part text.
    unsure = {index for index, values in enumerate(fields) if values.dtype.kind not in "if"}
    for index in set(range(len(fields))) - unsure:
        if fields[index].dtype.kind == "f" and not any(re.search("[.,]", cell) for cell in samples[index]):
            unsure |= {index} if (np.nan_to_num(fields[index], posinf=0, neginf=0) % 1).any() else set()
    return (_parsed(body, layout, mark, as_text | unsure) or fields) if unsure - as_text else fields


def _has_whole(cells: list[str], mark: str) -> bool:
    return mark != "." or any(cell.lstrip("-").isdecimal() for cell in cells)


def _read_body(body: bytes, layout: Layout, table: Table) -> None:
    check_size(
        values=len(body) / 2 if len(body) < 1 << 20 else body.count(b"\n") * len(layout.kinds) * (len(body) > 1 << 28)
    )
    mark = _decimal_mark(layout)
    fields, kinds = _fields(body, layout, mark), list(layout.kinds)
    if layout.fractions:
        _join_fractions(fields, kinds, layout)
    faults = np.zeros(len(fields[0]), bool)
    empty = np.ones(len(fields[0]), bool)
    for number, (values, kind) in enumerate(zip(fields, kinds, strict=True)):
        name, unit = words.split_heading(layout.headings[number])
        label, suffix = kind.split("|")[1:] or ("", "")
        column = Column(name or label, values, layout.units[number] or unit or suffix)
        if kind == TIME:
            column.kind, column.values = "clock", clock_seconds(values)
        elif not (is_value(kind) or kind == GAP):
            column.kind = "text"
        elif values.dtype.kind not in "if":
            column.values, unreadable, remark = numbers(values, kind, mark)
            if kind == GAP and np.isnan(column.values).all():
                column.kind, column.values = "text", values
            else:
                faults |= unreadable
            table.notes += [f"In {name or f'column {number}'}, {remark}."] if remark else []
        if column.kind != "text":
            empty &= np.isnan(column.values)
        table.columns.append(column)
    if (empty.any() or faults.any()) and (dropped := _judge_rows(body, layout, table, empty, faults)).any():
        for column in table.columns:
            column.values = column.values[~dropped]
    while table.columns and not (last := table.columns[-1]).name and last.kind == "number":
        if not np.isnan(last.values).all():
            break
        table.columns.pop()


def _join_fractions(fields: list[NDArray[Any]], kinds: list[str], layout: Layout) -> None:
    last = max(index for index, kind in enumerate(kinds) if kind != GAP)
    short = [row for row in layout.rows if len(row) <= last]
    if short and layout.fractions != [last]:
        raise Unreadable("uses commas both between columns and in numbers, ambiguously; save it with semicolons")
    whole_row = [isinstance(cell, str) or cell == cell or layout.fractions == [last] for cell in fields[last]]
    for index in reversed(layout.fractions):
        halves = zip(fields[index - 1], fields.pop(index), whole_row, strict=True)
        joined = [
            "damaged" if not sound and a == a else f"{a}.{b}" if isinstance(b, str) else a for a, b, sound in halves
        ]
        fields[index - 1] = np.array(joined, object)
        kinds.pop(index)


def _judge_rows(
    body: bytes, layout: Layout, table: Table, empty: NDArray[np.bool_], faults: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Which rows are no samples at all: spacing, comments, repeated headings and a footer. The others are gaps."""
    ends = np.r_[-1, np.flatnonzero(np.frombuffer(body, np.uint8) == 10)]

    def line(row: int) -> str:
        return body[ends[row] + 1 : ends[row + 1]].decode(errors="replace").strip()

    blank, dropped, faults = np.zeros_like(empty), np.zeros_like(empty), faults.copy()
    verdicts: dict[str, str] = {}
    for row in np.flatnonzero(empty | faults).tolist():
        text = line(row)
        if text not in verdicts:
            verdicts[text] = _verdict(text, layout)
        verdict = verdicts[text]
        blank[row], dropped[row] = verdict == "blank", verdict == "comment"
        faults[row] = verdict == "other" and (faults[row] or empty[row])
    last = len(empty)
    while last and (
        blank[last - 1] or dropped[last - 1] or (faults[last - 1] and _is_footer(line(last - 1), empty[last - 1]))
    ):
        last -= 1
    remarks = [row for row in np.flatnonzero(dropped | (faults & (np.arange(len(empty)) >= last)))[:50]]
    table.comments += [_comment(line(row)[:2000], layout) for row in remarks]
    dropped[last:], faults[last:], blank[last:] = True, False, False
    edges = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    spacing = np.flatnonzero(blank)[np.repeat(lengths <= _LONGEST_SPACING, lengths)]
    dropped[spacing] = True
    if len(spacing):
        table.notes.append(f"Skipped {counted(len(spacing), 'empty row')} among the values.")
    if faults.any():
        rows = np.flatnonzero(faults)
        where = f"line {layout.first + rows[0] + 1}: {quoted(line(rows[0]))}"
        if len(rows) > max(3, last / 4) and len({line(row) for row in rows[:: len(rows) // 50 + 1]}) > 3:
            raise Unreadable(f"has {counted(len(rows), 'line')} that do not fit its table, the first being {where}")
        table.notes.append(f"What is not a number in {counted(len(rows), 'line')} was read as a gap, first in {where}.")
    return dropped


def _verdict(text: str, layout: Layout) -> str:
    cells = split(text, layout.separator)
    if not any(cells):
        return GAP if layout.separator == ONE_COLUMN and text else "blank"
    if all(cell in MISSING for cell in cells):
        return GAP
    error_value = re.fullmatch(r"#[A-Z/0]+[!?]?|#+", cells[0]) and len(cells[0]) > 2
    heading = any(layout.headings) and [cell for cell in cells if cell] == [cell for cell in layout.headings if cell]
    return "comment" if heading or (text.startswith(COMMENT_MARKS) and not error_value) else "other"


def _is_footer(text: str, empty: bool) -> bool:
    return bool(empty or re.match(r"\W*[^\W\d]{3}", text))
