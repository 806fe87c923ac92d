"""What to run, apart from any signal."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any


@dataclass(frozen=True)
class Step:
    """A plugin's id with the parameters that were set. The rest take their defaults."""

    plugin: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    enabled: bool = True

    def __post_init__(self) -> None:
        vars(self).update(parameters=MappingProxyType(dict(self.parameters)))

    def with_parameter(self, name: str, value: Any) -> "Step":
        return replace(self, parameters={**self.parameters, name: value})


Pipeline = tuple[Step, ...]
