"""The plugin: its parameters, and what it gives."""

from typing import Annotated

from workbench import Annotations, Leads, Option, Result, algorithm
from workbench.dsp import Heart, beat_indices, heart_speed

from .boundaries import find_boundaries
from .marks import TABLE_UNITS, symbols_of, wave_marks, wave_table
from .measures.given_marks import marked_points, with_marked_beats
from .measures.results import with_measures
from .measures.windows import Beats, RangeMeasures, focus_samples, plan_measures

CONTEXT_SECONDS = 30.0  # what the detector needs


@algorithm(
    "Find waves",
    group="Detect",
    context=CONTEXT_SECONDS,
    handles_gaps=True,
    first_pass=plan_measures,
    only_measures=True,
)
def delineate(
    leads: Leads,
    *,
    beats: Annotated[
        Annotations | None, Option(none_means="detected", help="Where the beats are. With none, they are detected.")
    ] = None,
    waves: Annotated[
        Annotations | None,
        Option(label="Wave marks", none_means="automatic", help="Marks to measure in place of the model's."),
    ] = None,
    heart: Annotated[Heart, Option(advanced=True, help="Sets the time scale. Auto goes by the heart rate.")] = "auto",
    focus: slice = slice(None),
    learned: RangeMeasures | None = None,
) -> Result:
    """Mark the onset, peak and offset of P, QRS and T in every beat and lead, and pass the leads on unchanged.

    A wave that is absent, as P is in atrial fibrillation, or that reaches into a gap gets no marks. The marks are a
    model's proposals, for a person to review. The model has seen only human adults.

    PR, QRS, QT, QTc, the frontal axes and the ST levels are measured on the median beat of all the leads. A range of
    over 20 s has a median beat for every 10 s, which gives trends. What cannot be measured is left out.

    Source: ours. The network learned from the Lobachevsky University Database (Kalyakulina et al.) and the QT
    Database (Laguna et al.), as marked by those databases' cardiologists.
    """
    measures = learned or plan_measures([(leads, focus)], waves, leads.fs)
    indices = beat_indices(leads, beats, heart)
    speed = heart_speed(indices, leads.fs, heart)
    if waves is None or measures.needs_model:
        points = find_boundaries([lead.samples for lead in leads], leads.fs, indices, speed)
    else:
        indices = with_marked_beats(leads, indices, waves, speed) if beats is None else indices
        points = marked_points(leads, indices, waves, speed)
    symbols = symbols_of(leads, indices, beats)
    events = wave_marks(leads, points, symbols)
    result = Result(leads, events=events, tables={"waves": wave_table(leads, indices, points)}, units=TABLE_UNITS)
    measures.add_piece(leads, focus_samples(leads, focus), Beats(indices, symbols, points), beats, heart)
    return with_measures(result, measures, focus_samples(leads, focus))
