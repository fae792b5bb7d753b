"""The roles and settings of the resistance ratio, and what it refuses."""

from typing import ClassVar

from pydantic import Field, StrictBool

from ....analysis.fields import Advanced, Amperes, Model, Ohms, Seconds
from ...equipment.bath import BathSpec
from ...equipment.meter import VoltmeterSpec
from ...equipment.relay_switch import RelaySwitchSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.source import CurrentSourceSpec
from ...equipment.switch import SwitchSpec
from ...errors import RefusedError, require, require_dof
from ...safety.limits import Demand
from ...toolkit.pace import require_room
from ...toolkit.repeats import Repeats
from ...toolkit.resistors import needs_air_temperature
from ...toolkit.scaling.references import check_references, references_of

POLARITIES = (+1, -1, -1, +1)
_HEADROOM = 1.05
_ATTENUATOR = 10e6
_FEWEST_READINGS = 2
_FEWEST_CYCLES = 4


class Setup(Model):
    source: CurrentSourceSpec
    """The calibrator whose current flows through both resistors."""
    reference: ResistorSpec
    """The resistor whose value is known."""
    resistor: ResistorSpec
    """The resistor to measure."""
    first_meter: VoltmeterSpec
    """The meter that begins on the reference; on a scanner, that of line A."""
    second_meter: VoltmeterSpec
    """The meter that begins on the resistor; on a scanner, that of line B."""
    bath: BathSpec | None = None
    """The bath that holds both resistors. Without one, they are in the room's air."""
    scanner: SwitchSpec | None = None
    """Exchanges the meters at every cycle. Without one, the operator does it half-way."""
    second_reference: ResistorSpec | None = None
    """Takes the reference's place in half of the cycles. The result is the mean against both."""

    @property
    def resistors(self) -> tuple[ResistorSpec, ResistorSpec]:
        """The two that the meters read."""
        return self.reference, self.resistor

    @property
    def all_resistors(self) -> tuple[ResistorSpec, ...]:
        return *references_of(self), self.resistor

    @property
    def meters(self) -> tuple[VoltmeterSpec, VoltmeterSpec]:
        return self.first_meter, self.second_meter


class Settings(Repeats):
    adjustable: ClassVar[tuple[str, ...]] = ("settling", "input_resistance")

    current: Amperes = Field(default=50e-3, gt=0)
    """The test current, applied with both signs."""
    zero_time: Advanced[Seconds] = Field(default=3.0, ge=0, le=86400)
    """The wait at zero current before each half cycle."""
    dwell: Advanced[Seconds] = Field(default=24.0, gt=0, le=86400)
    """How long the current flows in each half cycle. A cycle is four of them: + − − +."""
    settling: Advanced[Seconds] = Field(default=12.0, ge=0)
    """Readings this soon after the current comes on are recorded, but not used."""
    interval: Advanced[Seconds] = Field(default=1.0, gt=0)
    """The time from one pair of readings to the next."""
    nplc: Advanced[float] = Field(default=20.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    input_resistance: Advanced[Ohms] = Field(default=10e9, gt=0)
    """The least input resistance of the meters. It matters only if the resistors differ."""
    prove_addresses: Advanced[StrictBool] = False
    """Without a scanner: first have one meter connected alone, to show which meter is which."""

    @property
    def cycle_time(self) -> float:
        return len(POLARITIES) * (self.zero_time + self.dwell)

    @property
    def total_cycles(self) -> int:
        return self.most_cycles(self.cycle_time)


def places_in(cycle: int, setup: Setup, settings: Settings) -> tuple[int, bool]:
    """Which reference is read in this cycle, 0 or 1, and whether the meters are exchanged."""
    has_two = setup.second_reference is not None
    if setup.scanner:
        # The order 0 1 1 0 cancels a drift: of gain within a pair, and of the resistor over pairs.
        return int(has_two and cycle // 2 % 4 in (1, 2)), cycle % 4 in (1, 2)
    # By hand, each change moves either the meters or the reference.
    part = (4 if has_two else 2) * cycle // settings.total_cycles
    return part // 2, part in (1, 2)


def meter_ranges(setup: Setup, settings: Settings) -> list[float]:
    """A meter keeps its range in both places, or its gain would not cancel."""
    largest = settings.current * max(resistor.nominal for resistor in setup.all_resistors)
    return [meter.voltage_range(largest, _HEADROOM) for meter in setup.meters]


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    volts = settings.current * sum(resistor.nominal for resistor in setup.all_resistors)
    return (Demand(setup.source, volts, setup.all_resistors, "current", settings.current),)


def ambient_needs(setup: Setup, settings: Settings) -> dict[str, str]:
    return needs_air_temperature(setup.all_resistors[::-1], setup.bath)


def check(setup: Setup, settings: Settings) -> None:
    require(setup.reference, "value")
    check_references(setup)
    for standard in filter(None, (*setup.resistors, setup.bath)):
        require_dof(standard)
    for meter in setup.meters:
        require(meter, "linearity", *(() if setup.scanner else ("stability",)))
    _check_load(setup, settings)
    if setup.scanner:
        _check_channels(setup)
    elif settings.target:
        raise RefusedError("target", "needs a scanner, for both places must have their turn.")
    fewest = _FEWEST_CYCLES * len(references_of(setup))
    if settings.total_cycles < fewest:
        each = ", with each reference" if setup.second_reference else ""
        raise RefusedError(
            "cycles" if settings.cycles else "duration",
            f"each place of the meters needs two cycles of {settings.cycle_time:g} s{each}. Ask "
            f"for {fewest} cycles or more.",
        )
    if settings.target and settings.minimum_cycles < fewest:
        raise RefusedError("minimum_cycles", f"two references need {fewest} or more.")
    require_room(settings, setup.meters, _FEWEST_READINGS, spare=1)


def _check_load(setup: Setup, settings: Settings) -> None:
    for meter, span in zip(setup.meters, meter_ranges(setup, settings), strict=True):
        if meter.is_attenuated(span) and settings.input_resistance > _ATTENUATOR:
            advice = "Lower the current."
            if not meter.driver.highest_direct_range:
                advice = 'Use another meter, or set input_resistance = "10 MΩ".'
            raise RefusedError(
                "current",
                f"{meter.name} would read on its {span:g} V range, whose input of about 10 MΩ "
                f"loads the resistors. {advice}",
            )


def _check_channels(setup: Setup) -> None:
    assert setup.scanner
    inputs = getattr(setup.scanner.driver, "inputs", None)
    taken: dict[int | None, str] = {}
    for resistor in setup.all_resistors:
        require(resistor, "channel")
        if inputs and (resistor.channel or 0) > inputs:
            raise RefusedError("channel", f"{setup.scanner.name} has 1 to {inputs}.", resistor)
        for line in "AB":
            switch = setup.scanner
            if isinstance(switch, RelaySwitchSpec) and not switch.on_line(line, resistor.channel):
                message = f"{switch.name} lists no connection of this channel to line {line}."
                raise RefusedError("channel", message, resistor)
        if (other := taken.setdefault(resistor.channel, resistor.name)) != resistor.name:
            message = f"{other} has this channel too. Give each its own."
            raise RefusedError("channel", message, resistor)
