"""Reading an annotation file of any kind, and writing one in the format that its name asks for."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from workbench.formats.annotation_lists.options import ListOptions, check_rate
from workbench.formats.csv.annotations import write_csv_annotations
from workbench.formats.wfdb.annotation_objects import is_wfdb_annotation, marks_of_wfdb_object
from workbench.formats.wfdb.annotation_writer import write_wfdb_annotations
from workbench.model.annotations import Annotation, Annotations, at_sampling_rate

if TYPE_CHECKING:
    import wfdb


def read_annotations(
    path: str | os.PathLike[str], *, fs: float | None = None, unit: str | None = None, origin: int | None = None
) -> Annotations:
    """Read the marks in an annotation file. What was inferred or left out is given as a UserWarning.

    The options are for what a file does not say itself. One that it contradicts is refused.

    Args:
        path: A WFDB, AHA or ISHNE annotation file, or a list as text or in a MATLAB or NumPy file.
        fs: The rate in Hz at which the file counts samples, or at which its times are to be counted.
        unit: What its numbers are: ``"samples"``, ``"s"`` or ``"ms"``.
        origin: Whether it calls the first sample 0 or 1.

    Returns:
        The marks in time order. Their ``fs`` is the rate in Hz that they count at, or None if that is unknown.

    Raises:
        WorkbenchError: If the file cannot be read, does not hold annotations, or needs an option, which is named.

    Example:
        >>> from workbench import Annotation, read_annotations, write_annotations
        >>> write_annotations("beats.atr", [Annotation(77, "N"), Annotation(370, "V")], fs=360)
        >>> marks = read_annotations("beats.atr")
        >>> [(mark.sample, mark.symbol) for mark in marks]
        [(77, 'N'), (370, 'V')]
        >>> marks.fs
        360.0
    """
    from workbench.formats.annotation_sources import read_annotation_file  # it would slow every start

    file = Path(path)
    marks, notes = read_annotation_file(file, ListOptions(fs, unit, origin))
    for note in notes:
        warnings.warn(f"{file.name}: {note}", stacklevel=2)
    return marks


def write_annotations(
    path: str | os.PathLike[str], annotations: "Iterable[Annotation] | wfdb.Annotation", fs: float | None = None
) -> None:
    """Write marks to an annotation file, replacing any that is there.

    Args:
        path: A name that ends in ``.csv``, which keeps every field, or that of a WFDB annotation file such as
            ``100.rev``.
        annotations: The marks, in any order, or a ``wfdb.Annotation``.
        fs: The rate in Hz at which the file counts samples. Marks that carry another rate are recounted. By default
            it is the marks' own rate, if they have one.

    Returns:
        None.

    Raises:
        WorkbenchError: If the file cannot be written, or WFDB cannot hold one of the marks, which is then named.
            Nothing is written.

    Example:
        >>> from workbench import Annotation, read_annotations, write_annotations
        >>> noise = Annotation(720, "~", note="electrode off", duration=360)
        >>> write_annotations("review.csv", [noise], fs=360)
        >>> read_annotations("review.csv")[0] == noise
        True
    """
    if fs is not None:
        check_rate(fs)
    file = Path(path)
    marks = marks_of_wfdb_object(annotations) if is_wfdb_annotation(annotations) else Annotations(annotations)
    if fs is not None:
        marks = at_sampling_rate(marks, fs)
    if file.suffix.lower() == ".csv":
        write_csv_annotations(file, marks)
    else:
        write_wfdb_annotations(file, marks)
