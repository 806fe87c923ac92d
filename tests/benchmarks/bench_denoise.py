"""fft_denoise: the correlation with the record as it was before a tone was added, and the speed.

With the argument ``speed``, only the speed is measured.
"""

import sys

import numpy as np
from scipy.signal import filtfilt, iirnotch

import workbench
from tests.benchmarks.measuring import report, seconds
from tests.support import DATA, drifting_mains, mitdb_records, with_tone


def correlation(clean, samples):
    return np.corrcoef(clean.samples, samples)[0, 1]


def denoised(signal):
    return workbench.run("fft_denoise", signal).output.samples


def notched(signal, frequencies):
    samples = signal.samples
    for hertz in frequencies:
        samples = filtfilt(*iirnotch(hertz, 30, signal.fs), samples)
    return samples


def summary(what, values):
    worst = min(values, key=values.get)
    print(f"{what}: median {np.median(list(values.values())):.6f}, worst {values[worst]:.6f} ({worst})", flush=True)


def accuracy():
    records = {record.name: record for record in mitdb_records()}
    whole = {name: record.signal() for name, record in records.items()}
    views = {f"{name} at {at} s": whole[name].between(at, at + 10) for name in whole for at in (0, 300, 900, 1500)}
    at_20 = {name: correlation(clean, denoised(with_tone(clean, 20, 1))) for name, clean in whole.items()}
    summary(
        "1 mV at 20 Hz, the paper's five (target 0.9999)",
        {name: at_20[name] for name in ("100", "105", "118", "220", "234")},
    )
    summary("1 mV at 20 Hz, all whole records", at_20)
    for hertz, amplitude in ((20.05, 1), (5.35, 1), (33.35, 0.1)):
        scores = {
            name: correlation(clean, denoised(with_tone(clean, hertz, amplitude))) for name, clean in views.items()
        }
        summary(f"{amplitude} mV at {hertz} Hz, between bins, 10 s (target 0.99)", scores)
        print(f"  {sum(score >= 0.99 for score in scores.values())} of {len(scores)} views reach it")
    summary(
        "clean whole records (target 0.999)", {name: correlation(each, denoised(each)) for name, each in whole.items()}
    )
    summary(
        "clean 10 s views (target 0.999)", {name: correlation(each, denoised(each)) for name, each in views.items()}
    )
    for drift in (0.02, 0.2):
        gains = {}
        for name, clean in ((name, each.between(0, 60)) for name, each in whole.items()):
            noisy = clean.with_samples(clean.samples + drifting_mains(clean, drift))
            errors = [np.var(each - clean.samples) for each in (notched(noisy, (50, 150)), denoised(noisy))]
            gains[name] = 10 * np.log10(errors[0] / errors[1])
        summary(f"mains drifting by ±{drift} Hz, 60 s: dB less error than iirnotch (target 0)", gains)


def speed():
    whole = workbench.open_record(DATA / "mitdb" / "100").signal()
    for title, clean, target in (("10 s", whole.between(0, 10), None), ("30 min", whole, 10)):
        noisy = clean.with_samples(clean.samples + drifting_mains(clean, 0.2))
        times = (
            seconds(lambda work=work, noisy=noisy: work(noisy))
            for work in (denoised, lambda each: notched(each, (50, 150)))
        )
        report(f"Finding and subtracting two tones, {title}", *times, "two notches", at_most=target)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["speed"]):
        sys.exit("the only argument is: speed")
    if not sys.argv[1:]:
        accuracy()
    speed()
