import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import WorkbenchError
from workbench.model.clock import format_time, parse_time


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"),
    [(0, 0, "0:00"), (-3, 0, "0:00"), (1805.556, 0, "30:06"), (59.9996, 3, "1:00.000"), (3661.05, 2, "1:01:01.05")],
)
def test_format(seconds, decimals, text):
    assert format_time(seconds, decimals) == text


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), (" 1:30 ", 90), ("1:01:30.5", 3690.5), ("2,5 s", 2.5), ("-0:30", -30), ("90:00", 5400)],
)
def test_parse(text, seconds):
    assert parse_time(text) == seconds


@pytest.mark.parametrize("text", ["", "soon", "1:", "1:2:3:4", "nan", "inf", "1:-30", "100ms"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(WorkbenchError, match="m:ss"):
        parse_time(text)


@given(st.floats(0, 1e6), st.integers(0, 4))
def test_round_trip(seconds, decimals):
    assert abs(parse_time(format_time(seconds, decimals)) - seconds) <= 0.5001 * 10**-decimals
