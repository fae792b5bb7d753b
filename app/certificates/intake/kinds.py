"""What one result of a DCC would mean for each kind of bench item."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from ....analysis.dcc.content import RANGE, Entry, figure_text, nearest, quantity_text
from ....analysis.dcc.figures import Figure
from ....analysis.errors import InputError
from ....analysis.josephson import K_J, K_J_90
from ....analysis.quantities import parse_quantity
from ....drivers.catalogue import find_driver
from ....drivers.errors import InstrumentError
from ....drivers.roles import Voltmeter
from ....procedures.equipment.meter import MeterSpec
from . import conditions

Table = Mapping[str, Any]
Place = tuple[str | int, ...]
_DEVIATION = re.compile(r"deviation|abweichung")
_CONVENTIONAL = re.compile(r"J-?90")
_NO_VALUE = re.compile(r"coefficient|koeffizient|drift|linearity|uncertainty|unsicherheit")


class MisfitError(InputError):
    """The result is not this item's calibration."""


@dataclass(frozen=True)
class Offer:
    """A result that fits an item."""

    entry: Entry
    place: Place
    """Where it goes in the item's table. A meter's range is ("ranges", volts, polarity)."""
    figure: Figure
    """What goes there."""
    keys: dict[str, str | None] = field(default_factory=dict)
    """The item's reference conditions; None for one that the certificate leaves open."""
    doubts: tuple[str, ...] = ()
    """With any, it is taken only if the user chooses it."""

    @property
    def number(self) -> int:
        return self.entry.number

    @property
    def needs_choice(self) -> bool:
        return bool(self.doubts)

    @property
    def text(self) -> str:
        if self.figure == self.entry.figure:
            return self.entry.text
        if self.place[0] in ("gain", "ranges"):
            gain = self.written
            return f"{self.entry.text}; a gain error of {gain['value']}"
        return f"{self.entry.text}; that is {figure_text(self.figure)}"

    @property
    def written(self) -> dict[str, Any]:
        return written_value(self.place, self.figure)


def written_value(place: Place, figure: Figure) -> dict[str, Any]:
    """As a bench file has an uncertain value."""
    value, spread, k = figure.value, figure.uncertainty, figure.k
    assert value is not None and spread is not None
    if place[0] == "scale_factor":  # there, an uncertainty without a unit is relative
        texts = f"{value:f} V/V", _ppm(spread / value)
    elif not figure.unit:
        texts = _ppm(value), _ppm(spread)
    else:
        texts = [quantity_text(x, figure.unit) for x in (value, spread.normalize())]
    written: dict[str, Any] = {"value": texts[0], "U" if k else "u": texts[1]}
    for key, number in (("k", k), ("dof", figure.dof)):
        if number:
            written[key] = int(number) if number == int(number) else float(number)
    return written


def offer_for(entry: Entry, table: Table) -> Offer:
    convert = converter_of(table)
    if entry.figure.uncertainty is None:
        raise MisfitError(entry.figure.problem)
    if conditions.is_alternating(entry):
        raise MisfitError("it holds at a frequency, and not for direct current")
    offer = convert(entry, table)
    as_found = ("It is the state before an adjustment or repair.",) * entry.as_found
    return replace(offer, doubts=offer.doubts + as_found)


def kind_of(table: Table) -> str:
    """A standard's table states it, and an instrument's model has it."""
    model = str(table.get("model", "")).strip()
    driver = find_driver(model) if model else None
    return driver.kind if driver else str(table.get("kind", model)).lower()


def converter_of(table: Table) -> Callable[[Entry, Table], Offer]:
    kind, driver = kind_of(table), find_driver(str(table.get("model", "")).strip())
    if kind not in _KINDS or (kind == "meter" and not issubclass(driver or object, Voltmeter)):
        raise InputError(
            "A certificate can be read for a resistor, a Zener standard, a divider, a ULCA or a "
            "voltmeter. Type the data of any other item."
        )
    return _KINDS[kind]


def _resistor(entry: Entry, table: Table) -> Offer:
    nominal = nominal_of(table, "Ω")
    figure, doubts = _value(entry, "Ω", nominal, "0.1")
    volts, amperes = (conditions.condition(entry, unit) for unit in ("V", "A"))
    load = volts.value if volts else amperes and amperes.value and amperes.value * nominal
    keys = _temperature(entry) | _optional("reference_pressure", entry, "Pa")
    keys["reference_voltage"] = quantity_text(abs(load).normalize(), "V") if load else None
    return Offer(entry, ("value",), figure, keys, doubts)


