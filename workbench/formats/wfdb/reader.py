"""WFDB records of one segment or several, read by window.

In a multi-segment record of fixed layout, every segment has the same signals in the same order. One of variable layout
starts with a layout segment, of length 0, which lists all the signals. Its other segments each hold some of them.
"""

import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from workbench.formats.common.binary import all_gap, check_length
from workbench.formats.common.blocks import blocks_overlapping, ceil_div
from workbench.formats.common.units import UNCALIBRATED
from workbench.formats.wfdb.annotation_files import find_annotation_files
from workbench.formats.wfdb.annotation_reader import read_wfdb_annotations
from workbench.formats.wfdb.beats_only import beats_only_record
from workbench.formats.wfdb.file_names import find_file
from workbench.formats.wfdb.header import NO_FILE, SegmentSpec, SignalSpec, read_header
from workbench.formats.wfdb.segment import QUOTED_NAME_CHARACTERS, NoSignals, Segment
from workbench.model.annotations import Annotations, as_kinds, at_sampling_rate, from_kinds
from workbench.model.arrays import Floats
from workbench.model.errors import WorkbenchError
from workbench.model.record import Channel, Record

_SEGMENTS_CHECKED_ON_OPENING = 16
"""The last ones. A record may have thousands, and the others add their warnings when they are read."""
_SEGMENTS_IN_IDENTITY = 16
"""About this many stand for the record in ``sample_files``. Autosaves are found by them, so it must never change."""
_RATE_TOLERANCE = 1e-4
"""The share by which a segment's frame rate may differ from the record's."""


def open_wfdb(path: Path) -> Record:
    try:
        return WfdbRecord(path)
    except NoSignals:
        header = read_header(path)
        if not header.segments and (record := beats_only_record(header)):
            return record
        raise


