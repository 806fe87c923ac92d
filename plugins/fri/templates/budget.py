"""Spending a budget of values a second on one lead, where they lower the error most.

A pulse of a beat's own costs four values, and most beats are like their neighbours. So the pulses are stored once, in
templates, and a beat pays only to change the amplitudes of some. Each minute or so has its own templates and budget.

The constants were chosen on the eleventh minute of the MIT-BIH records, and only choose among valid codes.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from workbench import Progress, WorkbenchError
from workbench.dsp import Floats, Integers, map_parallel

from ..decoder_v1 import AMPLITUDE_PRECISION, OutputGrid, Piece, Span
from ..one_lead.edges import EdgeMethod, PeriodicSegment, make_periodic
from ..one_lead.encoder import least_squared_error
from ..one_lead.pulses import Pulses
from ..one_lead.stages import OneLeadStages
from ..segmentation import Segment
from ..solvers.refinement import fit_pulses
from . import encoder
from .allocation import Allocation, Offers
from .candidates import AlignedBeats, Candidate, fit_template, like_beats
from .decoder_v3 import Beat, Form, Template
from .errors import Spectra, pole_powers, squared_errors

OVERLAP_MS = 30.0
"""A pulse that fits an overlap is paid for twice, so this is just long enough to hide the step between two beats."""

_BLOCK_SECONDS = 60.0
_BEATS_PER_SPLIT = 25
"""The beats are split into groups once for so many of them."""
_MOST_SPLITS = 8
_TEMPLATE_OVER_BEAT_PULSES = 1.5
"""A large group's template has this many times the pulses that the mean beat can pay amplitudes for."""
_HALF_SIZE_BEATS = 1.0
"""A group of so many beats gets a template of half that size, since fewer beats share its cost."""
_MOST_TEMPLATE_PULSES = 32
_MOST_TEMPLATE_SHARE = 0.9
"""No template costs more than this share of the values that are free to spend."""
_CHOOSING_SHARE_OF_WORK = 0.9


def check_budget(lead_count: int, edges: EdgeMethod) -> None:
    """Refuse what cannot be combined with a budget."""
    if lead_count > 1:
        raise WorkbenchError(
            f"a budget of values takes one lead, not {lead_count} that share their pulses; run each lead on its own"
        )
    if edges.mirrored or edges.windowed:
        raise WorkbenchError("a budget of values cannot be combined with mirrored or tapered edges; choose other edges")


def budget_notes(budget: float, values_per_second: float) -> list[str]:
    """Tell the user if there is a budget and it was not kept."""
    if not budget or round(values_per_second, 6) <= budget:
        return []
    return [f"The budget of {budget:g} values a second is less than the least that this signal can be stored in."]


class _Choice(NamedTuple):
    """What a segment is to be stored as."""

    periodic: PeriodicSegment
    template: Template
    shift: int
    own_count: int


@dataclass(frozen=True)
class BudgetStages(OneLeadStages):
    """The stages of one lead, where each segment's template and number of pulses were chosen beforehand."""

    choices: Mapping[Span, _Choice]

    @property
    def form(self) -> Form:
        return _form(self)

    def model(
        self, segment: Segment, known: Any, check_cancelled: Callable[[], None]
    ) -> tuple[Pulses, list[Piece], None]:
        return *self._as_chosen(segment), None

    def model_each(
        self, segments: Sequence[Segment], check_cancelled: Callable[[], None]
    ) -> Iterator[tuple[Pulses, list[Piece]]]:
        return map(self._as_chosen, segments)

    def _as_chosen(self, segment: Segment) -> tuple[Pulses, list[Piece]]:
        """Fit the beat's own amplitudes to what its template leaves, and round them."""
        periodic, template, shift, own_count = self.choices[segment.span]
        length = segment.span.length
        angles, decays = template.poles_in(length, shift)
        amplitudes = (template.amplitudes[0] - 1j * template.amplitudes[1]) * (template.length / length)
        left_by_template = periodic.harmonics - amplitudes @ pole_powers(angles, decays, len(periodic.harmonics))

        own_poles = angles[:own_count], decays[:own_count]
        _, _, terms, _ = fit_pulses(
            left_by_template.view(np.float64), periodic.cosine_harmonics, *own_poles, self.form.symmetric, 0.0, 0, False
        )
        terms[-1] += periodic.edge_step
        precision = template.code.head[AMPLITUDE_PRECISION]
        code = encoder.amplitude_code(terms, periodic.level, *own_poles, length, precision, self.form)
        pulses = encoder.restored_pulses(Beat(segment.span, template, shift, code, 0.0), self.form, periodic.fs)
        return pulses.in_order_of_time(), [self.reconstruction.piece(pulses, periodic.samples)]

    def encode(self, beats: Sequence[Pulses], grid: OutputGrid) -> bytes:
        return encoder.encode([pulses.stored for pulses in beats if pulses.stored], grid, self.form)

    def count_values(self, beats: Sequence[Pulses], shares: Floats) -> float:
        stored = [pulses.stored for pulses in beats if pulses.stored]
        own_counts = np.array([beat.own_count for beat in stored], np.int64)
        pulse_counts = np.array([template.count for template in encoder.templates_of(stored)], np.int64)
        of_beats = np.sum(shares * encoder.beat_values(own_counts, self.form, windowed=False))
        of_templates = encoder.template_values(pulse_counts, self.form).sum()
        return float(of_beats + of_templates + encoder.layout_values([beat.span for beat in stored]))


