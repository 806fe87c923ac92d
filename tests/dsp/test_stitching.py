import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan

from workbench.dsp import stitch

PIECES = st.lists(st.tuples(st.integers(-20, 50), st.integers(0, 40)), max_size=6).map(sorted)


def test_the_fade_is_half_a_cosine():
    joined = stitch([(0, np.zeros(30)), (10, np.ones(30))], 40)
    fade = np.sin(np.pi / 2 * (np.arange(20) + 0.5) / 20) ** 2
    np.testing.assert_allclose(joined, np.concatenate([np.zeros(10), fade, np.ones(10)]), atol=1e-15)


def test_pieces_that_do_not_overlap_are_laid_as_they_are():
    joined = stitch([(1, np.array([1.0, 2])), (3, np.array([3.0])), (5, np.array([4.0]))], 7)
    np.testing.assert_array_equal(joined, [nan, 1, 2, 3, nan, 4, nan])


def test_whole_numbers_are_faded_too():
    np.testing.assert_allclose(stitch([(0, np.array([0, 0])), (1, np.array([1, 1]))], 3), [0, 0.5, 1])


@given(PIECES)
def test_pieces_of_one_signal_give_it_back(spans):
    expected = np.full(40, nan)
    for first, length in spans:
        covered = [index for index in range(first, first + length) if 0 <= index < 40]
        expected[covered] = np.sin(covered)
    pieces = [(first, np.sin(np.arange(first, first + length))) for first, length in spans]
    np.testing.assert_allclose(stitch(pieces, 40), expected, atol=1e-15)


@given(PIECES)
def test_a_window_gets_the_same_fades_as_the_whole(spans):
    pieces = [(first, np.full(length, float(number))) for number, (first, length) in enumerate(spans)]
    whole = stitch([(first + 20, piece) for first, piece in pieces], 120)
    np.testing.assert_array_equal(stitch(pieces, 30), whole[20:50])
