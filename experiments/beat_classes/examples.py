"""What the beat classifier learns from: real records, and rhythms put together from their beats.

The training records have few long runs of ectopic beats and little fibrillation, so a classifier that saw only them
would take the commonest beat for the normal one, and every early beat for an ectopic one. Their
ventricular beats are mostly far from the normal shape, so it would also call the others supraventricular.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from workbench.dsp import Floats, Integers, beat_intervals
from workbench_plugins.beat_classify.labelling import NORMAL, SUPRAVENTRICULAR, VENTRICULAR, Evidence, Shapes
from workbench_plugins.beat_classify.neighbours import running_quantile, shifted
from workbench_plugins.beat_classify.pulses import P_ROLE, PulseShapes, distorted, fit_pulses
from workbench_plugins.beat_classify.shapes import WaveformShapes
from workbench_plugins.beat_classify.waveforms import GRID_SECONDS, QRS, Singles, Waveforms, cut_waveforms

from .records import DOUBTFUL_NORMALS, read_reference

_UNCLASSIFIED_SYMBOLS = ("Q", "?")
_MADE_BEATS = 300
_FEWEST_SOURCE_BEATS = 8
_STRIPS = 4
_STRIP_BEATS = (8, 40)
_ECTOPIC_RUN_BEATS = (1.0, 6.0)  # the range of a made rhythm's mean
_SINUS_RUN_BEATS = (1.0, 5.0)
_SINUS_SLOWING = (1.0, 1.8)  # a sick sinus node is slow, and lets other foci take over
_ECTOPIC_SCATTER = (0.01, 0.06)  # of the interval
_EARLY_RATIO = 0.85
_FIBRILLATIONS = 3
_PAROXYSMAL_SHARE = 0.5
_FIBRILLATION_RR_SECONDS = (0.45, 1.1)
_FIBRILLATION_SCATTER = (0.1, 0.3)
_ATRIAL_RHYTHMS = 4
_COUPLING_RATIOS = (0.58, 0.9)
_PAUSE_RATIOS = (1.0, 1.3)
_P_GAINS = (-1.0, 0.9)
_P_SHIFT_SAMPLES = 4
_RUN_LENGTHS = ((1, 1), (1, 1), (1, 2), (1, 12), (3, 3), (6, 2), (40, 40))  # mean ectopic and sinus runs
_LONG_RUN_BEATS = 10
_TACHYCARDIA_RR_SECONDS = (0.3, 0.5)
_STEADY_STEP = 0.08  # of the interval
_VENTRICULAR_RHYTHMS = 3
_BEATS_BETWEEN = (1, 2, 3, 6, 15)  # sinus beats between two ventricular ones; 1 is bigeminy
_REGULAR_SHARE = 0.7  # of those counts are the rhythm's usual one
_VENTRICULAR_COUPLING_RATIOS = (0.55, 0.88)
_COUPLING_SCATTER = 0.04
_FULL_PAUSE_SHARE = 0.75  # of the rhythms
_MADE_UP_SHARES = (0.2, 1.0)  # in the others, how much of the lost time the pause makes up
_WIDENING = (1.05, 1.5)
_HALF_QRS_SECONDS = 0.08
_AXIS_SCATTER = 0.3  # of a lead's logarithmic gain, and of its share of the other lead
_T_PEAK_SECONDS = 0.22
_T_SPREAD_SECONDS = 0.07
_NOISY_BEATS = 600
_NOISE_LEVELS = (0.1, 0.7)  # of the usual QRS size
_NOISE_SMOOTHING_SAMPLES = (0.7, 6.0)
_POSTURE_SPELL_BEATS = 8.0
_LEAD_LEAKS = (0.0, 0.6)  # how much of the other lead is mixed in
_NOISE_SPELL_BEATS = 3.0
_REFRACTORY_SECONDS = 0.3
_P_WAVE_SECONDS = (-0.3, -0.24, -0.09, -0.05)  # it fades in between the first two, and out between the last two


@dataclass(frozen=True)
class Example:
    """A series of beats with their classes."""

    record: str
    kind: str
    samples: Singles
    is_readable: NDArray[np.bool_]
    pulses: Singles | None
    rr_seconds: Floats
    classes: Integers
    is_classified: NDArray[np.bool_]

    def shapes(self) -> Shapes:
        return self._shapes_of(Waveforms(self.samples, self.is_readable))

    def evidence(self) -> Evidence:
        waveforms = Waveforms(self.samples, self.is_readable)
        return Evidence(self._shapes_of(waveforms), self.rr_seconds, waveforms.width_seconds)

    def _shapes_of(self, waveforms: Waveforms) -> Shapes:
        return WaveformShapes(waveforms) if self.pulses is None else PulseShapes(self.pulses, waveforms)

    def take(self, kind: str, beats: Integers | slice, leads: slice = slice(None)) -> "Example":
        return Example(
            self.record,
            kind,
            self.samples[beats, leads],
            self.is_readable[beats, leads],
            None if self.pulses is None else self.pulses[beats, leads],
            self.rr_seconds[beats],
            self.classes[beats],
            self.is_classified[beats],
        )


def read_example(data: Path, name: str, features: str) -> Example:
    record, beats, classes, symbols = read_reference(data, name)
    leads = record.leads()
    waveforms, middle_seconds = cut_waveforms(leads, beats)
    pulses = fit_pulses(leads, beats, middle_seconds, waveforms) if features == "vpw" else None
    rr_seconds = np.r_[np.nan, beat_intervals(leads[0], beats) + np.diff(middle_seconds)]
    is_classified = ~np.isin(symbols, _UNCLASSIFIED_SYMBOLS)
    return Example(name, "whole", waveforms.samples, waveforms.is_readable, pulses, rr_seconds, classes, is_classified)


def with_variants(whole: Example, random: np.random.Generator) -> Iterator[Example]:
    """The record, each lead over half of it, some short strips, and the made rhythms."""
    if whole.record in DOUBTFUL_NORMALS:
        whole = replace(whole, is_classified=whole.is_classified & (whole.classes != NORMAL))
    yield whole
    count = len(whole.classes)
    yield whole.take("one lead", slice(count // 2), slice(0, 1))
    yield whole.take("one lead", slice(count // 2, None), slice(1, 2))
    for _ in range(_STRIPS):
        length = random.integers(*_STRIP_BEATS)
        first = random.integers(count - length)
        yield whole.take("strip", slice(first, first + length))
    yield _noisy(whole, random)
    if whole.record in DOUBTFUL_NORMALS:
        return
    for _ in range(_ATRIAL_RHYTHMS):
        yield from _atrial_ectopy(whole, random)
    for ectopic_class in (SUPRAVENTRICULAR, SUPRAVENTRICULAR, VENTRICULAR):
        yield from _heavy_burden(whole, ectopic_class, random)
    for _ in range(_FIBRILLATIONS):
        yield from _fibrillation(whole, random)
    for _ in range(_VENTRICULAR_RHYTHMS):
        yield from _ventricular_ectopy(whole, random)


def _heavy_burden(whole: Example, ectopic_class: int, random: np.random.Generator) -> Iterator[Example]:
    """Runs of the record's own ectopic beats, in turn with runs of its sinus beats."""
    rr_seconds = np.nan_to_num(whole.rr_seconds, nan=float(np.nanmedian(whole.rr_seconds)))
    is_normal = whole.classes == NORMAL
    is_ectopic = whole.classes == ectopic_class
    sinus = np.flatnonzero(is_normal & shifted(is_normal, 1))
    if len(sinus) < _MADE_BEATS:
        return
    ratios = rr_seconds / np.interp(np.arange(len(rr_seconds)), sinus, running_quantile(rr_seconds[sinus], 9))
    ectopic = np.flatnonzero(is_ectopic & (ratios < _EARLY_RATIO))
    after_ectopic = np.flatnonzero(is_normal & shifted(is_ectopic, 1))
    if min(len(ectopic), len(after_ectopic)) < _FEWEST_SOURCE_BEATS:
        return

    ectopic_run = random.uniform(*_ECTOPIC_RUN_BEATS)
    sinus_run = random.uniform(*_SINUS_RUN_BEATS)
    slowing = random.uniform(*_SINUS_SLOWING)
    scatter = random.uniform(*_ECTOPIC_SCATTER)
    next_sinus = random.integers(len(sinus))
    beats: list[int] = []
    intervals: list[float] = []
    while len(beats) < _MADE_BEATS:
        run = sinus.take(next_sinus + np.arange(random.geometric(1 / sinus_run)), mode="wrap")
        next_sinus += len(run)
        sinus_seconds = rr_seconds[run]
        cycle_seconds = sinus_seconds[-1]
        sinus_seconds[0] *= max(ratios[random.choice(after_ectopic)], 1)
        early = random.choice(ectopic, random.geometric(1 / ectopic_run))
        early_seconds = cycle_seconds * ratios[early[0]] * np.exp(random.normal(0, scatter, len(early)))
        beats += [*run, *early]
        intervals += [*slowing * sinus_seconds, *slowing**0.5 * early_seconds]
    yield replace(whole.take("heavy burden", np.array(beats)), rr_seconds=np.array(intervals))


