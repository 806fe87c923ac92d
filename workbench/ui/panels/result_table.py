"""One of the result's tables, and saving it."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from workbench.engine.export import export_table
from workbench.engine.pipeline import Outcome
from workbench.model.clock import format_time
from workbench.model.progress import Progress
from workbench.ui.panels.table_view import TableView
from workbench.ui.state import State
from workbench.ui.widgets import Notice, push_button, stack
from workbench.ui.worker import Worker


class ResultTable(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._name = state, ""
        self._outcome: Outcome | None = None
        self.table, self.notice = TableView(), Notice(closable=True)
        self.controls = push_button(
            "Save as CSV…", "Write this table, which is the whole record's if that has been run"
        )
        self.setLayout(stack(self.notice, self.table))
        self._writer = Worker("table", self, state.told.emit, self.notice.report)
        self.table.time_chosen.connect(state.reveal)
        self.controls.clicked.connect(self._ask_where)

    def show_table(self, name: str) -> None:
        # The whole record's table stands still while its rows are stepped through.
        outcome = self._state.whole or (self._state.live.measured if self._state.live else None)
        if outcome is not self._outcome or name != self._name:
            self._outcome, self._name = outcome, name
            self.table.set_table(
                outcome.result.tables.get(name, {}) if outcome else {}, outcome.result.units if outcome else {}
            )
        self.controls.setEnabled(outcome is not None)

    def _ask_where(self) -> None:
        record, name, outcome = self._state.record, self._name, self._outcome
        chosen = QFileDialog.getSaveFileName(self, "Save the table", f"{record.name}_{name}.csv", "CSV (*.csv)")[0]
        if chosen and outcome:
            path = Path(chosen if Path(chosen).suffix else f"{chosen}.csv")
            start, stop = format_time(outcome.source.start), format_time(outcome.source.stop)

            def work(progress: Progress) -> str:
                export_table(path, record, outcome, name, progress)
                return f"Wrote {name} from {start} to {stop} to {path}"

            self._writer.submit(work)
