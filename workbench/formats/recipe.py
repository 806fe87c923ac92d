"""A recipe: steps with their parameters, apart from any record."""

import os
from pathlib import Path

from workbench.formats import stored
from workbench.model.steps import Pipeline

RECIPE_SUFFIX = ".ecgrecipe"
_FILES = stored.JsonFormat("recipe", version=1)


def write_recipe(path: Path, steps: Pipeline) -> None:
    _FILES.write(path, {"steps": stored.steps_to_json(steps)})


def read_recipe(path: str | os.PathLike[str]) -> Pipeline:
    return _FILES.read(Path(path), lambda content: stored.steps_from_json(content["steps"]))
