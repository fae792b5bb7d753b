"""The units that a field offers, and how a value is shown in one of them."""

from decimal import Decimal

from ....analysis.quantities import conversion_factor, format_quantity

_OFFERS = {
    "V": "nV µV mV V kV",
    "A": "fA pA nA µA mA A",
    "Ω": "µΩ mΩ Ω kΩ MΩ GΩ TΩ PΩ",
    "W": "nW µW mW W",
    "Hz": "Hz kHz MHz GHz",
    "F": "pF nF µF mF F",
    "s": "ms s min h d",
    "K": "mK K",
    "°C": "°C K",
    "Pa": "Pa hPa kPa mbar",
    "m": "mm cm m",
    "": "ppb ppm %",
    "V/s": "mV/s V/s kV/s",
    "1/K": "ppb/K ppm/K %/K",
    "1/K^2": "ppb/K² ppm/K²",
    "1/Pa": "ppb/hPa ppb/kPa ppm/hPa ppm/kPa",
    "1/V": "ppb/V ppm/V ppm/kV",
    "1/W": "ppm/mW ppm/W",
    "1/year": "ppb/year ppm/year ppm/d %/year",
    "1/min": "ppm/min ppm/h",
    "V/year": "nV/d nV/year µV/year",
    "V/Ω": "nV/Ω µV/Ω",
    "V/Pa": "nV/hPa nV/kPa µV/hPa",
    "V/K": "nV/K µV/K",
    "V/%": "nV/% µV/%",
    "kg/m^3": "kg/m³",
    "m/s^2": "m/s²",
}
_USUAL = {"": "ppm", "Pa": "hPa", "1/Pa": "ppb/hPa", "1/V": "ppm/V", "1/W": "ppm/W"}
_USUAL |= {"V/year": "µV/year"}
ANY = "any"
"""In place of a unit, for a field that takes a ratio or any unit."""
_OF_ANY = "ppb ppm % nV µV mV V kV fA pA nA µA mA A µΩ mΩ Ω kΩ MΩ GΩ mK K °C s"


def units_for(unit: str) -> tuple[str, ...]:
    if unit == ANY:
        return tuple(_OF_ANY.split())
    if unit in _OFFERS:
        return tuple(_OFFERS[unit].split())
    return (f"ppm{unit[1:]}",) if unit.startswith("1/") else (unit,)


def spread_units(unit: str) -> tuple[str, ...]:
    """Those of an uncertainty, which may be relative to its value."""
    if unit in ("", "%", ANY) or unit.startswith("1/"):
        return units_for(unit)
    return units_for("K") if unit == "°C" else (*units_for(""), *units_for(unit))


def usual_unit(unit: str) -> str:
    """What the list shows while the field is empty and has no default."""
    offers = units_for(unit)
    wanted = _USUAL.get("" if unit == ANY else unit, unit.replace("1/", "ppm/").replace("^2", "²"))
    return wanted if wanted in offers else offers[0]


def shown_in_unit(value: float, unit: str) -> str:
    """A default or a bound, as a person would write it."""
    for name, size in (("h", 3600), ("min", 60)):
        if unit == "s" and value > size and value % size == 0:
            return f"{value / size:g} {name}"
    if unit in ("", "Pa") or unit.startswith("1/"):
        name = "%" if not unit and abs(value) >= 0.01 else usual_unit(unit)
        factor = conversion_factor(name, unit) or 1
        return f"{(Decimal(f'{value:.12g}') / factor).normalize():f} {name}"
    return format_quantity(value, unit).replace("^2", "²").replace("^3", "³")
