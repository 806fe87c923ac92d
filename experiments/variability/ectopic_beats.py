"""The errors of SDNN and RMSSD when ectopic beats are found by timing or by the model, and not by reference labels.

python -m workbench_experiments.variability.ectopic_beats DATA
"""

from collections.abc import Mapping, Sequence

import numpy as np

from workbench import Annotations, Record
from workbench.dsp.hrv import HrvAnalysis, HrvSettings, interval_series
from workbench.dsp.hrv.notes import suspect_warning
from workbench.dsp.intervals import IntervalKind
from workbench.dsp.qrs.beat_sets import only_beats
from workbench.engine.beat_labels import find_and_label_beats
from workbench.model.annotations.operations import with_symbol

from ..beat_classes.records import PACED
from ..databases import data_parser, open_database

Analyses = Mapping[str, HrvAnalysis]
"""By the record's name."""

_FEWEST_NN_INTERVALS = 300
_FAR_OFF_PERCENT = (20, 50)


def analyse(marks: Annotations, fs: float, by_timing: bool = False) -> HrvAnalysis:
    return HrvAnalysis(interval_series(marks, fs), HrvSettings(by_timing=by_timing))


def reference_analysis(record: Record) -> HrvAnalysis:
    return analyse(record.annotations("atr"), record.channels[0].fs)


def errors_percent(found: Analyses, references: Analyses, measure: str) -> dict[str, float]:
    return {name: 100 * (found[name].brief()[measure] / references[name].brief()[measure] - 1) for name in found}


def print_errors(title: str, found: Analyses, references: Analyses) -> None:
    print(f"{title}, {len(found)} records")
    for measure in ("sdnn", "rmssd"):
        errors = errors_percent(found, references, measure)
        worst = max(errors, key=lambda name: abs(errors[name]))
        median = np.median(np.abs(list(errors.values())))
        print(f"  {measure.upper()}: median error {median:.1f} %, worst {errors[worst]:+.0f} % in {worst}")
        for limit in _FAR_OFF_PERCENT:
            far_off = [name for name, error in errors.items() if abs(error) > limit]
            print(f"    {len(far_off)} are over {limit} % off: {' '.join(far_off)}")


def print_timing_alone(records: Sequence[Record]) -> None:
    """The rule of timing gets the reference beats, all labelled N."""
    references = {}
    found = {}
    for record in records:
        reference = reference_analysis(record)
        if len(reference.normal) > _FEWEST_NN_INTERVALS and not reference.series.in_fibrillation.any():
            references[record.name] = reference
            unlabelled = with_symbol(only_beats(record.annotations("atr")), "N")
            found[record.name] = analyse(unlabelled, reference.series.fs, by_timing=True)
    print_errors("Reference beats without their labels, by timing", found, references)
    true_kinds = np.concatenate([reference.series.kinds for reference in references.values()])
    is_left_out = np.concatenate([analysis.is_left_out for analysis in found.values()])
    print(f"  ectopic intervals found: {is_left_out[true_kinds == IntervalKind.ECTOPIC].mean():.1%}")
    print(f"  NN intervals lost: {is_left_out[true_kinds == IntervalKind.NORMAL].mean():.1%}")


def print_automatic(records: Sequence[Record]) -> None:
    """The beats are found and labelled in both leads, as the window does it."""
    references = {record.name: reference_analysis(record) for record in records}
    by_labels = {}
    by_timing_too = {}
    for record in records:
        marks, _ = find_and_label_beats(record, (0, 1))
        by_labels[record.name] = analyse(marks, record.channels[0].fs)
        by_timing_too[record.name] = analyse(marks, record.channels[0].fs, by_timing=True)
    print_errors("Detected beats, by the model's labels", by_labels, references)
    warned = [name for name, each in by_labels.items() if suspect_warning(each, each.overall_statistics, "")]
    print(f"  {len(warned)} get the warning of suspect intervals: {' '.join(warned)}")
    print_errors("Detected beats, by the model's labels and timing", by_timing_too, references)
    in_fibrillation = [name for name, each in references.items() if each.series.in_fibrillation.any()]
    print(f"{len(in_fibrillation)} have marked atrial fibrillation or flutter: {' '.join(in_fibrillation)}")


def main() -> None:
    data = data_parser("Score the ways of finding ectopic beats.", "mitdb", "svdb").parse_args().data
    mitdb = open_database(data, "mitdb")
    print_timing_alone(mitdb + open_database(data, "svdb"))
    print_automatic([record for record in mitdb if f"mitdb/{record.name}" not in PACED])


if __name__ == "__main__":
    main()
