"""vpw_fri on the first minute of each mitdb record: quality, cost, and speed beside the textbook algorithm."""

import time
from itertools import pairwise

import numpy as np
import scipy.linalg
import scipy.signal
from threadpoolctl import threadpool_limits

import workbench
from tests.benchmarks.measuring import report
from tests.support import mitdb_records
from workbench.dsp import detect_beats


def textbook(signal, beats, pulses=7):
    """ESPRIT by a full SVD on all coefficients, cosine edges, widths from 5 ms, closed form, cosine stitching."""
    samples = signal.samples
    fs = signal.fs
    cuts = [0, *(beats[:-1] + beats[1:]) // 2, len(samples)]
    half_overlap = round(0.075 * fs)
    total = np.zeros(len(samples))
    weights = np.zeros(len(samples))
    for begin, end in pairwise(cuts):
        span = slice(max(begin - half_overlap, 0), end + half_overlap)
        beat = samples[span]
        length = len(beat)
        period = length / fs
        trend = (beat[0] - beat[-1]) * (1 + np.cos(np.linspace(0, np.pi, length))) / 2
        harmonics = np.fft.rfft(beat - trend) / length
        left = np.linalg.svd(
            scipy.linalg.hankel(harmonics[: len(harmonics) // 2 + 1], harmonics[len(harmonics) // 2 :])
        )[0]
        poles = np.linalg.eigvals(np.linalg.pinv(left[:-1, :pulses]) @ left[1:, :pulses])
        poles *= np.minimum(1, np.exp(-2 * np.pi * 0.005 / period) / np.abs(poles))
        amplitudes = np.linalg.lstsq(poles ** np.arange(len(harmonics))[:, None], harmonics)[0]
        z = poles * np.exp(2j * np.pi * np.arange(length) / length)[:, None]
        window = scipy.signal.windows.tukey(length + 2, 4 * half_overlap / length)[1:-1]
        total[span] += window * ((amplitudes * (1 + z) / (1 - z)).real.sum(axis=1) + trend)
        weights[span] += window
    return total / weights


def srr(signal, samples):
    return 10 * np.log10(np.var(signal.samples) / np.mean((signal.samples - samples) ** 2))


def sinc(signal, rate):
    """An ideal low-pass filter."""
    return scipy.signal.resample(scipy.signal.resample(signal.samples, round(signal.duration * rate)), len(signal))


def timed(work, items):
    work(items[0])
    rounds = []
    for _ in range(3):
        began = time.perf_counter()
        answers = [work(item) for item in items]
        rounds.append(time.perf_counter() - began)
    return answers, min(rounds)


if __name__ == "__main__":
    minutes = {record.name: record.signal(0, 0, 60) for record in mitdb_records()}
    signals = list(minutes.values())
    results, ours = timed(lambda signal: workbench.run("vpw_fri", signal), signals)
    quality, cost = (np.mean([result.metrics[name] for result in results]) for name in ("srr_db", "values_per_second"))
    print(f"7 pulses: {quality:.2f} dB (target 24.0) at {cost:.2f} values a second")

    with_beats = [(signal, detect_beats(signal.samples, signal.fs)) for signal in signals]
    baselines = []
    for threads in (1, None):
        with threadpool_limits(threads):
            baselines.append(timed(lambda pair: textbook(*pair), with_beats))
    outputs, theirs = min(baselines, key=lambda each: each[1])
    name = (
        f"textbook VPW ({np.mean(list(map(srr, signals, outputs))):.2f} dB; given the beats; its faster BLAS setting)"
    )
    report("48 minutes", ours, theirs, name, faster_by=15)

    gains = {
        name: workbench.run("vpw_fri", signal, sensed_rate=50, enhance=True).metrics["srr_db"]
        - srr(signal, sinc(signal, 50))
        for name, signal in minutes.items()
    }
    print(f"Sensed at 50 Hz and enhanced, dB above sinc: mean {np.mean(list(gains.values())):.2f} (target 1),", end=" ")
    print(f"record 100 {gains['100']:.2f}, record 101 {gains['101']:.2f} (target 3)")
    noisy = workbench.run("add_noise", minutes["123"], snr_db=15).output
    denoised = srr(minutes["123"], workbench.run("vpw_fri", noisy).output.samples)
    print(f"Record 123 in white noise at 15 dB: {denoised:.2f} dB (target 19.4)")
    raised = [
        workbench.run("vpw_fri", signal.with_samples(signal.samples + 100)).metrics["srr_db"] for signal in signals
    ]
    change = max(abs(one - result.metrics["srr_db"]) for one, result in zip(raised, results, strict=True))
    print(f"A 100 mV offset changes the SRR by at most {change:.2g} dB (target 0.1)")
