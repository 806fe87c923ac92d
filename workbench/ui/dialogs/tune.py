"""Solving one parameter for a wanted metric."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QLayout, QLineEdit, QWidget

from workbench.engine.sweeps import SweptParameter, runner_for
from workbench.engine.tuning import Tuned, tune
from workbench.model.errors import WorkbenchError
from workbench.report.wording import error_text, metric_with_unit, mid_sentence, number_text, value_text, with_unit
from workbench.ui.dialogs.sizes import dialog_layout, line_heights
from workbench.ui.state import State
from workbench.ui.state.names import sweepable_parameters, with_window_advice
from workbench.ui.state.results import ViewResult
from workbench.ui.widgets.basic import STRETCH, Choice, Notice, ProgressBar, as_sentence, label, push_button, row
from workbench.ui.worker import Worker

_USUAL_METRIC = "values_per_second"
_METRIC_DIGITS = 5


class TuneDialog(QDialog):
    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent, modal=True)
        self.setWindowTitle("Tune to target")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._state = state
        self._inputs = state.pipeline.inputs()
        self._parameters: dict[str, SweptParameter] = {}
        self._being_tuned: SweptParameter | None = None
        self._tuned_metric = ""
        self._worker = Worker("tune", self, on_result=self._apply, on_error=self._fail)
        result = state.results.in_view.measured.result if state.results.in_view else None
        self._metrics = result.metrics if result else {}
        self._metric_units = result.units if result else {}

        self._make_controls()
        self._lay_out()
        self._connect()
        self._list_parameters()
        self._suggest_target()
        self.target.setFocus()

    def _make_controls(self) -> None:
        self.parameter = Choice("The parameter to solve for")
        self.measure = Choice("The metric to reach")
        for name in self._metrics:
            metric = metric_with_unit(name, self._metric_units, self._state.pipeline.metrics_unit)
            self.measure.addItem(with_unit(metric.label, metric.unit), name)
        self.measure.setCurrentIndex(max(self.measure.findData(_USUAL_METRIC), 0))
        self.target = QLineEdit()
        self.target.setToolTip("The wanted value. It starts as the last pinned result's, to meet that at equal cost.")
        self.notice = Notice()
        self.outcome = Notice("note")
        self._progress_bar = ProgressBar(self._worker)
        self._close = push_button("Close", "Change nothing")
        self.go = push_button("Tune", "Search, and set the parameter", default=True)

    def _lay_out(self) -> None:
        pipeline = self._state.pipeline
        extent = "Over the selection" if self._state.viewport.selection else "Over the view"
        leads = f", for {len(pipeline.processed)} leads together" if pipeline.has_several_leads else ""
        about = label(f"{extent}{leads}.", "muted")
        about.setMinimumWidth(line_heights(self, 24))
        form = QFormLayout()
        form.addRow("Set", self.parameter)
        form.addRow("so that", self.measure)
        form.addRow("comes to", self.target)
        buttons = row(STRETCH, self._close, self.go)
        layout = dialog_layout(about, form, self.notice, self.outcome, self._progress_bar, buttons)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)

    def _connect(self) -> None:
        self.measure.currentIndexChanged.connect(self._suggest_target)
        self.go.clicked.connect(self._start)
        self._close.clicked.connect(self.reject)
        self.finished.connect(self._worker.close)
        self._worker.busy_changed.connect(self._progress_bar.setVisible)
        self._state.pipeline.inputs_changed.connect(self._stop_if_outdated)

    def _list_parameters(self) -> None:
        pipeline = self._state.pipeline
        self._parameters = sweepable_parameters(pipeline.steps, pipeline.registry) if pipeline.registry else {}
        chosen = self.parameter.currentText()
        self.parameter.clear()
        self.parameter.addItems(list(self._parameters))
        self.parameter.setCurrentText(chosen)
        can_tune = bool(self._parameters and self._metrics)
        self.go.setEnabled(can_tune)
        self.notice.show_text("" if can_tune else "This needs a result, from a step that has a numeric parameter.")

    def _suggest_target(self) -> None:
        """Offer the value of the newest pin that has this metric, or else the present one."""
        name = self.measure.currentData()
        value = self._metrics.get(name)
        for pin in self._state.pipeline.pins:
            pinned = self._state.results.pinned.get(pin)
            if isinstance(pinned, ViewResult):
                value = pinned.measured.result.metrics.get(name, value)
        self.target.setText("" if value is None else f"{value:.{_METRIC_DIGITS}g}")
        self.target.selectAll()

    def _start(self) -> None:
        self.notice.clear()
        self.outcome.clear()
        try:
            target = float(self.target.text().replace(",", "."))
        except ValueError:
            self.notice.show_text(f"The target must be a number, not {self.target.text()!r}.")
            return
        pipeline = self._state.pipeline
        viewport = self._state.viewport
        run = runner_for(pipeline.analysis(viewport.selection or viewport.view))
        self._being_tuned = self._parameters[self.parameter.currentText()]
        self._tuned_metric = self.measure.currentData()
        self._worker.submit(partial(tune, run, self._being_tuned, pipeline.lowest_fs, self._tuned_metric, target))

    def _apply(self, found: Tuned) -> None:
        assert self._being_tuned is not None
        parameter = self._being_tuned.parameter
        setting = f"{parameter.label} {value_text(parameter, parameter.accept(found.value))}"
        metric = metric_with_unit(self._tuned_metric, self._metric_units, self._state.pipeline.metrics_unit)
        reached = f"{mid_sentence(metric.label)} {number_text(found.reached, _METRIC_DIGITS)} {metric.unit}".rstrip()
        outcome = f"{setting} gives {reached}."
        if found.crossed:
            self._state.pipeline.set_steps(self._being_tuned.at(found.value))
            self._state.status.post(f"Tuned: {outcome}")
            self.accept()
        else:
            self.outcome.show_text(f"No value reaches that, so nothing was changed. The nearest: {outcome}")

    def _fail(self, error: WorkbenchError) -> None:
        assert self._being_tuned is not None
        pipeline = self._state.pipeline
        message = error_text(with_window_advice(str(error), pipeline.has_every_ecg_lead), pipeline.algorithms.values())
        # The search's own errors begin with the name of the parameter or the metric.
        parameter = self._being_tuned.parameter
        labels = {parameter.name: parameter.label, self.measure.currentData(): self.measure.currentText()}
        first_word, space, rest = message.partition(" ")
        message = labels.get(first_word, first_word) + space + rest
        self.notice.show_text(as_sentence(message), getattr(error, "details", ""))

    def _stop_if_outdated(self) -> None:
        before = self._inputs
        self._inputs = self._state.pipeline.inputs()
        if self._inputs == before:
            return
        self._list_parameters()
        self.outcome.clear()
        if self._worker.busy:
            self._worker.cancel()
            self.outcome.show_text(f"Tuning stopped, because {before.describe_change(self._inputs)}.")
