"""Variable-pulse-width finite rate of innovation, beat by beat."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Option, Progress, Range, Result, Signal, WorkbenchError, algorithm, no_progress
from workbench.dsp import beat_indices, bridge_gaps, map_parallel, resample

from .analysis import Analysis, Settings
from .pulses import Pulses
from .segments import Segment, cut, shares_in
from .showing import inspection, pulse_table
from .synthesis import Piece, Synthesis

_BATCH_SECONDS, _PREDICTION_SECONDS = 6, 60
_SIDE_VALUES = {"cosine": 3, "extra_pulse": 2, "tukey": 3, "none": 2}
"""Besides its pulses a segment needs its length and level, and some ways of handling its edges need one more."""
_SENSED, _CADZOW = {"sensing": True}, {"solver": "cadzow"}


def _context(sensing: bool, sensed_rate: float) -> float:
    return 4 + sensing * 48 / sensed_rate


@algorithm("VPW-FRI", group="Compress", context=_context, handles_gaps=True)
def vpw_fri(
    signal: Signal,
    *,
    pulses: Annotated[int, Range(1, 24, help="Pulses fitted to each beat. Each costs four values.")] = 7,
    refine: Annotated[bool, Option(help="Move the poles to the nearest least-squares optimum.")] = True,
    fewest: Annotated[
        bool, Option(label="Fewest pulses for a target", help="Give each beat only the pulses that it needs.")
    ] = False,
    target_db: Annotated[
        float, Range(5, 60, unit="dB", step=0.5, label="Target SRR", when={"fewest": True}, help="For each beat.")
    ] = 20,
    sensing: Annotated[
        bool, Option(label="Sense at a low rate", help="Low-pass and decimate first, as a low-power sensor would.")
    ] = False,
    sensed_rate: Annotated[
        float,
        Range(20, 1000, unit="Hz", log=True, fs_limit=1, handle=False, when=_SENSED, help="All that the fit sees."),
    ] = 50,
    enhance: Annotated[bool, Option(when=_SENSED, help="Shape the spectrum beyond the sensed band (§3.2.2).")] = False,
    keep_band: Annotated[
        bool,
        Option(when={"enhance": True, **_SENSED}, label="Keep the sensed band", help="Use pulses only beyond it."),
    ] = True,
    symmetric: Annotated[
        bool, Option(advanced=True, label="Symmetric pulses", help="No asymmetric part: three values a pulse.")
    ] = False,
    beats: Annotated[
        Annotations | None, Option(advanced=True, help="Where the beats are. With none, they are detected.")
    ] = None,
    solver: Annotated[
        Literal["esprit", "esprit_tls", "cadzow", "annihilating"], Option(advanced=True, help="What finds the poles.")
    ] = "esprit",
    iterations: Annotated[int, Range(1, 200, log=True, advanced=True, when=_CADZOW, help="Cadzow's most.")] = 20,
    threshold: Annotated[
        float,
        Range(1e-9, 0.1, log=True, advanced=True, when=_CADZOW, help="Cadzow stops at this ratio of σₖ₊₁ to σₖ."),
    ] = 1e-5,
    bandwidth: Annotated[
        float, Range(10, 500, unit="Hz", log=True, advanced=True, help="The solver sees the harmonics up to this.")
    ] = 50,
    edges: Annotated[
        Literal["cosine", "extra_pulse", "tukey", "none"],
        Option(advanced=True, help="What is done about the jump between a beat's two ends (§4.3.1)."),
    ] = "cosine",
    unstable: Annotated[
        Literal["minimum_width", "reflect", "discard", "keep"],
        Option(advanced=True, label="Unstable poles", help="What is done with a pole outside the circle (§4.3.2)."),
    ] = "minimum_width",
    min_width: Annotated[
        float,
        Range(
            0,
            50,
            unit="ms",
            step=0.5,
            label="Minimum width",
            advanced=True,
            when={"unstable": ("minimum_width", "discard")},
            help="A narrower pole counts as unstable.",
        ),
    ] = 5,
    overlap: Annotated[float, Range(0, 400, unit="ms", step=5, advanced=True, help="Of neighbouring beats.")] = 150,
    stitching: Annotated[
        Literal["cosine", "linear", "none"], Option(advanced=True, help="The cross-fade within the overlap.")
    ] = "cosine",
    kappa: Annotated[
        float,
        Range(0, 0.5, step=0.005, advanced=True, label="Prediction κ", help="Reuse the last poles up to this error."),
    ] = 0,
    synthesis: Annotated[
        Literal["bandlimited", "closed_form"],
        Option(advanced=True, help="The inverse transform of eq. 2.5, or eq. 2.6, which aliases narrow pulses."),
    ] = "bandlimited",
    output_rate: Annotated[
        float, Range(0, 4000, unit="Hz", step=10, advanced=True, handle=False, help="0 keeps the input's rate.")
    ] = 0,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Model each beat as a few pulses, each with a time, a width and a symmetric and an asymmetric amplitude.

    The times and widths come from the beat's Fourier coefficients, and the amplitudes from least squares. Beats are
    cut halfway between QRS complexes, overlap and are cross-faded. Point at a beat to see its pulses and poles.

    Source: the VPW-FRI thesis, §2.2, §3.2.2 and chapter 4; the model was later published by Baechler, Scholefield,
    Baboulaz and Vetterli as "Sampling and Exact Reconstruction of Pulses with Variable Width". The thesis
    describes the method as patented by Qualcomm.

    Departures:
    - Refinement, the fewest pulses and symmetric pulses are its future work. Refinement also fits the cosine's
      size, and may go below the minimum width unless the output has a wider band than the fit.
    - A segment's level is stored as a value of its own, so an offset costs no pulse.
    - The asymmetric amplitude is −Im e, as eq. 2.5 requires, not +Im e.
    - κ bounds the relative RMS error that the previous poles leave, aligned on the R peak. The thesis bounds the
      annihilating filter's raw output, which depends on the signal's scale.
    - Enhancing fits log|X| up to the band's edge, and the fit must fall.
    - A pause is cut into segments of at most 2 s, and a signal of up to 1.5 s is one segment.
    """
    analysed = _sensed(signal, sensed_rate) if sensing and sensed_rate < signal.fs else signal
    grid = signal
    if output_rate and output_rate != signal.fs:
        grid = replace(signal, samples=np.zeros(max(round(signal.duration * output_rate), 1)), fs=output_rate)
    enhance = enhance and analysed is not signal
    beyond_the_fit = grid.fs > analysed.fs or synthesis == "closed_form"
    settings = Settings(
        pulses=pulses + (edges == "extra_pulse"),
        target_db=target_db if fewest else None,
        solver=solver,
        iterations=iterations,
        threshold=threshold,
        bandwidth=bandwidth,
        cosine=edges == "cosine",
        unstable=unstable,
        min_width=min_width / 1000,
        refine=refine,
        narrowest_refined=beyond_the_fit * min_width / 1000,
        symmetric=symmetric,
        kappa=kappa,
    )
    windowed = edges == "tukey"
    maker = Synthesis(analysed, grid, stitching, synthesis == "closed_form", windowed, enhance, enhance and keep_band)

    peaks = beat_indices(analysed, beats)
    segments = cut(analysed, peaks, overlap / 1000)
    if not segments:
        raise WorkbenchError("the signal is too short, or too full of gaps, for any of it to be sensed at that rate")
    fits, pieces = _fit_all(maker, segments, settings, progress)
    output = maker.joined(pieces)
    if maker.only_new_band:
        output += resample(analysed, grid.fs, like=grid).samples
    if analysed is not signal or grid is not signal:
        output = np.where(_missing(signal, grid), np.nan, bridge_gaps(output))

    first, stop, _ = focus.indices(len(signal))
    shares = shares_in(
        segments, *((signal.start + each / signal.fs - analysed.start) * analysed.fs for each in (first, stop))
    )
    counts, reused = np.array([(len(fit.times), fit.reused) for fit in fits]).T
    values = np.sum(shares * (counts * (4 - symmetric - 2 * reused) + _SIDE_VALUES[edges]))
    metrics = {"values_per_second": analysed.fs if maker.only_new_band else values * signal.fs / (stop - first)}
    if fewest:
        metrics["pulses_a_beat"] = np.sum(shares * counts) / max(shares.sum(), 1e-9)
    if kappa:
        metrics["beats_reused"] = 100 * np.sum(shares * reused) / max(shares.sum(), 1e-9)
    first_beat = -int((shares > 0).argmax())
    marks = np.clip(np.rint((analysed.times[peaks] - signal.start) * signal.fs), 0, len(signal) - 1).astype(np.int64)
    return Result(
        grid.with_samples(output),
        events=signal.events_at(marks[~np.isnan(signal.samples[marks])]),
        tables={"pulses": pulse_table(analysed, segments, fits, first_beat)},
        metrics=metrics,
        units={"width": "s", "symmetric": f"{signal.unit}·s", "asymmetric": f"{signal.unit}·s", "beats_reused": "%"},
        inspect=partial(inspection, analysed, segments, fits, first_beat),
    )


