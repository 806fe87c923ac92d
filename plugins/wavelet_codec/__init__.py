"""Compression to a stated distortion: predict each beat from templates, and code the rest in wavelets."""

from typing import Annotated

import numpy as np

from workbench import Option, Progress, Range, Result, Signal, algorithm, no_progress
from workbench.dsp import Floats, Packer, Unpacker, bridge_gaps, detect_beats, map_parallel

from .bands import Bands
from .learning import learn
from .prediction import Prediction
from .search import Fit, step_for

_VERSION = 1
_FEWEST_BEATS = 4
_NEAR_ENOUGH = 0.015
_SURE_GAIN_SECONDS = 120
"""Over less than this the templates may cost more than they save, so both ways are tried."""


def decode(payload: bytes, length: int, fs: float) -> Floats:
    unpacker = Unpacker(payload)
    unpacker.get_int(_VERSION, _VERSION)
    level, step, prediction = unpacker.get_float(), unpacker.get_float(), Prediction.read(unpacker, length, fs)
    return level + prediction.samples + Bands.read(unpacker, length, fs, prediction.phases).samples(step)


@algorithm("Wavelet codec", group="Compress", handles_gaps=True, decoder=decode)
def wavelet_codec(
    signal: Signal,
    *,
    prdn: Annotated[
        float,
        Range(0.2, 60, unit="%", log=True, label="Target PRDN", rate_sweep=(3, 25), help="The error that is allowed."),
    ] = 5,
    predict: Annotated[
        bool, Option(label="Predict beats", help="Store typical beats once, and code what differs.")
    ] = True,
    progress: Progress = no_progress,
) -> Result:
    """Compress to a stated error in as few bytes as possible. This is the method to use for storage.

    Like beats share a template, with a few weights each for how its QRS complex varies. What the templates miss is
    transformed by the CDF 9/7 wavelet, rounded with a dead zone, and arithmetic-coded by what is known of each
    coefficient: its neighbours, its parent, and its place in the beat. The rounding step is searched for until the
    error meets the target, over the whole range; a single beat may be better or worse.
    """
    present, samples = ~np.isnan(signal.samples), bridge_gaps(signal.samples)
    level = float(samples[0]) if np.ptp(samples) == 0 else 0.0
    allowed = prdn / 100 * float(np.std(samples[present]))
    nothing = Prediction.none(len(signal), signal.fs)
    beats = detect_beats(signal.samples, signal.fs) if predict and allowed else np.empty(0, np.int64)
    predicting, long = len(beats) >= _FEWEST_BEATS, signal.duration >= _SURE_GAIN_SECONDS

    def fitted(prediction: Prediction, guess: float, done: float, roughly: bool = False) -> tuple[Prediction, Fit]:
        rest = samples - level - prediction.samples
        return prediction, step_for(rest, present, signal.fs, allowed, guess, lambda: progress(done), roughly)

    tried = [fitted(nothing, 5 * allowed, 0.1, roughly=predicting and long)]
    if predicting:
        guess = 1.1 * tried[0][1].step
        # map_parallel keeps BLAS to one thread, which is far quicker on matrices this small.
        (learnt,) = map_parallel(lambda step: learn(samples, signal.fs, beats, step, lambda: progress(0.4)), [guess])
        tried.append(fitted(learnt, guess, 0.7))
        if long:
            # Templates alone can be better than was asked for, and then no step meets the target.
            tried = tried[1:] if tried[1][1].miss < _NEAR_ENOUGH else [fitted(nothing, guess, 0.8), tried[1]]
    payloads = [_packed(level, *each) for each in tried]
    best = min(range(len(tried)), key=lambda number: (max(tried[number][1].miss, _NEAR_ENOUGH), len(payloads[number])))
    prediction, fit = tried[best]

    output = np.where(present, level + prediction.samples + fit.samples, np.nan)
    predicted = {"prediction": signal.with_samples(np.where(present, prediction.samples, np.nan))}
    return Result(
        signal.with_samples(output),
        traces=predicted if prediction is not nothing else {},
        tables={"coefficients": fit.bands.table(signal.start, fit.step)},
        metrics={"values_per_second": (2 * fit.bands.count + prediction.values) / signal.duration},
        units={"up_to": "Hz", "value": signal.unit},
        encoded=payloads[best],
    )


def _packed(level: float, prediction: Prediction, fit: Fit) -> bytes:
    packer = Packer()
    packer.put(_VERSION)
    packer.put_float(level)
    packer.put_float(fit.step)
    prediction.write(packer)
    fit.bands.write(packer, prediction.phases)
    return packer.packed()
