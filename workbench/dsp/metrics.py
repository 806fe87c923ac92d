"""How close a reconstruction is to its source."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from workbench.model.arrays import Floats
from workbench.model.signal import Signal


@dataclass(frozen=True)
class Metric:
    """How a metric is shown to people."""

    label: str
    unit: str
    """``{unit}`` stands for the signal's unit."""
    definition: str
    is_count: bool = False
    """Whole values are written without decimals, even beside a mean that has some."""


_HRV_METRICS = {
    "nn_intervals": Metric("NN intervals", "", "The number of intervals between two normal beats that were measured"),
    "left_out": Metric("Left out", "%", "The share of the intervals that are neither NN nor corrected"),
    "corrected": Metric("Corrected", "%", "The share of the intervals that were replaced by interpolated ones"),
    "suspect": Metric(
        "Suspect", "%", "The share of the intervals that count as NN, but are ectopic or missed by timing"
    ),
    "long_pauses": Metric("Long pauses", "", "Intervals over 7 s in a readable signal. They are left out"),
    "mean_nn_ms": Metric("Mean NN", "ms", "The mean of the NN intervals"),
    "nn_rate_bpm": Metric("Mean NN rate", "bpm", "60 over the mean NN interval in seconds"),
    "sdnn_ms": Metric("SDNN", "ms", "The standard deviation of the NN intervals"),
    "rmssd_ms": Metric("RMSSD", "ms", "The root mean square of the differences between NN intervals that share a beat"),
    "sdsd_ms": Metric("SDSD", "ms", "The standard deviation of the differences between NN intervals that share a beat"),
    "nn50": Metric("NN50", "", "The number of successive differences over 50 ms"),
    "pnn50": Metric("pNN50", "%", "The share of the successive differences that are over 50 ms"),
    "sdann_ms": Metric("SDANN", "ms", "The standard deviation of the means of successive 5 minutes"),
    "sdnn_index_ms": Metric("SDNN index", "ms", "The mean of the standard deviations of successive 5 minutes"),
    "triangular_index": Metric("Triangular index", "", "The NN intervals over those in the fullest bin of 1/128 s"),
    "tinn_ms": Metric("TINN", "ms", "The base of the triangle that best fits the histogram of the NN intervals"),
    "ulf_ms2": Metric("ULF", "ms²", "The power of the NN intervals below 0.0033 Hz"),
    "vlf_ms2": Metric("VLF", "ms²", "The power of the NN intervals from 0.0033 Hz to the low-frequency band"),
    "lf_ms2": Metric("LF", "ms²", "The power of the NN intervals in the low-frequency band"),
    "hf_ms2": Metric("HF", "ms²", "The power of the NN intervals in the high-frequency band"),
    "total_power_ms2": Metric("Total power", "ms²", "The sum of VLF, LF and HF, and of ULF where that is given"),
    "lf_nu": Metric("LF, normalised", "n.u.", "LF as a percentage of LF and HF together"),
    "hf_nu": Metric("HF, normalised", "n.u.", "HF as a percentage of LF and HF together"),
    "lf_hf": Metric("LF/HF", "", "The low-frequency power over the high-frequency power"),
    "lf_peak_hz": Metric("LF peak", "Hz", "Where the spectrum is highest in the low-frequency band"),
    "hf_peak_hz": Metric("HF peak", "Hz", "Where the spectrum is highest in the high-frequency band"),
    "in_spectrum": Metric(
        "In the spectrum", "%", "The share of the NN intervals in segments full enough for a spectrum"
    ),
    "sd1_ms": Metric("SD1", "ms", "The Poincaré plot's standard deviation across the line of identity"),
    "sd2_ms": Metric("SD2", "ms", "The Poincaré plot's standard deviation along the line of identity"),
    "dfa_alpha1": Metric("DFA α1", "", "The slope of the detrended fluctuation over 4 to 16 beats"),
    "dfa_alpha2": Metric("DFA α2", "", "The slope of the detrended fluctuation over 16 to 64 beats"),
    "sample_entropy": Metric("Sample entropy", "", "Of runs of two NN intervals, with a tolerance of 0.2 SDNN"),
}

