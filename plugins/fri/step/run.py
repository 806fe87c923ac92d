"""Taking leads through VPW-FRI: from the beats and the segments to the output, its payload and its metrics."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from workbench import Annotations, Leads, Progress, Ratio, Result, Signal, WorkbenchError
from workbench.dsp import Floats, Heart, heart_speed, resample
from workbench.dsp.parallel import on_one_core

from ..batches import Stages, hand_over, model_segments
from ..beats import any_lead, find_peaks, focus_seconds
from ..decoder_v1 import OutputGrid
from ..one_lead.edges import EdgeMethod
from ..one_lead.reconstruction import Reconstruction
from ..one_lead.recovery import RecoverySettings
from ..one_lead.stages import OneLeadStages
from ..segmentation import cut_into_segments, shares_in_range
from ..shared.decoder_v2 import MOST_LEADS
from ..shared.stages import SharedStages
from ..templates.budget import budget_notes, check_budget, spend_budget
from ..templates.prediction import PredictingStages
from .fitted import FittedBeats
from .grids import blank_output, gaps_on_grid, peak_events, sense
from .pieces import AcrossPieces


@dataclass(frozen=True)
class Settings:
    """The parameters of ``vpw_fri`` that are in play, in the order of the stages. Times are an adult's."""

    sensed_rate_hz: float | None
    beats: Annotations | None
    heart: Heart
    overlap_seconds: float
    edges: EdgeMethod
    recovery: RecoverySettings
    budget: float
    """In values a second. With 0 there is none."""
    quantise: bool
    mix_leads: bool
    output_rate_hz: float
    """With 0 it is the input's."""
    bandlimited: bool
    enhance: bool
    keep_band: bool
    fade: str


def run(
    leads: Leads,
    settings: Settings,
    focus: slice,
    across_pieces: AcrossPieces,
    decode: Callable[[bytes, int, float], Floats],
    progress: Progress,
) -> Result:
    """Fit pulses to all of the leads, and store and count those of the focus."""
    _check(len(leads), settings)
    analysed_leads = sense(leads, settings.sensed_rate_hz) if settings.sensed_rate_hz else leads
    in_any_lead = any_lead(leads)
    analysed = any_lead(analysed_leads) if settings.sensed_rate_hz else in_any_lead
    output = blank_output(leads[0], settings.output_rate_hz)
    peaks = find_peaks(analysed_leads, settings.beats, across_pieces.peak_times, settings.heart)
    speed = heart_speed(peaks, analysed.fs, settings.heart)
    segments = cut_into_segments(analysed, peaks, settings.overlap_seconds, speed)
    if not segments:
        raise WorkbenchError("the signal is too short, or too full of gaps, for any of it to be sensed at that rate")

    focus_length = len(range(len(leads[0]))[focus])
    start_seconds, stop_seconds = focus_seconds(leads[0], focus)
    analysed_first = (start_seconds - analysed.start) * analysed.fs
    analysed_stop = (stop_seconds - analysed.start) * analysed.fs
    shares = shares_in_range(segments, analysed_first, analysed_stop)

    grid = _output_grid(analysed, output, settings)
    stages = _stages(analysed_leads, settings, speed, grid)
    if settings.budget:
        stages, progress = spend_budget(cast(OneLeadStages, stages), segments, shares, settings.budget, progress)
    handover = across_pieces.handover if settings.recovery.kappa else None
    # What is left to do for a budget's beats is mostly Python, in which threads only wait for each other.
    with on_one_core() if settings.budget else nullcontext():
        modelled, pieces, known_at = model_segments(analysed, segments, stages, handover, progress)
    across_pieces.handover = hand_over(analysed, segments, known_at, analysed_stop)
    whole = slice(0, len(output))
    stored = whole if focus_length == len(leads[0]) else output.span(start_seconds, stop_seconds)
    fitted = FittedBeats(stages, analysed, grid, modelled, pieces, shares, stored)

    rows = fitted.rows()
    if settings.keep_band:
        for lead, row in zip(analysed_leads, rows, strict=True):
            row += resample(lead, output.fs, like=output).samples
    encoded = fitted.encode() if settings.quantise else None
    # Another origin or length rounds differently, and the output must be exactly what the file gives.
    if encoded is not None and (grid.ratio != 1 or stored != whole):
        decoded = np.atleast_2d(decode(encoded, stored.stop - stored.start, output.fs))
        for row, stored_samples in zip(rows, decoded, strict=True):
            row[stored] = stored_samples
    for lead, row in zip(leads, rows, strict=True):
        row[gaps_on_grid(lead, output)] = np.nan
        row.flags.writeable = False  # spares Signal a copy

    of_pulses = Ratio(fitted.count_values() * leads.fs, focus_length)
    values_per_second = len(leads) * analysed.fs if settings.keep_band else of_pulses
    amplitude_unit = " or ".join(dict.fromkeys(f"{lead.unit}·s" for lead in leads))
    return Result(
        Leads(replace(lead, samples=row, fs=output.fs) for lead, row in zip(leads, rows, strict=True)),
        events=peak_events(in_any_lead, analysed, peaks),
        tables={"pulses": fitted.pulse_table()},
        metrics={"values_per_second": values_per_second, **_other_metrics(fitted, settings, speed)},
        units={"width": "s", "symmetric": amplitude_unit, "asymmetric": amplitude_unit, "beats_reused": "%"},
        encoded=encoded,
        inspect=fitted.inspect,
        notes=budget_notes(settings.budget, values_per_second),
    )


