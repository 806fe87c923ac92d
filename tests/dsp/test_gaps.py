from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan

from workbench.dsp import bridge_gaps, finite_runs


@given(st.lists(st.booleans(), max_size=30))
def test_runs_are_the_stretches_between_gaps(present):
    groups = [list(indices) for there, indices in groupby(range(len(present)), present.__getitem__) if there]
    assert finite_runs(np.where(present, 1.0, nan)) == [slice(group[0], group[-1] + 1) for group in groups]


def test_gaps_are_bridged_by_lines_and_ends_by_the_nearest_value():
    samples = np.array([nan, nan, 1, nan, nan, 4, 0, nan])
    assert bridge_gaps(samples).tolist() == [1, 1, 1, 2, 3, 4, 0, 0]
    assert np.isnan(samples).sum() == 5, "the input is left as it was"


def test_nothing_to_bridge_and_nothing_to_bridge_from():
    assert bridge_gaps(np.array([1.0, 5.0])).tolist() == [1, 5]
    assert bridge_gaps(np.array([])).tolist() == []
    assert bridge_gaps(np.array([nan, nan])).tolist() == [0, 0]
