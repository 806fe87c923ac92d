"""The Dirac channel's quick arithmetic, against the textbook's."""

import numpy as np
import pytest

from plugins.direct.dirac_channel import transmit
from plugins.direct.signal_subspace import signal_subspaces
from workbench import no_progress


def left_singular_vectors(coefficients, count):
    hankel = np.lib.stride_tricks.sliding_window_view(coefficients, len(coefficients) // 2 + 1)
    return np.linalg.svd(hankel).U[:, :count]


def plain_channel(times, amplitudes, bandwidth_hz, snr_db):
    """Frame by frame, with a whole SVD each."""
    span = np.ptp(amplitudes)
    floor = amplitudes.min() - span / 2
    heights = amplitudes - floor
    frames = (times // 0.1).astype(int)
    top = int(bandwidth_hz * (0.1 + 2 * 0.01))
    harmonics = np.arange(-top, top + 1)[:, None]
    deviation = np.sqrt(np.sum(heights**2) / (frames[-1] + 1) / 2) * 10 ** (-snr_db / 20)
    arrived = []
    for frame in np.unique(frames).tolist():
        inside = frames == frame
        origin = frame * 0.1 - 0.01
        noise = np.random.default_rng(frame).normal(0, deviation, (len(harmonics), 2)) @ [1, 1j]
        received = np.exp(-2j * np.pi * harmonics * (times[inside] - origin) / 0.12) @ heights[inside]
        received += (noise + noise[::-1].conj()) / np.sqrt(2)
        subspace = left_singular_vectors(received, min(inside.sum(), top))
        phases = -np.angle(np.linalg.eigvals(np.linalg.lstsq(subspace[:-1], subspace[1:])[0])) / (2 * np.pi) % 1
        found = np.linalg.lstsq(np.exp(-2j * np.pi * harmonics * phases), received, rcond=1e-6)[0].real
        kept = (found > 0.25 * span) & (found < 1.75 * span)
        arrived += zip(origin + 0.12 * phases[kept], floor + found[kept], strict=True)
    arrived_times, arrived_amplitudes = np.transpose(sorted(arrived))
    return arrived_times, arrived_amplitudes.clip(amplitudes.min(), amplitudes.max())


@pytest.mark.parametrize("bandwidth_hz", [100, 600])
@pytest.mark.parametrize("snr_db", [0, 20, 80])
def test_the_receiver_finds_what_plain_esprit_finds(bandwidth_hz, snr_db):
    random = np.random.default_rng(1)
    crowded_frame = np.linspace(0.502, 0.598, 20)
    times = np.sort(np.r_[random.uniform(0, 2, 40), crowded_frame])
    amplitudes = random.normal(size=len(times))
    found_times, found_amplitudes = transmit(times, amplitudes, bandwidth_hz, snr_db, no_progress)
    order = found_times.argsort()
    expected_times, expected_amplitudes = plain_channel(times, amplitudes, bandwidth_hz, snr_db)
    np.testing.assert_allclose(found_times[order], expected_times, atol=1e-9)
    np.testing.assert_allclose(found_amplitudes[order], expected_amplitudes, atol=1e-6)


@pytest.mark.parametrize("count", [1, 2, 5, 30])
def test_equal_diracs_whose_eigenvalues_coincide_all_lie_in_the_subspace(count):
    harmonics = np.arange(-72, 73)[:, None]
    noise = np.random.default_rng(0).normal(size=(len(harmonics), 2)) @ [1, 1j]
    sent = np.exp(-2j * np.pi * harmonics * 2 * np.arange(count) / 73).sum(axis=1)
    frames = sent + np.outer([1e-7, 1e-2, 10], noise + noise[::-1].conj())
    for coefficients, found in zip(frames, signal_subspaces(frames, count), strict=True):
        expected = left_singular_vectors(coefficients, count)
        np.testing.assert_allclose(found @ found.conj().T, expected @ expected.conj().T, atol=1e-8)
