"""Fitting a tone whose amplitude and phase are cubic splines, with no more knots than the data demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench import Progress
from workbench.dsp import Floats

from .quiet import above, quiet_weights
from .splines import Equations, finer, normal_equations, synthesis

_KNOTS_A_HERTZ = 3.0
_MOST_DRIFT = 0.03
"""As a share of the frequency. A slow tone that drifted more could follow the P and T waves."""
_FEWEST_SAMPLES = 16
_PRICE = 3.0
"""What one more parameter must explain, in multiples of what it would explain of the ECG by chance."""
_LEAST_REACH_HZ, _NEIGHBOURHOOD_HZ = 0.1, 4.0


class Tone(NamedTuple):
    frequency: float
    samples: Floats

    def amplitude(self, part: slice = slice(None)) -> float:
        return float(np.sqrt(2 * np.nanmean(self.samples[part] ** 2)))


def fit_tones(samples: Floats, fs: float, frequencies: Sequence[float], width: float, progress: Progress) -> list[Tone]:
    """A first, unweighted round uncovers the QRS complexes; the second fits each tone between them."""
    if not frequencies or np.count_nonzero(~np.isnan(samples)) < _FEWEST_SAMPLES:
        return []
    tones, rest = [], samples
    for number, hertz in enumerate(frequencies):
        progress(0.5 * number / len(frequencies))
        tones.append(_Problem(rest, fs, hertz, width, 1.0).best())
        rest = rest - tones[-1].samples
    return refit(rest, fs, tones, width, lambda done: progress(0.5 + 0.5 * done))


def refit(rest: Floats, fs: float, tones: Sequence[Tone], width: float, progress: Progress) -> list[Tone]:
    """Each tone again, between the QRS complexes of ``rest``, which is the signal less all of them."""
    weights, better = quiet_weights(rest, fs), []
    for number, tone in enumerate(tones):
        progress(number / len(tones))
        rest = rest + tone.samples
        better.append(_Problem(rest, fs, tone.frequency, width, weights).best())
        rest = rest - better[-1].samples
    return better


class _Problem:
    """Weighted least squares for the tone near ``hertz``."""

    def __init__(self, samples: Floats, fs: float, hertz: float, width: float, weights: Floats | float) -> None:
        fast, gain = above(samples, fs, hertz)
        self._weights = weights * ~np.isnan(fast) * 1.0
        self._values = np.nan_to_num(fast) / max(gain, 1e-3)
        self._fs = fs
        self._reach = min(max(width, _LEAST_REACH_HZ), hertz / 8)
        self._hertz = self._middle(hertz)
        angles = 2 * np.pi * self._hertz / fs * np.arange(len(samples))
        self._cosines, self._sines = np.cos(angles), np.sin(angles)
        pieces = max(int(_KNOTS_A_HERTZ * min(width, _MOST_DRIFT * hertz) * len(samples) / fs), 1)
        self._equations = Equations(*normal_equations(self._values, self._weights, self._cosines, self._sines, pieces))

    def _middle(self, hertz: float) -> float:
        """The top of a steady tone's peak, or the middle of the band that a drifting one covers."""
        from scipy.fft import next_fast_len, rfft

        size = next_fast_len(2 * len(self._values), real=True)
        step, oversampling = self._fs / size, size / len(self._values)
        power = np.abs(rfft(self._weights * self._values, size)) ** 2
        centre, reach = round(hertz / step), round(max(self._reach / step, oversampling / 2))
        near = np.arange(max(centre - reach, 1), min(centre + reach + 1, len(power)))
        if not len(near) or not power[near].any():
            return hertz
        top = int(near[power[near].argmax()])
        strong = near[power[near] > 0.1 * power[top]]
        if np.ptp(strong) > 3 * oversampling:
            middle = (strong[0] + strong[-1]) / 2
        else:
            before, at, after = np.sqrt(power.take([top - 1, top, top + 1], mode="clip"))
            middle = top + (
                np.clip((before - after) / (before - 2 * at + after) / 2, -1, 1) if before + after < 2 * at else 0
            )
        return float(np.clip(middle * step, hertz / 2, self._fs / 2))

    def best(self) -> Tone:
        """Of a steady tone and ever finer splines, the one with the least expected error (Mallows' Cp)."""
        levels = [self._equations]
        while levels[-1].pieces > 1:
            levels.append(levels[-1].coarser())
        chance = self._chance_beside(levels[0].solved(stiffness=0.0))
        fits = [(len(levels) - 1, levels[-1].solved_as_polynomial(terms), 2 * terms) for terms in (1, 2)]
        fits += [(number, _restrained(each, chance), len(each.projections)) for number, each in enumerate(levels)]
        number, coefficients, _ = max(fits, key=lambda fit: levels[fit[0]].explained(fit[1]) - _PRICE * chance * fit[2])
        for level in levels[:number][::-1]:
            coefficients = finer(coefficients, level.pieces)
        return self._tone(coefficients)

    def _tone(self, coefficients: Floats) -> Tone:
        return Tone(self._hertz, synthesis(coefficients, self._cosines, self._sines))

    def _chance_beside(self, finest: Floats) -> float:
        """The energy that a parameter explains by chance: the mean spectrum just beyond the finest fit's reach."""
        from scipy.fft import next_fast_len, rfft

        rest = self._weights * (self._values - self._tone(finest).samples)
        size = next_fast_len(len(rest), real=True)
        distance = np.abs(np.fft.rfftfreq(size, 1 / self._fs) - self._hertz)
        inner = len(finest) / 4 * self._fs / len(rest)
        beside = rfft(rest, size)[(distance > inner) & (distance < 2 * inner + min(_NEIGHBOURHOOD_HZ, self._hertz / 3))]
        return float(np.mean(np.abs(beside) ** 2) / max(self._weights.sum(), 1e-30)) if len(beside) else 0.0


def _restrained(equations: Equations, chance: float) -> Floats:
    """The fit in which, where there is little data, the envelope changes no more than it typically does."""
    free = equations.solved(stiffness=0.0)
    return equations.solved(chance / max(2 * float(np.median((free[2:] - free[:-2]) ** 2)), 1e-30))
