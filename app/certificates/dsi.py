"""Units as the Digital System of Units spells them."""

_UNITS = {
    "V": r"\volt",
    "A": r"\ampere",
    "Ω": r"\ohm",
    "W": r"\watt",
    "F": r"\farad",
    "Hz": r"\hertz",
    "Pa": r"\pascal",
    "K": r"\kelvin",
    "°C": r"\degreecelsius",
    "%": r"\percent",
    "m": r"\metre",
    "s": r"\second",
    "min": r"\minute",
    "h": r"\hour",
    "d": r"\day",
}


def dsi_unit(unit: str) -> str | None:
    """Of a unit or a quotient of two; None where D-SI has no such unit."""
    if unit.startswith("Ω/Ω/"):  # a coefficient
        base = _UNITS.get(unit.removeprefix("Ω/Ω/").removesuffix("²"))
        return base and base + (r"\tothe{-2}" if unit.endswith("²") else r"\tothe{-1}")
    above, slash, below = unit.partition("/")
    if unit in ("", "1") or above == below:
        return r"\one"
    if not slash:
        return _UNITS.get(unit)
    if below in _UNITS and (above == "1" or above in _UNITS):
        return _UNITS.get(above, "") + _UNITS[below] + r"\tothe{-1}"
    return None
