"""Choosing what to export and where. The range is computed afresh, exactly as the command line would."""

import re
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QRadioButton, QWidget

from workbench.engine.export import EXPORT_FORMATS, export
from workbench.model.clock import format_time
from workbench.model.errors import WorkbenchError
from workbench.ui.settings import Settings
from workbench.ui.state import Span, State
from workbench.ui.widgets import STRETCH, Choice, Notice, WorkBar, label, push_button, row, stack
from workbench.ui.worker import Worker

_CONTENTS = (
    "The file holds the input, the output and its components, and the shown annotations unless it is CSV. "
    "A compressed record holds only the output."
)


class ExportDialog(QDialog):
    remarked = Signal(str)
    """What the format could not hold."""

    def __init__(self, state: State, settings: Settings, parent: QWidget) -> None:
        super().__init__(parent, modal=True)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._state, self._settings = state, settings
        self._worker = Worker("export", self, self._succeed, self._fail)
        self._spans = state.ranges
        self.ranges = {name: _range_button(name, span) for name, span in self._spans.items()}
        self.format = Choice(
            "The file's format", {f"{title} ({suffix})": suffix for suffix, title in EXPORT_FORMATS.items()}
        )
        self.leads = Choice(
            "The steps are run on each lead that is exported", {f"Only {state.lead.name}": False, "All": True}
        )
        name = re.sub(r"[^A-Za-z0-9_-]+", "_", f"{state.record.name}_{state.lead.name}").strip("_")
        self.path = QLineEdit(str(Path(settings.text("export_folder") or Path.home(), f"{name}.csv")))
        self.path.setToolTip("The file to write")
        self.path.setMinimumWidth(self.fontMetrics().averageCharWidth() * 48)
        browse = push_button("Browse…", "Choose the file in a dialog")
        self.warning, self.notice, self._bar = Notice("note"), Notice(), WorkBar(self._worker)
        self.go = push_button("Export", "Compute the range and write it", default=True)
        cancel = push_button("Cancel", "Close, and write nothing")

        form = QFormLayout()
        form.addRow("Range", stack(*self.ranges.values()))
        form.addRow("Leads", row(self.leads, STRETCH))
        form.addRow("Format", row(self.format, STRETCH))
        form.addRow("File", row(self.path, browse))
        about = label(
            _CONTENTS if state.processing else "No steps are applied, so the output is the input.", "muted", wrap=True
        )
        buttons = row(STRETCH, cancel, self.go)
        self.setLayout(
            stack(about, form, self.warning, self.notice, self._bar, STRETCH, buttons, margin=14, spacing=10)
        )
        self.ranges[state.usual_range].setChecked(True)

        self.format.activated.connect(self._take_format)
        self.path.textChanged.connect(self._take_path)
        browse.clicked.connect(self._browse)
        self.go.clicked.connect(self._export)
        cancel.clicked.connect(self.reject)
        self.finished.connect(self._worker.close)
        self._worker.busy_changed.connect(self._bar.setVisible)
        self._worker.busy_changed.connect(self.go.setDisabled)
        self._take_path()

    def _target(self) -> Path:
        path = Path(self.path.text().strip() or "export")
        path = Path.home().joinpath(*path.parts[1:]) if path.parts[:1] == ("~",) else path
        known = path.suffix.lower() in EXPORT_FORMATS
        return (path if known else Path(f"{path}{self.format.currentData()}")).absolute()

    def _take_format(self) -> None:
        suffix = self.format.currentData()
        self.path.setText(str(self._target().with_suffix(suffix)))

    def _take_path(self) -> None:
        target = self._target()
        self.format.setCurrentIndex(self.format.findData(target.suffix.lower()))
        try:
            exists = target.is_file()
        except (OSError, ValueError):
            exists = False  # writing it will say what is wrong
        self.warning.say(f"{target.name} exists already." if exists else "")
        self.go.setText("Replace" if exists else "Export")
        self.notice.clear()

    def _browse(self) -> None:
        kinds = f"{self.format.currentText().partition(' (')[0]} (*{self.format.currentData()})"
        unasked = QFileDialog.Option.DontConfirmOverwrite
        if path := QFileDialog.getSaveFileName(self, "Export to", str(self._target()), kinds, options=unasked)[0]:
            self.path.setText(path)

    def _export(self) -> None:
        state, target = self._state, self._target()
        chosen = next(name for name, button in self.ranges.items() if button.isChecked())
        channels = range(len(state.record.channels)) if self.leads.currentData() else [state.channel]
        analyses = [replace(state.analysis(self._spans[chosen]), channel=channel) for channel in channels]
        marks = {layer.name: layer.marks for layer in state.notes.shown}
        self.notice.clear()
        self._worker.submit(lambda progress: (target, export(target, analyses, marks, progress).remarks))

    def _succeed(self, written: tuple[Path, list[str]]) -> None:
        target, remarks = written
        self._settings.store("export_folder", str(target.parent))
        self._state.told.emit(f"Wrote {target}")
        if remarks:
            self.remarked.emit(" ".join([f"Wrote {target.name}.", *remarks]))
        self.accept()

    def _fail(self, error: WorkbenchError) -> None:
        self.warning.clear()
        self.notice.report(error)
        self.adjustSize()


def _range_button(name: str, span: Span | None) -> QRadioButton:
    times = f"{format_time(span[0], 3)} to {format_time(span[1], 3)}" if span else "Shift-drag in the plot to make one"
    button = QRadioButton(f"{name}: {times}")
    button.setToolTip(f"Export the {name.lower()}")
    button.setEnabled(span is not None)
    return button
