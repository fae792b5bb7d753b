"""How one meter calibrates the bridge's sources, each alone, before the run and perhaps after."""

from ....drivers.roles import Flag, Voltmeter
from ...equipment.meter import wiring_tolerance
from ...errors import MeasurementError, SuspectReadingError
from ...safety.limits import envelope_of
from ...toolkit.addresses import note_told_apart
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from .circuits import meter_on_source
from .settings import (
    Settings,
    Setup,
    arms,
    calibrated_voltages,
    calibration_ranges,
    demands,
    probe_voltage,
)
from .tables import CALIBRATION, CALIBRATION_LABELS, RECHECK, SOURCES

_POLARITIES, _READINGS = (+1, -1, -1, +1), 3
_NOTE = "sources calibrated"


def calibrate_sources(run: Run, setup: Setup, settings: Settings) -> None:
    """A run that is taken up after its calibration has aged begins with a new one."""
    if not (calibrated := list(calibrated_voltages(setup, settings))):
        return
    begun, now = run.notes.get(_NOTE, []), run.clock.utc()
    is_stale = begun and now - begun[-1] > settings.calibration_life
    if not begun or (is_stale and not settings.recheck_sources):
        run.note(_NOTE, begun := [*begun, now])
    first = (len(begun) - 1) * len(calibrated)
    for index in run.checkpoints(CALIBRATION, first + len(calibrated)):
        if index >= first:
            _calibrate(run, setup, settings, calibrated[index - first])
        if index == first:  # the operator may have come late
            run.note(_NOTE, [*begun[:-1], run.clock.utc()])


def recheck_sources(run: Run, setup: Setup, settings: Settings) -> None:
    calibrated = list(calibrated_voltages(setup, settings))
    for index in run.checkpoints(RECHECK, len(calibrated) * settings.recheck_sources):
        _calibrate(run, setup, settings, calibrated[index])


def calibration_time(setup: Setup, settings: Settings) -> float:
    seconds, readings = 0.0, _READINGS * reading_time([setup.calibrating_meter], settings.nplc)
    ramps = dict(zip(arms(setup), demands(setup, settings), strict=True))
    for arm, volts in calibrated_voltages(setup, settings).items():
        ramp = volts / envelope_of(ramps[arm].source, ramps[arm].loads).ramp
        cycle = 2 * (2 * ramp + settings.calibration_settling) + len(_POLARITIES) * readings
        seconds += settings.calibration_cycles * cycle + settings.calibration_settling + 2 * ramp
        seconds += settings.step_settling
    return seconds * (1 + settings.recheck_sources)


def _calibrate(run: Run, setup: Setup, settings: Settings, arm: str) -> None:
    spec, volts = setup.calibrating_meter, calibrated_voltages(setup, settings)[arm]
    assert spec
    source, meter = run.source(arms(setup)[arm][0]), run.instrument(spec, Voltmeter)
    span, place = calibration_ranges(setup, settings)[arm], list(arms(setup)).index(arm)
    run.wire(meter_on_source(setup, settings, arm))
    meter.measure_voltage(spec.within_range(span), settings.nplc)
    run.record_settings(meter)
    channel = Channel("voltage", meter, "V", f"Read by {spec.name}")
    sampler = run.sampler(SOURCES, [channel], CALIBRATION_LABELS)

    def read(cycle: int, polarity: int, level: float, settling: float) -> None:
        setting = source.apply(polarity * level)
        run.wait(source.changed_at + settling - run.clock.monotonic())
        rows = sampler.record(place, span, cycle, polarity, setting, count=_READINGS)
        good = [row[0].value for row in rows if row[0].flag == Flag.GOOD]
        if not any(abs(value - setting) <= wiring_tolerance(setting) for value in good):
            seen = f"reads {good[-1]:.4g} V" if good else "is overloaded"
            raise (MeasurementError if good else SuspectReadingError)(
                f"{spec.name} {seen}, but {source.name} is set to {setting:.4g} V. Check that it "
                "is on this source, the polarity of its leads, and that the sources' addresses "
                "are not exchanged."
            )

    read(-1, +1, min(volts, probe_voltage(settings)), settings.step_settling)
    others = [other.name for other, _ in arms(setup).values() if other.name != source.name]
    note_told_apart(run, source.name, others)
    for cycle in range(settings.calibration_cycles):
        for polarity in _POLARITIES:
            read(cycle, polarity, volts, settings.calibration_settling)
    run.sources_off()
