"""The duration of each QRS complex, from where its steep part begins and ends."""

import numpy as np

from workbench.dsp import Floats, Integers

from .neighbours import TINY, Values, row_quantiles

# The two shares were chosen on every other record of LUDB.
_PEAK_SHARE = 0.07
_BACKGROUND_SHARE = 1.5
_BACKGROUND_QUANTILE = 0.25  # even the widest complex leaves this much to noise and the slow waves
_PEAK_REACH_SAMPLES = 8  # from the middle of the complex


def qrs_samples(complexes: Values, lead_weights: Values) -> Floats:
    """From onset to offset, over the leads. The complexes go by beat, lead and time, and lie in the middle."""
    slopes = np.diff(complexes)
    # The bend keeps the activity up at a wave's peak, where there is no slope.
    bends = np.gradient(slopes, axis=-1)
    activity = np.sqrt(np.einsum("blt,bl->bt", slopes**2 + bends**2, lead_weights**2), dtype=np.float64)
    first = activity.shape[1] // 2 - _PEAK_REACH_SAMPLES
    peaks = first + activity[:, first:-first].argmax(axis=1)
    thresholds = _PEAK_SHARE * activity[np.arange(len(peaks)), peaks]
    thresholds += _BACKGROUND_SHARE * row_quantiles(activity, _BACKGROUND_QUANTILE)
    excess = activity - thresholds[:, None]
    return _samples_to_edge(excess, peaks) + _samples_to_edge(excess[:, ::-1], excess.shape[1] - 1 - peaks)


def _samples_to_edge(excess: Floats, peaks: Integers) -> Floats:
    """From each row's peak to where it falls below 0 for two samples. One alone is a notch in the complex."""
    is_quiet = np.ones((len(excess), excess.shape[1] + 1), np.bool_)
    is_quiet[:, :-2] = excess[:, :-1] <= 0  # the window's end counts as quiet
    is_edge = is_quiet[:, :-1] & is_quiet[:, 1:] & (np.arange(excess.shape[1]) > peaks[:, None])
    edges = is_edge.argmax(axis=1)
    rows = np.arange(len(peaks))
    inside = np.maximum(excess[rows, edges - 1], 0)
    outside = np.minimum(excess[rows, edges], 0)
    return edges - 1 - peaks + inside / (inside - outside + TINY)
