"""Importing and exporting layers."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from workbench.formats.annotation_lists.options import ListOptions, Reading, Timeline, Undecided
from workbench.formats.annotations import write_annotations
from workbench.formats.common.source_files import check_not_source
from workbench.formats.wfdb.annotation_files import looks_like_annotations
from workbench.formats.wfdb.file_names import header_of
from workbench.model.annotations import Annotations
from workbench.model.annotations.edits import Layer
from workbench.model.errors import WorkbenchError
from workbench.model.names import count_text
from workbench.model.progress import Progress
from workbench.model.record import Record
from workbench.ui.state import State
from workbench.ui.widgets.basic import as_sentence
from workbench.ui.worker import Worker

_SUFFIX_OF_EXPORT_FILTER = {"CSV, with every field (*.csv)": ".csv", "WFDB annotation file (*.rev)": ".rev"}


class _Import(NamedTuple):
    path: Path
    outcome: Reading | WorkbenchError


class LayerFiles(QObject):
    error_changed = Signal(object)
    """It carries the error of an import or an export, or None when another begins."""
    remarked = Signal(str)
    """It carries what an import inferred or left out, or why a dropped file was not imported."""
    records_dropped = Signal(list)
    """It carries the paths of dropped files that are not for a layer."""

    def __init__(self, state: State, window: QWidget) -> None:
        super().__init__(state)
        self._state = state
        self._window = window
        self._waiting_paths: list[Path] = []
        self._were_dropped = False
        self._remarks: list[str] = []
        self._sorter = Worker("dropped-files", self, self._take_sorted_files, self.error_changed.emit)
        self._importer = Worker("import", self, self._take_import, self.error_changed.emit)
        self._exporter = Worker("layer-export", self, state.status.post, self.error_changed.emit)
        for worker in (self._sorter, self._importer):
            state.record.changed.connect(worker.cancel)

    def ask_to_import(self) -> None:
        chosen, _ = QFileDialog.getOpenFileName(self._window, "Import annotations")
        if chosen:
            self._start_importing([Path(chosen)], were_dropped=False)

    def take_dropped(self, paths: list[str]) -> None:
        """Import the files if all are annotations for the open record, and otherwise pass them on."""
        self._sorter.submit(partial(_sort_dropped, paths, self._state.record.current))

    def _take_sorted_files(self, paths_and_verdict: tuple[list[str], bool]) -> None:
        paths, are_layers = paths_and_verdict
        if are_layers:
            self._start_importing([Path(path) for path in paths], were_dropped=True)
        else:
            self.records_dropped.emit(paths)

    def _start_importing(self, paths: list[Path], were_dropped: bool) -> None:
        self.error_changed.emit(None)
        self._waiting_paths = paths
        self._were_dropped = were_dropped
        self._remarks = []
        self._import_next()

    def _import_next(self) -> None:
        if self._waiting_paths:
            timeline = Timeline.of(self._state.record.current)
            self._importer.submit(partial(_read_layer, self._waiting_paths.pop(0), timeline))

    def _take_import(self, finished: _Import) -> None:
        path, outcome = finished
        if isinstance(outcome, Undecided):
            self._ask_how_to_read(path, outcome.question)
            return
        if isinstance(outcome, Reading):
            self._add_layer(path, outcome)
        elif self._were_dropped:  # the panel that shows errors may be hidden
            self._remark(as_sentence(str(outcome)))
        else:
            self.error_changed.emit(outcome)
        self._import_next()

    def _ask_how_to_read(self, path: Path, question: str) -> None:
        from workbench.ui.dialogs.import_marks import ImportMarksDialog

        state = self._state
        theme = state.appearance.theme
        dialog = ImportMarksDialog(path, question, state.record.current, state.pipeline.channel, theme, self._window)
        dialog.chosen.connect(partial(self._add_layer, path))
        dialog.finished.connect(self._import_next)
        state.record.changed.connect(dialog.close)
        dialog.show()

    def _add_layer(self, path: Path, reading: Reading) -> None:
        """A file that states no sampling rate gets the record's."""
        marks, notes = reading
        edits = self._state.edits
        edits.add_layer("import", path.name, Annotations(marks, fs=marks.fs or edits.fs))
        self._state.status.post(f"Imported {count_text(len(marks), 'annotation')} from {path.name}")
        if notes:
            self._remark(" ".join([f"{path.name}:", *notes]))

    def _remark(self, text: str) -> None:
        self._remarks.append(text)
        self.remarked.emit("\n".join(self._remarks))

    def ask_to_export(self) -> None:
        """Write the active layer."""
        record = self._state.record.current
        layer = self._state.edits.active_layer
        filters = ";;".join(_SUFFIX_OF_EXPORT_FILTER)
        chosen, chosen_filter = QFileDialog.getSaveFileName(self._window, "Export the layer", record.name, filters)
        if not (chosen and layer):
            return
        if not Path(chosen).suffix:
            chosen += _SUFFIX_OF_EXPORT_FILTER.get(chosen_filter, "")
        self.error_changed.emit(None)
        self._exporter.submit(partial(_write_layer, Path(chosen), layer, record))


def _sort_dropped(paths: list[str], record: Record, progress: Progress) -> tuple[list[str], bool]:
    """Return the paths, and whether all are for layers. An annotation file of another record opens that record."""
    from workbench.formats.annotation_sources import holds_only_marks  # it would slow the start

    def is_layer(path: Path) -> bool:
        if not (path.is_file() and holds_only_marks(path)):
            return False
        header = header_of(path) if looks_like_annotations(path) else None
        return header is None or any(file.exists() and header.samefile(file) for file in record.files)

    return paths, all(is_layer(Path(path)) for path in paths)


def _read_layer(path: Path, timeline: Timeline, progress: Progress) -> _Import:
    from workbench.formats.annotation_sources import read_annotation_file

    try:
        return _Import(path, read_annotation_file(path, ListOptions(), timeline))
    except WorkbenchError as error:
        return _Import(path, error)


def _write_layer(path: Path, layer: Layer, record: Record, progress: Progress) -> str:
    """Return the message for the status bar."""
    check_not_source(path, record)
    write_annotations(path, layer.marks)
    message = f"Wrote {count_text(len(layer.marks), 'annotation')} to {path}"
    if proposals := int(layer.review.is_proposal(layer.marks).sum()) if layer.review else 0:
        return f"{message}. It has {count_text(proposals, 'unreviewed proposal')}, which the file does not mark."
    return message
