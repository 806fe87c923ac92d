import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import filtfilt, iirnotch, welch

import workbench
from tests.support import drifting_mains, ecg, with_tone
from workbench import Signal
from workbench.dsp import blocks
from workbench.dsp.metrics import describe_metric
from workbench.report.wording import aligned_numbers
from workbench_plugins.fft_denoise.quiet import high_pass, quiet_weights
from workbench_plugins.fft_denoise.removal import Settings
from workbench_plugins.fft_denoise.splines import NormalEquations, refine_knots, synthesize
from workbench_plugins.fft_denoise.transforms import mean_power, zoomed_power
from workbench_plugins.fft_denoise.whole_range import WholeRange


def denoise(signal, **parameters):
    return workbench.run("fft_denoise", signal, **parameters)


def correlation(clean, result):
    return np.corrcoef(clean.samples, result.output.samples)[0, 1]


def mitdb(data, name, *span):
    return workbench.open_record(data / "mitdb" / name).signal(0, *span)


@pytest.mark.parametrize("name", ["100", "105", "118", "220", "234"])
def test_papers_experiment_with_no_frequency_given(data, name):
    clean = mitdb(data, name)
    result = denoise(with_tone(clean, 20, 1))
    assert correlation(clean, result) >= 0.9999
    assert [*result.tables["tones"]["frequency"], *result.tables["tones"]["amplitude"]] == pytest.approx(
        [20, 1], abs=1e-3
    )


@pytest.mark.parametrize("name", ["100", "115", "203", "217", "232"])
def test_tone_between_bins_on_a_view_and_the_clean_view(data, name):
    clean = mitdb(data, name, 300, 310)
    assert correlation(clean, denoise(with_tone(clean, 20.05, 1))) >= 0.99
    assert correlation(clean, denoise(clean)) >= 0.999


def test_ventricular_flutter_is_not_taken_for_a_tone(data):
    assert [denoise(mitdb(data, "207", at, at + 10)).metrics["tones"] for at in (40, 250, 1560, 1600)] == [0] * 4


@pytest.mark.parametrize("model", ["gaussian", "polynomial"])
@pytest.mark.parametrize("heart_rate", [30, 60, 120, 200])
def test_harmonics_of_a_perfectly_regular_heart_are_kept(model, heart_rate):
    signal = workbench.open_record(f"synthetic:{model}:heart_rate={heart_rate},variability=0,seconds=20").signal()
    np.testing.assert_array_equal(denoise(signal).output.samples, signal.samples)


@pytest.mark.parametrize(("fs", "drift"), [(360, 0.02), (500, 0.3), (2000, 0.1)])
def test_drifting_mains_is_followed_better_than_by_notches(fs, drift):
    clean = ecg(30, fs)
    noisy = clean.with_samples(clean.samples + drifting_mains(clean, drift))
    result = denoise(noisy)
    notched = noisy.samples
    for hertz in (50, 150):
        notched = filtfilt(*iirnotch(hertz, 30, fs), notched)
    assert result.tables["tones"]["frequency"] == pytest.approx([50, 150], abs=0.5)
    assert np.std(result.output.samples - clean.samples) < np.std(notched - clean.samples)


@pytest.mark.parametrize(
    ("fs", "seconds", "tones"), [(360, 10, (60, 120, 180)), (128, 10, (50,)), (250, 2, (31.3, 77))]
)
def test_several_tones_up_to_the_nyquist_frequency(fs, seconds, tones):
    clean = ecg(seconds, fs)
    noisy = clean
    for hertz in tones:
        noisy = with_tone(noisy, hertz, 10 / hertz)
    assert correlation(clean, denoise(noisy)) >= 0.999


def test_gaps_offset_and_raw_counts_make_no_difference():
    clean = ecg(10)
    counts = 1024 + 200 * with_tone(clean, 47.3, 0.5).samples
    counts[1000:1500] = np.nan
    output = denoise(Signal(counts, 360, unit="a.u.")).output.samples
    assert np.nanmax(np.abs((output - 1024) / 200 - clean.samples)) < 0.005


def test_only_named_frequencies_and_bands_are_removed():
    clean = ecg(8)
    noisy = with_tone(with_tone(with_tone(clean, 50.2, 0.3), 80, 0.3), 110, 0.3)
    output = denoise(noisy, frequencies=50, bands="105-115").output.samples
    np.testing.assert_allclose(output, with_tone(clean, 80, 0.3).samples, atol=0.005)


