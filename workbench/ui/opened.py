"""A record with all that the window reads along with it."""

from dataclasses import dataclass, replace

from workbench.engine.autosave import edits_folder, identity
from workbench.engine.envelopes import Envelopes
from workbench.formats.journal import Replayed, replay
from workbench.formats.record import Record
from workbench.model.annotations import Annotations
from workbench.model.edits import Layer
from workbench.model.errors import WorkbenchError
from workbench.model.progress import Progress, no_progress


@dataclass(frozen=True)
class Opened:
    record: Record
    identity: str
    envelopes: Envelopes
    layers: tuple[Layer, ...]
    """Those of its own files."""
    saved: Replayed
    problems: tuple[str, ...]
    first_sample_time: float


def prepared(record: Record, progress: Progress = no_progress) -> Opened:
    """An unreadable annotation file or autosave does not stop it."""
    envelopes, its_identity = Envelopes(record), identity(record)
    first, saved = envelopes.first_sample_time(0, progress), replay(edits_folder(its_identity))
    layers, problems = [], list(saved.problems)
    for name in record.annotators:
        progress(0.0)
        try:
            marks = record.annotations(name)
            layers.append(
                Layer(name, Annotations(marks, fs=marks.fs or record.channels[0].fs), own=False, id=f"file:{name}")
            )
        except WorkbenchError as error:
            problems.append(str(error))
    # A layer that was exported beside its record comes back as a file of the same name.
    own = (
        replace(each, name=f"{each.name} (mine)") if each.name in record.annotators else each
        for each in saved.edits.layers
    )
    saved = replace(saved, edits=replace(saved.edits, layers=tuple(own)))
    return Opened(record, its_identity, envelopes, tuple(layers), saved, tuple(problems), first)
