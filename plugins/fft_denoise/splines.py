"""Least squares for a tone a(t)·cos(ωt) + b(t)·sin(ωt), whose envelopes a and b are uniform cubic splines.

The coefficients of a and of b alternate in one row. A spline of n pieces has n + 3 B-splines, four of which are not
zero at any one sample. So a sample involves eight coefficients, and the normal matrix is banded.

Within a piece the B-splines are cubics in the position u, which runs from 0 to 1. All that the fit needs of a piece's
samples is therefore a few sums over powers of u: its moments.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, kernel

from .banded import BAND_WIDTH, fall_in_squares, solve_in_place, to_dense

_DEGREE = 3
_SPLINES_PER_SAMPLE = _DEGREE + 1
_SPLINES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
"""The four B-splines of a piece, each by rising powers of u."""
_SPLINE_PRODUCTS = np.array([[np.convolve(one, other) for other in _SPLINES] for one in _SPLINES])
_POWERS = 2 * _DEGREE + 1
_SPLINE_CENTRES = np.arange(_SPLINES_PER_SAMPLE) - _DEGREE / 2
_POLYNOMIAL_BASES = [np.kron(np.vander(_SPLINE_CENTRES, terms), np.eye(2)) for terms in (1, 2)]
"""B-spline coefficients that are constant, or lie on a straight line, make such an envelope."""
_TWO_SCALE_WEIGHTS = np.array([1, 4, 6, 4, 1]) / 8
"""A cubic B-spline is this sum of five that are half as wide."""
_POWERS_IN_JOINED_PIECE = np.array(
    [
        [
            [math.comb(power, term) * half ** abs(power - term) / 2**power for term in range(_POWERS)]
            for power in range(_POWERS)
        ]
        for half in (0, 1)
    ]
)
"""Where two pieces are joined, u becomes (half + u) / 2. These are its powers, each by rising powers of u."""

# The moments are sums of weight · uᵏ · one of these products.
_COSINE_COSINE = 0
_COSINE_SINE = 1
_SINE_SINE = 2
_SAMPLE_COSINE = 3
_SAMPLE_SINE = 4
_PRODUCTS = 5

# These are multiples of the matrix's mean diagonal. The last two keep it solvable where gaps leave no data.
_MOST_STIFFNESS = 1e3
_LEAST_STIFFNESS = 1e-5
_RIDGE = 1e-9


class NormalEquations(NamedTuple):
    moments: Floats
    """By piece, product and power."""
    band: Floats
    """The symmetric matrix."""
    projections: Floats
    """The right-hand side."""

    @classmethod
    def from_samples(
        cls, samples: Floats, weights: Floats, radians_per_sample: float, pieces: int
    ) -> "NormalEquations":
        """Set up the weighted fit."""
        moments = np.empty((pieces, _PRODUCTS, _POWERS))
        table = _carrier_table(radians_per_sample, len(samples), pieces)
        _sum_moments(samples, weights, radians_per_sample, *table, moments)
        return cls._from_moments(moments)

    @classmethod
    def _from_moments(cls, moments: Floats) -> "NormalEquations":
        count = 2 * (len(moments) + _DEGREE)
        equations = cls(moments, np.zeros((count, BAND_WIDTH)), np.zeros(count))
        _assemble(moments, equations.band, equations.projections)
        return equations

    @property
    def pieces(self) -> int:
        return len(self.moments)

    @property
    def total_weight(self) -> float:
        return float(self.moments[:, _COSINE_COSINE, 0].sum() + self.moments[:, _SINE_SINE, 0].sum())

    def coarsen(self) -> "NormalEquations":
        """Derive the same problem with every other knot, without another pass over the samples."""
        joined = np.zeros(((self.pieces + 1) // 2, _PRODUCTS, _POWERS))
        _join_pairs(self.moments, joined)
        return self._from_moments(joined)

    def solve(self, stiffness: float) -> Floats:
        """Find the coefficients, with a penalty of ``stiffness`` on the squared steps between neighbouring ones.

        The penalty carries the fit across gaps and to the ends.
        """
        band = self.band.copy()
        diagonal = band[:, 0]
        scale = max(diagonal.sum() / len(diagonal), 1e-30)
        penalty = min(stiffness, _MOST_STIFFNESS * scale) + _LEAST_STIFFNESS * scale
        # A coefficient's neighbours in its own envelope are two places away. Those at the ends have only one.
        diagonal += _RIDGE * scale + 2 * penalty
        diagonal[:2] -= penalty
        diagonal[-2:] -= penalty
        band[:-2, 2] -= penalty
        return solve_in_place(band, self.projections)

    def solve_as_polynomials(self) -> Iterator[tuple[Floats, int]]:
        """For a spline of one piece, find the best constant envelopes and then the best straight ones.

        Give the coefficients of each, and its number of parameters.
        """
        matrix = to_dense(self.band)
        for basis in _POLYNOMIAL_BASES:
            polynomial = np.linalg.lstsq(basis.T @ matrix @ basis, basis.T @ self.projections, rcond=1e-9)[0]
            yield basis @ polynomial, len(polynomial)

    def explained_energy(self, coefficients: Floats) -> float:
        """Work out by how much the coefficients lower the weighted sum of squares."""
        return fall_in_squares(self.band, self.projections, coefficients)


def refine_knots(coefficients: Floats, fine_pieces: int) -> Floats:
    """Express the same envelopes on the ``fine_pieces`` pieces from which ``NormalEquations.coarsen`` started."""
    upsampled = np.zeros((len(coefficients), 2))
    upsampled[::2] = coefficients.reshape(-1, 2)
    kept = slice(_DEGREE, fine_pieces + 2 * _DEGREE)
    envelopes = [np.convolve(envelope, _TWO_SCALE_WEIGHTS)[kept] for envelope in upsampled.T]
    return np.column_stack(envelopes).ravel()


def envelope_at_knots(coefficients: Floats) -> NDArray[np.complex128]:
    """Give a − jb at the ends of the pieces. Its angle is the tone's phase against the carrier."""
    splines = coefficients[::2] - 1j * coefficients[1::2]
    return np.convolve(splines, _SPLINES[:_DEGREE, 0], "valid")


