"""Score ``qrs_detect`` beside other detectors, on one lead at a time, with wfdb's matching and nothing left out.

pip install 'ecg-workbench[peers]'
python -m workbench_experiments.beat_detection.peers DATA
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

import workbench
from workbench import Record, Signal
from workbench.dsp import Integers
from workbench.dsp.qrs.beat_sets import only_beats

from ..databases import data_parser, open_database

Detector = Callable[[Signal], Integers]

_TOLERANCE_SECONDS = 0.15
_THESIS_METHODS = ("derivative", "pan_tompkins", "teager")
_FAINT_RECORDS = ("101", "200")  # in their second channels


class Case(NamedTuple):
    signal: Signal
    reference: Integers
    first_sample: float = 0
    last_sample: float = math.inf


def ours(signal: Signal, method: str = "rhythm") -> Integers:
    return only_beats(workbench.run("qrs_detect", signal, method=method).events).samples


def by_sleepecg(signal: Signal) -> Integers:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal.samples, signal.fs)


def by_xqrs(signal: Signal) -> Integers:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal.samples, signal.fs, verbose=False)


def channel_cases(records: Sequence[Record], channel: int) -> list[Case]:
    return [Case(record.signal(channel), only_beats(record.annotations("atr")).samples) for record in records]


def ludb_cases(records: Sequence[Record]) -> Iterator[Case]:
    """A strip's first and last beats are not marked, so only the span of the marked ones is scored."""
    for record in records:
        for channel in record.channels:
            reference = only_beats(record.annotations(channel.name)).samples
            margin = _TOLERANCE_SECONDS * channel.fs
            yield Case(record.signal(channel.name), reference, reference[0] - margin, reference[-1] + margin)


def f1_percent(detect: Detector, cases: Sequence[Case]) -> float:
    from wfdb.processing import compare_annotations

    paired = 0
    found_and_marked = 0
    for case in cases:
        found = np.asarray(detect(case.signal))
        found = found[(found >= case.first_sample) & (found <= case.last_sample)]
        window = round(_TOLERANCE_SECONDS * case.signal.fs) + 1  # wfdb's window excludes its bound
        paired += compare_annotations(case.reference, found, window).tp if len(found) else 0
        found_and_marked += len(found) + len(case.reference)
    return 200 * paired / found_and_marked


def print_comparison(title: str, cases: Sequence[Case]) -> None:
    detectors: dict[str, Detector] = {"ours": ours, "sleepecg": by_sleepecg, "XQRS": by_xqrs}
    detectors |= {method: partial(ours, method=method) for method in _THESIS_METHODS}
    scores = (f"{name} {f1_percent(detect, cases):.2f}" for name, detect in detectors.items())
    print(f"{title}: F1 of {', '.join(scores)}", flush=True)


def main() -> None:
    data = data_parser("Compare beat detectors.", "mitdb", "nstdb", "qtdb", "svdb", "ludb").parse_args().data
    sets = {
        "mitdb": open_database(data, "mitdb"),
        "118e06": [workbench.open_record(data / "nstdb" / "118e06")],
        "qtdb": [record for record in open_database(data, "qtdb") if "atr" in record.annotators],
        "svdb 800": [workbench.open_record(data / "svdb" / "800")],
    }
    for title, records in sets.items():
        print_comparison(f"{title} ({len(records)}), first channel", channel_cases(records, 0))
        print_comparison(f"{title} ({len(records)}), second channel", channel_cases(records, 1))
    print_comparison("ludb, every lead", list(ludb_cases(open_database(data, "ludb"))))
    for name in _FAINT_RECORDS:
        metrics = workbench.run("qrs_detect", workbench.open_record(data / "mitdb" / name).signal(1)).metrics
        print(f"mitdb {name}, second channel: {metrics['unreadable']:.0f} % is marked unreadable")


if __name__ == "__main__":
    main()
