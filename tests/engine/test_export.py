import csv
import errno
import os
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from tests.support import ecg, write_study
from workbench import Annotation, Signal, WorkbenchError, no_progress, open_record, write_annotations
from workbench.engine.analysis import Analysis
from workbench.engine.export import export
from workbench.formats import writers
from workbench.formats.common.memory_record import MemoryRecord
from workbench.formats.csv.table_writer import write_csv
from workbench.model.progress import Cancelled
from workbench.model.steps import Step


def write_wfdb(path, signals, comments, progress):
    writers.WRITERS[".hea"].write(path, MemoryRecord("made", signals, comments=comments), 0, progress)


WRITERS = {
    "out.csv": lambda path, size, progress=no_progress: write_csv(path, {"a": np.arange(float(size))}, progress),
    "out.hea": lambda path, size, progress=no_progress: write_wfdb(path, [Signal(range(size), 9)], [], progress),
    "out.rev": lambda path, size: write_annotations(path, [Annotation(size)]),
}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("export")


@given(st.lists(st.floats(), min_size=1, max_size=20), st.sampled_from([1, 61]))
def test_csv_reads_back_exactly(scratch, values, repeats):
    column = np.tile(values, repeats)
    write_csv(scratch / "a.csv", {"a": column, "b": column[::-1]}, no_progress)
    assert_array_equal(np.loadtxt(scratch / "a.csv", delimiter=",", skiprows=1, ndmin=2).T, [column, column[::-1]])


def test_csv_headings_stay_text_and_gaps_are_nan(tmp_path):
    names = ['µ, "nan"', "two\nlines", "=1+1"]
    write_csv(tmp_path / "a.csv", dict.fromkeys(names, np.array([np.nan])), no_progress)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [[*names[:2], "'=1+1"], ["NaN"] * 3]


@given(
    st.lists(st.floats(-1e9, 1e9) | st.floats(-1e-300, 1e-300) | st.just(np.nan), min_size=1, max_size=20),
    st.sampled_from([0, 1e4]),
)
def test_wfdb_reads_an_export_to_half_a_step(scratch, values, shift):
    samples = np.array(values) + shift
    write_wfdb(scratch / "a.hea", [Signal(samples, 360)], [], no_progress)
    present = np.nan_to_num(samples, nan=next((value for value in samples if not np.isnan(value)), 0))
    limit = max(np.ptp(present) / 130_000, np.abs(present).max() / 2e9, 1e-30)
    assert_allclose(wfdb.rdrecord(str(scratch / "a")).p_signal[:, 0], samples, rtol=0, atol=limit)
    assert_allclose(open_record(scratch / "a").signal().samples, samples, rtol=0, atol=limit)


def test_wfdb_export_keeps_names_units_rate_and_checksums(tmp_path):
    samples = ecg(2).samples
    signals = [
        Signal(samples, 249.89, name="out put"),
        Signal(samples * np.nan, 249.89, name="gap", unit="µV²"),
        Signal(samples * 0, 249.89, name="gap", unit="a.u."),
    ]
    write_wfdb(tmp_path / "new" / "a.hea", signals, ["two\nlines"], no_progress)
    back = wfdb.rdrecord(str(tmp_path / "new" / "a"), physical=False)
    assert (back.fs, back.sig_name, back.units) == (249.89, ["out put", "gap", "gap"], ["mV", "uV^2", "NU"])
    assert back.comments[-1] == "two lines"
    assert back.init_value == back.d_signal[0].tolist()
    assert [checksum % 65536 for checksum in back.checksum] == back.calc_checksum()
    assert_allclose(back.dac().T, [signal.samples for signal in signals], atol=2e-5)


@pytest.mark.parametrize(
    ("name", "samples", "cause"),
    [
        ("my out.hea", [1], "only A-Z"),
        ("é.hea", [1], "only A-Z"),
        ("a.hea", [], "empty"),
        ("a.hea", [np.inf], "infinite"),
    ],
)
def test_what_wfdb_cannot_hold_is_refused(tmp_path, name, samples, cause):
    with pytest.raises(WorkbenchError, match=cause):
        write_wfdb(tmp_path / name, [Signal(samples, 360)], [], no_progress)
    assert contents(tmp_path) == {}


def test_both_formats_hold_a_run_with_its_gaps(tmp_path):
    samples = ecg(4).samples.copy()
    samples[500:520] = np.nan
    wfdb.wrsamp("r", 360, ["mV"], ["II"], samples[:, None], fmt=["16"], write_dir=str(tmp_path))
    record = open_record(tmp_path / "r")
    analysis = Analysis(record, 0, (Step("fourier", {"norm": 2}),), 1, 3)
    outcome = analysis.outcome()
    export(tmp_path / "out.csv", [analysis])
    export(tmp_path / "out.hea", [analysis])

    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert table.dtype.names[:3] == ("time_s", "input", "output") and "fast" in table.dtype.names
    assert_allclose(table["time_s"], np.arange(360, 1080) / 360, rtol=0, atol=1e-9)
    assert_array_equal(table["input"], wfdb.rdrecord(str(tmp_path / "r")).p_signal[360:1080, 0])
    assert_array_equal(table["output"], outcome.result.output.samples)
    assert np.flatnonzero(np.isnan(table["output"])).tolist() == list(range(140, 160))
    back = wfdb.rdrecord(str(tmp_path / "out"))
    assert back.sig_name == ["output", "input", *table.dtype.names[3:]]
    assert_allclose(back.p_signal.T, [table[name] for name in back.sig_name], rtol=0, atol=2e-5)


