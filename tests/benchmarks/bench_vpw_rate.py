"""vpw_fri with a budget of values, and why more pulses in every beat gain so little.

``python -m tests.benchmarks.bench_vpw_rate [budget] [cause] [unseen]`` runs those parts, or else all three.
"""

import sys
import time
from statistics import fmean, median

import numpy as np
from scipy.optimize import least_squares

import workbench
from tests.support import DATA, mitdb_records
from workbench.dsp import detect_beats

TARGET_SRR_DB = 26
BUDGET = 40
PULSE_COUNTS = (7, 10, 14)
BEFORE_PEAK_SECONDS = 0.25
AFTER_PEAK_SECONDS = 0.45
HIGH_BAND_HZ = 40
GENERAL_SOLVER_EVALUATIONS = 60


def fit(signal, **parameters):
    return workbench.run("vpw_fri", signal, **parameters)


def print_means(title, signals, **parameters):
    metrics = [fit(signal, **parameters).metrics for signal in signals]
    srr, values, bits = (
        fmean(each[name] for each in metrics) for name in ("srr_db", "values_per_second", "bits_per_second")
    )
    most = max(each["values_per_second"] for each in metrics)
    print(f"{title}: {srr:.2f} dB at {values:.2f} values (at most {most:.1f}) and {bits:.0f} bits a second", flush=True)


def budget(minutes):
    print_means(f"The 48 minutes, budget {BUDGET} (target {TARGET_SRR_DB} dB at {BUDGET})", minutes, budget=BUDGET)
    print_means("  7 pulses", minutes)
    print_means("  7 pulses, κ = 0.1", minutes, kappa=0.1)
    print_means("  budget 25", minutes, budget=25)
    starts = [signal.between(0, 10) for signal in minutes]
    print_means(f"Their first 10 s, budget {BUDGET}", starts, budget=BUDGET)
    print_means("  7 pulses", starts)

    def milliseconds(**parameters):
        began = time.process_time()
        for signal in starts:
            fit(signal, **parameters)
        return 1000 * (time.process_time() - began) / len(starts)

    print(f"CPU time for 10 s: {milliseconds(budget=BUDGET - 1):.0f} ms, beside {milliseconds():.0f} ms with 7 pulses")


def unseen(_):
    """No constant of the budget was chosen on these databases."""
    for name in ("svdb", "qtdb"):
        signals = [workbench.open_record(header).signal(0, 0, 60) for header in sorted((DATA / name).glob("*.hea"))]
        print_means(f"{name}, first minute of {len(signals)} records, budget {BUDGET}", signals, budget=BUDGET)
        print_means("  7 pulses", signals)


def aligned_beats(samples, peaks, fs):
    offsets = np.arange(-round(BEFORE_PEAK_SECONDS * fs), round(AFTER_PEAK_SECONDS * fs))
    inside = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(samples))]
    return samples[inside[:, None] + offsets]


def general_solver_gain_db(beat, pulses):
    """What scipy's solver, run on in the time domain, gains over our pulses for one beat."""
    result = fit(beat, pulses=pulses, quantise=False)
    table = result.tables["pulses"]
    length = len(beat)
    frequencies = np.fft.rfftfreq(length, 1 / beat.fs)
    baseline = [np.ones(length), np.cos(np.linspace(0, np.pi, length))]

    def errors(milliseconds):
        times, widths = milliseconds.reshape(2, -1, 1) / 1000
        spectra = np.exp(-2 * np.pi * frequencies * (np.abs(widths) + 1j * times))
        columns = np.vstack([np.fft.irfft(spectra, length), np.fft.irfft(-1j * spectra, length), baseline]).T
        return columns @ np.linalg.lstsq(columns, beat.samples)[0] - beat.samples

    best = least_squares(errors, 1000 * np.r_[table["time"], table["width"]], max_nfev=GENERAL_SOLVER_EVALUATIONS)
    return 10 * np.log10(np.sum((result.output.samples - beat.samples) ** 2) / (2 * best.cost))


def cause(minutes):
    def print_row(title, figure_at):
        print(f"{title:58}" + "".join(f"{figure_at(pulses):8.2f}" for pulses in PULSE_COUNTS), flush=True)

    def mean_srr(signals, pulses, **parameters):
        return fmean(fit(signal, pulses=pulses, **parameters).metrics["srr_db"] for signal in signals)

    print(f"{'Pulses':58}" + "".join(f"{pulses:8}" for pulses in PULSE_COUNTS))
    results = {pulses: [fit(signal, pulses=pulses) for signal in minutes] for pulses in PULSE_COUNTS}
    for title, name in (("Values a second", "values_per_second"), ("SRR (dB)", "srr_db")):
        print_row(title, lambda pulses, name=name: fmean(each.metrics[name] for each in results[pulses]))
    for title, parameters in {
        "not quantised": {"quantise": False},
        "with no least width": {"min_width": 0},
        "with no overlap": {"overlap": 0},
        "with the solver's band up to 120 Hz": {"bandwidth": 120},
        "not refined": {"refine": False},
    }.items():
        print_row(f"  {title}", lambda pulses, parameters=parameters: mean_srr(minutes, pulses, **parameters))

    # Averaging a minute's beats takes most of the noise out, and leaves the waves.
    fs = minutes[0].fs
    peaks = [detect_beats(signal.samples, fs) for signal in minutes]
    beats = [aligned_beats(signal.samples, at, fs) for signal, at in zip(minutes, peaks, strict=True)]
    middle_beats = [workbench.Signal(rows[len(rows) // 2], fs) for rows in beats]
    mean_beats = [workbench.Signal(rows.mean(axis=0), fs) for rows in beats]
    print_row("SRR of each minute's middle beat", lambda pulses: mean_srr(middle_beats, pulses))
    print_row("SRR of each minute's mean beat", lambda pulses: mean_srr(mean_beats, pulses))
    print_row(
        "Gain of a general solver on every sixth middle beat (dB)",
        lambda pulses: fmean(general_solver_gain_db(beat, pulses) for beat in middle_beats[::6]),
    )

    def residuals(pulses):
        return [signal.samples - each.output.samples for signal, each in zip(minutes, results[pulses], strict=True)]

    def repeating_share(residual, at):
        rows = aligned_beats(residual, at, fs)
        return np.mean(rows.mean(axis=0) ** 2) / np.mean(rows**2)

    def high_share(residual):
        powers = np.abs(np.fft.rfft(residual)) ** 2
        return powers[np.fft.rfftfreq(len(residual), 1 / fs) > HIGH_BAND_HZ].sum() / powers.sum()

    print_row(
        "Median share of the error that repeats in each beat (%)",
        lambda pulses: 100 * median(map(repeating_share, residuals(pulses), peaks)),
    )
    print_row(
        f"Median share of the error above {HIGH_BAND_HZ} Hz (%)",
        lambda pulses: 100 * median(map(high_share, residuals(pulses))),
    )


if __name__ == "__main__":
    first_minutes = [record.signal(0, 0, 60) for record in mitdb_records()]
    for part in (budget, unseen, cause):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(first_minutes)
