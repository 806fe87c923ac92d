"""Cutting out each beat in every lead, on one time grid whatever the sampling rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from workbench import Leads, Signal
from workbench.dsp import Floats, Integers, bridge_gaps, kernel
from workbench.dsp.filters import butterworth_sections, filter_both_ways

from .duration import qrs_samples
from .neighbours import TINY, row_quantiles, running_quantile, shifted

Singles = NDArray[np.float32]

GRID_HZ = 100.0
GRID_SECONDS = np.arange(-30, 41) / GRID_HZ
"""From the middle of the QRS complex."""


def _part(start_seconds: float, stop_seconds: float) -> slice:
    first, last = np.rint((np.array([start_seconds, stop_seconds]) - GRID_SECONDS[0]) * GRID_HZ).astype(int)
    return slice(first, last + 1)


P_WAVE = _part(-0.26, -0.07)
PR_SEGMENT = _part(-0.16, -0.05)
QRS = _part(-0.09, 0.11)
QRS_START = _part(-0.08, 0.0)
QRS_END = _part(0.0, 0.12)
ST_AND_T = _part(0.08, 0.28)
T_WAVE = _part(0.11, 0.36)
QRS_AND_ST = _part(-0.10, 0.22)
_AROUND_WIDEST_QRS = _part(-0.18, 0.20)
_AROUND_QRS = _part(-0.15, 0.15)

_BAND_HZ = (0.8, 35.0)  # above the wander; below the mains, and within what a Holter recorder at 128 Hz keeps
_HIGHEST_CUTOFF_SHARE = 0.4  # of the sampling rate
_FILTER_ORDER = 2
_CENTRING_SECONDS = 0.06  # the standard deviation of the window in which the slopes are weighed
_CENTRING_STEPS = 4
_FLAT_SHARE = 0.02  # of the lead's usual QRS size
_ROUNDING_SHARE = 1e-6  # of the lead's largest value
_COMPARED_NEIGHBOURS = (1, 2, 3)  # bigeminy and trigeminy repeat within three beats
_NOISE_WINDOW_BEATS = 5
_NOISE_FLOOR = 0.08  # of the usual QRS size; breathing alone changes a beat this much
_EVEN_SPREAD_RATIO = 12**0.5  # a box's width over its standard deviation


@dataclass(frozen=True)
class Waveforms:
    """The beats of one block."""

    samples: Singles
    """By beat, lead and time. A lead's usual QRS complex has an RMS of 1."""
    is_readable: NDArray[np.bool_]
    """By beat and lead: neither flat nor in a gap."""

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def noise(self) -> Singles:
        """By beat and lead: how far the beats around there are from the likest of their neighbours."""
        beats = centred(self.samples[..., QRS_AND_ST])
        nearest = np.full(self.is_readable.shape, np.inf, np.float32)
        for step in _COMPARED_NEIGHBOURS:
            distances = rms(beats[step:] - beats[:-step])
            nearest[step:] = np.minimum(nearest[step:], distances)
            nearest[:-step] = np.minimum(nearest[:-step], distances)
        nearest[np.isinf(nearest)] = 0
        return np.stack([running_quantile(lead, _NOISE_WINDOW_BEATS) for lead in nearest.T], axis=1)

    @cached_property
    def lead_weights(self) -> Singles:
        """By beat and lead: the cleaner, the more. A beat's weights add up to 1, or to 0 if no lead is readable."""
        weights = self.is_readable / (self.noise + np.float32(_NOISE_FLOOR))
        return weights / (weights.sum(axis=1, keepdims=True) + np.float32(TINY))

    def over_leads(self, values: Singles) -> Singles:
        """The weighted mean of values by beat and lead."""
        return np.einsum("bl,bl->b", values, self.lead_weights)

    def mean_beat(self, weights: Floats) -> Singles:
        """By lead and time: the weighted mean of the beats that are readable there."""
        by_lead = (weights[:, None] * self.is_readable).astype(np.float32)
        return np.einsum("blt,bl->lt", self.samples, by_lead) / (by_lead.sum(axis=0)[:, None] + np.float32(TINY))

    @cached_property
    def slope_energy(self) -> Singles:
        """By beat and time around the QRS complex: the squared slope, over the leads."""
        slopes = np.diff(self.samples[..., _AROUND_QRS])
        return np.einsum("blt,bl->bt", slopes**2, self.lead_weights**2)

    @cached_property
    def width_seconds(self) -> Floats:
        """The width of a box that is spread in time as the QRS complex's slopes are."""
        slopes = np.sqrt(self.slope_energy)
        # The slopes of the ST segment and of noise are not the complex's.
        slopes = np.maximum(slopes - row_quantiles(slopes, _BACKGROUND_QUANTILE)[:, None], 0) + TINY
        middles = slopes @ _SLOPE_SECONDS / slopes.sum(axis=1)
        variances = slopes @ _SLOPE_SECONDS**2 / slopes.sum(axis=1) - middles**2
        return _EVEN_SPREAD_RATIO * np.sqrt(variances)

    @cached_property
    def qrs_seconds(self) -> Floats:
        """The duration of the QRS complex."""
        return qrs_samples(self.samples[..., _AROUND_WIDEST_QRS], self.lead_weights) / GRID_HZ

    @cached_property
    def unlike_previous(self) -> Singles:
        """One less the correlation with the QRS complex before."""
        complexes = centred(self.samples[..., QRS])
        return 1 - self.over_leads(correlation(complexes, shifted(complexes, 1)))


