"""ℓ1 Fourier on 10 s of record 100 at 8 Hz, beside three other solvers of the same problem; and its scaling."""

import os
import warnings
from functools import partial

import numpy as np
from scipy.optimize import linprog

import workbench
from tests.benchmarks.measuring import in_turns, report, seconds
from tests.support import DATA

HARMONICS = 80


def columns(length):
    angles = 2 * np.pi * np.outer(np.arange(length), np.arange(1, HARMONICS)) / length
    return np.column_stack([np.ones(length), np.cos(angles), np.sin(angles)])


def dense(samples):
    """The paper's eq. 8, 100 times, in real arithmetic, which is the quicker way to write it."""
    basis, weights = columns(len(samples)), np.ones(len(samples))
    for _ in range(100):
        weighted = basis.T * weights
        fit = basis @ np.linalg.solve(weighted @ basis, weighted @ samples)
        weights = 1 / np.maximum(np.abs(samples - fit), 1e-8)
    return np.abs(samples - fit).sum()


def highs(samples):
    """The dual program, which HiGHS solves faster than the primal."""
    basis = columns(len(samples))
    return -linprog(-samples, A_eq=basis.T, b_eq=np.zeros(basis.shape[1]), bounds=(-1, 1), method="highs-ipm").fun


def quant_reg(samples):
    from statsmodels.regression.quantile_regression import QuantReg

    with warnings.catch_warnings(action="ignore"):
        return np.abs(QuantReg(samples, columns(len(samples))).fit(q=0.5).resid).sum()


def ours(samples):
    result = workbench.run("fourier", workbench.Signal(samples, 360), norm=1, cutoff=8, edges="periodic")
    return np.abs(result.traces["fast"].samples).sum()


if __name__ == "__main__":
    whole = workbench.open_record(DATA / "mitdb" / "100").signal()
    samples = whole.between(0, 10).samples.copy()
    optimum = highs(samples)
    print(f"Objective above the optimum: {100 * (ours(samples) / optimum - 1):.4f} % (target 0.1 %)")
    for name, solver, target in (("the dense solver", dense, 200), ("HiGHS", highs, 1), ("QuantReg", quant_reg, 1)):
        try:
            excess = 100 * (solver(samples) / optimum - 1)
        except ImportError:
            print(f"{name}: not installed; it comes with the extra 'peers'")
            continue
        times = in_turns(partial(seconds, partial(ours, samples), 21), partial(seconds, partial(solver, samples), 1), 7)
        report("10 s", *times, f"{name} (+{excess:.4f} %)", faster_by=target)

    both = seconds(lambda: workbench.run("fourier", whole), 3)
    report(
        "30 min",
        both,
        10 * seconds(lambda: workbench.run("fourier", whole.between(0, whole.duration / 10))),
        "ten tenths",
    )
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        report(
            "30 min on all cores", both, seconds(lambda: workbench.run("fourier", whole), 3), "one core", faster_by=1
        )
    often, once = (partial(seconds, partial(workbench.run, "poly_smooth", whole, passes=count)) for count in (5000, 1))
    report("poly_smooth, 5000 passes, 30 min", *in_turns(often, once), "one pass", at_most=1.5)
