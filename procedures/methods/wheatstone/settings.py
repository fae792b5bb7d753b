"""The roles and settings of the Wheatstone balance, and what it refuses."""

import math
from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictBool

from ....analysis.fields import Advanced, Model, Ratio, Seconds, Volts
from ....analysis.quantities import format_duration, format_quantity
from ....drivers.errors import InstrumentError
from ....drivers.roles import Meter, Protected, Voltmeter, is_picoammeter
from ...equipment.bridge import BridgeSpec
from ...equipment.meter import MeterSpec, VoltmeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.resistor import ResistorSpec
from ...equipment.source import SourceSpec, VoltageSourceSpec
from ...errors import RefusedError, require, require_dof
from ...items import Needs
from ...safety.limits import Demand
from ...toolkit.pace import require_room
from ...toolkit.repeats import Repeats
from ...toolkit.scaling.references import check_references, references_of, with_each_reference

FEWEST_READINGS = 3
CHECKLIST = (
    "Each resistor's shield branch is driven from its own source, and its low end is earthed",
    "The lows of both sources and of the detector are joined, and earthed at one point only",
)
SYMBOLS = {"unknown": "Vx", "reference": "Vs"}
# On the ranges above the first voltage a meter warms its divider. Its limit is for the second.
HEATING_FROM, HEATING_AT = 100.0, 1000.0
# Below this, calibrators have 50 to 100 Ω in series with their output.
_LOWEST_UNMETERED = 0.33
# The circuit's zero: an ammeter's burden voltage, and a voltmeter's bias current.
_MOST_BURDEN, _MOST_BIAS = 200e-6, 100e-12


class Setup(Model):
    unknown_source: VoltageSourceSpec
    """The calibrator that drives the resistor to measure."""
    reference_source: VoltageSourceSpec
    """The calibrator that drives the reference, and is adjusted to null."""
    detector: Annotated[MeterSpec, Needs(Meter)]
    """The electrometer or voltmeter at the junction."""
    resistor: ResistorSpec
    """The resistor to measure."""
    reference: ResistorSpec
    """The resistor whose value is known."""
    bridge: BridgeSpec
    """What is known of the bridge as a whole."""
    unknown_meter: VoltmeterSpec | None = None
    """The meter on the unknown's source. Without one, that source's calibration counts."""
    reference_meter: VoltmeterSpec | None = None
    """The meter on the reference's source. Without one, that source's calibration counts."""
    calibrating_meter: VoltmeterSpec | None = None
    """Before the run, it calibrates each source that has no meter of its own."""
    second_reference: ResistorSpec | None = None
    """Takes the reference's place half-way. The result is the mean against both."""

    @property
    def meters(self) -> tuple[MeterSpec | None, ...]:
        return self.detector, self.unknown_meter, self.reference_meter

    @property
    def ratio(self) -> float:
        """The reference's resistance over the unknown's, as far as the bench file knows."""
        return _ohms(self.reference) / _ohms(self.resistor)


class BalanceSettings(Model):
    voltage: Volts = Field(default=1000.0, gt=0)
    """The voltage across the unknown, applied with both signs."""
    detection: Literal["current", "voltage"] = "current"
    """What the detector measures."""
    dwell: Advanced[Seconds] = Field(default=50.0, gt=0)
    """How long each balance and each reading of the circuit's zero lasts."""
    settling: Advanced[Seconds] = Field(default=36.0, ge=0)
    """Readings this soon after a change of the sources are recorded, but not used."""
    step_settling: Advanced[Seconds] = Field(default=8.0, ge=0)
    """The wait before a reading of the approach to null, and after the trial step."""
    interval: Advanced[Seconds] = Field(default=2.0, gt=0)
    """The time from one reading to the next."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=200)
    """Each reading's integration time, in mains cycles."""
    probe_voltage: Advanced[Volts] = Field(default=10.0, gt=0)
    """The low voltage at which the leads are proved and the first null is found."""
    search: Advanced[Ratio] = Field(default=0.01, ge=1e-4, le=0.1)
    """How far the reference's source may be moved from where the bench file expects the null."""
    null_tolerance: Advanced[Ratio] = Field(default=20e-6, gt=0, le=0.01)
    """The unbalance that counts as null. The rest is interpolated."""
    most_steps: Advanced[int] = Field(default=5, ge=1, le=50)
    """The run ends if so many corrections do not reach null."""
    trial_step: Advanced[Ratio] = Field(default=200e-6, gt=0, le=0.02)
    """The step of the reference's source that measures the bridge's sensitivity."""


