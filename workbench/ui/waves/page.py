"""The page of the Waves arrangement: the median beat, its measures, and over a long record their trends."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from workbench.engine.wave_measures import began_as_the_models
from workbench.model.annotations.edits import Layer
from workbench.model.clock import format_time
from workbench.model.names import count_text
from workbench.model.record import names_in_run
from workbench.report.resting.caveats import QRS_CAVEAT, qrs_caveat_applies
from workbench.ui.controllers import Controllers
from workbench.ui.controllers.wave_source import AUTOMATIC
from workbench.ui.state import State
from workbench.ui.state.names import with_labels
from workbench.ui.state.viewport import Span
from workbench.ui.waves.measures_panel import MeasuresPanel, missing_measures_text
from workbench.ui.waves.measuring import Measuring
from workbench.ui.waves.median_plot import MEDIAN_CHART, MedianPlot
from workbench.ui.waves.trends import TRENDS, TrendPlot
from workbench.ui.widgets.basic import (
    STRETCH,
    Caption,
    Choice,
    Notice,
    ProgressBar,
    label,
    link_button,
    push_button,
    row,
    stack,
    toggle_button,
)
from workbench.ui.widgets.saving import save_table

_PROGRESS_WIDTH_LINES = 8
_SPLITTER_HANDLE_PX = 5
# Of the median beat with its measures, and the trends. Qt takes sizes beyond a splitter's own as proportions.
_WIDTH_SHARES = [6800, 3200]
_NO_MEDIAN_TEXT = "Nothing can be measured here. It takes three beats of one shape, and wave marks on at least one."


class WavesPage(QWidget):
    def __init__(self, state: State, controllers: Controllers) -> None:
        super().__init__()
        self._state = state
        self._plugins = controllers.plugins
        self.source = controllers.wave_source
        self.measuring = Measuring(state, self.source, self)
        self.sources = Choice("Whose wave marks are measured: the model's, or a layer's")
        self.sources.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._beats_title = label("Beats", "muted")
        self.beats = Choice("Where the beats are, and which are ectopic: as detected, or as a layer has them")
        self.beats.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.facts = Caption()
        self.missing = label("", "muted", wrap=True)
        self.missing.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.caveat = Caption(Qt.AlignmentFlag.AlignRight)
        self.corrected = label()
        self.remove_corrections = link_button("Remove", "Go back to the boundaries that the marks give")
        self.progress = ProgressBar(self.measuring.record_worker)
        self.cancel = link_button("Cancel", "Stop measuring the whole record")
        self.measure_all = link_button("Measure the whole record", "It gives the trends")
        self.accept = push_button("Accept as layer", "Keep the model's marks, so that each can be moved or exported")
        self.move_marks = toggle_button("Move marks", "Drag a wave's onset, peak or offset in its lead's lane (F3)")
        self.export = push_button("Export CSV…", "Write the measures and ST levels, with a row for each window")
        self.notice = Notice()
        self.median = MedianPlot(state)
        self.measures = MeasuresPanel()
        self.trend_choice = Choice("What the trend shows", {title: title for title in TRENDS})
        self.trend = TrendPlot(state)
        self._lay_out()
        self._connect_parts()
        self._connect_state()

    def _lay_out(self) -> None:
        self.progress.setFixedWidth(_PROGRESS_WIDTH_LINES * self.fontMetrics().height())
        beat = QWidget()
        beat_layout = row(self.median, self.measures)
        beat_layout.setStretchFactor(self.median, 1)
        beat_and_remarks = stack(beat_layout, self.missing, self.caveat, spacing=2)
        beat_and_remarks.setStretchFactor(beat_layout, 1)
        beat.setLayout(beat_and_remarks)
        self._trends = QWidget()
        trend_bar = row(
            label("Trend", "muted"), self.trend_choice, STRETCH, self.progress, self.cancel, self.measure_all
        )
        self._trends.setLayout(stack(trend_bar, self.trend, spacing=2))
        panels = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False, handleWidth=_SPLITTER_HANDLE_PX)
        panels.addWidget(beat)
        panels.addWidget(self._trends)
        panels.setSizes(_WIDTH_SHARES)
        whose = (label("Marks", "muted"), self.sources, self._beats_title, self.beats)
        corrections = (self.corrected, self.remove_corrections)
        bar = row(*whose, self.facts, *corrections, self.accept, self.move_marks, self.export, spacing=6)
        layout = stack(bar, self.notice, panels, margin=4)
        layout.setStretchFactor(panels, 1)
        self.setLayout(layout)
        self.setFocusProxy(self.median)

    def _connect_parts(self) -> None:
        source = self.source
        measuring = self.measuring
        source.changed.connect(self._follow_layers)
        measuring.changed.connect(self._show_results)
        measuring.record_worker.busy_changed.connect(self._show_work)
        self.sources.activated.connect(lambda: source.choose(self.sources.currentData()))
        self.beats.activated.connect(lambda: source.choose_beats(self.beats.currentData()))
        self.median.dragged.connect(
            lambda boundary, time: measuring.preview(source.marks_if_corrected(boundary, time, self._shown_span))
        )
        self.median.dropped.connect(lambda boundary, time: source.correct(boundary, time, self._shown_span))
        self.median.drag_abandoned.connect(lambda: measuring.preview(source.marks))
        self.remove_corrections.clicked.connect(lambda: source.remove_corrections(self._shown_span))
        self.measures.lead_chosen.connect(lambda place: self._state.results.choose_lead(measuring.leads[place]))
        self.trend_choice.activated.connect(self._show_trend)
        self.cancel.clicked.connect(measuring.stop_whole_record)
        self.measure_all.clicked.connect(self._measure)
        self.accept.clicked.connect(self._accept)
        self.move_marks.clicked.connect(self._choose_tool)
        self.export.clicked.connect(lambda: save_table(self, measuring.table, "waves"))

    def _connect_state(self) -> None:
        state = self._state
        state.record.changed.connect(self._forget_record)
        state.edits.layers_changed.connect(self._follow_layers)
        state.viewport.view_changed.connect(self._follow_view)
        for changed in (state.pipeline.channel_changed, state.appearance.changed, state.tools.changed):
            changed.connect(self._show_results)

    # Following the window. Nothing is run while the page is out of sight.

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_layers()
        self._follow_view()
        self._show_results()

    def hideEvent(self, event: QHideEvent) -> None:
        self._state.arrangement.show_measured_waves(None)

    def _forget_record(self) -> None:
        self.measuring.reset()
        self._show_results()
        self._follow_layers()

    def _follow_layers(self) -> None:
        if not self.isVisible():
            return
        source = self.source
        source.was_shown = True
        if self.measuring.is_outdated:
            self._measure()
        _fill(self.sources, source.choices(), source.layer_id)
        _fill(self.beats, source.beat_choices(), source.beats.id if source.beats else AUTOMATIC)
        for widget in (self._beats_title, self.beats):
            widget.setVisible(self.beats.count() > 1)

    def _follow_view(self) -> None:
        if self.isVisible():
            self.measuring.follow_view()

    def _measure(self) -> None:
        self._plugins.when_all_are_found(self.measuring.start)

    # Showing

    @property
    def _shown_span(self) -> Span:
        assert self.measuring.window
        return self.measuring.window.start, self.measuring.window.stop

    @property
    def _current_lead(self) -> str:
        names = names_in_run(self._state.record.current, self.measuring.leads)
        return names.get(self._state.pipeline.channel, names[self.measuring.leads[0]])

    def _show_results(self) -> None:
        measuring = self.measuring
        window = measuring.window
        self.notice.show_error(measuring.error and with_labels(measuring.error, self._state.pipeline.algorithms))
        self.median.show_beat(window, self._current_lead)
        self.measures.show_measures(window)
        self.facts.setText(self._facts_text())
        self.missing.setText(missing_measures_text(window) if window else "")
        self.missing.setVisible(bool(self.missing.text()))
        is_the_models = began_as_the_models(self.source.marks)
        has_caveat = window and is_the_models and qrs_caveat_applies(window, self.source.inputs.heart)
        self.caveat.setText(QRS_CAVEAT if has_caveat else "")
        corrected_count = int(window.metrics.get("corrected_boundaries", 0)) if window else 0
        self.corrected.setText(f"{corrected_count} of the boundaries corrected by hand")
        for widget in (self.corrected, self.remove_corrections):
            widget.setVisible(bool(corrected_count))
        self.move_marks.setEnabled(not self.source.uses_model)
        self.move_marks.setChecked(self._state.tools.current == "annotate")
        self._show_trend()
        self._show_work()
        self._shade_waves()

    def _facts_text(self) -> str:
        window = self.measuring.window
        if window is None:
            return "" if self.measuring.error else "Measuring…"
        if MEDIAN_CHART not in window.charts:
            return _NO_MEDIAN_TEXT
        beats = count_text(int(window.metrics["median_beats"]), "beat")
        leads = count_text(len(self.measuring.leads), "lead")
        text = f"The median of {beats} in {leads}, from {format_time(window.start)} to {format_time(window.stop)}"
        heart = self.source.inputs.heart
        return text if heart == "auto" else f"{text}. Heart: {heart}"

    def _show_trend(self) -> None:
        measuring = self.measuring
        self._trends.setVisible(measuring.is_long)
        self.trend.show_trend(measuring.whole, self.trend_choice.currentData(), self._current_lead)
        self.trend.mark_window(self._shown_span if measuring.window else None)

    def _show_work(self) -> None:
        measuring = self.measuring
        is_busy = measuring.record_worker.busy
        self.progress.setVisible(is_busy)
        self.cancel.setVisible(is_busy)
        self.measure_all.setVisible(measuring.has_started and not (is_busy or measuring.is_complete))
        has_marks = bool(measuring.is_complete and measuring.whole and measuring.whole.events)
        self.accept.setEnabled(has_marks and self.source.uses_model)
        self.export.setEnabled(has_marks)

    def _shade_waves(self) -> None:
        if not self.isVisible():
            return
        marks = self.source.marks
        if self.source.uses_model:
            summary = self.measuring.whole if self.measuring.is_complete else self.measuring.window
            marks = summary.events if summary else None
        self._state.arrangement.show_measured_waves(Layer("", marks) if marks else None)

    # Commands

    def _accept(self) -> None:
        assert self.measuring.whole
        events = self.measuring.whole.events
        self.source.accept(events)
        self._state.status.post(f"Made a layer of {count_text(len(events), 'wave mark')}")

    def _choose_tool(self, moves_marks: bool) -> None:
        if moves_marks:
            self.source.choose(self.source.layer_id)  # which makes it the layer that is edited
        self._state.tools.choose("annotate" if moves_marks else "pan")


def _fill(choice: Choice, titles: dict[str, str], current_id: str) -> None:
    choice.clear()
    for layer_id, title in titles.items():
        choice.addItem(title, layer_id)
    choice.setCurrentIndex(choice.findData(current_id))
