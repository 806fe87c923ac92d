import numpy as np
import pytest
import scipy.signal

from workbench import Signal
from workbench.dsp.envelope import thinned
from workbench.dsp.spectra import amplitude_spectrum, spectrogram, welch_density

NOISE = np.random.default_rng(0).normal(size=9001)


def test_tone_reads_as_its_amplitude_whatever_the_offset():
    curve = amplitude_spectrum(Signal(100 + 0.3 * np.sin(2 * np.pi * 20 * np.arange(3600) / 360), 360))
    assert (curve.x[curve.y.argmax()], curve.y.max()) == pytest.approx((20, 0.3))


@pytest.mark.parametrize(("length", "segment"), [(9001, 1440), (1004, 251)])
def test_welch_equals_scipys(length, segment):
    curve = welch_density(Signal(NOISE[:length], 360))
    np.testing.assert_allclose((curve.x, curve.y), scipy.signal.welch(NOISE[:length], 360, nperseg=segment))


def test_spectrogram_follows_a_chirp_and_keeps_its_gap():
    samples = scipy.signal.chirp(np.arange(3600) / 360, 10, 10, 110)
    samples[1790:1830] = np.nan
    density = spectrogram(Signal(samples, 360), 0.5, 100).density
    assert np.flatnonzero(np.isnan(density).any(axis=1)).tolist() == [50]
    assert [2 * density[column].argmax() for column in (20, 80)] == pytest.approx([30.5, 90.5], abs=2)


@pytest.mark.parametrize("samples", [[1.0], [np.nan] * 100])
def test_nothing_to_transform_gives_an_empty_curve(samples):
    assert len(amplitude_spectrum(Signal(samples, 360)).x) == len(welch_density(Signal(samples, 360)).x) == 0


def test_thinning_an_uneven_curve_keeps_a_narrow_peak_in_place():
    x, y = np.log10(np.arange(1, 9002)), NOISE.copy()
    y[7000] = 50
    few_x, few_y = thinned(x, y, 1, 3.9, 200)
    assert len(few_x) < 420
    assert (few_x[few_y.argmax()], few_y.max()) == pytest.approx((x[7000], 50), abs=2.9 / 200)
