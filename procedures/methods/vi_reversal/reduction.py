"""R = A(T, t) · g · ΔV_in / |ΔV_out| − R_input, with its budget."""

import math

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, within
from ....analysis.fields import Uncertain
from ....analysis.ratio import RatioSide
from ....analysis.result import Measurand
from ....analysis.type_a import Floats, mean_of_cycles, reversal_amplitude
from ....recording.session import RunRecord, Table
from ...equipment.meter import WIRING_TOLERANCE
from ...equipment.ulca import UlcaSpec
from ...errors import NoResultError
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.resistors import Surroundings, correction_remarks, slowest_absorption
from ...toolkit.scaling.ratios import InUse, ratio_record
from ...toolkit.selection import Selection, blocks_of, has_both_signs
from ...toolkit.settling import Settling
from ...toolkit.skew import skew_error
from .gains import Gains
from .settings import Settings, Setup
from .switch_errors import leakage_flags, without_switch


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    if "reversal" not in record.tables or "gain" not in record.tables:
        raise NoResultError("There are no readings yet.")
    rows = Selection(record, "reversal")
    rows.keep_good("input", "output")
    rows.keep_settled(rows.table["since_change"] >= settings.settling)
    rows.keep_blocks(has_both_signs, "belong to cycles with too few good readings")
    used = rows.kept()
    cycles = list(blocks_of(used).values())
    if len(cycles) < 2:
        raise NoResultError(" ".join(["Fewer than two cycles are usable.", *rows.remarks]))
    gain_rows = Selection(record, "gain")
    gain_rows.keep_good("input", "output")
    gain_rows.keep_blocks(has_both_signs, "belong to comparisons with too few good readings")

    started, ended = float(used["time"][0]), float(used["time"][-1])
    amplitudes = np.array([_amplitudes(cycle) for cycle in cycles])
    v_in, v_out = amplitudes.mean(axis=0).tolist()
    if not v_out or not amplitudes.all():
        raise NoResultError("The ULCA's output does not follow the reversals. Check the wiring.")
    volts = {"input": abs(v_in), "output": abs(v_out)}
    gains = Gains(record, setup, settings, gain_rows.kept(), used, volts)
    ratios = np.abs(amplitudes[:, 0] / amplitudes[:, 1])
    scatter = mean_of_cycles(ratios)
    taken, is_used = rows.with_settling()
    excess = taken["polarity"] * (taken["input"] / v_in - taken["output"] / v_out)
    slowest = slowest_absorption(settings.dwell, setup.resistor)
    settling = Settling.of_reversals(taken, excess, is_used, slowest)

    budget, resistor, corrects = Budget(), setup.resistor, settings.to_reference_conditions
    remedy = "Take more cycles, or raise the voltage."
    ratio = budget.type_a("scatter", scatter.estimate, "V/V", remedy)
    transresistance, warmed, celsius = _transresistance(
        budget, record, setup.ulca, (started + ended) / 2
    )
    ratio *= gains.ratio(budget) * (1 + settling.error(budget))
    ratio *= 1 + skew_error(budget, record, used, "input")
    shared = setup.ulca.shared("input resistance")
    inlet = budget.type_b("ULCA input resistance", setup.ulca.input_resistance, "Ω", shared)
    ratio *= without_switch(budget, setup, settings, len(cycles), inlet)
    ohms = ratio * transresistance - inlet
    air = Surroundings(budget, record, (started, ended), [resistor])
    change, conditions = air.as_stated(resistor, settings.voltage, corrects)
    what = Measurand("resistance", "Ω", resistor.name, started, ended, "", conditions)
    result = budget.result(ohms / change, what)
    in_use, side = InUse(resistor, air, settings.voltage).at_reference_conditions()
    # The input resistance is too small a part for the ULCA's calibration to matter in it.
    measured, sides = ratio - inlet / transresistance.x, (side, _side_of(setup.ulca, celsius))
    of_both = ratio_record(budget, measured, *sides, (started, ended), None, warmed / in_use)

    flags = resistor.departure_flags(result) + _wiring_flags(amplitudes, setup, settings)
    flags += gains.flags() + settling.flags("The current", result)
    flags += leakage_flags(record, setup, settings, result)
    remarks = [*rows.remarks, *gain_rows.remarks, *gains.remarks(), *averaging_remarks(scatter)]
    times = np.array([cycle["time"].mean() for cycle in cycles])
    values = result.value * ratios / scatter.estimate.value
    series = Series(result.name, times, values, resistor.nominal)
    masks = {"reversal": rows.mask, "gain": gain_rows.mask}
    cautions = tuple(correction_remarks(resistor, corrects))
    return Reduction(
        (result,), tuple(flags), tuple(remarks), masks, (series,), cautions, (of_both,)
    )


