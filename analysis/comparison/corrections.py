"""From the conditions of a measurement to the reference conditions of the comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..errors import InputError
from ..quantities import YEAR
from .entries import Amount, Entry, at, grouped
from .units import Quantity, factor, whole


@dataclass(frozen=True)
class Influence:
    key: str
    """In `Entry.conditions`."""
    unit: str
    noticeable: float | None = None
    """A spread among the results that deserves a remark if nothing corrects for it."""


INFLUENCES = {
    "temperature": Influence("temperature_C", "°C", 0.5),
    "pressure": Influence("pressure_Pa", "Pa", 2000.0),
    "voltage": Influence("voltage_V", "V", 10.0),
    "power": Influence("power_W", "W"),
    "thermistor": Influence("thermistor_ohm", "Ω"),
    "drift": Influence("", "year"),
}


@dataclass(frozen=True)
class Term:
    """A coefficient: the change, relative or not, per unit of an influence or of its square."""

    influence: str
    coefficient: Quantity
    exponent: int = 1


@dataclass(frozen=True)
class Standard:
    """What is known of an artefact."""

    terms: tuple[Term, ...] = ()
    nominal: Quantity | None = None
    thermistor_reference: float | None = None
    instability: Quantity | None = None


@dataclass(frozen=True)
class Standards:
    """By point and artefact. An empty name stands for all."""

    rows: Mapping[tuple[str, str], Standard] = field(default_factory=dict)

    def of(self, entry: Entry) -> Standard:
        keys = ((point, name) for name in (entry.artefact, "") for point in (entry.point, ""))
        return next((self.rows[key] for key in keys if key in self.rows), Standard())


@dataclass(frozen=True)
class Rules:
    references: Mapping[str, float | None] = field(default_factory=dict)
    """For each influence to correct for. None stands for the thermistor's own."""
    propagate: bool = True
    """Whether the corrections add to the uncertainty."""
    together: bool = False
    """Whether all artefacts' coefficients err together, so that they do not average down."""


@dataclass(frozen=True)
class Corrected:
    before: Entry
    after: Entry
    corrections: Mapping[str, float]
    u: float
    """Of all the corrections, whether or not it is part of `after`."""


def oil_pressure(depth: float, density: float, gravity: float) -> float:
    return density * gravity * depth


def correct(entry: Entry, standard: Standard, rules: Rules) -> Corrected:
    """A session states the conditions that its result holds for, so nothing is corrected twice."""
    corrections: dict[str, float] = {}
    total = Amount(0.0)
    for name, reference in rules.references.items():
        condition = condition_of(entry, name, standard)
        if condition is None:
            continue
        terms = [term for term in standard.terms if term.influence == name]
        reference = standard.thermistor_reference if reference is None else reference
        if not terms or reference is None:
            wanted = "thermistor_reference" if terms else f"{name} coefficient"
            raise InputError(
                f"{entry.source}: no {wanted} for {entry.artefact or 'the artefact'}"
                f"{at(entry.point)}. Add it to the table of standards; 0 says there is none."
            )
        distance = condition - Amount(reference)
        so_far = replace(entry, value=entry.value + total.value)
        changes = [_change(so_far, term, distance, standard, rules) for term in terms]
        correction = sum(changes, Amount(0.0)) * -1
        corrections[name] = correction.value
        total += correction
    applied = total if rules.propagate else Amount(total.value)
    shifted = Amount(entry.value, entry.shared) + applied
    u = (entry.amount() + applied).u
    after = replace(entry, value=shifted.value, u=u, shared=shifted.parts)
    return Corrected(entry, after, corrections, total.u)


def condition_of(entry: Entry, influence: str, standard: Standard) -> Amount | None:
    if influence == "drift":
        return None if entry.date is None else Amount(entry.date / YEAR)
    stated = entry.conditions.get(INFLUENCES[influence].key)
    if influence == "voltage" and stated:
        return stated * (-1 if stated.value < 0 else 1)
    if influence != "power" or stated:
        return stated
    to_ohms = factor(entry.unit, "Ω", standard.nominal)
    for key, exponent in (("current_A", 1), ("voltage_V", -1)):
        if to_ohms and (drive := entry.conditions.get(key)):
            return Amount(drive.value**2 * (whole(entry) * to_ohms) ** exponent)
    return None


def uncorrected_spreads(entries: Sequence[Entry], rules: Rules) -> list[str]:
    """Remarks on conditions that differ among results that are compared as they stand."""
    remarks: dict[str, str] = {}
    for group in grouped(entries, lambda entry: entry.point).values():
        for name, influence in INFLUENCES.items():
            stated = [c.value for e in group if (c := condition_of(e, name, Standard()))]
            if name in rules.references or not stated or not influence.noticeable:
                continue
            if max(stated) - min(stated) > influence.noticeable:
                remarks[name] = (
                    f"The {name} ranges from {min(stated):.6g} to {max(stated):.6g} "
                    f"{influence.unit}{at(group[0].point)}, and is not corrected for."
                )
    return list(remarks.values())


def _change(entry: Entry, term: Term, distance: Amount, standard: Standard, rules: Rules) -> Amount:
    coefficient = term.coefficient
    ratio = factor(coefficient.unit, "")
    scale = (
        ratio * whole(entry) if ratio else factor(coefficient.unit, entry.unit, standard.nominal)
    )
    if scale is None:
        raise InputError(
            f"{coefficient.source}: a coefficient in {coefficient.unit} does not go with a result "
            f"in {entry.unit or 'no unit'} ({entry.source}). Check it, or add a column 'nominal'."
        )
    lever = scale * distance.value**term.exponent
    slope = scale * coefficient.value * term.exponent * distance.value ** (term.exponent - 1)
    error = f"{term.influence} coefficient {term.exponent}"
    error += "" if rules.together else f" of {coefficient.source}"
    parts = {**(distance * slope).parts, error: coefficient.u * lever}
    return Amount(coefficient.value * lever, parts)
