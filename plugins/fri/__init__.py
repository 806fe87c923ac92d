"""The two finite-rate-of-innovation (FRI) models of a heartbeat. Sections and equations are the VPW-FRI thesis's.

``vpw`` declares the variable-pulse-width (VPW) method, whose model of a beat is in ``pulses``. Its stages are:

1. ``beats`` finds the R peaks, and ``segmentation`` cuts the signal into overlapping segments between them (§4.1).
2. ``edges`` makes a segment periodic and takes its Fourier coefficients, the harmonics (§4.3.1).
3. ``recovery`` finds the pulses (§2.2.2). It gets their times and widths from ``poles`` (§1.3.1, §1.4), makes
   them stable (§4.3.2), and gets their amplitudes from ``refinement``, which can also improve the poles.
   Those two have their linear algebra in ``eigen`` and ``products``.
4. ``encoder`` quantises the pulses and packs them into bytes, which the thesis leaves open (§6.1.3).
5. ``reconstruction`` turns the pulses back into samples (§2.2.3), with an enhanced spectrum if asked (§3.2.2).
6. ``results`` makes the table and the charts.

``batches`` takes every segment through stages 2 to 5, on all cores. At the usual settings, ``at_once`` does them for a
whole batch in compiled code. For several leads, and for mirrored edges, the stages are in ``shared``, which has
version 2 of the format.
``templates`` has version 3, for one lead whose beats reuse pulses: by beat prediction, or to keep within a budget of
values. ``step`` has what surrounds the fit.

``decoder_v1`` reads stored files and never changes. It imports none of the others. They call it to restore quantised
pulses, to reconstruct and to stitch, so that the output is exactly what a reader gets. Another version of the
format is another such module and a row in ``vpw._DECODERS``.

``spline`` is the other model, the QRS spline (§2.1.4). It shares ``beats``, ``segmentation`` and ``poles``.
"""

from .spline import qrs_spline
from .vpw import vpw_fri

__all__ = ["qrs_spline", "vpw_fri"]
