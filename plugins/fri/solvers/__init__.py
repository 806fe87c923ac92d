"""The numerical methods, which see only a segment's harmonics and know nothing of beats or files.

- ``poles`` finds the pulses' times and widths (§1.3.1, §1.4), with its eigenvalue problems in ``eigen``.
- ``refinement`` fits one lead's amplitudes and improves its poles, with its inner products in ``products``.
- ``padding`` gives rows the lengths at which compiled loops run fastest.
"""
