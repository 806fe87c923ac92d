"""Least squares for a sine whose envelope is a uniform cubic spline. Cosine and sine coefficients alternate."""

from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats, kernel

_TWO_SCALE = np.array([1, 4, 6, 4, 1]) / 8
"""A cubic B-spline is this sum of five that are half as wide."""


class Equations(NamedTuple):
    """Normal equations: the matrix as its eight lower diagonals, and the right-hand side."""

    band: Floats
    projections: Floats

    @property
    def pieces(self) -> int:
        return len(self.projections) // 2 - 3

    def coarser(self) -> "Equations":
        """The same problem with every other knot, without another pass over the samples."""
        return Equations(*_halved(self.band.ravel(), self.projections, _TWO_SCALE))

    def solved(self, stiffness: float) -> Floats:
        """``stiffness`` ties each coefficient to its neighbours, which carries the fit across gaps and to the ends."""
        from scipy.linalg import solveh_banded

        scale = max(self.band[0].mean(), 1e-30)
        tie, tied = min(stiffness, 1e3 * scale) + 1e-5 * scale, self.band.copy()
        tied[0] += 1e-9 * scale
        tied[0, 2:] += tie
        tied[0, :-2] += tie
        tied[2, :-2] -= tie
        return solveh_banded(tied, self.projections, lower=True, check_finite=False)

    def solved_as_polynomial(self, terms: int) -> Floats:
        """For one piece: the fit of a constant or a straight envelope."""
        lower = np.sum([np.diag(row[: 8 - lag], -lag) for lag, row in enumerate(self.band)], axis=0)
        basis = np.kron(np.vander(np.arange(4) - 1.5, terms), np.eye(2))
        gram = basis.T @ (lower + np.tril(lower, -1).T) @ basis
        return basis @ np.linalg.lstsq(gram, basis.T @ self.projections, rcond=1e-9)[0]

    def explained(self, coefficients: Floats) -> float:
        """By how much these coefficients lower the sum of squares."""
        later = np.lib.stride_tricks.sliding_window_view(np.pad(coefficients, (0, 7)), len(coefficients))
        lagged = (self.band * later * coefficients).sum(axis=1)
        return float(2 * np.sum(self.projections * coefficients) - 2 * lagged.sum() + lagged[0])


def finer(coefficients: Floats, pieces: int) -> Floats:
    """The same envelope on the knots that ``Equations.coarser`` halved, which made so many pieces."""
    spread = np.zeros((len(coefficients), 2))
    spread[::2] = coefficients.reshape(-1, 2)
    return np.column_stack([np.convolve(each, _TWO_SCALE)[3 : pieces + 6] for each in spread.T]).ravel()


@kernel("floats, floats, floats")
def _halved(band: Floats, projections: Floats, mask: Floats) -> tuple[Floats, Floats]:
    fine = len(projections)
    coarse = 2 * ((fine // 2 - 2) // 2 + 3)
    new_band, new_projections = np.zeros((8, coarse)), np.zeros(coarse)
    for column in range(coarse):
        for tap in range(5):
            one = 2 * (2 * (column // 2) - 3 + tap) + column % 2
            if not 0 <= one < fine:
                continue
            new_projections[column] += mask[tap] * projections[one]
            for row in range(column, min(column + 8, coarse)):
                for other_tap in range(5):
                    other = 2 * (2 * (row // 2) - 3 + other_tap) + row % 2
                    if 0 <= other < fine and abs(other - one) < 8:
                        entry = band[abs(other - one) * fine + min(one, other)]
                        new_band[row - column, column] += mask[tap] * mask[other_tap] * entry
    return new_band, new_projections


@kernel()
def _basis(index: int, length: int, pieces: int, cosine: float, sine: float, row: Floats) -> int:
    """Fill in the eight basis functions that are not zero at a sample, and give the number of the first."""
    place = (index + 0.5) * pieces / length
    piece = int(place)
    u = place - piece
    v = 1 - u
    splines = (v * v * v, 4 + u * u * (3 * u - 6), 4 + v * v * (3 * v - 6), u * u * u)
    for number in range(4):
        row[2 * number], row[2 * number + 1] = splines[number] * cosine / 6, splines[number] * sine / 6
    return 2 * piece


@kernel("floats, floats, floats, floats, int64", fastmath=True)
def normal_equations(
    values: Floats, weights: Floats, cosines: Floats, sines: Floats, pieces: int
) -> tuple[Floats, Floats]:
    columns, projections, row = np.zeros((2 * pieces + 6, 8)), np.zeros(2 * pieces + 6), np.zeros(16)
    for index in range(len(values)):
        first = _basis(index, len(values), pieces, cosines[index], sines[index], row)
        for one in range(8):
            weighted = weights[index] * row[one]
            projections[first + one] += weighted * values[index]
            for lag in range(8):
                columns[first + one, lag] += weighted * row[one + lag]
    return columns.T.copy(), projections


@kernel("floats, floats, floats", fastmath=True)
def synthesis(coefficients: Floats, cosines: Floats, sines: Floats) -> Floats:
    tone, row = np.zeros(len(cosines)), np.empty(8)
    for index in range(len(tone)):
        first = _basis(index, len(tone), len(coefficients) // 2 - 3, cosines[index], sines[index], row)
        for one in range(8):
            tone[index] += coefficients[first + one] * row[one]
    return tone
