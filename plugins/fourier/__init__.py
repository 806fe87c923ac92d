"""ℓp Fourier decomposition into a slow and a fast part."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from workbench import Chart, Curve, Leads, Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Integers, map_parallel

from .blocks import BlockGrid, block_seconds, indices_in_use
from .solver import Complex, Fit, fit_series, synthesize
from .whole_range import WholeRange, first_pass

# With periodic edges, a signal within either limit is fitted whole, as in the paper.
_SINGLE_BLOCK_SECONDS = 10.0
_SINGLE_BLOCK_HARMONICS = 256

_SAMPLES_PER_BATCH = 75_000  # about this much is handed to a core at a time

# Each taper is a sum of cosines with these weights.
_TAPERS = {"rectangular": (1.0,), "hann": (0.5, 0.5), "blackman": (0.42, 0.5, 0.08)}


def _context(cutoff: float, edges: str) -> float:
    return 0.0 if edges == "periodic" else block_seconds(cutoff)


@algorithm("Fourier decomposition", group="Decompose", context=_context, first_pass=first_pass)
def fourier(
    signal: Signal | Leads,
    *,
    norm: Annotated[
        float, Range(0.5, 2, step=0.05, label="Norm p", help="1 ignores the QRS complex; 2 is the ordinary transform.")
    ] = 1,
    cutoff: Annotated[
        float, Range(0.1, 500, unit="Hz", log=True, fs_limit=0.5, help="The slow part has only harmonics below this.")
    ] = 8,
    taper: Annotated[
        Literal["rectangular", "hann", "blackman"],
        Option(when={"norm": 2}, help="Fades the coefficients towards the cutoff: less ringing, but a blunter T wave."),
    ] = "rectangular",
    edges: Annotated[
        Literal["seamless", "periodic"],
        Option(
            advanced=True, help="Periodic takes the range as one period, as the paper does, so its ends wrap round."
        ),
    ] = "seamless",
    iterations: Annotated[
        int,
        Range(
            1,
            1000,
            log=True,
            advanced=True,
            label="Iteration limit",
            help="The fit stops after this many reweighting rounds.",
        ),
    ] = 100,
    tolerance: Annotated[
        float,
        Range(
            1e-10,
            1e-2,
            log=True,
            advanced=True,
            label="Stopping tolerance",
            help="Stop when a round lowers the objective by less than this share.",
        ),
    ] = 2e-5,
    focus: slice = slice(None),
    progress: Progress = no_progress,
    learned: WholeRange | None = None,
) -> Result:
    """Split the signal into a slow part (P and T waves, baseline) and a fast part (the QRS complex).

    The slow part is the truncated Fourier series with the least Σ|error|^p. At p = 1 the QRS complex counts as an
    outlier and is left out, where an ordinary low-pass filter would smear it and ring. Each of several leads is
    fitted on its own; only the convergence is given for all together.

    Source: Kheirati Roonizi and Sassi, "ECG signal decomposition using Fourier analysis", 2024.

    Departures:
    - The series runs over k = −(M−1) to M−1, with M = round(cutoff·N/fs). The paper's k = 0 to M−1 is not real.
    - The weights 1/|e| are smoothed at 0, and lowered where an error will keep its sign. That reaches the same
      minimum in far fewer rounds. A step is solved only roughly where that is enough, and the first few rounds do not
      stop the fit while their smoothing is too coarse for the tolerance.
    - p may be anything from 0.5 to 2. Below 1 the search starts from the ℓ1 answer and finds a local minimum.
    - The signal is fitted in overlapping blocks, each less a straight line, unless the edges are periodic and the
      signal is no longer than 10 s or 256 harmonics. That case is exactly the paper's problem.
    """
    # The leads come together only so that their blocks can be fitted in batches, which are quicker.
    leads = Leads([signal]) if isinstance(signal, Signal) else signal
    signal = leads[0]

    def harmonic_count(length: int) -> int:
        return min(max(round(cutoff * length / signal.fs), 1), (length + 1) // 2)

    def fit_blocks(blocks: Floats, report: Progress) -> Fit:
        harmonics = harmonic_count(blocks.shape[1])
        fit = fit_series(blocks, harmonics, norm, iterations, tolerance, report)
        if norm != 2:
            return fit
        return Fit(fit.coefficients * _taper_weights(taper, harmonics), fit.objectives, fit.rounds)

    whole_range = learned or WholeRange()
    wraps_round = edges == "periodic" and not whole_range.piece_ends
    is_short = signal.duration <= _SINGLE_BLOCK_SECONDS or harmonic_count(len(signal)) <= _SINGLE_BLOCK_HARMONICS
    if wraps_round and is_short:
        block_length = len(signal)
        block_starts = np.zeros(1, np.int64)
        # As one batch, for which BLAS keeps to one thread, so that the result is the same on any number of cores.
        (every_fit,) = map_parallel(lambda rows: fit_blocks(rows, progress), [leads.samples])
        slow = synthesize(every_fit.coefficients, block_length)
        in_focus = np.zeros(1, np.int64)
        reaching_focus = in_focus
    else:
        in_use = indices_in_use(signal, focus, _context(cutoff, edges))
        grid = BlockGrid.covering(in_use, signal.first_sample, signal.fs, cutoff)
        block_length = grid.length
        block_starts = grid.starts
        margin = grid.length if whole_range.piece_ends else 0
        rows = whole_range.extend(leads, margin) if margin else [lead.samples for lead in leads]
        fitted_blocks, every_fit = _fit_on_grid(rows, margin, grid, wraps_round, fit_blocks, progress)
        slow = np.array([grid.join(blocks, len(signal)) for blocks in np.split(fitted_blocks, len(leads))])
        first, stop, _ = focus.indices(len(signal))
        in_focus = grid.blocks_in(first, stop)
        reaching_focus = grid.blocks_reaching(first, stop)

    def by_lead(values: NDArray[Any], blocks: Integers) -> NDArray[Any]:
        """The fit has a row for each block of each lead. Give these blocks, with the leads on an axis of their own."""
        return values.reshape(len(leads), len(block_starts), *values.shape[1:])[:, blocks]

    further_rounds = whole_range.add_rounds(by_lead(every_fit.rounds, reaching_focus))
    objectives = by_lead(every_fit.objectives, in_focus).mean(axis=0)
    mean_objective = whole_range.add_objectives(signal.first_sample + block_starts[in_focus], objectives) / block_length
    spectra = {}
    for name, coefficients in zip(leads.names, by_lead(every_fit.coefficients, in_focus), strict=True):
        prefix = f"{name} " if len(leads) > 1 else ""
        spectra[f"{prefix}ℓ{norm:g} coefficients"] = _amplitude_spectrum(coefficients, block_length, signal.fs)
    return Result(
        leads.with_samples(slow),
        traces={"fast": leads.with_samples(lead.samples - row for lead, row in zip(leads, slow, strict=True))},
        metrics={"iterations": further_rounds},
        spectra=spectra,
        charts={} if norm == 2 else {"convergence": _convergence_chart(mean_objective, norm)},
    )


def _taper_weights(name: str, harmonics: int) -> Floats:
    angles = np.pi * np.arange(harmonics) / harmonics
    return np.sum([weight * np.cos(order * angles) for order, weight in enumerate(_TAPERS[name])], axis=0)


def _fit_on_grid(
    rows: Sequence[Floats] | Floats,
    margin: int,
    grid: BlockGrid,
    periodic: bool,
    fit_blocks: Callable[[Floats, Progress], Fit],
    progress: Progress,
) -> tuple[Floats, Fit]:
    """Fit the leads' blocks in batches, on all cores. Return the slow part of each block, and their fits.

    There is a row for each lead, and it begins ``margin`` samples before the signal that the grid covers.
    """
    share_done = 0.0

    def report_batch(share: float) -> None:
        nonlocal share_done
        share_done = share
        progress(share_done)

    def allow_cancel(_: float) -> None:
        progress(share_done)

    places = [(samples, start + margin) for samples in rows for start in grid.starts.tolist()]

    def fit_batch(numbers: Integers) -> tuple[Fit, Floats]:
        batch = [places[number] for number in numbers]
        blocks = np.array([grid.cut(samples, start, periodic) for samples, start in batch])
        trends = grid.trends(blocks)
        fit = fit_blocks(blocks - trends, allow_cancel)
        return fit, synthesize(fit.coefficients, grid.length) + trends

    batch_count = min(math.ceil(len(places) * grid.length / _SAMPLES_PER_BATCH), len(places))
    batches = map_parallel(fit_batch, np.array_split(np.arange(len(places)), batch_count), report_batch)
    return np.vstack([blocks for _, blocks in batches]), _join_batches([fit for fit, _ in batches])


def _join_batches(batch_fits: list[Fit]) -> Fit:
    """A batch that took fewer rounds repeats its last objective."""
    most_rounds = max(fit.objectives.shape[1] for fit in batch_fits)
    objectives = []
    for fit in batch_fits:
        missing_rounds = most_rounds - fit.objectives.shape[1]
        objectives.append(np.pad(fit.objectives, ((0, 0), (0, missing_rounds)), "edge"))
    coefficients = np.vstack([fit.coefficients for fit in batch_fits])
    return Fit(coefficients, np.vstack(objectives), np.concatenate([fit.rounds for fit in batch_fits]))


def _amplitude_spectrum(coefficients: Complex, block_length: int, fs: float) -> Curve:
    """Take each harmonic's amplitude, as the RMS over the blocks."""
    amplitudes = 2 / block_length * np.sqrt(np.mean(np.abs(coefficients[:, 1:]) ** 2, axis=0))
    frequencies = np.arange(1, len(amplitudes) + 1) * fs / block_length
    return Curve(frequencies, amplitudes, style="points")


def _convergence_chart(mean_objective: Floats, norm: float) -> Chart:
    curve = Curve(np.arange(len(mean_objective)), mean_objective)
    return Chart({"objective": curve}, x_label="Iteration", y_label=f"Mean |error|^{norm:g}")
