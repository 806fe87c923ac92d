"""Fitting a tone whose amplitude and phase may drift, with no more spline knots than the data demand."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench import Progress
from workbench.dsp import Floats

from .quiet import high_pass, quiet_weights
from .splines import NormalEquations, envelope_at_knots, refine_knots, synthesize
from .transforms import zoomed_power

_SHORTEST_SIGNAL_SAMPLES = 16

# The tone's frequency is sought near the one that was given.
_SMALLEST_SEARCH_HZ = 0.1
_LARGEST_SEARCH_SHARE = 1 / 8  # of the frequency
_STRONG_POWER_SHARE = 0.1  # of the peak's; the bins above it make up the tone's band
_WIDEST_STEADY_BINS = 3  # a wider band is that of a drifting tone

_KNOTS_PER_SECOND_PER_HZ = 3.0  # in the finest spline, for each Hz that the tone may drift
_MOST_DRIFT_SHARE = 0.03
"""As a share of the frequency. A slow tone that drifted more could follow the P and T waves."""

_PARAMETER_PENALTY = 3.0
"""What one more parameter must explain, in multiples of what it would explain of the ECG by chance."""
# Chance is measured in a band beside the tone, widened by these Hz or a third of the frequency, whichever is less.
_NEIGHBOURHOOD_HZ = 4.0
_NEIGHBOURHOOD_DIVISOR = 3


class ToneModel(NamedTuple):
    """All that is needed to make a tone's samples again, in far less memory."""

    carrier_hz: float
    """It need only be near the tone's frequency, since the envelopes make up the difference."""
    coefficients: Floats

    def samples(self, part: range, length: int, fs: float) -> Floats:
        return synthesize(self.coefficients, 2 * np.pi * self.carrier_hz / fs, part, length)

    def mean_frequency(self, is_counted: NDArray[np.bool_], fs: float) -> float:
        """Average the tone's frequency over the counted samples, weighted by its power."""
        envelope = envelope_at_knots(self.coefficients)
        turns = envelope[1:] * envelope[:-1].conj()
        piece_samples = len(is_counted) / len(turns)
        weights = np.abs(turns)
        if not is_counted.all():
            weights *= np.add.reduceat(is_counted, (piece_samples * np.arange(len(turns))).astype(np.int64))
        if not weights.any():
            return self.carrier_hz
        cycles_per_piece = (np.angle(turns) * weights).sum() / weights.sum() / (2 * np.pi)
        return min(self.carrier_hz + float(cycles_per_piece) * fs / piece_samples, fs / 2)


class Tone(NamedTuple):
    model: ToneModel
    samples: Floats

    @property
    def carrier_hz(self) -> float:
        return self.model.carrier_hz

    def amplitude(self) -> float:
        """Return the amplitude of a steady sine that has the tone's power."""
        return float(np.sqrt(2 * np.einsum("n,n", self.samples, self.samples) / len(self.samples)))


class _Candidate(NamedTuple):
    """One model of a tone's envelopes."""

    level: int
    """How many times the finest knots were halved."""
    coefficients: Floats
    merit: float
    """The energy that it explains, less the penalty for its parameters."""


def fit_tones(samples: Floats, fs: float, frequencies: Sequence[float], width: float, progress: Progress) -> list[Tone]:
    """Fit a tone near each frequency, letting it drift within ``width`` Hz.

    A first, unweighted round uncovers the QRS complexes. The second fits each tone between them.
    """
    if not frequencies or np.count_nonzero(~np.isnan(samples)) < _SHORTEST_SIGNAL_SAMPLES:
        return []
    tones = []
    residual = samples
    for number, frequency in enumerate(frequencies):
        progress(0.5 * number / len(frequencies))
        tone = rough_tone(residual, fs, frequency, width)
        tones.append(tone)
        residual = residual - tone.samples
    weights = quiet_weights(residual, fs)
    return refit_tones(residual, weights, fs, tones, width, lambda share: progress(0.5 + 0.5 * share))


def rough_tone(samples: Floats, fs: float, frequency: float, width: float) -> Tone:
    """Fit a tone without weights, which is enough to uncover the QRS complexes and any weaker tone."""
    return _ToneFitter(samples, fs, frequency, width, weights=None).fit()


def refit_tones(
    residual: Floats, weights: Floats, fs: float, tones: Sequence[Tone], width: float, progress: Progress
) -> list[Tone]:
    """Fit each tone again, between the QRS complexes.

    ``residual`` is the signal less all the tones, and ``weights`` are its quiet weights.
    """
    refitted: list[Tone] = []
    with_this_tone = residual + tones[0].samples
    for number, tone in enumerate(tones):
        progress(number / len(tones))
        if refitted:
            with_this_tone -= refitted[-1].samples
            with_this_tone += tone.samples
        refitted.append(_ToneFitter(with_this_tone, fs, tone.carrier_hz, width, weights).fit())
    return refitted


