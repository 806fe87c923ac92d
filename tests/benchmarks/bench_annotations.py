"""Pan frames and single edits with 200,000 annotations, against 2,000 that lie as close together.

An edit is timed from its key to the end of the frame that shows it.
"""

import statistics
import time

import numpy as np
from PySide6.QtTest import QTest

from tests.benchmarks.long_records import long_record
from tests.benchmarks.measuring import report
from tests.benchmarks.windows import FRAMES, app, frame_time, open_window, rest, settle
from workbench import Annotations


def measure(window, count):
    state, pane = window.state, window.panels.time_view.leads
    state.edits.add_layer("new", "many", Annotations.at(np.arange(count) * 150, fs=360))
    state.edits.show_layers([state.edits.active_layer.id])
    state.viewport.set_view(100, 110)
    settle(window)
    starts = np.linspace(100, 120, FRAMES)
    times = {"pan": [frame_time(lambda number: state.viewport.set_view(starts[number], starts[number] + 10))]}
    pane.setFocus()
    for _ in range(15):
        for name, key in (("step", "."), ("relabel", "v"), ("delete", "\b")):
            began = time.perf_counter()
            QTest.keyClick(pane, key)
            app.processEvents()
            times.setdefault(name, []).append(time.perf_counter() - began)
            rest(0.03)
    assert len(state.edits.active_layer.marks) == count - 15
    return {name: statistics.median(each) for name, each in times.items() if name != "step"}


if __name__ == "__main__":
    window = open_window(long_record("24 hours", ".hea"))
    window.activateWindow()  # with no window manager nothing else does, and the keys would go nowhere
    rounds = [[measure(window, count) for count in (200_000, 2000)] for _ in range(5)]
    for name in rounds[0][0]:
        many, few = (statistics.median(each[side][name] for each in rounds) for side in (0, 1))
        report(f"{name} among 200,000", many, few, "2,000", at_most=1.3)
    window.close()
