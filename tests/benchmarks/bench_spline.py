"""qrs_spline's time beside vpw_fri's on 10 s, and its quality on the first minute of each mitdb record."""

import statistics
from functools import partial

import workbench
from tests.benchmarks.measuring import report, seconds
from tests.support import DATA, mitdb_records

TIMED_RECORDS = ("100", "106", "117", "208", "213", "217")  # from 50 to 110 bpm, with ventricular and paced beats
REPEATS = 21


def run_seconds(plugin, signal, **parameters):
    """``workbench.run`` keeps nothing from one call to the next, and detects the beats each time."""
    return seconds(partial(workbench.run, plugin, signal, **parameters), REPEATS)


if __name__ == "__main__":
    signals = {name: workbench.open_record(DATA / "mitdb" / name).signal(0, 60, 70) for name in TIMED_RECORDS}
    for name, signal in signals.items():
        ours = run_seconds("qrs_spline", signal)
        report(f"10 s of record {name}", ours, run_seconds("vpw_fri", signal), "vpw_fri", at_most=2)
    most_knots = run_seconds("qrs_spline", signals["100"], knots=12)
    report("10 s of record 100, 12 knots", most_knots, run_seconds("vpw_fri", signals["100"]), "vpw_fri")

    metrics = [workbench.run("qrs_spline", record.signal(0, 0, 60)).metrics for record in mitdb_records()]
    quality = statistics.fmean(each["srr_db"] for each in metrics)
    cost = statistics.fmean(each["values_per_second"] for each in metrics)
    print(f"48 minutes: {quality:.2f} dB (target 21.8) at {cost:.2f} values a second (target 39)")
