"""The Waves arrangement, and wave marks on the trace, by real clicks and keys."""

import csv

import numpy as np
import pytest
import wfdb
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtGui import QColor

from tests.marked_heart import FS, WAVES, heart_samples, marks_of, regular_beats
from tests.report.reading import text_of
from workbench import Annotation, Annotations, write_annotations
from workbench.model.annotations.edits import Layer
from workbench.model.annotations.waves import shaded_spans
from workbench.model.lead_names import STANDARD_LEADS
from workbench.ui.dialogs.report import ReportDialog
from workbench.ui.timeview.drawing.marks import once_for_all_leads

BEATS = regular_beats(10)


def write_heart(folder, seconds=10, leads=12, **layers):
    samples = heart_samples(regular_beats(seconds), seconds, axes={"p": 60, "N": 45, "t": 30})[:leads]
    names = list(STANDARD_LEADS[:leads])
    wfdb.wrsamp("heart", FS, ["mV"] * leads, names, samples.T, fmt=["16"] * leads, write_dir=str(folder))
    for annotator, marks in layers.items():
        write_annotations(folder / f"heart.{annotator}", marks)
    return folder / "heart.hea"


def waves_page(ui, source=None):
    ui.keys("F9")
    ui.settle()
    page = ui.window.panels.holders["Waves"].page
    if source:
        ui.pick(page.sources, source)
        ui.settle()
    return page


def shown(page, name):
    return int(page.measures.values[name].text())


def drag_boundary(ui, page, name, milliseconds, release=True):
    offset = page.median.offsets_ms[name]
    start, end = (QPoint(round(page.median.x_of(each)), 60) for each in (offset, offset + milliseconds))
    ui.drag(page.median.viewport(), start, end, release=release)
    ui.settle()
    return end


def report_text(ui, path):
    ui.keys("Ctrl+Shift+E")
    (dialog,) = (each for each in ui.window.findChildren(ReportDialog) if each.isVisible())
    ui.type(dialog.form.path, str(path))
    ui.wait(path.exists)
    ui.settle()
    ui.activate()
    return text_of(path)


def intervals_text(page):
    return " ".join(f"{name} {shown(page, f'{name.lower()}_ms')} ms" for name in ("PR", "QRS", "QT"))


def lane_y(ui, lead):
    ui.picture()
    return next(round((scale.top + scale.bottom) / 2) for lane, scale in ui.pane.placed if lane.key == lead)