@pytest.mark.parametrize("name", ["r.hea", "r.HEA"])
@pytest.mark.parametrize("exported", [False, True])
def test_the_source_is_never_overwritten(tmp_path, source, name, exported):
    if exported:
        for file in tmp_path.iterdir():
            file.unlink()
        WRITERS["out.hea"](source.with_suffix(".hea"), 200)
    record, before = open_record(source), contents(tmp_path)
    with pytest.raises(WorkbenchError, match=r"never overwritten|small letters"):
        export(tmp_path / name, [Analysis(record, 0, (Step("add_noise"),), 0, 1)])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("existing", ["out.hea", "out.dat"])
def test_nor_is_any_other_record(tmp_path, existing):
    (tmp_path / existing).write_bytes(b"precious")
    with pytest.raises(WorkbenchError, match="not exported from here"):
        WRITERS["out.hea"](tmp_path / "out.hea", 5)
    assert contents(tmp_path) == {existing: b"precious"}


@pytest.mark.parametrize("name", WRITERS)
def test_writing_again_replaces_and_leaves_nothing_else(tmp_path, name):
    WRITERS[name](tmp_path / "twice" / name, 5)
    WRITERS[name](tmp_path / "twice" / name, 9)
    WRITERS[name](tmp_path / "once" / name, 9)
    assert contents(tmp_path / "twice") == contents(tmp_path / "once")


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("first_time", [True, False])
@pytest.mark.parametrize("failing", ["flush", "last rename"])
def test_a_failed_write_leaves_the_folder_as_it_was(tmp_path, monkeypatch, name, first_time, failing):
    if not first_time:
        WRITERS[name](tmp_path / name, 5)
    before, replace = contents(tmp_path), Path.replace

    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    if failing == "flush":
        monkeypatch.setattr(os, "fsync", fail)
    else:
        monkeypatch.setattr(Path, "replace", lambda old, new: fail() if new.name == name else replace(old, new))
    with pytest.raises(WorkbenchError, match=f"cannot write .*{name}: No space left"):
        WRITERS[name](tmp_path / name, 9)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["out.csv", "out.hea"])
def test_so_does_a_cancelled_one(tmp_path, name):
    def cancel_late(done):
        if done > 0.5:
            raise Cancelled

    WRITERS[name](tmp_path / name, 5)
    before = contents(tmp_path)
    with pytest.raises(Cancelled):
        WRITERS[name](tmp_path / name, 2000, cancel_late)
    assert contents(tmp_path) == before


def test_a_folder_in_the_way_is_named(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(WorkbenchError, match="it is a folder"):
        WRITERS["out.csv"](tmp_path / "out.csv", 5)


def read_back(path):
    """Signals by name, marks as (sample, text), and provenance, through the format's own library."""
    if path.suffix == ".hea":
        stem = str(path.with_suffix(""))
        read, marks = wfdb.rdrecord(stem), wfdb.rdann(stem, "atr")
        return dict(zip(read.sig_name, read.p_signal.T, strict=True)), marks.sample, " ".join(read.comments)
    if path.suffix == ".edf":
        read = edfio.read_edf(path)
        marks = [round(each.onset * 360) for each in read.annotations if each.text in ("N", "V")]
        return (
            {each.label: each.data for each in read.signals},
            sorted(set(marks)),
            " ".join(each.text for each in read.annotations),
        )
    read = loadmat(path, squeeze_me=True) if path.suffix == ".mat" else dict(np.load(path))
    marks = read["annotation_sample"][np.char.strip(read["annotation_set"].astype(str)) == "atr"]
    return {name.replace("_", " "): values for name, values in read.items()}, marks, " ".join(read["comments"])


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".mat", ".npz"])
def test_all_leads_go_out_with_their_marks_and_provenance(tmp_path, suffix):
    record = open_record(write_study(tmp_path / "study"))
    analyses = [Analysis(record, lead, (Step("butterworth", {"cutoff": 30}),), 2, 6) for lead in (0, 1)]
    export(tmp_path / f"out{suffix}", analyses)
    signals, marks, provenance = read_back(tmp_path / f"out{suffix}")
    for lead, analysis in zip(("I", "V1"), analyses, strict=True):
        assert_allclose(signals[f"{lead} output"], analysis.outcome().result.output.samples, rtol=0, atol=3e-5)
    assert list(marks) == list(range(0, 1440, 288)) and "cutoff=30" in provenance
    assert_allclose(open_record(tmp_path / f"out{suffix}").signal().samples, signals["I output"], rtol=0, atol=1e-9)
