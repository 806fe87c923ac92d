"""WFDB records, read by window through wfdb."""

import threading
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from workbench.formats.record import Channel, Record
from workbench.formats.units import UNCALIBRATED
from workbench.formats.wfdb_annotations import looks_like_annotations, read_wfdb_annotations
from workbench.formats.wfdb_header import BYTES_PER_SAMPLE, NO_FILE, Header, SignalLine, read_header
from workbench.model.annotations import Annotations, counted_at
from workbench.model.arrays import Floats, frozen
from workbench.model.errors import WorkbenchError, one_line

_DIFFERENCES = "8"


class _Segment:
    """One header with its signal files."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.files = [header.path.with_name(line.file_name) for line in header.signals if line.file_name != NO_FILE]
        for file in self.files:
            if not file.is_file():
                raise WorkbenchError(f"{header.path} needs the signal file {file.name}, which is missing")
        if self.files and header.frames == 0:
            raise WorkbenchError(f"{header.path} gives a length of 0; state the number of samples, or leave it out")
        # wfdb cannot read a window where the length is not given, and misreads one of stored differences.
        self._windowed = bool(header.frames) and all(line.storage_format != _DIFFERENCES for line in header.signals)
        self._whole: list[Floats] = []
        self._lock = threading.Lock()

    @property
    def frames(self) -> int:
        if not self.files:
            return 0
        return self.header.frames or len(self._everything()[0]) // self.header.signals[0].samples_per_frame

    def read(self, signals: Sequence[int], first: int, stop: int) -> list[Floats]:
        """These signals over a range of frames, as wfdb's physical values."""
        if self.header.frames:
            self._check_sizes(signals, stop if self._windowed else self.header.frames, self.header.frames)
        if self._windowed:
            return self._through_wfdb(channels=list(signals), sampfrom=first, sampto=stop)
        sizes = [self.header.signals[index].samples_per_frame for index in signals]
        return [
            self._everything()[index][first * size : stop * size] for index, size in zip(signals, sizes, strict=True)
        ]

    def _check_sizes(self, signals: Sequence[int], stop: int, frames: int) -> None:
        """wfdb does not always notice the end of a packed file: it may repeat the last samples instead."""
        for name in {self.header.signals[index].file_name for index in signals}:
            lines = [line for line in self.header.signals if line.file_name == name]
            if (size := BYTES_PER_SAMPLE.get(lines[0].storage_format)) is None:
                continue
            file = self.header.path.with_name(name)
            try:
                content = max(file.stat().st_size - lines[0].byte_offset, 0)
            except OSError as error:
                raise WorkbenchError(f"cannot read {file}: {error.strerror}") from error
            held = content // (size * sum(line.samples_per_frame for line in lines))
            if held < min(stop + max(line.skew for line in lines), frames):
                rate = self.header.frame_rate
                raise WorkbenchError(
                    f"{file} is cut short: it holds {held / rate:g} s of the {frames / rate:g} s in its header"
                )

    def _everything(self) -> list[Floats]:
        with self._lock:
            self._whole = self._whole or [frozen(samples) for samples in self._through_wfdb()]
        return self._whole

    def _through_wfdb(self, **window: object) -> list[Floats]:
        import wfdb

        try:
            return wfdb.rdrecord(str(self.header.path.with_suffix("")), smooth_frames=False, **window).e_p_signal
        except Exception as error:
            names = ", ".join(dict.fromkeys(file.name for file in self.files))
            raise WorkbenchError(
                f"cannot read {names} as {self.header.path} describes it; is it cut short? ({one_line(error)})"
            ) from error


