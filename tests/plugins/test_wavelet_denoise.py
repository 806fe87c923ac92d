import numpy as np
import pytest

import workbench
from tests.support import ecg, mitdb_records, range_and_whole, with_real_noise


def denoised(signal, **parameters):
    return workbench.run("wavelet_denoise", signal, **parameters).output.samples


def gain_db(clean, noisy, **parameters):
    return 10 * np.log10(np.var(noisy.samples - clean.samples) / np.var(denoised(noisy, **parameters) - clean.samples))


@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym4", "coif1", "sym8"])
def test_no_threshold_rebuilds_the_input(wavelet):
    signal = with_real_noise(ecg(3.01), "white", 10)
    np.testing.assert_allclose(denoised(signal, wavelet=wavelet, threshold=0), signal.samples, atol=1e-9)


@pytest.mark.parametrize(
    ("fs", "rule", "floor"), [(360, "wiener", 8), (1000, "wiener", 12), (360, "hard", 7), (360, "soft", 1)]
)
def test_white_noise_is_lowered(fs, rule, floor):
    clean = ecg(10, fs)
    assert gain_db(clean, with_real_noise(clean, "white", 6), rule=rule) > floor


def test_burst_is_cleaned_and_the_calm_before_it_is_left_alone():
    clean = ecg(20)
    noise = np.random.default_rng(0).normal(0, 0.1, len(clean)) * (clean.times > 12)
    error = denoised(clean.with_samples(clean.samples + noise)) - clean.samples
    assert np.abs(error[: 9 * 360]).max() < 0.02
    assert error[14 * 360 :].std() < 0.04


def test_real_muscle_noise_is_lowered_and_clean_records_are_kept(data):
    cleans = [record.signal(0, 60, 90) for record in mitdb_records(data)[23::3]]
    assert np.mean([gain_db(each, with_real_noise(each, "ma", 6, at, 5)) for at, each in enumerate(cleans)]) > 2
    assert np.mean([np.corrcoef(each.samples, denoised(each))[0, 1] for each in cleans]) > 0.995


def test_a_range_equals_the_same_part_of_the_whole():
    np.testing.assert_allclose(*range_and_whole("wavelet_denoise"), atol=1e-9)
