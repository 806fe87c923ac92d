"""A few bytes of a compressed record cannot claim much memory or time, in the container or in any codec's payload."""

import tracemalloc

import numpy as np
import pytest

from workbench import Signal, WorkbenchError, open_record, run
from workbench.dsp import Packer
from workbench.engine.chunks import PIECE_SAMPLES
from workbench.engine.plugins.codecs import decoder_for
from workbench.formats import ecgz
from workbench.formats.ecgz import Block, Lead, pack, unpack
from workbench_plugins.direct.knots import write_knots
from workbench_plugins.direct.knots_decoder_v1 import Knots


def payload(*rows):
    packer = Packer()
    for row in rows:
        if isinstance(row, float):
            packer.put_float(row)
        else:
            packer.put(row)
    return packer.packed()


def flat_line(length):
    """FAN's payload for two corners."""
    return write_knots(1, Knots(np.array([0, length - 1]), np.zeros(2, np.int64), 1.0), settings=[]).packed()


def content_of(block, lead_count):
    return pack([Lead(f"L{number}", "mV", 360, 0, 16, (block,)) for number in range(lead_count)])


@pytest.mark.parametrize(
    ("lead_count", "length", "limit"),
    [
        (12, 2**26, "16,777,216 in a block"),
        (12, 2**24, "67,108,864 in one"),
        (4096, PIECE_SAMPLES, "67,108,864 in one"),
    ],
)
def test_blocks_that_their_payloads_cannot_back_are_refused_on_opening(tmp_path, lead_count, length, limit):
    (tmp_path / "x.ecgz").write_bytes(content_of(Block("fan", length, (), flat_line(length)), lead_count))
    with pytest.raises(WorkbenchError, match=f"x.ecgz claims too many samples .* the limit is {limit}"):
        open_record(tmp_path / "x.ecgz")


def test_hundreds_of_flat_leads_open_as_they_did_in_the_first_release(tmp_path):
    (tmp_path / "x.ecgz").write_bytes(content_of(Block("fan", PIECE_SAMPLES, (), flat_line(PIECE_SAMPLES)), 256))
    assert open_record(tmp_path / "x.ecgz").signal(255, 0, 1).samples.tolist() == [0] * 360


def test_a_piece_that_was_resampled_to_4_khz_is_within_the_limits():
    length = PIECE_SAMPLES * 4000 // 50
    byte_a_second = bytes(length // 4000)
    assert len(unpack(content_of(Block("vpw_fri", length, (), byte_a_second), 12), "x")) == 12


def test_a_long_gap_takes_no_memory(tmp_path):
    (tmp_path / "x.ecgz").write_bytes(content_of(Block("fan", 2**26, ((0, 2**26),), b""), 12))
    record = open_record(tmp_path / "x.ecgz")
    tracemalloc.start()
    try:
        assert np.isnan(record.leads(stop=1).samples).all() and tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_decoded_blocks_are_kept_only_up_to_a_size(tmp_path, monkeypatch):
    length = 100_000
    monkeypatch.setattr(ecgz, "_MOST_CACHED_SAMPLES", 2 * length)
    (tmp_path / "x.ecgz").write_bytes(content_of(Block("fan", length, ((5, 7),), flat_line(length)), 40))
    record = open_record(tmp_path / "x.ecgz")
    record.signal(0, 0, 1)
    tracemalloc.start()
    try:
        leads = record.leads(start=6 / 360, stop=1)
        assert tracemalloc.get_traced_memory()[1] < 10 * 8 * length
    finally:
        tracemalloc.stop()
    assert np.isnan(leads.samples[:, 0]).all() and not leads.samples[:, 1:].any()


SEGMENTS = 2000
LONG_MARGINS = [[1] + [0] * (SEGMENTS - 1), *[[200_000] + [0] * (SEGMENTS - 1)] * 2, [0] * SEGMENTS, [0] * SEGMENTS]
CLAIMS = {
    "knots": ("adaptive_sampling", 2**24, 360, [1, 1.0, [0], 2**27]),
    "wavelet beats": ("wavelet_codec", 720_000, 1e6, [1, 0.0, 1.0, 700_000, 700_000, 700_000, 0, 1.0, 1, 0]),
    "wavelet templates": ("wavelet_codec", 720_000, 1e6, [1, 0.0, 1.0, 1, *[700_000] * 3, 1.0, 12, *[8] * 12]),
    "wavelet leads": ("wavelet_codec", 720_000, 360, [2, 180]),
    "segments": ("vpw_fri", 720_000, 360, [[1, 0, 1, 0, 0, 0, 700_000], 0.0, 1.0]),
    "margins": ("vpw_fri", 720_000, 360, [[1, 0, 1, 0, 0, 0, SEGMENTS], 0.0, 1e-5, *LONG_MARGINS]),
    "leads of pulses": ("vpw_fri", 720_000, 360, [[2, 0, 1, 0, 0, 0, 0, 1000, 0], 0.0, 1.0]),
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_payload_that_claims_too_much_work_is_refused(claim):
    codec, length, fs, rows = CLAIMS[claim]
    with pytest.raises(WorkbenchError, match="the limit for so few is"):
        decoder_for(codec)(payload(*rows), length, fs)


@pytest.mark.parametrize("codec", ["aztec", "fan", "adaptive_sampling", "wavelet_codec"])
def test_a_whole_flat_piece_is_within_the_limits(codec):
    samples = np.zeros(PIECE_SAMPLES)
    samples[1000] = 1
    result = run(codec, Signal(samples, 360))
    np.testing.assert_array_equal(decoder_for(codec)(result.encoded, PIECE_SAMPLES, 360), result.output.samples)
