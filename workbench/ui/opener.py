"""Opening records without holding up the window."""

import time
from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QObject, Signal

from workbench.engine.opening import open_record
from workbench.model.progress import Progress
from workbench.ui.opened import Opened, prepared
from workbench.ui.state import State
from workbench.ui.worker import Worker

_REDRAW_SECONDS = 0.1


class Opener(QObject):
    """Puts records into the state, then reads ahead of the view and fills in the overview."""

    failed = Signal(object)

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._state = state
        self._then: Callable[[], None] | None = None
        self._opening = Worker("open", self, self._show, self.failed.emit)
        self._building = Worker("overview", self, self._grew, self.failed.emit, self._grew)
        self._reading_ahead = Worker("read-ahead", self)
        state.record_changed.connect(self.build_overview)
        state.view_changed.connect(self._read_ahead)

    def open(self, path: str, then: Callable[[], None] | None = None, *, unless_open: bool = False) -> None:
        """``then`` is called once the record is on show."""
        self._then = then
        if unless_open and path == self._state.record.path:
            self._opening.cancel()
        else:
            self._opening.submit(lambda progress: prepared(open_record(path), progress))

    def build_overview(self) -> None:
        envelopes = self._state.opened.envelopes

        def work(progress: Progress) -> Iterator[float]:
            drawn = time.monotonic()
            for done in envelopes.build(progress):
                if time.monotonic() > drawn + _REDRAW_SECONDS:
                    drawn = time.monotonic()
                    yield done

        self._building.submit(work)

    def _show(self, opened: Opened) -> None:
        self._state.set_record(opened)
        if self._then:
            self._then()

    def _grew(self, done: float | None) -> None:
        self._state.envelopes_grew.emit()

    def _read_ahead(self) -> None:
        envelopes = self._state.opened.envelopes
        if not self._reading_ahead.busy and (numbers := envelopes.unread_near(*self._state.view)):
            self._reading_ahead.submit(partial(envelopes.read_ahead, numbers))
