"""One mark, and a set of them.

A day's recording has 100,000 marks but only a few *kinds* of them, a kind being every field except the sample. So a
set stores each kind once, and for each mark its sample and the number of its kind.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.model.arrays import Integers
from workbench.model.errors import WorkbenchError

LARGEST_SAMPLE = 2**62
"""Leaves room in an int64 to add two samples."""


@dataclass(frozen=True, slots=True)
class Annotation:
    """One mark, with the fields of a WFDB annotation.

    Args:
        sample: Its place, counted from the record's start.
        symbol: A WFDB symbol, such as ``N`` for a normal beat or ``+`` for a change of rhythm.
        note: Free text.
        channel: The index of its lead, or None for every lead.
        duration: The length in samples of a mark that is an interval.
        subtype: WFDB's ``subtyp`` field.
        number: WFDB's ``num`` field.

    Example:
        >>> from workbench import Annotation
        >>> Annotation(720, "+", note="(AFIB").note
        '(AFIB'
    """

    sample: int
    symbol: str = "N"
    note: str = ""
    channel: int | None = None
    duration: int = 0
    subtype: int = 0
    number: int = 0


Kind = tuple[str, str, int | None, int, int, int]
"""Every field of an Annotation but its sample: symbol, note, channel, duration, subtype and number."""

_KIND_FIELDS = tuple(field.name for field in fields(Annotation))[1:]
_kind_of = attrgetter(*_KIND_FIELDS)


class _KindTable:
    """The distinct kinds of a set, which its slices and edited versions share. It never changes once made."""

    def __init__(self, number_of: dict[Kind, int]) -> None:
        self.number_of = number_of
        self.kinds = list(number_of)
        self._columns: dict[str, NDArray[Any]] = {}

    def column(self, field: str) -> NDArray[Any]:
        """One field of every kind."""
        if field not in self._columns:
            position = _KIND_FIELDS.index(field)
            dtype = np.int64 if field == "duration" else object
            self._columns[field] = np.array([kind[position] for kind in self.kinds], dtype)
        return self._columns[field]

    def with_kinds(self, kinds: Iterable[Kind]) -> "_KindTable":
        """A table that has these kinds too. Those that it had keep their numbers."""
        new_kinds = [kind for kind in dict.fromkeys(kinds) if kind not in self.number_of]
        if not new_kinds:
            return self
        return _KindTable(self.number_of | {kind: number for number, kind in enumerate(new_kinds, len(self.kinds))})


class Annotations(Sequence[Annotation]):
    """An immutable sequence of Annotation in time order. A slice, a mask or an array of indices gives another.

    Args:
        annotations: The marks, in any order.
        fs: The rate in Hz at which their samples are counted, where that is known.

    Example:
        >>> from workbench import Annotation, Annotations
        >>> marks = Annotations([Annotation(650, "V"), Annotation(360)], fs=360)
        >>> [mark.symbol for mark in marks]
        ['N', 'V']
        >>> marks.samples.tolist()
        [360, 650]
    """

    _samples: Integers
    _kind_numbers: NDArray[np.int32]
    _table: _KindTable
    _fs: float | None

    def __init__(self, annotations: Iterable[Annotation] = (), *, fs: float | None = None) -> None:
        if isinstance(annotations, Annotations):
            vars(self).update(vars(annotations), _fs=annotations.fs if fs is None else fs)
            return
        samples = []
        kinds = []
        for mark in annotations:
            if not isinstance(mark, Annotation):
                raise WorkbenchError(f"expected an Annotation, not {type(mark).__name__}")
            samples.append(_whole_number("sample", mark.sample))
            kinds.append(_kind_of(mark))
        number_of: dict[Any, int] = {}
        try:
            kind_numbers = [number_of.setdefault(kind, len(number_of)) for kind in kinds]
        except TypeError:
            # A field holds something unhashable, such as a list. Checking each kind gives an error that names it.
            for kind in kinds:
                _check_kind(kind)
            raise
        vars(self).update(vars(from_kinds(samples, kind_numbers, list(number_of), fs)))

    @classmethod
    def at(cls, samples: ArrayLike, symbol: str = "N", *, fs: float | None = None) -> "Annotations":
        """Make marks that differ only in their place.

        Args:
            samples: Their places, counted from the record's start.
            symbol: The WFDB symbol of all of them.
            fs: The rate in Hz at which the samples are counted.

        Returns:
            The marks, in time order.
        """
        given = np.ravel(samples)
        places = given if given.dtype.kind in "iu" else [_whole_number("sample", each) for each in given.tolist()]
        return from_kinds(places, np.zeros(len(given), np.int32), [_kind_of(Annotation(0, symbol))], fs)

    @classmethod
    def _from_sorted(
        cls, samples: Integers, kind_numbers: NDArray[np.int32], table: _KindTable, fs: float | None
    ) -> "Annotations":
        samples.flags.writeable = False
        marks = cls.__new__(cls)
        marks._samples = samples
        marks._kind_numbers = kind_numbers
        marks._table = table
        marks._fs = fs
        return marks

    @property
    def fs(self) -> float | None:
        """The rate in Hz at which the samples are counted, or None if it is unknown."""
        return self._fs

    @property
    def samples(self) -> Integers:
        """Every mark's sample, as one read-only array."""
        return self._samples

    def __len__(self) -> int:
        return len(self._samples)

    @overload
    def __getitem__(self, index: int) -> Annotation: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> "Annotations": ...
    def __getitem__(self, index: int | slice | NDArray[Any]) -> "Annotation | Annotations":
        if isinstance(index, slice | np.ndarray):
            return self._from_sorted(self._samples[index], self._kind_numbers[index], self._table, self.fs)
        return Annotation(int(self._samples[index]), *self._table.kinds[self._kind_numbers[index]])

    def __iter__(self) -> Iterator[Annotation]:
        kinds = self._table.kinds
        for sample, number in zip(self._samples.tolist(), self._kind_numbers.tolist(), strict=True):
            yield Annotation(sample, *kinds[number])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} annotations>"


