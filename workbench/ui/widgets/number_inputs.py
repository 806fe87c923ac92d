"""A slider and a number box that agree on a parameter's range."""

import math

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QMouseEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QSlider, QStyle

from workbench.model.parameters import Parameter
from workbench.report.figures.axes import round_step

_LOG_POSITIONS = 300
# Round steps lie up to 2.5 times apart, so a linear slider with no declared step gets from 100 to 250 positions.
_MOST_UNDECLARED_POSITIONS = 250
_MOST_POSITIONS = 100_000
# Keeps the step above 0 where the range is a single value.
_NARROWEST_RANGE = 1e-300
# A number this close to a whole number of steps counts as that number.
_STEP_TOLERANCE = 1e-9
# On a logarithmic slider two digits are fine enough only if its ends are more than this ratio apart.
_WIDE_LOG_RATIO = 30
# Enough digits for any value that is typed, and too few to show the rounding of binary fractions.
_SIGNIFICANT_DIGITS = 12

_HANDLE_WIDTH_PX = 14

# Qt rounds a box's value to its decimals, and limits it to 99.99 unless it is told otherwise.
_BOX_DECIMALS = 20
_BOX_LIMIT = 1e15
# A box is wide enough for this number and its unit, up to so many characters. It grows for a longer value.
_WIDE_NUMBER = "0.00001"
_MOST_BOX_CHARACTERS = 14
_BOX_PADDING_PX = 18


class Travel:
    """A slider's travel: the round value of a parameter at each of its positions, from 0 to ``positions``."""

    def __init__(self, parameter: Parameter, low: float, high: float) -> None:
        assert parameter.range is not None
        self._low = low
        self._high = max(high, low)
        self._is_logarithmic = parameter.range.log
        self._is_integer = parameter.kind == "int"

        width = max(high - low, _NARROWEST_RANGE)
        declared_step = parameter.range.step
        default_step = 1 if self._is_integer else round_step(width / _MOST_UNDECLARED_POSITIONS)
        self.step = max(declared_step or default_step, round_step(width / _MOST_POSITIONS))
        # Positions lie on multiples of the step, unless a declared step counts from the low end.
        self._origin = low if declared_step else self.step * math.floor(low / self.step + _STEP_TOLERANCE)
        if self._is_logarithmic:
            self.positions = _LOG_POSITIONS
        else:
            self.positions = math.ceil((self._high - self._origin) / self.step - _STEP_TOLERANCE)

    def value(self, position: int) -> float:
        if position <= 0:
            value = self._low
        elif position >= self.positions:
            value = self._high
        elif self._is_logarithmic:
            exact = self._low * (self._high / self._low) ** (position / self.positions)
            is_wide = self._high > _WIDE_LOG_RATIO * self._low
            value = _rounded(exact, digits=2 if is_wide else 3)
        else:
            value = _rounded(self._origin + position * self.step, _SIGNIFICANT_DIGITS)
        value = min(max(value, self._low), self._high)
        if self._is_integer:
            return min(round(value), math.floor(self._high))
        return value

    def position(self, value: float) -> int:
        """Return the position that is nearest to ``value``."""
        if value >= self._high:
            return self.positions
        if value <= self._low:
            return 0
        if self._is_logarithmic:
            return round(self.positions * math.log(value / self._low) / math.log(self._high / self._low))
        return round((value - self._origin) / self.step)

    def stepped(self, value: float, steps: int) -> float:
        """Return the value so many ``steps`` away. Neighbouring positions that round to one value count as one."""
        direction = 1 if steps > 0 else -1
        position = self.position(value)
        for _ in range(abs(steps)):
            while 0 <= position + direction <= self.positions:
                has_moved_on = (self.value(position) - value) * direction > 0
                if has_moved_on:
                    break
                position += direction
            value = self.value(position)
        return value


def _rounded(value: float, digits: int) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{digits}g}")


class Slider(QSlider):
    """A slider that jumps to where it is clicked, and leaves the wheel to the panel unless it has the focus."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def _track_px(self) -> int:
        """How far the middle of the handle can move."""
        return self.width() - _HANDLE_WIDTH_PX

    def _along_track_px(self, event: QMouseEvent) -> int:
        return round(event.position().x()) - _HANDLE_WIDTH_PX // 2

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        handle_px = QStyle.sliderPositionFromValue(0, self.maximum(), self.value(), self._track_px)
        is_on_handle = abs(self._along_track_px(event) - handle_px) <= _HANDLE_WIDTH_PX // 2
        self.setSliderDown(True)
        if not is_on_handle:
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            pointer_px = self._along_track_px(event)
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), pointer_px, self._track_px))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class NumberBox(QDoubleSpinBox):
    """A box for a parameter's number, which shows no more digits than the value has.

    It takes 1e-6 or a decimal comma. What is out of range is clamped.
    """

    def __init__(self, parameter: Parameter) -> None:
        self._is_integer = parameter.kind == "int"
        self.travel: Travel | None = None
        """Where the box has a slider, the values that its arrow keys step through."""
        super().__init__(decimals=_BOX_DECIMALS)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setLocale(QLocale.c())
        self.setRange(-_BOX_LIMIT, _BOX_LIMIT)
        self.setSuffix(f" {parameter.unit}" if parameter.unit else "")
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        if parameter.bounds()[0] == 0:  # Qt shows this text for the box's minimum
            self.setSpecialValueText(parameter.option.none_means)
        self._fit_width()
        self.valueChanged.connect(self._fit_width)

    def _fit_width(self) -> None:
        usual_text = (_WIDE_NUMBER + self.suffix())[:_MOST_BOX_CHARACTERS]
        texts = (usual_text, self.specialValueText(), self.textFromValue(self.value()) + self.suffix())
        self.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, texts)) + _BOX_PADDING_PX)

    def textFromValue(self, value: float) -> str:
        return f"{value:.{_SIGNIFICANT_DIGITS}g}"

    def valueFromText(self, text: str) -> float:
        number = self._parsed(text)
        return self.value() if number is None else min(max(number, self.minimum()), self.maximum())

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        state = QValidator.State.Intermediate if self._parsed(text) is None else QValidator.State.Acceptable
        return state, text, position

    def stepBy(self, steps: int) -> None:
        if self.travel:
            self.setValue(self.travel.stepped(self.value(), steps))
        else:
            super().stepBy(steps)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def _parsed(self, text: str) -> float | None:
        """Return the number in ``text``, or None if it is not a finite one."""
        without_unit = text.strip().removesuffix(self.suffix().strip()).strip()
        if without_unit and without_unit.casefold() == self.specialValueText().casefold():
            return 0
        try:
            number = float(without_unit.replace(",", ".").replace("−", "-"))
        except ValueError:
            return None
        if not math.isfinite(number):
            return None
        return round(number) if self._is_integer else number
