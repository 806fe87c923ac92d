"""The first pass: label the beats block by block, then group them all. A few numbers are kept of each beat."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from workbench import Annotations, Leads, WorkbenchError
from workbench.dsp import Floats, Heart, Integers, beat_indices, beat_intervals, heart_speed
from workbench.dsp.blocks import LeadsPiece, lead_blocks

from .grouping import BlockClusters, cluster_block, group_beats
from .labelling import LABEL_SYMBOLS, UNREADABLE, Evidence, Shapes
from .pulses import PulseShapes, fit_pulses
from .shapes import WaveformShapes
from .trees import load_forests
from .waveforms import cut_waveforms

FeatureChoice = Literal["waveform", "vpw"]
Columns = dict[str, NDArray[Any]]

CONTEXT_SECONDS = 30.0  # what the detector needs
_MEASURES = ("certainty", "rr", "prematurity", "width")
_LOWEST_FS_HZ = 40.0  # below it a narrow complex cannot be told from a wide one


@dataclass(frozen=True)
class Proposals:
    """The beats of the whole range."""

    samples: Integers
    """Counted from the record's start."""
    labels: Integers
    """Places in ``LABEL_SYMBOLS``."""
    beats: Columns
    """The table with a row for each beat."""
    groups: Columns
    """The table with a row for each group."""


def propose(
    pieces: Iterable[LeadsPiece], beats: Annotations | None, groups: int, features: FeatureChoice, heart: Heart = "auto"
) -> Proposals:
    parts: list[Columns] = []
    clusters: list[BlockClusters] = []
    for leads, focus in lead_blocks(pieces, CONTEXT_SECONDS):
        if leads.fs < _LOWEST_FS_HZ:
            raise WorkbenchError(f"beats cannot be told apart below {_LOWEST_FS_HZ:g} Hz, and this is {leads.fs:g} Hz")
        indices = beat_indices(leads, beats, heart)
        in_focus = (indices >= focus.start) & (indices < focus.stop)
        if in_focus.any():
            columns, block_clusters = _label_block(leads, indices, in_focus, features, heart)
            parts.append(columns)
            clusters.append(block_clusters)
    if not parts:
        return _no_beats()

    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    samples = columns.pop("sample")
    labels = columns.pop("label")
    numbers, typicality = group_beats(clusters, groups)
    table = {
        "time": columns.pop("time"),
        "group": numbers + 1,
        "symbol": LABEL_SYMBOLS[labels],
        "typicality": typicality,
        **columns,
    }
    return Proposals(samples, labels, table, _group_table(table, labels))


def _no_beats() -> Proposals:
    none = np.empty(0, np.int64)
    table: Columns = {"time": np.empty(0), "group": none, "symbol": LABEL_SYMBOLS[none]}
    table |= {name: np.empty(0) for name in ("typicality", *_MEASURES)}
    return Proposals(none, none, table, _group_table(table, none))


def _label_block(
    leads: Leads, indices: Integers, in_focus: NDArray[np.bool_], features: FeatureChoice, heart: Heart
) -> tuple[Columns, BlockClusters]:
    """The beats in the context help to judge those in the focus, and are then left out."""
    speed = heart_speed(indices, leads.fs, heart)
    waveforms, middle_seconds = cut_waveforms(leads, indices, speed)
    # An interval counts if it does in any lead.
    rr_seconds = np.r_[np.nan, np.fmin.reduce([beat_intervals(lead, indices, heart=heart) for lead in leads])]
    shapes: Shapes = (
        PulseShapes(fit_pulses(leads, indices, middle_seconds, waveforms, speed), waveforms)
        if features == "vpw"
        else WaveformShapes(waveforms)
    )
    evidence = Evidence(shapes, speed * (rr_seconds + np.diff(middle_seconds, prepend=0)), waveforms.width_seconds)
    chances, log_rr_ratios = evidence.weigh(*load_forests(features))

    is_readable = waveforms.is_readable.any(axis=1)
    chances[~is_readable] = 0
    labels = np.where(is_readable, chances.argmax(axis=1), UNREADABLE)
    samples = leads[0].first_sample + indices
    columns = {
        "sample": samples,
        "label": labels,
        "time": samples / leads.fs,
        "certainty": chances.max(axis=1),
        "rr": 1000 * rr_seconds,
        "prematurity": np.where(np.isnan(rr_seconds), np.nan, -100 * np.expm1(log_rr_ratios)),
        "width": np.where(is_readable, 1000 * waveforms.qrs_seconds / speed, np.nan),
    }
    clusters = cluster_block(shapes.vectors[in_focus], chances[in_focus], log_rr_ratios[in_focus], labels[in_focus])
    return {name: column[in_focus] for name, column in columns.items()}, clusters


def _group_table(beats: Columns, labels: Integers) -> Columns:
    numbers = np.unique(beats["group"])
    members = [np.flatnonzero(beats["group"] == number) for number in numbers]
    return {
        "group": numbers,
        "symbol": LABEL_SYMBOLS[[np.bincount(labels[rows]).argmax() for rows in members]],
        "beats": np.array([len(rows) for rows in members]),
        **{name: np.array([_median(beats[name][rows]) for rows in members]) for name in _MEASURES},
        "example": np.array([beats["time"][rows[beats["typicality"][rows].argmax()]] for rows in members]),
    }


def _median(values: Floats) -> float:
    """Of the values that are known. ``np.median`` takes many times as long on a small group."""
    known = np.sort(values[~np.isnan(values)])
    return float(known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if len(known) else np.nan
