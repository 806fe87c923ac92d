"""transform_coding, resample and wavelet_codec."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal

import workbench
from tests.support import ecg, prdn_at_raw_prd, range_and_whole
from workbench import Signal

DEMO = workbench.open_record("synthetic:demo")


@pytest.mark.parametrize("length", [288, 287])
def test_one_beat_is_its_truncated_transform(length):
    beat = Signal(ecg(1).samples[:length], 360)
    dct, dft = (workbench.run("transform_coding", beat, transform=name, coefficients=21) for name in ("dct", "dft"))
    np.testing.assert_allclose(
        dct.output.samples, scipy.fft.idct(scipy.fft.dct(beat.samples)[:21], n=length), atol=1e-12
    )
    np.testing.assert_allclose(dft.output.samples, np.fft.irfft(np.fft.rfft(beat.samples)[:11], length), atol=1e-12)
    assert dct.metrics["values_per_second"] == pytest.approx(22 / beat.duration)
    assert np.sum(dft.tables["coefficients"]["value"] ** 2) == pytest.approx(np.sum(dft.output.samples**2))


@pytest.mark.parametrize("transform", ["dct", "dft", "klt"])
def test_all_coefficients_rebuild_the_signal_and_the_largest_beat_the_first(transform):
    signal = Signal(DEMO.signal(0, 0, 20).samples[::2], 180)
    assert workbench.run("transform_coding", signal, transform=transform, coefficients=300).metrics["max_error"] < 1e-9
    first, largest = (
        workbench.run("transform_coding", signal, transform=transform, coefficients=5, keep=keep).metrics
        for keep in ("first", "largest")
    )
    assert largest["srr_db"] > first["srr_db"] and largest["values_per_second"] > first["values_per_second"]


def test_klt_pays_for_its_basis():
    result = workbench.run("transform_coding", DEMO.signal(0, 0, 60), transform="klt", coefficients=4)
    beats, length = result.tables["coefficients"]["beat"].max() + 1, len(result.charts["basis"].curves["vector 1"].x)
    assert 60 * result.metrics["values_per_second"] == pytest.approx(beats * (4 + 2) + length * (4 + 1))


def test_resample_is_within_a_tenth_of_a_db_of_an_ideal_low_pass_filter():
    signal = DEMO.signal(0, 0, 60)
    ideal = scipy.signal.resample(scipy.signal.resample(signal.samples, 3000), len(signal))
    result = workbench.run("resample", signal, rate=50)
    assert result.metrics["srr_db"] == pytest.approx(
        10 * np.log10(np.var(signal.samples) / np.var(signal.samples - ideal)), abs=0.1
    )
    assert len(result.tables["samples"]["time"]) == 3000
    np.testing.assert_allclose(*range_and_whole("resample"), atol=1e-9)


SIGNALS = {
    "3 s": DEMO.signal(0, 0, 3),
    "10 s": DEMO.signal(1, 0, 10),
    "3 min": DEMO.signal(2),
    "1 kHz": ecg(20, 1000),
    "the same beat for 3 min": ecg(180, 125),
    "counts": Signal(2**20 + 200 * DEMO.signal(0, 0, 20).samples, 360, unit="a.u."),
    "gapped": Signal(np.where(np.arange(7200) % 2000 < 500, np.nan, DEMO.signal(0, 0, 20).samples), 360),
    "noise": Signal(np.random.default_rng(0).normal(size=5000), 360),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_wavelet_codec_meets_its_target(name):
    for target in (0.5, 3, 8, 25):
        assert workbench.run("wavelet_codec", SIGNALS[name], prdn=target).metrics["prdn"] == pytest.approx(
            target, rel=0.02
        )


def test_wavelet_codec_stores_a_flat_line_exactly():
    result = workbench.run("wavelet_codec", Signal(np.full(100_000, 0.3), 360))
    assert result.metrics["max_error"] == 0 and result.metrics["bytes"] < 100


@pytest.mark.parametrize("name", ["105", "203"])
def test_wavelet_codec_on_hard_records_gains_by_predicting_beats(data, name):
    signal = workbench.open_record(data / "mitdb" / name).signal()
    plain, predicted = (
        workbench.run("wavelet_codec", signal, prdn=prdn_at_raw_prd(signal), predict=wanted).metrics
        for wanted in (False, True)
    )
    assert predicted["compression_ratio"] == pytest.approx(650_000 * 11 / 8 / predicted["bytes"])
    assert predicted["compression_ratio"] > plain["compression_ratio"] > 18