METRICS = {
    **_HRV_METRICS,
    "srr_db": Metric("SRR", "dB", "Signal-to-residual ratio: 10·log₁₀ of mean-removed source energy over error energy"),
    "prd": Metric("PRD", "%", "Root of error energy over source energy"),
    "prdn": Metric("PRDN", "%", "Root of error energy over mean-removed source energy"),
    "rmse": Metric("RMS error", "{unit}", "Root of the mean squared error"),
    "nmae": Metric("NMAE", "", "Sum of absolute errors over sum of absolute source values"),
    "max_error": Metric("Largest error", "{unit}", "The largest absolute error"),
    "correlation": Metric("Correlation", "", "Pearson's correlation between source and output"),
    "heart_rate_bpm": Metric("Heart rate", "bpm", "60 over the mean beat interval in seconds"),
    "heart_rate": Metric("Heart rate", "bpm", "60 over the mean beat interval in seconds"),
    "pr_ms": Metric("PR", "ms", "From the median beat's earliest P onset to its earliest QRS onset"),
    "qrs_ms": Metric("QRS", "ms", "From the median beat's earliest QRS onset to its latest QRS offset"),
    "qt_ms": Metric("QT", "ms", "From the median beat's earliest QRS onset to its latest T offset"),
    "qtcb_ms": Metric("QTcB", "ms", "Bazett's correction: QT over the square root of the mean RR in seconds"),
    "qtcf_ms": Metric("QTcF", "ms", "Fridericia's correction: QT over the cube root of the mean RR in seconds"),
    "p_axis": Metric("P axis", "°", "The frontal direction of the P wave's net area. Lead I is 0° and aVF is 90°"),
    "qrs_axis": Metric("QRS axis", "°", "The frontal direction of the QRS complex's net area"),
    "t_axis": Metric("T axis", "°", "The frontal direction of the T wave's net area"),
    "median_beats": Metric("Beats in the median", "", "Those of the dominant kind, without premature and noisy ones"),
    "corrected_boundaries": Metric("Corrected by hand", "", "The number of median beats' boundaries that were dragged"),
    "tones": Metric("Tones per lead", "", "The number that were removed. Of several leads, the mean", is_count=True),
    "beats": Metric("Beats", "", "The number that were found"),
    "sensitivity": Metric("Sensitivity", "%", "The share of the reference beats that were found"),
    "precision": Metric("Precision", "%", "The share of the found beats that are in the reference"),
    "f1": Metric("F1", "%", "The harmonic mean of sensitivity and precision"),
    "v_beats": Metric("Proposed V beats", "", "The number that a model labelled ventricular"),
    "s_beats": Metric("Proposed S beats", "", "The number that a model labelled supraventricular ectopic"),
    "v_f1": Metric("F1 of V beats", "%", "Of the ventricular labels, against the reference's"),
    "s_f1": Metric("F1 of S beats", "%", "Of the supraventricular labels, against the reference's"),
    "labels_right": Metric("Labels right", "%", "The share of the reference beats that were given their class"),
    "groups_right": Metric("Groups right", "%", "The share of the reference beats in their group's commonest class"),
    "precision_with_flutter": Metric("Precision with flutter", "%", "Marks in ventricular flutter count as extra"),
    "f1_with_flutter": Metric("F1 with flutter", "%", "Marks in ventricular flutter count as extra"),
    "unreadable": Metric("Unreadable", "%", "The share of the signal that is flat, saturated or only noise"),
    "beat_error": Metric("Beat RMS error", "", "Root of the mean squared error over the one beat that was fitted"),
    "pulses_a_beat": Metric("Pulses per beat", "", "The mean number of pulses that a beat was given"),
    "beats_reused": Metric(
        "Beats reused", "%", "The share of the beats that reuse an earlier beat's pulse times and widths"
    ),
    "heart_speed": Metric("Heart's speed", "×", "How much faster than an adult's the step took the waves to be"),
    "values_per_second": Metric("Values kept", "/s", "Numbers needed to rebuild the output, side information included"),
    "bytes": Metric("File size", "B", "Of the compressed record that an export writes"),
    "bits_per_second": Metric("Bit rate", "bit/s", "The file's bits over the range's seconds"),
    "compression_ratio": Metric(
        "Compression", ": 1", "The samples at the record's ADC resolution, over the file's size"
    ),
}

