"""Zero-phase Butterworth filters."""

import math
from typing import Annotated, Literal

import numpy as np

from workbench import Curve, Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats

_SETTLED = 1e-6
_LONGEST_CONTEXT = 120.0
_FREQUENCY_LIMIT = 0.499


def _context(kind: str, cutoff: float, band: tuple[float, float], order: int, fs: float) -> float:
    """Until the slowest pole has died away."""
    slowest = max(np.abs(np.roots(section[3:])).max(initial=0.5) for section in design(kind, cutoff, band, order, fs))
    return min(math.log(_SETTLED) / math.log(min(max(slowest, 0.5), 1 - 1e-9)) / fs, _LONGEST_CONTEXT)


@algorithm("Butterworth filter", group="Smooth", context=_context)
def butterworth(
    signal: Signal,
    *,
    kind: Annotated[
        Literal["lowpass", "highpass", "bandpass", "bandstop"], Option(help="Which frequencies are kept.")
    ] = "lowpass",
    cutoff: Annotated[
        float,
        Range(
            0.05,
            5000,
            unit="Hz",
            log=True,
            fs_limit=_FREQUENCY_LIMIT,
            when={"kind": ("lowpass", "highpass")},
            help="Where the gain is −6 dB.",
        ),
    ] = 8,
    band: Annotated[
        tuple[float, float],
        Range(
            0.05,
            5000,
            unit="Hz",
            fs_limit=_FREQUENCY_LIMIT,
            when={"kind": ("bandpass", "bandstop")},
            help="The two frequencies where the gain is −6 dB.",
        ),
    ] = (0.5, 40),
    order: Annotated[int, Range(1, 10, help="Of one pass. Higher is steeper, and rings more.")] = 3,
) -> Result:
    """Filter forwards and then backwards, so that no wave moves in time.

    The two passes square the response. The defaults are the baseline in Kheirati Roonizi and Sassi, "ECG signal
    decomposition using Fourier analysis", 2024.

    Departure: past its ends the signal is mirrored for as long as the filter rings.
    """
    from scipy.signal import sosfiltfilt, sosfreqz

    sections = design(kind, cutoff, band, order, signal.fs)
    padding = min(round(_context(kind, cutoff, band, order, signal.fs) * signal.fs), len(signal) - 1)
    filtered = sosfiltfilt(sections, signal.samples, padtype="even", padlen=padding)
    hertz = np.union1d(np.geomspace(0.01, signal.fs / 2, 400), np.linspace(0, signal.fs / 2, 800))
    gain = np.abs(sosfreqz(sections, hertz, fs=signal.fs)[1]) ** 2
    return Result(signal.with_samples(filtered), responses={"response": Curve(hertz, gain)})


def design(kind: str, cutoff: float, band: tuple[float, float], order: int, fs: float) -> Floats:
    from scipy.signal import butter

    return butter(order, band if kind.startswith("band") else cutoff, kind, fs=fs, output="sos")
