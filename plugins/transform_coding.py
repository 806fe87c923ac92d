"""Each beat as a few coefficients of a transform."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Chart, Curve, Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Integers, beat_indices

_LONGEST_SECONDS, _FARTHEST_SECONDS = 1.6, 1.0
_SHOWN_VECTORS = 4


@algorithm("Transform coding", group="Compress")
def transform_coding(
    signal: Signal,
    *,
    transform: Annotated[
        Literal["dct", "dft", "klt"], Option(help="Cosine, Fourier, or the basis that suits these very beats.")
    ] = "dct",
    coefficients: Annotated[
        int, Range(1, 300, log=True, rate_sweep=(10, 80), help="The real numbers kept for each beat.")
    ] = 30,
    keep: Annotated[
        Literal["first", "largest"],
        Option(help="The largest must each be stored with its index, which doubles the cost."),
    ] = "first",
    beats: Annotated[
        Annotations | None, Option(advanced=True, help="Where the beats are. With none, they are detected.")
    ] = None,
    progress: Progress = no_progress,
) -> Result:
    """Cut the signal halfway between beats, and keep a few coefficients of each piece.

    Each piece also costs its length. The KLT aligns the pieces on their R peaks, which costs one more value each, and
    its mean and basis vectors are counted in full, so it pays only over long ranges.

    Source: §2.1.3 of the VPW-FRI thesis.
    """
    edges, anchors = _pieces(signal, beat_indices(signal, beats))
    charts, shared = {}, 0
    if transform == "klt":
        offsets = np.arange((edges[:-1] - anchors).min(), (edges[1:] - anchors).max())
        indices = anchors[:, None] + offsets
        own = (indices >= edges[:-1, None]) & (indices < edges[1:, None])
        rows = signal.samples[np.clip(indices, edges[:-1, None], edges[1:, None] - 1)]
        mean = rows.mean(axis=0)
        basis = np.linalg.svd(rows - mean, full_matrices=False)[2][: max(len(rows) - 1, 1)]
        weights = (rows - mean) @ basis.T
        chosen = [_chosen(row, coefficients, keep) for row in weights]
        kept = [row[numbers] for row, numbers in zip(weights, chosen, strict=True)]
        output = np.array([mean + values @ basis[numbers] for values, numbers in zip(kept, chosen, strict=True)])[own]
        shared = len(offsets) * (1 + len(np.unique(np.concatenate(chosen)))) + len(rows)
        curves = {
            f"vector {n + 1}": Curve(1000 * offsets / signal.fs, each) for n, each in enumerate(basis[:_SHOWN_VECTORS])
        }
        charts["basis"] = Chart(curves, x_label="Time from the R peak (ms)", y_label="Weight")
    else:
        output, chosen, kept = np.empty(len(signal)), [], []
        for number, (first, stop) in enumerate(pairwise(edges.tolist())):
            progress(number / len(anchors))
            values = _forward(signal.samples[first:stop], transform)
            chosen.append(_chosen(values, coefficients, keep))
            kept.append(values[chosen[-1]])
            output[first:stop] = _inverse(np.where(np.isin(np.arange(len(values)), chosen[-1]), values, 0.0), transform)

    counts = [len(numbers) for numbers in chosen]
    table = {
        "beat": np.repeat(np.arange(len(counts)), counts),
        "time": np.repeat(signal.start + anchors / signal.fs, counts),
        "index": np.concatenate(chosen),
        "value": np.concatenate(kept),
    }
    cost = sum(counts) * (2 if keep == "largest" else 1) + len(counts) + shared
    return Result(
        signal.with_samples(output),
        tables={"coefficients": table},
        metrics={"values_per_second": cost / signal.duration},
        units={"value": signal.unit},
        charts=charts,
    )


def _pieces(signal: Signal, peaks: Integers) -> tuple[Integers, Integers]:
    """The cuts, with both ends, and for each piece its beat or else its middle. A pause is cut evenly."""
    reach, cuts = round(_FARTHEST_SECONDS * signal.fs), [0]
    halves = np.r_[0, (peaks[:-1] + peaks[1:] + 1) // 2, len(signal)][: len(peaks) + 1]
    near = np.r_[np.maximum(halves[:-1], peaks - reach), np.minimum(halves[1:], peaks + reach)]
    for first, stop in pairwise(np.union1d([0, len(signal)], near).tolist()):
        has_beat = peaks.searchsorted(first) < peaks.searchsorted(stop)
        parts = 1 if has_beat else int(np.ceil((stop - first) / (_LONGEST_SECONDS * signal.fs)))
        cuts += np.linspace(first, stop, parts + 1)[1:].astype(np.int64).tolist()
    edges = np.unique(cuts)
    anchors = (edges[:-1] + edges[1:]) // 2
    anchors[edges.searchsorted(peaks, "right") - 1] = peaks
    return edges, anchors


def _chosen(values: Floats, count: int, keep: str) -> Integers:
    return np.arange(len(values))[:count] if keep == "first" else np.sort(np.argsort(-np.abs(values))[:count])


def _forward(samples: Floats, transform: str) -> Floats:
    """Orthonormal. The DFT's are the mean, then the cosine and sine of each harmonic."""
    from scipy import fft

    if transform == "dct":
        return fft.dct(samples, norm="ortho")
    return np.delete(fft.rfft(samples, norm="ortho").view(np.float64), 1)[: len(samples)] * _scales(len(samples))


def _inverse(values: Floats, transform: str) -> Floats:
    from scipy import fft

    if transform == "dct":
        return fft.idct(values, norm="ortho")
    pairs = np.pad(np.insert(values / _scales(len(values)), 1, 0), (0, 1 - len(values) % 2))
    return fft.irfft(pairs.view(np.complex128), len(values), norm="ortho")


def _scales(length: int) -> Floats:
    scales = np.full(length, np.sqrt(2))
    scales[[0, length % 2 - 1]] = 1
    return scales
