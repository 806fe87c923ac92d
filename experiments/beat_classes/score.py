"""Score the groups and labels of ``beat_classify`` on whole records.

python -m workbench_experiments.beat_classes.score DATA [--features vpw] [--detect] [--first-lead] [--held-out]
"""

from pathlib import Path

import numpy as np

import workbench
from workbench.dsp import Floats, Integers
from workbench_plugins.beat_classify.labelling import FUSION, PACED, SUPRAVENTRICULAR, VENTRICULAR

from ..databases import data_parser
from . import records

_SETS = {
    "DS2": records.DS2,
    "DS2 without 232": [name for name in records.DS2 if name != "mitdb/232"],
    "svdb, test half": records.SVDB_TEST,
    "mitdb": records.DS1 + records.DS2 + records.PACED,
    "svdb": records.SVDB_TRAINING + records.SVDB_TEST,
}
_COLUMNS = ("N", "S", "V", "F", "Q", "missed")


def score_record(data: Path, name: str, features: str, detect: bool, first_lead: bool) -> tuple[Integers, float]:
    """Return the confusion matrix, and how many reference beats are of their group's commonest class."""
    record = workbench.open_record(data / name)
    reference = record.annotations("atr")
    leads = record.leads()[:1] if first_lead else record.leads()
    beats = None if detect else reference
    result = workbench.run("beat_classify", leads, beats=beats, features=features, reference=reference)
    confusion = np.column_stack([result.tables["confusion"][column] for column in _COLUMNS])
    return confusion, result.metrics["groups_right"] / 100 * confusion[:-1].sum()


def describe_class(confusion: Floats, label: int, excused: list[int]) -> str:
    """In per cent. By bxb's rules, a label is not wrong on a beat of the ``excused`` classes."""
    right = confusion[label, label]
    present = confusion[label].sum()
    given = confusion[:, label].sum()
    counted = given - confusion[excused, label].sum()
    return (
        f"F1 {200 * right / (present + counted):.1f}, sensitivity {100 * right / present:.1f}, "
        f"precision {100 * right / max(counted, 1):.1f}, F1 with nothing excused {200 * right / (present + given):.1f}"
    )


def main() -> None:
    parser = data_parser("Score the beat classifier.", "mitdb", "svdb")
    parser.add_argument("--features", choices=("waveform", "vpw"), default="waveform")
    parser.add_argument("--detect", action="store_true", help="detect the beats; do not take the reference's places")
    parser.add_argument("--first-lead", action="store_true", help="use only the first lead")
    parser.add_argument("--held-out", action="store_true", help="skip the records that the trees learned from")
    options = parser.parse_args()
    scores = {
        name: score_record(options.data, name, options.features, options.detect, options.first_lead)
        for name in _SETS["mitdb"] + _SETS["svdb"]
        if not (options.held_out and name in records.TRAINING)
    }
    for title, names in _SETS.items():
        if not set(names) <= set(scores):
            continue
        confusion = np.sum([scores[name][0] for name in names], axis=0)
        grouped_right = sum(scores[name][1] for name in names)
        print(f"{title}: groups {100 * grouped_right / confusion[:-1].sum():.2f} % right")
        if not set(names) & set(records.TRAINING):
            print("  V:", describe_class(confusion, VENTRICULAR, [FUSION, PACED]))
            print("  S:", describe_class(confusion, SUPRAVENTRICULAR, [PACED]))
            print("  F:", describe_class(confusion, FUSION, []))
            print(f"  reference by row, proposal by column ({', '.join(_COLUMNS)}):\n{confusion}")


if __name__ == "__main__":
    main()
