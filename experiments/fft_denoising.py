"""Shenoy Purushothama and Kishore on denoising ECG signals by the fast Fourier transform."""

from pathlib import Path
from typing import Any

import numpy as np

from workbench import run

from .figures import new_figure
from .findings import Finding, Row, column
from .mitdb import open_mitdb_record

_TONE_HZ = 20
_TONE_MV = 1
_PUBLISHED_CORRELATIONS = {"100": 0.9599, "105": 0.9541, "118": 0.8148, "220": 0.9456, "234": 0.9692}
_SETTINGS_BY_METHOD: dict[str, dict[str, Any]] = {
    "one bin zeroed": {"frequencies": _TONE_HZ, "method": "zero", "width": 1e-4},
    "±0.1 Hz zeroed": {"frequencies": _TONE_HZ, "method": "zero", "width": 0.2},
    "found and subtracted": {},
}


def tone_removal(data: Path) -> Finding:
    """Add a tone to the paper's records, remove it in three ways, and correlate each output with the record."""
    rows = []
    for record_name, published in _PUBLISHED_CORRELATIONS.items():
        clean = open_mitdb_record(data, record_name).signal()
        noisy = run("add_noise", clean, kind="tone", frequency=_TONE_HZ, amplitude=_TONE_MV).output
        row: Row = {"record": record_name, "published": published}
        for name, settings in _SETTINGS_BY_METHOD.items():
            denoised = run("fft_denoise", noisy, **settings).output
            row[name] = float(np.corrcoef(clean.samples, denoised.samples)[0, 1])
        rows.append(row)

    figure, (plot,) = new_figure()
    titles = ["published", *_SETTINGS_BY_METHOD]
    for title in titles:
        plot.semilogy(column(rows, "record"), 1 - np.array(column(rows, title)), "o", label=title)
    plot.set(xlabel="Record", ylabel="1 − ρ (lower is better)")
    figure.legend(frameon=False, loc="outside lower center", ncols=len(titles))
    method = (
        f"Correlation ρ with the whole record after {_TONE_MV} mV at {_TONE_HZ} Hz is added and removed. "
        "The paper gives no amplitude. The last method is not told the frequency, which must be above 4.5 Hz."
    )
    return Finding(f"FFT denoising: a {_TONE_HZ} Hz tone", method, rows, figure)
