"""Taking a batch of one lead's segments through the stages in two compiled calls, at the usual settings.

It takes the steps of ``make_periodic``, ``recover_pulses``, ``quantised_pulses`` and ``reconstruct``, with their
kernels, and gives what they give. Called one by one, those hold the GIL so much that a second core gains little.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, kernel

from ..decoder_v1 import (
    FADES,
    FIELDS_PER_PULSE,
    HEAD_FIELDS,
    Code,
    OutputGrid,
    Piece,
    Span,
    apply_fade,
    fill_closed_form,
    half_cosine_harmonics,
    output_band_limit,
    output_range,
)
from ..solvers.poles import Complex, joint_esprit, square_row_count
from ..solvers.refinement import MOST_REFINEMENT_STEPS, fit_pulses
from .edges import LONGEST_SUMMED_SAMPLES, EdgeMethod, spectrum_by_fft, sum_spectrum, take_off_edges
from .encoder import quantise_fit, span_bounds
from .pulses import Pulses
from .recovery import UNSTABLE_POLE_RULES, RecoverySettings, pulse_and_band_sizes, stabilise


class _Rows(NamedTuple):
    """Quantised pulses, with a row for each segment. A row is filled only as far as its count of pulses needs."""

    counts: Integers
    heads: Integers
    bodies: Integers
    angles: Floats
    decays: Floats
    linear_terms: Floats
    levels: Floats


def can_fit_at_once(edges: EdgeMethod, settings: RecoverySettings) -> bool:
    return settings.solver == "esprit" and settings.target_srr_db is None and not edges.windowed


def model_at_once(
    signal: Signal, spans: Sequence[Span], edges: EdgeMethod, settings: RecoverySettings, grid: OutputGrid
) -> list[tuple[Pulses, list[Piece]]]:
    """Each span's quantised pulses, and its part of the output."""
    rows = _fit_and_quantise(signal, spans, edges, settings)
    pieces = _reconstruct(rows, spans, grid)
    modelled = []
    for row, (span, count, level) in enumerate(zip(spans, rows.counts.tolist(), rows.levels.tolist(), strict=True)):
        model = rows.angles[row, :count], rows.decays[row, :count], rows.linear_terms[row, : 2 * count + 1], level
        code = Code(rows.heads[row], rows.bodies[row, : FIELDS_PER_PULSE * count])
        modelled.append((Pulses(span, *model, edge_level=0.0, fs=signal.fs, reused=False, code=code), [pieces[row]]))
    return modelled