def _amplitudes(block: Table) -> tuple[float, float]:
    time, polarity = block["elapsed"], block["polarity"]
    return (
        reversal_amplitude(time, polarity, block["input"]),
        reversal_amplitude(time, polarity, block["output"]),
    )


def _transresistance(
    budget: Budget, record: RunRecord, ulca: UlcaSpec, utc: float
) -> tuple[UncertainNumber, UncertainNumber, float]:
    """Its value then; the factor in that which its temperature makes; and that temperature."""
    ohms = _line(budget, ulca, "calibration", ulca.transresistance, "Ω")
    celsius = _line(budget, ulca, "temperature", _temperature(record, ulca), "°C")
    warming = celsius - ulca.reference_temperature
    name, per_kelvin = "temperature coefficient", ulca.temperature_coefficient
    change = budget.coefficient_times(warming, f"ULCA {name}", per_kelvin, "1/K", ulca.shared(name))
    drift = _line(budget, ulca, "drift", ulca.drift, "1/year") * ulca.years_since_calibration(utc)
    return ohms * (1 + change + drift), 1 + change, celsius.x


def _line(
    budget: Budget, ulca: UlcaSpec, name: str, estimate: Uncertain, unit: str
) -> UncertainNumber:
    remedy = "" if name == "temperature" else f"Have {ulca.name} calibrated again."
    return budget.type_b(f"ULCA {name}", estimate, unit, ulca.shared(name), remedy=remedy)


def _side_of(ulca: UlcaSpec, celsius: float) -> RatioSide:
    """In a ratio, its transresistance stands for a resistor."""
    budget, day = Budget(), ulca.calibration_time
    ohms = _line(budget, ulca, "calibration", ulca.transresistance, "Ω")
    known = budget.result(ohms, Measurand("resistance", "Ω", ulca.name, day, day))
    names = (ulca.name, float(f"{known.value:.1e}"), ulca.laboratory, ulca.serial)
    conditions = {"temperature_C": celsius}, {"temperature_C": ulca.reference_temperature}
    return RatioSide(*names, *conditions, ulca.drift, ulca.shared("drift"), known)


def _temperature(record: RunRecord, ulca: UlcaSpec) -> Uncertain:
    if ulca.temperature:
        return ulca.temperature
    rows = Selection(record, "ulca_temperature")
    rows.keep_good("signal")
    signal = rows.kept()["signal"]
    if not len(signal):
        raise NoResultError(f"The temperature of {ulca.name} could not be read. Check its meter.")
    rise = (ulca.temperature_scale or 0) * math.fsum(signal) / len(signal)
    return within(ulca.temperature_accuracy or 0, (ulca.temperature_at_zero or 0) + rise)


def _wiring_flags(amplitudes: Floats, setup: Setup, settings: Settings) -> list[str]:
    v_in, v_out = amplitudes.mean(axis=0)
    flags = []
    if abs(v_in / settings.voltage - 1) > WIRING_TOLERANCE:
        flags.append(f"{setup.input_meter.name} saw {v_in:.4g} V, not the test voltage.")
    if v_in * v_out * setup.ulca.sign < 0:
        flags.append("The ULCA's output has the wrong sign. Check the leads, and `sign`.")
    return flags
