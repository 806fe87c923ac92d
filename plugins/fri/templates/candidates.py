"""Grouping like beats, and fitting a template to each group.

A group's beats are aligned on their R peaks and fitted as if they were leads that share their pulses (§6.1.2). The
template has those poles and the mean of the amplitudes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from workbench import Signal
from workbench.dsp import Floats, Integers, kernel

from ..decoder_v1 import POLE_PRECISION, Span
from ..one_lead.encoder import amplitude_precision
from ..one_lead.recovery import RecoverySettings
from ..segmentation import Segment
from ..shared import decoder_v2
from ..shared.edges import make_periodic
from ..shared.encoder import quantise_poles, unquantised_model
from ..shared.recovery import recover_pulses
from ..solvers.poles import Complex
from .decoder_v3 import Form, Template, pole_codes, restore_template
from .encoder import amplitude_code
from .errors import RIDGE, pole_powers

_MEAN_SHARE_IN_ORDER = 0.05
"""Pulses are ordered by how their amplitudes vary. This share of the mean counts too, and decides for a single beat."""
_STEP_ERROR_SHARE = 0.5
"""Amplitudes are rounded as for this share of the error, which halves the loss: the budget is of values, not bits."""


class Candidate(NamedTuple):
    """A template, and how many samples into its period the R peak lies."""

    template: Template
    peak: int


@dataclass(frozen=True)
class AlignedBeats:
    """Segments of a signal, each with the sample on which it is aligned: its R peak, or else its middle."""

    signal: Signal
    firsts: Integers
    peaks: Integers
    stops: Integers

    @classmethod
    def of(cls, signal: Signal, segments: Sequence[Segment]) -> "AlignedBeats":
        firsts, begins, ends, stops = np.array([segment.span for segment in segments]).T
        middles = (begins + ends) // 2
        peaks = [middle if each.peak is None else each.peak for each, middle in zip(segments, middles, strict=True)]
        return cls(signal, firsts, np.array(peaks), stops)

    def shifts(self, candidate: Candidate) -> Integers:
        """How many samples later than in the template the pulses lie in each segment."""
        return self.peaks - self.firsts - candidate.peak

    def windows(self, members: Integers) -> tuple[Floats, int]:
        """A row of one length for each of these beats, and the R peak's place. A short beat holds its end samples."""
        before = int(median((self.peaks - self.firsts)[members].tolist()))
        after = int(median((self.stops - self.peaks)[members].tolist()))
        indices = self.peaks[members, None] + np.arange(-before, after)
        return self.signal.samples[indices.clip(self.firsts[members, None], self.stops[members, None] - 1)], before


def like_beats(beats: AlignedBeats, members: Integers, split_count: int) -> list[Integers]:
    """All these beats as one group, and the two groups that each of the first splits of Ward's clustering makes."""
    if not split_count or len(members) < 2:
        return [members]
    from scipy.cluster.hierarchy import linkage, to_tree
    from scipy.spatial.distance import pdist

    windows, _ = beats.windows(members)
    # A level and a slope cost every beat the same, so they make no beat unlike another.
    ramp = np.linspace(-1, 1, windows.shape[1])
    shapes = windows - windows.mean(axis=1, keepdims=True) - np.outer(windows @ ramp / (ramp @ ramp), ramp)
    _, nodes = to_tree(linkage(pdist(shapes), "ward"), rd=True)
    splits = nodes[len(members) :][::-1][:split_count]
    return [members, *(members[half.pre_order()] for node in splits for half in (node.left, node.right))]


def fit_template(
    beats: AlignedBeats,
    members: Integers,
    settings: RecoverySettings,
    form: Form,
    least_error: float,
    check_cancelled: Callable[[], None],
) -> Candidate:
    """Fit the settings' number of pulses to these beats. ``least_error`` keeps the codes of an exact fit finite."""
    windows, peak = beats.windows(members)
    length = windows.shape[1]
    shared_form = decoder_v2.Form(form.cosine, mirrored=False, symmetric=form.symmetric)
    segment = make_periodic(windows, beats.signal.fs, Span(0, 0, length, length), shared_form, None, has_gaps=False)
    poles, fit = quantise_poles(segment, recover_pulses(segment, settings, check_cancelled))

    count = len(fit.angles)
    amplitudes = np.zeros((len(members), 2, count))
    terms = unquantised_model(segment, fit).linear_terms[:, : form.amplitudes_per_pulse * count]
    amplitudes[:, : form.amplitudes_per_pulse] = terms.reshape(len(members), form.amplitudes_per_pulse, count)
    order = _most_varying_first(fit.angles, fit.decays, amplitudes, (length - 1) // 2)

    error = median((fit.errors * segment.sizes**2).tolist()) if len(fit.errors) else 0.0
    precision = amplitude_precision(max(_STEP_ERROR_SHARE * error, least_error), count, form.symmetric)
    mean_terms = np.append(amplitudes.mean(axis=0)[:, order], 0.0)
    no_cosine = form._replace(cosine=False)
    code = amplitude_code(mean_terms, 0.0, fit.angles[order], fit.decays[order], length, precision, no_cosine)
    code.head[POLE_PRECISION] = poles.precision
    pole_codes(code.body)[:] = poles.widths[order], poles.times[order]
    return Candidate(restore_template(code, length, form), peak)


def _most_varying_first(angles: Floats, decays: Floats, amplitudes: Floats, harmonic_count: int) -> Integers:
    """Order the pulses by backward elimination: last comes the one whose variation the others can best stand in for."""
    powers = pole_powers(angles, decays, harmonic_count)
    gram = powers.conj() @ powers.T
    inverse = np.linalg.inv(gram + RIDGE * np.diag(gram.diagonal()))
    complex_amplitudes = amplitudes[:, 0] - 1j * amplitudes[:, 1]
    variations = (complex_amplitudes - (1 - _MEAN_SHARE_IN_ORDER) * complex_amplitudes.mean(axis=0)).T
    return _eliminate_backwards(np.asarray(inverse, np.complex128), np.ascontiguousarray(variations))


@kernel("complex128[:, ::1], complex128[:, ::1]", error_model="numpy", nogil=False)
def _eliminate_backwards(inverse: Complex, variations: Complex) -> Integers:
    """The order, from the inverse of the pulses' Gram matrix and a row of variations for each. Both are overwritten."""
    count = len(inverse)
    order = np.empty(count, np.int64)
    is_dropped = np.zeros(count, np.int64)
    for place in range(count - 1, -1, -1):
        dropped = -1
        least_loss = 0.0
        for pulse in range(count):
            loss = 0.0
            for variation in variations[pulse]:
                loss += variation.real**2 + variation.imag**2
            loss /= abs(inverse[pulse, pulse].real)
            if not is_dropped[pulse] and (dropped < 0 or loss < least_loss):
                dropped = pulse
                least_loss = loss
        order[place] = dropped
        is_dropped[dropped] = 1

        # The least-squares fit without that pulse.
        for pulse in range(count):
            if not is_dropped[pulse]:
                stand_in = inverse[pulse, dropped] * (1 / inverse[dropped, dropped].real)
                for beat in range(variations.shape[1]):
                    variations[pulse, beat] -= stand_in * variations[dropped, beat]
                for other in range(count):
                    inverse[pulse, other] -= stand_in * inverse[dropped, other]
    return order
