"""R = R_ref · √(r_straight · r_exchanged), corrected to the reference conditions."""

import math
from collections import Counter

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, within
from ....analysis.type_a import mean_of_cycles, reversal_amplitude
from ....recording.session import RunRecord, Table
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.resistors import Surroundings, leakage_error
from ...toolkit.scaling.ratios import InUse, compare_resistors
from ...toolkit.scaling.references import reduce_against_each
from ...toolkit.selection import Selection, blocks_of, has_both_signs
from ...toolkit.settling import Settling
from ...toolkit.skew import skew_error
from .settings import Settings, Setup, meter_ranges

_COLUMNS = ("first", "second")
_GROSS_GAIN_DIFFERENCE = 1e-3
# Seconds. The terminals of a four-terminal resistor find their temperature at least this slowly.
_SLOWEST_CREEP = 5.0


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    spans = meter_ranges(setup, settings)
    return reduce_against_each(
        record, setup, "reversal", lambda part, one: _reduce(part, one, settings, spans)
    )


def _reduce(record: RunRecord, setup: Setup, settings: Settings, spans: list[float]) -> Reduction:
    rows = Selection(record, "reversal")
    rows.keep_good("first", "second")
    rows.keep_settled(rows.table["since_change"] >= settings.settling)
    rows.keep_blocks(has_both_signs, "belong to cycles with too few good readings")
    if setup.scanner:
        _keep_pairs(rows, record)
    cycles = list(blocks_of(rows.kept()).values())
    exchanged = np.array([bool(cycle["exchanged"][0]) for cycle in cycles], dtype=bool)
    if min(exchanged.sum(), (~exchanged).sum()) < 2:
        problem = "The meters need two usable cycles in each place."
        raise NoResultError(" ".join([problem, *rows.remarks]))
    ratios = np.array([_ratio_of(cycle) for cycle in cycles])
    straight, other = ratios[~exchanged], ratios[exchanged]
    groups = {"scatter, meters straight": straight, "scatter, meters exchanged": other}
    if setup.scanner:  # each pair cancels the gains, so what they do between pairs is no scatter
        groups = {"scatter": np.sqrt(straight * other)}
    means = {name: mean_of_cycles(values) for name, values in groups.items()}
    used = rows.kept()
    started, ended = float(used["time"][0]), float(used["time"][-1])
    settling = _settling(rows, setup, settings)

    budget, (reference, resistor) = Budget(), setup.resistors
    remedy = "Take more cycles, or raise the current."
    parts = [budget.type_a(name, mean.estimate, "V/V", remedy) for name, mean in means.items()]
    ratio = parts[0] if setup.scanner else (parts[0] * parts[1]) ** 0.5
    ratio *= 1 + _meter_errors(budget, record, used, setup, settings, spans)
    insulation = setup.scanner.insulation if setup.scanner else None
    ratio *= 1 + leakage_error(budget, resistor, reference, insulation)
    ratio *= 1 + settling.error(budget)
    ratio *= 1 + skew_error(budget, record, used, "first", signs=1.0 - 2 * used["exchanged"])
    around = Surroundings(budget, record, (started, ended), setup.resistors, setup.bath)
    over, under = (InUse(x, around, settings.current * x.nominal) for x in (resistor, reference))
    current = {"test_current_A": settings.current}
    result, of_both = compare_resistors(budget, ratio, over, under, current)

    flags = resistor.departure_flags(result)
    gain = math.sqrt(straight.mean() / other.mean())
    if abs(gain - 1) > _GROSS_GAIN_DIFFERENCE:
        flags.append("The meters differ by over 0.1 %: they may not have changed places.")
    flags += settling.flags("The voltages", result)
    remarks = [*rows.remarks, f"The second meter reads {(gain - 1) * 1e6:+.2f} ppm from the first."]
    for name, mean in means.items():
        remarks += averaging_remarks(mean, name)
    times = np.array([cycle["time"].mean() for cycle in cycles])
    values = result.value * ratios / np.where(exchanged, other.mean(), straight.mean())
    series = Series(result.name, times, values, resistor.nominal)
    masks = {"reversal": rows.mask}
    return Reduction((result,), tuple(flags), tuple(remarks), masks, (series,), ratios=(of_both,))


