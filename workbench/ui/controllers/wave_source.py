"""What waves are measured from, in the window and in a resting report, and the edits that Waves makes to it."""

from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from workbench.engine.beat_labels import recorded_ecg_leads
from workbench.engine.wave_measures import (
    correction,
    has_wave_marks,
    is_correction,
    layers_of_waves,
    needs_model,
    wave_marks_of,
    window_at,
    with_model_credit,
)
from workbench.model.annotations import Annotations, edit_marks, map_marks, marks_in_range, merge_marks
from workbench.model.annotations.edits import Layer, LayerChange
from workbench.model.annotations.waves import is_beat_layer
from workbench.model.record import common_range, has_samples
from workbench.ui.state import State
from workbench.ui.state.history import LayerDisplay
from workbench.ui.state.viewport import Span

AUTOMATIC = ""
"""In place of a layer's id."""
_ACCEPTED_NAME = "waves"
_CORRECTIONS_NAME = "by hand"  # short, to fit the trace's gutter


class WaveInputs(NamedTuple):
    """All that the measures of a window of the record depend on."""

    layers: tuple[Layer, ...]
    beats: Layer | None
    heart: str


class WaveSource(QObject):
    """It follows the layers in every arrangement, so that a report begins with what Waves shows or would show."""

    changed = Signal()
    """The wave marks or the beats, or the choice of either."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._state = state
        self._edits = state.edits
        self.reset()
        state.record.changed.connect(self.reset)
        state.edits.layers_changed.connect(self._follow_layers)

    def reset(self) -> None:
        """Begin with the user's newest wave marks, so that corrections are there when a record is opened again."""
        own = [layer for layer in self._edits.own.layers if has_wave_marks(layer)]
        self.layer_id = own[-1].id if own else AUTOMATIC
        self.layers: list[Layer] = []
        """That which is chosen, with those of the other leads if each has one. It is empty for the model's marks."""
        self.marks: Annotations | None = None
        self.beats: Layer | None = self._newest_own_beats()
        """With None, they are detected."""
        self.was_shown = False
        """Whether Waves has shown this record."""
        self._source_before: dict[str, str] = {}
        self._last_active = self._edits.active_layer
        self._known_ids = {layer.id for layer in self._edits.layers}
        self._read_layers()

    @property
    def inputs(self) -> WaveInputs:
        return WaveInputs(tuple(self.layers), self.beats, self._state.rhythm.heart)

    @property
    def leads(self) -> tuple[int, ...]:
        return recorded_ecg_leads(self._state.record.current, otherwise=self._state.pipeline.channel)

    @property
    def duration(self) -> float:
        """Of the leads that are measured. It is 0 if the record has no samples."""
        record = self._state.record.current
        return common_range(record, self.leads, None, None)[1] if has_samples(record) else 0.0

    @property
    def span(self) -> Span:
        """The window of the median beat at the middle of the trace."""
        return window_at(sum(self._state.viewport.view) / 2, self.duration)

    # Choosing

    def choices(self, layer_prefix: str = "") -> dict[str, str]:
        """Each source's title, by its id. The prefix goes before a title that is only a layer's name."""
        titles = {AUTOMATIC: "Automatic"}
        names = [channel.name for channel in self._state.record.current.channels]
        with_waves = [layer for layer in self._edits.layers if has_wave_marks(layer)]
        of_leads = [layer.id for layer in with_waves if layer.lead_among(names) is not None]
        if len(of_leads) > 1:
            titles[self.layer_id if self.layer_id in of_leads else of_leads[-1]] = "A layer for each lead"
            with_waves = [layer for layer in with_waves if layer.id not in of_leads]
        for layer in with_waves:
            is_corrections = needs_model(layer.marks)
            titles[layer.id] = f"Automatic, corrected ({layer.name})" if is_corrections else layer_prefix + layer.name
        return titles

    def choose(self, layer_id: str) -> None:
        self.layer_id = layer_id
        if layer_id != AUTOMATIC:
            self._edits.activate_layer(layer_id)
        self._follow_layers()

    def beat_choices(self) -> dict[str, str]:
        """The title of each source of beats, by its id."""
        return {AUTOMATIC: "Detected"} | {layer.id: layer.name for layer in self._edits.layers if is_beat_layer(layer)}

    def choose_beats(self, layer_id: str) -> None:
        self.beats = next((layer for layer in self._edits.layers if layer.id == layer_id), None)
        self.changed.emit()

    def _follow_layers(self) -> None:
        before = self.inputs
        self._follow_beats()
        self._follow_waves()
        self._last_active = self._edits.active_layer
        self._read_layers()
        if self.inputs != before:
            self.changed.emit()

    def _follow_beats(self) -> None:
        """Go on to the beats that the user has last made or edited. A file's have to be asked for."""
        active = self._edits.active_layer
        last = self._last_active
        is_edited = active and last and active.id == last.id and active.marks is not last.marks
        if active and active.own and (is_edited or active.id not in self._known_ids) and is_beat_layer(active):
            self.beats = active
        elif chosen := self.beats:
            present = (layer for layer in self._edits.layers if layer.id == chosen.id and is_beat_layer(layer))
            self.beats = next(present, None) or self._newest_own_beats()

    def _newest_own_beats(self) -> Layer | None:
        return next(filter(is_beat_layer, reversed(self._edits.own.layers)), None)

    def _follow_waves(self) -> None:
        """Go on to a layer that an edit has made, and back again when that is undone."""
        usable = {layer.id for layer in self._edits.layers if has_wave_marks(layer)}
        active = self._edits.active_layer
        is_new = active is not None and active.id in usable - self._known_ids
        self._known_ids = {layer.id for layer in self._edits.layers}
        if self.layer_id != AUTOMATIC and self.layer_id not in usable and not is_new:
            before = self._source_before.get(self.layer_id, AUTOMATIC)
            self.layer_id = before if before in usable else AUTOMATIC
        elif active and active is not self._last_active and active.own and active.id in usable - {self.layer_id}:
            self._source_before[active.id] = self.layer_id
            self.layer_id = active.id

    def _read_layers(self) -> None:
        chosen = next((layer for layer in self._edits.layers if layer.id == self.layer_id), None)
        layers = self._layers_with(chosen) if chosen else []
        if layers == self.layers:
            return
        self.layers = layers
        self.marks = wave_marks_of(chosen, self._edits.layers, self._state.record.current) if chosen else None

    def _layers_with(self, layer: Layer) -> list[Layer]:
        return layers_of_waves(layer, self._edits.layers, self._state.record.current)

    @property
    def uses_model(self) -> bool:
        return needs_model(self.marks)

    @property
    def title(self) -> str:
        if self.uses_model:
            return "automatic"
        return f"layer {self.layers[0].name}" if len(self.layers) == 1 else f"layers of {len(self.layers)} leads"

    # Editing

    def marks_if_corrected(self, boundary: str, time: float, span: Span) -> Annotations:
        """The marks as ``correct`` would leave them."""
        marks = self.marks or Annotations(fs=self._fs)
        return edit_marks(marks, *_replacement(marks, boundary, time, span))

    def correct(self, boundary: str, time: float, span: Span) -> None:
        """Put a boundary of this window's median beat at a time in one of its beats."""
        text = f"move {boundary}"
        if not self.layers:
            self._edits.add_layer(text, _CORRECTIONS_NAME, self.marks_if_corrected(boundary, time, span))
        else:
            layer = self._activate_corrected_layer()
            self._edits.edit_marks(text, *_replacement(layer.marks, boundary, time, span))
            self._edits.choose(None)

    def remove_corrections(self, span: Span) -> None:
        layer = self._activate_corrected_layer()
        self._edits.edit_marks("remove corrections", _corrections(layer.marks, span), ())

    def accept(self, events: Annotations) -> None:
        """Make a layer of the model's marks, with the corrections so far."""
        corrections = [self.marks[map_marks(self.marks, is_correction)]] if self.marks else []
        marks = with_model_credit(merge_marks([events, *corrections], events.fs or self._fs))
        accepted = self._edits.make_layer(_ACCEPTED_NAME, marks)
        # A layer of nothing but corrections has served its purpose.
        spent = [layer for layer in self.layers if layer.own and map_marks(layer.marks, is_correction).all()]
        changes = [*(LayerChange(layer, added=False) for layer in spent), LayerChange(accepted, added=True)]
        shown = tuple(layer.id for layer in self._edits.shown_layers)
        self._edits.apply("accept waves", changes, LayerDisplay(shown, accepted.id))

    def _activate_corrected_layer(self) -> Layer:
        """Of a layer for each lead, one holds all the corrections."""
        corrected = (layer for layer in self.layers if map_marks(layer.marks, is_correction).any())
        layer = next(corrected, next(layer for layer in self.layers if layer.id == self.layer_id))
        self._edits.activate_layer(layer.id)
        return layer

    @property
    def _fs(self) -> float:
        """A correction must be able to lie on any lead's samples."""
        return max(channel.fs for channel in self._state.record.current.channels)


def _corrections(marks: Annotations, span: Span) -> Annotations:
    assert marks.fs
    within = marks_in_range(marks, span[0] * marks.fs, span[1] * marks.fs)
    return within[map_marks(within, is_correction)]


def _replacement(marks: Annotations, boundary: str, time: float, span: Span) -> tuple[Annotations, Annotations]:
    """The marks to remove and to add."""
    assert marks.fs
    new = correction(boundary, round(time * marks.fs))
    earlier = _corrections(marks, span)
    return earlier[map_marks(earlier, lambda mark: mark.note == new.note)], Annotations([new], fs=marks.fs)
