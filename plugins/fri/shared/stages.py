"""Taking the segments of several leads through the stages."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench import Inspection, Leads
from workbench.dsp import Floats

from ..decoder_v1 import OutputGrid, Piece
from ..one_lead.edges import EdgeMethod
from ..one_lead.pulses import Pulses
from ..one_lead.reconstruction import Reconstruction
from ..one_lead.recovery import RecoverySettings
from ..segmentation import Segment
from . import results
from .decoder_v2 import ABSENT, Form, PoleCode, SharedModel, reconstruct, restore_poles
from .edges import SharedSegment, fill_gaps_with_pulses, make_periodic
from .encoder import count_values, encode, quantise_amplitudes, quantise_poles, unquantised_model
from .recovery import SharedFit, fit_to_poles, recover_pulses
from .results import SharedPulses


class _FoundPoles(NamedTuple):
    """Poles, and the segment that they were found in."""

    segment: Segment
    fit: SharedFit
    code: PoleCode | None


@dataclass(frozen=True)
class SharedStages:
    """The leads, and the settings of the stages that each of their segments goes through."""

    leads: Leads
    edges: EdgeMethod
    recovery: RecoverySettings
    quantise: bool
    mix_leads: bool
    reconstruction: Reconstruction

    @cached_property
    def fs(self) -> float:
        return self.leads.fs

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.leads.samples).any())

    @cached_property
    def form(self) -> Form:
        return Form(self.edges.cosine, self.edges.mirrored, self.recovery.symmetric)

    def model(
        self, segment: Segment, known: _FoundPoles | None, check_cancelled: Callable[[], None]
    ) -> tuple[SharedPulses, list[Piece], _FoundPoles]:
        grid = self.reconstruction.grid
        window = grid.fade if grid.windowed else None
        periodic = make_periodic(self.leads.samples, self.fs, segment.span, self.form, window, has_gaps=self.has_gaps)
        reusable = self._reuse(known, segment, periodic) if known else None
        found = known if known and reusable else self._find_poles(segment, periodic, check_cancelled)
        fit, shift = reusable or (found.fit, 0)
        if periodic.missing is not None and periodic.missing[periodic.varying].any():
            periodic = fill_gaps_with_pulses(periodic, periodic.missing, fit.angles, fit.decays)
            fit = fit_to_poles(periodic, fit.angles, fit.decays)

        code = None
        if found.code:
            code, model = quantise_amplitudes(periodic, fit, found.code, shift, mix_leads=self.mix_leads)
        else:
            model = unquantised_model(periodic, fit)
        pulses = SharedPulses(model, self.form, self.fs, bool(reusable), code)
        return pulses, self._pieces(model, periodic), found

    def model_each(
        self, segments: Sequence[Segment], check_cancelled: Callable[[], None]
    ) -> Iterator[tuple[SharedPulses, list[Piece]]]:
        return (self.model(segment, None, check_cancelled)[:2] for segment in segments)

    def _find_poles(
        self, segment: Segment, periodic: SharedSegment, check_cancelled: Callable[[], None]
    ) -> _FoundPoles:
        fit = recover_pulses(periodic, self.recovery, check_cancelled)
        if not self.quantise:
            return _FoundPoles(segment, fit, None)
        code, fit = quantise_poles(periodic, fit)
        return _FoundPoles(segment, fit, code)

    def _reuse(self, found: _FoundPoles, segment: Segment, periodic: SharedSegment) -> tuple[SharedFit, int] | None:
        """The fit with earlier poles aligned on this R peak, and their shift, if it is good enough (§4.3.4)."""
        earlier = found.segment
        if segment.peak is None or earlier.peak is None or len(found.fit.angles) > periodic.most_pulses:
            return None
        length = segment.span.length
        shift = (segment.peak - segment.span.first) - (earlier.peak - earlier.span.first)
        if found.code:
            angles, decays = restore_poles(found.code, length, shift, self.form)
        else:
            stretch = earlier.span.length / length
            angles = stretch * found.fit.angles + shift * periodic.radians_per_second / periodic.fs
            decays = stretch * found.fit.decays
        fit = fit_to_poles(periodic, angles, decays)
        return (fit, shift) if fit.mean_error <= self.recovery.kappa**2 else None

    def _pieces(self, model: SharedModel, periodic: SharedSegment) -> list[Piece]:
        if not self.reconstruction.enhance:
            return reconstruct(model, self.reconstruction.grid, self.form)
        return [
            Piece(0, np.empty(0)) if kind == ABSENT else self.reconstruction.piece(self._of_lead(model, lead), samples)
            for lead, (kind, samples) in enumerate(zip(model.kinds, periodic.samples, strict=True))
        ]

    def _of_lead(self, model: SharedModel, lead: int) -> Pulses:
        """One lead's pulses, in the form that has every linear term."""
        amplitude_count = model.linear_terms.shape[1] - self.form.cosine
        terms: Floats = np.zeros(2 * len(model.angles) + 1)
        terms[:amplitude_count] = model.linear_terms[lead, :amplitude_count]
        terms[-1] = model.linear_terms[lead, -1] if self.form.cosine else 0.0
        level = model.levels[lead]
        edge_level = model.edge_levels[lead]
        return Pulses(model.span, model.angles, model.decays, terms, level, edge_level, self.fs, False, None)

    def encode(self, beats: Sequence[SharedPulses], grid: OutputGrid) -> bytes:
        return encode([pulses.code for pulses in beats if pulses.code], len(self.leads), grid, self.form)

    def count_values(self, beats: Sequence[SharedPulses], shares: Floats) -> float:
        return count_values(beats, shares, windowed=self.edges.windowed)

    def pulse_table(self, beats: Sequence[SharedPulses], first_number: int) -> dict[str, np.ndarray]:
        return results.pulse_table(self.leads, beats, first_number)

    def inspect(self, pulses: SharedPulses, number: int) -> Inspection:
        return results.inspect_beat(self.leads, pulses, number)
