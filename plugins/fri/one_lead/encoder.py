"""Quantising pulses at a known, small cost in error, and packing them in the format of ``decoder_v1``.

Each segment has its own precision, in proportion to the error of its fit. A width and a time are rounded to a share of
that width. The amplitudes are then fitted again, and rounded in an orthonormal basis, so that pulses which nearly
cancel need no more bits than others.

The constants here only choose among valid codes. They can be tuned without touching any stored file.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from workbench.dsp import Floats, Integers, Packer, kernel

from ..decoder_v1 import (
    AMPLITUDE_PRECISION,
    DECAY_SCALE_RADIANS,
    DIFFERENCED_FIELDS,
    EDGE_STEP,
    FADES,
    FIELDS_PER_PULSE,
    HEAD_FIELDS,
    LARGEST_SINH_ARGUMENT,
    LEVEL,
    LEVEL_STEP_RATIO,
    POLE_PRECISION,
    VERSION,
    Code,
    OutputGrid,
    Span,
    body_contexts,
    gram_factor,
    restore_amplitudes,
    restore_poles,
)
from ..solvers.refinement import fit_pulses
from .edges import EdgeMethod, PeriodicSegment
from .pulses import Pulses
from .recovery import Fit, RecoverySettings

# The shares of the squared error that rounding is meant to add. Together they are a fifth of a dB.
_POLE_LOSS = 0.022
_AMPLITUDE_LOSS = 0.025

_MOST_POLE_LOSS = 1.5 * _POLE_LOSS
"""Poles that lose more than this are rounded again, more finely."""
_FIRST_POLE_STEP = 0.9
"""The first step that is tried for the poles, over the fit's relative RMS error."""
_MOST_POLE_TRIES = 12

# An exact fit counts as having this much squared error, so that its codes stay finite.
_LEAST_ERROR_OVER_ENERGY = 1e-20
_LEAST_ERROR_OVER_SQUARED_LEVEL = 1e-26
_LEAST_ERROR = 1e-200


def quantised_pulses(segment: PeriodicSegment, fit: Fit, settings: RecoverySettings) -> Pulses:
    """Round a fit to integers, and give the pulses that a reader will get from those."""
    head, body, angles, decays, linear_terms, level = quantise_fit(
        segment.harmonics.view(np.float64),
        segment.cosine_harmonics,
        fit.angles,
        fit.decays,
        settings.symmetric,
        settings.refine,
        segment.edge_step,
        segment.level,
        fit.squared_error,
        segment.energy,
    )
    code = Code(head, body)
    return Pulses(segment.span, angles, decays, linear_terms, level, segment.edge_level, segment.fs, fit.reused, code)


def unquantised_pulses(segment: PeriodicSegment, fit: Fit) -> Pulses:
    """Give a fit's pulses as they are, with no code."""
    terms = fit.linear_terms.copy()
    terms[-1] += segment.edge_step
    return Pulses(
        segment.span, fit.angles, fit.decays, terms, segment.level, segment.edge_level, segment.fs, fit.reused, None
    )


