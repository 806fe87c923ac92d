from pathlib import Path

import numpy as np
import pytest
import wfdb
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.support import ecg, write_study
from tests.ui.driver import CTRL, LEFT, PLAIN


@pytest.fixture
def folder(tmp_path):
    """Three records, one of them in a folder below, and a header that is not one."""
    (tmp_path / "db" / "deeper").mkdir(parents=True)
    for place, name, seconds in (("db", "r2", 20), ("db", "r10", 70), ("db/deeper", "other", 5)):
        samples = np.column_stack([ecg(seconds, 250).samples] * 2)
        comments = [f"<b>about</b> {name}"]
        where = str(tmp_path / place)
        wfdb.wrsamp(name, 250, ["mV"] * 2, ["I", "II"], samples, fmt=["16"] * 2, comments=comments, write_dir=where)
    (tmp_path / "db" / "wrong.hea").write_text("not a header")
    return tmp_path / "db"


def cells(ui, path):
    index = ui.browser.list.index_of(str(path))
    return [index.siblingAtColumn(column).data() for column in range(4)]


def test_folder_lists_its_records_with_details_and_shows_the_first(launch, folder):
    ui = launch(folder)
    ui.wait(lambda: cells(ui, folder / "deeper" / "other")[1] and cells(ui, folder / "wrong")[1])
    assert ui.state.record.current.name == "r2"
    assert ui.state.pipeline.steps == ()
    assert ui.pane.isVisible()
    assert cells(ui, folder / "r10") == ["r10", "1:10", "250", "2"]
    assert cells(ui, folder / "wrong")[1] == "error"
    assert "<b>about</b> r2" in ui.browser.facts.toPlainText()
    assert not ui.time_view.bar.badge.isVisible()


def test_filter_narrows_the_list_and_enter_opens_the_match(ui, folder):
    ui.open(folder)
    ui.type(ui.browser.filter, "R10")
    ui.wait(lambda: ui.state.record.current.name == "r10")
    assert not ui.browser.list.index_of(str(folder / "r2")).isValid()


def test_arrow_keys_go_through_the_records_and_keep_the_steps(ui, folder):
    ui.open(folder)
    ui.add_step("fourier")
    ui.click_record(folder / "r2")
    ui.press(Qt.Key.Key_Down)
    ui.wait(lambda: ui.state.record.current.name == "r10" and ui.state.results.in_view)
    assert ui.state.results.in_view.drawn.source.fs == 250


def test_dropped_file_opens_and_becomes_a_recent_item(launch, folder):
    ui, dropped = launch(), QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(folder / "r10.dat")])
    copy = Qt.DropAction.CopyAction
    QApplication.sendEvent(ui.window, QDragEnterEvent(QPointF(500, 300), copy, dropped, LEFT, PLAIN))
    QApplication.sendEvent(ui.window, QDropEvent(QPointF(500, 300), copy, dropped, LEFT, PLAIN))
    ui.wait(lambda: ui.state.record.current.name == "r10")
    ui.window.close()

    later = launch()
    later.choose(later.browser.recent_menu, str(folder / "r10"))
    later.wait(lambda: later.state.record.current.name == "r10")


@pytest.mark.parametrize(("name", "cause"), [("wrong.hea", "not a WFDB header"), ("empty", "no records")])
def test_what_cannot_be_opened_is_explained_in_the_browser(launch, folder, name, cause):
    (folder / "empty").mkdir()
    ui = launch(folder / name)
    ui.wait(ui.browser.notice.isVisible)
    assert cause in ui.browser.notice.text()
    assert ui.pane.isVisible()
    assert QApplication.activeModalWidget() is None


def test_file_that_vanishes_is_reported_not_fatal(ui, folder):
    ui.open(folder / "r10")
    ui.add_step("fourier")
    (folder / "r10.dat").unlink()
    ui.state.viewport.pan(1)
    ui.settle()
    assert "r10.dat" in ui.steps.notice.text()
    assert ui.state.results.in_view is None


def test_records_that_have_a_folder_each_are_listed_together(launch, tmp_path):
    paths = [write_study(tmp_path / "db" / name) for name in ("p2/s1", "p10")]
    ui = launch(tmp_path / "db")
    indexes = [ui.browser.list.index_of(str(path)) for path in paths]
    assert [(each.parent().data(), each.row(), Path(each.data()).as_posix()) for each in indexes] == [
        ("db", 0, "p2/s1/100"),
        ("db", 1, "p10/100"),
    ]


def test_only_the_open_record_is_highlighted_though_ctrl_is_down(ui, study):
    QTest.keyPress(ui.window.windowHandle(), Qt.Key.Key_F24, CTRL)
    ui.open(study)
    QTest.keyRelease(ui.window.windowHandle(), Qt.Key.Key_F24, PLAIN)
    records = ui.browser.list
    assert records.selectionModel().selectedRows() == [records.index_of(str(study))]
