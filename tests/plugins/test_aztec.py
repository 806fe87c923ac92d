import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench
from tests.support import mitdb_records
from workbench import Signal


def test_a_plateau_lies_in_the_middle_of_its_band():
    result = workbench.run("aztec", Signal(np.tile([1.0, 1.0, 1.08], 120), 360), tolerance=0.1)
    np.testing.assert_allclose(result.output.samples, 1.04)
    assert result.metrics["values_per_second"] == 2


def test_a_spike_becomes_two_slopes_between_two_plateaus():
    samples = np.interp(np.arange(360), [100, 110, 118], [0, 2, 0])
    result = workbench.run("aztec", Signal(samples, 360, start=10), tolerance=0.1)
    assert np.abs(result.output.samples - samples).max() < 1e-12
    np.testing.assert_allclose(result.events.samples - 3600, [100, 110, 118, 359], atol=1)
    assert result.metrics["values_per_second"] == 8


@given(seed=st.integers(0, 1000), tolerance=st.floats(0.005, 2), roughness=st.floats(0.001, 0.3))
def test_plateaus_stay_within_half_the_tolerance_and_slopes_end_on_the_signal(seed, tolerance, roughness):
    samples = np.random.default_rng(seed).normal(0, roughness, 500).cumsum()
    result = workbench.run("aztec", Signal(samples, 360), tolerance=tolerance)
    cuts = result.events.samples[:-1] + 1
    for original, rebuilt in zip(np.split(samples, cuts), np.split(result.output.samples, cuts), strict=True):
        if np.ptp(rebuilt) == 0:
            assert np.abs(original - rebuilt).max() <= tolerance / 2 + 1e-12
        else:
            assert rebuilt[-1] == pytest.approx(original[-1])


def test_accuracy_floor_on_real_ecg(data):
    signals = [record.signal(0, 0, 60) for record in mitdb_records(data)]

    def mean_metrics(tolerance):
        runs = [workbench.run("aztec", signal, tolerance=tolerance).metrics for signal in signals]
        return np.mean([(metrics["srr_db"], metrics["values_per_second"]) for metrics in runs], axis=0)

    (fine_srr, fine_cost), (coarse_srr, coarse_cost) = mean_metrics(0.1), mean_metrics(0.3)
    assert fine_srr > max(15.5, coarse_srr)
    assert coarse_cost < fine_cost < 45
