"""From a segment's samples to its pulses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, kernel

from .poles import Complex, annihilating, cadzow, esprit, esprit_tls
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
            fit = self._fit(guess[0] * self._radians_a_second, guess[1] * self._radians_a_second)
            if fit[-1] <= settings.kappa**2 * self._energy:
                return self._pulses(fit, reused=True)
        most = min(settings.pulses, len(self._harmonics) // 2) if self._energy else 0
        if not most:
            return self._pulses(self._fit(np.empty(0), np.empty(0)))
        band = self._harmonics[: max(round(settings.bandwidth * self._length / self._fs), 2 * most + 1)]
        for count in range(most if settings.target_db is None else 1, most + 1):
            fit = self._solved(band, count)
            if settings.target_db is None or fit[-1] * _ROUNDING_ROOM <= self._energy * 10 ** (
                -settings.target_db / 10
            ):
                break
        return self._pulses(fit)

    def _fit(self, angles: Floats, decays: Floats) -> _Fit:
        """The best amplitudes for these poles."""
        trend = self._trend if self._settings.refine else self._trend[:0]
        return fit_pulses(
            self._harmonics.view(np.float64), trend, angles, decays, self._settings.symmetric, 0.0, 0, True
        )

    def _solved(self, band: Complex, count: int) -> _Fit:
        settings, scale = self._settings, self._radians_a_second
        if settings.solver == "cadzow":
            band = cadzow(band, count, settings.iterations, settings.threshold, self._pause)
        elif settings.solver != "esprit":
            band = (esprit_tls if settings.solver == "esprit_tls" else annihilating)(band, count)
        return _fitted(
            band,
            count * (settings.solver == "esprit"),
            _WAYS.index(settings.unstable),
            settings.min_width * scale,
            self._harmonics.view(np.float64),
            self._trend if settings.refine else self._trend[:0],
            settings.symmetric,
            settings.narrowest_refined * scale,
            _REFINEMENT_STEPS * settings.refine,
        )

    def _pulses(self, fit: _Fit, reused: bool = False) -> Pulses:
        settings, (angles, decays, terms, error) = self._settings, fit
        if not settings.quantise:
            terms[-1] += self._step
            return Pulses(self._length, self._fs, angles, decays, terms, self._level, reused)
        given = self._harmonics.view(np.float64), self._trend, settings.refine, angles, decays, settings.symmetric
        code, angles, decays, terms, level = rounded(*given, self._step, self._level, error, self._energy)
        return Pulses(self._length, self._fs, angles, decays, terms, level, reused, code)


@kernel("complex128[::1], int64, int64, float64, floats, floats, boolean, float64, int64")
def _fitted(
    given: Complex,
    wanted: int,
    way: int,
    least: float,
    harmonics: Floats,
    trend: Floats,
    symmetric: bool,
    narrowest: float,
    steps: int,
) -> _Fit:
    """``given`` are the poles, or harmonics in which ESPRIT is to find so many ``wanted`` ones.

    It is one call, because two threads that pass the GIL back and forth between short ones gain nothing.
    """
    poles = esprit(given, wanted) if wanted else given
    angles, decays, count = np.empty(len(poles)), np.empty(len(poles)), 0
    for pole in poles:
        decay = min(max(-np.log(abs(pole) + 1e-9), -2 * _LARGEST_GROWTH / len(harmonics)), 3.0)
        angles[count], decays[count] = -np.angle(pole), (max(decay, least), abs(decay), decay, decay)[way]
        count += way != 2 or decay >= least
    return fit_pulses(harmonics, trend, angles[:count], decays[:count], symmetric, narrowest, steps, True)
