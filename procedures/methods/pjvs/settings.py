"""The roles and settings of the PJVS polarity sequence, and what it refuses."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ....analysis.fields import Advanced, Amperes, Seconds, Volts
from ....analysis.quantities import format_quantity
from ....drivers.roles import Ohmmeter
from ...equipment.josephson_guards import bias_objection
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.switch import ScannerSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError, require
from ...items import Needs
from ...safety.limits import Demand
from ...toolkit.arrays.quantisation import check_dither
from ...toolkit.josephson import ArraySetup, check_array_power
from ...toolkit.repeats import Repeats
from ...toolkit.zener.corrections import check_zener_corrections
from ...toolkit.zener.opposition import check_loop_channels, zener_output

_COARSEST_ZERO = 10e-6


class Setup(ArraySetup):
    scanner: ScannerSpec
    """The switch that chooses and reverses the standard."""
    standard: ZenerSpec
    """The Zener standard to measure."""
    thermistor_meter: Annotated[MeterSpec, Needs(Ohmmeter)] | None = None
    """The meter that reads the standard's thermistor."""


class Settings(Repeats):
    adjustable: ClassVar[tuple[str, ...]] = ("josephson_constant", "off_mains")

    voltage: Volts = Field(default=10.0, gt=0)
    """The nominal value of the output to measure."""
    polarities: Advanced[Literal["+--+", "+-+-"]] = "+--+"
    """The polarities of a cycle's four sets."""
    readings: Advanced[int] = Field(default=20, ge=1, le=10_000)
    """Readings in each set."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    settling: Advanced[Seconds] = Field(default=5.0, ge=0)
    """Readings this soon after the loop is closed are recorded, but not used."""
    null: Advanced[Volts] = Field(default=1e-6, gt=0, le=1e-4)
    """The frequency is trimmed until the array is closer than this to the standard."""
    detector_range: Advanced[Volts] = Field(default=1e-3, ge=1e-3, le=1.0)
    """The detector reads the null on its smallest range that holds this."""
    dither: Advanced[Amperes] = Field(default=0.25e-3, gt=0)
    """How far the bias is moved each way, to check that the steps are flat."""
    dither_readings: Advanced[int] = Field(default=4, ge=1, le=1000)
    """Readings at each visit to a level of the dither."""
    off_mains: Advanced[Seconds] = Field(default=4 * 3600.0, ge=0)
    """A result is flagged if the standard has not been on its battery for this long."""
    josephson_constant: Advanced[Literal["2e/h", "K_J-90"]] = "2e/h"
    """The conventional value of 1990 serves only to compare with data from before May 2019."""

    @property
    def signs(self) -> list[int]:
        return [+1 if sign == "+" else -1 for sign in self.polarities]


def output_of(setup: Setup, settings: Settings) -> ZenerOutput:
    return zener_output(setup.standard, settings.voltage)


def coarse_range(setup: Setup, settings: Settings) -> float:
    """It holds what the loop has if one side is reversed and the other is not."""
    return setup.detector.voltage_range(2.1 * settings.voltage)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    return (Demand(setup.bias, settings.voltage, (setup.array,), "voltage"),)


def check(setup: Setup, settings: Settings) -> None:
    output = output_of(setup, settings)
    require(setup.array, "channel", "step_flatness", "lead_resistance", "insulation")
    require(setup.synthesizer, "frequency_accuracy")
    require_gain(setup.detector, setup.detector.voltage_range(settings.detector_range))
    check_zener_corrections(setup.standard, output, setup.thermistor_meter)
    require(setup.scanner, "thermal_emf", *(["insulation"] if output.resistance else []))
    coarse_range(setup, settings)
    _check_detector(setup.detector, settings)
    check_array_power(setup)
    check_loop_channels(setup, output)
    _check_bias(setup, settings, output.nominal)


def _check_detector(detector: MeterSpec, settings: Settings) -> None:
    finest = detector.voltage_range(settings.detector_range)
    if (coarseness := detector.driver.zero_error * finest) > _COARSEST_ZERO:
        raise RefusedError(
            "model",
            f"a {detector.model} is too coarse to show that the array is quantised: on its "
            f"{format_quantity(finest, 'V')} range its zero is good to "
            f"{format_quantity(coarseness, 'V', 2)}. Use a nanovoltmeter as the detector.",
            detector,
        )


def _check_bias(setup: Setup, settings: Settings, volts: float) -> None:
    array = setup.array
    if (state := array.state_for(volts)) is None:
        asked = format_quantity(volts, "V")
        raise RefusedError("voltage", f"{array.name} cannot give {asked} within its band.")
    check_dither(array, settings.dither)  # any step may be needed, once the exact value is known
    for signed in (state, state.signed(-1)):
        for dither in (-settings.dither, settings.dither):
            currents = [centre + dither for centre in array.centres(signed)]
            if objection := bias_objection(array, setup.bias.limits, signed, currents):
                raise RefusedError("voltage", f"{objection} Correct the bench file.")
