"""The two finite-rate-of-innovation models of a heartbeat."""

from .spline import qrs_spline
from .vpw import vpw_fri

__all__ = ["qrs_spline", "vpw_fri"]
