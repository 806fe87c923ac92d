"""How the results of several leads, and of several stages, become one.

In the result of several leads, a trace or a chart of one lead is named ``LEAD name``, a table's column ``lead`` says
whose each row is, and an event's ``channel`` is its lead's place among the outputs.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from workbench.engine.pipeline.calls import Call, StageRun
from workbench.engine.pipeline.stages import Stage
from workbench.model.annotations import Annotations, field_values, marks_in_range, merge_marks, on_channels
from workbench.model.leads import Leads
from workbench.model.metric_values import RATE_METRIC, Count, Ratio, pool_ratios
from workbench.model.result import BEAT_COLUMN, LEAD_COLUMN, TIME_COLUMN, Result, Table, revise_result
from workbench.model.signal import Signal

_Shown = TypeVar("_Shown")


def crop_call(call: Call, start: float, stop: float) -> Call:
    result = _crop_result(call.result, start, stop)
    beats_before = {}
    for name, kept in result.tables.items():
        if has_times(kept) and BEAT_COLUMN in kept and kept[BEAT_COLUMN].dtype.kind == "i" and row_count(kept):
            table = call.result.tables[name]
            # A beat that lies across the start has rows on both sides of it.
            earlier = table[BEAT_COLUMN][table[TIME_COLUMN] < kept[TIME_COLUMN].min()]
            beats_before[name] = int(earlier.max() if len(earlier) else kept[BEAT_COLUMN].min() - 1)
    return replace(call, result=result, beats_before=beats_before)


def _crop_result(result: Result, start: float, stop: float) -> Result:
    """The part of ``result`` between two times. Metrics, spectra and charts stay as they are."""
    output = result.output
    fs = result.events.fs or output.fs
    # Rows beyond the signal's own ends, such as a pulse centred just outside it, have no other range to go to.
    span = output.span(start, stop)
    earliest = start if span.start else -math.inf
    latest = stop if span.stop < len(output) else math.inf
    return revise_result(
        result,
        outputs=result.outputs.between(start, stop),
        traces={name: trace.between(start, stop) for name, trace in result.traces.items()},
        events=marks_in_range(result.events, round(start * fs), round(stop * fs)),
        tables={name: _rows_between(table, earliest, latest) for name, table in result.tables.items()},
    )


def has_times(table: Table) -> bool:
    return TIME_COLUMN in table and table[TIME_COLUMN].dtype.kind in "fiu"


def _rows_between(table: Table, start: float, stop: float) -> Table:
    if not has_times(table):
        return table
    times = table[TIME_COLUMN]
    return _rows_where(table, ~((times < start) | (times >= stop)))


def _rows_where(table: Table, keep: Any) -> Table:
    return table if keep.all() else {name: values[keep] for name, values in table.items()}


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def join_tables(tables: Sequence[Table]) -> Table:
    """The tables' rows one after another, in the columns that all of them have."""
    shared_columns = [name for name in tables[0] if all(name in table for table in tables)]
    return {name: np.concatenate([table[name] for table in tables]) for name in shared_columns}


def result_of_lead(stage_run: StageRun, name: str) -> Result | None:
    """What a stage has to show for one of its output leads, with whatever a plugin gave for all of them together."""
    call = next((call for call in stage_run.calls if name in call.names), None)
    if call is None:
        return None
    if len(call.names) == 1:
        return call.result
    result = call.result
    place = call.names.index(name)

    def own(by_title: Mapping[str, _Shown]) -> dict[str, _Shown]:
        """What has this lead's name before its title, without that, and what has no lead's."""
        kept = {}
        for title, shown in by_title.items():
            # Of leads named ECG and ECG 2, the title "ECG 2 fast" is the second's.
            owner = max((lead for lead in call.names if title.startswith(f"{lead} ")), key=len, default=None)
            if owner in (None, name):
                kept[title if owner is None else title.removeprefix(f"{name} ")] = shown
        return kept

    channels = field_values(result.events, "channel")
    events = result.events[(channels == place) | (channels == None)]  # noqa: E711 - compares each item
    tables = {
        title: _rows_where(table, table[LEAD_COLUMN] == name) if LEAD_COLUMN in table else table
        for title, table in result.tables.items()
    }
    return replace(
        result,
        output=result.outputs[place],
        outputs=Leads([result.outputs[place]]),
        traces=own(result.traces),
        spectra=own(result.spectra),
        responses=own(result.responses),
        charts=own(result.charts),
        events=on_channels(events, {}),
        tables=tables,
        metrics={},
        encoded=None,
    )


def result_of_unseen_lead(stage: Stage, stage_run: StageRun, source: Signal) -> Result:
    """For a lead that the stage was not given. Marks that hold for every recorded lead hold for a derived one too."""
    if not stage.takes_recorded_leads or len(stage_run.calls) > 1:
        return Result(source)
    events = stage_run.calls[0].result.events
    return Result(source, events=events[field_values(events, "channel") == None])  # noqa: E711 - compares each item


