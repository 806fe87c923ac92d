import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from workbench import WorkbenchError
from workbench.dsp import Packer, Unpacker

rows = st.lists(st.integers(-3, 3) | st.integers(-(2**59), 2**59), max_size=60)


@given(st.lists(rows, max_size=5), st.floats(-1e200, 1e200))
def test_rows_and_floats_come_back(lists, number):
    packer = Packer()
    for row in lists:
        packer.put(row, *[np.arange(len(row)) * 9] * (len(row) % 3))
    packer.put_float(number)
    unpacker = Unpacker(packer.packed())
    assert [unpacker.get(len(row), *[np.arange(len(row)) * 9] * (len(row) % 3)).tolist() for row in lists] == lists
    assert unpacker.get_float() == number


@pytest.mark.parametrize("deviation", [0.2, 3, 300])
def test_size_is_near_the_entropy_and_a_context_is_used(deviation):
    loud = np.random.default_rng(0).integers(0, 2, 100_000)
    values = np.rint(np.random.default_rng(1).laplace(0, deviation, len(loud))).astype(int) * loud
    entropy = scipy.stats.entropy(np.unique(values[loud == 1], return_counts=True)[1], base=2) * loud.sum() / 8
    packer = Packer()
    packer.put(values, loud)
    assert len(packer.packed()) == pytest.approx(entropy, rel=0.04)


@given(st.binary(max_size=40))
def test_any_bytes_give_some_values(junk):
    assert len(Unpacker(junk).get(200)) == 200


@pytest.mark.parametrize("value", [2**61, np.inf, np.nan])
def test_what_does_not_fit_is_refused(value):
    with pytest.raises(WorkbenchError, match="too large"):
        Packer().put([value])
