"""Opening the windows that sweep and tune a parameter. They are imported when first wanted, for a quick start."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from workbench.ui.state import State

if TYPE_CHECKING:
    from workbench.engine.sweeps import SweepPoint
    from workbench.ui.dialogs.sweep import SweepWindow


class Comparing:
    def __init__(self, state: State, window: QWidget) -> None:
        self._state = state
        self._window = window
        self._sweep_window: SweepWindow | None = None

    @property
    def swept_points(self) -> tuple["SweepPoint", ...]:
        return tuple(self._sweep_window.points) if self._sweep_window else ()

    def show_sweeps(self) -> "SweepWindow":
        """Bring the sweep window to the front, with the curves that it had."""
        from workbench.ui.dialogs.sweep import SweepWindow

        if self._sweep_window is None:
            self._sweep_window = SweepWindow(self._state, self._window)
        self._sweep_window.show()
        self._sweep_window.raise_()
        return self._sweep_window

    def sweep_compressors(self) -> None:
        self.show_sweeps().sweep_compressors()

    def tune_to_target(self) -> None:
        from workbench.ui.dialogs.tune import TuneDialog

        TuneDialog(self._state, self._window).show()