def _fit_and_quantise(signal: Signal, spans: Sequence[Span], edges: EdgeMethod, settings: RecoverySettings) -> _Rows:
    lengths = [span.length for span in spans]
    spectra = np.empty((len(spans), (max(lengths) + 1) // 2), np.complex128)
    for row, length in enumerate(lengths):
        if length > LONGEST_SUMMED_SAMPLES:
            spectra[row, : (length + 1) // 2] = spectrum_by_fft(signal.samples[spans[row].first : spans[row].stop])
    counts, band_sizes = np.array([pulse_and_band_sizes(length, signal.fs, settings) for length in lengths]).T.copy()

    rows = _Rows(
        counts,
        heads=np.empty((len(spans), HEAD_FIELDS), np.int64),
        bodies=np.empty((len(spans), FIELDS_PER_PULSE * settings.most_pulses), np.int64),
        angles=np.empty((len(spans), settings.most_pulses)),
        decays=np.empty((len(spans), settings.most_pulses)),
        linear_terms=np.empty((len(spans), 2 * settings.most_pulses + 1)),
        levels=np.empty(len(spans)),
    )
    _fit_and_quantise_each(
        signal.samples,
        signal.fs,
        np.array([span.first for span in spans]),
        np.array(lengths),
        spectra,
        spectra.view(np.float64),
        np.concatenate([half_cosine_harmonics(length if edges.cosine else 0) for length in lengths]),
        edges.cosine,
        band_sizes,
        UNSTABLE_POLE_RULES[settings.unstable_poles],
        settings.min_width_seconds,
        settings.min_refined_width_seconds,
        settings.symmetric,
        settings.refine,
        *rows,
    )
    return rows


@kernel(
    "floats, float64, integers, integers, complex128[:, ::1], float64[:, ::1], floats, boolean,"
    "integers, int64, float64, float64, boolean, boolean,"
    "int64[::1], int64[:, ::1], int64[:, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[::1]"
)
def _fit_and_quantise_each(
    all_samples: Floats,
    fs: float,
    firsts: Integers,
    lengths: Integers,
    spectra: Complex,
    spectra_as_pairs: Floats,
    all_cosine_harmonics: Floats,
    cosine: bool,
    band_sizes: Integers,
    unstable_rule: int,
    min_width_seconds: float,
    min_refined_width_seconds: float,
    symmetric: bool,
    refine: bool,
    counts: Integers,
    heads: Integers,
    bodies: Integers,
    all_angles: Floats,
    all_decays: Floats,
    all_terms: Floats,
    levels: Floats,
) -> None:
    """Fill a row of ``heads`` and of the arrays after it for each segment.

    ``spectra`` has the long segments' rows already. The half cosines' harmonics lie end to end. ``counts`` comes with
    the most pulses that each segment may have, and is left with those that it has.
    """
    cosine_stop = 0
    for row in range(len(firsts)):
        # Make the segment periodic.
        samples = all_samples[firsts[row] : firsts[row] + lengths[row]]
        harmonic_count = (len(samples) - 1) // 2
        spectrum = spectra[row, : harmonic_count + 1]
        if len(samples) <= LONGEST_SUMMED_SAMPLES:
            sum_spectrum(spectrum, samples)
        cosine_harmonics = all_cosine_harmonics[cosine_stop : cosine_stop + 2 * harmonic_count]
        cosine_stop += len(cosine_harmonics)
        level, energy, edge_step = take_off_edges(spectrum, samples, cosine_harmonics, cosine)
        harmonics = spectra_as_pairs[row, 2 : 2 + 2 * harmonic_count]

        # Recover its pulses.
        has_pulses = counts[row] > 0 and energy > 0
        band = spectrum[1 : 1 + band_sizes[row]]
        poles = joint_esprit(band, 1, square_row_count(len(band)), counts[row]) if has_pulses else band[:0]
        radians_per_second = 2 * np.pi * fs / len(samples)
        angles, decays = stabilise(poles, unstable_rule, min_width_seconds * radians_per_second, harmonic_count)
        adjustable_cosine = cosine_harmonics if refine else cosine_harmonics[:0]
        least_decay = min_refined_width_seconds * radians_per_second
        most_steps = MOST_REFINEMENT_STEPS if refine and has_pulses else 0
        angles, decays, _, error = fit_pulses(
            harmonics, adjustable_cosine, angles, decays, symmetric, least_decay, most_steps, True
        )

        # Quantise them.
        head, body, angles, decays, terms, levels[row] = quantise_fit(
            harmonics, cosine_harmonics, angles, decays, symmetric, refine, edge_step, level, error, energy
        )
        counts[row] = len(angles)
        for index in range(len(head)):
            heads[row, index] = head[index]
        for index in range(len(body)):
            bodies[row, index] = body[index]
        for index in range(len(angles)):
            all_angles[row, index] = angles[index]
            all_decays[row, index] = decays[index]
        for index in range(len(terms)):
            all_terms[row, index] = terms[index]


def _reconstruct(rows: _Rows, spans: Sequence[Span], grid: OutputGrid) -> list[Piece]:
    ranges = [output_range(span, grid) for span in spans]
    sizes = [max(stop - first, 0) for first, stop in ranges]
    outputs = np.empty((len(spans), max(sizes)))
    _reconstruct_each(
        outputs,
        np.array([first for first, _ in ranges]),
        np.array(sizes),
        span_bounds(spans).T,
        np.array([output_band_limit(span, grid) for span in spans]),
        grid.offset,
        grid.ratio,
        FADES.index(grid.fade),
        rows.counts,
        rows.angles,
        rows.decays,
        rows.linear_terms,
        rows.levels,
    )
    return [Piece(ranges[row][0], outputs[row, :size]) for row, size in enumerate(sizes)]


@kernel(
    "float64[:, ::1], integers, integers, int64[:, ::1], integers, float64, float64, int64,"
    "integers, float64[:, ::1], float64[:, ::1], float64[:, ::1], floats"
)
def _reconstruct_each(
    outputs: Floats,
    output_firsts: Integers,
    output_sizes: Integers,
    spans: Integers,
    band_limits: Integers,
    offset: float,
    ratio: float,
    fade: int,
    counts: Integers,
    all_angles: Floats,
    all_decays: Floats,
    all_terms: Floats,
    levels: Floats,
) -> None:
    """Fill a row of ``outputs`` with each segment's weighted samples."""
    for row in range(len(spans)):
        samples = outputs[row, : output_sizes[row]]
        first = spans[row, 0]
        begin = spans[row, 1]
        end = spans[row, 2]
        stop = spans[row, 3]
        first_place = (output_firsts[row] - offset) / ratio - first
        angles = all_angles[row, : counts[row]]
        decays = all_decays[row, : counts[row]]
        terms = all_terms[row, : 2 * counts[row] + 1]
        length = stop - first
        fill_closed_form(samples, angles, decays, terms, levels[row], length, first_place, 1 / ratio, band_limits[row])
        apply_fade(samples, output_firsts[row], offset, ratio, first, begin, end, stop, fade, False, 0.0)
