"""Makes the checkout's own Python environment, and installs the system libraries that Qt needs.

It runs before anything is installed, so it uses nothing but the standard library.
"""

import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("ECG_WORKBENCH_VENV") or ROOT / ".venv")
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
INSTALL_STAMP = VENV / "installed.txt"
"""Holds the checkout's fingerprint on its first line, and on each further line an extra that is installed."""


class Packages(NamedTuple):
    """What one system package is called by each installer."""

    apt: str
    dnf: str
    pacman: str


class Installer(NamedTuple):
    """A system's package manager. ``name`` is its field of Packages."""

    name: str
    program: str
    install_command: str
    refresh_command: str = ""


# The libraries that Qt loads even with no display, and those that it needs besides to show a window.
OFFSCREEN_LIBRARIES = {
    "libEGL.so.1": Packages("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": Packages("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": Packages("libglib2.0-0", "glib2", "glib2"),
    "libfontconfig.so.1": Packages("libfontconfig1", "fontconfig", "fontconfig"),
    "libdbus-1.so.3": Packages("libdbus-1-3", "dbus-libs", "dbus"),
    "libxkbcommon.so.0": Packages("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
}
DISPLAY_LIBRARIES = {
    "libxkbcommon-x11.so.0": Packages("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libX11-xcb.so.1": Packages("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxcb-cursor.so.0": Packages("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": Packages("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": Packages("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": Packages("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": Packages("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-randr.so.0": Packages("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-shape.so.0": Packages("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": Packages("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": Packages("libxcb-xfixes0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": Packages("libxcb-xkb1", "libxcb", "libxcb"),
}
FONTS = Packages("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu")
INSTALLERS = (
    Installer("apt", "apt-get", "apt-get install -y --no-install-recommends", refresh_command="apt-get update"),
    Installer("dnf", "dnf", "dnf install -y"),
    Installer("pacman", "pacman", "pacman -S --needed --noconfirm"),
)


def print_status(text: str) -> None:
    # Standard output belongs to the product, whose JSON may be piped on.
    print(text, file=sys.stderr, flush=True)


def run_or_exit(command: list[str], failure: str) -> None:
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
        sys.exit(failure)


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_fonts() -> bool:
    folders = [Path("/usr/share/fonts"), Path("/usr/local/share/fonts"), Path.home() / ".local/share/fonts"]
    font_files = "*.[ot]t[fc]"  # OpenType and TrueType fonts, and their collections
    return any(any(folder.rglob(font_files)) for folder in folders)


def ensure_system_libraries(libraries: dict[str, Packages]) -> None:
    """On Linux, install what Qt lacks when run as root; otherwise stop with the command that does."""
    if not sys.platform.startswith("linux"):
        return
    missing = {name: packages for name, packages in libraries.items() if not can_load(name)}
    installer = next((installer for installer in INSTALLERS if shutil.which(installer.program)), None)
    if installer is None:
        if missing:
            print_status(f"Qt may not start without these system libraries: {' '.join(missing)}")
        return
    if not has_fonts():
        missing["a font"] = FONTS
    if missing:
        _install_system_packages(installer, missing)


def _install_system_packages(installer: Installer, missing: dict[str, Packages]) -> None:
    package_names = dict.fromkeys(getattr(packages, installer.name) for packages in missing.values())
    install_command = " ".join([installer.install_command, *package_names])
    if os.geteuid() != 0:
        by_hand = " && ".join(f"sudo {command}" for command in (installer.refresh_command, install_command) if command)
        sys.exit(f"Qt needs system libraries that are missing. Install them, then run this again:\n\n    {by_hand}\n")
    print_status(f"Installing system libraries for Qt: {' '.join(missing)}")
    if installer.refresh_command:
        # One stale source need not stop the rest.
        subprocess.run(installer.refresh_command.split(), stdout=sys.stderr, check=False)
    run_or_exit(install_command.split(), f"This failed: {install_command}")


def ensure_environment(extra: str = "", start_compiling: Callable[[], None] | None = None) -> None:
    """Install the checkout, editable, unless that was done already for this pyproject.toml and this place.

    In a new environment ``start_compiling`` is called as soon as the kernels can be compiled, since pip uses one core.
    """
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"ECG Workbench needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp_lines = _read_install_stamp()
    is_current = stamp_lines[:1] == [fingerprint]
    installed_extras = stamp_lines[1:] if is_current else []
    if is_current and (not extra or extra in installed_extras):
        return

    print_status(f"Installing into {VENV}. The first time this takes a few minutes.")
    if not is_current:
        run_or_exit(
            [sys.executable, "-m", "venv", str(VENV)],
            "Python could not make an environment. On Debian and Ubuntu: sudo apt-get install python3-venv",
        )
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    pip_install = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet"]
    if start_compiling and not is_current:
        run_or_exit([*pip_install, "numba", "scipy"], "Installing failed.")
        run_or_exit([*pip_install, "--no-deps", "--editable", str(ROOT)], "Installing failed.")
        start_compiling()
    run_or_exit([*pip_install, "--editable", target], "Installing failed.")
    INSTALL_STAMP.write_text("\n".join([fingerprint, *installed_extras, extra]))


def oldest_versions() -> list[str]:
    """Pin each dependency that has a floor to exactly that version."""
    import tomllib  # only after the version of Python has been checked

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = (re.match(r"([\w.-]+)>=([\w.]+)", requirement) for requirement in project["dependencies"])
    return [f"{floor[1]}=={floor[2]}" for floor in floors if floor]


def make_oldest_environment(folder: Path) -> Path:
    """Install the checkout with the oldest versions that it allows, and return the folder of its programs."""
    scripts = folder / SCRIPTS.name
    print_status(f"Installing {' '.join(oldest_versions())}")
    run_or_exit([sys.executable, "-m", "venv", str(folder)], "Python could not make an environment.")
    pip_install = [str(scripts / "python"), "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[dev]"]
    run_or_exit([*pip_install, *oldest_versions()], "The oldest versions could not be installed together.")
    return scripts


def _read_install_stamp() -> list[str]:
    """Return the stamp's lines, or none if the environment has no stamp or has lost its Python."""
    if INSTALL_STAMP.is_file() and shutil.which("python", path=SCRIPTS):
        return INSTALL_STAMP.read_text().splitlines()
    return []
