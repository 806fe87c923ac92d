"""The VPW-FRI thesis, chapters 4 and 5. Its algorithm is ours with all coefficients and without refinement."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from workbench import Signal, open_record, run
from workbench.dsp import resample
from workbench.dsp.metrics import fidelity_metrics

from .figures import GREY, line_chart, new_figure, srr_bar_chart
from .findings import Finding, Row, column
from .mitdb import open_mitdb_record, read_mitdb_excerpts

_AS_PUBLISHED = {"refine": False, "bandwidth": 180, "quantise": False}
"""The settings that make our plugin the thesis's algorithm. 180 Hz takes in all of a record sampled at 360 Hz."""
_NOT_PUBLISHED = np.nan

# Table 4.1: the SRR in dB for each way of handling the edges, at each sensed rate in Hz.
_PUBLISHED_EDGE_SRR_DB = {
    "extra_pulse": {60: 16.58, 120: 22.06, 360: 21.99},
    "cosine": {60: 16.54, 120: 23.03, 360: 23.33},
    "tukey": dict.fromkeys((60, 120, 360), _NOT_PUBLISHED),
    "mirror": dict.fromkeys((60, 120, 360), _NOT_PUBLISHED),
}
_EDGE_LABELS = {"extra_pulse": "extra pulse", "cosine": "cosine", "tukey": "Tukey window", "mirror": "mirrored"}

# Table 4.3: the SRR in dB at each κ, and the share of beats that reuse the last poles there.
_PUBLISHED_PREDICTION_SRR_DB = {0: 22.44, 0.06: 19.33}
_PUBLISHED_REUSED_PERCENT = (0, 57)
_KAPPAS = (0, 0.06, 0.1, 0.15, 0.2)

# Table 5.1: the SRR in dB after each number of Cadzow's iterations.
_PUBLISHED_CADZOW_SRR_DB = {2: 15.40, 5: 16.82, 10: 17.98, 20: 19.90, 35: 21.41}
_LOWEST_CADZOW_THRESHOLD = 1e-9
"""Keeps Cadzow's method from stopping before its number of iterations."""

# Figure 5.4.
_PUBLISHED_LEAST_GAIN_DB = 4.5
_MODEL_PULSES = 5
"""The synthetic record has one each for P, Q, R, S and T."""


class _Variant(NamedTuple):
    """A row of one of the thesis's tables, with the settings that repeat it."""

    name: str
    settings: dict[str, Any]
    published_srr_db: float


def _mean_vpw_srr(signals: Sequence[Signal], **settings: Any) -> float:
    return float(np.mean([run("vpw_fri", signal, **settings).metrics["srr_db"] for signal in signals]))


def _mean_sinc_srr(signals: Sequence[Signal], rate_hz: float) -> float:
    """Return the mean SRR in dB of plain sampling at this rate, with sinc interpolation back."""
    srrs_db = []
    for signal in signals:
        sensed = resample(signal, rate_hz)
        rebuilt = resample(sensed, signal.fs, like=signal)
        srrs_db.append(fidelity_metrics(signal, rebuilt)["srr_db"])
    return float(np.mean(srrs_db))


def edge_handling(data: Path) -> Finding:
    """Compare the ways of handling the jump between a beat's two ends (table 4.1)."""
    signals = read_mitdb_excerpts(data, seconds=120)
    rows: list[Row] = []
    labels = []
    for edges, published_by_rate in _PUBLISHED_EDGE_SRR_DB.items():
        for rate_hz, published in published_by_rate.items():
            labels.append(f"{_EDGE_LABELS[edges]}, {rate_hz} Hz")
            rows.append(
                {
                    "edges": edges,
                    "rate (Hz)": rate_hz,
                    "published": published,
                    "ours": _mean_vpw_srr(signals, edges=edges, sensed_rate=rate_hz, **_AS_PUBLISHED),
                    "refined": _mean_vpw_srr(signals, edges=edges, sensed_rate=rate_hz),
                }
            )
    figure = srr_bar_chart(labels, rows, ("published", "ours", "refined"))
    method = (
        "Table 4.1. Mean SRR in dB over the first two minutes of each record, with 7 pulses, or 8 with the extra pulse."
    )
    return Finding("VPW-FRI: a beat's edges", method, rows, figure)


def unstable_poles(data: Path) -> Finding:
    """Compare the ways of correcting a pole that lies outside the unit circle (table 4.2)."""
    signals = read_mitdb_excerpts(data, seconds=30)
    variants = [
        _Variant("no correction", {"unstable": "keep", "min_width": 0}, -10.0),
        _Variant("sign inversion", {"unstable": "reflect", "min_width": 0}, 13.65),
        _Variant("width at least 0", {"unstable": "minimum_width", "min_width": 0}, 11.77),
        _Variant("width at least 5 ms", {"unstable": "minimum_width", "min_width": 5}, 16.44),
        _Variant("discard below 0", {"unstable": "discard", "min_width": 0}, 11.77),
        _Variant("discard below 5 ms", {"unstable": "discard", "min_width": 5}, 11.99),
    ]
    rows: list[Row] = []
    for variant in variants:
        srr_db = _mean_vpw_srr(signals, sensed_rate=60, **variant.settings, **_AS_PUBLISHED)
        rows.append({"way": variant.name, "published": variant.published_srr_db, "ours": srr_db})
    figure = srr_bar_chart(column(rows, "way"), rows, ("published", "ours"))
    method = "Table 4.2. Mean SRR in dB over each record's first 30 s, sensed at 60 Hz. −10 stands for less."
    return Finding("VPW-FRI: unstable poles", method, rows, figure)


