"""Using every core for work that releases the GIL."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from workbench.model.progress import Progress, no_progress

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_blas_lock = threading.Lock()
_blas_limits = ExitStack()
_blas_users = 0
_this_thread = threading.local()


@cache
def _blas_controller(scipy_loaded: bool) -> Any:
    """Find the BLAS libraries. That takes milliseconds, so it is repeated only once scipy has loaded its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. On small matrices its own threads cost more than they give.

    Import scipy.linalg before entering. The limit is the process's, so it lasts until the last user leaves.
    """
    global _blas_users
    with _blas_lock:
        _blas_users += 1
        controller = _blas_controller(scipy_loaded="scipy.linalg._flapack" in sys.modules)
        _blas_limits.enter_context(controller.limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limits.close()


def core_count() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this thread's ``map_parallel`` calls and BLAS to one core, for when other workers fill the rest."""
    was_on_one_core = getattr(_this_thread, "on_one_core", False)
    _this_thread.on_one_core = True
    try:
        with one_blas_thread():
            yield
    finally:
        _this_thread.on_one_core = was_on_one_core


def map_parallel(
    function: Callable[[_Item], _Value], items: Sequence[_Item], progress: Progress = no_progress
) -> list[_Value]:
    """Call a function on each item, with a thread on every core.

    Only work that releases the GIL gets faster, such as numpy's or a ``kernel``'s. A cancel or an error waits for
    the items that are under way, and drops the rest.

    Args:
        function: Takes one item. It is called from several threads at once.
        items: The items to work on.
        progress: Called in the caller's thread after each item, with the share that is done, from 0 to 1.

    Returns:
        The function's values, in the order of the items.

    Example:
        >>> import numpy as np
        >>> from workbench.dsp import map_parallel
        >>> blocks = np.split(np.arange(12.0), 3)
        >>> map_parallel(lambda block: float(block.mean()), blocks)
        [1.5, 5.5, 9.5]
    """
    values = []
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        pending: Iterator[_Value] = map(function, items)
        if len(items) > 1 and not getattr(_this_thread, "on_one_core", False):
            pool = ThreadPoolExecutor(core_count(), thread_name_prefix="workbench-core")
            stack.callback(pool.shutdown, cancel_futures=True)
            pending = pool.map(function, items)
        for value in pending:
            values.append(value)
            progress(len(values) / len(items))
    return values
