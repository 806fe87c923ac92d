"""Features of a beat's place in the rhythm. Nearly all are logarithms of ratios, and so hold at any heart rate."""

import numpy as np

from workbench.dsp import Floats, kernel

from .neighbours import Values, running_mean, running_quantile, shifted, weighted_median

Features = dict[str, Values]

_UNKNOWN_RR_SECONDS = 0.8  # where there is no interval at all
_SHORTEST_RR_SECONDS = 0.05
_NEAR_BEATS = 9
_WIDE_BEATS = 33
_WIDEST_BEATS = 201
_SINUS_QUANTILE = 0.85  # where premature beats are the majority, the sinus cycle is still among the long intervals
_LEAST_SCATTER = 0.01  # of an interval; about what the marks' own error gives
_SAME_INTERVAL_SHARE = 0.06
# The sinus node changes its rate gradually. These are in logarithms of the interval.
_ABRUPT_STEP = 0.16
_FOLLOWING_SHARE = 0.4  # of a gradual change, at each beat
_FORGETTING_STEP = 0.001  # at each beat after an abrupt change, so that a lasting rate becomes the usual one


def log_intervals(rr_seconds: Floats) -> Floats:
    """The logarithm of the interval before each beat. One that is not known is taken to be the usual one there."""
    is_known = ~np.isnan(rr_seconds)
    if not is_known.any():
        return np.full(len(rr_seconds), np.log(_UNKNOWN_RR_SECONDS))
    known = np.log(np.maximum(rr_seconds[is_known], _SHORTEST_RR_SECONDS))
    intervals = np.interp(np.arange(len(rr_seconds)), np.flatnonzero(is_known), running_quantile(known, _NEAR_BEATS))
    intervals[is_known] = known
    return intervals


def earliness(log_rr: Floats) -> Floats:
    """How much shorter each interval is than the mean of those around it, as the logarithm of their ratio."""
    return running_mean(log_rr, np.ones(len(log_rr)), _NEAR_BEATS // 2, _NEAR_BEATS // 2) - log_rr


def rhythm_features(log_rr: Floats) -> Features:
    """What the intervals tell, with no knowledge of which beats are normal."""
    following = shifted(log_rr, -1)
    steps = log_rr - shifted(log_rr, 1)
    near = running_quantile(log_rr, _NEAR_BEATS)
    wide = running_quantile(log_rr, _WIDE_BEATS)
    # In fibrillation even the smallest steps are large. Ectopic beats leave some steps small.
    scatter = running_quantile(np.abs(steps), _WIDE_BEATS, 0.3) + _LEAST_SCATTER
    around = shifted(log_rr, np.arange(-_NEAR_BEATS, _NEAR_BEATS + 1)[:, None])
    ordered = np.sort(around, axis=0)
    since_onset = log_rr - _cycle_before_onset(log_rr, near[0])
    until_end = log_rr - _cycle_before_onset(log_rr[::-1].copy(), near[-1])[::-1]
    return {
        "rr": log_rr,
        "usual rr": wide,
        "step": steps,
        "next step": following - log_rr,
        "step before": shifted(steps, 1),
        "step after next": shifted(steps, -2),
        "step over two": log_rr - shifted(log_rr, 2),
        "step in scatters": steps / scatter,
        "next step in scatters": (following - log_rr) / scatter,
        "rr to near": log_rr - near,
        "rr to wide": log_rr - wide,
        "rr to widest": log_rr - running_quantile(log_rr, _WIDEST_BEATS),
        "rr to long": log_rr - running_quantile(log_rr, _WIDE_BEATS, _SINUS_QUANTILE),
        "rr to widest long": log_rr - running_quantile(log_rr, _WIDEST_BEATS, _SINUS_QUANTILE),
        "rr to short": log_rr - running_quantile(log_rr, _WIDE_BEATS, 1 - _SINUS_QUANTILE),
        "rr to longest before": log_rr - around[_NEAR_BEATS + 1 :].max(axis=0),
        "rr to longest after": log_rr - around[:_NEAR_BEATS].max(axis=0),
        "rr to before onset": since_onset,
        "rr to after end": until_end,
        "rr to onset and end": np.maximum(since_onset, until_end),
        # In bigeminy and trigeminy the rhythm is irregular, and yet repeats.
        "scatter of repeats": np.minimum.reduce(
            [running_quantile(np.abs(log_rr - shifted(log_rr, step)), _WIDE_BEATS) for step in (1, 2, 3)]
        ),
        "next rr to wide": following - wide,
        "scatter": scatter,
        "median step": running_quantile(np.abs(steps), _WIDE_BEATS),
        "widest scatter": running_quantile(np.abs(steps), _WIDEST_BEATS, 0.3),
        # Two rhythms leave a gap between their intervals, and fibrillation leaves none.
        "gap among intervals": np.diff(ordered[2:-2], axis=0).max(axis=0),
        "share of same rr": (np.abs(around - log_rr) < _SAME_INTERVAL_SHARE).mean(axis=0),
    }


@kernel("floats, float64")
def _cycle_before_onset(log_rr: Floats, cycle: float) -> Floats:
    """Follow gradual changes of rate, and hold the last cycle through a run that sets in abruptly."""
    cycles = np.empty(len(log_rr))
    for beat, interval in enumerate(log_rr):
        cycles[beat] = cycle
        if interval < cycle - _ABRUPT_STEP:
            cycle -= _FORGETTING_STEP
        elif beat and log_rr[beat - 1] < cycle - _ABRUPT_STEP:
            cycle += _FOLLOWING_SHARE**2 * min(interval - cycle, _ABRUPT_STEP)  # it may be a compensatory pause
        else:
            cycle += _FOLLOWING_SHARE * min(interval - cycle, _ABRUPT_STEP)
    return cycles


def sinus_features(log_rr: Floats, normality: Floats) -> Features:
    """The intervals against those between normal beats. ``normality`` is each beat's chance of being one."""
    weights = normality * shifted(normality, 1) + 0.01 * normality
    near = running_mean(log_rr, weights, _NEAR_BEATS // 2, _NEAR_BEATS // 2)
    wide = running_mean(log_rr, weights, _WIDE_BEATS // 2, _WIDE_BEATS // 2)
    steps = np.abs(log_rr - shifted(log_rr, 1))
    scatter = running_mean(steps, weights * shifted(weights, 1), _WIDE_BEATS, _WIDE_BEATS) + _LEAST_SCATTER
    following = shifted(log_rr, -1)
    return {
        "rr to sinus before": log_rr - running_mean(log_rr, weights, _NEAR_BEATS // 2, 0),
        "rr to sinus after": log_rr - running_mean(log_rr, weights, 0, _NEAR_BEATS // 2),
        "rr to near sinus": log_rr - near,
        "rr to wide sinus": log_rr - wide,
        "rr to all sinus": log_rr - weighted_median(log_rr, weights),
        "rr to sinus in scatters": (log_rr - near) / scatter,
        "next rr to sinus": following - near,
        "pause": np.logaddexp(log_rr, following) - near,
        "sinus scatter": scatter,
    }
