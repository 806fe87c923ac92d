"""The tabs under the time view: the spectrum, then each chart and table of the result."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QTabBar, QToolButton, QWidget

from workbench.ui.panels.table_view import TableView
from workbench.ui.plots.chart_view import ChartView
from workbench.ui.plots.spectrum_view import SpectrumView
from workbench.ui.state import State
from workbench.ui.widgets import STRETCH, literal, row, stack

_SPECTRUM = ("spectrum", "spectrum")


class Details(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._entries = [_SPECTRUM]
        self._asked_for = ""
        self.spectrum = SpectrumView(state)
        self.chart: ChartView | None = None
        self.table: TableView | None = None
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setToolTip("The spectrum, and the steps' own charts and tables")
        self.tabs.addTab("Spectrum")
        self.tabs.currentChanged.connect(self._show_page)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.spectrum)
        self._spectrogram = QToolButton()
        header = row(self.tabs, STRETCH, self.spectrum.controls, self._spectrogram)
        self.setLayout(stack(header, self._pages, spacing=2))
        self.setMinimumHeight(130)
        for changed in (state.live_changed, state.steps_changed, state.theme_changed):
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
        if live or not self._state.processing:
            entries = [_SPECTRUM]
            if live:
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
        elif kind == "table":
            if self.table is None:
                self.table = TableView()
                self.table.time_chosen.connect(self._state.centre_on)
            page = self.table
            self.table.set_table(result.tables[name] if result else {}, result.units if result else {})
        if self._pages.indexOf(page) < 0:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        self.spectrum.controls.setVisible(page is self.spectrum)