def _check(lead_count: int, settings: Settings) -> None:
    if lead_count > MOST_LEADS:
        raise WorkbenchError(f"at most {MOST_LEADS} leads can share pulses, not {lead_count}")
    if settings.enhance and settings.edges.mirrored:
        raise WorkbenchError("mirrored edges cannot be combined with an enhanced spectrum; choose other edges")
    if settings.budget:
        check_budget(lead_count, settings.edges)


def _output_grid(analysed: Signal, output: Signal, settings: Settings) -> OutputGrid:
    return OutputGrid(
        length=len(output),
        offset=(analysed.start - output.start) * output.fs,
        ratio=output.fs / analysed.fs,
        fade=settings.fade,
        bandlimited=settings.bandlimited,
        windowed=settings.edges.windowed,
    )


def _stages(analysed: Leads, settings: Settings, speed: float, grid: OutputGrid) -> Stages[Any]:
    """The stages for these leads, with the recovery scaled to the heart's speed."""
    min_width_seconds = settings.recovery.min_width_seconds / speed
    # A very narrow pulse can fit well, and yet be a spike in a band that the fit did not see.
    output_has_wider_band = grid.ratio > 1 or not grid.bandlimited
    recovery = replace(
        settings.recovery,
        bandwidth_hz=settings.recovery.bandwidth_hz * speed,
        min_width_seconds=min_width_seconds,
        min_refined_width_seconds=min_width_seconds if output_has_wider_band else 0.0,
    )
    reconstruction = Reconstruction(grid, settings.enhance, settings.keep_band)
    if len(analysed) > 1 or settings.edges.mirrored:
        return SharedStages(analysed, settings.edges, recovery, settings.quantise, settings.mix_leads, reconstruction)
    kind = PredictingStages if recovery.kappa else OneLeadStages
    return kind(analysed[0], settings.edges, recovery, settings.quantise, reconstruction)


def _other_metrics(fitted: FittedBeats, settings: Settings, speed: float) -> dict[str, float]:
    metrics = {}
    if speed > 1:
        metrics["heart_speed"] = speed
    if settings.recovery.target_srr_db is not None or settings.budget:
        metrics["pulses_a_beat"] = fitted.pulses_a_beat()
    if settings.recovery.kappa:
        metrics["beats_reused"] = fitted.percent_reused()
    return metrics
