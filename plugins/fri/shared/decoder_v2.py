"""The decoder of VPW-FRI's compressed form, version 2: leads that share their poles, and mirrored segments.

Every constant and formula here is the format, and never changes. It imports only from version 1, which is as fixed.

A payload holds, in this order:

1. A row of the version, the fade, five flags (band-limited, windowed, cosine, mirrored, symmetric), the number of leads
   and the number of segments.
2. The offset and the ratio of the ``OutputGrid``, and the segments' spans and numbers of pulses, all as in version 1.
3. Two rows over the segments: whether each has poles of its own, and the differences of their shifts.
4. For the segments with poles of their own: the differences of their precisions, what their ``PoleCode.length`` exceeds
   their own by, and all their widths and times.
5. Rows over every lead's segments, lead after lead: the kinds; and where the lead is not absent, the differences of the
   precisions, the levels and, if windowed, the edge levels. A level is stored less the one before it.
6. One row of all the coordinates, segment after segment. See ``Code``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Unpacker, kernel

from ..decoder_v1 import (
    DECAY_SCALE_RADIANS,
    FADES,
    LARGEST_EXPONENT,
    LARGEST_SINH_ARGUMENT,
    OutputGrid,
    Piece,
    Span,
    half_cosine_harmonics,
    output_harmonic_count,
    output_places,
    read_spans,
    stitch,
    stitching_weights,
)

VERSION = 2

# The kinds of lead in a segment.
ABSENT = 0
"""It has no samples there, and no values."""
FLAT = 1
"""It has only a level."""
MIXED = 2
"""Its amplitudes are a weighted sum of those of the independent leads before it."""
INDEPENDENT = 3

_LEAST_FULL_BAND_DECAY_RADIANS = 1e-3
"""Without a band limit a pulse of no width is a Dirac, which has no value at its own time."""
_NO_BAND_LIMIT = -1
_NEGLIGIBLE_POWER = 1e-10
_RIDGE = 1e-9
_LARGEST_PREDICTED_LEVEL = 1 << 56

# A payload beyond these bounds is refused as damaged.
MOST_LEADS = 1024
_FARTHEST_SAMPLES = 1 << 40
_LARGEST_RATIO = 1e6
_LARGEST_POLE_PRECISION = 400
_LARGEST_PRECISION = 4000


class Form(NamedTuple):
    """Which terms the segments have. The linear terms are each cₖ/τ, each dₖ/τ unless symmetric, and any edge step."""

    cosine: bool
    mirrored: bool
    """The period τ is the segment followed by its reverse, in which each pulse has a mirror image."""
    symmetric: bool

    def term_count(self, pulse_count: int) -> int:
        return pulse_count * (1 if self.symmetric else 2) + self.cosine

    def period(self, length: int) -> int:
        """τ in samples, for a segment of this length."""
        return 2 * length if self.mirrored else length

    def harmonic_size(self, length: int) -> int:
        """How many real numbers the harmonics below the Nyquist frequency take. Mirrored ones are real."""
        return length - 1 if self.mirrored else 2 * ((length - 1) // 2)

    def cosine_harmonics(self, length: int) -> Floats:
        return half_cosine_harmonics(length if self.cosine else 0)


class PoleCode(NamedTuple):
    """Quantised poles, and the length of the segment that they were found in. Later segments may reuse them."""

    precision: int
    length: int
    widths: Integers
    times: Integers


class Code(NamedTuple):
    """A segment's quantised pulses. The arrays have an entry or a row for each lead.

    A lead's linear terms are stored as coordinates on orthonormal axes, in steps of 2^(precision/4). After each
    independent lead the unused axes turn so that the first of them points along what that lead added. So the first n
    axes span the first n independent leads, and a mixed lead has coordinates only on those.
    """

    span: Span
    poles: PoleCode
    shift: int
    """How many samples later in this segment the pulses lie than in the one that the poles were found in."""
    kinds: Integers
    precisions: Integers
    levels: Integers
    edge_levels: Integers
    coordinates: Integers


@dataclass(slots=True)
class SharedModel:
    """A segment as pulses with poles exp(−decay − i·angle). The other arrays have an entry or a row for each lead."""

    span: Span
    angles: Floats
    decays: Floats
    kinds: Integers
    linear_terms: Floats
    levels: Floats
    edge_levels: Floats
    """What was taken off a windowed segment before the window was applied."""


def decode(payload: bytes, length: int) -> Floats:
    """Rebuild a row of ``length`` samples for each lead from a payload, which may be damaged."""
    unpacker = Unpacker(payload)
    version, fade, *flags, lead_count, segment_count = unpacker.get(9).tolist()
    bandlimited, windowed, cosine, mirrored, symmetric = map(bool, flags)
    offset = unpacker.get_float()
    ratio = unpacker.get_float()
    if not (
        version == VERSION
        and 0 <= fade < len(FADES)
        and set(flags) <= {0, 1}
        and windowed + cosine + mirrored <= 1
        and 1 <= lead_count <= MOST_LEADS
        and 0 <= segment_count <= length + 2
        and abs(offset) < _FARTHEST_SAMPLES
        and 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO
    ):
        raise WorkbenchError("the compressed data is damaged or from a newer release")
    grid = OutputGrid(length, offset, ratio, FADES[fade], bandlimited, windowed)
    form = Form(cosine, mirrored, symmetric)

    unpacker.claim(lead_count * length)
    codes = _read_codes(unpacker, lead_count, segment_count, grid, form)
    pieces = [reconstruct(restore(code, form), grid, form) for code in codes]
    rows = np.array([stitch((of_segment[lead] for of_segment in pieces), length) for lead in range(lead_count)])
    _require(np.isfinite(rows).all(), "its pulses are infinitely large")
    return rows


def _require(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise WorkbenchError(f"the compressed data is damaged: {fault}")


def _is_within(values: Integers, low: int, high: int) -> bool:
    return bool(np.all((values >= low) & (values <= high)))


def _read_codes(unpacker: Unpacker, lead_count: int, segment_count: int, grid: OutputGrid, form: Form) -> list[Code]:
    spans, pulse_counts = read_spans(unpacker, segment_count, grid, lead_count)
    lengths = np.array([span.length for span in spans], np.int64)
    _require(np.all(2 * pulse_counts <= lengths), "a beat has too many pulses")
    poles, shifts = _read_poles(unpacker, lengths, pulse_counts)

    lead_numbers = np.repeat(np.arange(lead_count), segment_count)
    kinds = unpacker.get(len(lead_numbers), lead_numbers).reshape(lead_count, segment_count)
    _require(_is_within(kinds, ABSENT, INDEPENDENT), "a lead is of no known kind")
    present = kinds != ABSENT
    precisions, levels, edge_levels = np.zeros((3, lead_count, segment_count), np.int64)
    precisions[present] = np.cumsum(unpacker.get(int(present.sum())))
    _require(_is_within(precisions, -_LARGEST_PRECISION, _LARGEST_PRECISION), "a step is out of range")
    levels[present] = _read_levels(unpacker, precisions[present])
    if grid.windowed:
        edge_levels[present] = _read_levels(unpacker, precisions[present])

    term_counts = np.array([form.term_count(count) for count in pulse_counts.tolist()], np.int64)
    is_stored, *contexts = coordinate_layout(kinds, term_counts)
    coordinates = np.zeros(len(is_stored), np.int64)
    coordinates[is_stored] = unpacker.get(int(is_stored.sum()), *contexts)
    of_segments = np.split(coordinates, lead_count * np.cumsum(term_counts))

    codes = []
    for number, span in enumerate(spans):
        code = Code(
            span=span,
            poles=poles[number],
            shift=shifts[number],
            kinds=kinds[:, number].copy(),
            precisions=precisions[:, number],
            levels=levels[:, number],
            edge_levels=edge_levels[:, number],
            coordinates=of_segments[number].reshape(lead_count, term_counts[number]),
        )
        codes.append(code)
    return codes


def _read_poles(unpacker: Unpacker, lengths: Integers, pulse_counts: Integers) -> tuple[list[PoleCode], list[int]]:
    """Each segment's poles, which are its own or the same as those before, and each one's shift."""
    flags = unpacker.get(len(lengths))
    shifts = np.cumsum(unpacker.get(len(lengths)))
    _require(_is_within(flags, 0, 1) and _is_within(flags[:1], 1, 1), "a beat has no poles")
    has_own = flags == 1
    owners = np.cumsum(flags) - 1
    own_counts = pulse_counts[has_own]
    precisions = np.cumsum(unpacker.get(len(own_counts)))
    found_lengths = lengths[has_own] + unpacker.get(len(own_counts))
    _require(
        np.array_equal(own_counts[owners], pulse_counts)
        and _is_within(precisions, -_LARGEST_POLE_PRECISION, _LARGEST_POLE_PRECISION)
        and _is_within(found_lengths, 1, _FARTHEST_SAMPLES)
        and _is_within(shifts, -_FARTHEST_SAMPLES, _FARTHEST_SAMPLES),
        "its poles do not fit its beats",
    )
    values = unpacker.get(2 * int(own_counts.sum()), *pole_contexts(own_counts, precisions))
    own = [
        PoleCode(precision, length, *np.split(widths_and_times, 2))
        for precision, length, widths_and_times in zip(
            precisions.tolist(), found_lengths.tolist(), np.split(values, 2 * np.cumsum(own_counts))[:-1], strict=True
        )
    ]
    return [own[owner] for owner in owners], shifts.tolist()


def pole_contexts(pulse_counts: Integers, precisions: Integers) -> tuple[Integers, Integers]:
    """The entropy coder's two contexts for each width and time: which it is by pulse, and by precision."""
    sizes = 2 * pulse_counts
    index_in_code = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    field, pulse = np.divmod(index_in_code, np.repeat(pulse_counts, sizes))
    fineness = np.clip(-np.repeat(precisions, sizes), 0, 31)
    return 16 * field + np.minimum(pulse, 15), 32 * field + fineness


