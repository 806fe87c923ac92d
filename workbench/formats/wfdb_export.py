"""Signals as a WFDB record in format 16.

wfdb's wrsamp refuses a channel that is all gap and cannot write atomically, so the two files are made here.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from workbench.formats.atomic import replacing
from workbench.formats.units import ascii_unit
from workbench.model.arrays import Floats
from workbench.model.errors import WorkbenchError
from workbench.model.progress import Progress
from workbench.model.signal import Signal

_MARK = "Exported by ECG Workbench"
_GAP = -32768
_HALF_SPAN = 32700
_LARGEST_BASELINE = 2**30
_FINEST_STEP = 1e-30  # a filter's tail can be so small that its inverse overflows


def write_wfdb(path: Path, signals: Sequence[Signal], comments: Sequence[str], progress: Progress) -> None:
    """Write ``NAME.hea`` and ``NAME.dat``. The signals share one rate and length."""
    if not re.fullmatch(r"[A-Za-z0-9_-]+", path.stem):
        raise WorkbenchError(f"a WFDB record's name may hold only A-Z, a-z, 0-9, _ and -, unlike {path.stem!r}")
    if path.suffix != ".hea":
        raise WorkbenchError(f"a WFDB header's name ends in .hea, in small letters, unlike {path.name!r}")
    if not len(signals[0]) or any(np.isinf(signal.samples).any() for signal in signals):
        raise WorkbenchError("WFDB cannot hold a signal that is empty or has infinite values")
    data_path = path.with_suffix(".dat")
    if (path.exists() or data_path.exists()) and not _is_an_export(path):
        raise WorkbenchError(
            f"{path.stem}.hea or {data_path.name} exists and was not exported from here; choose another name"
        )

    lines = [f"{path.stem} {len(signals)} {np.format_float_positional(signals[0].fs, trim='-')} {len(signals[0])}"]
    frames = np.empty((len(signals[0]), len(signals)), "<i2")
    for index, signal in enumerate(signals):
        progress(index / len(signals))
        gain, baseline = _calibration(signal.samples)
        frames[:, index] = np.nan_to_num(np.rint(signal.samples * gain) + baseline, nan=_GAP)
        checksum = (int(frames[:, index].sum(dtype=np.int64)) + 32768) % 65536 - 32768
        unit = re.sub(r"[^\w^?%/-]", "_", ascii_unit(signal.unit))
        name = " ".join(signal.name.split())
        lines.append(f"{data_path.name} 16 {gain!r}({baseline})/{unit} 16 0 {frames[0, index]} {checksum} 0 {name}")
    lines += [f"# {' '.join(comment.split())}" for comment in (_MARK, *comments)]
    with replacing(data_path, path) as (data_file, header_file):
        data_file.write(frames.data)
        header_file.write("\n".join([*lines, ""]).encode())
        progress(1.0)


def _is_an_export(header: Path) -> bool:
    try:
        return f"# {_MARK}".encode() in header.read_bytes().splitlines()
    except OSError:
        return False


def _calibration(samples: Floats) -> tuple[float, int]:
    """The gain and baseline that spread the samples over 16 bits."""
    present = samples[~np.isnan(samples)]
    if not present.any():
        return 200.0, 0
    middle, reach = (present.max() + present.min()) / 2, np.ptp(present) / 2
    gain = float(f"{1 / max(reach / _HALF_SPAN, abs(middle) / _LARGEST_BASELINE, _FINEST_STEP):.4g}")
    return gain, -round(middle * gain)