def test_a_dragged_boundary_is_measured_at_once_undone_in_one_step_and_saved(launch, tmp_path, answer):
    path = write_heart(tmp_path)
    ui = launch(path)
    page = waves_page(ui)
    qt = shown(page, "qt_ms")
    assert (shown(page, "heart_rate"), shown(page, "qrs_axis")) == (75, 45)
    assert len(page.median.offsets_ms) == 5 and not page.corrected.isVisible()
    assert page.measures.st_levels.model().rowCount() == 12

    end = drag_boundary(ui, page, "T offset", 40, release=False)
    assert shown(page, "qt_ms") == pytest.approx(qt + 40, abs=2) and not ui.state.edits.undo_text
    ui.release(page.median.viewport(), end)
    ui.settle()
    corrected_qt = shown(page, "qt_ms")
    assert corrected_qt == pytest.approx(qt + 40, abs=2) and page.corrected.isVisible()
    ui.keys("Ctrl+Z")
    ui.settle()
    assert shown(page, "qt_ms") == qt and not page.corrected.isVisible() and not ui.state.edits.layers
    ui.state.edits.redo()
    ui.settle()

    answer(tmp_path / "measures.csv")
    ui.click(page.export)
    (row,) = csv.DictReader((tmp_path / "measures.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (float(row["qt_ms"]), row["corrected_boundaries"], row["marks"]) == (corrected_qt, "1", "automatic")
    assert float(row["V2 st_j60_mV"]) == pytest.approx(0.2, abs=0.01)
    assert {"time_s", "stop_s", "heart_rate_bpm", "qrs_axis_deg", "median_beats"} <= set(row)

    ui.window.close()
    ui = launch(path)
    page = waves_page(ui)
    assert shown(page, "qt_ms") == corrected_qt
    ui.click(page.accept)
    ui.settle()
    assert page.sources.currentText() == "waves" and shown(page, "qt_ms") == corrected_qt
    assert {mark.channel for mark in ui.marks() if mark.symbol == "t"} == set(range(12))
    assert [layer.name for layer in ui.state.edits.layers] == ["waves"]
    ui.click(page.remove_corrections)
    ui.settle()
    assert shown(page, "qt_ms") == qt


def test_the_caution_about_the_models_qrs_stays_with_its_accepted_marks(launch, tmp_path):
    path = write_heart(tmp_path, leads=2)
    ui = launch(path)
    page = waves_page(ui)
    automatic = intervals_text(page)
    ui.click(page.accept)
    ui.settle()
    ui.state.edits.rename_layer(ui.state.edits.active_layer, "kept")
    ui.window.close()

    ui = launch(path)
    page = waves_page(ui)
    assert page.sources.currentText() == "kept" and intervals_text(page) == automatic
    assert "longer than a cart's" in page.caveat.text()
    assert "longer than a cart" in report_text(ui, tmp_path / "kept.html")
    drag_boundary(ui, page, "QRS onset", 4)
    drag_boundary(ui, page, "QRS offset", -4)
    assert not page.caveat.text()


def test_the_reason_for_each_dash_is_in_sight(launch, tmp_path):
    without_p = marks_of(BEATS, waves={name: wave for name, wave in WAVES.items() if name != "p"})
    ui = launch(write_heart(tmp_path, leads=1, cart=without_p))
    page = waves_page(ui, "cart")
    assert page.missing.isVisible()
    assert page.missing.text().startswith("No PR: ") and "No axes: they need two of" in page.missing.text()
    assert "QT" not in page.missing.text()


def test_a_files_layer_is_measured_and_a_boundary_stays_between_its_neighbours(launch, tmp_path):
    ui = launch(write_heart(tmp_path, leads=2, cart=marks_of(BEATS)))
    page = waves_page(ui, "cart")
    assert [shown(page, name) for name in ("pr_ms", "qrs_ms", "qt_ms")] == [160, 80, 400]
    drag_boundary(ui, page, "QRS offset", -200)
    assert page.sources.currentText() == "cart edited" and shown(page, "qrs_ms") == 1000 / FS
    drag_boundary(ui, page, "P onset", -20)
    assert shown(page, "pr_ms") == pytest.approx(180, abs=2) and page.corrected.text().startswith("2 ")
    ui.keys("Ctrl+Z", "Ctrl+Z")
    ui.settle()
    assert page.sources.currentText() == "cart" and shown(page, "qrs_ms") == 80


def test_a_click_on_a_trend_moves_the_trace_and_the_median_beat(launch, tmp_path):
    beats = regular_beats(40)
    longer = marks_of(beats[beats > 30], waves=WAVES | {"t": (0.16, 0.4, 1)})
    ui = launch(write_heart(tmp_path, 40, 2, cart=type(longer)([*marks_of(beats[beats < 30]), *longer], fs=FS)))
    page = waves_page(ui, "cart")
    qt_trend = next(series for series in page.trend.series if series.name == "QT")
    assert qt_trend.y.tolist() == [400, 400, 400, 440] and shown(page, "qt_ms") == 400
    ui.click(page.trend.viewport(), page.trend.view_box.mapViewToScene(QPointF(34, 300)).toPoint())
    ui.settle()
    assert ui.state.viewport.view == (30, 40) and shown(page, "qt_ms") == 440
    drag_boundary(ui, page, "T offset", -60)
    qt_trend = next(series for series in page.trend.series if series.name == "QT")
    assert qt_trend.y.tolist() == [400, 400, 400, shown(page, "qt_ms")] and shown(page, "qt_ms") < 390


def test_a_mark_is_dragged_in_its_own_lane_and_no_further_than_its_neighbour(launch, tmp_path):
    ui = launch(write_heart(tmp_path, waves=marks_of(BEATS, range(12))))
    ui.keys("F3")
    lead = ui.state.record.shown_leads[2]
    y = lane_y(ui, lead)
    before = set(ui.marks())
    t_offset = BEATS[3] + 0.36
    ui.drag(ui.pane, ui.at(t_offset, y), ui.at(t_offset + 0.5, y))
    assert before - set(ui.marks()) == {Annotation(round(t_offset * FS), ")", channel=lead)}
    assert set(ui.marks()) - before == {Annotation(round((BEATS[4] - 0.2) * FS) - 1, ")", channel=lead)}


def test_with_a_layer_for_each_lead_a_drag_edits_that_of_its_lane(launch, tmp_path):
    ui = launch(write_heart(tmp_path, leads=2, i=marks_of(BEATS), ii=marks_of(BEATS)))
    page = waves_page(ui, "A layer for each lead")
    ui.click(page.move_marks)
    for beat in BEATS[:7]:
        y = lane_y(ui, 1)
        ui.drag(ui.pane, ui.at(beat + 0.36, y), ui.at(beat + 0.41, y))
    ui.settle()
    assert [layer.name for layer in ui.state.edits.own.layers] == ["ii edited"]
    assert shown(page, "qt_ms") == pytest.approx(450, abs=8)


def test_twelve_leads_of_ten_seconds_are_shaded(launch, tmp_path):
    marks = marks_of(BEATS, range(12))
    spans = list(shaded_spans(Layer("waves", marks), 0, 10))
    assert np.bincount([span.channel for span in spans]).tolist() == [3 * len(BEATS)] * 12
    ui = launch(write_heart(tmp_path, waves=marks))
    ui.state.viewport.set_grid(True)
    ui.picture()
    row = ui.pane.placed[1][1]
    in_t_wave = ui.at(BEATS[4] + 0.26, round(row.bottom) - 3)
    shaded = ui.pane.grab().toImage().pixel(in_t_wave)
    ui.state.edits.show_layers([])
    ui.picture()
    assert ui.pane.grab().toImage().pixel(in_t_wave.x(), round(ui.pane.placed[1][1].bottom) - 3) != shaded


def test_the_report_begins_with_the_marks_that_waves_shows(launch, tmp_path):
    marks = marks_of(BEATS, waves=WAVES | {"t": (0.16, 0.46, 1)})
    ui = launch(write_heart(tmp_path, leads=2, i=marks, ii=marks))
    page = waves_page(ui, "A layer for each lead")
    assert not page.caveat.text()
    assert "PR 160 ms QRS 80 ms QT 500 ms" in report_text(ui, tmp_path / "layers.html")

    waves_page(ui, "Automatic")
    automatic = intervals_text(page)
    assert "longer than a cart's" in page.caveat.text()
    drag_boundary(ui, page, "T offset", -40)
    assert page.sources.currentText() == "Automatic, corrected (by hand)" and intervals_text(page) != automatic
    assert intervals_text(page) in report_text(ui, tmp_path / "corrected.html")
    waves_page(ui, "Automatic")
    ui.keys("F6")
    assert automatic in report_text(ui, tmp_path / "automatic.html")


@pytest.mark.parametrize(("seconds", "view", "span"), [(16, (0, 10), "0:00 to 0:16"), (40, (27, 37), "0:30 to 0:40")])
def test_the_report_measures_the_seconds_that_waves_shows(launch, tmp_path, seconds, view, span):
    ui = launch(write_heart(tmp_path, seconds, 2, cart=marks_of(regular_beats(seconds))))
    ui.state.viewport.set_view(*view)
    page = waves_page(ui, "cart")
    drag_boundary(ui, page, "T offset", -60)
    text = report_text(ui, tmp_path / "ecg.html")
    assert span in page.facts.text() and f"as recorded, {span}" in text and intervals_text(page) in text


def test_the_users_beats_and_heart_count_in_the_window_and_the_report(launch, tmp_path):
    ui = launch(write_heart(tmp_path, leads=2))
    page = waves_page(ui)
    assert shown(page, "heart_rate") == 75 and not page.beats.isVisible()
    beats = [Annotation(round(beat * FS), "N") for beat in BEATS[::2]]
    ui.state.edits.add_layer("add beats", "mine", Annotations(beats, fs=FS))
    ui.state.edits.edit_marks("relabel", beats[2:3], [Annotation(beats[2].sample, "V")])
    ui.settle()
    assert shown(page, "heart_rate") == 38 and "median of 5 beats" in page.facts.text()
    drag_boundary(ui, page, "T offset", -40)  # which makes another layer active
    assert page.beats.currentText() == "mine" and shown(page, "heart_rate") == 38
    text = report_text(ui, tmp_path / "ecg.html")
    assert "Heart rate 38 bpm" in text and "The beats are those of the user's layer “mine”" in text
    ui.pick(page.beats, "Detected")
    ui.settle()
    assert shown(page, "heart_rate") == 75

    adult_start_ms = page.median.series[0].x[0]
    ui.keys("F6")
    ui.window.controllers.reviewing.heart = "newborn"
    waves_page(ui)
    assert page.median.series[0].x[0] == pytest.approx(adult_start_ms / 1.5) and not page.caveat.text()
    text = report_text(ui, tmp_path / "newborn.html")
    assert intervals_text(page) in text and "Heart: newborn" in text


def test_no_boundary_crosses_a_label_and_trends_have_the_boundaries_colours(launch, tmp_path):
    page = waves_page(launch(write_heart(tmp_path, 22, 2, cart=marks_of(regular_beats(22)))), "cart")
    median = page.median
    picture = median.viewport().grab().toImage()

    def colour_at(name, y):
        return picture.pixelColor(round(median.x_of(median.offsets_ms[name])), round(y)).name()

    colours = {name: colour_at(name, 30) for name in median.offsets_ms}
    trends = {series.name: QColor(series.colour).name() for series in page.trend.series}
    assert [trends["PR"], trends["QRS"], trends["QT"]] == [
        colours["P onset"],
        colours["QRS onset"],
        colours["T offset"],
    ]
    crossings = [
        (name, area.center().y())
        for name, offset_ms in median.offsets_ms.items()
        for area in median.label_areas().values()
        if area.left() + 1 < median.x_of(offset_ms) < area.right() - 1
    ]
    assert crossings and all(colour_at(name, y) != colours[name] for name, y in crossings)


@pytest.mark.parametrize("rr", [0.8, 0.09])
def test_a_wave_that_several_leads_mark_has_one_label(rr):
    peaks = [(round((beat + 0.06 * lead) * rr * FS), lead) for beat in range(5) for lead in range(3)]
    marks = Annotations([Annotation(sample, "t", channel=lead) for sample, lead in peaks], fs=FS)
    assert once_for_all_leads(marks, FS) == marks[::3]


def test_ten_seconds_of_a_mouse_are_shaded():
    beats = regular_beats(10, rr=60 / 650)
    waves = {peak: (onset / 8, offset / 8, height) for peak, (onset, offset, height) in WAVES.items()}
    assert len(list(shaded_spans(Layer("waves", marks_of(beats, waves=waves)), 0, 10))) == 3 * len(beats)
