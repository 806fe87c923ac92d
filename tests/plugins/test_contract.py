"""What every plugin owes the host: on awkward input, at each end of each range, on several leads and in pieces."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import workbench
from tests.support import ecg
from workbench.dsp.metrics import FIDELITY_METRICS
from workbench.engine import chunks
from workbench.engine.analysis import Analysis
from workbench.engine.plugins.registry import built_in, discover
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.annotations import without_kept_samples
from workbench.model.errors import PluginError
from workbench.model.lead_names import STANDARD_LEADS
from workbench.model.steps import Step

REGISTRY = discover()
SNAKE_CASE = re.compile(r"\b[a-z][a-z0-9]+(?:_[a-z0-9]+)+\b")
NEEDS_SEVERAL_LEADS = {"derive_leads"}


def run(plugin, signal, **parameters):
    """A plugin that can do nothing with one lead gets the signal as I and as II."""
    if plugin in NEEDS_SEVERAL_LEADS:
        signal = workbench.Leads(replace(signal, name=name) for name in ("I", "II"))
    return workbench.run(plugin, signal, **parameters)


def gapped():
    samples = ecg(6).samples.copy()
    for gap in (slice(5), slice(700, 900), 1500, 1502, slice(-20, None)):
        samples[gap] = np.nan
    return workbench.Signal(samples, 360, start=100)


ORDINARY = {
    "gapped": gapped(),
    "shifted": workbench.Signal(ecg(6).samples + 100, 360),
    "inverted": workbench.Signal(-ecg(6).samples, 360),
    "128 Hz": ecg(6, fs=128),
    "1 kHz": ecg(6, fs=1000),
}
DEGENERATE = {
    "flat": workbench.Signal(np.full(2000, 0.3), 360),
    "zero": workbench.Signal(np.zeros(2000), 360),
    "one sample": workbench.Signal([0.5], 360),
    "three samples": workbench.Signal([0.1, 0.9, 0.2], 360),
    "very short": ecg(0.05),
}


def settings_of(algorithm, fs):
    """The defaults, then each parameter at each extreme."""
    yield {}
    for name, parameter in algorithm.parameters.items():
        low, high = parameter.bounds(fs)
        extremes = {
            "bool": [False, True],
            "choice": parameter.choices,
            "text": [""],
            "int": [int(low), int(high)] if parameter.kind == "int" and parameter.range else [],
            "float": [low, high] if parameter.range else [],
            "numbers": [(), (low,), (high,)] if parameter.range else [()],
            "band": [(low, high)] if parameter.range else [],
            "annotations": [[], [workbench.Annotation(sample) for sample in range(3, 40_000, 301)]],
            "bands": [(), ((low, high),)] if parameter.range else [()],
        }[parameter.kind]
        for value in extremes:
            yield {name: value}


def assert_sound(result, signal):
    missing = np.isnan(signal.samples)
    for made in (result.output, *result.traces.values()):
        assert made.start == signal.start
        assert made.duration == pytest.approx(signal.duration, abs=2 / min(made.fs, signal.fs))
        if made.fs == signal.fs:
            np.testing.assert_array_equal(~np.isfinite(made.samples), missing, "gaps stay gaps and do not spread")
    if result.output.unit == signal.unit:
        # Nothing may blow up. The allowance is for steps that add noise.
        assert np.nanmax(np.abs(result.output.samples)) <= 100 * max(1, np.nanmax(np.abs(signal.samples)))
    assert not missing[result.events.samples - signal.first_sample].any()
    assert all(isinstance(value, float) for value in result.metrics.values())


def test_every_plugin_loads():
    assert REGISTRY.algorithms
    assert [f"{problem}\n{problem.details}" for problem in REGISTRY.problems] == []


@pytest.mark.parametrize("case", [*ORDINARY, *DEGENERATE])
@pytest.mark.parametrize("plugin", sorted(REGISTRY.algorithms))
def test_answer_is_sound_or_says_what_is_wrong(plugin, case):
    signal = (ORDINARY | DEGENERATE)[case]
    for parameters in settings_of(REGISTRY.algorithms[plugin], signal.fs):
        try:
            assert_sound(run(plugin, signal, **parameters), signal)
        except PluginError as crash:
            pytest.fail(f"{parameters}: {crash}\n{crash.details}")
        except workbench.WorkbenchError as refusal:
            assert parameters or case in DEGENERATE, f"the defaults refuse an ordinary signal: {refusal}"
            assert len(str(refusal).split()) >= 5, f"{parameters}: {refusal!r} explains nothing"
        except AssertionError as error:
            error.add_note(f"with {parameters}")
            raise


@pytest.mark.parametrize("plugin", sorted(REGISTRY.algorithms))
def test_same_input_gives_same_samples(plugin):
    first, second = (run(plugin, ecg(6)).output.samples for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("plugin", sorted(REGISTRY.algorithms))
def test_is_documented(plugin):
    algorithm = REGISTRY.algorithms[plugin]
    assert algorithm.summary
    if algorithm.origin == "built in":
        assert [name for name, parameter in algorithm.parameters.items() if not parameter.option.help] == []


def internal_names(texts):
    return [name for text in texts for name in SNAKE_CASE.findall(text)]


def chart_texts(charts):
    for title, chart in charts.items():
        yield from (title, chart.x_label, chart.y_label)
        yield from (name for name in chart.curves if not name.startswith("_"))


@pytest.mark.parametrize("plugin", sorted(built_in().algorithms))
def test_labels_and_help_show_no_internal_names(plugin):
    algorithm = built_in().algorithms[plugin]
    texts = [algorithm.title, algorithm.help]
    for parameter in algorithm.parameters.values():
        texts += [parameter.label, parameter.option.help]
    assert internal_names(texts) == []


@pytest.mark.parametrize("plugin", sorted(built_in().algorithms))
def test_charts_and_legends_show_no_internal_names(plugin):
    result = run(plugin, ecg(6))
    texts = [*result.spectra, *result.responses, *chart_texts(result.charts)]
    inspection = result.inspect and result.inspect(2.8)
    if inspection:
        texts += chart_texts(inspection.charts)
    assert internal_names(texts) == []


FS = 250
# The faults of each record's leads, by their places.
FAULTS = {
    "1 lead, gapped": {0: "gapped"},
    "1 lead that goes flat": {0: "goes flat"},
    "2 leads, one flat": {1: "flat"},
    "12 leads, one gapped and one flat": {2: "flat", 8: "gapped"},
}
COMPRESSOR_SHARE = 0.01
ROUNDING_SHARE = 1e-4  # a filter rings on for ever, so even with its context the last digits depend on the cuts

FILE_SIZE = {"bytes", "bits_per_second", "compression_ratio"}
SIZE = {*FILE_SIZE, "values_per_second", "events"}
ERROR = set(FIDELITY_METRICS)
LINE_CODERS = ("adaptive_sampling", "aztec", "cortes", "fan")


def known_misses(plugin, case, lead_fault):
    """What is known to differ by more than 1 %, as docs/long-records.md says. Such a case is reported as xfail."""
    if plugin in LINE_CODERS and lead_fault == "flat":
        return SIZE  # a flat lead costs one line and one header in each piece, and nothing else
    if plugin in LINE_CODERS and "goes flat" in case:
        return ERROR | FILE_SIZE  # one line spans the flat stretch, and a new piece rounds its level anew
    if plugin == "adaptive_sampling" and "gapped" in case:
        return {"max_error"}  # it lies beside a gap, and a piece that ends in one bridges it by a level line
    if plugin == "vpw_fri":
        return FILE_SIZE  # the arithmetic coder learns its statistics anew in each piece
    if plugin == "wavelet_codec":
        # Each piece has its own templates and step, and only the PRDN of all leads is held to the target.
        return SIZE | (ERROR if lead_fault is not None and "12" in case else {"max_error", "nmae"})
    return set()


def lengths_for(algorithm, lead_count):
    """The seconds of the record, and of its pieces."""
    if algorithm.group == "Compress" and algorithm.id not in ("qrs_spline", "resample"):  # these pass on less
        return 480, 240  # each piece has a header, so these are as long as a real piece of 12 leads at 500 Hz
    return (36, 12) if lead_count == 12 else (72, 24)


@cache
def record_of(case, seconds):
    """Irregular beats with wander, hum and noise, which all change with time."""
    lead_count = int(case.split()[0])
    random = np.random.default_rng(lead_count)
    source = workbench.open_record(f"synthetic:gaussian:fs={FS},seconds={seconds},heart_rate=70,variability=8").signal()
    times = source.times
    signals = []
    for place, name in enumerate(STANDARD_LEADS[:lead_count]):
        heart = random.uniform(0.5, 1.5) * source.samples + random.uniform(-1, 1) * np.roll(source.samples, 4)
        wander = 0.1 * np.sin(2 * np.pi * 0.2 * times + random.uniform(0, 6))
        hum = 0.05 * (0.5 + times / seconds) * np.sin(2 * np.pi * 50 * times)
        samples = heart * (1 + 0.3 * times / seconds) + wander + hum + random.normal(0, 0.01, len(times))
        fault = FAULTS[case].get(place)
        if fault == "gapped":
            # A dropout, a gap across a cut of either kind of record, and a long one.
            for middle, length in [(5, 0.1), (seconds / 3, 2.6), (seconds / 2, 2.6), (5 * seconds / 6, 8)]:
                samples[np.abs(times - middle) < length / 2] = np.nan
        elif fault:
            samples[times >= (0.4 * seconds if fault == "goes flat" else 0)] = 0.3
        signals.append(workbench.Signal(samples, FS, name=name))
    return MemoryRecord("made", signals)


def summary_in_pieces(analysis, piece_seconds, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE_SAMPLES", piece_seconds * FS * max(len(analysis.indices) // 2, 1))
    spans = []
    summary = analysis.summary(each=lambda outcome: spans.append(outcome.source.duration))
    assert set(spans) == {piece_seconds}
    return summary


def differences(whole, pieced):
    """The metrics that are not equal, each with its two values. A compressor's kept samples are only counted."""
    assert list(pieced.events) == list(without_kept_samples(whole.events))
    assert pieced.metrics.keys() == whole.metrics.keys()
    share = COMPRESSOR_SHARE if whole.stages[0].algorithm.group == "Compress" else ROUNDING_SHARE
    pairs = {name: (value, pieced.metrics[name]) for name, value in whole.metrics.items()}
    pairs["events"] = whole.event_count, pieced.event_count
    return {
        name: (one, other)
        for name, (one, other) in pairs.items()
        if other != pytest.approx(one, rel=share, abs=1e-9, nan_ok=True)
    }


