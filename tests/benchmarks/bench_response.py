"""How soon the picture follows a slider, and how long the event loop stalls during a whole-record run.

With the argument ``leads``, only a filter on twelve leads is timed.
"""

import statistics
import sys
import time
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QAbstractSlider

from tests.benchmarks.measuring import report
from tests.benchmarks.windows import FRAME, open_window, rest, run_until, settle
from tests.support import DATA
from workbench.ui.docks.result import ResultPanel
from workbench.ui.docks.steps import StepsPanel
from workbench.ui.worker import Worker

TWELVE_LEAD_RECORDS = ("ludb/1", "other/s0010_re")
MOVES = 30
ONE_LEAD_MOVES = 10
ONE_STEP_UP = QAbstractSlider.SliderAction.SliderSingleStepAdd


class Painted(QObject):
    """Notes when the leads, and when the spectrum too, have painted the current result."""

    def __init__(self, window):
        super().__init__()
        self.window, self.shown = window, {}
        self.watched = (window.panels.time_view.leads, window.panels.tab_area.page("Spectrum").viewport())
        for widget in self.watched:
            widget.installEventFilter(self)

    def eventFilter(self, widget, event):
        if event.type() == QEvent.Type.Paint:
            self.shown[widget] = (
                self.window.state.results.in_view
                if widget is self.watched[0]
                else self.window.panels.tab_area.page("Spectrum").spectra
            )
        return False

    def time_of(self, change):
        before, began = dict(self.shown), time.perf_counter()
        cpu_began = time.process_time()
        results = self.window.state.results
        earlier_error = results.error
        change()
        # This returns when the whole pass of painting that the leads were in has ended.
        run_until(
            lambda: (
                self.shown.get(self.watched[0]) not in (None, before.get(self.watched[0]))
                or results.error not in (None, earlier_error)
            )
        )
        if results.error:  # such as an order that the half-width does not allow
            return None
        self.leads_seconds = time.perf_counter() - began
        self.leads_cpu_seconds = time.process_time() - cpu_began
        run_until(lambda: all(self.shown.get(each) not in (None, before.get(each)) for each in self.watched))
        return time.perf_counter() - began


def unused_positions(travel, default):
    """The slider's positions nearest to the default, each with a value of its own, so that no cache has its result."""
    by_value = {travel.value(position): position for position in range(travel.positions + 1)}
    by_value.pop(travel.value(travel.position(default)))
    return sorted(by_value.values(), key=lambda position: abs(position - travel.position(default)))[:ONE_LEAD_MOVES]


def slider_to_picture(window, painted):
    controls = window.panels.dock_area.find(StepsPanel).cards[0].controls.values()
    for control in [each for each in controls if hasattr(each, "slider") and each.slider.isVisible()]:
        first_steps = window.state.pipeline.steps
        ours = []
        for position in unused_positions(control.box.travel, control.box.value()):
            run_until(lambda: not any(worker.busy for worker in window.findChildren(Worker)))
            rest(0.1)
            ours.append(painted.time_of(partial(control.slider.setValue, position)))
        delay = statistics.median(filter(None, ours))
        report(f"  {control.parameter.name} to picture", delay, 3 * FRAME, "3 frames", at_most=1)
        window.state.pipeline.set_steps(first_steps)
        settle(window)


def longest_stall(window):
    beats, heart = [], QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()
    rest(0.02)
    window.panels.dock_area.find(ResultPanel).apply.click()
    run_until(lambda: not window.controllers.whole_record_run.worker.busy)
    rest(0.05)
    heart.stop()
    assert window.state.results.whole_record
    report("  longest stall, whole record", np.diff(beats).max(), 3 * FRAME, "3 frames", at_most=1)


def filter_on_twelve_leads(name):
    """Every move is to a value that has not been run. The CPU time is that of all threads."""
    window = open_window(DATA / name)
    state = window.state
    steps = window.panels.dock_area.find(StepsPanel)
    state.record.show_leads(set(state.record.twelve_leads))
    state.pipeline.set_scope("ticked")
    steps.add(state.pipeline.registry.find("butterworth"))
    state.pipeline.set_parameter(0, "kind", "lowpass")  # it starts as a band-pass, which has no cutoff
    control = steps.cards[0].controls["cutoff"]
    painted = Painted(window)
    cutoffs = set()
    for layout, in_grid in (("lanes", False), ("3×4", True)):
        state.viewport.set_grid(in_grid)
        settle(window)
        delays = []
        with_spectrum = []
        cpu_seconds = []
        for _ in range(MOVES):
            with_spectrum.append(painted.time_of(lambda: control.slider.triggerAction(ONE_STEP_UP)))
            delays.append(painted.leads_seconds)
            cpu_seconds.append(painted.leads_cpu_seconds)
            outcome = state.results.in_view.drawn
            cutoff = outcome.stages[0].values["cutoff"]
            assert len(outcome.leads) == 12 and cutoff not in cutoffs
            cutoffs.add(cutoff)
            rest(0.05)
        title = f"12 leads at {state.pipeline.lead.fs:g} Hz, {layout}"
        report(f"{title}, cutoff to traces", statistics.median(delays), 3 * FRAME, "3 frames", at_most=1)
        report("  in CPU time", statistics.median(cpu_seconds), 3 * FRAME, "3 frames")
        report("  to the spectrum too", statistics.median(with_spectrum), 3 * FRAME, "3 frames")
    window.close()


def each_algorithm_on_one_lead():
    window = open_window(DATA / "mitdb" / "100")
    window.state.viewport.set_view(60, 70)
    painted = Painted(window)
    for algorithm in window.state.pipeline.registry.algorithms.values():
        if algorithm.id == "derive_leads":  # it has no slider, and this record lacks its leads
            continue
        print(algorithm.id)
        window.state.pipeline.set_steps(())
        window.panels.dock_area.find(StepsPanel).add(algorithm)
        settle(window)
        slider_to_picture(window, painted)
        longest_stall(window)
    window.close()


if __name__ == "__main__":
    for record_name in TWELVE_LEAD_RECORDS:
        filter_on_twelve_leads(record_name)
    if sys.argv[1:] != ["leads"]:
        each_algorithm_on_one_lead()
