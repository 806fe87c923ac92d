import numpy as np
import pytest
from scipy import stats
from scipy.signal import periodogram

import workbench
from tests.support import ecg
from workbench import Signal, WorkbenchError
from workbench.engine.pipeline import run_record
from workbench.model.steps import Step

KINDS = ["white", "tone", "mains", "impulsive", "wander"]


def noise(seconds, fs=360, start=0, **parameters):
    silence = Signal(np.zeros(round(seconds * fs)), fs, start=start)
    return workbench.run("add_noise", silence, **parameters).output.samples


def tones(samples, fs):
    """Frequency → peak amplitude, for one second of samples."""
    amplitudes = np.abs(np.fft.rfft(samples)) * 2 / fs
    amplitudes[-1] /= 2
    return {int(frequency): amplitudes[frequency] for frequency in np.flatnonzero(amplitudes > 1e-9)}


def test_white_noise_is_gaussian_with_the_amplitude_as_its_rms():
    assert stats.kstest(noise(200, kind="white", amplitude=0.3), stats.norm(0, 0.3).cdf).pvalue > 0.001


def test_white_noise_resembles_itself_at_no_lag():
    samples = noise(200, kind="white", amplitude=1)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(samples)) ** 2) / len(samples)
    assert np.abs(correlation[1:]).max() < 6 / np.sqrt(len(samples))


@pytest.mark.parametrize("frequency", [1, 20, 179, 180])
def test_a_tone_has_the_amplitude_as_its_peak(frequency):
    assert tones(noise(1, kind="tone", frequency=frequency, amplitude=0.4), 360) == pytest.approx({frequency: 0.4})


@pytest.mark.parametrize(
    ("fs", "frequency", "expected"),
    [
        (1000, 50, {50: 1, 100: 1 / 8, 150: 1 / 3, 200: 1 / 16, 250: 1 / 5}),
        (360, 50, {50: 1, 100: 1 / 8, 150: 1 / 3}),
        (360, 60, {60: 1, 120: 1 / 8, 180: 1 / 3}),
    ],
)
def test_mains_has_its_harmonics_and_no_alias(fs, frequency, expected):
    samples = noise(1, fs, kind="mains", frequency=frequency, harmonics=5, amplitude=1)
    assert tones(samples, fs) == pytest.approx(expected)


@pytest.mark.parametrize("fs", [128, 1000])
def test_spikes_come_at_the_rate_and_of_either_sign(fs):
    samples = noise(400, fs, kind="impulsive", rate=5, amplitude=2)
    assert set(samples) == {-2, 0, 2}
    for height in (-2, 2):
        assert np.count_nonzero(samples == height) == pytest.approx(1000, abs=4 * np.sqrt(1000))


def test_wander_is_slow_with_the_amplitude_as_its_rms():
    samples = noise(3600, 20, kind="wander", amplitude=0.3)
    frequencies, power = periodogram(samples, 20, "hann")
    assert power[(frequencies > 0.04) & (frequencies < 0.51)].sum() > 0.9999 * power.sum()
    assert samples.std() == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize("snr_db", [-6, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_snr_is_exact_despite_offset_and_gaps(kind, snr_db):
    samples = ecg().samples + 5
    samples[1000:1500] = np.nan
    result = workbench.run("add_noise", Signal(samples, 360), kind=kind, level="snr", snr_db=snr_db)
    added = result.output.samples - samples
    np.testing.assert_allclose(result.traces["noise"].samples, added, atol=1e-14)
    assert 10 * np.log10(np.nanvar(samples) / np.nanmean(added**2)) == pytest.approx(snr_db)


def test_snr_holds_for_the_range_asked_for_and_not_its_context():
    steps = (Step("add_noise", {"level": "snr", "snr_db": 12}), Step("qrs_detect", {}))
    result = run_record(workbench.open_record("synthetic:demo"), 0, steps, 20, 22).result
    assert result.metrics["srr_db"] == pytest.approx(12)


def test_snr_of_a_flat_signal_is_refused():
    with pytest.raises(WorkbenchError, match=r"flat.*by amplitude"):
        noise(1, level="snr")


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_chooses_the_noise(kind):
    np.testing.assert_array_equal(noise(10, kind=kind, seed=3), noise(10, kind=kind, seed=3))
    assert np.abs(noise(10, kind=kind, seed=3) - noise(10, kind=kind, seed=4)).max() > 0.001


@pytest.mark.parametrize("kind", KINDS)
def test_noise_is_fixed_to_the_time_of_the_record(kind):
    whole = noise(60, start=-10, kind=kind, rate=50)
    for first, length in [(-3600, 10), (-5, 10), (0, 4096), (4095, 2), (4096, 1), (5001, 12_000)]:
        part = noise(length / 360, start=first / 360, kind=kind, rate=50)
        np.testing.assert_allclose(part, whole[3600 + first :][:length], atol=1e-15)
