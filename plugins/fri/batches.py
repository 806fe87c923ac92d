"""Fitting and rebuilding every segment, on all cores."""

from itertools import groupby

import numpy as np

from workbench import Progress, Signal
from workbench.dsp import map_parallel

from .analysis import Analysis, Settings
from .pulses import Pulses
from .segments import Segment
from .synthesis import Piece, Synthesis

_BATCH_SECONDS, _PREDICTION_SECONDS = 4, 60


def fit_all(
    signal: Signal,
    maker: Synthesis,
    segments: list[Segment],
    settings: Settings,
    enhancing: tuple[bool, bool],
    progress: Progress,
) -> tuple[list[Pulses], list[float], list[Piece]]:
    """For each segment its pulses, the level that a window tapers to, and its part of the output.

    ``enhancing`` says whether the spectrum is enhanced, and whether only the new band is wanted.
    """
    done = 0

    def pause() -> None:
        progress(done / len(segments))

    def fit_batch(batch: list[Segment]) -> list[tuple[Pulses, float, Piece]]:
        nonlocal done
        made: list[tuple[Pulses, float, Piece]] = []
        for previous, segment in zip([None, *batch], batch, strict=False):
            pause()
            samples, level, guess = signal.samples[segment.first : segment.stop], 0.0, None
            if maker.windowed:
                level = float(np.float32((samples[0] + samples[-1]) / 2))
                samples = (samples - level) * segment.weights(np.arange(segment.first, segment.stop, 1.0), maker.fade)
            if settings.kappa and previous and previous.peak is not None and segment.peak is not None:
                shift = (segment.peak - segment.first - previous.peak + previous.first) / signal.fs
                guess = made[-1][0].times + shift, made[-1][0].widths
            fit = Analysis(samples, signal.fs, settings, pause).best(guess)
            if enhancing[0]:
                made.append((fit, level, maker.enhanced_piece(segment, fit, samples, level, enhancing[1])))
            else:
                made.append((fit, level, maker.piece(segment, fit, level)))
            done += 1
        return made

    # Prediction starts afresh in each batch.
    size = (_PREDICTION_SECONDS if settings.kappa else _BATCH_SECONDS) * signal.fs
    batches = [list(batch) for _, batch in groupby(segments, lambda each: (signal.first_sample + each.begin) // size)]
    fits, levels, pieces = zip(*(each for made in map_parallel(fit_batch, batches) for each in made), strict=True)
    return list(fits), list(levels), list(pieces)
