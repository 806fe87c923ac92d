"""Running stages on a record: reading each piece with its context, and the first passes over all pieces."""

import copy
import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from workbench.engine.pipeline.calls import (
    RHYTHM_PARAMETER,
    Group,
    Signals,
    Span,
    lead_groups,
    leads_of_group,
    values_with_marks,
)
from workbench.engine.pipeline.chain import Learned, run_stages, with_context
from workbench.engine.pipeline.outcome import Outcome
from workbench.engine.pipeline.stages import AlgorithmFinder, Stage, StageCache, errors_name_position, plan_stages
from workbench.engine.plugins.call import NoSamples, Piece, call_first_pass, plugin_input
from workbench.model.annotations import Annotations, on_channels
from workbench.model.annotations.rhythms import rhythm_changes
from workbench.model.errors import WorkbenchError
from workbench.model.progress import Progress, sub_progress
from workbench.model.record import Record, choose_channels, has_samples, names_in_run, read_leads
from workbench.model.signal import Signal
from workbench.model.steps import Pipeline


def _on_beats_alone(stage: Stage, record: Record) -> Stage:
    """On a record with no samples there are no beats to detect, so a step that names none gets the record's."""
    if stage.algorithm.needs_samples:
        with errors_name_position(stage.position):
            raise WorkbenchError(f"{stage.algorithm.id}: {record.name} has only beats, and no samples to work on")
    if stage.values.get("beats", "") is None:
        return replace(stage, values={**stage.values, "beats": record.annotators[0]})
    return stage


