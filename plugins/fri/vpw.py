"""Variable-pulse-width finite rate of innovation, beat by beat."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Option, Progress, Range, Result, Signal, WorkbenchError, algorithm, no_progress
from workbench.dsp import beat_indices, resample

from .analysis import Settings
from .batches import fit_all
from .segments import cut, shares_in
from .showing import inspection, pulse_table
from .stream import decode, encode
from .synthesis import Synthesis

_SIDE_VALUES = {"cosine": 3, "extra_pulse": 2, "tukey": 3, "none": 2}
"""Besides its pulses a segment needs its length and level, and some ways of handling its edges need one more."""
_SENSED, _CADZOW = {"sensing": True}, {"solver": "cadzow"}


def _context(sensing: bool, sensed_rate: float) -> float:
    return 4 + sensing * 48 / sensed_rate


@algorithm("VPW-FRI", group="Compress", context=_context, handles_gaps=True, decoder=decode)
def vpw_fri(
    signal: Signal,
    *,
    pulses: Annotated[
        int, Range(1, 24, rate_sweep=(3, 14), help="Pulses fitted to each beat. Each costs four values.")
    ] = 7,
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
    quantise: Annotated[
        bool, Option(advanced=True, help="Round the pulses, at a loss of about 0.2 dB, so that they can be stored.")
    ] = True,
    synthesis: Annotated[
        Literal["bandlimited", "full"],
        Option(advanced=True, help="The closed form up to the Nyquist frequency, or in full, which aliases."),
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
    - Rounding and coding are ours. An enhanced result needs the sensed samples, so it has no compressed form.
    - A pause is cut into segments of at most 2 s, and a signal of up to 1.5 s is one segment.
    """
    analysed = _sensed(signal, sensed_rate) if sensing and sensed_rate < signal.fs else signal
    grid = signal
    if output_rate and output_rate != signal.fs:
        grid = replace(signal, samples=np.zeros(max(round(signal.duration * output_rate), 1)), fs=output_rate)
    enhance = enhance and analysed is not signal
    beyond_the_fit = grid.fs > analysed.fs or synthesis == "full"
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
        quantise=quantise and not enhance,
    )
    place = (analysed.start - grid.start) * grid.fs, grid.fs / analysed.fs
    maker = Synthesis(len(grid), *place, stitching, synthesis == "bandlimited", edges == "tukey")
    only_new_band = enhance and keep_band

    peaks = beat_indices(analysed, beats)
    segments = cut(analysed, peaks, overlap / 1000)
    if not segments:
        raise WorkbenchError("the signal is too short, or too full of gaps, for any of it to be sensed at that rate")
    fits, levels, pieces = fit_all(analysed, maker, segments, settings, (enhance, only_new_band), progress)
    output = maker.joined(pieces) + (resample(analysed, grid.fs, like=grid).samples if only_new_band else 0)

    first, stop, _ = focus.indices(len(signal))
    encoded = None
    if settings.quantise:
        stored = (
            grid.span(signal.start + first / signal.fs, signal.start + stop / signal.fs)
            if stop - first < len(signal)
            else slice(0, len(grid))
        )
        inside = [
            n for n, (at, values) in enumerate(pieces) if max(at, stored.start) < min(at + len(values), stored.stop)
        ]
        part = replace(maker, length=stored.stop - stored.start, offset=maker.offset - stored.start)
        chosen = [segments[n] for n in inside], [fits[n] for n in inside], [levels[n] for n in inside]
        encoded = encode(part, *chosen, settings.cosine, symmetric)
        if maker.ratio != 1 or stored.start:
            # Another origin rounds differently, and the output must be exactly what the file gives.
            output[stored] = decode(encoded, part.length, grid.fs)
    output[np.isnan(signal.samples) if grid is signal else _missing(signal, grid)] = np.nan

    shares = shares_in(
        segments, *((signal.start + each / signal.fs - analysed.start) * analysed.fs for each in (first, stop))
    )
    counts, reused = np.array([(len(fit.angles), fit.reused) for fit in fits]).T
    values = np.sum(shares * (counts * (4 - symmetric - 2 * reused) + _SIDE_VALUES[edges]))
    metrics = {"values_per_second": analysed.fs if only_new_band else values * signal.fs / (stop - first)}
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
        encoded=encoded,
        inspect=partial(inspection, analysed, segments, fits, first_beat),
    )


def _sensed(signal: Signal, rate: float) -> Signal:
    slow = resample(signal, rate)
    return slow.with_samples(np.where(_missing(signal, slow), np.nan, slow.samples))


def _missing(signal: Signal, grid: Signal) -> np.ndarray:
    nearest = np.rint((grid.times - signal.start) * signal.fs).astype(np.int64)
    return np.isnan(signal.samples).take(nearest, mode="clip")
