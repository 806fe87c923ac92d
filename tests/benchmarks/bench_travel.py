"""The run behind each slider and choice, from one end of its travel to the other, on 10 s of one lead.

`response` times the whole way to the picture, but only near the defaults. This finds the settings that are slower.
"""

from contextlib import suppress
from functools import partial

import numpy as np

import workbench
from tests.benchmarks.measuring import seconds
from tests.support import DATA
from workbench.engine.pipeline import run_record
from workbench.engine.plugins.registry import built_in
from workbench.model.steps import Step
from workbench.ui.widgets.number_inputs import Travel

POSITIONS = 9
LONGEST_RUN_SECONDS = 0.03  # three frames, less the window's own 20 ms


def values_to_try(parameter, fs):
    if parameter.range:
        travel = Travel(parameter, *parameter.bounds(fs))
        return dict.fromkeys(travel.value(round(each)) for each in np.linspace(0, travel.positions, POSITIONS))
    return (False, True) if parameter.kind == "bool" else parameter.choices


if __name__ == "__main__":
    record = workbench.open_record(DATA / "mitdb" / "100")
    is_quick = []
    for algorithm in built_in().algorithms.values():
        for name, parameter in algorithm.parameters.items():
            times = {}
            for value in values_to_try(parameter, record.channels[0].fs):
                with suppress(workbench.WorkbenchError):  # such as an order that the half-width does not allow
                    times[value] = seconds(partial(run_record, record, 0, (Step(algorithm.id, {name: value}),), 60, 70))
            is_quick += [each <= LONGEST_RUN_SECONDS for each in times.values()]
            if slow := [f"{value}: {1000 * each:.0f}" for value, each in times.items() if each > LONGEST_RUN_SECONDS]:
                print(f"{algorithm.id} {name}, in ms at {len(slow)} of {len(times)} values: {', '.join(slow)}")
    print(f"{sum(is_quick)} of {len(is_quick)} settings run within {1000 * LONGEST_RUN_SECONDS:.0f} ms")
