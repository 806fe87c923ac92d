"""The compressors' quality at equal cost, the wavelet codec's ratio, and their speed on whole records."""

import lzma
import time

import numpy as np

import workbench
from tests.benchmarks.measuring import report, seconds
from tests.support import mean_at_rate, mitdb_records, prdn_at_raw_prd
from workbench_plugins.direct.aztec import segments
from workbench_plugins.direct.fan import corners
from workbench_plugins.direct.level_crossing import crossings
from workbench_plugins.direct.turning_points import halved


def plain_halved(samples):
    """The compiled loop does extra work to avoid waiting, which would flatter it here."""
    kept, saved = [0], samples[0]
    for index in range(1, len(samples) - 1, 2):
        first, second = samples[index], samples[index + 1]
        kept.append(index if (first - saved) * (second - first) < 0 else index + 1)
        saved = samples[kept[-1]]
    return kept


def as_plain_python(kernel):
    """The same loop on lists and floats, with none of numpy's cost for single elements."""

    class Lists:
        empty = staticmethod(lambda size, dtype=None: [0] * size)
        rint, int64 = round, int

    if kernel is halved:
        return plain_halved
    function = kernel.function
    return type(function)(function.__code__, function.__globals__ | {"np": Lists})


def loops(signal):
    samples, plain = signal.samples, signal.samples.tolist()
    calls = {
        "aztec": [(segments, (0.1, 3, True))],
        "turning_point": [(halved, ())],
        "cortes": [(segments, (0.1, 11, True)), (halved, ())],
        "fan": [(corners, (0.05, 0.05 / 3))],
        "adaptive_sampling": [(crossings, (0.0275, 8, 4 / 360, True, len(samples)))],
    }
    for plugin, parts in calls.items():
        compiled = sum(seconds(lambda k=kernel, rest=rest: k(samples, *rest), 9) for kernel, rest in parts)
        interpreted = sum(
            seconds(lambda k=kernel, rest=rest: as_plain_python(k)(plain, *rest), 1) for kernel, rest in parts
        )
        report(f"{plugin}, the sample loop", compiled, interpreted, "plain Python", faster_by=50)
        whole = seconds(lambda plugin=plugin: workbench.run(plugin, signal), 3)
        report("  with rebuilding, coding and metrics", whole, interpreted, "that loop alone")


def wavelet_codec(records):
    workbench.run("wavelet_codec", records[0].signal(0, 0, 200))
    ratios, misses, times = {}, [], []
    for record in records:
        signal = record.signal()
        target, raw = prdn_at_raw_prd(signal), np.rint(200 * signal.samples + 1024).astype("<i2").tobytes()
        began = time.perf_counter()
        metrics = workbench.run("wavelet_codec", signal, prdn=target).metrics
        between = time.perf_counter()
        lzma.compress(raw)
        times.append((between - began, time.perf_counter() - between))
        plain = workbench.run("wavelet_codec", signal, prdn=target, predict=False).metrics
        ratios[record.name] = metrics["compression_ratio"], plain["compression_ratio"]
        misses.append(abs(metrics["prdn"] / target - 1))
    ours, unpredicted = np.array(list(ratios.values())).T
    print(
        f"wavelet_codec, raw PRD 0.53 %: mean ratio {ours.mean():.1f} (target 30), median {np.median(ours):.1f},",
        end=" ",
    )
    print(
        f"least {ours.min():.1f}; without prediction {unpredicted.mean():.1f}; largest miss {100 * max(misses):.2f} %"
    )
    report("  a whole record, mean", *np.mean(times, axis=0), "lzma", at_most=1)
    report("  the worst record", *max(times, key=lambda pair: pair[0] / pair[1]), "lzma", at_most=1)


if __name__ == "__main__":
    records = mitdb_records()
    minutes = [record.signal(0, 0, 60) for record in records]
    for plugin, parameter, rate, floor in (
        ("aztec", "tolerance", 38, 16),
        ("fan", "tolerance", 38, 18),
        ("adaptive_sampling", "delta", 50, 18),
    ):
        found = mean_at_rate(minutes, plugin, parameter, rate)
        print(f"{plugin}, {parameter}={found[parameter]:.3f}: {found['srr_db']:.2f} dB (target {floor})", end=" ")
        print(f"at {found['values_per_second']:.1f} values and {found['bits_per_second']:.0f} bits a second")
    exact, rounded = (
        [workbench.run("vpw_fri", each, quantise=wanted).metrics for each in minutes] for wanted in (False, True)
    )
    loss = np.mean([one["srr_db"] - other["srr_db"] for one, other in zip(exact, rounded, strict=True)])
    rate = np.mean([metrics["bits_per_second"] for metrics in rounded])
    print(f"vpw_fri: rounding loses {loss:.2f} dB (target 0.3), at {rate:.0f} bits a second")
    loops(records[0].signal())
    wavelet_codec(records)
