"""How the divider comparison takes its readings."""

import math

import numpy as np

from ...equipment.divider import DividerSpec
from ...items import UNUSED_ITEMS
from ...safety.limits import envelope_of
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from .circuit import Circuit
from .heat import heat_left, taken_as_cold, time_constant_of
from .roles import Setup
from .settings import Settings, level_text
from .stages import Stage, stage_at, stages_of, unused_items

# Up to here, a divider needs no rest afterwards.
_COOL_LEVEL = 1000.0
# Nothing waits for a divider that heat moves by less than this.
_LEAST_HEAT = 0.5e-6
_DRIFT_READINGS = 36
# For estimates of the duration only.
_DISCHARGE_TIME, _SETTLING_WINDOWS = 60.0, 4


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    if unused := unused_items(setup, settings):
        run.note(UNUSED_ITEMS, unused)
    first, circuit = stage_at(setup, settings, settings.voltages[0]), None
    for index in run.checkpoints("proof", (len(first.dividers) - 1) * settings.prove_addresses):
        circuit = circuit or Circuit(run, first)
        circuit.prove_alone(first.dividers[index], settings.voltages[0])
    # Nothing is known of what went before: least of all after an interruption.
    warm = not settings.starts_cold or "energised" in run.notes
    is_first = True
    for index in run.checkpoints("level", len(settings.voltages)):
        level = settings.voltages[index]
        stage = stage_at(setup, settings, level)
        if circuit is None or circuit.stage.reference != stage.reference:
            circuit = Circuit(run, stage, after=circuit)
        circuit.prepare(level)
        run.foretell(stage.source, level, circuit.off_since + warm * settings.cool_down)
        if warm:
            rest = circuit.off_since + settings.cool_down - run.clock.monotonic()
            run.phase("cooling down", rest)
            run.wait(rest)
        if is_first:
            _shed_earlier_heat(run, stage)
        circuit.zero(0)
        run.note("energised", True)
        circuit.energise()
        if settings.is_stability:
            _follow_drift(run, circuit, settings)
        else:
            circuit.hold(circuit.reached_at + settings.delay)
            if settings.timing == "settled":
                drift = _wait_until_settled(run, circuit, settings)
                run.note(f"drift at {level_text(level)}", drift)
            circuit.read("level", 0, settings.readings)
        circuit.zero(1)
        if stage.live_switch:
            run.switch(stage.live_switch).open()
        warm, is_first = abs(level) > _COOL_LEVEL, False


def duration(setup: Setup, settings: Settings) -> float:
    stages = stages_of(setup, settings)
    ramps = {v: envelope_of(s.source, s.dividers).ramp for s in stages for v in s.levels}
    meters = [meter for stage in stages for meter in stage.meters]
    levels = [abs(level) for level in settings.voltages]
    rests = (not settings.starts_cold) + sum(level > _COOL_LEVEL for level in levels[:-1])
    set_time = settings.set_time(reading_time(meters, settings.nplc))
    each = settings.delay + 3 * set_time + _DISCHARGE_TIME
    if settings.is_stability:
        each += settings.stability_duration
        if settings.test != "both cold":
            each += settings.warm_up + _DISCHARGE_TIME
            each += 0 if stages[0].live_switch else 2 * levels[0] / ramps[settings.voltages[0]]
    elif settings.timing == "settled":
        each += min(_SETTLING_WINDOWS * settings.drift_window, settings.longest_wait)
    rest = max(settings.cool_down - _DISCHARGE_TIME - set_time, 0)
    return rests * rest + sum(each + 2 * abs(volts) / ramps[volts] for volts in settings.voltages)


def _shed_earlier_heat(run: Run, stage: Stage) -> None:
    """After another step or an interruption, whatever `starts_cold` and `cool_down` say."""
    known = stage.reference.scale_factor if isinstance(stage.reference, DividerSpec) else None
    allowed, waits = max(known.u / known.value / 2 if known else 0.0, _LEAST_HEAT), {}
    settings, now = stage.settings, run.clock.monotonic()
    for divider in taken_as_cold(stage):
        if (heat := heat_left(divider, run.exposure(divider), now)) > allowed:
            waits[divider.name] = time_constant_of(divider) * math.log(heat / allowed)
    if waits:
        seconds = min(max(waits.values()), settings.longest_wait)
        message = f"Waiting {seconds / 60:.1f} min for {' and '.join(waits)} to cool."
        run.log("cooling", message, seconds=seconds)
        run.phase("cooling down", seconds)
        run.wait(seconds)


def _follow_drift(run: Run, circuit: Circuit, settings: Settings) -> None:
    if settings.test != "both cold":
        run.phase("warming up", settings.warm_up)
        circuit.hold(circuit.reached_at + settings.warm_up)
        circuit.add_the_cold()
    for number in range(settings.stability_sets):
        circuit.hold(circuit.reached_at + settings.delay + number * settings.stability_interval)
        circuit.read("level", number, settings.readings)


def _wait_until_settled(run: Run, circuit: Circuit, settings: Settings) -> float:
    """Returns the largest drift per minute in the last window."""
    every, drift = settings.drift_window / _DRIFT_READINGS, math.inf
    while drift > settings.drift_limit:
        began = run.clock.monotonic()
        if began - circuit.reached_at > settings.longest_wait and math.isfinite(drift):
            break
        rows = circuit.read("watch", 0, _DRIFT_READINGS, every)
        volts = np.array([[reading.value for reading in row] for row in rows])
        ratios = volts[:, 1:] / volts[:, :1] if "reference" in circuit.stage.inputs else volts
        minutes = np.linspace(0, run.clock.monotonic() - began, len(rows)) / 60
        drift = float(np.abs(np.polyfit(minutes, ratios / ratios[0], 1)[0]).max())
    return drift
