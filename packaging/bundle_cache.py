"""Where numba keeps compiled kernels in a bundle, and when they are out of date.

In a bundle numba watches only the program's file, as if no source could change. But users edit their plugins, and a
kernel with a changed number would go on giving the old answer.
"""

import hashlib
from pathlib import Path

from numba.core import caching


def _source_digest(source: str) -> bytes:
    """A library that is packed into the program has no source file."""
    return hashlib.sha256(Path(source).read_bytes()).digest() if Path(source).is_file() else b""


class _WatchingSource(caching._SourceFileBackedLocatorMixin):
    def get_source_stamp(self) -> object:
        return super().get_source_stamp(), _source_digest(self._py_file)


class InChosenFolder(_WatchingSource, caching.UserProvidedCacheLocator):
    """In ``NUMBA_CACHE_DIR``, if that is set."""


class BesideSource(_WatchingSource, caching.InTreeCacheLocator):
    """In ``__pycache__``, if that can be written."""


class InUserCache(_WatchingSource, caching.UserWideCacheLocator):
    """In the user's own cache folder."""
