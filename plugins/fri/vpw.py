"""Variable-pulse-width finite rate of innovation, beat by beat (§2.2). The package's docstring maps its stages."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from workbench import (
    Annotations,
    Leads,
    Option,
    Progress,
    Range,
    Ratio,
    Result,
    Signal,
    WorkbenchError,
    algorithm,
    no_progress,
)
from workbench.dsp import Floats, Heart, Unpacker, heart_speed, resample

from . import decoder_v1
from .batches import OneLeadStages, Stages, hand_over, model_segments
from .beats import any_lead, find_peaks, focus_seconds
from .decoder_v1 import OutputGrid
from .edges import EDGE_METHODS
from .reconstruction import Reconstruction
from .recovery import RecoverySettings
from .segmentation import cut_into_segments, shares_in_range
from .shared import decoder_v2
from .shared.stages import SharedStages
from .step.fitted import FittedBeats
from .step.grids import blank_output, gaps_on_grid, peak_events, sense
from .step.pieces import AcrossPieces, context_seconds, first_pass
from .templates import decoder_v3
from .templates.budget import OVERLAP_MS, budget_notes, check_budget, spend_budget
from .templates.prediction import PredictingStages

_DECODERS: dict[int, Callable[[bytes, int], Floats]] = {
    1: decoder_v1.decode,
    2: decoder_v2.decode,
    3: decoder_v3.decode,
}
"""By the format's version. In every version that is the first value of the first row, which has no contexts."""

_WITHOUT_BUDGET = {"budget": 0}
_WHEN_SENSING = {"sensing": True}
_WHEN_CADZOW = {"solver": "cadzow"}


def decode(payload: bytes, length: int, fs: float) -> Floats:
    """Rebuild a stored output with the decoder of the version that wrote it."""
    version = int(Unpacker(payload).get(1)[0])
    if version not in _DECODERS:
        raise WorkbenchError("the compressed data is damaged or from a newer release")
    return _DECODERS[version](payload, length)


