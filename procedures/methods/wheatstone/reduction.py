"""Rx = Rs · |Vx / Vs| at null, averaged over both polarities, with its budget."""

import statistics

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, within
from ....analysis.fields import Uncertain
from ....analysis.result import Measurand
from ....analysis.type_a import mean_of_cycles
from ....recording.session import RunRecord, Table
from ...equipment.meter import WIRING_TOLERANCE
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.resistors import Surroundings, correction_remarks
from ...toolkit.scaling.ratios import InUse, ratio_of
from ...toolkit.scaling.references import reduce_against_each
from ...toolkit.selection import Selection, blocks_of
from .cycles import Balance, balances_of, is_whole
from .ratio import bridge_ratio, polarity_ratios
from .settings import SYMBOLS, Settings, Setup, arms, detector_spans, ideal_sensitivity, meter_range
from .settling import settling_of
from .source_gains import SourceGains
from .tables import READINGS, SEARCHES, Stage

# Annex A.3 takes this part of the polarities' difference, and of the zero's change, as a limit.
_SHARE = 0.25
_WRONG_SENSITIVITY = 0.03
_NEARER_NULL = "Lower null_tolerance; with a slow resistor, lengthen step_settling."


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    def against(part: RunRecord, one: Setup) -> Reduction:
        search = SEARCHES[one.reference.name != setup.reference.name]
        return _reduce(part, one, settings, record.notes.get(search, {}))

    return reduce_against_each(record, setup, READINGS, against)


def _reduce(
    record: RunRecord, setup: Setup, settings: Settings, search: dict[str, float]
) -> Reduction:
    rows = _usable_rows(record, setup, settings)
    used = rows.kept()
    blocks = list(blocks_of(used).values())
    if len(blocks) < 2:
        raise NoResultError(" ".join(["Fewer than two cycles are usable.", *rows.remarks]))
    _check_meters(setup, rows)
    cycles = [balances_of(block) for block in blocks]
    balances = [balance for cycle in cycles for balance in cycle]
    slope = mean_of_cycles([balance.sensitivity for balance in balances]).estimate
    if abs(slope.value) <= slope.u:
        raise NoResultError("The detector does not follow the trial steps. Check its leads.")
    ratios = np.array([bridge_ratio([b.point for b in cycle], slope.value) for cycle in cycles])
    gains = SourceGains(record, setup, settings, blocks)
    ratios *= gains.changes()
    scatter = mean_of_cycles(ratios)
    volts = {arm: _magnitude(balances, arm) for arm in arms(setup)}
    per_unbalance = abs(slope.value) * volts["reference"]
    interpolated = _interpolated(balances, slope.value)
    settling = settling_of(rows, setup, settings, per_unbalance, interpolated)

    budget, resistor, corrects = Budget(), setup.resistor, settings.to_reference_conditions
    air = Surroundings(budget, record, _times(used), (setup.reference, resistor))
    known = air.known_value(setup.reference, volts["reference"])
    ratio = budget.type_a("scatter", scatter.estimate, "Ω/Ω", "Take more cycles.")
    for arm, power in (("unknown", 1), ("reference", -1)):
        if arm in gains:
            factor = gains.factor(budget, arm)
        else:
            factor = _voltage_factor(budget, record, setup, settings, used, arm, volts[arm])
        ratio *= factor**power
    ratio *= 1 + _balance_errors(budget, setup, balances, slope) + settling.error(budget)
    ratio *= 1 + _detector_resolution(budget, record, setup, settings, used) / per_unbalance
    for name in ("closure", "leakage"):
        limit = within(getattr(setup.bridge, name))
        ratio *= 1 + budget.type_b(name, limit, "", setup.bridge.shared(name))
    change, conditions = air.as_stated(resistor, settings.voltage, corrects)
    what = Measurand("resistance", "Ω", resistor.name, *_times(used), "", conditions)
    result = budget.result(known * ratio / change, what)
    sides = InUse(resistor, air, settings.voltage), InUse(setup.reference, air, volts["reference"])
    of_both = ratio_of(budget, ratio, *sides)

    flags = resistor.departure_flags(result) + settling.flags("The bridge", result)
    flags += _sensitivity_flags(search, setup, settings, slope) + gains.flags()
    positive, negative = polarity_ratios([balance.point for balance in balances], slope.value)
    remarks = [
        *rows.remarks,
        f"Rx/Rs before the voltages' corrections: {positive:.10g} with the unknown positive, "
        f"{negative:.10g} with it negative.",
    ]
    remarks += averaging_remarks(scatter) + gains.remarks()
    times = np.array([block["time"].mean() for block in blocks])
    values = result.value * ratios / scatter.estimate.value
    series = Series(result.name, times, values, resistor.nominal)
    masks = {READINGS: rows.mask, **gains.masks}
    cautions = tuple(correction_remarks(resistor, corrects))
    return Reduction(
        (result,), tuple(flags), tuple(remarks), masks, (series,), cautions, (of_both,)
    )


def _usable_rows(record: RunRecord, setup: Setup, settings: Settings) -> Selection:
    rows = Selection(record, READINGS)
    stage = rows.table["stage"]
    rows.keep(stage != Stage.APPROACH, "belong to the approach to null")
    settled = (rows.table["since_change"] >= settings.settling) | (stage == Stage.TRIAL)
    rows.keep_good("detector", *(f"{arm}_voltage" for arm, (_, m) in arms(setup).items() if m))
    rows.keep_settled(settled)
    rows.keep_blocks(is_whole, "belong to cycles with too few good readings")
    return rows


