"""vpw_fri on twelve leads: its time beside one lead's, and its SRR beside separate leads at equal values a second."""

import time
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

import workbench
from tests.benchmarks.measuring import report
from tests.support import DATA

# No constant was chosen on these. That was done on LUDB's records 1 to 10, s0010_re and 00001_lr.
RECORDS = [*(f"ludb/{number}" for number in range(20, 201, 6)), "other/s0017lre", "other/E07500"]
SHARED = [{"pulses": pulses} for pulses in (5, 6, 7, 8, 9)] + [{"mix_leads": False}]
PLAIN = [{"pulses": pulses} for pulses in range(1, 7)]
WITH_OPTIONS = [
    *(
        {"pulses": pulses, "kappa": kappa, "edges": edges}
        for pulses, kappa, edges in product(range(3, 8), (0.1, 0.15, 0.25, 0.5), ("cosine", "none", "mirror"))
    ),
    *({"pulses": pulses, "edges": edges} for pulses, edges in product((2, 3, 4), ("none", "mirror"))),
    *({"pulses": pulses, "symmetric": True, "kappa": kappa} for pulses, kappa in product((4, 6), (0, 0.25))),
    *({"pulses": 6, "target_db": db, "kappa": kappa} for db, kappa in product((10, 14, 18), (0, 0.25))),
    *({"budget": budget} for budget in (10, 14, 18, 24)),
]


def twelve_leads(name, stop=10):
    return workbench.open_record(DATA / name).leads(range(12), stop=stop)


def scores(leads, results):
    """The values a second, the mean of the leads' SRRs, the pooled SRR and the payloads' bytes."""
    errors = np.mean((leads.samples - np.vstack([result.outputs.samples for result in results])) ** 2, axis=1)
    powers = np.var(leads.samples, axis=1)
    return (
        sum(result.metrics["values_per_second"] for result in results),
        np.mean(10 * np.log10(powers / errors)),
        10 * np.log10(powers.sum() / errors.sum()),
        sum(len(result.encoded) for result in results),
    )


def best_at(costs, srrs_db, cost):
    """The SRR on the upper hull of the points, which is the best that any blend of their settings reaches."""
    assert cost <= max(costs)
    # Where no setting is so cheap the cheapest stands in, which understates the gain.
    cost = max(cost, min(costs))
    slopes, normals, offsets = ConvexHull(np.c_[costs, srrs_db]).equations.T
    upper = normals > 0
    return np.min(-(slopes[upper] * cost + offsets[upper]) / normals[upper])


def measure_record(name):
    """For each shared setting: its scores, then the mean and pooled gains over plain and over the best settings."""
    leads = twelve_leads(name)
    separate = np.array(
        [
            scores(leads, [workbench.run("vpw_fri", lead, **settings) for lead in leads])
            for settings in PLAIN + WITH_OPTIONS
        ]
    )
    rows = []
    for settings in SHARED:
        shared = scores(leads, [workbench.run("vpw_fri", leads, **settings)])
        gains = [
            shared[column] - best_at(points[:, 0], points[:, column], shared[0])
            for points, column in product((separate[: len(PLAIN)], separate), (1, 2))
        ]
        rows.append([*shared, *gains, shared[1] - best_at(separate[:, 3], separate[:, 1], shared[3])])
    return rows


def seconds_a_run(signal, runs):
    """By the clock, and of CPU time."""
    began = np.array([time.perf_counter(), time.process_time()])
    for _ in range(runs):
        workbench.run("vpw_fri", signal)
    return ([time.perf_counter(), time.process_time()] - began) / runs


def measure_speed():
    for name, stop in (("ludb/20", 10), ("other/s0017lre", 60)):
        leads = twelve_leads(name, stop)
        # The two take turns for about as long, so that other work on the machine slows both alike.
        rounds = [(seconds_a_run(leads, 1), seconds_a_run(leads[1], 6)) for _ in range(21)]
        for clock, twelve, one in zip(("elapsed", "CPU"), *np.median(rounds, axis=0), strict=True):
            report(f"Twelve leads, {stop} s of {name}, {clock}", twelve, one, "one lead", at_most=7)


def measure_quality():
    by_record = np.array([measure_record(name) for name in RECORDS])
    print(f"Means over the first 10 s of {len(RECORDS)} records. Gains are in dB, as mean and pooled SRR (target 2).")
    for settings, rows in zip(SHARED, by_record.transpose(1, 0, 2), strict=True):
        values, mean_db, pooled_db, size, *gains, at_equal_bytes = rows.mean(axis=0)
        least_gains = rows[:, 6:8].min(axis=0)
        print(
            f"{settings}: {mean_db:.1f} and {pooled_db:.1f} dB at {values:.0f} values a second and {size:.0f} bytes; "
            f"over plain separate leads {gains[0]:.1f} and {gains[1]:.1f}; "
            f"over each record's best settings {gains[2]:.1f} and {gains[3]:.1f}, "
            f"least {least_gains[0]:.1f} and {least_gains[1]:.1f}; at equal bytes {at_equal_bytes:.1f}"
        )


if __name__ == "__main__":
    measure_speed()
    measure_quality()
