"""Beats of one label laid over each other, as a worker computes them for the Beats tab."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from workbench.dsp.hrv import BlankSearch
from workbench.dsp.hrv.analysis import layer_analysis
from workbench.dsp.hrv.notes import suspect_warning
from workbench.dsp.qrs.beat_sets import only_beats
from workbench.model.annotations import Annotations, field_values, marks_in_range
from workbench.model.annotations.edits import Layer
from workbench.model.arrays import Floats, Integers
from workbench.model.progress import Progress
from workbench.model.record import Record
from workbench.ui.state.viewport import Span

# Enough for the P wave before the mark, and for the T wave after it.
_BEFORE_MARK_SECONDS = 0.25
_AFTER_MARK_SECONDS = 0.45
# A long range is read in stretches, so that it need not fit in memory.
_STRETCH_SECONDS = 300
_STRETCH_MARGIN_SECONDS = 1
# Of more beats than this, an evenly spaced sample is taken.
_MOST_BEATS_COMPARED = 10_000
_MOST_TYPICAL_DRAWN = 60
_MOST_OUTLIERS_DRAWN = 12
# An outlier is this many times as far from the median beat as beats usually are.
_OUTLIER_DISTANCE_RATIO = 3.0


@dataclass(frozen=True, eq=False)
class Overlay:
    """What the Beats tab shows for one range."""

    variability: dict[str, float]
    warning: str
    """Empty unless suspect intervals move those measures much."""
    left_out: dict[str, int]
    """How many intervals are not NN, by the reason."""
    counts: Counter[str]
    """The number of beats of each label."""
    symbol: str
    """The label of the beats that are laid over each other."""
    times_ms: Floats
    """The time of each sample of a waveform, from its beat's mark."""
    mean: Floats
    beats: Annotations
    """The beats to draw: typical ones, and then the outliers."""
    waveforms: Floats
    """A row for each of ``beats``."""
    outlier_count: int


def overlay_beats(
    record: Record, channel: int, layer: Layer, span: Span, symbol: str, blanks: BlankSearch, progress: Progress
) -> Overlay:
    """Overlay the range's beats that are labelled ``symbol``, or if there are none, those of the commonest label."""
    start, stop = span
    marks = marks_in_range(layer.marks, start * layer.fs, stop * layer.fs)
    beats = only_beats(marks)
    counts = Counter(field_values(beats, "symbol").tolist())
    if counts and symbol not in counts:
        symbol, _ = counts.most_common(1)[0]
    beats = beats[field_values(beats, "symbol") == symbol]
    stride = len(beats) // _MOST_BEATS_COMPARED + 1
    beats = beats[::stride]

    fs = record.channels[channel].fs
    offsets = np.arange(-round(_BEFORE_MARK_SECONDS * fs), round(_AFTER_MARK_SECONDS * fs) + 1)
    waveforms = _read_waveforms(record, channel, beats.samples / layer.fs, offsets, progress)
    has_no_gap = ~np.isnan(waveforms).any(axis=1)
    beats = beats[has_no_gap]
    waveforms = waveforms[has_no_gap]
    waveforms -= np.median(waveforms, axis=1, keepdims=True)  # takes off each beat's baseline

    typical, outliers = _choose_beats_to_draw(waveforms)
    drawn = np.concatenate([typical, outliers])
    analysis = layer_analysis(layer.marks, layer.fs, blanks, span, progress)
    left_out = analysis.left_out_table()
    return Overlay(
        variability=analysis.brief(),
        warning=suspect_warning(analysis, analysis.overall_statistics, "choose “By labels and timing” in Rhythm"),
        left_out=dict(zip(left_out["reason"].tolist(), left_out["intervals"].tolist(), strict=True)),
        counts=counts,
        symbol=symbol,
        times_ms=1000 * offsets / fs,
        mean=waveforms.mean(axis=0) if len(waveforms) else np.zeros(0),
        beats=beats[drawn],
        waveforms=waveforms[drawn],
        outlier_count=len(outliers),
    )


def _read_waveforms(record: Record, channel: int, times: Floats, offsets: Integers, progress: Progress) -> Floats:
    """Read a row of samples around each time. Beyond the record's ends, its end samples are repeated."""
    fs = record.channels[channel].fs
    waveforms = np.empty((len(times), len(offsets)))
    stretch_of_beat = times // _STRETCH_SECONDS
    for stretch in np.unique(stretch_of_beat):
        progress(0.0)  # lets the work be cancelled
        in_stretch = stretch_of_beat == stretch
        its_times = times[in_stretch]
        start = max(its_times[0] - _BEFORE_MARK_SECONDS - _STRETCH_MARGIN_SECONDS, 0)
        stop = its_times[-1] + _AFTER_MARK_SECONDS + _STRETCH_MARGIN_SECONDS
        signal = record.signal(channel, start, stop)
        mark_indices = np.rint(its_times * fs).astype(int) - signal.first_sample
        waveforms[in_stretch] = signal.samples.take(mark_indices[:, None] + offsets, mode="clip")
    return waveforms


def _choose_beats_to_draw(waveforms: Floats) -> tuple[Integers, Integers]:
    """Return the rows of evenly spaced typical beats, and the rows of the outliers with the farthest last."""
    if not len(waveforms):
        return np.zeros(0, int), np.zeros(0, int)
    distances = np.linalg.norm(waveforms - np.median(waveforms, axis=0), axis=1)
    farthest = np.argsort(distances)[-_MOST_OUTLIERS_DRAWN:]
    outliers = farthest[distances[farthest] > _OUTLIER_DISTANCE_RATIO * np.median(distances)]
    evenly_spaced = np.linspace(0, len(waveforms) - 1, _MOST_TYPICAL_DRAWN).astype(int)
    return np.setdiff1d(evenly_spaced, outliers), outliers
