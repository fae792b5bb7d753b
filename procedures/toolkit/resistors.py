"""What every measurement of a resistor has in its budget: surroundings, reference and leakage."""

import math
from collections.abc import Sequence

from ...analysis.budget import Budget, UncertainNumber, unstated, within
from ...analysis.fields import Uncertain
from ...recording.session import RunRecord
from ..equipment.ambient import ambient_conditions, ambient_input, ambient_mean
from ..equipment.bath import BathSpec
from ..equipment.resistor import ResistorSpec
from ..equipment.thermometer import ProbeSpec, probe_input, probe_mean

# For each condition: the key of its reference value, and the coefficients that correct for it.
_CORRECTIONS = {
    "temperature_C": ("reference_temperature", ("alpha", "beta")),
    "pressure_Pa": ("reference_pressure", ("gamma",)),
    "voltage_V": ("reference_voltage", ("power_coefficient", "voltage_coefficient")),
}
# These only judge whether what is not stated matters.
_TYPICAL_DEPARTURES = {"temperature_C": 2.0, "pressure_Pa": 1000.0}
_TYPICAL_UNIFORMITY_OF_OIL, _TYPICAL_UNIFORMITY_OF_AIR = 0.002, 0.02
_TYPICAL_INSULATION = 1e12
_SLOWEST_ABSORPTION = 30.0

Conditions = dict[str, UncertainNumber]


class Surroundings:
    """The air or bath of some resistors between two Unix times. It enters the budget once.

    A resistor's own thermometer counts before either.
    """

    def __init__(
        self,
        budget: Budget,
        record: RunRecord,
        times: tuple[float, float],
        resistors: Sequence[ResistorSpec],
        bath: BathSpec | None = None,
    ) -> None:
        self._budget, self._times, self._bath = budget, times, bath
        self._room = {} if bath else ambient_conditions(record, *times)
        self._record, self._resistors = record, resistors
        self._temperatures: dict[str, UncertainNumber | None] = {}
        for resistor in resistors:
            self._temperature(resistor)
        if any(resistor.gamma for resistor in resistors):
            pascals = ambient_input(budget, record, "pressure", *times)
        else:
            pascals = getattr(ambient_mean(record, "pressure", *times), "value", None)
        if pascals is not None and bath and bath.depth and bath.density:
            depth = budget.type_b("depth of oil", bath.depth, "m", bath.shared("depth"))
            pascals = pascals + bath.density * bath.gravity * depth
        self._pascals = pascals

    @property
    def times(self) -> tuple[float, float]:
        return self._times

    def in_use(
        self, resistor: ResistorSpec, volts: float
    ) -> tuple[UncertainNumber, dict[str, float]]:
        """Its value here over that at its reference conditions, and the conditions as measured."""
        conditions = self._conditions(resistor, volts, list(_TYPICAL_DEPARTURES))
        known = [*self._known(resistor), "voltage_V"]
        seen = {key: float(getattr(conditions[key], "x", conditions[key])) for key in known}
        return 1 + resistor.relative_change(self._budget, None, conditions), seen

    def known_value(self, reference: ResistorSpec, volts: float) -> UncertainNumber:
        """A reference's value then and there, with `volts` across it."""
        ohms = reference.calibrated_value(self._budget)
        conditions = self._conditions(reference, volts, list(_TYPICAL_DEPARTURES))
        return ohms * (
            1 + reference.relative_change(self._budget, sum(self._times) / 2, conditions)
        )

    def as_stated(
        self, resistor: ResistorSpec, volts: float, to_reference: bool
    ) -> tuple[UncertainNumber, dict[str, float | str]]:
        """Its measured value over that at the result's conditions, and those conditions.

        They are the measured ones. With `to_reference`, they are its reference conditions
        wherever it states a coefficient.
        """
        corrected = [key for key in _CORRECTIONS if to_reference and _can_correct(resistor, key)]
        conditions = self._conditions(resistor, volts, ["temperature_C", *corrected])
        origin = {
            key: float(getattr(value, "x", value))
            for key, value in conditions.items()
            if key not in corrected
        }
        known = [*self._known(resistor), "voltage_V"]
        stated: dict[str, float | str] = dict(self._room)
        for key in known:
            stated[key] = origin[key] if key in origin else getattr(resistor, _CORRECTIONS[key][0])
        if to_reference:
            done = [key.rpartition("_")[0] for key in corrected if key in known]
            stated["corrected"] = "for " + (", ".join(done) or "nothing")
        return 1 + resistor.relative_change(self._budget, None, conditions, origin), stated

    def _probe_of(self, resistor: ResistorSpec) -> ProbeSpec | None:
        """Its own, unless that gave no reading, which is flagged, or is the bath's."""
        probe = resistor.thermometer
        if not probe or (self._bath and self._bath.thermometer == probe):
            return None
        return None if probe_mean(self._record, probe, *self._times) is None else probe

    def _temperature(self, resistor: ResistorSpec) -> UncertainNumber | None:
        budget, record, probe = self._budget, self._record, self._probe_of(resistor)
        if (name := probe.name if probe else "") not in self._temperatures:
            if probe:
                celsius = probe_input(budget, record, probe, *self._times)
            elif self._bath:
                celsius = self._bath.temperature_input(budget, record, *self._times)
            else:
                celsius = ambient_input(budget, record, "temperature", *self._times)
            self._temperatures[name] = celsius
        return self._temperatures[name]

    def _has_own_probe(self, resistor: ResistorSpec) -> bool:
        """One that serves two resistors is in the place of neither."""
        others = (one.thermometer for one in self._resistors if one.name != resistor.name)
        return (probe := self._probe_of(resistor)) is not None and probe not in others

    def _known(self, resistor: ResistorSpec) -> Conditions:
        known = {"temperature_C": self._temperature(resistor), "pressure_Pa": self._pascals}
        return {key: value for key, value in known.items() if value is not None}

    def _conditions(self, resistor: ResistorSpec, volts: float, needed: list[str]) -> Conditions:
        conditions = self._known(resistor)
        for key in (key for key in _TYPICAL_DEPARTURES if key in needed and key not in conditions):
            lack = f"No {key.rpartition('_')[0]} was recorded"
            doubt = unstated(lack, _TYPICAL_DEPARTURES[key], is_grave=True)
            usual = getattr(resistor, _CORRECTIONS[key][0])
            conditions[key] = usual + self._budget.type_b(lack, doubt, shared=key)
        if (bath := self._bath) and bath.uniformity != 0 and not self._has_own_probe(resistor):
            typical = _TYPICAL_UNIFORMITY_OF_OIL if bath.depth else _TYPICAL_UNIFORMITY_OF_AIR
            doubt = unstated(f"{bath.name} states no uniformity", typical)
            place = within(bath.uniformity) if bath.uniformity else doubt
            name, shared = (
                f"{resistor.name} place in the bath",
                bath.shared(f"{resistor.name} place"),
            )
            conditions["temperature_C"] += self._budget.type_b(name, place, "K", shared)
        return conditions | {"voltage_V": volts}


