"""Steps as text: ``ID:NAME=VALUE,...``."""

from collections.abc import Mapping
from typing import Any

from workbench.engine.algorithm import Algorithm
from workbench.model.errors import WorkbenchError
from workbench.model.steps import Step


def parse_step(text: str) -> Step:
    """A piece with no ``=`` goes on with the value before it, so that ``frequencies=50,150`` is one list."""
    plugin, _, rest = text.partition(":")
    values: dict[str, str] = {}
    name = ""
    for piece in filter(None, (piece.strip() for piece in rest.split(","))):
        if "=" in piece:
            name, _, value = (part.strip() for part in piece.partition("="))
            if name in values:
                raise WorkbenchError(f"step {text!r} sets {name} twice")
            values[name] = value
        elif name:
            values[name] += f",{piece}"
        else:
            raise WorkbenchError(f"step {text!r} is not ID:NAME=VALUE,...")
    return Step(plugin.strip(), values)


def format_step(algorithm: Algorithm, values: Mapping[str, Any]) -> str:
    settings = ",".join(f"{name}={algorithm.parameters[name].text(value)}" for name, value in values.items())
    return f"{algorithm.id}:{settings}" if settings else algorithm.id
