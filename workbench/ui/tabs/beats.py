"""The range's beats of one label laid over each other, with their mean, beside its heart-rate variability."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFormLayout, QWidget

from workbench.dsp.hrv.series import KIND_NAMES
from workbench.dsp.intervals import IntervalKind
from workbench.model.annotations import Annotation
from workbench.model.arrays import Floats
from workbench.model.names import count_text
from workbench.report.wording import NO_VALUE
from workbench.ui.controllers import Controllers
from workbench.ui.controllers.annotating import show_beat
from workbench.ui.state import State
from workbench.ui.state.viewport import Span
from workbench.ui.tabs.beat_overlay import Overlay, overlay_beats
from workbench.ui.widgets.basic import Choice, Notice, label, plain_tooltip, row
from workbench.ui.widgets.xy_plot import Series, XYPlot
from workbench.ui.worker import Worker

# The overlay is made when a pan or an edit has paused for this long.
_REFRESH_DELAY_MS = 150
_CLICK_REACH_PX = 8
_VALUE_WIDTH_LINES = 5


class _Measure(NamedTuple):
    title: str
    pattern: str
    meaning: str


_MEASURES = {
    "mean_rate": _Measure("Mean rate", "{:.1f} bpm", "60 over the mean interval between normal beats (N, L, R, B)"),
    "sdnn": _Measure("SDNN", "{:.1f} ms", "The standard deviation of those intervals. It needs 10 s"),
    "rmssd": _Measure("RMSSD", "{:.1f} ms", "The root mean square of the differences between neighbouring ones"),
    "pnn50": _Measure("pNN50", "{:.1f} %", "The share of those differences above 50 ms"),
    "intervals": _Measure("Intervals", "{:.0f}", "Their number in the selection, or else in the view"),
}


class _Visit(NamedTuple):
    """A click on a beat: the range that was overlaid then, and the view that the click led to."""

    overlaid: Span
    view: Span


class BeatsTab(QWidget):
    def __init__(self, state: State, controllers: Controllers) -> None:
        super().__init__()
        self._state = state
        self._visit: _Visit | None = None
        self.shown: Overlay | None = None
        self._worker = Worker("beats", self, self._show, lambda _: self._show(None))

        self.plot = XYPlot(state)
        self.plot.setToolTip("The processed lead's beats in the selection or the view. Click one to go to it.")
        self.symbol = Choice("The label of the beats that are laid over each other")
        self.symbol.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.controls = self.symbol
        self.measures = {name: label() for name in _MEASURES}
        self.left_out = label()
        self.warning = Notice("note")
        self.setLayout(row(self.plot, self._lay_out_measures()))

        self._refresh_timer = QTimer(self, singleShot=True, interval=_REFRESH_DELAY_MS)
        self._refresh_timer.timeout.connect(self._request)
        for changed in (state.viewport.view_changed, state.viewport.selection_changed, state.edits.layers_changed):
            changed.connect(self._refresh_timer.start)
        state.pipeline.processed_changed.connect(self._refresh_timer.start)
        for changed in (state.record.changed, state.pipeline.channel_changed, state.appearance.changed):
            changed.connect(self._clear_and_request)
        self.symbol.activated.connect(self._request)
        self.plot.scene().sigMouseClicked.connect(self._go_to_clicked_beat)

    def showEvent(self, event: QShowEvent) -> None:
        self._clear_and_request()

    def _lay_out_measures(self) -> QFormLayout:
        form = QFormLayout()
        form.setContentsMargins(8, 8, 0, 0)
        for name, measure in _MEASURES.items():
            value_label = self.measures[name]
            value_label.setToolTip(plain_tooltip(measure.meaning))
            value_label.setMinimumWidth(_VALUE_WIDTH_LINES * self.fontMetrics().height())
            form.addRow(label(measure.title, "muted"), value_label)
        form.addRow(label("Left out", "muted"), self.left_out)
        form.addRow(self.warning)
        return form

    def _clear_and_request(self) -> None:
        self._worker.cancel()
        self._visit = None
        self._show(None)
        self._request()

    def _span_to_overlay(self) -> Span:
        """While the view rests on a beat that was clicked, the overlay keeps the range that it had."""
        viewport = self._state.viewport
        if viewport.selection:
            return viewport.selection
        if self._visit and self._visit.view == viewport.view:
            return self._visit.overlaid
        return viewport.view

    def _request(self) -> None:
        layer = self._state.edits.active_layer
        if not (self.isVisible() and layer):
            self._show(None)
            return
        record = self._state.record.current
        channel = self._state.pipeline.channel
        symbol = self.symbol.currentData()
        blanks = self._state.record.blank_search(self._state.pipeline.processed)
        self._worker.submit(partial(overlay_beats, record, channel, layer, self._span_to_overlay(), symbol, blanks))

    def _show(self, overlay: Overlay | None) -> None:
        self.shown = overlay
        for name, measure in _MEASURES.items():
            value = overlay.variability[name] if overlay else math.nan
            self.measures[name].setText(measure.pattern.format(value) if math.isfinite(value) else NO_VALUE)
        self._show_left_out(overlay)
        self.warning.show_text("Suspect intervals" if overlay and overlay.warning else "")
        self.warning.setToolTip(plain_tooltip(overlay.warning if overlay else ""))
        if overlay:
            self._list_symbols(overlay)
        self.plot.set_series(self._series(overlay) if overlay else [])
        self.plot.label_axis("bottom", "Time from the mark (ms)")
        self.plot.label_axis("left", f"{self._state.pipeline.lead.name} ({self._state.pipeline.lead.unit})")
        self.plot.show_everything()

    def _show_left_out(self, overlay: Overlay | None) -> None:
        """A long pause is named, since it may be the heart's own."""
        counts = overlay.left_out if overlay else {}
        text = f"{sum(counts.values()):,}" if overlay else NO_VALUE
        if pauses := counts.get(KIND_NAMES[IntervalKind.LONG_PAUSE]):
            text += f" ({count_text(pauses, 'long pause')})"
        self.left_out.setText(text)
        self.left_out.setToolTip(plain_tooltip("\n".join(f"{reason}: {count:,}" for reason, count in counts.items())))

    def _list_symbols(self, overlay: Overlay) -> None:
        self.symbol.clear()
        for symbol, count in overlay.counts.most_common():
            self.symbol.addItem(f"{symbol}: {count_text(count, 'beat')}", symbol)
        self.symbol.setCurrentIndex(self.symbol.findData(overlay.symbol))

    def _series(self, overlay: Overlay) -> list[Series]:
        theme = self._state.appearance.theme
        typical_count = len(overlay.waveforms) - overlay.outlier_count
        groups = (
            ("beats", theme.earlier, overlay.waveforms[:typical_count]),
            ("outliers", theme.residual, overlay.waveforms[typical_count:]),
            ("mean", theme.output, np.atleast_2d(overlay.mean)),
        )
        return [
            Series(name, colour, *_as_one_curve(overlay.times_ms, waveforms))
            for name, colour, waveforms in groups
            if waveforms.size
        ]

    def _go_to_clicked_beat(self, click: Any) -> None:
        if click.button() != Qt.MouseButton.LeftButton:
            return
        layer = self._state.edits.active_layer
        beat = self._beat_near(click.scenePos())
        if layer and beat is not None:
            self._go_to(beat)

    def _beat_near(self, scene_point: QPointF) -> Annotation | None:
        overlay = self.shown
        if not (overlay and len(overlay.waveforms)):
            return None
        point = self.plot.view_box.mapSceneToView(scene_point)
        pixel_width, pixel_height = self.plot.view_box.viewPixelSize()
        across_px = (overlay.times_ms - point.x()) / pixel_width
        up_px = (overlay.waveforms - point.y()) / pixel_height
        distances_px = np.hypot(across_px, up_px).min(axis=1)
        nearest = int(distances_px.argmin())
        return overlay.beats[nearest] if distances_px[nearest] < _CLICK_REACH_PX else None

    def _go_to(self, beat: Annotation) -> None:
        viewport = self._state.viewport
        overlaid = self._span_to_overlay()
        show_beat(self._state, beat)
        self._visit = _Visit(overlaid, viewport.view)


def _as_one_curve(times_ms: Floats, waveforms: Floats) -> tuple[Floats, Floats]:
    """Join the waveforms with a NaN after each, which lifts the pen. One curve is drawn far faster than many."""
    x = np.tile(np.append(times_ms, 0), len(waveforms))
    y = np.pad(waveforms, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    return x, y