def _fibrillation(whole: Example, random: np.random.Generator) -> Iterator[Example]:
    """A stretch of normal and ventricular beats, with no P waves and at random intervals."""
    usable = np.flatnonzero(np.isin(whole.classes, (NORMAL, VENTRICULAR)))
    if np.sum(whole.classes == NORMAL) <= _MADE_BEATS:
        return
    first = random.integers(len(usable) - _MADE_BEATS)
    made = whole.take("fibrillation", usable[first : first + _MADE_BEATS])
    is_normal = made.classes == NORMAL
    if not is_normal.any():
        return
    usual_seconds = random.uniform(*_FIBRILLATION_RR_SECONDS)
    rr_seconds = usual_seconds * np.exp(random.normal(0, random.uniform(*_FIBRILLATION_SCATTER), _MADE_BEATS))
    rr_seconds = np.maximum(np.where(is_normal, rr_seconds, made.rr_seconds), _REFRACTORY_SECONDS)

    made.samples[is_normal] -= _usual_p_wave(made.samples[is_normal])
    if made.pulses is not None:
        made.pulses[:, :, P_ROLE] *= random.uniform(-1, 1, made.pulses[:, :, P_ROLE].shape)
    # A beat that comes soon rides on the T wave before it, as the record's own premature beats do.
    premature = np.flatnonzero(whole.classes == SUPRAVENTRICULAR)
    if len(premature) >= _FEWEST_SOURCE_BEATS:
        comes_soon = is_normal & (rr_seconds < np.nanmedian(whole.rr_seconds[premature]))
        stand_ins = random.choice(premature, comes_soon.sum())
        made.samples[comes_soon] = whole.samples[stand_ins]
        if made.pulses is not None and whole.pulses is not None:
            made.pulses[comes_soon] = whole.pulses[stand_ins]
    made = replace(made, rr_seconds=rr_seconds)
    if random.random() < _PAROXYSMAL_SHARE:
        made = _joined(whole.take(made.kind, slice(max(usable[first] - _MADE_BEATS, 0), usable[first])), made)
    yield made


