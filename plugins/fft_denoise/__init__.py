"""Finding and removing tones."""

from typing import Annotated, Literal

import numpy as np

from workbench import Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, bridge_gaps

from .search import find_tones
from .tracking import Tone, fit_tones

_TYPICAL_RMS_MV = 0.5


def _context(method: str, width: float, bands: tuple[object, ...]) -> float:
    return min(4 / width, 30) if method == "zero" else 8 if bands else 4


@algorithm("FFT denoise", group="Denoise", context=_context, handles_gaps=True)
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
            help="Tones to remove; a click on a spectral peak adds one. With none, and no bands, they are found.",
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
            1e-4, 10, unit="Hz", log=True, handle=False, help="The band that is zeroed, or that a tone may drift in."
        ),
    ] = 1,
    smallest: Annotated[
        float,
        Range(0.001, 1, unit="mV", log=True, label="Smallest tone", help="The search leaves weaker tones alone."),
    ] = 0.025,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Remove narrow tones, such as mains hum and its harmonics. Unless they are named, it finds them.

    A tone is a peak above 4.5 Hz that stands well over the peaks beside it, which the heart rate's harmonics never do.
    One under a fiftieth of the strongest is left. An uncalibrated signal is taken to have an RMS of 0.5 mV.
    Each is fitted between the QRS complexes, with an amplitude and
    phase that change no faster than the data demand, so the ECG at that frequency stays.

    Source: Shenoy Purushothama and Kishore, "A computational analysis of the effectiveness of fast Fourier
    transform in denoising ECG signals".

    Departures:
    - The paper zeroes bins at a known frequency. That is the method "zero"; searching and subtracting are ours.
    - A band is zeroed, not one bin, because a tone between bins leaks into its neighbours.
    """
    samples, fs = signal.samples, signal.fs
    wanted = list(dict.fromkeys(frequencies))
    if not (frequencies or bands):
        millivolt = 1.0 if signal.unit == "mV" else np.nanstd(samples) / _TYPICAL_RMS_MV
        tones = find_tones(samples, fs, float(smallest * millivolt), width, progress)
        wanted = [tone.frequency for tone in tones]
    elif method == "subtract":
        tones = fit_tones(samples, fs, wanted, width, progress)
    if method == "subtract":
        cleaned = _zeroed(samples - sum(tone.samples for tone in tones), fs, bands)
    else:
        reach = max(width, 1 / signal.duration) / 2
        notches = [(max(hertz - reach, 1e-9), hertz + reach) for hertz in wanted]
        tones = [
            Tone(hertz, samples - _zeroed(samples, fs, (notch,))) for hertz, notch in zip(wanted, notches, strict=True)
        ]
        cleaned = _zeroed(samples, fs, (*notches, *bands))

    tones.sort(key=lambda tone: tone.frequency)
    amplitudes = [tone.amplitude(focus) for tone in tones]
    return Result(
        signal.with_samples(cleaned),
        traces={"removed": signal.with_samples(samples - cleaned)},
        tables={"tones": {"frequency": [tone.frequency for tone in tones], "amplitude": amplitudes}},
        metrics={"tones": float(len(tones))},
        units={"frequency": "Hz", "amplitude": signal.unit},
    )


def _zeroed(samples: Floats, fs: float, bands: tuple[tuple[float, float], ...]) -> Floats:
    if not bands:
        return samples
    spectrum, bins = np.fft.rfft(bridge_gaps(samples)), np.fft.rfftfreq(len(samples), 1 / fs)
    for low, high in bands:
        spectrum[(bins >= low) & (bins <= high)] = 0
    return np.where(np.isnan(samples), np.nan, np.fft.irfft(spectrum, len(samples)))
