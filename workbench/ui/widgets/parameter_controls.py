"""One control for each kind of parameter, made from the declaration alone."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QAbstractSlider, QBoxLayout, QCheckBox, QLineEdit, QSizePolicy, QWidget

from workbench.engine.plugins.declaration import INPUT_PARAMETER
from workbench.model.errors import WorkbenchError
from workbench.model.parameters import Parameter
from workbench.report.wording import valid_values_text, value_text, with_unit
from workbench.ui.widgets.basic import (
    STRETCH,
    Choice,
    Notice,
    as_sentence,
    escape_ampersands,
    label,
    plain_tooltip,
    row,
    stack,
    tool_button,
)
from workbench.ui.widgets.number_inputs import NumberBox, Slider, Travel

# Page Up and Page Down cross a slider in this many presses.
_PAGES_PER_SLIDER = 10
_DIRECTION_OF_SLIDER_ACTION = {
    QAbstractSlider.SliderAction.SliderSingleStepAdd.value: 1,
    QAbstractSlider.SliderAction.SliderSingleStepSub.value: -1,
}
_RECORDED_LEADS = "the recorded leads"
_PLACEHOLDER_OF_KIND = {
    "numbers": "none; for example 50 100",
    "band": "for example 0.5-40",
    "bands": "none; for example 48-52",
}


class Control(QWidget):
    changed = Signal(object, bool)
    """The new value, and whether a drag is under way."""
    released = Signal()
    """A drag has ended."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        reset_tooltip = plain_tooltip(f"Reset to {value_text(parameter, parameter.default)}")
        self.reset = tool_button("reset", reset_tooltip, lambda: self._emit(parameter.default))
        self.reset.setAccessibleName(f"Reset {parameter.label}")
        policy = self.reset.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.reset.setSizePolicy(policy)
        self._fs: float | None = None

    def show_value(self, value: Any, fs: float | None) -> None:
        """Display ``value`` without reporting it as a change."""
        parameter = self.parameter
        if fs != self._fs or not self.toolTip():
            self._fs = fs
            valid_values = f"{parameter.label}: {valid_values_text(parameter, fs)}"
            self.setToolTip(plain_tooltip(f"{parameter.option.help}\n{valid_values}".strip()))
        self.reset.setVisible(value != parameter.default)
        with QSignalBlocker(self):
            self._display(value)

    def _beside_label(self, box: QWidget) -> QBoxLayout:
        """The label wraps, so that a long one cannot widen the panel."""
        layout = row(label(self.parameter.label, wrap=True), self.reset, box)
        layout.setStretch(0, 1)
        return layout

    def _display(self, value: Any) -> None:
        raise NotImplementedError

    def _emit(self, value: Any, dragging: bool = False) -> None:
        self.changed.emit(value, dragging)


class NumberControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = NumberBox(parameter)
        self.box.setAccessibleName(parameter.label)
        self.box.valueChanged.connect(lambda value: self._emit(round(value) if parameter.kind == "int" else value))
        self.slider = Slider()
        self.slider.setAccessibleName(parameter.label)
        self.slider.valueChanged.connect(self._report_slider)
        self.slider.sliderReleased.connect(self.released)
        self.slider.actionTriggered.connect(self._step_slider)
        self.setLayout(stack(self._beside_label(self.box), self.slider, spacing=1))
        self.slider.setVisible(parameter.range is not None)
        self._box_bounds: tuple[float, float] | None = None

    def _display(self, value: float) -> None:
        if self.parameter.range:
            self._fit_bounds(value)
        travel = self.box.travel
        if travel and travel.value(self.slider.value()) != value:
            self.slider.setValue(travel.position(value))
        self.box.setValue(value)

    def _fit_bounds(self, value: float) -> None:
        low, high = self.parameter.bounds(self._fs)
        # A value that another record allowed stays visible, beside the error that it causes here.
        box_bounds = (low, max(high, value))
        if box_bounds == self._box_bounds:
            return
        self._box_bounds = box_bounds
        travel = Travel(self.parameter, low, high)
        self.box.travel = travel
        self.box.setRange(*box_bounds)
        self.slider.setRange(0, travel.positions)
        self.slider.setPageStep(max(travel.positions // _PAGES_PER_SLIDER, 1))

    def _report_slider(self, position: int) -> None:
        if self.box.travel:
            self._emit(self.box.travel.value(position), dragging=self.slider.isSliderDown())

    def _step_slider(self, action: int) -> None:
        """An arrow key goes to the next different value, which may lie several positions on."""
        direction = _DIRECTION_OF_SLIDER_ACTION.get(action)
        travel = self.box.travel
        if direction and travel:
            next_value = travel.stepped(self.box.value(), direction)
            self.slider.setSliderPosition(travel.position(next_value))


class SwitchControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = QCheckBox(escape_ampersands(parameter.label))
        self.box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.box.toggled.connect(self._emit)
        self.setLayout(row(self.box, self.reset))

    def _display(self, value: bool) -> None:
        self.box.setChecked(value)


class ChoiceControl(Control):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = Choice("")
        self.box.setAccessibleName(parameter.label)
        self.box.addItems([value_text(parameter, choice) for choice in parameter.choices])
        self.box.currentIndexChanged.connect(lambda index: self._emit(parameter.choices[index]))
        self.setLayout(self._beside_label(self.box))

    def _display(self, value: Any) -> None:
        self.box.setCurrentIndex(self.parameter.choices.index(value))


class InputControl(Control):
    """What a step that only measures is fed. There is a choice only if a step before it changes the signal."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.earlier_title = ""
        """That of the last step before this one that changes the signal, if there is one."""
        self.box = Choice("")
        self.box.setAccessibleName(parameter.label)
        self.box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.box.addItems(["", _RECORDED_LEADS])
        self.box.currentIndexChanged.connect(lambda index: self._emit(parameter.choices[index]))
        self.caption = label()
        self.setLayout(stack(row(self.caption, STRETCH, self.reset), self.box, spacing=1))

    def _display(self, value: str) -> None:
        label_text = self.parameter.label
        self.caption.setText(label_text if self.earlier_title else f"{label_text}: {_RECORDED_LEADS}")
        self.box.setVisible(bool(self.earlier_title))
        self.box.setItemText(0, f"the output of {self.earlier_title}")
        self.box.setCurrentIndex(self.parameter.choices.index(value))


class LayerControl(Control):
    """One of the record's annotation sets, or none."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.layer_names: Sequence[str] = ()
        self.box = Choice("")
        self.box.setAccessibleName(parameter.label)
        self.box.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.box.activated.connect(lambda: self._emit(self.box.currentData()))
        self.setLayout(self._beside_label(self.box))

    def _display(self, value: str | None) -> None:
        # A set that only an earlier record had stays listed, beside the error that it causes here.
        names = list(dict.fromkeys([None, *self.layer_names, value]))
        listed = [self.box.itemData(index) for index in range(self.box.count())]
        if names != listed:
            self.box.clear()
            for name in names:
                self.box.addItem(name or value_text(self.parameter, None), name)
        self.box.setCurrentIndex(names.index(value))


class TextControl(Control):
    """Text, and lists of numbers or bands."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = QLineEdit(
            placeholderText=parameter.option.none_means or _PLACEHOLDER_OF_KIND.get(parameter.kind, "")
        )
        self.box.setAccessibleName(parameter.label)
        self.box.editingFinished.connect(self._report_typed_value)
        self.notice = Notice()
        self._shown_value: Any = None
        title = label(with_unit(parameter.label, parameter.unit))
        self.setLayout(stack(row(title, STRETCH, self.reset), self.box, self.notice, spacing=1))

    def _display(self, value: Any) -> None:
        if value != self._shown_value:
            self._shown_value = value
            self.box.setText(self.parameter.text(value))
            self.notice.clear()

    def _report_typed_value(self) -> None:
        try:
            value = self.parameter.accept(self.box.text(), self._fs)
        except WorkbenchError as error:
            # The message begins with the parameter's name, as it is typed in a command.
            self.notice.show_text(as_sentence(self.parameter.label + str(error).removeprefix(self.parameter.name)))
        else:
            self.notice.clear()
            self._emit(value)


def control_for(parameter: Parameter) -> Control:
    if parameter is INPUT_PARAMETER:
        return InputControl(parameter)
    control_of_kind = {
        "float": NumberControl,
        "int": NumberControl,
        "bool": SwitchControl,
        "choice": ChoiceControl,
        "annotations": LayerControl,
    }
    control_class = control_of_kind.get(parameter.kind, TextControl)
    return control_class(parameter)
