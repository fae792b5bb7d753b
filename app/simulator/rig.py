"""Builds the simulated twin of a bench file, and a rig that runs on it."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, Place, suggest
from ...analysis.quantities import parse_quantity
from ...analysis.result import Measurand
from ...analysis.toml_file import TomlFile
from ...drivers.links.connections import Connections
from ...procedures.bench import Bench
from ...procedures.engine.exposures import Carried
from ...procedures.engine.inputs.rig import Rig, Store
from ...procedures.equipment.ambient import AMBIENT_UNITS
from ...procedures.equipment.readout import ReadoutSpec
from ...procedures.methods.log.settings import Setup as LogSetup
from ...procedures.sequences.prompts import Operator, Prompt
from ...recording.journal.writer import storing_failed
from ...recording.session import Session
from ...sim.bus.visa import SimulatedVisa
from ...sim.catalogue import twin_of
from ...sim.core.clock import LabClock, VirtualClock
from ...sim.core.errors import SimulationError
from ...sim.core.twin import Hidden
from ...sim.faults.schedule import Schedule
from ...sim.laboratory import Laboratory
from .faults import read_faults
from .links import interfaces_of

# After so many readings of a null that will not come near, the operator gives up and confirms.
_MOST_LOOKS = 40


class SimulatedOperator:
    """A careful operator: wires what is asked for, and then says yes."""

    def __init__(self, do: Callable[..., Any]) -> None:
        """`do` calls the laboratory's method of a name, with keyword arguments."""
        self._do = do

    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        check()
        if prompt.circuit:
            self._do("wire", circuit=prompt.circuit, parts=prompt.parts)
        if gauge := prompt.gauge:
            if not gauge.is_near and gauge.readings < _MOST_LOOKS:
                null = None if math.isnan(gauge.value) else gauge.value
                self._do("operate", item=prompt.item, action=prompt.action, value=null)
                return ""
        elif prompt.item:
            shown = self._do("operate", item=prompt.item, action=prompt.action, value=prompt.value)
            if prompt.kind == "value":
                return str(shown)
        return "confirmed by the simulated operator"


def simulated_rig(
    bench: Bench,
    seed: int,
    speed: float | None = None,
    calibration_errors: bool = True,
    faults: bool = True,
    span: tuple[float, float] | None = None,
    past: Carried | None = None,
) -> tuple[Rig, Laboratory]:
    """`span` is for a resumed session: the Unix times at which it began, and goes on.

    `past` is what its standards have been through.
    """
    start = bench.general.simulation.start
    if start and start.tzinfo is None:
        start = start.replace(tzinfo=UTC)
    clock = VirtualClock(start.timestamp() if start else span and span[0], speed)
    lab = build_laboratory(bench, clock, seed, calibration_errors, faults)
    if span:
        clock.skip_to(span[1] - clock.start)
        lab.pass_over()
        for name, course in (past or {}).items():
            lab.twins[name].relive([(utc - clock.start, *rest) for utc, *rest in course])

    def disk(store: Store) -> Store:
        def store_if_room(payload: bytes) -> None:
            try:
                lab.schedule.check_disk()
            except OSError as error:
                raise storing_failed(Path("the simulated disk"), error) from error
            store(payload)

        return store_if_room if lab.schedule.faults else store

    def truth(what: Measurand) -> float | None:
        return lab.truth(what.artefact, what.quantity, what.started, what.ended, what.conditions)

    connections = Connections(SimulatedVisa.of(lab, interfaces_of(bench)))
    operator = SimulatedOperator(lambda method, **arguments: getattr(lab, method)(**arguments))
    offers = {name: twin_of(twin.stated["model"]) for name, twin in lab.twins.items()}
    twins = {name: offer.provider for name, offer in offers.items() if offer.provider}
    return Rig(clock, connections, operator, True, seed, truth, True, disk, twins), lab


def wire_as_for_a_log(bench: Bench, operator: Operator) -> None:
    """Puts the meters that [roles.log] names on its source. `operator` is a simulated one."""
    named = bench.general.roles.get("log")
    setup = bench.assign(LogSetup, named, bench.file, ("roles", "log")) if named else None
    if setup and setup.source:
        parts = {"source": setup.source.name, "meters": [meter.name for meter in setup.meters]}
        operator.answer(Prompt("wiring", "", "meters follow the source", parts), lambda: None)