def _read_levels(unpacker: Unpacker, precisions: Integers) -> list[int]:
    levels = [0]
    for difference, change in zip(unpacker.get(len(precisions)).tolist(), level_step_changes(precisions), strict=True):
        levels.append(predicted_level(levels[-1], change) + difference)
    return levels[1:]


def level_exponents(precisions: Integers) -> Integers:
    """A level's step is 2 to this power, so that one level predicts the next in exact arithmetic."""
    return precisions // 4 + 1


def level_step_changes(precisions: Integers) -> list[int]:
    """By how many bits each level's step is coarser than the one before."""
    return list(np.diff(level_exponents(precisions), prepend=0).tolist())


def predicted_level(previous: int, step_change: int) -> int:
    """The previous level in the steps of this one, or 0 if that is too large to code."""
    level = previous >> step_change if step_change >= 0 else previous << -step_change
    return level if abs(level) < _LARGEST_PREDICTED_LEVEL else 0


def coordinate_counts(kinds: Integers, term_counts: Integers) -> Integers:
    """How many coordinates are stored for each lead in each segment. Like ``kinds``, it has a row for each lead."""
    return np.where(kinds == INDEPENDENT, term_counts, _axes_in_use(kinds, term_counts) * (kinds == MIXED))


def _axes_in_use(kinds: Integers, term_counts: Integers) -> Integers:
    """For each lead in each segment, the number of axes that the independent leads before it span."""
    is_independent = kinds == INDEPENDENT
    return np.minimum(np.cumsum(is_independent, axis=0) - is_independent, term_counts)


