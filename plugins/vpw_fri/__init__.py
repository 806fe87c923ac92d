"""Variable-pulse-width finite rate of innovation, beat by beat."""

from itertools import pairwise
from typing import Annotated

import numpy as np

from workbench import Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Integers, detect_beats, finite_runs, map_parallel, stitch

from .model import fit_segment

_OVERLAP, _LONGEST = 0.15, 2.0
_SIDE_VALUES = 3
"""Besides its pulses a segment needs its length, its level and the step between its ends."""


@algorithm("VPW-FRI", group="Compress", context=4.0, handles_gaps=True)
def vpw_fri(
    signal: Signal,
    *,
    pulses: Annotated[int, Range(1, 20, help="Pulses fitted to each beat. Each costs four values.")] = 7,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Model each beat as a few pulses, each with a time, a width and a symmetric and an asymmetric amplitude.

    ESPRIT finds the pulses' times and widths from the beat's Fourier coefficients, and least squares their
    amplitudes. Beats are cut halfway between QRS complexes, overlap by 150 ms and are cross-faded.

    Source: the VPW-FRI thesis, §2.2 and chapter 4; the model was later published by Baechler, Scholefield,
    Baboulaz and Vetterli as "Sampling and Exact Reconstruction of Pulses with Variable Width". The thesis
    describes the method as patented by Qualcomm.

    Departures:
    - A segment's level is stored as a value of its own, so an offset costs no pulse.
    - The asymmetric amplitude is −Im e, as eq. 2.5 requires, not +Im e.
    - A stretch of over 2 s with no beat is cut into several segments.
    """
    beats = detect_beats(signal.samples, signal.fs)
    segments = [segment for run in finite_runs(signal.samples) for segment in _segments(run, beats, signal.fs)]
    fits = map_parallel(lambda span: fit_segment(signal.samples[span], signal.fs, pulses), segments, progress)
    output = stitch(((span.start, fit.samples) for span, fit in zip(segments, fits, strict=True)), len(signal))

    first, stop, _ = focus.indices(len(signal))
    firsts, stops = np.array([(span.start, span.stop) for span in segments]).T
    counts = np.array([len(fit.times) for fit in fits])
    share_in_focus = np.maximum(np.minimum(stops, stop) - np.maximum(firsts, first), 0) / (stops - firsts)
    table = {
        "beat": np.repeat(np.arange(len(fits)), counts),
        "time": np.concatenate([fit.times for fit in fits]) + np.repeat(signal.start + firsts / signal.fs, counts),
        "width": np.concatenate([fit.widths for fit in fits]),
        "symmetric": np.concatenate([fit.symmetric for fit in fits]),
        "asymmetric": np.concatenate([fit.asymmetric for fit in fits]),
    }
    return Result(
        signal.with_samples(output),
        events=signal.events_at(beats),
        tables={"pulses": table},
        metrics={
            "values_per_second": np.sum((4 * counts + _SIDE_VALUES) * share_in_focus) * signal.fs / (stop - first)
        },
    )


def _segments(run: slice, beats: Integers, fs: float) -> list[slice]:
    inside = beats[(beats >= run.start) & (beats < run.stop)]
    cuts = [run.start]
    for begin, end in pairwise([run.start, *((inside[:-1] + inside[1:]) // 2), run.stop]):
        parts = int(np.ceil((end - begin) / (_LONGEST * fs)))
        cuts += np.linspace(begin, end, parts + 1)[1:].round().astype(int).tolist()
    margin = round(_OVERLAP * fs / 2)
    return [slice(max(begin - margin, run.start), min(end + margin, run.stop)) for begin, end in pairwise(cuts)]
