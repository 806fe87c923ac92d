import numpy as np
import pytest
from PySide6.QtCore import QPointF

from workbench.ui.timeview.drawing.calipers import caliper_text


@pytest.mark.parametrize(("speed", "gain"), [(25, 10), (50, 20), (5, 5)])
def test_paper_has_square_boxes_at_its_true_scale(launch, study, speed, gain):
    ui = launch(study)
    bar = ui.time_view.bar
    ui.pick(bar.gain, f"{gain} mm/mV")
    ui.pick(bar.speed, f"{speed} mm/s")
    ui.picture()
    millimetre, (_, place) = ui.pane.pixels_per_mm, ui.pane.placed[0]
    assert ui.pane.scale.pixels_per_second == pytest.approx(speed * millimetre)
    assert place.pixels_per_unit == pytest.approx(gain * millimetre)
    assert place.box * place.pixels_per_unit == pytest.approx(5 * millimetre)


def test_calipers_give_time_voltage_rate_and_corrected_qt(launch, study):
    ui = launch(study)
    ui.state.viewport.set_view(0, 2)
    ui.keys("F4")
    ui.picture()
    ui.drag(ui.pane, ui.at(0.4), ui.at(0.8), ui.at(1.2))
    ui.keys("R")
    ui.drag(ui.pane, ui.at(1.15), ui.at(1.3), ui.at(1.55))
    ui.keys("Q")
    ui.drag(ui.pane, ui.at(0.1), ui.at(0.3), ui.at(0.4))
    calipers = ui.state.edits.calipers
    assert [caliper_text(each, calipers, "mV") for each in calipers] == [
        "300 ms · 1.194 mV",
        "RR 800 ms · 75 bpm",
        "QT 400 ms · QTc 447 Bazett, 431 Fridericia",
    ]
    assert ui.turn_to("Calipers").table.model().rowCount() == 3
    ui.window.close()
    assert launch(study).state.edits.calipers == calipers


def test_the_beats_tab_warns_when_a_false_beat_moves_its_measures(launch, study):
    ui = launch(study)
    ui.keys("F3", "N", "Esc", "Ctrl+0")
    page = ui.turn_to("Beats")
    ui.wait(lambda: page.shown)
    assert not page.warning.isVisible()
    ui.state.edits.edit_marks("add", (), [type(ui.marks()[0])(5000, "N")])  # between two beats
    ui.wait(page.warning.isVisible)
    assert page.warning.text() == "Suspect intervals" and "RMSSD" in page.warning.toolTip()


def test_a_click_on_an_outlier_goes_to_its_beat(launch, study):
    ui = launch(study)
    ui.keys("F3", "N")
    ui.state.edits.edit_marks("add", (), [type(ui.marks()[0])(5000, "N")])  # between two beats
    ui.keys("Esc", "Ctrl+0")
    page = ui.turn_to("Beats")
    ui.wait(lambda: page.shown and page.shown.outlier_count)
    shown = page.shown
    assert shown.counts == {"N": 25, "V": 1} and shown.beats[-1].sample == 5000
    assert shown.mean.max() == pytest.approx(1.2 * 24 / 25, abs=0.02)
    apart = np.abs(shown.waveforms[-1] - shown.mean).argmax()
    point = page.plot.mapFromScene(
        page.plot.view_box.mapViewToScene(QPointF(shown.times_ms[apart], shown.waveforms[-1][apart]))
    )
    ui.click(page.plot.viewport(), point)
    assert ui.state.edits.chosen.sample == 5000
