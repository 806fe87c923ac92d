"""The decoder of VPW-FRI's compressed form, version 1.

Every constant and formula here is the format, and never changes: stored files depend on them. Nothing is imported
from the rest of the plugin, so tuning the encoder cannot alter what a stored file gives.

A payload holds, in this order:

1. A row of the version, the fade, four flags (band-limited, windowed, cosine, symmetric) and the number of segments.
2. The offset and the ratio of the ``OutputGrid``.
3. Five rows over the segments. The own length, the two margins and the number of pulses are stored as differences.
   The last row has the samples skipped before each segment.
4. A row for each field of the segments' heads, and one row of all their bodies. See ``Code``.
5. If windowed, each segment's edge level.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Unpacker, kernel

VERSION = 1

FADES = ("cosine", "linear", "none")
_COSINE_FADE = 0
_LINEAR_FADE = 1

# The fields of a segment's head.
POLE_PRECISION = 0
AMPLITUDE_PRECISION = 1
LEVEL = 2
EDGE_STEP = 3
HEAD_FIELDS = 4
DIFFERENCED_FIELDS = (POLE_PRECISION, AMPLITUDE_PRECISION, LEVEL)
FIELDS_PER_PULSE = 4

DECAY_SCALE_RADIANS = 0.01
"""A decay is this times the sinh of its code in pole steps: evenly spaced below it, and by ratios above."""
LARGEST_SINH_ARGUMENT = 7.0
LEVEL_STEP_RATIO = 1.5
"""The level's quantisation step over the amplitudes'."""
LARGEST_EXPONENT = 200.0
"""An unstable pulse's harmonics grow by at most this power of e, so that they do not overflow."""
_LEAST_FULL_BAND_DECAY_RADIANS = 1e-3
"""Without a band limit a pulse of no width is a Dirac, which has no value at its own time."""
_NO_BAND_LIMIT = -1
_NEGLIGIBLE_POWER = 1e-10
_RIDGE = 1e-9
_ROUNDING_SLACK = 1e-6
_TURNS_BETWEEN_EXACT_PHASORS = 16
"""Turning a phasor is quicker than a sine and a cosine, but its rounding errors add up."""

# A payload beyond these bounds is refused as damaged.
_MOST_PULSES = 64
_LONGEST_SEGMENT_SAMPLES = 1 << 18
_FARTHEST_SAMPLES = 1 << 40
_LARGEST_RATIO = 1e6
# What the parts of a payload cost, in the values that ``Unpacker.claim`` counts.
_VALUES_PER_SEGMENT = 256
_VALUES_PER_PULSE = 16
_VALUES_PER_SAMPLE = 1 / 4
_VALUES_PER_SAMPLE_AND_PULSE = 1 / 32


@dataclass(frozen=True)
class OutputGrid:
    """The output's samples, and how segments are drawn on them. Analysed sample n lies at offset + n·ratio."""

    length: int
    offset: float
    ratio: float
    fade: str
    bandlimited: bool
    windowed: bool
    """The pulses were fitted to each segment under its stitching weights, so they carry those already."""


class Span(NamedTuple):
    """A segment's analysed samples, ``first`` to ``stop``. Outside its own, ``begin`` to ``end``, lie its margins."""

    first: int
    begin: int
    end: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.first


class Code(NamedTuple):
    """A segment's quantised pulses. The body has all widths, all times, all symmetric and all asymmetric amplitudes."""

    head: Integers
    body: Integers


@dataclass(slots=True)
class SegmentModel:
    """A segment of period τ as pulses with poles exp(−decay − i·angle), over a mean level and half a cosine."""

    span: Span
    angles: Floats
    decays: Floats
    linear_terms: Floats
    """Each cₖ/τ, each dₖ/τ, and last the edge step, by which the half cosine falls."""
    level: float
    edge_level: float
    """What was taken off a windowed segment before the window was applied."""


class Piece(NamedTuple):
    """A segment's weighted part of the output, which starts at the index ``first``."""

    first: int
    samples: Floats


