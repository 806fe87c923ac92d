"""Finding and removing tones."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np

from workbench import Option, Progress, Range, Result, Signal, algorithm, no_progress

from .left import LeftTone
from .removal import Band, Settings
from .whole_range import WholeRange

_LEFT_TABLE = "tones_left"

_TONE_CONTEXT_SECONDS = 4
_BAND_CONTEXT_SECONDS = 8
# A zeroed notch rings for longer the narrower it is: the context is this number over its width, up to a limit.
_NOTCH_CONTEXT_CYCLES = 4
_LONGEST_CONTEXT_SECONDS = 30


def _context(method: str, width: float, bands: tuple[Band, ...]) -> float:
    if method == "zero":
        return min(_NOTCH_CONTEXT_CYCLES / width, _LONGEST_CONTEXT_SECONDS)
    return _BAND_CONTEXT_SECONDS if bands else _TONE_CONTEXT_SECONDS


def _first_pass(
    pieces: Collection[tuple[Signal, slice]],
    frequencies: tuple[float, ...],
    bands: tuple[Band, ...],
    method: str,
    width: float,
    smallest: float,
    also: tuple[float, ...],
) -> WholeRange | None:
    if len(pieces) == 1:
        return None  # the run itself does the fit, as it can report progress
    settings = Settings(frequencies, bands, method, width, smallest, also)
    return WholeRange(pieces, settings, no_progress, keep_samples=False)


@algorithm("FFT denoise", group="Denoise", context=_context, handles_gaps=True, first_pass=_first_pass)
def fft_denoise(
    signal: Signal,
    *,
    frequencies: Annotated[
        tuple[float, ...],
        Range(
            0.05,
            5000,
            unit="Hz",
            fs_limit=0.5,
            takes_peaks=True,
            none_means="automatic, unless bands are given",
            help="Tones to remove; a click on a spectral peak adds one. "
            "With none, and no bands, those above 4.5 Hz are found.",
        ),
    ] = (),
    bands: Annotated[
        tuple[tuple[float, float], ...], Range(0, 5000, unit="Hz", fs_limit=0.5, help="Bands to remove whole.")
    ] = (),
    method: Annotated[
        Literal["subtract", "zero"],
        Option(help="Estimate each tone and subtract it, or zero its bins together with the ECG in them."),
    ] = "subtract",
    width: Annotated[
        float,
        Range(
            1e-4,
            10,
            unit="Hz",
            log=True,
            handle=False,
            label="Tone width",
            help="The width of the band that is zeroed around a tone, or that the tone may drift in.",
        ),
    ] = 1,
    smallest: Annotated[
        float,
        Range(0.001, 1, unit="mV", log=True, label="Smallest tone", help="The search leaves weaker tones alone."),
    ] = 0.025,
    also: Annotated[
        tuple[float, ...],
        Range(
            0.05,
            5000,
            unit="Hz",
            fs_limit=0.5,
            takes_rows_of=_LEFT_TABLE,
            label="Also remove",
            help="Tones to remove besides those that are found. A click on a row of the tones left adds one.",
        ),
    ] = (),
    focus: slice = slice(None),
    progress: Progress = no_progress,
    learned: WholeRange | None = None,
) -> Result:
    """Remove narrow tones, such as mains hum and its harmonics. Unless they are named, it finds those above 4.5 Hz.

    A tone is a peak above 4.5 Hz that stands well over the peaks beside it, which the heart rate's harmonics never do.
    A tone under a fiftieth of the strongest is left alone. An uncalibrated signal is taken to have an RMS of 0.5 mV.
    The table of tones left has those that the search saw and did not remove, with the reason.

    Each tone is fitted between the QRS complexes, with an amplitude and phase that change no faster than the data
    demand, so the ECG at that frequency stays. The table gives the fitted tone's mean frequency. A frequency that
    you name and zero is not fitted: its row gives the middle of the band, and all that was in it, ECG included.

    Source: Shenoy Purushothama and Kishore, "A computational analysis of the effectiveness of fast Fourier
    transform in denoising ECG signals".

    Departures:
    - The paper zeroes bins at a known frequency. That is the method "zero"; searching and subtracting are ours.
    - A band is zeroed, not one bin, because a tone between bins leaks into its neighbours.
    """
    settings = Settings(frequencies, bands, method, width, smallest, also)
    whole_range = learned or WholeRange([(signal, focus)], settings, progress, keep_samples=True)
    removed = whole_range.removed(signal)
    denoised = signal.samples - removed
    for samples in (removed, denoised):
        samples.flags.writeable = False  # spares Signal a copy
    tone_frequencies, amplitudes = whole_range.tones()
    tables = {"tones": {"frequency": tone_frequencies, "amplitude": amplitudes}}
    if settings.searches:
        tables[_LEFT_TABLE] = {
            "frequency": np.array([tone.frequency for tone in whole_range.left], float),
            "amplitude": np.array([tone.amplitude for tone in whole_range.left], float),
            "reason": np.array([tone.reason for tone in whole_range.left], str),
        }
    return Result(
        signal.with_samples(denoised),
        traces={"removed": signal.with_samples(removed)},
        tables=tables,
        metrics={"tones": float(len(amplitudes))},  # every piece gives the whole range's number, so it must not add up
        units={"frequency": "Hz", "amplitude": signal.unit},
        notes=_notes(whole_range.left),
    )


def _notes(left: list[LeftTone]) -> list[str]:
    """They give no amplitude, so that leads with the same tone share one note."""
    notes = [
        f"FFT denoise left a strong tone at {tone.frequency:.1f} Hz, below the band that it searches."
        for tone in left
        if tone.is_below_band
    ]
    if len(notes) < len(left):
        notes.append("FFT denoise left weak tones. Its table of tones left says why.")
    return notes
