"""The decoder of VPW-FRI's compressed form, version 3: one lead, whose beats take their pulses from templates.

Every constant and formula here is the format, and never changes. It imports only from version 1, which is as fixed.

A template is a list of pulses. A beat takes all of them, shifted in time, and adds amplitudes of its own to the first
few. Templates are either *bare*, with only times and widths, or have amplitudes too.

A payload holds, in this order:

1. A row of the version, the fade, five flags (band-limited, windowed, cosine, symmetric, bare), and the numbers of
   segments, of runs and of templates.
2. The offset and the ratio of the ``OutputGrid``, as in version 1.
3. Four rows over the runs of segments that are laid out alike: how many segments a run has, their two margins, and
   the samples skipped before each. Then the differences of the segments' own lengths.
4. Rows of differences over the templates: their lengths, numbers of pulses, pole precisions and, unless bare,
   amplitude precisions. Then a row of all their widths and times and, unless bare, one of all their amplitudes.
5. Rows of differences over the segments: their templates' numbers, their shifts and their levels. If the templates are
   bare, their amplitude precisions, and each has amplitudes for every pulse. If not, for how many pulses each has
   amplitudes, and its precision is its template's.
6. With the cosine, a row of the edge steps. Then a row of all the segments' amplitudes.
7. If windowed, each segment's edge level.

The codes mean what they do in version 1. The asymmetric amplitudes of symmetric pulses are left out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench import WorkbenchError
from workbench.dsp import Floats, Integers, Unpacker, kernel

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
    SegmentModel,
    Span,
    gram_factor,
    half_cosine_harmonics,
    reconstruct,
    restore_amplitudes,
    restore_poles,
    stitch,
)

VERSION = 3

# A payload beyond these bounds is refused as damaged.
_MOST_PULSES = 64
_LONGEST_SEGMENT_SAMPLES = 1 << 18
_FARTHEST_SAMPLES = 1 << 40
_LARGEST_RATIO = 1e6
_LARGEST_POLE_PRECISION = 400
_LARGEST_AMPLITUDE_PRECISION = 4000
# What the parts of a payload cost, in the values that ``Unpacker.claim`` counts. A template costs as a segment does.
_VALUES_PER_SEGMENT = 256
_VALUES_PER_PULSE = 16
_VALUES_PER_SAMPLE = 1 / 4
_VALUES_PER_SAMPLE_AND_PULSE = 1 / 32


class Form(NamedTuple):
    """Which terms the segments and the templates have."""

    cosine: bool
    symmetric: bool
    bare: bool
    """The templates have no amplitudes."""

    @property
    def amplitudes_per_pulse(self) -> int:
        return 1 if self.symmetric else 2


@dataclass(frozen=True, eq=False)
class Template:
    """Quantised pulses in a period of ``length`` samples, and what they restore to. Beats share it by identity."""

    code: Code
    length: int
    angles: Floats
    decays: Floats
    amplitudes: Floats
    """A row of each cₖ/τ and a row of each dₖ/τ. They are 0 if it is bare."""

    @property
    def count(self) -> int:
        """K, the number of pulses."""
        return len(self.angles)

    def poles_in(self, length: int, shift: int) -> tuple[Floats, Floats]:
        """The angles and decays in a segment of this length, in which the pulses lie ``shift`` samples later."""
        stretch = self.length / length
        return stretch * self.angles + 2 * np.pi * shift / length, stretch * self.decays


class Beat(NamedTuple):
    """A segment as it is stored. Its code has its level, edge step and own amplitudes; poles in it are not used."""

    span: Span
    template: Template
    shift: int
    code: Code
    edge_level: float

    @property
    def own_count(self) -> int:
        """How many of the template's pulses have amplitudes of the beat's own added to them."""
        return len(self.code.body) // FIELDS_PER_PULSE


def decode(payload: bytes, length: int) -> Floats:
    """Rebuild ``length`` samples from a payload, which may be damaged."""
    unpacker = Unpacker(payload)
    version, fade, *flags, segment_count, run_count, template_count = unpacker.get(10).tolist()
    bandlimited, windowed, cosine, symmetric, bare = map(bool, flags)
    offset = unpacker.get_float()
    ratio = unpacker.get_float()
    if not (
        version == VERSION
        and 0 <= fade < len(FADES)
        and set(flags) <= {0, 1}
        and 0 <= segment_count <= length + 2
        and 0 <= run_count <= segment_count
        and 0 <= template_count <= segment_count
        and abs(offset) < _FARTHEST_SAMPLES
        and 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO
    ):
        raise WorkbenchError("the compressed data is damaged or from a newer release")
    grid = OutputGrid(length, offset, ratio, FADES[fade], bandlimited, windowed)
    form = Form(cosine, symmetric, bare)

    unpacker.claim((segment_count + template_count) * _VALUES_PER_SEGMENT)
    spans = _read_spans(unpacker, segment_count, run_count, grid)
    templates = _read_templates(unpacker, template_count, form)
    beats = _read_beats(unpacker, spans, templates, grid, form)
    samples = stitch((reconstruct(restore(beat, form), grid) for beat in beats), length)
    _require(np.isfinite(samples).all(), "its pulses are infinitely large")
    return samples


def _require(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise WorkbenchError(f"the compressed data is damaged: {fault}")


def _read_row(unpacker: Unpacker, count: int, low: int, high: int, *, differenced: bool = True) -> Integers:
    row = np.cumsum(unpacker.get(count)) if differenced else unpacker.get(count)
    _require(np.all((row >= low) & (row <= high)), "a number is out of range")
    return row


def _claim_pulses(unpacker: Unpacker, pulse_counts: Integers, sample_counts: np.ndarray) -> None:
    values_per_sample = _VALUES_PER_SAMPLE + _VALUES_PER_SAMPLE_AND_PULSE * pulse_counts
    unpacker.claim(np.sum(_VALUES_PER_PULSE * pulse_counts + values_per_sample * sample_counts))


def _read_spans(unpacker: Unpacker, segment_count: int, run_count: int, grid: OutputGrid) -> list[Span]:
    run_sizes = _read_row(unpacker, run_count, 1, segment_count, differenced=False)
    _require(run_sizes.sum() == segment_count, "its runs do not fit its beats")
    left_margins, right_margins, skips = (
        np.repeat(_read_row(unpacker, run_count, 0, largest, differenced=False), run_sizes)
        for largest in (_LONGEST_SEGMENT_SAMPLES, _LONGEST_SEGMENT_SAMPLES, _FARTHEST_SAMPLES)
    )
    own_lengths = _read_row(unpacker, segment_count, 1, _LONGEST_SEGMENT_SAMPLES)
    most_samples = 4 * (grid.length / grid.ratio + _LONGEST_SEGMENT_SAMPLES)
    _require(np.sum(left_margins + own_lengths + right_margins) <= most_samples, "its beats do not fit its length")
    ends = np.cumsum(skips + own_lengths)
    begins = ends - own_lengths
    bounds = np.column_stack([begins - left_margins, begins, ends, ends + right_margins])
    return [Span(*row) for row in bounds.tolist()]


def _read_templates(unpacker: Unpacker, count: int, form: Form) -> list[Template]:
    lengths = _read_row(unpacker, count, 1, 3 * _LONGEST_SEGMENT_SAMPLES)
    pulse_counts = _read_row(unpacker, count, 0, _MOST_PULSES)
    _claim_pulses(unpacker, pulse_counts, lengths)
    heads = np.zeros((count, HEAD_FIELDS), np.int64)
    heads[:, POLE_PRECISION] = _read_row(unpacker, count, -_LARGEST_POLE_PRECISION, _LARGEST_POLE_PRECISION)
    if not form.bare:
        heads[:, AMPLITUDE_PRECISION] = _read_amplitude_precisions(unpacker, count)
    bodies = [np.zeros(FIELDS_PER_PULSE * pulse_count, np.int64) for pulse_count in pulse_counts.tolist()]
    _read_fields(unpacker, [pole_codes(body) for body in bodies])
    if not form.bare:
        _read_fields(unpacker, [amplitude_codes(body, form) for body in bodies])
    return [
        restore_template(Code(head, body), length, form)
        for head, body, length in zip(heads, bodies, lengths.tolist(), strict=True)
    ]


def _read_amplitude_precisions(unpacker: Unpacker, count: int) -> Integers:
    return _read_row(unpacker, count, -_LARGEST_AMPLITUDE_PRECISION, _LARGEST_AMPLITUDE_PRECISION)


def _read_beats(
    unpacker: Unpacker, spans: list[Span], templates: list[Template], grid: OutputGrid, form: Form
) -> list[Beat]:
    count = len(spans)
    used = [templates[number] for number in _read_row(unpacker, count, 0, len(templates) - 1)]
    pulse_counts = np.array([template.count for template in used], np.int64)
    bounds = np.array([(span.first, span.stop) for span in spans], np.int64).reshape(-1, 2)
    output_bounds = np.clip(grid.offset + grid.ratio * bounds, 0, grid.length)
    _claim_pulses(unpacker, pulse_counts, np.diff(bounds + output_bounds).ravel())

    shifts = _read_row(unpacker, count, -_FARTHEST_SAMPLES, _FARTHEST_SAMPLES)
    heads = np.zeros((count, HEAD_FIELDS), np.int64)
    heads[:, LEVEL] = np.cumsum(unpacker.get(count))
    if form.bare:
        heads[:, AMPLITUDE_PRECISION] = _read_amplitude_precisions(unpacker, count)
        own_counts = pulse_counts
    else:
        heads[:, AMPLITUDE_PRECISION] = [template.code.head[AMPLITUDE_PRECISION] for template in used]
        own_counts = _read_row(unpacker, count, 0, _MOST_PULSES)
        _require(np.all(own_counts <= pulse_counts), "a beat has more pulses than its template")
    if form.cosine:
        heads[:, EDGE_STEP] = unpacker.get(count)
    bodies = [np.zeros(FIELDS_PER_PULSE * own_count, np.int64) for own_count in own_counts.tolist()]
    _read_fields(unpacker, [amplitude_codes(body, form) for body in bodies])
    return [
        Beat(span, template, shift, Code(head, body), unpacker.get_float() if grid.windowed else 0.0)
        for span, template, shift, head, body in zip(spans, used, shifts.tolist(), heads, bodies, strict=True)
    ]


def pole_codes(body: Integers) -> Integers:
    """A view of a code's body, with a row of its widths and a row of its times."""
    return body.reshape(FIELDS_PER_PULSE, -1)[:2]


