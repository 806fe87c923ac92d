"""wavelet_denoise and baseline_remove on the real noise of nstdb, beside plain baselines.

The defaults were chosen on mitdb's 100 series. The figures are means over minute 2 of each record of the 200 series;
give the argument 1 for the other series.
"""

import sys

import numpy as np
import pywt
from scipy.signal import butter, sosfiltfilt

import workbench
from tests.support import DATA, mitdb_records, with_real_noise


def ours(plugin, **parameters):
    return lambda signal: workbench.run(plugin, signal, **parameters).output.samples


def filtered(kind, hertz):
    return lambda signal: sosfiltfilt(butter(3, hertz, kind, fs=signal.fs, output="sos"), signal.samples)


def visu_shrink(signal):
    smooth, *details = pywt.wavedec(signal.samples.copy(), "sym8", level=4)
    threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(signal)))
    return pywt.waverec([smooth, *(pywt.threshold(each, threshold, "hard") for each in details)], "sym8")


def decibels(energy, error):
    return 10 * np.log10(np.var(energy) / np.var(error))


def wavelets(cleans):
    print("dB less error than the noisy input; and the correlation of a clean record with its result")
    methods = {
        "wavelet_denoise": ours("wavelet_denoise"),
        "VisuShrink": visu_shrink,
        "40 Hz low-pass": filtered("low", 40),
    }
    for name, method in methods.items():
        cells = []
        for noise, slowest in (("white", 0), ("ma", 5), ("ma", 0), ("em", 0)):
            pairs = [(clean, with_real_noise(clean, noise, 6, number, slowest)) for number, clean in enumerate(cleans)]
            gains = [decibels(noisy.samples - clean.samples, method(noisy) - clean.samples) for clean, noisy in pairs]
            cells.append(f"{noise}{f' above {slowest} Hz' if slowest else ''} {np.mean(gains):.1f}")
        kept = np.mean([np.corrcoef(clean.samples, method(clean))[0, 1] for clean in cleans])
        print(f"  {name}: {', '.join(cells)}; clean {kept:.4f}", flush=True)


def baselines(cleans):
    print("dB of bw removed from real records; SRR in dB with bw on synthetic ones, whose true baseline is known")
    methods = {name: ours("baseline_remove", method=name) for name in ("template", "highpass", "median")}
    for name, method in (methods | {"0.5 Hz high-pass": filtered("high", 0.5)}).items():
        pairs = [(clean, with_real_noise(clean, "bw", 0, number)) for number, clean in enumerate(cleans)]
        removed = np.mean(
            [decibels(noisy.samples - clean.samples, method(noisy) - method(clean)) for clean, noisy in pairs]
        )
        cells = []
        for rate in (40, 60, 100):
            truth = workbench.open_record(f"synthetic:gaussian:fs=360,heart_rate={rate}").signal()
            errors = [method(with_real_noise(truth, "bw", 0, number)) - truth.samples for number in range(10)]
            cells.append(f"{np.mean([decibels(truth.samples, error) for error in errors]):.1f} at {rate} bpm")
        print(f"  {name}: {removed:.1f}; {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    series = (sys.argv[1:] or ["2"])[0]
    minutes = [record.signal(0, 60, 120) for record in mitdb_records(DATA) if record.name.startswith(series)]
    wavelets(minutes)
    baselines(minutes)