def _form(stages: OneLeadStages) -> Form:
    return Form(stages.edges.cosine, stages.recovery.symmetric, bare=False)


def spend_budget(
    stages: OneLeadStages, segments: list[Segment], shares: Floats, values_per_second: float, progress: Progress
) -> tuple[BudgetStages, Progress]:
    """Choose what to store for each segment. ``shares`` says how much of each lies in the range that is paid for.

    Returns:
        The stages that carry the choices out, and what they are to report their progress to.
    """
    signal = stages.signal
    own_seconds = np.array([segment.span.end - segment.span.begin for segment in segments]) / signal.fs
    blocks = _blocks(shares * own_seconds)
    choices: dict[Span, _Choice] = {}
    done = 0

    def report_choosing() -> None:
        progress(_CHOOSING_SHARE_OF_WORK * done / len(blocks))

    def report_rest(share: float) -> None:
        progress(_CHOOSING_SHARE_OF_WORK + (1 - _CHOOSING_SHARE_OF_WORK) * share)

    def choose(numbers: Integers) -> list[_Choice]:
        nonlocal done
        budget = values_per_second * float(shares[numbers] @ own_seconds[numbers])
        in_block = [segments[number] for number in numbers]
        chosen = _choose_in_block(stages, in_block, shares[numbers], budget, report_choosing)
        done += 1
        return chosen

    for of_block in map_parallel(choose, blocks):
        choices.update((choice.periodic.span, choice) for choice in of_block)
    planned = BudgetStages(signal, stages.edges, stages.recovery, stages.quantise, stages.reconstruction, choices)
    return planned, report_rest


def _blocks(paid_seconds: Floats) -> list[Integers]:
    """The segments' numbers, in blocks that have equal parts of the range. The context joins those at its ends."""
    elapsed = np.cumsum(paid_seconds)
    count = max(round(elapsed[-1] / _BLOCK_SECONDS), 1)
    return np.split(np.arange(len(elapsed)), elapsed.searchsorted(elapsed[-1] * np.arange(1, count) / count))


def _choose_in_block(
    stages: OneLeadStages, segments: list[Segment], shares: Floats, budget: float, check_cancelled: Callable[[], None]
) -> list[_Choice]:
    form = _form(stages)
    periodic = [make_periodic(stages.signal, segment.span, stages.edges, "none") for segment in segments]
    spectra = Spectra.of(periodic)
    beats = AlignedBeats.of(stages.signal, segments)
    paid = np.flatnonzero(shares) if shares.any() else np.arange(len(segments))
    # The segment on either side may reach into the range with its margin, and is then stored too.
    budget -= encoder.layout_values([segment.span for segment in segments[max(paid[0] - 1, 0) : paid[-1] + 2]])
    beat_values = encoder.beat_values(np.arange(_MOST_TEMPLATE_PULSES + 1), form, windowed=False)
    free_values = max(budget - shares.sum() * beat_values[0], 0)
    least_error = max(least_squared_error(segment.energy, segment.level) for segment in periodic)

    candidates: list[Candidate] = []
    errors: list[Floats] = []

    def offer(members: Integers, pulse_count: int) -> None:
        check_cancelled()
        settings = replace(stages.recovery, most_pulses=pulse_count, target_srr_db=None)
        candidate = fit_template(beats, members, settings, form, least_error, check_cancelled)
        found = squared_errors(spectra, candidate.template, beats.shifts(candidate), symmetric=form.symmetric)
        candidates.append(candidate)
        errors.append(np.full((len(segments), len(beat_values)), np.inf))
        errors[-1][:, : found.shape[1]] = found

    def allocate() -> Allocation:
        template_values = encoder.template_values(np.array([each.template.count for each in candidates]), form)
        return Offers(np.stack(errors, axis=1), shares, beat_values, template_values).within(budget)

    # A template of no pulses is the cheapest that there is.
    offer(paid, 0)
    for members in like_beats(beats, paid, min(len(paid) // _BEATS_PER_SPLIT, _MOST_SPLITS)):
        offer(members, _template_size(len(members), free_values, len(paid), form))
    first = allocate()
    # The few beats that are served worst are offered templates of their own.
    errors_left = shares[paid] * [errors[first.templates[beat]][beat, first.own_counts[beat]] for beat in paid]
    for beat in paid[np.argsort(-errors_left, kind="stable")[: math.isqrt(len(paid))]]:
        offer(np.array([beat]), _template_size(1, free_values, len(paid), form))
    allocation = allocate()

    shifts = [beats.shifts(candidate).tolist() for candidate in candidates]
    chosen = zip(periodic, allocation.templates.tolist(), allocation.own_counts.tolist(), strict=True)
    return [
        _Choice(segment, candidates[template].template, shifts[template][number], own_count)
        for number, (segment, template, own_count) in enumerate(chosen)
    ]


def _template_size(member_count: int, free_values: float, beat_count: int, form: Form) -> int:
    """How many pulses to fit to a group of beats."""
    pulses_a_beat = free_values / beat_count / form.amplitudes_per_pulse
    wanted = _TEMPLATE_OVER_BEAT_PULSES * pulses_a_beat * member_count / (member_count + _HALF_SIZE_BEATS)
    affordable = _MOST_TEMPLATE_SHARE * free_values / (2 + form.amplitudes_per_pulse)
    return int(min(max(round(wanted), 1), affordable, _MOST_TEMPLATE_PULSES))
