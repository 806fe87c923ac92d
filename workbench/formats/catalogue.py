"""The table of built-in formats. Opening, listing, exporting and the dialogs' file types all follow from it.

Every start imports it, so the larger readers and all writers are imported only when they are used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from workbench.formats.clinical import read_aecg, read_biopac, read_dicom, read_muse, read_philips, read_scp
from workbench.formats.clinical.recognition import is_aecg, is_dicom, is_dicom_waveform, is_muse, is_philips, is_scp
from workbench.formats.declaration import Reader, reader
from workbench.formats.ecgz import read_ecgz
from workbench.formats.ishne import MAGIC, read_ishne
from workbench.formats.tabular import read_excel, read_matlab, read_numpy, read_text_table
from workbench.model.record import Record


@dataclass(frozen=True)
class Format:
    """One row of the table. The reader is a function marked with ``@reader``."""

    reader: Reader
    writers: tuple[tuple[str, str], ...] = ()
    """The suffix that asks for each, and its Writer as ``module:Class`` within this package."""
    signatures: tuple[bytes, ...] = ()
    """How its files begin, by which they are known under other suffixes too."""
    owns_suffixes: bool = True
    """False if other formats use them too, so that only a signature shows a file to be of this one."""
    recognises: Callable[[bytes], bool] | None = None
    """Stands in for ``signatures`` where it takes more than a fixed start to tell."""
    is_record: Callable[[bytes], bool] | None = None
    """Tells its records by their start, if most files with its suffixes are none. Only these are listed in a folder."""

    def is_format_of(self, start: bytes) -> bool:
        return self.recognises(start) if self.recognises else start.startswith(self.signatures)


@reader("WFDB", suffixes=(".hea",))
def read_wfdb(path: Path) -> Record:
    from workbench.formats.wfdb.reader import open_wfdb

    return open_wfdb(path)


@reader("EDF and BDF", suffixes=(".edf", ".bdf"))
def read_edf(path: Path) -> Record:
    from workbench.formats.edf.reader import EdfRecord

    return EdfRecord(path)


WFDB = Format(Reader(read_wfdb), ((".hea", "wfdb.writer:WfdbWriter"),))
TEXT = Format(Reader(read_text_table), ((".csv", "csv.writer:CsvWriter"),))
"""A file that no other format claims is tried as this."""
DICOM = Format(Reader(read_dicom), recognises=is_dicom, is_record=is_dicom_waveform)
"""Its files often have no suffix."""

FORMATS = (
    TEXT,
    WFDB,
    Format(Reader(read_edf), ((".edf", "edf.writer:EdfWriter"),), signatures=(b"0       ", b"\xffBIOSEMI")),
    Format(Reader(read_ecgz)),
    Format(Reader(read_ishne), signatures=(MAGIC,), owns_suffixes=False),
    DICOM,
    Format(Reader(read_aecg), owns_suffixes=False, recognises=is_aecg, is_record=is_aecg),
    Format(Reader(read_muse), owns_suffixes=False, recognises=is_muse, is_record=is_muse),
    Format(Reader(read_philips), owns_suffixes=False, recognises=is_philips, is_record=is_philips),
    Format(Reader(read_scp), recognises=is_scp),
    Format(Reader(read_biopac)),
    Format(Reader(read_excel)),
    Format(Reader(read_matlab), ((".mat", "arrays.matlab_writer:MatWriter"),)),
    Format(Reader(read_numpy), ((".npz", "arrays.numpy_writer:NpzWriter"),)),
)

BUILT_IN_READERS = tuple(each.reader for each in FORMATS)
READER_OF_SUFFIX = {suffix: each.reader for each in FORMATS if each.owns_suffixes for suffix in each.reader.suffixes}
RECORD_TESTS = {each.reader: each.is_record for each in FORMATS if each.is_record}
