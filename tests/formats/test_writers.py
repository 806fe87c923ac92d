import csv
import tracemalloc

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from workbench import Annotation, Annotations, Signal, WorkbenchError, no_progress, open_record
from workbench.formats.common import writer as base
from workbench.formats.common.memory_record import MemoryRecord
from workbench.formats.csv.decimals import csv_rows
from workbench.formats.edf.reader import EdfRecord
from workbench.formats.writers import WRITERS
from workbench.model.progress import Cancelled
from workbench.model.record import Channel, Record

WAVE = np.sin(np.arange(1080) / 7) * 1.5
GAPPED = np.where((np.arange(1080) >= 90) & (np.arange(1080) < 450), np.nan, WAVE / 3)
MARKS = [Annotation(5), Annotation(400, "+", "(AFIB"), Annotation(700, '"', "心 é", duration=36)]
AWKWARD = st.lists(st.floats(-1e9, 1e9) | st.floats(-1e-300, 1e-300) | st.just(np.nan), min_size=1, max_size=20)


def record_of(*leads, fs=360, names=("out put", "b"), unit="mV", comments=("Step: é",), **sets):
    signals = [Signal(samples, fs, name=name, unit=unit) for samples, name in zip(leads, names, strict=False)]
    sets = {name: Annotations(marks) for name, marks in sets.items()}
    return MemoryRecord("r", signals, annotations=sets, comments=comments)


def write(path, record, start=0.0, progress=no_progress):
    return " ".join(WRITERS[path.suffix].write(path, record, start, progress))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


class Ramp(Record):
    """Any length, without the memory."""

    def __init__(self, length):
        self.name, self.channels = "ramp", (Channel("a", 360, "mV", length),)

    def _read(self, channels, spans):
        return [np.arange(span.start, span.stop) % 1000.0 for span in spans]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("writers")


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(base, "VALUES_AT_ONCE", 202)


def test_any_float_reads_back_from_its_text():
    tens = np.array([float(f"1e{power}") for power in range(-323, 309)])
    twos = np.ldexp(1.0, np.arange(-1074, 1024))
    edges = [np.nextafter(values, to) for values in (tens, twos) for to in (0, values, np.inf)]
    random = np.random.default_rng(0)
    others = np.frombuffer(random.bytes(400_000)), random.normal(size=50_000), [np.finfo(float).max, np.inf]
    values = np.concatenate([*edges, *others])
    assert_array_equal(list(map(float, csv_rows(values[:, None]).split())), values)


def test_short_numbers_stay_short():
    text = "0.0,-0.0,-0.145,1200.0,0.0001,1.5e-05,0.002777778,863999.997222222,NaN,-inf\n"
    assert csv_rows(np.array([list(map(float, text.split(",")))])).decode() == text


@pytest.mark.usefixtures("short_windows")
def test_csv(tmp_path):
    remarks = write(tmp_path / "a.csv", record_of(WAVE, GAPPED, atr=MARKS), start=10)
    table = pd.read_csv(tmp_path / "a.csv", dtype=str).astype(float)
    assert list(table) == ["time_s", "out put", "b"] and "3 marks" in remarks
    assert_allclose(table["time_s"], 10 + np.arange(1080) / 360, rtol=0, atol=1e-9)
    assert_array_equal(table.to_numpy().T[1:], [WAVE, GAPPED])


def test_csv_headings_stay_text_and_distinct(tmp_path):
    names = ['µ, "nan"', "two\nlines", "=1+1", "time_s"]
    assert not write(tmp_path / "a.csv", record_of(*[[np.nan]] * 4, names=names))
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [["time_s", *names[:2], "'=1+1", "time_s_2"], ["0.0", *["NaN"] * 4]]


@pytest.mark.usefixtures("short_windows")
def test_wfdb(tmp_path):
    record = record_of(WAVE, GAPPED, fs=249.89, unit="µV²", comments=["two\nlines"], atr=MARKS[:2])
    assert not write(tmp_path / "a.hea", record)
    back = wfdb.rdrecord(str(tmp_path / "a"), physical=False)
    assert (back.fs, back.sig_name, back.units) == (249.89, ["out put", "b"], ["uV^2"] * 2)
    assert back.comments[-1] == "two lines" and back.init_value == back.d_signal[0].tolist()
    assert [checksum % 65536 for checksum in back.checksum] == back.calc_checksum()
    assert_allclose(back.dac().T, [WAVE, GAPPED], rtol=0, atol=3 / 130_000)
    marks = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (list(marks.sample), marks.symbol, marks.aux_note) == ([5, 400], ["N", "+"], ["", "(AFIB"])


