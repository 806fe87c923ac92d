"""EDF, EDF+, BDF and BDF+ records, read by window."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.formats.common.binary import (
    BYTES_AT_ONCE,
    all_gap,
    bytes_at,
    check_length,
    check_rate,
    int24,
    open_binary,
    truncation_note,
)
from workbench.formats.common.blocks import blocks_overlapping, ceil_div
from workbench.formats.common.start_time import later_by
from workbench.formats.common.units import UNCALIBRATED, standard_unit
from workbench.formats.edf.annotation_reader import read_edf_annotations, read_missing_stretches, record_onset
from workbench.formats.edf.header import BDF_SAMPLE_BYTES, Calibration, EdfHeader, EdfSignal, read_edf_header
from workbench.formats.edf.runs import RecordTime, find_runs
from workbench.model.annotations import Annotations
from workbench.model.arrays import Floats, Integers
from workbench.model.errors import WorkbenchError
from workbench.model.record import Channel, Record

_ANNOTATOR = "edf"
_NO_CALIBRATION = Calibration(step=1.0, digital_zero=0.0)
# A few bytes can claim a gap of years, which every pass over the record would have to cross. The gaps of all signals
# together may be the larger of these. An event recorder that keeps 10 s a day is within the second.
_MOST_GAP_SAMPLES = 1 << 27
_MOST_GAP_SAMPLES_PER_STORED = 10_000


class _Request(NamedTuple):
    """Samples of one signal that are to be put in ``target``.

    ``start`` and ``stop`` count only the samples that are stored, as though the file had no gaps.
    """

    signal: EdfSignal
    calibration: Calibration
    start: int
    stop: int
    target: Floats


class EdfRecord(Record):
    """An EDF or BDF file. Its data records lie in runs without a gap, and a continuous file is one run."""

    def __init__(self, path: Path) -> None:
        header = read_edf_header(path.absolute())
        _check_has_samples(path, header)
        rates = [float(signal.samples_per_record / header.record_seconds) for signal in header.signals]
        for fs in rates:
            check_rate(path, fs)
        half_a_sample = 0.5 / max(rates)
        run_starts, gap_notes = find_runs(header, tolerance_seconds=half_a_sample)
        last_run = run_starts[-1]
        seconds = last_run.onset + (header.record_count - last_run.record) * float(header.record_seconds)
        check_length(path, seconds * max(rates))
        _check_gaps(path, seconds * sum(rates), header.record_count * float(header.record_seconds) * sum(rates))

        self.name = path.stem
        self.path = str(header.path)
        self.comments = header.comments
        self._header = header
        self._run_edges = [*(run.record for run in run_starts), header.record_count]
        self._run_onsets = np.array([run.onset for run in run_starts])
        self._calibrations = [_standard_calibration(signal) for signal in header.signals]
        self.channels = tuple(self._describe_channel(index, fs, last_run) for index, fs in enumerate(rates))
        self.notes = (*_size_notes(header), *gap_notes, *_calibration_notes(self.channels))
        # Python 3.11's cached_property has one lock for all records, so a long one would hold up the others.
        self._marks: Annotations | None = None
        self._marks_lock = threading.Lock()
        self._marked_gaps: list[Integers] | None = None
        self._gaps_lock = threading.Lock()

    def _describe_channel(self, index: int, fs: float, last_run: RecordTime) -> Channel:
        signal = self._header.signals[index]
        unit = standard_unit(signal.unit)[0] if signal.calibration else UNCALIBRATED
        last_run_start = math.floor(last_run.onset * fs + 0.5)
        last_run_length = (self._header.record_count - last_run.record) * signal.samples_per_record
        return Channel(
            name=signal.label or f"signal {index}",
            fs=fs,
            unit=unit,
            length=last_run_start + last_run_length - _padding_samples(self._header, signal),
            bits=signal.resolution_bits,
        )

    @cached_property
    def start_time(self) -> datetime | time | None:  # type: ignore[override]
        """In EDF+ the first data record says by what part of a second it follows the header's start time."""
        first_onset = None
        with suppress(WorkbenchError), open_binary(self._header.path) as file:
            first_onset = record_onset(self._header, file, 0)
        if self._header.export and first_onset and self._header.start_time is None:
            return later_by(time(), first_onset)  # it is just after midnight, and not unknown
        return later_by(self._header.start_time, first_onset or 0.0)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self._header.path,)

    @property
    def annotators(self) -> tuple[str, ...]:
        return (_ANNOTATOR,) if self._header.annotation_signals else ()

    def annotations(self, annotator: str = _ANNOTATOR) -> Annotations:
        if annotator not in self.annotators:
            return super().annotations(annotator)
        with self._marks_lock:
            if self._marks is None:
                fastest_rate = max(channel.fs for channel in self.channels)
                self._marks, damaged = read_edf_annotations(self._header, fastest_rate)
                if damaged:
                    self.notes += (f"Damaged annotations were left out: {damaged}.",)
            return self._marks

    def _read(self, channels: Sequence[int], spans: Sequence[range]) -> list[Floats]:
        targets = [all_gap(len(span)) for span in spans]
        requests_by_run: dict[int, list[_Request]] = {}
        for channel, span, target in zip(channels, spans, targets, strict=True):
            for run, request in self._split_by_run(channel, span, target):
                requests_by_run.setdefault(run, []).append(request)
        with open_binary(self._header.path) as file:
            for run in sorted(requests_by_run):
                self._fill(file, requests_by_run[run])
        if self._header.export and self._header.export.may_have_gaps:
            for channel, span, target in zip(channels, spans, targets, strict=True):
                gaps = self._gaps_of_export(channel).clip(span.start, span.stop) - span.start
                for start, stop in gaps[gaps[:, 0] < gaps[:, 1]].tolist():
                    target[start:stop] = np.nan
        for target in targets:
            target.flags.writeable = False  # so that a Signal need not copy them
        return targets

    def _gaps_of_export(self, channel: int) -> Integers:
        """A row for each marked gap, with its first sample and the one after its last. The file is searched once."""
        with self._gaps_lock:
            if self._marked_gaps is None:
                times: dict[str, list[tuple[float, float]]] = {}
                for start, stop, label in read_missing_stretches(self._header):
                    times.setdefault(label, []).append((start, stop))
                marked_gaps = []
                for signal, lead in zip(self._header.signals, self.channels, strict=True):
                    seconds = np.reshape([*times.get("", ()), *times.get(signal.label, ())], (-1, 2))
                    marked_gaps.append(np.rint(seconds * lead.fs).clip(0, lead.length).astype(np.int64))
                self._marked_gaps = marked_gaps
            return self._marked_gaps[channel]

    def _split_by_run(self, channel: int, span: range, target: Floats) -> Iterator[tuple[int, _Request]]:
        """Give each run that holds part of a channel's span, with the request for that part."""
        signal = self._header.signals[channel]
        run_starts = self._run_start_samples(channel)
        for run in blocks_overlapping(run_starts, span.start, span.stop):
            stored_before = self._run_edges[run] * signal.samples_per_record
            stored_through = self._run_edges[run + 1] * signal.samples_per_record
            gap_samples = int(run_starts[run]) - stored_before
            start = max(span.start, stored_before + gap_samples)
            stop = min(span.stop, stored_through + gap_samples)
            if start < stop:
                part = target[start - span.start : stop - span.start]
                yield run, _Request(signal, self._calibrations[channel], start - gap_samples, stop - gap_samples, part)

    def _run_start_samples(self, channel: int) -> Integers:
        return np.floor(self._run_onsets * self.channels[channel].fs + 0.5).astype(np.int64)

    def _fill(self, file: BinaryIO, requests: Sequence[_Request]) -> None:
        """Meet the requests in one pass over the data records that they need."""
        header = self._header
        first_record = min(request.start // request.signal.samples_per_record for request in requests)
        stop_record = max(ceil_div(request.stop, request.signal.samples_per_record) for request in requests)
        records_at_once = max(BYTES_AT_ONCE // header.record_bytes, 1)
        for record in range(first_record, stop_record, records_at_once):
            count = min(records_at_once, stop_record - record)
            offset = header.record_offset(record)
            # One data record may hold a whole recording, so a large one is read only in part.
            records = None
            if records_at_once > 1:
                records = bytes_at(file, offset, count * header.record_bytes).reshape(count, -1)
            for request in requests:
                signal = request.signal
                block_start = record * signal.samples_per_record
                start = max(request.start, block_start)
                stop = min(request.stop, block_start + count * signal.samples_per_record)
                if start >= stop:
                    continue
                if records is None:
                    digital = self._read_within_record(file, record, signal, start - block_start, stop - block_start)
                else:
                    digital = self._signal_in_records(records, signal)[start - block_start : stop - block_start]
                physical = request.target[start - request.start : stop - request.start]
                np.subtract(digital, request.calibration.digital_zero, out=physical)
                physical *= request.calibration.step

    def _read_within_record(
        self, file: BinaryIO, record: int, signal: EdfSignal, start: int, stop: int
    ) -> NDArray[Any]:
        sample_bytes = self._header.sample_bytes
        offset = self._header.record_offset(record) + signal.byte_offset + start * sample_bytes
        return self._digital_values(bytes_at(file, offset, (stop - start) * sample_bytes))

    def _signal_in_records(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[Any]:
        size = signal.samples_per_record * self._header.sample_bytes
        return self._digital_values(records[:, signal.byte_offset : signal.byte_offset + size]).ravel()

    def _digital_values(self, content: NDArray[np.uint8]) -> NDArray[Any]:
        return int24(content) if self._header.sample_bytes == BDF_SAMPLE_BYTES else content.view("<i2")


def _check_has_samples(path: Path, header: EdfHeader) -> None:
    if not header.signals:
        raise WorkbenchError(f"{path} holds only annotations and no signal; open the recording that it goes with")
    if header.record_seconds <= 0:
        raise WorkbenchError(f"{path} gives its data records no duration, so its signals have no sampling rate")
    if not header.record_count:
        raise WorkbenchError(f"{path} holds no samples: it ends before its first data record does")


def _check_gaps(path: Path, all_samples: float, stored_samples: float) -> None:
    gap_samples = all_samples - stored_samples
    if gap_samples > max(_MOST_GAP_SAMPLES, _MOST_GAP_SAMPLES_PER_STORED * stored_samples):
        raise WorkbenchError(
            f"{path} claims gaps of {gap_samples:,.0f} samples between the {stored_samples:,.0f} that it holds; "
            f"the limit is {_MOST_GAP_SAMPLES:,}, or {_MOST_GAP_SAMPLES_PER_STORED:,} for each that it holds"
        )


def _padding_samples(header: EdfHeader, signal: EdfSignal) -> int:
    """How many of a signal's samples only fill the last data record of one of our exports."""
    if header.export is None or header.export.first_signal_samples is None:
        return 0
    first_per_record = header.signals[0].samples_per_record
    padding = header.record_count * first_per_record - header.export.first_signal_samples
    # Any other amount means that the file has been cut or added to.
    return padding * signal.samples_per_record // first_per_record if 0 < padding < first_per_record else 0


def _standard_calibration(signal: EdfSignal) -> Calibration:
    """The calibration that gives a voltage in mV, and any other signal in its own unit."""
    if signal.calibration is None:
        return _NO_CALIBRATION
    _, unit_factor = standard_unit(signal.unit)
    return Calibration(signal.calibration.step * unit_factor, signal.calibration.digital_zero)


def _size_notes(header: EdfHeader) -> Iterator[str]:
    held = float(header.records_in_file * header.record_seconds)
    declared = float(header.declared_records * header.record_seconds)
    if declared <= 0:
        yield f"The header gives no length, so it is taken from the file's size: {held:.10g} s."
    elif held < declared:
        yield truncation_note(header.path.name, held, declared)
    elif held > declared:
        yield f"The file has room for {held:.10g} s; only the {declared:.10g} s that its header declares are read."


def _calibration_notes(channels: Sequence[Channel]) -> Iterator[str]:
    uncalibrated = [channel.name for channel in channels if channel.unit == UNCALIBRATED]
    if uncalibrated:
        yield f"Uncalibrated (the header gives no unit or no range): {', '.join(uncalibrated)}."
