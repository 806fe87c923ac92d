"""Listening between the beats: a tone goes on all the time, whereas the ECG's fast part comes in bursts."""

import numpy as np

from workbench.dsp import Floats, bridge_gaps

_BURST_SECONDS, _SLOWEST_BURST_HZ = 0.08, 12.0


def above(samples: Floats, fs: float, hertz: float) -> tuple[Floats, float]:
    """The signal less its average over two periods of ``hertz``, and that filter's gain there.

    What the filter could not see whole, at the ends and beside gaps, is NaN, unless that would leave too little.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import oaconvolve

    reach = min(max(round(fs / hertz), 2), max(len(samples) // 4, 1))
    offsets = np.arange(1 - reach, reach)
    taps = (1 + np.cos(np.pi * offsets / reach)) / (2 * reach)
    bridged = bridge_gaps(samples)
    bridged = bridged - bridged[0]
    convolve = np.convolve if len(taps) < 100 else oaconvolve
    fast = bridged - convolve(np.pad(bridged, reach - 1, "edge"), taps, "valid")
    missing = np.isnan(samples)
    unsure = maximum_filter1d(missing, len(taps), mode="constant", cval=True)
    fast[missing if unsure.mean() > 0.9 else unsure] = np.nan
    return fast, float(1 - taps @ np.cos(2 * np.pi * hertz / fs * offsets))


def quiet_weights(samples: Floats, fs: float) -> Floats:
    """Near 1 where the signal is calm, near 0 in a QRS complex or an artefact, and 0 in a gap."""
    from scipy.ndimage import uniform_filter1d

    power = np.nan_to_num(above(samples, fs, _SLOWEST_BURST_HZ)[0]) ** 2
    size = round(_BURST_SECONDS * fs) | 1
    power = np.abs(uniform_filter1d(uniform_filter1d(power, size), size))
    present = ~np.isnan(samples)
    calm = 3 * np.median(power[present][:: size // 2 + 1]) + 1e-4 * power.mean()
    return present / (1 + (power / calm) ** 2) if calm > 0 else present.astype(np.float64)
