"""The tabs under the time view: the spectrum, then each chart and table of the result."""

from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QStackedWidget, QTabBar, QToolButton, QWidget

from workbench.engine.export import export_table
from workbench.model.clock import format_time
from workbench.model.progress import Progress
from workbench.model.result import Result
from workbench.ui.comparing.table import CompareTable
from workbench.ui.panels.inspector import Inspector
from workbench.ui.panels.table_view import TableView
from workbench.ui.plots.chart_view import ChartView
from workbench.ui.plots.spectrum_view import SpectrumView
from workbench.ui.state import State
from workbench.ui.widgets import STRETCH, Notice, literal, push_button, row, stack
from workbench.ui.worker import Worker

_SPECTRUM, _INSPECT = ("spectrum", "spectrum"), ("inspect", "inspect")
_COMPARE = ("compare", "compare")


class Details(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._entries = [_SPECTRUM]
        self._asked_for = self._listed_name = ""
        self._listed: Result | None = None
        self.spectrum = SpectrumView(state)
        self.compare = CompareTable(state)
        self.compare.controls.hide()
        self.chart: ChartView | None = None
        self.table: TableView | None = None
        self.inspector: Inspector | None = None
        self.save = push_button(
            "Save as CSV…", "Write this table for the view or selection, or for the whole record if that has been run"
        )
        self.save.clicked.connect(self._ask_where)
        self.save.hide()
        self.notice = Notice(closable=True)
        self._writer = Worker("table", self, state.told.emit, self.notice.report)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setToolTip("The spectrum, and the steps' own charts and tables")
        self.tabs.addTab("Spectrum")
        self.tabs.currentChanged.connect(self._show_page)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.spectrum)
        self._spectrogram = QToolButton()
        header = row(self.tabs, STRETCH, self.spectrum.controls, self.compare.controls, self.save, self._spectrogram)
        self.setLayout(stack(header, self.notice, self._pages, spacing=2))
        self.setMinimumHeight(130)
        for changed in (
            state.live_changed,
            state.whole_changed,
            state.pins_changed,
            state.steps_changed,
            state.theme_changed,
        ):
            changed.connect(self._refresh)

    def offer_spectrogram(self, toggle: QAction) -> None:
        toggle.setToolTip("Show the spectrum over time, under the leads (Ctrl+2)")
        self._spectrogram.setDefaultAction(toggle)

    def ask_for(self, name: str) -> None:
        """Turn to the chart or table of this name when the next result brings it, or else to the spectrum."""
        self._asked_for = name
        self.tabs.setCurrentIndex(0)

    def _refresh(self) -> None:
        live = self._state.live
        # While a result is awaited the tabs stay, so that the chosen one is not lost.
        if live or not self._state.processing or (_COMPARE in self._entries) != bool(self._state.pins):
            entries = [_SPECTRUM] + [_COMPARE] * bool(self._state.pins)
            if live:
                entries += [_INSPECT] * bool(live.drawn.result.inspect)
                entries += [("chart", name) for name in live.measured.result.charts]
                entries += [("table", name) for name in live.measured.result.tables]
            if entries != self._entries:
                self._set_tabs(entries)
            if live and self._asked_for:
                names, asked_for, self._asked_for = [name for _, name in entries], self._asked_for, ""
                self.tabs.setCurrentIndex(names.index(asked_for) if asked_for in names else 0)
        self._show_page()

    def _set_tabs(self, entries: list[tuple[str, str]]) -> None:
        chosen, self._entries = self._entries[self.tabs.currentIndex()], entries
        self.tabs.blockSignals(True)
        while self.tabs.count() > 1:
            self.tabs.removeTab(1)
        for _, name in entries[1:]:
            self.tabs.addTab(literal(name[:1].upper() + name[1:].replace("_", " ")))
        self.tabs.setCurrentIndex(entries.index(chosen) if chosen in entries else 0)
        self.tabs.blockSignals(False)

    def _show_page(self) -> None:
        kind, name = self._entries[self.tabs.currentIndex()]
        result = self._state.live.measured.result if self._state.live else None
        page: QWidget = self.spectrum
        if kind == "chart":
            page = self.chart = self.chart or ChartView(self._state)
            self.chart.set_chart(result.charts[name] if result else None)
        elif kind == "compare":
            page = self.compare
        elif kind == "inspect":
            page = self.inspector = self.inspector or Inspector(self._state)
        elif kind == "table":
            if self.table is None:
                self.table = TableView()
                self.table.time_chosen.connect(self._state.reveal)
            page = self.table
            # The whole record's table stands still while its rows are stepped through.
            listed = self._state.whole.result if self._state.whole else result
            if listed is not self._listed or name != self._listed_name:
                self._listed, self._listed_name = listed, name
                self.table.set_table(listed.tables.get(name, {}) if listed else {}, listed.units if listed else {})
        if self._pages.indexOf(page) < 0:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        self.spectrum.controls.setVisible(page is self.spectrum)
        self.compare.controls.setVisible(page is self.compare)
        self.save.setVisible(page is self.table)
        self.save.setEnabled(result is not None)

    def _ask_where(self) -> None:
        state, name = self._state, self._entries[self.tabs.currentIndex()][1]
        record, outcome = state.record, state.whole or (state.live.measured if state.live else None)
        chosen = QFileDialog.getSaveFileName(self, "Save the table", f"{record.name}_{name}.csv", "CSV (*.csv)")[0]
        if chosen and outcome:
            path = Path(chosen if Path(chosen).suffix else f"{chosen}.csv")
            start, stop = format_time(outcome.source.start), format_time(outcome.source.stop)

            def work(progress: Progress) -> str:
                export_table(path, record, outcome, name, progress)
                return f"Wrote {name} from {start} to {stop} to {path}"

            self._writer.submit(work)