def _check_meters(setup: Setup, rows: Selection) -> None:
    live = rows.table.select(rows.mask & (rows.table["stage"] != Stage.ZERO))
    for arm, (source, meter) in arms(setup).items():
        if (
            meter
            and np.abs(live[f"{arm}_voltage"] / live[f"{arm}_set"] - 1).max() > WIRING_TOLERANCE
        ):
            raise NoResultError(
                f"{meter.name} did not read what {source.name} was set to. Check its leads."
            )


def _magnitude(balances: list[Balance], arm: str) -> float:
    return statistics.fmean(abs(getattr(balance.point, arm)) for balance in balances)


def _voltage_factor(
    budget: Budget,
    record: RunRecord,
    setup: Setup,
    settings: Settings,
    used: Table,
    arm: str,
    volts: float,
) -> UncertainNumber:
    """The true voltage over the one that was read or set."""
    source, meter = arms(setup)[arm]
    if meter:
        label, span = f"{SYMBOLS[arm]} meter", meter_range(setup, settings, arm)
        errors = MeterErrors(budget, record, meter, span, _times(used), label)
        error = errors.gain() + errors.linearity(volts)
        error += budget.type_b(f"{label} stability", within(meter.stability or 0), wanders=True)
        digit = errors.resolution(used[f"{arm}_voltage"][used["stage"] == Stage.BALANCE])
        return 1 / (1 + error + digit / volts)

    def line(name: str, estimate: Uncertain | None) -> UncertainNumber:
        assert estimate is not None
        shared, remedy = source.shared(f"{name} at {volts:.2g} V"), f"Add the role {arm}_meter."
        return budget.type_b(f"{SYMBOLS[arm]} source {name}", estimate, "", shared, remedy=remedy)

    error = line("gain", source.gain) + line("drift", within(setup.bridge.source_drift or 0))
    return 1 + error + line("linearity", within(setup.bridge.source_linearity or 0))


def _times(used: Table) -> tuple[float, float]:
    return float(used["time"][0]), float(used["time"][-1])


def _interpolated(balances: list[Balance], slope: float) -> float:
    """The mean unbalance that the sensitivity has to bridge."""
    return abs(statistics.fmean(_relative(b.point.detector, b, slope) for b in balances))


def _detector_resolution(
    budget: Budget, record: RunRecord, setup: Setup, settings: Settings, used: Table
) -> UncertainNumber:
    """In the detector's unit. Its range of current is at most ten times what was asked for."""
    span, unit = 10 * detector_spans(setup, settings)["fine"], "A"
    if settings.detection == "voltage":
        span, unit = setup.detector.voltage_range(span / 10), "V"
    errors = MeterErrors(budget, record, setup.detector, span, _times(used), "detector")
    return errors.resolution(used["detector"][used["stage"] == Stage.BALANCE], unit=unit)


def _balance_errors(
    budget: Budget, setup: Setup, balances: list[Balance], slope: Uncertain
) -> UncertainNumber:
    """Relative errors whose estimate is zero."""
    assert setup.detector.gain is not None
    interpolated = _interpolated(balances, slope.value)
    positive, negative = polarity_ratios([balance.point for balance in balances], slope.value)
    zero_change = statistics.fmean(
        abs(_mean_zero_change([b for b in balances if b.polarity == sign], slope.value))
        for sign in (+1, -1)
    )
    gain = Uncertain(value=0, u=interpolated * setup.detector.gain.u)
    steepness = Uncertain(value=0, u=interpolated * slope.u / abs(slope.value), dof=slope.dof)
    return (
        budget.type_b("detector gain", gain, remedy=_NEARER_NULL)
        + budget.type_a("bridge sensitivity", steepness, remedy=_NEARER_NULL)
        + budget.type_b("polarity difference", within(_SHARE * (positive / negative - 1)))
        + budget.type_b("change of the zero", within(_SHARE * zero_change))
    )


def _relative(reading: float, balance: Balance, slope: float) -> float:
    """A reading of the detector, as an unbalance."""
    return reading / (slope * -balance.point.reference)


def _mean_zero_change(balances: list[Balance], slope: float) -> float:
    return statistics.fmean(_relative(b.zero_change, b, slope) for b in balances)


def _sensitivity_flags(
    search: dict[str, float], setup: Setup, settings: Settings, slope: Uncertain
) -> list[str]:
    """A source's gain jumps between its ranges, which spoils a small step but not a large one.

    The search's own step is spoilt by a slow resistor, and the circuit's law by a detector that
    loads the junction. So the trial steps are in doubt only if they agree with neither.
    """
    searched = search.get("sensitivity", slope.value)
    others = (abs(searched), ideal_sensitivity(setup, settings))
    # Scatter alone hardly ever moves a mean this far.
    accident = 2 * coverage_factor(slope.dof or 1) * slope.u
    shares = [abs(abs(slope.value) / other - 1) for other in others]
    if min(shares) <= max(accident / abs(slope.value), _WRONG_SENSITIVITY):
        return []
    return [
        f"The trial steps show a sensitivity {shares[0]:.0%} away from that at the probe voltage. "
        f"{setup.reference_source.name} may change its range within a step: shift the voltage by "
        "a per cent. With voltage detection, lengthen step_settling too."
    ]
