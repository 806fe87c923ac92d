"""Build dist/ecg-workbench, a folder that runs with no Python installed."""

import os
import shutil
import tempfile

from environment import (
    DISPLAY_LIBRARIES,
    OFFSCREEN_LIBRARIES,
    ROOT,
    SCRIPTS,
    ensure_environment,
    ensure_system_libraries,
    print_status,
    run_or_exit,
)

_RUN_MODULE = [str(SCRIPTS / "python"), "-P", "-m"]


def main() -> None:
    ensure_system_libraries(OFFSCREEN_LIBRARIES | DISPLAY_LIBRARIES)
    ensure_environment("bundle")
    with tempfile.TemporaryDirectory() as scratch:
        _install_plain_copy(f"{scratch}/site")
        _run_pyinstaller(f"{scratch}/work")
    print_status(f"Built {ROOT / 'dist' / 'ecg-workbench'}")


def _install_plain_copy(folder: str) -> None:
    """Put a copy of the project where PyInstaller finds it first.

    It cannot follow an editable install to the folders that go by other names.
    """
    # setuptools would add the modules that an earlier build left there, even those since removed.
    shutil.rmtree(ROOT / "build" / "lib", ignore_errors=True)
    pip_install = [*_RUN_MODULE, "pip", "install", "--quiet", "--no-deps"]
    run_or_exit([*pip_install, "--target", folder, str(ROOT)], "Building failed.")
    os.environ["PYTHONPATH"] = folder


def _run_pyinstaller(work_folder: str) -> None:
    pyinstaller = [*_RUN_MODULE, "PyInstaller", "--noconfirm", "--log-level=WARN"]
    folders = ["--workpath", work_folder, "--distpath", str(ROOT / "dist")]
    recipe = str(ROOT / "packaging" / "ecg-workbench.spec")
    run_or_exit([*pyinstaller, *folders, recipe], "Bundling failed.")


if __name__ == "__main__":
    main()