FIDELITY_METRICS = ("srr_db", "prd", "prdn", "rmse", "nmae", "max_error", "correlation")
SIZE_METRICS = ("values_per_second", "bytes", "bits_per_second", "compression_ratio")
UNCHANGED_TEXT = "The signal is passed on unchanged."
"""It stands in for errors that are all nothing."""


def passes_signal_on(runs: Sequence[Mapping[str, float]]) -> bool:
    """Whether these are metrics of steps that change nothing, such as a detector. A lossless compressor is not one."""
    errors = [metrics["max_error"] for metrics in runs if "max_error" in metrics]
    has_sizes = any(name in metrics for metrics in runs for name in SIZE_METRICS)
    return bool(errors) and not any(errors) and not has_sizes


def describe_metric(name: str) -> Metric:
    """The label, unit and definition for a metric's name. A name such as ``beats_2`` is that metric of step 2."""
    stem, _, step = name.rpartition("_")
    if step.isdecimal() and stem in METRICS:
        return replace(METRICS[stem], label=f"{step}. {METRICS[stem].label}", definition=f"Of step {step}")
    return METRICS.get(name) or Metric(name.replace("_", " ").capitalize(), "", "Reported by one of the steps")


class HasMetrics(Protocol):
    @property
    def metrics(self) -> Mapping[str, float]: ...

    @property
    def units(self) -> Mapping[str, str]: ...


def metric_text(name: str, result: HasMetrics, signal_unit: str) -> str:
    """One of a result's metrics with its unit, or nothing if it has no such metric."""
    if name not in result.metrics:
        return ""
    value = result.metrics[name]
    unit = result.units.get(name) or describe_metric(name).unit.format(unit=signal_unit)
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        digits = "∞" if value > 0 else "-∞"
    elif name == "correlation":
        return f"{value:.5f}"
    elif unit == "dB":
        digits = f"{value:.2f}"
    elif 1000 <= abs(value) < 1e9:
        digits = f"{value:.0f}"
    else:
        digits = f"{value:.4g}" if abs(value) >= 0.01 else f"{value:.2g}"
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


@dataclass(frozen=True)
class ErrorSums:
    """The sums behind the fidelity metrics, over the samples that a source x and an output y both have.

    Adding those of two stretches gives those of both together, so a long range needs no second pass.
    """

    count: int = 0
    x_mean: float = 0.0
    y_mean: float = 0.0
    x_variation: float = 0.0
    """Σ(x − x̄)²"""
    y_variation: float = 0.0
    """Σ(y − ȳ)²"""
    covariation: float = 0.0
    """Σ(x − x̄)(y − ȳ)"""
    x_energy: float = 0.0
    """Σx²"""
    x_magnitude: float = 0.0
    """Σ|x|"""
    error_energy: float = 0.0
    """Σ(x − y)²"""
    error_magnitude: float = 0.0
    """Σ|x − y|"""
    largest_error: float = 0.0

    @staticmethod
    def between(source: Signal, output: Signal) -> "ErrorSums":
        if output.unit != source.unit:
            return ErrorSums()
        x, y = source.samples, on_grid(output, source)
        in_both = ~(np.isnan(x) | np.isnan(y))
        if not in_both.all():
            x, y = x[in_both], y[in_both]
        if not len(x):
            return ErrorSums()
        with np.errstate(all="ignore"):
            error = np.abs(x - y)
            x_mean, x_centred = _remove_mean(x)
            y_mean, y_centred = _remove_mean(y)
            return ErrorSums(
                count=len(x),
                x_mean=x_mean,
                y_mean=y_mean,
                x_variation=_energy(x_centred),
                y_variation=_energy(y_centred),
                covariation=(x_centred * y_centred).sum(),
                x_energy=_energy(x),
                x_magnitude=np.abs(x).sum(),
                error_energy=_energy(error),
                error_magnitude=error.sum(),
                largest_error=error.max(),
            )

    def __add__(self, other: "ErrorSums") -> "ErrorSums":
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        # Sums about two different means gain a term from the distance between the means.
        dx, dy = other.x_mean - self.x_mean, other.y_mean - self.y_mean
        weight = self.count * other.count / count
        return ErrorSums(
            count=count,
            x_mean=self.x_mean + dx * (other.count / count),
            y_mean=self.y_mean + dy * (other.count / count),
            x_variation=dx * dx * weight + self.x_variation + other.x_variation,
            y_variation=dy * dy * weight + self.y_variation + other.y_variation,
            covariation=dx * dy * weight + self.covariation + other.covariation,
            x_energy=self.x_energy + other.x_energy,
            x_magnitude=self.x_magnitude + other.x_magnitude,
            error_energy=self.error_energy + other.error_energy,
            error_magnitude=self.error_magnitude + other.error_magnitude,
            largest_error=max(self.largest_error, other.largest_error),
        )

    @staticmethod
    def of_leads(leads: Sequence["ErrorSums"]) -> "ErrorSums":
        """The sums of several leads together, each about its own mean, so that their offsets count as no signal."""
        return sum((replace(sums, x_mean=0.0, y_mean=0.0) for sums in leads), ErrorSums())

    def metrics(self) -> dict[str, float]:
        """The fidelity metrics. A ratio of 0 to 0 is NaN, and a perfect SRR is infinite."""
        if not self.count:
            return {}
        with np.errstate(all="ignore"):
            correlation = np.divide(self.covariation, np.sqrt(self.x_variation * self.y_variation))
            return {
                "srr_db": float(10 * np.log10(np.divide(self.x_variation, self.error_energy))),
                "prd": float(100 * np.sqrt(np.divide(self.error_energy, self.x_energy))),
                "prdn": float(100 * np.sqrt(np.divide(self.error_energy, self.x_variation))),
                "rmse": math.sqrt(self.error_energy / self.count),
                "nmae": float(np.divide(self.error_magnitude, self.x_magnitude)),
                "max_error": float(self.largest_error),
                "correlation": float(np.clip(correlation, -1, 1)),
            }


def fidelity_metrics(source: Signal, output: Signal) -> dict[str, float]:
    x, y = source.samples, output.samples
    is_passed_on = x.ctypes.data == y.ctypes.data and len(x) == len(y) and source.unit == output.unit
    if is_passed_on and len(x) and x.min() < x.max():
        # A step that passes the signal on, such as a detector, would otherwise spend a third of its time here.
        return dict.fromkeys(FIDELITY_METRICS, 0.0) | {"srr_db": math.inf, "correlation": 1.0}
    return ErrorSums.between(source, output).metrics()


def _remove_mean(values: Floats) -> tuple[float, Floats]:
    """The mean, and the values less it."""
    from_first = values - values[0]  # makes a flat line exactly zero
    mean = from_first.mean()
    return values[0] + mean, from_first - mean


def _energy(values: Floats) -> np.float64:
    # Not a dot product: BLAS would wake its threads, and its sum would depend on their number.
    return np.square(values).sum()
