"""Level-crossing sampling."""

from typing import Annotated, Literal

import numpy as np

from workbench import Option, Progress, Range, Result, Signal, WorkbenchError, algorithm, no_progress
from workbench.dsp import Floats, Integers, Unpacker, kernel

from .dirac_channel import transmitted
from .knots import cheap_step, pack_knots, unpack_knots, values_per_second

_VALUES_A_SAMPLE = 1.5
"""A time, and an amplitude that needs half as many bits because it is a multiple of δ."""
_TICKS = 16
"""Times are kept to this part of a sample interval."""
_HALF_LEVELS = 2
"""A turning point is kept to this part of δ."""
_RATE_SECONDS = 0.1
_RECONSTRUCTIONS = ("pchip", "linear", "hold")
_CHANNEL = {"channel": True}


def decode(payload: bytes, length: int, fs: float) -> Floats:
    last = _TICKS * (length - 1)
    step, (way,), ticks, levels = unpack_knots(Unpacker(payload), 1, last + 1, last)
    return _rebuilt(
        ticks / _TICKS, step * levels.astype(np.float64), length, _RECONSTRUCTIONS[way % len(_RECONSTRUCTIONS)]
    )


@algorithm("Adaptive sampling", group="Compress", decoder=decode)
def adaptive_sampling(
    signal: Signal,
    *,
    delta: Annotated[
        float,
        Range(
            0.002,
            5,
            unit="mV",
            log=True,
            label="Level step δ",
            rate_sweep=(0.025, 0.3),
            help="The move that triggers a sample.",
        ),
    ] = 0.055,
    steep_factor: Annotated[
        int, Range(1, 32, label="δ on steep slopes", unit="× δ", help="The step while the signal is steep.")
    ] = 8,
    steep: Annotated[
        float,
        Range(0.5, 200, unit="mV/s", log=True, advanced=True, help="The slope from which the larger step is used."),
    ] = 4,
    turning_points: Annotated[bool, Option(help="Also take a sample at each peak and trough.")] = True,
    reconstruction: Annotated[
        Literal["pchip", "linear", "hold"], Option(help="What joins the samples. PCHIP is smooth and never overshoots.")
    ] = "pchip",
    channel: Annotated[
        bool, Option(advanced=True, label="Send as Diracs", help="Through a noisy channel, to be recovered by FRI.")
    ] = False,
    channel_bandwidth: Annotated[
        float, Range(100, 2000, unit="Hz", log=True, handle=False, advanced=True, when=_CHANNEL, help="Of the channel.")
    ] = 600,
    channel_snr: Annotated[
        float,
        Range(0, 100, unit="dB", step=1, label="Channel SNR", advanced=True, when=_CHANNEL, help="At the receiver."),
    ] = 40,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Take a sample whenever the signal has moved by δ since the last one, and rebuild it from those alone.

    Steep waves get many samples and flat stretches none. Each kept sample counts as 1.5 values.

    Source: §3.3.1 of the VPW-FRI thesis, and §3.3.2 for the Dirac channel, which it proposes but does not try.

    Departures:
    - Crossings are found on straight lines between the record's samples, and kept to a sixteenth of their interval.
    - The thesis's own rules for steep slopes and turning points are unpublished. Ours skips a crossing while the
      slope since the last sample is steep, unless the flank ends there, and keeps a peak to half of δ.
    - The channel carries 100 ms at a time, and the receiver is told how many Diracs that holds.
    """
    step = cheap_step(delta / _HALF_LEVELS, signal.samples)
    most = int(np.abs(np.diff(signal.samples)).sum() / step) + 4
    if most > 2 * _TICKS * max(len(signal), 10_000):
        raise WorkbenchError(f"delta={delta:g} is far too small for a signal that spans {np.ptp(signal.samples):g}")
    ticks, levels = crossings(signal.samples, step, steep_factor, steep / signal.fs, turning_points, most)
    places, amplitudes = ticks / _TICKS, step * levels.astype(np.float64)
    metrics = values_per_second(signal, focus, places, _VALUES_A_SAMPLE)
    if channel:
        times, amplitudes = transmitted(places / signal.fs, amplitudes, channel_bandwidth, channel_snr, progress)
        places = np.clip(times * signal.fs, 0, len(signal) - 1)
        places, distinct = np.unique(places, return_index=True)
        amplitudes = amplitudes[distinct]
    return Result(
        signal.with_samples(_rebuilt(places, amplitudes, len(signal), reconstruction)),
        traces={"local rate": signal.with_samples(_local_rate(places, signal), unit="Hz")},
        events=signal.events_at(places, "="),
        tables={"samples": {"time": signal.start + places / signal.fs, "amplitude": amplitudes}},
        metrics=metrics,
        units={"amplitude": signal.unit},
        encoded=None if channel else pack_knots(step, [_RECONSTRUCTIONS.index(reconstruction)], ticks, levels).packed(),
    )


def _rebuilt(places: Floats, amplitudes: Floats, length: int, way: str) -> Floats:
    indices = np.arange(length)
    if way == "hold":
        return amplitudes[np.maximum(places.searchsorted(indices, "right") - 1, 0)]
    if way == "linear" or len(places) < 3:
        return np.interp(indices, places, amplitudes)
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(places, amplitudes)(np.clip(indices, places[0], places[-1]))


def _local_rate(places: Floats, signal: Signal) -> Floats:
    from scipy.ndimage import uniform_filter1d

    counts = np.bincount(np.rint(places).astype(np.int64), minlength=len(signal)) * signal.fs
    return np.abs(uniform_filter1d(counts, round(_RATE_SECONDS * signal.fs) | 1))


@kernel("floats, float64, int64, float64, boolean, int64", error_model="numpy")
def crossings(
    samples: Floats, step: float, factor: int, steep: float, turns: bool, most: int
) -> tuple[Integers, Integers]:
    """The time in ticks and the level in steps of each kept sample. δ is two steps; ``steep`` is for one sample."""
    ticks, levels = np.empty(most, np.int64), np.empty(most, np.int64)
    per_step = 1 / step
    rung = int(np.rint(samples[0] * per_step))
    ticks[0], levels[0], count = 0, rung, 1
    skipped_at = skipped = 0
    heading, peak, peak_at = 0, samples[0] * per_step, 0
    for index in range(1, len(samples)):
        now = samples[index] * per_step
        while abs(now - rung) >= _HALF_LEVELS:
            way = 1 if now > rung else -1
            if way == -heading:
                # What was skipped on the way up is made good at the top.
                top = int(np.rint(peak))
                if turns and _TICKS * peak_at > ticks[count - 1] and top != levels[count - 1]:
                    ticks[count], levels[count], count = _TICKS * peak_at, top, count + 1
                if turns:
                    rung = top
            heading, rung = way, rung + way * _HALF_LEVELS
            before = samples[index - 1] * per_step
            share = min(max((rung - before) / (now - before), 0.0), 1.0) if now != before else 1.0
            tick, moved = int(np.rint(_TICKS * (index - 1 + share))), abs(rung - levels[count - 1])
            is_steep = moved * step * _TICKS > steep * (tick - ticks[count - 1])
            # The foot of a steep flank is a corner, so the crossing that was skipped there is kept after all.
            if skipped_at > ticks[count - 1] and _HALF_LEVELS * step * _TICKS < steep * (tick - skipped_at) / 2:
                ticks[count], levels[count], count = skipped_at, skipped, count + 1
                moved, is_steep = abs(rung - skipped), False
            skipped_at, skipped = tick, rung
            if tick > ticks[count - 1] and (moved >= factor * _HALF_LEVELS or (moved and not is_steep)):
                ticks[count], levels[count], count = tick, rung, count + 1
            peak, peak_at = now, index
        if heading * (now - peak) > 0:
            peak, peak_at = now, index
    if ticks[count - 1] < _TICKS * (len(samples) - 1):
        ticks[count], levels[count], count = _TICKS * (len(samples) - 1), np.rint(samples[-1] * per_step), count + 1
    return ticks[:count].copy(), levels[:count].copy()
