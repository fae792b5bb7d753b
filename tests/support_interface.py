"""Lists what programs and files may rely on, a line each. Run it to print the list."""

import contextlib
import dataclasses
import inspect
import json
import shutil
import tempfile
import typing
from pathlib import Path

import h5py
import typer
from pydantic import BaseModel

from metrobench.analysis.comparison.study.file import Study
from metrobench.analysis.propagation.model_file import BudgetSpec
from metrobench.app import api, plugin
from metrobench.app.certificates.details import Laboratory, Order
from metrobench.app.cli.entry import build_app
from metrobench.app.files import write_examples
from metrobench.drivers.catalogue import all_drivers
from metrobench.procedures.bench import BenchFile
from metrobench.procedures.catalogue import all_procedures, all_specs
from metrobench.procedures.engine.run import StepRun
from metrobench.procedures.equipment.ambient import AmbientSpec
from metrobench.procedures.items import Spec
from metrobench.procedures.sequences.tables import SequenceFile
from support import SHORT_VI, cli, edit, started

SESSIONS = Path(__file__).parent / "released" / "sessions"
# In this order, in a folder that has the examples and the released sessions.
COMMANDS = (
    "run sequences/vi-reversal.toml --sim --out new.h5 --json",
    "run sequences/vi-reversal.toml --sim --out events.h5 --events",
    "resume interrupted.h5 --json",
    "check sequences/vi-reversal.toml --sim --json",
    "safe benches/vi-reversal.toml --sim --json",
    "show reanalysed.h5 --json",
    "show divider.h5 --json",
    "show pjvs.h5 --json",
    "show resistance-ratio.h5 --json",
    "replay new.h5 --transcript --json",
    "replay new.h5 --events",
    "verify new.h5 --json",
    "reanalyse new.h5 --exclude 2 --reason why --out revised.h5 --json",
    "margins pjvs-margins.h5 --json",
    "import old.csv --out old.h5 --json",
    "stats log.h5 --column a --against b --json",
    "history vi-reversal.h5 wheatstone.h5 history --mix --json",
    "compare vi-reversal.h5 wheatstone.h5 --json",
    "compare comparisons/hvdc-200kv.toml --all-methods --json",
    "compare comparisons/apmp-k11-5.toml --json",
    "compare comparisons/bipm-em-k13.toml --json",
    "compare comparisons/euramet-em-s47.toml --json",
    "budget budgets/gum-h2.toml --draws 20000 --json",
    "budget budgets/vsl-2g.csv --draws 20000 --json",
    "sim validate sequences/vi-reversal.toml --runs 2 --json",
)


def interface(folder):
    """`folder` is empty, and the current one."""
    return {*_commands(), *_outputs(folder), *_file_keys(), *_python_names()}


def _commands(command=None, name="metrobench"):
    command = command or typer.main.get_command(build_app())
    yield f"command {name}"
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield from (f"command {name}: argument {n + 1}" for n in range(len(arguments)))
    needed = [one for one in command.params if one.required]
    needs = ", ".join("an argument" if one in arguments else one.opts[0] for one in needed)
    yield f"command {name}: needs {needs or 'nothing'}"
    for option in (one for one in command.params if one not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {name}: {flag}{'' if option.is_flag else ' VALUE'}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _outputs(folder):
    written = write_examples(folder)
    yield from (f"example {path.relative_to(folder).as_posix()}" for path in written)
    edit(folder / "sequences" / "vi-reversal.toml", "steps.0.settings", **SHORT_VI)
    shutil.copytree(SESSIONS, folder, dirs_exist_ok=True)
    (folder / "old.csv").write_text("time (s),voltage (V)\n0,1.5\n1,1.6\n2,1.4\n", "utf-8")
    for command in COMMANDS:
        outcome = cli(*command.split())
        assert outcome.status == 0, f"{command}\n{outcome.err}"
        name = "sim validate" if command.startswith("sim") else command.split()[0]
        if "--json" in command:
            yield from _keys(outcome.json, f"json {name}: ")
        for line in map(json.loads, outcome.out.splitlines() if "--events" in command else ()):
            yield from (f"event {name}, {line['event']}: {key}" for key in line)
    yield from _outputs_while_running()
    with h5py.File(folder / "new.h5") as file:
        paths = [""]
        file.visit(paths.append)
        for path in paths:
            yield f"hdf5 /{path}"
            yield from (f"hdf5 /{path}@{name}" for name in file[f"/{path}"].attrs)


def _outputs_while_running():
    options = ("--sim", "--remote-prompts", "--events", "--out", "waiting.h5")
    with started("run", "sequences/vi-reversal.toml", *options) as run:
        assert any(json.loads(line)["event"] == "prompt" for line in run.stdout)
        for name in ("status", "off"):
            yield from _keys(cli(name, "waiting.h5", "--json").json, f"json {name}: ")


def _keys(value, start):
    if isinstance(value, list):
        for part in value:
            yield from _keys(part, start)
    for key, part in value.items() if isinstance(value, dict) else ():
        yield start + key
        yield from _keys(part, f"{start}{key}.")


def _file_keys():
    models = {"bench": BenchFile, "ambient": AmbientSpec, "sequence": SequenceFile}
    models |= {"study": Study, "budget": BudgetSpec, "laboratory": Laboratory, "order": Order}
    models |= {f"item {kind}": spec for kind, spec in all_specs().items()}
    for name, procedure in all_procedures().items():
        models |= {f"roles of {name}": procedure.setup, f"settings of {name}": procedure.settings}
    for name, model in models.items():
        yield from _fields(model, f"key {name}: ")
    for driver in all_drivers():
        yield from (f"model {name}" for name in (driver.model, *driver.aliases))


def _fields(model, start):
    for key, field in model.model_fields.items():
        yield start + key
        for inner in _within(field.annotation):
            if isinstance(inner, str):
                yield f"{start}{key} = {inner}"
            elif inspect.isclass(inner) and issubclass(inner, BaseModel):
                is_own_table = not issubclass(inner, Spec) and inner.__name__ != "Uncertain"
                yield from _fields(inner, f"{start}{key}.") if is_own_table else ()


def _within(annotation):
    if not (arguments := typing.get_args(annotation)):
        yield annotation
    for argument in arguments:
        yield from _within(argument)


def _python_names():
    for module in (api, plugin):
        for name in module.__all__:
            title, thing = f"python {module.__name__.split('.')[-1]}.{name}", getattr(module, name)
            yield title
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
                yield from _parameters(thing, title)
            if inspect.isclass(thing):
                # What `acquire` is handed counts, whatever describes it.
                yield from _members(StepRun if thing is plugin.Run else thing, title)


def _members(kind, title):
    own = [base for base in kind.__mro__ if base.__module__.startswith("metrobench.")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    for name in names - {"model_config", "model_fields", "model_computed_fields"}:
        if not name.startswith("_") or name in ("__len__", "__getitem__"):
            yield f"{title}.{name}"
            if inspect.isfunction(member := getattr(kind, name, None)):
                yield from _parameters(member, f"{title}.{name}")


def _parameters(function, title):
    if not callable(function):
        return
    parameters = list(inspect.signature(function).parameters.values())
    for place, one in enumerate(parameters, start=1):
        is_placed = one.kind in (one.POSITIONAL_OR_KEYWORD, one.VAR_POSITIONAL)
        yield f"{title}({place if is_placed else 'keyword'}: {one.name})"
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    needed = [
        one.name for one in parameters if one.default is one.empty and one.kind not in variable
    ]
    yield f"{title} needs {', '.join(needed) or 'nothing'}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        print("\n".join(sorted(interface(Path(name)))))