def coordinate_layout(kinds: Integers, term_counts: Integers) -> tuple[np.ndarray, Integers, Integers]:
    """Which of all the segments' coordinates are stored, and the entropy coder's two contexts for those that are."""
    sizes = np.repeat(term_counts, len(kinds))

    def for_each_coordinate(by_lead_and_segment: Integers) -> Integers:
        return np.repeat(by_lead_and_segment.T.ravel(), sizes)

    axes = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    leads = for_each_coordinate(np.indices(kinds.shape)[0] % 16)
    in_use = for_each_coordinate(_axes_in_use(kinds, term_counts))
    is_stored = axes < for_each_coordinate(coordinate_counts(kinds, term_counts))
    by_axis = np.where(axes < in_use, np.minimum(axes, 15), 16 + np.minimum(in_use, 15))
    by_lead = 16 * leads + np.where(axes < in_use, np.minimum(axes, 14), 15)
    return is_stored, by_axis[is_stored], by_lead[is_stored]


def restore(code: Code, form: Form) -> SharedModel:
    """The pulses that a code stands for."""
    angles, decays = restore_poles(code.poles, code.span.length, code.shift, form)
    return restore_amplitudes(code, angles, decays, gram_factor(angles, decays, code.span.length, form))


def restore_poles(poles: PoleCode, length: int, shift: int, form: Form) -> tuple[Floats, Floats]:
    """The angles and decays in a segment of this length. The wider a pulse is, the coarser are the steps of both."""
    step = 2.0 ** (poles.precision / 2)
    arguments = np.clip(poles.widths * step, -LARGEST_SINH_ARGUMENT, LARGEST_SINH_ARGUMENT)
    scale = DECAY_SCALE_RADIANS * poles.length / length
    angles = scale * step * np.cosh(arguments) * poles.times + 2 * np.pi * shift / form.period(length)
    return angles, scale * np.sinh(arguments)


