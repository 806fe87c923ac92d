"""Jurko and Rozinaj, "High Resolution of the ECG Signal by Polynomial Approximation"."""

from pathlib import Path

import numpy as np

from workbench import Signal, open_record, run
from workbench.dsp import Floats

from .findings import GREY, Finding, Row, panels

_HEIGHT, _SNR_DB = 0.01, -6
_WINDOW = np.arange(-105, -60)
_SHOWN_PASSES = 500


def _smoothed(signal: Signal, passes: int) -> Floats:
    return run("poly_smooth", signal, half_width=2, order=2, passes=passes).output.samples if passes else signal.samples


def _told_right(scores: Floats, present: np.ndarray) -> float:
    """The mean of sensitivity and specificity, in per cent, with the threshold halfway between the two means."""
    said = scores > (scores[present].mean() + scores[~present].mean()) / 2
    return float(50 * (said[present].mean() + (~said[~present]).mean()))


def buried_wavelet(data: Path) -> Finding:
    record = open_record(f"synthetic:gaussian:fs=1000,seconds=800,his={_HEIGHT}")
    clean, wavelet = record.signal("ECG"), record.signal("His")
    plain = clean.with_samples(clean.samples - wavelet.samples)
    noisy = run("add_noise", clean, amplitude=_HEIGHT / np.sqrt(2) * 10 ** (-_SNR_DB / 20)).output
    windows = record.annotations().samples[:, None] + _WINDOW
    truth = wavelet.samples[windows]
    present = np.abs(truth).max(axis=1) > _HEIGHT / 2
    shape = truth[present].mean(axis=0)

    rows: list[Row] = []
    for passes in (0, 1, 10, 50, _SHOWN_PASSES, 5000):
        seen = _smoothed(noisy, passes)[windows] - plain.samples[windows]
        rows.append(
            {
                "passes": passes,
                "wavelet kept (%)": float(100 * np.sum(_smoothed(wavelet, passes)[windows] * truth) / np.sum(truth**2)),
                "SNR (dB)": float(10 * np.log10(np.sum(truth**2) / np.sum((seen - truth)[present] ** 2))),
                "told by size (%)": _told_right(np.sqrt(np.mean(seen**2, axis=1)), present),
                "told by shape (%)": _told_right(seen @ shape, present),
            }
        )

    figure, axes = panels(1, 4, sharey=True)
    smoothed = _smoothed(noisy, _SHOWN_PASSES)
    for number, (plot, window) in enumerate(zip(axes, windows, strict=False)):
        wider = np.arange(window[0] - 15, window[-1] + 10)
        plot.plot(wider, 1000 * noisy.samples[wider], color=GREY, linewidth=0.8, label="noisy")
        plot.plot(wider, 1000 * smoothed[wider], label=f"{_SHOWN_PASSES} passes")
        plot.plot(wider, 1000 * clean.samples[wider], "k:", label="clean")
        plot.set(xlabel="Time (ms)", title=f"Beat {number + 1}: {'wavelet' if present[number] else 'none'}")
    axes[0].set_ylabel("µV")
    axes[-1].legend(frameon=False)
    method = (
        f"Figures 6 and 7. One cycle of 45 ms and {1000 * _HEIGHT:g} µV lies {-_SNR_DB} dB below white noise in the PR "
        f"segment of three beats out of four, over {len(windows)} beats at 1 kHz. The SNR is that of the smoothed "
        "window less the true ECG. The last columns tell beats with the wavelet from those without, by the window's "
        "RMS and by its product with the known wavelet; 50 % is chance."
    )
    return Finding("Polynomial smoothing: a wavelet below the noise", method, rows, figure)


def q_wave(data: Path) -> Finding:
    record = open_record("synthetic:gaussian:fs=1000,seconds=3,variability=0")
    clean, window = record.signal(), record.annotations().samples[1] + np.arange(-70, -12)
    impulse = Signal(np.arange(2001) == 1000, clean.fs)

    def noise_left(plugin: str, half_width: int, passes: int) -> float:
        """The share of white noise's RMS that passes is the norm of the impulse response."""
        return float(np.linalg.norm(run(plugin, impulse, half_width=half_width, passes=passes).output.samples))

    figure, (plot,) = panels()
    plot.plot(window, clean.samples[window], "k:", label="clean")
    rows: list[Row] = []
    for passes in (1, 50, 500):
        wanted = noise_left("poly_smooth", 2, passes)
        as_quiet = min(range(1, 20), key=lambda half: abs(noise_left("moving_average", half, 1) - wanted))
        tried = [("poly_smooth", 2, passes), ("moving_average", as_quiet, 1)]
        for plugin, half_width, repeats in tried + [("moving_average", 2, passes)] * (passes <= 50):
            output = run(plugin, clean, half_width=half_width, passes=repeats).output.samples[window]
            rows.append(
                {
                    "method": plugin,
                    "window": 2 * half_width + 1,
                    "passes": repeats,
                    "noise left (%)": 100 * noise_left(plugin, half_width, repeats),
                    "Q depth kept (%)": float(100 * output.min() / clean.samples[window].min()),
                }
            )
            if passes == 50:
                plot.plot(window, output, label=f"{plugin}, {2 * half_width + 1} points, {repeats}×")
    plot.set(xlabel="Time (ms)", ylabel="mV", ylim=(-0.15, 0.1))
    plot.legend(frameon=False)
    method = (
        "Figure 5. Each polynomial smoothing is followed by the single moving average that leaves about as much white "
        "noise, and up to 50 passes by the moving average with the same window and passes."
    )
    return Finding("Polynomial smoothing: the Q wave", method, rows, figure)
