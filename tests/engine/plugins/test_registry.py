import os
import sys

import pytest

import workbench
from tests.support import ecg
from workbench.engine.plugins import registry as discovery
from workbench.engine.plugins.registry import built_in, discover
from workbench.model.errors import PluginError

PLAIN = "from workbench import algorithm\n@algorithm('Plain')\ndef {name}(signal):\n    return signal\n"


def test_plugins_come_from_the_users_folder_listed_folders_and_entry_points(home, tmp_path, monkeypatch):
    for folder, file, name in [
        (home / "plugins", "one.py", "in_home"),
        (tmp_path / "a", "one.py", "in_first"),
        (tmp_path / "b" / "package", "inner.py", "in_package"),
        (tmp_path / "site", "outside_module.py", "installed"),
    ]:
        folder.mkdir(parents=True)
        (folder / file).write_text(PLAIN.format(name=name))
    (tmp_path / "b" / "package" / "__init__.py").write_text("from .inner import in_package")
    (metadata := tmp_path / "site" / "outside-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[ecg_workbench.plugins]\nmine = outside_module:installed\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("ECG_WORKBENCH_PLUGINS", os.pathsep.join([str(tmp_path / "a"), "", str(tmp_path / "b")]))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beside.py").write_text(PLAIN.format(name="in_the_current_folder"))

    registry = discover()
    del sys.modules["outside_module"]
    assert registry.problems == []
    assert registry.algorithms.keys() - built_in().algorithms.keys() == {
        "in_home",
        "in_first",
        "in_package",
        "installed",
    }


@pytest.mark.parametrize(
    ("source", "cause", "detail"),
    [
        ("import no_such_module", "ModuleNotFoundError", "bad.py"),
        ("def (", "SyntaxError", "bad.py"),
        ("sys.exit(4)", "sys.exit(4)", "bad.py"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt", "bad.py"),
        ("x = 1", "no function marked", "bad.py"),
        ("@algorithm('Mine')\ndef fourier(signal): ...", "duplicate id", "built in"),
        ("@algorithm('Mine')\ndef mine(signal, width): ...", "needs a default", "width"),
        ("time.sleep(1.5)", "still importing", "bad.py"),
    ],
)
def test_plugin_that_cannot_load_is_reported_and_the_rest_work(write_plugin, monkeypatch, source, cause, detail):
    if "sleep" in source:
        monkeypatch.setattr(discovery, "IMPORT_SECONDS", 1.0)
    write_plugin("bad", source)
    write_plugin("good", PLAIN.format(name="good"))
    registry = discover()
    (problem,) = registry.problems
    assert "bad.py" in str(problem) and cause in str(problem) and detail in problem.details
    assert "good" in registry.algorithms and registry.find("fourier").origin == "built in"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return {}[1]", "KeyError"),
        ("sys.exit()", "sys.exit"),
        ("raise GeneratorExit", "GeneratorExit"),
        ("signal.samples[0] = 1", "read-only"),
        ("return None", "NoneType instead of"),
        ("return signal.samples", "ndarray instead of"),
        ("return signal.with_samples([1, 2])", "wrong length"),
        ("return signal.with_samples(signal.samples + np.inf)", "infinite"),
        ("return Result(signal, traces={'a': [1]})", "maps names to Signal"),
        ("return Result(signal, events=[Annotation(10**7)])", "events outside"),
    ],
)
def test_plugin_that_fails_is_named_with_its_place(write_plugin, body, cause):
    write_plugin("faulty", f"@algorithm('Faulty')\ndef faulty(signal):\n    {body}")
    with pytest.raises(PluginError, match=f"plugin faulty .*{cause}") as caught:
        workbench.run("faulty", ecg(1))
    assert "faulty.py" in caught.value.details


def test_plugin_may_use_dataclasses_and_kernels_that_call_each_other(write_plugin):
    write_plugin(
        "compiled",
        """
        from dataclasses import dataclass
        from workbench.dsp import kernel

        @dataclass
        class Settings:
            gain: "float" = 3.0

        @kernel()
        def scaled(value, gain):
            return value * gain

        @kernel("floats, float64")
        def running_total(samples, gain):
            return np.cumsum(np.array([scaled(value, gain) for value in samples]))

        @algorithm("Compiled")
        def compiled(signal):
            return signal.with_samples(running_total(signal.samples, Settings().gain))
        """,
    )
    assert workbench.run("compiled", workbench.Signal([1, 2, 3], 1)).output.samples.tolist() == [3, 9, 18]


def test_the_first_results_plugins_can_be_had_without_the_others():
    from workbench.engine.plugins.registry import built_in, built_in_named

    assert built_in_named({"fourier"}).algorithms == {"fourier": built_in().algorithms["fourier"]}
    assert [built_in_named(ids) for ids in (set(), {"fourier", "aztec"}, {"direct"})] == [None] * 3
