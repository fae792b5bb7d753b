"""The sequence file: steps to run on a bench, each checked before anything is energised."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, Place, suggest
from ...analysis.fields import Model
from ...analysis.toml_file import TomlFile
from ...drivers.errors import InstrumentError
from ..bench import Bench
from ..catalogue import all_procedures
from ..equipment.ambient import NO_ROOM
from ..equipment.relay_switch import RelaySwitchSpec
from ..errors import RefusedError
from ..items import InstrumentSpec, Spec, specs_in
from ..own_lines import RunLine, run_lines
from ..safety.limits import HIGH_VOLTAGE, Demand, check_demand
from ..toolkit.procedure import Procedure
from ..toolkit.wiring.schematic import Schematic
from .autocal import can_autocal, rest_after
from .line_check import check_own_lines
from .prompts import Prompt
from .tables import AutocalTable, Policy, SequenceFile, StepTable, WaitTable
from .waits import Wait, title_of

_MOST_STEPS = 10_000


@dataclass(frozen=True)
class Need:
    """Something that a step asks of the operator, besides its checklist and high voltage."""

    after: float
    """Seconds from the step's start."""
    prompt: Prompt
    recurs: bool = False
    is_half_way: bool = False
    """A change of the circuit in the middle of the cycles."""


@dataclass(frozen=True)
class Step:
    name: str
    procedure: Procedure[Any, Any]
    setup: Model
    settings: Model
    retries: int = 0
    on_failure: Policy = "stop"
    needs: tuple[Need, ...] | None = None
    """None until a survey has found them."""
    place: Place = ()
    """Of its table in the sequence file."""
    own_lines: tuple[RunLine, ...] = ()
    """The bench's and its own."""

    @property
    def duration(self) -> float:
        return self.procedure.duration(self.setup, self.settings)

    @property
    def demands(self) -> tuple[Demand, ...]:
        return self.procedure.demands(self.setup, self.settings)

    @property
    def autocals(self) -> bool:
        return self.procedure.autocals(self.setup, self.settings)

    @property
    def hazards(self) -> tuple[str, ...]:
        # Of a source's many points in AC, the highest says enough.
        highest = {d.source.name: d for d in sorted(self.demands, key=lambda d: d.volts) if d.sine}
        of_ac = (hazard for demand in highest.values() for hazard in demand.hazards)
        return (*self.procedure.hazards(self.setup, self.settings), *of_ac)

    @property
    def schematics(self) -> tuple[Schematic, ...]:
        return tuple(self.procedure.schematics(self.setup, self.settings))

    @property
    def advice(self) -> tuple[str, ...]:
        try:
            return self.procedure.advice(self.setup, self.settings)
        except InstrumentError:  # `check_step` names it
            return ()

    @property
    def warnings(self) -> list[str]:
        """Its hazards, and each standard that it drives with no limits."""
        unlimited = (
            f"{load.name} has no limits, so only those of {demand.source.name} protect it. "
            'Add limits = { voltage = "…" } to its table in the bench file.'
            for demand in self.demands
            for load in demand.loads
            if not getattr(load, "is_limited", True)
        )
        return [*self.hazards, *unlimited]

    @property
    def switches(self) -> tuple[RelaySwitchSpec, ...]:
        """Their rating binds each of its sources."""
        switches = [one for one in specs_in(self.setup) if isinstance(one, RelaySwitchSpec)]
        around = {name for demand in (self.demands if switches else ()) for name in demand.around}
        return tuple(one for one in switches if one.name not in around)

    @property
    def high_voltage(self) -> dict[str, float]:
        """The highest level of each source that a person must confirm."""
        demands = sorted(self.demands, key=lambda demand: abs(demand.volts))
        return {d.source.name: abs(d.volts) for d in demands if abs(d.volts) > HIGH_VOLTAGE}


