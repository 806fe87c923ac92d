import subprocess
import sys

import numpy as np
import pytest
from scipy.fft import prev_fast_len
from scipy.optimize import linprog, minimize
from scipy.signal import butter, get_window, sosfiltfilt

import workbench
from tests.support import ecg
from workbench import Signal
from workbench.engine.pipeline import run_record
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.progress import Cancelled
from workbench.model.steps import Step
from workbench_plugins.fourier.blocks import BlockGrid
from workbench_plugins.fourier.nodes import Nodes
from workbench_plugins.fourier.solver import fit_series


def slow(signal, **parameters):
    return workbench.run("fourier", signal, **parameters).output.samples


def series(samples, harmonics, **parameters):
    """The paper's problem. Over one second, the cutoff in Hz is the number of harmonics."""
    return slow(Signal(samples, len(samples)), cutoff=harmonics, edges="periodic", **parameters)


def basis(length, harmonics):
    angles = 2 * np.pi * np.outer(np.arange(length), np.arange(1, harmonics)) / length
    return np.column_stack([np.ones(length), np.cos(angles), np.sin(angles)])


def least_absolute_error(samples, harmonics):
    """By the dual linear program, which is far smaller: the most that x·y reaches with Φᵀy = 0 and |y| ≤ 1."""
    columns = basis(len(samples), harmonics)
    solved = linprog(-samples, A_eq=columns.T, b_eq=np.zeros(columns.shape[1]), bounds=(-1, 1), method="highs-ipm")
    assert solved.success
    return -solved.fun


def nmae(truth, estimate):
    return np.abs(truth - estimate).sum() / np.abs(truth).sum()


def noisy(seconds, fs=360):
    clean = ecg(seconds, fs)
    return clean.with_samples(clean.samples + np.random.default_rng(0).normal(0, 0.02, len(clean)))


@pytest.mark.parametrize("name", ["100", "119"])
def test_l1_is_within_a_thousandth_of_the_linear_program_on_real_ecg(data, name):
    signal = workbench.open_record(data / "mitdb" / name).signal(0, 0, 10)
    reached = np.abs(signal.samples - slow(signal, norm=1, cutoff=8, edges="periodic")).sum()
    assert 1 - 1e-7 <= reached / least_absolute_error(signal.samples, 80) <= 1.001


@pytest.mark.parametrize(("length", "harmonics"), [(360, 2), (360, 16), (359, 16), (200, 70), (201, 70)])
def test_l1_is_within_a_thousandth_of_the_linear_program(length, harmonics):
    samples = noisy(1).samples[:length]
    reached = np.abs(samples - series(samples, harmonics, norm=1)).sum()
    assert 1 - 1e-7 <= reached / least_absolute_error(samples, harmonics) <= 1.001


@pytest.mark.parametrize("harmonics", [16, 60], ids=["rough solver", "exact solver"])
@pytest.mark.parametrize("fault", ["none", "flat stretch", "jump", "burst"])
def test_l1_is_within_a_ten_thousandth_in_few_rounds_however_uneven_the_weights(fault, harmonics):
    samples = noisy(2).samples.copy()
    middle = samples[200:450]
    burst = np.random.default_rng(2).normal(0, 2, len(middle))
    middle[:] = {"none": middle, "flat stretch": middle[0], "jump": middle + 50, "burst": middle + burst}[fault]
    result = workbench.run("fourier", Signal(samples, len(samples)), cutoff=harmonics, edges="periodic")
    assert np.abs(result.traces["fast"].samples).sum() / least_absolute_error(samples, harmonics) <= 1.0001
    assert result.metrics["iterations"] <= 20


def test_l1_goes_on_where_the_first_rounds_smoothing_hides_the_gain():
    tone = np.sin(2 * np.pi * np.arange(500) / 10) + np.linspace(0, 0.02, 500)
    assert np.abs(tone - series(tone, 6, norm=1)).sum() / least_absolute_error(tone, 6) <= 1.0001


@pytest.mark.parametrize("norm", [1.2, 1.5, 1.95])
def test_norms_between_agree_with_a_general_minimiser(norm):
    samples = noisy(1).samples
    columns = basis(360, 8)

    def objective(coefficients):
        errors = samples - columns @ coefficients
        return np.sum(np.abs(errors) ** norm), -norm * (np.sign(errors) * np.abs(errors) ** (norm - 1)) @ columns

    best = minimize(objective, np.zeros(columns.shape[1]), jac=True).fun
    assert np.sum(np.abs(samples - series(samples, 8, norm=norm)) ** norm) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("norm", [0.5, 0.8])
