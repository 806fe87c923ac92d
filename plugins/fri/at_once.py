"""Transforming, fitting and quantising a batch of one lead's segments in one compiled call, at the usual settings.

It takes the steps of ``make_periodic``, ``recover_pulses`` and ``quantised_pulses``, with their kernels, and gives the
same pulses. Called one by one, those hold the GIL for so much of the time that a second core gains little.
"""

from collections.abc import Sequence

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, kernel

from .decoder_v1 import FIELDS_PER_PULSE, HEAD_FIELDS, Code, Span, half_cosine_harmonics
from .edges import LONGEST_SUMMED_SAMPLES, EdgeMethod, spectrum_by_fft, sum_spectrum, take_off_edges
from .encoder import quantise_fit
from .poles import Complex, esprit
from .pulses import Pulses
from .recovery import UNSTABLE_POLE_RULES, RecoverySettings, pulse_and_band_sizes, stabilise
from .refinement import MOST_REFINEMENT_STEPS, fit_pulses


def can_fit_at_once(edges: EdgeMethod, settings: RecoverySettings) -> bool:
    return settings.solver == "esprit" and settings.target_srr_db is None and not edges.windowed


def quantised_pulses_at_once(
    signal: Signal, spans: Sequence[Span], edges: EdgeMethod, settings: RecoverySettings
) -> list[Pulses]:
    """The quantised pulses of each span."""
    lengths = [span.length for span in spans]
    spectra = np.empty((len(spans), (max(lengths) + 1) // 2), np.complex128)
    for row, length in enumerate(lengths):
        if length > LONGEST_SUMMED_SAMPLES:
            spectra[row, : (length + 1) // 2] = spectrum_by_fft(signal.samples[spans[row].first : spans[row].stop])
    counts, band_sizes = np.array([pulse_and_band_sizes(length, signal.fs, settings) for length in lengths]).T.copy()

    heads = np.empty((len(spans), HEAD_FIELDS), np.int64)
    bodies = np.empty((len(spans), FIELDS_PER_PULSE * settings.most_pulses), np.int64)
    angles = np.empty((len(spans), settings.most_pulses))
    decays = np.empty(angles.shape)
    linear_terms = np.empty((len(spans), 2 * settings.most_pulses + 1))
    levels = np.empty(len(spans))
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
        counts,
        heads,
        bodies,
        angles,
        decays,
        linear_terms,
        levels,
    )

    beats = []
    for row, (span, count, level) in enumerate(zip(spans, counts.tolist(), levels.tolist(), strict=True)):
        model = angles[row, :count], decays[row, :count], linear_terms[row, : 2 * count + 1], level
        code = Code(heads[row], bodies[row, : FIELDS_PER_PULSE * count])
        beats.append(Pulses(span, *model, edge_level=0.0, fs=signal.fs, reused=False, code=code))
    return beats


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
        poles = esprit(band, counts[row]) if has_pulses else band[:0]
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
