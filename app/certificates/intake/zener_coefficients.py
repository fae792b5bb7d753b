"""A Zener standard's measured coefficients as its new data. Its values and its dates stay."""

from collections.abc import Sequence
from decimal import Decimal

from ....analysis.errors import InputError
from ....analysis.result import Result
from .changes import Renewal, written_estimate
from .kinds import Table, is_near, nominal_of

# The unit of a bench file, and its power of ten in that of the result.
_UNITS = {"V/Ω": ("nV/Ω", -9), "V/Pa": ("nV/hPa", -11), "V/%": ("nV/%", -9)}


def renewal_with(results: Sequence[Result], table: Table) -> Renewal:
    renewal, outputs = Renewal(table), table.get("outputs", ())
    for result in results:
        what = result.measurand
        nominal = Decimal(what.conditions["nominal_V"])
        near = (
            n for n, one in enumerate(outputs) if is_near(nominal, nominal_of(one, "V"), "0.005")
        )
        if (number := next(near, None)) is None:
            raise InputError(f"{what.artefact} has no output of {what.point}.")
        key, written = what.quantity.replace(" ", "_"), written_estimate(result, *_UNITS[what.unit])
        label = f"{what.quantity.capitalize()} of the {what.point} output"
        renewal.put(("outputs", number, key), written, label)
        _put_reference(renewal, result)
        if "value" in outputs[number] and outputs[number].get(key) != written:
            renewal.warnings.append(
                "Its value stays, and now counts as corrected with these coefficients. Unless it "
                "was measured near its reference conditions, measure it again."
            )
    return renewal


def _put_reference(renewal: Renewal, result: Result) -> None:
    """A coefficient needs a condition to start from. The middle of its range will do."""
    stated, name = result.measurand.conditions, result.measurand.quantity.split()[0]
    suffix, unit = {"thermistor": ("ohm", "Ω"), "humidity": ("percent", "%")}.get(name, ("", ""))
    if unit and f"reference_{name}" not in renewal.table:
        ends = (float(stated[f"{end}_{name}_{suffix}"]) for end in ("lowest", "highest"))
        renewal.put((f"reference_{name}",), f"{sum(ends) / 2:.0f} {unit}")
