"""Finding plugins: the built-in ones, those in the user's folders, and those of installed distributions."""

import importlib
import inspect
import os
import pkgutil
import threading
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from workbench.engine.plugins.declaration import Algorithm, is_algorithm
from workbench.engine.plugins.faults import plugin_error
from workbench.engine.plugins.loading import import_afresh, is_loading_a_plugin, load_within, plugin_paths
from workbench.formats.catalogue import BUILT_IN_READERS, READER_OF_SUFFIX
from workbench.formats.common.source_files import Stamps, file_stamps
from workbench.formats.declaration import BUILT_IN, Reader, is_reader
from workbench.model.errors import PluginError, WorkbenchError, unknown_name_error
from workbench.storage.paths import user_plugin_folder

BUILT_IN_PACKAGE = "workbench_plugins"
ENTRY_POINT_GROUP = "ecg_workbench.plugins"
FOLDERS_VARIABLE = "ECG_WORKBENCH_PLUGINS"
IMPORT_SECONDS = 20.0
"""How long someone else's plugin may take to import before it is given up."""


@dataclass
class Registry:
    """The plugins that were found, and what went wrong with the rest. The first to claim an id or suffix keeps it."""

    algorithms: dict[str, Algorithm] = field(default_factory=dict)
    problems: list[PluginError] = field(default_factory=list)
    readers: list[Reader] = field(default_factory=lambda: list(BUILT_IN_READERS))

    def find(self, plugin: str) -> Algorithm:
        """The algorithm with this id. If it did not load, the error says why."""
        if plugin in self.algorithms:
            return self.algorithms[plugin]
        for problem in self.problems:
            if problem.plugin.removesuffix(".py") == plugin:
                raise PluginError(problem.plugin, problem.cause, problem.details)
        error = unknown_name_error("plugin", plugin, sorted(self.algorithms))
        if self.problems:
            raise WorkbenchError(f"{error} ({self.problems_text})")
        raise error

    @property
    def problems_text(self) -> str:
        return f"not loaded: {'; '.join(map(str, self.problems))}"

    @property
    def added_readers(self) -> list[Reader]:
        """The readers besides those in the table of built-in formats."""
        return self.readers[len(BUILT_IN_READERS) :]

    def copy(self) -> "Registry":
        return Registry(dict(self.algorithms), list(self.problems), list(self.readers))

    def add(self, name: str, origin: str, load: Callable[[], object]) -> None:
        """Take every algorithm and reader that ``load`` gives: it returns one, or a module that holds some."""
        try:
            loaded = load()
            members = list(vars(loaded).values()) if isinstance(loaded, ModuleType) else [loaded]
            functions = [member for member in members if is_algorithm(member) or is_reader(member)]
        except (Exception, SystemExit) as error:
            self.problems.append(plugin_error(name, "could not be loaded", error))
            return
        if not functions:
            self.problems.append(PluginError(name, "has no function marked with @algorithm or @reader", origin))
        for function in functions:
            try:
                if is_algorithm(function):
                    self.add_algorithm(
                        _built_in_algorithm(function) if origin == BUILT_IN else Algorithm(function, origin)
                    )
                else:
                    self._add_reader(Reader(function, origin))
            except Exception as error:
                function_name = getattr(function, "__name__", "")
                self.problems.append(plugin_error(f"{function_name} in {name}", "was refused", error))

    def add_algorithm(self, new: Algorithm) -> None:
        holder = self.algorithms.setdefault(new.id, new)
        # The same function is met again where one plugin imports another to call it.
        if holder.function is not new.function:
            raise ValueError(f"duplicate id: {new.id!r} is already taken ({holder.origin})")

    def _add_reader(self, new: Reader) -> None:
        if any(reader.function is new.function for reader in self.readers):
            return
        holders = READER_OF_SUFFIX | {suffix: reader for reader in self.added_readers for suffix in reader.suffixes}
        for suffix in new.suffixes:
            if holder := holders.get(suffix):
                raise ValueError(f"duplicate suffix: {suffix} is already taken by {holder.title} ({holder.origin})")
        self.readers.append(new)


@cache
def built_in() -> Registry:
    """The plugins that come with the product. Callers share the one registry, and must not change it."""
    return _built_in_modules(_built_in_module_names())


