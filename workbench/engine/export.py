"""Writing an outcome to a file, in the format that the file's name asks for."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from workbench.dsp.metrics import on_grid
from workbench.engine.algorithm import Algorithm
from workbench.engine.codecs import compressed_lead, decode
from workbench.engine.discovery import built_in
from workbench.engine.pipeline import Outcome
from workbench.engine.step_text import format_step
from workbench.formats.annotation_files import write_annotations
from workbench.formats.atomic import replacing
from workbench.formats.csv_export import write_csv
from workbench.formats.ecgz import pack
from workbench.formats.record import Record, read_all_leads
from workbench.formats.wfdb_export import write_wfdb
from workbench.model.errors import PluginError, WorkbenchError, unknown
from workbench.model.progress import Progress, no_progress
from workbench.model.signal import Signal

EXPORT_FORMATS = {".csv": "CSV", ".hea": "WFDB", ".ecgz": "Compressed"}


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


def _write_signals(path: Path, signals: Sequence[Signal], comments: Sequence[str], progress: Progress) -> None:
    if path.suffix.lower() == ".csv":
        columns = {signal.name: signal.samples for signal in signals}
        write_csv(path, {"time_s": np.round(signals[0].times, 9), **columns}, progress)
    else:
        # The outputs go first, because programs open a record on its first signal.
        write_wfdb(path, sorted(signals, key=lambda signal: not signal.name.endswith("output")), comments, progress)


def _write_compressed(path: Path, outcomes: Sequence[Outcome], progress: Progress) -> None:
    """Each lead is decoded first, so that no file is written that would not give its samples back."""
    leads = []
    for number, outcome in enumerate(outcomes):
        progress(number / len(outcomes))
        algorithm, output = outcome.stages[-1].algorithm, outcome.result.output
        if (lead := compressed_lead(algorithm, outcome.result, outcome.source)) is None:
            raise WorkbenchError(f"{algorithm.id} has no compressed form with these settings or at this length")
        present = ~np.isnan(output.samples)
        decoded = decode(algorithm, lead.blocks[0].payload, len(output), output.fs)
        if not np.array_equal(decoded[present], output.samples[present]):
            raise PluginError(algorithm.id, "has a decoder that does not give its output back exactly")
        leads.append(lead)
    with replacing(path) as (file,):
        file.write(pack(leads))
        progress(1.0)


def check_target(path: Path, record: Record) -> None:
    """Cheap, so that a bad name is refused before a long run."""
    if path.suffix.lower() not in EXPORT_FORMATS:
        choices = ", ".join(f"{suffix} ({title})" for suffix, title in EXPORT_FORMATS.items())
        raise WorkbenchError(f"cannot tell which format to write from the name {path.name!r}; end it in {choices}")
    for written in (path, path.with_suffix(".dat")) if path.suffix == ".hea" else (path,):
        check_not_source(written, record)


def check_not_source(path: Path, record: Record) -> None:
    if os.path.exists(path) and any(file.exists() and path.samefile(file) for file in record.files):  # noqa: PTH110
        raise WorkbenchError(f"{path} belongs to the source record, which is never overwritten")


def check_table_target(path: Path, record: Record) -> None:
    if path.suffix.lower() != ".csv":
        raise WorkbenchError(f"a table is written as CSV, so end the name {path.name!r} in .csv")
    check_target(path, record)


def check_last_step(path: Path, last: Algorithm | None) -> None:
    if path.suffix.lower() == ".ecgz" and not (last and last.decoder):
        codecs = ", ".join(name for name, each in built_in().algorithms.items() if each.decoder)
        raise WorkbenchError(f"a compressed record needs a last step that encodes, such as {codecs}")


def export(path: Path, record: Record, outcomes: Sequence[Outcome], progress: Progress = no_progress) -> None:
    """The same steps' outcomes on one lead or several."""
    first = outcomes[0]
    check_target(path, record)
    check_last_step(path, first.stages[-1].algorithm if first.stages else None)
    if path.suffix.lower() == ".ecgz":
        _write_compressed(path, outcomes, progress)
        return
    if len({(each.result.output.fs, len(each.result.output)) for each in outcomes}) > 1:
        raise WorkbenchError("the leads differ in rate or length, so export them one at a time")
    names = [each.source.name for each in outcomes]
    leads = [name if names.count(name) == 1 else f"{name} {number}" for number, name in enumerate(names)]
    signals = [
        replace(signal, name=f"{lead} {name}") if len(outcomes) > 1 else signal
        for lead, outcome in zip(leads, outcomes, strict=True)
        for name, signal in _columns(outcome).items()
    ]
    kind, span = (
        "synthetic record" if record.synthetic else "record",
        f"{first.source.start:.6f} to {first.source.stop:.6f} s",
    )
    comments = [f"Source: {kind} {record.name}, lead {', '.join(names)}, {span}"]
    comments += [f"Step: {format_step(stage.algorithm, stage.values)}" for stage in first.stages]
    _write_signals(path, signals, comments, progress)


def export_table(path: Path, record: Record, outcome: Outcome, name: str, progress: Progress = no_progress) -> None:
    if not outcome.result.tables.get(name):
        raise unknown("table", name, outcome.result.tables)
    check_table_target(path, record)
    write_csv(path, outcome.result.tables[name], progress)


def export_record(path: Path, record: Record) -> None:
    """Every lead of a record whose leads share one rate. A WFDB record gets its annotation sets too."""
    check_target(path, record)
    check_last_step(path, None)
    _write_signals(path, read_all_leads(record, 0, record.duration), record.comments, no_progress)
    if path.suffix == ".hea":
        for name in record.annotators:
            write_annotations(path.with_suffix(f".{name}"), record.annotations(name), fs=record.channels[0].fs)
