import configparser
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import pytest

from tests.support import ROOT
from workbench.engine.plugins.registry import built_in
from workbench.storage.examples import examples


def test_wheel_works_outside_the_checkout(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests", "docs")
    shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--wheel-dir", tmp_path, tmp_path / "source"], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = set(wheel.namelist())
    assert all(name.startswith(("workbench/", "workbench_", "ecg_workbench-")) for name in names)
    resources = [file for file in (tmp_path / "source" / "resources").rglob("*") if file.is_file()]
    assert {f"workbench_{file.relative_to(tmp_path / 'source').as_posix()}" for file in resources} <= names

    script = (
        "import json; from workbench.engine.plugins import registry; from workbench.storage import examples;"
        "found = registry.discover().algorithms;"
        "print(json.dumps([list(found), len(examples.examples()), found['fourier'].function.__code__.co_filename]))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    plugins, example_count, file = json.loads(printed)
    assert (plugins, example_count) == (list(built_in().algorithms), len(examples()))
    assert file.startswith(str(tmp_path / "site"))


@pytest.fixture
def environment(monkeypatch):
    """The set-up script on a Debian that lacks libEGL, with its commands noted and not run."""
    spec = importlib.util.spec_from_file_location("environment", ROOT / "packaging" / "environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ran = []
    module.can_load = lambda name: name != "libEGL.so.1"
    module.has_fonts = lambda: True
    monkeypatch.setattr(shutil, "which", lambda name: name == "apt-get")
    done = subprocess.CompletedProcess([], 0)
    monkeypatch.setattr(subprocess, "run", lambda words, **_: module.ran.append(" ".join(words)) or done)
    return module


@pytest.mark.skipif(sys.platform != "linux", reason="system libraries are installed only on Linux")
def test_missing_library_is_installed_by_root_and_spelled_out_for_others(environment, monkeypatch):
    install = "apt-get install -y --no-install-recommends libegl1"
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(SystemExit, match=f"sudo apt-get update && sudo {install}\n"):
        environment.ensure_system_libraries(environment.OFFSCREEN_LIBRARIES)
    assert environment.ran == []
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    environment.ensure_system_libraries(environment.OFFSCREEN_LIBRARIES)
    assert environment.ran == ["apt-get update", install]


def test_the_checkout_is_installed_again_only_for_a_new_extra_or_a_new_pyproject(environment, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name, path: name)
    environment.ROOT = tmp_path
    environment.INSTALL_STAMP = tmp_path / "installed.txt"

    def modules_run(extra):
        environment.ran.clear()
        environment.ensure_environment(extra)
        return [command.partition(" -m ")[2].split()[0] for command in environment.ran]

    (tmp_path / "pyproject.toml").write_text("first")
    assert [modules_run(extra) for extra in ("", "", "dev", "dev", "")] == [["venv", "pip"], [], ["pip"], [], []]
    (tmp_path / "pyproject.toml").write_text("second")
    assert [modules_run(extra) for extra in ("", "dev")] == [["venv", "pip"], ["pip"]]


@pytest.mark.skipif(sys.platform != "linux", reason="a desktop entry is for Linux")
def test_the_desktop_entry_starts_the_given_program_for_our_kinds_of_file(tmp_path):
    program = tmp_path / "my 100% $tools" / "ecg-workbench"
    program.parent.mkdir()
    program.touch(0o755)
    environment = os.environ | {"XDG_DATA_HOME": str(tmp_path)}
    subprocess.run([sys.executable, ROOT / "packaging" / "desktop.py", program], env=environment, check=True)
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(tmp_path / "applications" / "ecg-workbench.desktop")
    entry = parser["Desktop Entry"]
    kinds = ElementTree.parse(tmp_path / "mime" / "packages" / "ecg-workbench.xml")
    assert entry["Exec"] == rf'"{tmp_path}/my 100%% \\$tools/ecg-workbench" %f'
    assert entry["MimeType"] == "".join(f"{kind.get('type')};" for kind in kinds.getroot())
    assert (tmp_path / "icons" / "hicolor" / "scalable" / "apps" / f"{entry['Icon']}.svg").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="a desktop entry is for Linux")
def test_the_program_of_a_desktop_entry_is_prepared(tmp_path):
    program = tmp_path / "ecg-workbench"
    program.write_text('#!/bin/sh\necho "called with $*"\n')
    program.chmod(0o755)
    environment = os.environ | {"XDG_DATA_HOME": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, ROOT / "packaging" / "desktop.py", program], env=environment)
    assert printed.splitlines()[-1] == b"called with --prepare"
