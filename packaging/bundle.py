"""Build dist/ecg-workbench, a folder that runs with no Python installed."""

import os
import tempfile

from environment import (
    DISPLAY_LIBRARIES,
    OFFSCREEN_LIBRARIES,
    ROOT,
    SCRIPTS,
    call,
    ensure_environment,
    ensure_system_libraries,
    say,
)


def main() -> None:
    ensure_system_libraries(OFFSCREEN_LIBRARIES | DISPLAY_LIBRARIES)
    ensure_environment("bundle")
    python = [str(SCRIPTS / "python"), "-P", "-m"]
    with tempfile.TemporaryDirectory() as folder:
        # PyInstaller cannot follow an editable install to the folders that go by other names.
        call(
            [*python, "pip", "install", "--quiet", "--no-deps", "--target", f"{folder}/site", str(ROOT)],
            "Building failed.",
        )
        os.environ["PYTHONPATH"] = f"{folder}/site"
        places = [
            "--workpath",
            f"{folder}/work",
            "--distpath",
            str(ROOT / "dist"),
            str(ROOT / "packaging" / "ecg-workbench.spec"),
        ]
        call([*python, "PyInstaller", "--noconfirm", "--log-level=WARN", *places], "Bundling failed.")
    say(f"Built {ROOT / 'dist' / 'ecg-workbench'}")


if __name__ == "__main__":
    main()
