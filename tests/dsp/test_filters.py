"""Our filters against scipy.signal's."""

import numpy as np
import pytest
import scipy.signal

from workbench.dsp.filters import butterworth_sections, convolve_valid, filter_both_ways, filter_gain

DESIGNS = [
    ("lowpass", 8, 360),
    ("lowpass", 0.5, 1000),
    ("lowpass", 179, 360),
    ("highpass", 0.05, 1000),
    ("highpass", 100, 250),
    ("bandpass", (0.05, 190), 500),
    ("bandpass", (10, 12), 128),
    ("bandstop", (48, 52), 360),
    ("bandstop", (1, 100), 360),
]


@pytest.mark.parametrize(("kind", "edges", "fs"), DESIGNS)
def test_every_order_has_scipys_gain_and_output(kind, edges, fs):
    rows = 3 + np.random.default_rng(0).normal(size=(2, 2000)).cumsum(axis=1) / 20
    frequencies = np.geomspace(0.01, fs / 2, 200)
    for order in range(1, 11):
        ours = butterworth_sections(kind, edges, order, fs)
        theirs = scipy.signal.butter(order, edges, kind, fs=fs, output="sos")
        gain = np.abs(scipy.signal.sosfreqz(theirs, frequencies, fs=fs)[1])
        np.testing.assert_allclose(filter_gain(ours, frequencies, fs), gain, atol=1e-7)
        for padding in (0, 300, 1999):
            expected = scipy.signal.sosfiltfilt(theirs, rows, padtype="even", padlen=padding)
            np.testing.assert_allclose(filter_both_ways(ours, rows, padding), expected, atol=1e-6)


def test_one_sample_passes_a_low_pass():
    assert filter_both_ways(butterworth_sections("lowpass", 8, 3, 360), np.array([2.0]), 0) == pytest.approx([2])


@pytest.mark.parametrize("edges", [(0, 10), (10, 180), (20, 10), (10, 10)])
def test_impossible_edges_are_refused(edges):
    with pytest.raises(ValueError, match="between 0 and 180 Hz"):
        butterworth_sections("bandpass", edges, 2, 360)


@pytest.mark.parametrize(("length", "tap_count"), [(5, 5), (100, 64), (65, 65), (128, 128), (1000, 65), (9001, 301)])
def test_convolution_equals_the_direct_one(length, tap_count):
    samples, taps = np.split(np.random.default_rng(1).normal(size=length + tap_count), [length])
    np.testing.assert_allclose(convolve_valid(samples, taps), np.convolve(samples, taps, "valid"), atol=1e-11)