def result_of_stage(stage_run: StageRun, places: Mapping[str, int], fs: float) -> Result:
    """A stage's calls as one result. ``places`` gives the leads' places among the last stage's outputs."""
    calls = stage_run.calls
    events = merge_marks((_events_on_their_leads(call, places) for call in calls), fs) if len(places) > 1 else None
    if len(calls) == 1:
        return calls[0].result if events is None else replace(calls[0].result, events=events)

    def under_lead_names(field: str) -> dict[str, Any]:
        named = {}
        for call in calls:
            prefixes = tuple(f"{name} " for name in call.names)
            for title, value in getattr(call.result, field).items():
                has_its_lead = len(call.names) > 1 and title.startswith(prefixes)
                named[title if has_its_lead else prefixes[0] + title] = value
        return named

    tables: dict[str, list[Table]] = {}
    for call in calls:
        for title, table in call.result.tables.items():
            lead_column = {LEAD_COLUMN: np.full(row_count(table), ", ".join(call.names))}
            tables.setdefault(title, []).append({**lead_column, **table})
    return Result(
        Leads(stage_run.outputs.values()),
        events=merge_marks((call.result.events for call in calls), fs) if events is None else events,
        tables={title: join_tables(parts) for title, parts in tables.items()},
        metrics=_metrics_of_all_leads([call.result.metrics for call in calls]),
        units={name: unit for call in reversed(calls) for name, unit in call.result.units.items()},
        inspect=next((call.result.inspect for call in calls if call.result.inspect), None),
        notes=dict.fromkeys(note for call in calls for note in call.result.notes),
        traces=under_lead_names("traces"),
        spectra=under_lead_names("spectra"),
        responses=under_lead_names("responses"),
        charts=under_lead_names("charts"),
    )


def _events_on_their_leads(call: Call, places: Mapping[str, int]) -> Annotations:
    new_channels: dict[int | None, int] = {
        channel: places[name] for channel, name in enumerate(call.names) if name in places
    }
    if len(call.names) == 1 and new_channels:
        new_channels[None] = new_channels[0]
    return on_channels(call.result.events, new_channels)


def _metrics_of_all_leads(metrics_of_calls: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Ratios are pooled and the rate of values adds up. Any other metric is the mean of the leads that have it."""
    overall: dict[str, float] = {}
    for name in dict.fromkeys(name for metrics in metrics_of_calls for name in metrics):
        values = [metrics[name] for metrics in metrics_of_calls if name in metrics]
        known = [value for value in values if not math.isnan(value)]
        if name == RATE_METRIC:
            overall[name] = sum(known)
        elif (ratio := pool_ratios(values)) is not None:
            overall[name] = ratio
        else:
            mean = sum(known) / len(known) if known else math.nan
            is_count = all(isinstance(value, Count) for value in values) and mean.is_integer()
            overall[name] = Count(mean) if is_count else mean
    return overall


def result_of_pipeline(
    stages: Sequence[Stage],
    results: Sequence[Result],
    outputs: Leads,
    fidelity: Mapping[str, float],
    sizes: Mapping[str, float],
    fs: float,
) -> Result:
    """The pipeline's outputs, with all that the stages show. Events are counted at ``fs``."""

    def gather(mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        """The last stage to use a name keeps it; earlier ones get their step's number after it."""
        of_stages = list(mappings)
        found = {}
        for number, (stage, mapping) in enumerate(zip(stages, of_stages, strict=True)):
            for name, value in mapping.items():
                is_used_later = any(name in later for later in of_stages[number + 1 :])
                found[f"{name}_{stage.position + 1}" if is_used_later else name] = value
        return found

    own_metrics = gather(_without_empty_ratios(result.metrics) for result in results)
    units = {name: unit for result in results for name, unit in result.units.items()}
    for stage, result in zip(stages, results, strict=True):
        numbered = {f"{name}_{stage.position + 1}": unit for name, unit in result.units.items()}
        units |= {name: unit for name, unit in numbered.items() if name in own_metrics}
    return Result(
        outputs,
        events=merge_marks((result.events for result in results), fs),
        metrics={**fidelity, **{name: value for name, value in own_metrics.items() if name not in fidelity}, **sizes},
        encoded=results[-1].encoded if sizes else None,
        inspect=next((result.inspect for result in reversed(results) if result.inspect), None),
        units=units,
        notes=dict.fromkeys(note for result in results for note in result.notes),
        traces=gather(result.traces for result in results),
        tables=gather(result.tables for result in results),
        spectra=gather(result.spectra for result in results),
        responses=gather(result.responses for result in results),
        charts=gather(result.charts for result in results),
    )


def _without_empty_ratios(metrics: Mapping[str, float]) -> dict[str, float]:
    """A score with nothing to count is left out."""
    return {name: value for name, value in metrics.items() if not (isinstance(value, Ratio) and not value.denominator)}
