"""Working around NaN."""

import numpy as np

from workbench.model.arrays import Floats


def finite_runs(samples: Floats) -> list[slice]:
    """The stretches between gaps."""
    edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
    return [slice(begin, end) for begin, end in edges.reshape(-1, 2).tolist()]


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
