"""A document apart from its format: blocks of text, tables and drawings. Text is never markup.

Lengths are in mm, rightwards and downwards, and type sizes in points.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from workbench.report.subject import Paper

WIDTH = 185.0
"""Of the text on either paper: a calibration pulse and 7 s of ECG."""
POINT = 25.4 / 72

INK, MUTED, RULE, FAINT, WHITE = "#1c232c", "#5d6877", "#c3c8cf", "#e8ebef", "#ffffff"
INPUT, OUTPUT, RESIDUAL, UNUSUAL, ACCENT = "#6f7885", "#0062c4", "#d55e00", "#b5306e", "#0b4f8a"
TRACES = ("#008a65", "#a35cb0", "#b07c00", "#2a9bb8", "#7a6652")
SANS = ("Helvetica Neue", "Arial", "Liberation Sans", "Nimbus Sans", "DejaVu Sans")
MONO = ("Menlo", "Consolas", "DejaVu Sans Mono")


@dataclass(frozen=True, eq=False)
class Line:
    """Points joined in turn. NaN lifts the pen."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 0.22


@dataclass(frozen=True, eq=False)
class Dots:
    x: ArrayLike
    y: ArrayLike
    colour: str
    diameter: float = 1.2


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Font:
    size: float = 7.5
    colour: str = INK
    bold: bool = False
    mono: bool = False


SMALL = Font(7, MUTED)


@dataclass(frozen=True)
class Text:
    """One line, with ``y`` as its baseline. A ``turned`` one reads upwards."""

    x: float
    y: float
    text: str
    font: Font = SMALL
    anchor: Literal["start", "middle", "end"] = "start"
    turned: bool = False
    right_to_left: bool = False


Shape = Line | Dots | Box | Text


@dataclass(frozen=True, eq=False)
class Drawing:
    """As wide as the text.

    One that is ``joined`` follows the drawing before it with no space between. No page ends after a ``sticky`` one.
    """

    description: str
    height: float
    shapes: Sequence[Shape]
    joined: bool = False
    sticky: bool = False


Role = Literal["title", "subtitle", "heading", "subheading", "body", "key", "note", "command"]
"""A key explains what follows it, and a note what is above it."""
FONTS: dict[Role, Font] = {
    "title": Font(19, INK, bold=True),
    "subtitle": Font(10, MUTED),
    "heading": Font(12, ACCENT, bold=True),
    "subheading": Font(9, INK, bold=True),
    "body": Font(9),
    "key": Font(7.5, MUTED),
    "note": Font(7.5, MUTED),
    "command": Font(7.5, mono=True),
}


@dataclass(frozen=True)
class Paragraph:
    text: str
    role: Role = "body"


@dataclass(frozen=True, eq=False)
class Table:
    """``columns`` has a letter for each: l for text, r for numbers, k for a label, n for a note, c for code.

    ``links`` are relative file names for first cells, by row number.
    """

    columns: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    links: Mapping[int, str] = field(default_factory=dict)


Block = Paragraph | Table | Drawing


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    footer: str
    blocks: Sequence[Block]
    paper: Paper = "A4"


def printable(text: str) -> str:
    """Without control characters, or the stray bytes of a file name, which neither format can hold."""
    text = re.sub(r"\r\n?|[\u2028\u2029\x85]", "\n", text).replace("\t", " ")
    return re.sub(r"[\ud800-\udfff\ufffe\uffff]", "\ufffd", re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "", text))


def reads_leftwards(text: str) -> bool:
    """By its first letter."""
    return next((kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL")), "L") != "L"


def rough_width(text: str, font: Font = SMALL) -> float:
    """Enough for the text in any likely typeface, since a browser chooses its own."""
    return sum(map(_ems, text)) * font.size * POINT * (1.08 if font.bold else 1)


def _ems(letter: str) -> float:
    if unicodedata.category(letter) in ("Mn", "Cf"):
        return 0.0
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%…→":
        return 1.0
    return 0.33 if letter in " .,:;·'|!()[]/ijlftrI" else 0.72 if letter.isupper() else 0.61


def fitted(text: str, room: float, font: Font = SMALL) -> str:
    """On one line, and cut short to ``room`` mm."""
    text = " ".join(printable(text).split())[:400]
    if rough_width(text, font) <= room:
        return text
    used = rough_width("…", font)
    for number, letter in enumerate(text):
        used += rough_width(letter, font)
        if used > room:
            return text[:number].rstrip() + "…" if number else ""
    return text
