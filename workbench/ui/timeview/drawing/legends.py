"""The names of the traces, written over their lanes."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetrics, QPainter

from workbench.ui.theme import Theme, translucent
from workbench.ui.timeview.drawing.paper import has_room_for_axis
from workbench.ui.timeview.drawing.traces import Lane, PlacedLane, Trace

# A label lies on a patch of paper, through which the trace still shows faintly.
LABEL_OPACITY = 0.85
LABEL_PADDING_PX = 3
# From the corner of a lane, or from the label before.
LABEL_GAP_PX = 2
LABEL_DROP_PX = 1

# The short line in a trace's colour, and the room that it takes before the name.
_SWATCH_WIDTH_PX = 12
_SWATCH_HEIGHT_PX = 2
_SWATCH_ROOM_PX = 16
# The rest of the gutter is for the scale bar and its number.
_NAME_SHARE_OF_GUTTER = 0.45


def draw_legends(painter: QPainter, placed: Sequence[PlacedLane], left: float, theme: Theme) -> None:
    """Name the traces of each lane, starting at ``left``, where the gutter ends.

    In a low lane a legend would hide the trace, so a short name goes in the gutter if the lane above has the same unit.
    """
    metrics = painter.fontMetrics()
    unit_above = None
    for lane, value_scale in placed:
        name = lane.traces[0].name
        goes_in_gutter = (
            not has_room_for_axis(value_scale, metrics.height())
            and len(_named_traces(lane)) == 1
            and not lane.remark
            and lane.unit == unit_above
            and metrics.horizontalAdvance(name) < _NAME_SHARE_OF_GUTTER * left
        )
        if goes_in_gutter:
            baseline = (value_scale.top + value_scale.bottom + metrics.capHeight()) / 2
            painter.setPen(QColor(theme.text))
            painter.drawText(QPointF(LABEL_PADDING_PX, baseline), name)
        else:
            _draw_legend(painter, lane, value_scale.top, left, theme)
        unit_above = lane.unit


def _named_traces(lane: Lane) -> Sequence[Trace]:
    return lane.traces if lane.names_every_trace else lane.traces[:1]


def legend_width_px(lane: Lane, metrics: QFontMetrics) -> int:
    """How far a lane's legend reaches from the gutter."""
    return sum(LABEL_GAP_PX + width for _, _, width in _legend_entries(lane, metrics))


def _legend_entries(lane: Lane, metrics: QFontMetrics) -> list[tuple[Trace, str, int]]:
    """Each named trace with its text and the width of its patch. The first has the unit."""
    traces = _named_traces(lane)
    title = ", ".join(filter(None, (f"{traces[0].name} ({lane.unit})", lane.remark)))
    texts = [title, *(trace.name for trace in traces[1:])]
    margins = _swatch_room_px(lane) + 2 * LABEL_PADDING_PX
    return [(trace, text, metrics.horizontalAdvance(text) + margins) for trace, text in zip(traces, texts, strict=True)]


def _swatch_room_px(lane: Lane) -> int:
    return _SWATCH_ROOM_PX if len(_named_traces(lane)) > 1 else 0


def _draw_legend(painter: QPainter, lane: Lane, top: float, left: float, theme: Theme) -> None:
    """Write the names in a row. Each has a swatch if there are several."""
    metrics = painter.fontMetrics()
    swatch_room = _swatch_room_px(lane)
    painter.setPen(QColor(theme.text))
    for trace, text, width in _legend_entries(lane, metrics):
        patch = QRectF(left + LABEL_GAP_PX, top + LABEL_DROP_PX, width, metrics.height())
        painter.fillRect(patch, translucent(theme.paper, LABEL_OPACITY))
        content_left = patch.left() + LABEL_PADDING_PX
        if swatch_room:
            swatch_top = patch.center().y() - _SWATCH_HEIGHT_PX / 2
            swatch = QRectF(content_left, swatch_top, _SWATCH_WIDTH_PX, _SWATCH_HEIGHT_PX)
            painter.fillRect(swatch, QColor(trace.colour))
        painter.drawText(QPointF(content_left + swatch_room, patch.top() + metrics.ascent()), text)
        left = patch.right()
