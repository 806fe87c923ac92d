"""Put ECG Workbench in this user's application menu on Linux, and open its kinds of file with it.

It starts this checkout, or the program given as the argument: a bundle or an installed ``ecg-workbench``.
That program's algorithms are compiled now, so that its first window need not do it.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from environment import ROOT, print_status

_PACKAGING = ROOT / "packaging"
# The tools that make the desktop notice new files, each with the folder that it indexes.
_INDEXERS = {"update-mime-database": "mime", "update-desktop-database": "applications"}


def main(arguments: list[str]) -> None:
    data_home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    command = _start_command(arguments)
    files = {
        "applications/ecg-workbench.desktop": _desktop_entry(command),
        "mime/packages/ecg-workbench.xml": (_PACKAGING / "ecg-workbench.xml").read_bytes(),
        "icons/hicolor/scalable/apps/ecg-workbench.svg": (ROOT / "resources" / "icons" / "app.svg").read_bytes(),
    }
    for name, content in files.items():
        _write_atomically(data_home / name, content)
        print_status(f"Wrote {data_home / name}")
    for tool, folder in _INDEXERS.items():
        if shutil.which(tool):
            subprocess.run([tool, data_home / folder], check=False)
        else:
            print_status(f"{tool} is missing, so files may not open by a double click.")
    # A checkout is prepared by run.py, as it installs.
    if arguments and not _prepare(command):
        print_status("The algorithms could not be prepared now. The first window will do it.")


def _prepare(command: list[str]) -> bool:
    try:
        return subprocess.call([*command, "--prepare"]) == 0
    except OSError:
        return False


def _start_command(arguments: list[str]) -> list[str]:
    if not arguments:
        return [sys.executable, str(_PACKAGING / "run.py")]
    program = shutil.which(arguments[0])
    if not program:
        sys.exit(f"{arguments[0]} is not a program.")
    return [str(Path(program).absolute())]


def _desktop_entry(command: list[str]) -> bytes:
    template = (_PACKAGING / "ecg-workbench.desktop").read_bytes()
    command_line = " ".join(_quote_for_exec(word) for word in command)
    return template.replace(b"Exec=ecg-workbench", os.fsencode(f"Exec={command_line}"))


def _quote_for_exec(word: str) -> str:
    """Quote one argument for the Exec key of a desktop entry."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", word)
    # Backslashes are read twice: once with the file, and once with the command.
    escaped = escaped.replace("\\", "\\\\")
    # A single per cent sign would start a field code, such as %f.
    escaped = escaped.replace("%", "%%")
    return f'"{escaped}"'


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(content)
    draft.replace(path)


if __name__ == "__main__":
    main(sys.argv[1:])
