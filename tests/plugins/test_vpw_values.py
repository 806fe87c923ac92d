"""What vpw_fri counts as its values, beside what it hands to the packer."""

import numpy as np
import pytest

import workbench
from tests.plugins.vpw_leads_samples import awkward_leads, twelve_leads
from tests.plugins.vpw_template_samples import GAPS, two_kinds
from tests.support import ecg
from workbench.dsp import Packer, Unpacker
from workbench_plugins.fri import vpw_fri

HEADER_ROWS = 3
"""The version with the flags and counts, the output's offset and its ratio."""


@pytest.fixture
def packed_rows(monkeypatch):
    """Every row that a packer is given. A float is a row of one."""
    rows = []
    put = Packer.put
    put_float = Packer.put_float

    def record_row(packer, values, *contexts):
        rows.append(np.atleast_1d(values))
        put(packer, values, *contexts)

    def record_float(packer, value):
        put_float(packer, value)
        rows[-1] = np.array([value])

    monkeypatch.setattr(Packer, "put", record_row)
    monkeypatch.setattr(Packer, "put_float", record_float)
    return rows


def stored_count(rows):
    """Versions 1 and 2 repeat for each beat its margins and skipped samples, which follow from the settings."""
    count = sum(len(row) for row in rows[HEADER_ROWS:])
    if rows[0][0] == 3:
        return count
    _lengths, *repeated = rows[HEADER_ROWS : HEADER_ROWS + 5]
    changes_of_pulse_count = repeated[2][1:]
    return count - sum(map(len, repeated)) + np.count_nonzero(changes_of_pulse_count)


ONE_LEAD = two_kinds(6, gaps=GAPS)


@pytest.mark.parametrize(
    ("signal", "parameters", "version"),
    [
        (ONE_LEAD, {}, 1),
        (ONE_LEAD, {"fewest": True}, 1),
        (two_kinds(6), {"kappa": 0.001}, 1),
        (ONE_LEAD, {"edges": "mirror", "kappa": 0.3}, 2),
        (twelve_leads(), {}, 2),
        (twelve_leads(), {"kappa": 0.3, "symmetric": True, "mix_leads": False}, 2),
        (awkward_leads(), {"edges": "tukey"}, 2),
        (ONE_LEAD, {"kappa": 0.3}, 3),
        (ONE_LEAD, {"kappa": 0.3, "edges": "tukey", "symmetric": True}, 3),
        (ONE_LEAD, {"budget": 40}, 3),
        (ONE_LEAD, {"budget": 40, "edges": "none", "symmetric": True}, 3),
    ],
    ids=lambda value: str(value) if isinstance(value, dict | int) else "",
)
def test_the_values_are_the_numbers_that_the_packer_is_given(packed_rows, signal, parameters, version):
    result = vpw_fri(signal, **parameters)
    assert Unpacker(result.encoded).get(1)[0] == version
    assert result.metrics["values_per_second"] * result.output.duration == pytest.approx(stored_count(packed_rows))


def test_version_1s_places_for_terms_that_the_model_lacks_are_zero_and_not_counted(packed_rows):
    result = vpw_fri(ecg(8), pulses=5, symmetric=True, edges="tukey")
    edge_steps, bodies = packed_rows[HEADER_ROWS + 8 : HEADER_ROWS + 10]
    unused = np.r_[edge_steps, bodies.reshape(10, 4, 5)[:, 3].ravel()]
    assert not unused.any()
    assert 8 * result.metrics["values_per_second"] == pytest.approx(stored_count(packed_rows) - len(unused))


@pytest.mark.parametrize("edges", ["cosine", "mirror"])
def test_a_range_pays_for_the_poles_that_it_reuses_from_before_its_start(packed_rows, edges):
    signal = ecg(16)
    beat = vpw_fri(signal).inspect
    focus = signal.span(beat(6).start, beat(9).stop)
    packed_rows.clear()
    result = vpw_fri(signal, kappa=0.3, overlap=0, edges=edges, focus=focus)
    assert result.metrics["beats_reused"] == 100
    seconds = (focus.stop - focus.start) / signal.fs
    assert result.metrics["values_per_second"] * seconds == pytest.approx(stored_count(packed_rows))


@pytest.mark.parametrize("parameters", [{}, {"kappa": 0.1}], ids=str)
def test_pulses_that_are_not_quantised_count_as_if_they_were(parameters):
    exact, rounded = (workbench.run("vpw_fri", ecg(8), quantise=on, **parameters).metrics for on in (False, True))
    assert exact["values_per_second"] == rounded["values_per_second"]
