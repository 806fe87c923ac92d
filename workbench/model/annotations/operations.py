"""Selecting, converting and editing sets of marks, without making an object for each mark."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.model.annotations.marks import LARGEST_SAMPLE, Annotation, Annotations, Kind, as_kinds, from_kinds
from workbench.model.annotations.symbols import KEPT_SAMPLE
from workbench.model.arrays import Integers, read_only


def field_values(marks: Annotations, field: str) -> NDArray[Any]:
    """One field of every mark, such as its ``symbol``."""
    if field == "sample":
        return marks.samples
    return read_only(marks._table.column(field)[marks._kind_numbers])


def map_marks(marks: Annotations, function: Callable[[Annotation], Any]) -> NDArray[Any]:
    """``function`` of every mark. It is called once for each kind, so it must not look at the sample."""
    kinds = marks._table.kinds
    if len(marks) < len(kinds):
        return np.array([function(mark) for mark in marks] or np.zeros(0, bool))
    value_of_kind = np.array([function(Annotation(0, *kind)) for kind in kinds] or [False])
    return value_of_kind[marks._kind_numbers]


def symbol_counts(marks: Annotations) -> Counter[str]:
    kinds, kind_numbers = as_kinds(marks)
    counts = Counter[str]()
    for (symbol, *_), count in zip(kinds, np.bincount(kind_numbers).tolist(), strict=True):
        counts[symbol] += count
    return counts


def without_kept_samples(events: Annotations) -> Annotations:
    """The events other than those with which a compressor shows the samples that it kept."""
    return events[map_marks(events, lambda mark: mark.symbol != KEPT_SAMPLE)]


def longest_duration(marks: Annotations) -> int:
    """A number of samples that no mark's duration exceeds. For a slice it is that of the whole set."""
    return int(marks._table.column("duration").max(initial=0))


def at_sampling_rate(marks: Annotations, fs: float) -> Annotations:
    """The same marks counted at ``fs``. Marks with no rate of their own are taken to be at it already."""
    if marks.fs is None or marks.fs == fs:
        return Annotations(marks, fs=fs)
    scale = fs / marks.fs
    kinds = [
        (symbol, note, channel, round(duration * scale), subtype, number)
        for symbol, note, channel, duration, subtype, number in marks._table.kinds
    ]
    return from_kinds(np.rint(marks.samples * scale), marks._kind_numbers, kinds, fs)


def marks_in_range(marks: Annotations, first_sample: float, stop_sample: float) -> Annotations:
    """The marks from ``first_sample`` up to, but not including, ``stop_sample``. Either may be infinite."""
    if not marks:
        return marks
    # Searching for floats would convert every sample to a float first.
    bounds = np.ceil(np.clip((first_sample, stop_sample), -LARGEST_SAMPLE, LARGEST_SAMPLE)).astype(np.int64)
    first, stop = marks.samples.searchsorted(bounds)
    return marks[first:stop]


def merge_marks(sets: Iterable[Annotations], fs: float) -> Annotations:
    """Several sets as one, counted at ``fs``."""
    parts = [at_sampling_rate(marks, fs) for marks in sets if marks]
    if len(parts) < 2:
        return parts[0] if parts else Annotations(fs=fs)
    kinds: list[Any] = []
    kind_numbers = []
    for part in parts:
        kind_numbers.append(part._kind_numbers + len(kinds))
        kinds += part._table.kinds
    return from_kinds(np.concatenate([part.samples for part in parts]), np.concatenate(kind_numbers), kinds, fs)


def shift_marks(marks: Annotations, samples: int, new_channels: Mapping[int, int]) -> Annotations:
    """The marks moved later by ``samples``, with their leads renumbered. One on any other lead is then on all."""
    kinds = [
        (symbol, note, None if channel is None else new_channels.get(channel), *others)
        for symbol, note, channel, *others in marks._table.kinds
    ]
    return from_kinds(marks.samples + samples, marks._kind_numbers, kinds, marks.fs)


def on_channels(marks: Annotations, new_channels: Mapping[int | None, int]) -> Annotations:
    """The marks with their leads renumbered. None stands for every lead, which is where any other mark goes."""
    if not marks:
        return marks
    kinds = [
        (symbol, note, new_channels.get(channel), *others) for symbol, note, channel, *others in marks._table.kinds
    ]
    return from_kinds(marks.samples, marks._kind_numbers, kinds, marks.fs)


def index_of(marks: Annotations, mark: Annotation) -> int | None:
    first, stop = marks.samples.searchsorted((mark.sample, mark.sample + 1)).tolist()
    return next((index for index in range(first, stop) if marks[index] == mark), None)


def edit_marks(marks: Annotations, removed: Annotations, added: Annotations) -> Annotations:
    """``marks`` without one of each of ``removed`` that is there, and with ``added``. All are counted at one rate."""
    table = marks._table.with_kinds(as_kinds(added)[0])
    added_numbers = _numbers_in(table.number_of, added)
    removed_indices = indices_of(marks, removed)
    samples = marks.samples
    kind_numbers = marks._kind_numbers

    is_relabelling = len(removed_indices) == len(added) and np.array_equal(samples[removed_indices], added.samples)
    if is_relabelling:
        # A new label keeps its place among other marks at the same sample.
        kind_numbers = kind_numbers.copy()
        kind_numbers[removed_indices] = added_numbers
        return Annotations._from_sorted(samples, kind_numbers, table, marks.fs)

    if len(removed_indices):
        # numpy deletes a single index by two block copies, but a list of them by a mask, which is slower.
        indices = int(removed_indices[0]) if len(removed_indices) == 1 else removed_indices
        samples = np.delete(samples, indices)
        kind_numbers = np.delete(kind_numbers, indices)
    if added:
        places = samples.searchsorted(added.samples, "right")
        samples = np.insert(samples, places, added.samples)
        kind_numbers = np.insert(kind_numbers, places, added_numbers)
    return Annotations._from_sorted(samples, kind_numbers, table, marks.fs)


def indices_of(marks: Annotations, wanted: Annotations) -> Integers:
    """The index in ``marks`` of each of ``wanted`` that is there, in rising order. Equal marks get different ones."""
    firsts = marks.samples.searchsorted(wanted.samples)
    counts = marks.samples.searchsorted(wanted.samples, "right") - firsts
    kind_numbers = _numbers_in(marks._table.number_of, wanted)
    is_alone = counts == 1
    alone = firsts[is_alone][marks._kind_numbers[firsts[is_alone]] == kind_numbers[is_alone]]
    found = set[int]()
    # Few marks share their sample with another.
    for position in np.flatnonzero(counts > 1).tolist():
        for index in range(firsts[position], firsts[position] + counts[position]):
            if marks._kind_numbers[index] == kind_numbers[position] and index not in found:
                found.add(index)
                break
    indices = np.sort(np.concatenate([alone, np.fromiter(found, np.int64)]), kind="stable")
    return indices[np.diff(indices, prepend=-1) > 0]


def _numbers_in(number_of: Mapping[Kind, int], marks: Annotations) -> NDArray[np.int32]:
    """Each mark's kind as another table numbers it, or −1 where that lacks it."""
    kinds, own_numbers = as_kinds(marks)
    return np.array([number_of.get(kind, -1) for kind in kinds], np.int32)[own_numbers]


def with_symbol(marks: Annotations, symbol: str) -> Annotations:
    """The same marks, all with this symbol."""
    kinds, kind_numbers = as_kinds(marks)
    return from_kinds(marks.samples, kind_numbers, [(symbol, *kind[1:]) for kind in kinds], marks.fs)
