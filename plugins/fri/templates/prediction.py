"""Beat prediction in one lead (§4.3.4): a beat keeps an earlier beat's times and widths while they fit well enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.dsp import Floats

from ..decoder_v1 import OutputGrid, Piece
from ..one_lead.edges import PeriodicSegment, make_periodic
from ..one_lead.encoder import amplitude_precision, least_squared_error, pole_shares
from ..one_lead.pulses import Pulses
from ..one_lead.recovery import Prediction, recover_pulses
from ..one_lead.stages import OneLeadStages
from ..segmentation import Segment
from ..solvers.refinement import fit_pulses
from . import encoder
from .decoder_v3 import Beat, Form, Template, restore_template


class _Source(NamedTuple):
    """The last beat that found poles of its own."""

    segment: Segment
    pulses: Pulses

    def shift_to(self, segment: Segment) -> int | None:
        """How many samples later its pulses lie in another segment, to align the R peaks. Both must have one."""
        if segment.peak is None or self.segment.peak is None:
            return None
        return (segment.peak - segment.span.first) - (self.segment.peak - self.segment.span.first)


@dataclass(frozen=True)
class PredictingStages(OneLeadStages):
    """The stages of one lead, where each segment first tries the poles that the one before it had."""

    @property
    def form(self) -> Form:
        return Form(self.edges.cosine, self.recovery.symmetric, bare=True)

    def model(
        self, segment: Segment, known: _Source | None, check_cancelled: Callable[[], None]
    ) -> tuple[Pulses, list[Piece], _Source]:
        periodic = make_periodic(self.signal, segment.span, self.edges, self.reconstruction.grid.fade)
        shift = known.shift_to(segment) if known else None
        prediction = None
        if known and shift is not None:
            prediction = Prediction(known.pulses.times + shift / periodic.fs, known.pulses.widths)
        fit = recover_pulses(periodic, self.recovery, prediction, check_cancelled)

        if fit.reused and known and known.pulses.stored and shift is not None:
            pulses = self._reusing(periodic, known.pulses.stored.template, shift)
        else:
            pulses = self.pulses_of(periodic, fit)
        if pulses.code:
            template = restore_template(pulses.code, segment.span.length, self.form)
            pulses.stored = Beat(segment.span, template, 0, pulses.code, pulses.edge_level)
        source = known if fit.reused and known else _Source(segment, pulses)
        piece = self.reconstruction.piece(pulses, periodic.samples)
        return pulses.in_order_of_time() if fit.reused else pulses, [piece], source

    def _reusing(self, segment: PeriodicSegment, template: Template, shift: int) -> Pulses:
        """Fit amplitudes to exactly the poles that a reader will have, and round them."""
        length = segment.span.length
        angles, decays = template.poles_in(length, shift)
        harmonics = segment.harmonics.view(np.float64)
        adjustable_cosine = segment.cosine_harmonics if self.recovery.refine else segment.cosine_harmonics[:0]
        symmetric = self.recovery.symmetric
        _, _, terms, error = fit_pulses(harmonics, adjustable_cosine, angles, decays, symmetric, 0.0, 0, False)
        terms[-1] += segment.edge_step
        error = max(error, least_squared_error(segment.energy, segment.level))
        precision = amplitude_precision(error, template.count, symmetric)
        code = encoder.amplitude_code(terms, segment.level, angles, decays, length, precision, self.form)
        beat = Beat(segment.span, template, shift, code, segment.edge_level)
        return encoder.restored_pulses(beat, self.form, segment.fs)

    def encode(self, beats: Sequence[Pulses], grid: OutputGrid) -> bytes:
        """Version 1 holds beats that reuse nothing just as well, and older releases can read it."""
        if not any(pulses.reused for pulses in beats):
            return super().encode(beats, grid)
        return encoder.encode([pulses.stored for pulses in beats if pulses.stored], grid, self.form)

    def count_values(self, beats: Sequence[Pulses], shares: Floats) -> float:
        reused = [pulses.reused for pulses in beats]
        if not any(reused):
            return super().count_values(beats, shares)
        counts = np.array([pulses.count for pulses in beats])
        of_beats = shares * encoder.beat_values(counts, self.form, windowed=self.edges.windowed)
        of_templates = pole_shares(reused, shares) * encoder.template_values(counts, self.form)
        return float(np.sum(of_beats + of_templates)) + encoder.layout_values([pulses.span for pulses in beats])
