"""The QRS complex as a linear spline, found by FRI, over a low-pass remainder."""

from typing import Annotated

import numpy as np

from workbench import Annotations, Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, beat_indices, map_parallel, stitch

from .poles import Complex, esprit
from .pulses import half_cosine
from .segments import Segment, cut, shares_in

_OVERLAP, _BAND_HZ, _TAPERED_SHARE = 0.15, (10.0, 70.0), 0.3
_SIDE_VALUES, _REFINEMENT_STEPS = 3, 12


@algorithm("QRS spline", group="Compress", context=4.0, handles_gaps=True)
def qrs_spline(
    signal: Signal,
    *,
    knots: Annotated[int, Range(2, 12, help="Corners of the spline. Five make a QRS complex of four lines.")] = 5,
    cutoff: Annotated[
        float, Range(1, 40, unit="Hz", log=True, fs_limit=0.4, help="The remainder is kept up to this.")
    ] = 10,
    window: Annotated[
        float, Range(40, 300, unit="ms", step=5, help="The Tukey window on the R peak, in which the knots must lie.")
    ] = 120,
    refine: Annotated[bool, Option(help="Move the knots to the nearest least-squares optimum.")] = True,
    beats: Annotated[
        Annotations | None, Option(advanced=True, help="Where the beats are. With none, they are detected.")
    ] = None,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Model the QRS complex as straight lines, and keep only the slow harmonics of the rest of the beat.

    A linear spline's second derivative is a few Diracs, which FRI finds from the harmonics above 10 Hz.

    It is unstable where the QRS complex is not a few straight lines inside the window, as in wide and paced beats
    (records 102, 104 and 118 of MIT-BIH) or after a misplaced detection. Without refinement, hum upsets it too, since
    the second derivative magnifies it, and like beats can come out very differently. It fails at low sampling rates.

    Source: the VPW-FRI thesis, §2.1.4 and §4.2, which credits the method to Marziliano and others.

    Departures:
    - ESPRIT finds the knots from all harmonics between 10 and 70 Hz, not from the least number.
    - Knots outside the window are dropped, and the slopes are fitted to the beat itself, not the windowed one.
    - Refinement is ours. It also starts from evenly spread knots, and takes the better of the two.
    - The window is 120 ms by default, not 100 ms.
    """
    peaks = beat_indices(signal, beats)
    segments = cut(signal, peaks, _OVERLAP)
    fits = map_parallel(lambda segment: _fit(signal, segment, knots, cutoff, window / 1000, refine), segments, progress)
    splines, remainders, corners, values = zip(*fits, strict=True)
    spline, remainder = (
        stitch(zip((segment.first for segment in segments), pieces, strict=True), len(signal))
        for pieces in (splines, remainders)
    )
    first, stop, _ = focus.indices(len(signal))
    places = np.clip(np.rint(np.concatenate(corners)), 0, len(signal) - 1).astype(np.int64)
    return Result(
        signal.with_samples(spline + remainder),
        traces={"spline": signal.with_samples(spline), "remainder": signal.with_samples(remainder)},
        events=signal.events_at(places[~np.isnan(signal.samples[places])], "="),
        metrics={"values_per_second": np.sum(shares_in(segments, first, stop) * values) * signal.fs / (stop - first)},
    )


def _fit(
    signal: Signal, segment: Segment, knots: int, cutoff: float, window: float, refine: bool
) -> tuple[Floats, Floats, Floats, int]:
    """The spline, the remainder, the knots as indices of the signal, and the number of values that they take."""
    samples = signal.samples[segment.first : segment.stop]
    length, period = len(samples), len(samples) / signal.fs
    trend = (samples[0] - samples[-1]) * half_cosine(np.arange(length, dtype=np.float64), length)
    harmonics, kept = np.fft.rfft(samples - trend), min(int(cutoff * period), (length - 1) // 2)
    problem, places = _FastPart(harmonics, kept, length), np.empty(0)
    if segment.peak is not None:
        peak, reach = segment.peak - segment.first, window * signal.fs / 2
        places = _knots(samples, peak, signal.fs, knots, window)
        if refine:
            starts = [places, peak + reach * np.linspace(-0.6, 0.6, knots)]
            places = min((problem.refined(start, peak - reach, peak + reach) for start in starts), key=problem.error)

    spline = problem.spline(places)
    shape = np.fft.irfft(spline, length)
    remainder = np.fft.irfft((harmonics - spline)[: kept + 1], length) + trend
    level = np.median(shape)
    return shape - level, remainder + level, segment.first + places, 2 * (len(places) + kept) + _SIDE_VALUES


class _FastPart:
    """The harmonics above those of the remainder, which only the spline can supply."""

    def __init__(self, harmonics: Complex, kept: int, length: int) -> None:
        self._radians = 2 * np.pi / length * np.arange(1, len(harmonics))[:, None]
        self._kept, self._wanted = kept, harmonics[kept + 1 :]

    def spline(self, places: Floats) -> Complex:
        """All its harmonics."""
        corners = self._corners(places)
        return np.r_[0, corners @ self._bends(corners)]

    def error(self, places: Floats) -> float:
        return float(np.linalg.norm(self._wanted - self.spline(places)[self._kept + 1 :]))

    def refined(self, places: Floats, low: float, high: float) -> Floats:
        """By Gauss–Newton steps, halved while they do not help."""
        error, size = self.error(places), 1.0
        for _ in range(_REFINEMENT_STEPS):
            corners = self._corners(places)
            slopes = -1j * self._radians * corners * self._bends(corners)
            move = self._solved(np.hstack([slopes, corners[:, 1:] - corners[:, :1]]))[: len(places)]
            trial = np.sort(np.clip(places + size * np.clip(move, (low - high) / 10, (high - low) / 10), low, high))
            if (trial_error := self.error(trial)) >= error:
                size /= 2
            elif trial_error > 0.998 * error:
                return trial
            else:
                places, error = trial, trial_error
        return places

    def _corners(self, places: Floats) -> Complex:
        return np.asarray(np.exp(-1j * self._radians * places) / self._radians**2, np.complex128)

    def _bends(self, corners: Complex) -> Floats:
        """The changes of slope. They add up to nothing, so that the spline is flat outside the complex."""
        later = self._solved(corners[:, 1:] - corners[:, :1])
        return np.r_[-later.sum(), later][: corners.shape[1]]

    def _solved(self, basis: Complex) -> Floats:
        fast = basis[self._kept :]
        scales = np.linalg.norm(fast, axis=0) + 1e-100
        gram = (fast.conj().T @ fast).real / np.outer(scales, scales) + 1e-7 * np.eye(len(scales))
        return np.linalg.solve(gram, (fast.conj().T @ self._wanted).real / scales) / scales


def _knots(samples: Floats, peak: int, fs: float, count: int, window: float) -> Floats:
    distance = np.abs(np.arange(len(samples)) - peak) / (window * fs / 2)
    inside = np.flatnonzero(distance <= 1)
    taper = 0.5 - 0.5 * np.cos(np.pi * np.clip((1 - distance) / _TAPERED_SHARE, 0, 1))
    chord = np.interp(np.arange(len(samples)), inside[[0, -1]], samples[inside[[0, -1]]])
    harmonics = np.fft.rfft((samples - chord) * taper)
    low, high = (round(hertz * len(samples) / fs) for hertz in _BAND_HZ)
    diracs = (harmonics * np.arange(len(harmonics)) ** 2)[low + 1 : min(high, len(harmonics) - 1)]
    if len(diracs) < 2 * count or not diracs.any():
        return np.empty(0)
    places = -np.angle(esprit(diracs, count)) / (2 * np.pi) % 1 * len(samples)
    return np.sort(places[(places >= inside[0] - 1) & (places <= inside[-1] + 1)])
