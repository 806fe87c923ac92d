"""Browsing 24 hours and 10 days, against 30 minutes of the same format. Needs 4 GB of disk, and Linux for memory.

The first trace is timed in a running window, from asking for the record to its first painted frame, with no overview
kept from before. A pan moves two views' widths in 120 frames.
"""

import resource
import shutil
import statistics
import subprocess
import sys
import time

import numpy as np

from tests.benchmarks.long_records import HOURS, long_record
from tests.benchmarks.measuring import report
from tests.benchmarks.windows import FRAMES, frame_time, open_window, run_until, settle
from workbench.storage.paths import user_folder
from workbench.ui.docks.steps import StepsPanel


def first_trace(window, path):
    window.controllers.opener.open("synthetic:demo")
    settle(window)
    shutil.rmtree(user_folder() / "overviews", ignore_errors=True)
    ends, began = [], time.perf_counter()
    window.controllers.opener.open(
        str(path), lambda: (window.panels.time_view.leads.repaint(), ends.append(time.perf_counter()))
    )
    run_until(lambda: ends)
    return ends[0] - began


def pan(window, seconds, origin):
    starts = origin + np.linspace(0, min(2 * seconds, window.state.record.duration - origin - seconds), FRAMES)
    window.state.viewport.set_view(origin, origin + seconds)
    settle(window)
    return frame_time(lambda number: window.state.viewport.set_view(starts[number], starts[number] + seconds))


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def browse(length, suffix):
    window, path, title = open_window("synthetic:demo"), long_record(length, suffix), f"{length} as {suffix}"
    pairs = [(first_trace(window, long_record("30 minutes", suffix)), first_trace(window, path)) for _ in range(7)]
    report(
        f"{title}, first trace",
        *map(statistics.median, list(zip(*pairs, strict=True))[::-1]),
        "30 minutes",
        at_most=1.5,
    )
    settle(window)
    duration = window.state.record.duration
    zooms = [each for each in (1, 10, 30, 60, 120, 300, 600, 3600, 21_600, 216_000) if each < duration / 3] + [
        0.9 * duration
    ]
    # The zooms take turns, so that a slow spell of the machine falls on all of them.
    rounds = [[pan(window, seconds, share * duration) for seconds in zooms] for share in (0.01, 0.03, 0.05)]
    times = dict(zip(zooms, np.median(rounds, axis=0).tolist(), strict=True))
    slowest = max(times, key=times.get)
    report(f"{title}, slowest pan ({slowest:g} s wide)", times[slowest], times[10], "10 s", at_most=1.5)
    print(f"{title}: {peak_megabytes():.0f} MB at most (target 400)")
    window.panels.dock_area.find(StepsPanel).add(window.state.pipeline.registry.find("qrs_detect"))
    for seconds in (10, 300):
        pan(window, seconds, 0.07 * duration)
    settle(window)
    assert window.state.results.in_view
    print(f"{title}: {peak_megabytes():.0f} MB at most, after panning with qrs_detect too")
    if "-v" in sys.argv:
        print({seconds: round(1000 * each, 1) for seconds, each in times.items()})
    window.close()


if __name__ == "__main__":
    if sys.argv[1:]:
        browse(*sys.argv[1:3])
    else:
        for suffix in (".hea", ".edf"):
            for length in HOURS:
                long_record(length, suffix)
            for length in list(HOURS)[1:]:
                subprocess.run([sys.executable, "-m", __spec__.name, length, suffix], check=True)
