"""A themed pyqtgraph plot, for whatever is not drawn against time."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QGraphicsView, QMenu

from workbench.model.arrays import Floats
from workbench.report.wording import with_minus_sign
from workbench.ui.state import State
from workbench.ui.theme import translucent
from workbench.ui.widgets.axes import GUTTER_PX
from workbench.ui.widgets.saving import copy_picture, save_picture

_SIDES = ("left", "bottom", "right")
# A negative length makes pyqtgraph draw a tick into the plot.
_TICK_LENGTH_PX = -4
# Left, top, right and bottom.
_MARGINS_PX = (0, 6, 6, 2)
_RIGHT_AXIS_PX = 48

# Points lie over every curve, and are smaller where there are many.
_FIRST_CURVE_Z = 1
_FIRST_POINTS_Z = 101
_MOST_LARGE_POINTS = 30
_LARGE_POINT_PX = 7
_SMALL_POINT_PX = 4

# An entry of the legend is a swatch and a name. The swatches are placed from the middle of its left edge.
_LINE_SWATCH_PX = QRectF(4, -1, 12, 2)
_POINTS_SWATCH_PX = QRectF(12, -2, 4, 4)
_SWATCH_ROOM_PX = 20
_ENTRY_PADDING_PX = 6
_LEGEND_MARGIN_PX = 2
_LEGEND_OPACITY = 0.85


@dataclass(frozen=True)
class Series:
    """Points in the plot's own coordinates, which are logarithms on a logarithmic axis."""

    name: str
    """One that starts with an underscore is left out of the legend."""
    colour: str
    x: Floats
    y: Floats
    style: str = "line"
    """With "points" they are drawn as dots, and otherwise joined."""


