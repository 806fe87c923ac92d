"""From a segment's samples to its pulses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.dsp import Floats

from .poles import Complex, PoleFinder, annihilating, cadzow, esprit, esprit_tls
from .pulses import Pulses, half_cosine
from .refinement import fit_pulses

_REFINEMENT_STEPS = 30
_LARGEST_GROWTH = 30.0
"""As a power of e over all harmonics. An uncorrected pole is let grow this much, short of overflowing."""
_NO_TREND = np.empty(0)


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


@lru_cache(maxsize=1024)
def _trend(length: int) -> Complex:
    return _harmonics(half_cosine(np.arange(length, dtype=np.float64), length))


def _harmonics(samples: Floats) -> Complex:
    return np.fft.rfft(samples, norm="forward")[1 : (len(samples) + 1) // 2]


class Analysis:
    def __init__(self, samples: Floats, fs: float, settings: Settings, pause: Callable[[], None]) -> None:
        self._settings, self._pause = settings, pause
        self._length, self._fs, self._level = len(samples), fs, float(samples.sum()) / len(samples)
        self._radians_a_second = 2 * np.pi * fs / len(samples)
        harmonics = _harmonics(samples - samples[0])
        self._energy = float(np.vdot(harmonics, harmonics).real)
        # Half a cosine takes away the jump between the ends, which would otherwise cost a pulse.
        self._step = float(samples[0] - samples[-1]) if settings.cosine else 0.0
        self._harmonics = harmonics - self._step * _trend(len(samples))

    def best(self, guess: tuple[Floats, Floats] | None) -> Pulses:
        """``guess`` holds times and widths that are kept if they fit well enough."""
        settings = self._settings
        if guess:
            pulses, error = self.fit(*guess, steps=0, reused=True)
            if error <= settings.kappa**2 * self._energy:
                return pulses
        most = min(settings.pulses, len(self._harmonics) // 2) if self._harmonics.any() else 0
        if not most:
            return self.fit(np.empty(0), np.empty(0), steps=0)[0]
        find = self._pole_finder(most)
        for count in range(most if settings.target_db is None else 1, most + 1):
            pulses, error = self.fit(*self._stable(find(count)), steps=_REFINEMENT_STEPS * settings.refine)
            if settings.target_db is None or error <= self._energy * 10 ** (-settings.target_db / 10):
                break
        return pulses

    def fit(self, times: Floats, widths: Floats, steps: int, reused: bool = False) -> tuple[Pulses, float]:
        """The pulses with the best amplitudes after so many steps on their poles, and the squared error."""
        settings, scale, count = self._settings, self._radians_a_second, len(times)
        trend = _trend(self._length).view(np.float64) if settings.cosine and settings.refine else _NO_TREND
        least = settings.narrowest_refined * scale
        decays = np.maximum(widths * scale, least) if steps else widths * scale
        angles, decays, terms, error = fit_pulses(
            self._harmonics.view(np.float64), trend, times * scale, decays, settings.symmetric, least, steps
        )
        angles %= 2 * np.pi
        order, amplitudes = np.argsort(angles), terms[:-1].reshape(2, count) * (self._length / self._fs)
        shape = angles[order] / scale, decays[order] / scale, amplitudes[0, order], amplitudes[1, order]
        return Pulses(self._length, self._fs, *shape, self._level, self._step + terms[-1], reused), error

    def _pole_finder(self, most: int) -> PoleFinder:
        settings = self._settings
        band = self._harmonics[: max(round(settings.bandwidth * self._length / self._fs), 2 * most + 1)]
        if settings.solver == "cadzow":
            return cadzow(band, settings.iterations, settings.threshold, self._pause)
        return {"esprit": esprit, "esprit_tls": esprit_tls, "annihilating": annihilating}[settings.solver](band)

    def _stable(self, poles: Complex) -> tuple[Floats, Floats]:
        settings, scale = self._settings, self._radians_a_second
        logs = -np.log(poles + 1e-9)
        decays = np.maximum(logs.real, -_LARGEST_GROWTH / len(self._harmonics))
        times, widths = logs.imag / scale, decays / scale
        if settings.unstable == "minimum_width":
            return times, np.maximum(widths, settings.min_width)
        if settings.unstable == "discard":
            return times[widths >= settings.min_width], widths[widths >= settings.min_width]
        return times, np.abs(widths) if settings.unstable == "reflect" else widths
