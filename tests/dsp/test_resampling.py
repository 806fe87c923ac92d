import numpy as np
import pytest

from workbench import Signal
from workbench.dsp import resample


def tones(times, *frequencies):
    return 100 + sum(np.sin(2 * np.pi * hertz * times) for hertz in frequencies)


@pytest.mark.parametrize("rate", [50, 47.3, 1000])
def test_band_is_kept_on_the_records_own_grid_and_the_rest_is_stopped(rate):
    times = 3.1 + np.arange(3600) / 360
    made = resample(Signal(tones(times, 3, 20, 31), 360, start=3.1), rate)
    assert made.start * rate == pytest.approx(made.first_sample) and made.duration == pytest.approx(10, abs=1 / rate)
    inner = made.between(4.5, 11.5)
    np.testing.assert_allclose(inner.samples, tones(inner.times, 3, 20, *[31] * (rate > 62)), atol=1e-3)


def test_down_and_up_again_lands_on_the_original_times():
    signal = Signal(tones(7.05 + np.arange(3600) / 360, 3, 20), 360, start=7.05)
    back = resample(resample(signal, 47.3), 360, like=signal)
    assert (back.start, len(back)) == (signal.start, len(signal))
    np.testing.assert_allclose(back.samples[800:-800], signal.samples[800:-800], atol=1e-3)
