"""Describing beats by the parameters of their VPW pulses, as §6.1.4 of the VPW-FRI thesis proposes."""

from dataclasses import replace
from functools import cached_property

import numpy as np

import workbench
from workbench import Leads, Signal
from workbench.dsp import Floats, Integers

from .neighbours import TINY, Clusters, running_mean, running_quantile, weighted_median
from .timing import Features
from .waveforms import Singles, Waveforms

_ROLES = {
    "main": (-0.1, 0.1, 0),
    "second": (-0.1, 0.1, 1),
    "third": (-0.1, 0.1, 2),
    "p": (-0.3, -0.1, 0),
    "t": (0.1, 0.45, 0),
}
"""A fit gives its pulses in no fixed order. So each role has a span in seconds, and a rank by energy within it."""
P_ROLE = list(_ROLES).index("p")
_PARAMETERS = ("time", "width", "symmetric", "asymmetric")
_AMPLITUDES = slice(2, None)
_TIME_UNIT_SECONDS = 0.1  # this and the next make a large change in any parameter about 1
_LOG_WIDTH_UNIT = 3.0
_WIDTH_LIMITS_SECONDS = (0.002, 0.3)
_USUAL_WIDTH_SECONDS = 0.015
_LARGEST_AMPLITUDE = 4.0  # of the usual main pulse; two pulses that nearly cancel can be of any size
_LOCAL_BEATS = 12
_USUAL_BEATS = 33
_LEAST_DISTANCE = 0.01


def fit_pulses(
    leads: Leads, beats: Integers, middle_seconds: Floats, waveforms: Waveforms, speed: float = 1.0
) -> Singles:
    """The parameters by beat, lead, role and parameter. A role with no pulse has zeros."""
    parameters = np.zeros((len(beats), len(leads), len(_ROLES), len(_PARAMETERS)), np.float32)
    for place, lead in enumerate(leads):
        if waveforms.is_readable[:, place].any():
            parameters[:, place] = _fit_lead(replace(lead, fs=lead.fs / speed, start=0), beats, middle_seconds * speed)
    parameters[~waveforms.is_readable] = 0
    return parameters


def _fit_lead(lead: Signal, beats: Integers, middle_seconds: Floats) -> Floats:
    table = workbench.run("vpw_fri", lead, beats=lead.events_at(beats), quantise=False).tables["pulses"]
    times = np.asarray(table["time"])
    beat_times = beats / lead.fs + middle_seconds
    owners = ((beat_times[:-1] + beat_times[1:]) / 2).searchsorted(times)
    delays = times - beat_times[owners]
    widths = np.clip(table["width"], *_WIDTH_LIMITS_SECONDS)
    heights = np.stack([table["symmetric"], table["asymmetric"]], axis=1) / widths[:, None]
    rows = np.c_[delays / _TIME_UNIT_SECONDS, np.log(widths / _USUAL_WIDTH_SECONDS) / _LOG_WIDTH_UNIT, heights]
    order = np.lexsort((-(heights**2).sum(axis=1) * widths, owners))

    parameters = np.zeros((len(beats), len(_ROLES), len(_PARAMETERS)))
    for role, (start, stop, rank) in enumerate(_ROLES.values()):
        inside = order[(delays[order] >= start) & (delays[order] < stop)]
        ranks = np.arange(len(inside)) - owners[inside].searchsorted(owners[inside])
        chosen = inside[ranks == rank]
        parameters[owners[chosen], role] = rows[chosen]
    usual_height = np.median(np.linalg.norm(parameters[:, 0, _AMPLITUDES], axis=1)) or 1
    scaled = parameters[..., _AMPLITUDES] / usual_height
    parameters[..., _AMPLITUDES] = np.clip(scaled, -_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE)
    return parameters


def distorted(parameters: Singles, widening: float, turn: Floats) -> Singles:
    """For training: the pulses of wider beats, whose leads are mixed by the matrix ``turn``."""
    changed = parameters.copy()
    changed[..., _PARAMETERS.index("width")] += np.log(widening) / _LOG_WIDTH_UNIT
    changed[..., _AMPLITUDES] = np.einsum("kl,blra->bkra", turn, parameters[..., _AMPLITUDES])
    return changed


class PulseShapes:
    """Describes beats by their pulses. The waveforms only say how much each lead counts."""

    def __init__(self, parameters: Singles, waveforms: Waveforms) -> None:
        self._parameters = parameters
        self._waveforms = waveforms

    @cached_property
    def vectors(self) -> Singles:
        """A row for each beat, such that beats of one shape lie close together."""
        # The time and width of a small pulse say little.
        heights = np.linalg.norm(self._parameters[..., _AMPLITUDES], axis=-1, keepdims=True)
        weighted = self._parameters.copy()
        weighted[..., : _AMPLITUDES.start] *= np.minimum(heights, 1)
        return weighted.reshape(len(weighted), -1) / (2 * weighted.shape[1]) ** 0.5

    @cached_property
    def p_vectors(self) -> Singles:
        """The same for the P waves."""
        return self._parameters[:, :, P_ROLE].reshape(len(self._parameters), -1)

    def features(self, normality: Floats, lookalikes: Clusters) -> Features:
        """``normality`` is each beat's chance of being normal, and ``lookalikes`` the clusters of shapes."""
        over_leads = self._waveforms.over_leads
        weights = (normality[:, None] * self._waveforms.is_readable).astype(np.float32)
        features: Features = {}
        for role, name in enumerate(_ROLES):
            pulses = self._parameters[:, :, role]
            normal = running_mean(pulses, weights, _LOCAL_BEATS, _LOCAL_BEATS)
            amplitudes = pulses[..., _AMPLITUDES]
            normal_amplitudes = normal[..., _AMPLITUDES]
            heights = np.linalg.norm(amplitudes, axis=-1) + np.float32(TINY)
            normal_heights = np.linalg.norm(normal_amplitudes, axis=-1) + np.float32(TINY)
            distances = over_leads(np.linalg.norm(pulses - normal, axis=-1)) + _LEAST_DISTANCE
            of_role = {
                "time": over_leads(pulses[..., 0]),
                "width": over_leads(pulses[..., 1]),
                "height": over_leads(heights),
                "asymmetry": over_leads(np.abs(amplitudes[..., 1]) / heights),
                "time to normal": over_leads(np.abs(pulses - normal)[..., 0]),
                "width to normal": over_leads((pulses - normal)[..., 1]),
                "height to normal": over_leads(heights - normal_heights),
                "likeness": over_leads((amplitudes * normal_amplitudes).sum(axis=-1) / (heights * normal_heights)),
                "distance": distances,
                "surprise": distances / running_quantile(distances, _USUAL_BEATS),
            }
            for measure in ("width", "width to normal", "likeness"):
                of_role[f"of lookalikes, {measure}"] = lookalikes.mean_for_each_beat(of_role[measure])
            of_role["normal width"] = np.full(len(pulses), weighted_median(of_role["width"], normality))
            features |= {f"{name} pulse {measure}": values for measure, values in of_role.items()}
        return features
