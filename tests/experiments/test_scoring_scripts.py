import importlib
import math
from types import SimpleNamespace

import numpy as np
import pytest

from workbench import Annotations, Signal, WorkbenchError
from workbench.dsp.hrv import interval_series
from workbench.dsp.intervals import IntervalKind
from workbench_experiments.beat_detection import peers
from workbench_experiments.variability import spectra
from workbench_experiments.wave_boundaries import carts


@pytest.mark.parametrize(
    "script",
    [
        "beat_classes.score",
        "beat_classes.widths",
        "beat_detection.peers",
        "beat_detection.score",
        "variability.ectopic_beats",
        "variability.spectra",
        "wave_boundaries.intervals",
        "wave_boundaries.score",
    ],
)
def test_a_missing_database_is_named(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, str(tmp_path)])
    with pytest.raises(SystemExit):
        importlib.import_module(f"workbench_experiments.{script}").main()
    assert "has no records in a folder named" in capsys.readouterr().err


def test_a_peer_is_scored_within_150_ms_and_only_inside_the_marked_span():
    case = peers.Case(Signal(np.zeros(1000), 100), np.array([100, 200, 300, 400]), 85, 415)
    found = np.array([20, 115, 216, 300, 900])
    assert peers.f1_percent(lambda _: found, [case]) == pytest.approx(200 * 2 / (3 + 4))


def test_a_beat_that_is_called_ectopic_spoils_the_intervals_on_both_sides():
    series = interval_series(Annotations.at(np.arange(100, 10_100, 100)), 100)
    spoilt = spectra.with_ectopic_beats(series, 0.01, np.random.default_rng(0))
    assert np.diff(np.flatnonzero(spoilt.kinds == IntervalKind.ECTOPIC)).tolist() == [1]


def test_a_carts_values_are_read_from_its_comment():
    comment = "Measured by the cart: PR 138 ms, QRS 96 ms, QTc 403 ms, P axis 51°, QRS axis -20°, T axis 40°"
    values = carts.cart_values(SimpleNamespace(comments=["Sex: M", comment]))
    assert values == pytest.approx([138, 96, math.nan, 51, -20, 40], nan_ok=True)
    with pytest.raises(WorkbenchError, match="no measurements"):
        carts.cart_values(SimpleNamespace(name="plain", comments=[]))
