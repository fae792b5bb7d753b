"""The sequence file: steps to run on a bench, each checked before anything is energised."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from ..analysis.errors import suggest
from ..analysis.fields import Model
from ..analysis.toml_file import Place, TomlFile
from ..drivers.errors import InstrumentError
from .bench import Bench
from .errors import RefusedError
from .limits import check_demand
from .procedure import Demand, Procedure, all_procedures
from .specs import InstrumentSpec, specs_in


class StepTable(Model):
    procedure: str
    """The procedure's name, such as "vi-reversal"."""
    name: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)
    roles: dict[str, Any] = Field(default_factory=dict)
    """Items that take the place of those that the bench file names."""


class SequenceFile(Model):
    bench: str
    """The bench file's path, from this file's folder."""
    name: str = ""
    steps: list[StepTable] = Field(min_length=1)
    """one [[steps]] table for each measurement."""


@dataclass(frozen=True)
class Step:
    name: str
    procedure: Procedure[Any, Any]
    setup: Model
    settings: Model

    @property
    def duration(self) -> float:
        return self.procedure.duration(self.setup, self.settings)

    @property
    def demands(self) -> tuple[Demand, ...]:
        return self.procedure.demands(self.setup, self.settings)


@dataclass(frozen=True)
class Sequence:
    name: str
    file: TomlFile
    bench: Bench
    steps: tuple[Step, ...]

    @classmethod
    def read(cls, path: Path, bench_path: Path | None = None) -> "Sequence":
        """`bench_path` takes the place of the bench that the file names."""
        file = TomlFile.read(path)
        if "steps" not in file.data and "instruments" in file.data:
            raise file.error((), "this is a bench file. Name a sequence file, which has [[steps]].")
        if bench_path is None:
            named = file.validate(SequenceFile, file.data).bench
            bench_path = path.parent / named.replace("\\", "/")
            if not bench_path.is_file():
                message = f"there is no file {bench_path}. Give its path from this file's folder."
                raise file.error(("bench",), message)
        return cls.of(file, Bench.read(bench_path))

    @classmethod
    def of(cls, file: TomlFile, bench: Bench) -> "Sequence":
        content = file.validate(SequenceFile, file.data)
        steps = (_step(table, file, ("steps", n), bench) for n, table in enumerate(content.steps))
        return cls(content.name or file.path.stem, file, bench, tuple(steps))

    @property
    def instruments(self) -> list[InstrumentSpec]:
        """Those with a bus that any step uses."""
        used = specs_in((*(step.setup for step in self.steps), self.bench.ambient))
        return list({s.name: s for s in used if isinstance(s, InstrumentSpec)}.values())


def _step(table: StepTable, file: TomlFile, place: Place, bench: Bench) -> Step:
    procedure = all_procedures().get(table.procedure.strip().lower())
    if procedure is None:
        hint = suggest(table.procedure, all_procedures())
        raise file.error((*place, "procedure"), f"unknown procedure '{table.procedure}'. {hint}")
    settings = file.validate(procedure.settings, table.settings, (*place, "settings"))
    setup = _setup(procedure, table, file, (*place, "roles"), bench)
    step = Step(table.name or procedure.title, procedure, setup, settings)
    try:
        for demand in step.demands:
            check_demand(demand)
        procedure.check(setup, settings)
    except RefusedError as refusal:
        if item := refusal.item:
            raise bench.file.error((item.section, item.name, refusal.key), str(refusal)) from None
        raise file.error((*place, "settings", refusal.key), str(refusal)) from None
    except InstrumentError as error:
        raise file.error((*place, "settings"), str(error)) from None
    return step


def _setup(
    procedure: Procedure[Any, Any], table: StepTable, file: TomlFile, place: Place, bench: Bench
) -> Model:
    usual = bench.general.roles.get(procedure.name, {})
    usual_place = ("roles", procedure.name)
    roles = bench.resolve(procedure.setup, usual, bench.file, usual_place)
    roles |= bench.resolve(procedure.setup, table.roles, file, place)
    # Blame the step where it names roles, unless the bench's own table has a wrong key.
    if not table.roles or usual.keys() - procedure.setup.model_fields.keys():
        file, place = bench.file, usual_place
    setup = file.validate(procedure.setup, roles, place)
    for name, count in Counter(spec.name for spec in specs_in(setup)).items():
        if count > 1:
            raise file.error(place, f"'{name}' fills two roles at once. Name another item for one.")
    return setup
