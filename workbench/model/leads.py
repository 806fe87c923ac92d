"""The twelve standard leads."""

import re
from collections.abc import Sequence

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_PLACES = {name.lower(): place for place, name in enumerate(STANDARD_LEADS)}
_NAME = re.compile(r"(?:(?:mdc_)?e[ck]g[\s_-]*)?(?:lead[\s_-]*)?d?(i{1,3}|av[rlf]|v[1-6])")


def twelve_leads(names: Sequence[str]) -> tuple[int, ...]:
    """The index of each standard lead, in their order; or nothing unless all are there."""
    found: dict[int, int] = {}
    for index, name in enumerate(names):
        if match := _NAME.fullmatch(name.strip().lower()):
            found.setdefault(_PLACES[match[1]], index)
    return tuple(found[place] for place in sorted(found)) if len(found) == len(STANDARD_LEADS) else ()


def lead_order(names: Sequence[str]) -> tuple[int, ...]:
    """Every index, with the twelve standard leads first if all are there."""
    return tuple(dict.fromkeys([*twelve_leads(names), *range(len(names))]))
