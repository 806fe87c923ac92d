import numpy as np
import pytest

import workbench
from tests.support import ecg


def with_tones(signal, *frequencies):
    return signal.with_samples(signal.samples + sum(np.sin(2 * np.pi * f * signal.times + 1) for f in frequencies))


def test_named_tones_go_and_others_stay():
    kept = with_tones(ecg(20), 75)
    noisy = with_tones(kept, 50, 120)
    result = workbench.run("fft_denoise", noisy, frequencies=(50, 120))
    assert np.std(result.output.samples - kept.samples) < 0.01
    np.testing.assert_allclose(result.output.samples + result.traces["removed"].samples, noisy.samples, atol=1e-12)


def test_the_level_stays_even_when_the_band_reaches_zero():
    shifted = ecg().with_samples(ecg().samples + 3)
    output = workbench.run("fft_denoise", shifted, frequencies=(0.2,), width=1).output
    assert output.samples.mean() == pytest.approx(shifted.samples.mean(), abs=0.01)


@pytest.mark.parametrize("frequency", [20, 20.0083], ids=["on a bin", "between bins"])
def test_accuracy_floor_on_real_ecg(data, frequency):
    clean = workbench.open_record(data / "mitdb" / "100").signal(0, 0, 60)
    output = workbench.run("fft_denoise", with_tones(clean, frequency), frequencies=(frequency,)).output
    assert np.corrcoef(clean.samples, output.samples)[0, 1] > 0.93
