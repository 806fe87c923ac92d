"""What the bundle's entry point sets up, tried without building a bundle."""

import os
import runpy
import sys

import numba
import pytest

from tests.support import ROOT
from workbench.engine.plugins import precompile


@pytest.fixture
def start_bundle(monkeypatch):
    """Run the entry point with these variables set, and return those that it leaves."""
    monkeypatch.setattr(sys, "argv", ["ecg-workbench", precompile.COMPILE_FLAG])
    monkeypatch.setattr(precompile, "compile_unclaimed", lambda: None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def start(**variables):
        with monkeypatch.context() as patch:
            patch.setattr(os, "environ", variables)
            runpy.run_path(ROOT / "packaging" / "bundle_start.py")
        return variables

    return start


def test_an_edited_kernel_is_compiled_again(start_bundle, monkeypatch, tmp_path):
    places = start_bundle().get("NUMBA_CACHE_LOCATOR_CLASSES")
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", places, raising=False)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    if numba.version_info.short < (0, 62):
        pytest.skip("a bundle is built with a newer numba")
    monkeypatch.syspath_prepend(ROOT / "packaging")
    source = tmp_path / "plugin.py"
    answers = []
    for gain in (2, 30):
        source.write_text(f"def amplify(sample):\n    return {gain} * sample\n")
        function = runpy.run_path(str(source), run_name=__name__)["amplify"]
        answers.append(numba.njit(cache=True)(function)(1))
    assert answers == [2, 30]


@pytest.mark.skipif(sys.platform != "linux", reason="the variable is Linux's")
def test_other_programs_do_not_get_the_bundles_libraries(start_bundle):
    assert "LD_LIBRARY_PATH" not in start_bundle(LD_LIBRARY_PATH="/bundle")
    assert start_bundle(LD_LIBRARY_PATH="/bundle:/own", LD_LIBRARY_PATH_ORIG="/own")["LD_LIBRARY_PATH"] == "/own"


def test_other_programs_do_not_get_the_bundles_qt_plugins(start_bundle):
    left = start_bundle(QT_PLUGIN_PATH="/bundle/plugins", QML2_IMPORT_PATH="/bundle/qml", QT_SCALE_FACTOR="2")
    assert [name for name in left if name.startswith("Q")] == ["QT_SCALE_FACTOR"]


def test_bytecode_is_kept_for_the_next_start(start_bundle):
    start_bundle()
    assert not sys.dont_write_bytecode