def _zener(entry: Entry, table: Table) -> Offer:
    misfit = MisfitError("the standard has no outputs yet")
    for number, output in enumerate(table.get("outputs", ())):
        try:
            figure, doubts = _value(entry, "V", nominal_of(output, "V"), "0.005")
        except MisfitError as error:
            misfit = error
            continue
        if figure.value and any(_CONVENTIONAL.search(fact.text) for fact in entry.facts):
            volts = (figure.value * Decimal(K_J_90) / Decimal(K_J)).quantize(
                figure.value.scaleb(-1)
            )
            figure = replace(figure, value=volts)
            doubts += ("It is stated for the Josephson constant of 1990, and is converted to SI.",)
        keys = _optional("reference_pressure", entry, "Pa")
        keys |= _optional("reference_thermistor", entry, "Ω", "thermistor")
        for key in ("pressure", "thermistor", "humidity"):
            if f"{key}_coefficient" in output:
                keys.setdefault(f"reference_{key}", None)
        return Offer(entry, ("outputs", number, "value"), figure, keys, doubts)
    raise misfit


def _divider(entry: Entry, table: Table) -> Offer:
    nominal, figure = nominal_of(table, ""), entry.figure
    if entry.role == "error":
        raise MisfitError("it is an error, which laboratories define differently")
    if figure.value and figure.uncertainty and is_near(1 / figure.value, nominal, "0.02"):
        spread = figure.uncertainty / figure.value**2  # of output over input
        factor = Decimal(f"{1 / figure.value:.12g}")
        entry_inverted = replace(entry, figure=replace(figure, value=factor, uncertainty=spread))
        figure, doubts = _value(entry_inverted, "", nominal, "0.02")
    else:
        figure, doubts = _value(entry, "", nominal, "0.02")
    stated = entry.beside("nominal", "")
    if stated and stated.value and stated.value > 1 and not is_near(stated.value, nominal, "1e-6"):
        raise MisfitError(f"it is for another nominal scale factor, {stated.value}")
    load = conditions.condition(entry, "Ω", called="load|last|bürde|burden")
    if (
        load
        and load.value
        and not ("load" in table and is_near(load.value, _quantity(table, "load", "Ω"), "0.01"))
    ):
        raise MisfitError(f"it holds for another load, {quantity_text(load.value, 'Ω')}")
    if (timing := conditions.stated_in_words(entry, "timing")) and not timing.startswith("prompt"):
        doubts += (f"Its timing is '{timing}', and the bench takes it for the cold divider.",)
    return Offer(entry, ("scale_factor",), figure, _temperature(entry, True), doubts)


def _ulca(entry: Entry, table: Table) -> Offer:
    known = table.get("transresistance")
    nominal = _quantity(known, "value", "Ω") if isinstance(known, Mapping) else None
    size = entry.figure.value and abs(entry.figure.value)  # its direction is the key `sign`
    unsigned = replace(entry, figure=replace(entry.figure, value=size))
    figure, doubts = _value(unsigned, "Ω", nominal or size or Decimal(1), "0.1")
    doubts += ("No earlier transresistance confirms its size.",) * (not nominal)
    return Offer(entry, ("transresistance",), figure, _temperature(entry), doubts)


def _meter(entry: Entry, table: Table) -> Offer:
    figure, keys = entry.figure, _temperature(entry, True)
    assert figure.value is not None and figure.uncertainty is not None
    if (entry.role, figure.unit) not in (("error", "V"), ("error", ""), ("value", "V")):
        raise MisfitError("it is not marked as a voltmeter's error or indication")
    if entry.role == "value" and any(
        f.role == "error" and f.figure.uncertainty for f in entry.facts
    ):
        raise MisfitError("the error in its row says the same")
    applied = entry.beside("reference", "V") or entry.beside("nominal", "V")
    if applied is None and not figure.unit:
        doubt = "It names no voltage, and is taken for every range."
        return Offer(entry, ("gain",), figure, keys, (doubt,))
    if applied is None or not (volts := applied.value):
        raise MisfitError("it is not at a stated voltage other than zero")
    if entry.role == "value" and not entry.beside("reference", "V"):
        raise MisfitError("no reference value stands beside it")
    if figure.unit:
        error = figure.value - volts if entry.role == "value" else figure.value
        spread = figure.uncertainty / abs(volts)
        figure = replace(figure, value=error / volts, unit="", uncertainty=spread)
    if abs(figure.value or 0) > Decimal("0.01"):
        raise MisfitError("as an error of gain it would be over 1 %")
    span, doubts = _range_of(entry, table, abs(volts))
    if abs(volts) < span / 4:
        doubts += ("It lies low in its range, where an offset passes for an error of gain.",)
    polarity = "positive" if volts > 0 else "negative"
    return Offer(entry, ("ranges", quantity_text(span, "V"), polarity), figure, keys, doubts)


