"""The roles and settings of V/I reversal, and what it refuses."""

from typing import ClassVar

from pydantic import Field, StrictBool

from ....analysis.fields import Advanced, Model, Seconds, Volts
from ....analysis.quantities import format_quantity
from ...equipment.meter import VoltmeterSpec
from ...equipment.relay_switch import RelaySwitchSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.source import VoltageSourceSpec
from ...equipment.ulca import UlcaSpec
from ...errors import RefusedError, require, require_dof
from ...safety.limits import Demand
from ...toolkit.pace import require_room
from ...toolkit.repeats import Repeats
from .routes import Matrix

# Room in a meter's range for a resistor that is below its nominal value.
_HEADROOM = 1.05
_FEWEST_READINGS = 4


class Setup(Model):
    idle_roles: ClassVar[tuple[str, ...]] = ("resistors",)

    source: VoltageSourceSpec
    """The calibrator that drives the resistor."""
    input_meter: VoltmeterSpec
    """The meter that reads the applied voltage."""
    ulca: UlcaSpec
    """The amplifier that turns the current into a voltage."""
    resistor: ResistorSpec
    """The resistor to measure."""
    switch: RelaySwitchSpec | None = None
    """Changes the circuits, so that they are wired only once. Without one, the operator does."""
    resistors: tuple[ResistorSpec, ...] = ()
    """With a switch: all the resistors that are wired to it, the one to measure among them."""

    @property
    def matrix(self) -> Matrix | None:
        names = (self.source.name, self.ulca.name, self.ulca.output_meter.name)
        return self.switch and Matrix(self.switch, *names, self.resistors or (self.resistor,))

    @property
    def idle_resistors(self) -> tuple[ResistorSpec, ...]:
        wired = self.resistors if self.switch else ()
        return tuple(one for one in wired if one.name != self.resistor.name)


class Settings(Repeats):
    adjustable: ClassVar[tuple[str, ...]] = ("settling", "to_reference_conditions")

    voltage: Volts = Field(default=8.0, gt=0)
    """The test voltage, applied with both signs."""
    interval: Advanced[Seconds] = Field(default=0.7, gt=0)
    """The time from one pair of readings to the next."""
    dwell: Advanced[Seconds] = Field(default=60.0, gt=0)
    """The time from one reversal to the next. A cycle is two of them."""
    settling: Advanced[Seconds] = Field(default=25.0, ge=0)
    """Readings this soon after a reversal are recorded, but not used."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    gain_readings: Advanced[int] = Field(default=30, ge=3)
    """Readings of each polarity when the meters' gains are compared, before and after."""
    to_reference_conditions: Advanced[StrictBool] = False
    """Correct the result to the resistor's reference conditions, by its stated coefficients."""
    prove_addresses: Advanced[StrictBool] = False
    """First have the input meter put alone on the source, to show which meter is which."""


def expected_output(setup: Setup, settings: Settings) -> float:
    return settings.voltage * setup.ulca.transresistance.value / setup.resistor.nominal


def ranges(setup: Setup, settings: Settings) -> tuple[float, float]:
    """The input and the output meter's range."""
    return (
        setup.input_meter.voltage_range(settings.voltage, 1.001),
        setup.ulca.output_meter.voltage_range(expected_output(setup, settings), _HEADROOM),
    )


def gain_voltage(setup: Setup, settings: Settings) -> float:
    """The meters are compared on the ranges that they measure with."""
    return min(settings.voltage, setup.ulca.output_meter.steady_voltage(ranges(setup, settings)[1]))


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    return (Demand(setup.source, settings.voltage, (setup.resistor,), "voltage"),)


def check(setup: Setup, settings: Settings) -> None:
    ulca, resistor = setup.ulca, setup.resistor
    require_dof(ulca)
    if resistor.value:
        require_dof(resistor)
    ohms = min(resistor.nominal, resistor.value.value if resistor.value else resistor.nominal)
    if settings.voltage / ohms > ulca.input_range:
        raise RefusedError(
            "voltage",
            f"{format_quantity(settings.voltage, 'V')} across {resistor.name} drives "
            f"{format_quantity(settings.voltage / ohms, 'A', 3)}, which would overload {ulca.name} "
            f"(±{format_quantity(ulca.input_range, 'A')}). "
            f"Stay below {format_quantity(ulca.input_range * ohms, 'V', 3)}.",
        )
    ranges(setup, settings)
    if matrix := setup.matrix:
        matrix.check(resistor)
    meters = (setup.input_meter, ulca.output_meter)
    for meter in meters:
        require(meter, "linearity", "stability")
    require_room(settings, meters, _FEWEST_READINGS)
