"""Substitution on one fixed range of an ohmmeter."""

import functools
import math
import statistics
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Advanced, Amperes, Model, Seconds
from ....analysis.quantities import format_quantity
from ....drivers.errors import InstrumentError
from ....drivers.roles import Ohmmeter, OhmsRange, RatedOhmmeter, Reading, Switch, Voltmeter
from ....recording.session import Column, RunRecord, Table
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import MeterErrors
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import SwitchSpec
from ...errors import NoResultError, RefusedError, SuspectReadingError, require
from ...safety.limits import Demand
from ..cycles import averaging_remarks
from ..resistors import leakage_error
from ..run import Run
from ..sampling import Channel
from ..selection import Selection, blocks_of
from ..settling import Settling
from ..wiring.schematic import Schematic
from ..wiring.sheet import Sheet, called
from .blocks import FEWEST_BLOCKS, SIDE, SIDES, Substitution, bend_between, is_whole, line_and_step
from .comparison import Measured
from .placing import Baths, bath_parts, check_substitutes, draw_place, select_resistor

TABLE = "substitution"
_LABELS = (
    SIDE,
    Column("group", "", "Which of the step's comparisons this is", "integer"),
    Column("connected", "s", "When this resistor was put in place, as `elapsed` counts"),
)
_HEADROOM, _AGREEMENT = 1.02, 0.2
# Above this range a multimeter shunts the resistor, so that its voltage is not known.
_HIGHEST_RANGE = 2e7
_TYPICAL_EMF, _TYPICAL_RELAY_EMF = 0.5e-6, 20e-9
_SLOWEST_CREEP = 5.0


class OhmmeterSettings(Model):
    readings: Advanced[int] = Field(default=6, ge=2, le=1000)
    """How many readings are used at each of a cycle's four visits."""
    settling: Advanced[Seconds] = Field(default=20.0, ge=0, le=86400)
    """Readings this soon after a resistor is put in place are recorded, but not used."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    most_current: Advanced[Amperes | None] = Field(default=None, gt=0)
    """The most that the ohmmeter may drive, where that is less than the resistors' limits."""