@given(AWKWARD, st.sampled_from([0, 1e4]))
def test_wfdb_is_right_to_half_a_step(scratch, values, shift):
    samples = np.array(values) + shift
    write(scratch / "a.hea", record_of(samples))
    back = wfdb.rdrecord(str(scratch / "a"))
    limit = 0.501 / back.adc_gain[0]
    assert_allclose(back.p_signal[:, 0], samples, rtol=0, atol=limit)
    assert_allclose(open_record(scratch / "a").signal().samples, samples, rtol=0, atol=limit)


def test_wfdb_reports_the_marks_that_it_changed(tmp_path):
    marks = [Annotation(0, '"', "## x"), Annotation(1, "N", "心" * 99, duration=3), Annotation(2, "QRS", channel=300)]
    remarks = write(tmp_path / "a.hea", record_of(WAVE, **{"my marks": marks, "dat": []}))
    for part in ("durations", "cut to 255", "became comments", "beyond one byte", "altered", "in a.dat_2"):
        assert part in remarks
    expected = [Annotation(0, '"', " ## x"), Annotation(1, "N", "心" * 85), Annotation(2, '"', "QRS")]
    assert open_record(tmp_path / "a").annotations("my_marks") == expected
    assert "a.my_marks was there before" in write(tmp_path / "a.hea", record_of(WAVE))


@pytest.mark.parametrize("existing", ["a.hea", "a.dat", "a.atr"])
def test_wfdb_replaces_only_an_export(tmp_path, existing):
    (tmp_path / existing).write_bytes(b"precious")
    with pytest.raises(WorkbenchError, match=f"{existing} exists and was not exported from here"):
        write(tmp_path / "a.hea", record_of(WAVE, atr=MARKS))
    assert contents(tmp_path) == {existing: b"precious"}


@pytest.mark.usefixtures("short_windows")
def test_edf(tmp_path):
    remarks = write(tmp_path / "a.edf", record_of(WAVE, GAPPED, atr=MARKS, found=[Annotation(6, "V", subtype=1)]))
    assert "360 samples" in remarks and "subtype" in remarks and "one annotation set" in remarks
    back = edfio.read_edf(tmp_path / "a.edf")
    assert back.is_continuous and back.labels == ("out put", "b")
    assert {(signal.sampling_frequency, signal.physical_dimension) for signal in back.signals} == {(360, "mV")}
    assert_allclose([signal.data for signal in back.signals], np.nan_to_num([WAVE, GAPPED]), rtol=0, atol=3 / 130_000)
    assert [(round(a.onset * 360), round((a.duration or 0) * 360), a.text) for a in back.annotations] == [
        *((0, 0, "Step: é"), (5, 0, "N"), (6, 0, "found: V")),
        *((90, 360, "Gap@@b"), (400, 0, "+ (AFIB"), (700, 36, "心 é")),
    ]
    ours = EdfRecord(tmp_path / "a.edf").annotations()
    assert (ours[1], ours[3], ours[5]) == (MARKS[0], Annotation(90, '"', "Gap", 1, 360), MARKS[2])


@given(AWKWARD, st.sampled_from([0, 1e4]), st.sampled_from([1, 1e-12, 1e40]))
def test_edf_is_right_to_half_a_step(scratch, values, shift, scale):
    samples = (np.array(values) + shift) * scale
    write(scratch / "a.edf", record_of(samples, fs=10))
    (back,) = edfio.read_edf(scratch / "a.edf").signals
    present, limit = ~np.isnan(samples), 0.501 * (back.physical_max - back.physical_min) / 65535 + 1e-30
    assert_allclose(back.data[present], samples[present], rtol=0, atol=limit)
    assert_allclose(EdfRecord(scratch / "a.edf").signal().samples[present], samples[present], rtol=0, atol=limit)


@pytest.mark.parametrize(
    ("fs", "length", "written"),
    [(360, 900, 900), (360, 1001, 1080), (1000 / 3, 1001, 1001), (249.89, 10, 24989), (1 / 60, 3, 3), (128, 1, 128)],
)
def test_edf_keeps_the_rate_and_pads_only_if_it_must(tmp_path, fs, length, written):
    remarks = write(tmp_path / "a.edf", record_of(WAVE[:length], fs=fs))
    (back,) = edfio.read_edf(tmp_path / "a.edf").signals
    assert (back.sampling_frequency, len(back.data)) == (pytest.approx(fs, rel=1e-12), written)
    assert bool(remarks) == ("Padding" in remarks) == (written > length)


