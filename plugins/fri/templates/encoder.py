"""Rounding a beat's own amplitudes, packing beats in the format of ``decoder_v3``, and counting what is packed."""

from collections.abc import Sequence

import numpy as np

from workbench.dsp import Floats, Integers, Packer, kernel

from ..decoder_v1 import (
    AMPLITUDE_PRECISION,
    EDGE_STEP,
    FADES,
    FIELDS_PER_PULSE,
    HEAD_FIELDS,
    LEVEL,
    POLE_PRECISION,
    Code,
    OutputGrid,
    Span,
    gram_factor,
    half_cosine_harmonics,
)
from ..one_lead.encoder import differences, round_amplitudes, span_bounds
from ..one_lead.pulses import Pulses
from .decoder_v3 import VERSION, Beat, Form, Template, amplitude_codes, field_contexts, pole_codes, restore

_SIDE_VALUES_PER_BEAT = 5
"""Its length, template, shift and level, and either its precision or its number of pulses."""
_SIDE_VALUES_PER_TEMPLATE = 3
"""Its length, number of pulses and pole precision."""


def amplitude_code(
    terms: Floats, level: float, angles: Floats, decays: Floats, length: int, precision: int, form: Form
) -> Code:
    """Round the linear terms of pulses with these poles, and a level. The code's own poles are left at 0."""
    head = np.zeros(HEAD_FIELDS, np.int64)
    head[AMPLITUDE_PRECISION] = precision
    body = np.zeros(FIELDS_PER_PULSE * len(angles), np.int64)
    cosine_harmonics = half_cosine_harmonics(length if form.cosine else 0)
    _round_terms(head, body, terms, level, angles, decays, cosine_harmonics, (length - 1) // 2, form.symmetric)
    return Code(head, body)


@kernel("int64[::1], int64[::1], float64[::1], float64, float64[::1], float64[::1], floats, int64, boolean")
def _round_terms(
    head: Integers,
    body: Integers,
    terms: Floats,
    level: float,
    angles: Floats,
    decays: Floats,
    cosine_harmonics: Floats,
    harmonic_count: int,
    symmetric: bool,
) -> None:
    round_amplitudes(head, body, gram_factor(angles, decays, cosine_harmonics, harmonic_count, symmetric), terms, level)


def restored_pulses(beat: Beat, form: Form, fs: float) -> Pulses:
    """The pulses that a reader will get for a beat."""
    model = restore(beat, form)
    return Pulses(
        model.span, model.angles, model.decays, model.linear_terms, model.level, model.edge_level, fs, True, None, beat
    )


def beat_values(own_counts: Integers, form: Form, *, windowed: bool) -> Integers:
    """How many values are stored for beats that have their own amplitudes for so many pulses."""
    return _SIDE_VALUES_PER_BEAT + form.cosine + windowed + form.amplitudes_per_pulse * own_counts


def template_values(pulse_counts: Integers, form: Form) -> Integers:
    """How many values are stored for templates of so many pulses."""
    amplitudes_and_precision = 0 if form.bare else form.amplitudes_per_pulse * pulse_counts + 1
    return _SIDE_VALUES_PER_TEMPLATE + 2 * pulse_counts + amplitudes_and_precision


def layout_values(spans: Sequence[Span]) -> int:
    """How many values are stored for the segments' margins, and for the gaps between them."""
    return _layout_runs(spans).size


def _layout_runs(spans: Sequence[Span]) -> Integers:
    """Four rows over the runs of like segments: their number, their two margins and the samples skipped before each."""
    firsts, begins, ends, stops = span_bounds(spans)
    layouts = np.array([begins - firsts, stops - ends, differences(ends) - (ends - begins)])
    starts = np.flatnonzero(np.diff(layouts, prepend=-1).any(axis=0))
    return np.vstack([np.diff(starts, append=len(spans)), layouts[:, starts]])


def templates_of(beats: Sequence[Beat]) -> list[Template]:
    """The templates that these beats use, in the order of their first use."""
    return list(dict.fromkeys(beat.template for beat in beats))


def encode(beats: Sequence[Beat], grid: OutputGrid, form: Form) -> bytes:
    """Pack beats and their templates into a payload that decodes to the samples of ``grid``."""
    runs = _layout_runs([beat.span for beat in beats])
    templates = templates_of(beats)
    counts = len(beats), runs.shape[1], len(templates)
    packer = Packer()
    packer.put([VERSION, FADES.index(grid.fade), grid.bandlimited, grid.windowed, *form, *counts])
    packer.put_float(grid.offset)
    packer.put_float(grid.ratio)
    for row in runs:
        packer.put(row)
    _put_differences(packer, [beat.span.end - beat.span.begin for beat in beats])
    _put_templates(packer, templates, form)
    _put_beats(packer, beats, templates, form)
    if grid.windowed:
        for beat in beats:
            packer.put_float(beat.edge_level)
    return packer.packed()


def _put_templates(packer: Packer, templates: list[Template], form: Form) -> None:
    _put_differences(packer, [template.length for template in templates])
    _put_differences(packer, [template.count for template in templates])
    _put_differences(packer, [template.code.head[POLE_PRECISION] for template in templates])
    if not form.bare:
        _put_differences(packer, [template.code.head[AMPLITUDE_PRECISION] for template in templates])
    _put_fields(packer, [pole_codes(template.code.body) for template in templates])
    if not form.bare:
        _put_fields(packer, [amplitude_codes(template.code.body, form) for template in templates])


def _put_beats(packer: Packer, beats: Sequence[Beat], templates: list[Template], form: Form) -> None:
    numbers = {template: number for number, template in enumerate(templates)}
    _put_differences(packer, [numbers[beat.template] for beat in beats])
    _put_differences(packer, [beat.shift for beat in beats])
    _put_differences(packer, [beat.code.head[LEVEL] for beat in beats])
    _put_differences(packer, [beat.code.head[AMPLITUDE_PRECISION] if form.bare else beat.own_count for beat in beats])
    if form.cosine:
        packer.put([beat.code.head[EDGE_STEP] for beat in beats])
    _put_fields(packer, [amplitude_codes(beat.code.body, form) for beat in beats])


def _put_differences(packer: Packer, values: Sequence[int]) -> None:
    packer.put(differences(values))


def _put_fields(packer: Packer, fields: list[Integers]) -> None:
    packer.put(np.concatenate([np.empty(0, np.int64), *(rows.ravel() for rows in fields)]), field_contexts(fields))
