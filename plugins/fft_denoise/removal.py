"""Working out what to take from one block of the range, in a form that is small enough to keep for them all."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench import Progress, Signal
from workbench.dsp import Floats, Integers, bridge_gaps

from .left import LeftTone, tones_left
from .search import Search, find_tones, is_part_of
from .tracking import Tone, ToneModel, fit_tones

Band = tuple[float, float]

_TYPICAL_RMS_MV = 0.5  # an uncalibrated signal is taken to have this RMS
_LOWEST_NOTCH_HZ = 1e-9  # a notch never takes the mean with it


class Settings(NamedTuple):
    frequencies: tuple[float, ...]
    bands: tuple[Band, ...]
    method: str
    width: float
    smallest: float
    also: tuple[float, ...]

    @property
    def searches(self) -> bool:
        return not (self.frequencies or self.bands)


class Bins(NamedTuple):
    """Some bins of a real signal's DFT."""

    numbers: Integers
    values: NDArray[np.complex128]

    def samples(self, length: int) -> Floats:
        spectrum = np.zeros(length // 2 + 1, np.complex128)
        spectrum[self.numbers] = self.values
        return np.fft.irfft(spectrum, length)


class ToneEnergy(NamedTuple):
    frequency: float
    """Its mean over the block's focus, outside gaps."""
    energy: float
    """The sum of its squared samples there."""


class Removal(NamedTuple):
    """What is taken from one block."""

    length: int
    tone_models: list[ToneModel]
    zeroed: Bins | None
    energies: list[ToneEnergy]
    left: list[LeftTone]

    def samples(self, part: range, fs: float) -> Floats:
        tones = (model.samples(part, self.length, fs) for model in self.tone_models)
        return _add_up(tones, self.zeroed, part, self.length)


def plan_removal(signal: Signal, focus: slice, settings: Settings, progress: Progress) -> tuple[Removal, Floats]:
    """Return what is to be removed from a block, and the samples of that."""
    named = list(dict.fromkeys((*settings.frequencies, *settings.also)))  # each only once
    tones: list[Tone] = []
    search = None
    if settings.searches:
        search, tones, named = _search(signal, named, settings, progress)
    elif settings.method == "subtract":
        tones = fit_tones(signal.samples, signal.fs, named, settings.width, progress)

    is_missing = np.isnan(signal.samples[focus])
    is_counted = np.zeros(len(signal), np.bool_)
    is_counted[focus] = ~is_missing

    def frequency_of(tone: Tone) -> float:
        return tone.model.mean_frequency(is_counted, signal.fs)

    def energy_of(frequency: float, samples: Floats) -> ToneEnergy:
        present = samples[focus][~is_missing] if is_missing.any() else samples[focus]
        return ToneEnergy(frequency, float(np.einsum("n,n", present, present)))

    energies = [energy_of(frequency_of(tone), tone.samples) for tone in tones]
    zeroed = None
    if settings.method == "subtract":
        if settings.bands:
            spectrum = np.fft.rfft(bridge_gaps(signal.samples - sum(tone.samples for tone in tones)))
            zeroed = _bins_in(settings.bands, spectrum, signal)
    else:
        frequencies = [*(tone.frequency for tone in energies), *named]
        tones = []
        notches = [_notch(frequency, settings.width, signal) for frequency in frequencies]
        if notches or settings.bands:
            spectrum = np.fft.rfft(bridge_gaps(signal.samples))
            zeroed = _bins_in((*notches, *settings.bands), spectrum, signal)
            # A notch holds ECG too, so it stands in only for the tones that have no fit.
            for frequency, notch in zip(named, notches[len(energies) :], strict=True):
                energies.append(energy_of(frequency, _bins_in([notch], spectrum, signal).samples(len(signal))))
    left = []
    if search is not None:
        removed = [*(tone.frequency for tone in energies), *named]
        left = tones_left(search, removed, settings.smallest, _units_per_mv(signal), frequency_of)
    removal = Removal(len(signal), [tone.model for tone in tones], zeroed, energies, left)
    return removal, _add_up([tone.samples for tone in tones], zeroed, range(len(signal)), len(signal))


def _search(
    signal: Signal, named: list[float], settings: Settings, progress: Progress
) -> tuple[Search, list[Tone], list[float]]:
    """Return the search, the fitted tones, and the ``named`` frequencies that the search did not find."""
    smallest = settings.smallest * _units_per_mv(signal)
    search = find_tones(signal.samples, signal.fs, smallest, settings.width, progress)
    tones = search.tones
    found = [tone.carrier_hz for tone in tones]
    further = [frequency for frequency in named if not is_part_of(frequency, found)]
    if further and settings.method == "subtract":
        residual = signal.samples - sum(tone.samples for tone in tones)
        tones = tones + fit_tones(residual, signal.fs, further, settings.width, lambda done: progress(1.0))
    return search, tones, further


def _units_per_mv(signal: Signal) -> float:
    return 1.0 if signal.unit == "mV" else float(np.nanstd(signal.samples) / _TYPICAL_RMS_MV)


def _notch(frequency: float, width: float, signal: Signal) -> Band:
    bin_hz = 1 / signal.duration
    half_width = max(width, bin_hz) / 2
    return max(frequency - half_width, _LOWEST_NOTCH_HZ), frequency + half_width


def _bins_in(bands: Sequence[Band], spectrum: NDArray[np.complex128], signal: Signal) -> Bins:
    frequencies = np.fft.rfftfreq(len(signal), 1 / signal.fs)
    is_inside = np.any([(frequencies >= low) & (frequencies <= high) for low, high in bands], axis=0)
    return Bins(np.flatnonzero(is_inside), spectrum[is_inside])


def _add_up(tones: Iterable[Floats], zeroed: Bins | None, part: range, length: int) -> Floats:
    total = np.zeros(len(part)) if zeroed is None else zeroed.samples(length)[part.start : part.stop]
    for tone in tones:
        total += tone
    return total
