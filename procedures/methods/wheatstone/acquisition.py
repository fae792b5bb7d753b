"""How the Wheatstone balance finds its null and takes its readings."""

import math
from collections.abc import Callable
from typing import TypeVar

from ....drivers.roles import Voltmeter
from ...errors import RefusedError
from ...safety.limits import envelope_of
from ...toolkit.addresses import note_told_apart, prove_alone
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.scaling.references import references_of
from .bridge import Bridge, OffNullError
from .calibration import calibrate_sources, calibration_time, recheck_sources
from .circuits import detector_alone, needs_proof, proving_voltage
from .settings import (
    FEWEST_READINGS,
    Settings,
    Setup,
    calibration_advice,
    check_settings,
    demands,
    ideal_sensitivity,
    probe_voltage,
)
from .tables import APPROACH, APPROACH_COLUMNS, SEARCHES, Stage

# A sensitivity that is off by this factor, or an unbalance of this size, means a wiring fault.
_WRONG_SENSITIVITY, _GROSS_UNBALANCE = 2.0, 0.5
_MOST_TOLERANCES = 5
_SOURCE_SETTLING = 2.0
# Three in the search, and one for the first correction at each polarity.
_NULLING_GLANCES = 5
_FEWEST_FOR_TWO = 4
_T = TypeVar("_T")


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    if needs_proof(setup, settings):
        _prove_sources(run, setup, settings)
    calibrate_sources(run, setup, settings)
    bridge = Bridge(run, setup, settings)
    nulling, seconds = Nulling(run, bridge, settings), cycle_time(setup, settings)
    for _ in run.checkpoints("search"):
        bridge.connect()
        nulling.search()
    half = settings.most_cycles(seconds) / 2 if setup.second_reference else math.inf
    for cycle in run.cycles(settings, seconds):
        if cycle >= half and bridge.setup.reference.name == setup.reference.name:
            run.sources_off()
            run.read_ambient()
            bridge = Bridge(run, setup, settings, turn=1)
            nulling = Nulling(run, bridge, settings, turn=1)
        bridge.connect()
        if not nulling.has_searched:
            nulling.search()
        zero = nulling.read_zero()
        for polarity in (+1, -1) if cycle % 2 == 0 else (-1, +1):
            if settings.detection == "voltage" or not nulling.has_sound_leads:
                nulling.prove_leads(polarity)
            ratio = nulling.approach(polarity, zero)
            balance = bridge.hold(Stage.BALANCE)
            nulling.trial_step(polarity, ratio, balance)
            zero = nulling.read_zero()
    recheck_sources(run, setup, settings)


def check(setup: Setup, settings: Settings) -> None:
    check_settings(setup, settings)
    seconds = cycle_time(setup, settings)
    if setup.second_reference and settings.most_cycles(seconds) < _FEWEST_FOR_TWO:
        raise RefusedError(
            "cycles" if settings.cycles else "duration",
            f"each reference needs two cycles of {seconds:.0f} s. Ask for {_FEWEST_FOR_TWO} "
            "cycles or more.",
        )


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    return calibration_advice(setup, settings, duration(setup, settings))


def _prove_sources(run: Run, setup: Setup, settings: Settings) -> None:
    source, spec = run.source(setup.unknown_source), setup.detector
    volts = proving_voltage(setup, settings)
    for _ in run.checkpoints("proof"):
        run.wire(detector_alone(setup, settings))
        detector = run.instrument(spec, Voltmeter)
        detector.measure_voltage(1.1 * volts, settings.nplc)
        prove_alone(run, spec.name, {spec.name: detector}, lambda x: source.apply(x * volts), volts)
        note_told_apart(run, source.name, [setup.reference_source.name])


def cycle_time(setup: Setup, settings: Settings) -> float:
    ramp = max(d.volts / envelope_of(d.source, d.loads).ramp for d in demands(setup, settings))
    reading = settings.dwell - settings.settling
    half = 2 * (ramp + settings.dwell) + settings.step_settling + reading
    if settings.detection == "voltage":
        half += _glance_time(setup, settings)
    return 2 * half + reading + _SOURCE_SETTLING


