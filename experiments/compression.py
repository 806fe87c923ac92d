"""The VPW-FRI thesis's comparisons of compressors, with the modern ones added and real bits counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from workbench import Signal, run

from .figures import new_figure
from .findings import Finding, Row, column
from .mitdb import read_mitdb_excerpts


@dataclass(frozen=True)
class _Curve:
    """A plugin that is run with each of the ``values`` of the ``parameter`` that sets its rate."""

    name: str
    plugin: str
    parameter: str
    values: tuple[float, ...]
    other_settings: Mapping[str, Any] = field(default_factory=dict)
    line: str = "o-"
    """Matplotlib's marker and line, to tell curves apart once the colours repeat."""


_LEGEND_COLUMNS = 4
_UNIFORM_SAMPLING = _Curve("sinc", "resample", "rate", (15, 20, 28, 38, 50, 70, 100))


def compressors(data: Path) -> Finding:
    """Compare the compressors' errors at equal rates."""
    curves = [
        _Curve("VPW-FRI", "vpw_fri", "pulses", (3, 4, 5, 7, 9, 12)),
        _Curve("AZTEC", "aztec", "tolerance", (0.06, 0.08, 0.11, 0.14, 0.2, 0.3)),
        _UNIFORM_SAMPLING,
        _Curve("FAN", "fan", "tolerance", (0.025, 0.035, 0.05, 0.072, 0.11, 0.18)),
        _Curve("DCT", "transform_coding", "coefficients", (14, 20, 29, 40, 55)),
        _Curve("wavelet codec", "wavelet_codec", "prdn", (2.5, 3.5, 5, 7, 10, 15, 22)),
        _Curve("VPW-FRI, budget", "vpw_fri", "budget", (18, 25, 40, 60), line="s--"),
    ]
    return _compare_curves(data, curves, "Compression: rate and distortion", "Figure 5.7")


def level_crossing(data: Path) -> Finding:
    """Compare adaptive sampling with plain level crossing, and with uniform sampling."""
    plain_crossings = {"steep_factor": 1, "turning_points": False, "reconstruction": "linear"}
    curves = [
        _Curve("adaptive sampling", "adaptive_sampling", "delta", (0.025, 0.035, 0.05, 0.07, 0.1, 0.15)),
        _Curve("fixed δ, linear", "adaptive_sampling", "delta", (0.1, 0.14, 0.2, 0.28, 0.4), plain_crossings),
        _UNIFORM_SAMPLING,
    ]
    return _compare_curves(data, curves, "Adaptive sampling against uniform", "Figure 5.12")


def _compare_curves(data: Path, curves: Sequence[_Curve], title: str, source: str) -> Finding:
    signals = read_mitdb_excerpts(data, seconds=60)
    rows = []
    for curve in curves:
        rows += [_measure_point(signals, curve, value) for value in curve.values]
    method = (
        f"{source}. Means over the first minute of each record. The values include side information, which the thesis "
        "leaves out. Only methods that write a file have a bit rate."
    )
    return Finding(title, method, rows, _draw_curves(curves, rows))


def _measure_point(signals: Sequence[Signal], curve: _Curve, value: float) -> Row:
    settings = {curve.parameter: value, **curve.other_settings}
    metrics_by_signal = [run(curve.plugin, signal, **settings).metrics for signal in signals]

    def mean_of(metric: str) -> float:
        return float(np.mean([metrics.get(metric, np.nan) for metrics in metrics_by_signal]))

    return {
        "method": curve.name,
        "setting": f"{curve.parameter}={value}",
        "values/s": mean_of("values_per_second"),
        "bits/s": mean_of("bits_per_second"),
        "SRR (dB)": mean_of("srr_db"),
    }


def _draw_curves(curves: Sequence[_Curve], rows: Sequence[Row]) -> Figure:
    figure, plots = new_figure(2, share_y=True)
    x_labels = {"values/s": "Values a second", "bits/s": "Bits a second, in the file"}
    for plot, rate_title in zip(plots, x_labels, strict=True):
        for curve in curves:
            points = [row for row in rows if row["method"] == curve.name]
            plot.semilogx(
                column(points, rate_title), column(points, "SRR (dB)"), curve.line, markersize=4, label=curve.name
            )
        plot.xaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), major_formatter=StrMethodFormatter("{x:g}"))
        plot.xaxis.set_minor_formatter(NullFormatter())
        plot.set_xlabel(x_labels[rate_title])
    plots[0].set_ylabel("SRR (dB)")
    figure.legend(handles=plots[0].lines, frameon=False, loc="outside lower center", ncols=_LEGEND_COLUMNS)
    return figure
