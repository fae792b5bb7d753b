"""A resistor's measured coefficients as its new data. Its value and its dates stay as they are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ....analysis.coefficients.terms import ALPHA, BETA, BY_POWER, BY_VOLTAGE, HYSTERESIS, moved
from ....analysis.quantities import parse_quantity
from ....analysis.result import Result
from .changes import Renewal, written_estimate
from .kinds import Table

_HIGHEST = "highest_voltage_V"
_KEYS = {
    ALPHA: ("alpha", "ppm/K"),
    BETA: ("beta", "ppm/K^2"),
    BY_POWER: ("power_coefficient", "ppm/W"),
    BY_VOLTAGE: ("voltage_coefficient", "ppm/V"),
}


def renewal_with(results: Sequence[Result], table: Table) -> Renewal:
    """α and β are taken only together, for each holds only with the other."""
    renewal, found = Renewal(table), {one.measurand.quantity: one for one in results}
    if ALPHA in found and BETA in found:
        _put_curve(renewal, found.pop(ALPHA), found.pop(BETA))
    for quantity in (one for one in (BY_POWER, BY_VOLTAGE) if one in found):
        renewal.put((_KEYS[quantity][0],), _written(found[quantity]))
    if BY_VOLTAGE in found and (volts := found[BY_VOLTAGE].measurand.conditions.get(_HIGHEST)):
        renewal.put(("coefficient_voltage",), f"{volts:.4g} V")
    if (loop := found.get(HYSTERESIS)) and abs(loop.value) > loop.U:
        renewal.warnings.append(
            f"Its hysteresis of {loop.value * 1e6:.2g} µΩ/Ω is not kept. If it meets such "
            "temperatures again, give it a line of its own in the budget."
        )
    if "value" in table and renewal.table != table:
        renewal.warnings.append(
            "Its value stays. If the earlier coefficients corrected that, measure it again."
        )
    return renewal


def _put_curve(renewal: Renewal, alpha: Result, beta: Result) -> None:
    stated: Any = alpha.measurand.conditions
    wanted = parse_quantity(str(renewal.table.get("reference_temperature", "23 °C")), "°C")
    both, away = stated["correlation"], wanted - stated["reference_temperature_C"]
    if away:
        covariance = both * alpha.u * beta.u
        u = math.sqrt(alpha.u**2 + 4 * away * covariance + (2 * away * beta.u) ** 2)
        both = (covariance + 2 * away * beta.u**2) / (u * beta.u) if u * beta.u else 0.0
        alpha = replace(alpha, value=moved(alpha.value, beta.value, away), u=u)
        renewal.warnings.append(f"α is restated for its reference temperature of {wanted:g} °C.")
    renewal.put(("alpha",), _written(alpha))
    renewal.put(("beta",), _written(beta))
    renewal.put(("alpha_beta_correlation",), round(max(-1.0, min(1.0, both)), 4) + 0.0)
    ends = (stated[f"{end}_temperature_C"] for end in ("lowest", "highest"))
    renewal.put(("coefficient_range",), [f"{celsius:g} °C" for celsius in ends])


def _written(result: Result) -> dict[str, Any]:
    return written_estimate(result, _KEYS[result.measurand.quantity][1], -6)
