"""The manual's examples run as they are printed, and its links lead somewhere."""

import re
import shlex

import numpy as np
import pytest

import workbench
from tests.support import ROOT, ecg
from workbench.cli import main
from workbench.engine import chunks
from workbench.engine.plugins.registry import built_in
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.steps import Step

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_ten_line_plugin_works_from_the_users_folder(home):
    source = blocks(ROOT / "docs" / "plugins.md", "python")[0]
    assert len(source.splitlines()) <= 10
    (home / "plugins").mkdir()
    (home / "plugins" / "moving_median.py").write_text(source, encoding="utf-8")
    spiky = workbench.Signal([0, 0, 9, 0, 0, 1, 1, 1], fs=50)
    np.testing.assert_array_equal(workbench.run("moving_median", spiky, width=60).output.samples, [0] * 5 + [1] * 3)


def test_ten_line_reader_works_from_the_users_folder(home, tmp_path):
    source = blocks(ROOT / "docs" / "advanced-plugins.md", "python")[0]
    assert len(source.splitlines()) <= 10
    (home / "plugins").mkdir()
    (home / "plugins" / "bench.py").write_text(source, encoding="utf-8")
    np.array([[100, -500], [200, 1500]], "<i2").tofile(tmp_path / "first.bench")
    signal = workbench.open_record(tmp_path / "first.bench").signal("II")
    assert (signal.fs, signal.unit, signal.samples.tolist()) == (500, "mV", [-0.5, 1.5])


def test_the_guides_plugin_smooths_only_quiet_samples_and_its_command_runs(home, tmp_path, monkeypatch):
    guide = ROOT / "docs" / "guide-plugin.md"
    (home / "plugins").mkdir()
    (home / "plugins" / "noise_gate.py").write_text(blocks(guide, "python")[0], encoding="utf-8")
    signal = workbench.Signal([0, 0, 0.03, 0, 0, 0, 3, 0, 0], fs=100)
    result = workbench.run("noise_gate", signal, width=30)
    np.testing.assert_allclose(result.output.samples, [0, 0.01, 0.01, 0.01, 0, 0, 3, 0, 0], atol=1e-12)
    assert result.metrics["smoothed_samples"] == 6

    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(blocks(guide, "console")[0])[1:]) == 0
    assert (tmp_path / "gated.csv").stat().st_size


def install_example(home, plugin):
    examples = blocks(ROOT / "docs" / "advanced-plugins.md", "python")
    (source,) = [example for example in examples if f"def {plugin}(" in example]
    (home / "plugins").mkdir()
    (home / "plugins" / f"{plugin}.py").write_text(source, encoding="utf-8")


def in_pieces(plugin, samples, monkeypatch, each=None):
    monkeypatch.setattr(chunks, "PIECE_SAMPLES", 20 * 360)
    record = MemoryRecord("made", [workbench.Signal(samples, 360)])
    return chunks.summarise(record, 0, (Step(plugin),), each=each)


def test_the_plugin_that_takes_leads_adds_one(home):
    install_example(home, "rms_lead")
    leads = workbench.Leads(
        [workbench.Signal([1, 3, 0], 50, name="I"), workbench.Signal([7, -3, np.nan], 50, name="II")]
    )
    outputs = workbench.run("rms_lead", leads).outputs
    assert outputs.names == ("I", "II", "RMS")
    np.testing.assert_array_equal(outputs["RMS"].samples, [5, 3, np.nan])


def test_the_ratio_is_pooled_over_pieces(home, monkeypatch):
    install_example(home, "tall_beats")
    samples = np.r_[ecg(20, rr=0.5).samples, 0.7 * ecg(20, rr=2).samples]
    metrics = in_pieces("tall_beats", samples, monkeypatch).metrics
    assert (metrics["tall"], metrics["tall_share"]) == (40, 80)


def test_the_first_pass_gives_every_piece_one_scale(home, monkeypatch):
    install_example(home, "normalise")
    samples = np.linspace(0, -4, 60 * 360)
    outputs = []
    in_pieces("normalise", samples, monkeypatch, lambda outcome: outputs.append(outcome.result.output.samples))
    assert len(outputs) == 3
    np.testing.assert_array_equal(np.concatenate(outputs), samples / 4)


def test_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs" / "command-line.md", "python")[0], {})
    assert (tmp_path / "demo.qrs").stat().st_size


def test_run_commands_succeed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        re.sub(r"mitdb(/100)?", "synthetic:demo", line)
        for line in lines
        if line.startswith(("ecg-workbench run", "ecg-workbench sweep", "ecg-workbench batch"))
    ]
    assert commands and [main(shlex.split(command, comments=True)[1:]) for command in commands] == [0] * len(commands)


def test_every_algorithm_is_listed():
    page = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    assert [name for name in built_in().algorithms if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_recipe_example_runs(tmp_path):
    (tmp_path / "example.ecgrecipe").write_text(blocks(ROOT / "docs" / "stored-work.md", "json")[0], encoding="utf-8")
    result = workbench.run_steps(workbench.open_record("synthetic:demo"), tmp_path / "example.ecgrecipe", stop=10)
    assert result.events and result.metrics["rmse"] > 0
