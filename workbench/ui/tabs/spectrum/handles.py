"""Lines and regions in the spectrum that stand for the steps' frequencies and bands, and can be dragged."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Qt, QTimer

from workbench.engine.plugins.declaration import Algorithm
from workbench.model.errors import WorkbenchError
from workbench.model.parameters import Parameter
from workbench.model.steps import Step
from workbench.ui.state import State
from workbench.ui.tabs.spectrum.frequency_axis import FrequencyAxis
from workbench.ui.theme import translucent
from workbench.ui.widgets.basic import plain_tooltip

_Handle: TypeAlias = pg.InfiniteLine | pg.LinearRegionItem

_LIST_KINDS = ("numbers", "bands")
_BAND_KINDS = ("band", "bands")
# Each handle is a graphics item, and many of those make the plot slow.
_MOST_HANDLES_OF_A_LIST = 32
_FINEST_STEP_HZ = 1e-6

_ABOVE_CURVES_Z = 200
_BAND_OPACITY = 0.1
_HOVERED_BAND_OPACITY = 0.2
_LABEL_BACKGROUND_OPACITY = 0.8
# Labels take turns at a few heights, given as shares of the plot's, so that neighbours do not overlap.
_LOWEST_LABEL_SHARE = 0.06
_LABEL_STEP_SHARE = 0.12
_LABEL_HEIGHT_COUNT = 5
# How long a handle waits for the spectrum of its new value.
_LONGEST_LAG_MS = 60


@dataclass(frozen=True)
class Setting:
    """What one handle sets: a step's parameter, or one item of it if it is a list."""

    step_position: int
    step_title: str
    parameter: Parameter
    list_index: int | None

    @property
    def has_label(self) -> bool:
        """Of a list's handles, only the first has one."""
        return self.list_index in (None, 0)