class _ToneFitter:
    """Weighted least squares for the tone near one frequency."""

    def __init__(self, samples: Floats, fs: float, frequency: float, width: float, weights: Floats | None) -> None:
        fast = high_pass(samples, fs, frequency, keeps_tone=True)
        self._fs = fs
        self._samples = fast.samples
        self._weights = fast.where_sure(1.0 if weights is None else weights)

        search_hz = min(max(width, _SMALLEST_SEARCH_HZ), frequency * _LARGEST_SEARCH_SHARE)
        weighted = self._samples if weights is None else self._weights * self._samples
        self._carrier_hz = self._find_carrier(weighted, frequency, search_hz)

        drift_hz = min(width, _MOST_DRIFT_SHARE * frequency)
        self._most_pieces = max(int(_KNOTS_PER_SECOND_PER_HZ * drift_hz * len(samples) / fs), 1)

    def fit(self) -> Tone:
        """Try a steady tone, a straight envelope and ever finer splines. Keep the best by Mallows' Cp."""
        radians_per_sample = 2 * np.pi * self._carrier_hz / self._fs
        finest = NormalEquations.from_samples(self._samples, self._weights, radians_per_sample, self._most_pieces)
        levels = [finest]
        while levels[-1].pieces > 1:
            levels.append(levels[-1].coarsen())
        free_fits = [equations.solve(stiffness=0.0) for equations in levels]
        best = _best_candidate(levels, free_fits, self._chance_energy(free_fits[0], finest.total_weight))
        coefficients = best.coefficients
        for finer in reversed(levels[: best.level]):
            coefficients = refine_knots(coefficients, finer.pieces)
        return self._tone(coefficients)

    def _tone(self, coefficients: Floats) -> Tone:
        model = ToneModel(self._carrier_hz, coefficients)
        return Tone(model, model.samples(range(len(self._samples)), len(self._samples), self._fs))

    def _find_carrier(self, weighted: Floats, frequency: float, search_hz: float) -> float:
        """Find the top of a steady tone's peak, or the middle of the band that a drifting one covers."""
        from scipy.fft import next_fast_len

        fft_length = next_fast_len(2 * len(self._samples), real=True)
        bin_hz = self._fs / fft_length
        oversampling = fft_length / len(self._samples)
        last_bin = fft_length // 2

        centre = round(frequency / bin_hz)
        reach = round(max(search_hz / bin_hz, oversampling / 2))
        searched = np.arange(max(centre - reach, 1), min(centre + reach, last_bin) + 1)
        if not len(searched):
            return frequency
        with_neighbours = range(searched[0] - 1, min(searched[-1] + 1, last_bin) + 1)
        power = zoomed_power(weighted, fft_length, with_neighbours)
        searched -= with_neighbours.start
        if not power[searched].any():
            return frequency

        peak = int(searched[power[searched].argmax()])
        strong = searched[power[searched] > _STRONG_POWER_SHARE * power[peak]]
        is_drifting = np.ptp(strong) > _WIDEST_STEADY_BINS * oversampling
        middle = (strong[0] + strong[-1]) / 2 if is_drifting else _interpolate_peak(power, peak)
        carrier_bin = with_neighbours.start + middle
        return float(np.clip(carrier_bin * bin_hz, frequency / 2, self._fs / 2))

    def _chance_energy(self, finest_coefficients: Floats, total_weight: float) -> float:
        """Estimate what a parameter explains by chance, as the mean spectrum just beyond the finest fit's reach."""
        from scipy.fft import next_fast_len

        residual = self._tone(finest_coefficients).samples
        np.subtract(self._samples, residual, out=residual)
        residual *= self._weights

        # A spline follows up to half its rate of knots, and there are two coefficients for each knot.
        reach_hz = len(finest_coefficients) / 4 * self._fs / len(residual)
        outer_hz = 2 * reach_hz + min(_NEIGHBOURHOOD_HZ, self._carrier_hz / _NEIGHBOURHOOD_DIVISOR)
        fft_length = next_fast_len(len(residual), real=True)
        bin_hz = self._fs / fft_length
        first_bin = max(math.floor((self._carrier_hz - outer_hz) / bin_hz), 0)
        last_bin = min(math.ceil((self._carrier_hz + outer_hz) / bin_hz), fft_length // 2)
        power = zoomed_power(residual, fft_length, range(first_bin, last_bin + 1))
        distance_hz = np.abs(np.arange(first_bin, last_bin + 1) * bin_hz - self._carrier_hz)
        beside = power[(distance_hz > reach_hz) & (distance_hz < outer_hz)]
        if not len(beside):
            return 0.0
        return float(beside.mean() / max(total_weight, 1e-30))


def _interpolate_peak(power: Floats, peak: int) -> float:
    """Place a peak between bins, at the top of the parabola through three magnitudes."""
    before, top, after = np.sqrt(power.take([peak - 1, peak, peak + 1], mode="clip"))
    if before + after >= 2 * top:
        return peak
    return peak + np.clip((before - after) / (before - 2 * top + after) / 2, -1, 1)


def _best_candidate(levels: list[NormalEquations], free_fits: list[Floats], chance_energy: float) -> _Candidate:
    """``free_fits`` are the levels' solutions with no stiffness."""

    def rated(level: int, coefficients: Floats, parameter_count: int) -> _Candidate:
        explained = levels[level].explained_energy(coefficients)
        return _Candidate(level, coefficients, explained - _PARAMETER_PENALTY * chance_energy * parameter_count)

    by_merit = attrgetter("merit")
    coarsest = len(levels) - 1
    polynomials = [rated(coarsest, fit, parameter_count) for fit, parameter_count in levels[-1].solve_as_polynomials()]
    best = max(polynomials, key=by_merit)
    unsmoothed = [rated(level, free, len(free)) for level, free in enumerate(free_fits)]
    for free in sorted(unsmoothed, key=by_merit, reverse=True):
        if free.merit <= best.merit:
            break  # a stiffer fit explains less, so none of the rest can win
        smooth = _solve_smoothly(levels[free.level], free.coefficients, chance_energy)
        best = max(best, rated(free.level, smooth, len(smooth)), key=by_merit)
    return best


def _solve_smoothly(equations: NormalEquations, free: Floats, chance_energy: float) -> Floats:
    """Find the fit in which, where there is little data, the envelopes change no more than they typically do."""
    typical_squared_step = float(np.median((free[2:] - free[:-2]) ** 2))
    return equations.solve(stiffness=chance_energy / max(2 * typical_squared_step, 1e-30))
