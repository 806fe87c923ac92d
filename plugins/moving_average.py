"""The plainest smoother."""

from typing import Annotated

import numpy as np

from workbench import Curve, Range, Result, Signal, algorithm


@algorithm("Moving average", group="Smooth", context=lambda half_width, passes, fs: half_width * passes / fs)
def moving_average(
    signal: Signal,
    *,
    half_width: Annotated[
        int, Range(1, 500, unit="samples", log=True, help="The window takes this many samples on either side.")
    ] = 2,
    passes: Annotated[int, Range(1, 100, log=True, help="How many times the averaging is repeated.")] = 1,
) -> Result:
    """Replace each sample by the mean of a window centred on it. This lowers noise, and blunts sharp waves too.

    It is the baseline in Jurko and Rozinaj, "High Resolution of the ECG Signal by Polynomial Approximation".

    Departure: past its ends the signal is mirrored.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.special import diric

    size, smoothed = 2 * half_width + 1, signal.samples
    for _ in range(passes):
        smoothed = uniform_filter1d(smoothed, size, mode="mirror")
    hertz = np.linspace(0, signal.fs / 2, max(1024, 8 * size))
    gain = np.abs(diric(2 * np.pi * hertz / signal.fs, size)) ** passes
    return Result(signal.with_samples(smoothed), responses={"response": Curve(hertz, gain)})
