import importlib
import os
import runpy
import subprocess
import sys
from types import ModuleType

import pytest

from workbench.cli import main
from workbench.dsp import kernels
from workbench.dsp.kernels import unready_kernels
from workbench.engine.plugins import precompile as precompiling
from workbench.model.progress import Cancelled

DOUBLING = """
from workbench.dsp import kernel

@kernel("int64")
def doubled(number):
    return 2 * number
"""


def test_a_kernel_is_ready_once_another_process_has_stored_it_and_until_it_is_edited(tmp_path):
    source = tmp_path / "doubling.py"
    source.write_text(DOUBLING)
    declared = runpy.run_path(str(source), run_name="edited")
    assert "doubled" in declared and unready_kernels(("edited",)) == ["edited"]
    assert not declared["doubled"].looks_cached()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    subprocess.run([sys.executable, "-c", "import doubling; doubling.doubled(1)"], env=environment, check=True)
    assert declared["doubled"].looks_cached() and not unready_kernels(("edited",))
    source.write_text(DOUBLING.replace("2 * number", "number + number"))
    declared = runpy.run_path(str(source), run_name="edited")
    assert unready_kernels(("edited",)) == ["edited"]


def test_a_kernel_that_numba_has_looks_cached_again_though_its_source_is_newer(tmp_path):
    source = tmp_path / "doubling.py"
    source.write_text(DOUBLING)

    def start():
        return runpy.run_path(str(source), run_name=__name__)["doubled"]

    assert start()(1) == 2
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    os.utime(index, (0, 0))
    assert not start().looks_cached()
    assert start().is_ready()
    assert start().looks_cached()


def test_a_kernel_is_compiled_again_when_what_it_takes_from_another_file_changes(tmp_path, monkeypatch):
    (tmp_path / "outer.py").write_text(
        "from inner import OFFSET, doubled, kernel\n@kernel('int64')\ndef outer(x):\n    return doubled(x) + OFFSET\n"
    )

    def answer(offset, factor):
        (tmp_path / "inner.py").write_text(f"OFFSET = {offset}\n{DOUBLING.replace('2 *', f'{factor} *')}")
        kernels._source_digest.cache_clear()
        for name in ("inner", "outer"):
            path = tmp_path / f"{name}.py"
            monkeypatch.setitem(sys.modules, name, ModuleType(name))
            exec(compile(path.read_text(), path, "exec"), vars(sys.modules[name]))
        return sys.modules["outer"].outer(1)

    assert [answer(0, 2), answer(0, 3), answer(10, 3)] == [2, 3, 13]


def test_cancelling_ends_the_compiling_process(monkeypatch):
    started, start = [], subprocess.Popen

    def cancel(done):
        raise Cancelled

    monkeypatch.setattr(precompiling, "unready_kernels", lambda packages: ["workbench.dsp.entropy"])
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **named: started.append(start(*given, **named)) or started[0]
    )
    with pytest.raises(Cancelled):
        precompiling.precompile(cancel)
    assert started[0].returncode not in (None, 0)


def test_processes_share_the_modules_and_an_installer_is_told_how_far_they_are(tmp_path, monkeypatch, capsys):
    names = [f"twice.part_{number}" for number in range(2)]
    (tmp_path / "twice").mkdir()
    for name in names:
        (tmp_path / f"{name.replace('.', '/')}.py").write_text(DOUBLING)
    monkeypatch.syspath_prepend(tmp_path)
    modules = [importlib.import_module(name) for name in names]
    child = f"import {', '.join(names)}, {precompiling.__name__} as p; p._PACKAGES = ('twice',); p.compile_unclaimed()"
    monkeypatch.setattr(precompiling, "python_command", lambda *_: [sys.executable, "-c", child])
    monkeypatch.setattr(precompiling, "_PACKAGES", ("twice",))

    assert main(["--prepare"]) == 0
    shown = capsys.readouterr().err
    assert shown.startswith("\rPreparing the algorithms, once: 0 %") and shown.endswith(": 100 %\n")
    assert not unready_kernels(("twice",))
    assert [module.doubled(2) for module in modules] == [4, 4]
