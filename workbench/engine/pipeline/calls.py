"""One stage on every lead. A plugin that takes a Signal is called for each, and one that takes Leads for all."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from workbench.dsp.parallel import map_parallel, on_one_core
from workbench.engine.pipeline.stages import Stage
from workbench.engine.plugins.call import NoSamples, call_plugin, errors_name_plugin
from workbench.formats.declaration import BUILT_IN
from workbench.model.annotations import Annotations, at_sampling_rate, marks_in_range
from workbench.model.errors import PluginError, WorkbenchError
from workbench.model.leads import Leads
from workbench.model.progress import Progress
from workbench.model.result import Result
from workbench.model.signal import Signal

Span = tuple[float, float]
"""From a start up to a stop, in seconds from the record's start."""
Signals = dict[str, Signal]
"""Leads by name. No two leads of a run have the same."""
Group = tuple[str, ...]
"""The names of the leads that go into one call."""
AnnotationSets = Callable[[str, Group], Annotations]
"""Gives a set by its name. If a group is given too, each mark's channel is its lead's place in that."""

RHYTHM_PARAMETER = "rhythm"
"""The name under which a plugin takes marks of the rhythm."""

_FEWEST_SAMPLES_FOR_THREADS = 50_000
"""On shorter leads most of the time goes to Python itself, and threads only wait for each other."""


@dataclass(frozen=True, eq=False)
class Call:
    """What one call of a plugin gave. ``names`` are those of the leads in ``result.outputs``."""

    names: Group
    result: Result
    skipped: str = ""
    """Why the plugin was not run on these leads, which were passed on as they came."""
    beats_before: Mapping[str, int] = field(default_factory=dict)
    """For each table with beat numbers, the last one before the range that the result was cropped to."""


@dataclass(frozen=True, eq=False)
class StageRun:
    """A stage's calls, the names of its output leads in their order, and how long it took."""

    calls: tuple[Call, ...]
    names: tuple[str, ...]
    seconds: float = 0.0

    @property
    def outputs(self) -> Signals:
        by_name = {
            name: output for call in self.calls for name, output in zip(call.names, call.result.outputs, strict=True)
        }
        return {name: by_name[name] for name in self.names}


def lead_groups(stage: Stage, signals: Signals) -> list[Group]:
    """Leads are given together only if they lie on one grid of samples."""
    if not stage.algorithm.takes_leads:
        return [(name,) for name in signals]
    by_grid: dict[tuple[float, int, int], Group] = {}
    for name, signal in signals.items():
        grid = signal.fs, signal.first_sample, len(signal)
        by_grid[grid] = (*by_grid.get(grid, ()), name)
    return list(by_grid.values())


def leads_of_group(stage: Stage, signals: Signals, group: Group) -> Leads:
    """The outputs of a plugin that takes Leads are known by their names, so its inputs must have the run's own."""
    if stage.algorithm.takes_leads:
        return Leads(replace(signals[name], name=name) for name in group)
    return Leads(signals[name] for name in group)


def values_with_marks(
    stage: Stage, group: Group, fs: float, samples: Span, annotation_sets: AnnotationSets
) -> dict[str, Any]:
    """The stage's values at this rate, with the marks between two samples in place of an annotation set's name."""
    with errors_name_plugin(stage.algorithm):
        if fs != stage.checked_fs:  # some bounds depend on the rate, which an earlier step may change
            stage.algorithm.bind(stage.values, fs)
        values = dict(stage.values)
        for name, parameter in stage.algorithm.parameters.items():
            if parameter.kind == "annotations" and (given := values[name]) is not None:
                values[name] = None
                if parameter.applies(stage.values):
                    numbered_by = group if stage.algorithm.takes_leads else ()
                    marks = annotation_sets(given, numbered_by) if isinstance(given, str) else given
                    # A rhythm holds until the next is marked, however long ago it began.
                    first = -math.inf if name == RHYTHM_PARAMETER else samples[0]
                    values[name] = marks_in_range(at_sampling_rate(marks, fs), first, samples[1])
        return values


