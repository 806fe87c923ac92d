"""The VPW-FRI thesis's comparisons of compressors, with the modern ones added and real bits counted."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from workbench import run

from .findings import Finding, Row, beginnings, panels

_Curve = tuple[str, str, tuple[float, ...], dict[str, Any]]
_RESAMPLE: _Curve = ("resample", "rate", (15, 20, 28, 38, 50, 70, 100), {})
_PLAIN_CROSSINGS = {"steep_factor": 1, "turning_points": False, "reconstruction": "linear"}
_Curves = dict[str, _Curve]


def compressors(data: Path) -> Finding:
    curves: _Curves = {
        "VPW-FRI": ("vpw_fri", "pulses", (3, 4, 5, 7, 9, 12), {}),
        "AZTEC": ("aztec", "tolerance", (0.06, 0.08, 0.11, 0.14, 0.2, 0.3), {}),
        "sinc": _RESAMPLE,
        "FAN": ("fan", "tolerance", (0.025, 0.035, 0.05, 0.072, 0.11, 0.18), {}),
        "DCT": ("transform_coding", "coefficients", (14, 20, 29, 40, 55), {}),
        "wavelet codec": ("wavelet_codec", "prdn", (2.5, 3.5, 5, 7, 10, 15, 22), {}),
    }
    return _compared(data, curves, "Compression: rate and distortion", "Figure 5.7")


def level_crossing(data: Path) -> Finding:
    curves: _Curves = {
        "adaptive sampling": ("adaptive_sampling", "delta", (0.025, 0.035, 0.05, 0.07, 0.1, 0.15), {}),
        "fixed δ, linear": ("adaptive_sampling", "delta", (0.1, 0.14, 0.2, 0.28, 0.4), _PLAIN_CROSSINGS),
        "sinc": _RESAMPLE,
    }
    return _compared(data, curves, "Adaptive sampling against uniform", "Figure 5.12")


def _compared(data: Path, curves: _Curves, title: str, source: str) -> Finding:
    signals, rows = beginnings(data, 60), []
    figure, (by_values, by_bits) = panels(1, 2, sharey=True)
    for name, (plugin, parameter, values, settings) in curves.items():
        its_rows: list[Row] = []
        for value in values:
            metrics = [run(plugin, signal, **{parameter: value}, **settings).metrics for signal in signals]
            rate, srr = (float(np.mean([each[key] for each in metrics])) for key in ("values_per_second", "srr_db"))
            bits = float(np.mean([each.get("bits_per_second", np.nan) for each in metrics]))
            its_rows.append(
                {"method": name, "setting": f"{parameter}={value}", "values/s": rate, "bits/s": bits, "SRR (dB)": srr}
            )
        for plot, x in ((by_values, "values/s"), (by_bits, "bits/s")):
            plot.semilogx(
                [row[x] for row in its_rows], [row["SRR (dB)"] for row in its_rows], "o-", markersize=4, label=name
            )
        rows += its_rows
    for plot, label in ((by_values, "Values a second"), (by_bits, "Bits a second, in the file")):
        plot.xaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), major_formatter=StrMethodFormatter("{x:g}"))
        plot.xaxis.set_minor_formatter(NullFormatter())
        plot.set_xlabel(label)
    by_values.set_ylabel("SRR (dB)")
    figure.legend(handles=by_values.lines, frameon=False, loc="outside lower center", ncols=len(curves))
    method = f"{source}. Means over the first minute of each record. Only methods that write a file have a bit rate."
    return Finding(title, method, rows, figure)