def from_kinds(
    samples: ArrayLike, kind_numbers: ArrayLike, kinds: Sequence[Sequence[Any]], fs: float | None
) -> Annotations:
    """Marks at ``samples``, which may be in any order. Each is of the one of ``kinds`` that its number gives."""
    checked_kinds = [_check_kind(kind) for kind in kinds]
    table = _KindTable({}).with_kinds(checked_kinds)
    numbers_in_table = np.array([table.number_of[kind] for kind in checked_kinds], np.int32)
    numbers = numbers_in_table[np.asarray(kind_numbers, np.int64)]
    places = np.asarray(samples, np.int64)
    if (places[:-1] <= places[1:]).all():
        return Annotations._from_sorted(places.copy(), numbers, table, fs)
    order = np.argsort(places, kind="stable")
    return Annotations._from_sorted(places[order], numbers[order], table, fs)


def as_kinds(marks: Annotations) -> tuple[list[Kind], Integers]:
    """The kinds that are in use, and for each mark the number of its kind among them."""
    kinds = marks._table.kinds
    in_use = np.bincount(marks._kind_numbers, minlength=len(kinds)) > 0
    new_numbers = np.cumsum(in_use) - 1
    return [kinds[number] for number in np.flatnonzero(in_use)], new_numbers[marks._kind_numbers]


def _check_kind(kind: Sequence[Any]) -> Kind:
    """The kind with plain Python values, whatever numpy types they came as."""
    symbol, note, channel, duration, subtype, number = kind
    for field, value in (("symbol", symbol), ("note", note)):
        if not isinstance(value, str):
            raise WorkbenchError(f"an annotation's {field} must be text, not {value!r}")
    return (
        str(symbol),
        str(note),
        None if channel is None else _whole_number("channel", channel),
        _whole_number("duration", duration),
        _whole_number("subtype", subtype),
        _whole_number("number", number),
    )


def _whole_number(field: str, value: Any) -> int:
    is_number = isinstance(value, (int, float, np.integer, np.floating))
    if is_number and abs(float(value)) < LARGEST_SAMPLE and value == int(value):
        return int(value)
    raise WorkbenchError(f"an annotation's {field} must be a whole number, not {value!r}")
