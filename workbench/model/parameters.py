"""A plugin's parameters, read from its signature: the one source for controls, validation and help."""

import inspect
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from workbench.model.annotations import Annotations
from workbench.model.errors import WorkbenchError

Kind = Literal["float", "int", "bool", "choice", "text", "numbers", "band", "bands", "annotations"]

_KINDS: dict[Any, Kind] = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "text",
    tuple[float, ...]: "numbers",
    tuple[float, float]: "band",
    tuple[tuple[float, float], ...]: "bands",
    Annotations | None: "annotations",
}
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True, kw_only=True)
class Option:
    """How a parameter is presented.

    ``when`` shows it only while other parameters have some values: ``{"method": "zero"}``, or a tuple of
    values for any of them. An ``advanced`` one is folded away until asked for.
    """

    label: str = ""
    help: str = ""
    when: Mapping[str, Any] = field(default_factory=dict, hash=False)
    advanced: bool = False

    @property
    def conditions(self) -> dict[str, tuple[Any, ...]]:
        return {name: wanted if isinstance(wanted, tuple) else (wanted,) for name, wanted in self.when.items()}


@dataclass(frozen=True)
class Range(Option):
    """The bounds of a number, both included, or of each number in a list.

    ``fs_limit`` also keeps it at or below that share of the sampling rate: 0.5 for the Nyquist frequency.
    ``step`` is the slider's, not a rule; ``log`` spaces the slider logarithmically.

    A parameter in Hz gets a handle in the spectrum view, unless ``handle`` is False, as for a width or a rate.
    A click on a peak there adds its frequency to a list that ``takes_peaks``. ``rate_sweep`` marks the parameter
    that sets a compressor's rate, and gives the span over which it is compared with the others.
    """

    low: float
    high: float
    _: KW_ONLY
    unit: str = ""
    step: float | None = None
    log: bool = False
    fs_limit: float | None = None
    handle: bool = True
    takes_peaks: bool = False
    rate_sweep: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise ValueError(f"a Range needs finite bounds with low below high, not {self.low} and {self.high}")
        if self.log and self.low <= 0:
            raise ValueError(f"a logarithmic Range must start above 0, not at {self.low}")
        if self.step is not None and self.step <= 0:
            raise ValueError(f"a Range's step must be positive, not {self.step}")


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    default: Any
    option: Option
    choices: tuple[Any, ...] = ()

    @property
    def label(self) -> str:
        return self.option.label or self.name.replace("_", " ").capitalize()

    @property
    def range(self) -> Range | None:
        return self.option if isinstance(self.option, Range) else None

    @property
    def unit(self) -> str:
        return self.range.unit if self.range else ""

    def bounds(self, fs: float | None = None) -> tuple[float, float]:
        if self.range is None:
            return -math.inf, math.inf
        if fs is None or self.range.fs_limit is None:
            return self.range.low, self.range.high
        return self.range.low, min(self.range.high, self.range.fs_limit * fs)

    def applies(self, values: Mapping[str, Any]) -> bool:
        """Whether it has any effect, given the other parameters' values."""
        return all(values[name] in wanted for name, wanted in self.option.conditions.items())

    def valid_values(self, fs: float | None = None) -> str:
        """What it takes, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(map(str, self.choices))
        noun = {
            "float": "a number",
            "int": "a whole number",
            "bool": "true or false",
            "text": "text",
            "numbers": "a list of numbers",
            "band": "a band LOW-HIGH",
            "bands": "a list of bands LOW-HIGH",
            "annotations": "the name of an annotation set, or nothing",
        }[self.kind]
        if self.range is None:
            return noun
        low, high = self.bounds(fs)
        text = f"{noun} from {low:.10g} to {high:.10g} {self.unit}".rstrip()
        if high < self.range.high:
            return f"{text} at a sampling rate of {fs:g} Hz"
        if fs is None and self.range.fs_limit:
            return f"{text}, at most {self.range.fs_limit:g} × the sampling rate"
        return text

    def accept(self, value: Any, fs: float | None = None) -> Any:
        """``value``, or the text of one, as the plugin should get it."""
        try:
            return self._convert(value, fs)
        except (TypeError, ValueError, KeyError, OverflowError):
            shown = value if isinstance(value, Real) or (isinstance(value, str) and value.isalnum()) else repr(value)
            raise WorkbenchError(f"{self.name} must be {self.valid_values(fs)}, not {shown}") from None

    def text(self, value: Any) -> str:
        """The text that ``accept`` reads back as ``value``."""
        if self.kind == "numbers":
            return " ".join(map(_number_text, value))
        if self.kind in ("band", "bands"):
            bands = value if self.kind == "bands" else [value]
            return " ".join(f"{_number_text(low)}-{_number_text(high)}" for low, high in bands)
        if self.kind == "annotations":
            return "" if value is None else str(value)
        if self.kind == "float":
            return _number_text(value)
        return str(value).lower() if self.kind == "bool" else str(value)

    def _convert(self, value: Any, fs: float | None) -> Any:
        match self.kind:
            case "float" | "int":
                return self._number(value, fs)
            case "bool":
                return _TRUTH[str(value).strip().lower()]
            case "choice":
                if value in self.choices:
                    return self.choices[self.choices.index(value)]
                return {str(choice).lower(): choice for choice in self.choices}[str(value).strip().lower()]
            case "numbers":
                return tuple(self._number(item, fs) for item in _items(value))
            case "band":
                items = list(_items(value))
                return self._band(items[0] if len(items) == 1 else items, fs)
            case "bands":
                return tuple(self._band(item, fs) for item in _items(value))
            case "annotations":
                if value is None or isinstance(value, str):
                    return value or None
                return value if isinstance(value, Annotations) else Annotations(value)
        if not isinstance(value, str):
            raise TypeError(value)
        return value

    def _number(self, value: Any, fs: float | None) -> float:
        number = float(value)
        low, high = self.bounds(fs)
        if isinstance(value, bool) or not (math.isfinite(number) and low <= number <= high):
            raise ValueError(value)
        if self.kind == "int" and not number.is_integer():
            raise ValueError(value)
        return int(number) if self.kind == "int" else number

    def _band(self, band: Any, fs: float | None) -> tuple[float, float]:
        edges = re.split(r"(?<=[\d.])[-–]", band) if isinstance(band, str) else band
        low, high = (self._number(edge, fs) for edge in edges)
        if low >= high:
            raise ValueError(band)
        return low, high


def _items(value: Any) -> Iterable[Any]:
    if isinstance(value, str):
        return re.findall(r"[^\s,;()\[\]]+", re.sub(r"(?<=\d)\s*[-–]\s+", "-", value))
    return [value] if isinstance(value, Real | np.number) else value


def _number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def declared_parameter(argument: inspect.Parameter, hint: Any) -> Parameter:
    """Read one argument of a plugin's function. A fault in the declaration is a TypeError that explains it."""
    if argument.default is argument.empty:
        raise TypeError(f"parameter {argument.name!r} needs a default value")
    option = Option()
    if get_origin(hint) is Annotated:
        hint, *extras = get_args(hint)
        option = next((extra for extra in extras if isinstance(extra, Option)), option)
    choices = get_args(hint) if get_origin(hint) is Literal else ()
    kind = "choice" if choices else _KINDS.get(type(argument.default) if hint is None else hint)
    if kind is None:
        raise TypeError(
            f"parameter {argument.name!r} must be a float, int, bool, str, Literal, "
            f"tuple[float, ...], tuple[float, float], tuple[tuple[float, float], ...] or Annotations | None"
        )
    try:
        default = Parameter(argument.name, kind, None, option, choices).accept(argument.default)
    except WorkbenchError as error:
        raise TypeError(f"the default of {error}") from None
    return Parameter(argument.name, kind, default, option, choices)