_SLOPE_SECONDS = GRID_SECONDS[_AROUND_QRS][1:] - 0.5 / GRID_HZ
_BACKGROUND_QUANTILE = 0.4  # even a wide complex leaves this much of the 300 ms around it


def centred(samples: Singles) -> Singles:
    """Take off the mean over time."""
    return samples - np.einsum("...t->...", samples)[..., None] / np.float32(samples.shape[-1])


def mean_product(one: Singles, other: Singles) -> Singles:
    return np.einsum("...t,...t->...", one, other) / one.shape[-1]


def rms(samples: Singles) -> Singles:
    return np.sqrt(mean_product(samples, samples))


def correlation(one: Singles, other: Singles) -> Singles:
    """Over time, of waves that are centred already."""
    return np.divide(mean_product(one, other), rms(one) * rms(other) + TINY)


def cut_waveforms(leads: Leads, beats: Integers, speed: float = 1.0) -> tuple[Waveforms, Floats]:
    """Return the beats' waveforms, and the seconds from each mark to the middle of its complex.

    Beats are lined up on the middle of their slopes, so it matters little which wave a mark is on. A heart whose
    waves are ``speed`` times faster than a human adult's is slowed down to match.
    """
    fs = leads.fs / speed
    filtered = [_band_pass(lead, fs) for lead in leads]
    is_present = np.stack([_is_present(lead, beats, fs) for lead in leads], axis=1)

    def cut(places: Floats) -> Waveforms:
        samples = np.stack([_interpolate(lead, places, GRID_SECONDS * fs) for lead in filtered], axis=1)
        return _scaled(samples, is_present)

    shifts = _middles(cut(beats.astype(np.float64)))
    return cut(beats + shifts * fs), shifts / speed


def _band_pass(lead: Signal, fs: float) -> Floats:
    if np.isnan(lead.samples).all():
        return np.zeros(len(lead))
    samples = bridge_gaps(lead.samples)
    band_hz = _BAND_HZ[0], min(_BAND_HZ[1], _HIGHEST_CUTOFF_SHARE * fs)
    sections = butterworth_sections("bandpass", band_hz, _FILTER_ORDER, fs)
    # Mirroring keeps the level where an end cuts through a complex.
    filtered = filter_both_ways(sections, samples - samples[0], padding=min(round(fs), len(samples) - 1))
    return np.ascontiguousarray(filtered)


def _is_present(lead: Signal, beats: Integers, fs: float) -> NDArray[np.bool_]:
    """Whether each QRS complex is clear of gaps, and not one constant value."""
    offsets = np.rint(GRID_SECONDS[QRS] * fs).astype(np.int64)
    complexes = lead.samples.take(beats[:, None] + offsets, mode="clip")
    return np.asarray(np.ptp(complexes, axis=1) > _ROUNDING_SHARE * np.abs(complexes).max(axis=1))  # NaN fails


def _scaled(samples: Singles, is_present: NDArray[np.bool_]) -> Waveforms:
    sizes = rms(centred(samples[..., QRS]))
    is_readable = is_present & (sizes > 0)
    for lead, lead_sizes in enumerate(sizes.T):
        if is_readable[:, lead].any():
            usual_size = np.median(lead_sizes[is_readable[:, lead]])
            samples[:, lead] /= usual_size
            is_readable[:, lead] &= lead_sizes > _FLAT_SHARE * usual_size
    samples[~is_readable] = 0
    return Waveforms(samples, is_readable)


def _middles(waveforms: Waveforms) -> Floats:
    """The seconds from each mark to the nearest centre of slope energy, found by mean shift."""
    middles = np.zeros(len(waveforms))
    for _ in range(_CENTRING_STEPS):
        window = np.exp(-0.5 * ((_SLOPE_SECONDS - middles[:, None]) / _CENTRING_SECONDS) ** 2)
        weights = window * waveforms.slope_energy
        middles = weights @ _SLOPE_SECONDS / (weights.sum(axis=1) + TINY)
    return middles


@kernel("floats, floats, floats")
def _interpolate(samples: Floats, places: Floats, offsets: Floats) -> Singles:
    """The Catmull-Rom spline through the samples, at each place plus each offset. It is level beyond the ends."""
    values = np.empty((len(places), len(offsets)), np.float32)
    last = len(samples) - 1
    for row in range(len(places)):
        for column in range(len(offsets)):
            position = min(max(places[row] + offsets[column], 0.0), last)
            index = int(position)
            share = position - index
            before = samples[max(index - 1, 0)]
            left = samples[index]
            right = samples[min(index + 1, last)]
            after = samples[min(index + 2, last)]
            cubic = 3 * (left - right) + after - before
            square = 2 * before - 5 * left + 4 * right - after
            values[row, column] = left + 0.5 * share * (right - before + share * (square + share * cubic))
    return values