def _joined(one: Example, other: Example) -> Example:
    arrays = {
        name: np.concatenate([values, getattr(other, name)])
        for name, values in vars(one).items()
        if isinstance(values, np.ndarray)
    }
    return replace(one, **arrays)  # type: ignore[arg-type]


def _usual_p_wave(samples: Singles) -> Floats:
    """By lead and time."""
    usual_beat = np.median(samples, axis=0)
    level = usual_beat[:, [GRID_SECONDS.searchsorted(_P_WAVE_SECONDS[-2])]]
    return (usual_beat - level) * np.interp(GRID_SECONDS, _P_WAVE_SECONDS, [0, 1, 1, 0])


def _sinus_stretch(whole: Example, kind: str, random: np.random.Generator) -> Example | None:
    """A copy of some of the record's sinus beats, if it has enough."""
    is_normal = whole.classes == NORMAL
    sinus = np.flatnonzero(is_normal & shifted(is_normal, 1) & ~np.isnan(whole.rr_seconds))
    if len(sinus) <= _MADE_BEATS:
        return None
    first = random.integers(len(sinus) - _MADE_BEATS)
    made = whole.take(kind, sinus[first : first + _MADE_BEATS])
    is_fibrillation = np.median(np.abs(np.diff(np.log(made.rr_seconds)))) > _STEADY_STEP
    return None if is_fibrillation else made


def _atrial_ectopy(whole: Example, random: np.random.Generator) -> Iterator[Example]:
    """A stretch of sinus rhythm in which some beats are made early, and given another P wave."""
    made = _sinus_stretch(whole, "atrial ectopy", random)
    if made is None:
        return

    means = _RUN_LENGTHS[random.integers(len(_RUN_LENGTHS))]
    runs = random.geometric(1 / np.array(means[::-1]), (_MADE_BEATS, 2)).ravel()
    is_ectopic = np.repeat(np.arange(len(runs)) % 2 == 1, runs)[:_MADE_BEATS]
    usual_seconds = float(np.median(made.rr_seconds))
    early_seconds = usual_seconds * random.uniform(*_COUPLING_RATIOS)
    if means[0] > 1:
        early_seconds = min(early_seconds, usual_seconds * sum(_COUPLING_RATIOS) / 2)
    if means[0] > _LONG_RUN_BEATS:
        early_seconds = min(early_seconds, random.uniform(*_TACHYCARDIA_RR_SECONDS))
    scatter = np.exp(random.normal(0, random.uniform(*_ECTOPIC_SCATTER), _MADE_BEATS))
    pauses = np.where(shifted(is_ectopic, 1), random.uniform(*_PAUSE_RATIOS, 2).min(), 1)
    rr_seconds = np.where(is_ectopic, early_seconds * scatter, made.rr_seconds * pauses)

    p_wave = _usual_p_wave(made.samples)
    gains = random.uniform(*_P_GAINS, (len(p_wave), 1))
    shift = random.integers(-_P_SHIFT_SAMPLES, _P_SHIFT_SAMPLES)
    made.samples[is_ectopic] += gains * np.roll(p_wave, shift, axis=1) - p_wave
    if made.pulses is not None:
        made.pulses[is_ectopic, :, P_ROLE] *= gains
    yield replace(made, rr_seconds=rr_seconds, classes=np.where(is_ectopic, SUPRAVENTRICULAR, NORMAL))


