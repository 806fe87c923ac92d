"""VPW-FRI on one lead, as the thesis has it. The model of a beat is in ``pulses``, and the stages are:

1. ``edges`` makes a segment periodic and takes its Fourier coefficients, the harmonics (§4.3.1).
2. ``recovery`` finds the pulses with the ``solvers`` (§2.2.2), and makes them stable (§4.3.2).
3. ``encoder`` quantises the pulses and packs them in the format of ``decoder_v1``. The thesis has none (§6.1.3).
4. ``reconstruction`` turns the pulses back into samples (§2.2.3), with an enhanced spectrum if asked (§3.2.2).
5. ``results`` makes the table and the charts.

``stages`` takes a segment through them. At the usual settings, ``at_once`` does a whole batch in compiled code.
"""
