"""The two finite-rate-of-innovation (FRI) models of a heartbeat. Sections and equations are the VPW-FRI thesis's.

``vpw`` declares the variable-pulse-width (VPW) method, and ``step`` runs it:

1. ``beats`` finds the R peaks, and ``segmentation`` cuts the signal into overlapping segments between them (§4.1).
2. ``batches`` takes every segment through the stages that fit, quantise and rebuild its pulses, on all cores.

Those stages come in three kinds, each with its version of the format. Read ``one_lead`` first, as the others build on
it. All take their numerical methods from ``solvers``.

- ``one_lead`` is the thesis's method, and writes version 1.
- ``shared`` is for several leads, and for mirrored edges. It writes version 2.
- ``templates`` is for one lead whose beats reuse pulses: by beat prediction, or to keep within a budget of values. It
  writes version 3.

``decoder_v1`` reads stored files and never changes. It imports none of the others. They call it to restore quantised
pulses, to reconstruct and to stitch, so that the output is exactly what a reader gets. Another version of the
format is another such module and a row in ``vpw._DECODERS``.

``spline`` is the other model, the QRS spline (§2.1.4). It shares ``beats``, ``segmentation`` and ``solvers.poles``.
"""

from .spline import qrs_spline
from .vpw import vpw_fri

__all__ = ["qrs_spline", "vpw_fri"]
