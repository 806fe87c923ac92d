"""Score the column ``width`` of ``beat_classify`` against the QRS onsets and offsets of LUDB.

python -m workbench_experiments.beat_classes.widths DATA
"""

import numpy as np

import workbench
from workbench import Annotations, Leads, Record
from workbench.dsp import Floats

from ..databases import data_parser

_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_LEAD_SETS = {"II": ("ii",), "II and V1": ("ii", "v1"), "12 leads": _LEADS}
_SAME_BEAT_SECONDS = 0.1
_WIDE_MS = 120


def marked_widths(record: Record, beats: Annotations, fs: float) -> Floats:
    """In ms, from the median of the leads' onsets to the median of their offsets."""
    edges = np.full((len(beats), len(_LEADS), 2), np.nan)
    for place, lead in enumerate(_LEADS):
        marks = list(record.annotations(lead))
        for onset, peak, offset in zip(marks, marks[1:], marks[2:], strict=False):
            distances = np.abs(beats.samples - peak.sample) / fs
            if onset.symbol + peak.symbol + offset.symbol == "(N)" and distances.min() < _SAME_BEAT_SECONDS:
                edges[distances.argmin(), place] = onset.sample, offset.sample
    return 1000 * np.diff(np.nanmedian(edges, axis=1))[:, 0] / fs


def main() -> None:
    parser = data_parser("Score the QRS widths of the beat classifier.", "ludb")
    headers = sorted((parser.parse_args().data / "ludb").glob("*.hea"), key=lambda path: int(path.stem))
    marked: list[float] = []
    measured: dict[str, list[float]] = {title: [] for title in _LEAD_SETS}
    for header in headers[1::2]:  # the constants were chosen on the others
        record = workbench.open_record(header)
        leads = record.leads()
        beats = Annotations([mark for mark in record.annotations("ii") if mark.symbol == "N"], fs=leads.fs)
        marked.extend(marked_widths(record, beats, leads.fs))
        for title, names in _LEAD_SETS.items():
            chosen = Leads(leads[_LEADS.index(name)] for name in names)
            measured[title].extend(workbench.run("beat_classify", chosen, beats=beats).tables["beats"]["width"])
    is_wide = np.array(marked) >= _WIDE_MS
    print(f"{len(headers[1::2])} records, {len(marked)} beats, of which {is_wide.sum()} are wide")
    for title, widths in measured.items():
        errors = np.subtract(widths, marked)
        is_called_wide = np.array(widths) >= _WIDE_MS
        print(
            f"{title}: error {errors.mean():+.1f} ms, SD {errors.std():.1f} ms; called wide: "
            f"{100 * is_called_wide[is_wide].mean():.0f} % of the wide, "
            f"{100 * is_called_wide[~is_wide].mean():.0f} % of the others"
        )


if __name__ == "__main__":
    main()
