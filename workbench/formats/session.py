"""A session file: a record's place, and all that was set up and added in the window."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.formats import stored
from workbench.formats.atomic import replacing
from workbench.formats.importing import ImportOptions
from workbench.formats.synthetic import SYNTHETIC_PREFIX
from workbench.model.edits import Edits
from workbench.model.errors import WorkbenchError, one_line
from workbench.model.steps import Pipeline

SESSION_SUFFIX, VERSION = ".ecgsession", 1
_FORMAT = "ecg-workbench session"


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
        "format": _FORMAT,
        "version": VERSION,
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
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in content.items())
    with replacing(path) as (file,):
        file.write(f"{{\n{lines}\n}}\n".encode())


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
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise WorkbenchError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise WorkbenchError(f"{path} is not a session, or is cut short ({one_line(error)})") from None
    if not (isinstance(content, dict) and content.get("format") == _FORMAT):
        raise WorkbenchError(f"{path} is not a session of ECG Workbench")
    if isinstance(content.get("version"), int) and content["version"] > VERSION:
        raise WorkbenchError(f"{path} has session version {content['version']}, which needs a newer release")
    try:
        return _session(content, path)
    except stored.FAULTS as error:
        raise WorkbenchError(f"{path} is a damaged session ({one_line(error)})") from None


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
