"""Repeated least-squares polynomial smoothing. Equation numbers are those of Jurko and Rozinaj."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from workbench import Curve, Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats
from workbench.dsp.filters import convolve_valid

_RESPONSE_POINTS = 1024
_UNIT_SUFFIXES = ("", "/s", "/s²")  # for derivatives 0, 1 and 2

# The folded filter grows with the number of passes, but all that is above rounding error stays within this many
# half-widths times the root of that number.
_REACH_PER_ROOT_PASS = 12
_NEGLIGIBLE_TAP_SHARE = 1e-12  # of the largest tap


def _context(half_width: int, order: int, passes: int, derivative: int, fs: float) -> float:
    reach = len(_design_taps(half_width, order, passes, derivative)) // 2
    return reach / fs


@algorithm("Polynomial smoothing", group="Smooth", context=_context)
def poly_smooth(
    signal: Signal,
    *,
    half_width: Annotated[
        int, Range(1, 500, unit="samples", log=True, help="The window takes this many samples on either side.")
    ] = 2,
    order: Annotated[
        int,
        Range(
            0,
            40,
            label="Polynomial order",
            help="The polynomial's degree, at most twice the half-width. Higher keeps more detail.",
        ),
    ] = 2,
    passes: Annotated[int, Range(1, 10_000, log=True, help="How many times the smoothing is repeated.")] = 1,
    derivative: Annotated[
        int, Range(0, 2, help="0 gives the smoothed signal, 1 its slope, and 2 its second derivative.")
    ] = 0,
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
    taps = _design_taps(half_width, order, passes, derivative)
    per_second = signal.fs**derivative
    # The level is set aside so that rounding stays in proportion to the waves.
    level = signal.samples[0]
    padded = np.pad(signal.samples - level, len(taps) // 2, "reflect", reflect_type="odd")
    smoothed = convolve_valid(padded, taps) * per_second + (0 if derivative else level)

    fft_length = 2 * _RESPONSE_POINTS * math.ceil(len(taps) / _RESPONSE_POINTS)
    gain = np.abs(np.fft.rfft(taps, fft_length)) * per_second
    return Result(
        signal.with_samples(smoothed, unit=signal.unit + _UNIT_SUFFIXES[derivative]),
        responses={"response": Curve(np.fft.rfftfreq(fft_length, 1 / signal.fs), gain)},
    )


@lru_cache(maxsize=8)
def _design_taps(half_width: int, order: int, passes: int, derivative: int) -> Floats:
    """Return the taps of all passes together, for convolution. Derivatives are per sample."""
    if order > 2 * half_width:
        raise WorkbenchError(
            f"the order must be at most twice the half-width, so 0 to {2 * half_width} here, not {order}"
        )
    if derivative > order:
        raise WorkbenchError(f"derivative {derivative} needs an order of at least {derivative}, not {order}")
    one_pass = _fit_weights(half_width, order)[:, ::-1]  # reversed, as convolution reverses them again
    if passes == 1:
        return one_pass[derivative]
    return _fold_passes(one_pass[0], one_pass[derivative], passes)


def _fold_passes(smoothing_taps: Floats, last_taps: Floats, passes: int) -> Floats:
    """Make one filter of all the passes, by multiplying their frequency responses (eq. 12 to 14)."""
    half_width = len(smoothing_taps) // 2
    reach = half_width * min(passes, math.ceil(_REACH_PER_ROOT_PASS * math.sqrt(passes)))
    fft_length = 1 << (2 * reach).bit_length()  # the first power of two that holds all the taps

    def response(taps: Floats) -> NDArray[np.complex128]:
        centred_on_zero = np.roll(np.pad(taps, (0, fft_length - len(taps))), -half_width)
        return np.fft.rfft(centred_on_zero)

    # The smoothing taps are symmetric, so their response is real.
    folded_response = response(smoothing_taps).real ** (passes - 1) * response(last_taps)
    taps = np.roll(np.fft.irfft(folded_response, fft_length), reach)[: 2 * reach + 1]
    negligible = int(np.argmax(np.abs(taps) > _NEGLIGIBLE_TAP_SHARE * np.abs(taps).max()))  # at each end
    return taps[negligible : len(taps) - negligible]


def _fit_weights(half_width: int, order: int) -> Floats:
    """Return three rows of weights, which give the fitted polynomial's a₀, a₁ and 2·a₂ (eq. 6 to 8).

    Those are its value, slope and second derivative at the window's centre. The normal equations (eq. 5) lose all
    precision at high orders, so the polynomials are made orthonormal over the window instead, by Gram-Schmidt.
    """
    positions = np.arange(-half_width, half_width + 1.0)
    basis = np.zeros((order + 1, len(positions)))  # each polynomial's values over the window
    at_centre = np.zeros((order + 1, 3))  # its value, slope and second derivative at position 0
    constant = len(positions) ** -0.5
    basis[0] = constant
    at_centre[0, 0] = constant
    for degree in range(1, order + 1):
        # The next polynomial starts as n·P(n), whose value, slope and second derivative at 0 are 0, P and 2·P′.
        values = positions * basis[degree - 1]
        derivatives = np.array([0, at_centre[degree - 1, 0], 2 * at_centre[degree - 1, 1]])
        for _ in range(2):  # the second round removes what rounding left in the first
            overlaps = basis @ values
            values = values - overlaps @ basis
            derivatives = derivatives - overlaps @ at_centre
        norm = np.linalg.norm(values)
        basis[degree] = values / norm
        at_centre[degree] = derivatives / norm
    return at_centre.T @ basis
