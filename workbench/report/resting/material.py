"""All that is computed for a resting ECG: ten seconds of its leads, and their measurements."""

from dataclasses import dataclass, replace

from workbench.engine.chunks import Summary
from workbench.engine.pipeline import AlgorithmFinder, run_record
from workbench.engine.wave_measures import (
    LONGEST_SINGLE_WINDOW_SECONDS,
    began_as_the_models,
    layers_of_waves,
    measure_waves,
    needs_model,
    wave_marks_of,
)
from workbench.formats.clinical.findings import CART
from workbench.model.annotations.edits import Layer
from workbench.model.errors import WorkbenchError
from workbench.model.lead_names import lead_order, standard_names
from workbench.model.names import count_text
from workbench.model.progress import Progress, sub_progress
from workbench.model.record import common_range, has_samples
from workbench.model.signal import Signal
from workbench.report.material.sources import ecg_channels, layer_text, measured_layer
from workbench.report.resting.caveats import QRS_CAVEAT, corrected_boundaries, missing_axes_text, qrs_caveat_applies
from workbench.report.resting.layout import MOST_LEADS, PAGE_SECONDS, Sheet, draw_leads
from workbench.report.subject import Subject
from workbench.report.wording import between, error_text, step_text

_STEPS_SHARE = 0.3
"""Of the work. The rest is measuring."""


@dataclass(frozen=True, eq=False)
class RestingEcg:
    """What the page says.

    treatment: whether the leads are raw or processed, and by what
    measures:  of the leads as recorded; there are none if they could not be measured
    origin:    whose the measures are and what to know about them, or why there are none
    """

    start: float
    stop: float
    leads: list[Signal]
    sheet: Sheet
    treatment: str
    measures: Summary | None
    origin: str
    notes: list[str]


def take_resting_ecg(subject: Subject, find: AlgorithmFinder, progress: Progress) -> RestingEcg:
    """The page has the first ten seconds of the range. One that makes a single median beat is measured whole."""
    record = subject.record
    if not has_samples(record):
        raise WorkbenchError(f"there is no resting ECG of {record.name}, which has beats but no samples")
    measured = ecg_channels(subject)
    channels = tuple(measured[place] for place in lead_order([record.channels[index].name for index in measured]))
    start, range_stop = common_range(record, channels, *subject.span)
    stop = min(range_stop, start + PAGE_SECONDS)
    measured_stop = range_stop if range_stop - start <= LONGEST_SINGLE_WINDOW_SECONDS else stop
    notes = list(record.notes)
    if any(step.enabled for step in subject.steps) and not subject.raw:
        steps_progress = sub_progress(progress, 0, _STEPS_SHARE)
        outcome = run_record(
            record, channels, subject.steps, start, stop, layers=subject.own_layers, find=find, progress=steps_progress
        )
        leads = list(outcome.result.outputs)
        steps = " → ".join(step_text(stage.algorithm, stage.values) for stage in outcome.stages)
        treatment = f"Processed: {steps}."
        notes += outcome.notes
    else:
        leads = list(record.leads(channels, start, stop))
        treatment = "Raw: the leads are as recorded."

    names = standard_names([lead.name for lead in leads])
    leads = [replace(leads[place], name=names[place]) for place in lead_order(names)]
    if left_out := leads[MOST_LEADS:]:
        notes.append(f"Not shown: {', '.join(lead.name for lead in left_out)}.")
    leads = leads[:MOST_LEADS]
    measures, origin = _measure(subject, measured, start, measured_stop, find, sub_progress(progress, _STEPS_SHARE, 1))
    notes += measures.notes if measures else ()
    return RestingEcg(start, stop, leads, draw_leads(leads, start, stop), treatment, measures, origin, notes)


def _measure(
    subject: Subject, channels: tuple[int, ...], start: float, stop: float, find: AlgorithmFinder, progress: Progress
) -> tuple[Summary | None, str]:
    """Leads that cannot be measured are still worth printing."""
    record = subject.record
    layer = measured_layer(subject)
    waves = wave_marks_of(layer, subject.layers, record) if layer else None
    beats = subject.wave_beats.marks if subject.wave_beats else None
    heart = subject.heart
    try:
        measures = measure_waves(
            record, start, stop, waves, beats=beats, heart=heart, leads=channels, find=find, progress=progress
        )
    except WorkbenchError as error:
        return None, f"Nothing was measured: {error_text(str(error), ())}."
    is_automatic = needs_model(waves)
    sentences = [
        _whose_text(subject, None if is_automatic else layer, corrected_boundaries(measures)),
        _basis_text(subject, measures, len(channels)),
        QRS_CAVEAT if began_as_the_models(waves) and qrs_caveat_applies(measures, heart) else "",
        missing_axes_text(measures),
    ]
    return measures, " ".join(filter(None, sentences))


def _whose_text(subject: Subject, layer: Layer | None, corrected: list[str]) -> str:
    """With no ``layer``, the waves were marked by the model."""
    by_hand = f"Corrected by hand: {', '.join(corrected)}."
    if layer is None:
        text = f"{by_hand} The rest is automatic and not reviewed." if corrected else "Automatic and not reviewed."
    else:
        text = f"From {_marks_text(subject, layer)}."
        text += f" {by_hand}" if corrected else ""
        if not _is_carts(layer):
            text += f" The {'other ' if corrected else ''}marks do not say which were reviewed."
    if CART in subject.record.annotators:
        text += " These are ECG Workbench's measurements, not those that the cart printed."
    return text


def _is_carts(layer: Layer) -> bool:
    return layer.name == CART and not layer.own


def _marks_text(subject: Subject, layer: Layer) -> str:
    if _is_carts(layer):
        return "the wave marks that the cart made"
    text = f"the wave marks in {layer_text(subject, layer)}"
    other_count = len(layers_of_waves(layer, subject.layers, subject.record)) - 1
    return f"{text} and those of {count_text(other_count, 'other lead')}" if other_count else text


def _basis_text(subject: Subject, measures: Summary, lead_count: int) -> str:
    beat_count = round(measures.metrics.get("median_beats", 0))
    where = f"{count_text(lead_count, 'lead')} as recorded, {between(measures.start, measures.stop)}"
    text = f"No median beat could be measured in {where}."
    if beat_count:
        text = f"On the median of {count_text(beat_count, 'beat')} of the dominant kind in {where}."
    if subject.wave_beats:
        text += f" The beats are those of {layer_text(subject, subject.wave_beats)}."
    return text if subject.heart == "auto" else f"{text} Heart: {subject.heart}."