def test_norm_below_one_starts_from_the_l1_answer_and_improves_on_it(norm):
    signal = noisy(4)
    start = np.mean(np.abs(signal.samples - slow(signal, norm=1, edges="periodic")) ** norm)
    result = workbench.run("fourier", signal, norm=norm, edges="periodic")
    assert result.charts["convergence"].curves["objective"].y[0] == pytest.approx(start)
    assert np.mean(np.abs(result.traces["fast"].samples) ** norm) < 0.999 * start


@pytest.mark.parametrize("norm", [0.5, 1])
def test_outliers_are_left_out_exactly(norm):
    random = np.random.default_rng(1)
    smooth = basis(500, 6) @ random.normal(size=11)
    spikes = (random.random(500) < 0.1) * random.normal(0, 5, 500)
    np.testing.assert_allclose(series(smooth + spikes, 6, norm=norm), smooth, atol=1e-3)


@pytest.mark.parametrize("norm", [0.5, 1, 1.5, 2])
def test_slow_part_has_nothing_from_the_cutoff_up(norm):
    spectrum = np.abs(np.fft.rfft(slow(noisy(4), norm=norm, cutoff=8, edges="periodic")))
    assert spectrum[32:].max() < 1e-10 < spectrum[31]


@pytest.mark.parametrize("length", [3600, 1001])
@pytest.mark.parametrize(("taper", "window"), [("rectangular", "boxcar"), ("hann", "hann"), ("blackman", "blackman")])
def test_l2_is_the_truncated_fft_under_its_taper(taper, window, length):
    signal = Signal(noisy(10).samples[:length], 360)
    harmonics = round(8 * length / 360)
    weights = get_window(window, 2 * harmonics)[harmonics:]
    expected = np.fft.irfft(np.fft.rfft(signal.samples)[:harmonics] * weights, length)
    np.testing.assert_allclose(slow(signal, norm=2, cutoff=8, taper=taper, edges="periodic"), expected, atol=1e-12)


def test_taper_is_ignored_by_other_norms():
    np.testing.assert_array_equal(slow(noisy(3), norm=1, taper="hann"), slow(noisy(3), norm=1))


@pytest.mark.parametrize("edges", ["seamless", "periodic"])
def test_parts_add_up_to_the_input(edges):
    signal = noisy(40)
    result = workbench.run("fourier", signal, edges=edges)
    np.testing.assert_allclose(result.output.samples + result.traces["fast"].samples, signal.samples, atol=1e-14)


def test_spectrum_shows_the_amplitude_of_each_harmonic():
    times = np.arange(1440) / 360
    samples = 3 + 0.7 * np.sin(2 * np.pi * 2 * times) + 0.2 * np.cos(2 * np.pi * 5.25 * times)
    samples[::97] += 4
    (curve,) = workbench.run("fourier", Signal(samples, 360), edges="periodic").spectra.values()
    np.testing.assert_allclose(curve.x, np.arange(1, 32) / 4)
    np.testing.assert_allclose(curve.y, 0.7 * (curve.x == 2) + 0.2 * (curve.x == 5.25), atol=1e-4)


def test_convergence_descends_to_the_objective_and_obeys_its_limits():
    def run(**parameters):
        return workbench.run("fourier", noisy(4), edges="periodic", **parameters)

    result = run()
    objective = result.charts["convergence"].curves["objective"].y
    assert (np.diff(objective) <= 0).all()
    assert objective[-1] == pytest.approx(np.abs(result.traces["fast"].samples).mean())
    assert run(iterations=3).metrics["iterations"] == 3
    rounds = [run(tolerance=tolerance).metrics["iterations"] for tolerance in (1e-2, 1e-5, 1e-8)]
    assert rounds[0] < rounds[1] < rounds[2]


@pytest.mark.parametrize("norm", [0.7, 1, 1.3])
@pytest.mark.parametrize("tolerance", [1e-2, 2e-5])
def test_rounds_stop_at_the_first_that_gains_less_than_the_tolerance(norm, tolerance):
    result = workbench.run("fourier", noisy(4), edges="periodic", norm=norm, tolerance=tolerance)
    objective = result.charts["convergence"].curves["objective"].y
    *earlier, last = 1 - objective[1:] / objective[:-1]
    assert 0 <= last < tolerance < min(earlier, default=1)
    assert objective[-1] == pytest.approx(np.mean(np.abs(result.traces["fast"].samples) ** norm))


