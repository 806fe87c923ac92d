"""QRS spline modelling (§2.1.4): the QRS complex as a linear spline, found by FRI, over a low-pass remainder.

``step`` declares the plugin and splits each segment into its two parts. ``knots`` finds the knots as the thesis does,
and ``fitting`` fits the slopes and refines the knots by least squares.
"""

from .step import qrs_spline

__all__ = ["qrs_spline"]
