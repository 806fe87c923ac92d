"""What VPW-FRI reports besides its output: the table of pulses, and a closer look at one beat."""

from collections.abc import Sequence

import numpy as np

from workbench import Chart, Curve, Inspection, Signal
from workbench.dsp import Floats

from ..decoder_v1 import Span
from ..solvers.poles import Complex
from .pulses import Pulses

_CIRCLE_SIDES = 180


def pulse_table(signal: Signal, beats: Sequence[Pulses], first_number: int) -> dict[str, np.ndarray]:
    """Make a row for each pulse. The beats are numbered from ``first_number``."""
    counts = np.array([pulses.count for pulses in beats])
    starts = np.repeat(signal.start + np.array([pulses.span.first for pulses in beats]) / signal.fs, counts)
    periods = np.repeat([pulses.period for pulses in beats], counts)
    seconds_per_radian = periods / (2 * np.pi)
    # Before a beat's symmetric terms lie two for each earlier pulse, and an edge step for each earlier beat.
    terms = np.concatenate([pulses.linear_terms for pulses in beats])
    numbers = np.repeat(np.arange(len(beats)), counts)
    symmetric_places = np.arange(len(numbers)) + (np.cumsum(counts) - counts)[numbers] + numbers
    return {
        "beat": numbers + first_number,
        "time": np.concatenate([pulses.angles for pulses in beats]) * seconds_per_radian + starts,
        "width": np.concatenate([pulses.decays for pulses in beats]) * seconds_per_radian,
        "symmetric": periods * terms[symmetric_places],
        "asymmetric": periods * terms[symmetric_places + counts[numbers]],
    }


def inspect_beat(signal: Signal, pulses: Pulses, number: int) -> Inspection:
    """Show a beat's pulses and poles."""
    span = pulses.span
    spectra_from_zero = np.pad(pulses.spectra((span.length - 1) // 2), ((1, 0), (0, 0)))
    shapes = np.fft.irfft(spectra_from_zero, span.length, axis=0, norm="forward")
    total = shapes.sum(axis=1) + pulses.baseline(np.arange(span.length, dtype=np.float64))
    charts = {"pulses": pulse_chart(signal, span, shapes, total), "poles": pole_chart(pulses.poles)}
    return beat_inspection(signal, span, charts, pulse_table(signal, [pulses], number))


def beat_inspection(signal: Signal, span: Span, charts: dict[str, Chart], table: dict[str, np.ndarray]) -> Inspection:
    start = signal.start + span.begin / signal.fs
    stop = signal.start + span.end / signal.fs
    return Inspection(start, stop, charts=charts, table=table)


def pulse_chart(signal: Signal, span: Span, shapes: Floats, total: Floats) -> Chart:
    """The pulses, which are the columns of ``shapes``, their sum and the input, like figure 2.7."""
    times = signal.start + span.first / signal.fs + np.arange(span.length) / signal.fs
    # Each pulse is drawn from the level where the beat begins and ends.
    lifts = (total[0] + total[-1]) / 2 - np.median(shapes, axis=0)
    curves = {f"_pulse {number}": Curve(times, shape) for number, shape in enumerate((shapes + lifts).T)}
    curves["sum"] = Curve(times, total)
    curves["input"] = Curve(times, signal.samples[span.first : span.stop])
    return Chart(curves, x_label="Time (s)", y_label=signal.unit)


def pole_chart(poles: Complex) -> Chart:
    """The poles and the unit circle, inside which they are stable (§4.3.2)."""
    circle = np.exp(2j * np.pi * np.arange(_CIRCLE_SIDES + 1) / _CIRCLE_SIDES)
    curves = {"_": Curve(circle.real, circle.imag), "poles": Curve(poles.real, poles.imag, style="points")}
    return Chart(curves, x_label="Real", y_label="Imaginary", square=True)