def restore_amplitudes(code: Code, angles: Floats, decays: Floats, factor: Floats) -> SharedModel:
    """The pulses of a code whose poles are restored already, with their ``gram_factor``."""
    terms = _linear_terms(code.coordinates, code.kinds, 2.0 ** (code.precisions / 4), factor)
    level_steps = 2.0 ** level_exponents(code.precisions)
    levels = code.levels * level_steps
    return SharedModel(code.span, angles, decays, code.kinds, terms, levels, code.edge_levels * level_steps)


@kernel("int64[:, ::1], integers, floats, float64[:, ::1]", error_model="numpy", nogil=False)
def _linear_terms(coordinates: Integers, kinds: Integers, steps: Floats, factor: Floats) -> Floats:
    """The coordinates give ``factor`` times the terms, which back substitution undoes."""
    term_count = len(factor)
    terms = np.zeros(coordinates.shape)
    axes = first_axes(term_count)
    in_use = 0
    for lead in range(len(kinds)):
        for row in range(term_count - 1, -1, -1):
            total = 0.0
            for axis in range(term_count):
                total += steps[lead] * coordinates[lead, axis] * axes[axis, row]
            for later in range(row + 1, term_count):
                total -= factor[row, later] * terms[lead, later]
            terms[lead, row] = total / factor[row, row]
        if kinds[lead] == INDEPENDENT and in_use < term_count:
            turn_axes(axes, in_use, coordinates[lead])
            in_use += 1
    return terms


@kernel("int64")
def first_axes(term_count: int) -> Floats:
    """The axes before any lead has turned them. ``np.eye`` takes long to compile."""
    axes = np.zeros((term_count, term_count))
    for axis in range(term_count):
        axes[axis, axis] = 1.0
    return axes


@kernel("float64[:, ::1], int64, integers", error_model="numpy")
def turn_axes(axes: Floats, in_use: int, coordinates: Integers) -> None:
    """Make the first unused row of ``axes`` point along a lead's part in the unused ones: Householder's reflection."""
    normal = np.zeros(len(axes))
    squared_size = 0.0
    for axis in range(in_use, len(axes)):
        normal[axis] = coordinates[axis]
        squared_size += normal[axis] ** 2
    if not squared_size:
        return
    size = np.sqrt(squared_size)
    sign = 1.0 if normal[in_use] >= 0 else -1.0
    normal[in_use] += sign * size
    half_squared_normal = size * abs(normal[in_use])
    for column in range(len(axes)):
        along_normal = 0.0
        for axis in range(in_use, len(axes)):
            along_normal += normal[axis] * axes[axis, column]
        for axis in range(in_use, len(axes)):
            axes[axis, column] -= normal[axis] * along_normal / half_squared_normal
        axes[in_use, column] *= -sign