def amplitude_codes(body: Integers, form: Form) -> Integers:
    """A view of a code's body, with a row for each kind of amplitude that is stored."""
    return body.reshape(FIELDS_PER_PULSE, -1)[2 : 2 + form.amplitudes_per_pulse]


def field_contexts(fields: list[Integers]) -> Integers:
    """The entropy coder's context for each number in these views: its row, and its pulse."""
    contexts = [32 * np.arange(len(rows))[:, None] + np.minimum(np.arange(rows.shape[1]), 31) for rows in fields]
    return np.concatenate([np.empty(0, np.int64), *(rows.ravel() for rows in contexts)])


def _read_fields(unpacker: Unpacker, fields: list[Integers]) -> None:
    """Fill these views from one row."""
    contexts = field_contexts(fields)
    values = unpacker.get(len(contexts), contexts)
    start = 0
    for rows in fields:
        rows[:] = values[start : start + rows.size].reshape(rows.shape)
        start += rows.size


def restore_template(code: Code, length: int, form: Form) -> Template:
    """The pulses that a template's code stands for. It has no cosine and no level."""
    angles, decays = _restore_poles(*code)
    amplitudes = np.zeros((2, len(angles)))
    if not form.bare:
        terms, _ = _restore_terms(*code, angles, decays, half_cosine_harmonics(0), (length - 1) // 2, form.symmetric)
        amplitudes = terms[:-1].reshape(2, -1)
    return Template(code, length, angles, decays, amplitudes)


def restore(beat: Beat, form: Form) -> SegmentModel:
    """The pulses that a beat stands for, in its template's order."""
    length = beat.span.length
    own = slice(beat.own_count)
    angles, decays = beat.template.poles_in(length, beat.shift)
    cosine_harmonics = half_cosine_harmonics(length if form.cosine else 0)
    own_terms, level = _restore_terms(
        *beat.code, angles[own], decays[own], cosine_harmonics, (length - 1) // 2, form.symmetric
    )
    amplitudes = beat.template.amplitudes * (beat.template.length / length)
    amplitudes[:, own] += own_terms[:-1].reshape(2, -1)
    return SegmentModel(beat.span, angles, decays, np.append(amplitudes, own_terms[-1]), level, beat.edge_level)


@kernel("int64[::1], int64[::1]", nogil=False)
def _restore_poles(head: Integers, body: Integers) -> tuple[Floats, Floats]:
    return restore_poles(head, body)


@kernel("int64[::1], int64[::1], float64[::1], float64[::1], floats, int64, boolean")
def _restore_terms(
    head: Integers,
    body: Integers,
    angles: Floats,
    decays: Floats,
    cosine_harmonics: Floats,
    harmonic_count: int,
    symmetric: bool,
) -> tuple[Floats, float]:
    """A code's linear terms and level, for pulses with these poles."""
    return restore_amplitudes(head, body, gram_factor(angles, decays, cosine_harmonics, harmonic_count, symmetric))