def _ventricular_ectopy(whole: Example, random: np.random.Generator) -> Iterator[Example]:
    """A stretch of sinus rhythm with early beats from a focus near the conducting system, and so nearly normal."""
    made = _sinus_stretch(whole, "ventricular ectopy", random)
    if made is None:
        return

    usual_between = random.choice(_BEATS_BETWEEN)
    is_regular = random.random(_MADE_BEATS) < _REGULAR_SHARE
    between = np.where(is_regular, usual_between, 1 + random.integers(3 * usual_between, size=_MADE_BEATS))
    ectopic = np.cumsum(between + 1)
    ectopic = ectopic[ectopic < _MADE_BEATS - 1]
    ratios = random.uniform(*_VENTRICULAR_COUPLING_RATIOS) * np.exp(random.normal(0, _COUPLING_SCATTER, len(ectopic)))
    made_up_share = 1.0 if random.random() < _FULL_PAUSE_SHARE else random.uniform(*_MADE_UP_SHARES)
    made.rr_seconds[ectopic + 1] += made_up_share * (1 - ratios) * made.rr_seconds[ectopic]
    made.rr_seconds[ectopic] *= ratios

    widening = random.uniform(*_WIDENING)
    lead_count = made.samples.shape[1]
    turn = random.normal(0, _AXIS_SCATTER, (lead_count, lead_count))
    np.fill_diagonal(turn, np.exp(turn.diagonal()))
    usual_beat = np.median(made.samples, axis=0)
    beat = turn @ _widened(usual_beat - _usual_p_wave(made.samples), widening)
    t_wave = np.exp(-0.5 * ((GRID_SECONDS - _T_PEAK_SECONDS) / _T_SPREAD_SECONDS) ** 2)
    beat -= np.outer(random.random(lead_count) * beat[:, QRS].mean(axis=1), t_wave)  # away from the complex
    made.samples[ectopic] += beat - usual_beat
    if made.pulses is not None:
        made.pulses[ectopic] = distorted(made.pulses[ectopic], widening, turn)
        made.pulses[ectopic, :, P_ROLE] = 0
    made.classes[ectopic] = VENTRICULAR
    yield made


def _widened(beat: Floats, factor: float) -> Floats:
    """Stretch the QRS complex in time, and move the other waves outwards."""
    source_seconds = GRID_SECONDS - (1 - 1 / factor) * np.clip(GRID_SECONDS, -_HALF_QRS_SECONDS, _HALF_QRS_SECONDS)
    return np.stack([np.interp(source_seconds, GRID_SECONDS, lead) for lead in beat])


def _noisy(whole: Example, random: np.random.Generator) -> Example:
    """A stretch in which each lead has spells of noise, and the axis turns. Pulses are not fitted again."""
    first = random.integers(len(whole.classes) - _NOISY_BEATS)
    made = whole.take("noisy", slice(first, first + _NOISY_BEATS))
    noise = gaussian_filter1d(random.normal(size=made.samples.shape), random.uniform(*_NOISE_SMOOTHING_SAMPLES))
    spells = gaussian_filter1d(random.normal(size=made.is_readable.shape), _NOISE_SPELL_BEATS, axis=0)
    levels = random.uniform(*_NOISE_LEVELS) * np.maximum(spells / spells.std(), 0)
    turns = gaussian_filter1d(random.normal(size=made.is_readable.shape), _POSTURE_SPELL_BEATS, axis=0)
    turned = made.samples + (random.uniform(*_LEAD_LEAKS) * turns / turns.std())[..., None] * made.samples[:, ::-1]
    return replace(made, samples=(turned + levels[..., None] * noise / noise.std()).astype(np.float32))
