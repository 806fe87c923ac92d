"""Recordings kept as tables: CSV and other text, Excel, MATLAB and NumPy."""

from pathlib import Path

from workbench.formats.importing import ImportOptions
from workbench.formats.record import Record

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".mat", ".npy", ".npz")


def open_table(path: Path, options: ImportOptions) -> Record:
    """Read the whole file. Raises Ambiguous if it needs another option."""
    from workbench.formats.tables.assembling import assemble
    from workbench.formats.tables.reading import read_table, speaking_of

    with speaking_of(path):
        return assemble(path, read_table(path, options), options)
