"""Finding tones in the spectrum, and telling them from the ECG's own spectral lines."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from workbench import Progress, no_progress
from workbench.dsp import Floats, bridge_gaps

from .quiet import high_pass, quiet_weights
from .tracking import Tone, fit_tones, refit_tones, rough_tone
from .transforms import mean_power

_SEGMENT_SECONDS = 8.0  # the spectrum is the mean over segments this long
_SHORTEST_SIGNAL_SECONDS = 0.5
_SHORTEST_SIGNAL_SAMPLES = 32
MOST_TONES = 24

# Ventricular flutter is a near-perfect tone below the first of these frequencies. In a short strip it can pass for
# one up to the second.
_LOWEST_TONE_HZ = 4.5
_LOWEST_TONE_IN_SHORT_STRIP_HZ = 8.0
_SHORT_STRIP_SECONDS = 6.0
_SLOW_WAVES_HZ = 15.0  # P and T waves have harmonics up to here
# While the search goes on, a fit without weights saves a third of the time. In a short signal or among the slow waves
# it would take some of the heart's harmonics with it, and leave false peaks.
_SHORTEST_ROUGH_SECONDS = 300.0
_CLEAR_OF_SLOW_WAVES_HZ = 40.0  # a tone above this leaks less than a millionth of its amplitude among them
_FASTEST_HEART_HZ = 4.5

# A tone's power is this many times that of the peaks beside it, which is never so for a harmonic of the heart rate.
_POWER_PROMINENCE = 2.5**2
# The bins this near to a peak count as its own.
_OWN_HZ = 1.5  # a drifting tone may cover this much to either side
_OWN_AMONG_SLOW_WAVES_HZ = 0.4
_FEWEST_OWN_BINS = 3
OWN_POWER_SHARE = 0.1  # of those bins, the ones with this share of the peak's power make up its amplitude
HANN_BANDWIDTH_BINS = 1.5  # a Hann window spreads a tone's power over this many bins
_LOWEST_PEAK_POWER_SHARE = 1 / 16  # a peak is not examined if its top bin has less of the power that a tone needs

# The least amplitude that a further tone needs.
_ROUNDING_SHARE = 1e-9  # of the largest sample
WEAKEST_TONE_SHARE = 0.02  # of the strongest tone
_HARMONIC_ALLOWANCE = 3  # a harmonic of a tone that has been found may be this many times weaker than other tones
_SLOW_TONE_SPACING_HZ = 0.5  # no second tone is sought this near to one among the slow waves

# The number of tones is not known beforehand, so each round of the search covers a share of the way that is left.
_SEARCH_PROGRESS = 0.8
_PROGRESS_LEFT_PER_ROUND = 0.6


class Spectra(NamedTuple):
    """Two power spectra, scaled so that a tone reads as its amplitude squared."""

    frequencies: Floats
    overall: Floats
    """This one is of the whole signal, and serves in the band of the slow waves."""
    between_beats: Floats
    """This one is of the quiet stretches, and serves above that band."""

    @property
    def power(self) -> Floats:
        """Each where it serves."""
        return np.where(self.frequencies < _SLOW_WAVES_HZ, self.overall, self.between_beats)

    def around(self, peak: int) -> Floats:
        """The one that serves at this bin."""
        return self.overall if self.frequencies[peak] < _SLOW_WAVES_HZ else self.between_beats

    @property
    def lowest_searched_hz(self) -> float:
        is_short_strip = 1 / self.frequencies[1] < _SHORT_STRIP_SECONDS
        return _LOWEST_TONE_IN_SHORT_STRIP_HZ if is_short_strip else _LOWEST_TONE_HZ


class Search(NamedTuple):
    """What a search found, and what it ended on."""

    tones: list[Tone]
    too_weak: list[Tone]
    """These seemed strong enough in the spectrum, and were not once they had been fitted."""
    remainder: Spectra | None
    """Of the signal without either kind. A signal that is too short to search has none."""
    strongest_amplitude: float


class _Peak(NamedTuple):
    frequency: float
    amplitude: float


def find_tones(samples: Floats, fs: float, smallest: float, width: float, progress: Progress) -> Search:
    """Find and fit the tones whose amplitude is at least ``smallest``, and their weaker harmonics.

    The strongest tone is taken out before the next is sought, since it would hide the QRS complexes.
    """
    if np.count_nonzero(~np.isnan(samples)) < max(_SHORTEST_SIGNAL_SECONDS * fs, _SHORTEST_SIGNAL_SAMPLES):
        return Search([], [], None, 0.0)
    tones: list[Tone] = []
    residual = samples
    weights = quiet_weights(residual, fs)
    overall = None
    strongest = 0.0
    is_rough = False
    for number in range(MOST_TONES):
        progress(_SEARCH_PROGRESS * (1 - _PROGRESS_LEFT_PER_ROUND**number))
        spectra = _power_spectra(residual, weights, fs, overall)
        rounding_error = _ROUNDING_SHARE * max(np.nanmax(residual), -np.nanmin(residual))
        needed = _needed_amplitudes(spectra.frequencies, tones, smallest, rounding_error, strongest)
        peak = _strongest_peak(spectra, needed)
        if peak is None:
            break
        is_rough = len(samples) >= _SHORTEST_ROUGH_SECONDS * fs and peak.frequency >= _CLEAR_OF_SLOW_WAVES_HZ
        if is_rough:
            tones.append(rough_tone(residual, fs, peak.frequency, width))
        else:
            tones += fit_tones(residual, fs, [peak.frequency], width, no_progress)
        strongest = max(strongest, peak.amplitude)
        residual = residual - tones[-1].samples
        weights = quiet_weights(residual, fs)
        overall = None if _reaches_slow_waves(tones[-1], samples, fs) else spectra.overall

    def report_refit(share: float) -> None:
        progress(_SEARCH_PROGRESS + (1 - _SEARCH_PROGRESS) * share)

    if len(tones) > 1 or is_rough:
        tones = refit_tones(residual, weights, fs, tones, width, report_refit)
    strong_enough: list[Tone] = []
    too_weak: list[Tone] = []
    for tone in tones:
        (strong_enough if tone.amplitude() >= smallest / _HARMONIC_ALLOWANCE else too_weak).append(tone)
    return Search(strong_enough, too_weak, spectra, strongest)


def is_part_of(frequency: float, tones: Iterable[float]) -> bool:
    """Whether the search would take this frequency for one of these tones."""
    return any(abs(frequency - tone) < _spacing_hz(tone) for tone in tones)


def _spacing_hz(frequency: float) -> float:
    return _SLOW_TONE_SPACING_HZ if frequency < _SLOW_WAVES_HZ else _OWN_HZ


def _needed_amplitudes(
    frequencies: Floats, found: list[Tone], smallest: float, rounding_error: float, strongest: float
) -> Floats:
    """Work out the amplitude that a further tone needs at each frequency, given those that have been found."""
    needed = np.full(len(frequencies), max(smallest, rounding_error))
    for tone in found:
        nearest_harmonic = tone.carrier_hz * np.maximum(np.rint(frequencies / tone.carrier_hz), 2)
        needed[np.abs(frequencies - nearest_harmonic) < _OWN_HZ] = smallest / _HARMONIC_ALLOWANCE
    needed = np.maximum(needed, WEAKEST_TONE_SHARE * strongest)
    for tone in found:
        needed[np.abs(frequencies - tone.carrier_hz) < _spacing_hz(tone.carrier_hz)] = np.inf
    return needed


def _power_spectra(samples: Floats, weights: Floats, fs: float, overall: Floats | None) -> Spectra:
    """``weights`` pick out the quiet between beats. The ``overall`` spectrum is worked out unless it is given."""
    length = min(round(_SEGMENT_SECONDS * fs), len(samples))
    frequencies = np.arange(length // 2 + 1, dtype=np.float64) * (fs / length)

    # Weighting would spread the slow waves over the spectrum, so those are seen unweighted and taken off for the rest.
    if overall is None:
        bridged = bridge_gaps(samples)
        overall = mean_power(bridged - bridged.mean(), np.ones(len(samples)), length)
    if fs <= 4 * _SLOW_WAVES_HZ:  # too low a rate to filter them off
        return Spectra(frequencies, overall, between_beats=overall)
    fast = high_pass(samples, fs, _SLOW_WAVES_HZ)
    return Spectra(frequencies, overall, between_beats=mean_power(fast.samples, fast.where_sure(weights), length))


def _reaches_slow_waves(tone: Tone, samples: Floats, fs: float) -> bool:
    """Whether taking the tone out may change the spectrum among the slow waves. Gaps and short segments spread it."""
    is_short = len(samples) < _SEGMENT_SECONDS * fs
    return tone.carrier_hz < _CLEAR_OF_SLOW_WAVES_HZ or is_short or bool(np.isnan(samples).any())


def _strongest_peak(spectra: Spectra, needed_amplitudes: Floats) -> _Peak | None:
    """Find the strongest peak that stands out as a tone and has the amplitude that is needed at its frequency."""
    frequencies = spectra.frequencies
    power = spectra.power
    padded = np.r_[0, power, 0]
    is_maximum = (power >= padded[:-2]) & (power > padded[2:])
    peaks = np.flatnonzero(is_maximum & (frequencies >= spectra.lowest_searched_hz))
    peaks = peaks[power[peaks] > needed_amplitudes[peaks] ** 2 * _LOWEST_PEAK_POWER_SHARE]

    for peak in peaks[np.argsort(-power[peaks])].tolist():
        amplitude = tone_amplitude(spectra, peak)
        if amplitude is not None and amplitude >= needed_amplitudes[peak]:
            return _Peak(float(frequencies[_main_line(spectra, peak, needed_amplitudes)]), amplitude)
    return None


def _main_line(spectra: Spectra, peak: int, needed_amplitudes: Floats) -> int:
    """Go from a sideband to its tone. The weights give a tone sidebands, the heart rate away to either side."""
    if spectra.frequencies[peak] < _SLOW_WAVES_HZ:  # no weights are used there
        return peak
    own = np.arange(len(spectra.frequencies))[own_bins(spectra, peak)]
    own = own[np.isfinite(needed_amplitudes[own]) & (spectra.frequencies[own] >= _SLOW_WAVES_HZ)]
    return int(own[spectra.between_beats[own].argmax()])


def own_bins(spectra: Spectra, peak: int) -> slice:
    """The bins that a tone with its top at ``peak`` may cover."""
    own_hz = _OWN_AMONG_SLOW_WAVES_HZ if spectra.frequencies[peak] < _SLOW_WAVES_HZ else _OWN_HZ
    reach = max(round(own_hz / spectra.frequencies[1]), _FEWEST_OWN_BINS)
    return slice(max(peak - reach + 1, 0), peak + reach)


def tone_amplitude(spectra: Spectra, peak: int, on_both_sides: bool = False) -> float | None:
    """Measure the tone at the bin ``peak``, or return None if it does not stand out from the peaks beside it."""
    bin_hz = spectra.frequencies[1]
    is_among_slow_waves = spectra.frequencies[peak] < _SLOW_WAVES_HZ
    power = spectra.around(peak)
    own = own_bins(spectra, peak)

    # The reach takes in the next harmonic of any heart rate. Downwards it ends just below half the frequency.
    reach = own.stop - peak + round(_FASTEST_HEART_HZ / bin_hz)
    below = power[max(peak - reach, peak // 2 - 2) : own.start]
    above = power[own.stop : peak + reach + 1]
    neighbours = [side.max() for side in (below, above) if len(side)]
    if not neighbours:
        return None
    # Among the slow waves a tone must stand out on both sides. Higher up, one side is enough.
    rival = max(neighbours) if on_both_sides or is_among_slow_waves else min(neighbours)
    if power[peak] <= _POWER_PROMINENCE * rival:
        return None

    is_strong = power[own] > OWN_POWER_SHARE * power[peak]
    return float(np.sqrt(power[own][is_strong].sum() / HANN_BANDWIDTH_BINS))
