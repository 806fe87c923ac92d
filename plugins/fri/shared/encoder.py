"""Quantising shared pulses at a known, small cost in error, and packing them in the format of ``decoder_v2``.

Each lead has its own precision in each segment, in proportion to the error of its fit. Leads are views of one heart,
and four of the standard twelve are sums of two others. So a lead whose amplitudes are nearly a weighted sum of those
of earlier leads is stored as the weights alone.

The constants here only choose among valid codes. They can be tuned without touching any stored file.
"""

from collections.abc import Sequence

import numpy as np

from workbench.dsp import Floats, Integers, Packer, kernel

from ..decoder_v1 import DECAY_SCALE_RADIANS, FADES, LARGEST_SINH_ARGUMENT, OutputGrid
from ..one_lead.encoder import differences, pole_shares, put_spans, span_values
from .decoder_v2 import (
    ABSENT,
    INDEPENDENT,
    MIXED,
    VERSION,
    Code,
    Form,
    PoleCode,
    SharedModel,
    coordinate_counts,
    coordinate_layout,
    first_axes,
    gram_factor,
    level_exponents,
    level_step_changes,
    pole_contexts,
    predicted_level,
    restore_amplitudes,
    restore_poles,
    turn_axes,
)
from .edges import SharedSegment
from .recovery import SharedFit, fit_to_poles
from .results import SharedPulses

# The shares of the squared error that rounding may add.
_MOST_POLE_LOSS = 0.01
_MOST_POLE_LOSS_OF_ONE_LEAD = 0.033
"""Finer poles cost more where they serve only one lead."""
_AMPLITUDE_LOSS = 0.025
_MOST_MIXING_LOSS = 0.3
"""The share that mixing may add to a lead's squared error, if it saved all of the lead's values; less for fewer."""

_FIRST_POLE_STEP = 4.0
"""The first step that is tried for the poles, over the RMS error that they may add as a share of the signal."""
_MOST_POLE_TRIES = 12
_FINEST_POLE_STEP = 1e-11
"""Much finer steps would give codes too large to store."""

# A flat lead counts as having this much squared error, so that its codes stay finite.
_LEAST_ERROR_OVER_SQUARED_LEVEL = 1e-26
_LEAST_ERROR = 1e-200

_POLE_USE_VALUES = 2
"""Each segment stores whether its poles are its own, and their shift."""
_POLE_CODE_VALUES = 2
"""Times and widths are stored with their precision, and the length that they were found in."""


def quantise_poles(segment: SharedSegment, fit: SharedFit) -> tuple[PoleCode, SharedFit]:
    """Round the poles ever more finely, until amplitudes that are fitted to them lose little enough."""
    length = segment.span.length
    error = fit.mean_error
    most_loss = _MOST_POLE_LOSS if len(segment.kinds) > 1 else _MOST_POLE_LOSS_OF_ONE_LEAD
    precision = int(np.floor(2 * np.log2(_FIRST_POLE_STEP * np.sqrt(most_loss * error))))
    for attempt in range(_MOST_POLE_TRIES):
        precision -= attempt
        step = 2.0 ** (precision / 2)
        widths = np.rint(np.arcsinh(fit.decays / DECAY_SCALE_RADIANS) / step)
        angle_steps = step * DECAY_SCALE_RADIANS * np.cosh(np.minimum(np.abs(widths * step), LARGEST_SINH_ARGUMENT))
        code = PoleCode(precision, length, widths.astype(np.int64), np.rint(fit.angles / angle_steps).astype(np.int64))
        rounded = fit_to_poles(segment, *restore_poles(code, length, 0, segment.form))
        if rounded.mean_error <= (1 + most_loss) * error or step < _FINEST_POLE_STEP:
            break
    return code, rounded


def unquantised_model(segment: SharedSegment, fit: SharedFit) -> SharedModel:
    """Give a fit's pulses as they are, in the leads' own units."""
    terms = np.zeros((len(segment.kinds), fit.linear_terms.shape[1]))
    terms[segment.varying] = fit.linear_terms * segment.sizes[:, None]
    return SharedModel(segment.span, fit.angles, fit.decays, segment.kinds, terms, segment.levels, segment.edge_levels)


def quantise_amplitudes(
    segment: SharedSegment, fit: SharedFit, poles: PoleCode, shift: int, *, mix_leads: bool
) -> tuple[Code, SharedModel]:
    """Round a fit to quantised poles, and give the pulses that a reader will get from its code."""
    exact = unquantised_model(segment, fit)
    errors = np.zeros(len(segment.kinds))
    errors[segment.varying] = fit.errors * segment.sizes**2
    squared_levels = exact.levels**2 + exact.edge_levels**2
    errors = np.maximum(errors, _LEAST_ERROR_OVER_SQUARED_LEVEL * squared_levels + _LEAST_ERROR)

    # Rounding to a step s adds s²/12 for each value: the linear terms and the level.
    squared_steps = 12 * _AMPLITUDE_LOSS * errors / (exact.linear_terms.shape[1] + 1)
    precisions = np.rint(2 * np.log2(squared_steps)).astype(np.int64)
    level_steps = 2.0 ** level_exponents(precisions)
    levels = np.rint(exact.levels / level_steps).astype(np.int64)
    edge_levels = np.rint(exact.edge_levels / level_steps).astype(np.int64)

    factor = gram_factor(fit.angles, fit.decays, segment.span.length, segment.form)
    steps = 2.0 ** (precisions / 4)
    vectors = exact.linear_terms @ factor.T / steps[:, None]
    allowances = _MOST_MIXING_LOSS * errors / steps**2 if mix_leads else np.full(len(errors), -np.inf)
    kinds = segment.kinds.copy()
    coordinates = np.zeros(vectors.shape, np.int64)
    _round_coordinates(coordinates, kinds, vectors, allowances)
    code = Code(segment.span, poles, shift, kinds, precisions, levels, edge_levels, coordinates)
    return code, restore_amplitudes(code, fit.angles, fit.decays, factor)


