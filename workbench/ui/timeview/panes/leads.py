"""The chosen leads on ECG paper, with the output over its input and the annotations above."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QMouseEvent, QPainter, QPaintEvent

from workbench.model.annotations import Annotation, marks_in_range
from workbench.model.annotations.edits import Layer
from workbench.ui.dialogs.caliper_name import name_chosen_caliper
from workbench.ui.dialogs.mark import edit_chosen_mark
from workbench.ui.state import State
from workbench.ui.state.names import describe_mark
from workbench.ui.state.results import LeadKey
from workbench.ui.theme import translucent
from workbench.ui.timeview.drawing.calipers import draw_bracket, draw_legs
from workbench.ui.timeview.drawing.legends import legend_width_px
from workbench.ui.timeview.drawing.marks import SpareLines, draw_events, draw_layer
from workbench.ui.timeview.drawing.paper import GridColours
from workbench.ui.timeview.drawing.scales import TimeScale
from workbench.ui.timeview.drawing.shading import LeadCell, draw_shading
from workbench.ui.timeview.drawing.strokes import draw_lines
from workbench.ui.timeview.drawing.traces import Lane, Trace
from workbench.ui.timeview.panes.base import shift_is_held
from workbench.ui.timeview.panes.caliper_band import CaliperBand
from workbench.ui.timeview.panes.caliper_gestures import CaliperGestures
from workbench.ui.timeview.panes.gestures import Gestures
from workbench.ui.timeview.panes.lanes import LanePane
from workbench.ui.timeview.panes.lead_lanes import LeadLanes
from workbench.ui.timeview.panes.twelve_leads import draw_lead_names, lead_in_lane, leads_in_lane

_LOWEST_PANE_PX = 120
_LOWEST_BARE_PANE_PX = 48
_LAYER_ROW_PADDING_PX = 4
# The read-out names a mark that is this near the pointer.
_READ_OUT_REACH_PX = 8

# The chosen mark has a patch behind its label, and lines down through the lanes.
_CHOSEN_PADDING_PX = 7
_CHOSEN_PATCH_OPACITY = 0.25
_CHOSEN_LINE_OPACITY = 0.6
# An end that is far out of view is drawn just outside the pane.
_OUTSIDE_PX = 20


class LeadsPane(LanePane):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.setAccessibleName("Leads")
        self.setMinimumHeight(_LOWEST_PANE_PX)
        self._gestures = Gestures(state, self)
        self.caliper_band = CaliperBand(state, lambda: QFontMetrics(self.small_font))
        self._caliper_gestures = CaliperGestures(state, self, self.caliper_band)
        # Whether the drag in progress moves a mark or a caliper, and not the view or the selection.
        self._editing = False
        self._has_steps = state.pipeline.has_enabled_steps
        self._lead_lanes = LeadLanes(state)
        for changed in (state.record.changed, state.record.overview_grew):
            changed.connect(self._lead_lanes.forget_recorded_traces)
        for changed in (
            state.record.shown_leads_changed,
            state.pipeline.processed_changed,
            state.results.current_lead_changed,
            state.results.derived_leads_changed,
            state.viewport.grid_changed,
            state.record.overview_grew,
            state.results.pinned_changed,
            state.arrangement.changed,
        ):
            changed.connect(self.renew_lanes)
        state.pipeline.steps_changed.connect(self._follow_steps)
        state.edits.layers_changed.connect(self.redraw)
        state.arrangement.measured_waves_changed.connect(self.redraw)
        state.edits.chosen_changed.connect(self.update)
        state.tools.changed.connect(self.update)
        for changed in (state.record.changed, state.edits.calipers_changed):
            changed.connect(self.caliper_band.shrink)
            changed.connect(self.update)

    def set_bare(self, is_bare: bool) -> None:
        """With no samples to show, it needs room only for the marks."""
        self.setMinimumHeight(_LOWEST_BARE_PANE_PX if is_bare else _LOWEST_PANE_PX)

    def _follow_steps(self) -> None:
        """The lanes change when the first step comes or the last goes. Any other change is drawn with its result."""
        if self._has_steps != self.state.pipeline.has_enabled_steps:
            self._has_steps = not self._has_steps
            self.renew_lanes()

    def make_lanes(self) -> list[Lane]:
        return self._lead_lanes.make()

    # What lies where

    def lanes_top(self) -> int:
        return len(self.state.edits.shown_layers) * self._layer_row_px

    def lanes_bottom(self) -> int:
        return self.height() - self.caliper_band.height

    @property
    def _layer_row_px(self) -> int:
        """The height of a layer's row of labels. Together the rows take half of the pane at most."""
        row_count = max(len(self.state.edits.shown_layers), 1)
        return min(self.fontMetrics().height() + _LAYER_ROW_PADDING_PX, self.height() // 2 // row_count)

    def layer_at(self, y: float) -> Layer | None:
        """Return the layer whose row of labels is there."""
        if not 0 <= y < self.lanes_top():
            return None
        return self.state.edits.shown_layers[int(y // self._layer_row_px)]

    def lead_at(self, time: float, y: float) -> int:
        """Return the recorded lead that is drawn there, or else the current one."""
        lead = self._key_at(time, y)
        return lead if isinstance(lead, int) else self.state.pipeline.channel

    def _key_at(self, time: float, y: float) -> LeadKey | None:
        lane = self.lane_at(y)
        return lead_in_lane(lane, self.scale, time) if lane else None

    def fs_at(self, time: float, y: float) -> float:
        lead = self._key_at(time, y)
        if isinstance(lead, str) and (outcome := self.state.results.drawn(lead)):
            return outcome.result.output.fs
        return self.state.record.current.channels[self.lead_at(time, y)].fs

    def traces_at(self, lane: Lane, time: float) -> Sequence[Trace]:
        lead = lead_in_lane(lane, self.scale, time)
        if lead == lane.key or isinstance(lead, str):
            return lane.traces
        # The traces of a row of the 3×4 layout have no names, so the read-out needs the lead's own.
        return self._lead_lanes.traces_of(lead, in_cell=True)

    def describe(self, time: float, y: float) -> list[str]:
        parts = super().describe(time, y)
        reach_seconds = _READ_OUT_REACH_PX / self.scale.pixels_per_second
        for layer in self.state.edits.shown_layers:
            near = marks_in_range(layer.marks, (time - reach_seconds) * layer.fs, (time + reach_seconds) * layer.fs)
            if near:
                nearest = int(np.abs(near.samples - time * layer.fs).argmin())
                parts.append(describe_mark(near[nearest]))
        return parts

    # The picture

    def paintEvent(self, event: QPaintEvent) -> None:
        self._lay_out_calipers()
        super().paintEvent(event)

    def print_on(self, painter: QPainter) -> None:
        self._lay_out_calipers()
        super().print_on(painter)

    def _lay_out_calipers(self) -> None:
        """The lanes give up the room that the calipers' labels need."""
        scale = self.scale
        calipers = self._caliper_gestures.calipers
        in_view = [
            caliper
            for caliper in calipers
            if caliper.start < scale.stop
            and caliper.stop > scale.start
            and any(lead_in_lane(lane, scale, caliper.start) == caliper.channel for lane in self.lanes)
        ]
        height_before = self.caliper_band.height
        self.caliper_band.lay_out(in_view, calipers, scale, self.height())
        if self.caliper_band.height != height_before:
            self.redraw()

    def grid_colours(self) -> GridColours:
        return GridColours(small_boxes=self.theme.minor_grid, large_boxes=self.theme.major_grid)

    def draw_under_traces(self, painter: QPainter, scale: TimeScale) -> None:
        cells = [
            LeadCell(lead, value_scale, *span)
            for lane, value_scale in self.placed
            for lead, span in leads_in_lane(lane, scale)
            if isinstance(lead, int)
        ]
        measured_waves = self.state.arrangement.measured_waves
        for layer in [measured_waves] if measured_waves else self.state.edits.shown_layers:
            layer_lead = layer.lead_among(channel.name for channel in self.state.record.current.channels)
            draw_shading(painter, layer, scale, cells, layer_lead, self.theme)

    def draw_over_traces(self, painter: QPainter, scale: TimeScale) -> None:
        self._draw_layer_rows(painter, scale)
        for lane, value_scale in self.placed:
            if isinstance(lane.key, tuple):
                draw_lead_names(painter, lane, value_scale, scale, self.state)
        self._draw_result_events(painter, scale)

    def _draw_layer_rows(self, painter: QPainter, scale: TimeScale) -> None:
        edits = self.state.edits
        row_px = self._layer_row_px
        spare_lines = SpareLines(self.lanes_top(), self._first_legend_right(painter, scale))
        for row, layer in enumerate(edits.shown_layers):
            top = row * row_px
            is_active = layer is edits.active_layer
            draw_layer(painter, layer, scale, top + 1, top + row_px, is_active, self.theme, spare_lines)

    def _first_legend_right(self, painter: QPainter, scale: TimeScale) -> float:
        if not self.placed:
            return scale.left
        lane = self.placed[0].lane
        if isinstance(lane.key, tuple):
            return scale.right  # a row of the twelve leads has names all along it
        return scale.left + legend_width_px(lane, painter.fontMetrics())

    def _draw_result_events(self, painter: QPainter, scale: TimeScale) -> None:
        if not (self.state.results.in_view and self.state.results.in_view.drawn.result.events):
            return
        for lane, value_scale in self.placed:
            for lead, (start, stop) in leads_in_lane(lane, scale):
                outcome = self.state.results.drawn(lead)
                if not (outcome and outcome.result.events):
                    continue
                result = outcome.result
                fs = result.events.fs or result.output.fs
                # An output in another unit is not drawn in this lane, so its events go on the input.
                signal = result.output if result.output.unit == lane.unit else outcome.source
                if result.events.fs:
                    cell = LeadCell(0, value_scale, start, stop)
                    draw_shading(painter, Layer("", result.events), scale, [cell], 0, self.theme)
                events = marks_in_range(result.events, start * fs, stop * fs)
                draw_events(painter, events, signal, scale, value_scale, self.theme)

    # The overlay

    def draw_overlay(self, painter: QPainter) -> None:
        super().draw_overlay(painter)
        edits = self.state.edits
        self._draw_calipers(painter)
        # While the chosen mark is dragged, its preview stands in for it.
        chosen = self._gestures.preview or edits.chosen
        if isinstance(chosen, Annotation) and edits.active_layer:
            self._highlight_mark(painter, chosen, edits.active_layer)

    def _draw_calipers(self, painter: QPainter) -> None:
        scale = self.scale
        chosen = self._caliper_gestures.dragged or self.state.edits.chosen
        chosen_last = sorted(self.caliper_band.placed, key=lambda placed: placed.caliper == chosen)
        colours = [self.theme.accent if each.caliper == chosen else self.theme.trace_colour(0) for each in chosen_last]
        for placed, colour in zip(chosen_last, colours, strict=True):
            for lane, value_scale in self.placed:
                if lead_in_lane(lane, scale, placed.caliper.start) == placed.caliper.channel:
                    draw_legs(painter, placed, value_scale, colour)
        # The labels come after all legs, so that none is struck through.
        with_handles = self.state.tools.current == "measure" and not self.printing
        for placed, colour in zip(chosen_last, colours, strict=True):
            draw_bracket(painter, placed, colour, self.theme, with_handles)

    def _highlight_mark(self, painter: QPainter, mark: Annotation, layer: Layer) -> None:
        scale = self.scale
        end_times = (mark.sample / layer.fs, (mark.sample + mark.duration) / layer.fs)
        ends_x = [min(max(scale.x(time), -_OUTSIDE_PX), scale.right + _OUTSIDE_PX) for time in end_times]
        left, right = ends_x
        row_px = self._layer_row_px
        top = self.state.edits.shown_layers.index(layer) * row_px
        patch = QRectF(left - _CHOSEN_PADDING_PX, top, right - left + 2 * _CHOSEN_PADDING_PX, row_px)
        painter.fillRect(patch, translucent(self.theme.accent, _CHOSEN_PATCH_OPACITY))
        line_colour = translucent(self.theme.accent, _CHOSEN_LINE_OPACITY)
        draw_lines(painter, ends_x, top + row_px, ends_x, self.lanes_bottom(), line_colour)

    # The mouse

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.start_axis_drag(event):
            return
        position = event.position()
        is_plain_press = event.button() == Qt.MouseButton.LeftButton and not shift_is_held(event)
        self._editing = False
        is_on_derived_lead = isinstance(self._key_at(self.scale.time(position.x()), position.y()), str)
        if is_plain_press and is_on_derived_lead and self.state.tools.current != "pan":
            self.state.status.post("Marks and calipers go on recorded leads. Export a derived lead to work on it.")
        elif is_plain_press and not self.on_selection_edge(position.x()):
            if self.state.tools.current == "measure":
                self._caliper_gestures.press(position, _wants_snapping(event))
                self._editing = True
            elif placed := self._caliper_gestures.bracket_at(position):
                self.state.edits.choose(placed.caliper)
            else:
                self._editing = self._gestures.press(position)
        if not self._editing:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._gestures.move(event.position(), _wants_snapping(event))
        self._caliper_gestures.move(event.position(), _wants_snapping(event))
        if self._editing:
            self.update()
        super().mouseMoveEvent(event)
        if self._is_on_handle(event.position()):
            self.setCursor(Qt.CursorShape.SizeHorCursor)

    def _is_on_handle(self, position: QPointF) -> bool:
        return self.state.tools.current == "measure" and self._caliper_gestures.handle_at(position) is not None

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._editing = False
        self._gestures.release(_wants_snapping(event))
        self._caliper_gestures.release()
        self.update()
        super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Edit the chosen mark or caliper, or with the Pan tool make the lead under the pointer the current one."""
        position = event.position()
        if self.reset_offset_at(position):
            return
        tool = self.state.tools.current
        lane = self.lane_at(position.y())
        if self._caliper_gestures.bracket_at(position):
            name_chosen_caliper(self.state, self)
        elif lane is None or tool == "annotate":
            edit_chosen_mark(self.state, self)
        elif tool == "pan":
            time = self.scale.time(position.x())
            self.state.results.choose_lead(lead_in_lane(lane, self.scale, time))

    def resting_cursor(self) -> Qt.CursorShape:
        return Qt.CursorShape.ArrowCursor if self.state.tools.current == "pan" else Qt.CursorShape.CrossCursor


def _wants_snapping(event: QMouseEvent) -> bool:
    """A mark snaps to the nearest peak, and a caliper to another's leg, unless Ctrl or Alt is held."""
    return not event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
