"""The median beat's intervals and axes beside those that a cart stored in the same file.

python -m workbench_experiments.wave_boundaries.carts FILE...
"""

import argparse
import math
import re
from pathlib import Path

import numpy as np

from workbench import Record, WorkbenchError, open_record
from workbench.engine.wave_measures import measure_waves

_CART_COMMENT = "Measured by the cart:"
_METRICS = {
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "P axis": "p_axis",
    "QRS axis": "qrs_axis",
    "T axis": "t_axis",
}


def cart_values(record: Record) -> list[float]:
    """In ms and degrees, with NaN for what the cart does not give."""
    for comment in record.comments:
        if comment.startswith(_CART_COMMENT):
            values = dict(re.findall(r"[:,] ([^,]+?) (-?\d+)", comment))
            return [float(values.get(label, math.nan)) for label in _METRICS]
    raise WorkbenchError(f"{record.name} holds no measurements of a cart")


def our_values(record: Record) -> list[float]:
    """In whole ms and degrees, as the window shows them."""
    metrics = measure_waves(record).metrics
    return [np.rint(metrics.get(name, math.nan)) for name in _METRICS.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare our intervals and axes with carts'.")
    parser.add_argument("files", type=Path, nargs="+", help="ECGs in a clinical format")
    differences = []
    for file in parser.parse_args().files:
        try:
            record = open_record(file)
            theirs = cart_values(record)
            ours = our_values(record)
        except WorkbenchError as error:
            parser.error(str(error))
        cells = (
            f"{label} {our:.0f} (cart {their:.0f})" for label, our, their in zip(_METRICS, ours, theirs, strict=True)
        )
        print(f"{file.name}: {', '.join(cells)}")
        differences.append(np.subtract(ours, theirs))
    if len(differences) > 1:
        for label, column in zip(_METRICS, np.transpose(differences), strict=True):
            print(f"{label}, ours less the cart's: {np.nanmean(column):+.1f} ± {np.nanstd(column, ddof=1):.1f}")


if __name__ == "__main__":
    main()
