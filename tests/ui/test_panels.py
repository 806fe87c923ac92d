"""The table of panels, and layouts that were saved earlier."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from workbench.ui import layout
from workbench.ui.docks.dock_area import Dock
from workbench.ui.panels import PANELS
from workbench.ui.tabs.tab_area import Tab

LEFT_SIDE = Qt.DockWidgetArea.LeftDockWidgetArea
RIGHT_SIDE = Qt.DockWidgetArea.RightDockWidgetArea


class ClockPanel(QLabel):
    """Shows where the view starts."""

    def __init__(self, state, controllers):
        super().__init__()
        self._viewport = state.viewport
        state.viewport.view_changed.connect(self._show_start)
        self._show_start()

    def _show_start(self):
        self.setText(f"{self._viewport.view[0]:g} s")


@pytest.fixture
def add_row(monkeypatch):
    return lambda row: monkeypatch.setattr(layout, "PANELS", (*PANELS, row))


@pytest.fixture
def released_layout(home):
    """Version 0.1.0 saved it with Leads closed, Result and Annotations on each other's side, and tall tabs."""
    shutil.copy(Path(__file__).parent / "samples" / "settings-0.1.0.ini", home / "settings.ini")


def places(ui):
    return {dock.objectName(): ui.window.dockWidgetArea(dock) if dock.isVisible() else None for dock in ui.docks}


def test_a_new_dock_gets_its_place_title_menu_entry_and_saved_layout(add_row, launch):
    add_row(Dock("Clock", ClockPanel, "right", height_lines=3))
    ui = launch()
    dock = ui.docks[-1]
    assert (dock.titleBarWidget().text(), places(ui)["Clock"]) == ("Clock", RIGHT_SIDE)
    assert dock.y() > ui.result.parent().y()
    ui.state.viewport.pan(1)
    assert dock.widget().text() == "8 s"

    ui.choose(ui.menu("Panels"), "Clock")
    ui.window.close()
    ui = launch()
    assert places(ui)["Clock"] is None
    ui.choose(ui.menu("View"), "Reset layout")
    assert places(ui)["Clock"] == RIGHT_SIDE


def test_a_new_tab_gets_its_place_title_and_menu_entry(add_row, launch):
    add_row(Tab("Clock", ClockPanel))
    ui = launch()
    assert ui.tab_area.tab_texts()[-1] == "Clock" and not ui.window.findChild(ClockPanel)
    ui.keys("Ctrl+1")
    ui.choose(ui.menu("Panels"), "Clock tab")
    assert ui.window.findChild(ClockPanel).isVisible()
    assert ui.turn_to("Clock").text() == "0 s"


def test_a_tab_comes_and_goes_with_its_condition(add_row, launch):
    add_row(Tab("Clock", ClockPanel, shown_if=lambda state: state.edits.own.layers))
    ui = launch()
    assert "Clock" not in ui.tab_area.tab_texts()
    ui.choose(ui.layers.menu, "New layer")
    assert isinstance(ui.turn_to("Clock"), ClockPanel)
    ui.keys("Ctrl+Z")
    assert "Clock" not in ui.tab_area.tab_texts() and ui.spectrum.isVisible()


def test_a_released_layout_restores_and_leaves_room_for_a_new_dock(released_layout, add_row, launch):
    add_row(Dock("Clock", ClockPanel, "right", height_lines=3))
    ui = launch()
    assert places(ui) == {
        "Records": LEFT_SIDE,
        "Leads": None,
        "Annotations": RIGHT_SIDE,
        "Steps": RIGHT_SIDE,
        "Result": LEFT_SIDE,
        "Clock": RIGHT_SIDE,
    }
    assert ui.tab_area.height() > ui.time_view.height()


def test_the_window_starts_without_its_larger_dialogs_readers_and_writers():
    script = "import sys, workbench.ui.window; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    dialogs = {name.split(".")[3] for name in modules if name.startswith("workbench.ui.dialogs.")}
    assert not dialogs & {"batch", "export", "import_table", "report", "sweep", "synthetic", "tune"}
    formats = {name.removeprefix("workbench.formats.") for name in modules}
    assert not formats & {"edf.reader", "wfdb.reader", "common.writer"}
