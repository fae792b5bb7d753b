"""Units of the Digital System of Units, such as \\kilo\\ohm, compared by their dimensions."""

import re
from dataclasses import dataclass
from decimal import Decimal

Dimension = tuple[int, ...]
"""The powers of kg, m, s, A and K."""

_PREFIXES = {"deca": 1, "hecto": 2, "deci": -1, "centi": -2}
_PREFIXES |= zip(("kilo", "mega", "giga", "tera", "peta", "exa"), range(3, 19, 3), strict=True)
_PREFIXES |= zip(
    ("milli", "micro", "nano", "pico", "femto", "atto"), range(-3, -19, -3), strict=True
)
# The symbol of each coherent unit, and its dimension.
_COHERENT: dict[str, tuple[str, Dimension]] = {
    "one": ("", (0, 0, 0, 0, 0)),
    "ohm": ("Ω", (1, 2, -3, -2, 0)),
    "volt": ("V", (1, 2, -3, -1, 0)),
    "ampere": ("A", (0, 0, 0, 1, 0)),
    "kelvin": ("K", (0, 0, 0, 0, 1)),
    "second": ("s", (0, 0, 1, 0, 0)),
    "pascal": ("Pa", (1, -1, -2, 0, 0)),
    "watt": ("W", (1, 2, -3, 0, 0)),
    "hertz": ("Hz", (0, 0, -1, 0, 0)),
    "metre": ("m", (0, 1, 0, 0, 0)),
    "kilogram": ("kg", (1, 0, 0, 0, 0)),
    "farad": ("F", (-1, -2, 4, 2, 0)),
    "henry": ("H", (1, 2, -2, -2, 0)),
    "siemens": ("S", (-1, -2, 3, 2, 0)),
    "coulomb": ("C", (0, 0, 1, 1, 0)),
    "joule": ("J", (1, 2, -2, 0, 0)),
    "newton": ("N", (1, 1, -2, 0, 0)),
}
_MULTIPLES = {
    "percent": ("0.01", "one"),
    "ppm": ("1e-6", "one"),
    "degreecelsius": ("1", "kelvin"),
    "meter": ("1", "metre"),
    "gram": ("0.001", "kilogram"),
    "minute": ("60", "second"),
    "hour": ("3600", "second"),
    "day": ("86400", "second"),
    "bar": ("1e5", "pascal"),
}
_SYMBOLS = {dimension: symbol for symbol, dimension in _COHERENT.values()}
_PART = re.compile(
    rf"(\\per)?(?:\\({'|'.join(_PREFIXES)}))?\\([a-z]+)(?:\\tothe\{{([+-]?\d)(?:\.0*)?\}})?"
)
_LONGEST = 200


@dataclass(frozen=True)
class Unit:
    symbol: str
    """Of the coherent SI unit of this dimension; but a temperature in °C stays in °C."""
    factor: Decimal


def read_unit(written: str) -> Unit | None:
    """None for one that is unknown."""
    text = "".join(written.split()).lower()
    parts = list(_PART.finditer(text[:_LONGEST]))
    if not parts or "".join(part[0] for part in parts) != text:
        return None
    factor, dimension, sign = Decimal(1), (0,) * 5, 1
    for per, prefix, name, exponent in (part.groups() for part in parts):
        size, name = _MULTIPLES.get(name, ("1", name))
        if name not in _COHERENT or (per and sign < 0):
            return None
        sign = -1 if per else sign  # all that follows \per is below the line
        power = sign * int(exponent or 1)
        factor *= Decimal(size).scaleb(_PREFIXES.get(prefix, 0)) ** power
        dimension = tuple(a + power * b for a, b in zip(dimension, _COHERENT[name][1], strict=True))
    is_celsius = len(parts) == 1 and parts[0][3] == "degreecelsius" and dimension[4] == 1
    return Unit("°C" if is_celsius else _symbol(dimension), factor.normalize())


def _symbol(dimension: Dimension) -> str:
    if dimension in _SYMBOLS:
        return _SYMBOLS[dimension]
    powers = zip(("kg", "m", "s", "A", "K"), dimension, strict=True)
    return "·".join(name + f"^{n}" * (n != 1) for name, n in powers if n)