def duration(setup: Setup, settings: Settings) -> float:
    cycle = cycle_time(setup, settings)
    nulling = _NULLING_GLANCES * _glance_time(setup, settings)
    before = len(references_of(setup)) * (nulling + settings.settling)
    return before + settings.most_cycles(cycle) * cycle + calibration_time(setup, settings)


def _glance_time(setup: Setup, settings: Settings) -> float:
    return settings.step_settling + FEWEST_READINGS * reading_time(setup.meters, settings.nplc)


class Nulling:
    """Steers the reference's source. A ratio here is the reference's voltage over the unknown's."""

    def __init__(self, run: Run, bridge: Bridge, settings: Settings, turn: int = 0) -> None:
        self._run, self._bridge, self._setup, self._settings = run, bridge, bridge.setup, settings
        self._note = SEARCHES[turn]
        self._write = run.table(APPROACH, APPROACH_COLUMNS)
        self._nulls: dict[int, float] = {}
        self.has_sound_leads = False
        """Shown at a low voltage. After an interruption it has to be shown again."""

    @property
    def has_searched(self) -> bool:
        return self._note in self._run.notes

    def search(self) -> None:
        """At a voltage that harms nothing: prove the leads, and find the sensitivity and null."""
        self._patiently(self._search)

    def _patiently(self, attempt: Callable[[bool], _T]) -> _T:
        """Teraohms go on absorbing long after a glance, and that looks like a fault."""
        try:
            return attempt(False)
        except OffNullError as error:
            if self._settings.settling <= self._settings.step_settling:
                raise
            self._run.log("warning", f"{error} It is tried again, with the whole settling time.")
        return attempt(True)

    def _search(self, settled: bool) -> None:
        bridge, expected, volts = self._bridge, self._setup.ratio, probe_voltage(self._settings)
        ideal = ideal_sensitivity(self._setup, self._settings)
        bridge.apply(0.0, 0.0)
        zero = bridge.glance("probe", settled)
        if math.isinf(zero):
            raise bridge.fault(
                f"{self._setup.detector.name} is overloaded with both sources at zero. Check that "
                "it is connected to the junction, and its low to the sources' lows.",
                overloaded=True,
            )
        bridge.apply(volts, expected)
        reading, setting = bridge.glance("probe", settled), bridge.reference.volts
        self._refuse_open_lead((reading - zero) / (ideal * volts * expected))
        bridge.apply(volts, expected * (1 - self._settings.search))
        change = bridge.glance("probe", settled) - reading
        sensitivity = self._slope(change, setting, ideal, "search")
        null = ((reading - zero) / sensitivity - setting) / bridge.unknown.volts
        self._write(1, 0, bridge.unknown.volts, setting, null / expected - 1)
        self._refuse_distant(null)
        self._run.note(self._note, {"ratio": null, "sensitivity": sensitivity, "zero": zero})
        self.has_sound_leads = True

    def read_zero(self) -> float:
        """Both sources give 0 V. In standby they would be open, which is another circuit."""
        self._bridge.apply(0.0, 0.0)
        return self._bridge.hold(Stage.ZERO)

    def prove_leads(self, polarity: int) -> None:
        """With the reference's lead open, a voltmeter would see the whole voltage."""
        found, volts = self._run.notes[self._note], polarity * probe_voltage(self._settings)
        self._bridge.apply(volts, found["ratio"])
        self._refuse_open_lead(self._unbalance(self._bridge.glance("probe") - found["zero"]))
        self.has_sound_leads = True

    def approach(self, polarity: int, zero: float) -> float:
        """Correct the ratio until the detector is near its zero. Returns that ratio."""
        return self._patiently(lambda settled: self._approach(polarity, zero, settled))

    def _approach(self, polarity: int, zero: float, settled: bool) -> float:
        bridge, settings = self._bridge, self._settings
        ratio = self._nulls.get(polarity) or self._run.notes[self._note]["ratio"]
        tolerance, unbalance = settings.null_tolerance, math.nan
        # Noise or a slow resistor may keep it a little off. The trial step bridges that much.
        last_resort = min(_MOST_TOLERANCES * tolerance, settings.trial_step / 2)
        for step in range(settings.most_steps + 1):
            bridge.apply(polarity * settings.voltage, ratio)
            if math.isinf(reading := bridge.glance("fine", settled)):
                reading = bridge.glance("wide")
            unbalance = self._unbalance(reading - zero)
            self._refuse_open_lead(unbalance)
            self._write(polarity, step, bridge.unknown.volts, bridge.reference.volts, unbalance)
            null = -bridge.reference.volts / bridge.unknown.volts * (1 + unbalance)
            if abs(unbalance) <= (last_resort if step == settings.most_steps else tolerance):
                # Following every flicker of the sources would only add to it.
                is_near = abs(unbalance) <= tolerance / 2
                self._nulls[polarity] = ratio if is_near else null
                return ratio
            self._refuse_distant(null)
            ratio = null
        raise bridge.off_null(
            f"The bridge is still {abs(unbalance) * 1e6:.3g} µΩ/Ω from null after "
            f"{settings.most_steps} corrections. Look for a loose lead; if the bridge is just "
            "noisy or the source coarse, raise null_tolerance and trial_step."
        )

    def trial_step(self, polarity: int, ratio: float, balance: float) -> None:
        """Downwards, so that it passes no limit. It also tells a null from a dead detector."""
        bridge, settings, setting = self._bridge, self._settings, self._bridge.reference.volts
        bridge.apply(polarity * settings.voltage, ratio * (1 - settings.trial_step))
        expected = self._run.notes[self._note]["sensitivity"]
        self._slope(bridge.hold(Stage.TRIAL) - balance, setting, expected, "trial_step")

    def _unbalance(self, reading: float) -> float:
        if math.isinf(reading):
            return reading
        return reading / (
            self._run.notes[self._note]["sensitivity"] * -self._bridge.reference.volts
        )

    def _slope(self, change: float, before: float, expected: float, setting: str) -> float:
        bridge, setup = self._bridge, self._setup
        if not (step := bridge.reference.volts - before):
            raise bridge.fault(
                f"{setup.reference_source.name} cannot resolve a step of {setting}. Enlarge it."
            )
        share = abs(change / step / expected)
        if not 1 / _WRONG_SENSITIVITY < share < _WRONG_SENSITIVITY:
            raise bridge.off_null(
                f"A step of {setup.reference_source.name} moved {setup.detector.name} by "
                f"{share:.2g} times what it should. Look for an open lead at the detector or at "
                f"{setup.reference.name}; if the step is lost in noise, enlarge {setting}.",
                overloaded=math.isinf(change),
            )
        return change / step

    def _refuse_open_lead(self, unbalance: float) -> None:
        setup = self._setup
        if abs(unbalance) < _GROSS_UNBALANCE:
            return
        suspect = f"{setup.resistor.name} or {setup.reference.name}"
        seen = f"{setup.detector.name} is overloaded"
        if math.isfinite(unbalance):
            suspect = (setup.reference if unbalance > 0 else setup.resistor).name
            seen = f"The bridge is {abs(unbalance):.0%} out of balance"
        raise self._bridge.fault(
            f"{seen} at {self._bridge.unknown.volts:.4g} V. Look for an open lead at {suspect}, "
            "and check that the resistors are those of the bench file.",
            overloaded=math.isinf(unbalance),
        )

    def _refuse_distant(self, null: float) -> None:
        departure = null / self._setup.ratio - 1
        if abs(departure) > self._settings.search:
            raise self._bridge.off_null(
                f"The null lies {departure:+.2%} from where the bench file expects it, beyond the "
                f"search of {self._settings.search:.2%}. Check both resistors' values and leads, "
                "or widen search."
            )
