"""A result of the laboratory's own as a standard's new calibration data."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

from ....analysis.dcc.content import Dcc, quantity_text
from ....analysis.dcc.figures import Figure
from ....analysis.errors import InputError
from ....analysis.josephson import K_J, K_J_90
from ....analysis.quantities import parse_quantity
from ....analysis.result import Measurand, Result
from ....analysis.rounding import round_to_uncertainty
from ....procedures.items import SIMULATED_MARK
from .adopters import SET_QUANTITIES, adopter_of
from .changes import Adoption, Renewal, written_limit
from .kinds import Place, Table, is_near, nominal_of, written_value

Conditions = dict[str, str | None]
_ROUNDING = 0.0501
"""The most, as a share of U, by which rounding to two digits of U moves a value."""
_SIMULATED = "This result is SIMULATED. Only an example can take it, not real data."
_CONDITIONS = {
    "reference_temperature": ("temperature_C", "°C", "0.001"),
    "reference_pressure": ("pressure_Pa", "Pa", "1"),
    "reference_voltage": ("voltage_V", "V", ""),
    "reference_thermistor": ("thermistor_ohm", "Ω", "0.01"),
    "reference_humidity": ("humidity_percent", "%", "0.1"),
}


@dataclass(frozen=True)
class Measured:
    result: Result
    session: Path
    sha256: str
    simulated: bool
    flags: tuple[str, ...] = ()
    certificates: tuple[Dcc, ...] = ()
    """Those in force that rest on the session, oldest first."""
    beside: tuple[Result, ...] = ()
    """All that its run found of the same item. Those of a set are adopted together."""


def adoption_of(
    measured: Measured, table: Table, example: bool = False, justification: str = ""
) -> Adoption:
    """`example` says that the item's data are made up. A `justification` is for the flags."""
    what = measured.result.measurand
    if what.quantity == "closure":
        return _closure(measured, table, example, justification)
    is_of_a_set = what.quantity in SET_QUANTITIES
    if "history" in table and not is_of_a_set:
        raise InputError(
            f"{what.artefact} takes its value from its history, so no result need be adopted."
        )
    if measured.simulated and not example:
        raise InputError(_SIMULATED)
    if is_of_a_set:
        adopter, results = adopter_of(what.quantity, table), measured.beside or (measured.result,)
        own = [one for one in results if one.measurand.quantity in adopter.quantities]
        renewal, name = adopter.renewal(own, table), f"the {adopter.noun} of {what.artefact}"
        if adopter.is_calibration:
            dcc = next(reversed(measured.certificates), None)
            _put_date(renewal, measured, dcc, max(one.measurand.ended for one in own))
        return _on_record(renewal, measured, name, justification)
    kind = str(table.get("kind", "")).lower()
    if not (convert := _KINDS.get((kind, what.quantity))):
        advice = "".join(f" Adopt its {quantity}." for one, quantity in _KINDS if one == kind)
        raise InputError(f"{what.artefact} keeps no {what.quantity} among its data.{advice}")
    figure, dcc = _as_certified(measured)
    place, figure, conditions = convert(what, figure, table)
    renewal = Renewal(table)
    renewal.put_value(place, written_value(place, figure))
    for key, value in conditions.items():
        renewal.put_condition(key, value, "The result")
    _put_date(renewal, measured, dcc, what.ended)
    return _on_record(renewal, measured, measured.result.name, justification)


def _put_date(renewal: Renewal, measured: Measured, dcc: Dcc | None, ended: float) -> None:
    """With the certificate that the new data rest on, if there is one."""
    table, day = dict(renewal.table), datetime.fromtimestamp(ended, UTC).date()
    source = ", ".join(filter(None, (dcc.number, dcc.laboratory))) if dcc else ""
    source = f"{source} {SIMULATED_MARK * measured.simulated}".strip()
    if source or table.get("certificate"):
        renewal.put(("certificate",), source)
    renewal.put(("calibrated",), day)
    renewal.warnings += _doubts(table, day, is_certified=bool(dcc) or measured.simulated)


def _on_record(renewal: Renewal, measured: Measured, name: str, justification: str) -> Adoption:
    flags = [f"It is flagged: {flag}" for flag in measured.flags]
    return renewal.adoption(
        f"From {name} in {measured.session.name}, on {datetime.now(UTC):%F}.",
        f"SHA-256: {measured.sha256}",
        *flags,
        *[f"It was adopted all the same: {justification}"] * bool(flags and justification),
    )


def _closure(measured: Measured, table: Table, example: bool, justification: str) -> Adoption:
    """A bridge keeps a limit: the size of the error that was found, with its U, rounded up."""
    result = measured.result
    if measured.simulated and not example:
        raise InputError(_SIMULATED)
    if str(table.get("model", "")).strip().lower() != "dual-source bridge":
        raise InputError("Only a dual-source bridge keeps a closure among its data.")
    renewal = Renewal(table)
    renewal.put(("closure",), written_limit(abs(result.value) + result.U))
    return _on_record(renewal, measured, result.name, justification)


