"""Finding the beats that the segments are cut between: in one lead or in several, and across the pieces of a range."""

import statistics
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench import Annotations, Leads, Signal
from workbench.dsp import Floats, Heart, Integers, beat_indices, examine_beats, heart_speed, map_parallel
from workbench.dsp.parallel import on_one_core

_DETECTOR_REACH_SECONDS = 30.0
"""A decision of ``detect_beats`` rests on this much of the signal to either side."""

_SAME_BEAT_SECONDS = 0.12
"""The main deflections of one QRS complex lie within this of each other in all leads."""
_SHORTEST_RR_SECONDS = 0.2
_FARTHEST_VOTE_SECONDS = 2.0
"""A lead with no beat this near may have come off, and does not vote against the others."""
_LEAST_SUPPORT = 0.4
"""A beat needs this share of the votes. It is under half, so that either of two equally clear leads is enough."""

# A beat's contrast is its QRS energy over the median around it. Its vote is the logarithm of that over noise's.
_BACKGROUND_OFFSETS_SECONDS = np.linspace(-0.6, 0.6, 25)
_NOISE_CONTRAST = 1.5
_LOWEST_CONTRAST = 1.6
_HIGHEST_CONTRAST = 15.0

_FEWEST_SAMPLES_FOR_THREADS = 50_000
"""On shorter leads the detector's time goes mostly to Python itself, and threads only wait for each other."""


class _Detection(NamedTuple):
    """The beats of one lead, each with its vote, and the heart's speed that they suggest."""

    signal: Signal
    beats: Integers
    votes: Floats
    speed: float


def any_lead(leads: Leads) -> Signal:
    """A signal that has a gap only where every lead has one."""
    return leads[0] if len(leads) == 1 else leads[0].with_samples(np.fmax.reduce(leads.samples))


def focus_seconds(signal: Signal, focus: slice) -> tuple[float, float]:
    """The start and the stop of the focus, in seconds from the record's start."""
    first, stop, _ = focus.indices(len(signal))
    return signal.start + first / signal.fs, signal.start + stop / signal.fs


def find_peaks(leads: Leads, marks: Annotations | None, times: Floats | None, heart: Heart = "auto") -> Integers:
    """The R peaks' indices: those of the marks, or else those that a first pass timed, or else those detected now."""
    if marks is not None:
        return beat_indices(any_lead(leads), marks)
    if times is None:
        return _detect(leads, heart)
    signal = leads[0]
    indices = np.rint((times - signal.start) * signal.fs).astype(np.int64)
    return indices[(indices >= 0) & (indices < len(signal))]


def time_peaks_across_pieces(pieces: Iterable[tuple[Leads, float, float]], heart: Heart = "auto") -> Floats:
    """Time the R peaks as if the range were one piece. Each piece comes with the start and the stop of its focus.

    The detector reaches much further than a piece's context does, so the end of each piece is held for the next.
    """
    times = [np.empty(0)]
    held: Leads | None = None
    decided = -np.inf

    def decide_until(leads: Leads, stop: float) -> None:
        nonlocal decided
        found = leads[0].start + _detect(leads, heart) / leads.fs
        # The bound lies between two samples, so that rounding cannot put a beat on both sides of it.
        bound = (np.floor(stop * leads.fs) + 0.5) / leads.fs
        times.append(found[(found >= decided) & (found < bound)])
        decided = max(decided, bound)

    for leads, start, stop in pieces:
        if held is None:
            held = leads
        elif held[0].stop < start:  # pieces that were all gap lie between
            decide_until(held, held[0].stop)
            held = leads
        else:
            held = _join(held, leads, start)
        decide_until(held, stop - _DETECTOR_REACH_SECONDS)
        held = held.between(stop - 2 * _DETECTOR_REACH_SECONDS, held[0].stop)
    if held is not None:
        decide_until(held, held[0].stop)
    return np.concatenate(times)


def _join(earlier: Leads, later: Leads, time: float) -> Leads:
    """The earlier leads up to a time, and the later ones from there on."""
    cut = later[0].span(time, time).start
    kept = max(later[0].first_sample + cut - earlier[0].first_sample, 0)
    return Leads(
        replace(before, samples=np.concatenate([before.samples[:kept], after.samples[cut:]]))
        for before, after in zip(earlier, later, strict=True)
    )


def _detect(leads: Leads, heart: Heart) -> Integers:
    """Detect the beats in each lead, and keep those that the leads agree on. A clearer lead has a larger vote."""
    if len(leads) == 1:
        return beat_indices(leads[0], heart=heart)
    with on_one_core() if len(leads[0]) < _FEWEST_SAMPLES_FOR_THREADS else nullcontext():
        of_leads = map_parallel(lambda lead: _detect_in_lead(lead, heart), leads)
    detections = [detection for detection in of_leads if len(detection.beats)]
    if not detections:
        return np.empty(0, np.int64)
    slowed_fs = leads.fs / statistics.median_high(detection.speed for detection in detections)
    candidates = np.unique(np.concatenate([detection.beats for detection in detections]))

    # Each of these has a row for each lead, about its nearest beat to each candidate.
    places = np.empty((len(detections), len(candidates)), np.int64)
    votes_cast = np.empty(places.shape)
    for row, (signal, beats, votes, _) in enumerate(detections):
        nearest = ((beats[:-1] + beats[1:]) / 2).searchsorted(candidates)
        places[row] = beats[nearest]
        is_near = np.abs(places[row] - candidates) <= _FARTHEST_VOTE_SECONDS * slowed_fs
        votes_cast[row] = votes[nearest] * (is_near & ~np.isnan(signal.samples[candidates]))
    votes_for = votes_cast * (np.abs(places - candidates) <= _SAME_BEAT_SECONDS * slowed_fs)
    is_beat = votes_for.sum(axis=0) >= _LEAST_SUPPORT * votes_cast.sum(axis=0)

    peaks = np.unique(_weighted_medians(places[:, is_beat], votes_for[:, is_beat]))
    return peaks[np.diff(peaks, prepend=-np.inf) >= _SHORTEST_RR_SECONDS * slowed_fs]


def _detect_in_lead(signal: Signal, heart: Heart) -> _Detection:
    beats, feature, _, _ = examine_beats(signal, heart=heart)
    speed = heart_speed(beats, signal.fs, heart)
    offsets = np.rint(_BACKGROUND_OFFSETS_SECONDS * signal.fs / speed).astype(np.int64)
    around = feature.samples.take(beats[:, None] + offsets, mode="clip")
    around[np.isnan(around)] = 0
    around.sort()
    background = np.maximum(around[:, len(offsets) // 2], np.finfo(float).tiny)
    contrasts = np.minimum(feature.samples[beats], _HIGHEST_CONTRAST * background) / background
    votes = np.log(np.maximum(contrasts, _LOWEST_CONTRAST) / _NOISE_CONTRAST).round(6)
    return _Detection(signal, beats, votes, speed)


def _weighted_medians(values: Integers, weights: Floats) -> Integers:
    """The median of each column."""
    order = np.argsort(values, axis=0, kind="stable")
    running = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    middle = (running >= running[-1] / 2).argmax(axis=0)
    medians: Integers = np.take_along_axis(values, order, axis=0)[middle, np.arange(len(middle))]
    return medians
