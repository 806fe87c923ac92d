"""Proposing each beat's class, in two rounds of boosted trees.

The first round measures beats against a guess at which of them are normal. The second measures them against those
that the first found normal, and hears what it made of their neighbours and lookalikes.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from workbench.dsp import Floats

from .clusters import split_into_clusters
from .neighbours import Clusters, running_mean, shifted
from .timing import Features, earliness, log_intervals, rhythm_features, sinus_features
from .trees import Forest
from .waveforms import Singles

SYMBOLS = ("N", "S", "V", "F", "/")
"""The classes that the trees know, in the order of their chances."""
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, PACED = range(len(SYMBOLS))
UNREADABLE = len(SYMBOLS)
LABEL_SYMBOLS = np.array([*SYMBOLS, "Q"])

_MOST_LOOKALIKE_CLUSTERS = 40
_MOST_P_CLUSTERS = 8
_BEATS_PER_CLUSTER = 8  # at least, on average
_SAME_SHAPE_DISTANCE = 0.4  # between shape vectors, whose usual length is 1
_EARLY_SHARE = 0.1  # of the interval; a beat this early is about a third as likely to be normal
_WIDTH_SECONDS = 0.03  # and so is a shape that is this much wider
_LEAST_NORMALITY = 1e-4
_CONTEXT_BEATS = 10
_STEADY_SHARE = 0.02  # of the interval; a pacemaker keeps its own more closely than this
_FULL_PAUSE_SHARE = 0.03  # of two sinus cycles


def blend(first: Floats, second: Floats) -> Floats:
    """The rounds' geometric mean. The second alone can talk itself into a mistake that the first only leaned to."""
    means = np.sqrt(first * second)
    return means / means.sum(axis=1, keepdims=True)


class Shapes(Protocol):
    """One way to describe the shapes of a block's beats."""

    @property
    def vectors(self) -> Singles: ...

    @property
    def p_vectors(self) -> Singles: ...

    def features(self, normality: Floats, lookalikes: Clusters) -> Features: ...