def is_virtual(session: Session) -> bool:
    """True if the session ran on a simulator inside its own process."""
    header = session.header
    for event in session.events:
        if event.kind == "start":
            return event.details["virtual"]
    stated = TomlFile.parse(header.bench_text, Path(header.bench_path)).data
    return header.simulated and not stated.get("simulation", {}).get("server")


def facts_of(bench: Bench) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    """For each item, what is stated and what only the simulator knows."""
    equipment = {
        name: {"model": item.kind} | item.model_dump(mode="json")
        for name, item in _with_unstated(bench).items.items()
    }
    for item in bench.instruments:
        if isinstance(item, ReadoutSpec):
            equipment[item.name]["script"] = item.plan.script
    models = {name: stated["model"] for name, stated in equipment.items()} | {"room": "room"}
    hidden = {
        name: _hidden(bench, name, models)
        for name in bench.general.simulation.hidden
        if name not in bench.unavailable
    }
    typed = {k: v for k, v in bench.ambient.model_dump().items() if k in AMBIENT_UNITS and v}
    hidden["room"] = typed | hidden.get("room", {})
    return equipment, hidden


def build_laboratory(
    bench: Bench, clock: LabClock, seed: int, calibration_errors: bool = True, faults: bool = True
) -> Laboratory:
    equipment, hidden = facts_of(bench)
    simulation = bench.general.simulation
    errors = calibration_errors and simulation.calibration_errors
    try:
        lab = Laboratory(equipment, clock, seed, hidden, bench.general.mains, errors)
    except SimulationError as error:
        raise bench.file.error((), str(error)) from error
    if faults:
        lab.schedule = Schedule(lab, read_faults(bench, lab))
    return lab


def _with_unstated(bench: Bench) -> Bench:
    """The bench as it would be if it stated all that [simulation.unstated] does."""
    general, data, table = bench.general, dict(bench.file.data), ("simulation", "unstated")
    if not general.simulation.unstated:
        return bench
    for name, keys in general.simulation.unstated.items():
        section = "instruments" if name in general.instruments else "standards"
        if name not in data.get(section, {}):
            hint = suggest(name, bench.items)
            raise bench.file.error((*table, name), f"the bench has no such item. {hint}")
        whole = _joined(data[section][name], keys, bench.file, (*table, name))
        data[section] = data[section] | {name: whole}
    try:
        return Bench(replace(bench.file, data=data))
    except InputError as error:
        raise bench.file.error((*table, *error.place[1:]), error.reason) from None


def _joined(stated: Any, unstated: Any, file: TomlFile, place: Place) -> Any:
    """Tables are joined key by key, and lists of tables, such as a Zener's outputs, in order."""
    if isinstance(stated, dict) and isinstance(unstated, dict):
        return stated | {
            key: _joined(stated[key], value, file, (*place, key)) if key in stated else value
            for key, value in unstated.items()
        }
    if isinstance(stated, list) and isinstance(unstated, list) and len(unstated) <= len(stated):
        pairs = enumerate(zip(stated, unstated, strict=False))
        return [_joined(*pair, file, (*place, n)) for n, pair in pairs] + stated[len(unstated) :]
    raise file.error(place, "the item's own table states this. Remove one of the two.")


def _hidden(bench: Bench, name: str, models: dict[str, str]) -> dict[str, Any]:
    place = ("simulation", "hidden", name)
    if name not in models:
        raise bench.file.error(place, f"the bench has no such item. {suggest(name, models)}")
    secrets = twin_of(models[name]).kind.all_secrets()
    values = {}
    for key, written in bench.general.simulation.hidden[name].items():
        try:
            if key not in secrets:
                raise InputError(f"unknown key. {suggest(key, secrets)}")
            values[key] = _secret(secrets[key], written)
        except InputError as error:
            raise bench.file.error((*place, key), str(error)) from None
    return values


def _secret(secret: Hidden, written: Any) -> Any:
    if secret.unit is not None:
        return parse_quantity(str(written), secret.unit)
    if secret.default is not None and type(written) is not type(secret.default):
        raise InputError(f"should be of the same kind as {str(secret.default).lower()}.")
    return written
