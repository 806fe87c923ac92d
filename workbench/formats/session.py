"""A session file: a record's place, and all that was set up and added in the window."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.formats import stored
from workbench.formats.importing import ImportOptions
from workbench.formats.synthetic import SYNTHETIC_PREFIX
from workbench.model.edits import Edits
from workbench.model.steps import Pipeline

SESSION_SUFFIX = ".ecgsession"
_FILES = stored.JsonFormat("session", version=1)


@dataclass(frozen=True)
class Session:
    """``identity`` tells whether a record is the one that it was made with. ``shown`` are the ids of layers."""

    record: str
    identity: str
    view: tuple[float, float]
    selection: tuple[float, float] | None
    channel: int
    leads: tuple[int, ...]
    reference: int | None
    edits: Edits
    shown: tuple[str, ...]
    pins: tuple[Pipeline, ...]
    options: ImportOptions


def is_session(path: str) -> bool:
    return Path(path).suffix.lower() in (SESSION_SUFFIX, ".json")


def write_session(path: Path, session: Session) -> None:
    content = {
        "record": _relative(session.record, path),
        **{
            name: getattr(session, name)
            for name in ("identity", "view", "selection", "channel", "leads", "reference", "shown")
        },
        "import": session.options.given,
        "steps": stored.steps_to_json(session.edits.steps),
        "pins": list(map(stored.steps_to_json, session.pins)),
        "calipers": stored.calipers_to_json(session.edits.calipers),
        "layers": list(map(stored.layer_to_json, session.edits.layers)),
    }
    _FILES.write(path, content)


def _relative(record: str, session: Path) -> str:
    if record.startswith(SYNTHETIC_PREFIX):
        return record
    try:
        return Path(
            os.path.relpath(Path(record).parent.resolve() / Path(record).name, session.parent.resolve())
        ).as_posix()
    except ValueError:  # it is on another drive
        return record


def read_session(path: Path) -> Session:
    return _FILES.read(path, lambda content: _session(content, path))


def _session(content: dict[str, Any], path: Path) -> Session:
    def span(name: str) -> tuple[float, float]:
        start, stop = (stored.typed(each, float) for each in content[name])
        return start, stop

    record, layers = stored.typed(content["record"], str), tuple(map(stored.layer_from_json, content["layers"]))
    return Session(
        record=record if record.startswith(SYNTHETIC_PREFIX) else os.path.normpath(path.parent.resolve() / record),
        identity=stored.typed(content["identity"], str),
        view=span("view"),
        selection=None if content["selection"] is None else span("selection"),
        channel=stored.typed(content["channel"], int),
        leads=tuple(stored.typed(each, int) for each in content["leads"]),
        reference=None if content["reference"] is None else stored.typed(content["reference"], int),
        edits=Edits(layers, stored.calipers_from_json(content["calipers"]), stored.steps_from_json(content["steps"])),
        shown=tuple(stored.typed(each, str) for each in content["shown"]),
        pins=tuple(map(stored.steps_from_json, content["pins"])),
        options=stored.options_from_json(content["import"]),
    )
