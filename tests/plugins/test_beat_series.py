import numpy as np
import pytest
from numpy.polynomial import Polynomial

import workbench
from tests.support import ecg

RECORD = workbench.open_record("synthetic:polynomial:seconds=6")
T = Polynomial([0, 1])
PIECES = [(2.5 - 0.0000156 * (T - 20) ** 4, 0, 40), (0.5 * (1 - ((T - 280) / 80) ** 2), 200, 360)]


def exact(n):
    """aₙ − i·bₙ, by repeated integration by parts, which ends for a polynomial."""
    if n == 0:
        return sum(piece.integ()(stop) - piece.integ()(start) for piece, start, stop in PIECES) / 500
    s = -2j * np.pi * n / 1000

    def antiderivative(piece, t):
        return np.exp(s * t) * sum((-1) ** k * piece.deriv(k)(t) / s ** (k + 1) for k in range(5))

    return sum(antiderivative(piece, stop) - antiderivative(piece, start) for piece, start, stop in PIECES) / 500


@pytest.mark.parametrize(
    ("span", "parameters"),
    [((0, 1), {"period": "range"}), ((0.5, 6), {"before": 2}), ((0.5, 6), {"before": 2, "beat": 3})],
)
def test_coefficients_of_the_articles_beat_equal_the_exact_integrals(span, parameters):
    result = workbench.run(
        "beat_series", RECORD.signal(0, *span), harmonics=100, beats=RECORD.annotations(), **parameters
    )
    table = result.tables["coefficients"]
    assert table["n"].tolist() == list(range(101))
    # A sum over samples 1 ms apart misses each corner of the R wave by a twelfth of its slope.
    np.testing.assert_allclose(table["a"] - 1j * table["b"], [exact(n) for n in range(101)], atol=2e-4)


def test_table_rebuilds_the_drawn_partial_sum():
    result = workbench.run("beat_series", ecg(8), harmonics=12)
    n, a, b = result.tables["coefficients"].values()
    drawn = result.charts["series"].curves["partial sum"]
    angles = 2 * np.pi * np.outer(drawn.x / 1000 / result.metrics["period"], n)
    assert result.metrics["period"] == pytest.approx(0.8)
    np.testing.assert_allclose(np.cos(angles) @ a + np.sin(angles) @ b - a[0] / 2, drawn.y, atol=1e-12)


def test_more_harmonics_draw_the_record_ever_better():
    errors = [workbench.run("beat_series", ecg(8), harmonics=count).metrics["rmse"] for count in (2, 10, 30, 500)]
    assert sorted(errors, reverse=True) == errors and errors[-1] < 1e-3


def test_a_chosen_beat_is_replaced_alone_and_must_exist():
    signal = ecg(8)
    changed = workbench.run("beat_series", signal, harmonics=3, beat=2).output.samples != signal.samples
    assert signal.times[changed][[0, -1]] == pytest.approx([1.2 - 0.28, 1.2 + 0.52], abs=0.006)
    with pytest.raises(workbench.WorkbenchError, match="holds 10 beats"):
        workbench.run("beat_series", signal, beat=11)