def test_edf_reports_a_rate_names_and_notes_that_do_not_fit(tmp_path):
    names = ["Dérivation II output", "Dérivation II outside", "EDF Annotations"]
    record = record_of(WAVE, WAVE, WAVE, fs=100 * np.pi, names=names, atr=[Annotation(1, '"', "a\x14" + "心" * 200)])
    remarks = write(tmp_path / "a.edf", record)
    assert all(part in remarks for part in ("cannot state the rate", "became 'Derivation 0'", "Control", "cut to 512"))
    back = edfio.read_edf(tmp_path / "a.edf")
    assert len(set(back.labels)) == 3 and back.signals[1].transducer_type == "Derivation II outside"
    assert back.annotations[1].text == "a " + "心" * 170


@given(st.lists(st.tuples(st.sampled_from([-5, 0, 500, 1079, 9999]), st.integers(1, 60)), max_size=50))
def test_edf_has_room_for_marks_however_they_crowd(scratch, places):
    marks = Annotations(Annotation(sample, '"', "y" * size) for sample, size in places)
    write(scratch / "a.edf", record_of(WAVE, comments=(), atr=marks))
    assert EdfRecord(scratch / "a.edf").annotations() == marks


def load(path):
    if path.suffix == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    found = {name: value[:, 0] for name, value in loadmat(path).items() if not name.startswith("__")}
    return {
        name: ["".join(cell) for cell in value] if value.dtype == object else value for name, value in found.items()
    }


@pytest.mark.usefixtures("short_windows")
@pytest.mark.parametrize(
    ("suffix", "keys"),
    [(".npz", ["out put", "fs_2", "1 é", "out put_2"]), (".mat", ["out_put", "fs_2", "signal_1", "out_put_2"])],
)
def test_arrays(tmp_path, suffix, keys):
    names, leads = ["out put", "fs", "1 é", "out put"], [WAVE, GAPPED, WAVE * 2, WAVE + np.inf]
    record = record_of(*leads, names=names, atr=MARKS, found=[Annotation(6, "V", channel=1)])
    assert not write(tmp_path / f"a{suffix}", record, start=2.5)
    back = load(tmp_path / f"a{suffix}")
    assert_array_equal([back.pop(key) for key in keys], leads)
    assert {name: np.ravel(value).tolist() for name, value in back.items()} == {
        "fs": [360],
        "start": [2.5],
        "names": names,
        "units": ["mV"] * 4,
        "variables": keys,
        "comments": ["Step: é"],
        "annotation_sample": [5, 400, 700, 6],
        "annotation_set": ["atr", "atr", "atr", "found"],
        "annotation_symbol": ["N", "+", '"', "V"],
        "annotation_note": ["", "(AFIB", "心 é", ""],
        "annotation_channel": [-1, -1, -1, 1],
        "annotation_duration": [0, 0, 36, 0],
        "annotation_subtype": [0] * 4,
        "annotation_number": [0] * 4,
    }
    write(tmp_path / f"a{suffix}", record_of(WAVE, comments=()))
    assert len(load(tmp_path / f"a{suffix}")["annotation_note"]) == 0


@pytest.mark.parametrize(
    ("name", "record", "cause"),
    [
        ("my out.hea", record_of([1]), "only A-Z"),
        ("a.hea", record_of([]), "empty"),
        ("a.hea", record_of([np.inf]), "infinite"),
        ("a.edf", record_of([-np.inf]), "infinite"),
        ("a.edf", record_of([1e99]), "beyond"),
        ("a.mat", Ramp(360 * 864_000), "at most 2 GB a variable, which is 207.1 hours"),
        ("a.csv", record_of([1], [1, 2]), "differ in rate or length"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, record, cause):
    with pytest.raises(WorkbenchError, match=cause):
        write(tmp_path / name, record)
    assert contents(tmp_path) == {}


@pytest.mark.usefixtures("short_windows")
@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("when", [0.5, 1])
def test_the_files_are_those_named_and_a_cancelled_export_leaves_them(tmp_path, suffix, when):
    def cancel(done):
        if done >= when:
            raise Cancelled

    path, record, steps = tmp_path / f"a{suffix}", record_of(WAVE, atr=MARKS), []
    write(path, record, progress=steps.append)
    assert set(tmp_path.iterdir()) == set(WRITERS[suffix].files(path, record))
    assert steps == sorted(steps) and steps[-1] == 1
    before = contents(tmp_path)
    with pytest.raises(Cancelled):
        write(path, record_of(GAPPED, atr=[]), progress=cancel)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_record_is_never_held_whole(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(base, "VALUES_AT_ONCE", 10_000)
    write(tmp_path / f"a{suffix}", Ramp(9))
    tracemalloc.start()
    try:
        write(tmp_path / f"a{suffix}", Ramp(1_080_000))
        assert tracemalloc.get_traced_memory()[1] < 1_080_000 * 8 * 0.7
    finally:
        tracemalloc.stop()
