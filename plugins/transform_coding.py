"""Each beat as a few coefficients of a transform."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench import Annotations, Chart, Curve, Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Heart, Integers, beat_indices, bridge_gaps, heart_speed

_BEAT_REACH_SECONDS = 1.0
"""The farthest that a beat's piece reaches from its R peak. What lies beyond is a pause."""
_LONGEST_PAUSE_PIECE_SECONDS = 1.6
_CONTEXT_SECONDS = 4.0
"""What is read on each side of a range, so that the beats at its ends are whole."""
_MOST_CARRIED_VECTORS = 1000
"""Bounds the memory while a KLT is learned over a long range. Up to 500 Hz a basis has no more than this anyway."""
_MEAN_VECTOR = -1
"""Stands for the KLT's mean among the indices of its vectors."""
_CHARTED_VECTORS = 4


class _Pieces(NamedTuple):
    """The stretches that are transformed one by one. Together they cover the signal."""

    edges: Integers
    """The first sample of each, and then the signal's length."""
    anchors: Integers
    """The R peak of each, or its middle if it has no beat."""

    @property
    def offsets(self) -> Integers:
        """Every distance from its anchor at which some piece has a sample."""
        return np.arange((self.edges[:-1] - self.anchors).min(), (self.edges[1:] - self.anchors).max())

    def between(self, first: int, stop: int) -> "_Pieces":
        return _Pieces(self.edges[first : stop + 1], self.anchors[first:stop])


class _Basis(NamedTuple):
    """The KLT of ``row_count`` pieces that are aligned on their anchors."""

    offsets: Integers
    row_count: int
    mean: Floats
    vectors: Floats
    """A row each, the strongest first."""
    strengths: Floats
    """Their singular values."""

    def widened(self, offsets: Integers) -> "_Basis":
        """Cover these offsets too, by repeating the first and last columns, as the pieces' own rows do."""
        before = max(self.offsets[0] - offsets[0], 0)
        after = max(offsets[-1] - self.offsets[-1], 0)
        return self._replace(
            offsets=np.arange(self.offsets[0] - before, self.offsets[-1] + after + 1),
            mean=np.pad(self.mean, (before, after), "edge"),
            vectors=np.pad(self.vectors, ((0, 0), (before, after)), "edge"),
        )


@dataclass
class _SharedKlt:
    """The basis of a whole range, and which of its vectors have been counted as values so far."""

    basis: _Basis
    counted_vectors: set[int] = field(default_factory=set)

    def count_new_vectors(self, used: set[int]) -> int:
        """A vector is paid for once, where it is first used."""
        new = used - self.counted_vectors
        self.counted_vectors |= new
        return len(new)


class _Coding(NamedTuple):
    output: Floats
    indices: list[Integers]
    """For each piece, which coefficients are kept."""
    values: list[Floats]
    """For each piece, those coefficients."""
    charts: dict[str, Chart]


def _learn_long_range(
    stretches: Collection[tuple[Signal, slice]], transform: str, beats: Annotations | None, heart: Heart
) -> _SharedKlt | None:
    """The first pass, which makes one KLT for all the stretches of a long range. A short range makes its own."""
    if transform != "klt" or len(stretches) == 1:
        return None
    basis = None
    for stretch, focus in stretches:
        signal = stretch.with_samples(bridge_gaps(stretch.samples))
        pieces = _cut_into_pieces(signal, beat_indices(signal, beats, heart), heart)
        first, stop = pieces.anchors.searchsorted(focus.indices(len(signal))[:2]).tolist()
        if first < stop:
            basis = _learn_basis(signal, pieces.between(first, stop), basis)
    return None if basis is None else _SharedKlt(basis)


