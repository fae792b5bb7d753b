"""All that is wrong with a bench, and the part of it that is sound."""

import copy
from dataclasses import replace
from typing import Any

from .....analysis.errors import InputError, suggest
from .....analysis.toml_file import TomlFile
from .....procedures.bench import Bench
from .....procedures.catalogue import all_procedures
from .....sim.core.clock import VirtualClock
from ....certificates.details import Laboratory
from ....simulator import DEFAULT_SEED
from ....simulator.rig import build_laboratory
from ..files import Problem, Text
from ..links import link_errors
from .kinds import SECTIONS, items_of


def sound_part(file: TomlFile) -> tuple[Bench | None, list[InputError]]:
    """Leaves out each item or table that has an error, until the rest can be read."""
    data, errors = copy.deepcopy(file.data), []
    while True:
        try:
            return Bench(replace(file, data=data)), errors
        except InputError as error:
            gone = items_of(file.data).keys() - items_of(data).keys()
            only_follows = error.place[2:] or error.place == ("ambient", "sensor")
            if not (only_follows and str(file.at(error.place)) in gone):
                errors.append(error)
            if not _leave_out(data, error.place):
                return None, errors


def problems_of(bench_text: Text, laboratory_text: Text, simulate: bool) -> list[Problem]:
    """Those that are not `in_bench` are in the laboratory's details."""
    file = TomlFile.parse(bench_text[1], bench_text[0])
    bench, errors = sound_part(file)
    errors += link_errors(bench) if bench else []
    if bench and not errors:
        errors += bench.unavailable.values()
        errors += _role_errors(bench)
        errors += [] if simulate or bench.general.example else bench.simulated_calibrations()
        if simulate and file.data.get("simulation"):
            try:
                build_laboratory(bench, VirtualClock(None, None), DEFAULT_SEED)
            except InputError as error:
                errors.append(error)
    found = [Problem(error.place, error.reason, in_bench=True) for error in errors]
    details = TomlFile.parse(laboratory_text[1], laboratory_text[0])
    try:
        details.validate(Laboratory, details.data)
    except InputError as error:
        found.append(Problem(error.place, error.reason))
    return found


def _role_errors(bench: Bench) -> list[InputError]:
    errors = []
    for name in sorted(bench.general.roles.keys() & all_procedures().keys()):
        setup, roles = all_procedures()[name].setup, bench.general.roles[name]
        for role in sorted(roles.keys() - setup.model_fields.keys()):
            hint = suggest(role, setup.model_fields)
            errors.append(bench.file.error(("roles", name, role), f"unknown key. {hint}"))
        try:
            bench.resolve(setup, roles, bench.file, ("roles", name))
        except InputError as error:
            errors.append(error)
    return errors


def _leave_out(data: dict[str, Any], place: tuple[str | int, ...]) -> bool:
    if not place:
        return False
    key = str(place[0])
    if key in (*SECTIONS, "roles") and place[1:] and isinstance(data.get(key), dict):
        return data[key].pop(place[1], None) is not None
    if key == "laboratory":
        data[key] = "Unnamed"
        return True
    return data.pop(key, None) is not None
