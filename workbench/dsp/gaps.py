"""Working around NaN."""

import numpy as np
from numpy.typing import NDArray

from workbench.model.arrays import Floats, Integers


def true_runs(mask: NDArray[np.bool_]) -> Integers:
    """A row for each stretch that is true: where it starts and stops."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def finite_runs(samples: Floats) -> list[slice]:
    """The stretches between gaps."""
    return [slice(begin, end) for begin, end in true_runs(np.isfinite(samples)).tolist()]


def bridge_gaps(samples: Floats) -> Floats:
    """A straight line across each gap, and the nearest value across a gap at an end. All gap gives zeros."""
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    if missing.all():
        return np.zeros_like(samples)
    bridged = samples.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), samples[~missing])
    return bridged
