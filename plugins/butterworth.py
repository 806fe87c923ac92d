"""Zero-phase Butterworth filters."""

import math
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np

from workbench import Curve, Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats
from workbench.dsp.filters import FilterKind, butterworth_sections, filter_both_ways, filter_gain

_HIGHEST_FREQUENCY_SHARE = 0.499  # of the sampling rate; no filter has its edge at the Nyquist frequency itself

_SETTLED_SHARE = 1e-6  # the filter has settled when its ringing has fallen to this share
_LONGEST_SETTLING_SECONDS = 120.0
# A pole's radius is kept between these, so that its logarithm is finite and not 0.
_SMALLEST_POLE_RADIUS = 0.5
_LARGEST_POLE_RADIUS = 1 - 1e-9

# The response is drawn on either kind of axis, so it has points that are evenly spaced on each.
_LOWEST_RESPONSE_HZ = 0.01
_LOGARITHMIC_RESPONSE_POINTS = 400
_LINEAR_RESPONSE_POINTS = 800

# Designing takes longer than filtering ten seconds, so the leads of a run share one design.
_KEPT_DESIGNS = 8

# The field states a band at −3 dB, and the parameters are at −6 dB, so these edges lie outside the stated ones. Where
# the rate is too low for an upper edge, the record holds little or nothing above the band, and a high-pass is left.
_PRESETS: dict[str, list[dict[str, object]]] = {
    "Diagnostic": [
        {"kind": "bandpass", "band": (0.05, 190), "order": 2},
        {"kind": "highpass", "cutoff": 0.05, "order": 2},
    ],
    "Monitoring": [
        {"kind": "bandpass", "band": (0.5, 45), "order": 4},
        {"kind": "highpass", "cutoff": 0.5, "order": 4},
    ],
    "Mains 50 Hz": [{"kind": "bandstop", "band": (48, 52), "order": 2}],
    "Mains 60 Hz": [{"kind": "bandstop", "band": (58, 62), "order": 2}],
}


class _Design(NamedTuple):
    sections: Floats
    """A row b₀, b₁, b₂, a₀, a₁, a₂ for each second-order section."""
    settling_seconds: float
    response: Curve


def _context(kind: FilterKind, cutoff: float, band: tuple[float, float], order: int, fs: float) -> float:
    return _design(kind, cutoff, tuple(band), order, fs).settling_seconds


@algorithm("Butterworth filter", group="Smooth", context=_context, presets=_PRESETS)
def butterworth(
    signal: Signal,
    *,
    kind: Annotated[
        Literal["lowpass", "highpass", "bandpass", "bandstop"],
        Option(label="Filter type", help="Which frequencies are kept."),
    ] = "lowpass",
    cutoff: Annotated[
        float,
        Range(
            0.05,
            5000,
            unit="Hz",
            log=True,
            fs_limit=_HIGHEST_FREQUENCY_SHARE,
            when={"kind": ("lowpass", "highpass")},
            help="The frequency where the gain is −6 dB.",
        ),
    ] = 8,
    band: Annotated[
        tuple[float, float],
        Range(
            0.05,
            5000,
            unit="Hz",
            fs_limit=_HIGHEST_FREQUENCY_SHARE,
            when={"kind": ("bandpass", "bandstop")},
            help="The two frequencies where the gain is −6 dB.",
        ),
    ] = (0.5, 40),
    order: Annotated[int, Range(1, 10, help="The order of each pass. Higher is steeper, and rings more.")] = 3,
) -> Result:
    """Filter forwards and then backwards, so that no wave moves in time.

    The two passes square the response. The defaults are the baseline in Kheirati Roonizi and Sassi, "ECG signal
    decomposition using Fourier analysis", 2024.

    The diagnostic preset keeps up to 150 Hz within 3 dB, over a high-pass at 0.05 Hz. The monitoring preset keeps 0.67
    to 40 Hz within 3 dB, and lowers the QRS complex a little. Their edges are set wider, since those are at −6 dB.

    Departure: past its ends the signal is mirrored for as long as the filter rings.
    """
    design = _design(kind, cutoff, tuple(band), order, signal.fs)
    padding = min(round(design.settling_seconds * signal.fs), len(signal) - 1)
    filtered = filter_both_ways(design.sections, signal.samples, padding)
    return Result(signal.with_samples(filtered), responses={"response": design.response})


@lru_cache(_KEPT_DESIGNS)
def _design(kind: FilterKind, cutoff: float, band: tuple[float, ...], order: int, fs: float) -> _Design:
    edges = band if kind in ("bandpass", "bandstop") else cutoff
    sections = butterworth_sections(kind, edges, order, fs)
    return _Design(sections, _settling_seconds(sections, fs), _two_pass_response(sections, fs))


def _settling_seconds(sections: Floats, fs: float) -> float:
    """Work out how long the slowest pole takes to die away."""
    poles = np.concatenate([np.roots(section[3:]) for section in sections])
    radius = min(np.abs(poles).max(initial=_SMALLEST_POLE_RADIUS), _LARGEST_POLE_RADIUS)
    settling_samples = math.log(_SETTLED_SHARE) / math.log(radius)
    return min(settling_samples / fs, _LONGEST_SETTLING_SECONDS)


def _two_pass_response(sections: Floats, fs: float) -> Curve:
    frequencies = np.union1d(
        np.geomspace(_LOWEST_RESPONSE_HZ, fs / 2, _LOGARITHMIC_RESPONSE_POINTS),
        np.linspace(0, fs / 2, _LINEAR_RESPONSE_POINTS),
    )
    return Curve(frequencies, filter_gain(sections, frequencies, fs) ** 2)
