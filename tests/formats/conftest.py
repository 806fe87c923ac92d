import numpy as np
import pytest


@pytest.fixture
def write_record(tmp_path):
    """Writes a header as given, beside a format-16 file that counts from 1000 to 1199."""

    def write(header, name="r"):
        np.arange(1000, 1200, dtype="<i2").tofile(tmp_path / f"{name}.dat")
        (tmp_path / f"{name}.hea").write_bytes(header if isinstance(header, bytes) else header.encode())
        return tmp_path / name

    return write


@pytest.fixture
def source(write_record):
    """Two seconds of one lead at 100 Hz."""
    return write_record("r 1 100 200\nr.dat 16 200/mV 12 1000 0 0 0 II\n")
