"""The heart-rate variability of one range: its measures, what was left out, and its tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.dsp.hearts import chosen_speed
from workbench.dsp.hrv.blanks import BlankSearch
from workbench.dsp.hrv.measures import MEASURES, Measures
from workbench.dsp.hrv.normal import normal_series
from workbench.dsp.hrv.series import EVERYTHING, KIND_NAMES, IntervalSeries, Span, interval_series
from workbench.dsp.hrv.settings import HrvSettings
from workbench.dsp.hrv.timing import is_mistimed
from workbench.dsp.intervals import IntervalKind, Mask, SignalReader
from workbench.dsp.metrics import describe_metric
from workbench.model.annotations import Annotations, field_values
from workbench.model.progress import Progress, no_progress, sub_progress

Columns = dict[str, NDArray[Any]]

COUNTS = ("nn_intervals", "left_out", "corrected", "suspect", "long_pauses")
"""They say what the measures rest on."""
COLUMN_UNITS = {"time": "s", "start": "s", "stop": "s", "duration": "s", "rr": "ms", "share": "%"}
UNITS = COLUMN_UNITS | {name: unit for name in (*COUNTS, *MEASURES) if (unit := describe_metric(name).unit)}

_ROUNDING_WINDOWS = 1e-9
_END_INTERVALS = 2  # a range reaches up to one interval beyond its first and its last beat


class HrvAnalysis:
    def __init__(self, series: IntervalSeries, settings: HrvSettings) -> None:
        self.settings = settings
        self.bands = settings.bands_for(series.heart)
        self.series = series
        if settings.by_timing:
            self.series = replace(self.series, kinds=np.maximum(self.series.kinds, self._timing_kinds()))
        self.normal, self.is_corrected = normal_series(self.series, settings)
        self._speed = chosen_speed(series.heart)

    def _timing_kinds(self) -> NDArray[np.int64]:
        """Intervals beside labelled ectopic beats are known already, and would only raise the thresholds."""
        is_normal = self.series.kinds == IntervalKind.NORMAL
        kinds = np.full(len(is_normal), IntervalKind.NORMAL)
        kinds[np.flatnonzero(is_normal)[is_mistimed(self.series.rr_ms[is_normal])]] = IntervalKind.MISTIMED
        return kinds

    @cached_property
    def is_suspect(self) -> Mask:
        """The intervals that count as NN, though the rule of timing would not let them."""
        if self.settings.by_timing:
            return np.zeros(len(self.series.kinds), np.bool_)
        return np.asarray(self._timing_kinds() == IntervalKind.MISTIMED)

    @cached_property
    def is_left_out(self) -> Mask:
        return np.asarray((self.series.kinds != IntervalKind.NORMAL) & ~self.is_corrected)

    def intervals_in(self, span: Span) -> slice:
        """Those that end in this time."""
        return slice(*self.series.times.searchsorted(span).tolist())

    def counts(self, start: float = -math.inf, stop: float = math.inf) -> dict[str, float]:
        """Of the intervals that end in this time."""
        part = self.intervals_in((start, stop))
        kinds = self.series.kinds[part]
        masks = {"left_out": self.is_left_out, "corrected": self.is_corrected, "suspect": self.is_suspect}
        return {
            "nn_intervals": len(self.normal.between(start, stop)),
            **{name: 100 * float(mask[part].mean()) if len(kinds) else math.nan for name, mask in masks.items()},
            "long_pauses": int(np.count_nonzero(kinds == IntervalKind.LONG_PAUSE)),
        }

    def without_suspects(self) -> "HrvAnalysis":
        """As it would be if ectopic beats were found by timing too."""
        kinds = np.where(self.is_suspect, IntervalKind.MISTIMED, self.series.kinds)
        return HrvAnalysis(replace(self.series, kinds=kinds), replace(self.settings, by_timing=False))

    def statistics(self, span: Span = EVERYTHING) -> Measures:
        """Only the quick measures: the mean, SDNN and those of successive intervals."""
        measures = self._unmeasured(*span)
        measures.add_statistics(self._speed)
        return measures

    @cached_property
    def overall_statistics(self) -> Measures:
        """The ``statistics`` of the whole range."""
        return self.statistics()

    def brief(self) -> dict[str, float]:
        """The number of NN intervals, their rate in bpm, SDNN and RMSSD in ms, and pNN50. NaN for lack of data."""
        values = self.overall_statistics.values
        return {
            "intervals": len(self.normal),
            "mean_rate": values["nn_rate_bpm"],
            "sdnn": values["sdnn_ms"],
            "rmssd": values["rmssd_ms"],
            "pnn50": values["pnn50"],
        }

    def measures(self, progress: Progress = no_progress, span: Span = EVERYTHING) -> Measures:
        measures = self._unmeasured(*span)
        measures.add_all(self.settings.spectrum, self.bands, self._speed, progress)
        return measures

    def _unmeasured(self, start: float, stop: float) -> Measures:
        normal = self.normal.between(start, stop)
        rr_ms = self.series.rr_ms[self.intervals_in((start, stop))]
        # The beats tell the length, since they may cover only a part of the range.
        seconds = (rr_ms.sum() + _END_INTERVALS * np.median(rr_ms)) / 1000 if len(rr_ms) else 0.0
        return Measures(normal, max(start, self.series.span[0]), seconds)

    def window_table(self, progress: Progress = no_progress) -> Columns:
        """A row for each successive window. An interval belongs to the one in which it ends."""
        first, last = self.series.span
        length = self.settings.window_seconds
        starts = first + length * np.arange(math.ceil((last - first) / length - _ROUNDING_WINDOWS))
        rows = []
        for number, start in enumerate(starts):
            window_progress = sub_progress(progress, number / len(starts), (number + 1) / len(starts))
            window_progress(0.0)
            measures = self.measures(window_progress, (start, start + length))
            rows.append(self.counts(start, start + length) | measures.values)
        return {
            "start": starts,
            "stop": np.minimum(starts + length, last),
            **{name: np.array([row[name] for row in rows]) for name in (*COUNTS, *MEASURES)},
        }

    def interval_table(self) -> Columns:
        """A row for each interval, at the beat that ends it."""
        series = self.series
        return {
            "time": series.times,
            "rr": series.rr_ms,
            "symbol": field_values(series.beats[1:], "symbol").astype(str),
            "kind": np.array([KIND_NAMES[kind] for kind in IntervalKind], object)[series.kinds],
            "use": np.array(["measured", "left out", "corrected"], object)[self.is_left_out + 2 * self.is_corrected],
        }

    def left_out_table(self, span: Span = EVERYTHING) -> Columns:
        """A row for each reason that an interval was left out for."""
        part = self.intervals_in(span)
        is_left_out = self.is_left_out[part]
        kinds = self.series.kinds[part][is_left_out]
        found, counts = np.unique(kinds, return_counts=True)
        return {
            "reason": np.array([KIND_NAMES[kind] for kind in found], str),
            "intervals": counts,
            "share": 100 * counts / max(len(is_left_out), 1),
            "duration": np.bincount(kinds, self.series.rr_ms[part][is_left_out])[found] / 1000,
        }


def measure_table(values: Mapping[str, float], lacks: Mapping[str, str]) -> Columns:
    """A row for each measure, which says what it lacks if it has no value."""
    return {
        "measure": np.array([describe_metric(name).label for name in values]),
        "value": np.array(list(values.values()), np.float64),
        "unit": np.array([UNITS.get(name, "") for name in values]),
        "note": np.array([lacks.get(name, "") for name in values]),
    }


def layer_analysis(
    marks: Annotations,
    fs: float,
    read: SignalReader | BlankSearch | None = None,
    span: Span = EVERYTHING,
    progress: Progress = no_progress,
) -> HrvAnalysis:
    """With the default settings. With ``read``, intervals across gaps in that lead are left out too."""
    search = read if read is None or isinstance(read, BlankSearch) else BlankSearch(read)
    find_blanks = partial(search.kinds, progress=progress) if search else None
    return HrvAnalysis(interval_series(marks, fs, find_blanks, span), HrvSettings())


def variability(marks: Annotations, fs: float, read: SignalReader | BlankSearch | None = None) -> dict[str, float]:
    """The ``brief`` measures of all a layer's NN intervals."""
    return layer_analysis(marks, fs, read).brief()
