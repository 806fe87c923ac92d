"""How close a reconstruction is to its source."""

import math
from dataclasses import dataclass, replace

import numpy as np

from workbench.model.arrays import Floats
from workbench.model.result import Result
from workbench.model.signal import Signal


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    """``{unit}`` stands for the signal's unit."""
    definition: str


METRICS = {
    "srr_db": Metric("SRR", "dB", "Signal-to-residual ratio: 10·log₁₀ of mean-removed source energy over error energy"),
    "prd": Metric("PRD", "%", "Root of error energy over source energy"),
    "prdn": Metric("PRDN", "%", "Root of error energy over mean-removed source energy"),
    "rmse": Metric("RMS error", "{unit}", "Root of the mean squared error"),
    "nmae": Metric("NMAE", "", "Sum of absolute errors over sum of absolute source values"),
    "max_error": Metric("Largest error", "{unit}", "The largest absolute error"),
    "correlation": Metric("Correlation", "", "Pearson's correlation between source and output"),
    "heart_rate_bpm": Metric("Heart rate", "bpm", "60 over the mean beat interval in seconds"),
    "values_per_second": Metric("Values kept", "/s", "Numbers needed to rebuild the output, side information included"),
    "bytes": Metric("File size", "B", "Of the compressed record that an export writes"),
    "bits_per_second": Metric("Bit rate", "/s", "The file's bits over the range's seconds"),
    "compression_ratio": Metric(
        "Compression", ": 1", "The samples at the record's ADC resolution, over the file's size"
    ),
}

FIDELITY = ("srr_db", "prd", "prdn", "rmse", "nmae", "max_error", "correlation")


def described(name: str) -> Metric:
    stem, _, step = name.rpartition("_")
    if step.isdecimal() and stem in METRICS:
        return replace(METRICS[stem], label=f"{step}. {METRICS[stem].label}", definition=f"Of step {step}")
    return METRICS.get(name) or Metric(name.replace("_", " ").capitalize(), "", "Reported by one of the steps")


def metric_text(name: str, result: Result, signal_unit: str) -> str:
    """One of a result's metrics with its unit, or nothing if it has no such metric."""
    if name not in result.metrics:
        return ""
    value, unit = result.metrics[name], result.units.get(name) or described(name).unit.format(unit=signal_unit)
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else f"{'∞' if value > 0 else '-∞'} {unit}".strip()
    if name == "correlation":
        return f"{value:.5f}"
    if unit == "dB":
        return f"{value:.2f} dB"
    digits = f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.{4 if abs(value) >= 0.01 else 2}g}"
    return f"{digits} {unit}".strip()


def on_grid(signal: Signal, grid: Signal) -> Floats:
    """``signal`` at the sample times of ``grid``, by straight lines where the rates differ."""
    if signal.fs == grid.fs and len(signal) == len(grid):
        return signal.samples
    if not len(signal):
        return np.full(len(grid), np.nan)
    return np.interp(grid.times, signal.times, signal.samples)


def residual(source: Signal, output: Signal) -> Signal | None:
    """Source less output, or None where their units differ."""
    if output.unit != source.unit:
        return None
    return source.with_samples(source.samples - on_grid(output, source))


def fidelity(source: Signal, output: Signal) -> dict[str, float]:
    """The metrics over the samples that both have. A ratio of 0 to 0 is NaN; a perfect SRR is infinite."""
    if output.unit != source.unit:
        return {}
    x, y = source.samples, on_grid(output, source)
    if x.ctypes.data == y.ctypes.data and len(x) and x.min() < x.max():
        # A step that passes the signal on, such as a detector, would otherwise spend a third of its time here.
        return dict.fromkeys(FIDELITY, 0.0) | {"srr_db": math.inf, "correlation": 1.0}
    both = ~(np.isnan(x) | np.isnan(y))
    if not both.all():
        x, y = x[both], y[both]
    if not len(x):
        return {}
    with np.errstate(all="ignore"):
        error, x_centred, y_centred = np.abs(x - y), _centred(x), _centred(y)
        error_energy, variation = _energy(error), _energy(x_centred)
        return {
            "srr_db": float(10 * np.log10(variation / error_energy)),
            "prd": float(100 * np.sqrt(error_energy / _energy(x))),
            "prdn": float(100 * np.sqrt(error_energy / variation)),
            "rmse": math.sqrt(error_energy / len(x)),
            "nmae": float(error.sum() / np.abs(x).sum()),
            "max_error": float(error.max()),
            "correlation": float(
                np.clip((x_centred * y_centred).sum() / np.sqrt(variation * _energy(y_centred)), -1, 1)
            ),
        }


def _centred(values: Floats) -> Floats:
    shifted = values - values[0]  # makes a flat line exactly zero
    return shifted - shifted.mean()


def _energy(values: Floats) -> np.float64:
    # Not a dot product: BLAS would wake its threads, and its sum would depend on their number.
    return np.square(values).sum()
