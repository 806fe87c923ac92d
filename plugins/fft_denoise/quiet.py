"""Finding the quiet between beats. A tone goes on all the time, whereas the ECG's fast part comes in bursts."""

import numpy as np

from workbench.dsp import Floats, bridge_gaps
from workbench.dsp.filters import convolve_valid

_MOST_UNSURE_SHARE = 0.9  # if the ends and gaps spoil more of the filtered signal than this, it is used anyway

# A burst is a rise in the power above some frequency, smoothed over about the width of a QRS complex.
_LOWEST_BURST_HZ = 12.0
_BURST_SECONDS = 0.08
# A sample's weight is a half where that power is this multiple of its median.
_HALF_WEIGHT_MEDIANS = 3
_HALF_WEIGHT_MEANS = 1e-4  # added, for a signal so clean that its median power is 0


def high_pass(samples: Floats, fs: float, frequency: float) -> tuple[Floats, float]:
    """Subtract the Hann-weighted mean over two periods of ``frequency``. Return the result, and the gain there.

    What the filter could not see whole, at the ends and beside gaps, is NaN, unless that would leave too little.
    """
    from scipy.ndimage import maximum_filter1d

    reach = min(max(round(fs / frequency), 2), max(len(samples) // 4, 1))
    offsets = np.arange(1 - reach, reach)
    taps = (1 + np.cos(np.pi * offsets / reach)) / (2 * reach)
    gain = float(1 - taps @ np.cos(2 * np.pi * frequency / fs * offsets))

    bridged = bridge_gaps(samples)
    bridged = bridged - bridged[0]
    filtered = bridged - convolve_valid(np.pad(bridged, reach - 1, "edge"), taps)

    missing = np.isnan(samples)
    unsure = maximum_filter1d(missing, len(taps), mode="constant", cval=True)
    filtered[missing if unsure.mean() > _MOST_UNSURE_SHARE else unsure] = np.nan
    return filtered, gain


def quiet_weights(samples: Floats, fs: float) -> Floats:
    """Weigh each sample: near 1 where the signal is calm, near 0 in a QRS complex or an artefact, and 0 in a gap."""
    from scipy.ndimage import uniform_filter1d

    fast, _ = high_pass(samples, fs, _LOWEST_BURST_HZ)
    odd_window = round(_BURST_SECONDS * fs) | 1
    power = np.nan_to_num(fast) ** 2
    power = np.abs(uniform_filter1d(uniform_filter1d(power, odd_window), odd_window))

    present = ~np.isnan(samples)
    # The power is smooth, so a value every half window gives its median.
    median_power = np.median(power[present][:: odd_window // 2 + 1])
    half_weight_power = _HALF_WEIGHT_MEDIANS * median_power + _HALF_WEIGHT_MEANS * power.mean()
    if half_weight_power > 0:
        return present / (1 + (power / half_weight_power) ** 2)
    return present.astype(np.float64)
