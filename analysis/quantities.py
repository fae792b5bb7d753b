"""Quantities as people write them ("2.04 GΩ", "30 min"), to and from plain floats."""

import functools
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from .errors import InputError

# Only this field's units: in a full registry a slip such as "8 mi" or "2 G" means something.
# °C has no offset here, because in "ppm/°C" and "U = 0.1 °C" it is a difference.
_DEFINITIONS = """
atto- = 1e-18 = a-
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
peta- = 1e15 = P-
second = [time] = s = sec
volt = [voltage] = V
ampere = [current] = A
meter = [length] = m = metre
kelvin = [temperature] = K = degC
ohm = volt / ampere = Ohm
watt = volt * ampere = W
farad = ampere * second / volt = F
henry = volt * second / ampere = H
siemens = ampere / volt = S
joule = watt * second = J
newton = joule / meter = N
radian = 1 = rad
degree = 0.0174532925199432957692 = deg
gram = 1e-3 * watt * second ** 3 / meter ** 2 = g
pascal = watt * second / meter ** 3 = Pa
bar = 1e5 * pascal
hertz = 1 / second = Hz
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = d
year = 365.25 * day = yr = a
percent = 1e-2
ppm = 1e-6
ppb = 1e-9
dBm = [level]
"""
_SPELLINGS = (
    ("Ω", "ohm"),
    ("μ", "u"),
    ("°C", "degC"),
    ("° C", "degC"),
    ("%RH", "%"),
    ("% RH", "%"),
    ("%", "percent"),
    ("·", "*"),
    ("m3", "m**3"),
    ("K2", "K**2"),
    ("s2", "s**2"),
    ("^", "**"),
)
_QUANTITY = re.compile(
    r"([+-]?)\s*((?:\d+(?:[ _]\d+)*(?:\.(?:\d+(?:[ _]\d+)*)?)?|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)"
)
_UNIT = re.compile(r"(1?/)?[A-Za-z]+(\*\*\d)?( ?[*/] ?[A-Za-z]+(\*\*\d)?){0,3}")
_PREFIXES = dict(zip(range(-18, 18, 3), [*"afpnµm", "", *"kMGTP"], strict=True))
_PREFIXED_UNITS = ("V", "A", "Ω", "W", "Hz", "F", "Ω/Ω/K", "Ω/Ω/K²", "Ω/Ω/W", "Ω/Ω/V")
_PREFIXED_UNITS += ("V/Ω", "V/Pa", "V/%", "V/K")
_POWERS = {prefix: power for power, prefix in _PREFIXES.items()} | {"h": 2, "c": -2}
_SIMPLE = re.compile(r"([afpnµmchkMGTP]?)(V|A|Ω|W|Hz|F|Pa|s|K)")
_RATIOS = {"": 0, "1": 0, "%": -2, "ppm": -6, "ppb": -9}
_POWER_OF_TEN = re.compile(r"(?:[x×*·] ?)?(?:1(?:\.0*)?e|(?:1 ?[x×*·] ?)?10\^?(?=-))(-?\d\d?)")
_WORDS = {"ppm": "ppm", "ppb": "ppb", "percent": "%", "hpa": "hPa", "kpa": "kPa", "pa": "Pa"}
_WORDS |= {"c": "°C", "degc": "°C", "°c": "°C", "° c": "°C", "v": "V", "k": "K", "sec": "s"}
_WORDS |= {"uv": "µV", "kv": "kV", "µv": "µV", "nv": "nV", "volt": "V", "volts": "V"}
_OTHER_UNITS = (
    "°C",
    "K2",
    "%RH",
    "% RH",
    "min",
    "h",
    "d",
    "yr",
    "year",
    "day",
    "mbar",
    "mm",
    "dBm",
)
YEAR = 365.25 * 86400
_ZERO_CELSIUS = Decimal("273.15")


def parse_quantity(text: str, unit: str) -> float:
    """The value of `text` in `unit` ("" for a ratio), rounded once, from decimal to binary."""
    number, written = split_quantity(text)
    if not written:
        example = f"{text.strip()} {unit}" if unit else "0.5 ppm"
        raise InputError(f"'{text}' has no unit. Write it with one, such as \"{example}\".")
    if unit == "°C" and written == "K":
        return float(number - _ZERO_CELSIUS)
    factor = conversion_factor(written, unit)
    # To a registry of units "10 nV" is 10 nV for each 100 %.
    if factor is None or (unit.endswith("/%") and "%" not in written):
        wanted = f"in {unit} or a multiple of it" if unit else "as a ratio, such as ppm or %"
        raise InputError(f"'{text}' has the wrong unit. Give it {wanted}.")
    value = float(number * factor)
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large. Check the exponent.")
    return value


