"""Metrics, parameters, numbers and times as people see them in reports and in the window: with labels and units."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from statistics import median
from typing import Any

from workbench.dsp.metrics import Metric, describe_metric
from workbench.engine.plugins.declaration import Algorithm
from workbench.model.clock import format_time
from workbench.model.parameters import Parameter
from workbench.version import __version__

PRODUCT = f"ECG Workbench {__version__}"
NO_VALUE = "–"
"""What a table's cell holds when there is nothing to give."""

_RATIO_UNIT = ": 1"
_LARGEST_WITHOUT_EXPONENT = 1e12
_HALF_MILLISECOND_SECONDS = 5e-4

# Columns of numbers.
_SIGNIFICANT_DIGITS = 4
_CORRELATION_DECIMALS = 5
_MOST_DECIMALS = 7
_LARGEST_FIXED_POINT = 1e9

# How the field writes the terms that a name in code has to spell in small letters, or as one word.
_TERMS = {
    "lowpass": "low-pass",
    "highpass": "high-pass",
    "bandpass": "band-pass",
    "bandstop": "band-stop",
    "bandlimited": "band-limited",
    "lomb_scargle": "Lomb–Scargle",
    "welch": "Welch",
    "st_j": "ST at J",
    "st_j60": "ST at J+60 ms",
    "pan_tompkins": "Pan–Tompkins",
    **{name.lower(): name for name in ("Blackman", "Cadzow", "Haar", "Hamming", "Hann", "Teager", "Tukey", "Wiener")},
    **{short.lower(): short for short in ("DCT", "DFT", "ESPRIT", "FFT", "KLT", "PCHIP", "RMS", "SNR", "SRR", "TLS")},
    **{short.lower(): short for short in ("ECG", "QRS", "QT", "RR", "ST", "VPW")},
}
_WAVELET_FAMILIES = {"db": "Daubechies", "sym": "Symlet", "coif": "Coiflet"}


def metric_with_unit(name: str, units: Mapping[str, str], signal_unit: str) -> Metric:
    """Describe a metric, with the unit that its step gave in ``units`` or else with its usual one."""
    metric = describe_metric(name)
    return replace(metric, unit=units.get(name) or metric.unit.format(unit=signal_unit))


def with_unit(label: str, unit: str) -> str:
    """The title of an axis or a column, such as "SRR (dB)"."""
    if unit == _RATIO_UNIT:
        return f"{label} ratio"
    return f"{label} ({unit})" if unit else label


def mid_sentence(label: str) -> str:
    """A label with a small first letter, unless it starts with an abbreviation such as SRR."""
    return re.sub(r"^[A-Z](?=[a-z])", lambda capital: capital[0].lower(), label)


def name_text(name: str) -> str:
    """A plugin's name for a choice, a curve or a column, in words: "esprit_tls" is "ESPRIT TLS"."""
    if name in _TERMS:
        return _TERMS[name]
    wavelet = re.fullmatch(r"([a-z]+)(\d+)", name)
    if wavelet and wavelet[1] in _WAVELET_FAMILIES:
        return f"{_WAVELET_FAMILIES[wavelet[1]]} {wavelet[2]}"
    return " ".join(_TERMS.get(word, word) for word in name.split("_"))


def name_as_title(name: str) -> str:
    """Such a name as a heading. A symbol such as "n" or "pNN50" keeps its small letter."""
    return re.sub(r"^[a-z](?=[a-z])", lambda letter: letter[0].upper(), name_text(name))


def value_text(parameter: Parameter, value: Any) -> str:
    """A parameter's value with its unit, such as "5 samples"."""
    if parameter.kind == "bool":
        return "on" if value else "off"
    if parameter.option.none_means and value in (0, (), None):
        return parameter.option.none_means
    text = parameter.text(value)
    if parameter.kind == "choice":
        text = name_text(text)
    return f"{text} {parameter.unit}".strip() if text else "none"


def valid_values_text(parameter: Parameter, fs: float | None) -> str:
    """The values that a parameter accepts, as a control shows them."""
    if parameter.kind == "bool":
        return "on or off"
    if parameter.kind == "choice":
        return "one of " + ", ".join(value_text(parameter, choice) for choice in parameter.choices)
    return parameter.valid_values(fs)


def step_text(algorithm: Algorithm, values: Mapping[str, Any], left_out: str | None = None) -> str:
    """A step's title with the settings that are not its defaults, such as "FAN (Tolerance: 0.2 mV)".

    ``left_out`` names a parameter that is not to be mentioned.
    """
    changed = [
        f"{parameter.label}: {value_text(parameter, values[name])}"
        for name, parameter in algorithm.parameters.items()
        if values[name] != parameter.default and parameter.applies(values) and name != left_out
    ]
    return f"{algorithm.title} ({', '.join(changed)})" if changed else algorithm.title


def error_text(message: str, algorithms: Iterable[Algorithm]) -> str:
    """An error's message, with titles and labels where it names one of ``algorithms`` or its parameters."""
    if message.startswith("unknown plugin "):
        return message.partition("; choose from: ")[0]  # the list of ids helps only someone who is typing
    for algorithm in algorithms:
        if message.startswith(f"plugin {algorithm.id} "):
            return algorithm.title + message.removeprefix(f"plugin {algorithm.id}")
        if message.startswith(f"{algorithm.id}: "):
            cause = message.removeprefix(f"{algorithm.id}: ")
            return f"{algorithm.title}: {_with_parameter_labels(cause, algorithm)}"
    return message


def _with_parameter_labels(cause: str, algorithm: Algorithm) -> str:
    """A name that is also a plain word, such as "order", is taken for the parameter only where it comes first."""

    def label_or_word(word: re.Match[str]) -> str:
        parameter = algorithm.parameters.get(word[0])
        if parameter and (word.start() == 0 or "_" in word[0]):
            return mid_sentence(parameter.label)
        return word[0]

    return re.sub(r"\w+", label_or_word, cause)


def number_text(value: float, digits: int = 4) -> str:
    """A number to so many significant digits. One with more digits before its point is given whole."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 10**digits <= abs(value) + 0.5 < _LARGEST_WITHOUT_EXPONENT:
        return with_minus_sign(f"{value:.0f}")
    return with_minus_sign(f"{value + 0.0:.{digits}g}")  # adding zero turns −0 into 0


def aligned_numbers(metric_name: str, values: Sequence[float]) -> list[str]:
    """Write ``values`` with one number of decimals, so that they line up."""
    if describe_metric(metric_name).is_count:
        return [number_text(value, _SIGNIFICANT_DIGITS) for value in values]
    decimals = _decimals(metric_name, values)
    texts = []
    for value in values:
        if abs(value) < _LARGEST_FIXED_POINT and decimals <= _MOST_DECIMALS:
            texts.append(with_minus_sign(f"{value:.{decimals}f}"))
        else:
            texts.append(number_text(value))
    return texts


def _decimals(metric_name: str, values: Sequence[float]) -> int:
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if all(float(size).is_integer() for size in sizes):
        return 0
    if metric_name == "correlation":
        return _CORRELATION_DECIMALS
    digits_before_point = math.floor(math.log10(median(sizes))) + 1
    return max(_SIGNIFICANT_DIGITS - digits_before_point, 0)


def with_minus_sign(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def between(start: float, stop: float) -> str:
    """A range such as "0:02 to 0:12", with milliseconds unless both ends are whole seconds."""
    whole_seconds = all(abs(time - round(time)) < _HALF_MILLISECOND_SECONDS for time in (start, stop))
    decimals = 0 if whole_seconds else 3
    return f"{format_time(start, decimals)} to {format_time(stop, decimals)}"


def time_of_day_text(seconds_after_midnight: float, with_seconds: bool = True) -> str:
    minutes, second = divmod(int(seconds_after_midnight), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours % 24:02d}:{minute:02d}" + (f":{second:02d}" if with_seconds else "")


def duration_text(seconds: float) -> str:
    """A length of time, such as "2.5 s" or "1 h 30 min"."""
    if seconds < 60:
        return f"{seconds:.4g} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    counts = {"h": hours, "min": minutes, "s": whole_seconds}
    return " ".join(f"{count} {unit}" for unit, count in counts.items() if count)


def now_text() -> str:
    return datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
