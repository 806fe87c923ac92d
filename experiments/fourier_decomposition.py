"""Kheirati Roonizi and Sassi, "ECG signal decomposition using Fourier analysis", 2024."""

from pathlib import Path
from typing import Any

import numpy as np

from workbench import Signal, open_record, run

from .findings import GREY, Finding, Row, panels

SERIES = 200
_METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "ℓ1": ("fourier", {"norm": 1, "cutoff": 8, "edges": "periodic"}),
    "ℓ2": ("fourier", {"norm": 2, "cutoff": 8, "edges": "periodic"}),
    "Butterworth": ("butterworth", {"cutoff": 8, "order": 3}),
}


def _nmae(truth: Signal, estimate: Signal) -> float:
    return float(np.abs(truth.samples - estimate.samples).sum() / np.abs(truth.samples).sum())


def numerical_examples(data: Path) -> Finding:
    figure, axes = panels(1, 2)
    rows: list[Row] = []
    for plot, (model, few, many) in zip(axes, (("two_sincs", 9, 80), ("two_gaussians", 7, 51)), strict=True):
        record = open_record(f"synthetic:{model}")
        total, slow, fast = map(record.signal, ("sum", "slow", "fast"))
        plot.plot(total.times, total.samples, color=GREY, label="sum")
        for norm in (1, 2):
            first = run("fourier", total, norm=norm, cutoff=few / total.duration, edges="periodic")
            second = run("fourier", first.traces["fast"], norm=norm, cutoff=many / total.duration, edges="periodic")
            errors = {"NMAE slow": _nmae(slow, first.output), "NMAE fast": _nmae(fast, second.output)}
            rows.append({"example": model, "norm": norm, **errors})
            plot.plot(total.times, first.output.samples, label=f"ℓ{norm}, {few} harmonics")
        plot.plot(slow.times, slow.samples, "k:", label="true slow part")
        plot.set(xlabel="Time (s)", ylabel="mV")
        plot.legend(frameon=False)
    method = "§3. The slow part is fitted with few harmonics, and then the fast part to what is left with many."
    return Finding("Fourier decomposition: the numerical examples", method, rows, figure)


def simulation(data: Path) -> Finding:
    records = [open_record(f"synthetic:gaussian:seconds=10,seed={seed}") for seed in range(SERIES)]
    rows: list[Row] = []
    for snr_db in (10, 20, 30, 40, 50):
        errors = []
        for seed, record in enumerate(records):
            noisy = run("add_noise", record.signal(), snr_db=snr_db, seed=seed).output
            slow_parts = (run(plugin, noisy, **values).output for plugin, values in _METHODS.values())
            errors.append([_nmae(record.signal("P+T"), slow) for slow in slow_parts])
        rows.append({"SNR (dB)": snr_db, **dict(zip(_METHODS, np.mean(errors, axis=0).tolist(), strict=True))})

    figure, (by_snr, example) = panels(1, 2)
    noisy = run("add_noise", records[0].signal(), snr_db=30).output
    example.plot(noisy.times, noisy.samples, color=GREY)
    for name, (plugin, values) in _METHODS.items():
        by_snr.plot([row["SNR (dB)"] for row in rows], [row[name] for row in rows], "o-", label=name)
        example.plot(noisy.times, run(plugin, noisy, **values).output.samples)
    by_snr.set(xlabel="SNR (dB)", ylabel="NMAE of P+T", ylim=0)
    by_snr.legend(frameon=False)
    example.set(xlabel="Time (s)", ylabel="mV", xlim=(4, 5.2), title="One beat at 30 dB")
    method = (
        f"§5, figure 10. Mean NMAE of the slow part at 8 Hz, over {SERIES} series of 10 s at 250 Hz in white noise."
    )
    return Finding("Fourier decomposition: P and T waves in noise", method, rows, figure)
