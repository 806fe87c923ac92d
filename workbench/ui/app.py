"""Starting and ending the window's process."""

import ctypes
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from workbench.engine.jobs import wait_for_threads
from workbench.engine.processes import is_bundle
from workbench.model.errors import WorkbenchError

# Drawing a frame gives up the GIL many times, and waits this long for a busy worker each time.
_THREAD_SWITCH_SECONDS = 0.0003
_GARBAGE_CHECK_MS = 500
# How long the process waits for its background threads once the window has closed.
_EXIT_WAIT_SECONDS = 1.0
_M_ARENA_MAX = -8  # from glibc's malloc.h
_COLLECTOR_NAME = "collector"
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def run_window(path: str | None) -> int:
    """Show the window until it is closed, and return the process's exit status."""
    if sys.platform == "linux" and not any(os.environ.get(name) for name in _DISPLAY_VARIABLES):
        raise WorkbenchError("there is no display for the window; the commands in --help work without one")
    app = application()
    if is_bundle():
        from workbench.ui.dialogs.preparing import prepare_on_first_start

        prepare_on_first_start()
    from workbench.ui.dialogs.fault import FaultCatcher
    from workbench.ui.window import Window

    window = Window(path)
    FaultCatcher(window).install()
    window.show()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: QTimer.singleShot(0, app.closeAllWindows))
    exit_status = app.exec()
    if not wait_for_threads(_EXIT_WAIT_SECONDS):
        _exit_at_once(exit_status)
    return exit_status


def application() -> QApplication:
    """Return the one QApplication, set up for a GUI thread that shares the interpreter with workers."""
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["ecg-workbench"])
    is_set_up = app.findChild(QTimer, _COLLECTOR_NAME) is not None
    if not is_set_up:
        app.setStyle("Fusion")
        app.setApplicationName("ECG Workbench")
        app.setDesktopFileName("ecg-workbench")
        sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
        _collect_garbage_in_gui_thread(app)
        _share_freed_memory_among_threads()
    return app


def _share_freed_memory_among_threads() -> None:
    """glibc gives each thread a heap of its own, and what one worker has freed is then of no use to the next."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _collect_garbage_in_gui_thread(app: QApplication) -> None:
    """Collect from a timer, because a collection in a worker could destroy a widget in the wrong thread."""
    gc.disable()
    timer = QTimer(app, interval=_GARBAGE_CHECK_MS)
    timer.setObjectName(_COLLECTOR_NAME)
    timer.timeout.connect(_collect_garbage_if_due)
    timer.start()


def _collect_garbage_if_due() -> None:
    """Collect the generations that Python's own thresholds call for."""
    is_due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if is_due[0]:
        oldest_due = max(generation for generation, due in enumerate(is_due) if due)
        gc.collect(oldest_due)


def _exit_at_once(exit_status: int) -> NoReturn:
    """Skip the interpreter's own shutdown, which a plugin that never returns would hang or crash."""
    for stream in (sys.stdout, sys.stderr):
        if stream:
            stream.flush()
    os._exit(exit_status)
