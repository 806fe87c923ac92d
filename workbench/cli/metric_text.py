"""The metrics of a run as lines for the terminal: a list for one lead, and a table for several."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace

from workbench.cli.output import align_columns
from workbench.dsp.metrics import FIDELITY_METRICS, UNCHANGED_TEXT, passes_signal_on
from workbench.engine.chunks import Summary
from workbench.model.names import count_text

_INDENT = "  "
_GUTTER_CHARACTERS = 2
_WIDTH_WITHOUT_TERMINAL_CHARACTERS = 100
_NO_VALUE = "-"


def summary_lines(record_name: str, summary: Summary) -> list[str]:
    """A heading that names the leads and the range, and the metrics under it."""
    if passes_signal_on([run.metrics for run in (summary, *summary.of_each_lead.values())]):
        return [*summary_lines(record_name, _without_errors(summary)), _INDENT + UNCHANGED_TEXT]
    span = f"{summary.start:g} to {summary.stop:g} s"
    if not summary.of_each_lead:
        rows = [(name, _number(value)) for name, value in summary.metrics.items()]
        return [f"{record_name}, {summary.lead}, {span}", *align_columns(rows, _INDENT)]
    return [f"{record_name}, {count_text(len(summary.leads), 'lead')}, {span}", *_lead_table(summary)]


def _without_errors(summary: Summary) -> Summary:
    return replace(
        summary,
        metrics={name: value for name, value in summary.metrics.items() if name not in FIDELITY_METRICS},
        of_each_lead={name: _without_errors(lead) for name, lead in summary.of_each_lead.items()},
    )


def _lead_table(summary: Summary) -> list[str]:
    """A row for each lead and one for all. Columns that the terminal has no room for go on in a table below."""
    rows = [*summary.leads.values(), summary]
    lead_column = ["lead", *summary.leads, "overall"]
    of_some_lead = dict.fromkeys(name for lead in summary.leads.values() for name in lead.metrics)
    columns = []
    for name in dict.fromkeys(name for name in (*summary.metrics, *of_some_lead) if name in of_some_lead):
        cells = [name, *_on_decimal_points([_number(row.metrics.get(name)) for row in rows])]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) for cell in cells])
    terminal_width = shutil.get_terminal_size((_WIDTH_WITHOUT_TERMINAL_CHARACTERS, 0)).columns
    room = terminal_width - len(_INDENT) - max(map(len, lead_column))
    lines: list[str] = []
    for group in _side_by_side(columns, room):
        if lines:
            lines.append("")
        lines += align_columns(list(zip(lead_column, *group, strict=True)), _INDENT)
    # What the leads share, such as one file's size, would be a column with a single number in it.
    if shared := [(name, _number(value)) for name, value in summary.metrics.items() if name not in of_some_lead]:
        if lines:
            lines.append("")
        lines += [f"{_INDENT}all leads together", *align_columns(shared, _INDENT)]
    return lines


def _number(value: float | None) -> str:
    return _NO_VALUE if value is None else f"{value:.6g}"


def _on_decimal_points(numbers: Sequence[str]) -> list[str]:
    """Pad numbers on the right, so that their points line up once they are aligned right."""
    tail_lengths = [len(number) - len(number.partition(".")[0]) for number in numbers]
    return [number + " " * (max(tail_lengths) - length) for number, length in zip(numbers, tail_lengths, strict=True)]


def _side_by_side(columns: Sequence[list[str]], room: int) -> Iterator[list[list[str]]]:
    """Groups of columns, each of which fits in so many characters if one column does."""
    group: list[list[str]] = []
    for column in columns:
        if group and sum(_GUTTER_CHARACTERS + len(each[0]) for each in (*group, column)) > room:
            yield group
            group = []
        group.append(column)
    if group:
        yield group
