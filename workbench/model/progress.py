"""Reporting progress, which is also how work learns that it was cancelled."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the share of the work done, 0 to 1. Raises when the work is no longer wanted."""


class Cancelled(BaseException):
    """Raised by a progress callback. Not an Exception, so that ``except Exception`` lets it through."""


def no_progress(done: float) -> None:
    """The progress callback for a caller who is not watching."""


def share(progress: Progress, begin: float, end: float) -> Progress:
    """The callback for a part of the work that fills ``begin`` to ``end`` of the whole."""
    return lambda done: progress(begin + (end - begin) * min(max(done, 0.0), 1.0))