@dataclass(frozen=True, eq=False)
class RangeRun:
    """Stages on some leads of a record. The pieces of a long range are run in order, after ``learn``."""

    record: Record
    channels: tuple[int, ...]
    stages: tuple[Stage, ...]
    reference: int | str | None
    layers: Mapping[str, Annotations]
    cache: StageCache
    learned: Learned = field(default_factory=dict)
    _learned_for_sizes: Learned = field(default_factory=dict)
    """A copy for the second run that sizes may need, since a plugin may keep running totals in what it learned."""
    _sets_read: dict[str, Annotations] = field(default_factory=dict)

    @staticmethod
    def plan(
        record: Record,
        channels: int | str | Sequence[int],
        pipeline: Pipeline,
        reference: int | str | None,
        layers: Mapping[str, Annotations] | None,
        find: AlgorithmFinder,
        cache: StageCache | None,
    ) -> "RangeRun":
        indices = choose_channels(record, [channels] if isinstance(channels, str) else channels)
        stages = plan_stages(pipeline, min(record.channels[index].fs for index in indices), find)
        if not has_samples(record):
            stages = tuple(_on_beats_alone(stage, record) for stage in stages)
        run = RangeRun(record, indices, stages, reference, layers or {}, cache or StageCache(0))
        return replace(run, stages=tuple(map(run._with_rhythm_marks, stages)))

    def _with_rhythm_marks(self, stage: Stage) -> Stage:
        """A step that takes marks as ``rhythm`` and names none gets the first of the record's sets that has some."""
        parameter = stage.algorithm.parameters.get(RHYTHM_PARAMETER)
        if parameter and parameter.kind == "annotations" and stage.values[RHYTHM_PARAMETER] is None:
            for name in self.record.annotators:
                with suppress(WorkbenchError):  # a damaged file that nobody asked for must not stop the run
                    if rhythm_changes(self._stored_set(name)):
                        return replace(stage, values={**stage.values, RHYTHM_PARAMETER: name})
        return stage

    def run_piece(self, span: Span, progress: Progress) -> Outcome:
        signals, key = self._read(span, self.channels)
        sources = {name: signal.between(*span) for name, signal in signals.items()}
        reference = None
        if (channel := self.reference) is not None:
            reference = self.cache.fetch((self.record, channel, span), lambda: self.record.signal(channel, *span))
        stage_runs, _ = run_stages(
            self.stages, len(self.stages), signals, span, self._annotation_set, self.learned, progress, self.cache, key
        )
        outcome = Outcome(sources, reference, self.stages, stage_runs)
        has_context = any(len(signals[name]) > len(source) for name, source in sources.items())
        number = outcome.codec_number
        if number is None or not (has_context and self._codes_context(number)):
            return outcome
        stages = self.stages[: number + 1]
        alone, _ = run_stages(
            stages,
            len(stages),
            signals,
            span,
            self._annotation_set,
            self._learned_for_sizes,
            lambda done: progress(1.0),
            self.cache,
            key,
        )
        return replace(outcome, coded_alone=alone[-1])

    def _codes_context(self, number: int) -> bool:
        """A codec that asks for no context codes all that it is given, with what the later stages ask for."""
        stage, *later = self.stages[number:]
        return stage.algorithm.decoder is not None and not stage.context and any(each.context for each in later)

    @property
    def first_pass_count(self) -> int:
        return sum(stage.algorithm.first_pass is not None for stage in self.stages)

    def learn(self, spans: Sequence[Span], progress: Progress) -> None:
        """Give each stage that has a first pass its look at the whole range, as the stages before it leave that."""
        numbers = [number for number, stage in enumerate(self.stages) if stage.algorithm.first_pass]
        for done, number in enumerate(numbers):
            stage_progress = sub_progress(progress, done / len(numbers), (done + 1) / len(numbers))
            with errors_name_position(self.stages[number].position):
                self.learned[number] = self._learn_stage(number, spans, stage_progress)
        last_codec = max(filter(self._codes_context, range(len(self.stages))), default=-1)
        for number in numbers:
            if number <= last_codec:
                self._learned_for_sizes[number] = copy.deepcopy(self.learned[number])

    def _learn_stage(self, number: int, spans: Sequence[Span], progress: Progress) -> dict[Group, Any]:
        stage = self.stages[number]
        # Only a run shows which leads the earlier stages give, and at which rates.
        _, signals = next(self._inputs(number, spans, self.channels, lambda done: progress(0.0)), (None, {}))
        rates = {group: signals[group[0]].fs for group in lead_groups(stage, signals)}
        del signals
        learned = {}
        for done, (group, fs) in enumerate(rates.items()):
            group_progress = sub_progress(progress, done / len(rates), (done + 1) / len(rates))
            pieces = _Pieces(len(spans), partial(self._pieces, number, spans, group, _never_back(group_progress)))
            values = values_with_marks(stage, group, fs, (-math.inf, math.inf), self._annotation_set)
            learned[group] = call_first_pass(stage.algorithm, pieces, values, fs)
        return learned

    def _pieces(self, number: int, spans: Sequence[Span], group: Group, progress: Progress) -> Iterator[Piece]:
        """What a stage will be given for these leads, piece by piece. Pieces that are all gap are passed over."""
        channels = self.channels
        if not any(stage.algorithm.takes_leads for stage in self.stages[:number]):
            channels = tuple(index for index, name in self._names.items() if name in group)
        algorithm = self.stages[number].algorithm
        has_pieces = False
        for span, signals in self._inputs(number, spans, channels, progress):
            leads = leads_of_group(self.stages[number], signals, group)
            focus = leads[0].span(*span)
            if not (algorithm.needs_samples and all(np.isnan(signal.samples[focus]).all() for signal in leads)):
                has_pieces = True
                yield plugin_input(algorithm, leads), focus
        if not has_pieces:
            raise NoSamples("the range lies wholly in a gap")

    def _inputs(
        self, number: int, spans: Sequence[Span], channels: tuple[int, ...], progress: Progress
    ) -> Iterator[tuple[Span, Signals]]:
        # A plugin may keep running totals in what it learned, and those must start afresh in each pass.
        learned = copy.deepcopy(self.learned)

        def run_earlier_stages(span: Span, channels: tuple[int, ...], progress: Progress) -> Signals:
            signals, key = self._read(span, channels)
            if self.stages[number].takes_recorded_leads:
                progress(0.0)
                return with_context(signals, span, self.stages[number].context)
            try:
                return run_stages(
                    self.stages, number, signals, span, self._annotation_set, learned, progress, self.cache, key
                )[1]
            except WorkbenchError as error:
                if channels == self.channels or isinstance(error, NoSamples):
                    raise
            # A flat lead that is refused on its own is passed on among the others.
            return run_earlier_stages(span, self.channels, progress)

        for done, span in enumerate(spans):
            piece_progress = sub_progress(progress, done / len(spans), (done + 1) / len(spans))
            try:
                signals = run_earlier_stages(span, channels, piece_progress)
            except NoSamples:
                continue
            yield span, signals

    @property
    def _names(self) -> dict[int, str]:
        return names_in_run(self.record, self.channels)

    def _read(self, span: Span, channels: tuple[int, ...]) -> tuple[Signals, Hashable]:
        """The leads over ``span`` and the stages' context, with a key that stands for them in the cache."""
        context_seconds = sum(stage.context for stage in self.stages)
        start = max(0.0, span[0] - context_seconds)
        stop = min(self.record.duration, span[1] + context_seconds)

        def read() -> Signals:
            names = self._names
            signals = zip(channels, read_leads(self.record, channels, start, stop), strict=True)
            return {
                names[index]: replace(_padded_to(signal, start, span[1]), name=names[index])
                for index, signal in signals
            }

        key = (self.record, channels, start, stop)
        return self.cache.fetch(key, read), (key, span)

    def _annotation_set(self, name: str, group: Group) -> Annotations:
        """Marks on a lead that is not in the group get a channel beyond the group's."""
        marks = self._stored_set(name)
        names = self._names
        places: dict[int | None, int] = {
            index: group.index(names[index]) if names.get(index) in group else max(index, len(group))
            for index in range(len(self.record.channels))
        }
        if not group or all(index == place for index, place in places.items()):
            return marks
        return on_channels(marks, places)

    def _stored_set(self, name: str) -> Annotations:
        if name in self.layers:
            return self.layers[name]
        if name not in self._sets_read:
            self._sets_read[name] = self.cache.fetch((self.record, name), lambda: self.record.annotations(name))
        return self._sets_read[name]


def _padded_to(signal: Signal, start: float, stop: float) -> Signal:
    """A lead that ends before the others goes on as a gap."""
    first_sample = round(start * signal.fs)
    missing = round(stop * signal.fs) - first_sample - len(signal)
    if missing <= 0:
        return signal
    samples = np.pad(signal.samples, (0, missing), constant_values=np.nan)
    return replace(signal, samples=samples, start=first_sample / signal.fs)


def _never_back(progress: Progress) -> Progress:
    """A plugin may go through the pieces several times, and the bar should not jump back."""
    furthest = 0.0

    def report(done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        progress(furthest)

    return report


@dataclass(frozen=True)
class _Pieces(Collection[Piece]):
    """The pieces of a range, which are computed anew each time that they are gone through."""

    count: int
    compute: Callable[[], Iterator[Piece]]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Piece]:
        return self.compute()

    def __contains__(self, piece: object) -> bool:
        return False
