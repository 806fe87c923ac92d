"""Variable-pulse-width finite rate of innovation, beat by beat (§2.2). The package's docstring maps its stages."""

from collections.abc import Callable
from typing import Annotated, Literal

from workbench import (
    Annotations,
    Leads,
    Option,
    Progress,
    Range,
    Result,
    Signal,
    WorkbenchError,
    algorithm,
    no_progress,
)
from workbench.dsp import Floats, Heart, Unpacker

from . import decoder_v1
from .one_lead.edges import EDGE_METHODS
from .one_lead.recovery import RecoverySettings
from .shared import decoder_v2
from .step.pieces import AcrossPieces, context_seconds, first_pass
from .step.run import Settings, run
from .templates import decoder_v3
from .templates.budget import OVERLAP_MS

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
            none_means="off",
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
        Annotations | None,
        Option(advanced=True, none_means="detected", help="Where the beats are. With none, they are detected."),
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
            none_means="off",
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
            none_means="as input",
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
    if budget:
        fewest = False
        kappa = 0
        quantise = True
        overlap = OVERLAP_MS
    is_sensed = sensing and sensed_rate < leads.fs
    enhance = enhance and is_sensed
    recovery = RecoverySettings(
        most_pulses=pulses + EDGE_METHODS[edges].extra_pulses,
        target_srr_db=target_db if fewest else None,
        solver=solver,
        cadzow_iterations=iterations,
        cadzow_threshold=threshold,
        bandwidth_hz=bandwidth,
        unstable_poles=unstable,
        min_width_seconds=min_width / 1000,
        refine=refine,
        min_refined_width_seconds=0.0,
        symmetric=symmetric,
        kappa=kappa,
    )
    settings = Settings(
        sensed_rate_hz=sensed_rate if is_sensed else None,
        beats=beats,
        heart=heart,
        overlap_seconds=overlap / 1000,
        edges=EDGE_METHODS[edges],
        recovery=recovery,
        budget=budget,
        quantise=quantise and not enhance,
        mix_leads=mix_leads,
        output_rate_hz=output_rate,
        bandlimited=synthesis == "bandlimited",
        enhance=enhance,
        keep_band=keep_band and enhance,
        fade=stitching,
    )
    return run(leads, settings, focus, learned or AcrossPieces(), decode, progress)
