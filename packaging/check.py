"""Install what is needed, then run lint, types, import rules and tests. Needs no display.

Arguments go to pytest.
"""

import os
import subprocess
import sys

from environment import OFFSCREEN_LIBRARIES, ROOT, SCRIPTS, ensure_environment, ensure_system_libraries, say


def main(arguments: list[str]) -> int:
    ensure_system_libraries(OFFSCREEN_LIBRARIES)
    ensure_environment("dev")
    checks = [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "--quiet", "."],
        ["mypy"],
        ["lint-imports"],
        ["pytest", "--quiet", "--numprocesses=2", *arguments],
    ]
    failed = []
    for tool, *options in checks:
        say(f"== {' '.join([tool, *options])}")
        if subprocess.call(
            [str(SCRIPTS / tool), *options], cwd=ROOT, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        ):
            failed.append(tool)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
