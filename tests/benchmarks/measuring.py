"""Timing and reporting that the benchmarks share."""

import statistics
import time


def seconds(work, repeats=5):
    """The median time of ``work()``, after one run to warm up."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def in_turns(ours, baseline, turns=9):
    """The medians of two timings that are taken in turns, so that a change in the machine's speed meets both."""
    times = [(ours(), baseline()) for _ in range(turns)]
    return tuple(map(statistics.median, zip(*times, strict=True)))


def report(what, ours, baseline, baseline_name, *, at_most=None, faster_by=None):
    """One line: two times in seconds, their ratio, and whether it meets its target."""
    times = f"{what}: {1000 * ours:.1f} ms against {1000 * baseline:.1f} ms for {baseline_name}"
    if faster_by:
        verdict = f"{baseline / ours:.1f}× faster (target {faster_by:g}×: {_met(baseline / ours >= faster_by)})"
    elif at_most:
        verdict = f"{ours / baseline:.2f}× (target {at_most:g}×: {_met(ours / baseline <= at_most)})"
    else:
        verdict = f"{ours / baseline:.2f}×"
    print(f"{times}, {verdict}", flush=True)


def _met(met):
    return "met" if met else "MISSED"
