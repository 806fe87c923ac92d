"""The metrics, and what to do with the result."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QHeaderView, QPushButton, QTabBar, QWidget

from workbench.dsp.metrics import (
    FIDELITY_METRICS,
    SIZE_METRICS,
    UNCHANGED_TEXT,
    HasMetrics,
    describe_metric,
    metric_text,
    passes_signal_on,
)
from workbench.engine.chunks import Summary
from workbench.engine.pipeline import Outcome
from workbench.model.clock import format_time
from workbench.ui.controllers import Controllers
from workbench.ui.docks.lead_metrics import LeadMetricsTable, MetricsRow
from workbench.ui.state import State
from workbench.ui.state.names import run_error
from workbench.ui.widgets.basic import (
    STRETCH,
    Caption,
    Choice,
    Notice,
    ProgressBar,
    label,
    plain_tooltip,
    row,
    stack,
    tool_button,
)
from workbench.ui.widgets.table_view import CopyableTable

_NAME_COLUMN = 0
_RANGE_COLUMN = 1
_WHOLE_RECORD_COLUMN = 2
_COLUMN_COUNT = 3

_BY_LEAD_TAB = 0
_MOST_NOTES_IN_VIEW = 2

_HEADLINE_METRICS = ("srr_db", "prdn")
_MOST_ROWS_IN_VIEW = 10
_WIDEST_VALUE = "0.00000 mV"
_VALUE_PADDING_PX = 10
_REFERENCE_WIDTH_CHARACTERS = 6
_ALIGN_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class ResultPanel(QWidget):
    def __init__(self, state: State, controllers: Controllers) -> None:
        super().__init__()
        self._state = state
        self._whole_record_run = controllers.whole_record_run
        self._is_result_overdue = False
        self._metric_names: list[str] = []

        self.coverage = Caption()
        self.coverage.setToolTip("The range that the metrics and the spectrum cover")
        self.pin = tool_button("pin", "Keep this result on show, to compare others with it (Ctrl+P)")
        self.report = tool_button("report", "Make a report, as PDF or HTML (Ctrl+Shift+E)")
        self.reference = Choice("What the metrics and the residual compare the output with")
        self.reference.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.reference.setMinimumContentsLength(_REFERENCE_WIDTH_CHARACTERS)
        self._view_bar = ProgressBar(controllers.view_run.worker)
        self._model = QStandardItemModel(0, _COLUMN_COUNT, self)
        self.table = self._make_table()
        self.unchanged = label(UNCHANGED_TEXT, "muted", wrap=True)
        self.lead_table = LeadMetricsTable()
        self.shared_metrics = label("", wrap=True)
        """The metrics that no lead has on its own, such as the rate of one series of beats."""
        # A new result's many numbers wait for its traces to be drawn, which is what the eye follows.
        self._lead_table_timer = QTimer(self, singleShot=True, interval=0)
        self._lead_table_timer.timeout.connect(self._show_metrics_by_lead)
        self.layouts = QTabBar(drawBase=False, expanding=False)
        self.layouts.addTab("By lead")
        self.layouts.addTab("Overall")
        self.layouts.setToolTip("The metrics of each lead, or only those of all leads together")
        self.lead_range = Choice("The range that the leads' metrics cover", {"View": False, "Whole record": True})
        self._several_leads_bar = QWidget()
        self.notes = Notice("note")
        """What the steps had to leave out."""
        self.notice = Notice(closable=True)
        self.whole_bar = ProgressBar(self._whole_record_run.worker)
        self.apply = QPushButton()
        self.export = QPushButton("Export…")
        self.export.setToolTip("Write the outputs to a file (Ctrl+E)")
        self._lay_out()

        self._connect_controls(controllers)
        self._follow_changes(controllers)
        self._list_references()
        self._show_metrics()
        self._show_buttons()

    def text(self, metric: str, whole: bool = False) -> str:
        """Return a metric as the table shows it, for the range or for the whole record. It is empty with no row."""
        if metric not in self._metric_names:
            return ""
        column = _WHOLE_RECORD_COLUMN if whole else _RANGE_COLUMN
        return self._model.item(self._metric_names.index(metric), column).text()

    def _make_table(self) -> CopyableTable:
        table = CopyableTable()
        table.setModel(self._model)
        table.setToolTip("Ctrl+C copies the selected rows")
        table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = table.horizontalHeader()
        header.hide()
        header.setDefaultAlignment(_ALIGN_RIGHT)
        for column in (_RANGE_COLUMN, _WHOLE_RECORD_COLUMN):
            header.setSectionResizeMode(column, QHeaderView.ResizeMode.Fixed)
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(_WIDEST_VALUE) + _VALUE_PADDING_PX)
        return table

    def _lay_out(self) -> None:
        top = row(self.coverage, self.pin, self.report, self.reference, spacing=1)
        buttons = row(self.apply, self.export)
        buttons.setStretchFactor(self.apply, 1)
        self._several_leads_bar.setLayout(row(self.layouts, STRETCH, self.lead_range))
        tables = stack(
            self._several_leads_bar, self.table, self.shared_metrics, self.lead_table, self.unchanged, spacing=2
        )
        self.setLayout(stack(top, self._view_bar, tables, self.notes, self.notice, self.whole_bar, buttons, margin=4))

    def _connect_controls(self, controllers: Controllers) -> None:
        self.reference.activated.connect(lambda: self._state.pipeline.set_reference(self.reference.currentData()))
        self.layouts.currentChanged.connect(self._show_metrics)
        self.lead_range.activated.connect(self._show_metrics)
        self.lead_table.lead_chosen.connect(self._choose_lead)
        self.apply.clicked.connect(self._whole_record_run.start_or_cancel)
        self.export.clicked.connect(controllers.sharing.export)
        self.report.clicked.connect(controllers.sharing.report)
        self.pin.clicked.connect(controllers.pinned_runs.pin_present_steps)

    def _follow_changes(self, controllers: Controllers) -> None:
        state = self._state
        for changed in (state.record.changed, state.pipeline.processed_changed):
            changed.connect(self.lead_table.forget_leads)
        for changed in (state.results.in_view_changed, state.pipeline.processed_changed):
            changed.connect(self._show_metrics)
        state.results.whole_record_changed.connect(self._turn_to_whole_record)
        for changed in (state.results.current_lead_changed, state.appearance.changed):
            changed.connect(self._mark_current_lead)
        for changed in (state.record.changed, state.pipeline.reference_changed):
            changed.connect(self._list_references)
        state.pipeline.steps_changed.connect(self._show_buttons)
        state.viewport.selection_changed.connect(self._show_coverage)
        controllers.view_run.overdue_changed.connect(self._show_overdue)
        self._whole_record_run.worker.busy_changed.connect(self._show_buttons)
        self._whole_record_run.error_changed.connect(self._show_whole_record_error)

    def _list_references(self) -> None:
        self.reference.clear()
        self.reference.addItem("vs input", None)
        for index, channel in enumerate(self._state.record.current.channels):
            self.reference.addItem(f"vs {channel.name}", index)
        reference = self._state.pipeline.reference
        self.reference.setCurrentIndex(0 if reference is None else self.reference.findData(reference))

    def _show_buttons(self) -> None:
        is_running = self._whole_record_run.worker.busy
        self.apply.setText("Cancel" if is_running else "Apply to whole record")
        self.apply.setToolTip(
            "Stop the run" if is_running else "Run the steps from the record's start to its end (Ctrl+R)"
        )
        self.apply.setEnabled(self._state.pipeline.has_enabled_steps)
        self.pin.setEnabled(self._state.pipeline.has_enabled_steps)
        self.whole_bar.setVisible(is_running)

    def _show_whole_record_error(self, error: Exception | None) -> None:
        self.notice.show_error(run_error(error, self._state.pipeline) if error else None)

    def _show_overdue(self, is_overdue: bool) -> None:
        self._is_result_overdue = is_overdue
        self._view_bar.setVisible(is_overdue)
        self._show_coverage()

    def _show_coverage(self) -> None:
        viewport = self._state.viewport
        results = self._state.results
        if self._model.headerData(_RANGE_COLUMN, Qt.Orientation.Horizontal) != viewport.measured_title:
            self._model.setHorizontalHeaderLabels(["", viewport.measured_title, "Whole"])
            self.lead_range.setItemText(self.lead_range.findData(False), viewport.measured_title)

        if self._is_by_lead and isinstance(summary := self._run_shown_by_lead(), Summary):
            self.coverage.setText(_times_text(summary.start, summary.stop, decimals=0))
        elif results.in_view:
            source = results.in_view.measured.source
            times = _times_text(source.start, source.stop)
            self.coverage.setText(f"Only {times}" if viewport.measures_only_middle else times)
        else:
            self.coverage.setText("Computing…" if self._is_result_overdue else "No result")

    # The metrics

    @property
    def _has_several_leads(self) -> bool:
        pipeline = self._state.pipeline
        return pipeline.has_enabled_steps and (pipeline.has_several_leads or bool(self._state.results.derived_leads))

    @property
    def _is_by_lead(self) -> bool:
        return self._has_several_leads and self.layouts.currentIndex() == _BY_LEAD_TAB

    def _turn_to_whole_record(self) -> None:
        self.lead_range.setCurrentIndex(self.lead_range.findData(self._state.results.whole_record is not None))
        self._show_metrics()

    def _show_metrics(self) -> None:
        is_by_lead = self._is_by_lead
        # One table goes before the other comes, or the panel would grow to hold both.
        (self.table if is_by_lead else self.lead_table).hide()
        (self.lead_table if is_by_lead else self.table).show()
        self._several_leads_bar.setVisible(self._has_several_leads)
        self.lead_range.setVisible(is_by_lead and self._state.results.whole_record is not None)
        self._show_overall_metrics()
        if self._run_shown_by_lead() is None:
            self.lead_table.empty_cells()
            self.shared_metrics.clear()
        elif is_by_lead:
            self._lead_table_timer.start()
        if not is_by_lead:
            self.shared_metrics.hide()
        self._show_notes()
        self._show_coverage()

    def _show_overall_metrics(self) -> None:
        in_view = self._state.results.in_view
        whole_record = self._state.results.whole_record
        result_of_column: dict[int, HasMetrics | None] = {
            _RANGE_COLUMN: in_view.measured.result if in_view else None,
            _WHOLE_RECORD_COLUMN: whole_record,
        }
        results = [result for result in result_of_column.values() if result]
        names = _metric_names_in_order(results)
        # While a result is awaited the rows stay, emptied.
        is_awaited = not results and self._state.pipeline.has_enabled_steps
        if not is_awaited:
            self.unchanged.setVisible(passes_signal_on([result.metrics for result in results]))
            if names != self._metric_names:
                self._make_rows(names)

        unit_of_column = {
            _RANGE_COLUMN: in_view.measured.error_unit if in_view else "",
            _WHOLE_RECORD_COLUMN: whole_record.unit if whole_record else "",
        }
        for column, result in result_of_column.items():
            unit = unit_of_column[column]
            for row_index, name in enumerate(self._metric_names):
                self._model.item(row_index, column).setText(metric_text(name, result, unit) if result else "")
        self.table.setColumnHidden(_WHOLE_RECORD_COLUMN, whole_record is None)

    def _run_shown_by_lead(self) -> Outcome | Summary | None:
        results = self._state.results
        if self.lead_range.currentData():
            return results.whole_record
        return results.in_view.measured if results.in_view else None

    def _show_metrics_by_lead(self) -> None:
        run = self._run_shown_by_lead()
        if run is None:
            return
        overall = _metrics_row(run)
        of_each_lead = {name: _metrics_row(each) for name, each in run.leads.items()}
        names = _metric_names_in_order([each.result for each in (overall, *of_each_lead.values())])
        shared = [name for name in names if not any(name in each.result.metrics for each in of_each_lead.values())]
        texts = [f"{describe_metric(name).label} {metric_text(name, *overall)}" for name in shared]
        self.shared_metrics.setText(f"All leads: {', '.join(texts)}")
        self.shared_metrics.setVisible(self._is_by_lead and bool(shared))
        self.lead_table.show_metrics([name for name in names if name not in shared], overall, of_each_lead)
        self._mark_current_lead()

    def _mark_current_lead(self) -> None:
        self.lead_table.mark_current_lead(self._state.results.current_name, self._state.appearance.theme.accent)

    def _choose_lead(self, name: str) -> None:
        lead = self._state.results.lead_named(name)
        if lead is not None:
            self._state.results.choose_lead(lead)

    def _show_notes(self) -> None:
        results = self._state.results
        notes: list[str] = []
        if results.in_view:
            notes += [*results.in_view.advice, *results.in_view.measured.notes]
        if results.whole_record:
            notes += [f"Whole record: {note}" for note in results.whole_record.notes if note not in notes]
        shown = notes[:_MOST_NOTES_IN_VIEW]
        if len(notes) > len(shown):
            shown.append(f"Point here for {len(notes) - len(shown)} more.")
        self.notes.show_text("\n".join(shown))
        self.notes.setToolTip(plain_tooltip("\n".join(notes)))

    def _make_rows(self, names: list[str]) -> None:
        self._metric_names = names
        self._model.setRowCount(0)
        self.table.horizontalHeader().setVisible(bool(names))
        rows_px = min(len(names), _MOST_ROWS_IN_VIEW) * self.table.verticalHeader().defaultSectionSize()
        heading_px = self.table.horizontalHeader().sizeHint().height()
        self.table.setMinimumHeight(rows_px + heading_px + 2 * self.table.frameWidth())
        for name in names:
            metric = describe_metric(name)
            items = [QStandardItem() for _ in range(_COLUMN_COUNT)]
            items[_NAME_COLUMN].setText(metric.label)
            for column in (_RANGE_COLUMN, _WHOLE_RECORD_COLUMN):
                items[column].setTextAlignment(_ALIGN_RIGHT)
            for item in items:
                item.setToolTip(plain_tooltip(metric.definition))
            self._model.appendRow(items)


def _times_text(start: float, stop: float, decimals: int = 2) -> str:
    return f"{format_time(start, decimals)} to {format_time(stop, decimals)}"


def _metrics_row(run: Outcome | Summary) -> MetricsRow:
    return MetricsRow(run, run.unit) if isinstance(run, Summary) else MetricsRow(run.result, run.error_unit)


def _metric_names_in_order(results: list[HasMetrics]) -> list[str]:
    """The main errors, the sizes and the steps' own metrics come before the lesser errors, which may have to scroll."""
    names = dict.fromkeys(name for result in results for name in result.metrics)
    own = [name for name in names if name not in FIDELITY_METRICS and name not in SIZE_METRICS]
    if passes_signal_on([result.metrics for result in results]):
        return own
    first = [name for name in (*_HEADLINE_METRICS, *SIZE_METRICS) if name in names]
    return list(dict.fromkeys([*first, *own, *names]))
