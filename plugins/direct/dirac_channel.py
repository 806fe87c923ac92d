"""Samples sent as a stream of Diracs through a band-limited noisy channel, and recovered by FRI.

§3.3.2 of the VPW-FRI thesis proposes this. The stream is cut into frames, and each is taken as one period τ of a
periodic signal. Diracs of heights a_k at times t_k then have the Fourier coefficients

    X[m] = Σ_k a_k·exp(−2πi·m·t_k/τ)

and the channel passes those up to its bandwidth, with white noise. The receiver finds the t_k by ESPRIT, and the a_k by
least squares.
"""

import math

import numpy as np

from workbench import Progress
from workbench.dsp import Floats, Integers, map_parallel

from .signal_subspace import Complex, signal_subspaces

_FRAME_SECONDS = 0.1
_GUARD_SECONDS = 0.01
"""An empty margin at each end of a frame, so that noise does not wrap a Dirac round to the other end."""
_PERIOD_SECONDS = _FRAME_SECONDS + 2 * _GUARD_SECONDS

# Heights are in spans, where a span is the largest amplitude less the smallest. They are sent as 0.5 to 1.5 spans.
_PEDESTAL_SPANS = 0.5
_LEAST_PLAUSIBLE_SPANS = 0.25
_MOST_PLAUSIBLE_SPANS = 1.75

_SINGULAR_VALUE_CUTOFF = 1e-6
"""Keeps the heights bounded when two of the times that were found nearly coincide."""

_BATCH_DIRACS = 128
"""Frames that hold equally many Diracs are worked on together, up to about this many Diracs. It bounds the memory."""


def transmit(
    times: Floats, amplitudes: Floats, bandwidth_hz: float, snr_db: float, progress: Progress
) -> tuple[Floats, Floats]:
    """Give the times and amplitudes as the receiver has them. The noise is the same on every run."""
    lowest = amplitudes.min()
    highest = amplitudes.max()
    span = float(highest - lowest) or 1.0
    # A Dirac of no height could not be found, so all are raised; the receiver knows by how much.
    floor = lowest - _PEDESTAL_SPANS * span
    heights = amplitudes - floor

    frames = (times // _FRAME_SECONDS).astype(np.int64)
    top_harmonic = int(bandwidth_hz * _PERIOD_SECONDS)
    mean_frame_energy = np.sum(heights**2) / (frames[-1] + 1)
    noise_deviation = np.sqrt(mean_frame_energy / 2) * 10 ** (-snr_db / 20)  # of a real or an imaginary part

    def send_frames(members: Integers) -> tuple[Integers, Floats, Floats]:
        """``members`` has a row for each frame. Give the frame, time and amplitude of each Dirac that arrives."""
        numbers = frames[members[:, :1]]
        origins = numbers * _FRAME_SECONDS - _GUARD_SECONDS
        phasors = _phasors((times[members] - origins) / _PERIOD_SECONDS, top_harmonic)
        sent = _mirrored((heights[members][:, None] @ phasors)[:, 0])
        received = sent + _channel_noise(sent.shape[1], noise_deviation, seeds=numbers[:, 0])
        phases = _find_phases(received, min(members.shape[1], top_harmonic))  # the bandwidth tells no more apart
        found = _fit_heights(received[:, top_harmonic:], phases)
        # Two Diracs too close to tell apart come out as one of twice the height, and one made of noise.
        plausible = (found > _LEAST_PLAUSIBLE_SPANS * span) & (found < _MOST_PLAUSIBLE_SPANS * span)
        found_frames = numbers.repeat(plausible.sum(axis=1))
        found_times = origins + _PERIOD_SECONDS * phases
        return found_frames, found_times[plausible], np.clip(floor + found[plausible], lowest, highest)

    batches = map_parallel(send_frames, _batches(frames), progress)
    received_frames, received_times, received_amplitudes = map(np.concatenate, zip(*batches, strict=True))
    if len(received_times) == 0:
        return times[:1], np.array([np.mean(amplitudes)])  # a flat line stands for a signal that was all lost
    by_frame = np.argsort(received_frames, kind="stable")
    return received_times[by_frame], received_amplitudes[by_frame]


def _batches(frames: Integers) -> list[Integers]:
    """From each Dirac's frame, group the Diracs' indices into arrays that have a row for each frame."""
    _, firsts, counts = np.unique(frames, return_index=True, return_counts=True)
    batches = []
    for count in np.unique(counts).tolist():
        members = firsts[counts == count, None] + np.arange(count)
        frame_count = math.ceil(_BATCH_DIRACS / count)
        batches += [members[first : first + frame_count] for first in range(0, len(members), frame_count)]
    return batches


def _phasors(phases: Floats, top_harmonic: int) -> Complex:
    """By frame, Dirac and harmonic m from 0 up: exp(−2πi·m·t_k/τ). Running products are quicker than exponentials."""
    factors = np.ones((*phases.shape, top_harmonic + 1), np.complex128)
    factors[..., 1:] = np.exp(-2j * np.pi * phases)[..., None]
    return factors.cumprod(axis=-1)


def _mirrored(coefficients: Complex) -> Complex:
    """Extend each row of X[0] … X[M] to X[−M] … X[M]. The signal on the wire is real."""
    return np.concatenate([coefficients[:, :0:-1].conj(), coefficients], axis=1)


def _channel_noise(harmonic_count: int, deviation: float, seeds: Integers) -> Complex:
    """A row for each seed."""
    draws = [np.random.default_rng(seed).normal(0, deviation, 2 * harmonic_count) for seed in seeds.tolist()]
    noise = np.array(draws).view(np.complex128)
    # The signal on the wire is real, so the noise at −m mirrors that at m.
    return np.asarray((noise + noise[:, ::-1].conj()) / np.sqrt(2))


def _find_phases(coefficients: Complex, count: int) -> Floats:
    """ESPRIT: from each frame's X[−M] … X[M], find the times t_k/τ of ``count`` Diracs."""
    subspaces = signal_subspaces(coefficients, count)
    # Shifting the signal subspace by one harmonic multiplies each Dirac's part by exp(−2πi·t_k/τ).
    adjoints = subspaces[:, :-1].conj().swapaxes(1, 2)
    shifts = np.linalg.solve(adjoints @ subspaces[:, :-1], adjoints @ subspaces[:, 1:])
    return np.asarray(-np.angle(np.linalg.eigvals(shifts)) / (2 * np.pi) % 1)


def _fit_heights(coefficients: Complex, phases: Floats) -> Floats:
    """From each frame's X[0] … X[M], find the heights a_k of the Diracs at ``phases`` by least squares."""
    harmonic_count = coefficients.shape[1]
    weights = np.ones(harmonic_count)
    weights[1:] = np.sqrt(2)  # each of these stands for its mirror image too
    # The heights are real, so a real and an imaginary part are an equation each.
    models = (weights * _phasors(phases, harmonic_count - 1)).view(np.float64)
    observed = (weights * coefficients).view(np.float64)
    inverses = np.linalg.pinv(models.swapaxes(1, 2), rcond=_SINGULAR_VALUE_CUTOFF)
    return np.asarray((inverses @ observed[..., None])[..., 0])
