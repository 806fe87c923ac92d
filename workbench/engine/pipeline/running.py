"""Every stage over a range. The window, the command line and ``workbench.run`` all come through here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from workbench.engine.pipeline.calls import (
    Group,
    Signals,
)
from workbench.engine.pipeline.chain import run_stages
from workbench.engine.pipeline.outcome import Outcome
from workbench.engine.pipeline.range_run import RangeRun
from workbench.engine.pipeline.stages import AlgorithmFinder, StageCache, plan_stages
from workbench.engine.plugins.registry import find_algorithm
from workbench.model.annotations import Annotations
from workbench.model.errors import WorkbenchError
from workbench.model.lead_names import distinct_names
from workbench.model.leads import Leads
from workbench.model.progress import Progress, no_progress
from workbench.model.record import Record, common_range
from workbench.model.result import Result
from workbench.model.signal import Signal
from workbench.model.steps import Pipeline, Step


def run(plugin: str, signal: Signal | Leads, /, **parameters: Any) -> Result:
    """Run one plugin on a signal, or on several leads.

    Args:
        plugin: The plugin's id, as ``ecg-workbench list`` shows it.
        signal: Its input. A plugin that takes one Signal is run on each of several leads.
        parameters: Values for its parameters. The rest take their defaults.

    Returns:
        Its result, with metrics that compare the outputs with ``signal``.

    Example:
        >>> import workbench
        >>> record = workbench.open_record("synthetic:demo")
        >>> result = workbench.run("fourier", record.signal("II", 0, 10), norm=2, cutoff=40)
        >>> result.metrics["correlation"] > 0.95
        True
        >>> workbench.run("butterworth", record.leads(stop=10)).outputs.names
        ('II', 'V1', 'V5')
    """
    if not isinstance(signal, Signal | Leads):
        raise WorkbenchError(
            f"run needs a Signal, as in Signal(samples, fs=360), or Leads, not {type(signal).__name__}"
        )
    sources = _by_name([signal] if isinstance(signal, Signal) else signal)
    stages = plan_stages((Step(plugin, parameters),), min(source.fs for source in sources.values()))
    span = min(source.start for source in sources.values()), max(source.stop for source in sources.values())
    stage_runs, _ = run_stages(stages, 1, sources, span, _refuse_annotation_set, {}, no_progress, StageCache(0), ())
    return Outcome(sources, None, stages, stage_runs).result


def _refuse_annotation_set(name: str, group: Group) -> Annotations:
    raise WorkbenchError(f"a signal on its own has no annotation set {name!r}; pass record.annotations({name!r})")


def _by_name(signals: Sequence[Signal]) -> Signals:
    """Of several leads, one that has no name or that of another is given its own."""
    if len(signals) == 1:
        return {signals[0].name: signals[0]}
    names = distinct_names(signal.name for signal in signals)
    return {name: replace(signal, name=name) for name, signal in zip(names, signals, strict=True)}


def run_record(
    record: Record,
    channels: int | str | Sequence[int],
    pipeline: Pipeline,
    start: float | None = None,
    stop: float | None = None,
    *,
    reference: int | str | None = None,
    layers: Mapping[str, Annotations] | None = None,
    find: AlgorithmFinder = find_algorithm,
    progress: Progress = no_progress,
    cache: StageCache | None = None,
) -> Outcome:
    """Run ``pipeline`` over a range in one piece, reading as much around it as the steps ask for.

    ``layers`` are annotation sets besides the record's own. A ``cache`` must not outlive a change to them.
    """
    range_run = RangeRun.plan(record, channels, pipeline, reference, layers, find, cache)
    return range_run.run_piece(common_range(record, range_run.channels, start, stop), progress).finish()
