import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

import workbench
from tests.support import command
from workbench.cli import main

DEMO = "synthetic:demo"


def json_answer(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_list_gives_ids_titles_and_defaults(capsys):
    listed = {each["id"]: each for each in json_answer(capsys, "list")}
    assert {"fourier", "vpw_fri", "aztec", "adaptive_sampling", "poly_smooth", "fft_denoise"} < listed.keys()
    assert listed["vpw_fri"]["title"] == "VPW-FRI"
    assert {each["name"]: each["default"] for each in listed["fourier"]["parameters"]}["cutoff"] == 8
    assert main(["list", "fourier"]) == 0
    assert "Departures" in capsys.readouterr().out


def test_info_describes_a_real_record(capsys, data):
    info = json_answer(capsys, "info", data / "mitdb" / "100.dat")
    assert info["duration"] == pytest.approx(650_000 / 360)
    assert [(each["name"], each["fs"], each["unit"]) for each in info["channels"]] == [
        ("MLII", 360, "mV"),
        ("V5", 360, "mV"),
    ]
    assert "atr" in info["annotators"]


def test_run_equals_the_python_interface_and_its_files_hold_the_samples(capsys, tmp_path):
    expected = workbench.run("fourier", workbench.open_record(DEMO).signal("V1", 61, 65), norm=2, edges="periodic")
    arguments = [
        "run",
        DEMO,
        "--step",
        "fourier:norm=2,edges=periodic",
        "--channel",
        "v1",
        "--start",
        "1:01",
        "--stop",
        65,
    ]
    assert json_answer(capsys, *arguments, "--out", tmp_path / "new" / "out.csv")["metrics"] == expected.metrics
    table = np.genfromtxt(tmp_path / "new" / "out.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "input", "output", "fast")
    np.testing.assert_allclose(table["time_s"], expected.output.times, atol=1e-9)
    np.testing.assert_allclose(table["output"], expected.output.samples, atol=1e-9)

    json_answer(capsys, *arguments, "--out", tmp_path / "out.hea")
    written = wfdb.rdrecord(str(tmp_path / "out"))
    assert (written.sig_name, written.fs) == (["output", "input", "fast"], 360)
    np.testing.assert_allclose(written.p_signal[:, 0], expected.output.samples, atol=1e-4)


def test_perfect_copy_is_valid_json_and_a_plugins_prints_stay_out_of_it(capsys, write_plugin):
    write_plugin(
        "chatty", "print('loading')\n@algorithm('Chatty')\ndef chatty(signal):\n    print('hello')\n    return signal"
    )
    metrics = json_answer(capsys, "run", DEMO, "--step", "chatty")["metrics"]
    assert (metrics["srr_db"], metrics["prd"]) == (None, 0)


@pytest.mark.parametrize(
    "call",
    [
        "run --step count",
        "run --step count --channels all",
        "run --step count --all-leads",
        "sweep --vary count:at=1..2",
    ],
)
def test_no_errors_are_printed_for_a_step_that_passes_the_signal_on(capsys, write_plugin, call):
    write_plugin(
        "count",
        "@algorithm('Count')\ndef count(signal, *, at: float = 1.0):\n    return Result(signal, metrics={'found': at})",
    )
    command, *options = call.split()
    assert main([command, DEMO, "--stop", "2", *options]) == 0
    printed = capsys.readouterr().out
    assert "found" in printed and "passed on unchanged" in printed
    assert not {"inf", "srr_db", "prd", "correlation"} & set(printed.split())


def test_a_compressor_that_loses_nothing_keeps_its_errors(capsys, write_plugin):
    write_plugin("keep", "@algorithm('Keep')\ndef keep(signal):\n    return Result(signal, metrics={'bytes': 9})")
    assert main(["run", DEMO, "--stop", "2", "--step", "keep"]) == 0
    assert {"srr_db", "inf"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["run", DEMO, "--step", "furier"], "did you mean 'fourier'"),
        (["run", DEMO, "--step", "fourier:p=1"], "norm, cutoff"),
        (["run", DEMO, "--step", "fourier:cutoff=181"], "to 180 Hz"),
        (["run", DEMO, "--step", "fourier:8"], "ID:NAME=VALUE"),
        (["run", DEMO, "--step", "fourier", "--channel", "MLII"], "II, V1, V5"),
        (["run", DEMO, "--step", "fourier", "--reference", "7"], "II, V1, V5"),
        (["run", DEMO, "--step", "fourier", "--start", "999"], "below 180 s"),
        (["run", DEMO, "--step", "fourier", "--start", "9", "--stop", "3"], "after start"),
        (["run", DEMO, "--step", "fourier", "--out", "out.xyz"], ".csv"),
        (["info", "no/such"], "no record"),
        (["no/such"], "no record or file"),
    ],
)
def test_bad_input_is_one_line_and_status_1(capsys, arguments, named):
    assert main(arguments) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and len(printed.err.splitlines()) == 1 and named in printed.err


@pytest.mark.parametrize(
    "arguments", [["run", DEMO], ["info"], ["list", "--wrong"], ["run", DEMO, "--step=a", "--stop=x"]]
)
def test_wrong_call_is_status_2(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_export_never_replaces_its_source(capsys, tmp_path):
    assert main(["generate", "gaussian:seconds=4", "--out", str(tmp_path / "one.hea")]) == 0
    (tmp_path / "copy.hea").write_text((tmp_path / "one.hea").read_text().replace("one ", "copy ", 1))
    before = (tmp_path / "one.dat").read_bytes()
    for source in ("one", "copy"):
        assert main(["run", str(tmp_path / source), "--step", "add_noise", "--out", str(tmp_path / "one.hea")]) == 1
        assert "never overwritten" in capsys.readouterr().err
    assert (tmp_path / "one.dat").read_bytes() == before


def test_commands_and_python_interface_load_no_qt():
    script = (
        "import sys; from workbench.cli import main; main(['list']);"
        f"main(['run', '{DEMO}', '--step', 'fourier', '--stop', '2']);"
        "sys.exit(any(name.startswith(('PySide6', 'pyqtgraph')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_window_without_a_display_says_so():
    ended = command()
    assert (ended.returncode, "no display" in ended.stderr) == (1, True)


def test_table_is_written_in_place_of_the_signals(capsys, tmp_path):
    arguments = ["run", DEMO, "--step", "vpw_fri:pulses=3", "--stop", "5", "--out", str(tmp_path / "t.csv"), "--table"]
    assert (main([*arguments, "pulses"]), main([*arguments, "other"])) == (0, 1)
    assert (tmp_path / "t.csv").read_text().startswith("beat,time,width,symmetric,asymmetric\n0,")
    assert "choose from: pulses" in capsys.readouterr().err


def test_list_shows_the_file_readers_in_its_text_only(capsys, write_plugin):
    write_plugin(
        "bench", 'from workbench import reader\n\n@reader("Bench logger", suffixes=(".bench",))\ndef bench(path): ...'
    )
    assert main(["list"]) == 0
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.partition("File readers\n")[2].splitlines()]
    assert "EDF and BDF .edf .bdf built in" in rows
    assert rows[-1].startswith("Bench logger .bench ") and rows[-1].endswith("bench.py")
    assert "bench" not in {each["id"] for each in json_answer(capsys, "list")}
