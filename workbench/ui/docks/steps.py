"""The pipeline: add, tune, reorder, disable and remove steps."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMenu, QPushButton, QScrollArea, QWidget

from workbench.engine.pipeline import failed_position
from workbench.engine.plugins.declaration import Algorithm
from workbench.engine.plugins.registry import Registry
from workbench.model.steps import Step
from workbench.ui.controllers import Controllers
from workbench.ui.docks.lead_choices import CurrentLeadChoice, ScopeChoice
from workbench.ui.docks.step_card import StepCard
from workbench.ui.state import State
from workbench.ui.state.names import asks_for_more_leads, run_error
from workbench.ui.theme import icon
from workbench.ui.widgets.basic import (
    STRETCH,
    Notice,
    as_sentence,
    escape_ampersands,
    label,
    plain_tooltip,
    row,
    stack,
)

_LEAST_WIDTH_LINES = 17
# A new card can be scrolled to only when Qt has laid it out.
_LAYOUT_DELAY_MS = 30


class StepsPanel(QWidget):
    def __init__(self, state: State, controllers: Controllers) -> None:
        super().__init__()
        self._state = state
        self._pipeline = state.pipeline
        self._offered_layer_names: list[str] = []
        self.cards: list[StepCard] = []

        self.scope = ScopeChoice(state)
        self.lead_count = label(role="muted")
        self.lead = CurrentLeadChoice(state)
        self.add_menu = QMenu("&Add step", self, toolTipsVisible=True)
        self.add_button = QPushButton(icon("add"), "Add step")
        self.add_button.setToolTip("Add an algorithm after the last step")
        self.add_button.setMenu(self.add_menu)
        self.problems = Notice(closable=True)
        """For plugins that could not be loaded."""
        self.notice = Notice()
        """For a run's error that belongs to no one step."""
        self._no_steps_hint = label("No steps yet. Add one to see its output over the lead.", "muted", wrap=True)
        self._card_layout = stack(spacing=6)
        self._scroll = QScrollArea(widgetResizable=True)
        self._lay_out()

        self.add_menu.aboutToShow.connect(controllers.plugins.expect_a_step)
        controllers.plugins.failed.connect(self.problems.show_error)
        state.pipeline.plugins_changed.connect(self._show_plugins)
        state.pipeline.steps_changed.connect(self._show_steps)
        for changed in (state.record.changed, state.pipeline.processed_changed):
            changed.connect(self._follow_leads)
        state.edits.layers_changed.connect(self._follow_layer_names)
        state.results.in_view_changed.connect(self._show_error)
        self._follow_leads()

    def _lay_out(self) -> None:
        scrolled = QWidget()
        scrolled.setLayout(
            stack(self.problems, self.notice, self._card_layout, self._no_steps_hint, STRETCH, spacing=6)
        )
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setWidget(scrolled)
        scope_row = row(label("Apply to"), self.scope, self.lead_count, spacing=6)
        scope_row.setStretchFactor(self.scope, 1)
        lead_row = row(self.add_button, STRETCH, label("Current lead", "muted"), self.lead)
        self.setLayout(stack(scope_row, lead_row, self._scroll, margin=4))
        self.setMinimumWidth(_LEAST_WIDTH_LINES * self.fontMetrics().height())

    # Showing the state

    def _show_plugins(self) -> None:
        registry = self._pipeline.registry
        assert registry is not None
        self._fill_add_menu(registry)
        self.problems.show_text(
            "\n".join(as_sentence(str(problem)) for problem in registry.problems),
            "\n".join(f"{problem}\n{problem.details}" for problem in registry.problems if problem.details),
        )
        self._show_steps()

    def _fill_add_menu(self, registry: Registry) -> None:
        self.add_menu.clear()
        in_order = sorted(registry.algorithms.values(), key=lambda each: (each.group, each.title.casefold()))
        for group, algorithms in groupby(in_order, key=lambda each: each.group):
            self.add_menu.addSection(escape_ampersands(group))
            for algorithm in algorithms:
                action = self.add_menu.addAction(escape_ampersands(algorithm.title))
                action.setData(algorithm.id)
                action.setToolTip(plain_tooltip(algorithm.summary))
                action.triggered.connect(lambda _checked=False, chosen=algorithm: self.add(chosen))

    def _follow_leads(self) -> None:
        channels = self._state.record.current.channels
        processed = self._pipeline.processed
        tooltip = f"Processed channels: {', '.join(processed.values()) or 'none'}"
        if left_alone := [channel.name for lead, channel in enumerate(channels) if lead not in processed]:
            tooltip += f"\nLeft alone: {', '.join(left_alone)}"
        self.lead_count.setText(f"{len(processed)} of {len(channels)}")
        self.lead_count.setToolTip(plain_tooltip(tooltip))
        self._show_steps()  # the bounds of their frequencies follow the leads' rates

    def _layer_names(self) -> list[str]:
        return [layer.name for layer in self._state.edits.layers]

    def _follow_layer_names(self) -> None:
        if self._layer_names() != self._offered_layer_names:
            self._show_steps()

    def _show_steps(self) -> None:
        steps = self._pipeline.steps
        self._no_steps_hint.setVisible(not steps)
        if self._pipeline.registry is None:
            return
        wanted = [(step.plugin, self._pipeline.algorithms.get(step.plugin)) for step in steps]
        if wanted != [(card.plugin, card.algorithm) for card in self.cards]:
            self._arrange_cards(wanted)
        self._offered_layer_names = self._layer_names()
        fs = self._pipeline.lowest_fs
        earlier_title = ""
        for card, step in zip(self.cards, steps, strict=True):
            is_first = card is self.cards[0]
            is_last = card is self.cards[-1]
            card.show_step(
                step, fs, self._offered_layer_names, earlier_title=earlier_title, is_first=is_first, is_last=is_last
            )
            if step.enabled and card.algorithm and not card.algorithm.only_measures:
                earlier_title = card.algorithm.title

    def _arrange_cards(self, wanted: list[tuple[str, Algorithm | None]]) -> None:
        """Cards are reused, so that one keeps its focus and unfolded parts when it moves."""
        spare = self.cards
        self.cards = []
        for position, (plugin, algorithm) in enumerate(wanted):
            card = next((each for each in spare if each.plugin == plugin and each.algorithm == algorithm), None)
            if card:
                spare.remove(card)
            else:
                card = self._make_card(plugin, algorithm)
            self.cards.append(card)
            self._card_layout.insertWidget(position, card)
        for card in spare:
            self._discard_card(card)

    def _make_card(self, plugin: str, algorithm: Algorithm | None) -> StepCard:
        card = StepCard(plugin, algorithm)
        card.parameter_changed.connect(partial(self._set_parameter, card))
        card.preset_chosen.connect(partial(self._use_preset, card))
        card.drag_ended.connect(self._state.edits.end_drag)
        card.switched.connect(partial(self._set_enabled, card))
        card.moved.connect(partial(self._move, card))
        card.removed.connect(partial(self._remove, card))
        card.use_all_leads.clicked.connect(lambda: self._pipeline.set_scope("all"))
        return card

    def _discard_card(self, card: StepCard) -> None:
        focused = self.window().focusWidget()
        if focused and card.isAncestorOf(focused):
            self.add_button.setFocus()
        card.hide()
        card.deleteLater()

    def _show_error(self) -> None:
        error = self._state.results.error
        failed_at = failed_position(error) if error else None
        shown = run_error(error, self._pipeline) if error else None
        more_leads_may_help = error is not None and asks_for_more_leads(error) and not self._pipeline.has_every_ecg_lead
        for position, card in enumerate(self.cards):
            card.notice.show_error(shown if position == failed_at else None)
            card.use_all_leads.setVisible(position == failed_at and more_leads_may_help)
        self.notice.show_error(shown if failed_at is None else None)

    # Changing the steps

    def add(self, algorithm: Algorithm) -> None:
        step = Step(algorithm.id, algorithm.starting_values(self._pipeline.lowest_fs))
        self._pipeline.set_steps((*self._pipeline.steps, step))
        QTimer.singleShot(_LAYOUT_DELAY_MS, self, self._scroll_to_last_card)

    def _scroll_to_last_card(self) -> None:
        if self.cards:
            # As far down as it goes, unless the card is so tall that its title would then be out of sight.
            self._scroll.verticalScrollBar().setValue(self.cards[-1].y())

    def _set_parameter(self, card: StepCard, name: str, value: object, dragging: bool) -> None:
        if card in self.cards:  # a removed card's text box reports once more as it loses the focus
            self._pipeline.set_parameter(self.cards.index(card), name, value, dragging)

    def _use_preset(self, card: StepCard, values: Mapping[str, object]) -> None:
        steps = list(self._pipeline.steps)
        position = self.cards.index(card)
        steps[position] = replace(steps[position], parameters={**steps[position].parameters, **values})
        self._pipeline.set_steps(tuple(steps))

    def _set_enabled(self, card: StepCard, enabled: bool) -> None:
        pairs = zip(self.cards, self._pipeline.steps, strict=True)
        steps = [replace(step, enabled=enabled) if its_card is card else step for its_card, step in pairs]
        self._pipeline.set_steps(tuple(steps))

    def _move(self, card: StepCard, places: int) -> None:
        steps = list(self._pipeline.steps)
        position = self.cards.index(card)
        steps.insert(position + places, steps.pop(position))
        self._pipeline.set_steps(tuple(steps))

    def _remove(self, card: StepCard) -> None:
        pairs = zip(self.cards, self._pipeline.steps, strict=True)
        self._pipeline.set_steps(tuple(step for its_card, step in pairs if its_card is not card))
