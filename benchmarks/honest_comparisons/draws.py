"""The files of one honest comparison. Nothing here knows how they will be evaluated."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

_START = datetime.date(2021, 3, 1)
_PILOT = "P"


@dataclass(frozen=True)
class Laboratory:
    repeatability: float
    systematic: float
    error: float


@dataclass
class Artefact:
    start: float
    per_day: float
    instability: float
    step: float = 0.0
    step_day: float = math.inf


class World:
    """Laboratories and artefacts, in ppm. A systematic part is 0.2 to 20 times a repeatability."""

    def __init__(self, seed: int, guests: tuple[int, int], dominant: bool = False) -> None:
        self.random = np.random.default_rng(seed)
        ratio = self.between(5, 20) if dominant else self.between(0.2, 20)
        self.labs: dict[str, Laboratory] = {}
        for name in (_PILOT, *(f"L{n}" for n in range(self.count(*guests)))):
            systematic = ratio * self.between(0.05, 0.2)
            error = self.normal(systematic)
            self.labs[name] = Laboratory(self.between(0.05, 0.2), systematic, error)
        self.guests = list(self.labs)[1:]
        self.artefacts: dict[str, Artefact] = {}
        self.rows: list[tuple[Any, ...]] = []
        self.study: dict[str, Any] = {}
        self.tables: dict[str, list[tuple[Any, ...]]] = {}
        self.totals = False

    def between(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.random.integers(low, high + 1))

    def normal(self, u: float) -> float:
        return float(self.random.normal(0, u))

    def add_artefact(self, unstable: bool = False) -> str:
        name, per_day = f"R{len(self.artefacts) + 1}", self.normal(self.between(0.1, 20)) / 365
        instability = self.between(0.02, 0.4) if unstable and self.count(0, 2) else 0.0
        self.artefacts[name] = Artefact(self.normal(20), per_day, instability)
        return name

    def measure(self, lab: str, artefact: str, day: int, further: float = 0.0) -> None:
        own, thing = self.labs[lab], self.artefacts[artefact]
        true = thing.start + thing.per_day * day + thing.step * (day >= thing.step_day)
        u = own.repeatability * self.between(0.7, 1.4)
        value = true + self.normal(thing.instability) + further + own.error + self.normal(u)
        self.rows.append((lab, artefact, _date(day), value, u, own.systematic))

    def write(self, folder: Path) -> Path:
        heading, rows = ("u_repeatability", "u_systematic"), self.rows
        if self.totals:
            heading, rows = ("u",), [(*row[:4], math.hypot(*row[4:])) for row in rows]
        tables = {"results": [("lab", "artefact", "date", "value (ppm)", *heading), *rows]}
        for role, table in (tables | self.tables).items():
            lines = (",".join(map(str, row)) for row in table)
            (folder / f"{role}.csv").write_text("\n".join(lines) + "\n", "utf-8")
            self.study[role] = f"{role}.csv"
        (folder / "study.toml").write_text(tomlkit.dumps(self.study), "utf-8")
        return folder / "study.toml"


def plain(seed: int) -> World:
    world = World(seed, (2, 14))
    artefact = world.add_artefact()
    for lab in world.labs:
        world.measure(lab, artefact, 0)
    return world


def star(seed: int) -> World:
    world = World(seed, (3, 9))
    world.study = {"design": "star", "pilot": _PILOT}
    for lab in world.guests:
        for _ in range(world.count(1, 2)):
            artefact, there = world.add_artefact(), world.count(100, 130)
            for day in range(there, there + world.count(1, 3)):
                world.measure(_PILOT, artefact, day)
            for day in _around(world, there):
                world.measure(lab, artefact, day)
    return world


def bilateral(seed: int) -> World:
    world = World(seed, (1, 1))
    transport = world.between(0.02, 0.4) * world.count(0, 1)
    world.study = {"design": "bilateral", "pilot": _PILOT, "transport": f"{transport} ppm"}
    for _ in range(world.count(1, 4)):
        artefact, moved = world.add_artefact(), world.normal(transport)
        for day in range(100, 100 + world.count(1, 5)):
            world.measure(world.guests[0], artefact, day, moved)
        for day in _around(world, 100):
            world.measure(_PILOT, artefact, day)
    return world


def circulation(seed: int, drift: str = "all") -> World:
    world = World(seed, (3, 10))
    world.study = {"design": "circulation", "pilot": _PILOT, "drift": drift}
    _circulate(world, world.count(3 if drift == "pilot" else 1, 5))
    return world


def with_totals(seed: int, reading: str) -> World:
    """Systematic errors dominate, and the table does not say so."""
    world = World(seed, (3, 10), dominant=True)
    world.study, world.totals = {"design": "circulation", "total_u": reading}, True
    _circulate(world, world.count(2, 5), artefacts=3)
    return world


def joint(seed: int) -> World:
    """Always linked; at times with shared traceability, or with a step in an artefact."""
    world = World(seed, (3, 10))
    world.study = {"design": "joint"}
    names = [str(name) for name in world.random.permutation(list(world.labs))]
    if world.count(0, 1):
        traced = names[: world.count(2, 3)]
        u = world.between(0.4, 0.95) * min(world.labs[name].systematic for name in traced)
        common = world.normal(u)
        for name, lab in ((name, world.labs[name]) for name in traced):
            error = common + world.normal(math.sqrt(lab.systematic**2 - u**2))
            world.labs[name] = Laboratory(lab.repeatability, lab.systematic, error)
        world.study["traceability"] = [{"labs": traced, "u": f"{u} ppm"}]
    world.tables["link"] = [("lab", "d (ppm)", "u (ppm)", "u_lasting (ppm)")]
    for name in names[3 : 3 + world.count(1, 3)]:
        lab, fresh = world.labs[name], world.between(0.05, 0.5)
        lasting = lab.systematic * world.between(0.3, 0.95) * world.count(0, 1)
        lasted = world.normal(lasting)
        error = lasted + world.normal(math.sqrt(lab.systematic**2 - lasting**2))
        world.labs[name] = Laboratory(lab.repeatability, lab.systematic, error)
        key = lasted + world.normal(fresh)
        world.tables["link"].append((name, key, math.hypot(lasting, fresh), lasting))
    visits = world.count(2, 5)
    _circulate(world, visits, step=visits > 3)
    return world


def _around(world: World, day: int) -> list[int]:
    """One to three days well before it, and as many or not well after it."""
    before = world.random.choice(range(day - 90, day - 10), world.count(1, 3), replace=False)
    after = world.random.choice(range(day + 15, day + 90), world.count(1, 3), replace=False)
    return [*map(int, before), *map(int, after)]


def _circulate(world: World, visits: int, artefacts: int = 0, step: bool = False) -> None:
    """The pilot is first, and last if it has two visits. A guest may miss an artefact."""
    names = [world.add_artefact(unstable=True) for _ in range(artefacts or world.count(1, 4))]
    route = [_PILOT]
    for loop in np.array_split(world.guests, min(max(visits - 1, 1), len(world.guests))):
        route += [*map(str, loop), *[_PILOT] * (visits > 1)]
    days = np.cumsum([world.count(20, 70) for _ in route]).tolist()
    if step:
        jumping = world.artefacts[names[0]]
        jumping.step, jumping.step_day = world.normal(3), world.count(days[0] + 9, days[-1] - 9)
        world.study["step"] = [{"artefact": names[0], "date": _date(int(jumping.step_day))}]
    apart, missing = world.count(0, 2), world.guests[-1] if world.count(0, 1) else ""
    for lab, day in zip(route, days, strict=True):
        for n, name in enumerate(names):
            if not (lab == missing and n == 1):
                world.measure(lab, name, day + n * apart)
    instabilities = ((name, one.instability) for name, one in world.artefacts.items())
    world.tables["standards"] = [("artefact", "u_instability (ppm)"), *instabilities]


def _date(day: int) -> datetime.date:
    return _START + datetime.timedelta(days=day)


WITH_PARTS: dict[str, Callable[[int], World]] = {
    "plain": plain,
    "star": star,
    "bilateral": bilateral,
    "circulation": circulation,
    "circulation-pilot": partial(circulation, drift="pilot"),
    "joint": joint,
}
WITH_TOTALS: dict[str, Callable[[int], World]] = {
    f"totals-{reading}": partial(with_totals, reading=reading)
    for reading in ("independent", "correlated")
}
