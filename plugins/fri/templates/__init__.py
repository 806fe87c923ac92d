"""Beats of one lead that take their pulses from a template, which is stored once.

``decoder_v3`` is the format, and ``encoder`` writes it and counts its values. There are two ways to get templates:

- ``prediction`` is the thesis's (§4.3.4). A template is an earlier beat's times and widths, kept while they fit.
- ``budget`` spends a given number of values a second where they lower the error most. ``candidates`` fits a template to
  each group of like beats, ``errors`` measures every beat against every template, and ``allocation`` chooses.
"""
