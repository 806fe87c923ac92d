"""Taking out baseline wander."""

from typing import Annotated, Literal

import numpy as np

from workbench import Annotations, Option, Range, Result, Signal, algorithm
from workbench.dsp import Floats, Integers, beat_indices

_QRS_SECONDS, _WAVE_SECONDS = 0.2, 0.6
_BEFORE_BEAT, _AFTER_BEAT, _NEIGHBOURS = 0.3, 0.6, 9
_PR_WINDOW = (-0.11, -0.05)


def _context(method: str, cutoff: float) -> float:
    return {"median": 1.0, "highpass": 4 / cutoff, "template": 4 / cutoff + 16}[method]


@algorithm("Baseline removal", group="Denoise", context=_context)
def baseline_remove(
    signal: Signal,
    *,
    method: Annotated[
        Literal["template", "highpass", "median"],
        Option(help="How the baseline is estimated; About compares them."),
    ] = "template",
    cutoff: Annotated[
        float,
        Range(
            0.05,
            3,
            unit="Hz",
            log=True,
            fs_limit=0.4,
            when={"method": ("template", "highpass")},
            help="The fastest wander that is followed.",
        ),
    ] = 0.67,
    beats: Annotated[
        Annotations | None,
        Option(when={"method": "template"}, advanced=True, help="Where the beats are. With none, they are detected."),
    ] = None,
) -> Result:
    """Remove the slow drift that breathing and movement add, and keep the level of the ST segment.

    - template: the median of the neighbouring beats is set aside, and what is left is low-pass filtered. The heart's
      own slow harmonics are thus kept even at low heart rates, and the PR segment comes to lie at 0.
    - highpass: a zero-phase Butterworth filter. It needs no beats, but bends the ST segment when the heart rate
      nears the cutoff, and it puts the mean at 0.
    - median: medians over 200 ms and then 600 ms. It follows sudden steps, but takes part of a wide T wave with it.
    """
    samples, fs = signal.samples, signal.fs
    if method == "median":
        baseline = _median_baseline(samples, fs)
    else:
        baseline = _low_pass(samples, fs, cutoff)
        if method == "template" and len(peaks := beat_indices(signal, beats)) > 2:
            baseline = _low_pass(
                samples - _typical_beats(samples - _low_pass(samples, fs, cutoff / 2), peaks, fs), fs, cutoff
            )
    return Result(signal.with_samples(samples - baseline), traces={"baseline": signal.with_samples(baseline)})


def _low_pass(samples: Floats, fs: float, cutoff: float) -> Floats:
    from scipy.signal import butter, sosfiltfilt

    padding = min(round(3 * fs / cutoff), len(samples) - 1)
    return sosfiltfilt(butter(3, cutoff, fs=fs, output="sos"), samples, padtype="even", padlen=padding)


def _median_baseline(samples: Floats, fs: float) -> Floats:
    from scipy.ndimage import median_filter

    for seconds in (_QRS_SECONDS, _WAVE_SECONDS):
        samples = median_filter(samples, min(round(seconds * fs), len(samples) - 1) | 1, mode="reflect")
    return samples


def _typical_beats(samples: Floats, peaks: Integers, fs: float) -> Floats:
    """In each beat's place the median of those around it, measured from their PR segments."""
    before, after = round(_BEFORE_BEAT * fs), round(_AFTER_BEAT * fs)
    rows = samples.take(peaks[:, None] + np.arange(-before, after + 1), mode="clip")
    first, last = (before + round(seconds * fs) for seconds in _PR_WINDOW)
    rows -= np.median(rows[:, first : last + 1], axis=1, keepdims=True)
    count = min(_NEIGHBOURS, len(peaks))
    medians = np.partition(np.lib.stride_tricks.sliding_window_view(rows, count, axis=0), count // 2)[..., count // 2]

    # Each sample belongs to the beat whose share of the interval it lies in.
    edges = peaks[1:] - np.minimum(before, np.diff(peaks) // 3)
    owner = edges.searchsorted(np.arange(len(samples)), "right")
    offset = np.arange(len(samples)) - peaks[owner] + before
    values = medians[np.clip(owner - count // 2, 0, len(medians) - 1), np.clip(offset, 0, before + after)]
    return np.where((offset >= 0) & (offset <= before + after), values, 0.0)
