"""A voltmeter's measured gains and non-linearity as the data of its ranges."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from ....analysis.budget import effective_dof, within
from ....analysis.errors import InputError
from ....analysis.fields import TYPED
from ....analysis.linearity import GAIN, NONLINEARITY
from ....analysis.quantities import format_quantity
from ....analysis.result import Result
from ....procedures.equipment.meter import MeterSpec
from .changes import Renewal, written_estimate, written_limit
from .kinds import Table

QUANTITIES = (GAIN, NONLINEARITY)
_SIGNS = {"positive": 1, "negative": -1}
# The part of a range that must have been swept.
_FOR_A_GAIN, _FOR_LINEARITY = 0.4, 0.8
_FEWEST_POINTS = 11
_NEAR_AUTOCAL, _SAME_ROOM = 0.15, 0.5


def renewal_with(results: Sequence[Result], table: Table) -> Renewal:
    try:
        meter = MeterSpec.model_validate(table, context=TYPED)
    except ValidationError:
        raise InputError("The meter's data have a mistake. Correct that first.") from None
    renewal, rooms = Renewal(table), []
    for whole in (x for x in results if x.measurand.conditions.get("polarity") == "both"):
        facts: Any = whole.measurand.conditions
        name, part = _name(whole), facts["highest_voltage_V"] / facts["range_V"]
        if part < _FOR_LINEARITY:
            lost = "linearity is" if part >= _FOR_A_GAIN else "gain and linearity are"
            renewal.warnings.append(
                f"Only {100 * part:.0f} % of the {name} range was swept, so its {lost} not taken."
            )
        elif facts["points"] < _FEWEST_POINTS:
            renewal.warnings.append(
                f"The {name} range had only {facts['points']} voltages. A bend may lie between "
                f"them, so its linearity is not taken. That needs {_FEWEST_POINTS}."
            )
        if part >= _FOR_A_GAIN:
            # An earlier run of the same range may have had other voltages.
            own = [one for one in results if one.measurand.started == whole.measurand.started]
            has_linearity = part >= _FOR_LINEARITY and facts["points"] >= _FEWEST_POINTS
            _put_range(renewal, meter, whole, own, has_linearity)
            rooms.append(facts.get("temperature_C"))
    if not rooms:
        raise InputError(" ".join(renewal.warnings) or "It has no gain of a range to take.")
    is_one = None not in rooms and max(rooms) - min(rooms) <= _SAME_ROOM
    room = f"{sum(rooms) / len(rooms):.2f} °C" if is_one else None
    renewal.put_condition("reference_temperature", room, "The result")
    return renewal


def _name(result: Result) -> str:
    return format_quantity(float(result.measurand.conditions["range_V"]), "V")


def _put_range(
    renewal: Renewal, meter: MeterSpec, whole: Result, own: list[Result], has_linearity: bool
) -> None:
    bends = [one for one in own if one.measurand.quantity == NONLINEARITY]
    for gain in own:
        if (polarity := str(gain.measurand.conditions.get("polarity"))) in _SIGNS:
            kept = written_estimate(_as_kept(gain, meter, renewal), "ppm", -6)
            renewal.put_on_range(_name(gain), polarity, "gain", kept)
            if has_linearity:
                limit = written_limit(_linearity(bends, whole.value - gain.value, _SIGNS[polarity]))
                renewal.put_on_range(_name(gain), polarity, "linearity", limit)


def _as_kept(gain: Result, meter: MeterSpec, renewal: Renewal) -> Result:
    """Just after an autocal, and not for the hour of the run alone."""
    facts: Any = gain.measurand.conditions
    value, parts = gain.value, [(gain.u, gain.dof), (within(meter.stability or 0).u, math.inf)]
    kelvins = facts.get("internal_temperature_C", 0) - facts.get("autocal_temperature_C", 0)
    place = ("temperature_coefficient", facts["range_V"], _SIGNS[facts["polarity"]])
    for coefficient, sign in ((meter.stated_on(*place)[0], -1), (meter.autocal_coefficient, 1)):
        if coefficient:
            value += sign * coefficient.value * kelvins
            parts.append((coefficient.u * abs(kelvins), coefficient.dof or math.inf))
        elif sign < 0 and abs(kelvins) > _NEAR_AUTOCAL:
            renewal.warnings.append(
                f"It was {abs(kelvins):.1f} K from its last autocal, and states no temperature "
                "coefficient, so the gains keep that effect. Measure again just after an autocal."
            )
    if meter.stability is None:
        renewal.warnings.append(
            "It states no stability, so the gains' uncertainty holds only for the time of the run."
        )
    u = math.hypot(*(part for part, _ in parts))
    return replace(gain, value=value, u=u, dof=effective_dof(u, parts))


def _linearity(bends: list[Result], tilt: float, sign: int) -> float:
    """The largest departure, with its U, from a line through the zero reading.

    That line has one polarity's gain, and the `bends` are from one that is steeper by `tilt`.
    """
    facts: list[Any] = [one.measurand.conditions for one in bends]
    places = [one["voltage_V"] / one["range_V"] for one in facts]
    zero = bends[places.index(0)]
    return max(
        abs(one.value - zero.value + tilt * place) + math.hypot(one.U, zero.U)
        for one, place in zip(bends, places, strict=True)
        if sign * place > 0
    )
