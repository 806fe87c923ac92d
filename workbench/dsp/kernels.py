"""Sample-by-sample loops compiled by numba, without importing numba at start-up."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_compiling = threading.RLock()
_declared: "weakref.WeakSet[_Kernel]" = weakref.WeakSet()


class _Kernel:
    def __init__(self, function: Callable[..., Any], signature: str | None, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.signature = signature
        self.options = options
        self._dispatcher: Any = None

    def compiled(self) -> Any:
        if self._dispatcher is None:
            with _compiling:
                self._dispatcher = self._dispatcher or self._compile()
        return self._dispatcher

    def is_ready(self) -> bool:
        """Whether it is loaded, or numba has stored it since its source was last changed."""
        if self._dispatcher is not None:
            return True
        import numba

        with suppress(OSError, RuntimeError):
            source = Path(self.function.__code__.co_filename)
            folder = Path(numba.njit(cache=True)(self.function).stats.cache_path)
            stored = folder.glob(f"{source.stem}.{self.function.__name__}-*.nbi")
            return any(index.stat().st_mtime >= source.stat().st_mtime for index in stored)
        return False

    def _compile(self) -> Any:
        import numba

        signatures = None
        if self.signature is not None:
            # Read-only array types accept writable arrays too, so one compilation serves Signal.samples as well.
            names = vars(numba.types) | {
                "floats": numba.types.Array(numba.float64, 1, "C", readonly=True),
                "integers": numba.types.Array(numba.int64, 1, "C", readonly=True),
            }
            signatures = [eval(f"({self.signature},)", names)]
        return numba.njit(signatures, **{"nogil": True, "cache": True} | self.options)(self.function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.compiled()(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.compiled()._numba_type_


def kernel(
    signature: str | None = None, **options: Any
) -> Callable[[Callable[_Arguments, _Value]], Callable[_Arguments, _Value]]:
    """Compile a function with numba when it is first needed: cached on disk, and releasing the GIL.

    ``signature`` lists the argument types in numba's notation, with ``floats`` and ``integers`` for
    contiguous rows that are only read: ``"floats, float64, int64"``. The window compiles kernels that have
    one in the background. Leave it out for a helper that only other kernels call. ``options`` go to
    ``numba.njit``; a kernel that takes microseconds does better with
    ``nogil=False``, as winning the GIL back costs more.
    """

    def declare(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
        made = _Kernel(function, signature, options)
        _declared.add(made)
        return cast(Callable[_Arguments, _Value], made)

    return declare


def kernels_are_ready(packages: tuple[str, ...]) -> bool:
    """Whether those declared in these packages can be had without compiling."""
    return all(
        each.is_ready()
        for each in list(_declared)
        if each.signature and each.function.__module__.partition(".")[0] in packages
    )


def warm_kernels(pause: Callable[[], None]) -> None:
    """Compile every declared kernel now, calling ``pause`` before each."""
    for declared in list(_declared):
        pause()
        # A kernel that does not compile fails again when its plugin runs, and is reported there.
        with suppress(Exception):
            declared.compiled()
