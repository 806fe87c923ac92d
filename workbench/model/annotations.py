"""Marks on a record."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.model.arrays import Integers, frozen
from workbench.model.errors import WorkbenchError


@dataclass(frozen=True, slots=True)
class Annotation:
    """One mark. ``sample`` counts from the record's start; a ``channel`` of None means every lead."""

    sample: int
    symbol: str = "N"
    note: str = ""
    channel: int | None = None
    duration: int = 0
    subtype: int = 0
    number: int = 0


_FIELDS = tuple(field.name for field in fields(Annotation))


class Annotations(Sequence[Annotation]):
    """An immutable sequence of Annotation in time order, held as columns so that long ones stay cheap.

    ``fs`` is the rate at which the samples are counted, where that is known.
    """

    def __init__(self, annotations: Iterable[Annotation] = (), *, fs: float | None = None) -> None:
        items = list(annotations)
        for item in items:
            if not isinstance(item, Annotation):
                raise WorkbenchError(f"expected an Annotation, not {type(item).__name__}")
        columns = {name: _checked(name, [getattr(item, name) for item in items]) for name in _FIELDS}
        order = np.argsort(columns["sample"], kind="stable")
        self._columns: dict[str, NDArray[Any]] = {name: frozen(values[order]) for name, values in columns.items()}
        self._fs: float | None = annotations.fs if fs is None and isinstance(annotations, Annotations) else fs

    @classmethod
    def at(cls, samples: ArrayLike, symbol: str = "N", *, fs: float | None = None) -> "Annotations":
        """Marks of one kind at these samples."""
        given = np.ravel(samples)
        positions = frozen(np.sort(given if given.dtype.kind in "iu" else _checked("sample", given.tolist())), np.int64)
        template = Annotation(0, symbol)
        columns = {
            name: np.broadcast_to(np.array(getattr(template, name), object), positions.shape) for name in _FIELDS
        }
        return cls._of(columns | {"sample": positions}, fs)

    @classmethod
    def _of(cls, columns: dict[str, NDArray[Any]], fs: float | None) -> "Annotations":
        made = cls.__new__(cls)
        made._columns, made._fs = columns, fs
        return made

    @property
    def fs(self) -> float | None:
        return self._fs

    @property
    def samples(self) -> Integers:
        """Every mark's sample, as one read-only array."""
        return self._columns["sample"]

    def __len__(self) -> int:
        return len(self.samples)

    @overload
    def __getitem__(self, index: int) -> Annotation: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> "Annotations": ...
    def __getitem__(self, index: int | slice | NDArray[Any]) -> "Annotation | Annotations":
        if isinstance(index, slice | np.ndarray):
            chosen = {name: column[index] for name, column in self._columns.items()}
            for values in chosen.values():
                values.flags.writeable = False
            return self._of(chosen, self.fs)
        sample, *rest = (column[index] for column in self._columns.values())
        return Annotation(int(sample), *rest)

    def __iter__(self) -> Iterator[Annotation]:
        return map(Annotation, *(column.tolist() for column in self._columns.values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} annotations>"


def _checked(field: str, values: list[Any]) -> NDArray[Any]:
    """One field of every mark as a column of plain Python values, whatever numpy types they came as."""
    if field in ("symbol", "note"):
        for value in values:
            if not isinstance(value, str):
                raise WorkbenchError(f"an annotation's {field} must be text, not {value!r}")
        return np.array(list(map(str, values)), object)
    plain = [None if value is None and field == "channel" else _whole(field, value) for value in values]
    return np.array(plain, np.int64 if field == "sample" else object)


def _whole(field: str, value: Any) -> int:
    if (
        isinstance(value, (int, float, np.integer, np.floating))
        and -(2**62) < float(value) < 2**62
        and value == int(value)
    ):
        return int(value)
    raise WorkbenchError(f"an annotation's {field} must be a whole number, not {value!r}")


def column(annotations: Annotations, field: str) -> NDArray[Any]:
    """One field of every mark, without making an object for each."""
    return annotations._columns[field]


def counted_at(annotations: Annotations, fs: float) -> Annotations:
    """The same marks counted at ``fs``. Marks with no rate of their own are taken to be at it already."""
    columns = dict(annotations._columns)
    if annotations.fs not in (None, fs):
        scale = fs / (annotations.fs or fs)
        columns["sample"] = frozen(np.rint(annotations.samples * scale), np.int64)
        columns["duration"] = np.rint(columns["duration"].astype(float) * scale).astype(np.int64).astype(object)
    return Annotations._of(columns, fs)


def within(annotations: Annotations, first: float, stop: float) -> Annotations:
    """The marks from sample ``first`` up to sample ``stop``."""
    begin, end = annotations.samples.searchsorted(np.ceil(np.clip((first, stop), -(2**62), 2**62)).astype(np.int64))
    return annotations[begin:end]


def merged(sets: Iterable[Annotations], fs: float) -> Annotations:
    """Several sets as one, counted at ``fs``."""
    parts = [counted_at(part, fs) for part in sets if part]
    if len(parts) < 2:
        return parts[0] if parts else Annotations(fs=fs)
    order = np.argsort(np.concatenate([part.samples for part in parts]), kind="stable")
    columns = {name: frozen(np.concatenate([column(part, name) for part in parts])[order]) for name in _FIELDS}
    return Annotations._of(columns, fs)
