"""A bundle has no installer, so its first start compiles the kernels before the window opens."""

from contextlib import suppress

from PySide6.QtWidgets import QApplication, QProgressDialog

from workbench.engine.plugins.precompile import is_bundle_prepared, note_bundle_prepared, precompile
from workbench.model.progress import Cancelled
from workbench.ui.theme import icon

_TEXT = "Preparing the algorithms for this computer.\nThis is done once, and takes a minute or two."


def prepare_on_first_start() -> None:
    """If it is skipped, the window goes on with it in the background."""
    if is_bundle_prepared():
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

    with suppress(Cancelled):
        show_progress(0.0)
        precompile(show_progress)
        note_bundle_prepared()
    dialog.close()