def gram_factor(angles: Floats, decays: Floats, length: int, form: Form) -> Floats:
    """The upper triangular R for which RᵀR is the Gram matrix of the linear terms' harmonics."""
    return _gram_factor(angles, decays, form.cosine_harmonics(length), form.harmonic_size(length), *form)


@kernel("floats, floats, floats, int64, boolean, boolean, boolean")
def _gram_factor(
    angles: Floats, decays: Floats, cosine_harmonics: Floats, size: int, cosine: bool, mirrored: bool, symmetric: bool
) -> Floats:
    basis = term_harmonics(angles, decays, cosine_harmonics, size, cosine, mirrored, symmetric)
    gram = _upper_products(basis)
    factor_in_place(gram, 0 if symmetric else len(angles), _RIDGE)
    return gram


@kernel("floats, floats, floats, int64, boolean, boolean, boolean", fastmath=True)
def term_harmonics(
    angles: Floats, decays: Floats, cosine_harmonics: Floats, size: int, cosine: bool, mirrored: bool, symmetric: bool
) -> Floats:
    """A row of harmonics 1, 2, ... for each linear term: uᵐ for a cₖ and −i·uᵐ for a dₖ (eq. 2.5).

    A harmonic is a pair of floats. If mirrored it is one, since a pulse's image adds the complex conjugate.
    """
    count = len(angles)
    basis = np.zeros((count * (1 if symmetric else 2) + cosine, size))
    stride = 1 if mirrored else 2
    for pulse in range(count):
        decay = max(decays[pulse], -LARGEST_EXPONENT * stride / max(size, 1))
        pole = np.exp(complex(-decay, -angles[pulse]))
        power = complex(2.0 if mirrored else 1.0)
        for index in range(0, size, stride):
            power *= pole
            basis[pulse, index] = power.real
            if not mirrored:
                basis[pulse, index + 1] = power.imag
            if not symmetric:
                basis[count + pulse, index] = power.imag
                if not mirrored:
                    basis[count + pulse, index + 1] = -power.real
            if abs(power.real) + abs(power.imag) < _NEGLIGIBLE_POWER:
                break
    for index in range(len(cosine_harmonics)):
        basis[-1, index] = cosine_harmonics[index]
    return basis


@kernel(fastmath=True)
def _upper_products(rows: Floats) -> Floats:
    products = np.zeros((len(rows), len(rows)))
    for one in range(len(rows)):
        for other in range(one, len(rows)):
            total = 0.0
            for index in range(rows.shape[1]):
                total += rows[one, index] * rows[other, index]
            products[one, other] = total
    return products


@kernel("float64[:, ::1], int64, float64", error_model="numpy")
def factor_in_place(upper: Floats, pair_count: int, ridge_share: float) -> None:
    """Cholesky's method on the upper triangle. The first ``pair_count`` rows are cₖ, and as many more their dₖ."""
    ridges = np.empty(len(upper))
    for row in range(len(upper)):
        ridges[row] = ridge_share * upper[row, row] if upper[row, row] > 0 else 1.0
        if pair_count <= row < 2 * pair_count:
            # On the mirror a pulse's asymmetric part cancels its image's, so its own size is no measure.
            ridges[row] += ridges[row - pair_count]
    for row in range(len(upper)):
        upper[row, row] += ridges[row]
        for column in range(row, len(upper)):
            total = upper[row, column]
            for earlier in range(row):
                total -= upper[earlier, row] * upper[earlier, column]
            upper[row, column] = np.sqrt(max(total, ridges[row])) if column == row else total / upper[row, row]


