"""Running steps into a file, in the format that the file's name asks for."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from workbench.engine.analysis import Analysis, lead_by_lead
from workbench.engine.channel_text import covers_record
from workbench.engine.chunks import Summary
from workbench.engine.export.compressed import write_compressed
from workbench.engine.export.marks import marks_of_range
from workbench.engine.export.signals import ExportSignals
from workbench.engine.pipeline import Outcome
from workbench.engine.pipeline.combining import has_times
from workbench.engine.plugins.registry import built_in
from workbench.formats.common.atomic import atomic_write
from workbench.formats.common.source_files import check_not_source, check_table_target
from workbench.formats.csv.table_writer import write_rows
from workbench.formats.writers import WRITERS
from workbench.model.annotations import Annotations, at_sampling_rate, without_kept_samples
from workbench.model.errors import WorkbenchError, unknown_name_error
from workbench.model.progress import Progress, no_progress, sub_progress
from workbench.model.record import Record, has_samples
from workbench.model.result import Table

_COMPRESSED_SUFFIX = ".ecgz"
EXPORT_FORMATS = {suffix: writer.title for suffix, writer in WRITERS.items()} | {_COMPRESSED_SUFFIX: "Compressed"}
_WITH_SEVERAL_RATES = " or ".join(writer.title for writer in WRITERS.values() if writer.holds_several_rates)
_RUNNING_SHARE = 0.7
"""How much of the progress bar goes to the steps. The rest goes to writing."""


@dataclass(frozen=True)
class Exported:
    summaries: list[Summary]
    remarks: list[str]
    """What the format could not hold."""


def why_nothing_to_export(record: Record) -> str:
    """The reason why a record has no signals to write, or nothing if it has."""
    return "" if has_samples(record) else f"{record.name} has only beats, so there is no signal to export"


def check_target(path: Path, analysis: Analysis) -> None:
    """Refuse a name that cannot be written to. It is cheap, so that it can be done before a long run."""
    suffix = path.suffix.lower()
    enabled = [step.plugin for step in analysis.steps if step.enabled]
    if reason := why_nothing_to_export(analysis.record):
        raise WorkbenchError(
            f"{reason}; write a step's table with --table NAME, or the beats with write_annotations in Python"
        )
    if suffix not in EXPORT_FORMATS:
        choices = ", ".join(f"{suffix} ({title})" for suffix, title in EXPORT_FORMATS.items())
        raise WorkbenchError(f"cannot tell which format to write from the name {path.name!r}; end it in {choices}")
    for written in WRITERS[suffix].files(path, analysis.record) if suffix in WRITERS else (path,):
        check_not_source(written, analysis.record)
    if suffix == _COMPRESSED_SUFFIX and not (enabled and analysis.find(enabled[-1]).decoder):
        codecs = ", ".join(name for name, each in built_in().algorithms.items() if each.decoder)
        raise WorkbenchError(f"a compressed record needs a last step that encodes, such as {codecs}")


def export(
    path: Path,
    analyses: Sequence[Analysis],
    marks: Mapping[str, Annotations] | None = None,
    progress: Progress = no_progress,
    *,
    with_inputs: bool = False,
) -> Exported:
    """Write one analysis, or the same steps on each of several leads in turn.

    ``marks`` go with them; by default the record's own do. An analysis with ``channels`` gives a record like its
    source, which has the inputs and components only ``with_inputs``. Any other always has them.
    """
    check_target(path, analyses[0])
    suffix = path.suffix.lower()
    record = analyses[0].record
    remarks: list[str] = []
    if suffix == _COMPRESSED_SUFFIX:
        summaries = write_compressed(path, analyses, progress)
        sets = _read_annotation_sets(record, remarks) if marks is None else marks
        return Exported(summaries, remarks + _beyond_compressed(analyses[0], summaries, sets, with_inputs))
    writer = WRITERS[suffix]
    if len({record.channels[each.channel].fs for each in analyses}) > 1 and not writer.holds_several_rates:
        raise WorkbenchError(f"the leads differ in rate, so export them one at a time, or as {_WITH_SEVERAL_RATES}")
    try:
        with ExitStack() as closing:
            # Beside the target, since a folder for temporary files may be small, or held in memory.
            folder = next(filter(Path.is_dir, path.absolute().parents))
            signals = ExportSignals(folder, analyses, with_inputs, closing)
            summaries = lead_by_lead(analyses, signals.run, sub_progress(progress, 0, _RUNNING_SHARE))
            remarks += signals.carry_other_channels(writer.holds_several_rates)
            sets = _read_annotation_sets(record, remarks) if marks is None else marks
            written = signals.as_record(summaries, sets, as_table=suffix == ".csv")
            for file in writer.files(path, written):
                check_not_source(file, record)
            remarks += writer.write(path, written, signals.start, sub_progress(progress, _RUNNING_SHARE, 1))
            return Exported(summaries, remarks)
    except OSError as error:
        raise WorkbenchError(f"cannot write {path}: {error.strerror or error}") from error


def _beyond_compressed(
    analysis: Analysis, summaries: Sequence[Summary], sets: Mapping[str, Annotations], with_inputs: bool
) -> list[str]:
    """A remark on what another format would have, and a compressed record has no room for."""
    record = analysis.record
    lacking = []
    if covers_record(analysis.channels):
        lacking += [channel.name for index, channel in enumerate(record.channels) if index not in analysis.indices]
    fs = summaries[0].fs
    first, stop = (round(seconds * fs) for seconds in analysis.span)
    has_marks = any(marks_of_range(at_sampling_rate(marks, fs), first, stop) for marks in sets.values())
    if has_marks or any(without_kept_samples(summary.events) for summary in summaries):
        lacking.append("the annotations")
    if record.start_time is not None:
        lacking.append("the start time")
    if with_inputs:
        lacking.append("the inputs and components")
    return [f"A compressed record holds only the outputs, so it lacks {', '.join(lacking)}."] if lacking else []


def _read_annotation_sets(record: Record, remarks: list[str]) -> dict[str, Annotations]:
    sets = {}
    for name in record.annotators:
        try:
            sets[name] = record.annotations(name)
        except WorkbenchError as error:
            remarks.append(f"The annotation set {name} was left out: {error}")
    return sets


def export_table(path: Path, analysis: Analysis, name: str, progress: Progress = no_progress) -> Summary:
    """Write one of the steps' tables as CSV. Rows with times are written as they come, so there may be any number."""
    check_table_target(path, analysis.record)
    columns: list[str] = []
    offered: set[str] = set()
    with atomic_write(path) as (file,):

        def write(table: Table) -> None:
            if columns and columns != list(table):
                raise WorkbenchError(f"the table {name} changes its columns along the record")
            write_rows(file, table, heading=not columns)
            columns[:] = table

        def write_piece(outcome: Outcome) -> None:
            offered.update(outcome.result.tables)
            if (table := outcome.result.tables.get(name)) and has_times(table):
                write(table)

        summary = analysis.summary(progress, each=write_piece)
        if not columns and (table := summary.tables.get(name)):
            write(table)
        if not columns and name in offered:
            raise WorkbenchError(f"the table {name} has no columns, or too many rows to keep; choose a shorter range")
        if not columns:
            raise unknown_name_error("table", name, sorted(offered))
    return summary


def export_record(path: Path, record: Record) -> list[str]:
    """Every lead of a record, with its annotation sets."""
    check_target(path, Analysis(record, 0, ()))
    return WRITERS[path.suffix.lower()].write(path, record, 0.0, no_progress)