def test_zeroing_equals_the_papers_method():
    noisy = with_tone(ecg(10), 20, 1)
    spectrum = np.fft.rfft(noisy.samples)
    spectrum[199:202] = 0
    for named in ([20], []):
        result = denoise(noisy, frequencies=named, method="zero", width=0.3)
        np.testing.assert_allclose(result.output.samples, np.fft.irfft(spectrum), atol=1e-12)
        np.testing.assert_allclose(result.output.samples + result.traces["removed"].samples, noisy.samples, atol=1e-12)


def noisy_ecg(seconds=20):
    clean = ecg(seconds, rr=0.83)
    return clean.with_samples(clean.samples + np.random.default_rng(0).normal(0, 0.005, len(clean)))


@pytest.mark.parametrize(
    ("strong_mv", "hertz", "amplitude", "reason", "note"),
    [
        (0.2, 60, 0.009, "Weaker than Smallest tone", "weak tones"),
        (3.0, 60, 0.04, "Under 2% of the strongest tone", "weak tones"),
        (0.2, 3, 0.8, "Below 4.5 Hz", "a strong tone at 3.0 Hz, below the band"),
    ],
)
def test_a_tone_that_is_left_is_listed_with_its_reason_and_can_be_removed_too(
    strong_mv, hertz, amplitude, reason, note
):
    clean = noisy_ecg()
    noisy = with_tone(with_tone(clean, 37, strong_mv), hertz, amplitude)
    result = denoise(noisy)
    left = result.tables["tones_left"]
    assert result.tables["tones"]["frequency"] == pytest.approx([37], abs=0.05) and result.metrics["tones"] == 1
    assert [*left["frequency"], *left["amplitude"]] == pytest.approx([hertz, amplitude], rel=0.1)
    assert left["reason"][0].startswith(reason) and note in result.notes[0]

    for method in ("zero", "subtract"):
        both = denoise(noisy, also=[hertz, 37], method=method)
        assert both.tables["tones"]["frequency"] == pytest.approx(sorted([hertz, 37]), abs=0.05)
        assert len(both.tables["tones_left"]["frequency"]) == 0 and both.notes == ()
    assert np.std(both.output.samples - clean.samples) < 0.2 * amplitude


@pytest.mark.parametrize("model", ["gaussian", "polynomial"])
@pytest.mark.parametrize("heart_rate", [30, 60, 120, 200])
def test_a_regular_hearts_harmonics_are_not_listed_as_left(model, heart_rate):
    signal = workbench.open_record(f"synthetic:{model}:heart_rate={heart_rate},variability=0,seconds=20").signal()
    assert list(denoise(signal).tables["tones_left"]["frequency"]) == []


@pytest.mark.parametrize("method", ["subtract", "zero"])
@pytest.mark.parametrize("amplitude", [0.022, 0.023, 0.025])
def test_a_tone_at_the_threshold_is_not_taken_for_its_sideband(amplitude, method):
    clean = ecg(10, 500)
    noise = np.random.default_rng(0).normal(0, 0.004, len(clean))
    result = denoise(with_tone(clean.with_samples(clean.samples + noise), 50, amplitude), method=method)
    (table,) = (table for table in result.tables.values() if len(table["frequency"]))
    assert table["frequency"] == pytest.approx([50], abs=0.01)
    assert table["amplitude"] == pytest.approx([amplitude], rel=0.03)
    if result.metrics["tones"]:
        removed = np.abs(np.fft.rfft(result.traces["removed"].samples)) * 2 / len(clean)
        assert removed[500] == pytest.approx(amplitude, rel=0.1)


@pytest.mark.parametrize("method", ["subtract", "zero"])
@pytest.mark.parametrize(
    ("focus", "gap"), [(slice(None), slice(0)), (slice(2500), slice(0)), (slice(None), slice(900, 6000))]
)
def test_a_drifting_tone_is_listed_at_its_mean_frequency_in_the_range_outside_gaps(focus, gap, method):
    clean = noisy_ecg(30)
    frequencies = 49.8 + 0.5 * (clean.times / 30) ** 3
    samples = clean.samples + 0.1 * np.sin(2 * np.pi * np.cumsum(frequencies) / clean.fs)
    samples[gap] = frequencies[gap] = np.nan
    settings = Settings((), (), method, width=1, smallest=0.025, also=())
    whole_range = WholeRange([(clean.with_samples(samples), focus)], settings, workbench.no_progress, keep_samples=True)
    listed_frequencies, amplitudes = whole_range.tones()
    assert listed_frequencies == pytest.approx([np.nanmean(frequencies[focus])], abs=0.005)
    assert amplitudes == pytest.approx([0.1], rel=0.01)