def _sensed(signal: Signal, rate: float) -> Signal:
    slow = resample(signal, rate)
    return slow.with_samples(np.where(_missing(signal, slow), np.nan, slow.samples))


def _missing(signal: Signal, grid: Signal) -> np.ndarray:
    nearest = np.rint((grid.times - signal.start) * signal.fs).astype(np.int64)
    return np.isnan(signal.samples).take(nearest, mode="clip")


def _fit_all(
    maker: Synthesis, segments: list[Segment], settings: Settings, progress: Progress
) -> tuple[list[Pulses], list[Piece]]:
    signal, done = maker.analysed, 0

    def pause() -> None:
        progress(done / len(segments))

    def fit_batch(batch: list[Segment]) -> list[tuple[Pulses, Piece]]:
        nonlocal done
        made: list[tuple[Pulses, Piece]] = []
        for previous, segment in zip([None, *batch], batch, strict=False):
            pause()
            samples, level, guess = signal.samples[segment.first : segment.stop], 0.0, None
            if maker.windowed:
                level = float(samples[0] + samples[-1]) / 2
                samples = (samples - level) * segment.weights(np.arange(segment.first, segment.stop, 1.0), maker.fade)
            if settings.kappa and previous and previous.peak is not None and segment.peak is not None:
                shift = (segment.peak - segment.first - previous.peak + previous.first) / signal.fs
                guess = made[-1][0].times + shift, made[-1][0].widths
            fit = Analysis(samples, signal.fs, settings, pause).best(guess)
            made.append((fit, maker.piece(segment, fit, level)))
            done += 1
        return made

    # Prediction starts afresh in each batch.
    size = (_PREDICTION_SECONDS if settings.kappa else _BATCH_SECONDS) * signal.fs
    batches = [list(batch) for _, batch in groupby(segments, lambda each: (signal.first_sample + each.begin) // size)]
    fits, pieces = zip(*(pair for made in map_parallel(fit_batch, batches) for pair in made), strict=True)
    return list(fits), list(pieces)
