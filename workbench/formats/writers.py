"""The writers that the table of formats names, by suffix."""

from pkgutil import resolve_name

from workbench.formats.catalogue import FORMATS
from workbench.formats.common.writer import Writer

WRITERS: dict[str, Writer] = {
    suffix: resolve_name(f"{__package__}.{name}")() for each in FORMATS for suffix, name in each.writers
}
