"""The numbers beside the median beat: its measures, and each lead's ST level."""

import math

import numpy as np
from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from workbench.dsp.metrics import describe_metric
from workbench.engine.chunks import Summary
from workbench.report.resting.caveats import missing_axes_text
from workbench.report.wording import NO_VALUE
from workbench.ui.waves.measuring import MEASURES, ST_COLUMNS
from workbench.ui.widgets.basic import STRETCH, label, row, stack
from workbench.ui.widgets.table_view import TableView

_ST_DECIMALS = 3
_ST_TABLE_CHARACTERS = 29
_VALUE_CHARACTERS = 5
# A QTc is missing only with its QT or the heart rate.
_REASON_FOR_DASH = {
    "heart_rate": "No heart rate or QTc: they need an interval between two beats.",
    "pr_ms": "No PR: it needs P waves at a steady distance from the QRS.",
    "qrs_ms": "No QRS: its onset or offset was not found.",
    "qt_ms": "No QT or QTc: the QRS onset or the T offset was not found.",
}


class MeasuresPanel(QWidget):
    lead_chosen = Signal(int)
    """The place of a lead among those that were measured."""

    def __init__(self) -> None:
        super().__init__()
        digit_px = self.fontMetrics().horizontalAdvance("0")
        self.values = {name: label() for name in MEASURES}
        grid = QGridLayout()
        grid.setHorizontalSpacing(digit_px)
        for line, (name, value) in enumerate(self.values.items()):
            metric = describe_metric(name)
            title = label(metric.label, "muted")
            title.setToolTip(metric.definition)
            font = value.font()
            font.setBold(True)
            value.setFont(font)
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            value.setMinimumWidth(_VALUE_CHARACTERS * digit_px)
            for column, widget in enumerate((title, value, label(metric.unit, "muted"))):
                grid.addWidget(widget, line, column)
        self.st_levels = TableView(compact=True)
        self.st_levels.setToolTip("From the level just before the QRS. A click makes that lead the current one.")
        self.st_levels.setFixedWidth(_ST_TABLE_CHARACTERS * digit_px)
        self.st_levels.clicked.connect(self._report_lead)
        self.setLayout(row(stack(grid, STRETCH, margin=6), self.st_levels))

    def show_measures(self, summary: Summary | None) -> None:
        for name, value_label in self.values.items():
            value = summary.metrics.get(name, math.nan) if summary else math.nan
            value_label.setText(_number_text(value, 0))
        levels = summary.tables.get("st_levels") if summary else None
        if not (summary and levels):
            self.st_levels.set_table({}, {})
            return
        columns = {
            "lead": levels["lead"],
            **{name: np.array([_number_text(level, _ST_DECIMALS) for level in levels[name]]) for name in ST_COLUMNS},
        }
        if ST_COLUMNS[0] not in summary.units:
            columns["unit"] = levels["unit"]
        self.st_levels.set_table(columns, summary.units)

    def _report_lead(self, index: QModelIndex) -> None:
        self.lead_chosen.emit(index.row())


def missing_measures_text(summary: Summary) -> str:
    """Say why each dash stands where it does. It is empty with no median beat, which the page says for itself."""
    if not summary.metrics.get("median_beats"):
        return ""
    missing = [name for name in _REASON_FOR_DASH if not math.isfinite(summary.metrics.get(name, math.nan))]
    return " ".join([*(_REASON_FOR_DASH[name] for name in missing), missing_axes_text(summary)]).strip()


def _number_text(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else NO_VALUE