class WfdbRecord(Record):
    """A record, opened by the path of its header. An ordinary record is read as one that has a single segment."""

    _segment_specs: tuple[SegmentSpec, ...]
    _signals_by_number: dict[int, SignalSpec]
    """The signals that are channels, in order. A number is not the channel's index if others are left out."""

    def __init__(self, path: Path) -> None:
        self._header = read_header(path)
        self.name = path.stem
        self.path = str(path.with_suffix("").absolute())
        self.comments = self._header.comments
        self.start_time = self._header.start_time
        self._open_segments: dict[str, Segment] = {}
        self._lock = threading.Lock()
        self._left_out_numbers: set[int] = set()
        if self._header.segments:
            self._open_multi_segment()
        else:
            self._open_single_segment()

        self._segment_edges = np.cumsum([0, *(spec.frames for spec in self._segment_specs)])
        frames = int(self._segment_edges[-1])
        if not self._signals_by_number:
            raise NoSignals(f"{path} describes no signals")
        if not frames:
            raise WorkbenchError(f"{path} describes no samples")
        self._signal_numbers = list(self._signals_by_number)
        self._channel_specs = list(self._signals_by_number.values())
        self.channels = tuple(self._describe_channel(signal, frames) for signal in self._channel_specs)
        check_length(path, max(channel.length for channel in self.channels))
        uncalibrated = [channel.name for channel in self.channels if channel.unit == UNCALIBRATED]
        if uncalibrated:
            self._add_notes([f"Uncalibrated (the header gives no gain): {', '.join(uncalibrated)}."])

    def _open_single_segment(self) -> None:
        segment = Segment(self._header)
        if segment.files and not segment.frames:
            raise WorkbenchError(f"{segment.files[0]}, the signal file of {self._header.path.name}, holds no samples")
        self._open_segments[self.name] = segment
        self._segment_specs = (SegmentSpec(self.name, segment.frames),)
        for numbers in segment.missing_files.values():
            self._left_out_numbers.update(numbers)
        self._signals_by_number = {
            number: signal for number, signal in enumerate(self._header.signals) if number not in self._left_out_numbers
        }
        self._add_notes([*segment.missing_file_notes("are left out"), *segment.notes])
        if null_signals := [signal.name for signal in self._header.signals if signal.file_name == NO_FILE]:
            self._add_notes([f"The header gives no samples for {', '.join(null_signals)}."])

    def _open_multi_segment(self) -> None:
        self._segment_specs = self._header.segments
        names = [spec.name for spec in self._segment_specs if spec.name != NO_FILE]
        signals = self._segment(names[0]).header.signals if names else ()
        self._signals_by_number = dict(enumerate(signals))
        for name in names[-_SEGMENTS_CHECKED_ON_OPENING:]:
            try:
                self._segment(name)
            except WorkbenchError as error:
                self._add_notes([f"Part of the record cannot be read: {error}."])

    def _describe_channel(self, signal: SignalSpec, frames: int) -> Channel:
        return Channel(
            name=signal.name,
            fs=self._header.frame_rate * signal.samples_per_frame,
            unit=signal.unit,
            length=frames * signal.samples_per_frame,
            bits=signal.resolution_bits,
        )

    def _add_notes(self, notes: Sequence[str]) -> None:
        self.notes = tuple(dict.fromkeys([*self.notes, *notes]))

    def _segment(self, name: str) -> Segment:
        """A segment, which is opened when it is first needed."""
        with self._lock:
            if name not in self._open_segments:
                segment = self._open_segment(name)
                self._open_segments[name] = segment
                self._add_notes([*segment.missing_file_notes(f"are a gap in segment {name}"), *segment.notes])
            return self._open_segments[name]

    def _open_segment(self, name: str) -> Segment:
        path = find_file(self._header.path.parent, f"{name}.hea")
        if path is None:
            raise WorkbenchError(
                f"{self._header.path} needs the segment {name[:QUOTED_NAME_CHARACTERS]}.hea, which is missing"
            )
        header = read_header(path)
        if header.segments:
            raise WorkbenchError(f"{path} is a segment of {self.name}, so it cannot have segments itself")
        return Segment(header)

    @property
    def files(self) -> tuple[Path, ...]:
        files = [self._header.path]
        for name in dict.fromkeys(spec.name for spec in self._segment_specs if spec.name != NO_FILE):
            with suppress(WorkbenchError):  # a segment that is missing must not stop an export of the others
                segment = self._segment(name)
                files += [segment.header.path, *segment.files]
        files += self._annotation_files.values()
        return tuple(dict.fromkeys(files))

    @property
    def sample_files(self) -> tuple[Path, ...]:
        names = [spec.name for spec in self._segment_specs if spec.name != NO_FILE and spec.frames]
        stride = max(len(names) // _SEGMENTS_IN_IDENTITY, 1)
        files = []
        for name in names[::stride]:
            files += self._segment(name).files
        return tuple(dict.fromkeys(files))

    @property
    def annotators(self) -> tuple[str, ...]:
        return tuple(self._annotation_files)

    def annotations(self, annotator: str = "atr") -> Annotations:
        file = find_file(self._header.path.parent, f"{self.name}.{annotator}")
        if file is None or self._is_header_or_signal_file(file):
            return super().annotations(annotator)
        marks = read_wfdb_annotations(file)
        if self._left_out_numbers:
            marks = self._renumber_channels(marks)
        return marks if marks.fs else at_sampling_rate(marks, self._header.frame_rate)

    def _renumber_channels(self, marks: Annotations) -> Annotations:
        """Keep each mark with its lead. One whose lead is left out belongs to no lead in particular."""
        channels: dict[int | None, int | None] = dict.fromkeys(self._left_out_numbers)
        channels.update({number: channel for channel, number in enumerate(self._signal_numbers)})
        kinds, kind_numbers = as_kinds(marks)
        renumbered = [(symbol, note, channels.get(number, number), *rest) for symbol, note, number, *rest in kinds]
        return from_kinds(marks.samples, kind_numbers, renumbered, marks.fs)

    @cached_property
    def _annotation_files(self) -> dict[str, Path]:
        found = find_annotation_files(self._header.path)
        return {annotator: file for annotator, file in found.items() if not self._is_header_or_signal_file(file)}

    def _is_header_or_signal_file(self, file: Path) -> bool:
        first_segment = next(iter(self._open_segments.values()))
        own_names = {own.name.casefold() for own in (self._header.path, *first_segment.files)}
        return file.name.casefold() in own_names

    def _read(self, channels: Sequence[int], spans: Sequence[range]) -> list[Floats]:
        samples_per_frame = [self._channel_specs[channel].samples_per_frame for channel in channels]
        first_frame = min(span.start // count for span, count in zip(spans, samples_per_frame, strict=True))
        stop_frame = max(ceil_div(span.stop, count) for span, count in zip(spans, samples_per_frame, strict=True))
        frames = self._read_frames(channels, first_frame, stop_frame)
        signals = []
        for channel, span, count in zip(channels, spans, samples_per_frame, strict=True):
            first_sample = first_frame * count
            signals.append(frames[channel][span.start - first_sample : span.stop - first_sample])
        return signals

    def _read_frames(self, channels: Sequence[int], first_frame: int, stop_frame: int) -> dict[int, Floats]:
        """Each channel's samples in a range of whole frames. What no segment holds is a gap."""
        signals = {
            channel: all_gap((stop_frame - first_frame) * self._channel_specs[channel].samples_per_frame)
            for channel in channels
        }
        for index in blocks_overlapping(self._segment_edges, first_frame, stop_frame):
            spec = self._segment_specs[index]
            segment_start = int(self._segment_edges[index])
            start = max(first_frame, segment_start)
            stop = min(stop_frame, segment_start + spec.frames)
            if spec.name == NO_FILE or start >= stop:
                continue
            segment = self._segment(spec.name)
            targets = {}
            for channel, samples in signals.items():
                number = self._signal_number_in(segment, channel)
                if number is not None:
                    rows = samples.reshape(-1, self._channel_specs[channel].samples_per_frame)
                    targets[number] = rows[start - first_frame : stop - first_frame]
            segment.read_into(start - segment_start, targets)
        for samples in signals.values():
            samples.flags.writeable = False  # so that a Signal need not copy them
        return signals

    def _signal_number_in(self, segment: Segment, channel: int) -> int | None:
        """Which of a segment's signals is this channel, if any is."""
        if not self._header.segments:
            return self._signal_numbers[channel]
        has_variable_layout = self._segment_specs[0].frames == 0
        if has_variable_layout:
            number = self._match_by_name(segment, channel)
        else:
            number = channel if channel < len(segment.header.signals) else None
        if number is not None:
            self._check_agreement(segment, segment.header.signals[number], self._channel_specs[channel])
        return number

    def _match_by_name(self, segment: Segment, channel: int) -> int | None:
        """Signals that share a name are matched in their order."""
        name = self._channel_specs[channel].name
        namesakes_before = sum(signal.name == name for signal in self._channel_specs[:channel])
        numbers = [number for number, signal in enumerate(segment.header.signals) if signal.name == name]
        return numbers[namesakes_before] if namesakes_before < len(numbers) else None

    def _check_agreement(self, segment: Segment, stored: SignalSpec, declared: SignalSpec) -> None:
        if (
            stored.samples_per_frame != declared.samples_per_frame
            or abs(segment.header.frame_rate / self._header.frame_rate - 1) > _RATE_TOLERANCE
            or declared.unit not in (stored.unit, UNCALIBRATED)
        ):
            raise WorkbenchError(
                f"segment {segment.header.path.stem} holds {declared.name} at another rate or in another unit"
            )