def beat_prediction(data: Path) -> Finding:
    """Measure what reusing the last beat's poles costs in error, and saves in values and time (table 4.3)."""
    signal = open_mitdb_record(data, "123").signal()
    # A short run loads the kernels, so that the first timed one does not have to.
    run("vpw_fri", signal.between(0, 5))
    rows: list[Row] = []
    for kappa in _KAPPAS:
        began = time.perf_counter()
        metrics = run("vpw_fri", signal, kappa=kappa, **_AS_PUBLISHED).metrics
        seconds = time.perf_counter() - began
        rows.append(
            {
                "κ": kappa,
                "published": _PUBLISHED_PREDICTION_SRR_DB.get(kappa, _NOT_PUBLISHED),
                "ours": metrics["srr_db"],
                "reused (%)": metrics.get("beats_reused", 0),
                "values/s": metrics["values_per_second"],
                "seconds": seconds,
            }
        )
    figure, (plot,) = new_figure()
    plot.plot(_PUBLISHED_REUSED_PERCENT, list(_PUBLISHED_PREDICTION_SRR_DB.values()), "o--", label="published")
    plot.plot(column(rows, "reused (%)"), column(rows, "ours"), "o-", label="ours")
    plot.set(xlabel="Beats that reuse the last poles (%)", ylabel="SRR (dB)")
    plot.legend(frameon=False)
    method = (
        "Table 4.3. SRR in dB on all of record 123. The thesis reuses 57 % at its κ = 0.06, which is on another scale."
    )
    return Finding("VPW-FRI: beat prediction", method, rows, figure)


def solvers(data: Path) -> Finding:
    """Compare the methods that find the poles (table 5.1)."""
    signals = read_mitdb_excerpts(data, seconds=60)
    variants = [_Variant("no denoising", {"solver": "annihilating"}, 12.11)]
    for iterations, published in _PUBLISHED_CADZOW_SRR_DB.items():
        settings = {"solver": "cadzow", "iterations": iterations, "threshold": _LOWEST_CADZOW_THRESHOLD}
        variants.append(_Variant(f"Cadzow, {iterations}×", settings, published))
    variants.append(_Variant("ESPRIT TLS", {"solver": "esprit_tls"}, 21.98))
    variants.append(_Variant("ESPRIT LS", {"solver": "esprit"}, 22.14))

    rows: list[Row] = []
    for variant in variants:
        began = time.perf_counter()
        srr_db = _mean_vpw_srr(signals, **variant.settings, **_AS_PUBLISHED)
        seconds = time.perf_counter() - began
        rows.append({"solver": variant.name, "published": variant.published_srr_db, "ours": srr_db, "seconds": seconds})
    figure = srr_bar_chart(column(rows, "solver"), rows, ("published", "ours"))
    method = "Table 5.1. Mean SRR in dB over the first minute of each record."
    return Finding("VPW-FRI: the solvers", method, rows, figure)


def sensed_rates(data: Path) -> Finding:
    """Measure the error against the rate at which the signal is sensed (figure 5.2)."""
    signals = read_mitdb_excerpts(data, seconds=60)
    rows: list[Row] = [
        {
            "rate (Hz)": rate_hz,
            "plain": _mean_vpw_srr(signals, sensed_rate=rate_hz, **_AS_PUBLISHED),
            "refined": _mean_vpw_srr(signals, sensed_rate=rate_hz),
        }
        for rate_hz in (50, 60, 80, 100, 120, 140, 180, 250, 360)
    ]
    method = "Figure 5.2. Mean SRR in dB over the first minute of each record, with 7 pulses."
    return Finding("VPW-FRI: the sensed rate", method, rows, line_chart(rows, "SRR (dB)"))


def enhancement(data: Path) -> Finding:
    """Measure what shaping the spectrum beyond the sensed band gains (figure 5.9)."""
    signals = read_mitdb_excerpts(data, seconds=60)
    rows: list[Row] = [
        {
            "rate (Hz)": rate_hz,
            "sinc": _mean_sinc_srr(signals, rate_hz),
            "plain": _mean_vpw_srr(signals, sensed_rate=rate_hz, **_AS_PUBLISHED),
            "enhanced": _mean_vpw_srr(signals, sensed_rate=rate_hz, enhance=True, keep_band=False, **_AS_PUBLISHED),
            "enhanced, refined, band kept": _mean_vpw_srr(signals, sensed_rate=rate_hz, enhance=True),
        }
        for rate_hz in (40, 50, 60, 70, 80, 100)
    ]
    method = "Figure 5.9. Mean SRR in dB over the first minute of each record."
    return Finding("VPW-FRI: enhancing a slowly sensed signal", method, rows, line_chart(rows, "SRR (dB)"))


def noise_removal(data: Path) -> Finding:
    """Measure how much noise the fit removes from a signal that the model describes exactly (figure 5.4)."""
    clean = open_record("synthetic:vpw").signal()
    rows = []
    for snr_db in range(0, 41, 5):
        noisy = run("add_noise", clean, snr_db=snr_db).output
        row: Row = {"input SNR (dB)": snr_db}
        for name, settings in (("plain", _AS_PUBLISHED), ("refined", {})):
            output = run("vpw_fri", noisy, pulses=_MODEL_PULSES, **settings).output
            row[name] = fidelity_metrics(clean, output)["srr_db"] - snr_db
        rows.append(row)
    figure = line_chart(rows, "Gain in SNR (dB)")
    (plot,) = figure.axes
    plot.axhline(_PUBLISHED_LEAST_GAIN_DB, color=GREY, linestyle="--", label="published: at least")
    plot.legend(frameon=False)
    method = "Figure 5.4. The gain in SNR, in dB, on a minute of five VPW pulses a beat in white noise."
    return Finding("VPW-FRI: removing noise", method, rows, figure)