@dataclass(frozen=True)
class Sequence:
    name: str
    file: TomlFile
    bench: Bench
    items: tuple[Step | Wait, ...]
    """In order, with repeats and sweeps spelt out."""
    general: SequenceFile

    @classmethod
    def read(cls, path: Path, bench_path: Path | None = None) -> "Sequence":
        """`bench_path` takes the place of the bench that the file names."""
        file = sequence_file(path)
        return cls.of(file, Bench.read(bench_path or bench_named_in(file)))

    @classmethod
    def of(cls, file: TomlFile, bench: Bench, checked: bool = True) -> "Sequence":
        """Unless `checked`, its steps are not held to the limits, and it must reach no bench."""
        general = general_of(file)
        tables = (items_of(general, n, file, bench, checked) for n in range(len(general.steps)))
        return cls.assembled(general, tables, file, bench)

    @classmethod
    def assembled(
        cls,
        general: SequenceFile,
        tables: Iterable[list[Step | Wait]],
        file: TomlFile,
        bench: Bench,
    ) -> "Sequence":
        """From the items of each [[steps]] table."""
        items = [item for table in tables for item in table]
        if not any(isinstance(item, Step) for item in items):
            raise file.error(("steps",), "these only wait. Add a step with a procedure.")
        able = [name for name, item in bench.items.items() if can_autocal(item)]
        for name in (general.autocal and general.autocal.meters) or ():
            if name not in able:
                message = f"'{name}' is no meter that can calibrate itself. {suggest(name, able)}"
                raise file.error(("autocal", "meters"), message)
        if (table := general.autocal) and rest_after(table) >= table.every:
            for item in (one for one in items if isinstance(one, Step) and one.autocals):
                message = f"{item.name} would never have its rest. Make this longer than the rest."
                raise file.error(("autocal", "every"), message)
        check_own_lines([item for item in items if isinstance(item, Step)], file, bench)
        _check_left_behind([item for item in items if isinstance(item, Step)], general, file)
        _check_order([item for item in items if isinstance(item, Step)], file)
        items = _repeated(items, general.repeat, "round ")
        return cls(general.name or file.path.stem, file, bench, tuple(items), general)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The measurements alone."""
        return tuple(item for item in self.items if isinstance(item, Step))

    @property
    def looks_back(self) -> bool:
        """Whether a step builds on the results of earlier ones."""
        return any(step.procedure.builds_on for step in self.steps)

    @property
    def equipment(self) -> list[Spec]:
        """Every item that a step or the room uses."""
        used = specs_in((*(step.setup for step in self.steps), self.bench.ambient))
        return list({item.name: item for item in used}.values())

    @property
    def instruments(self) -> list[InstrumentSpec]:
        """Those of them with a driver."""
        return [item for item in self.equipment if isinstance(item, InstrumentSpec)]

    def warnings_from(self, first: int = 0) -> list[str]:
        steps = [item for item in self.items[first:] if isinstance(item, Step)]
        texts = (text for step in steps for text in (*step.warnings, *step.advice))
        return list(dict.fromkeys(texts))

    def hazards_from(self, first: int) -> dict[str, tuple[str, ...]]:
        """For each source, the hazards of the steps in which it gives high voltage."""
        found: dict[str, dict[str, None]] = {}
        for step in (item for item in self.items[first:] if isinstance(item, Step)):
            for source in step.high_voltage:
                found.setdefault(source, {}).update(dict.fromkeys(step.hazards))
        return {source: tuple(hazards) for source, hazards in found.items()}

    def autocal_of(self, step: Step) -> AutocalTable | None:
        """A step that asks for autocals has the usual schedule, unless the sequence states one."""
        return self.general.autocal or (AutocalTable() if step.autocals else None)

    def high_voltage_from(self, first: int) -> dict[str, float]:
        """For each source, what is confirmed in advance for the items from `first` on."""
        levels: dict[str, float] = {}
        for item in self.items[first:] if self.general.high_voltage_in_advance else ():
            for source, volts in item.high_voltage.items() if isinstance(item, Step) else ():
                levels[source] = max(volts, levels.get(source, 0.0))
        return levels


def _check_order(steps: list[Step], file: TomlFile) -> None:
    for number, step in enumerate(steps):
        for awaited in step.procedure.awaits(step.setup, step.settings):
            earlier = (x.procedure.expected(x.setup, x.settings) for x in steps[:number])
            if not any(one.name == awaited.name for results in earlier for one in results):
                message = (
                    f"this needs the {awaited.quantity} of {awaited.artefact}. Measure it in an "
                    "earlier step, or give its value or its sessions in the bench file."
                )
                raise file.error(step.place, message)


def sequence_file(path: Path) -> TomlFile:
    file = TomlFile.read(path)
    if "steps" not in file.data and "instruments" in file.data:
        raise file.error((), "this is a bench file. Name a sequence file, which has [[steps]].")
    return file


def bench_named_in(file: TomlFile) -> Path:
    path = file.path.parent / file.validate(SequenceFile, file.data).bench.replace("\\", "/")
    if not path.is_file():
        message = f"there is no file {path}. Give its path from this file's folder."
        raise file.error(("bench",), message)
    return path


def general_of(file: TomlFile) -> SequenceFile:
    general = file.validate(SequenceFile, file.data)
    counts = (t.repeat * math.prod(map(len, t.sweep.values())) for t in general.steps)
    if (count := general.repeat * sum(counts)) > _MOST_STEPS:
        message = f"with repeats and sweeps these are {count}. {_MOST_STEPS} is the most."
        raise file.error(("steps",), message)
    return general


def items_of(
    general: SequenceFile, number: int, file: TomlFile, bench: Bench, checked: bool = True
) -> list[Step | Wait]:
    """One [[steps]] table, with its repeats and sweeps spelt out."""
    table, place = general.steps[number], ("steps", number)
    retries = general.retries if table.retries is None else table.retries
    policy: Any = {"retries": retries, "on_failure": table.on_failure or general.on_failure}
    if table.wait:
        once = [_wait(table.name, table.wait, file, (*place, "wait"), bench)]
    else:
        once = list(_swept(table, file, place, bench, checked))
    return _repeated([replace(item, **policy) for item in once], table.repeat, "")


def _check_left_behind(steps: list[Step], general: SequenceFile, file: TomlFile) -> None:
    """An item that holds a source down may be forgotten on it. Only a step that names it sees."""
    small: dict[tuple[str, str], float] = {}
    distinct = list({(id(step.setup), id(step.settings)): step for step in steps}.values())
    for step in distinct * min(general.repeat, 2):
        try:
            demands, own = step.demands, {item.name for item in specs_in(step.setup)}
        except (RefusedError, InstrumentError):  # `check_step` names it
            continue
        highest = max((abs(demand.volts) for demand in demands), default=0.0)
        for (procedure, name), volts in small.items():
            if procedure == step.procedure.name and name not in own and highest > volts:
                raise file.error(
                    (*step.place, "roles"),
                    f"an earlier step wires {name} for a lower voltage, and this one could not "
                    "prove that it has been taken off. Add it to this step's other references.",
                )
        for demand in demands:
            if demand.only_with:
                key = (step.procedure.name, demand.only_with[1])
                small[key] = max(small.get(key, 0.0), abs(demand.volts))


def _repeated(items: list[Step | Wait], count: int, word: str) -> list[Step | Wait]:
    if count == 1:
        return items
    rounds = itertools.product(range(1, count + 1), items)
    return [replace(item, name=f"{item.name} ({word}{n} of {count})") for n, item in rounds]


def _wait(name: str, table: WaitTable, file: TomlFile, place: Place, bench: Bench) -> Wait:
    sensor = bench.ambient.sensor
    if table.stable and (sensor is None or sensor.driver.by_hand):
        message = f"this needs a sensor with a bus. Name one under [ambient] in {bench.file.path}."
        raise file.error((*place, "stable"), message)
    if table.off_mains is None:
        return Wait(name or title_of(table), table)
    zeners: Any = {n: item for n, item in bench.items.items() if hasattr(item, "off_mains_since")}
    if table.off_mains not in zeners:
        hint = suggest(table.off_mains, zeners)
        raise file.error((*place, "off_mains"), f"'{table.off_mains}' is no Zener. {hint}")
    if (since := zeners[table.off_mains].off_mains_since) is None:
        message = "missing, and the sequence waits for it. Add when it was unplugged."
        raise bench.file.error(("standards", table.off_mains, "off_mains_since"), message)
    return Wait(name or title_of(table), table, since.timestamp())


def _swept(
    table: StepTable, file: TomlFile, place: Place, bench: Bench, checked: bool
) -> Iterator[Step]:
    written = table.procedure or ""
    procedure = all_procedures().get(written.strip().lower())
    if procedure is None:
        hint = suggest(written, all_procedures())
        raise file.error((*place, "procedure"), f"unknown procedure '{written}'. {hint}")
    roles, settings = procedure.setup.model_fields, procedure.settings.model_fields
    for key in table.sweep:
        if key not in roles and key not in settings:
            hint = suggest(key, [*roles, *settings])
            raise file.error((*place, "sweep", key), f"no setting or role has this name. {hint}")
        if key in table.settings or key in table.roles:
            raise file.error((*place, "sweep", key), "this is set as well as swept. Keep one.")
    for values in itertools.product(*table.sweep.values()):
        chosen = dict(zip(table.sweep, values, strict=True))
        update = {
            "name": ", ".join([table.name or procedure.title, *map(_label, chosen.items())]),
            "roles": table.roles | {k: v for k, v in chosen.items() if k not in settings},
            "settings": table.settings | {k: v for k, v in chosen.items() if k in settings},
        }
        try:
            step = _step(procedure, table.model_copy(update=update), file, place, bench)
            if checked:
                check_step(step, file, bench)
            yield step
        except InputError as error:
            at = ", ".join(f"{key} = {value!r}" for key, value in chosen.items())
            raise error.followed_by(f" (In the sweep, at {at}.)" if at else "") from None


def _label(choice: tuple[str, Any]) -> str:
    key, value = choice
    if isinstance(value, list):
        return " and ".join(map(str, value))
    return value if isinstance(value, str) else f"{key} {value}"


def _step(
    procedure: Procedure[Any, Any], table: StepTable, file: TomlFile, place: Place, bench: Bench
) -> Step:
    settings = file.validate(procedure.settings, table.settings, (*place, "settings"))
    setup = _setup(procedure, table, file, (*place, "roles"), bench)
    lab = bench.general.laboratory
    lines = run_lines(bench.general.budget, "bench", lab) + run_lines(table.budget, "step", lab)
    return Step(table.name, procedure, setup, settings, place=place, own_lines=lines)


def check_step(step: Step, file: TomlFile, bench: Bench) -> None:
    """Refuses what the limits forbid, or the equipment cannot do."""
    place = step.place
    try:
        for demand in step.demands:
            check_demand(demand, step.switches)
        step.procedure.check(step.setup, step.settings)
    except RefusedError as refusal:
        if item := refusal.item:
            raise bench.file.error((item.section, item.name, refusal.key), str(refusal)) from None
        raise file.error((*place, "settings", refusal.key), str(refusal)) from None
    except InstrumentError as error:
        raise file.error((*place, "settings"), str(error)) from None
    if not bench.ambient.is_known and step.procedure.needs_room(step.setup, step.settings):
        raise bench.file.error(("ambient",), NO_ROOM)
    for role in getattr(step.setup, "enclosed_roles", ()):
        if bench.ambient.sensor and getattr(step.setup, role) == bench.ambient.sensor:
            message = "it stands in a chamber, and cannot read the room's air too. Name another."
            raise bench.file.error(("ambient", "sensor"), message)
    for quantity, name in step.procedure.ambient_needs(step.setup, step.settings).items():
        if objection := bench.ambient.objection_to(quantity, name):
            raise bench.file.error(("ambient", quantity), objection)


def _setup(
    procedure: Procedure[Any, Any], table: StepTable, file: TomlFile, place: Place, bench: Bench
) -> Model:
    usual = bench.general.roles.get(procedure.name, {})
    usual_place = ("roles", procedure.name)
    roles = bench.resolve(procedure.setup, usual, bench.file, usual_place)
    emptied = {key for key in procedure.setup.model_fields if table.roles.get(key) == ""}
    named = {key: name for key, name in table.roles.items() if key not in emptied}
    roles = {key: item for key, item in roles.items() if key not in emptied}
    roles |= bench.resolve(procedure.setup, named, file, place)
    roles = roles or dict(procedure.usual_roles(list(bench.items.values())))
    # Blame the step where it names roles, unless the bench's own table has a wrong key.
    if not table.roles or usual.keys() - procedure.setup.model_fields.keys():
        file, place = bench.file, usual_place
    setup = file.validate(procedure.setup, roles, place)
    for name, count in Counter(s.name for s in specs_in(setup) if not s.serves_several).items():
        if count > 1 and name not in getattr(setup, "in_several_roles", ()):
            raise file.error(place, f"'{name}' fills two roles at once. Name another item for one.")
    return setup
