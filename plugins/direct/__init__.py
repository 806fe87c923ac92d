"""The compressors that keep some of the samples themselves."""

from .aztec import aztec
from .fan import fan
from .level_crossing import adaptive_sampling
from .turning_points import cortes, turning_point

__all__ = ["adaptive_sampling", "aztec", "cortes", "fan", "turning_point"]
