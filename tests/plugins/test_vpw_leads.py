"""vpw_fri on several leads and with mirrored edges, and both FRI plugins on a range in pieces."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import workbench
from tests.plugins.vpw_leads_samples import CASES, FOLDER, awkward_leads, condensed, twelve_leads, write_compressed
from tests.support import ecg
from workbench import Leads, Ratio, Signal, WorkbenchError
from workbench.dsp import Packer, Unpacker
from workbench.engine import chunks
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.steps import Step
from workbench_plugins.fri import vpw, vpw_fri
from workbench_plugins.fri.shared import decoder_v2

FS = 500
LENGTH = 600
TIMES = np.array([0.38, 0.55, 0.80])
WIDTHS = np.array([0.030, 0.006, 0.050])
# A row of complex amplitudes c − id for each lead. The second lead lacks a pulse, and the third is tiny.
AMPLITUDES = np.array([(12 - 2j, 40 + 12j, 45 - 8j), (0, -25 - 30j, 10 + 5j), (3e-6j, 1e-6, -2e-6)]) / 1000
SOLVERS = ("esprit", "esprit_tls", "cadzow", "annihilating")


def fit(leads, **parameters):
    return workbench.run("vpw_fri", leads, **parameters)


def periodic_pulses(times=TIMES, widths=WIDTHS, amplitudes=AMPLITUDES, length=LENGTH):
    """By the inverse transform of the thesis's eq. 2.5."""
    period = length / FS
    harmonics = amplitudes @ np.exp(-2 * np.pi * np.outer(widths + 1j * times, np.arange(length // 2)) / period)
    harmonics[:, 0] = 0
    return np.fft.irfft(harmonics / period, length, norm="forward")


def mirrored_pulses():
    doubled = periodic_pulses(length=2 * LENGTH)
    return (doubled + doubled[:, ::-1])[:, :LENGTH]


def as_leads(rows):
    return Leads(Signal(row, FS, name=f"V{number}") for number, row in enumerate(rows, 1))


def srrs_db(leads, outputs):
    return 10 * np.log10(np.nanvar(leads.samples, axis=1) / np.nanmean((leads.samples - outputs.samples) ** 2, axis=1))


def assert_known_pulses(table, lead_count):
    np.testing.assert_allclose(table["time"], np.tile(TIMES, lead_count), rtol=1e-5)
    np.testing.assert_allclose(table["width"], np.tile(WIDTHS, lead_count), rtol=1e-5)
    found = (table["symmetric"] - 1j * table["asymmetric"]).reshape(lead_count, -1)
    expected = AMPLITUDES[:lead_count]
    assert (np.abs(found - expected) < 1e-5 * np.abs(expected).max(axis=1, keepdims=True)).all()


@pytest.mark.parametrize(
    "parameters", [{}] + [{"solver": solver, "refine": False, "edges": "none"} for solver in SOLVERS], ids=str
)
def test_shared_pulses_are_recovered_with_each_leads_amplitudes(parameters):
    table = fit(as_leads(periodic_pulses()), pulses=3, **parameters).tables["pulses"]
    assert table["lead"].tolist() == ["V1"] * 3 + ["V2"] * 3 + ["V3"] * 3
    assert_known_pulses(table, 3)


@pytest.mark.parametrize("lead_count", [1, 3])
@pytest.mark.parametrize("parameters", [{}] + [{"solver": solver, "refine": False} for solver in SOLVERS[:3]], ids=str)
def test_mirrored_pulses_are_recovered(lead_count, parameters):
    leads = as_leads(mirrored_pulses()[:lead_count])
    result = fit(leads, pulses=3, edges="mirror", **parameters)
    assert_known_pulses(result.tables["pulses"], lead_count)
    assert srrs_db(leads, result.outputs).min() > 100


@pytest.mark.parametrize("edges", ["none", "mirror"])
def test_refinement_reaches_the_optimum_of_a_general_solver(edges):
    def model(times, widths, amplitudes):
        if edges == "none":
            return periodic_pulses(times, widths, amplitudes)
        doubled = periodic_pulses(times, widths, amplitudes, 2 * LENGTH)
        return (doubled + doubled[:, ::-1])[:, :LENGTH]

    noisy = model(TIMES, WIDTHS, AMPLITUDES[:2]) + np.random.default_rng(0).normal(0, 0.03, (2, LENGTH))

    def errors(values):
        difference = model(values[:3], values[3:6], values[6:].copy().view(complex).reshape(2, 3)) - noisy
        return (difference - difference.mean(axis=1, keepdims=True)).ravel()

    best = 2 * least_squares(errors, np.r_[TIMES, WIDTHS, AMPLITUDES[:2].ravel().view(float)], x_scale=0.01).cost
    plain, refined = (
        np.sum((fit(as_leads(noisy), pulses=3, edges=edges, refine=on, quantise=False).outputs.samples - noisy) ** 2)
        for on in (False, True)
    )
    assert refined == pytest.approx(best, rel=3e-3) and plain > refined


def test_values_are_counted_for_all_leads_and_a_sum_of_two_leads_costs_two_weights():
    limbs = twelve_leads(8)[:6]
    beats_a_second = 10 / 8
    shared = 2 * 5 + 5 + 6 * 2  # the times and widths, the side values, and each lead's kind and precision
    unmixed = fit(limbs, pulses=5, mix_leads=False)
    mixed = fit(limbs, pulses=5)
    assert unmixed.metrics["values_per_second"] == pytest.approx(beats_a_second * (shared + 6 * (2 * 5 + 2)))
    assert mixed.metrics["values_per_second"] == pytest.approx(beats_a_second * (shared + 2 * (2 * 5 + 2) + 4 * 3))
    assert (srrs_db(limbs, unmixed.outputs) - srrs_db(limbs, mixed.outputs)).max() < 0.5
    assert fit(limbs[0], pulses=5, edges="mirror").metrics["values_per_second"] == pytest.approx(beats_a_second * 28)


def test_the_count_of_values_is_that_of_the_numbers_in_the_payload(monkeypatch):
    sizes = []
    put = Packer.put
    monkeypatch.setattr(Packer, "put", lambda self, row, *rest: (sizes.append(np.size(row)), put(self, row, *rest)))
    result = fit(twelve_leads(8))
    header_rows = 3
    margins_skips_and_pulse_counts = 4 * 10
    stored = sum(sizes[header_rows:]) - margins_skips_and_pulse_counts
    assert 8 * result.metrics["values_per_second"] == pytest.approx(stored)


def test_a_leads_size_and_offset_change_nothing():
    leads = twelve_leads()
    scaled = leads.with_samples(leads.samples * np.logspace(-6, 5, 12)[:, None] + np.logspace(-4, 7, 12)[:, None])
    np.testing.assert_allclose(srrs_db(scaled, fit(scaled).outputs), srrs_db(leads, fit(leads).outputs), atol=0.3)


@pytest.mark.parametrize("lead_count", [2, 12])
@pytest.mark.parametrize("fault", ["flat", "absent", "gapped", "off", "noise"])
def test_a_bad_first_lead_does_no_harm(fault, lead_count):
    leads = twelve_leads(8)[:lead_count]
    first = leads[0].samples
    middle = (leads[0].times > 1.21) & (leads[0].times < 6)
    bad = {
        "flat": np.ones(len(first)),
        "absent": np.full(len(first), np.nan),
        "gapped": np.where(middle, np.nan, first),
        "off": np.where(middle, 0, first),
        "noise": np.random.default_rng(0).normal(0, 100, len(first)),
    }[fault]
    result = fit(leads.with_samples([bad, *leads.samples[1:]]))
    np.testing.assert_allclose(result.events.samples / leads.fs, 0.4 + 0.8 * np.arange(10), atol=0.01)
    np.testing.assert_array_equal(np.isnan(result.output.samples), np.isnan(bad))
    assert srrs_db(leads[1:], result.outputs[1:]).mean() > srrs_db(leads, fit(leads).outputs)[1:].mean() - 1.5


def test_a_gap_in_one_leads_qrs_complex_does_not_bend_the_rest_of_its_beat():
    rows = periodic_pulses()
    rows[0, 273:330] = np.nan
    leads = as_leads([*rows, *periodic_pulses(amplitudes=np.random.default_rng(0).normal(size=(5, 3)))])
    assert srrs_db(leads, fit(leads, pulses=3).outputs).min() > 30


OPTIONS = [
    *({"edges": edges} for edges in ("cosine", "extra_pulse", "tukey", "none", "mirror")),
    *({"solver": solver} for solver in SOLVERS[1:]),
    *({"unstable": rule, "refine": False} for rule in ("reflect", "discard", "keep")),
    {"symmetric": True},
    {"target_db": 15},
    {"kappa": 0.2},
    {"sensed_rate": 100},
    {"sensed_rate": 100, "edges": "mirror"},
    {"synthesis": "full"},
    {"stitching": "none", "overlap": 0},
    {"pulses": 24, "bandwidth": 10},
]


@pytest.mark.parametrize("parameters", OPTIONS, ids=str)
def test_every_option_fits_awkward_leads_and_reopens_exactly(tmp_path, parameters):
    leads = awkward_leads()
    outputs = write_compressed(tmp_path / "out.ecgz", leads, parameters, start=1.1)
    back = workbench.open_record(tmp_path / "out.ecgz").leads(range(len(leads)))
    np.testing.assert_array_equal(back.samples, outputs.samples)
    given = leads.between(1.1, 6)
    np.testing.assert_array_equal(np.isnan(outputs.samples), np.isnan(given.samples))
    assert np.nanmax(np.abs(outputs[0].samples - 0.25)) < 1e-3
    assert srrs_db(given[3:], outputs[3:]).mean() > (8 if "unstable" in parameters else 12)


@pytest.mark.parametrize("length", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("edges", ["cosine", "tukey", "mirror"])
def test_a_few_samples_are_stored(length, edges):
    result = fit(as_leads(np.random.default_rng(0).normal(size=(3, length))), edges=edges)
    np.testing.assert_array_equal(vpw.decode(result.encoded, length, FS), result.outputs.samples)


@pytest.mark.parametrize("keep_band", [True, False])
def test_enhancing_several_leads_does_as_well_as_enhancing_each(keep_band):
    leads = twelve_leads(8)[6:9]
    parameters = {"sensed_rate": 50, "enhance": True, "keep_band": keep_band}
    together = fit(leads, **parameters)
    separate = Leads(fit(lead, **parameters).output for lead in leads)
    assert srrs_db(leads, together.outputs).mean() > srrs_db(leads, separate).mean() - 1
    assert together.metrics["values_per_second"] == pytest.approx(150 if keep_band else (19 + 3 * 18) * 10 / 8)


def test_enhancing_with_mirrored_edges_is_refused_by_name():
    with pytest.raises(WorkbenchError, match="mirrored edges cannot be combined with an enhanced spectrum"):
        fit(ecg(4), edges="mirror", sensed_rate=50, enhance=True)


def test_fewest_pulses_reach_the_target_as_the_mean_over_leads():
    leads = twelve_leads(8)
    coarse, fine = (fit(leads, pulses=20, target_db=target) for target in (15, 25))
    assert srrs_db(leads, coarse.outputs).mean() >= 15 and srrs_db(leads, fine.outputs).mean() >= 25
    assert coarse.metrics["pulses_a_beat"] < fine.metrics["pulses_a_beat"] < 20


def test_reused_poles_are_stored_once():
    signal = ecg(40)
    plain, predicted = (fit(signal, edges="mirror", kappa=kappa) for kappa in (0, 0.1))
    unpacker = Unpacker(predicted.encoded)
    segment_count = unpacker.get(9)[-1]
    grid = decoder_v2.OutputGrid(len(signal), unpacker.get_float(), unpacker.get_float(), "cosine", True, False)
    decoder_v2.read_spans(unpacker, segment_count, grid)
    has_own_poles = unpacker.get(segment_count)
    assert predicted.metrics["beats_reused"] == pytest.approx(100 * (1 - has_own_poles.mean()))
    assert predicted.metrics["beats_reused"] > 90 and predicted.metrics["srr_db"] > 20
    assert len(predicted.encoded) < len(plain.encoded)


def test_one_lead_is_version_1_however_it_is_given():
    as_signal = vpw_fri(ecg(4))
    assert Unpacker(as_signal.encoded).get(1)[0] == 1
    assert vpw_fri(Leads([ecg(4)])).encoded == as_signal.encoded
    assert "lead" not in as_signal.tables["pulses"]


def test_inspection_shows_every_leads_fit_or_one_leads_mirrored_pulses():
    look = fit(as_leads(periodic_pulses()), pulses=3).inspect(0.5)
    curves = look.charts["pulses"].curves
    np.testing.assert_allclose(curves["sum"].y, curves["input"].y, atol=1e-5)
    assert np.isnan(curves["sum"].y).sum() == 3 and len(look.table["lead"]) == 9

    curves = fit(as_leads(mirrored_pulses()[:1]), pulses=3, edges="mirror").inspect(0.5).charts["pulses"].curves
    np.testing.assert_allclose(curves["sum"].y, mirrored_pulses()[0], atol=1e-5)
    assert np.ptp(sum(curves[f"_pulse {number}"].y for number in range(3)) - curves["sum"].y) < 1e-7


@pytest.mark.parametrize("case", CASES)
def test_a_stored_file_decodes_as_it_did(case):
    expected = np.load(FOLDER / f"{case}.npy")
    # Pulses that nearly cancel magnify the last bits of a machine's sines and sums.
    tolerances = 1e-7 * np.abs(expected).max(axis=1, keepdims=True)
    assert (np.abs(condensed(FOLDER / f"{case}.ecgz") - expected) <= tolerances).all()


@pytest.mark.parametrize("parameters", [{"kappa": 0.3}, {"edges": "mirror"}, {"edges": "tukey"}], ids=str)
def test_a_damaged_payload_is_refused_or_gives_finite_rows(parameters):
    leads = awkward_leads()
    payload = fit(leads, **parameters).encoded
    random = np.random.default_rng(0)
    refusals = 0
    for attempt in range(200):
        damaged = bytearray(payload)
        # Half of the damage goes to the start, where the counts are.
        place = random.integers(len(payload) if attempt % 2 else 60)
        damaged[place] ^= 1 << random.integers(8)
        try:
            with np.errstate(all="ignore"):
                rows = decoder_v2.decode(bytes(damaged[: None if attempt % 5 else place]), len(leads[0]))
        except WorkbenchError as error:
            assert "damaged" in str(error)
            refusals += 1
        else:
            assert rows.shape[1] == len(leads[0]) and np.isfinite(rows).all()
    assert 0 < refusals < 200


def fading_leads(lead_count):
    """Noisy beats whose size keeps changing, so that what is detected depends on the signal far to either side."""
    leads = twelve_leads(70, fs=125)[:lead_count]
    random = np.random.default_rng(2)
    sizes = np.repeat(random.uniform(0, 1, 14) ** 3, 5 * 125)
    return leads.with_samples(leads.samples * sizes + random.normal(0, 0.08, leads.samples.shape))


@pytest.mark.parametrize(
    ("plugin", "lead_count", "parameters"),
    [
        ("qrs_spline", 1, {"refine": False}),
        ("vpw_fri", 1, {"kappa": 0.4, "target_db": 8}),
        ("vpw_fri", 1, {"sensed_rate": 60}),
        ("vpw_fri", 3, {"kappa": 0.4}),
    ],
    ids=str,
)
def test_the_cuts_between_pieces_do_not_show(monkeypatch, plugin, lead_count, parameters):
    record = MemoryRecord("fading", fading_leads(lead_count))

    def summarise(piece_seconds):
        monkeypatch.setattr(chunks, "most_piece_seconds", lambda *_: piece_seconds)
        pieces = []
        summary = chunks.summarise(record, range(lead_count), (Step(plugin, parameters),), 0.7, each=pieces.append)
        return summary, np.concatenate([piece.result.events.samples for piece in pieces])

    whole, whole_events = summarise(100)
    cut, cut_events = summarise(9)
    np.testing.assert_array_equal(cut_events, whole_events)
    sizes = {"bytes", "bits_per_second", "compression_ratio"}
    if "kappa" in parameters:
        # Each piece decodes on its own, so it stores again the poles that it reuses from the one before.
        sizes.add("values_per_second")
        assert 0.9999 < cut.metrics["values_per_second"] / whole.metrics["values_per_second"] < 1.1
    for name in whole.metrics.keys() - sizes:
        assert cut.metrics[name] == pytest.approx(whole.metrics[name], rel=1e-4), name
    for title, table in whole.tables.items():
        np.testing.assert_array_equal(np.sort(cut.tables[title]["beat"]), table["beat"])
    assert all(isinstance(whole.metrics[name], Ratio) for name in whole.metrics.keys() & {"beats_reused"})


@pytest.mark.parametrize("name", ["ludb/20", "other/E07500", "other/s0017lre"])
def test_twelve_real_leads_gain_2_db_over_separate_leads_that_cost_more(data, name):
    leads = workbench.open_record(data / name).leads(range(12), stop=10)
    shared = fit(leads)
    separate = [fit(lead, pulses=3) for lead in leads]
    assert shared.metrics["values_per_second"] < sum(each.metrics["values_per_second"] for each in separate)
    gains = srrs_db(leads, shared.outputs) - srrs_db(leads, Leads(each.output for each in separate))
    assert gains.mean() > 2