@algorithm(
    "Transform coding", group="Compress", context=_CONTEXT_SECONDS, first_pass=_learn_long_range, handles_gaps=True
)
def transform_coding(
    signal: Signal,
    *,
    transform: Annotated[
        Literal["dct", "dft", "klt"],
        Option(help="Cosine (DCT), Fourier (DFT), or Karhunen–Loève (KLT), whose basis is made for these very beats."),
    ] = "dct",
    coefficients: Annotated[
        int,
        Range(
            1,
            300,
            log=True,
            label="Coefficients per beat",
            rate_sweep=(10, 80),
            help="How many real numbers are kept for each beat.",
        ),
    ] = 30,
    keep: Annotated[
        Literal["first", "largest"],
        Option(
            label="Which to keep",
            help="The largest coefficients must each be stored with its index, which doubles the cost.",
        ),
    ] = "first",
    beats: Annotated[
        Annotations | None,
        Option(advanced=True, none_means="detected", help="Where the beats are. With none, they are detected."),
    ] = None,
    heart: Annotated[Heart, Option(advanced=True, help="Sets the time scale. Auto goes by the heart rate.")] = "auto",
    learned: _SharedKlt | None = None,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Cut the signal halfway between beats, and keep a few coefficients of each piece.

    Each piece also costs its length. The KLT aligns the pieces on their R peaks, which costs one more value each, and
    its mean and basis vectors are counted in full, so it pays only over long ranges.

    Source: §2.1.3 of the VPW-FRI thesis.
    """
    present = ~np.isnan(signal.samples)
    signal = signal.with_samples(bridge_gaps(signal.samples))
    pieces = _cut_into_pieces(signal, beat_indices(signal, beats, heart), heart)
    first, stop, _ = focus.indices(len(signal))
    piece_lengths = np.diff(pieces.edges)
    present_before = np.r_[0, np.cumsum(present)]
    # Each piece is paid for by its share that lies inside the focus. A gap costs nothing.
    shares = np.diff(present_before[np.clip(pieces.edges, first, stop)]) / piece_lengths

    if transform == "klt":
        in_focus = np.flatnonzero(shares)
        klt = learned or _SharedKlt(_learn_basis(signal, pieces.between(in_focus[0], in_focus[-1] + 1), earlier=None))
        coding = _code_with_klt(signal, pieces, coefficients, keep, klt.basis)
        # A decoder would need each piece's anchor too, and the mean and each vector that is used.
        values_per_piece = 2
        used_vectors = np.concatenate([coding.indices[number] for number in in_focus]).tolist()
        basis_values = len(klt.basis.offsets) * klt.count_new_vectors({_MEAN_VECTOR, *used_vectors})
    else:
        coding = _code_with_fixed_basis(signal, pieces, transform, coefficients, keep, progress)
        values_per_piece = 1
        basis_values = 0

    kept_counts = np.array([len(indices) for indices in coding.indices])
    table = {
        "beat": np.repeat(np.arange(len(kept_counts)), kept_counts),
        "time": np.repeat(signal.start + pieces.anchors / signal.fs, kept_counts),
        "index": np.concatenate(coding.indices),
        "value": np.concatenate(coding.values),
    }
    has_samples = np.repeat(np.diff(present_before[pieces.edges]) > 0, kept_counts)
    values_per_coefficient = 2 if keep == "largest" else 1
    value_count = shares @ (kept_counts * values_per_coefficient + values_per_piece) + basis_values
    return Result(
        signal.with_samples(np.where(present, coding.output, np.nan)),
        tables={"coefficients": {name: column[has_samples] for name, column in table.items()}},
        metrics={"values_per_second": value_count / ((stop - first) / signal.fs)},
        units={"value": signal.unit},
        charts=coding.charts,
    )


def _cut_into_pieces(signal: Signal, peaks: Integers, heart: Heart) -> _Pieces:
    """Cut halfway between beats. A pause, which no beat reaches, is cut into equal pieces."""
    slowed_fs = signal.fs / heart_speed(peaks, signal.fs, heart)
    reach = round(_BEAT_REACH_SECONDS * slowed_fs)
    halfway = (peaks[:-1] + peaks[1:] + 1) // 2
    beat_firsts = np.maximum(np.r_[0, halfway], peaks - reach)
    beat_stops = np.minimum(np.r_[halfway, len(signal)], peaks + reach)
    boundaries = np.unique(np.r_[0, beat_firsts, beat_stops, len(signal)])

    cuts = [0]
    for first, stop in pairwise(boundaries.tolist()):
        has_beat = peaks.searchsorted(first) < peaks.searchsorted(stop)
        parts = 1 if has_beat else int(np.ceil((stop - first) / (_LONGEST_PAUSE_PIECE_SECONDS * slowed_fs)))
        cuts += np.linspace(first, stop, parts + 1)[1:].astype(np.int64).tolist()
    edges = np.unique(cuts)

    anchors = (edges[:-1] + edges[1:]) // 2
    piece_of_peak = edges.searchsorted(peaks, "right") - 1
    anchors[piece_of_peak] = peaks
    return _Pieces(edges, anchors)


def _code_with_fixed_basis(
    signal: Signal, pieces: _Pieces, transform: str, count: int, keep: str, progress: Progress
) -> _Coding:
    """Take the DCT or the DFT of each piece at its own length."""
    output = np.empty(len(signal))
    kept_indices = []
    kept_values = []
    for number, (first, stop) in enumerate(pairwise(pieces.edges.tolist())):
        progress(number / len(pieces.anchors))
        coefficients = _forward_transform(signal.samples[first:stop], transform)
        indices = _choose_coefficients(coefficients, count, keep)
        truncated = np.zeros(len(coefficients))
        truncated[indices] = coefficients[indices]
        output[first:stop] = _inverse_transform(truncated, transform)
        kept_indices.append(indices)
        kept_values.append(coefficients[indices])
    return _Coding(output, kept_indices, kept_values, charts={})


def _code_with_klt(signal: Signal, pieces: _Pieces, count: int, keep: str, basis: _Basis) -> _Coding:
    """Align the pieces on their anchors, and project them on the basis."""
    # A piece in the context may reach further than any that the basis was made for.
    wide = basis.widened(pieces.offsets)
    rows, is_in_piece = _aligned_rows(signal, pieces, wide.offsets)
    centred = rows - wide.mean
    is_modelled = np.isin(wide.offsets, basis.offsets)

    kept_indices = []
    kept_values = []
    rebuilt = np.empty(rows.shape)
    for number, coefficients in enumerate(centred.compress(is_modelled, axis=1) @ basis.vectors.T):
        indices = _choose_coefficients(coefficients, count, keep)
        rebuilt[number] = wide.mean + coefficients[indices] @ wide.vectors[indices]
        kept_indices.append(indices)
        kept_values.append(coefficients[indices])
    charts = {"basis": _basis_chart(basis.vectors, 1000 * basis.offsets / signal.fs)}
    return _Coding(rebuilt[is_in_piece], kept_indices, kept_values, charts)


def _aligned_rows(signal: Signal, pieces: _Pieces, offsets: Integers) -> tuple[Floats, NDArray[np.bool_]]:
    """Give a row for each piece, filled out by repeating its first and last samples, and which places are its own."""
    firsts = pieces.edges[:-1, None]
    stops = pieces.edges[1:, None]
    places = pieces.anchors[:, None] + offsets
    return signal.samples[np.clip(places, firsts, stops - 1)], (places >= firsts) & (places < stops)


def _learn_basis(signal: Signal, pieces: _Pieces, earlier: _Basis | None) -> _Basis:
    """Give the principal components of these pieces, and of those that an earlier basis was made for."""
    if earlier is None:
        offsets = pieces.offsets
    else:
        earlier = earlier.widened(pieces.offsets)
        offsets = earlier.offsets
    rows, _ = _aligned_rows(signal, pieces, offsets)
    count = len(rows)
    mean = rows.mean(axis=0)
    spread = rows - mean

    if earlier is not None:
        # The earlier vectors at their strengths spread as their rows did. One more row joins the two means.
        share = count / (earlier.row_count + count)
        distance = mean - earlier.mean
        stand_ins = (earlier.strengths[:, None] * earlier.vectors)[:_MOST_CARRIED_VECTORS]
        spread = np.vstack([stand_ins, spread, np.sqrt(earlier.row_count * share) * distance])
        mean = earlier.mean + share * distance
        count += earlier.row_count

    rank = max(count - 1, 1)  # removing the mean takes one dimension away
    _, strengths, vectors = np.linalg.svd(spread, full_matrices=False)
    return _Basis(offsets, count, mean, vectors[:rank], strengths[:rank])


def _basis_chart(basis: Floats, times_ms: Floats) -> Chart:
    curves = {f"vector {number}": Curve(times_ms, vector) for number, vector in enumerate(basis[:_CHARTED_VECTORS], 1)}
    return Chart(curves, x_label="Time from the R peak (ms)", y_label="Weight")


def _choose_coefficients(coefficients: Floats, count: int, keep: str) -> Integers:
    """Give the indices of the first or the largest ``count``, in rising order."""
    if keep == "first":
        return np.arange(min(count, len(coefficients)))
    largest_first = np.argsort(-np.abs(coefficients))
    return np.sort(largest_first[:count])


def _forward_transform(samples: Floats, transform: str) -> Floats:
    """An orthonormal, real transform. The DFT gives the mean, and then the cosine and sine of each harmonic."""
    from scipy import fft

    if transform == "dct":
        return fft.dct(samples, norm="ortho")
    real_and_imaginary = fft.rfft(samples, norm="ortho").view(np.float64)
    # The mean has no imaginary part, and neither has the last harmonic of an even length.
    return np.delete(real_and_imaginary, 1)[: len(samples)] * _dft_scales(len(samples))


def _inverse_transform(coefficients: Floats, transform: str) -> Floats:
    from scipy import fft

    if transform == "dct":
        return fft.idct(coefficients, norm="ortho")
    length = len(coefficients)
    real_and_imaginary = np.insert(coefficients / _dft_scales(length), 1, 0)
    if length % 2 == 0:
        real_and_imaginary = np.append(real_and_imaginary, 0)
    return fft.irfft(real_and_imaginary.view(np.complex128), length, norm="ortho")


def _dft_scales(length: int) -> Floats:
    """√2 for each coefficient that also stands for its mirror image at the negative frequency, and otherwise 1."""
    scales = np.full(length, np.sqrt(2))
    scales[0] = 1
    if length % 2 == 0:
        scales[-1] = 1
    return scales
