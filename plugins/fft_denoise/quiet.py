"""Finding the quiet between beats. A tone goes on all the time, whereas the ECG's fast part comes in bursts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.dsp import Floats, bridge_gaps, kernel

_LOWEST_GAIN = 1e-3  # limits how much of the high-pass filter's loss is made up for
_MOST_UNSURE_SHARE = 0.9  # if the ends and gaps spoil more of the filtered signal than this, it is used anyway

# A burst is a rise in the power above some frequency, smoothed over about the width of a QRS complex.
_LOWEST_BURST_HZ = 12.0
_BURST_SECONDS = 0.08
# A sample's weight is a half where that power is this multiple of its median.
_HALF_WEIGHT_MEDIANS = 3
_HALF_WEIGHT_MEANS = 1e-4  # added, for a signal so clean that its median power is 0


class HighPassed(NamedTuple):
    samples: Floats
    """They are 0 where they are unsure."""
    is_missing: NDArray[np.bool_]
    is_unsure: NDArray[np.bool_]
    """What the filter could not see whole, at the ends and beside gaps. If that leaves too little, only the gaps."""

    def where_sure(self, weights: Floats | float) -> Floats:
        """Give the weights, with 0 for the unsure samples."""
        sure_weights = np.full(len(self.samples), weights)
        sure_weights[self.is_unsure] = 0
        return sure_weights


def high_pass(samples: Floats, fs: float, frequency: float, *, keeps_tone: bool = False) -> HighPassed:
    """Subtract the Hann-weighted mean over two periods of ``frequency``.

    With ``keeps_tone``, the result is scaled so that a tone at that frequency keeps its amplitude.
    """
    reach = min(max(round(fs / frequency), 2), max(len(samples) // 4, 1))
    offsets = np.arange(-reach, reach)
    angles = np.pi / reach * offsets
    cosines = np.cos(angles)
    sines = np.sin(angles)
    scale = 1.0
    if keeps_tone:
        taps = (1 + cosines) / (2 * reach)
        gain = 1 - taps @ np.cos(2 * np.pi * frequency / fs * offsets)
        scale = 1 / max(gain, _LOWEST_GAIN)

    filtered = np.empty(len(samples))
    _subtract_hann_mean(samples, cosines, sines, scale, filtered)
    is_missing = np.zeros(len(samples), np.bool_)
    if np.isnan(filtered[-1]):  # a running sum carries any gap to the end, which spares a search for one
        is_missing = np.isnan(samples)
        _subtract_hann_mean(bridge_gaps(samples), cosines, sines, scale, filtered)

    is_unsure = _near_gap_or_end(is_missing, reach - 1)
    if np.count_nonzero(is_unsure) > _MOST_UNSURE_SHARE * len(samples):
        is_unsure = is_missing
    filtered[is_unsure] = 0
    return HighPassed(filtered, is_missing, is_unsure)


def quiet_weights(samples: Floats, fs: float) -> Floats:
    """Weigh each sample: near 1 where the signal is calm, near 0 in a QRS complex or an artefact, and 0 in a gap."""
    odd_window = round(_BURST_SECONDS * fs) | 1
    fast, is_missing, _ = high_pass(samples, fs, _LOWEST_BURST_HZ)
    power = _smoothed_power(fast, odd_window)

    present_power = power[~is_missing] if is_missing.any() else power
    # The power is smooth, so a value every half window gives its median.
    median_power = np.median(present_power[:: odd_window // 2 + 1])
    half_weight_power = _HALF_WEIGHT_MEDIANS * median_power + _HALF_WEIGHT_MEANS * power.mean()
    if not half_weight_power > 0:
        return (~is_missing).astype(np.float64)
    _turn_into_weights(power, half_weight_power)
    power[is_missing] = 0
    return power


def _smoothed_power(samples: Floats, odd_window: int) -> Floats:
    """Take the moving mean of the squares twice. Beyond their ends they are mirrored."""
    power = np.empty(len(samples) + 2 * odd_window)
    np.square(samples, out=power[odd_window:-odd_window])
    margins = np.arange(-odd_window, odd_window)
    margins[odd_window:] += len(samples)
    phases = margins % (2 * len(samples))  # mirroring repeats after twice the length
    power[odd_window + margins] = samples[np.minimum(phases, 2 * len(samples) - 1 - phases)] ** 2
    _moving_mean_twice(power, odd_window)
    return power[: len(samples)]


def _near_gap_or_end(is_missing: NDArray[np.bool_], distance: int) -> NDArray[np.bool_]:
    if is_missing.any():
        from scipy.ndimage import maximum_filter1d

        return maximum_filter1d(is_missing, 2 * distance + 1, mode="constant", cval=True)
    is_near = np.ones(len(is_missing), np.bool_)
    is_near[distance : len(is_near) - distance] = False
    return is_near


@kernel("floats, floats, floats, float64, float64[::1]", fastmath={"contract"})
def _subtract_hann_mean(samples: Floats, cosines: Floats, sines: Floats, scale: float, filtered: Floats) -> None:
    """The window is 1 plus one period of a cosine, so three running sums give the mean, whatever its length.

    ``cosines`` and ``sines`` cover that period, from any phase. The first and last samples go on beyond the ends.
    The indices are unsigned, which spares a test for negative ones.
    """
    window = len(cosines)
    reach = window // 2
    last = len(samples) - 1
    tap_scale = 1 / window
    level = samples[0]  # the sums are of the samples less this, so a flat signal gives exactly 0
    plain_sum = 0.0
    cosine_sum = 0.0
    sine_sum = 0.0
    phase = 0
    for centre in range(-reach, len(samples)):
        # The sample that enters and the one that leaves are a period apart, and so have the same phase.
        change = samples[np.uint64(min(centre + reach, last))] - samples[np.uint64(max(centre - reach, 0))]
        cosine = cosines[np.uint64(phase)]
        sine = sines[np.uint64(phase)]
        plain_sum += change
        cosine_sum += change * cosine
        sine_sum += change * sine
        if centre >= 0:
            # The centre is half a period from them, which turns the sign.
            mean = tap_scale * (plain_sum - cosine * cosine_sum - sine * sine_sum)
            filtered[centre] = scale * (samples[centre] - level - mean)
        phase = phase + 1 if phase + 1 < window else 0


@kernel("float64[::1], int64")
def _moving_mean_twice(power: Floats, window: int) -> None:
    """Work in place, in one pass. Each result takes the place before the first of the values that it covers."""
    tap_scale = 1 / window
    power_sum = 0.0
    for index in range(window):
        power_sum += power[index]
    mean_sum = 0.0
    for index in range(len(power) - window):
        mean = tap_scale * power_sum
        power_sum += power[np.uint64(index + window)] - power[index]
        power[index] = mean
        if index < window:
            mean_sum += mean
        else:
            leaving = np.uint64(index - window)
            mean_sum += mean - power[leaving]
            power[leaving] = tap_scale * abs(mean_sum)  # rounding could make it negative


@kernel("float64[::1], float64", error_model="numpy")
def _turn_into_weights(power: Floats, half_weight_power: float) -> None:
    for index in range(len(power)):
        ratio = power[index] / half_weight_power
        power[index] = 1 / (1 + ratio * ratio)
