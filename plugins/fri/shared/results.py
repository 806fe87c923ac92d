"""Shared pulses in the thesis's terms, their table, and a closer look at one beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench import Chart, Curve, Inspection, Leads
from workbench.dsp import Floats

from ..decoder_v1 import Span
from ..one_lead.results import beat_inspection, pole_chart, pulse_chart
from .decoder_v2 import ABSENT, Code, Form, SharedModel
from .edges import shapes_at_own_samples


@dataclass(slots=True)
class SharedPulses:
    """The pulses that were fitted to a segment of several leads."""

    model: SharedModel
    form: Form
    fs: float
    reused: bool
    """Whether the times and widths are the previous beat's (§4.3.4)."""
    code: Code | None
    """The integers that give exactly these pulses, if they were quantised."""

    @property
    def span(self) -> Span:
        return self.model.span

    @property
    def count(self) -> int:
        """K, the number of pulses."""
        return len(self.model.angles)

    @property
    def period(self) -> float:
        """τ, in seconds."""
        return self.form.period(self.span.length) / self.fs

    @property
    def times(self) -> Floats:
        """Each tₖ, in seconds from the segment's first sample. A mirror stands half a sample before that."""
        return self.model.angles * (self.period / (2 * np.pi)) - (0.5 / self.fs if self.form.mirrored else 0.0)

    @property
    def widths(self) -> Floats:
        """Each aₖ, in seconds."""
        return self.model.decays * (self.period / (2 * np.pi))

    @property
    def symmetric_amplitudes(self) -> Floats:
        """A row of the cₖ for each lead."""
        return self.period * self.model.linear_terms[:, : self.count]

    @property
    def asymmetric_amplitudes(self) -> Floats:
        """A row of the dₖ for each lead."""
        if self.form.symmetric:
            return np.zeros((len(self.model.kinds), self.count))
        return self.period * self.model.linear_terms[:, self.count : 2 * self.count]


def pulse_table(leads: Leads, beats: Sequence[SharedPulses], first_number: int) -> dict[str, np.ndarray]:
    """Make a row for each pulse in each lead that has samples in its beat. Beats are numbered from ``first_number``."""
    start = leads[0].start
    counts = np.array([pulses.count for pulses in beats])
    is_present = np.array([pulses.model.kinds for pulses in beats]) != ABSENT
    rows_of_beats = counts * is_present.sum(axis=1)
    beat_of_row = np.repeat(np.arange(len(beats)), rows_of_beats)
    row_in_beat = np.arange(len(beat_of_row)) - (np.cumsum(rows_of_beats) - rows_of_beats)[beat_of_row]
    pulse_of_row = (np.cumsum(counts) - counts)[beat_of_row] + row_in_beat % counts[beat_of_row]
    is_row = np.repeat(is_present, np.repeat(counts, len(leads)))

    table: dict[str, np.ndarray] = {"beat": beat_of_row + first_number}
    if len(leads) > 1:
        table["lead"] = np.repeat(np.tile(leads.names, len(beats)), (is_present * counts[:, None]).ravel())
    return table | {
        "time": np.concatenate([start + pulses.span.first / pulses.fs + pulses.times for pulses in beats])[
            pulse_of_row
        ],
        "width": np.concatenate([pulses.widths for pulses in beats])[pulse_of_row],
        "symmetric": np.concatenate([pulses.symmetric_amplitudes.ravel() for pulses in beats])[is_row],
        "asymmetric": np.concatenate([pulses.asymmetric_amplitudes.ravel() for pulses in beats])[is_row],
    }


def inspect_beat(leads: Leads, pulses: SharedPulses, number: int) -> Inspection:
    """Show a beat's poles, and one lead's pulses or every lead's fit."""
    model = pulses.model
    shapes = shapes_at_own_samples(model.angles, model.decays, model.span, pulses.form)
    sums = model.linear_terms @ shapes + (model.levels + model.edge_levels)[:, None]
    if len(leads) > 1:
        chart = _stacked_chart(leads, model.span, sums)
    else:
        amplitude_count = len(shapes) - pulses.form.cosine
        parts = (model.linear_terms[0, :, None] * shapes)[:amplitude_count]
        each_pulse = parts if pulses.form.symmetric else parts[: pulses.count] + parts[pulses.count :]
        chart = pulse_chart(leads[0], model.span, each_pulse.T, sums[0])
    charts = {"pulses": chart, "poles": pole_chart(np.exp(-model.decays - 1j * model.angles, dtype=np.complex128))}
    return beat_inspection(leads[0], model.span, charts, pulse_table(leads, [pulses], number))


def _stacked_chart(leads: Leads, span: Span, sums: Floats) -> Chart:
    """The input and the sum of the pulses in every lead, one below the other and each scaled to the same height."""
    inputs = leads.samples[:, span.first : span.stop]
    sums = np.where(np.isnan(inputs), np.nan, sums)
    lowest = np.fmin.reduce(inputs, axis=1, keepdims=True)
    heights = np.fmax.reduce(inputs, axis=1, keepdims=True) - lowest
    lead_numbers = np.arange(1, len(leads) + 1)[:, None]
    # One more point, which is NaN, lifts the pen between two leads.
    times = leads[0].start + np.minimum(np.arange(span.first, span.stop + 1), span.stop - 1) / leads.fs

    def stacked(rows: Floats) -> Curve:
        placed = (rows - lowest) / np.where(heights > 0, heights, np.inf) - 0.5 - lead_numbers
        return Curve(np.tile(times, len(leads)), np.pad(placed, ((0, 0), (0, 1)), constant_values=np.nan).ravel())

    return Chart({"sum": stacked(sums), "input": stacked(inputs)}, x_label="Time (s)", y_label="Leads, first on top")
