"""Sample-by-sample loops compiled by numba, without importing numba at start-up."""

import hashlib
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_DEFAULT_OPTIONS = {"nogil": True, "cache": True}
_STAMP_DIGITS = 8

_compile_lock = threading.RLock()  # re-entrant, because compiling a kernel compiles those that it calls
_declared_kernels: "weakref.WeakSet[_Kernel]" = weakref.WeakSet()


class _Kernel:
    """A stand-in for a function, which compiles that function when it is first called."""

    def __init__(self, function: Callable[..., Any], signature: str | None, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.signature = signature
        self.options = options
        self._dispatcher: Any = None
        self._is_in_cache = False

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher()(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this attribute when one kernel calls another."""
        return self.dispatcher()._numba_type_

    def dispatcher(self) -> Any:
        """Return numba's compiled function, compiling it or loading it from the disk cache the first time."""
        if self._dispatcher is None:
            with _compile_lock:
                if self._dispatcher is None:
                    self._dispatcher = self._compile()
        return self._dispatcher

    def is_ready(self) -> bool:
        """Tell whether it is loaded, or numba has it in its cache."""
        if self._dispatcher is not None or self._is_in_cache:
            return True
        import numba

        # numba has no public way to ask. Its index is empty if the source or numba's own version has changed.
        with suppress(Exception):
            self._is_in_cache = bool(numba.njit(cache=True)(self._stamped_function)._cache._cache_file._load_index())
        if self._is_in_cache:
            # An upgrade may leave a source the same but newer, and it would then never look cached again.
            with suppress(OSError):
                for index in self._index_files():
                    index.touch()
        return self._is_in_cache

    def looks_cached(self) -> bool:
        """Guess the same without importing numba, from the files that it leaves beside the source."""
        if self._dispatcher is not None or self._is_in_cache:
            return True
        with suppress(OSError):
            source_time = Path(self.function.__code__.co_filename).stat().st_mtime
            return any(index.stat().st_mtime >= source_time for index in self._index_files())
        return False

    def _index_files(self) -> Iterator[Path]:
        source = Path(self.function.__code__.co_filename)
        return source.parent.glob(f"__pycache__/{source.stem}.{self._stamped_function.__name__}-*.nbi")

    def _compile(self) -> Any:
        import numba

        signatures = None
        if self.signature is not None:
            # Read-only array types accept writable arrays too, so one compilation serves Signal.samples as well.
            type_names = vars(numba.types) | {
                "floats": numba.types.Array(numba.float64, 1, "C", readonly=True),
                "integers": numba.types.Array(numba.int64, 1, "C", readonly=True),
            }
            signatures = [eval(f"({self.signature},)", type_names)]
        return numba.njit(signatures, **(_DEFAULT_OPTIONS | self.options))(self._stamped_function)

    @cached_property
    def _stamped_function(self) -> Callable[..., Any]:
        """A copy whose name, and so whose file in the cache, changes with all that is compiled into it.

        numba watches only the kernel's own file. After an upgrade it would go on with the old code of a kernel that
        this one calls in another file, or the old value of an imported constant.
        """
        function = self.function
        digest = hashlib.sha256()
        for ingredient in self._ingredients(set()):
            digest.update(ingredient)
        name = f"{function.__name__}_{digest.hexdigest()[:_STAMP_DIGITS]}"
        copy = FunctionType(function.__code__, function.__globals__, name, function.__defaults__, function.__closure__)
        copy.__qualname__ = name
        return copy

    def _ingredients(self, seen: set["_Kernel"]) -> Iterator[bytes]:
        """The constants that it names, and the source and ingredients of the kernels that it calls."""
        for name in self.function.__code__.co_names:
            value = self.function.__globals__.get(name)
            if isinstance(value, _Kernel) and value not in seen:
                seen.add(value)
                yield _source_digest(value.function.__code__.co_filename)
                yield from value._ingredients(seen)
            elif isinstance(value, np.ndarray):
                yield value.tobytes()
            elif isinstance(value, int | float | complex | str | tuple):
                yield repr(value).encode()


@cache
def _source_digest(file_name: str) -> bytes:
    with suppress(OSError):
        return hashlib.sha256(Path(file_name).read_bytes()).digest()
    return b""


def kernel(
    signature: str | None = None, **options: Any
) -> Callable[[Callable[_Arguments, _Value]], Callable[_Arguments, _Value]]:
    """Compile a function with numba when it is first needed. It is cached on disk, and releases the GIL.

    Args:
        signature: The argument types in numba's notation, such as ``"floats, float64, int64"``. ``floats`` and
            ``integers`` stand for contiguous rows that are only read. The window compiles the kernels that have a
            signature in the background. Leave it out for a helper that only other kernels call.
        **options: Passed on to ``numba.njit``. A kernel that takes microseconds does better with ``nogil=False``,
            because winning the GIL back takes longer. One that is not in a file needs ``cache=False``.

    Returns:
        A decorator. The function that it makes is called like the original, from Python or from another kernel.

    Example:
        >>> import numpy as np
        >>> from workbench.dsp import kernel
        >>> @kernel("floats, float64", cache=False)
        ... def count_rises(samples, level):
        ...     count = 0
        ...     for index in range(1, len(samples)):
        ...         if samples[index - 1] < level <= samples[index]:
        ...             count += 1
        ...     return count
        >>> count_rises(np.array([0.0, 1.0, 0.0, 0.2, 0.9]), 0.5)
        2
    """

    def declare(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
        declared = _Kernel(function, signature, options)
        _declared_kernels.add(declared)
        return cast(Callable[_Arguments, _Value], declared)

    return declare


def kernels_look_cached() -> bool:
    return all(declared.looks_cached() for declared in _with_signatures())


def unready_kernels(packages: tuple[str, ...] | None = None) -> list[str]:
    """Name the module of each kernel with a signature that is still to be compiled, in these top-level packages."""
    return [
        declared.function.__module__
        for declared in _with_signatures()
        if (packages is None or declared.function.__module__.partition(".")[0] in packages) and not declared.is_ready()
    ]


def compile_module(module: str) -> None:
    """Compile a module's kernels that have a signature, and with them those that they call."""
    for declared in _with_signatures():
        if declared.function.__module__ == module:
            # A kernel that does not compile fails again when its plugin runs, and is reported there.
            with suppress(Exception):
                declared.dispatcher()


def start_numba() -> None:
    """Pay for numba's runtime, as the first kernel to be loaded does. Each later one takes only milliseconds."""
    compile_module("workbench.dsp.filters")


def _with_signatures() -> list[_Kernel]:
    return [declared for declared in list(_declared_kernels) if declared.signature]
