"""Install ECG Workbench into the checkout's own environment if need be, then start it with these arguments."""

import os
import subprocess
import sys

from environment import (
    DISPLAY_LIBRARIES,
    OFFSCREEN_LIBRARIES,
    SCRIPTS,
    VENV,
    ensure_environment,
    ensure_system_libraries,
)

_FIRST_WORDS_WITHOUT_WINDOW = {
    "list",
    "info",
    "run",
    "batch",
    "sweep",
    "generate",
    "reproduce",
    "-h",
    "--help",
    "--version",
    "--prepare",
}
_SUFFIXES_DRAWN_BY_QT = (".pdf", ".png")
"""Qt draws a report's pages and a sweep's figure, even with no window."""
_PREPARED_STAMP = VENV / "prepared.txt"


def main(arguments: list[str]) -> int:
    opens_window = not arguments or arguments[0] not in _FIRST_WORDS_WITHOUT_WINDOW
    if opens_window:
        ensure_system_libraries(OFFSCREEN_LIBRARIES | DISPLAY_LIBRARIES)
    elif any(word.lower().endswith(_SUFFIXES_DRAWN_BY_QT) for word in arguments):
        ensure_system_libraries(OFFSCREEN_LIBRARIES)
    ensure_environment()
    # -P keeps the current folder, which may hold anything, off the import path.
    program = [str(SCRIPTS / "python"), "-P", "-m", "workbench"]
    # Whatever is left, or changes later, is compiled in the background by the window.
    if opens_window and not _PREPARED_STAMP.exists() and subprocess.call([*program, "--prepare"]) == 0:
        _PREPARED_STAMP.touch()
    command = [*program, *arguments]
    if os.name == "nt":  # Windows cannot replace a process by another
        return subprocess.call(command)
    os.execv(command[0], command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
