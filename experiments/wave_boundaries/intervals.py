"""The errors of PR, QRS and QT on LUDB, beside the limits of IEC 60601-2-25.

python -m workbench_experiments.wave_boundaries.intervals DATA [training|validation|test]
"""

from pathlib import Path

import numpy as np

import workbench
from workbench.dsp import Floats
from workbench.engine.wave_measures import measure_waves, wave_marks_of
from workbench.model.annotations.edits import Layer

from ..databases import data_parser
from .records import SETS, Waves, read_marked

# Of the error's mean and of its SD.
_LIMITS_MS = {"pr_ms": (10, 10), "qrs_ms": (10, 10), "qt_ms": (25, 30)}
_SAME_BEAT_SECONDS = 0.15
_P_REACH_SECONDS = 0.5
_T_REACH_SECONDS = 0.8


def outermost_intervals(waves: list[Waves]) -> Floats:
    """PR, QRS and QT in ms, with none of the product's code.

    In each marked beat they run from the earliest onset in any lead to the latest offset. The median beat counts.
    """
    p, qrs, t = (np.concatenate(of_leads) for of_leads in zip(*waves, strict=True))
    peaks = np.sort(qrs[:, 1])
    beats = peaks[np.diff(peaks, prepend=-np.inf) > _SAME_BEAT_SECONDS]
    rows = []
    for before, beat, after in zip([-np.inf, *beats[:-1]], beats, [*beats[1:], np.inf], strict=True):
        own_qrs = qrs[np.abs(qrs[:, 1] - beat) <= _SAME_BEAT_SECONDS]
        own_p = p[(p[:, 1] > max(before, beat - _P_REACH_SECONDS)) & (p[:, 1] < beat)]
        own_t = t[(t[:, 1] > beat) & (t[:, 1] < min(after, beat + _T_REACH_SECONDS))]
        p_onset, onset = (np.fmin.reduce(wave[:, 0], initial=np.nan) for wave in (own_p, own_qrs))
        offset, t_offset = (np.fmax.reduce(wave[:, 2], initial=np.nan) for wave in (own_qrs, own_t))
        rows.append([onset - p_onset, offset - onset, t_offset - onset])
    known = [column[np.isfinite(column)] for column in np.transpose(rows)]
    return 1000 * np.array([np.median(column) if 2 * len(column) >= len(rows) else np.nan for column in known])


def record_intervals(data: Path, name: str) -> Floats:
    """PR, QRS and QT: from the model's marks, from the cardiologists' by the same rule, and their outermost."""
    record = workbench.open_record(data / f"{name}.hea")
    layers = [Layer(annotator, record.annotations(annotator)) for annotator in record.annotators]
    summaries = [measure_waves(record, waves=marks) for marks in (None, wave_marks_of(layers[0], layers, record))]
    measured = [[summary.metrics.get(metric, np.nan) for metric in _LIMITS_MS] for summary in summaries]
    return np.array([*measured, outermost_intervals(read_marked(data, name).waves)])


def main() -> None:
    parser = data_parser("Score the intervals of the median beat.", "ludb")
    parser.add_argument("records", nargs="?", choices=SETS, default="test")
    arguments = parser.parse_args()
    names = [name for name in SETS[arguments.records] if name.startswith("ludb")]
    ours, *references = np.stack([record_intervals(arguments.data, name) for name in names], axis=2)
    for title, reference in zip(("by the same rule", "outermost"), references, strict=True):
        print(f"Against the cardiologists' marks, {title}")
        for (metric, limits), found, wanted in zip(_LIMITS_MS.items(), ours, reference, strict=True):
            errors = (found - wanted)[np.isfinite(found - wanted)]
            missed = np.sum(np.isnan(found) & np.isfinite(wanted))
            extra = np.sum(np.isfinite(found) & np.isnan(wanted))
            print(
                f"  {metric:7} mean {errors.mean():+5.1f}, SD {errors.std(ddof=1):4.1f}, limits {limits}; "
                f"{len(errors)} records, {missed} not measured, {extra} with no reference"
            )


if __name__ == "__main__":
    main()
