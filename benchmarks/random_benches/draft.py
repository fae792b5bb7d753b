"""A bench and a sequence while they are drawn, with all that makes them less than sound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import tomlkit

from metrobench.analysis.toml_file import TomlFile
from metrobench.procedures.catalogue import all_procedures
from metrobench.sim.laboratory import Laboratory

from .chance import Chance, Table

# A meticulous laboratory states every key and takes its time. An ordinary one leaves out minor
# keys. An awkward one may leave out any, hurries, and lets its room and its dates slip.
HABITS = {"meticulous": 0.45, "ordinary": 0.2, "awkward": 0.35}
# How often each habit leaves out a key.
NEVER = dict.fromkeys(HABITS, 0.0)
MINOR = {"meticulous": 0.0, "ordinary": 0.6, "awkward": 0.6}
MAJOR = {"meticulous": 0.0, "ordinary": 0.03, "awkward": 0.12}
# Settings that several procedures have, and how often each is on.
_SWITCHES = {"to_reference_conditions": 0.3, "prove_addresses": 0.1}
Residue = Callable[[Laboratory], float]
"""The relative error that incomplete settling truly leaves in a step's result."""


@dataclass
class Draft:
    procedure: str
    chance: Chance
    habit: str
    examples: Path
    """The folder of the packaged examples."""
    repeat: int = 1
    """Above 1, the sequence has one step, which is run so often."""
    bench: Table = field(default_factory=dict)
    sequence: Table = field(default_factory=lambda: {"bench": "bench.toml", "steps": []})
    doubts: list[str] = field(default_factory=list)
    """Why it is not sound and fully stated. No flag of the product has a say in this."""
    residues: dict[str, Residue] = field(default_factory=dict)
    """By the step's name."""
    judges_others: bool = True
    """False where the steps of other procedures only prepare its own."""
    set_point: float = 23.0
    """The temperature that the room is meant to have, in °C."""
    temperature: float = 23.0
    """The one that it has."""

    def __post_init__(self) -> None:
        hours = self.chance.randrange(365 * 24)
        self.start = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=hours)
        mains = self.chance.among({"50 Hz": 3, "60 Hz": 1})
        self.bench |= {"laboratory": "Laboratory A", "example": True, "mains": mains}
        self.bench |= {"instruments": {}, "standards": {}, "roles": {}, "ambient": {}}
        # A transcript rounds the clock, so a stored run would differ from one that is not stored.
        self.sequence["transcript"] = False
        self.bench["simulation"] = {"start": self.start, "hidden": {}, "unstated": {}}

    def slips(self, probability: float) -> bool:
        """Only an awkward laboratory ever does."""
        return self.habit == "awkward" and self.chance.happens(probability)

    def doubt(self, why: str, holds: bool = True) -> None:
        if holds and why not in self.doubts:
            self.doubts.append(why)

    def instrument(self, name: str, model: str, **keys: Any) -> str:
        instruments = self.bench["instruments"]
        address = {"address": f"GPIB0::{len(instruments) + 1}::INSTR"}
        if model.startswith(("Vaisala", "Fluke 1620A", "FuG", "Heinz", "QDAC", "Stahl")):
            address = {"address": f"ASRL{len(instruments) + 1}::INSTR"}
        elif model.startswith(("manual", "ULCA", "dual-source", "Warshawsky")):
            address = {}
        instruments[name] = {"model": model, **address, **keys}
        return name

    def standard(self, name: str, kind: str, **keys: Any) -> str:
        self.bench["standards"][name] = {"kind": kind, **keys}
        return name

    def table(self, name: str) -> Table:
        return self.bench["instruments"].get(name) or self.bench["standards"][name]

    def hide(self, name: str, **keys: Any) -> None:
        self.bench["simulation"]["hidden"].setdefault(name, {}).update(keys)

    def unstated(self, name: str) -> Table:
        return self.bench["simulation"]["unstated"].setdefault(name, {})

    def leaves_out(self, key: str, odds: dict[str, float]) -> bool:
        is_left_out = self.chance.happens(odds[self.habit])
        self.doubt(f"no {key}", is_left_out)
        return is_left_out

    def optional(self, name: str, odds: dict[str, float], **keys: Any) -> None:
        """Each key holds in the simulator, whether or not the item's table states it."""
        for key, value in keys.items():
            (self.unstated(name) if self.leaves_out(key, odds) else self.table(name))[key] = value

    def date(self, name: str) -> None:
        """Gives an item its date of calibration, and perhaps the date on which that is due."""
        chance, today = self.chance, self.start.date()
        days = chance.decades(400, 5500) if self.slips(0.2) else chance.uniform(5, 400)
        if self.slips(0.015):
            days = -chance.decades(3, 700)
            self.doubt("calibrated in the future")
        self.table(name)["calibrated"] = today - timedelta(days=round(days))
        if days > 30 and self.slips(0.015):
            self.table(name)["due"] = today - timedelta(days=chance.randint(1, 25))
            self.doubt("overdue")
        elif days > 0 and chance.happens(0.5):
            self.table(name)["due"] = today + timedelta(days=chance.randint(20, 365))

    def roles(self, **roles: Any) -> None:
        self.bench["roles"][self.procedure] = {role: n for role, n in roles.items() if n}

    def step_count(self) -> int:
        return 1 if self.repeat > 1 else self.chance.among({1: 0.75, 2: 0.25})

    def step(self, settings: Table, residue: Residue | None = None) -> None:
        steps = self.sequence["steps"]
        if steps and self.chance.happens(0.3):
            steps.append({"wait": self.chance.limit((10, 3600), "s")})
        known = all_procedures()[self.procedure].settings.model_fields
        settings |= {k: True for k, p in _SWITCHES.items() if k in known and self.chance.happens(p)}
        name = f"step {len(steps) + 1}"
        repeat = {"repeat": self.repeat} if self.repeat > 1 else {}
        steps.append({"name": name, "procedure": self.procedure, **repeat, "settings": settings})
        if residue:
            self.residues[name] = residue

    def files(self) -> tuple[TomlFile, TomlFile]:
        """The sequence and the bench, with no text: writing that takes longer than checking."""
        sequence = TomlFile(Path("sequence.toml"), "", self.sequence)
        return sequence, TomlFile(Path("bench.toml"), "", self.bench)

    def write(self, folder: Path) -> Path:
        """Returns the sequence's path."""
        folder.mkdir(parents=True, exist_ok=True)
        for file in self.files():
            (folder / file.path).write_text(tomlkit.dumps(_tidied(file.data)), "utf-8")
        return folder / "sequence.toml"


def _tidied(value: Any, key: str = "") -> Any:
    """Uncertain values and limits each go on one line, as a person would write them."""
    if isinstance(value, list):
        return [_tidied(part) for part in value]
    if not isinstance(value, dict):
        return value
    if key == "limits" or value.keys() & {"u", "U", "half_width"}:
        table = tomlkit.inline_table()
        table.update(value)
        return table
    return {name: _tidied(part, name) for name, part in value.items()}
