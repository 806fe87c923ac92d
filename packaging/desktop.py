"""Put ECG Workbench in this user's application menu on Linux, and open its kinds of file with it.

It starts this checkout, or the program given as the argument: a bundle or an installed ``ecg-workbench``.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from environment import ROOT, say


def quoted(word: str) -> str:
    """As the Exec key wants it, whose backslashes are read twice."""
    return '"' + re.sub(r'(["`$\\])', r"\\\1", word).replace("\\", "\\\\").replace("%", "%%") + '"'


def main(arguments: list[str]) -> None:
    here, share = ROOT / "packaging", Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    command = [sys.executable, str(here / "run.py")]
    if arguments:
        command = [str(Path(shutil.which(arguments[0]) or sys.exit(f"{arguments[0]} is not a program.")).absolute())]
    entry = (here / "ecg-workbench.desktop").read_bytes()
    for name, content in {
        "applications/ecg-workbench.desktop": entry.replace(
            b"Exec=ecg-workbench", os.fsencode(f"Exec={' '.join(map(quoted, command))}")
        ),
        "mime/packages/ecg-workbench.xml": (here / "ecg-workbench.xml").read_bytes(),
        "icons/hicolor/scalable/apps/ecg-workbench.svg": (ROOT / "resources" / "icons" / "app.svg").read_bytes(),
    }.items():
        (share / name).parent.mkdir(parents=True, exist_ok=True)
        draft = share / f"{name}.part"
        draft.write_bytes(content)
        say(f"Wrote {draft.replace(share / name)}")
    for tool, folder in (("update-mime-database", "mime"), ("update-desktop-database", "applications")):
        if shutil.which(tool):
            subprocess.run([tool, share / folder], check=False)
        else:
            say(f"{tool} is missing, so files may not open by a double click.")


if __name__ == "__main__":
    main(sys.argv[1:])
