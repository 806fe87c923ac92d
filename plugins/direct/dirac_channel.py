"""Samples sent as a stream of Diracs through a band-limited noisy channel, and recovered by FRI."""

import numpy as np

from workbench import Progress
from workbench.dsp import Floats, map_parallel

_FRAME, _GUARD = 0.1, 0.01
_PERIOD = _FRAME + 2 * _GUARD


def transmitted(
    times: Floats, amplitudes: Floats, bandwidth: float, snr_db: float, progress: Progress
) -> tuple[Floats, Floats]:
    """The times and amplitudes as the receiver has them. The noise is the same on every run."""
    # A Dirac of no height could not be found, so all are raised; the receiver knows by how much.
    span = float(np.ptp(amplitudes)) or 1.0
    floor, frames = amplitudes.min() - span / 2, (times // _FRAME).astype(np.int64)
    highest = int(bandwidth * _PERIOD)
    harmonics = np.arange(-highest, highest + 1)[:, None]
    deviation = np.sqrt(np.sum((amplitudes - floor) ** 2) / (frames[-1] + 1) / 2) * 10 ** (-snr_db / 20)

    def carried(members: np.ndarray) -> tuple[Floats, Floats]:
        frame = int(frames[members[0]])
        origin = frame * _FRAME - _GUARD
        sent = np.exp(-2j * np.pi * harmonics * (times[members] - origin) / _PERIOD) @ (amplitudes[members] - floor)
        noise = np.random.default_rng(frame).normal(0, deviation, (len(sent), 2)) @ [1, 1j]
        # The signal on the wire is real, so the noise at −m mirrors that at m.
        received = sent + (noise + noise[::-1].conj()) / np.sqrt(2)
        hankel = np.lib.stride_tricks.sliding_window_view(received, highest + 1)
        subspace = np.linalg.svd(hankel)[0][:, : min(len(members), highest)]
        turns = -np.angle(np.linalg.eigvals(np.linalg.lstsq(subspace[:-1], subspace[1:])[0])) / (2 * np.pi) % 1
        heights = np.linalg.lstsq(np.exp(-2j * np.pi * harmonics * turns), received, rcond=1e-6)[0].real
        # Two Diracs too close to tell apart come out as one of twice the height, and one made of noise.
        plausible = (heights > span / 4) & (heights < 1.75 * span)
        return origin + _PERIOD * turns[plausible], np.clip(
            floor + heights[plausible], amplitudes.min(), amplitudes.max()
        )

    groups = np.split(np.arange(len(times)), np.flatnonzero(np.diff(frames)) + 1)
    got_times, got_amplitudes = map(np.concatenate, zip(*map_parallel(carried, groups, progress), strict=True))
    return (got_times, got_amplitudes) if len(got_times) else (times[:1], np.array([np.mean(amplitudes)]))
