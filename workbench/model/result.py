"""What an algorithm returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.model.annotations import Annotation, Annotations
from workbench.model.arrays import Floats, read_only
from workbench.model.errors import WorkbenchError, unknown_name_error
from workbench.model.leads import Leads
from workbench.model.metric_values import Count, Ratio
from workbench.model.signal import Signal

Table = Mapping[str, NDArray[Any]]
TIME_COLUMN = "time"
"""A table column of this name holds seconds from the record's start."""
LEAD_COLUMN = "lead"
"""A table column of this name says which lead each row belongs to."""
BEAT_COLUMN = "beat"
"""A table column of this name, beside the times, numbers the beats. Over a long range the numbers run on."""
FREQUENCY_COLUMN = "frequency"
"""A click on a row adds this column's value to the parameter that takes the table's rows, if there is one."""
TIME_AXIS = "Time (s)"
"""A chart with this ``x_label`` is in seconds from the record's start."""

_Value = TypeVar("_Value")
_NOTHING: Mapping[str, Any] = MappingProxyType({})
"""Most fields of most results are empty, and this one needs no checking."""
_NO_EVENTS = Annotations()


@dataclass(frozen=True, eq=False, init=False)
class Curve:
    """Points to draw in a chart or over the spectrum.

    Args:
        x: Their horizontal values.
        y: One vertical value for each.
        style: ``"line"`` joins them, and ``"points"`` does not.

    Example:
        >>> from workbench import Curve
        >>> Curve([0, 50, 100], [1.0, 0.7, 0.1]).y.tolist()
        [1.0, 0.7, 0.1]
    """

    x: Floats
    y: Floats
    style: Literal["line", "points"]

    def __init__(self, x: ArrayLike, y: ArrayLike, *, style: Literal["line", "points"] = "line") -> None:
        vars(self).update(x=read_only(x, np.float64), y=read_only(y, np.float64), style=style)
        if self.x.ndim != 1 or self.x.shape != self.y.shape:
            raise WorkbenchError(f"a curve needs one y for each x, not shapes {self.x.shape} and {self.y.shape}")
        if style not in ("line", "points"):
            raise unknown_name_error("curve style", style, ("line", "points"))


@dataclass(frozen=True, eq=False)
class Chart:
    """Named curves on axes of their own.

    Args:
        curves: The curves by name. One whose name starts with ``_`` is left out of the legend, and one named
            ``input`` or ``_`` is grey.
        x_label: The horizontal axis's title, with its unit.
        y_label: The vertical axis's title, with its unit.
        log_y: Makes the vertical axis logarithmic.
        square: Gives both axes one scale, so that a circle is round.

    Example:
        >>> from workbench import Chart, Curve
        >>> rr_ms = Curve([1.0, 1.8, 2.7], [810, 800, 900], style="points")
        >>> list(Chart({"RR": rr_ms}, x_label="Time (s)", y_label="Interval (ms)").curves)
        ['RR']
    """

    curves: Mapping[str, Curve]
    x_label: str = field(kw_only=True)
    y_label: str = field(kw_only=True)
    log_y: bool = field(default=False, kw_only=True)
    square: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(curves=_check_mapping("curves", self.curves, Curve))


@dataclass(frozen=True, eq=False)
class Inspection:
    """A closer look at one stretch of a result, such as a beat.

    Args:
        start: Where the stretch begins, in seconds from the record's start.
        stop: Where it ends.
        charts: Charts by title.
        table: Columns of equal length, by title.

    Example:
        >>> from workbench import Inspection
        >>> beat = Inspection(1.2, 2.0, table={"wave": ["P", "R", "T"], "height": [0.1, 1.2, 0.3]})
        >>> beat.table["height"].tolist()
        [0.1, 1.2, 0.3]
    """

    start: float
    stop: float
    charts: Mapping[str, Chart] = field(default_factory=dict, kw_only=True)
    table: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(start=float(self.start), stop=float(self.stop))
        vars(self).update(charts=_check_mapping("charts", self.charts, Chart), table=_check_table("table", self.table))


