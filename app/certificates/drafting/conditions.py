"""The conditions that results hold for, and those under which they were measured."""

import math
from collections.abc import Sequence

from ....analysis.fields import Uncertain
from ....analysis.result import Result
from ....analysis.statement.capabilities import kind_of
from ....procedures.equipment import ambient
from ....procedures.equipment.bath import BathSpec
from ....procedures.equipment.resistor import ResistorSpec
from ....procedures.equipment.thermometer import probe_readings
from ....procedures.equipment.zener import ZenerSpec
from ....procedures.items import specs_in
from ...sessions import summary
from ..content import Condition, Role, Surrounding
from .sources import Run

_QUANTITIES = {key: name for name, key in ambient.CONDITION_KEYS.items()}
_ROOM = {"temperature": "room temperature", "humidity": "room humidity", "pressure": "air pressure"}
_NAMES = {
    "since applied": "time on voltage",
    "nplc": "integration time in mains cycles",
    "set": "length of a set",
    "nominal": "nominal scale factor",
}
_MEASURED = ("since_applied_s", "lowest_temperature_C", "highest_temperature_C", "correlation")
_MEASURED += ("En",)
_MEASURED += ("internal_temperature_C", "autocal_temperature_C")
# The table of results has the nominal value, and the list of equipment has the others.
_SAID_ELSEWHERE = ("corrected", "nominal_V", "reference", "source")


def conditions_of(result: Result, parts: Sequence[tuple[Run, Result]]) -> list[Condition]:
    """`result` is the mean of `parts`. Names and text are still in the bench's English."""
    found = []
    differs_by_level = any(getattr(run.setup, "other_references", ()) for run, _ in parts)
    stated = zip(result.measurand.conditions, summary.conditions_of(result), strict=True)
    for key, (name, value, unit) in stated:
        is_said = key in _SAID_ELSEWHERE and not (key == "reference" and differs_by_level)
        if not is_said and (key != "nominal" or kind_of(result) == "error"):
            each = [_role(key, name, *part) for part in parts]
            role, u = max(each, key=lambda pair: pair[1] or 0.0)
            found.append(
                Condition(key, _NAMES.get(name, name), value, unit or "", role, u and 2 * u)
            )
    applied = {getattr(run.settings, "voltage", None) for run, _ in parts}
    if any(one.key == "voltage_V" and one.role == "reference" for one in found):
        volts = (volts for volts in applied if isinstance(volts, float) and len(applied) == 1)
        found += (Condition("test_voltage_V", "test voltage", one, "V", "set") for one in volts)
    return found


def surroundings_of(runs: Sequence[Run], item: str) -> tuple[Surrounding, ...]:
    joined: dict[tuple[str, Role], Surrounding] = {}
    each = ((*_of_item(run, item), *_of_bath(run), *_of_room(run)) for run in runs)
    for one in (one for of_run in each for one in of_run):
        other = joined.get((one.name, one.role), one)
        ends = min(one.lowest, other.lowest), max(one.highest, other.highest)
        expanded = None if one.U is None or other.U is None else max(one.U, other.U)
        joined[one.name, one.role] = Surrounding(
            one.name, one.quantity, one.unit, *ends, one.role, expanded
        )
    return tuple(joined.values())


def _role(key: str, name: str, run: Run, result: Result) -> tuple[Role, float | None]:
    """With the standard uncertainty, where that is known."""
    what, item = result.measurand, run.spec_of(result.measurand.artefact)
    corrected = name in str(what.conditions.get("corrected", "")).replace(",", " ").split()
    if isinstance(item, ZenerSpec):
        names = (f"{name} coefficient", f"{item.name} {name} coefficient")
        corrected = any(line.quantity in names for line in result.budget)
    if corrected:
        return "reference", None
    if key == "thermistor_ohm":
        accuracy = getattr(item, "thermistor_accuracy", None)
        return "measured", accuracy and accuracy / math.sqrt(3)
    if key in _MEASURED or (isinstance(item, ZenerSpec) and key.startswith(("lowest", "highest"))):
        return "measured", None
    if (quantity := _QUANTITIES.get(key)) is None:
        return "set", None
    if quantity == "temperature" and (own := _of_item(run, what.artefact)):
        return "measured", own[0].U and own[0].U / 2
    bath = _bath(run)
    if bath and quantity == "temperature":
        return "measured" if _read_in(bath, run) else "stated", _in_bath(bath, run)
    mean = ambient.ambient_mean(run.record, quantity, what.started, what.ended)
    u = _known(mean)
    if u and bath and bath.depth and bath.density and quantity == "pressure":
        u = math.hypot(u, bath.density * bath.gravity * bath.depth.u)
    return "measured" if _readings(run, quantity) else "stated", u


def _of_room(run: Run) -> list[Surrounding]:
    found = []
    for quantity, unit in ambient.AMBIENT_UNITS.items():
        if mean := ambient.ambient_mean(run.record, quantity, -math.inf, math.inf):
            readings, u = _readings(run, quantity), _known(mean)
            values = readings or [mean.value]
            role = "measured" if readings else "stated"
            found.append(
                Surrounding(
                    _ROOM[quantity], quantity, unit, min(values), max(values), role, u and 2 * u
                )
            )
    return found


def _of_item(run: Run, name: str) -> list[Surrounding]:
    """What its own thermometer read."""
    item, bath = run.spec_of(name), _bath(run)
    probe = item.thermometer if isinstance(item, ResistorSpec) else None
    if probe is None or (bath and bath.thermometer == probe):
        return []
    if not (values := probe_readings(run.record, probe)[1].tolist()):
        return []
    ends, U = (min(values), max(values)), 2 * probe.accuracy / math.sqrt(3)
    return [Surrounding("item temperature", "temperature", "°C", *ends, "measured", U)]


def _of_bath(run: Run) -> list[Surrounding]:
    if (bath := _bath(run)) is None:
        return []
    read = _read_in(bath, run)
    if not (values := read or ([bath.temperature.value] if bath.temperature else [])):
        return []
    role, U = "measured" if read else "stated", _in_bath(bath, run)
    ends = min(values), max(values)
    return [Surrounding("bath temperature", "temperature", "°C", *ends, role, U and 2 * U)]


def _bath(run: Run) -> BathSpec | None:
    return next((one for one in specs_in(run.setup) if isinstance(one, BathSpec)), None)


def _read_in(bath: BathSpec, run: Run) -> list[float]:
    return probe_readings(run.record, bath.thermometer)[1].tolist() if bath.thermometer else []


def _in_bath(bath: BathSpec, run: Run) -> float | None:
    place = (bath.uniformity or 0.0) / math.sqrt(3)
    if bath.thermometer and _read_in(bath, run):
        return math.hypot(bath.thermometer.accuracy / math.sqrt(3), place)
    return bath.temperature and math.hypot(bath.temperature.u, place)


def _readings(run: Run, quantity: str) -> list[float]:
    table = run.record.tables.get(ambient.TABLE)
    if table is None or run.room.sensor is None:
        return []
    return [value for value in table[quantity].tolist() if math.isfinite(value)]


def _known(mean: Uncertain | None) -> float | None:
    """A sensor that states no accuracy has no uncertainty to show, which is not one of zero."""
    return mean.u if mean and mean.u else None
