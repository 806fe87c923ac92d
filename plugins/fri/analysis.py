"""From a segment's samples to its pulses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, kernel

from .poles import Complex, PoleFinder, annihilating, cadzow, esprit, esprit_tls
from .pulses import Pulses, trend_harmonics
from .quantisation import rounded
from .refinement import fit_pulses

_REFINEMENT_STEPS = 30
_LARGEST_GROWTH = 30.0
"""As a power of e over all harmonics. An uncorrected pole is let grow this much, short of overflowing."""
_ROUNDING_ROOM = 1.06
_WAYS = ("minimum_width", "reflect", "discard", "keep")
_Fit = tuple[Floats, Floats, Floats, float]


@dataclass(frozen=True)
class Settings:
    pulses: int
    target_db: float | None
    solver: str
    iterations: int
    threshold: float
    bandwidth: float
    cosine: bool
    unstable: str
    min_width: float
    refine: bool
    narrowest_refined: float
    symmetric: bool
    kappa: float
    quantise: bool


class Analysis:
    def __init__(self, samples: Floats, fs: float, settings: Settings, pause: Callable[[], None]) -> None:
        self._settings, self._pause = settings, pause
        self._length, self._fs = len(samples), fs
        self._radians_a_second = 2 * np.pi * fs / len(samples)
        spectrum = np.fft.rfft(samples - samples[0], norm="forward")
        self._level, harmonics = samples[0] + spectrum[0].real, spectrum[1 : (len(samples) + 1) // 2]
        self._energy = float(np.vdot(harmonics, harmonics).real)
        # Half a cosine takes away the jump between the ends, which would otherwise cost a pulse.
        self._step = samples[0] - samples[-1] if settings.cosine else 0.0
        self._trend = trend_harmonics(len(samples) * settings.cosine)
        self._harmonics = harmonics - self._step * self._trend.view(np.complex128) if settings.cosine else harmonics

    def best(self, guess: tuple[Floats, Floats] | None) -> Pulses:
        """``guess`` holds times and widths that are kept if they fit well enough."""
        settings = self._settings
        if guess:
            fit = self._fit(guess[0] * self._radians_a_second, guess[1] * self._radians_a_second, steps=0)
            if fit[-1] <= settings.kappa**2 * self._energy:
                return self._pulses(fit, reused=True)
        most = min(settings.pulses, len(self._harmonics) // 2) if self._energy else 0
        if not most:
            return self._pulses(self._fit(np.empty(0), np.empty(0), steps=0))
        find = self._pole_finder(most)
        for count in range(most if settings.target_db is None else 1, most + 1):
            fit = self._fit(*self._stable(find(count)), steps=_REFINEMENT_STEPS * settings.refine)
            if settings.target_db is None or fit[-1] * _ROUNDING_ROOM <= self._energy * 10 ** (
                -settings.target_db / 10
            ):
                break
        return self._pulses(fit)

    def _fit(self, angles: Floats, decays: Floats, steps: int) -> _Fit:
        settings = self._settings
        least = settings.narrowest_refined * self._radians_a_second
        trend = self._trend if settings.refine else self._trend[:0]
        return fit_pulses(
            self._harmonics.view(np.float64), trend, angles, decays, settings.symmetric, least, steps, True
        )

    def _pulses(self, fit: _Fit, reused: bool = False) -> Pulses:
        settings, (angles, decays, terms, error) = self._settings, fit
        if not settings.quantise:
            terms[-1] += self._step
            return Pulses(self._length, self._fs, angles, decays, terms, self._level, reused)
        given = self._harmonics.view(np.float64), self._trend, settings.refine, angles, decays, settings.symmetric
        code, angles, decays, terms, level = rounded(*given, self._step, self._level, error, self._energy)
        return Pulses(self._length, self._fs, angles, decays, terms, level, reused, code)

    def _pole_finder(self, most: int) -> PoleFinder:
        settings = self._settings
        band = self._harmonics[: max(round(settings.bandwidth * self._length / self._fs), 2 * most + 1)]
        if settings.solver == "cadzow":
            return cadzow(band, settings.iterations, settings.threshold, self._pause)
        return {"esprit": esprit, "esprit_tls": esprit_tls, "annihilating": annihilating}[settings.solver](band)

    def _stable(self, poles: Complex) -> tuple[Floats, Floats]:
        """The angles and decays."""
        way, least = _WAYS.index(self._settings.unstable), self._settings.min_width * self._radians_a_second
        return _stabilised(poles, way, least, -_LARGEST_GROWTH / len(self._harmonics))


@kernel("complex128[::1], int64, float64, float64", nogil=False)
def _stabilised(poles: Complex, way: int, least: float, lowest: float) -> tuple[Floats, Floats]:
    angles, decays, count = np.empty(len(poles)), np.empty(len(poles)), 0
    for pole in poles:
        decay = min(max(-np.log(abs(pole) + 1e-9), lowest), 3.0)
        angles[count], decays[count] = -np.angle(pole), (max(decay, least), abs(decay), decay, decay)[way]
        count += way != 2 or decay >= least
    return angles[:count], decays[:count]
