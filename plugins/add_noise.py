"""Known noise, for trying denoisers on."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from workbench import Option, Range, Result, Signal, WorkbenchError, algorithm
from workbench.dsp import Floats

_BLOCK = 4096
_WANDER_BAND, _WANDER_TONES = (0.05, 0.5), 8


@algorithm("Add noise", group="Degrade", handles_gaps=True)
def add_noise(
    signal: Signal,
    *,
    kind: Annotated[
        Literal["white", "tone", "mains", "impulsive", "wander"],
        Option(help="Gaussian noise, a sine, a sine with harmonics, single-sample spikes, or a drift below 0.5 Hz."),
    ] = "white",
    frequency: Annotated[
        float,
        Range(0.05, 1000, unit="Hz", log=True, fs_limit=0.5, when={"kind": ("tone", "mains")}, help="Of the sine."),
    ] = 50,
    harmonics: Annotated[
        int,
        Range(
            1, 15, when={"kind": "mains"}, help="The highest. Number n has 1/n of the amplitude, 1/(4n) if n is even."
        ),
    ] = 3,
    rate: Annotated[
        float, Range(0.1, 50, unit="/s", log=True, when={"kind": "impulsive"}, help="Spikes a second, on average.")
    ] = 2,
    level: Annotated[
        Literal["amplitude", "snr"], Option(label="Set by", help="An amplitude, or a signal-to-noise ratio.")
    ] = "amplitude",
    amplitude: Annotated[
        float,
        Range(0, 5, unit="mV", step=0.005, when={"level": "amplitude"}, help="Peak of a sine or spike; otherwise RMS."),
    ] = 0.05,
    snr_db: Annotated[
        float,
        Range(-20, 60, unit="dB", step=0.5, label="SNR", when={"level": "snr"}, help="Against the mean-removed range."),
    ] = 15,
    seed: Annotated[int, Range(0, 9999, advanced=True, help="Another seed gives other noise of the same kind.")] = 0,
    focus: slice = slice(None),
) -> Result:
    """Add noise of a known kind and size, so that a later step can be scored against the clean record.

    The noise belongs to the record's time: a sample gets the same noise whatever range is in view. Only its
    scale follows the range, and only when it is set by SNR. Harmonics above the Nyquist frequency are left out.
    """
    if kind == "white":
        noise = _drawn(signal, seed, lambda random: random.standard_normal(_BLOCK))
    elif kind == "impulsive":
        chance = min(rate / signal.fs, 1)
        noise = _drawn(signal, seed, lambda random: (random.random(_BLOCK) < chance) * random.choice((-1, 1), _BLOCK))
    elif kind == "wander":
        frequencies = np.random.default_rng([seed, 1]).uniform(*_WANDER_BAND, _WANDER_TONES)
        noise = _sines(signal, seed, frequencies, np.full(_WANDER_TONES, np.sqrt(2 / _WANDER_TONES)))
    else:
        orders = np.arange(1, (harmonics if kind == "mains" else 1) + 1, dtype=np.float64)
        orders = orders[orders * frequency <= signal.fs / 2]
        noise = _sines(signal, seed, orders * frequency, np.where(orders % 2, 1, 0.25) / orders)

    noise[np.isnan(signal.samples)] = np.nan
    noise *= amplitude if level == "amplitude" else _scale_for(snr_db, signal.samples[focus], noise[focus])
    return Result(signal.with_samples(signal.samples + noise), traces={"noise": signal.with_samples(noise)})


def _drawn(signal: Signal, seed: int, draw: Callable[[np.random.Generator], Floats]) -> Floats:
    """Each block of the record has a generator of its own, so any range can be made without those before it."""
    first_block, skip = divmod(signal.first_sample, _BLOCK)
    blocks = range(first_block, first_block + (skip + len(signal)) // _BLOCK + 1)
    drawn = [draw(np.random.default_rng([seed, 0, block % 2**63])) for block in blocks]
    return np.concatenate(drawn, dtype=np.float64)[skip : skip + len(signal)]


def _sines(signal: Signal, seed: int, frequencies: Floats, amplitudes: Floats) -> Floats:
    times = (signal.first_sample + np.arange(len(signal))) / signal.fs
    phases = np.random.default_rng([seed, 2]).uniform(0, 2 * np.pi, len(frequencies))
    # At the Nyquist frequency every sample meets the same phase, so only the crest gives the full amplitude.
    phases[frequencies == signal.fs / 2] = np.pi / 2
    total = np.zeros(len(signal))
    for frequency, amplitude, phase in zip(frequencies, amplitudes, phases, strict=True):
        total += amplitude * np.sin(2 * np.pi * frequency * times + phase)
    return total


def _scale_for(snr_db: float, samples: Floats, noise: Floats) -> float:
    if np.nanmin(samples) == np.nanmax(samples):
        raise WorkbenchError("the signal is flat, so no noise has that SNR; set the level by amplitude")
    power = np.nanmean(noise**2)
    # A short range may hold no spike at all.
    return float(np.sqrt(np.nanvar(samples) / power) * 10 ** (-snr_db / 20)) if power else 0.0