def _keep_pairs(rows: Selection, record: RunRecord) -> None:
    """A scanner's cycles 0 and 1 are a pair, 2 and 3 the next, and so on."""
    pair_of = {number: record.blocks[number].index // 2 for number in blocks_of(rows.kept())}
    sizes = Counter(pair_of.values())
    paired = [number for number, pair in pair_of.items() if sizes[pair] == 2]
    rows.keep(np.isin(rows.table["block"], paired), "belong to cycles without their exchanged one")


def _amplitudes(cycle: Table) -> list[float]:
    """Of the first and the second meter, free of offsets and their drift."""
    volts = [reversal_amplitude(cycle["elapsed"], cycle["polarity"], cycle[m]) for m in _COLUMNS]
    if not all(volts):
        raise NoResultError("A meter does not follow the reversals. Check the wiring.")
    return volts


def _ratio_of(cycle: Table) -> float:
    """The unknown's voltage over the reference's."""
    first, second = map(abs, _amplitudes(cycle))
    return first / second if cycle["exchanged"][0] else second / first


def _settling(rows: Selection, setup: Setup, settings: Settings) -> Settling:
    taken, is_used = rows.with_settling()
    amplitudes = np.array([_amplitudes(cycle) for cycle in blocks_of(rows.kept()).values()])
    first, second = amplitudes[np.unique(taken["block"], return_inverse=True)[1]].T
    signs = taken["polarity"] * np.where(taken["exchanged"], -1, 1)
    excess = signs * (taken["second"] / second - taken["first"] / first)
    usual = max(_SLOWEST_CREEP, settings.dwell / 2)
    slowest = max(resistor.time_constant or usual for resistor in setup.resistors)
    return Settling.of_reversals(taken, excess, is_used, slowest)


def _meter_errors(
    budget: Budget,
    record: RunRecord,
    used: Table,
    setup: Setup,
    settings: Settings,
    spans: list[float],
) -> UncertainNumber:
    """What changing places does not cancel. Each meter has half a share in the result."""
    reference, resistor = (one.nominal for one in setup.resistors)
    volts = (settings.current * reference, settings.current * resistor)
    per_volt, errors = math.hypot(*(1 / v for v in volts)), []
    times = float(used["time"][0]), float(used["time"][-1])
    for column, meter, span in zip(_COLUMNS, setup.meters, spans, strict=True):
        if not setup.scanner:  # one departure of its gain in each place
            change = within((meter.stability or 0) * math.sqrt(2))
            remedy = "Exchange the meters at every cycle, with a scanner."
            name = f"{meter.name} stability"
            errors.append(budget.type_b(name, change, remedy=remedy, wanders=True) / 2)
        if abs(volts[0] - volts[1]) >= 1e-3 * span:
            name, bend = f"{meter.name} linearity", within(meter.linearity_on(span) * per_volt)
            shared = meter.shared(f"linearity from {volts[0]:.2g} V to {volts[1]:.2g} V")
            remedy = "Use a reference that is nearer in value, or fill more of the meters' range."
            errors.append(budget.type_b(name, bend, "", shared, remedy=remedy) / 2)
        digit = MeterErrors(budget, record, meter, span, times).resolution(used[column])
        errors.append(digit * per_volt / 2)
    if reference != resistor:
        half = 0.5 / settings.input_resistance
        remedy = "Measure the meters' input resistance, and state it as input_resistance."
        load = budget.type_b("meters' load", within(half, half), "S", remedy=remedy)
        errors.append(load * (resistor - reference))
    return sum(errors)
