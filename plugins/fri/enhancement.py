"""Extending a slowly sensed beat's spectrum: the pulses give the phase, and the known roll-off the magnitude."""

import numpy as np

from workbench.dsp import Floats

from .poles import Complex
from .pulses import Pulses, half_cosine

_TRANSITION_HZ = 15.0
_SLOWEST_ROLL_OFF_HZ = 30.0
"""The magnitude falls by a factor e within this, at least. A flat stretch would otherwise be extended for ever."""


def enhanced(pulses: Pulses, samples: Floats, count: int) -> Complex:
    """Harmonics 1 to ``count``, with those beyond the band of ``samples`` scaled to exp(α·f² + β), as in §3.2.2."""
    harmonics = pulses.spectra(count).sum(axis=1)
    detrended = samples - pulses.step * half_cosine(np.arange(len(samples), dtype=np.float64), len(samples))
    known = np.abs(np.fft.rfft(detrended, norm="forward")[1 : (len(samples) + 1) // 2])
    squares = (np.arange(1, max(count, len(known)) + 1) / pulses.period) ** 2
    # The last harmonic lies in the skirt of the sensing filter.
    fitted = slice(int(min(_TRANSITION_HZ, 0.3 * pulses.fs) * pulses.period), len(known) - 1)
    logs, x = np.log(known[fitted] + 1e-300), squares[fitted]
    if len(logs) < 2:
        harmonics[len(known) :] = 0
        return harmonics
    slope = min(np.sum((x - x.mean()) * logs) / np.sum((x - x.mean()) ** 2), -(_SLOWEST_ROLL_OFF_HZ**-2))
    beyond = harmonics[len(known) :]
    beyond *= np.exp(logs.mean() + slope * (squares[len(known) : count] - x.mean())) / (np.abs(beyond) + 1e-300)
    return harmonics