class OhmmeterPair:
    """A `Comparison`. Make a new one in each call of `acquire`."""

    fewest_blocks = FEWEST_BLOCKS

    def __init__(
        self,
        meter: MeterSpec,
        resistor: ResistorSpec,
        reference: ResistorSpec,
        settings: OhmmeterSettings,
        scanner: SwitchSpec | None = None,
        baths: Baths | None = None,
        references: Sequence[ResistorSpec] = (),
    ) -> None:
        """`references` are all that the step uses, so that one range and wiring serve them all."""
        self._meter, self._scanner, self._settings = meter, scanner, settings
        self._resistor, self._reference, self._baths = resistor, reference, baths or {}
        self._both, self._all = (reference, resistor), (*(references or (reference,)), resistor)
        self._largest = _HEADROOM * max(x.value.value if x.value else x.nominal for x in self._all)
        self._in_place, self._connected = "", math.nan

    @functools.cached_property
    def range(self) -> OhmsRange:
        """The smallest that holds both resistors, and whose current both may bear."""
        meter, settings = self._meter, self._settings
        most, weakest = min(
            ((x.limits.voltage_across(x.nominal) / x.nominal, x) for x in self._all),
            key=lambda pair: pair[0],
        )
        if not issubclass(meter.driver, RatedOhmmeter):
            if not settings.most_current or settings.most_current > most:
                raise RefusedError(
                    "most_current",
                    f"the test current of a {meter.model} is not known. State it here, within "
                    f"the limits of {weakest.name}.",
                )
            seconds = meter.driver.timing_at(settings.nplc, 50.0).total
            return OhmsRange(self._largest, settings.most_current, seconds, False)
        rated = functools.partial(meter.driver.resistance_range, self._largest, settings.nplc)
        try:
            usual = rated(None)
        except InstrumentError as error:
            raise RefusedError("nominal", str(error), self._resistor) from None
        allowed = min(most * (1 + 1e-12), settings.most_current or math.inf)
        try:
            chosen = rated(allowed)
        except InstrumentError:
            chosen = None
        if usual.span > _HIGHEST_RANGE:
            message = f"too high for a substitution on {meter.name}. Use the Wheatstone balance."
            raise RefusedError("nominal", message, self._resistor)
        # Further up, the resistor would be under a hundredth of the range.
        if chosen and chosen.span <= min(10 * usual.span, _HIGHEST_RANGE):
            return chosen
        message = (
            f"{meter.name} drives {format_quantity(usual.amperes, 'A')} on the range for this "
            f"value, and no near range keeps within {format_quantity(allowed, 'A', 3)}. "
        )
        if allowed < most:
            raise RefusedError("most_current", message + "Raise it.")
        raise RefusedError("limits", message + "Use a method that sets the current.", weakest)

    @property
    def block_time(self) -> float:
        settings, seconds = self._settings, self.range.seconds
        change = math.ceil(settings.settling / seconds) * seconds
        changes = len(SIDES) * (change + seconds + 1) if self._scanner else 2 * change
        return changes + len(SIDES) * settings.readings * seconds

    def volts(self, resistor: ResistorSpec) -> float:
        return self.range.amperes * resistor.nominal

    def check(self) -> None:
        check_substitutes(self._all, self._scanner, self._baths)
        require(self._meter, "linearity")
        self.range  # noqa: B018 (it refuses a current that is too high)

    def demands(self, setting: str) -> tuple[Demand, ...]:
        return ()

    def schematics(self) -> list[Schematic]:
        return [self._circuit(one) for one in self._both[: 1 if self._scanner else 2]]

    def take_block(self, run: Run, group: int = 0) -> float:
        settings, meter = self._settings, run.instrument(self._meter, Ohmmeter)
        channel = Channel("resistance", meter, "Ω", f"Read by {self._meter.name}")
        sampler, means = run.sampler(TABLE, [channel], _LABELS), []
        for side in SIDES:
            one = self._resistor if side > 0 else self._reference
            self._put_in_place(run, one, channel)
            settled = self._connected + settings.settling
            labels = (side, group, self._connected - run.origin)
            rows = sampler.take(*labels, until=settled, fewest=settings.readings, settled=settled)
            values = [self._checked(reading, one) for (reading,) in rows]
            means.append(statistics.fmean(values[-settings.readings :]))
        return (means[1] + means[2]) / (means[0] + means[3])

    def rest(self, run: Run) -> None:
        """What is wired next may not bear this range's current."""
        self._in_place = ""
        if issubclass(self._meter.driver, Voltmeter):
            run.instrument(self._meter, Voltmeter).measure_voltage(1.0, 1.0)
        if self._scanner:
            run.instrument(self._scanner, Switch).protect()

    def measured(
        self, budget: Budget, record: RunRecord, group: int = 0, name: str = "scatter"
    ) -> Measured:
        rows = Selection(record, TABLE)
        table = rows.table
        rows.mask &= table["group"] == group
        rows.keep_good("resistance")
        rows.keep_settled(table["elapsed"] - table["connected"] >= self._settings.settling - 1e-6)
        rows.keep_blocks(is_whole, "belong to cycles with too few good readings")
        used = rows.kept()
        if len(blocks := blocks_of(used)) < 2:
            raise NoResultError(" ".join(["Fewer than two cycles are usable.", *rows.remarks]))
        found = Substitution.of(used["elapsed"], used["side"], used["block"], self._logs(used))
        span, settling = (float(used["time"][0]), float(used["time"][-1])), self._settling(rows)
        insulation = self._scanner.insulation if self._scanner else None
        ratio = found.ratio(budget, name) * (1 + self._meter_errors(budget, record, used, span))
        ratio *= 1 + leakage_error(budget, self._resistor, self._reference, insulation)
        return Measured(
            ratio * (1 + settling.error(budget)),
            found.mean.estimate,
            np.array([block["time"].mean() for block in blocks.values()]),
            found.ratios,
            span,
            {"test_current_A": self.range.amperes},
            [*rows.remarks, *averaging_remarks(found.mean, name)],
            {TABLE: rows.mask},
            functools.partial(settling.flags, "The readings"),
        )

    def _circuit(self, in_place: ResistorSpec) -> Schematic:
        sheet, meter, scanner = Sheet(), self._meter, self._scanner
        resistors = self._all if scanner else (in_place,)
        ends = sheet.pair(meter, "Input", "right"), sheet.pair(meter, "Sense", "right")
        wired = draw_place(sheet, ends, resistors, scanner, self._baths, self.volts(self._resistor))
        sheet.arrange((meter,), (scanner,), resistors)
        return sheet.schematic(
            "ohmmeter",
            "Through the scanner" if scanner else f"{in_place.name} in place",
            f"Connect {called(meter)} to {wired}, with four leads",
            meter=meter,
            resistors=resistors,
            scanner=scanner,
            **bath_parts(resistors, self._baths),
        )

    def _put_in_place(self, run: Run, one: ResistorSpec, channel: Channel) -> None:
        if not self._scanner and self._in_place == one.name:
            return
        if is_first := not self._in_place:
            self.rest(run)
        run.wire(self._circuit(self._reference if self._scanner else one))
        if is_first:
            meter, chosen = run.instrument(self._meter, Ohmmeter), self.range
            meter.measure_resistance(self._largest, self._settings.nplc, chosen.amperes)
            run.record_settings(meter)
        if self._scanner:
            # It cannot be read back, and two like resistors give like readings: see it open.
            switch = run.instrument(self._scanner, Switch)
            switch.protect()
            unswitched = Channel("open_scanner", channel.meter, "Ω", "It should overload")
            ((reading,),) = run.sampler("routing", [unswitched]).record(count=1)
            if _is_near(reading, one):
                raise SuspectReadingError(
                    f"{self._scanner.name} does not open: {self._meter.name} still reads a "
                    "resistor. Check the scanner and its cable."
                )
            select_resistor(switch, self._scanner, one)
        self._in_place, self._connected = one.name, run.clock.monotonic()

    def _checked(self, reading: Reading, one: ResistorSpec) -> float:
        if not _is_near(reading, one):
            seen = "an overload" if reading.flag else format_quantity(reading.value, "Ω", 4)
            raise SuspectReadingError(
                f"{self._meter.name} should read {format_quantity(one.nominal, 'Ω')} for "
                f"{one.name}, but reads {seen}. Check its leads, and any links."
            )
        return reading.value

    def _logs(self, rows: Table) -> np.ndarray:
        return np.log(np.abs(rows["resistance"]) / self._reference.nominal)

    def _settling(self, rows: Selection) -> Settling:
        taken, is_used = rows.with_settling()
        time, side, excess = taken["elapsed"], taken["side"], self._logs(taken)
        for number in np.unique(taken["block"]):
            block = taken["block"] == number
            fitted = block & is_used
            level, slope, _ = line_and_step(time[fitted], side[fitted], excess[fitted])
            excess[block] -= level + slope * (time[block] - time[fitted].mean())
        since = time - taken["connected"]
        view = Table(taken.columns, {**taken.data, "since_change": since, "polarity": side})
        usual = max(_SLOWEST_CREEP, float(since.max()) / (2 if self._scanner else 3))
        slowest = max(one.time_constant or usual for one in self._both)
        return Settling.of_reversals(view, 2 * side * excess, is_used, slowest)

    def _meter_errors(
        self, budget: Budget, record: RunRecord, used: Table, span: tuple[float, float]
    ) -> UncertainNumber:
        """What does not cancel, as a part of the ratio."""
        meter, chosen, readings = self._meter, self.range, used["resistance"]
        resistor, reference = (float(readings[used["side"] == side].mean()) for side in (1, -1))
        bend = bend_between(resistor, reference, chosen.span, meter.linearity or 0.0)
        remedy = "Use a reference that is nearer in value."
        ohms = budget.type_b(f"{meter.name} linearity", bend, "Ω", remedy=remedy)
        errors = MeterErrors(budget, record, meter, chosen.span, span)
        ohms += math.sqrt(2) * errors.resolution(readings, unit="Ω")
        if not chosen.is_compensated:
            ohms += self._thermal_voltages(budget) / chosen.amperes
        return ohms / reference

    def _thermal_voltages(self, budget: Budget) -> UncertainNumber:
        """Those of the two resistors' leads differ, and no reversal takes them out."""
        remedy = "Use an ohmmeter with offset compensation, or a method that reverses."
        volts = 0.0
        for item, key, typical, factor in (
            (self._meter, "offset", _TYPICAL_EMF, math.sqrt(2)),
            (self._scanner, "thermal_emf", _TYPICAL_RELAY_EMF, 2.0),
        ):
            if item is None:
                continue
            limit, lack = getattr(item, key), f"{item.name} states no {key}"
            estimate = unstated(lack, typical) if limit is None else within(limit)
            name = f"{item.name} thermal voltages"
            volts += factor * budget.type_b(name, estimate, "V", remedy=remedy)
        return volts


def _is_near(reading: Reading, resistor: ResistorSpec) -> bool:
    return abs(reading.value / resistor.nominal - 1) < _AGREEMENT
