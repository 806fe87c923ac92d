"""The kernels are compiled with progress on show, and the libraries are loaded only when a step is on its way."""

import sys
import threading

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QProgressDialog, QPushButton

from workbench.engine.plugins import precompile as precompiling
from workbench.ui.controllers import plugins
from workbench.ui.dialogs import preparing


def dialog_on_show():
    windows = QApplication.topLevelWidgets()
    (dialog,) = [each for each in windows if isinstance(each, QProgressDialog) and each.isVisible()]
    return dialog


def test_a_bundle_prepares_on_its_first_start_only(qapp, monkeypatch):
    shown = []

    def precompile(progress):
        progress(0.4)
        shown.append(dialog_on_show().value())

    monkeypatch.setattr(preparing, "precompile", precompile)
    preparing.prepare_on_first_start()
    preparing.prepare_on_first_start()
    assert shown == [40]


def test_a_bundle_that_a_command_has_prepared_shows_no_dialog(qapp, monkeypatch):
    calls = []
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(precompiling, "precompile", lambda progress: calls.append("command"))
    monkeypatch.setattr(preparing, "precompile", lambda progress: calls.append("dialog"))
    precompiling.prepare_with_progress()
    preparing.prepare_on_first_start()
    assert calls == ["command"]


def test_a_skipped_preparation_stops_and_is_offered_again(qapp, monkeypatch):
    reached = []

    def precompile(progress):
        reached.append("start")
        QTest.mouseClick(dialog_on_show().findChild(QPushButton), Qt.MouseButton.LeftButton)
        progress(0.4)
        reached.append("end")

    monkeypatch.setattr(preparing, "precompile", precompile)
    preparing.prepare_on_first_start()
    preparing.prepare_on_first_start()
    assert reached == ["start", "start"]


def test_the_window_says_how_far_the_kernels_are(launch, monkeypatch):
    seen = threading.Event()

    def precompile(progress, spare_cores):
        progress(0.4)
        seen.wait(60)
        progress(1.0)

    monkeypatch.setattr(plugins, "precompile", precompile)
    monkeypatch.setattr(plugins, "kernels_look_cached", lambda: False)
    ui = launch()
    ui.wait(lambda: ui.window.preparation.text() == "Preparing the algorithms, once: 40 %")
    seen.set()
    ui.wait(lambda: not ui.window.preparation.text())


def test_numba_is_started_when_the_menu_of_steps_opens_and_not_before(launch, monkeypatch):
    starts = []
    monkeypatch.setattr(plugins, "precompile", lambda progress, spare_cores: None)
    monkeypatch.setattr(plugins, "unready_kernels", list)
    monkeypatch.setattr(plugins, "start_numba", lambda: starts.append(True))
    ui = launch()
    ui.wait(lambda: not ui.window.controllers.plugins.warm_up_worker.busy)
    assert not starts
    ui.steps.add_menu.popup(ui.steps.pos())
    ui.wait(lambda: starts)
    ui.steps.add_menu.close()
