"""Finding and bridging the gaps in a signal, which are its NaN samples."""

import numpy as np
from numpy.typing import NDArray

from workbench.model.arrays import Floats, Integers


def true_runs(mask: NDArray[np.bool_]) -> Integers:
    """Return a row ``[start, stop]`` for each stretch in which ``mask`` is true."""
    padded = np.zeros(len(mask) + 2, np.bool_)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def finite_runs(samples: Floats) -> list[slice]:
    """Find the stretches between gaps.

    Args:
        samples: A row of samples, with NaN in its gaps.

    Returns:
        A slice for each unbroken stretch of finite samples, in order.

    Example:
        >>> import numpy as np
        >>> from workbench.dsp import finite_runs
        >>> finite_runs(np.array([0.1, 0.2, np.nan, np.nan, 0.5]))
        [slice(0, 2, None), slice(4, 5, None)]
    """
    return [slice(start, stop) for start, stop in true_runs(np.isfinite(samples)).tolist()]


def bridge_gaps(samples: Floats) -> Floats:
    """Fill each gap with a straight line, and a gap at either end with the nearest value.

    Args:
        samples: A row of samples, with NaN in its gaps. It is not changed.

    Returns:
        A copy with no NaN, or ``samples`` itself if it has no gap. If every sample is NaN, the copy is all zeros.

    Example:
        >>> import numpy as np
        >>> from workbench.dsp import bridge_gaps
        >>> bridge_gaps(np.array([np.nan, 1.0, np.nan, np.nan, 4.0])).tolist()
        [1.0, 1.0, 2.0, 3.0, 4.0]
    """
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    if missing.all():
        return np.zeros_like(samples)
    bridged = samples.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), samples[~missing])
    return bridged
