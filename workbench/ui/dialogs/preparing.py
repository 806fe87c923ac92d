"""A bundle has no installer, so its first start compiles the kernels before the window opens."""

import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QApplication, QProgressDialog

from workbench.engine.plugins.precompile import precompile
from workbench.formats.common.source_files import file_stamps
from workbench.model.progress import Cancelled
from workbench.storage.paths import user_folder
from workbench.ui.theme import icon

_TEXT = "Preparing the algorithms for this computer.\nThis is done once, and takes about a minute."


def prepare_on_first_start() -> None:
    """If it is skipped, the window goes on with it in the background."""
    # Asking numba what is compiled would slow every start by a second.
    stamp_file = user_folder() / "prepared.txt"
    stamp = ascii(file_stamps([Path(sys.executable)])).encode()
    with suppress(OSError):
        if stamp_file.read_bytes() == stamp:
            return
    dialog = QProgressDialog(_TEXT, "Open the window now", 0, 100)
    dialog.setWindowTitle("ECG Workbench")
    dialog.setWindowIcon(icon("app"))
    dialog.show()

    def show_progress(done: float) -> None:
        QApplication.processEvents()
        if dialog.wasCanceled():
            raise Cancelled
        dialog.setValue(round(100 * done))

    with suppress(Cancelled, OSError):
        show_progress(0.0)
        precompile(show_progress)
        stamp_file.parent.mkdir(parents=True, exist_ok=True)
        stamp_file.write_bytes(stamp)
    dialog.close()
