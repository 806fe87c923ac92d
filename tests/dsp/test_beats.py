import numpy as np
import pytest

from tests.support import ecg
from workbench.dsp import detect_beats

PEAKS = 144 + 288 * np.arange(25)


@pytest.mark.parametrize("rr", [0.4, 0.8, 1.6])
@pytest.mark.parametrize("fs", [100, 128, 360, 1000])
def test_every_r_peak_is_found_to_the_sample(fs, rr):
    np.testing.assert_allclose(detect_beats(ecg(20 * rr, fs, rr).samples, fs), (np.arange(20) + 0.5) * rr * fs, atol=1)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (1e4, 0), (1, 1000)])
def test_scale_polarity_and_level_do_not_matter(gain, offset):
    np.testing.assert_array_equal(detect_beats(gain * ecg(20).samples + offset, 360), PEAKS)


def test_wander_hum_and_noise_add_no_beat():
    signal = ecg(20)
    noise = np.sin(2 * signal.times) + 0.1 * np.sin(2 * np.pi * 50 * signal.times)
    noise += np.random.default_rng(0).normal(0, 0.03, len(signal))
    np.testing.assert_allclose(detect_beats(signal.samples + noise, 360), PEAKS, atol=4)


@pytest.mark.parametrize("filler", [0, np.nan], ids=["pause", "gap"])
def test_a_long_silence_has_no_beats_and_hides_none(filler):
    samples = ecg(20).samples.copy()
    samples[5 * 288 : 20 * 288] = filler
    np.testing.assert_array_equal(detect_beats(samples, 360), np.delete(PEAKS, range(5, 20)))


@pytest.mark.parametrize("samples", [[], [1.0], [0.3] * 2000, [np.nan] * 2000], ids=["empty", "short", "flat", "gap"])
def test_nothing_to_find(samples):
    assert detect_beats(np.array(samples), 360).tolist() == []