@kernel("int64[:, ::1], int64[::1], float64[:, ::1], floats", nogil=False)
def _round_coordinates(coordinates: Integers, kinds: Integers, vectors: Floats, allowances: Floats) -> None:
    """Fill in the coordinates and mark mixed leads. ``vectors`` and the errors that mixing may add are in steps."""
    term_count = vectors.shape[1]
    axes = first_axes(term_count)
    in_use = 0
    for lead in range(len(kinds)):
        if kinds[lead] != INDEPENDENT or not term_count:
            continue
        beyond_earlier_leads = 0.0
        for axis in range(term_count):
            coordinate = 0.0
            for term in range(term_count):
                coordinate += axes[axis, term] * vectors[lead, term]
            coordinates[lead, axis] = np.rint(coordinate)
            if axis >= in_use:
                beyond_earlier_leads += coordinate**2
        if in_use == term_count:
            continue
        if in_use and beyond_earlier_leads <= allowances[lead] * (term_count - in_use) / term_count:
            kinds[lead] = MIXED
            for axis in range(in_use, term_count):
                coordinates[lead, axis] = 0
        else:
            turn_axes(axes, in_use, coordinates[lead])
            in_use += 1


def encode(codes: Sequence[Code], lead_count: int, grid: OutputGrid, form: Form) -> bytes:
    """Pack quantised pulses into a payload that decodes to a row of the samples of ``grid`` for each lead."""
    packer = Packer()
    packer.put([VERSION, FADES.index(grid.fade), grid.bandlimited, grid.windowed, *form, lead_count, len(codes)])
    packer.put_float(grid.offset)
    packer.put_float(grid.ratio)
    pulse_counts = np.array([len(code.poles.times) for code in codes], np.int64)
    put_spans(packer, [code.span for code in codes], pulse_counts)
    _put_poles(packer, codes, pulse_counts)

    of_leads = [(code.kinds, code.precisions, code.levels, code.edge_levels) for code in codes]
    kinds, precisions, levels, edge_levels = np.array(of_leads, np.int64).reshape(-1, 4, lead_count).transpose(1, 2, 0)
    present = kinds != ABSENT
    packer.put(kinds.ravel(), np.repeat(np.arange(lead_count), len(codes)))
    packer.put(differences(precisions[present]))
    _put_levels(packer, levels[present], precisions[present])
    if grid.windowed:
        _put_levels(packer, edge_levels[present], precisions[present])

    term_counts = np.array([code.coordinates.shape[1] for code in codes], np.int64)
    is_stored, *contexts = coordinate_layout(kinds, term_counts)
    packer.put(_joined([code.coordinates.ravel() for code in codes])[is_stored], *contexts)
    return packer.packed()


def count_values(beats: Sequence[SharedPulses], shares: Floats, *, windowed: bool) -> float:
    """Count the numbers that ``encode`` stores for these beats in all leads, each beat by its share."""
    if not beats:
        return 0.0
    kinds = np.array([pulses.model.kinds for pulses in beats]).T
    term_counts = np.array([pulses.form.term_count(pulses.count) for pulses in beats])
    precisions_and_levels = (kinds != ABSENT) * (3 if windowed else 2)
    of_leads = 1 + precisions_and_levels + coordinate_counts(kinds, term_counts)

    pole_values = [_POLE_CODE_VALUES + 2 * pulses.count for pulses in beats]
    of_poles = pole_shares([pulses.reused for pulses in beats], shares) * pole_values
    of_beats = span_values([pulses.count for pulses in beats]) + _POLE_USE_VALUES + of_leads.sum(axis=0)
    return float(np.sum(shares * of_beats + of_poles))


def _put_poles(packer: Packer, codes: Sequence[Code], pulse_counts: Integers) -> None:
    """Poles that are reused are stored once."""
    has_own = np.array([not number or code.poles is not codes[number - 1].poles for number, code in enumerate(codes)])
    owners = [code for code, is_owner in zip(codes, has_own, strict=True) if is_owner]
    precisions = np.array([code.poles.precision for code in owners], np.int64)
    packer.put(has_own.astype(np.int64))
    packer.put(differences([code.shift for code in codes]))
    packer.put(differences(precisions))
    packer.put([code.poles.length - code.span.length for code in owners])
    values = _joined([row for code in owners for row in (code.poles.widths, code.poles.times)])
    packer.put(values, *pole_contexts(pulse_counts[has_own.astype(bool)], precisions))


def _put_levels(packer: Packer, levels: Integers, precisions: Integers) -> None:
    predictions = map(predicted_level, [0, *levels.tolist()], level_step_changes(precisions))
    packer.put(levels - np.fromiter(predictions, np.int64))


def _joined(rows: list[Integers]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *rows])
