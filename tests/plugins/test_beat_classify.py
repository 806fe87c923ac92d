"""Groups and proposed labels, on made rhythms whose classes are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

import workbench
from tests.support import DATA, ROOT
from workbench import Annotation, Annotations, Leads, Signal
from workbench.dsp import blocks
from workbench.engine import chunks
from workbench.engine.analysis import Analysis
from workbench.formats.common.memory_record import MemoryRecord
from workbench.model.steps import Step
from workbench_experiments.beat_classes import records, train
from workbench_plugins.beat_classify import clusters, grouping, neighbours

# Each wave's time and standard deviation in seconds, and its height in two leads.
NARROW = [(-0.028, 0.009, -0.1, 0.1), (0, 0.011, 1.2, 0.3), (0.028, 0.01, -0.25, -0.8), (0.24, 0.045, 0.3, 0.15)]
WAVES = {
    "N": [(-0.17, 0.022, 0.14, 0.07), *NARROW],
    "S": [(-0.13, 0.018, -0.1, -0.08), *NARROW],
    "V": [(-0.01, 0.03, -1.5, 1.3), (0.05, 0.025, -0.5, 0.3), (0.26, 0.06, 0.55, -0.5)],
    "E": [(0, 0.032, 1.9, 1.0), (0.27, 0.06, -0.6, -0.4)],  # a second ventricular focus
    "r": [(1.2 * at, 1.2 * width, 0.85 * one, 1.2 * other) for at, width, one, other in NARROW],  # an upper septal one
}
MIXED = "NNNNNNNVNNNNNNNNSNNNNNNNENN" * 6 + "NN"


def made(pattern=MIXED, fs=250, cycle_seconds=0.85):
    """Two leads, and their beats. A ventricular beat is followed by a full pause, and an atrial one resets the node."""
    random = np.random.default_rng(0)
    is_ventricular = np.isin(list(pattern), ["V", "E", "r"])
    cycles = np.where(np.array(list(pattern)) == "N", 1, 0.62)
    cycles[1:][is_ventricular[:-1] & ~is_ventricular[1:]] = 1.38
    beat_times = np.cumsum(cycle_seconds * cycles * random.normal(1, 0.015, len(pattern)))
    times = np.arange(round((beat_times[-1] + 0.6) * fs)) / fs
    rows = random.normal(0, 0.01, (2, len(times))) + 0.1 * np.sin(2 * np.pi * 0.2 * times)
    for kind, beat_time in zip(pattern, beat_times, strict=True):
        near = slice(*times.searchsorted([beat_time - 0.4, beat_time + 0.6]))
        for at, width, *heights in WAVES[kind]:
            rows[:, near] += np.outer(heights, np.exp(-0.5 * ((times[near] - beat_time - at) / width) ** 2))
    leads = Leads(Signal(row, fs, name=name) for row, name in zip(rows, ["II", "V1"], strict=True))
    marks = (Annotation(round(time * fs), kind) for time, kind in zip(beat_times, pattern, strict=True))
    return leads, Annotations(marks, fs=fs)


def classify(leads, **parameters):
    return workbench.run("beat_classify", leads, **parameters)


def symbols(result):
    return "".join(result.tables["beats"]["symbol"])


def expected(pattern=MIXED):
    return pattern.replace("E", "V")


@pytest.mark.parametrize("fs", [100, 128, 360, 1000])
def test_detected_beats_get_their_classes_at_any_rate(fs):
    leads, beats = made(fs=fs)
    result = classify(leads)
    assert symbols(result) == expected()
    assert "".join(mark.symbol for mark in result.events) == expected()
    np.testing.assert_allclose(result.tables["beats"]["time"], beats.samples / fs, atol=0.04)
    np.testing.assert_array_equal(result.outputs.samples, leads.samples)


@pytest.mark.parametrize("pattern", ["NV" * 60 + "N", "NNVVV" * 30 + "N", "NNS" * 40 + "N", "NNNNNVNNNNN"])
def test_the_normal_beat_need_not_be_the_commonest_nor_the_range_long(pattern):
    leads, beats = made(pattern)
    assert symbols(classify(leads, beats=beats)) == pattern


@pytest.mark.parametrize("pattern", ["NNNNNr" * 25 + "NN", "NNr" * 50 + "NN"])
def test_a_nearly_normal_shape_with_no_p_wave_and_a_full_pause_is_ventricular(pattern):
    leads, beats = made(pattern)
    assert symbols(classify(leads, beats=beats)) == pattern.replace("r", "V")


@pytest.mark.parametrize("fs", [128, 500])
@pytest.mark.parametrize("qrs_ms", [80, 120, 180])
def test_width_is_the_time_from_onset_to_offset_however_tall_the_t_wave(qrs_ms, fs):
    times = np.arange(20 * fs) / fs % 1 - 0.5
    phases = 2 * np.pi * np.clip(1000 * times / qrs_ms, -0.5, 0.5)
    complexes = (1 + np.cos(phases)) * (0.3 - np.sin(phases)) / 2  # an R and an S, which leave the baseline gently
    t_waves = 0.6 * np.exp(-0.5 * ((times - 0.27) / 0.045) ** 2)
    beats = Annotations.at(np.arange(20) * fs + fs // 2, fs=fs)
    widths = classify(Signal(complexes + t_waves, fs), beats=beats).tables["beats"]["width"]
    np.testing.assert_allclose(widths, qrs_ms, atol=20)  # the filter smears a narrow complex by a sample each way


def test_a_mouse_is_labelled_like_a_slowed_down_heart():
    leads, beats = made()
    mouse = Leads(replace(lead, fs=8 * lead.fs) for lead in leads)
    result = classify(mouse, beats=Annotations.at(beats.samples, fs=mouse.fs))
    assert symbols(result) == expected()
    assert result.tables["groups"]["width"].max() < 30


def test_vpw_features_find_the_ventricular_beats():
    leads, beats = made()
    assert classify(leads, beats=beats, features="vpw", reference=beats).metrics["v_f1"] == 100


def test_only_the_places_of_given_beats_are_used():
    leads, beats = made()
    misleading = [Annotation(mark.sample, "V") for mark in beats] + [Annotation(500, "~", subtype=0x30)]
    np.testing.assert_equal(
        dict(classify(leads, beats=Annotations(misleading, fs=leads.fs)).tables["beats"]),
        dict(classify(leads, beats=beats, reference=beats).tables["beats"]),
    )


def test_marks_that_hop_between_waves_change_no_label():
    leads, beats = made()
    hops = np.random.default_rng(1).integers(0, 2, len(beats)) * round(0.028 * leads.fs)
    assert symbols(classify(leads, beats=Annotations.at(beats.samples + hops, fs=leads.fs))) == expected()


def test_scale_polarity_and_order_of_the_leads_do_not_matter():
    leads, beats = made()
    changed = Leads([leads[1].with_samples(5 - 1000 * leads[1].samples), leads[0]])
    one, other = (classify(each, beats=beats).tables["beats"] for each in (leads, changed))
    np.testing.assert_array_equal(one["symbol"], other["symbol"])
    np.testing.assert_allclose(one["width"], other["width"], rtol=1e-3)


@pytest.mark.parametrize("fault", ["flat", "missing", "gapped", "noise"])
def test_a_bad_lead_leaves_the_labels_to_the_good_one(fault):
    leads, beats = made()
    samples = {
        "flat": np.full(len(leads[0]), 0.3),
        "missing": np.full(len(leads[0]), np.nan),
        "gapped": np.where(leads[0].times % 20 < 7, np.nan, leads[1].samples),
        "noise": np.random.default_rng(2).normal(size=len(leads[0])),
    }[fault]
    assert symbols(classify(Leads([leads[1].with_samples(samples), leads[0]]), beats=beats)) == expected()


def test_beats_are_detected_in_whichever_lead_has_them():
    leads, _ = made()
    gapped = leads[0].with_samples(np.where(np.abs(leads[0].times - 60) < 20, np.nan, leads[0].samples))
    assert symbols(classify(Leads([gapped, leads[1]]))) == expected()


def test_a_beat_that_no_lead_shows_is_unclassified():
    leads, beats = made()
    is_lost = np.abs(leads[0].times - 50) < 5
    table = classify(leads.with_samples(np.where(is_lost, 0, leads.samples)), beats=beats).tables["beats"]
    lost = np.abs(table["time"] - 50) < 4.8
    assert set(table["symbol"][lost]) == {"Q"}
    assert not table["certainty"][lost].any()
    assert np.isnan(table["width"][lost]).all()
    assert "Q" not in table["symbol"][np.abs(table["time"] - 50) > 5.2]


def test_each_focus_has_groups_of_its_own_and_the_table_describes_them():
    leads, beats = made()
    tables = classify(leads, beats=beats, groups=4).tables
    table = tables["beats"]
    groups = tables["groups"]
    assert len(set(zip(MIXED, table["group"], strict=True))) == 4
    assert list(groups["group"]) == [1, 2, 3, 4]
    assert list(groups["beats"]) == [MIXED.count("N"), 6, 6, 6]
    for number, symbol, example, prematurity in zip(
        groups["group"], groups["symbol"], groups["example"], groups["prematurity"], strict=True
    ):
        assert set(table["symbol"][table["group"] == number]) == {symbol}
        assert table["group"][table["time"] == example] == number
        assert prematurity == pytest.approx(0 if symbol == "N" else 38, abs=5)
    np.testing.assert_allclose(table["rr"], np.r_[np.nan, np.diff(beats.samples)] * 1000 / leads.fs)
    assert table["width"][table["symbol"] == "V"].min() > 120 > table["width"][table["symbol"] == "N"].max()


def test_beats_of_one_kind_are_not_spread_over_all_the_groups():
    assert len(classify(made("N" * 200)[0]).tables["groups"]["group"]) <= 3


def test_a_disturbed_beat_is_the_least_typical():
    leads, beats = made("N" * 60)
    bump = 0.3 * np.exp(-0.5 * ((leads[0].times - beats.samples[20] / leads.fs - 0.1) / 0.02) ** 2)
    table = classify(leads.with_samples(leads.samples + bump), beats=beats, groups=1).tables["beats"]
    assert table["typicality"].argmin() == 20


def test_no_beats_give_empty_tables():
    result = classify(Signal(np.zeros(3000), 250))
    assert result.metrics["beats"] == 0
    assert list(result.tables["beats"]) == list(classify(made("NNNN")[0]).tables["beats"])


def test_too_low_a_rate_is_refused():
    with pytest.raises(workbench.WorkbenchError, match="below 40 Hz"):
        classify(made(fs=30)[0])


def test_scores_follow_bxb():
    leads, beats = made()
    marks = list(beats)
    ventricular = [place for place, kind in enumerate(expected()) if kind == "V"]
    marks[ventricular[0]] = replace(marks[ventricular[0]], symbol="F")  # excused
    marks[ventricular[1]] = replace(marks[ventricular[1]], symbol="L")  # a false V
    marks.append(Annotation(marks[2].sample + 100, "V"))  # a missed V
    in_flutter = marks[ventricular[2]].sample
    marks += [Annotation(in_flutter - 20, "["), Annotation(in_flutter + 20, "]")]
    result = classify(leads, beats=beats, reference=Annotations(marks, fs=leads.fs))
    assert result.metrics["v_f1"] == pytest.approx(100 * 9 / (9 + 2 / 2))
    assert result.metrics["labels_right"] == pytest.approx(100 * (len(MIXED) - 4 + 1) / len(MIXED))
    confusion = result.tables["confusion"]
    assert list(confusion["V"]) == [1, 0, 9, 1, 0, 0]
    assert list(confusion["missed"]) == [0, 0, 1, 0, 0, 0]


def test_blocks_share_groups_and_pieces_change_nothing(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 60 * 250)
    monkeypatch.setattr(grouping, "_MOST_MERGED_AT_ONCE", 40)
    leads, _ = made(MIXED * 2)
    gapped = np.where(np.abs(leads[0].times - 70) < 15, np.nan, leads[1].samples)
    record = MemoryRecord("made", [leads[0], leads[1].with_samples(gapped)])
    tables = []
    for piece_seconds in (1000, 47):
        monkeypatch.setattr(chunks, "PIECE_SAMPLES", piece_seconds * 250)
        step = Step("beat_classify", {"groups": 4})
        tables.append(Analysis(record, 0, (step,), channels="all").summary().tables)
    for name in ("beats", "groups"):
        np.testing.assert_equal(dict(tables[0][name]), dict(tables[1][name]))
    assert len(set(zip(MIXED * 2, tables[1]["beats"]["group"], strict=True))) == 4


def test_merging_is_wards_method_when_sizes_count_in_full(monkeypatch):
    monkeypatch.setattr(clusters, "_SIZE_EXPONENT", 1.0)
    points = np.random.default_rng(3).normal(size=(60, 4))
    ours = clusters.merge_clusters(points, np.ones(60), 7)
    assert len(set(zip(ours, fcluster(linkage(points, "ward"), 7, "maxclust"), strict=True))) == len(set(ours)) == 7


@pytest.mark.parametrize("beat_count", [1, 2, 7, 300])
@pytest.mark.parametrize(("window", "quantile"), [(5, 0.5), (33, 0.3), (201, 0.85), (9, 0.0), (9, 1.0)])
def test_a_running_quantile_equals_that_of_each_mirrored_window(beat_count, window, quantile):
    values = np.random.default_rng(beat_count).integers(-20, 20, beat_count).astype(np.float32)  # with many ties
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, window // 2, "reflect"), window)
    expected = np.sort(windows)[:, round(quantile * (window - 1))]
    np.testing.assert_array_equal(neighbours.running_quantile(values, window, quantile), expected, strict=True)


@pytest.mark.parametrize(("before", "after"), [(4, 4), (4, 0), (0, 4), (33, 33)])
def test_a_running_mean_weighs_the_beats_around_and_leaves_out_its_own(before, after):
    random = np.random.default_rng(5)
    waves = random.normal(size=(20, 2, 3))
    weights = random.uniform(100, 200, (20, 2))  # so large that the overall mean has no say
    means = neighbours.running_mean(waves, weights, before, after)
    for beat in range(1, 19):
        around = [other for other in range(20) if -before <= other - beat <= after and other != beat]
        expected = (waves[around] * weights[around, :, None]).sum(axis=0) / weights[around].sum(axis=0)[:, None]
        np.testing.assert_allclose(means[beat], expected, atol=1e-4)


@pytest.mark.parametrize("quantile", [0, 0.25, 0.4])
def test_row_quantiles_are_numpys(quantile):
    rows = np.random.default_rng(6).normal(size=(8, 30))
    np.testing.assert_allclose(neighbours.row_quantiles(rows, quantile), np.quantile(rows, quantile, axis=1))


def test_stored_trees_give_what_their_description_says():
    stump = {"split_feature": 1, "threshold": 0.5, "left_child": {"leaf_value": 0}, "right_child": {"leaf_value": 2}}
    trees = [{"tree_structure": stump}] + [{"tree_structure": {"leaf_value": 0}}] * 4
    forest = train.as_forest({"tree_info": trees * 2}, ["a", "b"])
    chances = forest.chances({"a": np.array([9.0, 0.0]), "b": np.array([0.5, 0.6])})
    np.testing.assert_allclose(chances[:, 0], [1 / 5, np.exp(4) / (np.exp(4) + 4)])


@pytest.mark.parametrize("features", ["waveform", "vpw"])
def test_the_weights_saw_no_test_record(features):
    with np.load(ROOT / "resources" / "beat_classify" / f"{features}.npz") as stored:
        assert list(stored["records"]) == records.TRAINING
    assert not set(records.TRAINING) & {*records.DS2, *records.SVDB_TEST}


@pytest.mark.skipif(not (DATA / "mitdb").is_dir(), reason="needs the recordings")
def test_a_real_record_of_the_training_set_is_labelled_well():
    record = workbench.open_record(DATA / "mitdb" / "208")
    metrics = classify(record.leads(), reference=record.annotations()).metrics
    assert metrics["v_f1"] > 97
    assert metrics["groups_right"] > 96
