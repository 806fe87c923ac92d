import json

import numpy as np
import pytest

from workbench import Annotation, Chart, Curve, Result, Signal, WorkbenchError
from workbench.model.steps import Step

SIGNAL = Signal([1, 2], 10)


def test_a_result_is_cut_loose_from_what_it_was_made_of():
    traces, heights = {"fast": SIGNAL}, np.array([1.0, 2.0])
    result = Result(SIGNAL, traces=traces, tables={"pulses": {"height": heights}})
    traces.clear()
    heights[0] = 9
    assert list(result.traces) == ["fast"]
    assert result.tables["pulses"]["height"].tolist() == [1, 2]
    with pytest.raises(TypeError):
        result.traces["other"] = SIGNAL


def test_events_are_sorted_and_metrics_serialise():
    result = Result(
        SIGNAL, events=iter([Annotation(5), Annotation(1)]), metrics={"a": np.float32(0.5), "n": np.int64(2)}
    )
    assert result.events.samples.tolist() == [1, 5]
    assert json.dumps(result.metrics) == '{"a": 0.5, "n": 2.0}'


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"output": np.zeros(2)}, "output must be a Signal"),
        ({"traces": [SIGNAL]}, "traces must be a dict"),
        ({"traces": {"fast": np.zeros(2)}}, "'fast' is ndarray"),
        ({"metrics": {"score": "high"}}, "'score' is str"),
        ({"tables": {"t": {"a": [1], "b": [1, 2]}}}, "one length"),
        ({"tables": {"t": {"a": 1}}}, "flat columns"),
        ({"charts": {"c": Curve([1], [1])}}, "Chart"),
    ],
)
def test_a_wrong_part_is_named(arguments, cause):
    with pytest.raises(TypeError, match=cause):
        Result(**{"output": SIGNAL} | arguments)


def test_curves_and_charts_check_their_parts():
    with pytest.raises(WorkbenchError, match="one y for each x"):
        Curve([1, 2], [1])
    with pytest.raises(WorkbenchError, match="line, points"):
        Curve([1], [1], style="bars")
    with pytest.raises(TypeError, match="Curve"):
        Chart({"a": [1, 2]}, x_label="x", y_label="y")


def test_changing_a_parameter_makes_a_new_step():
    step = Step("fourier", {"norm": 1}, enabled=False)
    assert step.with_parameter("cutoff", 2) == Step("fourier", {"norm": 1, "cutoff": 2}, enabled=False)
    assert step.parameters == {"norm": 1}
