"""What a meter can be asked to read, by the names that users give."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from . import roles


class MeterFunction(NamedTuple):
    role: type
    unit: str
    title: str
    """As it is called within a sentence."""
    options: tuple[str, ...] = ()
    """The keywords that its `measure_` method takes."""

    @property
    def phrase(self) -> str:
        article = {"A": "an ", "t": ""}.get(self.title[0], "a ")
        return article + self.title


METER_FUNCTIONS: Mapping[str, MeterFunction] = {
    "voltage": MeterFunction(roles.Voltmeter, "V", "voltage"),
    "current": MeterFunction(roles.Ammeter, "A", "current"),
    "resistance": MeterFunction(roles.Ohmmeter, "Ω", "resistance", ("most_current", "wires")),
    "ac voltage": MeterFunction(roles.AcVoltmeter, "V", "AC voltage", ("hertz",)),
    "ac current": MeterFunction(roles.AcAmmeter, "A", "AC current", ("hertz",)),
    "true ohms": MeterFunction(roles.TrueOhmmeter, "Ω", "true ohms", ("most_current",)),
}


def function_name(written: str) -> str:
    """ "AC-voltage" is "ac voltage", and "DC current" is "current"."""
    return re.sub(r"[-_\s]+", " ", written.strip().lower()).removeprefix("dc ")


def select_function(meter: Any, name: str, largest: float, nplc: float, **options: Any) -> float:
    """Returns the range. Options that belong to other functions are left out."""
    own = {key: options[key] for key in METER_FUNCTIONS[name].options if key in options}
    return getattr(meter, f"measure_{name.replace(' ', '_')}")(largest, nplc, **own)


def full_scale(driver: type, name: str, largest: float) -> float:
    """Of the range that `largest` selects, or `largest` where the model does not tell it."""
    range_for = getattr(driver, f"{name.replace(' ', '_')}_range", None)
    return range_for(largest)[1] if range_for and METER_FUNCTIONS[name].unit != "Ω" else largest