class Settings(BalanceSettings, Repeats):
    adjustable: ClassVar[tuple[str, ...]] = ("settling", "to_reference_conditions")

    to_reference_conditions: Advanced[StrictBool] = False
    """Correct the result to the resistor's reference conditions, by its stated coefficients."""
    prove_addresses: Advanced[StrictBool] = False
    """Without meters: first have the detector put on one source, to show which source is which."""
    calibration_cycles: Advanced[int] = Field(default=6, ge=3, le=1000)
    """With a calibrating meter: its cycles on each source. Each is + − − +."""
    calibration_settling: Advanced[Seconds] = Field(default=10.0, ge=0, le=3600)
    """With a calibrating meter: the wait after each reversal."""
    calibration_life: Advanced[Seconds] = Field(default=12 * 3600.0, gt=0)
    """With a calibrating meter: how long the sources stay within the bridge's source drift."""
    recheck_sources: Advanced[StrictBool] = False
    """With a calibrating meter: read the sources again after the run, to show their drift."""


def arms(setup: Setup) -> dict[str, tuple[SourceSpec, MeterSpec | None]]:
    return {
        "unknown": (setup.unknown_source, setup.unknown_meter),
        "reference": (setup.reference_source, setup.reference_meter),
    }


def highest_voltages(setup: Setup, settings: Settings) -> dict[str, float]:
    reference = settings.voltage * setup.ratio * (1 + settings.search)
    return {"unknown": settings.voltage, "reference": reference}


def meter_range(setup: Setup, settings: Settings, arm: str) -> float:
    meter = arms(setup)[arm][1]
    assert meter is not None
    expected = settings.voltage * (setup.ratio if arm == "reference" else 1)
    return meter.voltage_range(expected, 1.001 * highest_voltages(setup, settings)[arm] / expected)


def calibrated_voltages(setup: Setup, settings: Settings) -> dict[str, float]:
    """For each arm whose source the calibrating meter reads: where the null is expected."""
    volts = {"unknown": settings.voltage, "reference": settings.voltage * setup.ratio}
    unmetered = (arm for arm, (_, meter) in arms(setup).items() if not meter)
    return {arm: volts[arm] for arm in unmetered if setup.calibrating_meter}


def calibration_ranges(setup: Setup, settings: Settings) -> dict[str, float]:
    """One range for both voltages, where its bend costs less than the gains of two would."""
    meter, volts = setup.calibrating_meter, calibrated_voltages(setup, settings)
    assert meter
    own = {arm: meter.voltage_range(level, 1.001) for arm, level in volts.items()}
    common = dict.fromkeys(own, top := max(own.values()))
    if own == common or (top > HEATING_FROM and meter.self_heating is None):
        return own
    if not all(map(meter.has_gain_on, own.values())):
        return common

    def bend(spans: dict[str, float]) -> float:
        return math.hypot(*(meter.linearity_on(spans[a]) / volts[a] for a in spans)) / math.sqrt(3)

    gains = (meter.stated_on("gain", span, +1)[0].u for span in own.values())
    return common if bend(common) < math.hypot(bend(own), *gains) else own


def ideal_sensitivity(setup: Setup, settings: Settings) -> float:
    """What an ideal detector reads for each volt of the reference's source."""
    if settings.detection == "current":
        return 1 / _ohms(setup.reference)
    return 1 / (1 + setup.ratio)


def detector_spans(setup: Setup, settings: Settings) -> dict[str, float]:
    """The largest reading to expect: near null, while approaching it, and with a lead open."""
    per_volt = ideal_sensitivity(setup, settings) * setup.ratio
    parallel = _ohms(setup.reference) / (1 + setup.ratio)
    zero = _MOST_BURDEN / parallel if settings.detection == "current" else _MOST_BIAS * parallel
    near = 1.5 * (settings.trial_step + settings.null_tolerance)
    return {
        "fine": zero + per_volt * settings.voltage * near,
        "wide": zero + per_volt * settings.voltage * max(near, 1.5 * settings.search),
        "probe": zero + per_volt * probe_voltage(settings) * 1.2,
    }


def probe_voltage(settings: Settings) -> float:
    return min(settings.probe_voltage, settings.voltage)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    volts = max(highest_voltages(one, settings)["reference"] for one in with_each_reference(setup))
    return (
        Demand(setup.unknown_source, settings.voltage, (setup.resistor,), "voltage"),
        Demand(setup.reference_source, volts, references_of(setup), "voltage"),
    )


def check_settings(setup: Setup, settings: Settings) -> None:
    check_references(setup)
    if setup.second_reference and settings.target:
        raise RefusedError("target", "cannot end a run in which both references need their turn.")
    for one in with_each_reference(setup):
        _check_bridge(one, settings)
    _check_calibration(setup, settings)


def _check_calibration(setup: Setup, settings: Settings) -> None:
    if (meter := setup.calibrating_meter) is None:
        if settings.recheck_sources:
            raise RefusedError("recheck_sources", "needs the role calibrating_meter.")
        return
    if not calibrated_voltages(setup, settings):
        raise RefusedError(
            "model",
            "it has no source to calibrate, for each has a meter of its own. Leave the roles "
            "unknown_meter and reference_meter empty, or else calibrating_meter.",
            meter,
        )
    require(meter, "linearity", "stability")
    spans = list(calibration_ranges(setup, settings).values())
    for span in spans if spans.count(spans[0]) == 1 else ():
        require_gain(meter, span)