@pytest.mark.parametrize("hertz", [16.7, 49.94, 60.06])
def test_a_tone_that_is_left_is_measured_between_the_bins(hertz):
    left = denoise(with_tone(noisy_ecg(), hertz, 0.015)).tables["tones_left"]
    assert left["frequency"] == pytest.approx([hertz], abs=0.011)
    assert left["amplitude"] == pytest.approx([0.015], rel=0.05)


@pytest.mark.parametrize("slower_tone_stops", [False, True])
def test_neighbouring_tones_in_different_blocks_keep_their_own_rows(slower_tone_stops, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 100 * 360)
    clean = ecg(200)
    slower = 0.5 * np.sin(2 * np.pi * 10.2 * clean.times) * (clean.times < (60 if slower_tone_stops else 200))
    faster = 2 * np.sin(2 * np.pi * 11.4 * clean.times) * (clean.times > 140)
    result = denoise(clean.with_samples(clean.samples + slower + faster))
    listed = result.tables["tones"]["frequency"]
    assert listed == pytest.approx([10.2, 11.4], abs=0.02)


def test_each_leads_number_of_tones_is_written_whole_beside_their_mean():
    assert describe_metric("tones").label == "Tones per lead"
    for name in ("tones", "tones_1"):
        assert aligned_numbers(name, [1.25, 2.0, 0.0]) == ["1.25", "2", "0"]


@pytest.mark.parametrize("span", [(0, 10), (0, 300)])
def test_the_faint_hum_of_record_100_is_listed(data, span):
    left = denoise(mitdb(data, "100", *span)).tables["tones_left"]
    assert left["amplitude"][np.abs(left["frequency"] - 60) < 0.2] == pytest.approx([0.009], abs=0.002)


@pytest.mark.parametrize("pieces", [8, 7])
def test_coarser_equations_equal_a_dense_fit_on_scipys_splines(pieces):
    values, weights = np.random.default_rng(0).random((2, 500))
    cosines = np.cos(0.9 * np.arange(500))
    sines = np.sin(0.9 * np.arange(500))
    coefficients = NormalEquations.from_samples(values, weights, 0.9, pieces).coarsen().solve(0)
    splines = BSpline.design_matrix((np.arange(500) + 0.5) * pieces / 1000, np.arange(-3.0, 8), 3).toarray()
    basis = np.hstack([splines * cosines[:, None], splines * sines[:, None]])
    dense = basis @ np.linalg.lstsq(basis * weights[:, None] ** 0.5, values * weights**0.5)[0]
    ours = synthesize(refine_knots(coefficients, pieces), 0.9, range(500), 500)
    assert np.std(ours - dense) < 0.1 * np.std(dense)
    assert np.sum(weights * (values - ours) ** 2) == pytest.approx(np.sum(weights * (values - dense) ** 2), rel=1e-4)


@pytest.mark.parametrize(("pieces", "stiffness"), [(1, 0), (13, 0), (13, 2.5)])
def test_the_fit_from_moments_equals_the_dense_normal_equations(pieces, stiffness):
    values, weights = np.random.default_rng(1).random((2, 500))
    cosines = np.cos(0.9 * np.arange(500))
    sines = np.sin(0.9 * np.arange(500))
    splines = BSpline.design_matrix((np.arange(500) + 0.5) * pieces / 500, np.arange(-3.0, pieces + 4), 3).toarray()
    basis = np.stack([splines * cosines[:, None], splines * sines[:, None]], axis=2).reshape(500, -1)
    matrix = basis.T @ (weights[:, None] * basis)
    identity = np.eye(len(matrix))
    steps = identity[2:] - identity[:-2]
    scale = matrix.diagonal().mean()
    penalty = (stiffness + 1e-5 * scale) * steps.T @ steps + 1e-9 * scale * identity
    expected = np.linalg.solve(matrix + penalty, basis.T @ (weights * values))

    equations = NormalEquations.from_samples(values, weights, 0.9, pieces)
    np.testing.assert_allclose(equations.solve(stiffness), expected, atol=1e-8)
    assert equations.total_weight == pytest.approx(weights.sum())
    for part in (range(500), range(1), range(57, 301), range(499, 500)):
        np.testing.assert_allclose(synthesize(expected, 0.9, part, 500), basis[part] @ expected, atol=1e-12)
    fall = weights @ (values**2 - (values - basis @ expected) ** 2)
    assert equations.explained_energy(expected) == pytest.approx(fall)


