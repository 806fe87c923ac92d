"""A widget that keeps its picture, so that a cursor or a selection can move over it cheaply."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from workbench.ui.plots.scales import GUTTER, RIGHT_MARGIN, TimeScale
from workbench.ui.state import State


class Sheet:
    """A picture that is drawn again only when its size or its key changes."""

    def __init__(self, canvas: "Canvas") -> None:
        self._canvas = canvas
        self._pixmap = QPixmap()
        self._key: object = None

    def drawn(self, key: object, size: QSize, draw: Callable[[QPainter], None]) -> QPixmap:
        ratio, theme = self._canvas.devicePixelRatioF(), self._canvas.state.theme
        if (key, size, ratio, theme) != self._key:
            self._key = key, size, ratio, theme
            if self._pixmap.size() != size * ratio:
                self._pixmap = QPixmap(size * ratio)
            self._pixmap.setDevicePixelRatio(ratio)
            self._pixmap.fill(theme.paper)
            with QPainter(self._pixmap) as painter:
                self._canvas.use_small_font(painter)
                draw(painter)
        return self._pixmap


class Canvas(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._sheet = Sheet(self)
        self._edition = 0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        state.theme_changed.connect(self.redraw)
        state.record_changed.connect(self.redraw)

    @property
    def scale(self) -> TimeScale:
        return self.scale_for(*self.state.view)

    def scale_for(self, start: float, stop: float) -> TimeScale:
        return TimeScale(start, stop, max(self.width() - GUTTER - RIGHT_MARGIN, 1))

    def draw(self, painter: QPainter) -> None:
        """The picture, on paper that is blank already."""

    def draw_over(self, painter: QPainter) -> None:
        """What moves over the picture."""

    def redraw(self) -> None:
        self._edition += 1
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        picture = self._sheet.drawn(self._edition, self.size(), self.draw)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, picture)
            self.use_small_font(painter)
            self.draw_over(painter)

    def use_small_font(self, painter: QPainter) -> None:
        font = self.font()
        if font.pointSizeF() > 0:
            font.setPointSizeF(0.92 * font.pointSizeF())
        painter.setFont(font)