def _as_certified(measured: Measured) -> tuple[Figure, Dcc | None]:
    """Under a certificate's number stands that certificate's U, which may have been raised."""
    result, unit = measured.result, measured.result.measurand.unit

    def distance(figure: Figure) -> float:
        return abs(float(figure.value or 0) - result.value)

    for dcc in reversed(measured.certificates):
        stated = [
            figure
            for figure in (entry.figure for entry in dcc.entries)
            if figure.unit == unit and figure.value and figure.uncertainty
            if distance(figure) <= _ROUNDING * float(figure.uncertainty)
        ]
        if stated:
            return _trimmed(min(stated, key=distance)), dcc
    value, spread = map(Decimal, round_to_uncertainty(result.value, result.U))
    dof = Decimal(f"{result.dof:.1f}") if result.dof < 1000 else None
    return _trimmed(Figure(value, unit, spread, Decimal(f"{result.k:.2f}"), dof=dof)), None


def _trimmed(figure: Figure) -> Figure:
    """Without the zeros that only fill a large number."""
    assert figure.value is not None and figure.uncertainty is not None
    last = Decimal(1).scaleb(figure.uncertainty.adjusted() - 1)
    return replace(figure, value=figure.value.quantize(last))


def _doubts(table: Table, day: date, is_certified: bool) -> Iterator[str]:
    if not is_certified:
        yield (
            "No certificate of this result was found, so certificates that rest on it will claim "
            "no traceability. To avoid that, issue its certificate first."
        )
    if type(before := table.get("calibrated")) is date and before > day:
        yield f"The result, of {day}, replaces newer data, of {before}."
    if "due" in table and before != day:
        yield f"It stays valid until {table['due']}. Set that by your own interval."


def _condition(what: Measurand, key: str) -> str | None:
    name, unit, step = _CONDITIONS[key]
    if name not in what.conditions:
        return None
    number = Decimal(f"{float(what.conditions[name]):.7g}")
    number = number.quantize(Decimal(step)) if step else abs(Decimal(f"{number:.5g}"))
    if unit in ("°C", "%"):
        return f"{number.normalize():f} {unit}"
    if unit == "Pa":
        return f"{(number / 100).normalize():f} hPa"
    return quantity_text(number.normalize(), unit)


def _resistor(what: Measurand, figure: Figure, table: Table) -> tuple[Place, Figure, Conditions]:
    if not is_near(figure.value, nominal_of(table, "Ω"), "0.1"):
        raise InputError("The result is over 10 % from the nominal value. Is it this resistor's?")
    keys = ("reference_temperature", "reference_pressure", "reference_voltage")
    return ("value",), figure, {key: _condition(what, key) for key in keys}


def _zener(what: Measurand, figure: Figure, table: Table) -> tuple[Place, Figure, Conditions]:
    outputs = table.get("outputs", ())
    near = (
        n for n, one in enumerate(outputs) if is_near(figure.value, nominal_of(one, "V"), "0.005")
    )
    if (number := next(near, None)) is None:
        raise InputError(f"{what.artefact} has no output of {what.point}.")
    if figure.value and what.conditions.get("josephson_constant") == "K_J-90":
        volts = figure.value * Decimal(K_J_90) / Decimal(K_J)
        figure = replace(figure, value=volts.quantize(figure.value.scaleb(-1)))
    conditions: Conditions = {}
    for name in ("pressure", "thermistor", "humidity"):
        # The outputs share these, and another's value may rest on them.
        having = [n for n, one in enumerate(outputs) if f"{name}_coefficient" in one]
        value = _condition(what, f"reference_{name}")
        if number in having or (value and not having and name != "humidity"):
            conditions[f"reference_{name}"] = value
    return ("outputs", number, "value"), figure, conditions


def _divider(what: Measurand, figure: Figure, table: Table) -> tuple[Place, Figure, Conditions]:
    stated: Mapping[str, float | str] = what.conditions
    if stated.get("timing") != "prompt":
        raise InputError("A bench keeps the cold divider's scale factor. Adopt a prompt result.")
    load = parse_quantity(str(table["load"]), "Ω") if "load" in table else 0.0
    is_its_own = is_near(Decimal(stated.get("nominal", 0)), nominal_of(table, ""), "1e-6")
    if not (is_its_own and math.isclose(float(stated.get("load_ohm", 0)), load)):
        raise InputError("The result is for another nominal scale factor or another load.")
    key = "reference_temperature"
    return ("scale_factor",), figure, {key: _condition(what, key)}


_KINDS: dict[
    tuple[str, str], Callable[[Measurand, Figure, Table], tuple[Place, Figure, Conditions]]
] = {
    ("resistor", "resistance"): _resistor,
    ("zener", "voltage"): _zener,
    ("divider", "scale factor"): _divider,
}
"""For a kind of item and a quantity: where a result goes, as what, and for which conditions."""