@pytest.mark.parametrize(("length", "harmonics"), [(2160, 48), (1009, 30), (20, 1)])
def test_nodes_hold_a_series_and_its_sums_to_single_precision(length, harmonics):
    def wave(places):
        return np.cos(2 * np.pi * (harmonics - 1) * places / length + 1).astype(np.float32)

    nodes = Nodes(length, harmonics)
    at_samples = wave(np.arange(length))
    np.testing.assert_allclose(nodes.interpolate(wave(nodes.places)[None])[0], at_samples, atol=1e-6)
    values = np.random.default_rng(0).normal(size=length).astype(np.float32)
    assert nodes.share_out(values) @ wave(nodes.places) == pytest.approx(values @ at_samples, abs=1e-4)


def test_the_tightest_tolerance_can_be_met():
    result = workbench.run("fourier", noisy(1), edges="periodic", tolerance=1e-10, iterations=1000)
    assert result.metrics["iterations"] < 500


def test_defaults_load_neither_numba_nor_scipy():
    script = (
        "import sys, workbench;"
        "workbench.run('fourier', workbench.open_record('synthetic:demo').signal(0, 0, 8));"
        "print([name for name in ('numba', 'scipy') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"


def test_blocks_have_the_lengths_that_scipy_finds_quick():
    for fs in range(2, 3000, 14):
        assert BlockGrid.covering(range(1), 0, fs, cutoff=8).length == 12 * prev_fast_len(fs // 2, real=True)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (1e6, 0), (1e-30, 0), (1, 1000)])
def test_answer_follows_gain_and_offset(gain, offset):
    signal = noisy(8)
    changed = slow(signal.with_samples(gain * signal.samples + offset))
    np.testing.assert_allclose((changed - offset) / gain, slow(signal), atol=1e-6)


@pytest.mark.parametrize("norm", [0.5, 1, 2])
def test_blocks_leave_no_seam(norm):
    """A seam is a step or a corner, which would bend the output more than a wave below the cutoff can."""
    signal = noisy(60)
    output = slow(signal.with_samples(signal.samples + np.sin(0.9 * signal.times)), norm=norm, cutoff=8)
    spectrum = np.fft.rfft(output * get_window(("tukey", 0.2), len(output)))
    beyond = np.fft.irfft(spectrum * (np.fft.rfftfreq(len(output), 1 / 360) > 12))
    assert np.abs(beyond).max() < 1e-3


@pytest.mark.parametrize("norm", [1, 2])
def test_blocks_pass_a_slow_wave_that_fits_none_of_them(norm):
    times = np.arange(60 * 360) / 360
    wave = np.sin(2 * np.pi * 1.37 * times) + 0.3 * times
    errors = np.abs(slow(Signal(wave, 360), norm=norm) - wave)
    assert errors[360:-360].max() < 0.01


def test_blocks_fit_as_well_as_one_long_series(data):
    signal = workbench.open_record(data / "mitdb" / "100").signal(0, 0, 30)
    blocks, single = (np.abs(signal.samples - slow(signal, edges=edges)).sum() for edges in ("seamless", "periodic"))
    assert blocks == pytest.approx(single, rel=0.02)


@pytest.mark.parametrize("norm", [1, 2])
def test_ends_do_not_wrap_round_unless_asked(norm):
    ramp = Signal(np.linspace(0, 2, 1800), 360)
    assert np.abs(slow(ramp, norm=norm) - ramp.samples).max() < 0.01
    assert np.abs(slow(ramp, norm=norm, edges="periodic") - ramp.samples).max() > 0.9


@pytest.mark.parametrize("parameters", [{}, {"norm": 2}, {"norm": 0.7}, {"cutoff": 2}, {"cutoff": 70}])
def test_a_range_equals_the_same_part_of_a_longer_run(parameters):
    record = workbench.open_record("synthetic:demo")
    steps = (Step("fourier", parameters),)
    whole = run_record(record, 0, steps).result.output
    for span in [(0, 3), (61.3, 71.3), (100.01, 100.1), (174.5, 180)]:
        part = run_record(record, 0, steps, *span).result.output
        np.testing.assert_allclose(part.samples, whole.between(*span).samples, atol=1e-9)


@pytest.mark.parametrize("span", [(3, 5), (6, 8), (9.001, 11), (30.3, 33.7), (49, 54), (57, 60)])
def test_a_later_step_gets_all_the_context_that_it_asks_for(span):
    record = MemoryRecord("noisy", [noisy(60)])
    steps = (Step("fourier", {"norm": 2}), Step("fourier", {"norm": 2, "cutoff": 6}))
    whole = run_record(record, 0, steps).result.output
    part = run_record(record, 0, steps, *span).result.output
    np.testing.assert_allclose(part.samples, whole.between(*span).samples, atol=1e-9)


def test_a_block_is_fitted_exactly_alike_in_any_batch():
    blocks = noisy(30).samples.reshape(5, -1).copy()
    blocks[1, 400:1400] = np.linspace(0, 1, 1000)  # a bridged gap, beside which rounding grows a billionfold
    together = fit_series(blocks, 48, 1, 100, 2e-5).coefficients
    np.testing.assert_allclose(fit_series(blocks[1:2], 48, 1, 100, 2e-5).coefficients, together[1:2], atol=1e-9)


def test_a_long_run_can_be_cancelled():
    def cancel_once_under_way(done):
        if done > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_record(workbench.open_record("synthetic:demo"), 0, (Step("fourier", {}),), progress=cancel_once_under_way)


def two_sincs():
    times = np.linspace(-5, 5, 1001)
    return np.sinc(times), np.sinc(15 * (times + 2.5)), 9, 80


def two_gaussians():
    angles = 2 * np.pi * np.arange(1001) / 1000
    wide = 7.5 * np.exp(-0.5 * ((angles - angles[750]) / 0.4) ** 2)
    return wide, 30 * np.exp(-0.5 * ((angles - angles[500]) / 0.05) ** 2), 7, 51


@pytest.mark.parametrize("example", [two_sincs, two_gaussians])
def test_numerical_examples_of_the_paper(example):
    """§3. It gives no time axes; these are the ones on which its numbers of harmonics just hold each part."""
    wide, narrow, few, many = example()
    errors = {}
    for norm in (1, 2):
        assert np.abs(series(wide, few, norm=norm) - wide).max() < 0.05 * wide.max()
        assert np.abs(series(narrow, many, norm=norm) - narrow).max() < 0.05 * narrow.max()
        first = series(wide + narrow, few, norm=norm)
        second = series(wide + narrow - first, many, norm=norm)
        errors[norm] = np.array([nmae(wide, first), nmae(narrow, second)])
    assert (errors[1] < errors[2] / 3).all()


def simulated(random):
    """§5: the slow waves and the QRS complex of seven Gaussians a beat, 10 s at 250 Hz, RR varying by 5 %."""
    beats = np.cumsum(random.uniform(0.95, 1.05, 13)) - 1.5
    angles = 2 * np.pi * (np.interp(np.arange(2500) / 250, beats, np.arange(13)) % 1 - 0.5)

    def waves(*kernels):
        return sum(height * np.exp(-0.5 * ((angles - at) / width) ** 2) for at, width, height in kernels)

    p_and_t = waves((-1.25, 0.15, 0.08), (-1.05, 0.15, 0.08), (1.5, 0.3, 0.2), (1.8, 0.2, 0.2))
    return p_and_t, waves((-0.17, 0.05, -0.15), (0, 0.06, 1.2), (0.17, 0.05, -0.25))


@pytest.mark.parametrize(("snr_db", "share"), [(10, 1), (20, 1), (30, 0.5), (40, 1), (50, 1)])
def test_l1_beats_l2_and_butterworth_on_the_simulation_of_the_paper(snr_db, share):
    random = np.random.default_rng(snr_db)
    errors = []
    for _ in range(5):
        truth, qrs = simulated(random)
        signal = Signal(truth + qrs + random.normal(0, np.std(truth + qrs) * 10 ** (-snr_db / 20), 2500), 250)
        filtered = sosfiltfilt(butter(3, 8, fs=250, output="sos"), signal.samples)
        errors.append([nmae(truth, estimate) for estimate in (slow(signal, norm=1), slow(signal, norm=2), filtered)])
    l1, l2, butterworth = np.mean(errors, axis=0)
    assert l1 < share * min(l2, butterworth)
