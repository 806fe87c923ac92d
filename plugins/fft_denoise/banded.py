"""Symmetric matrices with eight diagonals. Row j of a ``band`` holds column j, from the main diagonal down."""

import numpy as np

from workbench.dsp import Floats, kernel

BAND_WIDTH = 8  # the main diagonal and those below it


@kernel("float64[:, ::1], floats", fastmath=True, error_model="numpy")
def solve_in_place(band: Floats, right_side: Floats) -> Floats:
    """Solve Ax = b for a positive definite A, which is overwritten by its factors LDLᵀ.

    LAPACK does the same with two calls for each column, and so takes several times as long on so narrow a band.
    """
    count = len(right_side)
    solution = np.zeros(count + BAND_WIDTH)
    for column in range(count):
        solution[column] += right_side[column]
        inverse_pivot = 1 / band[column, 0]
        for lag in range(1, BAND_WIDTH):
            if column + lag < count:
                multiple = band[column, lag] * inverse_pivot
                solution[column + lag] -= multiple * solution[column]
                for lower in range(lag, BAND_WIDTH):
                    band[column + lag, lower - lag] -= multiple * band[column, lower]
    for column in range(count - 1, -1, -1):
        remainder = solution[column]
        for lag in range(1, BAND_WIDTH):
            remainder -= band[column, lag] * solution[column + lag]
        solution[column] = remainder * (1 / band[column, 0])
    return solution[:count]


@kernel("float64[:, ::1], floats, floats", fastmath=True)
def fall_in_squares(band: Floats, right_side: Floats, solution: Floats) -> float:
    """For normal equations Ax = b, work out by how much any x lowers the sum of squares: 2·xᵀb − xᵀAx."""
    total = 0.0
    for column in range(len(solution)):
        below = 0.0
        for lag in range(1, BAND_WIDTH):
            if column + lag < len(solution):
                below += band[column, lag] * solution[column + lag]
        # Every diagonal but the main one occurs twice in A.
        total += solution[column] * (2 * right_side[column] - band[column, 0] * solution[column] - 2 * below)
    return total


def to_dense(band: Floats) -> Floats:
    count = len(band)
    matrix = np.zeros((count, count))
    for column, entries in enumerate(band):
        inside = entries[: count - column]
        matrix[column : column + BAND_WIDTH, column] = inside
        matrix[column, column : column + BAND_WIDTH] = inside
    return matrix
