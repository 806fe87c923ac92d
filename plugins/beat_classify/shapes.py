"""Features of a beat's waveform, nearly all measured against the normal beats of the same record."""

from functools import cached_property

import numpy as np

from workbench.dsp import Floats

from .neighbours import TINY, Clusters, running_mean, running_quantile, shifted, weighted_median
from .timing import Features
from .waveforms import (
    P_WAVE,
    PR_SEGMENT,
    QRS,
    QRS_AND_ST,
    QRS_END,
    QRS_START,
    ST_AND_T,
    T_WAVE,
    Singles,
    Waveforms,
    centred,
    correlation,
    mean_product,
    rms,
)

_LOCAL_BEATS = 12  # on either side; posture changes the shape within a minute
_USUAL_BEATS = 33
_LEAST_DISTANCE = 0.01  # of the usual QRS size
# An aberrant beat starts as the normal one does, and a ventricular beat does not.
_COMPARED_PARTS = {"qrs": QRS, "qrs start": QRS_START, "qrs end": QRS_END, "st": ST_AND_T}
_SHARED_BY_LOOKALIKES = (
    "width",
    "width to normal",
    "duration",
    "duration to normal",
    "steepness",
    "steepness to normal",
    "qrs surprise",
    "least surprise",
    "t surprise",
    "size change",
    "discordance",
    "p share",
    "p likeness",
    "pr likeness",
)


class WaveformShapes:
    """Describes beats by their samples."""

    def __init__(self, waveforms: Waveforms) -> None:
        self._waveforms = waveforms
        samples = waveforms.samples
        self._waves = {
            "qrs": centred(samples[..., QRS]),
            "t": centred(samples[..., T_WAVE]),
            "p": _without_slope(samples[..., P_WAVE]),
            "pr": _without_slope(samples[..., PR_SEGMENT]),
        }
        self._sizes = {name: rms(waves) for name, waves in self._waves.items()}

    @cached_property
    def vectors(self) -> Singles:
        """A row for each beat, such that beats of one shape lie close together."""
        return shape_vectors(self._waveforms)

    @cached_property
    def p_vectors(self) -> Singles:
        """The same for the P waves."""
        waves = self._waves["p"] * self._waveforms.lead_weights.mean(axis=0)[:, None]
        vectors = waves.reshape(len(waves), -1)
        # Only the direction counts, so that a T wave or a spike there makes no cluster of its own.
        return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + np.float32(TINY))

    @cached_property
    def _own_features(self) -> Features:
        waveforms = self._waveforms
        over_leads = waveforms.over_leads
        complexes = self._waves["qrs"]
        sizes = self._sizes["qrs"] + TINY
        return {
            "width": waveforms.width_seconds,
            "duration": waveforms.qrs_seconds,
            "steepness": over_leads(rms(np.diff(complexes)) / sizes),
            "sharpness": over_leads(rms(np.diff(complexes, 2)) / sizes),
            "t to qrs": over_leads(self._sizes["t"] / sizes),
            "p to qrs": over_leads(self._sizes["p"] / sizes),
            "noise before": over_leads(rms(np.diff(waveforms.samples[..., P_WAVE], 2)) / sizes),
            "noise after": over_leads(rms(np.diff(waveforms.samples[..., T_WAVE], 2)) / sizes),
            # The T wave of a ventricular beat points away from its complex.
            "discordance": over_leads(_discordance(waveforms.samples) / sizes),
        }

    def features(self, normality: Floats, lookalikes: Clusters) -> Features:
        """``normality`` is each beat's chance of being normal, and ``lookalikes`` the clusters of shapes."""
        waveforms = self._waveforms
        over_leads = waveforms.over_leads
        features = dict(self._own_features)
        for name in ("width", "duration", "steepness", "sharpness", "t to qrs"):
            normal = weighted_median(features[name], normality) + TINY
            features[f"{name} to normal"] = features[name] / normal
            features[f"normal {name}"] = np.full(len(waveforms), normal)
        features["noise"] = over_leads(waveforms.noise)
        features["unlike previous"] = waveforms.unlike_previous
        features["unlike next"] = shifted(waveforms.unlike_previous, -1)

        weights = (normality[:, None] * waveforms.is_readable).astype(np.float32)
        total_weights = weights.sum(axis=0)[:, None] + np.float32(TINY)
        for name, waves in self._waves.items():
            template = np.einsum("blt,bl->lt", waves, weights) / total_weights
            local = running_mean(waves, weights, _LOCAL_BEATS, _LOCAL_BEATS)
            sizes = self._sizes[name]
            local_sizes = rms(local)
            likeness = np.divide(mean_product(waves, template), sizes * rms(template) + TINY)
            local_likeness = np.divide(mean_product(waves, local), sizes * local_sizes + TINY)
            distances = rms(waves - local) + np.float32(_LEAST_DISTANCE)
            usual = np.stack([running_quantile(lead, _USUAL_BEATS, 0.3) for lead in distances.T], axis=1)
            surprise = np.log(distances / usual)
            size_ratio = np.log((sizes + TINY) / (local_sizes + TINY))
            features |= {
                f"{name} likeness": over_leads(likeness),
                f"{name} local likeness": over_leads(local_likeness),
                f"{name} usual likeness": running_quantile(over_leads(local_likeness), _USUAL_BEATS),
                f"{name} distance": over_leads(distances),
                f"{name} surprise": over_leads(surprise),
                f"{name} size": over_leads(size_ratio),
            }
            if name in ("qrs", "t"):
                lookalike_likeness = correlation(lookalikes.means(waves), template)[lookalikes.numbers]
                features[f"lookalikes' {name} likeness"] = over_leads(lookalike_likeness)
            if name == "qrs":
                # Noise seldom strikes every lead at once, and an ectopic beat changes them all.
                features["least surprise"] = np.where(waveforms.is_readable, surprise, surprise.max()).min(axis=1)
                features["best likeness"] = np.where(waveforms.is_readable, local_likeness, -1).max(axis=1)
                features["worst likeness"] = np.where(waveforms.is_readable, local_likeness, 1).min(axis=1)
                features["size change"] = over_leads(np.abs(size_ratio))
            if name == "p":
                # Leads count by the size of their P wave.
                energy = over_leads(mean_product(local, local)) + TINY
                features["p share"] = over_leads(mean_product(waves, local)) / energy
                features["p clarity"] = np.sqrt(energy) / (over_leads(usual) + TINY)
        for name in _SHARED_BY_LOOKALIKES:
            features[f"lookalikes' {name}"] = lookalikes.mean_for_each_beat(features[name])
        return features | self._cluster_features(normality, lookalikes)

    def _cluster_features(self, normality: Floats, lookalikes: Clusters) -> Features:
        """Each cluster's mean beat against the normal one. With the noise averaged out, one lead's word is enough."""
        normal_beat = self._waveforms.mean_beat(normality)
        mean_beats = lookalikes.means(self._waveforms.samples)
        lead_weights = lookalikes.means(self._waveforms.lead_weights)
        trust = lead_weights / (lead_weights.max(axis=1, keepdims=True) + np.float32(TINY))
        features: Features = {}
        for name, part in _COMPARED_PARTS.items():
            waves = centred(mean_beats[..., part])
            normal = centred(normal_beat[..., part])
            distances = rms(waves - normal)
            features |= {
                f"cluster's {name} distance": (lead_weights * distances).sum(axis=1),
                f"cluster's greatest {name} distance": (trust * distances).max(axis=1),
                f"cluster's greatest {name} unlikeness": (trust * (1 - correlation(waves, normal))).max(axis=1),
            }
        return {name: values[lookalikes.numbers] for name, values in features.items()}


