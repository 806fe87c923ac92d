"""The spectrum of the NN intervals, with the edges of its bands to drag."""

from itertools import pairwise

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from workbench.dsp.hrv.settings import HIGHEST_EDGE_HZ, LOWEST_EDGE_HZ, Bands
from workbench.ui.rhythm.view_model import RhythmView
from workbench.ui.state import State
from workbench.ui.theme import translucent
from workbench.ui.widgets.xy_plot import Series, XYPlot

_BAND_NAMES = ("LF", "HF")
_BAND_OPACITY = 0.12
_EDGE_DECIMALS = 3
_NARROWEST_BAND_HZ = 0.005
_EDGE_OPACITY_OVER_MESSAGE = 0.25
_EDGE_Z = 200
_WIDTH_IN_HF_EDGES = 1.25
_HEADROOM = 1.25
_LEAST_HEIGHT_MS2_PER_HZ = 1.0
_LABEL_MARGIN_PX = 3
_POWER_UNITS = {"ms²/Hz": 1, "10³ ms²/Hz": 1e3, "s²/Hz": 1e6}
_HIGHEST_TICK = 10_000  # five digits would touch the axis's label


class NnSpectrum(XYPlot):
    def __init__(self, state: State, view: RhythmView) -> None:
        super().__init__(state)
        self._view = view
        self._message = ""
        self.setToolTip("The spectrum of the NN intervals. Drag a line to move the edge of a band.")
        self.label_axis("bottom", "Frequency (Hz)")
        self._choose_power_unit()
        self.view_box.sigYRangeChanged.connect(self._choose_power_unit)
        self.view_box.setLimits(xMin=0, yMin=0)
        # The low edge of LF, the edge that the bands share, and the high edge of HF.
        self.edges = [pg.InfiniteLine(movable=True) for _ in range(3)]
        for edge in self.edges:
            edge.setZValue(_EDGE_Z)
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
            edge.sigDragged.connect(self._take_edges)
            self.view_box.addItem(edge, ignoreBounds=True)
        view.findings_changed.connect(self._show_findings)
        view.intervals_changed.connect(self._show_findings)
        state.appearance.changed.connect(self._show_findings)

    @property
    def _is_dragged(self) -> bool:
        return any(edge.moving for edge in self.edges)

    def _choose_power_unit(self) -> None:
        highest = self.view_box.viewRange()[1][1]
        unit = next((unit for unit, size in _POWER_UNITS.items() if highest < _HIGHEST_TICK * size), "s²/Hz")
        self.getAxis("left").setScale(1 / _POWER_UNITS[unit])
        self.label_axis("left", f"Power ({unit})")

    def _show_findings(self) -> None:
        theme = self.state.appearance.theme
        intervals = self._view.intervals
        findings = self._view.findings
        for edge in self.edges:
            edge.setPen(theme.muted)
            edge.setHoverPen(theme.accent)
        if intervals and not self._is_dragged:
            self._place_edges(intervals.measured.bands)
        self._message = ""
        if findings is None:
            # The last curve is greyed until the next comes. The bands do not change it.
            colour = theme.output if self._is_dragged else theme.earlier
            self.set_series([Series("_", colour, old.x, old.y) for old in self.series if intervals])
        elif spectrum := findings.measures.spectrum:
            self.set_series([Series("_", theme.output, spectrum.hertz, spectrum.density)])
            if not self._is_dragged and self._view.settings.bands != "custom":
                self.show_everything()
            elif not self._is_dragged:
                self._fit_height()
        else:
            self._message = f"The spectrum {findings.measures.lacks['hf_ms2']}"
            self.set_series([])
            self.show_everything()
        for edge in self.edges:
            edge.setOpacity(_EDGE_OPACITY_OVER_MESSAGE if self._message else 1)

    def _place_edges(self, bands: Bands) -> None:
        for edge, hertz in zip(self.edges, (*bands.lf_hz, bands.hf_hz[1]), strict=True):
            edge.setBounds((LOWEST_EDGE_HZ, HIGHEST_EDGE_HZ))
            edge.setValue(hertz)
        self._keep_edges_apart()

    def _keep_edges_apart(self) -> None:
        low_hz, middle_hz, high_hz = (edge.value() for edge in self.edges)
        self.edges[0].setBounds((LOWEST_EDGE_HZ, middle_hz - _NARROWEST_BAND_HZ))
        self.edges[1].setBounds((low_hz + _NARROWEST_BAND_HZ, high_hz - _NARROWEST_BAND_HZ))
        self.edges[2].setBounds((middle_hz + _NARROWEST_BAND_HZ, HIGHEST_EDGE_HZ))

    def _take_edges(self) -> None:
        self._keep_edges_apart()
        low_hz, middle_hz, high_hz = (round(float(edge.value()), _EDGE_DECIMALS) for edge in self.edges)
        self._view.change_settings(bands="custom", custom_bands=Bands((low_hz, middle_hz), (middle_hz, high_hz)))

    def show_everything(self) -> None:
        self.view_box.setXRange(0, _WIDTH_IN_HF_EDGES * self.edges[-1].value(), padding=0)
        self._fit_height()

    def _fit_height(self) -> None:
        """By LF and HF, since VLF would dwarf them."""
        highest = max((curve.y[curve.x >= self.edges[0].value()].max(initial=0) for curve in self.series), default=0)
        self.view_box.setYRange(0, max(_HEADROOM * highest, _LEAST_HEIGHT_MS2_PER_HZ), padding=0)

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        super().drawBackground(painter, area)
        theme = self.state.appearance.theme
        frame = self.view_box.sceneBoundingRect()
        painter.save()
        painter.setClipRect(frame)
        painter.setPen(QColor(theme.muted))
        edges_hz = np.round([edge.value() for edge in self.edges], _EDGE_DECIMALS)
        for number, (name, band_hz) in enumerate(zip(_BAND_NAMES, pairwise(edges_hz), strict=True)):
            left, right = (self.view_box.mapViewToScene(QPointF(hertz, 0)).x() for hertz in band_hz)
            box = QRectF(left, frame.top(), right - left, frame.height())
            painter.fillRect(box, translucent(theme.trace_colour(number), _BAND_OPACITY))
            text = f"{name}\n{band_hz[0]:g}–{band_hz[1]:g}"
            fits = painter.fontMetrics().size(0, text).width() + _LABEL_MARGIN_PX <= box.width()
            painter.drawText(box, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop, text if fits else name)
        painter.setPen(QColor(theme.text))
        painter.drawText(frame, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._message)
        painter.restore()