def run_stage(
    stage: Stage,
    signals: Signals,
    span: Span,
    annotation_sets: AnnotationSets,
    learned: Mapping[Group, Any],
    progress: Progress,
) -> StageRun:
    """``signals`` hold ``span`` with its context. A group that is not in ``learned`` has its first pass now."""
    groups = lead_groups(stage, signals)
    has_several_calls = len(groups) > 1
    # Someone else's plugin may not be safe in threads, and only in the job's own can its endless loop be stopped.
    may_use_threads = has_several_calls and stage.algorithm.origin == BUILT_IN
    in_parallel = may_use_threads and max(map(len, signals.values())) >= _FEWEST_SAMPLES_FOR_THREADS
    shares_done = dict.fromkeys(groups, 0.0)
    refusals: dict[Group, WorkbenchError] = {}

    def run_group(group: Group) -> Call:
        def report(done: float) -> None:
            shares_done[group] = min(max(done, 0.0), 1.0)
            progress(sum(shares_done.values()) / len(groups))

        leads = leads_of_group(stage, signals, group)
        first = leads[0]
        values = values_with_marks(
            stage, group, first.fs, (first.first_sample, first.first_sample + len(first)), annotation_sets
        )
        from_first_pass = {"learned": learned[group]} if group in learned else {}
        try:
            with on_one_core() if in_parallel else nullcontext():
                result = call_plugin(stage.algorithm, leads, values | from_first_pass, first.span(*span), report)
        except WorkbenchError as error:
            if not has_several_calls:
                raise
            refusals[group] = error
            return _skip_or_fail(group, leads, span, error)
        if has_several_calls:
            report(1.0)
        if stage.algorithm.takes_leads:
            return Call(result.outputs.names, result)
        if has_several_calls and result.output.name != first.name:
            result = replace(result, output=replace(result.output, name=first.name))
        return Call(group, result)

    calls = map_parallel(run_group, groups) if in_parallel else list(map(run_group, groups))
    if all(call.skipped for call in calls):
        # With no lead left to work on, it is an error after all. A refusal says more than a gap does.
        raise min((refusals[group] for group in groups), key=lambda error: isinstance(error, NoSamples))
    calls = [_at_rate_of_others(call, groups, calls, signals) for call in calls]
    return StageRun(tuple(calls), _output_order(stage, list(signals), groups, calls))


def _skip_or_fail(group: Group, leads: Leads, span: Span, error: WorkbenchError) -> Call:
    """An electrode that came off must not stop the work on the other leads."""
    if isinstance(error, NoSamples):
        return Call(group, Result(leads), skipped="it has no samples there")
    if isinstance(error, PluginError):
        raise error
    if all(map(_is_flat, leads.between(*span))):
        return Call(group, Result(leads), skipped="it is flat there")
    error.args = (f"{error} (lead {', '.join(group)})",)
    raise error


def _is_flat(signal: Signal) -> bool:
    return bool(np.fmin.reduce(signal.samples) == np.fmax.reduce(signal.samples))


def _at_rate_of_others(call: Call, groups: Sequence[Group], calls: Sequence[Call], signals: Signals) -> Call:
    """A lead that was skipped takes the rate that the step gave to those like it, so that they stay on one grid."""
    if not call.skipped:
        return call
    own = call.result.output
    for group, other in zip(groups, calls, strict=True):
        grid = other.result.output
        if not other.skipped and signals[group[0]].fs == own.fs and grid.fs != own.fs:
            nearest = np.rint(np.arange(len(grid)) * (own.fs / grid.fs)).astype(np.int64)
            outputs = Leads(
                replace(signal, samples=signal.samples.take(nearest, mode="clip"), fs=grid.fs, start=grid.start)
                for signal in call.result.outputs
            )
            return replace(call, result=Result(outputs))
    return call


def _output_order(stage: Stage, input_names: list[str], groups: Sequence[Group], calls: Sequence[Call]) -> Group:
    """Each call's outputs take the places of its inputs, unless their number differs."""
    names = [name for call in calls for name in call.names]
    if len(set(names)) < len(names):
        raise WorkbenchError(f"{stage.algorithm.id}: leads of different rates gave outputs of one name; choose fewer")
    if any(len(call.names) != len(group) for group, call in zip(groups, calls, strict=True)):
        return tuple(names)
    output_of = dict(zip((name for group in groups for name in group), names, strict=True))
    return tuple(output_of[name] for name in input_names)
