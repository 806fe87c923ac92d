"""vpw_fri with templates: reused poles, a budget of values, and version 3 of the payload."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench
from tests.plugins.vpw_leads_samples import condensed, twelve_leads, write_compressed
from tests.plugins.vpw_template_samples import CASES, FOLDER, GAPS, two_kinds
from tests.support import ecg, mitdb_records
from workbench import Leads, Signal, WorkbenchError
from workbench.dsp import Packer
from workbench.engine import chunks
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.steps import Step
from workbench_plugins.fri import vpw, vpw_fri
from workbench_plugins.fri.decoder_v1 import Span
from workbench_plugins.fri.one_lead.edges import EDGE_METHODS, make_periodic
from workbench_plugins.fri.templates import budget, decoder_v3
from workbench_plugins.fri.templates.allocation import Offers
from workbench_plugins.fri.templates.errors import Spectra, squared_errors


def fit(signal, **parameters):
    return workbench.run("vpw_fri", signal, **parameters)


def test_reused_poles_make_the_file_smaller_and_stay_on_their_r_peaks():
    plain, predicted = (fit(ecg(20), kappa=kappa) for kappa in (0, 0.1))
    assert len(predicted.encoded) < 0.8 * len(plain.encoded)
    table = predicted.tables["pulses"]
    widths = table["width"].reshape(25, 7)[5:20]
    since_peaks = (table["time"].reshape(25, 7) - predicted.events.samples[:, None] / 360)[5:20]
    assert np.ptp(widths, axis=0).max() < 1e-12 and np.ptp(since_peaks, axis=0).max() < 1e-9


def test_a_budget_is_spent_and_kept_and_beats_as_many_values_in_equal_pulses():
    signal = two_kinds(30)
    plain = fit(signal, pulses=5).metrics
    allowed = plain["values_per_second"]
    less, equal = (fit(signal, budget=values) for values in (allowed / 2, allowed))
    assert 0.95 * allowed < equal.metrics["values_per_second"] <= allowed and not equal.notes
    assert less.metrics["values_per_second"] <= allowed / 2
    assert equal.metrics["srr_db"] > max(plain["srr_db"] + 2, less.metrics["srr_db"] + 1)


def test_the_table_has_the_pulses_that_make_the_output_in_order_of_time():
    result = fit(two_kinds(), budget=40)
    look = result.inspect(5.2)
    assert (np.diff(look.table["time"]) >= 0).all()
    drawn = look.charts["pulses"].curves["sum"]
    inside = slice(10, -10)
    np.testing.assert_allclose(
        drawn.y[inside], np.interp(drawn.x[inside], result.output.times, result.output.samples), atol=1e-6
    )


def test_a_budget_that_cannot_be_kept_is_said_to_be_too_small():
    result = fit(ecg(8), budget=2)
    assert result.metrics["pulses_a_beat"] == 0 and result.metrics["values_per_second"] > 2
    assert "less than the least" in result.notes[0]


@pytest.mark.parametrize(
    ("signal", "edges", "cause"),
    [(twelve_leads()[:2], "cosine", "takes one lead, not 2"), (ecg(2), "mirror", "edges"), (ecg(2), "tukey", "edges")],
)
def test_what_cannot_have_a_budget_is_refused_by_name(signal, edges, cause):
    with pytest.raises(WorkbenchError, match=cause):
        fit(signal, budget=40, edges=edges)


def test_a_budget_ignores_an_offset_and_a_scale():
    signal = two_kinds()
    moved = signal.with_samples(1e-4 * signal.samples + 10)
    assert fit(moved, budget=40).metrics["srr_db"] == pytest.approx(fit(signal, budget=40).metrics["srr_db"], abs=0.2)


def test_each_piece_and_block_of_a_long_range_with_gaps_keeps_the_budget(monkeypatch):
    record = MemoryRecord("made", [two_kinds(72, fs=125, gaps=((17, 19), (30, 55)))])
    monkeypatch.setattr(budget, "_BLOCK_SECONDS", 18)

    def summarise(piece_seconds):
        monkeypatch.setattr(chunks, "most_piece_seconds", lambda *_: piece_seconds)
        rates = []
        step = Step("vpw_fri", {"budget": 40})
        summary = chunks.summarise(record, 0, (step,), each=lambda piece: rates.append(piece.result.metrics))
        assert max(each.get("values_per_second", 0) for each in rates) <= 40
        return summary.metrics

    whole, cut = map(summarise, (100, 18))
    assert whole["srr_db"] > 22 and cut["srr_db"] == pytest.approx(whole["srr_db"], abs=1)
    assert cut["values_per_second"] == pytest.approx(40 * 45 / 72, rel=0.1)


def test_a_budget_beats_seven_pulses_that_cost_more_on_recorded_minutes(data):
    minutes = [record.signal(0, 0, 60) for record in mitdb_records(data)[::12]]
    for signal in minutes:
        plain = fit(signal).metrics
        assert fit(signal, budget=0.9 * plain["values_per_second"]).metrics["srr_db"] > plain["srr_db"]


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_errors_on_offer_are_those_of_least_squares_on_the_samples(symmetric):
    signal = two_kinds(3)
    spans = [Span(0, 0, 201, 201), Span(210, 210, 385, 385)]
    segments = [make_periodic(signal, span, EDGE_METHODS["cosine"], "none") for span in spans]
    amplitudes = np.array([(0.01, 0.002, -0.004), (0.003, 0, 0.001)]) * [[1], [not symmetric]]
    template = decoder_v3.Template(None, 200, np.array([3.1, 4.9, 2.0]), np.array([0.06, 0.3, 0.2]), amplitudes)
    shifts = np.array([0, -7])
    found = squared_errors(Spectra.of(segments), template, shifts, symmetric=symmetric)
    for span, shift, errors in zip(spans, shifts, found, strict=True):
        length = span.length
        poles = np.exp(-(200 * (template.decays + 1j * template.angles) + 2j * np.pi * shift) / length)
        powers = poles[:, None] ** np.arange(length // 2 + 1)
        even, odd = (np.fft.irfft(part * powers, length, norm="forward") for part in (1, -1j))
        left = signal.samples[span.first : span.stop] - 200 / length * (amplitudes[0] @ even + amplitudes[1] @ odd)
        baseline = [np.ones(length), np.cos(np.linspace(0, np.pi, length))]
        for count in range(4):
            columns = np.array([*baseline, *even[:count], *odd[: 0 if symmetric else count]]).T
            assert errors[count] == pytest.approx(np.linalg.lstsq(columns, left)[1][0], rel=1e-6)


def test_the_allocation_has_the_least_error_of_all_that_cost_no_more():
    errors = np.array([[(9, 3, 2), (20, 15, 12)], [(8, 4, 3.5), (21, 16, 11)], [(50, 40, 35), (6, 1, 0.9)]])
    offers = Offers(errors, np.ones(3), beat_values=np.array([1, 3, 5]), template_values=np.array([4, 4]))
    everything = [
        (sum(2 * count + 1 for _, count in picks) + 4 * len({template for template, _ in picks}), picks)
        for picks in product(product(range(2), range(3)), repeat=3)
    ]
    for allowed in (7, 11, 17, 23):
        found = offers.within(allowed)
        least = min(
            sum(errors[beat][pick] for beat, pick in enumerate(picks)) for cost, picks in everything if cost <= allowed
        )
        assert found.values <= allowed and errors[range(3), found.templates, found.own_counts].sum() == least


@settings(max_examples=15)
@given(
    parameters=st.sampled_from([{"kappa": 0.3}, {"kappa": 0.4, "edges": "tukey"}, {"budget": 25}, {"budget": 70}]),
    options=st.sampled_from([{}, {"symmetric": True}, {"output_rate": 333}, {"unstable": "keep", "refine": False}]),
    length=st.integers(1, 6) | st.integers(7, 1200),
    focus_share=st.floats(0, 0.9),
    gap=st.tuples(st.integers(1, 1200), st.integers(0, 300)),
)
def test_the_payload_decodes_to_the_output(parameters, options, length, focus_share, gap):
    samples = two_kinds(5).samples[:length].copy()
    samples[gap[0] : sum(gap)] = np.nan
    signal = Signal(samples, 250)
    first = 0 if "output_rate" in options else int(focus_share * length)
    result = vpw_fri(signal, focus=slice(first, length), **parameters, **options)
    output = result.output.samples[first:]
    decoded = vpw.decode(result.encoded, len(output), result.output.fs)
    np.testing.assert_array_equal(decoded[~np.isnan(output)], output[~np.isnan(output)])


@pytest.mark.parametrize("parameters", [{"kappa": 0.3}, {"budget": 40}], ids=str)
def test_an_exported_range_reopens_exactly(tmp_path, parameters):
    outputs = write_compressed(tmp_path / "out.ecgz", Leads([two_kinds(gaps=GAPS)]), parameters, start=5.3)
    np.testing.assert_array_equal(workbench.open_record(tmp_path / "out.ecgz").signal().samples, outputs[0].samples)


@pytest.mark.parametrize("case", CASES)
def test_a_stored_file_decodes_as_it_did(case, monkeypatch):
    monkeypatch.delitem(vpw._DECODERS, 1)
    expected = np.load(FOLDER / f"{case}.npy")
    # Pulses that nearly cancel magnify the last bits of a machine's sines and sums.
    np.testing.assert_allclose(condensed(FOLDER / f"{case}.ecgz"), expected, rtol=0, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("parameters", [{"kappa": 0.3, "edges": "tukey"}, {"budget": 40}], ids=str)
def test_a_damaged_payload_is_refused_or_gives_finite_samples(parameters):
    signal = two_kinds(6)
    payload = fit(signal, **parameters).encoded
    random = np.random.default_rng(0)
    refusals = 0
    for attempt in range(100):
        damaged = bytearray(payload)
        place = random.integers(len(payload))
        damaged[place] ^= 1 << random.integers(8)
        try:
            with np.errstate(all="ignore"):
                samples = decoder_v3.decode(bytes(damaged[: None if attempt % 5 else place]), len(signal))
        except WorkbenchError as error:
            assert "damaged" in str(error)
            refusals += 1
        else:
            assert samples.shape == (len(signal),) and np.isfinite(samples).all()
    assert 0 < refusals < 100


@pytest.mark.parametrize(
    ("beat_count", "beat_length", "template_count", "template_length"),
    [(10**6, 1, 1, 100), (200, 200_000, 1, 100), (200, 1, 200, 200_000)],
    ids=["many beats", "long beats", "long templates"],
)
def test_a_few_bytes_cannot_claim_much_work(beat_count, beat_length, template_count, template_length):
    def constant(count, value):
        return np.diff(np.full(min(count, 200), value), prepend=0)

    packer = Packer()
    packer.put([3, 0, 1, 0, 1, 0, 1, beat_count, 1, template_count])
    packer.put_float(0)
    packer.put_float(1)
    for row in (beat_count, 0, 0, 0, constant(beat_count, beat_length)):
        packer.put(row)
    for value in (template_length, 64, 0):
        packer.put(constant(template_count, value))
    packer.put(np.zeros(128), decoder_v3.field_contexts([np.zeros((2, 64))]))
    packer.put(constant(beat_count, 0))
    with pytest.raises(WorkbenchError, match="claim the work of"):
        decoder_v3.decode(packer.packed(), beat_count * beat_length)
