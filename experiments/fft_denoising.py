"""Shenoy Purushothama and Kishore on denoising ECG signals by the fast Fourier transform."""

from pathlib import Path
from typing import Any

import numpy as np

from workbench import run

from .findings import Finding, Row, mitdb, panels

PUBLISHED = {"100": 0.9599, "105": 0.9541, "118": 0.8148, "220": 0.9456, "234": 0.9692}
_WAYS: dict[str, dict[str, Any]] = {
    "one bin zeroed": {"frequencies": 20, "method": "zero", "width": 1e-4},
    "±0.1 Hz zeroed": {"frequencies": 20, "method": "zero", "width": 0.2},
    "found and subtracted": {},
}


def twenty_hertz(data: Path) -> Finding:
    rows: list[Row] = []
    for name, published in PUBLISHED.items():
        clean = mitdb(data, name).signal()
        noisy = run("add_noise", clean, kind="tone", frequency=20, amplitude=1).output
        outputs = {way: run("fft_denoise", noisy, **values).output.samples for way, values in _WAYS.items()}
        scores = {way: float(np.corrcoef(clean.samples, output)[0, 1]) for way, output in outputs.items()}
        rows.append({"record": name, "published": published, **scores})
    figure, (plot,) = panels()
    for way in ("published", *_WAYS):
        plot.semilogy(list(PUBLISHED), [1 - row[way] for row in rows], "o", label=way)
    plot.set(xlabel="Record", ylabel="1 − ρ (lower is better)")
    figure.legend(frameon=False, loc="outside lower center", ncols=4)
    method = (
        "Correlation ρ with the whole record after 1 mV at 20 Hz is added and removed. The paper gives no amplitude."
    )
    return Finding("FFT denoising: a 20 Hz tone", method, rows, figure)
