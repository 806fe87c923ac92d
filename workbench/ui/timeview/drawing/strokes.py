"""Drawing many lines or dots in one call. All coordinates are pixels."""

import numpy as np
from numpy.typing import ArrayLike
from pyqtgraph.functions import arrayToQPath, create_qpolygonf, ndarray_from_qpolygonf
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPdfWriter, QPen, QPolygonF

from workbench.model.arrays import Floats

# Beyond any screen, yet well within the coordinates that Qt can draw.
_FAR_OFF_PX = 20_000
# Qt's width for a pen of one device pixel. In a PDF that would hardly show.
_HAIRLINE_WIDTH = 0
_PDF_HAIRLINE_PX = 0.8
# A screen with more device pixels to a pixel makes a hairline look faint.
_DENSE_PIXEL_RATIO = 1.4
# A curve is thickened by drawing it again, shifted by these.
_THICKENING_SHIFTS_PX = (0.5, -0.5)
_LONE_SAMPLE_DOT_PX = 2
# Up to this size a square looks like a disc, and is quicker to draw.
_LARGEST_SQUARE_DOT_PX = 3


def use_hairline(painter: QPainter, colour: str | QColor) -> None:
    """Take a pen one device pixel wide, as Qt draws any wider line several times slower."""
    width = _PDF_HAIRLINE_PX if isinstance(painter.device(), QPdfWriter) else _HAIRLINE_WIDTH
    painter.setPen(QPen(QColor(colour), width))


def draw_curve(painter: QPainter, x: Floats, y: Floats, colour: str, smooth: bool = True, bold: bool = False) -> None:
    """Join the points, but not across NaN. Only a ``smooth`` curve is antialiased, and can be ``bold``."""
    y = y.clip(-_FAR_OFF_PX, _FAR_OFF_PX)
    is_gap = np.isnan(y)
    has_gaps = is_gap.any()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
    use_hairline(painter, colour)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    path = arrayToQPath(x, y, connect="finite" if has_gaps else "all", finiteCheck=False)
    painter.drawPath(path)
    if smooth:
        # Drawing a hairline again is cheaper than a wide pen.
        pixel_ratio = painter.device().devicePixelRatioF()
        extra_passes = int(bold) + int(pixel_ratio > _DENSE_PIXEL_RATIO)
        for shift in _THICKENING_SHIFTS_PX[:extra_passes]:
            offset = shift / pixel_ratio**0.5
            painter.drawPath(path.translated(offset, offset))
    if has_gaps:
        # No line reaches a sample that lies between two gaps.
        is_alone = ~is_gap & np.r_[True, is_gap[:-1]] & np.r_[is_gap[1:], True]
        draw_dots(painter, x[is_alone], y[is_alone], colour, _LONE_SAMPLE_DOT_PX)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_envelope(painter: QPainter, x: Floats, y: Floats, colour: str) -> None:
    """Draw a curve with several points a pixel. Filling in each column is quicker than following it up and down."""
    device = painter.device()
    pixel_ratio = device.devicePixelRatioF()
    columns = np.floor(x * pixel_ratio).astype(np.int64)
    rows = (y * pixel_ratio).clip(-1, device.height())
    if np.isnan(rows).all():
        return
    first_in_column = np.flatnonzero(np.diff(columns, prepend=-_FAR_OFF_PX))
    tops = np.fmin.reduceat(rows, first_in_column)
    bottoms = np.fmax.reduceat(rows, first_in_column)
    is_gap = np.isnan(tops)

    # Each column reaches the one before it, so that a steep edge is unbroken.
    joined_tops = np.fmin(tops[1:], bottoms[:-1])
    joined_bottoms = np.fmax(bottoms[1:], tops[:-1])
    tops[1:] = joined_tops
    bottoms[1:] = joined_bottoms

    # A top that lies below its bottom leaves the column empty.
    top_row = int(np.fmin.reduce(tops))
    bottom_row = int(np.fmax.reduce(bottoms))
    tops[is_gap] = bottom_row + 1
    bottoms[is_gap] = bottom_row

    # A column with no point of its own repeats the one before it.
    widths = np.diff(columns[first_in_column], append=columns[-1] + 1)
    column_tops, column_bottoms = np.repeat(np.array([tops, bottoms], np.int16), widths, axis=1)
    row_numbers = np.arange(top_row, bottom_row + 1, dtype=np.int16)[:, None]
    is_filled = (column_tops <= row_numbers) & (row_numbers <= column_bottoms)

    # Qt blends this format directly, and converts any smaller one pixel by pixel.
    pixels = is_filled.astype(np.uint32)
    pixels *= np.uint32(QColor(colour).rgb())
    height, width = pixels.shape
    image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    painter.drawImage(QPointF(columns[0] / pixel_ratio, top_row / pixel_ratio), image)


def draw_dots(painter: QPainter, x: Floats, y: Floats, colour: str, diameter_px: float) -> None:
    is_shown = np.abs(y) < _FAR_OFF_PX  # false for NaN too
    is_round = diameter_px > _LARGEST_SQUARE_DOT_PX
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_round)
    cap = Qt.PenCapStyle.RoundCap if is_round else Qt.PenCapStyle.SquareCap
    painter.setPen(QPen(QColor(colour), diameter_px, Qt.PenStyle.SolidLine, cap))
    painter.drawPoints(_polygon(x[is_shown], y[is_shown]))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_lines(
    painter: QPainter, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike, colour: str | QColor
) -> None:
    """Draw separate lines from (x1, y1) to (x2, y2). A single number serves for all of them."""
    if count := np.broadcast(x1, y1, x2, y2).size:
        lines = PrimitiveArray(QLineF, 4)
        lines.resize(count)
        ends = lines.ndarray()
        for column, coordinates in enumerate((x1, y1, x2, y2)):
            ends[:, column] = coordinates
        use_hairline(painter, colour)
        painter.drawLines(*lines.drawargs())


def _polygon(x: Floats, y: Floats) -> QPolygonF:
    polygon = create_qpolygonf(len(x))
    if len(x):
        points = ndarray_from_qpolygonf(polygon)
        points[:, 0] = x
        points[:, 1] = y
    return polygon
