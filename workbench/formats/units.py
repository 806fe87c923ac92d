"""Bringing voltages to mV."""

UNCALIBRATED = "a.u."
"""The unit of samples whose scale is unknown."""

_MILLIVOLTS_PER = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}


def standard_unit(unit: str) -> tuple[str, float]:
    """The unit to show, and the factor that brings values to it."""
    factor = _MILLIVOLTS_PER.get(unit.replace("µ", "u").replace("μ", "u").lower())
    return ("mV", factor) if factor else (unit or UNCALIBRATED, 1.0)


def ascii_unit(unit: str) -> str:
    """A unit spelled for formats that allow nothing but ASCII."""
    if unit == UNCALIBRATED:
        return "NU"
    for letter, spelling in {"µ": "u", "μ": "u", "²": "^2", "³": "^3", "°": "deg", "Ω": "Ohm"}.items():
        unit = unit.replace(letter, spelling)
    return unit.encode("ascii", "replace").decode()