def decode(payload: bytes, length: int) -> Floats:
    """Rebuild ``length`` samples from a payload, which may be damaged."""
    unpacker = Unpacker(payload)
    version, fade, bandlimited, windowed, cosine, symmetric, segment_count = unpacker.get(7).tolist()
    offset = unpacker.get_float()
    ratio = unpacker.get_float()
    if not (
        version == VERSION
        and 0 <= fade < len(FADES)
        and 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO
        and 0 <= segment_count <= length + 2
        and abs(offset) < _FARTHEST_SAMPLES
    ):
        raise WorkbenchError("the compressed data is damaged or from a newer release")
    grid = OutputGrid(length, offset, ratio, FADES[fade], bool(bandlimited), bool(windowed))
    spans, pulse_counts = read_spans(unpacker, segment_count, grid)

    pieces = []
    for span, code in zip(spans, _read_codes(unpacker, pulse_counts), strict=True):
        cosine_harmonics = half_cosine_harmonics(span.length if cosine else 0)
        harmonic_count = (span.length - 1) // 2
        angles, decays, linear_terms, level = _restore(*code, cosine_harmonics, harmonic_count, bool(symmetric))
        edge_level = unpacker.get_float() if windowed else 0.0
        pieces.append(reconstruct(SegmentModel(span, angles, decays, linear_terms, level, edge_level), grid))
    return stitch(pieces, length)


def read_spans(
    unpacker: Unpacker, segment_count: int, grid: OutputGrid, lead_count: int = 1
) -> tuple[list[Span], Integers]:
    """Each segment's span, and each one's number of pulses."""
    unpacker.claim(lead_count * segment_count * _VALUES_PER_SEGMENT)
    own_lengths, left_margins, right_margins, pulse_counts = (np.cumsum(unpacker.get(segment_count)) for _ in range(4))
    skips = unpacker.get(segment_count)
    extents = np.array([own_lengths - 1, left_margins, right_margins])
    if not (
        np.all((extents >= 0) & (extents < _LONGEST_SEGMENT_SAMPLES))
        and np.all((pulse_counts >= 0) & (pulse_counts <= _MOST_PULSES))
        and np.all((skips >= 0) & (skips < _FARTHEST_SAMPLES))
        and extents.sum() <= 4 * (grid.length / grid.ratio + _LONGEST_SEGMENT_SAMPLES)
    ):
        raise WorkbenchError("the compressed data is damaged: its beats do not fit its length")
    ends = np.cumsum(skips + own_lengths)
    begins = ends - own_lengths
    bounds = np.column_stack([begins - left_margins, begins, ends, ends + right_margins])
    output_firsts, output_stops = np.clip(grid.offset + grid.ratio * bounds[:, [0, -1]].T, 0, grid.length)
    sample_counts = extents.sum(axis=0) + output_stops - output_firsts
    values_per_sample = _VALUES_PER_SAMPLE + _VALUES_PER_SAMPLE_AND_PULSE * pulse_counts
    unpacker.claim(lead_count * np.sum(_VALUES_PER_PULSE * pulse_counts + values_per_sample * sample_counts))
    return [Span(*row) for row in bounds.tolist()], pulse_counts


def _read_codes(unpacker: Unpacker, pulse_counts: Integers) -> list[Code]:
    heads = np.empty((len(pulse_counts), HEAD_FIELDS), np.int64)
    for field in range(HEAD_FIELDS):
        row = unpacker.get(len(heads))
        heads[:, field] = np.cumsum(row) if field in DIFFERENCED_FIELDS else row
    sizes = FIELDS_PER_PULSE * pulse_counts
    bodies = unpacker.get(int(sizes.sum()), *body_contexts(pulse_counts, heads[:, POLE_PRECISION]))
    return [Code(head, body) for head, body in zip(heads, np.split(bodies, np.cumsum(sizes))[:-1], strict=True)]


def body_contexts(pulse_counts: Integers, pole_precisions: Integers) -> tuple[Integers, Integers]:
    """The entropy coder's two contexts for each number in the bodies: its field by pulse, and by precision."""
    sizes = FIELDS_PER_PULSE * pulse_counts
    index_in_body = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    field, pulse = np.divmod(index_in_body, np.repeat(pulse_counts, sizes))
    fineness = np.clip(-np.repeat(pole_precisions, sizes), 0, 31)
    return 16 * field + np.minimum(pulse, 15), 32 * field + fineness


def half_cosine(places: Floats, length: int) -> Floats:
    """The edge correction of §4.3.1, which falls from ½ at a segment's first sample to −½ at its last."""
    return 0.5 * np.cos(np.pi / max(length - 1, 1) * places)


