"""What tests and benchmarks share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import workbench
from workbench.engine.pipeline import run_record
from workbench.model.annotations.symbols import BEAT_SYMBOLS
from workbench.model.steps import Step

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


def with_tone(signal, hertz, amplitude):
    return signal.with_samples(signal.samples + amplitude * np.sin(2 * np.pi * hertz * signal.times + 1))


def drifting_mains(signal, drift, hertz=50):
    """0.3 mV, varying by 30 %, and a third harmonic; the frequency swings by ±``drift`` Hz in 23 s."""
    times = signal.times
    phase = 2 * np.pi * hertz * times + drift * 23 * np.sin(2 * np.pi * times / 23)
    return 0.3 * (1 + 0.3 * np.sin(2 * np.pi * times / 17)) * (np.sin(phase) + np.sin(3 * phase + 1) / 3)


def with_real_noise(signal, kind, snr_db, stretch=0, slowest=0):
    """Adds a stretch of an nstdb record (360 Hz), less what is below ``slowest`` Hz; or white noise."""
    if kind == "white":
        noise = np.random.default_rng(stretch).normal(size=len(signal))
    else:
        start = 60 * stretch
        noise = workbench.open_record(DATA / "nstdb" / kind).signal(0, start, start + signal.duration).samples
    if slowest:
        from scipy.signal import butter, sosfiltfilt  # here, or it would count in the benchmarks of memory

        noise = sosfiltfilt(butter(3, slowest, "high", fs=signal.fs, output="sos"), noise)
    noise = (noise - noise.mean()) * np.std(signal.samples) / np.std(noise) * 10 ** (-snr_db / 20)
    return signal.with_samples(signal.samples + noise)


def range_and_whole(plugin, **parameters):
    """The output over a range of the demo, and the same part of a run over all of it."""
    record, steps = workbench.open_record("synthetic:demo"), (Step(plugin, parameters),)
    outputs = (run_record(record, 0, steps, *span).result.output for span in ((81.3, 90.1), (None, None)))
    return [output.between(81.3, 90.1).samples for output in outputs]


def mean_at_rate(signals, plugin, parameter, rate):
    """The mean metrics at the one value of a step in mV that comes nearest ``rate`` values a second from below.

    Recorded samples are whole ADC counts, so the rate can fall in stairs that leave ``rate`` itself out of reach.
    """
    too_fine, allowed, best = 0.01, 1.0, None
    for _ in range(12):
        value = np.sqrt(too_fine * allowed)
        every = [workbench.run(plugin, signal, **{parameter: value}).metrics for signal in signals]
        means = {name: np.mean([metrics[name] for metrics in every]) for name in every[0]} | {parameter: value}
        if means["values_per_second"] > rate:
            too_fine = value
        else:
            allowed, best = value, means
    return best


def prdn_at_raw_prd(signal, prd=0.53):
    """The PRDN of the error that has this PRD on mitdb's ADC counts, which is how published ratios are given."""
    counts = 200 * signal.samples + 1024
    return prd * np.sqrt(np.mean(counts**2)) / np.std(counts)


def write_study(folder, gain=1.0, seconds=20):
    """The WFDB record ``100`` with ``ecg`` and its negative as leads, and its beats in ``atr``, the sixth as V."""
    import wfdb

    folder.mkdir(parents=True)
    samples = gain * ecg(seconds).samples
    leads = {
        "units": ["mV"] * 2,
        "sig_name": ["I", "V1"],
        "fmt": ["16"] * 2,
        "adc_gain": [1000] * 2,
        "baseline": [0, 0],
    }
    wfdb.wrsamp("100", 360, p_signal=np.c_[samples, -samples], write_dir=str(folder), **leads)
    beats = [workbench.Annotation(at, "V" if at == 1584 else "N") for at in range(144, len(samples), 288)]
    workbench.write_annotations(folder / "100.atr", beats, fs=360)
    return folder / "100"
