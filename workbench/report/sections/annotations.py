"""The sections of a report on what is marked: counts, heart-rate variability, notes and calipers."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from workbench.dsp.hrv.analysis import layer_analysis
from workbench.dsp.hrv.notes import suspect_warning
from workbench.dsp.intervals import SignalReader
from workbench.dsp.qt import BeatsBeforeQt, CorrectedQt, corrected_qt, needed_for_qtc
from workbench.model.annotations import map_marks, symbol_counts
from workbench.model.annotations.edits import Caliper, Layer
from workbench.model.annotations.symbols import MEANINGS
from workbench.model.clock import format_time
from workbench.model.names import count_text
from workbench.report.document import Block, Paragraph, Table, printable
from workbench.report.material.events import SAME_MARK_IN_LEADS_SECONDS
from workbench.report.material.survey import Survey
from workbench.report.subject import Subject
from workbench.report.wording import NO_VALUE, number_text

_LAYERS_PER_TABLE = 12
_MOST_LAYERS_WITH_VARIABILITY = 4
_MOST_NOTES_OF_OWN_LAYER = 300
_MOST_NOTES_OF_FILE_LAYER = 20
_MOST_TIMES_OF_NOTE = 3
_VARIABILITY_TITLES = {"mean_rate": "Mean rate (bpm)", "sdnn": "SDNN (ms)", "rmssd": "RMSSD (ms)", "pnn50": "pNN50 (%)"}


def annotations_section(survey: Survey) -> Iterator[Block]:
    if not (survey.layers or survey.events.counted):
        return
    layers = [layer for layer in survey.layers if layer.marks]
    counted = [*layers, *survey.events.counted]
    empty_names = [layer.name for layer in survey.layers if not layer.marks]
    yield Paragraph("Annotations", "heading")
    for first in range(0, len(counted), _LAYERS_PER_TABLE):
        yield _counts_table(counted[first : first + _LAYERS_PER_TABLE])
    if len(survey.events.of_each_lead) > 1:
        within = _milliseconds_text(SAME_MARK_IN_LEADS_SECONDS)
        yield Paragraph(f"A mark that the steps found in several leads, within {within}, is counted once.", "note")
    if empty_names:
        yield Paragraph(f"No marks in this range: {', '.join(empty_names)}.", "note")
    yield from _variability_table([*layers, *survey.events.timed], survey.read_lead)
    yield from _notes_table([*layers, *survey.events.counted[:1]])


def _counts_table(layers: Sequence[Layer]) -> Table:
    """A row for each symbol, the commonest first, and a column for each layer."""
    counts_by_layer = [symbol_counts(layer.marks) for layer in layers]
    totals = sum(counts_by_layer, Counter[str]())
    rows = []
    for symbol, _ in totals.most_common():
        cells = [f"{counts[symbol]:,}" if counts[symbol] else NO_VALUE for counts in counts_by_layer]
        rows.append((symbol, MEANINGS.get(symbol, "Unknown symbol"), *cells))
    if len(rows) > 1:
        rows.append(("", "All marks", *(f"{len(layer.marks):,}" for layer in layers)))
    return Table("ll" + "r" * len(layers), ("Symbol", "Meaning", *(layer.name for layer in layers)), rows)


def _variability_table(layers: Sequence[Layer], read_lead: SignalReader) -> Iterator[Block]:
    rows = []
    warnings = []
    for layer in layers:
        analysis = layer_analysis(layer.marks, layer.fs, read_lead)
        measures = analysis.brief()
        if measures["intervals"] > 1:
            values = (measures[name] for name in _VARIABILITY_TITLES)
            cells = [NO_VALUE if math.isnan(value) else f"{value:.1f}" for value in values]
            rows.append((layer.name, f"{measures['intervals']:,}", *cells))
            warning = suspect_warning(analysis, analysis.overall_statistics, "use the step hrv:find_ectopic=timing")
            if warning and len(rows) <= _MOST_LAYERS_WITH_VARIABILITY:
                warnings.append(Paragraph(f"{layer.name}: {warning}", "warning"))
    if not rows:
        return
    note = (
        "Over the intervals between two beats labelled as normal, which a detector's all are. SDNN is their "
        "standard deviation, RMSSD the root mean square of successive differences, and pNN50 the share of those "
        "over 50 ms. Intervals over 7 s, or across gaps, flutter and unreadable stretches, are left out."
    )
    if len(rows) > _MOST_LAYERS_WITH_VARIABILITY:
        note += f" The first {_MOST_LAYERS_WITH_VARIABILITY} layers are shown."
    yield Paragraph("Heart-rate variability", "subheading")
    yield from warnings
    yield Table("lrrrrr", ("Layer", "Intervals", *_VARIABILITY_TITLES.values()), rows[:_MOST_LAYERS_WITH_VARIABILITY])
    yield Paragraph(note, "note")


def _notes_table(layers: Sequence[Layer]) -> Iterator[Block]:
    """The notes in order of time. One that recurs, as a rhythm does, is one row."""
    timed_rows = []
    left_out = 0
    for layer in layers:
        notes = list(_times_of_notes(layer).items())
        most = _MOST_NOTES_OF_OWN_LAYER if layer.own else _MOST_NOTES_OF_FILE_LAYER
        left_out += len(notes[most:])
        for (symbol, note), times in notes[:most]:
            row = (_times_text(times), layer.name, symbol, note.strip())
            timed_rows.append((times[0], row))
    if timed_rows:
        yield Paragraph("Notes", "subheading")
        yield Table("llll", ("Time", "Layer", "Symbol", "Note"), [row for _, row in sorted(timed_rows)])
    if left_out:
        yield Paragraph(f"Left out for length: {count_text(left_out, 'later note')}.", "note")


def _times_of_notes(layer: Layer) -> dict[tuple[str, str], list[float]]:
    """The times in seconds at which each pair of a symbol and a note occurs."""
    has_note = map_marks(layer.marks, lambda mark: bool(printable(mark.note).strip()))
    times: dict[tuple[str, str], list[float]] = {}
    for mark in layer.marks[has_note]:
        times.setdefault((mark.symbol, mark.note), []).append(mark.sample / layer.fs)
    return times


def _times_text(times: Sequence[float]) -> str:
    decimals = 3 if len(times) == 1 else 0
    text = ", ".join(format_time(time, decimals) for time in times[:_MOST_TIMES_OF_NOTE])
    if len(times) > _MOST_TIMES_OF_NOTE:
        text += f" and {len(times) - _MOST_TIMES_OF_NOTE:,} more"
    return text


def calipers_section(subject: Subject, start: float, stop: float) -> Iterator[Block]:
    calipers = [caliper for caliper in subject.calipers if caliper.start < stop and caliper.stop > start]
    if not calipers:
        return
    beats = BeatsBeforeQt(subject.active_layer, subject.record) if subject.active_layer else None
    corrected = [corrected_qt(caliper, subject.calipers, beats) for caliper in calipers]
    header = ["Start", "Lead", "Kind", "Length", "Rise", "Rate"]
    rows = [_caliper_cells(caliper, subject) for caliper in calipers]
    if any(corrected):
        header += ["QTc Bazett", "QTc Fridericia", "RR for QTc"]
        rows = [row + _corrected_qt_cells(qtc) for row, qtc in zip(rows, corrected, strict=True)]
    yield Paragraph("Calipers", "heading")
    yield Table("lllrrrrrl"[: len(header)], header, rows)
    if any(corrected):
        layer_name = f" in the layer {beats.layer.name}" if beats else ""
        yield Paragraph(
            "QTc is QT over the square root (Bazett) or cube root (Fridericia) of RR in seconds. RR is the readable "
            f"interval between the beats before that QRS{layer_name}, or else the RR caliper that ends nearest.",
            "note",
        )
    elif any(caliper.kind == "QT" for caliper in calipers):
        yield Paragraph(f"There is no QTc, which needs {needed_for_qtc(beats)}.", "note")


def _caliper_cells(caliper: Caliper, subject: Subject) -> tuple[str, ...]:
    lead = subject.record.channels[caliper.channel]
    rise = f"{number_text(round(caliper.rise, 3))} {lead.unit}" if math.isfinite(caliper.rise) else NO_VALUE
    rate = f"{60 / caliper.seconds:.0f} bpm" if caliper.kind == "RR" else NO_VALUE
    length = _milliseconds_text(caliper.seconds)
    return format_time(caliper.start, 3), lead.name, caliper.title or NO_VALUE, length, rise, rate


def _corrected_qt_cells(qtc: CorrectedQt | None) -> tuple[str, ...]:
    if qtc is None:
        return NO_VALUE, NO_VALUE, NO_VALUE
    rr = f"{_milliseconds_text(qtc.rr)} from the {qtc.rr_source}"
    return _milliseconds_text(qtc.bazett), _milliseconds_text(qtc.fridericia), rr


def _milliseconds_text(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms"
