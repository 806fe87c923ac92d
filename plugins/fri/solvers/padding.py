"""Row lengths that suit the processor."""

from workbench.dsp import kernel

_NUMBERS_AT_ONCE = 8
"""The processor works on up to so many numbers at once, and is slow at any that are left over."""


@kernel("int64")
def padded_length(length: int) -> int:
    """The length to which a row is best padded with zeros."""
    return (length + _NUMBERS_AT_ONCE - 1) // _NUMBERS_AT_ONCE * _NUMBERS_AT_ONCE