def shape_vectors(waveforms: Waveforms) -> Singles:
    """A row for each beat. Where a lead is noisier than the beat's best, it is drawn towards its usual shape."""
    waves = centred(waveforms.samples[..., QRS_AND_ST])
    weights = waveforms.lead_weights
    usual = np.einsum("blt,bl->lt", waves, weights) / (weights.sum(axis=0)[:, None] + np.float32(TINY))
    trust = weights / (weights.max(axis=1, keepdims=True) + np.float32(TINY))
    vectors = (usual + trust[..., None] * (waves - usual)).reshape(len(waves), -1)
    lead_count = max(int(waveforms.is_readable.any(axis=0).sum()), 1)
    vectors /= (lead_count * waves.shape[-1]) ** 0.5
    # Large beats vary more, and would otherwise take all the clusters.
    return vectors / np.sqrt(np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1))


def _without_slope(waves: Singles) -> Singles:
    """Take off the best straight line, which is mostly the end of the T wave before."""
    ramp = np.linspace(-1, 1, waves.shape[-1], dtype=np.float32)
    return np.subtract(centred(waves), (waves @ ramp / (ramp @ ramp))[..., None] * ramp)


def _discordance(samples: Singles) -> Singles:
    level = samples[..., PR_SEGMENT].mean(axis=-1)
    return np.sign(samples[..., QRS].mean(axis=-1) - level) * (samples[..., T_WAVE].mean(axis=-1) - level)
