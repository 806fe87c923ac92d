"""Annotations as rows of labels above the lanes, and a result's events as dots on its trace."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter

from workbench.model.annotations import Annotations, field_values, map_marks
from workbench.model.annotations.edits import Layer
from workbench.model.annotations.symbols import BEAT_SYMBOLS, KEPT_SAMPLE
from workbench.model.arrays import Floats
from workbench.model.signal import Signal
from workbench.ui.theme import Theme
from workbench.ui.timeview.drawing.paper import AXIS_LABEL_GAP_PX, GUTTER_TEXT_LEFT_PX
from workbench.ui.timeview.drawing.scales import TimeScale, ValueScale
from workbench.ui.timeview.drawing.strokes import draw_dots, draw_lines
from workbench.ui.timeview.drawing.thinning import marks_in_view, thin_layer, thin_marks

# A wave's onset and end take no label.
_WAVE_BOUNDARY_SYMBOLS = ("(", ")")
# Of a rhythm change and of a comment, the note says everything.
_NOTE_ONLY_SYMBOLS = '+"'
_LONGEST_NOTE_CHARACTERS = 24
_KEPT_LABELS = 256
_PROPOSAL_SUFFIX = "?"

# The peak of one T wave can lie this far apart in two leads.
_SAME_WAVE_SECONDS = 0.2

_LABEL_SPACING_PX = 3
_FARTHEST_ASIDE_PX = 24
# Marks that lie closer than this, on average, are too many to label even without the wave boundaries.
_HOPELESS_SPACING_PX = 3
_TICK_PX = 3
_UNUSUAL_TICK_PX = 4

# Events are drawn smaller where they lie closer, on average, than their roomy spacing.
_EVENT_BIN_PX = 0.5
_KEPT_SAMPLE_ROOMY_SPACING_PX = 4
_KEPT_SAMPLE_DOT_PX = 3.5
_CROWDED_KEPT_SAMPLE_DOT_PX = 2
_RING_ROOMY_SPACING_PX = 10
_RING_PX = 8
_RING_HOLE_PX = 4.5
_CROWDED_EVENT_DOT_PX = 3
# In a lane this low, full rings would hide the waves.
_LOW_LANE_PX = 36
_LOW_LANE_RING_SCALE = 0.7


@dataclass
class SpareLines:
    """The room under the layers' rows, over the first lane, for notes that find none in their row."""

    top: float
    """Of the next free line."""
    legend_right: float = 0
    """The first line is taken up to here."""

    def take(self, left: float, height: float) -> float:
        """Give the top of a line that is free from ``left`` on."""
        if left < self.legend_right:
            self.top += height
        self.legend_right = 0
        self.top += height
        return self.top - height


def marks_x(marks: Annotations, fs: float, scale: TimeScale) -> Floats:
    return scale.x(marks.samples / fs)


def draw_layer(
    painter: QPainter,
    layer: Layer,
    scale: TimeScale,
    top: float,
    bottom: float,
    active: bool,
    theme: Theme,
    spare_lines: SpareLines | None = None,
) -> None:
    """Draw a layer's row: its name in the gutter, and its marks as labels over ticks.

    Layers that are drawn together share ``spare_lines``.
    """
    metrics = painter.fontMetrics()
    baseline = top + metrics.ascent()
    short_name = layer.name.replace(" edited", "*")
    name = metrics.elidedText(short_name, Qt.TextElideMode.ElideMiddle, scale.left - AXIS_LABEL_GAP_PX)
    painter.setPen(QColor(theme.accent if active else theme.muted))
    painter.drawText(QPointF(GUTTER_TEXT_LEFT_PX, baseline), name)

    unusual, every_kind = thin_layer(layer, scale)
    labels = _LabelRow(painter, scale, layer, baseline)
    # Unusual marks go first, so they keep their labels where there is no room for all.
    is_worded = _is_worded(unusual)
    labels.write(unusual[~is_worded], theme.unusual)
    labels.write(every_kind[~_is_worded(every_kind)], theme.muted)
    spare_lines = spare_lines or SpareLines(bottom)
    left_over = labels.write_words(unusual[is_worded], theme.unusual, spare_lines.legend_right)
    if left_over:
        # Under another layer's labels, a note has to say whose it is.
        suffix = f" [{name}]" if spare_lines.top > bottom else ""
        labels.write_on_spare_line(left_over, suffix, spare_lines)

    for marks, colour, length in ((every_kind, theme.earlier, _TICK_PX), (unusual, theme.unusual, _UNUSUAL_TICK_PX)):
        x = marks_x(marks, layer.fs, scale)
        draw_lines(painter, x, bottom - length, x, bottom - 1, colour)


