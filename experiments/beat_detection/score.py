"""Score ``qrs_detect`` by its own metrics: on whole records, on pure noise, and on records that are played faster.

python -m workbench_experiments.beat_detection.score DATA
"""

from collections.abc import Mapping, Sequence
from typing import Any

import workbench
from workbench import Annotations, Leads, Record, Signal

from ..databases import data_parser, open_database

Metrics = Mapping[str, Any]

_NOISE_RECORDS = ("bw", "em", "ma")
_NOISE_SECONDS = 1800
_LONG_NOISE_SECONDS = 600
_STRIP_SECONDS = 10
_STRIP_SPACING_SECONDS = 30
_PLAYED_SECONDS = 120
_SPEEDS = {"auto": (1, 2, 3, 5, 8), "mouse": (5, 8)}
_WORST_RECORDS = 3


def pooled(scores: Sequence[Metrics], name: str) -> float:
    """A ratio over the beats of all the records."""
    return sum(each[name].numerator for each in scores) / sum(each[name].denominator for each in scores)


def print_whole_records(title: str, records: Sequence[Record], channels: Sequence[int]) -> None:
    """The rules were chosen on the first record in order of name, the third, and so on."""
    scores = []
    error_counts = {}
    for record in records:
        leads = Leads(record.signal(channel) for channel in channels)
        result = workbench.run("qrs_detect", leads, reference=record.annotations("atr"))
        scores.append(result.metrics)
        error_counts[record.name] = len(result.tables["disagreements"]["time"])
    print(f"{title}: F1 {pooled(scores, 'f1'):.2f}, with flutter {pooled(scores, 'f1_with_flutter'):.2f}")
    if len(records) > 1:
        print(f"  tuning half {pooled(scores[::2], 'f1'):.2f}, other half {pooled(scores[1::2], 'f1'):.2f}")
        worst = sorted(error_counts, key=lambda name: -error_counts[name])[:_WORST_RECORDS]
        print(f"  {sum(error_counts.values())} errors:", ", ".join(f"{error_counts[n]} in {n}" for n in worst))


def beats_in_stretches(record: Record, seconds: int, spacing_seconds: int) -> list[int]:
    """How many beats are found in each stretch of each channel, when it is given on its own."""
    return [
        int(workbench.run("qrs_detect", record.signal(channel, start, start + seconds)).metrics["beats"])
        for channel in range(len(record.channels))
        for start in range(0, _NOISE_SECONDS, spacing_seconds)
    ]


def print_pure_noise(record: Record) -> None:
    in_long_stretches = beats_in_stretches(record, _LONG_NOISE_SECONDS, _LONG_NOISE_SECONDS)
    in_strips = beats_in_stretches(record, _STRIP_SECONDS, _STRIP_SPACING_SECONDS)
    print(f"noise {record.name}: beats in each {_LONG_NOISE_SECONDS} s {in_long_stretches}")
    print(f"  {sum(map(bool, in_strips))} of {len(in_strips)} strips of {_STRIP_SECONDS} s are given beats")


def score_played_faster(record: Record, speed: int, heart: str) -> Metrics:
    signal = record.signal(0, 0, _PLAYED_SECONDS)
    fast = Signal(signal.samples, speed * signal.fs)
    marks = record.annotations("atr")
    reference = Annotations(list(marks[marks.samples < len(signal)]), fs=fast.fs)
    return workbench.run("qrs_detect", fast, heart=heart, reference=reference).metrics


def print_played_faster(title: str, records: Sequence[Record]) -> None:
    for heart, speeds in _SPEEDS.items():
        for speed in speeds:
            scores = [score_played_faster(record, speed, heart) for record in records]
            print(f"{title}, {speed} times as fast, heart={heart}: F1 {pooled(scores, 'f1'):.2f}")


def main() -> None:
    data = data_parser("Score the beat detector.", "mitdb", "svdb", "nstdb", "icu").parse_args().data
    holters = {name: open_database(data, name) for name in ("mitdb", "svdb")}
    for name, records in holters.items():
        print_whole_records(f"{name}, first channel", records, [0])
        print_whole_records(f"{name}, both channels", records, [0, 1])
    print_whole_records("118e06, both channels", [workbench.open_record(data / "nstdb" / "118e06")], [0, 1])
    print_whole_records("icu", open_database(data, "icu"), [0])
    for name in _NOISE_RECORDS:
        print_pure_noise(workbench.open_record(data / "nstdb" / name))
    for name, records in holters.items():
        print_played_faster(name, records)


if __name__ == "__main__":
    main()
