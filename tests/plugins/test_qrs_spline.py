import numpy as np
import pytest

import workbench
from workbench import Annotation, Signal
from workbench_plugins.fri.spline.fitting import SplineFitter, spline_harmonics
from workbench_plugins.fri.spline.knots import find_knots

KNOTS = np.array([0.466, 0.479, 0.5, 0.521, 0.536])
HEIGHTS = [0, -0.15, 1.2, -0.3, 0]


def test_straight_qrs_over_a_slow_wave_is_recovered():
    times = np.arange(1000) / 1000
    spline = np.interp(times, KNOTS, HEIGHTS)
    slow = 0.05 * np.cos(2 * np.pi * 2 * times)
    result = workbench.run("qrs_spline", Signal(spline + slow, 1000), beats=[Annotation(500)])
    np.testing.assert_allclose(result.events.samples, 1000 * KNOTS, atol=1)
    np.testing.assert_allclose(result.traces["spline"].samples, spline, atol=0.02)
    assert result.metrics["srr_db"] > 35
    assert result.metrics["values_per_second"] == pytest.approx(2 * 5 + 2 * 10 + 3)


@pytest.mark.parametrize("name", ["101", "103", "123"])
def test_the_thesiss_records_come_out_far_better_than_by_the_remainder_alone(data, name):
    signal = workbench.open_record(data / "mitdb" / name).signal(0, 0, 30)
    with_spline, without = (workbench.run("qrs_spline", signal, beats=beats).metrics["srr_db"] for beats in (None, []))
    assert with_spline > max(without + 10, 15)


def noisy_beat(length):
    times = np.arange(length) / length
    return np.interp(times, KNOTS, HEIGHTS) + np.random.default_rng(length).normal(0, 0.01, length)


def dense_fit(harmonics, kept_count, length, knots):
    """The best spline's harmonics from number 1 on, by numpy's least squares."""
    omegas = 2 * np.pi / length * np.arange(1, len(harmonics))[:, None]
    corners = np.exp(-1j * omegas * knots) / omegas**2
    columns = corners[:, 1:] - corners[:, :1]
    basis = columns[kept_count:]
    target = harmonics[kept_count + 1 :]
    return columns @ np.linalg.lstsq(np.vstack([basis.real, basis.imag]), np.r_[target.real, target.imag])[0]


@pytest.mark.parametrize("length", [360, 401])
@pytest.mark.parametrize("shares", [[0.5], [0.45, 0.5, 0.55], KNOTS, [0.46, 0.48, 0.48, 0.5, 0.53]], ids=str)
def test_the_fit_equals_dense_least_squares(length, shares):
    harmonics = np.fft.rfft(noisy_beat(length))
    knots = length * np.array(shares)
    spline = SplineFitter(harmonics, 10, length, (0.0, float(length))).fit(knots, refine=False)
    expected = dense_fit(harmonics, 10, length, knots)
    np.testing.assert_array_equal(spline.knots, knots)
    np.testing.assert_allclose(spline_harmonics(spline, length), expected, atol=0.01)
    assert spline.error == pytest.approx(np.linalg.norm(harmonics[11:] - expected[10:]), rel=1e-4)


def test_refinement_finds_the_corners_and_keeps_to_its_bounds():
    harmonics = np.fft.rfft(noisy_beat(1000))
    start = 1000 * KNOTS + [-4, 3, 2, -3, 4]
    free = SplineFitter(harmonics, 10, 1000, (440.0, 560.0)).fit(start, refine=True)
    np.testing.assert_allclose(free.knots, 1000 * KNOTS, atol=1)
    held = SplineFitter(harmonics, 10, 1000, (440.0, 530.0)).fit(np.minimum(start, 528), refine=True)
    assert held.knots.max() <= 530
    assert np.all(np.diff(held.knots) >= 0)
    assert held.error > free.error


@pytest.mark.parametrize("peak", [500, 45, 960], ids=["inside", "window cut by the start", "window cut by the end"])
def test_the_knots_of_a_straight_complex_are_found_without_refinement(peak):
    knots = 1000 * KNOTS - 500 + peak
    indices = np.arange(1000)
    samples = np.interp(indices, knots, HEIGHTS) + 0.001 * indices
    np.testing.assert_allclose(find_knots(samples, 1000, peak, 60.0, 5), knots, atol=0.5)


def test_a_flat_beat_has_no_knots():
    result = workbench.run("qrs_spline", Signal(np.zeros(360), 360), beats=[Annotation(180)])
    assert not len(result.events)
    np.testing.assert_array_equal(result.output.samples, 0)
