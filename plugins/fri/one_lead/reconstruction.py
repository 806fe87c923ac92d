"""Turning a segment's pulses back into samples, at any rate (§2.2.3).

Plain VPW is rebuilt in the time domain, by the decoder's closed form. Enhanced VPW (§3.2.2) is for a signal that was
sensed at a low rate, and is rebuilt in the frequency domain. Beyond the sensed band the pulses give only the phase
of each harmonic, and the roll-off within the band gives its magnitude.
"""

from dataclasses import dataclass

import numpy as np

from workbench.dsp import Floats, kernel

from ..decoder_v1 import (
    OutputGrid,
    Piece,
    half_cosine,
    output_harmonic_count,
    output_places,
    reconstruct,
    stitching_weights,
)
from ..solvers.poles import Complex
from .pulses import Pulses

_TRANSITION_HZ = 15.0
"""Fₜ in §3.2.2, where the spectrum starts to roll off."""
_HIGHEST_TRANSITION_OVER_RATE = 0.3
"""At a very low sensed rate the roll-off is fitted from this share of that rate, so that it has harmonics to fit."""
_SLOWEST_ROLL_OFF_HZ = 30.0
"""The magnitude falls by a factor e within this, at least. A flat stretch would otherwise be extended for ever."""
_TINY = 1e-300
"""Keeps a magnitude of 0 out of logarithms and divisions."""


@dataclass(frozen=True)
class Reconstruction:
    """Where the output's samples lie, and which way they are made."""

    grid: OutputGrid
    enhance: bool
    keep_band: bool
    """The pieces hold only what lies beyond the sensed band, and are to be added to the sensed signal (§5.6.1)."""

    def piece(self, pulses: Pulses, samples: Floats) -> Piece:
        """A segment's part of the output. ``samples`` are those that the pulses were fitted to."""
        return self._enhanced_piece(pulses, samples) if self.enhance else reconstruct(pulses, self.grid)

    def _enhanced_piece(self, pulses: Pulses, samples: Floats) -> Piece:
        span = pulses.span
        first, places = output_places(span, self.grid)
        weights = stitching_weights(span, places, self.grid.fade)
        places_in_segment = places - span.first
        phases = 2 * np.pi / span.length * places_in_segment
        harmonics = _enhanced_harmonics(pulses, samples, output_harmonic_count(span, self.grid))
        if self.keep_band:
            _remove_sensed_band(harmonics, span.length)
            values = _fourier_series(harmonics, phases)
            edge_level = 0.0
        else:
            values = _fourier_series(harmonics, phases) + pulses.baseline(places_in_segment)
            edge_level = pulses.edge_level
        return Piece(first, values + edge_level * weights if self.grid.windowed else values * weights)


def _enhanced_harmonics(pulses: Pulses, samples: Floats, count: int) -> Complex:
    """Harmonics 1 to ``count``, with those beyond the band of ``samples`` scaled to the magnitude exp(α·f² + β)."""
    harmonics = pulses.spectra(count).sum(axis=1)
    length = len(samples)
    periodic = samples - pulses.edge_step * half_cosine(np.arange(length, dtype=np.float64), length)
    sensed_magnitudes = np.abs(np.fft.rfft(periodic, norm="forward")[1 : (length + 1) // 2])
    sensed_count = len(sensed_magnitudes)
    squared_frequencies = (np.arange(1, max(count, sensed_count) + 1) / pulses.period) ** 2

    transition_hz = min(_TRANSITION_HZ, _HIGHEST_TRANSITION_OVER_RATE * pulses.fs)
    # The last harmonic is left out, as it lies in the skirt of the sensing filter.
    roll_off = slice(int(transition_hz * pulses.period), sensed_count - 1)
    log_magnitudes = np.log(sensed_magnitudes[roll_off] + _TINY)
    if len(log_magnitudes) < 2:
        harmonics[sensed_count:] = 0
        return harmonics

    # The least-squares line through log|X| against f² has the slope α, and passes through the means of both.
    centred = squared_frequencies - squared_frequencies[roll_off].mean()
    alpha = np.sum(centred[roll_off] * log_magnitudes) / np.sum(centred[roll_off] ** 2)
    alpha = min(alpha, -(_SLOWEST_ROLL_OFF_HZ**-2))
    magnitudes = np.exp(log_magnitudes.mean() + alpha * centred[sensed_count:count])
    harmonics[sensed_count:] *= magnitudes / (np.abs(harmonics[sensed_count:]) + _TINY)
    return harmonics


def _remove_sensed_band(harmonics: Complex, sensed_length: int) -> None:
    sensed_count = (sensed_length - 1) // 2
    harmonics[:sensed_count] = 0
    if sensed_length % 2 == 0:
        # The next harmonic lies at the very edge of the sensed band, and is half in it.
        harmonics[sensed_count : sensed_count + 1] *= 0.5


def _fourier_series(harmonics: Complex, phases: Floats) -> Floats:
    """The real signal with these harmonics 1, 2, ... at these phases of its period, by Horner's rule."""
    real, imaginary = np.zeros((2, len(phases)))
    _fill_by_horner(real, imaginary, harmonics[::-1].copy(), np.cos(phases), np.sin(phases))
    return np.asarray(2 * real)


@kernel("float64[::1], float64[::1], complex128[::1], floats, floats", fastmath=True)
def _fill_by_horner(real: Floats, imaginary: Floats, highest_first: Complex, cosines: Floats, sines: Floats) -> None:
    for harmonic in highest_first:
        for index in range(len(real)):
            x = real[index] + harmonic.real
            y = imaginary[index] + harmonic.imag
            real[index] = x * cosines[index] - y * sines[index]
            imaginary[index] = x * sines[index] + y * cosines[index]