@dataclass(frozen=True, eq=False, init=False)
class Result:
    """An algorithm's output and whatever else it has to show.

    Args:
        output: The reconstruction, which the next step receives: a Signal, or Leads. The attribute ``outputs`` has all
            the leads, and the attribute ``output`` is the first of them.
        traces: Components by name, on the same time axis. Several Leads become a trace each, named ``LEAD name``.
        events: Beats or kept samples, counted from the record's start. A ``channel`` is a place among the outputs.
        tables: Tables by name, each of columns of equal length. A column ``time`` is in seconds from the record's
            start.
        metrics: Numbers by name. Over the pieces of a long range an int adds up, a Ratio is pooled, and a float is
            averaged.
        spectra: Amplitudes in the signal's unit against Hz, which are drawn in the spectrum view.
        responses: A filter's gain, as a ratio, against Hz. It is drawn over the spectrum.
        charts: Anything else worth plotting, by title.
        units: The units of metrics and table columns, by their names.
        encoded: The output over the focus, compressed, for the plugin's decoder.
        inspect: Gives the Inspection for a time in seconds, or None. The window calls it as the pointer moves.
        notes: Sentences for the user, such as why a metric has no value. They are shown with the metrics.
        outputs: Lets ``dataclasses.replace`` keep the leads after the first. There is no need to give it.

    Example:
        >>> from workbench import Result, Signal
        >>> signal = Signal([0.0, 1.2, 0.1, 0.0], fs=4)
        >>> result = Result(signal, events=signal.events_at([1]), metrics={"peak": 1.2}, units={"peak": "mV"})
        >>> result.events[0].sample, result.metrics
        (1, {'peak': 1.2})
    """

    output: Signal
    traces: Mapping[str, Signal]
    events: Annotations
    tables: Mapping[str, Table]
    metrics: dict[str, float]
    spectra: Mapping[str, Curve]
    responses: Mapping[str, Curve]
    charts: Mapping[str, Chart]
    units: Mapping[str, str]
    encoded: bytes | None
    inspect: Callable[[float], Inspection | None] | None
    outputs: Leads
    notes: tuple[str, ...]

    def __init__(
        self,
        output: Signal | Leads,
        *,
        traces: Mapping[str, Signal | Leads] | None = None,
        events: Iterable[Annotation] = (),
        tables: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        metrics: Mapping[str, float] | None = None,
        spectra: Mapping[str, Curve] | None = None,
        responses: Mapping[str, Curve] | None = None,
        charts: Mapping[str, Chart] | None = None,
        units: Mapping[str, str] | None = None,
        encoded: bytes | None = None,
        inspect: Callable[[float], Inspection | None] | None = None,
        outputs: Leads | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        if not isinstance(output, Signal | Leads):
            raise TypeError(f"a Result's output must be a Signal or Leads, not {type(output).__name__}")
        if isinstance(output, Signal):
            output = Leads([output, *list(outputs or ())[1:]])
        if not isinstance(encoded, bytes | None):
            raise TypeError(f"encoded must be bytes, not {type(encoded).__name__}")
        vars(self).update(
            output=output[0],
            outputs=output,
            traces=_check_traces(traces),
            events=_as_annotations(events),
            tables=_check_tables(tables),
            metrics=_check_metrics(metrics),
            spectra=_check_mapping("spectra", spectra, Curve),
            responses=_check_mapping("responses", responses, Curve),
            charts=_check_mapping("charts", charts, Chart),
            units=_check_mapping("units", units, str),
            encoded=encoded,
            inspect=inspect,
            notes=(notes,) if isinstance(notes, str) else tuple(map(str, notes)),
        )


def revise_result(
    result: Result,
    outputs: Leads,
    traces: Mapping[str, Signal],
    events: Annotations,
    tables: Mapping[str, Table] | None = None,
) -> Result:
    """``result`` with other parts that lie on the time axis. Unlike ``replace``, it does not check the rest again."""
    revised = object.__new__(type(result))
    vars(revised).update(
        vars(result),
        output=outputs[0],
        outputs=outputs,
        traces=MappingProxyType(dict(traces)),
        events=events,
        tables=_check_tables(tables) if tables else result.tables,
    )
    return revised


def _as_annotations(events: Iterable[Annotation]) -> Annotations:
    if isinstance(events, Annotations):
        return events
    return _NO_EVENTS if isinstance(events, tuple) and not events else Annotations(events)


def _check_metrics(metrics: Mapping[str, float] | None) -> dict[str, float]:
    """A plain dict, so that it prints and serialises as people expect."""
    return {name: _metric_value(value) for name, value in _check_mapping("metrics", metrics, Real).items()}


def _metric_value(value: float) -> float:
    if isinstance(value, Ratio | Count):
        return value
    return Count(value) if isinstance(value, Integral) else float(value)


def _check_traces(traces: Mapping[str, Signal | Leads] | None) -> Mapping[str, Signal]:
    if not isinstance(traces, Mapping):
        return _check_mapping("traces", traces, Signal)
    signals = {}
    for title, trace in traces.items():
        if not isinstance(trace, Leads):
            signals[title] = trace
        elif len(trace) == 1:
            signals[title] = trace[0]
        else:
            signals |= {f"{signal.name} {title}": signal for signal in trace}
    return _check_mapping("traces", signals, Signal)


def _check_tables(tables: Mapping[str, Mapping[str, ArrayLike]] | None) -> Mapping[str, Table]:
    by_name = _check_mapping("tables", tables, Mapping)
    return MappingProxyType({name: _check_table(name, columns) for name, columns in by_name.items()})


def _check_mapping(field_name: str, values: Mapping[str, _Value] | None, kind: type) -> Mapping[str, _Value]:
    """A read-only copy of ``values``, each of which must be a ``kind``."""
    if values is None or values is _NOTHING:
        return _NOTHING
    if not isinstance(values, Mapping):
        raise TypeError(f"{field_name} must be a dict of names to {kind.__name__}, not {type(values).__name__}")
    for name, value in values.items():
        if not (isinstance(name, str) and isinstance(value, kind)):
            raise TypeError(f"{field_name} maps names to {kind.__name__}, but {name!r} is {type(value).__name__}")
    return MappingProxyType(dict(values)) if values else _NOTHING


def _check_table(name: str, columns: Mapping[str, ArrayLike]) -> Table:
    table = {str(title): read_only(values) for title, values in columns.items()}
    shapes = {values.shape for values in table.values()}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        raise TypeError(f"table {name!r} needs flat columns of one length, not shapes {sorted(shapes)}")
    return MappingProxyType(table)