@pytest.mark.parametrize("case", FAULTS)
@pytest.mark.parametrize("plugin", sorted(built_in().algorithms))
def test_any_number_of_leads_gives_the_same_answer_at_two_piece_lengths(plugin, case, monkeypatch):
    lead_count = int(case.split()[0])
    lengths = lengths_for(built_in().algorithms[plugin], lead_count)
    record = record_of(case, lengths[0])
    analysis = Analysis(record, 0, (Step(plugin),), channels="all")
    if plugin in NEEDS_SEVERAL_LEADS and lead_count == 1:
        with pytest.raises(workbench.WorkbenchError, match="--channels"):
            analysis.summary()
        return
    whole, pieced = (summary_in_pieces(analysis, seconds, monkeypatch) for seconds in lengths)

    for source in record.leads():
        output = whole.whole.result.outputs[source.name]
        np.testing.assert_array_equal(np.isnan(output.samples), np.isnan(source.samples), "a gap stays in its lead")
    assert list(pieced.leads) == list(whole.leads)
    compared = {"overall": (whole, pieced, None)}
    if lead_count > 1:
        for place, name in enumerate(whole.leads):
            compared[name] = whole.leads[name], pieced.leads[name], FAULTS[case].get(place, "sound")
    missed = {}
    for title, (one, other, lead_fault) in compared.items():
        differing = differences(one, other)
        known = known_misses(plugin, case, lead_fault)
        assert {name: values for name, values in differing.items() if name not in known} == {}, title
        missed |= {f"{title} {name}": values for name, values in differing.items()}
    if missed:
        pytest.xfail("; ".join(f"{name} {one:.4g} becomes {other:.4g}" for name, (one, other) in missed.items()))
