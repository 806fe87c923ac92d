"""What tests and benchmarks share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import workbench
from workbench.model.symbols import BEAT_SYMBOLS

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("ECG_WORKBENCH_DATA") or ROOT.parent / "shared" / "data")


def ecg(seconds=10.0, fs=360.0, rr=0.8):
    """A clean, regular ECG of Gaussian waves, with R peaks at rr/2 + k·rr."""
    phase = np.arange(round(seconds * fs)) / fs % rr - rr / 2
    waves = [
        (-0.17, 0.022, 0.12),
        (-0.028, 0.009, -0.12),
        (0, 0.011, 1.2),
        (0.028, 0.01, -0.25),
        (0.23, 0.04, 0.3),
    ]
    return workbench.Signal(sum(height * np.exp(-0.5 * ((phase - at) / width) ** 2) for at, width, height in waves), fs)


def mitdb_records(data=DATA):
    return [workbench.open_record(header) for header in sorted((data / "mitdb").glob("*.hea"))]


def reference_beats(record, annotator="atr"):
    return np.array([mark.sample for mark in record.annotations(annotator) if mark.symbol in BEAT_SYMBOLS])


def command(*arguments, **options):
    """Runs ``ecg-workbench`` in a process of its own, with no display."""
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    return subprocess.run(
        [sys.executable, "-m", "workbench", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=environment | {"PYTHONUTF8": "1"},
        timeout=120,
        **options,
    )
