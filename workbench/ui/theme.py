"""Colours and icons."""

import json
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QWidget

_RESOURCES = Path(str(files("workbench_resources")))
THEME_NAMES = ("system", "light", "dark")


@dataclass(frozen=True)
class Theme:
    """The traces' colours stay apart under the common kinds of colour blindness."""

    window: str
    surface: str
    raised: str
    border: str
    text: str
    muted: str
    accent: str
    on_accent: str
    chosen: str
    error: str
    error_surface: str
    note: str
    note_surface: str
    paper: str
    minor_grid: str
    major_grid: str
    plain_grid: str
    lead: str
    input: str
    earlier: str
    output: str
    residual: str
    unusual: str
    traces: tuple[str, ...]

    def trace(self, number: int) -> str:
        return self.traces[number % len(self.traces)]


def load_theme(name: str) -> Theme:
    if name not in ("light", "dark"):
        name = "dark" if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
    colours = json.loads((_RESOURCES / "themes" / f"{name}.json").read_text(encoding="utf-8"))
    return Theme(**colours | {"traces": tuple(colours["traces"])})


def apply_theme(theme: Theme, window: QWidget) -> None:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.surface), QColor(theme.window))
    for roles, colour in [
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), theme.text),
        ((role.Base, role.ToolTipBase), theme.surface),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
        ((role.PlaceholderText,), theme.muted),
        ((role.AlternateBase,), theme.window),
    ]:
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded(theme.muted, 0.7))
    QGuiApplication.setPalette(palette)
    sheet = Template((_RESOURCES / "themes" / "style.qss").read_text(encoding="utf-8"))
    window.setStyleSheet(sheet.safe_substitute(asdict(theme), icons=(_RESOURCES / "icons").as_posix()))


def faded(colour: str, opacity: float) -> QColor:
    made = QColor(colour)
    made.setAlphaF(opacity)
    return made


@cache
def icon(name: str) -> QIcon:
    return QIcon(str(_RESOURCES / "icons" / f"{name}.svg"))
