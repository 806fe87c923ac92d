import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from tests.ui.driver import CTRL


def hum(view):
    """The place and height of the drawn input's peak between 45 and 55 Hz."""
    series = view.series[0]
    near = np.flatnonzero(np.abs(view.frequency_axis.frequency(series.x) - 50) < 5)
    peak = near[series.y[near].argmax()]
    return view.frequency_axis.frequency(series.x[peak]), series.y[peak]


def test_the_demos_hum_reads_true_on_every_scale(bare):
    view = bare.spectrum
    assert hum(view) == pytest.approx((50, 20 * np.log10(0.03)), abs=0.5)
    bare.pick(view.frequency_scale, "Log Hz")
    assert view.view_box.viewRange()[0][1] == pytest.approx(np.log10(180))
    assert hum(view) == pytest.approx((50, 20 * np.log10(0.03)), abs=0.7)
    bare.pick(view.level_scale, "Linear")
    assert hum(view)[1] == pytest.approx(0.03, rel=0.05)
    bare.pick(view.method, "Welch")
    bare.settle()
    # A 2 s Hann window spreads the tone's power over 0.75 Hz.
    assert hum(view)[1] == pytest.approx(0.03**2 / 2 / 0.75, rel=0.1)


def test_pointer_reads_the_spectrum(ui):
    view = ui.spectrum
    QTest.mouseMove(view.viewport(), view.mapFromScene(view.view_box.mapViewToScene(QPointF(90, -60))))
    assert float(ui.window.read_out.text().split()[0]) == pytest.approx(90, abs=0.5)
    assert "residual" in ui.window.read_out.text()


def test_zoom_survives_a_pan_of_the_record(bare):
    view = bare.spectrum
    bare.wheel(view.viewport(), view.rect().center(), 4)
    zoomed = view.view_box.viewRange()[0]
    bare.state.viewport.pan(1)
    bare.settle()
    assert view.view_box.viewRange()[0] == zoomed != [0, 180]


def test_spectrogram_shares_the_time_axis(bare):
    pane = bare.time_view.spectrogram
    bare.press(Qt.Key.Key_2, CTRL)
    bare.state.viewport.set_view(20, 60)
    bare.settle()
    assert pane.scale == bare.pane.scale
    assert (pane.shown.start, pane.shown.stop) == (20, 60)
    typical = np.median(pane.shown.density, axis=0)
    assert 40 + typical[40:].argmax() == 50  # the window is 1 s long, so bins are 1 Hz apart


def test_charts_and_tables_get_tabs(ui):
    details = ui.tab_area
    ui.add_step("vpw_fri")
    titles = [details.bar.tabText(number) for number in range(details.bar.count())]
    ui.click(details.bar, details.bar.tabRect(titles.index("Convergence")).center())
    assert details.page("Chart").series[0].y[0] > details.page("Chart").series[0].y[-1]
    ui.click(details.bar, details.bar.tabRect(titles.index("Pulses")).center())
    assert details.page("Table").table.model().rowCount() == len(
        ui.state.results.in_view.measured.result.tables["pulses"]["time"]
    )
    ui.remove_steps()
    assert details.bar.count() == 3 and details.page("Spectrum").isVisible()


def test_negative_ticks_have_the_minus_sign_that_the_trace_has(ui):
    assert ui.spectrum.getAxis("left").tickStrings([-20.0, 0.0], 1, 20) == ["−20", "0"]
