"""Writing a record of any length in the formats that other programs read."""

from workbench.formats.writers.base import Writer
from workbench.formats.writers.csv_writer import CsvWriter
from workbench.formats.writers.edf_writer import EdfWriter
from workbench.formats.writers.mat_writer import MatWriter
from workbench.formats.writers.npz_writer import NpzWriter
from workbench.formats.writers.wfdb_writer import WfdbWriter

WRITERS: dict[str, Writer] = {
    ".csv": CsvWriter(),
    ".hea": WfdbWriter(),
    ".edf": EdfWriter(),
    ".mat": MatWriter(),
    ".npz": NpzWriter(),
}

__all__ = ["WRITERS", "Writer"]