@kernel("floats, floats, floats, floats, boolean, boolean, float64, float64, float64, float64", nogil=False)
def quantise_fit(
    harmonics: Floats,
    cosine_harmonics: Floats,
    angles: Floats,
    decays: Floats,
    symmetric: bool,
    refit_edge_step: bool,
    edge_step: float,
    level: float,
    squared_error: float,
    energy: float,
) -> tuple[Integers, Integers, Floats, Floats, Floats, float]:
    """The code's head and body, then the angles, decays, linear terms and level that they restore to."""
    error = max(squared_error, least_squared_error(energy, level))
    head = np.zeros(HEAD_FIELDS, np.int64)
    body = np.zeros(FIELDS_PER_PULSE * len(angles), np.int64)
    adjustable_cosine = cosine_harmonics[: len(cosine_harmonics) if refit_edge_step else 0]

    # Round the poles ever more finely, until amplitudes that are fitted to them lose little enough.
    head[POLE_PRECISION] = np.floor(2 * np.log2(_FIRST_POLE_STEP * np.sqrt(error / max(energy, error))))
    for attempt in range(_MOST_POLE_TRIES):
        head[POLE_PRECISION] -= (attempt + 1) // 2
        _round_poles(head, body, angles, decays)
        new_angles, new_decays = restore_poles(head, body)
        _, _, terms, new_error = fit_pulses(
            harmonics, adjustable_cosine, new_angles, new_decays, symmetric, 0.0, 0, False
        )
        if new_error <= (1 + _MOST_POLE_LOSS) * error:
            break
    terms[-1] += edge_step

    head[AMPLITUDE_PRECISION] = amplitude_precision(error, len(angles), symmetric)
    factor = gram_factor(new_angles, new_decays, cosine_harmonics, len(harmonics) // 2, symmetric)
    round_amplitudes(head, body, factor, terms, level)
    new_terms, new_level = restore_amplitudes(head, body, factor)
    return head, body, new_angles, new_decays, new_terms, new_level


@kernel("float64, float64", nogil=False)
def least_squared_error(energy: float, level: float) -> float:
    """The error that an exact fit counts as having."""
    return max(_LEAST_ERROR_OVER_ENERGY * energy, _LEAST_ERROR_OVER_SQUARED_LEVEL * level**2, _LEAST_ERROR)


@kernel("float64, int64, boolean", nogil=False)
def amplitude_precision(squared_error: float, pulse_count: int, symmetric: bool) -> int:
    """The code of the step at which rounding the amplitudes adds its share to a fit's error."""
    # Rounding to a step s adds s²/12 for each value: the amplitudes, the edge step and the level.
    value_count = pulse_count * (1 if symmetric else 2) + 2
    squared_step = 12 * _AMPLITUDE_LOSS * squared_error / value_count
    return int(np.rint(2 * np.log2(squared_step)))


@kernel()
def _round_poles(head: Integers, body: Integers, angles: Floats, decays: Floats) -> None:
    """Fill in the widths and times, as the inverse of ``restore_poles``."""
    count = len(angles)
    step = 2.0 ** (head[POLE_PRECISION] / 2)
    for pulse in range(count):
        body[pulse] = np.rint(np.arcsinh(decays[pulse] / DECAY_SCALE_RADIANS) / step)
        angle_step = step * DECAY_SCALE_RADIANS * np.cosh(min(abs(body[pulse] * step), LARGEST_SINH_ARGUMENT))
        body[count + pulse] = np.rint(angles[pulse] / angle_step)


@kernel()
def round_amplitudes(head: Integers, body: Integers, factor: Floats, linear_terms: Floats, level: float) -> None:
    """Fill in the amplitudes, the edge step and the level, as the inverse of ``restore_amplitudes``."""
    step = 2.0 ** (head[AMPLITUDE_PRECISION] / 4)
    head[LEVEL] = np.rint(level / (LEVEL_STEP_RATIO * step))
    amplitude_codes = body[len(body) // 2 :]
    for row in range(len(factor)):
        total = 0.0
        for column in range(row, len(factor)):
            total += factor[row, column] * linear_terms[column]
        if row < len(amplitude_codes):
            amplitude_codes[row] = np.rint(total / step)
        else:
            head[EDGE_STEP] = np.rint(total / step)


def encode(beats: Sequence[Pulses], grid: OutputGrid, *, cosine: bool, symmetric: bool) -> bytes:
    """Pack quantised pulses into a payload that decodes to the samples of ``grid``."""
    packer = Packer()
    packer.put([VERSION, FADES.index(grid.fade), grid.bandlimited, grid.windowed, cosine, symmetric, len(beats)])
    packer.put_float(grid.offset)
    packer.put_float(grid.ratio)
    pulse_counts = np.array([pulses.count for pulses in beats], np.int64)
    put_spans(packer, [pulses.span for pulses in beats], pulse_counts)
    _put_codes(packer, [pulses.code for pulses in beats if pulses.code is not None], pulse_counts)
    if grid.windowed:
        for pulses in beats:
            packer.put_float(pulses.edge_level)
    return packer.packed()


def count_values(beats: Sequence[Pulses], shares: Floats, edges: EdgeMethod, *, symmetric: bool) -> float:
    """Count the numbers that ``encode`` stores for these beats, each beat by its share.

    The format has a place for the edge step and the asymmetric amplitudes even where its flags say that there are none.
    Such a place is always 0, and is no value.
    """
    pulse_counts = np.array([pulses.count for pulses in beats])
    side_values = span_values(pulse_counts) + HEAD_FIELDS - (not edges.cosine) + edges.windowed
    return float(np.sum(shares * (side_values + (FIELDS_PER_PULSE - symmetric) * pulse_counts)))


def span_values(pulse_counts: Sequence[int] | Integers) -> Integers:
    """Count each beat's length, and its number of pulses where that is not the last beat's.

    ``put_spans`` also stores the margins and the skipped samples, but those follow from the overlap and the gaps.
    """
    is_changed = differences(pulse_counts) != 0
    is_changed[:1] = False
    return np.asarray(1 + is_changed)


def pole_shares(reused: Sequence[bool], shares: Floats) -> Floats:
    """How much of each beat's poles counts, in a format that stores reused ones with the first beat that has them.

    They count by the shares of all the beats that use them, and at most in full.
    """
    stores_poles = ~np.array(reused, bool)
    stores_poles[:1] = True
    counted = np.zeros(len(shares))
    counted[stores_poles] = np.minimum(np.add.reduceat(shares, np.flatnonzero(stores_poles)), 1)
    return counted


def differences(values: Sequence[int] | Integers) -> Integers:
    """Each value less the one before it, and the first as it is. ``np.diff`` takes ten times as long to prepend a 0."""
    given = np.asarray(values, np.int64)
    changes = given.copy()
    changes[1:] -= given[:-1]
    return changes


def span_bounds(spans: Sequence[Span]) -> Integers:
    """A row each of the spans' firsts, begins, ends and stops."""
    return np.fromiter(chain.from_iterable(spans), np.int64).reshape(-1, len(Span._fields)).T


def put_spans(packer: Packer, spans: Sequence[Span], pulse_counts: Integers) -> None:
    firsts, begins, ends, stops = span_bounds(spans)
    own_lengths = ends - begins
    for row in (own_lengths, begins - firsts, stops - ends, pulse_counts):
        packer.put(differences(row))
    skips = differences(ends) - own_lengths
    packer.put(skips)


def _put_codes(packer: Packer, codes: Sequence[Code], pulse_counts: Integers) -> None:
    heads = np.array([code.head for code in codes], np.int64).reshape(-1, HEAD_FIELDS)
    for field, row in enumerate(heads.T):
        packer.put(differences(row) if field in DIFFERENCED_FIELDS else row)
    bodies = np.concatenate([np.empty(0, np.int64), *(code.body for code in codes)])
    packer.put(bodies, *body_contexts(pulse_counts, heads[:, POLE_PRECISION]))
