"""The plugin: its parameters, and each piece's share of what the first pass found."""

from collections.abc import Collection, Iterator
from typing import Annotated, NamedTuple

import numpy as np

from workbench import Annotation, Annotations, Leads, Option, Range, Result, algorithm
from workbench.dsp import Heart
from workbench.dsp.blocks import LeadsPiece

from .labelling import LABEL_SYMBOLS, SUPRAVENTRICULAR, VENTRICULAR
from .scoring import Comparison, compare
from .whole_range import CONTEXT_SECONDS, FeatureChoice, Proposals, propose

_UNITS = {
    "time": "s",
    "example": "s",
    "rr": "ms",
    "width": "ms",
    "prematurity": "%",
    "labels_right": "%",
    "groups_right": "%",
    "v_f1": "%",
    "s_f1": "%",
}


class _Learned(NamedTuple):
    proposals: Proposals
    comparison: Comparison | None


def _focus_samples(leads: Leads, focus: slice) -> range:
    """Counted from the record's start."""
    return range(leads[0].first_sample, leads[0].first_sample + len(leads[0]))[focus]


def _first_pass(
    pieces: Collection[LeadsPiece],
    beats: Annotations | None,
    groups: int,
    features: FeatureChoice,
    reference: Annotations | None,
    heart: Heart,
    fs: float,
) -> _Learned:
    spans: list[range] = []

    def noting_spans() -> Iterator[LeadsPiece]:
        for leads, focus in pieces:
            spans.append(_focus_samples(leads, focus))
            yield leads, focus

    proposals = propose(noting_spans(), beats, groups, features, heart)
    if reference is None or not spans:
        return _Learned(proposals, None)
    return _Learned(proposals, compare(proposals, reference, fs, spans[0].start, spans[-1].stop))


@algorithm(
    "Group and label beats",
    group="Detect",
    context=CONTEXT_SECONDS,
    handles_gaps=True,
    first_pass=_first_pass,
    only_measures=True,
)
def beat_classify(
    leads: Leads,
    *,
    beats: Annotated[
        Annotations | None,
        Option(
            none_means="detected", help="Where the beats are. Their labels are not used. With none, they are detected."
        ),
    ] = None,
    groups: Annotated[
        int,
        Range(1, 100, label="Most groups", help="More groups are purer, and take longer to review."),
    ] = 20,
    features: Annotated[
        FeatureChoice,
        Option(
            advanced=True,
            help="What describes a beat's shape: its waveform, or the parameters of its VPW pulses, which are slower "
            "to find and label less well.",
        ),
    ] = "waveform",
    reference: Annotated[
        Annotations | None,
        Option(label="Reference beats", help="The labelled beats to score against. They change no proposal."),
    ] = None,
    heart: Annotated[Heart, Option(advanced=True, help="Sets the time scale. Auto goes by the heart rate.")] = "auto",
    focus: slice = slice(None),
    learned: _Learned | None = None,
) -> Result:
    """Group the beats by shape and timing, propose a label for each, and pass the leads on unchanged.

    The labels are N (normal, or bundle branch block), S (supraventricular ectopic), V (ventricular), F (fusion of
    normal and ventricular), / (paced) and Q (in a gap or flat in every lead). They are a model's proposals, for a
    person to review. S and F are often wrong, and the model has seen only adults' Holter records.

    A beat is judged against the normal beats around it, so a range of minutes does better than one of seconds.

    Source: ours. The boosted trees learned from the MIT-BIH Arrhythmia Database (Moody and Mark) and the MIT-BIH
    Supraventricular Arrhythmia Database (Greenwald), as labelled by those databases' authors. VPW features are
    proposed in §6.1.4 of the VPW-FRI thesis.
    """
    if learned is None:
        learned = _first_pass([(leads, focus)], beats, groups, features, reference, heart, leads.fs)
    proposals, comparison = learned
    span = _focus_samples(leads, focus)
    rows = slice(*proposals.samples.searchsorted([span.start, span.stop]))
    labels = proposals.labels[rows]
    marks = map(Annotation, proposals.samples[rows].tolist(), LABEL_SYMBOLS[labels].tolist())
    metrics: dict[str, float] = {
        "beats": len(labels),
        "v_beats": int(np.sum(labels == VENTRICULAR)),
        "s_beats": int(np.sum(labels == SUPRAVENTRICULAR)),
    }
    tables = {"beats": {name: column[rows] for name, column in proposals.beats.items()}, "groups": proposals.groups}
    if comparison is not None:
        metrics |= comparison.metrics(span.start, span.stop)
        tables["confusion"] = comparison.confusion()
    return Result(leads, events=Annotations(marks, fs=leads.fs), tables=tables, metrics=metrics, units=_UNITS)
