"""Sorting a signal's beats into kinds, and making each kind's template. Only the encoder does this."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from workbench.dsp import Floats, Integers

from .bands import Bands, transform
from .prediction import MOST_KINDS, MOST_VARIATIONS, Prediction

_BEFORE, _AFTER, _CORE, _COMPARED, _FADE, _SLACK = 0.3, 0.55, 0.09, 0.12, 0.06, 0.011
_SHARE_BEFORE = 0.36
_FEWEST_OF_A_KIND, _FEWEST_FOR_VARIATIONS = 3, 16
_BITS_A_TEMPLATE, _TERMS_A_BEAT = 500, 8
_LEAST_VARIATION = 0.35
"""In squared steps. One that is smaller would mostly round to nothing."""


def learn(samples: Floats, fs: float, beats: Integers, step: float, pause: Callable[[], None]) -> Prediction:
    from scipy.ndimage import uniform_filter1d

    mantissa, exponent = math.frexp(step)
    step = math.ldexp(round(mantissa * 64), exponent - 6)
    interval, fade = float(np.median(np.diff(beats))) / fs, max(round(_FADE * fs), 1)
    seconds = (
        min(_BEFORE, _SHARE_BEFORE * interval + _FADE / 2),
        min(_AFTER, (1 - _SHARE_BEFORE) * interval + _FADE / 2),
    )
    before, after = (min(round(each * fs), len(samples)) for each in seconds)
    core = min(round(_CORE * fs), before, after)
    # An average over one beat has none of the beats' own harmonics.
    size = max(round(min(interval, 1.5) * fs), 1)
    waves = samples - uniform_filter1d(uniform_filter1d(samples, size), size)

    places, kinds = _sorted_out(waves, beats, round(_COMPARED * fs), round(_SLACK * fs), step, pause)
    if not kinds.any():
        return Prediction.none(len(samples), fs)
    window, core_window = _faded(before + after + 1, fade), _faded(2 * core + 1, max(fade // 2, 1))
    shapes, variations, cores = [], [], []
    for kind in range(1, kinds.max() + 1):
        pause()
        rows = _rows(waves, places[kinds == kind], before, after)
        mean = rows.mean(axis=0)
        shapes.append((mean - (mean[:fade].mean() + mean[-fade:].mean()) / 2) * window * math.sqrt(len(rows)))
        cores.append(_levelled((rows - mean)[:, before - core : before + core + 1], fade // 3 + 1) * core_window)
        powers, vectors = np.linalg.eigh(cores[-1].T @ cores[-1])
        worthwhile = powers[::-1][: MOST_VARIATIONS * (len(rows) >= _FEWEST_FOR_VARIATIONS)]
        variations.append(int(np.sum(worthwhile > (_LEAST_VARIATION * len(rows) + 60) * step**2)))
        shapes += [vectors[:, -1 - rank] * math.sqrt(worthwhile[rank]) for rank in range(variations[-1])]

    flat = np.concatenate(shapes)
    bands = Bands.rounded(transform(flat, fs), step, len(flat), fs)
    made = Prediction(len(samples), fs, places, kinds, before, after, core, step, tuple(variations), bands)
    weights = [row for (_, basis), rows in zip(made.templates(), cores, strict=True) for row in basis @ rows.T / step]
    return replace(made, weights=tuple(np.trunc(row + 0.4 * np.sign(row)).astype(np.int64) for row in weights))


def _sorted_out(
    waves: Floats, beats: Integers, reach: int, slack: int, step: float, pause: Callable[[], None]
) -> tuple[Integers, Integers]:
    """The beats, each moved to match its kind best, and their kinds, the commonest as 1."""
    wide = _levelled(_rows(waves, beats, reach + slack, reach + slack), reach // 4 + 1)
    shifted = np.lib.stride_tricks.sliding_window_view(wide, 2 * reach + 1, axis=1)
    squares = np.cumsum(np.pad(wide**2, ((0, 0), (1, 0))), axis=1)
    energies, every = squares[:, 2 * reach + 1 :] - squares[:, : 2 * slack + 1], np.arange(len(beats))

    def matched(template: Floats) -> tuple[Floats, Integers]:
        copies = np.lib.stride_tricks.sliding_window_view(np.pad(template, 2 * slack), wide.shape[1])[::-1].copy()
        distances = energies - wide @ (2 * copies.T) + template @ template
        return np.maximum(distances.min(axis=1), 0), distances.argmin(axis=1)

    def bits(distances: Floats) -> Floats:
        return _TERMS_A_BEAT / 2 * np.log2(1 + distances / step**2)

    distances, shifts, kinds = energies[:, slack], np.full(len(beats), slack), np.zeros(len(beats), np.int64)
    for _ in range(MOST_KINDS):
        pause()
        # A new kind is grown from a typical beat, from one that fits badly, and from one that fits very badly.
        offers, order = [], np.argsort(distances)
        for share in (0.5, 0.9, 0.985):
            seed = order[int(share * len(order))]
            template = shifted[seed, shifts[seed]]
            for _ in range(2):
                nearer, moves = matched(template)
                if (members := nearer < distances).any():
                    template = shifted[every[members], moves[members]].mean(axis=0)
            nearer, moves = matched(template)
            saved = np.maximum(bits(distances) - bits(nearer) - 1.5 * kinds.any(), 0)
            offers.append((saved.sum(), saved > 0, nearer, moves))
        gain, members, nearer, moves = max(offers, key=lambda offer: offer[0])
        if members.sum() < _FEWEST_OF_A_KIND or gain < _BITS_A_TEMPLATE * kinds.any():
            break
        distances, shifts = np.where(members, nearer, distances), np.where(members, moves, shifts)
        kinds = np.where(members, kinds.max() + 1, kinds)

    places, distinct = np.unique(np.clip(beats + shifts - slack, 0, len(waves) - 1), return_index=True)
    counts = np.bincount(kinds[distinct], minlength=MOST_KINDS + 1) * (np.arange(MOST_KINDS + 1) > 0)
    ranks = np.where(counts >= _FEWEST_OF_A_KIND, np.argsort(np.argsort(-counts, kind="stable")) + 1, 0)
    return places, ranks[kinds[distinct]]


def _rows(samples: Floats, places: Integers, before: int, after: int) -> Floats:
    return np.lib.stride_tricks.sliding_window_view(np.pad(samples, (before, after), "edge"), before + after + 1)[
        places
    ]


def _levelled(rows: Floats, ends: int) -> Floats:
    """Less the line between the means of each row's two ends."""
    first, last = rows[:, :ends].mean(axis=1, keepdims=True), rows[:, -ends:].mean(axis=1, keepdims=True)
    return rows - first - (last - first) * np.linspace(0, 1, rows.shape[1])


def _faded(length: int, fade: int) -> Floats:
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_end / fade, 1)) ** 2