def _range_of(entry: Entry, table: Table, volts: Decimal) -> tuple[Decimal, tuple[str, ...]]:
    facts = [f for f in entry.facts if f.figure.unit == "V" and RANGE.search(f.words)]
    if (stated := nearest(facts)) and stated.value:
        return abs(stated.value).normalize(), ()
    driver: Any = find_driver(str(table["model"]).strip())
    try:
        span = Decimal(repr(driver.voltage_range(MeterSpec.within_range(float(volts)))[0]))
    except InstrumentError:
        raise MisfitError("this meter has no range for its voltage") from None
    name = quantity_text(span.normalize(), "V")
    return span.normalize(), (f"It names no range, and is taken for the {name} range.",)


def _value(
    entry: Entry, unit: str, nominal: Decimal, tolerance: str
) -> tuple[Figure, tuple[str, ...]]:
    """A standard's value, stated as such or by way of its error."""
    figure, doubts = entry.figure, ()
    if (
        unit
        and figure.unit in (unit, "")
        and (
            entry.role == "error"
            or (_DEVIATION.search(entry.words) and not is_near(figure.value, nominal, tolerance))
        )
    ):
        figure, doubts = _from_error(entry, unit)
    elif figure.unit != unit:
        raise MisfitError(f"it is {'in ' + figure.unit if figure.unit else 'a ratio'}")
    elif entry.role in ("reference", "nominal"):
        doubts = (f"It is marked as a {entry.role} value, which may not be the item's own.",)
    elif entry.role != "value" and _NO_VALUE.search(entry.words):
        doubts = ("By its name it may not be the item's value.",)
    if not is_near(figure.value, nominal, tolerance):
        raise MisfitError("it is too far from the nominal value")
    return figure, doubts


def _from_error(entry: Entry, unit: str) -> tuple[Figure, tuple[str, ...]]:
    error = entry.figure
    assert error.value is not None and error.uncertainty is not None
    measured, reference, nominal = (
        entry.beside(r, unit) for r in ("value", "reference", "nominal")
    )
    if any(one and one.uncertainty for one in (measured, reference)):
        raise MisfitError("the value in its row says the same")
    if not (base := reference or measured or nominal) or not (value := base.value):
        raise MisfitError("it is a deviation, and no value stands beside it")
    scale, doubts = Decimal(1) if error.unit else abs(value), ()
    if base is reference:
        doubts = ("The reference value of its row is taken for the item's value.",)
    elif base is nominal:
        value += (error.value * scale).normalize()
        doubts = ("It is added to the nominal value. Check that the certificate means that sign.",)
    return replace(error, value=value, unit=unit, uncertainty=error.uncertainty * scale), doubts


def _temperature(entry: Entry, of_the_room: bool = False) -> dict[str, str | None]:
    celsius = conditions.temperature(entry, of_the_room)
    return {"reference_temperature": None if celsius is None else f"{celsius.normalize():f} °C"}


def _optional(key: str, entry: Entry, unit: str, called: str = "") -> dict[str, str | None]:
    figure = conditions.condition(entry, unit, called=called)
    return {key: quantity_text(figure.value.normalize(), unit)} if figure and figure.value else {}


def nominal_of(table: Table, unit: str) -> Decimal:
    if "nominal" not in table:
        raise InputError("Give the item its nominal value first, so that a result can be matched.")
    return _quantity(table, "nominal", unit)


def _quantity(table: Table, key: str, unit: str) -> Decimal:
    written = table.get(key, "")
    try:
        number = float(written) if not unit else parse_quantity(str(written), unit)
    except (TypeError, ValueError):
        number = 0.0
    if not 0 < number < 1e30:
        raise InputError(f"The item's {key}, '{written}', is no valid one. Correct it first.")
    return Decimal(repr(number))


def is_near(value: Decimal | None, nominal: Decimal, tolerance: str) -> bool:
    return value is not None and abs(value / nominal - 1) <= Decimal(tolerance)


def _ppm(ratio: Decimal) -> str:
    return f"{Decimal(f'{ratio.scaleb(6):.10g}').normalize():f} ppm"


_KINDS = {
    "resistor": _resistor,
    "zener": _zener,
    "divider": _divider,
    "ulca": _ulca,
    "meter": _meter,
}
