import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench
from tests.support import ecg, mitdb_records
from workbench import Signal, WorkbenchError


def test_a_ramp_is_sampled_where_it_crosses_each_level():
    ramp = Signal(2 + 1.05 * np.arange(101) / 100, 100, start=5)
    result = workbench.run("adaptive_sampling", ramp, delta=0.25)
    rises = np.array([0, 0.25, 0.5, 0.75, 1, 1.05])
    np.testing.assert_allclose(result.tables["samples"]["amplitude"], 2 + rises)
    np.testing.assert_allclose(result.tables["samples"]["time"], 5 + rises / 1.05)
    np.testing.assert_array_equal(result.events.samples, 500 + np.rint(100 * rises / 1.05))
    np.testing.assert_allclose(result.output.samples, ramp.samples)
    assert result.metrics["values_per_second"] == pytest.approx(1.5 * 6 / 1.01)


def test_moves_smaller_than_delta_cost_nothing():
    result = workbench.run("adaptive_sampling", Signal(0.09 * np.sin(np.arange(1000)), 360), delta=0.1)
    assert result.events.samples.tolist() == [0, 999]


@given(seed=st.integers(0, 1000), delta=st.floats(0.005, 2), roughness=st.floats(0.001, 0.3))
def test_samples_lie_on_the_signal_delta_apart_and_bound_the_error(seed, delta, roughness):
    signal = Signal(np.random.default_rng(seed).normal(0, roughness, 300).cumsum(), 360)
    result = workbench.run("adaptive_sampling", signal, delta=delta)
    times, amplitudes = result.tables["samples"]["time"], result.tables["samples"]["amplitude"]
    np.testing.assert_allclose(amplitudes, np.interp(times, signal.times, signal.samples), atol=1e-9)
    np.testing.assert_allclose(np.abs(np.diff(amplitudes[:-1])), delta)
    assert np.abs(result.output.samples - signal.samples).max() < 2 * delta


def test_a_delta_that_would_fill_the_memory_is_refused():
    with pytest.raises(WorkbenchError, match="far too small"):
        workbench.run("adaptive_sampling", Signal(1e6 * ecg().samples, 360))


def test_accuracy_floor_on_real_ecg(data):
    runs = [workbench.run("adaptive_sampling", r.signal(0, 0, 60), delta=0.05).metrics for r in mitdb_records(data)]
    assert np.mean([metrics["srr_db"] for metrics in runs]) > 22
    assert np.mean([metrics["values_per_second"] for metrics in runs]) < 210