@pytest.mark.parametrize(("length", "fft_length"), [(40_500, 40_500), (40_001, 81_000), (900, 1800)])
def test_a_zoom_gives_the_bins_of_the_whole_transform(length, fft_length):
    samples = np.random.default_rng(2).normal(size=length) + 10 * np.sin(0.3 * np.arange(length))
    magnitudes = np.abs(np.fft.rfft(samples, fft_length))
    count = len(magnitudes)
    for bins in (range(40), range(count // 3, count // 3 + 3), range(count // 2, count * 3 // 5), range(count)[-99:]):
        zoomed = np.sqrt(zoomed_power(samples, fft_length, bins))
        np.testing.assert_allclose(zoomed, magnitudes[bins], rtol=0, atol=1e-6 * magnitudes.max())


@pytest.mark.parametrize("unit", [1, 1e-45, 1e45])
def test_the_mean_spectrum_equals_welchs_at_any_scale(unit):
    samples = unit * np.random.default_rng(3).normal(size=2000)
    _, expected = welch(samples, nperseg=100, detrend=False, scaling="spectrum")
    np.testing.assert_allclose(mean_power(samples, np.ones(2000), 100)[1:-1], 2 * expected[1:-1], rtol=1e-5)


@pytest.mark.parametrize("reach", [2, 7, 300])
def test_the_high_pass_by_running_sums_equals_a_convolution(reach):
    samples = 1000 + np.random.default_rng(4).normal(size=50_000).cumsum()
    samples[9000:9010] = np.nan
    taps = np.hanning(2 * reach + 1)[1:-1] / reach
    expected = samples - np.convolve(np.pad(samples, reach - 1, constant_values=np.nan), taps, "valid")
    fast = high_pass(samples, 360, 360 / reach)
    np.testing.assert_array_equal(fast.is_unsure, np.isnan(expected))
    np.testing.assert_allclose(fast.samples, np.nan_to_num(expected), rtol=0, atol=1e-9)


@pytest.mark.parametrize("length", [17, 3600])
def test_the_quiet_weights_equal_those_from_scipys_moving_means(length):
    samples = noisy_ecg().samples[:length]
    power = uniform_filter1d(uniform_filter1d(high_pass(samples, 360, 12).samples ** 2, 29), 29)
    half_weight_power = 3 * np.median(power[::15]) + 1e-4 * power.mean()
    np.testing.assert_allclose(quiet_weights(samples, 360), 1 / (1 + (power / half_weight_power) ** 2), atol=1e-9)


def test_a_slow_tone_is_found_after_a_stronger_fast_one_and_a_stronger_slow_one():
    noisy = with_tone(with_tone(with_tone(noisy_ecg(), 50, 1), 13, 0.7), 6, 0.5)
    result = denoise(noisy)
    assert result.tables["tones"]["frequency"] == pytest.approx([6, 13, 50], abs=0.01)
    assert list(result.tables["tones_left"]["frequency"]) == []


@pytest.mark.parametrize("hum", ["one tone", "drifting, with a harmonic"])
def test_a_long_signals_rough_search_ends_as_well_as_the_careful_one(hum, monkeypatch):
    clean = ecg(320)
    is_steady = hum == "one tone"
    noisy = (
        with_tone(clean, 50.02, 0.3) if is_steady else clean.with_samples(clean.samples + drifting_mains(clean, 0.2))
    )
    rough = workbench.run("fft_denoise", noisy)
    monkeypatch.setattr("workbench_plugins.fft_denoise.search._SHORTEST_ROUGH_SECONDS", np.inf)
    careful = workbench.run("fft_denoise", noisy)
    assert rough.metrics["tones"] == careful.metrics["tones"] == (1 if is_steady else 2)
    errors = [np.std(each.output.samples - clean.samples) for each in (rough, careful)]
    assert errors[0] < 1.05 * errors[1] + 1e-6
