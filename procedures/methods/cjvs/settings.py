"""The roles and settings of the conventional Josephson standard, and what it refuses."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ....analysis.fields import Advanced, Model, Seconds, Uncertain, Volts
from ....analysis.josephson import array_voltage
from ....analysis.quantities import format_quantity
from ....drivers.roles import Ohmmeter
from ...equipment.conventional_array import ConventionalArraySpec
from ...equipment.meter import MeterSpec, VoltmeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.switch import ScannerSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError, require, require_dof
from ...items import Needs
from ...toolkit.procedure import Expected
from ...toolkit.repeats import Repeats
from ...toolkit.zener.corrections import check_zener_corrections
from ...toolkit.zener.opposition import check_loop_channels, zener_output

_COARSEST_ZERO = 10e-6
# Of a standard that states no noise_floor. It only decides whether `check` warns.
_TYPICAL_FLOOR = 5e-9
# The proof needs six standard uncertainties of a difference, each about 2.5 floors.
_FLOORS_FOR_A_PROOF = 15


class Setup(Model):
    array: ConventionalArraySpec
    """The conventional Josephson array."""
    detector: VoltmeterSpec
    """The nanovoltmeter."""
    scanner: ScannerSpec
    """The switch that chooses and reverses the standard."""
    standard: ZenerSpec
    """The Zener standard to measure."""
    thermistor_meter: Annotated[MeterSpec, Needs(Ohmmeter)] | None = None
    """The meter that reads the standard's thermistor."""


class Settings(Repeats):
    adjustable: ClassVar[tuple[str, ...]] = ("estimate", "estimate_uncertainty", "off_mains")

    voltage: Volts = Field(default=10.0, gt=0)
    """The nominal value of the output to measure."""
    estimate: Volts | None = Field(default=None, gt=0)
    """The output's voltage as a calibrated meter reads it. By default its known value serves."""
    estimate_uncertainty: Volts | None = Field(default=None, gt=0)
    """The standard uncertainty of that reading. It must be below a sixth of a step."""
    polarities: Advanced[Literal["+--+", "+-+-"]] = "+--+"
    """The polarities of a cycle's four sets."""
    readings: Advanced[int] = Field(default=10, ge=5, le=10_000)
    """Readings in each set."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=100)
    """Each reading's integration time, in mains cycles. A short one is seldom hit by a jump."""
    settling: Advanced[Seconds] = Field(default=3.0, ge=0, le=600)
    """Readings this soon after the array was steered are recorded, but not used."""
    null: Advanced[Volts] = Field(default=1e-3, gt=0, le=0.01)
    """Beyond this difference you are asked to steer the array back, to within half of it."""
    detector_range: Advanced[Volts] = Field(default=0.01, ge=1e-3, le=0.1)
    """The detector reads the difference on its smallest range that holds this."""
    off_mains: Advanced[Seconds] = Field(default=4 * 3600.0, ge=0)
    """A result is flagged if the standard has not been on its battery for this long."""

    @property
    def own_estimate(self) -> Uncertain | None:
        if self.estimate is None or self.estimate_uncertainty is None:
            return None
        return Uncertain(value=self.estimate, u=self.estimate_uncertainty)

    @property
    def signs(self) -> list[int]:
        return [+1 if sign == "+" else -1 for sign in self.polarities]


def output_of(setup: Setup, settings: Settings) -> ZenerOutput:
    return zener_output(setup.standard, settings.voltage)


def step_size(setup: Setup, hertz: float) -> float:
    """The volts from one step to the next, with the microwaves set to this frequency."""
    return array_voltage(1, setup.array.true_frequency(hertz))


def step_shift(setup: Setup) -> float:
    """How much more a result that is one step too high gives at the second frequency."""
    array = setup.array
    return step_size(setup, array.second_frequency) - step_size(setup, array.frequency)


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    output = setup.standard.output(settings.voltage)
    point = format_quantity(output.nominal, "V") if output else ""
    return (Expected(setup.standard.name, "voltage", "V", point),)


def check(setup: Setup, settings: Settings) -> None:
    output, detector = output_of(setup, settings), setup.detector
    finest = detector.voltage_range(settings.detector_range)
    if detector.driver.zero_error * finest > _COARSEST_ZERO:
        message = f"a {detector.model} is too coarse for this null. Use a nanovoltmeter."
        raise RefusedError("model", message, detector)
    detector.voltage_range(2.1 * output.nominal)
    require_gain(detector, finest)
    require_dof(setup.array)
    require(setup.scanner, "thermal_emf", *(["insulation"] if output.resistance else []))
    check_zener_corrections(setup.standard, output, setup.thermistor_meter)
    check_loop_channels(setup, output)
    step = step_size(setup, max(setup.array.frequency, setup.array.second_frequency))
    if not 2 * step <= settings.null <= finest:
        least, most = format_quantity(2 * step, "V", 3), format_quantity(finest, "V")
        message = f"it must lie between two steps, {least}, and the detector's range, {most}."
        raise RefusedError("null", message)
    _check_estimate(setup, settings, output)


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    output, shift = output_of(setup, settings), abs(step_shift(setup))
    if shift >= _FLOORS_FOR_A_PROOF * (output.noise_floor or _TYPICAL_FLOOR * output.nominal):
        return ()
    return (
        f"The two frequencies of {setup.array.name} are so close that a wrong step shows as only "
        f"{format_quantity(shift, 'V', 2)}. The noise of {setup.standard.name} may hide that, and "
        "the result would be flagged. Choose a second_frequency further away.",
    )


def _check_estimate(setup: Setup, settings: Settings, output: ZenerOutput) -> None:
    standard, half = setup.standard.name, step_size(setup, setup.array.frequency) / 2
    needed = f"a standard uncertainty below {format_quantity(half / 3, 'V', 2)}"
    if settings.estimate and not settings.estimate_uncertainty:
        raise RefusedError("estimate_uncertainty", f"missing. The estimate needs {needed}.")
    if settings.estimate_uncertainty and not settings.estimate:
        raise RefusedError("estimate", "missing, though its uncertainty is given. Add it.")
    if (estimate := settings.own_estimate or output.value) is None:
        raise RefusedError(
            "estimate",
            f"the step number is found from an estimate of the voltage, and {standard} states no "
            f"value for this output. Read it with a calibrated meter, and give that with {needed}.",
        )
    if not output.is_called(estimate.value):
        raise RefusedError(
            "estimate", f"it is over 0.5 % from this output of {standard}. Check it."
        )
    if 3 * estimate.u >= half:
        what = "it" if settings.estimate else f"the known value of {standard}"
        raise RefusedError(
            "estimate",
            f"{what} has a standard uncertainty of {format_quantity(estimate.u, 'V', 2)}, so the "
            f"result could be a whole step wrong. Give an estimate with {needed}.",
        )