def built_in_named(ids: Collection[str]) -> Registry | None:
    """Only these built-in plugins, if each is in a module of its own name. That is quicker than importing them all."""
    if not (ids and set(ids) <= set(_built_in_module_names())):
        return None
    registry = _built_in_modules(ids)
    return registry if set(ids) <= set(registry.algorithms) else None


def _built_in_module_names() -> list[str]:
    modules = pkgutil.iter_modules(importlib.import_module(BUILT_IN_PACKAGE).__path__)
    return [module.name for module in modules if not module.name.startswith("_")]


def _built_in_modules(names: Iterable[str]) -> Registry:
    registry = Registry()
    for name in names:
        registry.add(name, BUILT_IN, partial(importlib.import_module, f"{BUILT_IN_PACKAGE}.{name}"))
    return registry


@cache
def _built_in_algorithm(function: Callable[..., Any]) -> Algorithm:
    """Every registry has the same one, so that its results stay valid as more plugins are found."""
    return Algorithm(function, BUILT_IN)


@dataclass(frozen=True)
class _Discovery:
    """What was last found, and the state of the plugin folders then."""

    registry: Registry
    folder_stamps: Stamps


_last_discovery: _Discovery | None = None
_discovering = threading.RLock()
"""Two threads must not import the same plugin at once, since each removes the other's modules."""


def discover() -> Registry:
    """Every plugin, with those in the user's folders imported afresh."""
    from importlib.metadata import entry_points

    global _last_discovery
    with _discovering:
        importlib.invalidate_caches()
        stamps = _folder_stamps()
        registry = built_in().copy()
        for folder in plugin_folders():
            _add_folder(registry, folder)
        for entry in entry_points(group=ENTRY_POINT_GROUP):
            registry.add(entry.name, f"entry point {entry.value}", partial(load_within, IMPORT_SECONDS, entry.load))
        _last_discovery = _Discovery(registry, stamps)
        return registry


def installed_plugins() -> Registry:
    """Every plugin. The user's are imported again only if a file in their folders has changed."""
    if is_loading_a_plugin():
        return built_in()  # a plugin may open a record as it is imported
    with _discovering:
        if _last_discovery and _last_discovery.folder_stamps == _folder_stamps():
            return _last_discovery.registry
        return discover()


def find_algorithm(plugin: str) -> Algorithm:
    """One algorithm by id. Other people's code is imported only if no built-in one has that id."""
    if plugin in built_in().algorithms:
        return built_in().algorithms[plugin]
    earlier = _last_discovery
    registry = installed_plugins()
    if plugin not in registry.algorithms and earlier and registry is earlier.registry:
        registry = discover()  # a distribution may have been installed since
    return registry.find(plugin)


def plugin_folders() -> list[Path]:
    # An empty entry would mean the current folder, which may hold someone else's records.
    listed = [Path(entry).expanduser() for entry in os.environ.get(FOLDERS_VARIABLE, "").split(os.pathsep) if entry]
    return list(dict.fromkeys(folder.absolute() for folder in [user_plugin_folder(), *listed]))


def source_files(function: Callable[..., Any]) -> list[Path]:
    """The file that defines a plugin, or every module of its package and of the packages directly inside that."""
    try:
        file = Path(inspect.getfile(inspect.unwrap(function)))
    except TypeError:  # compiled code has no source
        return []
    if not (file.parent / "__init__.py").exists():
        return [file]
    packages = [file.parent, *(marker.parent for marker in file.parent.glob("*/__init__.py"))]
    return sorted(module for package in packages for module in package.glob("*.py"))


def _add_folder(registry: Registry, folder: Path) -> None:
    try:
        paths = plugin_paths(folder)
    except OSError as error:
        is_unmade_default = folder == user_plugin_folder().absolute() and not folder.exists()
        if not is_unmade_default:
            registry.problems.append(PluginError(f"folder {folder}", f"cannot be read: {error.strerror}"))
        return
    for path in paths:
        registry.add(path.name, str(path), partial(load_within, IMPORT_SECONDS, partial(import_afresh, path)))


def _folder_stamps() -> Stamps:
    stamps: Stamps = {}
    for folder in plugin_folders():
        stamps[str(folder)] = None
        with suppress(OSError):
            for path in plugin_paths(folder):
                stamps |= file_stamps(path.rglob("*.py") if path.is_dir() else [path])
    return stamps
