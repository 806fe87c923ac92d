"""Finding plugins and warming them up, after the window has appeared."""

import gc
import importlib
import time
from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from workbench.dsp.kernels import warm_kernels
from workbench.engine.plugins.precompile import precompile
from workbench.engine.plugins.registry import Registry, built_in, discover
from workbench.formats.declaration import Reader
from workbench.model.errors import WorkbenchError
from workbench.model.names import count_text
from workbench.model.progress import Progress
from workbench.storage.paths import user_plugin_folder
from workbench.ui.state import State
from workbench.ui.worker import Worker

_SLOW_IMPORTS = ("scipy.ndimage", "scipy.linalg")
# How often the warm-up looks whether it may go on.
_POLL_SECONDS = 0.05


class PluginLoader(QObject):
    failed = Signal(object)

    def __init__(self, state: State, foreground: Worker) -> None:
        """The warm-up gives way while ``foreground`` is busy."""
        super().__init__(state)
        self._pipeline = state.pipeline
        self._status = state.status
        self._foreground = foreground
        self.is_reloading = False
        self._has_found_all = False
        self._waiting_actions: list[Callable[[], None]] = []
        self._finder = Worker("plugins", self, on_result=self._finish_loading, on_part=state.pipeline.set_registry)
        self.warm_up_worker = Worker("warm-up", self)

    @property
    def readers(self) -> list[Reader]:
        """The file readers that have been found so far. The built-in ones are there from the start."""
        return (self._pipeline.registry or Registry()).readers

    def load(self) -> None:
        """Find the plugins, or read the user's own afresh if they have been found before."""
        self.is_reloading = self._pipeline.registry is not None
        self._finder.submit(partial(_find_plugins, self.is_reloading))

    def when_all_are_found(self, action: Callable[[], None]) -> None:
        """Do something that has to know whether a plugin is missing: now, or once the first search has ended."""
        if self._has_found_all:
            action()
        else:
            self._waiting_actions.append(action)

    def open_user_folder(self) -> None:
        folder = user_plugin_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            self.failed.emit(WorkbenchError(f"cannot make {folder}: {error.strerror}"))
            return
        self._status.post(f"Plugins go in {folder}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(folder))

    def _finish_loading(self, _: None) -> None:
        self._has_found_all = True
        while self._waiting_actions:
            action = self._waiting_actions.pop(0)
            action()
        registry = self._pipeline.registry
        if self.is_reloading and registry:
            self._status.post(_reload_message(registry))
        self.warm_up_worker.submit(self._warm_up)

    def _warm_up(self, progress: Progress) -> None:
        """Import and compile, in a worker, what the first use of a step would otherwise wait for."""

        def give_way() -> None:
            progress(0.0)
            while self._foreground.busy:
                time.sleep(_POLL_SECONDS)
                progress(0.0)

        for module in _SLOW_IMPORTS:
            give_way()
            importlib.import_module(module)
        give_way()
        precompile(give_way)
        warm_kernels(give_way)
        # The libraries' objects live for good, and walking them would make every full collection a stutter.
        gc.freeze()


def _reload_message(registry: Registry) -> str:
    algorithms = count_text(len(registry.algorithms), "algorithm")
    readers = count_text(len(registry.readers), "file reader")
    failures = f"; {len(registry.problems)} could not be loaded" if registry.problems else ""
    return f"Plugins reloaded: {algorithms} and {readers}{failures}"


def _find_plugins(is_reloading: bool, progress: Progress) -> Iterator[Registry]:
    # Someone else's plugin may be slow to import, and the first result should not wait for it.
    if not is_reloading:
        yield built_in()
    everything = discover()
    if is_reloading or everything != built_in():
        yield everything
