"""The tones that a search saw and did not remove, each with the reason."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .search import (
    HANN_BANDWIDTH_BINS,
    MOST_TONES,
    OWN_POWER_SHARE,
    WEAKEST_TONE_SHARE,
    Search,
    Spectra,
    is_part_of,
    own_bins,
    tone_amplitude,
)
from .tracking import Tone

_LOWEST_LISTED_HZ = 0.5  # below this it is baseline wander
_WEAKEST_LISTED_MV = 0.001
_WEAKEST_BELOW_BAND_MV = 0.1  # there the heart's own lines are of tens of µV
_PEAK_SPACING_HZ = 1.0  # only the highest bin within this is examined
# A listed tone is one that the eye picks out of the spectrum: this far above the median within so many Hz.
_LEAST_PROMINENCE_DB = 12.0
_SURROUNDINGS_HZ = 5.0
_FREQUENCY_DECIMALS = 2  # the spectrum gives no more

_TOO_WEAK = "Weaker than Smallest tone"


class LeftTone(NamedTuple):
    frequency: float
    amplitude: float
    reason: str
    is_below_band: bool = False


def tones_left(
    search: Search,
    removed: Sequence[float],
    smallest_mv: float,
    units_per_mv: float,
    frequency_of: Callable[[Tone], float],
) -> list[LeftTone]:
    """``removed`` are the frequencies that were taken out, whether they were found or named."""
    spectra = search.remainder
    if spectra is None:
        return []
    left = [LeftTone(frequency_of(tone), tone.amplitude(), _TOO_WEAK) for tone in search.too_weak]
    for peak, judged_amplitude in _peaks_that_stand_out(spectra, _WEAKEST_LISTED_MV * units_per_mv):
        frequency, amplitude = _measure_line(spectra, peak)
        if is_part_of(frequency, (tone.carrier_hz for tone in search.too_weak)):
            continue
        if spectra.frequencies[peak] < spectra.lowest_searched_hz:
            if judged_amplitude >= _WEAKEST_BELOW_BAND_MV * units_per_mv:
                reason = f"Below {spectra.lowest_searched_hz:g} Hz, so it may be the heart's own"
                left.append(LeftTone(frequency, amplitude, reason, is_below_band=True))
        elif judged_amplitude < smallest_mv * units_per_mv:
            left.append(LeftTone(frequency, amplitude, _TOO_WEAK))
        elif judged_amplitude < WEAKEST_TONE_SHARE * search.strongest_amplitude:
            left.append(LeftTone(frequency, amplitude, f"Under {WEAKEST_TONE_SHARE:.0%} of the strongest tone"))
        elif len(search.tones) + len(search.too_weak) == MOST_TONES:
            left.append(LeftTone(frequency, amplitude, f"The search stops at {MOST_TONES} tones"))
    return [tone for tone in left if not is_part_of(tone.frequency, removed)]


def merge_left(earlier: Sequence[LeftTone], of_block: Sequence[LeftTone]) -> list[LeftTone]:
    """A tone that several blocks left is listed once, as it was where it was strongest."""
    merged: list[LeftTone] = []
    for tone in sorted([*earlier, *of_block], key=lambda tone: -tone.amplitude):
        if not is_part_of(tone.frequency, (stronger.frequency for stronger in merged)):
            merged.append(tone)
    return sorted(merged)


def _peaks_that_stand_out(spectra: Spectra, weakest_amplitude: float) -> Iterator[tuple[int, float]]:
    """Give the bin of each, and the amplitude by which the search judged it."""
    power = spectra.power
    bin_hz = spectra.frequencies[1]
    spacing = max(round(_PEAK_SPACING_HZ / bin_hz), 1)
    is_highest = power == sliding_window_view(np.pad(power, spacing), 2 * spacing + 1).max(axis=1)
    is_candidate = is_highest & (power > weakest_amplitude**2) & (spectra.frequencies >= _LOWEST_LISTED_HZ)
    for peak in np.flatnonzero(is_candidate).tolist():
        # At a few µV the last harmonics of the heart, and the side bands of a tone, stand out on one side.
        amplitude = tone_amplitude(spectra, peak, on_both_sides=True)
        if amplitude is None:
            continue
        if power[peak] > 10 ** (_LEAST_PROMINENCE_DB / 10) * _surroundings(spectra, peak):
            yield peak, amplitude


def _measure_line(spectra: Spectra, peak: int) -> tuple[float, float]:
    """Give a tone's mean frequency and its amplitude, without the sidebands and the noise that lie around it.

    The line is the unbroken run of strong bins at the peak, and the first weak bin to either side.
    """
    power = spectra.around(peak)
    own = range(len(power))[own_bins(spectra, peak)]
    is_strong = power > OWN_POWER_SHARE * power[peak]
    first = next((each for each in range(peak, own[0], -1) if not is_strong[each]), own[0])
    last = next((each for each in range(peak, own[-1]) if not is_strong[each]), own[-1])
    line = np.maximum(power[first : last + 1] - _surroundings(spectra, peak), 0)
    frequency = np.average(spectra.frequencies[first : last + 1], weights=line)
    return round(float(frequency), _FREQUENCY_DECIMALS), float(np.sqrt(line.sum() / HANN_BANDWIDTH_BINS))


def _surroundings(spectra: Spectra, peak: int) -> float:
    """The typical power around a peak."""
    reach = round(_SURROUNDINGS_HZ / spectra.frequencies[1])
    return float(np.median(spectra.power[max(peak - reach, 0) : peak + reach + 1]))