def _is_worded(marks: Annotations) -> NDArray[np.bool_]:
    """Rhythm changes, comments and the like, whose long labels must not cost a beat its own."""
    return map_marks(marks, lambda mark: bool(mark.note) and mark.symbol not in BEAT_SYMBOLS)


def once_for_all_leads(marks: Annotations, fs: float) -> Annotations:
    """Of the like marks that several leads have for one wave or beat, the first. A lead's second begins the next."""
    channels = field_values(marks, "channel").tolist()
    if len(set(channels)) < 2:
        return marks
    is_first = np.zeros(len(marks), bool)
    latest: dict[tuple[str, str], tuple[int, set[int | None]]] = {}
    kinds = zip(field_values(marks, "symbol"), field_values(marks, "note"), strict=True)
    for index, (sample, channel, kind) in enumerate(zip(marks.samples.tolist(), channels, kinds, strict=True)):
        if kind not in latest or channel in latest[kind][1] or sample - latest[kind][0] > _SAME_WAVE_SECONDS * fs:
            is_first[index] = True
            latest[kind] = sample, set()
        latest[kind][1].add(channel)
    return marks[is_first]


class _LabelRow:
    """A line of labels, in which each is written only if its pixels are still free."""

    def __init__(self, painter: QPainter, scale: TimeScale, layer: Layer, baseline: float) -> None:
        self._painter = painter
        metrics = painter.fontMetrics()
        self._metrics = metrics
        # Given Qt's own method, cache would ask for its docstring, which takes PySide 50 ms to make.
        self._width_px = cache(lambda text: metrics.horizontalAdvance(text))
        self._scale = scale
        self._fs = layer.fs
        self._review = layer.review
        self._baseline = baseline
        letter_px = self._metrics.horizontalAdvance("N")
        self._most_labels = scale.width / (letter_px + _LABEL_SPACING_PX)
        self._is_taken = bytearray(scale.right + 1)
        self._take(0, scale.left - letter_px)  # for the layer's name

    def write(self, marks: Annotations, colour: str) -> None:
        """Label the marks, unless there are more than the row can hold."""
        if not marks:
            return
        marks = once_for_all_leads(marks, self._fs)
        if self._most_labels < len(marks) < self._scale.width / _HOPELESS_SPACING_PX:
            marks = marks[map_marks(marks, lambda mark: mark.symbol not in _WAVE_BOUNDARY_SYMBOLS)]
        if len(marks) > self._most_labels:
            return
        self._painter.setPen(QColor(colour))
        positions = marks_x(marks, self._fs, self._scale).tolist()
        symbols = field_values(marks, "symbol")
        if self._review:
            symbols = np.where(self._review.is_proposal(marks), symbols + _PROPOSAL_SUFFIX, symbols)
        notes = field_values(marks, "note")
        last_column = self._scale.right
        for x, symbol, note in zip(positions, symbols, notes, strict=True):
            column = min(max(int(x), 0), last_column)
            if not self._is_taken[column] and symbol not in _WAVE_BOUNDARY_SYMBOLS:
                self._write_if_free(_label_text(symbol, note), x)

    def write_words(self, marks: Annotations, colour: str, legend_right: float) -> list[tuple[str, float]]:
        """Put each label in the row if it is free there. Give the text and the x of the others.

        Over the legend, where the line below is taken too, a label may step aside for a beat's.
        """
        if not marks or len(marks) > self._most_labels:
            return []
        self._painter.setPen(QColor(colour))
        positions = marks_x(marks, self._fs, self._scale).tolist()
        texts = list(map(_label_text, field_values(marks, "symbol"), field_values(marks, "note")))
        left_over = [(text, x) for text, x in zip(texts, positions, strict=True) if not self._write_if_free(text, x)]
        return [(text, x) for text, x in left_over if not (x < legend_right and self._write_aside(text, x))]

    def _write_aside(self, text: str, x: float) -> bool:
        """Write the label in the first gap that holds it, if that starts a little to the right of ``x``."""
        room_px = self._width_px(text) + 2 * _LABEL_SPACING_PX
        column = max(int(x), 0)
        gap = self._is_taken.find(bytes(room_px), column, column + _FARTHEST_ASIDE_PX + room_px)
        return gap >= 0 and self._write_if_free(text, gap + _LABEL_SPACING_PX + self._width_px(text[:1]) / 2)

    def write_on_spare_line(self, labels: list[tuple[str, float]], suffix: str, spare_lines: SpareLines) -> None:
        """Leave the row for a spare line, and write there the labels that ``write_words`` left over."""
        leftmost = self._scale.left + self._width_px("N")  # clear of the axis's numbers
        first_x = max(labels[0][1], leftmost)
        top = spare_lines.take(first_x - self._width_px("N"), self._metrics.height())
        self._baseline = top + self._metrics.ascent()
        self._is_taken[self._scale.left :] = bytes(len(self._is_taken[self._scale.left :]))
        for text, x in labels:
            self._write_if_free(text + suffix, max(x, leftmost))

    def _write_if_free(self, text: str, x: float) -> bool:
        """The first letter is centred on ``x``."""
        left = x - self._width_px(text[:1]) / 2
        first = max(int(left), 0)
        stop = max(int(left) + self._width_px(text) + 1, 0)
        if self._is_taken.find(True, first, stop) >= 0:
            return False
        self._take(first, stop)
        self._painter.drawText(QPointF(left, self._baseline), text)
        return True

    def _take(self, first: int, stop: int) -> None:
        self._is_taken[first:stop] = b"\1" * len(self._is_taken[first:stop])


