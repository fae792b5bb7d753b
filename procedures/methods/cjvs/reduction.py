"""V = N·f/K_J + D, with N found for each reading, and with its budget."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from ....analysis.type_a import Floats
from ....recording.session import Column, RunRecord, Table
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.selection import Selection, blocks_of
from ...toolkit.zener.corrections import mains_flags, zener_result
from ...toolkit.zener.cycles import fit_cycle, floor_flags, floor_remark, scatter_of
from .flatness import SIDES, slope_between
from .lock import between_locks
from .proof import Evidence, judge_step_number
from .settings import Settings, Setup, output_of, step_size
from .steps import PolarityFit, Steps, find_steps, fit_polarities

# A median needs most of a set's readings to be sound. Beyond this share, too many may be spoilt.
_MOST_SPOILT = 0.2
# The part of the detector's range within which its bend may grow to the whole stated limit.
_SHORTEST_BEND = 0.05
# These only judge whether a key that is left out matters. A low output comes from a divider.
_TYPICAL_FLATNESS, _TYPICAL_INSULATION = 1e-9, 1e12
_HIGHEST_DIVIDED, _TYPICAL_DIVIDER, _TYPICAL_LEADS = 2.0, 1e3, 40.0


@dataclass(frozen=True)
class Sets:
    """The readings at one frequency."""

    rows: Selection
    judged: Table
    """The rows that `steps` speaks of."""
    steps: Steps
    used: Table
    """The rows that count, with Y − p·V_e as their `difference`, and D as their `null`."""
    is_pending: bool

    def fit(self) -> PolarityFit:
        return fit_polarities(self.used["elapsed"], self.used["polarity"], self.used["difference"])


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    standard, output = setup.standard, output_of(setup, settings)
    estimate = estimate_of(record, setup, settings)
    sets = sets_of(record, "sets", setup, settings)
    blocks = list(blocks_of(sets.used).values())
    if len(blocks) < 2:
        raise NoResultError(" ".join(["Fewer than two cycles are usable.", *sets.rows.remarks]))
    flags, flatness = _judge_flatness(record, sets, setup, settings)
    cycles = [fit_cycle(block) for block in blocks]
    scatter, floor = scatter_of(cycles, estimate.value, settings.readings, output.noise_floor or 0)

    budget = Budget()
    excess = budget.type_a("scatter", scatter.estimate, "V")
    nulls = [fit_polarities(b["elapsed"], b["polarity"], b["null"]).excess for b in blocks]
    errors = _system_errors(budget, record, sets.used, float(np.mean(nulls)), setup, settings)
    volts, meter = estimate.value + (excess + errors), setup.thermistor_meter
    result, doubts = zener_result(budget, volts, record, sets.used, standard, output, meter)

    values, fit = np.array([cycle.null for cycle in cycles]), sets.fit()
    noise = max(floor, output.noise_floor or 0.0)
    difference = _at_second_frequency(record, values, noise, setup, settings)
    evidence = Evidence(estimate, estimate.value + float(values.mean()), fit.offset, difference)
    unproven, proven = judge_step_number(evidence, setup)
    flags = [*unproven, *flags, *doubts, *_jump_flags(sets, setup)]
    flags += mains_flags(standard, settings.off_mains, result.measurand.started)
    flags += standard.departure_flags(result) + floor_flags(len(cycles), standard, output)
    remarks = [*proven, _jump_remark(record, sets), *sets.rows.remarks, *flatness]
    remarks += [_fit_remark(sets, fit), floor_remark(floor, output), *averaging_remarks(scatter)]
    times = np.array([cycle.time for cycle in cycles])
    series = Series(result.name, times, result.value + (values - values.mean()), output.nominal)
    return Reduction((result,), tuple(flags), tuple(remarks), {"sets": sets.rows.mask}, (series,))


def estimate_of(record: RunRecord, setup: Setup, settings: Settings) -> Uncertain:
    output = output_of(setup, settings)
    if estimate := settings.own_estimate or setup.standard.predicted(output, record.started):
        return estimate
    raise NoResultError("There is no estimate of the voltage, so the step number is not known.")


def sets_of(record: RunRecord, table: str, setup: Setup, settings: Settings) -> Sets:
    """Of the table "sets", or of "proof", which has the second frequency."""
    hertz = setup.array.second_frequency if table == "proof" else setup.array.frequency
    rows = _near_the_null(record, table, settings)
    is_locked, is_pending = between_locks(record, rows.table, hertz)
    rows.keep(is_locked, "lie between no two confirmations of the lock")
    if not len(judged := rows.kept()):
        raise NoResultError(" ".join(["No cycle is usable.", *rows.remarks]))
    estimate = estimate_of(record, setup, settings).value
    gain = _detector(Budget(), record, judged, setup, settings).gain().x
    steps = find_steps(judged, judged["difference"] / (1 + gain), estimate, step_size(setup, hertz))
    places = np.flatnonzero(rows.mask)
    for left_out, why in (
        (steps.is_spoilt, "lie far from their set's median, as when the array jumps in a reading"),
        (steps.follows_spoilt, "follow such a reading"),
    ):
        rows.keep(~np.isin(np.arange(len(rows.table)), places[left_out]), why)
    rows.keep_blocks(_has_four_sets, "belong to cycles with too few good readings")
    more = {"null": judged["difference"], "array": np.full(len(judged), estimate)}
    columns = (*judged.columns, *(Column(name, "V", "") for name in more))
    used = Table(columns, {**judged.data, **more, "difference": steps.excess})
    return Sets(rows, judged, steps, used.select(rows.mask[places]), is_pending)


def _near_the_null(record: RunRecord, table: str, settings: Settings) -> Selection:
    rows = Selection(record, table)
    rows.keep_settled(rows.table["settled"] == 1)
    rows.keep_good("difference")
    rows.keep(np.abs(rows.table["difference"]) <= settings.null, "lie beyond the null's limit")
    return rows


def _has_four_sets(block: Table) -> bool:
    return bool((np.bincount(block["set"], minlength=4) >= 2).all())


def _detector(
    budget: Budget, record: RunRecord, rows: Table, setup: Setup, settings: Settings
) -> MeterErrors:
    span, times = setup.detector.voltage_range(settings.detector_range), rows["time"][[0, -1]]
    return MeterErrors(budget, record, setup.detector, span, tuple(times.tolist()), "detector")


def _system_errors(
    budget: Budget, record: RunRecord, used: Table, null: float, setup: Setup, settings: Settings
) -> UncertainNumber:
    """In volts, with the value zero. `null` is the part of the result that the detector read."""
    array, scanner, output = setup.array, setup.scanner, output_of(setup, settings)
    hertz = budget.type_b("frequency", array.frequency_error, "Hz", array.shared("frequency"))
    volts = output.nominal * (hertz - array.frequency_error.value) / array.frequency
    # A leak is not corrected, since its path is not known. All of it counts as uncertainty.
    leak = Uncertain(value=0.0, u=output.nominal * array.lead_resistance / array.insulation)
    volts += budget.type_b("probe leakage", leak, "V", array.shared("leakage"))
    if output.resistance and scanner.insulation:
        leak = Uncertain(value=0.0, u=output.nominal * output.resistance / scanner.insulation)
    else:
        lack = f"The {output.nominal:g} V output of {setup.standard.name} states no resistance"
        ohms = _TYPICAL_DIVIDER if output.nominal < _HIGHEST_DIVIDED else _TYPICAL_LEADS
        leak = unstated(lack, output.nominal * ohms / (scanner.insulation or _TYPICAL_INSULATION))
    volts += budget.type_b("circuit leakage", leak, "V", scanner.shared("leakage"))
    shared = scanner.shared(f"thermal EMF of channels {output.channels}")
    volts += budget.type_b("switch EMF", within(scanner.thermal_emf or 0), "V", shared)
    flatness = unstated(f"{array.name} states no step_flatness", _TYPICAL_FLATNESS)
    if array.step_flatness is not None:
        flatness = within(array.step_flatness)
    volts += budget.type_b("step slope", flatness, "V", array.shared("step flatness"))
    detector = _detector(budget, record, used, setup, settings)
    gain = detector.gain()
    volts += null * (1 / (1 + gain) - 1 / (1 + gain.x)) + detector.resolution(used["null"])
    if setup.detector.linearity_on(span := setup.detector.voltage_range(settings.detector_range)):
        # A reversal leaves nothing of a bend at zero. What varies from step to step is scatter.
        reach = _SHORTEST_BEND * span
        volts += max(-reach, min(null, reach)) * detector.linearity(reach)
    return volts


def _at_second_frequency(
    record: RunRecord, cycles: Floats, floor: float, setup: Setup, settings: Settings
) -> Uncertain | None:
    """Its one cycle less the mean of the others."""
    try:
        proof = sets_of(record, "proof", setup, settings)
    except NoResultError:
        return None
    if not len(proof.used):
        return None
    fit = proof.fit()
    # Apart from a cycle's own scatter, 1/f noise moves the standard between the two frequencies.
    one = max(float(np.var(cycles, ddof=1)), fit.u**2)
    u = math.sqrt(one * (1 + 1 / len(cycles)) + 2 * floor**2)
    return Uncertain(value=fit.excess - float(cycles.mean()), u=u)


def _judge_flatness(
    record: RunRecord, sets: Sets, setup: Setup, settings: Settings
) -> tuple[list[str], list[str]]:
    """Flags and remarks. Raises if the check after a cycle has failed."""
    first, last = sets.used["block"][[0, -1]].tolist()
    limits, is_checked_after = [], False
    for number, block in blocks_of(_near_the_null(record, "flatness", settings).kept()).items():
        lower, upper = (block["difference"][block["set"] == side] for side in SIDES)
        if not (len(lower) and len(upper)):
            continue
        slope = slope_between(lower, upper, setup, settings)
        if slope.is_seen and number > first:
            raise NoResultError(slope.complaint(setup))
        limits += [slope.limit] * (not slope.is_seen)
        is_checked_after = number > last
    flags = []
    if sets.is_pending or not is_checked_after:
        flags.append("Provisional: the lock or the step's flatness has yet to be checked again.")
    seen = format_quantity(max(limits, default=0.0), "V", 2)
    return flags, [f"The step was flat: a slope of {seen} across it would have been seen."]


def _jump_flags(sets: Sets, setup: Setup) -> list[str]:
    if (share := float(sets.steps.is_spoilt.mean())) <= _MOST_SPOILT:
        return []
    return [
        f"{setup.array.name} jumped in {100 * share:.0f} % of the readings, so that some spoilt "
        "ones may have passed. Lower nplc, or adjust the microwave power."
    ]


def _jump_remark(record: RunRecord, sets: Sets) -> str:
    readings = record.tables["sets"]["difference"]
    falls, spoilt = int(np.isnan(readings).sum()), int(sets.steps.is_spoilt.sum())
    return (
        f"Jumps of the array: {sets.steps.jumps}. Readings spoilt: {spoilt}. "
        f"Overloads, for which the loop was opened: {falls}."
    )


def _fit_remark(sets: Sets, fit: PolarityFit) -> str:
    numbers = np.abs(sets.steps.numbers[~sets.steps.is_spoilt])
    return (
        f"The array was on steps {numbers.min()} to {numbers.max()}. The thermal offset was "
        f"{fit.offset * 1e9:.0f} nV, drifting by {fit.drift * 60e9:.1f} nV/min, and the readings "
        f"scatter about the fit by {format_quantity(fit.residual, 'V', 2)}."
    )