def split_quantity(text: str) -> tuple[Decimal, str]:
    """The number and the unit as written."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°"))
    plain = plain.replace("−", "-").replace("–", "-").strip()
    match = _QUANTITY.fullmatch(plain)
    if not match:
        raise InputError(f"'{text}' is not a number with a unit. Write it like \"8 V\".")
    sign, digits, unit = match.groups()
    if unit.startswith(","):
        raise InputError(f"'{text}' holds a comma. Write a decimal point, and no separator.")
    return Decimal(sign + re.sub("[ _]", "", digits)), unit


@functools.cache
def conversion_factor(source: str, target: str) -> Decimal | None:
    """What a number in `source` is multiplied by to be in `target`; None if they differ in kind."""
    if source == target:
        return Decimal(1)
    # The common cases spare a command the half second that importing pint takes.
    if (one := _simple_unit(_signs(source))) and (other := _simple_unit(_signs(target))):
        if one[0] == other[0]:
            return Decimal(1).scaleb(one[1] - other[1])
        if "/" not in one[0] + other[0]:
            return None
    have, want = _unit(source), _unit(target)
    if have.dimensionality != want.dimensionality:
        return None
    return Decimal((Decimal(1) * have).to(want).magnitude)


def without_prefix(unit: str) -> tuple[str, float]:
    """Such as ("V", 0.001) for mV. Any unit but a prefixed SI unit stays as it is."""
    simple = _SIMPLE.fullmatch(unit)
    return (simple[2], float(f"1e{_POWERS[simple[1]]}")) if simple else (unit, 1.0)


def in_base_units(unit: str) -> tuple[Decimal, dict[str, float]]:
    """The factor to the coherent SI unit, and the power of each dimension."""
    base = (Decimal(1) * _unit(unit)).to_root_units()
    powers = {name.strip("[]"): float(power) for name, power in base.dimensionality.items()}
    return Decimal(base.magnitude), powers


def spell_unit(written: str) -> str:
    """One spelling for a table's unit: "uOhm/Ohm" is "µΩ/Ω", and "10⁻⁶" is "ppm"."""
    text = _signs(written).replace("Μ", "µ")  # what upper case makes of µ: the Greek capital
    if power := _POWER_OF_TEN.fullmatch(text.lower()):
        return {"-6": "ppm", "-9": "ppb"}.get(str(int(power[1])), f"1e{int(power[1])}")
    parts = [re.sub("(?i) ?ohms?$", "Ω", part.strip()) for part in text.split("/")]
    parts = [re.sub("^u(?=[VAΩWFsK]$)", "µ", part) for part in parts]
    return "/".join(
        part if _simple_unit(part) else _WORDS.get(part.lower(), part) for part in parts
    )


def is_common_unit(written: str) -> bool:
    """Whether a word of a heading is a unit, or a quotient of two."""
    parts = spell_unit(written).split("/")
    return len(parts) <= 2 and all(
        part not in ("", "1", "as") and (part in _OTHER_UNITS or _simple_unit(part))
        for part in parts
    )


def format_quantity(value: float, unit: str, digits: int = 15) -> str:
    """The value with an SI prefix and no trailing zeros. By default no typed digit is lost."""
    exponent = prefix_exponent(value, unit)
    number = Decimal(f"{value:.{digits}g}").scaleb(-exponent).normalize()
    return f"{number:f} {prefixed(unit, exponent)}".strip()


def prefix_exponent(value: float, unit: str) -> int:
    """The power of ten of the prefix that suits `value`."""
    if unit.removesuffix(" peak") not in _PREFIXED_UNITS or value == 0 or not math.isfinite(value):
        return 0
    return max(-18, min(15, 3 * math.floor(math.log10(abs(value)) / 3)))


def prefixed(unit: str, exponent: int) -> str:
    return _PREFIXES[exponent] + unit


def format_duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _signs(written: str) -> str:
    text = unicodedata.normalize("NFKC", written.replace("º", "°")).strip()
    return re.sub("[−–]", "-", text).replace("μ", "µ")


def _simple_unit(unit: str) -> tuple[str, int] | None:
    """The base unit, which is empty for a ratio, and the power of ten of the prefix."""
    if unit in _RATIOS:
        return "", _RATIOS[unit]
    if power := _POWER_OF_TEN.fullmatch(unit):
        return "", int(power[1])
    if unit == "°C":
        return "K", 0
    if simple := _SIMPLE.fullmatch(unit):
        return simple[2], _POWERS[simple[1]]
    above, _, below = unit.partition("/")
    if above and below and (top := _simple_unit(above)) and (bottom := _simple_unit(below)):
        return "" if top[0] == bottom[0] else f"{top[0]}/{bottom[0]}", top[1] - bottom[1]
    return None


def _unit(written: str) -> Any:
    import pint

    name = unicodedata.normalize("NFKC", written).strip()
    for spelling, plain in _SPELLINGS:
        name = name.replace(spelling, plain)
    if name in ("", "1"):
        return _registry().dimensionless
    try:
        if _UNIT.fullmatch(name):
            return _registry().Unit("1" + name if name.startswith("/") else name)
    except pint.PintError:
        pass
    raise InputError(
        f"'{written}' is not a known unit. Letter case matters: write V, mV, GΩ (or Gohm), "
        "nA, s, min, h, Hz, °C, hPa, ppm or %."
    )


@functools.cache
def _registry() -> Any:
    import pint

    empty_registry: Any = pint.UnitRegistry
    registry = empty_registry(None, non_int_type=Decimal)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry
