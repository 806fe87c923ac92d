"""Shrinking the coefficients of an undecimated wavelet transform."""

import math
from typing import Annotated, Literal

import numpy as np

from workbench import Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats

_BLOCK_SECONDS, _BLOCKS_COMPARED = 1.0, 3
_QUANTILE, _QUANTILE_OF_NORMAL = 0.4, 0.5244
"""The noise level comes from the smaller coefficients, since the waves make the larger ones."""


@algorithm("Wavelet denoise", group="Denoise", context=lambda lowest: 3 + 8 / lowest)
def wavelet_denoise(
    signal: Signal,
    *,
    threshold: Annotated[
        float, Range(0, 8, step=0.1, help="In noise standard deviations. Higher removes more noise, and more detail.")
    ] = 4,
    lowest: Annotated[
        float, Range(1, 100, unit="Hz", log=True, help="The octaves below the one nearest to this are left alone.")
    ] = 11,
    wavelet: Annotated[Literal["haar", "db2", "sym4", "coif1", "sym8"], Option(help="The wavelet's family.")] = "db2",
    rule: Annotated[
        Literal["wiener", "hard", "soft"],
        Option(help="Wiener uses the hard result to weigh each coefficient, which leaves fewer blips."),
    ] = "wiener",
) -> Result:
    """Remove broadband noise, such as that of muscles, while keeping the QRS complex sharp.

    The noise is measured in each octave and each second, so a burst is cleaned and a calm stretch is left alone.
    The transform is undecimated, so the result does not depend on where the range starts. It does not remove
    baseline wander or electrode motion, which look like the ECG's own slow waves.

    Shenoy Purushothama and Kishore, "A computational analysis of the effectiveness of fast Fourier transform in
    denoising ECG signals", recommend wavelets over their own method, but give no algorithm.
    """
    import pywt

    levels = max(round(math.log2(signal.fs / 2 / lowest)), 1)
    margin = pywt.Wavelet(wavelet).dec_len << levels
    padding = (margin, margin + -len(signal) % (1 << levels))

    def transform(samples: Floats) -> list[Floats]:
        return pywt.swt(np.pad(samples, padding, "symmetric"), wavelet, levels, trim_approx=True)

    def inverse(details: list[Floats]) -> Floats:
        return pywt.iswt([smooth, *details], wavelet)[margin : margin + len(signal)]

    smooth, *details = transform(signal.samples)
    noise = [np.pad(_noise_level(each[margin : margin + len(signal)], signal), padding, "edge") for each in details]
    shrinking = 1.0 if rule == "soft" else 0.0
    cleaned = inverse(
        [
            np.where(np.abs(each) > threshold * level, each - shrinking * threshold * level * np.sign(each), 0)
            for each, level in zip(details, noise, strict=True)
        ]
    )
    if rule == "wiener" and threshold:
        powers = (pilot**2 for pilot in transform(cleaned)[1:])
        triples = zip(details, powers, noise, strict=True)
        cleaned = inverse([each * power / (power + level**2 + 1e-300) for each, power, level in triples])
    return Result(signal.with_samples(cleaned), traces={"removed": signal.with_samples(signal.samples - cleaned)})


def _noise_level(details: Floats, signal: Signal) -> Floats:
    """For each sample. The blocks are fixed to the record's time, so that a range equals that part of the whole."""
    from scipy.ndimage import median_filter

    size = max(round(_BLOCK_SECONDS * signal.fs), 1)
    skip = -signal.first_sample % size
    count = (len(details) - skip) // size
    if count < 1:
        return np.full(len(details), np.quantile(np.abs(details), _QUANTILE) / _QUANTILE_OF_NORMAL)
    rank = int(_QUANTILE * size)
    levels = np.partition(np.abs(details[skip : skip + count * size]).reshape(count, size), rank)[:, rank]
    levels = median_filter(levels, _BLOCKS_COMPARED, mode="nearest") / _QUANTILE_OF_NORMAL
    return np.interp(np.arange(len(details)), skip + (np.arange(count) + 0.5) * size, levels)
