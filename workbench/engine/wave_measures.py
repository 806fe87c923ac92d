"""The waves of a record and what is measured from them, on its leads as they were recorded."""

import math
from collections.abc import Sequence
from dataclasses import replace

from workbench.engine.analysis import Analysis
from workbench.engine.beat_labels import recorded_ecg_leads
from workbench.engine.chunks import Summary
from workbench.engine.pipeline import AlgorithmFinder
from workbench.engine.plugins.registry import find_algorithm
from workbench.engine.roles import plugin_for
from workbench.model.annotations import Annotation, Annotations, map_marks, merge_marks, on_channels
from workbench.model.annotations.edits import Layer
from workbench.model.progress import Progress, no_progress
from workbench.model.record import Record, calibration_pulse_start
from workbench.model.steps import Step

WINDOW_SECONDS = 10.0
LONGEST_SINGLE_WINDOW_SECONDS = 20.0
"""A longer range has a median beat for each window, counted from the record's start. The plugin sets both."""

_COMMENT_SYMBOL = '"'
_MODEL_CREDIT = "model's marks"
_CORRECTION_PREFIX = "median "
_CORRECTED_BOUNDARIES = ("P onset", "P offset", "QRS onset", "QRS offset", "T offset")


def measure_waves(
    record: Record,
    start: float | None = None,
    stop: float | None = None,
    waves: Annotations | None = None,
    *,
    beats: Annotations | None = None,
    heart: str = "auto",
    leads: tuple[int, ...] | None = None,
    find: AlgorithmFinder = find_algorithm,
    progress: Progress = no_progress,
) -> Summary:
    """Measure a range of any length, by default on every ECG lead. docs/wave-methods.md lists what it gives.

    ``waves`` take the place of the model's marks; ``wave_marks_of`` gives a layer's. The channels of those marks and of
    the summary's events are the record's. ``beats`` take the place of the detector's, with their labels.
    """
    leads = leads or recorded_ecg_leads(record)
    # A closing calibration pulse would count as a beat, and so change the heart rate and QTc.
    if (pulse_start := calibration_pulse_start(record)) and (start or 0) < pulse_start < (stop or math.inf):
        stop = pulse_start
    layers = {name: marks for name, marks in (("waves", waves), ("beats", beats)) if marks is not None}
    step = Step(plugin_for("find_waves"), {"heart": heart} | {name: name for name in layers})
    summary = Analysis(record, leads[0], (step,), start, stop, layers=layers, find=find, channels=leads).summary(
        progress
    )
    channels: dict[int | None, int] = dict(enumerate(leads))
    if len(leads) == 1:
        channels[None] = leads[0]
    return replace(summary, events=on_channels(summary.events, channels))


def window_at(time: float, duration: float) -> tuple[float, float]:
    """The start and the stop of the median beat's window that a time of a record lies in."""
    if duration <= LONGEST_SINGLE_WINDOW_SECONDS:
        return 0.0, duration
    start = float(min(time, math.nextafter(duration, 0)) // WINDOW_SECONDS * WINDOW_SECONDS)
    return start, min(start + WINDOW_SECONDS, duration)


def needs_model(waves: Annotations | None) -> bool:
    """Whether the model marks the waves. It does also with marks that are nothing but corrections."""
    return waves is None or not map_marks(waves, lambda mark: mark.symbol in ("(", ")")).any()


def with_model_credit(waves: Annotations) -> Annotations:
    """The model's marks and a comment that says whose they are. As a mark, it is saved and exported with them."""
    assert waves.fs
    return merge_marks([Annotations([Annotation(0, _COMMENT_SYMBOL, _MODEL_CREDIT)], fs=waves.fs), waves], waves.fs)


def began_as_the_models(waves: Annotations | None) -> bool:
    """Whether the model marks the waves now, or marked them before they were kept as a layer."""
    return waves is None or needs_model(waves) or bool(map_marks(waves, lambda mark: mark.note == _MODEL_CREDIT).any())


def has_wave_marks(layer: Layer) -> bool:
    """Whether there is anything to measure from: waves, or corrections of the model's median beats."""
    return bool(map_marks(layer.marks, lambda mark: mark.symbol in ("(", ")") or is_correction(mark)).any())


def layers_of_waves(layer: Layer, layers: Sequence[Layer], record: Record) -> list[Layer]:
    """The layer, and if it is named after a lead, as LUDB's are, the last of ``layers`` for each other lead."""
    names = [channel.name for channel in record.channels]
    if layer.lead_among(names) is None:
        return [layer]
    by_lead = {each.lead_among(names): each for each in (*layers, layer) if has_wave_marks(each)}
    return [each for lead, each in by_lead.items() if lead is not None]


def wave_marks_of(layer: Layer, layers: Sequence[Layer], record: Record) -> Annotations:
    """The marks of ``layers_of_waves`` as one set, each on its lead."""
    names = [channel.name for channel in record.channels]
    every_channel = (None, *range(len(names)))
    sets = []
    for each in layers_of_waves(layer, layers, record):
        lead = each.lead_among(names)
        sets.append(each.marks if lead is None else on_channels(each.marks, dict.fromkeys(every_channel, lead)))
    return merge_marks(sets, layer.fs)


def correction(boundary: str, sample: int) -> Annotation:
    """The mark that puts a boundary of a median beat at this sample of one of its beats."""
    return Annotation(sample, _COMMENT_SYMBOL, _CORRECTION_PREFIX + boundary)


def is_correction(mark: Annotation) -> bool:
    return any(mark.note == _CORRECTION_PREFIX + boundary for boundary in _CORRECTED_BOUNDARIES)
