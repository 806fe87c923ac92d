import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import textwrap

import pytest
from hypothesis import settings

from tests.support import DATA

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keeps every test away from the user's own settings and plugins."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("ECG_WORKBENCH_HOME", str(folder))
    monkeypatch.delenv("ECG_WORKBENCH_PLUGINS", raising=False)
    return folder


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not (DATA / "mitdb" / "100.hea").is_file():
        pytest.skip(f"needs the reference recordings in {DATA}; set ECG_WORKBENCH_DATA to their folder")
    return DATA


@pytest.fixture
def write_plugin(home):
    """Drops a file into the user's plugin folder, with the usual imports."""

    def write(name, source):
        (home / "plugins").mkdir(exist_ok=True)
        imports = "import sys, time\nfrom typing import *\nimport numpy as np\nfrom workbench import *\n"
        (home / "plugins" / f"{name}.py").write_text(imports + textwrap.dedent(source), encoding="utf-8")

    return write
