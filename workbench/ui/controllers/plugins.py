"""Finding plugins and warming them up, after the window has appeared."""

import gc
import importlib
import linecache
import threading
import time
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial

from PySide6.QtCore import QObject, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from workbench.dsp.kernels import compile_module, kernels_look_cached, start_numba, unready_kernels
from workbench.engine.plugins.precompile import precompile
from workbench.engine.plugins.registry import Registry, built_in, built_in_named, discover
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
# Imports would slow the first result down, so the other plugins wait for it, up to this long.
_FIRST_RESULT_SECONDS = 0.3


class _Libraries(Enum):
    NOT_WANTED = auto()
    WANTED = auto()
    ASKED_FOR = auto()


class PluginLoader(QObject):
    failed = Signal(object)
    compiling = Signal(float)
    """It carries the share of the built-in kernels that is compiled, while some are not."""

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
        self.warm_up_worker = Worker("warm-up", self, on_result=lambda _: self._load_libraries_if_wanted())
        self._libraries = _Libraries.NOT_WANTED
        self._first_plugin_ids: set[str] = set()
        state.pipeline.steps_changed.connect(self._expect_more_after_a_new_step)
        self._first_result_is_shown = threading.Event()
        foreground.busy_changed.connect(self._note_first_result)

    @property
    def readers(self) -> list[Reader]:
        """The file readers that have been found so far. The built-in ones are there from the start."""
        return (self._pipeline.registry or Registry()).readers

    def load(self) -> None:
        """Find the plugins, or read the user's own afresh if they have been found before."""
        self.is_reloading = self._pipeline.registry is not None
        if not self.is_reloading:
            self._first_plugin_ids = {step.plugin for step in self._pipeline.steps}
        self._finder.submit(partial(self._find_plugins, self.is_reloading))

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

    def _find_plugins(self, is_reloading: bool, progress: Progress) -> Iterator[Registry]:
        """Give the first steps' plugins, then all the built-in ones, and last other people's, which may be slow."""
        if not is_reloading:
            if for_first_result := built_in_named(self._first_plugin_ids):
                yield for_first_result
                self._first_result_is_shown.wait(_FIRST_RESULT_SECONDS)
            yield built_in()
        everything = discover()
        if is_reloading or everything != built_in():
            yield everything

    def _note_first_result(self, is_busy: bool) -> None:
        if self._pipeline.registry and not (is_busy or self._first_result_is_shown.is_set()):
            QTimer.singleShot(0, self, self._first_result_is_shown.set)

    def _finish_loading(self, _: None) -> None:
        self._has_found_all = True
        while self._waiting_actions:
            action = self._waiting_actions.pop(0)
            action()
        registry = self._pipeline.registry
        if self.is_reloading and registry:
            self._status.post(_reload_message(registry))
        self.warm_up_worker.submit(self._compile_if_needed)

    # Warming up

    def expect_a_step(self) -> None:
        """Load the libraries that most steps need. They take 140 MB, which someone who only looks need not spend."""
        if self._libraries is _Libraries.NOT_WANTED:
            self._libraries = _Libraries.WANTED
        self._load_libraries_if_wanted()

    def _expect_more_after_a_new_step(self) -> None:
        if self._has_found_all and any(step.plugin not in self._first_plugin_ids for step in self._pipeline.steps):
            self.expect_a_step()

    def _load_libraries_if_wanted(self) -> None:
        if self._libraries is _Libraries.WANTED and self._has_found_all and not self.warm_up_worker.busy:
            self._libraries = _Libraries.ASKED_FOR
            self.warm_up_worker.submit(self._load_libraries)

    def _compile_if_needed(self, progress: Progress) -> None:
        self._give_way(progress)
        if not kernels_look_cached():
            self._compile_kernels(progress)
        _tidy_up_after_imports()

    def _compile_kernels(self, progress: Progress) -> None:
        def report(done: float) -> None:
            progress(done)
            self.compiling.emit(done)

        precompile(report, spare_cores=1)
        # Another process would not know the user's plugins as this one does.
        for module in set(unready_kernels()):
            self._give_way(progress)
            compile_module(module)

    def _load_libraries(self, progress: Progress) -> None:
        self._give_way(progress)
        self._compile_kernels(progress)
        start_numba()
        for module in _SLOW_IMPORTS:
            self._give_way(progress)
            importlib.import_module(module)
        _tidy_up_after_imports()

    def _give_way(self, progress: Progress) -> None:
        progress(0.0)
        while self._foreground.busy:
            time.sleep(_POLL_SECONDS)
            progress(0.0)


def _tidy_up_after_imports() -> None:
    # PySide reads the source of every module that is imported, and Python keeps those lines: about 25 MB.
    linecache.clearcache()
    # The libraries' objects live for good, and walking them would make every full collection a stutter.
    gc.freeze()


def _reload_message(registry: Registry) -> str:
    algorithms = count_text(len(registry.algorithms), "algorithm")
    readers = count_text(len(registry.readers), "file reader")
    failures = f"; {len(registry.problems)} could not be loaded" if registry.problems else ""
    return f"Plugins reloaded: {algorithms} and {readers}{failures}"
