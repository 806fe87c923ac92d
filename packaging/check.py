"""Install what is needed, then run lint, types, import rules and tests. Needs no display.

With --floors, run only the tests, on the oldest versions that pyproject.toml allows. Other arguments go to pytest.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import (
    OFFSCREEN_LIBRARIES,
    ROOT,
    SCRIPTS,
    ensure_environment,
    ensure_system_libraries,
    make_oldest_environment,
    print_status,
)


def check_floors(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        scripts = make_oldest_environment(Path(folder, "environment"))
        # Another version of numba must not use the checkout's compiled kernels.
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
        pytest = [str(scripts / "pytest"), "--quiet", "--numprocesses=2", *arguments]
        return subprocess.call(pytest, cwd=ROOT, env=environment)


def main(arguments: list[str]) -> int:
    ensure_system_libraries(OFFSCREEN_LIBRARIES)
    if "--floors" in arguments:
        return check_floors([argument for argument in arguments if argument != "--floors"])
    # Many tests start the program, which without bytecode would compile its modules each time.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PIP_COMPILE"] = "0"  # most of what is installed is never imported
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the cores are full already, and its idle threads spin
    # The kernels are compiled beside the install and the other checks, and not by each of pytest's workers.
    compiling: list[subprocess.Popen[bytes]] = []

    def start_compiling() -> None:
        if not compiling:
            compiling.append(subprocess.Popen([str(SCRIPTS / "python"), "-m", "workbench", "--prepare"], cwd=ROOT))

    ensure_environment("dev", start_compiling)
    start_compiling()
    checks = [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "--quiet", "."],
        ["mypy"],
        ["lint-imports"],
        # Three workers fill two cores, since the window's tests often wait.
        ["pytest", "--quiet", "--numprocesses=3", *arguments],
    ]
    without_display = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    failed = []
    for tool, *options in checks:
        if tool == "pytest":
            compiling[0].wait()
        print_status(f"== {' '.join([tool, *options])}")
        status = subprocess.call([str(SCRIPTS / tool), *options], cwd=ROOT, env=without_display)
        if status != 0:
            failed.append(tool)
    if failed:
        print_status(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
