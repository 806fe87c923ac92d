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

_KIND_OF_TYPE: dict[Any, Kind] = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "text",
    tuple[float, ...]: "numbers",
    tuple[float, float]: "band",
    tuple[tuple[float, float], ...]: "bands",
    Annotations | None: "annotations",
}
_KIND_IN_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "text": "text",
    "numbers": "a list of numbers",
    "band": "a band LOW-HIGH",
    "bands": "a list of bands LOW-HIGH",
    "annotations": "the name of an annotation set, or nothing",
}
_BOOLEAN_WORDS = {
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
    """How a plugin's parameter is presented. It is written as ``Annotated[type, Option(...)]``.

    Args:
        label: Its name in the window. By default that is made from the argument's name.
        help: Its tooltip.
        when: Shows it only while other parameters have some values, as in ``{"method": "zero"}``. A tuple stands
            for any of its values.
        advanced: Folds it away until it is asked for.
        none_means: What 0, an empty list or no annotations stand for, such as "off". It is shown in their place.

    Example:
        >>> from typing import Annotated
        >>> from workbench import Option, algorithm
        >>> @algorithm("Invert")
        ... def invert(signal, *, enabled: Annotated[bool, Option(label="Upside down")] = True):
        ...     return signal.with_samples(-signal.samples) if enabled else signal
    """

    label: str = ""
    help: str = ""
    when: Mapping[str, Any] = field(default_factory=dict, hash=False)
    advanced: bool = False
    none_means: str = ""

    @property
    def conditions(self) -> dict[str, tuple[Any, ...]]:
        """``when``, with a tuple of values for each parameter."""
        return {name: wanted if isinstance(wanted, tuple) else (wanted,) for name, wanted in self.when.items()}


@dataclass(frozen=True)
class Range(Option):
    """An Option with the bounds of a number, or of each number in a list. It takes Option's arguments too.

    Args:
        low: The least value, which is allowed.
        high: The greatest value, which is allowed.
        unit: Shown beside the value. A parameter in Hz gets a handle to drag in the spectrum view.
        step: The slider's step. Values between the steps are still allowed.
        log: Spaces the slider logarithmically.
        fs_limit: Also keeps the value at or below this share of the sampling rate: 0.5 for the Nyquist frequency.
        handle: False for a value in Hz that is no place in the spectrum, such as a width or a rate.
        takes_peaks: A click on a peak in the spectrum adds its frequency to this list.
        takes_rows_of: Names one of the plugin's tables. A click on a row adds its ``frequency`` to this list.
        rate_sweep: Marks the parameter that sets a compressor's rate, and gives the span over which that is
            compared with the other compressors.

    Example:
        >>> from typing import Annotated
        >>> from workbench import Range, algorithm
        >>> @algorithm("Clip")
        ... def clip(signal, *, limit: Annotated[float, Range(0.1, 10, unit="mV", log=True)] = 2.0):
        ...     return signal.with_samples(signal.samples.clip(-limit, limit))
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
    takes_rows_of: str = ""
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
    """One parameter of a plugin, as the host has read it from the signature."""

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
        """The values that it accepts, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(map(str, self.choices))
        noun = _KIND_IN_WORDS[self.kind]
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
        """Check a value, or the text of one, and convert it to the type that the plugin declared."""
        try:
            return self._convert(value, fs)
        except (TypeError, ValueError, KeyError, OverflowError):
            needs_no_quotes = isinstance(value, Real) or (isinstance(value, str) and value.isalnum())
            shown = value if needs_no_quotes else repr(value)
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
                return self._to_number(value, fs)
            case "bool":
                return _BOOLEAN_WORDS[str(value).strip().lower()]
            case "choice":
                if value in self.choices:
                    return self.choices[self.choices.index(value)]
                return {str(choice).lower(): choice for choice in self.choices}[str(value).strip().lower()]
            case "numbers":
                return tuple(self._to_number(item, fs) for item in _list_items(value))
            case "band":
                items = list(_list_items(value))
                return self._to_band(items[0] if len(items) == 1 else items, fs)
            case "bands":
                return tuple(self._to_band(item, fs) for item in _list_items(value))
            case "annotations":
                if value is None or isinstance(value, str):
                    return value or None
                return value if isinstance(value, Annotations) else Annotations(value)
        if not isinstance(value, str):
            raise TypeError(value)
        return value

    def _to_number(self, value: Any, fs: float | None) -> float:
        number = float(value)
        low, high = self.bounds(fs)
        if isinstance(value, bool) or not (math.isfinite(number) and low <= number <= high):
            raise ValueError(value)
        if self.kind == "int" and not number.is_integer():
            raise ValueError(value)
        return int(number) if self.kind == "int" else number

    def _to_band(self, band: Any, fs: float | None) -> tuple[float, float]:
        # A dash after a digit parts the edges. Any other is a minus sign.
        edges = re.split(r"(?<=[\d.])[-–]", band) if isinstance(band, str) else band
        low, high = (self._to_number(edge, fs) for edge in edges)
        if low >= high:
            raise ValueError(band)
        return low, high


def _list_items(value: Any) -> Iterable[Any]:
    """The items of a list, which may be typed with spaces, commas, semicolons or brackets."""
    if isinstance(value, str):
        with_tight_bands = re.sub(r"(?<=\d)\s*[-–]\s+", "-", value)  # "48 - 52" is one item
        return re.findall(r"[^\s,;()\[\]]+", with_tight_bands)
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
    declared_type = type(argument.default) if hint is None else hint
    kind = "choice" if choices else _KIND_OF_TYPE.get(declared_type)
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