@lru_cache(maxsize=1024)
def half_cosine_harmonics(length: int) -> Floats:
    """The half cosine's harmonics 1, 2, ... as pairs of floats. A length of 0 gives none."""
    samples = half_cosine(np.arange(max(length, 1), dtype=np.float64), length)
    return np.fft.rfft(samples, norm="forward")[1 : (length + 1) // 2].view(np.float64)


@kernel("int64[::1], int64[::1], floats, int64, boolean")
def _restore(
    head: Integers, body: Integers, cosine_harmonics: Floats, harmonic_count: int, symmetric: bool
) -> tuple[Floats, Floats, Floats, float]:
    """A code's angles, decays, linear terms and level."""
    angles, decays = restore_poles(head, body)
    factor = gram_factor(angles, decays, cosine_harmonics, harmonic_count, symmetric)
    linear_terms, level = restore_amplitudes(head, body, factor)
    return angles, decays, linear_terms, level


@kernel()
def restore_poles(head: Integers, body: Integers) -> tuple[Floats, Floats]:
    """The angles and decays. The wider a pulse is, the coarser are the steps of both."""
    count = len(body) // FIELDS_PER_PULSE
    step = 2.0 ** (head[POLE_PRECISION] / 2)
    angles = np.empty(count)
    decays = np.empty(count)
    for pulse in range(count):
        argument = min(max(body[pulse] * step, -LARGEST_SINH_ARGUMENT), LARGEST_SINH_ARGUMENT)
        decays[pulse] = DECAY_SCALE_RADIANS * np.sinh(argument)
        angles[pulse] = body[count + pulse] * step * DECAY_SCALE_RADIANS * np.cosh(argument)
    return angles, decays


@kernel()
def restore_amplitudes(head: Integers, body: Integers, factor: Floats) -> tuple[Floats, float]:
    """The linear terms and the level. The code holds ``factor`` times the terms, which back substitution undoes."""
    step = 2.0 ** (head[AMPLITUDE_PRECISION] / 4)
    amplitude_codes = body[len(body) // 2 :]
    terms = np.empty(len(factor))
    for row in range(len(factor) - 1, -1, -1):
        total = step * (amplitude_codes[row] if row < len(amplitude_codes) else head[EDGE_STEP])
        for later in range(row + 1, len(factor)):
            total -= factor[row, later] * terms[later]
        terms[row] = total / factor[row, row]
    return terms, LEVEL_STEP_RATIO * step * head[LEVEL]


@kernel()
def gram_factor(
    angles: Floats, decays: Floats, cosine_harmonics: Floats, harmonic_count: int, symmetric: bool
) -> Floats:
    """The upper triangular R for which RᵀR is the Gram matrix of the linear terms' harmonics."""
    count = len(angles)
    cosine_row = count
    basis = np.zeros((2, count + 1, harmonic_count))
    lengths = np.full(count + 1, harmonic_count)
    _fill_powers(basis, lengths, angles, decays)
    for index in range(len(cosine_harmonics)):
        basis[index % 2, cosine_row, index // 2] = cosine_harmonics[index]

    gram = np.zeros((2 * count + 1, 2 * count + 1))
    for one in range(count):
        for other in range(one, count):
            product = _inner_product(basis, lengths, one, other)
            gram[one, other] = product.real
            if not symmetric:
                gram[count + one, count + other] = product.real
                gram[one, count + other] = product.imag
                gram[other, count + one] = -product.imag
        product = _inner_product(basis, lengths, one, cosine_row)
        gram[one, -1] = product.real
        gram[count + one, -1] = 0.0 if symmetric else -product.imag
    gram[-1, -1] = _inner_product(basis, lengths, cosine_row, cosine_row).real
    _factor_in_place(gram)
    return gram


@kernel(fastmath=True)
def _fill_powers(basis: Floats, lengths: Integers, angles: Floats, decays: Floats) -> None:
    """Fill a row with each pole's powers until they die away: real parts in basis[0], imaginary in basis[1]."""
    for pulse in range(len(angles)):
        pole = np.exp(complex(-decays[pulse], -angles[pulse]))
        power = complex(1.0)
        length = 0
        while length < basis.shape[2] and abs(power.real) + abs(power.imag) > _NEGLIGIBLE_POWER:
            power *= pole
            basis[0, pulse, length] = power.real
            basis[1, pulse, length] = power.imag
            length += 1
        lengths[pulse] = length


@kernel(fastmath=True)
def _inner_product(basis: Floats, lengths: Integers, one: int, other: int) -> complex:
    real = 0.0
    imaginary = 0.0
    for index in range(min(lengths[one], lengths[other])):
        real += basis[0, one, index] * basis[0, other, index] + basis[1, one, index] * basis[1, other, index]
        imaginary += basis[0, one, index] * basis[1, other, index] - basis[1, one, index] * basis[0, other, index]
    return complex(real, imaginary)


@kernel()
def _factor_in_place(upper: Floats) -> None:
    """Cholesky's method. A term that is not used has a row of zeros, and gets 1 on the diagonal."""
    for row in range(len(upper)):
        ridge = _RIDGE * upper[row, row] if upper[row, row] > 0 else 1.0
        upper[row, row] += ridge
        for column in range(row, len(upper)):
            total = upper[row, column]
            for earlier in range(row):
                total -= upper[earlier, row] * upper[earlier, column]
            upper[row, column] = np.sqrt(max(total, ridge)) if column == row else total / upper[row, row]


def reconstruct(model: SegmentModel, grid: OutputGrid) -> Piece:
    """Evaluate a segment's pulses at the output's samples (§2.2.3)."""
    span = model.span
    first, stop = output_range(span, grid)
    samples = np.empty(max(stop - first, 0))
    first_place = (first - grid.offset) / grid.ratio
    spacing = 1 / grid.ratio
    band_limit = output_band_limit(span, grid)
    pulses = model.angles, model.decays, model.linear_terms
    fill_closed_form(samples, *pulses, model.level, span.length, first_place - span.first, spacing, band_limit)
    apply_fade(samples, first, grid.offset, grid.ratio, *span, FADES.index(grid.fade), grid.windowed, model.edge_level)
    return Piece(first, samples)


def output_places(span: Span, grid: OutputGrid) -> tuple[int, Floats]:
    """The index of a segment's first output sample, and where each of its output samples lies among the analysed."""
    first, stop = output_range(span, grid)
    return first, (np.arange(first, stop) - grid.offset) / grid.ratio


def output_range(span: Span, grid: OutputGrid) -> tuple[int, int]:
    """The first and the stop of a segment's output samples. If it has none, the stop may be the smaller."""
    # A fade begins half a sample early; without one, a segment runs up to where the next sample would be.
    left = span.first - 0.5 if span.first < span.begin else span.first
    right = span.stop - 0.5 if span.stop > span.end else span.stop
    first = max(math.ceil(grid.offset + left * grid.ratio - _ROUNDING_SLACK), 0)
    stop = min(math.ceil(grid.offset + right * grid.ratio - _ROUNDING_SLACK), grid.length)
    return first, stop


def output_band_limit(span: Span, grid: OutputGrid) -> int:
    return output_harmonic_count(span, grid) if grid.bandlimited else _NO_BAND_LIMIT


def output_harmonic_count(span: Span, grid: OutputGrid) -> int:
    """How many of a segment's harmonics lie below the output's Nyquist frequency."""
    return max(math.ceil(span.length * grid.ratio / 2 - _ROUNDING_SLACK) - 1, 0)


@kernel(
    "float64[::1], floats, floats, floats, float64, int64, float64, float64, int64", error_model="numpy", nogil=False
)
def fill_closed_form(
    samples: Floats,
    angles: Floats,
    decays: Floats,
    linear_terms: Floats,
    level: float,
    length: int,
    first_place: float,
    spacing: float,
    band_limit: int,
) -> None:
    """Fill ``samples`` by eq. 2.6 at evenly spaced places, less its harmonic 0, and with the level and the half cosine.

    A pulse is 2·Re(e·(z + z² + ...)). Up to harmonic M, the ``band_limit``, that series sums to z(1 − zᴹ)/(1 − z).
    """
    half_turn = even_phasors(len(samples), first_place, spacing, np.pi / max(length - 1, 1))
    for index in range(len(samples)):
        samples[index] = level + 0.5 * linear_terms[-1] * half_turn[0, index]
    phasors = even_phasors(len(samples), first_place, spacing, 2 * np.pi / length)
    limit_phasors = even_phasors(len(samples), first_place, spacing, band_limit * 2 * np.pi / length)
    least_decay = -LARGEST_EXPONENT / band_limit if band_limit > 0 else _LEAST_FULL_BAND_DECAY_RADIANS
    for pulse in range(len(angles)):
        log_pole = complex(-max(decays[pulse], least_decay), -angles[pulse])
        pole = np.exp(log_pole)
        pole_at_limit = 0j if band_limit == _NO_BAND_LIMIT else np.exp(band_limit * log_pole)
        amplitude = complex(linear_terms[pulse], -linear_terms[len(angles) + pulse])
        for index in range(len(samples)):
            z = pole * complex(phasors[0, index], phasors[1, index])
            numerator = amplitude * z * (1 - pole_at_limit * complex(limit_phasors[0, index], limit_phasors[1, index]))
            squared_distance = (1 - z.real) ** 2 + z.imag**2
            series = (numerator.real * (1 - z.real) - numerator.imag * z.imag) / squared_distance
            # At z = 1 the formula is 0/0, and each of the M terms is 1.
            samples[index] += 2 * (series if squared_distance > 1e-18 else amplitude.real * band_limit)


@kernel("int64, float64, float64, float64")
def even_phasors(count: int, first_place: float, spacing: float, radians_per_place: float) -> Floats:
    """A row of the cosines and a row of the sines of the phases at evenly spaced places."""
    phasors = np.empty((2, count))
    turn = complex(math.cos(radians_per_place * spacing), math.sin(radians_per_place * spacing))
    phasor = 0j
    for index in range(count):
        if index % _TURNS_BETWEEN_EXACT_PHASORS:
            phasor *= turn
        else:
            phase = radians_per_place * (first_place + index * spacing)
            phasor = complex(math.cos(phase), math.sin(phase))
        phasors[0, index] = phasor.real
        phasors[1, index] = phasor.imag
    return phasors


def stitching_weights(span: Span, places: Floats, fade: str) -> Floats:
    """A segment's share of the output (§4.1) at these places, which count analysed samples and need not be whole."""
    return _stitching_weights(places, *span, FADES.index(fade))


@kernel("floats, int64, int64, int64, int64, int64", nogil=False)
def _stitching_weights(places: Floats, first: int, begin: int, end: int, stop: int, fade: int) -> Floats:
    weights = np.empty(len(places))
    for index in range(len(places)):
        weights[index] = _weight(places[index], first, begin, end, stop, fade)
    return weights


@kernel("float64[::1], int64, float64, float64, int64, int64, int64, int64, int64, boolean, float64", nogil=False)
def apply_fade(
    samples: Floats,
    first_output: int,
    offset: float,
    ratio: float,
    first: int,
    begin: int,
    end: int,
    stop: int,
    fade: int,
    windowed: bool,
    edge_level: float,
) -> None:
    """Weight a segment's output samples. If windowed they carry the weights already, and only the level needs them."""
    for index in range(len(samples)):
        weight = _weight((first_output + index - offset) / ratio, first, begin, end, stop, fade)
        samples[index] = samples[index] + edge_level * weight if windowed else samples[index] * weight


@kernel()
def _weight(place: float, first: int, begin: int, end: int, stop: int, fade: int) -> float:
    return _ramp(place + 0.5 - begin, begin - first, fade) * _ramp(end - place - 0.5, stop - end, fade)


@kernel(error_model="numpy")
def _ramp(inside: float, margin: int, fade: int) -> float:
    """A fade runs from one margin outside a cut to one margin inside it."""
    if not margin or inside >= margin:
        return 1.0
    ramp = max(0.5 + inside / (2 * margin), 0.0)
    if fade == _COSINE_FADE:
        return 0.5 - 0.5 * math.cos(np.pi * ramp)  # eq. 4.2
    if fade == _LINEAR_FADE:
        return ramp
    return 0.5 if inside == 0 else 1.0 if inside > 0 else 0.0


def stitch(pieces: Iterable[Piece], length: int) -> Floats:
    """Add the pieces up (§4.1), and draw a straight line across whatever none of them covers."""
    total = np.zeros(length)
    covered = np.zeros(length, bool)
    for first, samples in pieces:
        total[first : first + len(samples)] += samples
        covered[first : first + len(samples)] = True
    known = covered & ~np.isnan(total)
    if not known.any():
        return np.zeros(length)
    if not known.all():
        total[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), total[known])
    return total