class Evidence:
    """The features of a block's beats, for each round."""

    def __init__(self, shapes: Shapes, rr_seconds: Floats, width_seconds: Floats) -> None:
        self._shapes = shapes
        self._width_seconds = width_seconds
        self._log_rr = log_intervals(rr_seconds)
        cluster_count = min(_MOST_LOOKALIKE_CLUSTERS, 1 + len(rr_seconds) // _BEATS_PER_CLUSTER)
        self._shape_clusters = Clusters(split_into_clusters(shapes.vectors, cluster_count))
        self._lookalikes = self._shape_clusters.numbers
        self._p_clusters = Clusters(split_into_clusters(shapes.p_vectors, min(_MOST_P_CLUSTERS, cluster_count)))
        centres = self._shape_clusters.means(shapes.vectors)
        distances = np.linalg.norm(centres[:, None] - centres, axis=-1)
        self._kinship = np.exp(-((distances / _SAME_SHAPE_DISTANCE) ** 2))
        self._kin_counts = self._kinship @ self._shape_clusters.counts

    def weigh(self, first: Forest, second: Forest) -> tuple[Floats, Floats]:
        """Return the chances by beat and class, and the logarithm of each interval over the sinus cycle."""
        first_chances = first.chances(self.first_features())
        features = self.second_features(first_chances)
        return blend(first_chances, second.chances(features)), features["rr to near sinus"]

    def first_features(self) -> Features:
        return self._features(self._guess_normality())

    def second_features(self, chances: Floats) -> Features:
        """``chances`` are the first round's, by beat and class."""
        # In a paced record the paced beat is the one to compare with, unless there are normal ones.
        features = self._features(chances[:, NORMAL] ** 2 + 0.01 * chances[:, PACED] + _LEAST_NORMALITY)
        for symbol, chance in zip(SYMBOLS, chances.T, strict=True):
            features[f"chance of {symbol}"] = chance
            features[f"lookalikes' {symbol}"] = self._over_lookalikes(chance)
            features[f"kin's {symbol}"] = self._over_kin(chance)
        features["S of the same P"] = self._over_same_p(chances[:, SUPRAVENTRICULAR])
        for number in (SUPRAVENTRICULAR, VENTRICULAR):
            chance = chances[:, number]
            features[f"previous {SYMBOLS[number]}"] = shifted(chance, 1)
            features[f"next {SYMBOLS[number]}"] = shifted(chance, -1)
            features[f"nearby {SYMBOLS[number]}"] = running_mean(
                chance, np.ones(len(chance)), _CONTEXT_BEATS, _CONTEXT_BEATS
            )
        return features

    def _features(self, normality: Floats) -> Features:
        features = self._rhythm | sinus_features(self._log_rr, normality)
        features |= self._shapes.features(normality, self._shape_clusters)
        for name in ("rr to near sinus", "next rr to sinus"):
            features[f"lookalikes' {name}"] = self._over_lookalikes(features[name])
            features[f"kin's {name}"] = self._over_kin(features[name])
        # A ventricular beat leaves the sinus node alone, so the intervals around it add up to two cycles.
        pause_error = np.abs(features["pause"] - np.log(2))
        coupling_error = np.abs(self._log_rr - self._over_lookalikes(self._log_rr))
        is_early = features["rr to near sinus"] < -_EARLY_SHARE
        return features | {
            "pause to full": pause_error,
            "lookalikes' full pauses": self._over_lookalikes((pause_error < _FULL_PAUSE_SHARE).astype(np.float64)),
            "lookalikes' pause": self._over_lookalikes(features["pause"]),
            "lookalikes' next step": self._over_lookalikes(features["next step"]),
            "lookalikes' scatter of coupling": self._over_lookalikes(coupling_error),
            "lookalikes' early share": self._over_lookalikes(is_early.astype(np.float64)),
        }

    @cached_property
    def _rhythm(self) -> Features:
        features = rhythm_features(self._log_rr)
        features["kin's share"] = self._kin_counts[self._lookalikes] / len(self._lookalikes)
        for name in ("rr to long", "step", "next step"):
            features[f"{name} of the same P"] = self._over_same_p(features[name])
        features["share of the same P"] = self._p_clusters.counts[self._p_clusters.numbers] / len(self._log_rr)
        # A shape that lasts for many beats comes of posture or a bundle branch block, more often than of a focus.
        steps = [step for step in range(-_CONTEXT_BEATS, _CONTEXT_BEATS + 1) if step]
        nearby = self._kinship[self._lookalikes, shifted(self._lookalikes, np.array(steps)[:, None])]
        features["kin nearby"] = nearby.sum(axis=0) / len(steps)
        features["lookalikes' kin nearby"] = self._over_lookalikes(features["kin nearby"])
        is_steady = np.abs(features["rr to widest"]) < _STEADY_SHARE
        features["kin's steadiness"] = self._over_kin(is_steady.astype(np.float64))
        return features

    def _over_lookalikes(self, values: Floats) -> Floats:
        """The mean over each beat's cluster."""
        return (np.bincount(self._lookalikes, values) / self._shape_clusters.counts)[self._lookalikes]

    def _over_same_p(self, values: Floats) -> Floats:
        """The mean over the beats with a like P wave."""
        return self._p_clusters.mean_for_each_beat(values)

    def _over_kin(self, values: Floats) -> Floats:
        """The mean over each beat's cluster and the clusters of nearly its shape."""
        return (self._kinship @ np.bincount(self._lookalikes, values) / self._kin_counts)[self._lookalikes]

    def _guess_normality(self) -> Floats:
        """The normal beat is common, narrow and not early. It need not be the commonest."""
        lateness = -earliness(self._log_rr)
        merit = np.log(self._kin_counts[self._lookalikes])
        merit += np.minimum(self._over_kin(lateness), 0) / _EARLY_SHARE
        merit -= self._over_kin(self._width_seconds) / _WIDTH_SECONDS
        same_shape = self._kinship[self._lookalikes[merit.argmax()], self._lookalikes]
        return same_shape * np.exp(np.minimum(lateness, 0) / _EARLY_SHARE) + _LEAST_NORMALITY
