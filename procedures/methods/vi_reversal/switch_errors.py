"""What a relay switch adds to the budget of V/I reversal."""

import math

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, within
from ....analysis.quantities import format_quantity
from ....analysis.result import Result
from ....recording.session import RunRecord
from ...toolkit.selection import Selection, blocks_of
from .settings import Settings, Setup, expected_output

_CERTAIN = 0.9999
_FEWEST_READINGS = 6
_NOISY = 100


def emf_error(budget: Budget, setup: Setup, name: str, volts: float) -> UncertainNumber:
    """Reversal cancels a steady EMF. One that settles from one limit to the other changes by
    twice the limit, of which a quarter at most enters the amplitude `volts`."""
    limit = (setup.switch and setup.switch.thermal_emf) or 0.0
    return budget.type_b(name, within(limit / 2), "V", independent=True) / volts


def without_switch(
    budget: Budget, setup: Setup, settings: Settings, cycles: int, inlet: UncertainNumber
) -> UncertainNumber | float:
    """The factor by which ΔV_in / ΔV_out would differ with no switch and no idle resistor."""
    if not (switch := setup.switch):
        return 1.0
    resistor, contact = setup.resistor, switch.contact_resistance or 0.0
    # The relay before the resistor and the one before the meter. Only one cycle has the change.
    volts = 1 / math.hypot(1 / settings.voltage, 1 / expected_output(setup, settings))
    error = emf_error(budget, setup, "switch EMF", cycles * volts)
    shared = switch.shared(f"contact resistance before {resistor.name}")
    in_series = budget.type_b(
        "switch contact resistance", within(contact / 2, contact / 2), "Ω", shared
    )
    remedy = "Use a card with a better insulation, or take the lowest resistors off the switch."
    shared = switch.shared(f"leakage while {resistor.name} is measured")
    leak = within(_leak_limit(setup, settings))
    error += budget.type_b("switch leakage", leak, "", shared, remedy=remedy)
    # The idle resistors take a part of the current past the ULCA's input.
    error -= inlet * _idle_conductance(setup)
    return 1 + error - in_series / resistor.nominal


def leakage_flags(record: RunRecord, setup: Setup, settings: Settings, result: Result) -> list[str]:
    """The budget trusts the relays that earth the idle resistors. These readings test them."""
    if not setup.switch:
        return []
    rows = Selection(record, "leakage") if "leakage" in record.tables else None
    if rows:
        rows.keep_good("output")
    blocks = blocks_of(rows.kept()).values() if rows else ()
    if not (checks := [block for block in blocks if len(block) >= _FEWEST_READINGS]):
        return [f"The leakage of {setup.switch.name} could not be checked."]
    for block in checks:
        time = block["elapsed"] - block["elapsed"].mean()
        design = np.column_stack((block["polarity"], np.ones(len(time)), time))
        fit = np.linalg.lstsq(design, block["output"])[0]
        rest, dof = block["output"] - design @ fit, len(time) - 3
        u = math.sqrt(rest @ rest / dof * np.linalg.pinv(design.T @ design)[0, 0])
        signal = expected_output(setup, settings)
        allowed = _leak_limit(setup, settings) + result.u / abs(result.value)
        if abs(fit[0]) > allowed * signal + coverage_factor(dof, _CERTAIN) * u:
            return [
                f"With every resistor earthed, the ULCA still saw a current that is worth "
                f"{abs(fit[0]) / signal * 1e6:.3g} µΩ/Ω. A relay of {setup.switch.name} may "
                "stay open, or its insulation is worse than stated."
            ]
    return []


def noise_advice(setup: Setup) -> tuple[str, ...]:
    ratio = 1 + setup.resistor.nominal * _idle_conductance(setup)
    if ratio < _NOISY:
        return ()
    lowest = min(setup.idle_resistors, key=lambda one: one.nominal)
    return (
        f"{lowest.name} ({format_quantity(lowest.nominal, 'Ω')}) stays on the ULCA's input, so the "
        f"thermal noise is {math.sqrt(ratio):.0f} times that of {setup.resistor.name} alone. Wire "
        "resistors of like values to the switch.",
    )


def _idle_conductance(setup: Setup) -> float:
    return sum(1 / one.nominal for one in setup.idle_resistors)


def _leak_limit(setup: Setup, settings: Settings) -> float:
    """An open relay and a closed one divide the source's voltage. That part of it drives each idle
    resistor, and adds to what the output meter reads. The two have either sign to each other."""
    assert setup.switch
    share = (setup.switch.contact_resistance or 0.0) / (setup.switch.insulation or math.inf)
    paths = setup.resistor.nominal * _idle_conductance(setup)
    return share * (paths + settings.voltage / expected_output(setup, settings))
