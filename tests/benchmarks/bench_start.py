"""From launch to the first painted trace and to the first result, against a bare pyqtgraph window with one curve."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.measuring import report

# Ends the process at the first idle moment after {owner} has painted while {condition} holds.
EXIT_WHEN_PAINTED = """
import os
from PySide6.QtCore import QTimer
paint = {owner}.paintEvent
def painted(self, event):
    paint(self, event)
    if {condition}:
        QTimer.singleShot(0, lambda: os._exit(0))
{owner}.paintEvent = painted
"""
OURS = f"""
from workbench.cli import main
from workbench.ui.app import application
application()  # before the window's modules are imported, as in a real start
from workbench.ui.timeview.panes.leads import LeadsPane
{EXIT_WHEN_PAINTED}
main([])
"""
TO_TRACE = OURS.format(owner="LeadsPane", condition="True")
TO_RESULT = OURS.format(owner="LeadsPane", condition="self.window().state.results.in_view")
BARE = f"""
import numpy, pyqtgraph
{EXIT_WHEN_PAINTED.format(owner="pyqtgraph.PlotWidget", condition="True")}
app = pyqtgraph.mkQApp()
plot = pyqtgraph.PlotWidget()
plot.plot(numpy.sin(numpy.arange(3600) / 50))
plot.resize(1366, 768)
plot.show()
app.exec()
"""


def start_time(script, home):
    platform = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}
    began = time.perf_counter()
    environment = os.environ | platform | {"ECG_WORKBENCH_HOME": home, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, stderr=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        # The first round is dropped: it writes the bytecode and kernels that an installed copy has from the start.
        rounds = [[start_time(script, home) for script in (TO_TRACE, TO_RESULT, BARE)] for _ in range(16)][1:]
    to_trace, to_result, bare = map(statistics.median, zip(*rounds, strict=True))
    report("To the first trace", to_trace, bare, "bare pyqtgraph", at_most=1.5)
    report("To the first result", to_result, bare, "bare pyqtgraph", at_most=2)
