import ast
import inspect

import numpy as np
import pytest
import scipy.signal
from scipy.optimize import least_squares

import workbench
from tests.support import ecg, mitdb_records, range_and_whole
from workbench import Annotation, Signal, WorkbenchError
from workbench.dsp import Packer
from workbench.engine.pipeline import run_record
from workbench.engine.plugins.registry import find_algorithm
from workbench.model.progress import Cancelled
from workbench.model.steps import Step
from workbench_plugins.fri import decoder_v1, vpw

FS = 500
PERIOD = 1.2
COLUMNS = ("time", "width", "symmetric", "asymmetric")
PULSES = np.array([(0.38, 0.030, 0.012, 0.002), (0.55, 0.003, 0.040, -0.012), (0.80, 0.050, 0.045, 0.008)])
DIRACS = np.array([(0.2013, 0, 0.01, 0), (0.5, 0, -0.02, 0), (0.9377, 0, 0.015, 0)])


def known(pulses=PULSES, fs=FS):
    """By the inverse transform of the thesis's eq. 2.5."""
    length = round(fs * PERIOD)
    times, widths, symmetric, asymmetric = pulses.T
    harmonic = np.arange((length + 1) // 2)[:, None]
    decay = np.exp(-2 * np.pi * harmonic * (widths + 1j * times) / PERIOD)
    coefficients = ((symmetric - 1j * asymmetric * np.sign(harmonic)) * decay).sum(axis=1) / PERIOD
    return Signal(np.fft.irfft(coefficients * length, length), fs)


def fit(signal, **parameters):
    return workbench.run("vpw_fri", signal, **parameters)


def found(result):
    return np.column_stack([result.tables["pulses"][name] for name in COLUMNS])


def srr(signal, **parameters):
    return fit(signal, **parameters).metrics["srr_db"]


@pytest.mark.parametrize("pulses", [PULSES, DIRACS], ids=["pulses", "diracs"])
@pytest.mark.parametrize(
    "parameters",
    [{}]
    + [
        {"solver": solver, "refine": False, "edges": "none", "min_width": 0}
        for solver in ("esprit", "esprit_tls", "cadzow", "annihilating")
    ],
    ids=str,
)
def test_noise_free_parameters_are_recovered(pulses, parameters):
    np.testing.assert_allclose(found(fit(known(pulses), pulses=3, **parameters)), pulses, rtol=1e-6, atol=1e-8)


def test_pulses_are_recovered_from_slow_samples_and_rebuilt_at_any_rate():
    result = fit(known(fs=40), pulses=3, min_width=0, output_rate=1000)
    np.testing.assert_allclose(result.output.samples, known(fs=1000).samples, atol=1e-5)


def test_closed_form_equals_the_sum_over_periods_of_eq_2_4_at_an_odd_rate():
    output = fit(known(), pulses=3, min_width=0, synthesis="full", output_rate=333.3).output
    times, widths, symmetric, asymmetric = PULSES.T
    since = output.times[:, None, None] - times - PERIOD * np.arange(-2000, 2001)[:, None]
    summed = ((symmetric * widths + asymmetric * since) / (widths**2 + since**2)).sum(axis=(1, 2)) / np.pi
    np.testing.assert_allclose(output.samples, summed, atol=1e-5)


def test_refinement_reaches_the_optimum_of_a_general_solver():
    noisy = known().samples + np.random.default_rng(0).normal(0, 0.02, 600)

    def errors(values):
        difference = known(values.reshape(3, 4)).samples - noisy
        return difference - difference.mean()

    best = 2 * least_squares(errors, PULSES.ravel(), x_scale=0.01).cost
    plain, refined = (
        np.sum(
            (fit(Signal(noisy, FS), pulses=3, edges="none", refine=refine, quantise=False).output.samples - noisy) ** 2
        )
        for refine in (False, True)
    )
    assert refined == pytest.approx(best, rel=2e-3) and plain > 1.05 * best


def test_symmetric_pulses_have_no_asymmetric_part_and_cost_three_values():
    even = PULSES * [1, 1, 1, 0]
    result = fit(known(even), pulses=3, symmetric=True)
    np.testing.assert_allclose(found(result), even, rtol=1e-6)
    assert result.metrics["values_per_second"] == pytest.approx((3 * 3 + 5) / PERIOD)


def test_fewest_pulses_reach_the_target():
    assert fit(known(), pulses=12, target_db=50).metrics["pulses_a_beat"] == 3
    coarse, fine = (fit(ecg(8), pulses=20, target_db=target).metrics for target in (15, 30))
    assert coarse["srr_db"] >= 15 and fine["srr_db"] >= 30 and coarse["pulses_a_beat"] < fine["pulses_a_beat"] < 20


def test_unstable_poles_are_clamped_reflected_discarded_or_kept():
    growing = known(np.array([(0.3, -0.0005, 0.01, 0), (0.7, 0.02, 0.03, 0)]))
    expected = {"minimum_width": [0.005, 0.02], "reflect": [0.0005, 0.02], "discard": [0.02], "keep": [-0.0005, 0.02]}
    for way, widths in expected.items():
        result = fit(growing, pulses=2, unstable=way, refine=False, edges="none", quantise=False)
        assert result.tables["pulses"]["width"] == pytest.approx(widths), way


@pytest.mark.parametrize("edges", ["cosine", "extra_pulse", "tukey"])
@pytest.mark.parametrize("stitching", ["cosine", "linear", "none"])
def test_every_edge_and_stitch_copes_with_wander_and_ignores_an_offset(edges, stitching):
    signal = ecg(8).with_samples(ecg(8).samples + 0.3 * np.sin(ecg(8).times))
    quality = srr(signal, edges=edges, stitching=stitching)
    assert quality > 25
    assert srr(signal.with_samples(signal.samples + 100), edges=edges, stitching=stitching) == pytest.approx(
        quality, abs=0.1
    )


def test_each_beat_gets_its_pulses_and_pays_for_them():
    result = fit(ecg(8), pulses=5)
    assert np.bincount(result.tables["pulses"]["beat"]).tolist() == [5] * 10
    assert result.metrics["values_per_second"] == pytest.approx(10 * (4 * 5 + 5) / 8)


def test_beats_can_come_from_annotations_and_a_pause_is_cut_up():
    marks = [Annotation(144), Annotation(200, "+"), Annotation(432), Annotation(10_512)]
    result = fit(ecg(30), beats=marks)
    assert result.events.samples.tolist() == [144, 432, 10_512]
    spans = [result.inspect(time) for time in np.arange(0, 30, 0.25)]
    assert max(span.stop - span.start for span in spans) <= 2.05


def test_prediction_reuses_the_poles_of_like_beats_at_little_loss():
    plain = fit(ecg(40)).metrics
    predicted = fit(ecg(40), kappa=0.1).metrics
    assert predicted["beats_reused"] > 90 and predicted["srr_db"] > 20
    assert predicted["values_per_second"] < 0.65 * plain["values_per_second"]


def test_sensed_fit_sees_nothing_above_half_its_rate():
    signal = ecg(12)
    disturbed = signal.with_samples(
        signal.samples + 3 * np.sin(2 * np.pi * 40 * signal.times) * np.hanning(len(signal))
    )
    plain, other = (fit(each, sensed_rate=50) for each in (signal, disturbed))
    assert plain.events == other.events
    assert np.std(plain.output.samples - other.output.samples) < 0.01


def test_inspection_shows_pulses_that_add_up_and_poles_inside_the_circle():
    result = fit(known(), pulses=3)
    look = result.inspect(0.5)
    curves = look.charts["pulses"].curves
    poles = look.charts["poles"].curves["poles"]
    np.testing.assert_allclose(curves["sum"].y, known().samples, atol=1e-7)
    assert np.ptp(sum(curves[f"_pulse {number}"].y for number in range(3)) - curves["sum"].y) < 1e-7
    np.testing.assert_allclose(poles.x + 1j * poles.y, np.exp(-2 * np.pi * (PULSES[:, 1] + 1j * PULSES[:, 0]) / PERIOD))
    assert result.inspect(5) is None


def test_a_range_equals_the_same_part_of_the_whole():
    np.testing.assert_allclose(*range_and_whole("vpw_fri"), atol=1e-6)


def test_cancel_is_noticed_within_a_beat_or_two():
    calls = []

    def progress(done):
        calls.append(done)
        if len(calls) > 20:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_record(workbench.open_record("synthetic:demo"), 0, (Step("vpw_fri"),), progress=progress)
    assert 0 < max(calls) < 25 / 208


def test_the_48_minutes(data):
    minutes = {record.name: record.signal(0, 0, 60) for record in mitdb_records(data)}
    metrics = [fit(signal).metrics for signal in minutes.values()]
    assert np.mean([each["srr_db"] for each in metrics]) >= 24
    assert np.mean([each["values_per_second"] for each in metrics]) <= 42.5

    gains = {}
    for name, signal in minutes.items():
        sinc = scipy.signal.resample(scipy.signal.resample(signal.samples, 3000), len(signal))
        baseline = 10 * np.log10(np.var(signal.samples) / np.var(signal.samples - sinc))
        gains[name] = srr(signal, sensed_rate=50, enhance=True) - baseline
    assert np.mean(list(gains.values())) >= 1 and min(gains["100"], gains["101"]) >= 3

    clean = minutes["123"]
    denoised = fit(workbench.run("add_noise", clean, snr_db=15).output).output.samples
    assert 10 * np.log10(np.var(clean.samples) / np.mean((denoised - clean.samples) ** 2)) >= 19.4


def test_the_version_1_decoder_imports_nothing_that_can_be_tuned():
    imported = set()
    for node in ast.walk(ast.parse(inspect.getsource(decoder_v1))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"it imports the plugin's module {node.module}"
            imported |= {alias.name for alias in node.names if node.module.startswith("workbench")}
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("workbench") for alias in node.names)
    assert imported <= {"Floats", "Integers", "Unpacker", "WorkbenchError", "kernel"}


def test_the_payloads_version_chooses_the_decoder(monkeypatch):
    packer = Packer()
    packer.put([2, 7, 7])
    with pytest.raises(WorkbenchError, match="newer release"):
        vpw.decode(packer.packed(), 3, FS)

    monkeypatch.setitem(vpw._DECODERS, 2, lambda payload, length: np.ones(length))
    assert vpw.decode(packer.packed(), 3, FS).tolist() == [1, 1, 1]
    result = fit(known(), pulses=3)
    np.testing.assert_array_equal(vpw.decode(result.encoded, len(result.output), FS), result.output.samples)


@pytest.mark.parametrize("plugin", ["vpw_fri", "qrs_spline"])
def test_labels_and_help_show_no_internal_names(plugin):
    for parameter in find_algorithm(plugin).parameters.values():
        assert parameter.option.help and "_" not in parameter.label + parameter.option.help, parameter.name
