"""Starting another Python that imports what this one does."""

import os
import sys


def is_bundle() -> bool:
    """A bundle has no Python to start, so it starts itself with a flag."""
    return getattr(sys, "frozen", False)


def python_command(module: str, function: str) -> list[str]:
    """The command that calls a function of ours in a new interpreter, which ignores the current folder."""
    return [sys.executable, "-P", "-c", f"from {module} import {function}; {function}()"]


def child_environment() -> dict[str, str]:
    """The environment in which a new interpreter finds the same modules as this one."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