def calibration_advice(setup: Setup, settings: Settings, seconds: float) -> tuple[str, ...]:
    """For cycles that take so many `seconds`."""
    life = settings.calibration_life
    if not setup.calibrating_meter or settings.recheck_sources or seconds <= life:
        return ()
    return (
        f"The run takes {format_duration(seconds)}, and the sources' calibration holds for "
        f"{format_duration(life)}, so the result will be flagged. Shorten the run, or set "
        "recheck_sources.",
    )


def _check_bridge(setup: Setup, settings: Settings) -> None:
    require(setup.reference, "value")
    for resistor in (one for one in (setup.reference, setup.resistor) if one.value):
        require_dof(resistor)
    require(setup.bridge, "closure")
    _check_detector(setup, settings)
    for arm, (source, meter) in arms(setup).items():
        if source.polarity != "both" or source.driver.voltage_span()[0] >= 0:  # pyright: ignore[reportAttributeAccessIssue]
            raise RefusedError("model", "the bridge needs a source that can reverse.", source)
        if meter:
            require_gain(meter, meter_range(setup, settings, arm))
            require(meter, "linearity", "stability")
            continue
        if not setup.calibrating_meter:
            require(source, "gain")
        require(setup.bridge, "source_drift", "source_linearity")
        volts = settings.voltage * (1 if arm == "unknown" else setup.ratio * (1 - settings.search))
        if volts < _LOWEST_UNMETERED:
            raise RefusedError(
                "voltage",
                f"{source.name} would give {format_quantity(volts, 'V', 3)}, on a range whose "
                f"output resistance is unknown. Raise the voltage, or add the role {arm}_meter.",
            )
    require_room(settings, setup.meters, FEWEST_READINGS, spare=1, conversions=4)
    if settings.trial_step < 2 * settings.null_tolerance:
        raise RefusedError(
            "trial_step", "too small to interpolate from. Make it twice null_tolerance or more."
        )


def ambient_needs(setup: Setup, settings: Settings) -> dict[str, str]:
    needs: dict[str, str] = {}
    for one in references_of(setup)[::-1]:
        needed = {"temperature": (one.alpha or one.beta) and not one.thermometer}
        needed["pressure"] = bool(one.gamma)
        needs |= dict.fromkeys(filter(needed.get, needed), one.name)
    return needs


def hazards(setup: Setup, settings: Settings) -> tuple[str, ...]:
    """With voltage detection an open lead lets the junction follow the other arm's source."""
    detector, highest = setup.detector, max(highest_voltages(setup, settings).values())
    if settings.detection != "voltage" or _bears(detector, min(highest, detector.clamp or highest)):
        return ()
    rating = getattr(detector.driver, "input_rating", None)
    allowed = f"its {format_quantity(rating, 'V')}" if rating else "its highest range"
    return (
        f"{detector.name} needs a clamp: an open lead would put up to "
        f"{format_quantity(detector.clamp or highest, 'V', 4)} on it, beyond {allowed}, and no "
        "software is fast enough. Fit one and state it in the bench file, like "
        'clamp = "200 V", or use current detection.',
    )


def _bears(detector: MeterSpec, volts: float) -> bool:
    if rating := getattr(detector.driver, "input_rating", None):
        return volts <= rating
    try:
        detector.voltage_range(volts)
    except InstrumentError:
        return False
    return True


def _check_detector(setup: Setup, settings: Settings) -> None:
    detector = setup.detector
    by_current, driver = settings.detection == "current", detector.driver
    if not (is_picoammeter(driver) if by_current else issubclass(driver, Voltmeter)):
        other = "voltage" if settings.detection == "current" else "current"
        raise RefusedError(
            "detection",
            f"{detector.name}, a {detector.model}, does not measure {settings.detection} here. "
            f'Set detection = "{other}", or use an electrometer.',
        )
    require(detector, "gain")
    if settings.detection == "current":
        return
    detector.voltage_range(max(detector_spans(setup, settings).values()))
    if not issubclass(detector.driver, Protected):
        # While one source is in standby, as on crossing 33 V, the junction follows the other.
        highest = max(highest_voltages(setup, settings).values())
        if not _bears(detector, highest):
            raise RefusedError(
                "voltage",
                f"{detector.name} has no zero check, and may see all {highest:.4g} V, which is "
                f"beyond a {detector.model}. Lower the voltage, or use an electrometer.",
            )


def _ohms(resistor: ResistorSpec) -> float:
    return resistor.value.value if resistor.value else resistor.nominal
