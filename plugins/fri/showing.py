"""The pulses as a table, and a closer look at one beat."""

from collections.abc import Sequence

import numpy as np

from workbench import Chart, Curve, Inspection, Signal

from .pulses import Pulses
from .segments import Segment


def pulse_table(
    signal: Signal, segments: Sequence[Segment], fits: Sequence[Pulses], first_beat: int
) -> dict[str, np.ndarray]:
    counts = [len(fit.angles) for fit in fits]
    starts = signal.start + np.array([segment.first for segment in segments]) / signal.fs
    return {
        "beat": np.repeat(np.arange(len(fits)) + first_beat, counts),
        "time": np.concatenate([fit.times for fit in fits]) + np.repeat(starts, counts),
        "width": np.concatenate([fit.widths for fit in fits]),
        "symmetric": np.concatenate([fit.period * fit.terms[: len(fit.angles)] for fit in fits]),
        "asymmetric": np.concatenate([fit.period * fit.terms[len(fit.angles) : -1] for fit in fits]),
    }


def inspection(
    signal: Signal, segments: Sequence[Segment], fits: Sequence[Pulses], first_beat: int, time: float
) -> Inspection | None:
    place = (time - signal.start) * signal.fs
    number = next((number for number, each in enumerate(segments) if each.begin <= place < each.end), None)
    if number is None:
        return None
    segment, fit = segments[number], fits[number]
    start, at = signal.start + segment.first / signal.fs, np.arange(fit.length) / signal.fs
    shapes = np.fft.irfft(
        np.pad(fit.spectra((fit.length - 1) // 2), ((1, 0), (0, 0))), fit.length, axis=0, norm="forward"
    )
    total = shapes.sum(axis=1) + fit.baseline(at * signal.fs)
    # Each pulse is drawn from the level where the beat begins and ends.
    resting = (total[0] + total[-1]) / 2 - np.median(shapes, axis=0)
    curves = {f"_pulse {pulse}": Curve(start + at, shape) for pulse, shape in enumerate((shapes + resting).T)}
    curves |= {
        "sum": Curve(start + at, total),
        "input": Curve(start + at, signal.samples[segment.first : segment.stop]),
    }
    circle = np.exp(2j * np.pi * np.arange(181) / 180)
    poles = {"_": Curve(circle.real, circle.imag), "poles": Curve(fit.poles.real, fit.poles.imag, style="points")}
    return Inspection(
        signal.start + segment.begin / signal.fs,
        signal.start + segment.end / signal.fs,
        charts={
            "pulses": Chart(curves, x_label="Time (s)", y_label=signal.unit),
            "poles": Chart(poles, x_label="Real", y_label="Imaginary", square=True),
        },
        table=pulse_table(signal, [segment], [fit], first_beat + number),
    )
