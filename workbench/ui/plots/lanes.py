"""Traces stacked in lanes, each with its own scale, grid and legend."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QPainter

from workbench.dsp.envelope import Outline, outline
from workbench.model.errors import WorkbenchError
from workbench.model.signal import Signal
from workbench.ui.plots.scales import Fit, TimeScale, ValueScale, multiples, number_text, round_step
from workbench.ui.plots.strokes import draw_curve, draw_dots, draw_lines
from workbench.ui.plots.time_pane import TimePane
from workbench.ui.state import State
from workbench.ui.theme import faded
from workbench.ui.widgets import sentence

_SETTLE_MS = 250
_SMALLEST_MINOR_BOX, _DOTTED_SAMPLE_SPACING, _LARGEST_SMOOTH_BIN = 3, 7, 24


@dataclass(frozen=True)
class Trace:
    name: str
    colour: str
    outline: Callable[[float, float, int], Outline]
    """Its points between two times, for so many pixels."""
    bold: bool = False

    @staticmethod
    def of(name: str, colour: str, signal: Signal, bold: bool = False) -> "Trace":
        return Trace(name, colour, partial(outline, signal), bold)

    def value_at(self, time: float, fs: float) -> float:
        times, values, _ = self.outline(time - 1 / fs, time + 1 / fs, 100)
        return float(values[np.abs(times - time).argmin()]) if len(times) else math.nan


@dataclass(frozen=True)
class Lane:
    """The first trace names the lane. A lane keeps its scale for as long as its ``key`` stays the same."""

    key: Hashable
    unit: str
    traces: Sequence[Trace]
    weight: float = 1.0


class LanePane(TimePane):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.gain: float | None = None
        """mm a mV, or None to fit each lane."""
        self.placed: list[tuple[Lane, ValueScale]] = []
        self._fits: dict[Hashable, Fit] = {}
        self._extents: dict[Hashable, tuple[float, float]] = {}
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._refit)
        state.record_changed.connect(self._fits.clear)
        state.live_changed.connect(self.redraw)

    @property
    def pixels_a_mm(self) -> float:
        # Some screens report a size that cannot be true.
        dots_an_inch = self.screen().physicalDotsPerInch()
        return (dots_an_inch if 60 <= dots_an_inch <= 200 else 96) / 25.4

    def lanes(self) -> list[Lane]:
        raise NotImplementedError

    def grid_colours(self) -> tuple[str | None, str]:
        """Of the small and the large boxes."""
        return None, self.state.theme.plain_grid

    def lanes_top(self) -> int:
        return 0

    def draw_marks(self, painter: QPainter, scale: TimeScale) -> None:
        """Whatever goes over the traces and under the legends."""

    def lane_at(self, y: float) -> Lane | None:
        return next((lane for lane, place in self.placed if place.top <= y < place.bottom), None)

    def describe(self, time: float, y: float) -> list[str]:
        lane, fs = self.lane_at(y), self.state.lead.fs
        try:
            values = [(trace.name, trace.value_at(time, fs)) for trace in lane.traces] if lane else []
        except WorkbenchError:
            values = []
        return [f"sample {round(time * fs)}"] + [
            f"{name} {number_text(value, 4)} {lane.unit}" for name, value in values if lane and math.isfinite(value)
        ]

    def draw(self, painter: QPainter) -> None:
        scale, lanes = self.scale, self.lanes()
        columns = round(scale.width * self.devicePixelRatioF())
        try:
            outlines = [[trace.outline(scale.start, scale.stop, columns) for trace in lane.traces] for lane in lanes]
        except WorkbenchError as error:
            painter.setPen(QColor(self.state.theme.error))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(40, 0, -40, 0), flags, sentence(str(error)))
            self.placed = []
            return
        self._place(lanes, outlines)
        self._draw_grid(painter, scale)
        painter.setClipRect(scale.left, self.lanes_top(), scale.width, self.height())
        for (lane, place), its_outlines in zip(self.placed, outlines, strict=True):
            for trace, (times, values, bin_size) in zip(lane.traces, its_outlines, strict=True):
                x, y = scale.x(times), place.y(values)
                draw_curve(painter, x, y, trace.colour, bin_size <= _LARGEST_SMOOTH_BIN, trace.bold)
                if len(x) > 1 and x[1] - x[0] >= _DOTTED_SAMPLE_SPACING:
                    draw_dots(painter, x, y, trace.colour, 3.5)
        painter.setClipping(False)
        self.draw_marks(painter, scale)
        for lane, place in self.placed:
            self._draw_axis(painter, lane, place, scale.left)
            self._draw_legend(painter, lane, place, scale.left)
        self._settle.start()

    def _place(self, lanes: list[Lane], outlines: list[list[Outline]]) -> None:
        self.placed, self._extents = [], {}
        top = float(self.lanes_top())
        height = (self.height() - top) / max(sum(lane.weight for lane in lanes), 1.0)
        for lane, its_outlines in zip(lanes, outlines, strict=True):
            values = np.concatenate([each.values for each in its_outlines])
            if len(values) and math.isfinite(low := float(np.fmin.reduce(values))):
                self._extents[lane.key] = extent = low, float(np.fmax.reduce(values))
                self._fits.setdefault(lane.key, Fit.around(*extent))
            fit, bottom = self._fits.get(lane.key, Fit()), top + height * lane.weight
            if self.gain and lane.unit == "mV":
                self.placed.append((lane, fit.on_paper(top, bottom, self.gain, self.pixels_a_mm)))
            else:
                self.placed.append((lane, fit.filling(top, bottom)))
            top = bottom

    def _refit(self) -> None:
        fits = {key: self._fits[key].following(*extent) for key, extent in self._extents.items() if key in self._fits}
        if any(fit != self._fits[key] for key, fit in fits.items()):
            self._fits.update(fits)
            self.redraw()

    def _draw_grid(self, painter: QPainter, scale: TimeScale) -> None:
        for colour, parts in zip(self.grid_colours(), (5, 1), strict=True):
            if colour is None or not self.placed:
                continue
            seconds = scale.box_seconds / parts
            if seconds * scale.pixels_a_second >= _SMALLEST_MINOR_BOX:
                x = scale.x(multiples(seconds, scale.start, scale.stop))
                draw_lines(painter, x, self.lanes_top(), x, self.height(), colour)
                y = np.concatenate([_rules(place, parts) for _, place in self.placed])
                draw_lines(painter, scale.left, y, scale.right, y, colour)

    def _draw_axis(self, painter: QPainter, lane: Lane, place: ValueScale, right: int) -> None:
        metrics, theme = painter.fontMetrics(), self.state.theme
        line = metrics.height()
        boxes = round_step(max((line + 3) / (place.box * place.pixels_a_unit), 1.0))
        values = place.marks(boxes * place.box, inset=0.4 * line)
        if place.top > self.lanes_top():
            draw_lines(painter, 0, place.top, right, place.top, theme.border)
        if len(values) >= 2:
            texts = {y: number_text(value) for y, value in zip(place.y(values).tolist(), values.tolist(), strict=True)}
        else:
            # There is no room for an axis, so a bar shows the scale.
            size = round_step(0.35 * (place.bottom - place.top) / place.pixels_a_unit)
            middle, half = (place.top + place.bottom) / 2, size * place.pixels_a_unit / 2
            draw_lines(painter, right - 3, middle - half, right - 3, middle + half, theme.muted)
            texts = {middle: number_text(size)}
        painter.setPen(QColor(theme.muted))
        for y, text in texts.items():
            painter.drawText(QPointF(right - 6 - metrics.horizontalAdvance(text), y + metrics.capHeight() / 2), text)

    def _draw_legend(self, painter: QPainter, lane: Lane, place: ValueScale, left: float) -> None:
        metrics, theme = painter.fontMetrics(), self.state.theme
        key_width = 16 if len(lane.traces) > 1 else 0
        for trace in lane.traces:
            text = f"{trace.name} ({lane.unit})" if trace is lane.traces[0] else trace.name
            box = QRectF(left + 2, place.top + 1, metrics.horizontalAdvance(text) + key_width + 6, metrics.height())
            painter.fillRect(box, faded(theme.paper, 0.85))
            if key_width:
                painter.fillRect(QRectF(box.left() + 3, box.center().y() - 1, 12, 2), QColor(trace.colour))
            painter.setPen(QColor(theme.text))
            painter.drawText(QPointF(box.left() + 3 + key_width, box.top() + metrics.ascent()), text)
            left = box.right()


def _rules(place: ValueScale, parts: int) -> np.ndarray:
    step = place.box / parts
    return place.y(place.marks(step)) if step * place.pixels_a_unit >= _SMALLEST_MINOR_BOX else np.empty(0)
