"""Makes the checkout's own Python environment. Uses nothing but the standard library."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("ECG_WORKBENCH_VENV") or ROOT / ".venv")
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")

# A library that Qt loads, with its package for apt-get, dnf and pacman.
OFFSCREEN_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
}
DISPLAY_LIBRARIES = {
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
}
FONTS = ("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu")
INSTALLERS = {
    "apt-get": ["apt-get update", "apt-get install -y --no-install-recommends"],
    "dnf": ["dnf install -y"],
    "pacman": ["pacman -S --needed --noconfirm"],
}


def say(text: str) -> None:
    # Standard output belongs to the product, whose JSON may be piped on.
    print(text, file=sys.stderr, flush=True)


def call(command: list[str], failure: str) -> None:
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
        sys.exit(failure)


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_fonts() -> bool:
    folders = [Path("/usr/share/fonts"), Path("/usr/local/share/fonts"), Path.home() / ".local/share/fonts"]
    return any(any(folder.rglob("*.[ot]t[fc]")) for folder in folders)


def ensure_system_libraries(libraries: dict[str, tuple[str, str, str]]) -> None:
    """On Linux, install what Qt lacks when run as root; otherwise stop with the command that does."""
    if not sys.platform.startswith("linux"):
        return
    missing = {name: packages for name, packages in libraries.items() if not loads(name)}
    installer = next((name for name in INSTALLERS if shutil.which(name)), None)
    if installer is None:
        if missing:
            say(f"Qt may not start without these system libraries: {' '.join(missing)}")
        return
    if not has_fonts():
        missing["a font"] = FONTS
    if not missing:
        return
    column = list(INSTALLERS).index(installer)
    *commands, install = INSTALLERS[installer]
    commands.append(" ".join([install, *dict.fromkeys(packages[column] for packages in missing.values())]))
    if os.geteuid() != 0:
        by_hand = " && ".join(f"sudo {command}" for command in commands)
        sys.exit(f"Qt needs system libraries that are missing. Install them, then run this again:\n\n    {by_hand}\n")
    say(f"Installing system libraries for Qt: {' '.join(missing)}")
    for command in commands[:-1]:
        subprocess.run(command.split(), stdout=sys.stderr, check=False)  # one stale source need not stop the rest
    call(commands[-1].split(), f"This failed: {commands[-1]}")


def ensure_environment(extra: str = "") -> None:
    """Install the checkout, editable, unless that was done already for this pyproject.toml and this place."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"ECG Workbench needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / "installed.txt"
    done = stamp.read_text().splitlines() if stamp.is_file() and shutil.which("python", path=SCRIPTS) else []
    if done[:1] != [wanted]:
        done = []
    if done and (not extra or extra in done):
        return
    say(f"Installing into {VENV}. The first time this takes a few minutes.")
    if not done:
        call(
            [sys.executable, "-m", "venv", str(VENV)],
            "Python could not make an environment. On Debian and Ubuntu: sudo apt-get install python3-venv",
        )
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    call([str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--editable", target], "Installing failed.")
    stamp.write_text("\n".join([*(done or [wanted]), extra]))