def needs_air_temperature(
    resistors: Sequence[ResistorSpec], bath: BathSpec | None = None
) -> dict[str, str]:
    """For a procedure's `ambient_needs`: the first whose temperature only the room can give."""
    in_air = [one.name for one in resistors if not (bath or one.thermometer)]
    return {"temperature": in_air[0]} if in_air else {}


def correction_remarks(resistor: ResistorSpec, to_reference: bool) -> list[str]:
    if to_reference and not _can_correct(resistor, "temperature_C"):
        return [
            f"{resistor.name} states no alpha, so the result holds for the measured temperature."
        ]
    return []


def leakage_error(
    budget: Budget, resistor: ResistorSpec, reference: ResistorSpec, insulation: float | None
) -> UncertainNumber:
    """By how much the true ratio of two resistors exceeds what leakage across each leaves of it.

    `insulation` is that of a switch which both are wired to. A stated insulation is the least, so
    each leak conducts between nothing and its limit.
    """
    halves, error = [], 0.0
    for one, sign in ((resistor, +1), (reference, -1)):
        if limits := [ohms for ohms in (one.insulation, insulation) if ohms]:
            halves.append(sign * one.nominal * sum(1 / ohms for ohms in limits) / 2)
        else:
            doubt = unstated(f"{one.name} states no insulation", one.nominal / _TYPICAL_INSULATION)
            error += budget.type_b("leakage", doubt)
    if not halves:
        return error
    shape = "trapezoidal" if halves[1:] else "rectangular"
    estimate = Uncertain(
        value=sum(halves), u=math.hypot(*halves) / math.sqrt(3), distribution=shape
    )
    remedy = "Guard the leads, or measure their insulation and state it."
    return error + budget.type_b("leakage", estimate, remedy=remedy)


def slowest_absorption(dwell: float, *resistors: ResistorSpec) -> float:
    """The longest time constant to allow for in a high resistance."""
    return max(one.time_constant or max(_SLOWEST_ABSORPTION, dwell / 2) for one in resistors)


def _can_correct(resistor: ResistorSpec, condition: str) -> bool:
    return any(getattr(resistor, key) for key in _CORRECTIONS[condition][1])
