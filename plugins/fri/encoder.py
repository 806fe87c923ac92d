"""Quantising pulses at a known, small cost in error, and packing them in the format of ``decoder_v1``.

Each segment has its own precision, in proportion to the error of its fit. A width and a time are rounded to a share of
that width. The amplitudes are then fitted again, and rounded in an orthonormal basis, so that pulses which nearly
cancel need no more bits than others.

The constants here only choose among valid codes. They can be tuned without touching any stored file.
"""

from collections.abc import Sequence

import numpy as np

from workbench.dsp import Floats, Integers, Packer, kernel

from .decoder_v1 import (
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
from .edges import PeriodicSegment
from .pulses import Pulses
from .recovery import Fit, RecoverySettings
from .refinement import fit_pulses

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
    error = max(
        squared_error, _LEAST_ERROR_OVER_ENERGY * energy, _LEAST_ERROR_OVER_SQUARED_LEVEL * level**2, _LEAST_ERROR
    )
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

    # Rounding to a step s adds s²/12 for each value: the amplitudes, the edge step and the level.
    value_count = len(angles) * (1 if symmetric else 2) + 2
    squared_step = 12 * _AMPLITUDE_LOSS * error / value_count
    head[AMPLITUDE_PRECISION] = np.rint(2 * np.log2(squared_step))
    factor = gram_factor(new_angles, new_decays, cosine_harmonics, len(harmonics) // 2, symmetric)
    _round_amplitudes(head, body, factor, terms, level)
    new_terms, new_level = restore_amplitudes(head, body, factor)
    return head, body, new_angles, new_decays, new_terms, new_level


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
def _round_amplitudes(head: Integers, body: Integers, factor: Floats, linear_terms: Floats, level: float) -> None:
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


def put_spans(packer: Packer, spans: Sequence[Span], pulse_counts: Integers) -> None:
    firsts, begins, ends, stops = np.array(spans, np.int64).reshape(-1, 4).T
    for row in (ends - begins, begins - firsts, stops - ends, pulse_counts):
        packer.put(np.diff(row, prepend=0))
    previous_ends = np.r_[0, ends][:-1]
    packer.put(begins - previous_ends)


def _put_codes(packer: Packer, codes: Sequence[Code], pulse_counts: Integers) -> None:
    heads = np.array([code.head for code in codes], np.int64).reshape(-1, HEAD_FIELDS)
    for field, row in enumerate(heads.T):
        packer.put(np.diff(row, prepend=0) if field in DIFFERENCED_FIELDS else row)
    bodies = np.concatenate([np.empty(0, np.int64), *(code.body for code in codes)])
    packer.put(bodies, *body_contexts(pulse_counts, heads[:, POLE_PRECISION]))
