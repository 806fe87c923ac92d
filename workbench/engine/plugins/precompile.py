"""Filling numba's cache from other processes. The compiler takes 200 MB for good, and holds the GIL as it works."""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

from workbench.dsp.kernels import compile_module, unready_kernels
from workbench.dsp.parallel import core_count
from workbench.engine.plugins.registry import built_in
from workbench.engine.processes import child_environment, is_bundle, python_command
from workbench.formats.common.source_files import file_stamps
from workbench.model.progress import Progress
from workbench.storage.paths import user_folder

COMPILE_FLAG = "--compile-kernels"
"""What a bundle starts itself with, since it has no Python to start."""

_PACKAGES = ("workbench", "workbench_plugins")
_FOLDER_VARIABLE = "ECG_WORKBENCH_COMPILING"
_STAMP_NAME = "prepared.txt"
_MOST_PROCESSES = 4  # each takes about 400 MB
_POLL_SECONDS = 0.05


def precompile(progress: Progress, spare_cores: int = 0) -> None:
    """Compile the built-in kernels that are not in the cache. If there are none, ``progress`` is never called.

    Whatever fails here is compiled when it is needed.
    """
    built_in()
    kernel_counts = Counter(unready_kernels(_PACKAGES))
    if not kernel_counts:
        return
    process_count = max(min(core_count() - spare_cores, _MOST_PROCESSES, len(kernel_counts)), 1)
    with suppress(OSError), ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        processes = []
        for _ in range(process_count):
            processes.append(stack.enter_context(_start_compiler(folder)))
            stack.callback(processes[-1].kill)
        while any(process.poll() is None for process in processes):
            compiled = sum(kernel_counts[marker.stem] for marker in folder.glob("*.done"))
            progress(compiled / kernel_counts.total())
            time.sleep(_POLL_SECONDS)
    progress(1.0)


def _start_compiler(folder: Path) -> "subprocess.Popen[bytes]":
    command = [sys.executable, COMPILE_FLAG] if is_bundle() else python_command(__name__, "compile_unclaimed")
    environment = child_environment() | {_FOLDER_VARIABLE: str(folder)}
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment)


def compile_unclaimed() -> None:
    """Be one of the processes. They share the packages out, and say which are done, by files in a folder."""
    folder = Path(os.environ[_FOLDER_VARIABLE])
    built_in()
    # A package's kernels call each other, so two processes in one package would both compile the shared ones.
    modules_of_package = defaultdict(list)
    for module in sorted(unready_kernels(_PACKAGES)):
        modules_of_package[".".join(module.split(".")[:2])].append(module)
    for package, modules in sorted(modules_of_package.items(), key=lambda item: -len(item[1])):
        try:
            (folder / f"{package}.claimed").touch(exist_ok=False)
        except FileExistsError:
            continue
        for module in dict.fromkeys(modules):
            compile_module(module)
            (folder / f"{module}.done").touch()


def prepare_with_progress() -> None:
    """Compile on every core, for an installer, and say on standard error how far that is."""
    shown_percent = None

    def show_progress(done: float) -> None:
        nonlocal shown_percent
        if round(100 * done) != shown_percent:
            shown_percent = round(100 * done)
            print(f"\rPreparing the algorithms, once: {shown_percent} %", end="", file=sys.stderr, flush=True)

    precompile(show_progress)
    if shown_percent is not None:
        print(file=sys.stderr)
    if is_bundle():
        note_bundle_prepared()


def is_bundle_prepared() -> bool:
    """Go by a note in the user's folder, since asking numba what is compiled would slow every start by a second."""
    with suppress(OSError):
        return (user_folder() / _STAMP_NAME).read_bytes() == _program_stamp()
    return False


def note_bundle_prepared() -> None:
    with suppress(OSError):
        user_folder().mkdir(parents=True, exist_ok=True)
        (user_folder() / _STAMP_NAME).write_bytes(_program_stamp())


def _program_stamp() -> bytes:
    return ascii(file_stamps([Path(sys.executable)])).encode()