def synthesize(coefficients: Floats, radians_per_sample: float, part: range, length: int) -> Floats:
    """Compute a part of the samples of a tone that has ``length`` in all."""
    tone = np.empty(len(part))
    table = _carrier_table(radians_per_sample, length, len(coefficients) // 2 - _DEGREE)
    _fill_tone(coefficients, radians_per_sample, *table, part.start, length, tone)
    return tone


def _carrier_table(radians_per_sample: float, length: int, pieces: int) -> tuple[Floats, Floats]:
    """Compute cos(ωt) and sin(ωt) over the longest piece. Turned to its first phase, they serve every piece."""
    angles = radians_per_sample * np.arange(length // pieces + 1, dtype=np.float64)
    return np.cos(angles), np.sin(angles)


# The kernels' inner loops run over slices from 0, which lets the compiler take several samples at a time.


@kernel()
def _first_sample(piece: int, pieces: int, length: int) -> int:
    """Sample n lies at (n + ½) · pieces / length, counted in pieces."""
    return (2 * piece * length + pieces - 1) // (2 * pieces)


@kernel()
def _cubic(coefficients: Floats, piece: int, share_of_a: float, share_of_b: float) -> tuple[float, float, float, float]:
    """Write a mixture of the two envelopes in one piece by rising powers of u."""
    constant = 0.0
    linear = 0.0
    square = 0.0
    cube = 0.0
    for spline in range(_SPLINES_PER_SAMPLE):
        column = 2 * (piece + spline)
        coefficient = share_of_a * coefficients[column] + share_of_b * coefficients[column + 1]
        constant += coefficient * _SPLINES[spline, 0]
        linear += coefficient * _SPLINES[spline, 1]
        square += coefficient * _SPLINES[spline, 2]
        cube += coefficient * _SPLINES[spline, 3]
    return constant, linear, square, cube


@kernel("floats, float64, floats, floats, int64, int64, float64[::1]", error_model="numpy")
def _fill_tone(
    coefficients: Floats,
    radians_per_sample: float,
    table_cosines: Floats,
    table_sines: Floats,
    start: int,
    length: int,
    tone: Floats,
) -> None:
    pieces = len(coefficients) // 2 - _DEGREE
    pieces_per_sample = pieces / length
    for piece in range(pieces):
        first = _first_sample(piece, pieces, length)
        stop = _first_sample(piece + 1, pieces, length)
        skipped = max(start - first, 0)
        piece_tone = tone[first + skipped - start : max(stop - start, 0)]
        cosines = table_cosines[skipped:]
        sines = table_sines[skipped:]
        # Turning the envelopes back by the first phase does the same as turning the table on.
        first_cosine = math.cos(radians_per_sample * first)
        first_sine = math.sin(radians_per_sample * first)
        cosine_cubic = _cubic(coefficients, piece, first_cosine, first_sine)
        sine_cubic = _cubic(coefficients, piece, -first_sine, first_cosine)
        for index in range(len(piece_tone)):
            u = (first + skipped + index + 0.5) * pieces_per_sample - piece
            cosine_envelope = cosine_cubic[0] + u * (cosine_cubic[1] + u * (cosine_cubic[2] + u * cosine_cubic[3]))
            sine_envelope = sine_cubic[0] + u * (sine_cubic[1] + u * (sine_cubic[2] + u * sine_cubic[3]))
            piece_tone[index] = cosine_envelope * cosines[index] + sine_envelope * sines[index]


@kernel("floats, floats, float64, floats, floats, float64[:, :, ::1]", fastmath=True, error_model="numpy")
def _sum_moments(
    samples: Floats,
    weights: Floats,
    radians_per_sample: float,
    table_cosines: Floats,
    table_sines: Floats,
    moments: Floats,
) -> None:
    pieces = len(moments)
    length = len(samples)
    pieces_per_sample = pieces / length
    piece_cosines = np.empty(len(table_cosines))
    piece_sines = np.empty(len(table_cosines))
    positions = np.empty(len(table_cosines))
    weighted_powers = np.empty(len(table_cosines))
    for piece in range(pieces):
        first = _first_sample(piece, pieces, length)
        stop = _first_sample(piece + 1, pieces, length)
        piece_samples = samples[first:stop]
        piece_weights = weights[first:stop]
        first_cosine = math.cos(radians_per_sample * first)
        first_sine = math.sin(radians_per_sample * first)
        for index in range(stop - first):
            piece_cosines[index] = first_cosine * table_cosines[index] - first_sine * table_sines[index]
            piece_sines[index] = first_sine * table_cosines[index] + first_cosine * table_sines[index]
            positions[index] = (first + index + 0.5) * pieces_per_sample - piece
            weighted_powers[index] = piece_weights[index]
        for power in range(_POWERS):
            cosine_cosine = 0.0
            cosine_sine = 0.0
            sine_sine = 0.0
            sample_cosine = 0.0
            sample_sine = 0.0
            for index in range(stop - first):
                weighted_cosine = weighted_powers[index] * piece_cosines[index]
                weighted_sine = weighted_powers[index] * piece_sines[index]
                cosine_cosine += weighted_cosine * piece_cosines[index]
                cosine_sine += weighted_cosine * piece_sines[index]
                sine_sine += weighted_sine * piece_sines[index]
                sample_cosine += weighted_cosine * piece_samples[index]
                sample_sine += weighted_sine * piece_samples[index]
                weighted_powers[index] *= positions[index]
            moments[piece, _COSINE_COSINE, power] = cosine_cosine
            moments[piece, _COSINE_SINE, power] = cosine_sine
            moments[piece, _SINE_SINE, power] = sine_sine
            moments[piece, _SAMPLE_COSINE, power] = sample_cosine
            moments[piece, _SAMPLE_SINE, power] = sample_sine


@kernel("float64[:, :, ::1], float64[:, :, ::1]", fastmath=True)
def _join_pairs(moments: Floats, joined: Floats) -> None:
    for piece in range(len(moments)):
        for product in range(_PRODUCTS):
            for power in range(_POWERS):
                total = 0.0
                for term in range(_POWERS):
                    total += _POWERS_IN_JOINED_PIECE[piece % 2, power, term] * moments[piece, product, term]
                joined[piece // 2, product, power] += total


@kernel("float64[:, :, ::1], float64[:, ::1], float64[::1]", fastmath=True)
def _assemble(moments: Floats, band: Floats, projections: Floats) -> None:
    """Add each piece's share to the normal equations."""
    for piece in range(len(moments)):
        for spline in range(_SPLINES_PER_SAMPLE):
            column = 2 * (piece + spline)  # that of the cosine; the sine's is the next
            for power in range(_DEGREE + 1):
                projections[column] += _SPLINES[spline, power] * moments[piece, _SAMPLE_COSINE, power]
                projections[column + 1] += _SPLINES[spline, power] * moments[piece, _SAMPLE_SINE, power]
            for other in range(spline, _SPLINES_PER_SAMPLE):
                cosine_cosine = 0.0
                cosine_sine = 0.0
                sine_sine = 0.0
                for power in range(_POWERS):
                    factor = _SPLINE_PRODUCTS[spline, other, power]
                    cosine_cosine += factor * moments[piece, _COSINE_COSINE, power]
                    cosine_sine += factor * moments[piece, _COSINE_SINE, power]
                    sine_sine += factor * moments[piece, _SINE_SINE, power]
                lag = 2 * (other - spline)
                band[column, lag] += cosine_cosine
                band[column, lag + 1] += cosine_sine
                band[column + 1, lag] += sine_sine
                if lag:
                    band[column + 1, lag - 1] += cosine_sine
