"""Rhythm notes that find no room in their layer's row."""

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from workbench import Annotation, Annotations, Signal
from workbench.formats.common.memory_record import MemoryRecord
from workbench.ui.state.opened_record import prepare_record

FS = 360


def written_boxes(pane):
    """Each text in the pane, with the box that its ink takes."""
    boxes = []

    class Recorder(QPainter):
        def drawText(self, point, text):
            boxes.append((text, QRectF(self.fontMetrics().tightBoundingRect(text)).translated(point)))

    image = QImage(pane.size(), QImage.Format.Format_RGB32)
    with Recorder(image) as painter:
        pane.print_on(painter)
    return boxes


def show_two_layers(ui, seconds, rr_seconds):
    """Each has a rhythm change on its first beat."""

    def marks(rhythm):
        beats = [Annotation(round(FS * (seconds + rr_seconds * beat)), "N") for beat in range(8)]
        return Annotations([Annotation(round(FS * seconds), "+", rhythm), *beats], fs=FS)

    lead = Signal(np.sin(np.arange(10 * FS) / 50), FS, name="a lead with a long name")
    ui.state.show_record(prepare_record(MemoryRecord("made", [lead], annotations={"atr": marks("(AFIB")})))
    ui.state.edits.add_layer("accept", "mine", marks("(AFL"))
    ui.settle()


def uncovered_notes(pane):
    boxes = written_boxes(pane)
    notes = {text: box for text, box in boxes if text.startswith("(AF")}
    return {note: box for note, box in notes.items() if sum(box.intersects(other) for _, other in boxes) == 1}


@pytest.mark.parametrize("seconds", [0.1, 4], ids=["by the legend", "further on"])
def test_crowded_notes_go_under_all_rows_at_their_time_and_name_their_layer(bare, seconds):
    show_two_layers(bare, seconds, rr_seconds=0.2)
    notes = uncovered_notes(bare.pane)
    assert list(notes) == ["(AFIB [atr]", "(AFL [mine]"]
    for box in notes.values():
        assert box.top() >= bare.pane.lanes_top()
        assert box.left() == pytest.approx(bare.at(seconds).x(), abs=6)


def test_a_note_over_the_legend_steps_aside_in_its_own_row(bare):
    show_two_layers(bare, 0.1, rr_seconds=1)
    rows = {note: bare.pane.layer_at(box.center().y()).name for note, box in uncovered_notes(bare.pane).items()}
    assert rows == {"(AFIB": "atr", "(AFL": "mine"}
