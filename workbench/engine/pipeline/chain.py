"""Passing signals through the stages in turn, each with the context that it and the later ones ask for."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from workbench.engine.pipeline.calls import (
    AnnotationSets,
    Group,
    Signals,
    Span,
    StageRun,
    run_stage,
)
from workbench.engine.pipeline.combining import crop_call
from workbench.engine.pipeline.stages import Stage, StageCache, errors_name_position
from workbench.model.annotations import Annotations
from workbench.model.progress import Progress, sub_progress

Learned = dict[int, dict[Group, Any]]
"""What the first passes returned, by the stage's number and then by the leads that it was for."""


def run_stages(
    stages: Sequence[Stage],
    count: int,
    recorded: Signals,
    span: Span,
    annotation_sets: AnnotationSets,
    learned: Learned,
    progress: Progress,
    cache: StageCache,
    recorded_key: Hashable,
) -> tuple[tuple[StageRun, ...], Signals]:
    """Run the first ``count`` stages. Gives what each did within ``span``, and their output with its context.

    ``recorded_key`` stands for ``recorded`` in the cache.
    """
    context_seconds = sum(stage.context for stage in stages)
    signals = recorded
    signals_key = recorded_key
    stage_runs = []
    for number, stage in enumerate(stages[:count]):
        progress(number / count)
        if stage.takes_recorded_leads:
            # With only its own context, it gives exactly what it would with no other step.
            given = with_context(recorded, span, stage.context)
            given_key = (recorded_key, stage.context)
        else:
            given = with_context(signals, span, context_seconds)
            given_key = (signals_key, context_seconds)
        key = (given_key, stage.algorithm, tuple(map(_cache_key, stage.values.values())))
        stage_progress = sub_progress(progress, number / count, (number + 1) / count)
        compute = partial(run_stage, stage, given, span, annotation_sets, learned.get(number, {}), stage_progress)
        with errors_name_position(stage.position):
            stage_run = cache.fetch(key, partial(_run_timed, compute))
        cropped_calls = tuple(crop_call(call, *span) for call in stage_run.calls)
        stage_runs.append(replace(stage_run, calls=cropped_calls))
        if not stage.algorithm.only_measures:
            signals = stage_run.outputs
            signals_key = key
        context_seconds -= stage.context
    progress(1.0)
    return tuple(stage_runs), with_context(signals, span, context_seconds)


def with_context(signals: Signals, span: Span, seconds: float) -> Signals:
    return {name: signal.between(span[0] - seconds, span[1] + seconds) for name, signal in signals.items()}


def _run_timed(compute: Callable[[], StageRun]) -> StageRun:
    began = time.perf_counter()
    stage_run = compute()
    return replace(stage_run, seconds=time.perf_counter() - began)


def _cache_key(value: Any) -> Hashable:
    """Marks that are passed by value have no cheap key, so such a stage never matches an earlier one."""
    return object() if isinstance(value, Annotations) else value