class Handles(QObject):
    def __init__(self, state: State, view_box: pg.ViewBox, axis: FrequencyAxis, parent: QObject) -> None:
        super().__init__(parent)
        self._state = state
        self._pipeline = state.pipeline
        self._view_box = view_box
        self._axis = axis
        self.items: dict[Setting, _Handle] = {}
        self._is_placing = False
        """A handle reports being moved by ``place`` as it reports a drag."""
        for changed in (
            state.pipeline.plugins_changed,
            state.record.changed,
            state.pipeline.channel_changed,
            state.pipeline.processed_changed,
        ):
            changed.connect(self.place)
        self._place_timer = QTimer(self, singleShot=True, interval=_LONGEST_LAG_MS)
        self._place_timer.timeout.connect(self.place)
        state.pipeline.steps_changed.connect(self._follow_steps)
        state.appearance.changed.connect(self._remake_all)

    # From the steps to the handles

    def _follow_steps(self) -> None:
        """A handle that only moves waits for the new spectrum, since a repaint for its sake would slow the steps."""
        if dict(self._settings_with_values()).keys() != self.items.keys():
            self.place()
        elif not self._place_timer.isActive():
            self._place_timer.start()

    def catch_up(self) -> None:
        """Move any handle that is waiting."""
        if self._place_timer.isActive():
            self.place()

    def place(self) -> None:
        """Add, remove and move handles to match the steps."""
        self._place_timer.stop()
        values = dict(self._settings_with_values())
        self._is_placing = True
        for setting in self.items.keys() - values.keys():
            self._view_box.removeItem(self.items.pop(setting))
        for setting, value in values.items():
            if setting not in self.items:
                self.items[setting] = self._make_handle(setting)
            handle = self.items[setting]
            handle.setBounds(self._on_axis(setting.parameter.bounds(self._pipeline.lowest_fs)))
            if isinstance(handle, pg.InfiniteLine):
                handle.setValue(self._on_axis(value))
            elif not _is_being_dragged(handle):
                handle.setRegion(self._on_axis(value))
        self._is_placing = False

    def _on_axis(self, hertz: float | tuple[float, float]) -> Any:
        return self._axis.position(np.array(hertz, float)).tolist()

    def _settings_with_values(self) -> Iterator[tuple[Setting, Any]]:
        for position, step in enumerate(self._pipeline.steps):
            algorithm = self._pipeline.algorithms.get(step.plugin)
            if step.enabled and algorithm:
                yield from _settings_of_step(position, step, algorithm)

    def _remake_all(self) -> None:
        for handle in self.items.values():
            self._view_box.removeItem(handle)
        self.items.clear()
        self.place()

    def _make_handle(self, setting: Setting) -> _Handle:
        colour = self._state.appearance.theme.unusual
        pens = {"pen": pg.mkPen(colour, style=Qt.PenStyle.DashLine), "hoverPen": pg.mkPen(colour, width=2)}
        if setting.parameter.kind in _BAND_KINDS:
            handle = pg.LinearRegionItem(
                brush=translucent(colour, _BAND_OPACITY), hoverBrush=translucent(colour, _HOVERED_BAND_OPACITY), **pens
            )
            handle.sigRegionChanged.connect(lambda region: self._drag_band(setting, *region.getRegion()))
            handle.sigRegionChangeFinished.connect(self._end_drag)
            lines = handle.lines
        else:
            handle = pg.InfiniteLine(movable=True, **pens)
            handle.sigDragged.connect(lambda line: self._drag_line(setting, line.value()))
            handle.sigPositionChangeFinished.connect(self._end_drag)
            lines = [handle]
        for line in lines:
            line.setCursor(Qt.CursorShape.SizeHorCursor)
            line.sigClicked.connect(lambda _, click: self._remove_on_right_click(setting, click))
        if setting.has_label:
            self._add_label(lines[0], setting.parameter.label)
        tooltip = f"{setting.step_title}: {setting.parameter.label}. Drag to change it."
        if setting.list_index is not None:
            tooltip += " A right click takes it out."
        handle.setToolTip(plain_tooltip(tooltip))
        handle.setZValue(_ABOVE_CURVES_Z)
        self._view_box.addItem(handle, ignoreBounds=True)
        return handle

    def _add_label(self, line: pg.InfiniteLine, text: str) -> None:
        theme = self._state.appearance.theme
        # pyqtgraph takes the text for a format string.
        text = html.escape(text, quote=False).replace("{", "(").replace("}", ")")
        label_count = sum(setting.has_label for setting in self.items)
        height = _LOWEST_LABEL_SHARE + _LABEL_STEP_SHARE * (label_count % _LABEL_HEIGHT_COUNT)
        background = translucent(theme.paper, _LABEL_BACKGROUND_OPACITY)
        line.label = pg.InfLineLabel(line, text, position=height, color=theme.unusual, fill=background)

    # From the handles to the steps

    def _drag_line(self, setting: Setting, position: float) -> None:
        if self._is_placing:
            return
        hertz = self._allowed_frequency(setting.parameter, position)
        if setting.parameter.kind == "int":
            low, high = setting.parameter.bounds(self._pipeline.lowest_fs)
            hertz = min(max(round(hertz), np.ceil(low)), np.floor(high))
        self._set_while_dragging(setting, hertz)

    def _drag_band(self, setting: Setting, low_position: float, high_position: float) -> None:
        if self._is_placing:
            return
        low_hz = self._allowed_frequency(setting.parameter, low_position)
        high_hz = self._allowed_frequency(setting.parameter, high_position)
        if low_hz < high_hz:
            self._set_while_dragging(setting, (low_hz, high_hz))

    def _end_drag(self) -> None:
        if not self._is_placing:
            self._state.edits.end_drag()
            self.place()

    def _allowed_frequency(self, parameter: Parameter, position: float) -> float:
        """The frequency at a position, within the parameter's bounds, with no more digits than a pixel tells apart."""
        hertz = self._axis.frequency(position)
        pixel_width, _ = self._view_box.viewPixelSize()
        pixel_hz = self._axis.frequency(position + pixel_width) - hertz
        decimals = int(np.ceil(-np.log10(max(pixel_hz, _FINEST_STEP_HZ))))
        low, high = parameter.bounds(self._pipeline.lowest_fs)
        return min(max(float(round(hertz, decimals)), low), high)

    def _set_while_dragging(self, setting: Setting, value: Any) -> None:
        parameter = setting.parameter
        if setting.list_index is not None:
            items = self._list_value(setting.step_position, parameter)
            items[setting.list_index] = value
            value = items
        self._pipeline.set_parameter(setting.step_position, parameter.name, parameter.accept(value), dragging=True)

    def _remove_on_right_click(self, setting: Setting, click: Any) -> None:
        click.accept()  # so that it is not also taken for a click on the plot
        if click.button() == Qt.MouseButton.RightButton and setting.list_index is not None:
            items = self._list_value(setting.step_position, setting.parameter)
            del items[setting.list_index]
            self._pipeline.set_parameter(setting.step_position, setting.parameter.name, tuple(items))

    def _list_value(self, step_position: int, parameter: Parameter) -> list[Any]:
        step = self._pipeline.steps[step_position]
        return list(parameter.accept(step.parameters.get(parameter.name, parameter.default)))

    # Clicks on peaks

    def algorithm_for_peaks(self) -> Algorithm | None:
        """Find the algorithm that a click on a peak goes to: the last such step's, or else the first there is."""
        known = self._pipeline.algorithms
        in_use = [known[step.plugin] for step in self._pipeline.steps if step.enabled and step.plugin in known]
        candidates = (*reversed(in_use), *known.values())
        return next((algorithm for algorithm in candidates if _parameter_for_peaks(algorithm)), None)

    def add_peak(self, hertz: float) -> None:
        """Add a frequency to the last step that takes peaks, or else to a new step."""
        algorithm = self.algorithm_for_peaks()
        parameter = _parameter_for_peaks(algorithm) if algorithm else None
        if algorithm is None or parameter is None:
            return
        low, high = parameter.bounds(self._pipeline.lowest_fs)
        if not low <= hertz <= high:
            return
        steps = self._pipeline.steps
        positions = [position for position, step in enumerate(steps) if step.enabled and step.plugin == algorithm.id]
        if positions:
            frequencies = sorted({*self._list_value(positions[-1], parameter), hertz})
            self._pipeline.set_parameter(positions[-1], parameter.name, tuple(frequencies))
        else:
            new_step = Step(algorithm.id, algorithm.defaults | {parameter.name: (hertz,)})
            self._pipeline.set_steps((*steps, new_step))
        self._state.status.post(
            f"Added {hertz:g} Hz to {algorithm.title}. A right click on its line takes it out again."
        )


def _settings_of_step(position: int, step: Step, algorithm: Algorithm) -> Iterator[tuple[Setting, Any]]:
    """Give each of the step's settings that gets a handle, with its frequency or band."""
    in_hertz = (each for each in algorithm.parameters.values() if each.unit == "Hz")
    frequencies = [each for each in in_hertz if each.range and each.range.handle]
    if not frequencies:
        return
    try:
        values = algorithm.bind(step.parameters)
    except WorkbenchError:
        return  # the step's card reports it
    for parameter in frequencies:
        if not parameter.applies(values):
            continue
        if parameter.kind in _LIST_KINDS:
            for index, value in enumerate(values[parameter.name][:_MOST_HANDLES_OF_A_LIST]):
                yield Setting(position, algorithm.title, parameter, index), value
        else:
            yield Setting(position, algorithm.title, parameter, None), values[parameter.name]


def _is_being_dragged(region: pg.LinearRegionItem) -> bool:
    return region.moving or any(line.moving for line in region.lines)


def _parameter_for_peaks(algorithm: Algorithm) -> Parameter | None:
    for parameter in algorithm.parameters.values():
        if parameter.kind == "numbers" and parameter.range and parameter.range.takes_peaks:
            return parameter
    return None
