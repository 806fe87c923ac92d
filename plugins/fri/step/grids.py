"""Moving between the input's samples, the sensed ones that the pulses are fitted to, and the output's."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from workbench import Annotations, Leads, Signal
from workbench.dsp import Integers, resample


def sense(leads: Leads, rate: float) -> Leads:
    """The leads as a sensor with a low sampling rate would give them (§3.2.2), with their gaps."""
    sensed = Leads(resample(lead, rate) for lead in leads)
    return sensed.with_samples(
        np.where(gaps_on_grid(lead, slow), np.nan, slow.samples) for lead, slow in zip(leads, sensed, strict=True)
    )


def blank_output(signal: Signal, output_rate: float) -> Signal:
    """A signal with the output's rate, start and length."""
    if not output_rate or output_rate == signal.fs:
        return signal
    return replace(signal, samples=np.zeros(max(round(signal.duration * output_rate), 1)), fs=output_rate)


def gaps_on_grid(signal: Signal, other: Signal) -> NDArray[np.bool_]:
    """For each sample of ``other``, whether the nearest sample of ``signal`` is missing."""
    missing = np.isnan(signal.samples)
    if (other.fs, other.start, len(other)) == (signal.fs, signal.start, len(signal)):
        return missing
    nearest = np.rint((other.times - signal.start) * signal.fs).astype(np.int64)
    return missing.take(nearest, mode="clip")


def peak_events(signal: Signal, analysed: Signal, peaks: Integers) -> Annotations:
    """Mark the analysed signal's R peaks at the nearest samples of the input, unless those are missing."""
    nearest = np.rint((analysed.start + peaks / analysed.fs - signal.start) * signal.fs)
    indices = np.clip(nearest, 0, len(signal) - 1).astype(np.int64)
    return signal.events_at(indices[~np.isnan(signal.samples[indices])])
