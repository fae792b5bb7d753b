"""V = N·f/K_J + null − α_R (R − R₀) − α_p (p − p₀), with its budget."""

import math

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.josephson import K_J, K_J_90
from ....analysis.quantities import format_quantity
from ....recording.session import RunRecord, Table
from ...equipment.meter_errors import MeterErrors
from ...equipment.zener import ZenerOutput
from ...errors import NoResultError
from ...toolkit.arrays.quantisation import dither_visits, flatness_remark, keep_checked
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.selection import Selection, blocks_of
from ...toolkit.settling import Settling
from ...toolkit.zener.corrections import mains_flags, zener_result
from ...toolkit.zener.cycles import ZenerCycle, fit_cycle, floor_flags, floor_remark, scatter_of
from .quantisation import judge
from .settings import Settings, Setup, output_of

# Seconds, of a detector after an overload or of a relay's contacts.
_SLOWEST_RECOVERY = 5.0
# These only judge whether a key that is left out matters. A low output comes from a divider.
_HIGHEST_DIVIDED, _TYPICAL_DIVIDER, _TYPICAL_INSULATION = 2.0, 1e3, 1e12


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    rows = Selection(record, "sets")
    rows.keep_settled(rows.table["settled"] == 1)
    rows.keep_good("difference")
    rows.keep_blocks(
        lambda block: _has_four_sets(block, settings.readings),
        "belong to cycles with too few good readings",
    )
    flags, resolutions = keep_checked(
        rows,
        record,
        lambda block: judge(dither_visits(block, "difference"), setup, settings),
        "cycle",
    )
    noise = _reading_variance(record) if settings.readings == 1 else None
    cycles = [fit_cycle(block, noise) for block in blocks_of(rows.kept()).values()]
    if len(cycles) < 2:
        raise NoResultError(" ".join(["Fewer than two cycles are usable.", *rows.remarks]))
    used, output = rows.kept(), output_of(setup, settings)
    started, ended = float(used["time"][0]), float(used["time"][-1])
    scale = K_J / K_J_90 if settings.josephson_constant == "K_J-90" else 1.0
    array = math.fsum(cycle.array for cycle in cycles) / len(cycles)
    nulls = np.array([cycle.array - array + cycle.null for cycle in cycles])
    scatter, floor = scatter_of(cycles, array, settings.readings, output.noise_floor or 0.0)

    budget = Budget()
    null = budget.type_a("scatter", scatter.estimate, "V")
    span = setup.detector.voltage_range(settings.detector_range)
    detector = MeterErrors(budget, record, setup.detector, span, (started, ended), "detector")
    null = null / (1 + detector.calibration()) + detector.resolution(used["difference"])
    # Readings that show no decay tell little of one, since the standard's own noise is as slow.
    if (settling := _settling(rows)).is_seen:
        null += settling.error(budget, "V")
    volts = _measured(budget, setup, output, scale * array) + null
    constant = {"josephson_constant": settings.josephson_constant} if scale != 1 else None
    standard, meter = setup.standard, setup.thermistor_meter
    result, doubts = zener_result(budget, volts, record, used, standard, output, meter, constant)
    flags += doubts

    mean_null = float(np.mean([cycle.null for cycle in cycles]))
    if abs(mean_null) > settings.null:
        flags.append(f"The null grew to {format_quantity(mean_null, 'V', 3)} during the run.")
    flags += mains_flags(standard, settings.off_mains, started) + standard.departure_flags(result)
    flags += settling.flags("The null", result) if settling.is_seen else []
    flags += floor_flags(len(cycles), standard, output)
    checked = flatness_remark(settings.dither, max(resolutions.values()))
    remarks = [*rows.remarks, checked, _fit_remark(cycles, mean_null)]
    remarks.append(floor_remark(floor, output))
    remarks += averaging_remarks(scatter)
    times = np.array([cycle.time for cycle in cycles])
    series = Series(result.name, times, result.value + (nulls - nulls.mean()), output.nominal)
    return Reduction((result,), tuple(flags), tuple(remarks), {"sets": rows.mask}, (series,))


def _has_four_sets(block: Table, readings: int) -> bool:
    return bool((np.bincount(block["set"], minlength=4) >= min(readings, 2)).all())


def _reading_variance(record: RunRecord) -> float:
    """From reading to reading. Sets of one cannot show it, but the flat steps of the checks do."""
    checks = Selection(record, "dither")
    checks.keep_good("difference")
    rows = checks.kept()
    is_same = (np.diff(rows["block"]) == 0) & (np.diff(rows["polarity"]) == 0)
    return float(np.mean(np.diff(rows["difference"])[is_same] ** 2) / 2)


def _settling(rows: Selection) -> Settling:
    taken, is_used = rows.with_settling()
    excess = taken["polarity"] * (taken["array"] + taken["difference"])
    return Settling.of_reversals(taken, excess, is_used, _SLOWEST_RECOVERY)


def _measured(budget: Budget, setup: Setup, output: ZenerOutput, volts: float) -> UncertainNumber:
    """The array's voltage as the standard meets it, with the system's own lines."""
    array, scanner = setup.array, setup.scanner
    assert array.insulation, "`check` has required it"
    accuracy = within(setup.synthesizer.frequency_accuracy or 0)
    error = budget.type_b("frequency", accuracy, "", setup.synthesizer.shared("frequency"))
    share = (array.lead_resistance or 0) / array.insulation
    share += output.resistance / (scanner.insulation or math.inf)
    error += budget.type_b("leakage", within(share), "", array.shared("leakage"))
    if not output.resistance and output.nominal < _HIGHEST_DIVIDED:
        lack = f"The {output.nominal:g} V output of {setup.standard.name} states no resistance"
        typical = _TYPICAL_DIVIDER / (scanner.insulation or _TYPICAL_INSULATION)
        error += budget.type_b("leakage", unstated(lack, typical))
    flatness = within(array.step_flatness or 0)
    rest = budget.type_b("step flatness", flatness, "V", array.shared("step flatness"))
    shared = scanner.shared(f"thermal EMF of channels {output.channels}")
    rest += budget.type_b("switch EMF", within(scanner.thermal_emf or 0), "V", shared)
    for name, limit in (
        ("uncompensated offset", array.uncompensated_offset),
        ("interference", array.interference),
    ):
        if limit is not None:
            rest += budget.type_b(name, within(limit), "V", array.shared(name))
    return volts + (volts * error + rest)


def _fit_remark(cycles: list[ZenerCycle], null: float) -> str:
    # Within one cycle the standard's noise hides the drift, so it is taken over the whole run.
    time, offsets = np.array([(cycle.elapsed, cycle.offset) for cycle in cycles]).T
    drift, offset = np.polyfit(time - time.mean(), offsets, 1).tolist()
    return (
        f"The null was {null * 1e9:.0f} nV, and the thermal offset {offset * 1e9:.0f} nV, "
        f"drifting by {drift * 60e9:.1f} nV/min."
    )
