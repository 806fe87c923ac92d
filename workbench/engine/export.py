"""Writing an outcome to a file, in the format that the file's name asks for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from workbench.dsp.metrics import on_grid
from workbench.engine.pipeline import Outcome
from workbench.engine.step_text import format_step
from workbench.formats.csv_export import write_csv
from workbench.formats.record import Record, read_all_leads
from workbench.formats.wfdb_annotations import write_annotations
from workbench.formats.wfdb_export import write_wfdb
from workbench.model.errors import WorkbenchError, unknown
from workbench.model.progress import Progress, no_progress
from workbench.model.signal import Signal


@dataclass(frozen=True)
class ExportFormat:
    title: str
    write: Callable[[Path, Sequence[Signal], Sequence[str], Progress], None]
    """Takes signals of one rate and length, and comments."""


def _columns(outcome: Outcome) -> dict[str, Signal]:
    """Input, output and components, all at the output's rate."""
    output = outcome.result.output
    signals = {"input": outcome.source, "output": output}
    for name, trace in outcome.result.traces.items():
        while name in signals or name == "time_s":
            name += "_trace"
        signals[name] = trace
    if outcome.reference is not outcome.source:
        signals.setdefault("reference", outcome.reference)
    return {
        name: replace(output, samples=on_grid(signal, output), name=name, unit=signal.unit)
        for name, signal in signals.items()
    }


def _as_csv(path: Path, signals: Sequence[Signal], comments: Sequence[str], progress: Progress) -> None:
    columns = {signal.name: signal.samples for signal in signals}
    write_csv(path, {"time_s": np.round(signals[0].times, 9), **columns}, progress)


def _as_wfdb(path: Path, signals: Sequence[Signal], comments: Sequence[str], progress: Progress) -> None:
    # The output goes first, because programs open a record on its first signal.
    write_wfdb(path, sorted(signals, key=lambda signal: signal.name != "output"), comments, progress)


EXPORT_FORMATS = {".csv": ExportFormat("CSV", _as_csv), ".hea": ExportFormat("WFDB", _as_wfdb)}


def check_target(path: Path, record: Record) -> ExportFormat:
    """The format for ``path``. Cheap, so that a bad name is refused before a long run."""
    if path.suffix.lower() not in EXPORT_FORMATS:
        choices = ", ".join(f"{suffix} ({kind.title})" for suffix, kind in EXPORT_FORMATS.items())
        raise WorkbenchError(f"cannot tell which format to write from the name {path.name!r}; end it in {choices}")
    for written in (path, path.with_suffix(".dat")) if path.suffix == ".hea" else (path,):
        if written.exists() and any(file.exists() and written.samefile(file) for file in record.files):
            raise WorkbenchError(f"{written} belongs to the source record, which is never overwritten")
    return EXPORT_FORMATS[path.suffix.lower()]


def export(path: Path, record: Record, outcome: Outcome, progress: Progress = no_progress) -> None:
    source, kind = outcome.source, "synthetic record" if record.synthetic else "record"
    comments = [f"Source: {kind} {record.name}, lead {source.name}, {source.start:.6f} to {source.stop:.6f} s"]
    comments += [f"Step: {format_step(stage.algorithm, stage.values)}" for stage in outcome.stages]
    check_target(path, record).write(path, list(_columns(outcome).values()), comments, progress)


def export_table(path: Path, record: Record, outcome: Outcome, name: str, progress: Progress = no_progress) -> None:
    if path.suffix.lower() != ".csv":
        raise WorkbenchError(f"a table is written as CSV, so end the name {path.name!r} in .csv")
    if not outcome.result.tables.get(name):
        raise unknown("table", name, outcome.result.tables)
    check_target(path, record)
    write_csv(path, outcome.result.tables[name], progress)


def export_record(path: Path, record: Record) -> None:
    """Every lead of a record whose leads share one rate. A WFDB record gets its annotation sets too."""
    check_target(path, record).write(path, read_all_leads(record, 0, record.duration), record.comments, no_progress)
    if path.suffix == ".hea":
        for name in record.annotators:
            write_annotations(path.with_suffix(f".{name}"), record.annotations(name), fs=record.channels[0].fs)
