"""ℓp Fourier decomposition into a slow and a fast part."""

from typing import Annotated, Literal

import numpy as np

from workbench import Chart, Curve, Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Integers, map_parallel

from .blocks import Layout, block_seconds
from .solver import Fit, fit_series, synthesize

_SINGLE_BLOCK_SECONDS, _SINGLE_BLOCK_HARMONICS = 10.0, 256
_SAMPLES_A_TASK = 40_000
_TAPERS = {"rectangular": (1.0,), "hann": (0.5, 0.5), "blackman": (0.42, 0.5, 0.08)}


def _context(cutoff: float, edges: str) -> float:
    return 0.0 if edges == "periodic" else block_seconds(cutoff)


@algorithm("Fourier decomposition", group="Decompose", context=_context)
def fourier(
    signal: Signal,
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
        int, Range(1, 1000, log=True, advanced=True, label="Iteration limit", help="The most reweighting rounds.")
    ] = 100,
    tolerance: Annotated[
        float,
        Range(
            1e-10, 1e-2, log=True, advanced=True, help="Stop when a round lowers the objective by less than this share."
        ),
    ] = 2e-5,
    focus: slice = slice(None),
    progress: Progress = no_progress,
) -> Result:
    """Split the signal into a slow part (P and T waves, baseline) and a fast part (the QRS complex).

    The slow part is the truncated Fourier series with the least Σ|error|^p. At p = 1 the QRS complex counts as an
    outlier and is left out, where an ordinary low-pass filter would smear it and ring.

    Source: Kheirati Roonizi and Sassi, "ECG signal decomposition using Fourier analysis", 2024.

    Departures:
    - The series runs over k = −(M−1) to M−1, with M = round(cutoff·N/fs). The paper's k = 0 to M−1 is not real.
    - The weights 1/|e| are floored, the steps are over-relaxed, and each is solved as a Toeplitz system.
    - p may be anything from 0.5 to 2. Below 1 the search starts from the ℓ1 answer and finds a local minimum.
    - The signal is fitted in overlapping blocks, each less a straight line, unless edges is periodic and the
      signal is no longer than 10 s or 256 harmonics. That case is exactly the paper's problem.
    """

    def harmonics(length: int) -> int:
        return min(max(round(cutoff * length / signal.fs), 1), (length + 1) // 2)

    def solve(blocks: Floats, report: Progress) -> Fit:
        fit = fit_series(blocks, harmonics(blocks.shape[1]), norm, iterations, tolerance, report)
        weights = _taper(taper if norm == 2 else "rectangular", fit.coefficients.shape[1])
        return Fit(fit.coefficients * weights, fit.objectives)

    short = signal.duration <= _SINGLE_BLOCK_SECONDS or harmonics(len(signal)) <= _SINGLE_BLOCK_HARMONICS
    if edges == "periodic" and short:
        length, fit = len(signal), solve(signal.samples[None], progress)
        slow = synthesize(fit.coefficients[0], length)
    else:
        layout = Layout.covering(len(signal), signal.first_sample, signal.fs, cutoff)
        length, done = layout.length, 0.0

        def report(share: float) -> None:
            nonlocal done
            progress(done := share)

        def solve_batch(firsts: Integers) -> tuple[Fit, Floats]:
            blocks = layout.cut(signal.samples, firsts, periodic=edges == "periodic")
            ramps = layout.ramps(blocks)
            fit = solve(blocks - ramps, lambda _: progress(done))
            return fit, synthesize(fit.coefficients, length) + ramps

        tasks = min(-(-len(layout.firsts) * length // _SAMPLES_A_TASK), len(layout.firsts))
        batches = map_parallel(solve_batch, np.array_split(layout.firsts, tasks), report)
        slow = layout.join(np.vstack([slow for _, slow in batches]), len(signal))
        first, stop, _ = focus.indices(len(signal))
        in_focus = (layout.firsts + 5 * length // 6 > first) & (layout.firsts + length // 6 < stop)
        fit = _gathered([fit for fit, _ in batches], np.flatnonzero(in_focus))

    amplitudes = 2 / length * np.sqrt(np.mean(np.abs(fit.coefficients[:, 1:]) ** 2, axis=0))
    frequencies = np.arange(1, len(amplitudes) + 1) * signal.fs / length
    objective = fit.objectives.mean(axis=0) / length
    rounds = Curve(np.arange(len(objective)), objective)
    convergence = Chart({"objective": rounds}, x_label="Iteration", y_label=f"Mean |error|^{norm:g}")
    return Result(
        signal.with_samples(slow),
        traces={"fast": signal.with_samples(signal.samples - slow)},
        metrics={"iterations": len(objective) - 1.0},
        spectra={f"ℓ{norm:g} coefficients": Curve(frequencies, amplitudes, style="points")},
        charts={} if norm == 2 else {"convergence": convergence},
    )


def _taper(name: str, harmonics: int) -> Floats:
    angles = np.pi * np.arange(harmonics) / harmonics
    return np.sum([weight * np.cos(order * angles) for order, weight in enumerate(_TAPERS[name])], axis=0)


def _gathered(fits: list[Fit], rows: Integers) -> Fit:
    rounds = max(fit.objectives.shape[1] for fit in fits)
    objectives = [np.pad(fit.objectives, ((0, 0), (0, rounds - fit.objectives.shape[1])), "edge") for fit in fits]
    return Fit(np.vstack([fit.coefficients for fit in fits])[rows], np.vstack(objectives)[rows])
