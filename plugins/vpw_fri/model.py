"""One segment as a sum of periodic variable-width pulses.

Harmonic m ≥ 0 of such a sum is Σ eₖ·uₖᵐ, with pole u = exp(−2π(a + it)/τ) and weight e = (c − id)/τ, for a
pulse of width a, time t, symmetric amplitude c and asymmetric amplitude d in a period τ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats

Complex = NDArray[np.complex128]

_BANDWIDTH = 65.0
"""Hz. Above it an ECG has too little to steer the poles."""
_NARROWEST = 0.005


@dataclass(frozen=True)
class SegmentFit:
    samples: Floats
    times: Floats
    widths: Floats
    symmetric: Floats
    asymmetric: Floats


def fit_segment(samples: Floats, fs: float, pulses: int) -> SegmentFit:
    """Fit up to ``pulses`` pulses; a short segment has too few harmonics for all of them."""
    length, period = len(samples), len(samples) / fs
    # Half a cosine takes away the jump between the ends, which would otherwise cost a pulse.
    trend = samples[-1] + (samples[0] - samples[-1]) * (0.5 + 0.5 * np.cos(np.linspace(0, np.pi, length)))
    harmonics = np.fft.rfft(samples - trend)[1 : (length + 1) // 2] / length
    poles = _esprit(harmonics[: max(round(_BANDWIDTH * period), 2 * pulses + 1)], pulses)

    times = -np.angle(poles) / (2 * np.pi) % 1 * period
    widths = np.clip(-np.log(np.maximum(np.abs(poles), 1e-9)) * period / (2 * np.pi), _NARROWEST, period)
    order = np.argsort(times)
    times, widths = times[order], widths[order]
    shapes = pulse_shapes(np.arange(length) / fs, times, widths, period)
    amplitudes = np.linalg.lstsq(np.column_stack([shapes, np.ones(length)]), samples - trend, rcond=1e-10)[0]
    fitted = trend + shapes @ amplitudes[:-1] + amplitudes[-1]
    return SegmentFit(fitted, times, widths, *amplitudes[:-1].reshape(2, -1))


def pulse_shapes(at: Floats, times: Floats, widths: Floats, period: float) -> Floats:
    """Columns of unit pulses in closed form: the symmetric ones, then the asymmetric ones."""
    z = np.exp(2 * np.pi / period * (1j * (at[:, None] - times) - widths))
    analytic = (1 + z) / (1 - z) / period
    return np.hstack([analytic.real, analytic.imag])


def _esprit(harmonics: Complex, pulses: int) -> Complex:
    pulses = min(pulses, len(harmonics) // 2)
    if not pulses or not harmonics.any():
        return np.empty(0, np.complex128)
    hankel = np.lib.stride_tricks.sliding_window_view(harmonics, len(harmonics) // 2)
    subspace = np.linalg.svd(hankel, full_matrices=False)[0][:, :pulses]
    return np.linalg.eigvals(np.linalg.lstsq(subspace[:-1], subspace[1:])[0]).astype(np.complex128)