class WfdbRecord(Record):
    """Segments are put together here, because wfdb fails on a gap in a fixed layout."""

    def __init__(self, path: Path) -> None:
        header = self._header = read_header(path)
        self.name, self.path = path.stem, str(path.with_suffix("").absolute())
        self.comments = header.comments
        self._segments: dict[str, _Segment] = {}
        if header.segments:
            self._layout = header.segments
            real = next((name for name, _ in header.segments if name != NO_FILE), None)
            self._lines = self._segment(real).header.signals if real else ()
        else:
            self._lines = header.signals
            self._segments[self.name] = _Segment(header)
            self._layout = ((self.name, self._segments[self.name].frames if self._lines else 0),)
        self._edges = np.cumsum([0, *(frames for _, frames in self._layout)])
        if not self._lines or not self._edges[-1]:
            raise WorkbenchError(f"{path} describes no {'samples' if self._lines else 'signals'}")
        self.channels = tuple(
            Channel(
                line.name,
                header.frame_rate * line.samples_per_frame,
                line.unit,
                int(self._edges[-1]) * line.samples_per_frame,
                line.bits,
            )
            for line in self._lines
        )
        if uncalibrated := [line.name for line in self._lines if line.unit == UNCALIBRATED]:
            self.notes = (f"Uncalibrated (the header gives no gain): {', '.join(uncalibrated)}.",)

    @property
    def files(self) -> tuple[Path, ...]:
        segments = [self._segment(name) for name, _ in self._layout if name != NO_FILE]
        signal_files = [file for segment in segments for file in (segment.header.path, *segment.files)]
        return tuple(dict.fromkeys([self._header.path, *signal_files, *self._annotation_files.values()]))

    @property
    def sample_files(self) -> tuple[Path, ...]:
        names = [name for name, frames in self._layout if name != NO_FILE and frames]
        some = names[:: max(len(names) // 16, 1)]
        return tuple(dict.fromkeys(file for name in some for file in self._segment(name).files))

    @property
    def annotators(self) -> tuple[str, ...]:
        return tuple(self._annotation_files)

    def annotations(self, annotator: str = "atr") -> Annotations:
        file = self._header.path.parent / f"{self.name}.{annotator}"
        if not file.is_file() or file.name in {self._header.path.name, *(line.file_name for line in self._lines)}:
            return super().annotations(annotator)
        marks = read_wfdb_annotations(file)
        return marks if marks.fs else counted_at(marks, self._header.frame_rate)

    @cached_property
    def _annotation_files(self) -> dict[str, Path]:
        taken = {line.file_name for line in self._lines}
        try:
            beside = [file for file in self._header.path.parent.iterdir() if file.stem == self.name]
        except OSError:
            return {}
        found = [file for file in beside if file.name not in taken and looks_like_annotations(file)]
        return {file.suffix[1:]: file for file in sorted(found, key=lambda file: (file.suffix != ".atr", file))}

    def _segment(self, name: str) -> _Segment:
        if name not in self._segments:
            self._segments[name] = _Segment(read_header(self._header.path.with_name(f"{name}.hea")))
        return self._segments[name]

    def _read(self, channels: Sequence[int], spans: Sequence[range]) -> list[Floats]:
        sizes = [self._lines[index].samples_per_frame for index in channels]
        first = min(span.start // size for span, size in zip(spans, sizes, strict=True))
        stop = max(-(-span.stop // size) for span, size in zip(spans, sizes, strict=True))
        pieces = []
        for number in range(int(self._edges.searchsorted(first, "right")) - 1, int(self._edges.searchsorted(stop))):
            origin = int(self._edges[number])
            begin, end = max(first, origin), min(stop, int(self._edges[number + 1]))
            name = self._layout[number][0]
            if name == NO_FILE or begin >= end:
                continue
            segment = self._segment(name)
            places = {slot: place for slot, index in enumerate(channels) if (place := self._place(segment, index)) >= 0}
            parts = segment.read(list(places.values()), begin - origin, end - origin) if places else []
            for (slot, place), part in zip(places.items(), parts, strict=True):
                stored = segment.header.signals[place]
                self._check_alike(stored, self._lines[channels[slot]], name)
                pieces.append((slot, (begin - first) * sizes[slot], part * stored.scale + stored.offset))
        # Only now, so that a length which the files do not bear out is refused before memory is taken for it.
        joined = [np.full((stop - first) * size, np.nan) for size in sizes]
        for slot, position, part in pieces:
            joined[slot][position : position + len(part)] = part
        return [
            samples[span.start - first * size : span.stop - first * size]
            for samples, span, size in zip(joined, spans, sizes, strict=True)
        ]

    def _place(self, segment: _Segment, channel: int) -> int:
        """Where a segment holds a channel, or -1. A variable layout starts with a segment of no length."""
        names = [line.name for line in segment.header.signals]
        if self._layout[0][1]:
            return channel if channel < len(names) else -1
        return names.index(self._lines[channel].name) if self._lines[channel].name in names else -1

    @staticmethod
    def _check_alike(stored: SignalLine, declared: SignalLine, segment: str) -> None:
        if stored.samples_per_frame != declared.samples_per_frame or declared.unit not in (stored.unit, UNCALIBRATED):
            raise WorkbenchError(f"segment {segment} holds {declared.name} at another rate or in another unit")
