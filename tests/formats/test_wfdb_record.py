import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from workbench import WorkbenchError, open_record
from workbench.formats.record import read_all_leads


def assert_read_as_wfdb_does(path):
    """Whole, then by windows at both ends and at random places."""
    record, theirs = open_record(path), wfdb.rdrecord(str(path), smooth_frames=False)
    assert [channel.name for channel in record.channels] == [name.strip() for name in theirs.sig_name], path
    assert record.duration == pytest.approx(theirs.sig_len / theirs.fs)
    random = np.random.default_rng(0)
    for index, (whole, expected) in enumerate(zip(read_all_leads(record, 0, math.inf), theirs.e_p_signal, strict=True)):
        assert whole.fs == theirs.fs * theirs.samps_per_frame[index]
        assert_array_equal(whole.samples, expected, err_msg=f"{path}, signal {index}")
        size = len(expected)
        for first, stop in [(1, 2), (size - 3, size), sorted(random.choice(size, 2, replace=False))]:
            window = record.signal(index, first / whole.fs, stop / whole.fs)
            assert window.first_sample == first
            assert_array_equal(window.samples, expected[first:stop], err_msg=f"{path}, signal {index} from {first}")


@pytest.mark.parametrize(
    "pattern",
    ["mitdb/100", "nstdb/[1b]*", "ludb/1", "qtdb/*", "other/*", "wfdb-forms/*", "wfdb-forms/multi-segment/*/[0sv]*"],
)
def test_real_records(data, pattern):
    headers = sorted(data.glob(f"{pattern}.hea"))
    assert headers
    for header in headers:
        assert_read_as_wfdb_does(header.with_suffix(""))


@pytest.mark.parametrize("storage", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"])
@pytest.mark.parametrize("length", ["99", ""])
def test_every_storage_format(tmp_path, storage, length):
    (tmp_path / "r.dat").write_bytes(np.random.default_rng(1).bytes(1200))
    (tmp_path / "r.hea").write_text(
        f"r 2 100 {length}\nr.dat {storage}x2 200(3)/mV 12 0 5 0 0 A\nr.dat {storage} 50/mmHg 12 7 0 0 0 B\n"
    )
    assert_read_as_wfdb_does(tmp_path / "r")


def test_skew(write_record):
    record = open_record(write_record("r 1 100 200\nr.dat 16:3 1(1000)\n"))
    assert_array_equal(record.signal(0, 1.95).samples, [198, 199, np.nan, np.nan, np.nan])


def test_flac_whole_and_cut_short(tmp_path):
    samples = np.random.default_rng(2).normal(size=(9000, 1))
    samples[40:50] = np.nan
    wfdb.wrsamp("r", 100, ["mV"], ["I"], samples, fmt=["516"], write_dir=str(tmp_path))
    assert_read_as_wfdb_does(tmp_path / "r")
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:9000])
    with pytest.raises(WorkbenchError, match=r"r\.dat.*cut short"):
        open_record(tmp_path / "r").signal()


def test_a_gap_in_a_fixed_layout(write_record):
    write_record("a 1 100 200\na.dat 16 1(1000)/mV\n", "a")
    write_record("b 1 100 200\nb.dat 16 1(1000)/uV\n", "b")
    record = open_record(write_record("r/4 1 100 403\n~ 1\na 200\n~ 2\nb 200\n"))
    assert_array_equal(record.signal(0, 0, 0.02).samples, [np.nan, 0])
    assert_array_equal(record.signal(0, 2, 2.05).samples, [199, np.nan, np.nan, 0, 0.001])
    assert {file.name for file in record.files} == {"r.hea", "a.hea", "a.dat", "b.hea", "b.dat"}


def test_a_variable_layout_matches_leads_by_name(write_record):
    write_record("layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 I\n~ 0 1/mV 16 0 0 0 0 II\n", "layout")
    write_record("a 1 100 200\na.dat 16 1/mV 16 0 0 0 0 II\n", "a")
    write_record("b 2 100 100\nb.dat 16 2/mV 16 0 0 0 0 II\nb.dat 16 4/mV 16 0 0 0 0 I\n", "b")
    path = write_record("r/4 2 100 310\nlayout 0\na 200\n~ 10\nb 100\n")
    assert_read_as_wfdb_does(path)
    write_record("a 1 100 200\na.dat 16 1/mmHg 16 0 0 0 0 II\n", "a")
    with pytest.raises(WorkbenchError, match="segment a holds II"):
        open_record(path).signal("II")


def test_a_missing_signal_file_is_named(source):
    record = open_record(source)
    source.with_suffix(".dat").unlink()
    with pytest.raises(WorkbenchError, match=r"r\.dat, which is missing"):
        open_record(source)
    with pytest.raises(WorkbenchError, match=r"cannot read .*r\.dat"):
        record.signal()


@pytest.mark.parametrize("storage", ["8", "16", "24", "212", "310", "311"])
@pytest.mark.parametrize("size", [0, 3, 4, 199])
def test_a_truncated_file_is_never_padded(write_record, storage, size):
    path = write_record(f"r 1 100 200\nr.dat {storage}\n")
    path.with_suffix(".dat").write_bytes(b"\1" * size)
    with pytest.raises(WorkbenchError, match=r"r\.dat is cut short"):
        open_record(path).signal()


def test_a_truncated_file_is_read_up_to_the_cut(write_record):
    record = open_record(write_record("r 1 100 100000000000000\nr.dat 16 1(1000)\n"))
    assert_array_equal(record.signal(0, 0, 2).samples, np.arange(200))
    with pytest.raises(WorkbenchError, match="holds 2 s of"):
        record.signal()


def test_threads_can_share_a_record(write_record):
    record = open_record(write_record("r 1 100 200\nr.dat 16 1(1000)\n"))
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda tenth: record.signal(0, tenth / 10, (tenth + 1) / 10).samples, range(20))
    assert_array_equal(np.concatenate(list(parts)), np.arange(200))


@pytest.mark.parametrize(("start", "stop", "size"), [(-1, 0.5, 50), (1.5, 9, 50), (2, 3, 0), (7, 8, 0), (1, 0.5, 0)])
def test_reading_all_leads_is_clipped_to_the_record(source, start, stop, size):
    (signal,) = read_all_leads(open_record(source), start, stop)
    assert len(signal) == size
    assert signal.start == min(max(start, 0), 2)
