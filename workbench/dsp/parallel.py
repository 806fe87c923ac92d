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
_sharing = threading.local()


@cache
def _blas_controller(scipy_loaded: bool) -> Any:
    """Finding the libraries takes milliseconds, so it is done again only when scipy has brought its own."""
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
        _blas_limits.enter_context(
            _blas_controller("scipy.linalg._flapack" in sys.modules).limit(limits=1, user_api="blas")
        )
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limits.close()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a thread whose like run on the other cores."""
    _sharing.one_core = True
    try:
        with one_blas_thread():
            yield
    finally:
        _sharing.one_core = False


def map_parallel(
    function: Callable[[_Item], _Value], items: Sequence[_Item], progress: Progress = no_progress
) -> list[_Value]:
    """``function`` of each item, in order, on all cores. A cancel waits only for the items under way."""
    values, spread = [], len(items) > 1 and not getattr(_sharing, "one_core", False)
    with one_blas_thread():
        pool = ThreadPoolExecutor(core_count(), thread_name_prefix="workbench-core")
        try:
            # The pool starts threads only for the work it is given, and one item needs none.
            for value in pool.map(function, items) if spread else map(function, items):
                values.append(value)
                progress(len(values) / len(items))
        finally:
            pool.shutdown(cancel_futures=True)
    return values
