"""What is run on what: the steps, the pinned steps, the plugins behind them, and the leads that they work on."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from workbench.engine.analysis import Analysis
from workbench.engine.channel_text import ChannelChoice
from workbench.engine.plugins.declaration import Algorithm
from workbench.engine.plugins.registry import Registry
from workbench.model.annotations.edits import Layer
from workbench.model.errors import WorkbenchError
from workbench.model.parameters import Parameter
from workbench.model.record import Channel, names_in_run
from workbench.model.steps import Pipeline, Step
from workbench.storage.examples import with_examples_marked
from workbench.storage.sessions import LeadScope
from workbench.ui.state.edits import EditsModel
from workbench.ui.state.opened_record import OpenedRecord
from workbench.ui.state.record import RecordModel
from workbench.ui.state.status import StatusLine

# One for each of the theme's trace colours.
MOST_PINS = 5


@dataclass(frozen=True, eq=False)
class Pin:
    """Steps that are kept for comparison. ``number`` gives the pin its letter and its colour."""

    number: int
    name: str
    steps: Pipeline

    @property
    def letter(self) -> str:
        return chr(ord("A") + self.number)


@dataclass(frozen=True)
class RunInputs:
    """All that a result depends on, besides its range of time. The result is right while these stay equal."""

    record: OpenedRecord
    leads: tuple[int, ...]
    """Those that the steps work on. Which of several is the current one makes no difference to a result."""
    reference: int | None
    steps: Mapping[int, Step]
    """The enabled steps, by their place in the pipeline."""
    plugins: Mapping[str, Algorithm | Registry | None]
    """The code behind each step. A missing plugin has the registry in its place, which knows why it is missing."""
    layers: tuple[Layer, ...]
    """Those of the user's own layers that the steps read. A file's layers never change."""

    def has_same_leads(self, other: "RunInputs") -> bool:
        return self.record is other.record and self.leads == other.leads

    def describe_change(self, now: "RunInputs") -> str:
        """Say why a result of these inputs is out of date, in words that can follow "because"."""
        if self.record is not now.record:
            return "another record was opened"
        if self.leads != now.leads:
            return "the lead changed" if len(self.leads) == len(now.leads) == 1 else "the choice of leads changed"
        if self.reference != now.reference:
            return "the reference changed"
        if self.plugins != now.plugins and self.plugins.keys() == now.plugins.keys():
            return "the plugins were reloaded"
        if self.steps != now.steps:
            return "the steps changed"
        return "a layer that the steps use changed"


class PipelineModel(QObject):
    inputs_changed = Signal(bool)
    """The one signal for whatever holds or computes a result. It carries whether a control is being dragged.

    It is sent for every change that can put a result out of date. A run keeps the ``inputs()`` that it started from,
    and is out of date when they differ from the present ones. So a result that is still right is kept.
    """
    steps_changed = Signal(bool)
    """It carries whether a control is being dragged."""
    pins_changed = Signal()
    channel_changed = Signal()
    processed_changed = Signal()
    """``scope`` or ``processed`` has changed."""
    reference_changed = Signal()
    plugins_changed = Signal()

    def __init__(self, record: RecordModel, edits: EditsModel, status: StatusLine, parent: QObject) -> None:
        super().__init__(parent)
        self._record = record
        self._edits = edits
        self._status = status
        self.steps: Pipeline = ()
        self.pins: tuple[Pin, ...] = ()
        self.channel = 0
        """The index of the current lead, which is looked at in detail. It is always among those shown."""
        self.scope: LeadScope = "one"
        self.processed: dict[int, str] = {}
        """The leads that the steps work on, each with its name in their results.

        It is empty only if the scope is all ECG leads and the record has none.
        """
        self.reference: int | None = None
        """The index of the lead that the output is compared with. None means the steps' own input."""
        self.registry: Registry | None = None
        """None until the first plugins have been found."""
        self._user_has_changed_steps = False
        record.shown_leads_changed.connect(self._follow_shown_leads)
        edits.steps_restored.connect(partial(self.set_steps, undoable=False))
        edits.own_layers_edited.connect(lambda: self.inputs_changed.emit(False))

    @property
    def lead(self) -> Channel:
        """The current lead."""
        return self._record.current.channels[self.channel]

    @property
    def lowest_fs(self) -> float:
        """The lowest sampling rate of the processed leads, which bounds the steps' frequencies."""
        channels = self._record.current.channels
        return min((channels[lead].fs for lead in self.processed), default=self.lead.fs)

    @property
    def metrics_unit(self) -> str:
        """The unit of the overall errors: the reference's, or else the first processed lead's."""
        lead = next(iter(self.processed), self.channel) if self.reference is None else self.reference
        return self._record.current.channels[lead].unit

    @property
    def has_several_leads(self) -> bool:
        return len(self.processed) > 1

    @property
    def has_every_ecg_lead(self) -> bool:
        return self.processed.keys() >= set(self._record.ecg_leads)

    def leads_in(self, scope: LeadScope) -> tuple[int, ...]:
        """Return the leads that the steps would work on with this scope, in the record's order."""
        if scope == "all":
            return self._record.ecg_leads
        return tuple(sorted(self._record.shown_leads)) if scope == "ticked" else (self.channel,)

    def channels_for(self, scope: LeadScope) -> ChannelChoice | None:
        """Return a scope as the ``channels`` of an ``Analysis``."""
        if scope == "one":
            return None
        return "all" if scope == "all" else self.leads_in(scope)

    @property
    def has_enabled_steps(self) -> bool:
        return any(step.enabled for step in self.steps)

    @property
    def algorithms(self) -> Mapping[str, Algorithm]:
        """The algorithms that have been found so far, by id."""
        return self.registry.algorithms if self.registry else {}

    # What a run is given

    def analysis(self, span: tuple[float, float] | None = None, steps: Pipeline | None = None) -> Analysis:
        """Describe a run for a worker. By default it covers the whole record, with the present steps."""
        start, stop = span or (None, None)
        return Analysis(
            record=self._record.current,
            channel=self.channel,
            steps=self.steps if steps is None else steps,
            start=start,
            stop=stop,
            reference=self.reference,
            layers={layer.name: layer.marks for layer in self._edits.own.layers},
            find=(self.registry or Registry()).find,
            channels=self.channels_for(self.scope),
        )

    def inputs(self, steps: Pipeline | None = None) -> RunInputs:
        """Return what a run of ``steps``, or else of the present steps, would depend on if it started now."""
        steps = self.steps if steps is None else steps
        enabled = {position: step for position, step in enumerate(steps) if step.enabled}
        layer_names = {name for step in enabled.values() for name in self._layers_read_by(step)}
        return RunInputs(
            record=self._record.opened,
            leads=tuple(self.processed),
            reference=self.reference,
            steps=enabled,
            plugins={step.plugin: self.algorithms.get(step.plugin, self.registry) for step in enabled.values()},
            layers=tuple(layer for layer in self._edits.own.layers if layer.name in layer_names),
        )

    def _layers_read_by(self, step: Step) -> list[str]:
        algorithm = self.algorithms.get(step.plugin)
        if algorithm is None:
            return []
        layer_parameters = [each for each in algorithm.parameters.values() if each.kind == "annotations"]
        if not any(step.parameters.get(each.name, each.default) for each in layer_parameters):
            return []
        try:
            values = algorithm.bind(step.parameters)
        except WorkbenchError:
            return []  # the run fails before it reads any
        return [values[each.name] for each in layer_parameters if each.applies(values) and values[each.name]]

    # The leads and the reference

    def set_scope(self, scope: LeadScope) -> None:
        """Apply the steps to other leads. If the current lead is not among them, one that is takes its place."""
        if scope == self.scope:
            return
        self.scope = scope
        self._update_processed()
        self.processed_changed.emit()
        if self.processed and self.channel not in self.processed:
            shown = (lead for lead in self._record.shown_leads if lead in self.processed)
            self.set_channel(next(shown, min(self.processed)))

    def set_channel(self, channel: int) -> None:
        if channel == self.channel:
            return
        if channel not in self._record.shown_leads:
            self._record.show_leads({*self._record.shown_leads, channel})
        self.channel = channel
        if self._update_processed():
            self.processed_changed.emit()
        self.channel_changed.emit()

    def _follow_shown_leads(self) -> None:
        if self.channel not in self._record.shown_leads:
            self.set_channel(self._record.shown_leads[0])
        elif self._update_processed():
            self.processed_changed.emit()

    def _update_processed(self) -> bool:
        """Tell the runs if the steps now work on other leads, and return whether they do."""
        processed = self._name_processed_leads()
        if processed == self.processed:
            return False
        self.processed = processed
        self.inputs_changed.emit(False)
        return True

    def _name_processed_leads(self) -> dict[int, str]:
        leads = self.leads_in(self.scope)
        return names_in_run(self._record.current, leads)

    def set_reference(self, reference: int | None) -> None:
        if reference != self.reference:
            self.reference = reference
            self.inputs_changed.emit(False)
            self.reference_changed.emit()

    # The steps and their plugins

    def set_steps(self, steps: Pipeline, dragging: bool = False, undoable: bool = True) -> None:
        """Replace the steps. Parameters that a step leaves out are filled in, so that each control has its value."""
        if not dragging:
            steps = tuple(self._with_every_parameter(step) for step in steps)
        before = self.steps
        self.steps = steps  # even equal steps may differ in whether they are an example's
        if steps == before:
            return
        if undoable:
            self._user_has_changed_steps = True
            self._edits.record_step_change(before, steps, dragging)
        self.inputs_changed.emit(dragging)
        self.steps_changed.emit(dragging)

    def set_parameter(self, position: int, name: str, value: object, dragging: bool = False) -> None:
        steps = list(self.steps)
        steps[position] = steps[position].with_parameter(name, value)
        self.set_steps(tuple(steps), dragging)

    def taker_of_rows(self, table_name: str) -> tuple[int, Parameter] | None:
        """Find the list that a click on a row of this table adds to, and the position of its step."""
        for position, step in reversed(list(enumerate(self.steps))):
            algorithm = self.algorithms.get(step.plugin)
            for parameter in algorithm.parameters.values() if algorithm and step.enabled else ():
                own_table = parameter.range.takes_rows_of if parameter.range and parameter.kind == "numbers" else ""
                # Where a later step has a table of the same name, this one's has its step's number after it.
                if own_table and table_name in (own_table, f"{own_table}_{position + 1}"):
                    return position, parameter
        return None

    def adopt_steps(self, steps: Pipeline) -> WorkbenchError | None:
        """Take the steps of a recipe or a session, and return an error that says what did not fit, if anything.

        A step whose plugin is missing here is kept, disabled.
        """
        missing = {step.plugin for step in steps} - self.algorithms.keys()
        self.set_steps(tuple(replace(step, enabled=False) if step.plugin in missing else step for step in steps))
        if missing:
            names = ", ".join(sorted(missing))
            return WorkbenchError(f"the steps of plugins that are missing here were kept, disabled: {names}")
        for step in steps:
            try:
                self.algorithms[step.plugin].bind(step.parameters)
            except WorkbenchError as error:
                return WorkbenchError(f"the step {step.plugin} has a default in place of a stored value: {error}")
        return None

    def set_pins(self, pins: tuple[Pin, ...]) -> None:
        self.pins = pins
        self.pins_changed.emit()

    def set_registry(self, registry: Registry) -> None:
        self.registry = registry
        # A reloaded plugin may have other parameters.
        self.set_steps(self.steps, undoable=False)
        self.inputs_changed.emit(False)
        self.plugins_changed.emit()

    def _with_every_parameter(self, step: Step) -> Step:
        """Give the step a value for each parameter that its plugin has now, keeping those that still fit."""
        algorithm = self.algorithms.get(step.plugin)
        if algorithm is None:
            return step
        values = algorithm.defaults
        for name in values.keys() & step.parameters.keys():
            with suppress(WorkbenchError):
                values[name] = algorithm.parameters[name].accept(step.parameters[name])
        return replace(step, parameters=values)

    # Turning to another record

    def drop_example_steps(self) -> bool:
        """Keep only the user's own steps, and the pins that are made of such. Tell whether any step went."""
        own_pins = tuple(pin for pin in self.pins if not any(step.is_of_example for step in pin.steps))
        if own_pins != self.pins:
            self.set_pins(own_pins)
        own_steps = tuple(step for step in self.steps if not step.is_of_example)
        if own_steps == self.steps:
            return False
        if not own_steps:
            self._user_has_changed_steps = False
        self.set_steps(own_steps, undoable=False)
        return True

    def matching_channel(self, other: OpenedRecord, among: Sequence[int], keep_lead: bool) -> int:
        """Choose the current lead of another record: its first ECG lead, or the namesake of one that the user chose.

        Going through a database, people stay with one lead. ``among`` are the leads to choose from, if not all.
        """
        channels = other.record.channels
        candidates = among or range(len(channels))
        namesakes = [lead for lead in candidates if channels[lead].name == self.lead.name]
        if keep_lead and namesakes and self.channel != self._record.opened.first_ecg_lead:
            return namesakes[0]
        return other.first_ecg_lead if other.first_ecg_lead in candidates else candidates[0]

    def reset(self, channel: int) -> None:
        """Turn to this lead of a record that has just been opened, without a signal. The scope stays."""
        self.channel = channel
        self.reference = None
        self.processed = self._name_processed_leads()

    def announce_reset(self) -> None:
        """Tell the runs of the new record. A user with no steps of their own gets back the last ones used on it."""
        self.inputs_changed.emit(False)
        last_used = self._edits.own.steps
        has_own_steps = self._user_has_changed_steps and bool(self.steps)
        if last_used and not has_own_steps:
            self.set_steps(with_examples_marked(last_used, self._record.current.path), undoable=False)
            self._status.post("Restored the steps that were last used on this record")
