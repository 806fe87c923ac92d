"""Choosing what to export and where. The range is computed afresh, exactly as the command line would."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QRadioButton, QWidget

from workbench.engine.export import EXPORT_FORMATS, check_last_step, check_target, export
from workbench.model.clock import format_time
from workbench.model.errors import WorkbenchError
from workbench.model.progress import Progress, share
from workbench.ui.settings import Settings
from workbench.ui.state import Span, State
from workbench.ui.widgets import STRETCH, Choice, Notice, WorkBar, label, push_button, row, stack
from workbench.ui.worker import Worker

_CONTENTS = "CSV and WFDB hold the input, the output and its components. A compressed record holds the output."


class ExportDialog(QDialog):
    def __init__(self, state: State, settings: Settings, parent: QWidget) -> None:
        super().__init__(parent, modal=True)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._state, self._settings = state, settings
        self._worker = Worker("export", self, self._succeed, self._fail)
        self._spans = {"View": state.view, "Selection": state.selection, "Whole record": (0.0, state.duration)}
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
        self.ranges["Selection" if state.selection else "Whole record" if state.whole else "View"].setChecked(True)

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
        record, done = state.record, state.whole if chosen == "Whole record" else None
        start, stop = self._spans[chosen] or state.view
        channels = range(len(record.channels)) if self.leads.currentData() else [state.channel]
        runs = [state.runner(channel) for channel in channels]
        enabled = [step.plugin for step in state.steps if step.enabled]
        last = state.registry.algorithms.get(enabled[-1]) if state.registry and enabled else None

        def work(progress: Progress) -> Path:
            check_target(target, record)
            check_last_step(target, last)
            parts = [
                share(progress, 0.6 * number / len(runs), 0.6 * (number + 1) / len(runs)) for number in range(len(runs))
            ]
            computed = (run(start, stop, progress=part) for run, part in zip(runs, parts, strict=True))
            export(target, record, [done] if done and len(runs) == 1 else list(computed), share(progress, 0.6, 1))
            return target

        self.notice.clear()
        self._worker.submit(work)

    def _succeed(self, target: Path) -> None:
        self._settings.store("export_folder", str(target.parent))
        self._state.told.emit(f"Wrote {target}")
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
