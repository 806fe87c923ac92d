"""Beat detection as a step, with its score against an annotation set."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from workbench import Annotations, Chart, Curve, Option, Range, Result, Signal, algorithm
from workbench.dsp import Integers, beat_indices, explain_beats, kernel

_TOLERANCE = 0.15  # seconds, as in ANSI/AAMI EC57


@algorithm("QRS detection", group="Detect", context=30.0, handles_gaps=True)
def qrs_detect(
    signal: Signal,
    *,
    method: Annotated[
        Literal["rhythm", "derivative", "pan_tompkins", "teager"],
        Option(
            help="rhythm weighs each peak's height against the rhythm around it, and is the most accurate. derivative "
            "takes slopes above half of the steepest nearby. pan_tompkins follows the levels of beats and noise in "
            "the squared slope, and teager does so in Teager's energy."
        ),
    ] = "rhythm",
    threshold: Annotated[
        float,
        Range(25, 400, unit="%", log=True, help="Scales the method's own threshold. Lower finds more beats."),
    ] = 100,
    reference: Annotated[
        Annotations | None,
        Option(help="The beats to score against. A detection within 150 ms of one counts as right."),
    ] = None,
    focus: slice = slice(None),
) -> Result:
    """Mark each heartbeat on its main deflection, and pass the signal on unchanged.

    Beats are peaks of the feature signal. The default method may pass over a peak above the threshold that breaks
    the rhythm or looks like a T wave, and take one below it where a beat is due. It leaves ventricular flutter
    mostly unmarked, can miss a beat under a fifth of its neighbours' height, and can mark a short strip of pure noise.

    Source: the other three methods are those of appendix A.1 of the VPW-FRI thesis; the default is ours.

    Departures:
    - The derivative method takes its maximum from 5 s either side, not from the whole signal.
    - Pan-Tompkins and Teager learn their levels afresh after 5 s without a beat.
    """
    beats, feature, limit = explain_beats(signal, method, threshold / 100)
    first, stop, _ = focus.indices(len(signal))

    def in_focus(indices: Integers) -> Integers:
        return indices[(indices >= first) & (indices < stop)]

    asked = in_focus(beats)
    metrics: dict[str, float] = {"beats": len(asked)}
    charts = {}
    unbroken = np.diff(np.flatnonzero(np.isnan(signal.samples)).searchsorted(asked)) == 0
    if unbroken.any():
        intervals = np.where(unbroken, np.diff(asked) / signal.fs, np.nan)
        metrics["heart_rate_bpm"] = 60 / intervals[unbroken].mean()
        rate = Curve(signal.start + asked[1:] / signal.fs, 60 / intervals)
        charts["heart rate"] = Chart({"heart rate": rate}, x_label="Time (s)", y_label="Heart rate (bpm)")

    tables: dict[str, dict[str, ArrayLike]] = {}
    if reference is not None:
        # Pairs are made with the context, so that one that straddles an edge of the focus is no disagreement.
        true = beat_indices(signal, reference)
        true_paired, found_paired = _pairs(true, beats, round(_TOLERANCE * signal.fs))
        missed, extra = in_focus(np.delete(true, true_paired)), in_focus(np.delete(beats, found_paired))
        metrics |= _scores(len(in_focus(true[true_paired])), len(missed), len(extra))
        wrong = np.concatenate([missed, extra])
        order = wrong.argsort()
        tables["disagreements"] = {
            "time": signal.start + wrong[order] / signal.fs,
            "kind": np.where(order < len(missed), "missed", "extra"),
        }
    return Result(
        signal,
        events=signal.events_at(beats),
        traces={"feature": feature, "threshold": limit},
        metrics=metrics,
        charts=charts,
        tables=tables,
        units={"sensitivity": "%", "precision": "%", "f1": "%", "time": "s"} if tables else {},
    )


def _scores(right: int, missed: int, extra: int) -> dict[str, float]:
    """In per cent. A score with nothing to count is left out."""
    totals = {"sensitivity": right + missed, "precision": right + extra, "f1": right + (missed + extra) / 2}
    return {name: 100 * right / total for name, total in totals.items() if total}


@kernel("integers, integers, int64")
def _pairs(true: Integers, found: Integers, tolerance: int) -> tuple[Integers, Integers]:
    """Positions in each row of the beats that pair off one to one. Of two rivals, the nearer is paired."""
    pairs = np.empty((2, len(true)), np.int64)
    i = j = count = 0
    while i < len(true) and j < len(found):
        apart = abs(true[i] - found[j])
        next_true = true[i + 1] if i + 1 < len(true) else 2**62
        next_found = found[j + 1] if j + 1 < len(found) else -(2**61)
        rivals = abs(next_true - next_found) > tolerance  # or else they make a pair of their own
        if found[j] < true[i] - tolerance or (rivals and abs(next_found - true[i]) < apart):
            j += 1
        elif true[i] < found[j] - tolerance or (rivals and abs(next_true - found[j]) < apart):
            i += 1
        else:
            pairs[0, count], pairs[1, count] = i, j
            i, j, count = i + 1, j + 1, count + 1
    return pairs[0, :count], pairs[1, :count]