class _Axis(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [with_minus_sign(text) for text in super().tickStrings(values, scale, spacing)]

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        """Label a logarithmic axis with plain numbers, and only at those that start with 1, 2 or 5."""
        labels = []
        for exponent in values:
            text = f"{10**exponent:g}"
            first_digit = text.lstrip("0.")[:1]
            labels.append(text if first_digit in "125" else "")
        return labels


class XYPlot(pg.PlotWidget):
    """A plot of series. A drag pans, the wheel zooms, and a double click shows everything again."""

    def __init__(self, state: State) -> None:
        axes = {side: _Axis(side, maxTickLength=_TICK_LENGTH_PX) for side in _SIDES}
        super().__init__(axisItems=axes, enableMenu=False)
        self.state = state
        self.series: Sequence[Series] = ()
        self._curves: list[pg.PlotCurveItem] = []
        self._points: list[pg.ScatterPlotItem] = []
        self._labels: dict[str, str] = {}
        self._grid: dict[str, tuple[object, list[float]]] = {}
        self.setCacheMode(QGraphicsView.CacheModeFlag.CacheNone)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.hideButtons()
        self.hideAxis("right")
        self.plotItem.layout.setContentsMargins(*_MARGINS_PX)
        self.view_box: pg.ViewBox = self.plotItem.vb
        self.view_box.disableAutoRange()
        for axis in axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, maxTextLevel=1)
        axes["left"].setWidth(GUTTER_PX - 1)
        axes["right"].setWidth(_RIGHT_AXIS_PX)
        self.scene().sigMouseClicked.connect(self._show_picture_menu)
        state.appearance.changed.connect(self._apply_theme)
        self._apply_theme()

    def show_everything(self) -> None:
        self.view_box.autoRange()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_everything()

    def _show_picture_menu(self, click: Any) -> None:
        """Offer to copy or save the plot, after a right click that was neither a drag nor for something in the plot."""
        if click.button() != Qt.MouseButton.RightButton or click.isAccepted():
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("&Copy picture", lambda: copy_picture([self]))
        menu.addAction("&Save picture…", lambda: save_picture([self]))
        menu.popup(click.screenPos().toQPoint())

    def label_axis(self, side: str, text: str) -> None:
        if self._labels.get(side) != text:
            self._labels[side] = text
            self.getAxis(side).setLabel(html.escape(text), color=self.state.appearance.theme.muted)
            self.getAxis(side).resizeEvent()  # centres the new label

    def set_series(self, series: Sequence[Series]) -> None:
        """Show these series in place of the earlier ones. The axes keep their ranges."""
        self.series = series
        joined = [one for one in series if one.style != "points"]
        dotted = [one for one in series if one.style == "points"]
        self._provide_items(self._curves, len(joined), pg.PlotCurveItem, _FIRST_CURVE_Z)
        self._provide_items(self._points, len(dotted), pg.ScatterPlotItem, _FIRST_POINTS_Z)
        for curve, line in zip(self._curves, joined, strict=False):
            connect = "all" if np.isfinite(line.y).all() else "finite"
            curve.setData(line.x, line.y, pen=pg.mkPen(line.colour), connect=connect, antialias=True)
        for points, dots in zip(self._points, dotted, strict=False):
            size = _SMALL_POINT_PX if len(dots.x) > _MOST_LARGE_POINTS else _LARGE_POINT_PX
            points.setData(dots.x, dots.y, pen=None, brush=pg.mkBrush(dots.colour), size=size)
        self.viewport().update()

    def _provide_items(self, items: list[Any], count: int, item_class: type, first_z: int) -> None:
        """Make ``count`` of the items visible, adding any that are missing. Spare ones are hidden, for later use."""
        while len(items) < count:
            item = item_class()
            self.view_box.addItem(item)
            item.setZValue(first_z + len(items))
            items.append(item)
        for number, item in enumerate(items):
            item.setVisible(number < count)

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        """Draw the grid, which costs far less here than through the axes."""
        theme = self.state.appearance.theme
        painter.fillRect(area, theme.paper)
        painter.setPen(pg.mkPen(theme.plain_grid))
        frame = self.view_box.sceneBoundingRect()
        (x_low, x_high), (y_low, y_high) = self.view_box.viewRange()
        for value in self._tick_values("bottom", x_low, x_high, frame.width(), levels=2):
            x = frame.left() + (value - x_low) / (x_high - x_low) * frame.width()
            painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
        for value in self._tick_values("left", y_low, y_high, frame.height(), levels=1):
            y = frame.top() + (y_high - value) / (y_high - y_low) * frame.height()
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))

    def _tick_values(self, side: str, low: float, high: float, length_px: float, levels: int) -> list[float]:
        """Return where an axis has its major ticks, and with two ``levels`` its minor ticks too."""
        axis = self.getAxis(side)
        key = (low, high, length_px, axis.logMode)
        # A slider or a pan repaints the plot many times with its axes as they were.
        if side not in self._grid or self._grid[side][0] != key:
            ticks_by_level = axis.tickValues(low, high, length_px)
            self._grid[side] = key, [value for _spacing, values in ticks_by_level[:levels] for value in values]
        return self._grid[side][1]

    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        """Draw the legend from the top right corner leftwards, in as many rows as it needs."""
        metrics = painter.fontMetrics()
        frame = self.view_box.sceneBoundingRect()
        row_right = frame.right() - _LEGEND_MARGIN_PX
        right = row_right
        top = frame.top()
        for series in reversed(self.series):
            if series.name.startswith("_"):
                continue
            width = _SWATCH_ROOM_PX + metrics.horizontalAdvance(series.name) + _ENTRY_PADDING_PX
            if right - width < frame.left():
                right = row_right
                top += metrics.height()
            entry = QRectF(right - width, top, width, metrics.height())
            self._draw_legend_entry(painter, series, entry)
            right = entry.left()

    def _draw_legend_entry(self, painter: QPainter, series: Series, entry: QRectF) -> None:
        theme = self.state.appearance.theme
        painter.fillRect(entry, translucent(theme.paper, _LEGEND_OPACITY))
        swatch = _POINTS_SWATCH_PX if series.style == "points" else _LINE_SWATCH_PX
        painter.fillRect(swatch.translated(entry.left(), entry.center().y()), QColor(series.colour))
        baseline = entry.top() + painter.fontMetrics().ascent()
        painter.setPen(QColor(theme.text))
        painter.drawText(QPointF(entry.left() + _SWATCH_ROOM_PX, baseline), series.name)

    def _apply_theme(self) -> None:
        theme = self.state.appearance.theme
        for side in _SIDES:
            self.getAxis(side).setPen(theme.border)
            self.getAxis(side).setTextPen(theme.muted)
        # A label that is forgotten is written again, in the new colour.
        for side in list(self._labels):
            self.label_axis(side, self._labels.pop(side))
