"""One lead's samples."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from workbench.model.annotations import Annotations
from workbench.model.arrays import Floats, read_only
from workbench.model.errors import WorkbenchError


@dataclass(frozen=True, eq=False, init=False)
class Signal:
    """Evenly spaced samples: read-only float64, voltages in mV, gaps as NaN.

    Args:
        samples: One row of real numbers, which is copied unless it is read-only already.
        fs: The sampling rate in Hz.
        start: The time of the first sample, in seconds from the record's start.
        name: The lead's name.
        unit: The samples' unit.
        bits: The resolution that it was recorded at, which compression ratios refer to.

    Example:
        >>> import numpy as np
        >>> from workbench import Signal
        >>> signal = Signal(np.zeros(3600), fs=360, name="II")
        >>> signal.duration
        10.0
        >>> signal.between(2, 3).first_sample
        720
    """

    samples: Floats
    fs: float
    start: float
    name: str
    unit: str
    bits: int

    def __init__(
        self, samples: ArrayLike, fs: float, *, start: float = 0.0, name: str = "", unit: str = "mV", bits: int = 16
    ) -> None:
        if not (isinstance(fs, Real) and 0 < fs < math.inf):
            raise WorkbenchError(f"the sampling rate must be a positive number of Hz, not {fs!r}")
        if not (isinstance(start, Real) and math.isfinite(start)):
            raise WorkbenchError(f"a signal's start must be a number of seconds, not {start!r}")
        if bits not in range(1, 65):
            raise WorkbenchError(f"a signal's resolution must be from 1 to 64 bits, not {bits!r}")
        vars(self).update(
            samples=_as_samples(samples), fs=float(fs), start=float(start), name=name, unit=unit, bits=bits
        )

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    @property
    def stop(self) -> float:
        """The time just after the last sample."""
        return self.start + self.duration

    @property
    def first_sample(self) -> int:
        """The number of the first sample, counted from the record's start."""
        return round(self.start * self.fs)

    @property
    def times(self) -> Floats:
        """Each sample's time in seconds from the record's start."""
        return self.start + np.arange(len(self)) / self.fs

    def with_samples(self, samples: ArrayLike, *, unit: str | None = None) -> "Signal":
        """Make a signal with this one's rate, start and name.

        Args:
            samples: The new samples.
            unit: Their unit, if it is another.

        Returns:
            The new signal.
        """
        return Signal(samples, self.fs, start=self.start, name=self.name, unit=unit or self.unit, bits=self.bits)

    def span(self, start: float, stop: float) -> slice:
        """Find the samples between two times.

        Args:
            start: The first time, in seconds from the record's start.
            stop: The time just after the last sample.

        Returns:
            The slice of ``samples``, cut to the signal's ends.
        """
        first = self._nearest_index(start)
        return slice(first, max(first, self._nearest_index(stop)))

    def _nearest_index(self, time: float) -> int:
        origin = self.first_sample
        return round(min(max(time * self.fs, origin), origin + len(self))) - origin

    def between(self, start: float, stop: float) -> "Signal":
        """Cut out the part between two times.

        Args:
            start: The first time, in seconds from the record's start.
            stop: The time just after the last sample.

        Returns:
            A signal that shares this one's samples.
        """
        span = self.span(start, stop)
        # A part of a checked signal needs no checks, and a run on twelve leads cuts out dozens.
        part = object.__new__(type(self))
        vars(part).update(vars(self), samples=self.samples[span], start=self.start + span.start / self.fs)
        return part

    def events_at(self, indices: ArrayLike, symbol: str = "N") -> Annotations:
        """Make the events for a Result.

        Args:
            indices: Their places in ``samples``.
            symbol: The WFDB symbol of all of them.

        Returns:
            Marks that are counted from the record's start.
        """
        if np.asarray(indices).dtype == bool:
            raise WorkbenchError("events_at takes indices, not a mask; pass np.flatnonzero(mask)")
        return Annotations.at(np.rint(indices).astype(np.int64) + self.first_sample, symbol, fs=self.fs)


def _as_samples(values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        # Naming np.ma imports it, which would slow the start.
        if type(values) is not np.ndarray and isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        samples = read_only(values, np.float64)
    except (TypeError, ValueError) as error:
        raise WorkbenchError(f"a signal's samples must be real numbers: {error}") from error
    if samples.ndim != 1:
        raise WorkbenchError(f"a signal is one row of samples, not an array of shape {samples.shape}")
    return samples