@lru_cache(maxsize=_KEPT_LABELS)
def _label_text(symbol: str, note: str) -> str:
    note = " ".join(note.split())
    if len(note) > _LONGEST_NOTE_CHARACTERS:
        note = note[: _LONGEST_NOTE_CHARACTERS - 1] + "…"
    if note and symbol in _NOTE_ONLY_SYMBOLS:
        return note
    return f"{symbol} {note}".rstrip()


def draw_events(
    painter: QPainter, events: Annotations, output: Signal, scale: TimeScale, value_scale: ValueScale, theme: Theme
) -> None:
    """Draw a result's events on its output: the samples that a codec kept as small dots, other points as rings."""
    fs = events.fs or output.fs
    events = marks_in_view(events, fs, scale)
    is_kept_sample = field_values(events, "symbol") == KEPT_SAMPLE

    def points_on_output(marks: Annotations) -> tuple[Floats, Floats]:
        shown = thin_marks(marks, fs, scale, _EVENT_BIN_PX)
        nearest_samples = np.rint((shown.samples / fs - output.start) * output.fs).astype(np.int64)
        values = output.samples.take(nearest_samples, mode="clip")
        return marks_x(shown, fs, scale), value_scale.y(values)

    x, y = points_on_output(events[is_kept_sample])
    is_roomy = len(x) < scale.width / _KEPT_SAMPLE_ROOMY_SPACING_PX
    draw_dots(painter, x, y, theme.text, _KEPT_SAMPLE_DOT_PX if is_roomy else _CROWDED_KEPT_SAMPLE_DOT_PX)

    x, y = points_on_output(events[~is_kept_sample & (field_values(events, "duration") == 0)])
    if len(x) < scale.width / _RING_ROOMY_SPACING_PX:
        size = _LOW_LANE_RING_SCALE if value_scale.height < _LOW_LANE_PX else 1.0
        draw_dots(painter, x, y, theme.output, size * _RING_PX)
        draw_dots(painter, x, y, theme.paper, size * _RING_HOLE_PX)
    else:
        draw_dots(painter, x, y, theme.output, _CROWDED_EVENT_DOT_PX)
