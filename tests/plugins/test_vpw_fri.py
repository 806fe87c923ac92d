import numpy as np
import pytest

import workbench
from tests.support import ecg, mitdb_records
from workbench import Signal

FS, PERIOD = 500, 1.2
# Time and width in seconds, then the symmetric and asymmetric amplitudes in mV·s.
PULSES = np.array([(0.38, 0.030, 0.012, 0.002), (0.55, 0.010, 0.040, -0.012), (0.80, 0.050, 0.045, 0.008)])


def known_beat():
    """By the inverse transform of the thesis's eq. 2.5, not by the closed form that the plugin uses."""
    length = round(FS * PERIOD)
    times, widths, symmetric, asymmetric = PULSES.T
    harmonic = np.arange(length // 2 + 1)[:, None]
    decay = np.exp(-2 * np.pi * harmonic * (widths + 1j * times) / PERIOD)
    coefficients = ((symmetric - 1j * asymmetric * np.sign(harmonic)) * decay).sum(axis=1) / PERIOD
    return np.fft.irfft(coefficients * length, length)


@pytest.mark.parametrize("offset", [0, -7])
def test_known_pulses_are_recovered(offset):
    result = workbench.run("vpw_fri", Signal(known_beat() + offset, FS, start=20), pulses=3)
    table = result.tables["pulses"]
    np.testing.assert_allclose(table["time"] - 20, PULSES[:, 0], atol=2e-4)
    for name, expected in zip(("width", "symmetric", "asymmetric"), PULSES.T[1:], strict=True):
        np.testing.assert_allclose(table[name], expected, rtol=0.02, err_msg=name)
    assert result.metrics["srr_db"] > 55


def test_each_beat_gets_its_pulses_and_pays_for_them():
    result = workbench.run("vpw_fri", ecg(8), pulses=5)
    _, counts = np.unique(result.tables["pulses"]["beat"], return_counts=True)
    assert counts.tolist() == [5] * 10
    assert (result.tables["pulses"]["width"] > 0).all()
    assert 4 * 50 < 8 * result.metrics["values_per_second"] < 5 * 50


def test_beats_are_joined_without_a_step():
    signal = ecg(8)
    signal = signal.with_samples(signal.samples + np.sin(signal.times))
    errors = signal.samples - workbench.run("vpw_fri", signal).output.samples
    between_beats = np.abs(signal.times[1:] % 0.8 - 0.4) > 0.3
    assert np.abs(np.diff(errors))[between_beats].max() < 0.005


def test_accuracy_floor_on_real_ecg(data):
    signals = [record.signal(0, 0, 10) for record in mitdb_records(data)[::2]]
    few, many = (np.mean([workbench.run("vpw_fri", s, pulses=k).metrics["srr_db"] for s in signals]) for k in (3, 7))
    # The thesis reports 22.1 to 23.3 dB with seven pulses.
    assert many > 23
    assert many > few + 3
