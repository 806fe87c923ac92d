"""VPW-FRI's compiled numerics, against LAPACK, numpy's FFT and plain sums."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

import workbench
from tests.support import ecg
from workbench import Signal
from workbench_plugins.fri import batches
from workbench_plugins.fri.decoder_v1 import OutputGrid, Span, reconstruct
from workbench_plugins.fri.one_lead.at_once import model_at_once
from workbench_plugins.fri.one_lead.edges import EDGE_METHODS, make_periodic
from workbench_plugins.fri.one_lead.encoder import quantised_pulses
from workbench_plugins.fri.one_lead.recovery import RecoverySettings, recover_pulses
from workbench_plugins.fri.solvers.eigen import eigenvalues, leading_eigenvectors
from workbench_plugins.fri.solvers.poles import esprit, joint_esprit
from workbench_plugins.fri.solvers.refinement import fit_pulses


def complex_noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]


def farthest_apart(ones, others):
    distances = np.abs(ones[:, None] - others)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


MATRICES = {f"noise {size}": complex_noise(size, size) for size in (1, 2, 7, 25)} | {
    "zeros": np.zeros((4, 4)),
    "cyclic": np.roll(np.eye(6), 1, axis=0),
    "triangular": np.triu(complex_noise(5, 5)),
    "blocks": scipy.linalg.block_diag(complex_noise(3, 3), 1e-3 * complex_noise(4, 4)),
}


@pytest.mark.parametrize("name", MATRICES)
def test_eigenvalues_are_lapacks(name):
    matrix = MATRICES[name].astype(complex)
    assert farthest_apart(eigenvalues(matrix.copy()), np.linalg.eigvals(matrix)) < 1e-11


SPECTRA = {
    "falling": 0.5 ** np.arange(30),
    "nearly flat": np.linspace(2, 1, 120),
    "repeated": np.r_[np.ones(7), np.zeros(40)],
    "repeated over noise": np.r_[np.ones(7), np.linspace(1e-3, 0, 40)],
    "low rank": np.r_[3, 1, np.zeros(30)],
    "zeros": np.zeros(25),
    "all wanted": np.arange(7.0, 0, -1),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_leading_eigenvectors_are_orthonormal_and_have_the_largest_eigenvalues(name):
    values = SPECTRA[name]
    axes = np.linalg.qr(complex_noise(len(values), len(values))).Q
    matrix = (axes * values) @ axes.conj().T
    vectors = leading_eigenvectors(matrix, 7).T
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(7), atol=1e-10)
    np.testing.assert_allclose(matrix @ vectors, vectors * values[:7], atol=1e-6)


@pytest.mark.parametrize("length", [14, 15, 48, 201])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_esprit_on_noise_gives_the_poles_of_a_full_svd_at_any_scale(length, scale):
    values = complex_noise(length)
    left = np.linalg.svd(scipy.linalg.hankel(values[: length // 2 + 1], values[length // 2 :])).U[:, :7]
    expected = np.linalg.eigvals(np.linalg.lstsq(left[:-1], left[1:])[0])
    assert farthest_apart(esprit(scale * values, 7), expected) < 1e-5


@pytest.mark.parametrize(("lead_count", "row_count"), [(2, 8), (3, 27), (12, 40)])
def test_joint_esprit_gives_the_poles_of_a_full_svd_of_the_hankel_matrices_side_by_side(lead_count, row_count):
    bands = complex_noise(lead_count, 40)
    hankel = np.hstack([scipy.linalg.hankel(band[:row_count], band[row_count - 1 :]) for band in bands])
    left = np.linalg.svd(hankel).U[:, :7]
    expected = np.linalg.eigvals(np.linalg.lstsq(left[:-1], left[1:])[0])
    assert farthest_apart(joint_esprit(bands.ravel(), lead_count, row_count, 7), expected) < 1e-5


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 346, 347, 700, 701, 2001])
def test_a_segments_harmonics_are_the_ffts(length):
    samples = np.random.default_rng(0).normal(5, 1, length)
    segment = make_periodic(Signal(samples, 360), Span(0, 0, length, length), EDGE_METHODS["none"], "cosine")
    expected = np.fft.rfft(samples, norm="forward")[1 : (length + 1) // 2]
    np.testing.assert_allclose(segment.harmonics, expected, rtol=0, atol=1e-13)
    assert (segment.level, segment.energy) == pytest.approx((samples.mean(), np.sum(np.abs(expected) ** 2)))


def test_amplitudes_are_those_of_least_squares_for_close_undamped_growing_and_wide_poles():
    angles = np.array([1, 1.001, 2, 2.02, 3, 4, 5])
    decays = np.array([0, 1e-4, 0.004, 0.003, -0.02, 0.3, 3])
    harmonics = complex_noise(170)
    powers = np.exp(-np.arange(1, 171)[:, None] * (decays + 1j * angles))
    amplitudes, error = np.linalg.lstsq(powers, harmonics)[:2]
    _, _, terms, found_error = fit_pulses(harmonics.view(float), np.empty(0), angles, decays, False, 0.0, 0, False)
    np.testing.assert_allclose(terms[:7] - 1j * terms[7:14], amplitudes, rtol=1e-7)
    assert found_error == pytest.approx(error[0], rel=1e-12)


SETTINGS = RecoverySettings(7, None, "esprit", 20, 1e-5, 50, "minimum_width", 0.005, True, 0.0, False, 0.0)


@pytest.mark.parametrize("edges", ["cosine", "none"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"unstable_poles": "discard", "refine": False}, {"symmetric": True, "min_refined_width_seconds": 0.02}],
    ids=str,
)
def test_a_batch_gives_what_its_segments_give_one_by_one(edges, changes):
    signal = ecg(4).with_samples(np.where(ecg(4).times < 3, ecg(4).samples, 1.0))
    bounds = [(0, 300), (300, 302), (302, 311), (310, 311), (311, 1080), (1100, 1400)]
    spans = [Span(first, first, stop, stop) for first, stop in bounds] + [Span(200, 230, 500, 520)]
    settings = replace(SETTINGS, **changes)
    grid = OutputGrid(1500, offset=-40.3, ratio=1.4, fade="cosine", bandlimited=edges == "cosine", windowed=False)
    modelled = model_at_once(signal, spans, EDGE_METHODS[edges], settings, grid)
    for span, (found, pieces) in zip(spans, modelled, strict=True):
        np.testing.assert_equal(pieces, [reconstruct(found, grid)])
        segment = make_periodic(signal, span, EDGE_METHODS[edges], "cosine")
        expected = quantised_pulses(segment, recover_pulses(segment, settings, None, lambda: None), settings)
        np.testing.assert_equal(found.code, expected.code)
        for name in ("angles", "decays", "linear_terms", "level"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9, atol=1e-12)


def test_the_result_does_not_depend_on_the_number_of_cores(monkeypatch):
    results = []
    for cores in (1, 3, 64):
        monkeypatch.setattr(batches, "core_count", lambda cores=cores: cores)
        results.append(workbench.run("vpw_fri", ecg(20)))
    for result in results[1:]:
        assert result.encoded == results[0].encoded
        np.testing.assert_array_equal(result.output.samples, results[0].output.samples)
