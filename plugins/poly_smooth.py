"""Repeated least-squares polynomial smoothing."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np

from workbench import Curve, Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats

_RESPONSE_POINTS = 1024


def _context(half_width: int, order: int, passes: int, derivative: int, fs: float) -> float:
    return len(design(half_width, order, passes, derivative)) // 2 / fs


@algorithm("Polynomial smoothing", group="Smooth", context=_context)
def poly_smooth(
    signal: Signal,
    *,
    half_width: Annotated[
        int, Range(1, 500, unit="samples", log=True, help="The window takes this many samples on either side.")
    ] = 2,
    order: Annotated[
        int, Range(0, 40, help="The polynomial's degree, at most twice the half-width. Higher keeps more detail.")
    ] = 2,
    passes: Annotated[int, Range(1, 10_000, log=True, help="How many times the smoothing is repeated.")] = 1,
    derivative: Annotated[int, Range(0, 2, help="1 gives the slope, and 2 the second derivative.")] = 0,
) -> Result:
    """Smooth by fitting a polynomial around each sample, which keeps sharp waves better than an average does.

    Repeating it narrows the pass band slowly, and the response stays flat at low frequencies. It is no mains
    filter: at 1 kHz fifty passes of the default take 52 dB off 180 Hz but under 1 dB off 60 Hz.

    Source: Jurko and Rozinaj, "High Resolution of the ECG Signal by Polynomial Approximation".

    Departures:
    - Any half-width and order; the paper works out half-width 2, order 2.
    - All passes are folded into one filter, so their number hardly changes the cost.
    - A derivative is taken in the last pass. The second is 2·a₂, with the centre tap that eq. 11 leaves out.
    - Past its ends the signal is continued by point reflection.
    """
    from scipy.signal import oaconvolve

    taps = design(half_width, order, passes, derivative)
    reach = len(taps) // 2
    # The level is set aside so that rounding stays in proportion to the waves.
    level = signal.samples[0]
    padded = np.pad(signal.samples - level, reach, "reflect", reflect_type="odd")
    smoothed = oaconvolve(padded, taps, "valid") * signal.fs**derivative + (0 if derivative else level)

    size = 2 * _RESPONSE_POINTS * math.ceil(len(taps) / _RESPONSE_POINTS)
    gain = np.abs(np.fft.rfft(taps, size)) * signal.fs**derivative
    return Result(
        signal.with_samples(smoothed, unit=signal.unit + ("", "/s", "/s²")[derivative]),
        responses={"response": Curve(np.fft.rfftfreq(size, 1 / signal.fs), gain)},
    )


@lru_cache(maxsize=8)
def design(half_width: int, order: int, passes: int, derivative: int) -> Floats:
    """The taps of all passes together, for convolution; derivatives are per sample."""
    if order > 2 * half_width:
        raise WorkbenchError(f"order must be at most twice half_width, so 0 to {2 * half_width} here, not {order}")
    if derivative > order:
        raise WorkbenchError(f"derivative {derivative} needs an order of at least {derivative}, not {order}")
    weights = _fit_weights(half_width, order)
    if passes == 1:
        return weights[derivative, ::-1]
    # The support grows with the passes, but all that is above rounding stays within a multiple of their root.
    reach = half_width * min(passes, math.ceil(12 * math.sqrt(passes)))
    size = 1 << (2 * reach).bit_length()
    centred = np.roll(np.pad(weights[:, ::-1], ((0, 0), (0, size - weights.shape[1]))), -half_width, axis=1)
    response = np.fft.rfft(centred[0]).real ** (passes - 1) * np.fft.rfft(centred[derivative])
    taps = np.roll(np.fft.irfft(response, size), reach)[: 2 * reach + 1]
    idle = int(np.argmax(np.abs(taps) > 1e-12 * np.abs(taps).max()))
    return taps[idle : len(taps) - idle]


def _fit_weights(half_width: int, order: int) -> Floats:
    """Three rows of weights, which give the fitted polynomial's value, slope and second derivative at the centre.

    The basis is made orthonormal over the window, since the normal equations lose all precision at high orders.
    """
    positions = np.arange(-half_width, half_width + 1.0)
    basis = np.zeros((order + 1, len(positions)))
    at_centre = np.zeros((order + 1, 3))
    basis[0] = at_centre[0, 0] = len(positions) ** -0.5
    for degree in range(1, order + 1):
        values = positions * basis[degree - 1]
        derivatives = np.array([0, at_centre[degree - 1, 0], 2 * at_centre[degree - 1, 1]])
        for _ in range(2):
            overlaps = basis @ values
            values, derivatives = values - overlaps @ basis, derivatives - overlaps @ at_centre
        size = np.linalg.norm(values)
        basis[degree], at_centre[degree] = values / size, derivatives / size
    return at_centre.T @ basis
