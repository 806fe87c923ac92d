"""A widget that keeps its picture, so that a cursor or a selection can move over it cheaply."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from workbench.ui.plots.scales import GUTTER, RIGHT_MARGIN, TimeScale
from workbench.ui.state import State


class Canvas(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self._picture = QPixmap()
        self._outdated = True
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
        self._outdated = True
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._picture.size() != self.size() * ratio or self._picture.devicePixelRatio() != ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._outdated = True
        if self._outdated:
            self._outdated = False
            self._picture.fill(self.state.theme.paper)
            with QPainter(self._picture) as painter:
                self._use_small_font(painter)
                self.draw(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            self._use_small_font(painter)
            self.draw_over(painter)

    def _use_small_font(self, painter: QPainter) -> None:
        font = self.font()
        if font.pointSizeF() > 0:
            font.setPointSizeF(0.92 * font.pointSizeF())
        painter.setFont(font)