@algorithm(
    "VPW-FRI", group="Compress", context=context_seconds, handles_gaps=True, decoder=decode, first_pass=first_pass
)
def vpw_fri(
    signal: Signal | Leads,
    *,
    pulses: Annotated[
        int,
        Range(
            1,
            24,
            rate_sweep=(3, 14),
            when=_WITHOUT_BUDGET,
            help="Pulses fitted to each beat. In one lead each costs four values.",
        ),
    ] = 7,
    budget: Annotated[
        float,
        Range(
            0,
            120,
            unit="values/s",
            step=1,
            help="Store at most so many values a second, and spend them where they lower the error most. Like beats "
            "then share a template of pulses. It takes one lead. 0 turns it off.",
        ),
    ] = 0,
    refine: Annotated[
        bool,
        Option(label="Refine the pulses", help="Move their times and widths to the nearest least-squares optimum."),
    ] = True,
    fewest: Annotated[
        bool,
        Option(
            label="Fewest pulses for a target",
            when=_WITHOUT_BUDGET,
            help="Give each beat only the pulses that it needs.",
        ),
    ] = False,
    target_db: Annotated[
        float,
        Range(
            5,
            60,
            unit="dB",
            step=0.5,
            label="Target SRR",
            when={"fewest": True, **_WITHOUT_BUDGET},
            help="The signal-to-residual ratio that each beat is to reach, as the mean over its leads.",
        ),
    ] = 20,
    sensing: Annotated[
        bool, Option(label="Sense at a low rate", help="Low-pass and decimate first, as a low-power sensor would.")
    ] = False,
    sensed_rate: Annotated[
        float,
        Range(
            20,
            1000,
            unit="Hz",
            log=True,
            fs_limit=1,
            handle=False,
            when=_WHEN_SENSING,
            help="The sensor's sampling rate. The pulses are fitted to its samples alone.",
        ),
    ] = 50,
    enhance: Annotated[
        bool,
        Option(
            label="Enhance the spectrum",
            when=_WHEN_SENSING,
            help="Continue the spectrum's roll-off beyond the sensed band (§3.2.2).",
        ),
    ] = False,
    keep_band: Annotated[
        bool,
        Option(
            label="Keep the sensed band",
            when={"enhance": True, **_WHEN_SENSING},
            help="Keep the sensed signal as it is, and use the pulses only beyond its band (§5.6.1).",
        ),
    ] = True,
    symmetric: Annotated[
        bool,
        Option(advanced=True, label="Symmetric pulses", help="Leave out the asymmetric part: three values a pulse."),
    ] = False,
    beats: Annotated[
        Annotations | None, Option(advanced=True, help="Where the beats are. With none, they are detected.")
    ] = None,
    heart: Annotated[
        Heart,
        Option(
            advanced=True,
            help="The solver bandwidth, minimum width and overlap are an adult's, and are scaled to this heart. "
            "Auto goes by the heart rate.",
        ),
    ] = "auto",
    solver: Annotated[
        Literal["esprit", "esprit_tls", "cadzow", "annihilating"],
        Option(
            advanced=True,
            label="Pole solver",
            help="What finds the pulses' times and widths: ESPRIT by least squares or by total least squares (TLS), "
            "or the annihilating filter with Cadzow's denoising or with none (§1.4).",
        ),
    ] = "esprit",
    iterations: Annotated[
        int,
        Range(
            1,
            200,
            log=True,
            advanced=True,
            label="Cadzow iterations",
            when=_WHEN_CADZOW,
            help="The most rounds of denoising for a beat.",
        ),
    ] = 20,
    threshold: Annotated[
        float,
        Range(
            1e-9,
            0.1,
            log=True,
            advanced=True,
            label="Cadzow threshold",
            when=_WHEN_CADZOW,
            help="Denoising stops when the largest singular value dropped is this share of the smallest one kept.",
        ),
    ] = 1e-5,
    bandwidth: Annotated[
        float,
        Range(
            10,
            500,
            unit="Hz",
            log=True,
            advanced=True,
            label="Solver bandwidth",
            help="The pole solver sees the harmonics up to this frequency. The amplitudes are fitted to all.",
        ),
    ] = 50,
    edges: Annotated[
        Literal["cosine", "extra_pulse", "tukey", "none", "mirror"],
        Option(
            advanced=True,
            label="Edge correction",
            help="What is done about the jump between a beat's two ends: take off half a cosine, spend an extra "
            "pulse on it, taper the ends with a Tukey window, nothing, or follow the beat with its mirror image "
            "(§4.3.1).",
        ),
    ] = "cosine",
    unstable: Annotated[
        Literal["minimum_width", "reflect", "discard", "keep"],
        Option(
            advanced=True,
            label="Unstable poles",
            help="What is done with a pole outside the unit circle, whose pulse has a negative width: give it the "
            "minimum width, reflect it into the circle, discard it, or keep it (§4.3.2).",
        ),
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
            help="The pole of a narrower pulse counts as unstable.",
        ),
    ] = 5,
    overlap: Annotated[
        float,
        Range(
            0,
            400,
            unit="ms",
            step=5,
            advanced=True,
            label="Beat overlap",
            when=_WITHOUT_BUDGET,
            help="How far neighbouring beats overlap.",
        ),
    ] = 150,
    stitching: Annotated[
        Literal["cosine", "linear", "none"],
        Option(advanced=True, label="Stitching fade", help="The shape of the cross-fade within the overlap (§4.1)."),
    ] = "cosine",
    kappa: Annotated[
        float,
        Range(
            0,
            0.5,
            step=0.005,
            advanced=True,
            label="Beat prediction κ",
            when=_WITHOUT_BUDGET,
            help="Reuse the previous beat's times and widths if they leave at most this relative error (§4.3.4). "
            "0 turns it off.",
        ),
    ] = 0,
    quantise: Annotated[
        bool,
        Option(
            advanced=True,
            label="Quantise the pulses",
            when=_WITHOUT_BUDGET,
            help="Round the pulses, at a loss of about 0.2 dB, so that they can be stored.",
        ),
    ] = True,
    synthesis: Annotated[
        Literal["bandlimited", "full"],
        Option(
            advanced=True,
            label="Reconstruction",
            help="Rebuild the pulses up to the output's Nyquist frequency, or in full, which aliases (§2.2.3).",
        ),
    ] = "bandlimited",
    output_rate: Annotated[
        float,
        Range(
            0,
            4000,
            unit="Hz",
            step=10,
            advanced=True,
            handle=False,
            help="The sampling rate at which the pulses are rebuilt. 0 keeps the input's rate.",
        ),
    ] = 0,
    mix_leads: Annotated[
        bool,
        Option(
            advanced=True,
            label="Mix leads",
            help="Where a lead's quantised amplitudes are nearly a weighted sum of earlier leads', as III's are of I's "
            "and II's, store only the weights.",
        ),
    ] = True,
    learned: AcrossPieces | None = None,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Model each beat as a few pulses, each with a time, a width and a symmetric and an asymmetric amplitude.

    The times and widths come from the beat's Fourier coefficients, and the amplitudes from least squares. Beats are
    cut halfway between QRS complexes, overlap and are cross-faded. Point at a beat to see its pulses and poles.

    Several leads share the beats and the pulses' times and widths, and each has its own amplitudes (§6.1.2).

    Source: the VPW-FRI thesis, §2.2, §3.2.2 and chapter 4; the model was later published by Baechler, Scholefield,
    Baboulaz and Vetterli as "Sampling and Exact Reconstruction of Pulses with Variable Width". The thesis
    describes the method as patented by Qualcomm.

    Departures:
    - Refinement is ours. It also fits the cosine's size, and may go below the minimum width unless the output has
      a wider band than the fit.
    - The fewest pulses, shared pulses and symmetric pulses are the thesis's future work (§6.1.1, §6.1.2, §6.1.4),
      and it does not try mirrored edges. Those cannot be combined with an enhanced spectrum.
    - With several leads the cosine's size is always fitted, and the target and κ apply to the mean of their SRRs.
    - A segment's level is stored as a value of its own, so an offset costs no pulse.
    - The asymmetric amplitude is −Im e, as eq. 2.5 requires, not +Im e.
    - κ bounds the relative RMS error that the previous poles leave, aligned on the R peak. The thesis bounds the
      annihilating filter's raw output, which depends on the signal's scale.
    - Enhancing fits log|X| up to the band's edge, and the fit must fall.
    - The budget is ours. Like beats share a template of pulses, and each changes the amplitudes of as many as are
      worth their cost. It sets the pulses, their reuse and the overlap itself.
    - The thesis counts only the pulses' values. Here every number that the file stores for a beat counts.
    - Rounding and coding are ours. An enhanced result needs the sensed samples, so it has no compressed form.
    - A pause is cut into segments of at most 2 s, and a signal of up to 1.5 s is one segment.
    """
    leads = signal if isinstance(signal, Leads) else Leads([signal])
    if len(leads) > decoder_v2.MOST_LEADS:
        raise WorkbenchError(f"at most {decoder_v2.MOST_LEADS} leads can share pulses, not {len(leads)}")
    is_sensed = sensing and sensed_rate < leads.fs
    enhance = enhance and is_sensed
    keep_band = keep_band and enhance
    edge_method = EDGE_METHODS[edges]
    if budget:
        check_budget(len(leads), edge_method)
        fewest = False
        kappa = 0
        quantise = True
        overlap = OVERLAP_MS
    quantise = quantise and not enhance
    if enhance and edge_method.mirrored:
        raise WorkbenchError("mirrored edges cannot be combined with an enhanced spectrum; choose other edges")
    analysed_leads = sense(leads, sensed_rate) if is_sensed else leads
    analysed = any_lead(analysed_leads)
    output = blank_output(leads[0], output_rate)
    across_pieces = learned or AcrossPieces()
    peaks = find_peaks(analysed_leads, beats, across_pieces.peak_times, heart)
    speed = heart_speed(peaks, analysed.fs, heart)

    # A very narrow pulse can fit well, and yet be a spike in a band that the fit did not see.
    output_has_wider_band = output.fs > analysed.fs or synthesis == "full"
    recovery = RecoverySettings(
        most_pulses=pulses + edge_method.extra_pulses,
        target_srr_db=target_db if fewest else None,
        solver=solver,
        cadzow_iterations=iterations,
        cadzow_threshold=threshold,
        bandwidth_hz=bandwidth * speed,
        unstable_poles=unstable,
        min_width_seconds=min_width / 1000 / speed,
        refine=refine,
        min_refined_width_seconds=min_width / 1000 / speed if output_has_wider_band else 0.0,
        symmetric=symmetric,
        kappa=kappa,
    )
    grid = OutputGrid(
        length=len(output),
        offset=(analysed.start - output.start) * output.fs,
        ratio=output.fs / analysed.fs,
        fade=stitching,
        bandlimited=synthesis == "bandlimited",
        windowed=edge_method.windowed,
    )
    reconstruction = Reconstruction(grid, enhance, keep_band)

    segments = cut_into_segments(analysed, peaks, overlap / 1000, speed)
    if not segments:
        raise WorkbenchError("the signal is too short, or too full of gaps, for any of it to be sensed at that rate")
    first, stop, _ = focus.indices(len(leads[0]))
    start_seconds, stop_seconds = focus_seconds(leads[0], focus)
    analysed_first = (start_seconds - analysed.start) * analysed.fs
    analysed_stop = (stop_seconds - analysed.start) * analysed.fs
    shares = shares_in_range(segments, analysed_first, analysed_stop)

    stages: Stages[Any]
    if len(leads) > 1 or edge_method.mirrored:
        stages = SharedStages(analysed_leads, edge_method, recovery, quantise, mix_leads, reconstruction)
    elif kappa:
        stages = PredictingStages(analysed, edge_method, recovery, quantise, reconstruction)
    else:
        stages = OneLeadStages(analysed, edge_method, recovery, quantise, reconstruction)
        if budget:
            stages, progress = spend_budget(stages, segments, shares, budget, progress)
    handover = across_pieces.handover if kappa else None
    modelled, pieces, known_at = model_segments(analysed, segments, stages, handover, progress)
    across_pieces.handover = hand_over(analysed, segments, known_at, analysed_stop)
    fitted = FittedBeats(stages, analysed, grid, modelled, pieces, shares)

    rows = fitted.rows()
    if keep_band:
        rows += [resample(lead, output.fs, like=output).samples for lead in analysed_leads]
    stored = slice(0, grid.length) if stop - first >= len(leads[0]) else output.span(start_seconds, stop_seconds)
    encoded = fitted.encode(stored) if quantise else None
    # Another origin rounds differently, and the output must be exactly what the file gives.
    if encoded is not None and (grid.ratio != 1 or stored.start):
        rows[:, stored] = decode(encoded, stored.stop - stored.start, output.fs)
    for lead, row in zip(leads, rows, strict=True):
        row[gaps_on_grid(lead, output)] = np.nan

    metrics: dict[str, float] = {"values_per_second": Ratio(fitted.count_values(stored) * leads.fs, stop - first)}
    if keep_band:
        metrics["values_per_second"] = len(leads) * analysed.fs
    if speed > 1:
        metrics["heart_speed"] = speed
    if fewest or budget:
        metrics["pulses_a_beat"] = fitted.pulses_a_beat()
    if kappa:
        metrics["beats_reused"] = fitted.percent_reused()
    amplitude_unit = " or ".join(dict.fromkeys(f"{lead.unit}·s" for lead in leads))
    return Result(
        Leads(replace(lead, samples=row, fs=output.fs) for lead, row in zip(leads, rows, strict=True)),
        events=peak_events(any_lead(leads), analysed, peaks),
        tables={"pulses": fitted.pulse_table()},
        metrics=metrics,
        units={"width": "s", "symmetric": amplitude_unit, "asymmetric": amplitude_unit, "beats_reused": "%"},
        encoded=encoded,
        inspect=fitted.inspect,
        notes=budget_notes(budget, metrics["values_per_second"]),
    )
