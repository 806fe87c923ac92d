import numpy as np
import pytest

import workbench
from tests.support import range_and_whole, with_real_noise, with_tone
from workbench_plugins.baseline_remove import _medians_of_nine

METHODS = ["template", "highpass", "median"]


def gaussian(heart_rate):
    return workbench.open_record(f"synthetic:gaussian:fs=360,heart_rate={heart_rate}")


def removed(signal, **parameters):
    return workbench.run("baseline_remove", signal, **parameters).output.samples


@pytest.mark.parametrize("method", METHODS)
def test_breathing_and_offset_go(method):
    clean = gaussian(75).signal()
    wandering = with_tone(clean.with_samples(clean.samples + 3), 0.15, 0.5)
    error = (removed(wandering, method=method) - clean.samples)[720:-720]
    assert error.std() < 0.03 and abs(error.mean()) < 0.1


@pytest.mark.parametrize("beats", ["detected", "annotated"])
def test_template_keeps_a_raised_st_segment_at_a_slow_heart_rate_where_a_high_pass_does_not(beats):
    record = gaussian(42)
    samples = record.signal().samples.copy()
    peaks = record.annotations().samples
    for peak in peaks:
        samples[peak + 15 : peak + 140] += 0.2
    raised = workbench.Signal(samples, 360)
    at_st = peaks[3:-3] + 30
    kept = removed(raised, beats=record.annotations() if beats == "annotated" else None)
    assert np.abs(kept - samples)[at_st].max() < 0.025
    assert np.abs(removed(raised, method="highpass") - samples)[at_st].min() > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_real_wander_is_lowered(data, method):
    clean = workbench.open_record(data / "mitdb" / "212").signal(0, 60, 120)
    noisy = with_real_noise(clean, "bw", 0)
    left = removed(noisy, method=method) - removed(clean, method=method)
    assert 10 * np.log10(np.var(noisy.samples - clean.samples) / np.var(left)) > 15


@pytest.mark.parametrize("method", METHODS)
def test_a_range_equals_the_same_part_of_the_whole(method):
    np.testing.assert_allclose(*range_and_whole("baseline_remove", method=method), atol=1e-4)


@pytest.mark.parametrize("row_count", [9, 10, 40])
def test_medians_of_nine_are_numpys(row_count):
    rows = np.random.default_rng(row_count).integers(0, 12, (row_count, 500)).astype(float)
    expected = [np.median(rows[first : first + 9], axis=0) for first in range(row_count - 8)]
    np.testing.assert_array_equal(_medians_of_nine(rows), expected)