def reconstruct(model: SharedModel, grid: OutputGrid, form: Form) -> list[Piece]:
    """Evaluate a segment's pulses at the output's samples (§2.2.3), and give each lead's part of the output."""
    first, places = output_places(model.span, grid)
    shapes = term_shapes(model.angles, model.decays, model.span, grid, form)
    weights = stitching_weights(model.span, places, grid.fade)
    rows = _faded_sums(model.linear_terms, shapes, model.levels, model.edge_levels, weights, grid.windowed)
    kinds = model.kinds.tolist()
    return [Piece(first, row[:0] if kind == ABSENT else row) for kind, row in zip(kinds, rows, strict=True)]


def term_shapes(angles: Floats, decays: Floats, span: Span, grid: OutputGrid, form: Form) -> Floats:
    """A row for each linear term, with what one unit of it adds to each of a segment's output samples."""
    _, places = output_places(span, grid)
    period = form.period(span.length)
    band_limit = output_harmonic_count(Span(0, 0, period, period), grid) if grid.bandlimited else _NO_BAND_LIMIT
    return _closed_form(angles, decays, places - span.first, span.length, band_limit, *form)


@kernel("floats, floats, floats, int64, int64, boolean, boolean, boolean", error_model="numpy")
def _closed_form(
    angles: Floats,
    decays: Floats,
    places: Floats,
    length: int,
    band_limit: int,
    cosine: bool,
    mirrored: bool,
    symmetric: bool,
) -> Floats:
    """Eq. 2.6 less its harmonic 0. Up to harmonic M, the ``band_limit``, z + z² + ... sums to z(1 − zᴹ)/(1 − z)."""
    count = len(angles)
    shapes = np.zeros((count * (1 if symmetric else 2) + cosine, len(places)))
    phasors = np.empty(len(places), np.complex128)
    limit_phasors = np.empty(len(places), np.complex128)
    for index, place in enumerate(places):
        # The mirror stands half a sample before the first.
        phase = np.pi * (place + 0.5) / length if mirrored else 2 * np.pi * place / length
        phasors[index] = complex(np.cos(phase), np.sin(phase))
        limit_phasors[index] = complex(np.cos(band_limit * phase), np.sin(band_limit * phase))
        if cosine:
            shapes[-1, index] = 0.5 * np.cos(np.pi / max(length - 1, 1) * place)
    least_decay = -LARGEST_EXPONENT / band_limit if band_limit > 0 else _LEAST_FULL_BAND_DECAY_RADIANS
    for pulse in range(count):
        for image in range(2 if mirrored else 1):
            direction = -1.0 if image else 1.0
            log_pole = complex(-max(decays[pulse], least_decay), -direction * angles[pulse])
            pole = np.exp(log_pole)
            pole_at_limit = 0j if band_limit == _NO_BAND_LIMIT else np.exp(band_limit * log_pole)
            for index in range(len(places)):
                z = pole * phasors[index]
                squared_distance = (1 - z.real) ** 2 + z.imag**2
                numerator = z * (1 - pole_at_limit * limit_phasors[index]) * complex(1 - z.real, z.imag)
                # At z = 1 the formula is 0/0, and each of the M terms is 1.
                series = numerator * (1 / squared_distance) if squared_distance > 1e-18 else complex(band_limit)
                shapes[pulse, index] += 2 * series.real
                if not symmetric:
                    shapes[count + pulse, index] += 2 * direction * series.imag
    return shapes


@kernel("float64[:, ::1], float64[:, ::1], floats, floats, floats, boolean")
def _faded_sums(
    linear_terms: Floats, shapes: Floats, levels: Floats, edge_levels: Floats, weights: Floats, windowed: bool
) -> Floats:
    """Each lead's weighted samples. Unlike that of BLAS, this product's rounding does not depend on the threads."""
    sums = np.zeros((len(linear_terms), shapes.shape[1]))
    for lead in range(len(linear_terms)):
        for row in range(len(shapes)):
            term = linear_terms[lead, row]
            for index in range(shapes.shape[1]):
                sums[lead, index] += term * shapes[row, index]
        for index in range(shapes.shape[1]):
            sample = sums[lead, index] + levels[lead]
            sums[lead, index] = sample + edge_levels[lead] * weights[index] if windowed else sample * weights[index]
    return sums
