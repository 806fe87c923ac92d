"""The chosen leads on ECG paper, with the output over its input and the annotations above."""

from functools import partial

import numpy as np
from PySide6.QtGui import QMouseEvent, QPainter

from workbench.model.annotations import within
from workbench.ui.plots.lanes import LanePane
from workbench.ui.plots.marks import draw_events, draw_layer, mark_meaning
from workbench.ui.plots.scales import TimeScale
from workbench.ui.plots.traces import BEHIND, TOP, Lane, Trace
from workbench.ui.state import State

_PROCESSED_WEIGHT = 1.7
_POINTING_REACH = 8


class LeadsPane(LanePane):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.setAccessibleName("Leads")
        self.setMinimumHeight(120)
        for changed in (state.leads_changed, state.envelopes_grew, state.pinned_changed):
            changed.connect(self.renew_lanes)
        state.layers_changed.connect(self.redraw)
        # A slider's move is drawn when its result comes.
        state.steps_changed.connect(lambda dragging: None if dragging else self.renew_lanes())

    def grid_colours(self) -> tuple[str, str]:
        return self.state.theme.minor_grid, self.state.theme.major_grid

    def lanes_top(self) -> int:
        return len(self.state.layers) * self._row_height

    @property
    def _row_height(self) -> int:
        return min(self.fontMetrics().height() + 4, self.height() // 2 // max(len(self.state.layers), 1))

    def make_lanes(self) -> list[Lane]:
        state = self.state
        lanes = []
        for index in state.leads:
            channel, processed = (
                state.record.channels[index],
                index == state.channel and (state.processing or bool(state.pins)),
            )
            colour = state.theme.input if processed else state.theme.lead
            traces = [Trace(channel.name, colour, partial(state.opened.envelopes.outline, index))]
            if processed:
                outputs = ((pin, found.drawn.result.output) for pin, found in state.pinned_results())
                traces += self._results() + [
                    Trace.of(f"pin {pin.letter}", state.theme.trace(pin.number), output)
                    for pin, output in outputs
                    if output.unit == channel.unit
                ]
            lanes.append(
                Lane(index, channel.unit, traces, max(_PROCESSED_WEIGHT, len(state.leads) / 4) if processed else 1.0)
            )
        return lanes

    def _results(self) -> list[Trace]:
        """The output, with what it came from and what it is compared with where those are not the lead."""
        if not self.state.live:
            return []
        outcome, theme = self.state.live.drawn, self.state.theme
        traces = []
        if before := outcome.before_last_step:
            traces.append(Trace.of(before[0], theme.earlier, before[1], BEHIND))
        if outcome.reference is not outcome.source and outcome.reference.unit == outcome.source.unit:
            traces.append(Trace.of(f"reference {outcome.reference.name}", theme.unusual, outcome.reference))
        if outcome.result.output.unit == outcome.source.unit:
            traces.append(Trace.of("output", theme.output, outcome.result.output, TOP))
        return traces

    def draw_marks(self, painter: QPainter, scale: TimeScale) -> None:
        state, height = self.state, self._row_height
        for number, layer in enumerate(state.layers):
            draw_layer(painter, layer, scale, number * height + 1, (number + 1) * height, state.theme)
        if state.live and (outcome := state.live.drawn).result.events:
            output = outcome.result.output if outcome.result.output.unit == outcome.source.unit else outcome.source
            place = next(place for lane, place in self.placed if lane.key == state.channel)
            draw_events(painter, outcome.result.events, output, scale, place, state.theme)

    def describe(self, time: float, y: float) -> list[str]:
        words = super().describe(time, y)
        reach = _POINTING_REACH / self.scale.pixels_a_second
        for layer in self.state.layers:
            if near := within(layer.marks, (time - reach) * layer.fs, (time + reach) * layer.fs):
                words.append(mark_meaning(near[int(np.abs(near.samples - time * layer.fs).argmin())]))
        return words

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (lane := self.lane_at(event.position().y())) and isinstance(lane.key, int):
            self.state.set_channel(lane.key)
