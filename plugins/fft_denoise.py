"""Removing tones in the frequency domain."""

from typing import Annotated

import numpy as np

from workbench import Range, Result, Signal, algorithm


@algorithm("FFT denoise", group="Denoise", context=lambda width: min(4 / width, 30))
def fft_denoise(
    signal: Signal,
    *,
    frequencies: Annotated[
        tuple[float, ...], Range(0.05, 1000, unit="Hz", fs_limit=0.5, help="The frequencies to remove.")
    ] = (50,),
    width: Annotated[float, Range(0.01, 10, unit="Hz", log=True, help="The band removed around each one.")] = 1,
) -> Result:
    """Remove narrow tones, such as mains hum, by zeroing their bins in the Fourier transform.

    Source: Shenoy Purushothama and Kishore, "A computational analysis of the effectiveness of fast Fourier
    transform in denoising ECG signals".

    Departure: a band is zeroed, not one bin, because a tone between bins leaks into its neighbours.
    """
    spectrum = np.fft.rfft(signal.samples)
    bins = np.fft.rfftfreq(len(signal), 1 / signal.fs)
    for frequency in frequencies:
        spectrum[(np.abs(bins - frequency) <= max(width, 1 / signal.duration) / 2) & (bins > 0)] = 0
    cleaned = np.fft.irfft(spectrum, len(signal))
    return Result(signal.with_samples(cleaned), traces={"removed": signal.with_samples(signal.samples - cleaned)})
