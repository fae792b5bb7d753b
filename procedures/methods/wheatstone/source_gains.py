"""What the calibration of the sources gives: each one's gain in each cycle, with its lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import format_duration
from ....analysis.type_a import Floats, mean_of_cycles, reversal_amplitude
from ....recording.session import RunRecord, Table
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.selection import Selection, blocks_of, has_both_signs
from .settings import (
    HEATING_AT,
    HEATING_FROM,
    SYMBOLS,
    Settings,
    Setup,
    arms,
    calibrated_voltages,
)
from .tables import RECHECK, SOURCES, Stage

# The maker's limit for a 3458A. It only judges whether leaving the key out matters.
_TYPICAL_HEATING = 12e-6
# Two voltages this near, as a part of their range, meet the same bend.
_SAME_PLACE = 1e-3


@dataclass(frozen=True)
class _Calibration:
    rows: Table
    gain: Uncertain
    """What the meter read over the set point, less 1."""

    @property
    def times(self) -> tuple[float, float]:
        return float(self.rows["time"][0]), float(self.rows["time"][-1])

    @property
    def volts(self) -> float:
        return float(np.abs(self.rows["set"]).mean())

    @property
    def span(self) -> float:
        return float(self.rows["range"][0])


class SourceGains:
    """Each cycle takes the last calibration before it. It has only the calibrated arms."""

    def __init__(
        self, record: RunRecord, setup: Setup, settings: Settings, cycles: Sequence[Table]
    ) -> None:
        self._record, self._setup, self._settings, self._cycles = record, setup, settings, cycles
        self._used: dict[str, list[_Calibration]] = {}
        self._after: dict[str, _Calibration] = {}
        self.masks = {}
        if not (calibrated := calibrated_voltages(setup, settings)):
            return
        rows = Selection(record, SOURCES)
        rows.keep_good("voltage")
        rows.keep(rows.table["cycle"] >= 0, "prove the leads")
        self.masks = {SOURCES: rows.mask}
        for arm in calibrated:
            kept = rows.kept()
            blocks = blocks_of(kept.select(kept["source"] == list(arms(setup)).index(arm)))
            found = {n: one for n, block in blocks.items() if (one := _calibration(block))}
            for number in (n for n in found if record.blocks[n].name == RECHECK):
                self._after[arm] = found[number]
            before = [[n for n in found if n < cycle["block"][0]] for cycle in cycles]
            if not all(before):
                name = arms(setup)[arm][0].name
                raise NoResultError(f"The calibration of {name} has too few good readings.")
            self._used[arm] = [found[numbers[-1]] for numbers in before]

    def __contains__(self, arm: str) -> bool:
        return arm in self._used

    def changes(self) -> Floats:
        """For each cycle: how far its calibrations move Vx/Vs from the mean, as a factor."""
        factors = np.ones(len(self._cycles))
        for arm, used in self._used.items():
            gains = np.array([one.gain.value for one in used])
            factors *= (1 + gains - gains.mean()) ** (1 if arm == "unknown" else -1)
        return factors

    def factor(self, budget: Budget, arm: str) -> UncertainNumber:
        """The true voltage over the set point."""
        source, used, symbol = arms(self._setup)[arm][0], self._used[arm], SYMBOLS[arm]
        distinct, read = list({one.times: one for one in used}.values()), 1.0
        for number, one in enumerate(distinct, start=1):
            name = f"{symbol} source gain" + f" {number}" * (len(distinct) > 1)
            shared = source.shared(f"scatter of its readings at {one.times[0]:.0f} s")
            gain = budget.type_a(name, one.gain, "", "Raise calibration_cycles.", shared)
            read += gain * sum(other is one for other in used) / len(used)
        bridge, volts = self._setup.bridge, used[-1].volts
        drift = max(bridge.source_drift or 0.0, abs(self._change(arm)) * self._has_drifted(arm))
        remedy, error = f"Keep a meter on it, in the role {arm}_meter.", 0.0
        for name, limit in (("drift", drift), ("linearity", bridge.source_linearity or 0.0)):
            shared, label = source.shared(f"{name} at {volts:.2g} V"), f"{symbol} source {name}"
            error += budget.type_b(label, within(limit), "", shared, remedy=remedy)
        return read * (1 + error) / (1 + self._meter_error(budget, arm))

    def flags(self) -> list[str]:
        flags, life = [], self._settings.calibration_life
        for arm, used in self._used.items():
            source, pairs = arms(self._setup)[arm][0], list(zip(self._cycles, used, strict=True))
            age = max(cycle["time"][-1] - one.times[1] for cycle, one in pairs)
            if age > life and arm not in self._after:
                flags.append(
                    f"{source.name} was used {format_duration(age)} after its calibration, which "
                    f"holds for {format_duration(life)}. Shorten the run, or set recheck_sources."
                )
            if self._has_drifted(arm):
                flags.append(
                    f"The gain of {source.name} changed by {self._change(arm) * 1e6:+.2g} ppm from "
                    "before the run to after it, beyond the bridge's source_drift. That line is "
                    "enlarged. Let the source warm up, or keep a meter on it."
                )
            ends = [end for end, _ in getattr(source.driver, "voltage_steps", ())]
            levels = [one.volts for one in used]
            for cycle in self._cycles:
                levels += np.abs(cycle[f"{arm}_set"][cycle["stage"] == Stage.BALANCE]).tolist()
            if any(min(levels) < end <= max(levels) for end in ends):
                flags.append(
                    f"{source.name} was calibrated on one range and used on another. Shift the "
                    "voltage by a few per cent."
                )
        return flags

    def remarks(self) -> list[str]:
        remarks = []
        for arm, used in self._used.items():
            last, meter = used[-1], self._setup.calibrating_meter
            after = (
                f", and {self._after[arm].gain.value * 1e6:+.2f} ppm after it"
                if arm in self._after
                else ""
            )
            remarks.append(
                f"At {last.volts:.4g} V, {meter and meter.name} on its {last.span:g} V range read "
                f"{arms(self._setup)[arm][0].name} {last.gain.value * 1e6:+.2f} ppm from its set "
                f"point before the run{after}."
            )
        return remarks

    def _change(self, arm: str) -> float:
        after = self._after.get(arm)
        return after.gain.value - self._used[arm][-1].gain.value if after else 0.0

    def _has_drifted(self, arm: str) -> bool:
        """By more than the stated limit, the meter's own change and scatter explain."""
        if arm not in self._after:
            return False
        gains, meter = (
            (self._after[arm].gain, self._used[arm][-1].gain),
            self._setup.calibrating_meter,
        )
        assert meter
        scatter = math.hypot(*(coverage_factor(gain.dof or 1) * gain.u for gain in gains))
        limits = (self._setup.bridge.source_drift or 0.0) + 2 * (meter.stability or 0.0)
        return bool(abs(self._change(arm)) > limits + scatter)

    def _meter_error(self, budget: Budget, arm: str) -> UncertainNumber:
        """Where one range reads both voltages, its gain cancels and has no line."""
        meter, last = self._setup.calibrating_meter, self._used[arm][-1]
        assert meter
        other = next((used[-1] for name, used in self._used.items() if name != arm), None)
        label, cancels = f"{SYMBOLS[arm]} meter", other is not None and other.span == last.span
        errors = MeterErrors(budget, self._record, meter, last.span, last.times, label)
        then = meter.shared(f"stability at {last.times[0]:.0f} s")
        error = budget.type_b(f"{label} stability", within(meter.stability or 0), "", then)
        error += errors.resolution(last.rows["voltage"]) / last.volts
        if not cancels:
            # Its drift and warming may be common to the ranges, and one label keeps them so.
            error += MeterErrors(budget, self._record, meter, last.span, last.times).gain(
                name=f"gain on {last.span:g} V"
            )
        if not (other and cancels and abs(other.volts - last.volts) < _SAME_PLACE * last.span):
            error += errors.linearity(last.volts)
        if last.span > HEATING_FROM and (cancels or meter.self_heating is not None):
            limit = meter.self_heating
            lacking = unstated(f"{meter.name} states no self_heating", _TYPICAL_HEATING)
            estimate, name = lacking if limit is None else within(limit), "self-heating"
            heating = budget.type_b(f"{meter.name} {name}", estimate, "", meter.shared(name))
            error += heating * (last.volts / HEATING_AT) ** 2
        return error


def _calibration(rows: Table) -> _Calibration | None:
    cycles = (rows.select(rows["cycle"] == number) for number in np.unique(rows["cycle"]))
    gains = [
        reversal_amplitude(one["elapsed"], one["polarity"], one["voltage"] - one["set"])
        / np.abs(one["set"]).mean()
        for one in cycles
        if has_both_signs(one)
    ]
    return _Calibration(rows, mean_of_cycles(gains).estimate) if len(gains) > 1 else None
