"""The enabled steps of a pipeline, checked and ready to run."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from workbench.engine.plugins.call import errors_name_plugin
from workbench.engine.plugins.declaration import INPUT_PARAMETER, RECORDED_INPUT, Algorithm
from workbench.engine.plugins.registry import find_algorithm
from workbench.model.errors import WorkbenchError
from workbench.model.steps import Pipeline

_Value = TypeVar("_Value")
AlgorithmFinder = Callable[[str], Algorithm]


@dataclass(frozen=True)
class Stage:
    """An enabled step, ready to run. ``position`` is its place in the pipeline."""

    position: int
    algorithm: Algorithm
    values: Mapping[str, Any]
    context: int
    """Whole seconds, so that a small change of a parameter leaves the earlier stages' input as it was."""
    checked_fs: float
    """The rate that its values were checked against."""

    @property
    def takes_recorded_leads(self) -> bool:
        return self.algorithm.only_measures and self.values[INPUT_PARAMETER.name] == RECORDED_INPUT


def plan_stages(pipeline: Pipeline, fs: float, find: AlgorithmFinder = find_algorithm) -> tuple[Stage, ...]:
    """Check every enabled step before any runs. Of leads that differ in rate, ``fs`` is the lowest."""
    stages = []
    for position, step in enumerate(pipeline):
        if step.enabled:
            with errors_name_position(position):
                algorithm = find(step.plugin)
                with errors_name_plugin(algorithm):
                    values = algorithm.bind(step.parameters, fs)
                    stages.append(Stage(position, algorithm, values, math.ceil(algorithm.context(values, fs)), fs))
    return tuple(stages)


def failed_position(error: BaseException) -> int | None:
    """The place in the pipeline of the step that raised ``error``, if one did."""
    return getattr(error, "step_position", None)


@contextmanager
def errors_name_position(position: int) -> Iterator[None]:
    try:
        yield
    except WorkbenchError as error:
        vars(error).setdefault("step_position", position)  # a first pass runs the earlier steps inside a later one
        raise


class StageCache:
    """Keeps the latest reads and results, so that tuning a step does not run those before it again."""

    def __init__(self, size: int = 16) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, Any] = OrderedDict()

    def fetch(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key]
        value = make()
        with self._lock:
            self._entries[key] = value
            while len(self._entries) > self._size:
                self._entries.popitem(last=False)
        return value
