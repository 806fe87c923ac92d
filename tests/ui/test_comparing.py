import re

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

import workbench
from tests.ui.driver import CTRL
from workbench.ui.dialogs.tune import TuneDialog


def column(ui, title):
    model = ui.tab_area.page("Compare").model
    number = [model.horizontalHeaderItem(each).text() for each in range(model.columnCount())].index(title)
    return [model.item(row, number).text() for row in range(model.rowCount())]


@pytest.fixture
def pinned(bare):
    """FAN is pinned, and AZTEC is being tuned."""
    bare.add_step("fan")
    bare.click(bare.result.pin)
    bare.remove_steps()
    bare.add_step("aztec")
    return bare


def test_pin_stays_overlaid_and_follows_the_view(pinned):
    ui, details = pinned, pinned.tab_area
    ui.state.viewport.pan(2)
    ui.settle()
    assert [trace.name for trace in ui.pane.lanes[0].traces] == ["II", "output", "pin A"]
    assert "pin A" in [series.name for series in details.page("Spectrum").series]

    ui.turn_to("Compare")
    signal = ui.state.record.current.signal(0, 16, 24)
    assert column(ui, "SRR") == [f"{workbench.run(name, signal).metrics['srr_db']:.2f} dB" for name in ("aztec", "fan")]
    assert all(text.endswith(" ms") for text in column(ui, "Run time"))

    table = details.page("Compare").table
    ui.click(table.viewport(), table.visualRect(table.model().index(1, 0)).center())
    ui.click(details.page("Compare").use)
    assert [step.plugin for step in ui.state.pipeline.steps] == ["fan"]
    ui.click(details.page("Compare").remove)
    ui.settle()
    assert details.page("Spectrum").isVisible() and len(ui.pane.lanes[0].traces) == 2


def test_tuning_meets_the_pinned_result_at_equal_cost(pinned):
    cost = next(iter(pinned.state.results.pinned.values())).measured.result.metrics["values_per_second"]
    pinned.press(Qt.Key.Key_T, CTRL)
    pinned.click(pinned.window.findChild(TuneDialog).go)
    pinned.settle()
    assert pinned.state.results.in_view.measured.result.metrics["values_per_second"] == pytest.approx(cost, rel=0.05)
    assert pinned.steps.cards[0].controls["tolerance"].box.value() != 0.1
    assert re.fullmatch(
        r"Tuned: Tolerance .* mV gives values kept [\d.]+ /s\.", pinned.window.statusBar().currentMessage()
    )


def test_unreachable_target_changes_nothing(pinned):
    steps = pinned.state.pipeline.steps
    pinned.press(Qt.Key.Key_T, CTRL)
    dialog = pinned.window.findChild(TuneDialog)
    pinned.type(dialog.target, "1e6")
    pinned.settle()
    assert "No value reaches" in dialog.outcome.text() and pinned.state.pipeline.steps == steps


def test_sweeps_of_two_pipelines_and_a_click_on_a_point(pinned, tmp_path, monkeypatch):
    ui, sweeps = pinned, pinned.window.controllers.comparing.show_sweeps()
    for name in ("AZTEC: Tolerance", "Pin A, FAN: Tolerance"):
        ui.pick(sweeps.range_bar.parameter, name)
        ui.click(sweeps.go)
        ui.settle()
    ui.pick(sweeps.x_choice, "File size (B)")
    assert sweeps.plot.getAxis("bottom").logTickStrings([2, 3, 4], 1, 1) == ["100", "1000", "10000"]
    assert list(sweeps.plot.markers) == ["AZTEC", "FAN"] and len(sweeps.points) == 16

    wanted, plot = sweeps.points[9].numbers, sweeps.plot
    plot.grab()
    place = plot.mapFromScene(plot.view_box.mapViewToScene(QPointF(wanted["bytes"], wanted["srr_db"])))
    QTest.mouseMove(plot.viewport(), place)
    ui.click(plot.viewport(), place)
    ui.settle()
    assert ui.state.results.in_view.measured.result.metrics["bytes"] == wanted["bytes"]

    for kind in ("Table (*.csv)", "PDF (*.pdf)"):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, kind=kind: (str(tmp_path / "s"), kind))
        ui.click(sweeps.save)
        ui.settle()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.csv", "s.pdf"]


def test_rate_and_distortion_in_one_click(bare):
    bare.choose(bare.menu("Compare"), "Rate and distortion")
    bare.settle()
    assert (
        len(bare.window.controllers.comparing.show_sweeps().plot.markers) == 9
        and not bare.window.controllers.comparing.show_sweeps().notice.isVisible()
    )


def test_compressed_export_opens_in_the_browser(pinned, tmp_path):
    output = pinned.state.results.in_view.drawn.result
    assert pinned.export(tmp_path / "small.ecgz") is None
    assert (tmp_path / "small.ecgz").stat().st_size == output.metrics["bytes"]
    pinned.open(tmp_path)
    assert pinned.state.record.current.signal().samples.tolist() == output.output.samples.tolist()


def test_the_sweep_window_names_a_parameter_by_its_label(bare):
    bare.add_step("poly_smooth")
    sweeps = bare.window.controllers.comparing.show_sweeps()
    assert sweeps.range_bar.parameter.currentText().endswith("Half width")
    bare.type(sweeps.range_bar.low, "wide")
    assert sweeps.notice.text().startswith("The half width must be ")
    sweeps.range_bar.low.setText("4")
    bare.type(sweeps.range_bar.high, "5")
    bare.settle()
    sweeps.plot.chosen.emit(sweeps.points[0])
    assert bare.window.statusBar().currentMessage().endswith("with Half width: 4 samples")
