import gc
import sys

import pytest
from PySide6.QtCore import QEvent

from tests.ui.driver import Driver
from workbench.engine.jobs import wait_for_threads
from workbench.ui.app import application
from workbench.ui.window import Window


@pytest.fixture
def launch(qtbot, qapp):
    """Opens windows, and fails the test if one of them leaves a thread behind."""
    windows, interval = [], sys.getswitchinterval()
    application()
    gc.disable()

    def open_window(path=None, size=(1366, 768)):
        window = Window(path and str(path))
        windows.append(window)
        window.showNormal()
        window.resize(*size)
        driver = Driver(window, qtbot)
        driver.activate()
        driver.settle()
        return driver

    yield open_window
    for window in windows:
        window.close()
    assert wait_for_threads(60), "a background thread outlived its window"
    for window in windows:
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    sys.setswitchinterval(interval)


@pytest.fixture
def ui(launch):
    """The window as it opens, on the demo."""
    return launch()


@pytest.fixture
def bare(ui):
    """The demo with no steps."""
    ui.remove_steps()
    return ui
