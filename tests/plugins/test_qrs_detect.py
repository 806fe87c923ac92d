import numpy as np
import pytest
from wfdb.processing import compare_annotations

import workbench
from tests.support import ecg, mitdb_records, reference_beats
from workbench import Signal
from workbench.engine.pipeline import run_record
from workbench.model.steps import Step


def test_marks_the_beats_in_the_time_of_the_record_and_passes_the_signal_on():
    signal = Signal(ecg(8).samples, 360, start=100)
    result = workbench.run("qrs_detect", signal)
    np.testing.assert_array_equal(result.output.samples, signal.samples)
    np.testing.assert_array_equal(result.events.samples, 36_000 + 144 + 288 * np.arange(10))
    assert result.metrics["beats"] == 10
    assert result.metrics["heart_rate_bpm"] == pytest.approx(75)


def test_a_gap_is_not_taken_for_a_pause():
    samples = ecg(16).samples.copy()
    samples[5 * 288 : 9 * 288] = np.nan
    metrics = workbench.run("qrs_detect", Signal(samples, 360)).metrics
    assert metrics["beats"] == 16
    assert metrics["heart_rate_bpm"] == pytest.approx(75)


def test_a_range_has_the_beats_of_the_record_in_it():
    record = workbench.open_record("synthetic:demo")
    result = run_record(record, 0, (Step("qrs_detect", {}),), 30, 40).result
    expected = [beat for beat in reference_beats(record) if 30 * 360 <= beat < 40 * 360]
    np.testing.assert_allclose(result.events.samples, expected, atol=4)
    assert result.metrics["beats"] == len(expected)


def test_accuracy_floor_on_the_first_minute_of_each_record(data):
    matched = marked = 0
    for record in mitdb_records(data):
        reference = reference_beats(record)
        reference = reference[reference < 60 * 360]
        found = workbench.run("qrs_detect", record.signal(0, 0, 60)).events.samples
        matched += compare_annotations(reference, found, round(0.15 * 360)).tp
        marked += len(reference) + len(found)
    assert 2 * matched / marked > 0.98
