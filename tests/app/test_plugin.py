"""The built-in procedures are written with the names that a plug-in has, and no others."""

import ast
import importlib
import re
import sys
from dataclasses import replace
from importlib.util import resolve_name
from pathlib import Path

import pytest

from metrobench.app import plugin
from metrobench.procedures import methods
from metrobench.procedures.catalogue import all_procedures
from metrobench.procedures.results import stored_models
from metrobench.recording.files import open_session
from support import edit, simulate

ROOT = Path(__file__).parents[2]
METHODS = Path(methods.__file__).parent
PACKAGES = sorted(path.parent.name for path in METHODS.glob("*/__init__.py"))


def foreign_imports(tree, here, own):
    """Each import from metrobench outside the package `own`, with the module that it names."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            modules = [resolve_name("." * node.level + (node.module or ""), here)]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for module in modules:
            if module.split(".")[0] == "metrobench" and not f"{module}.".startswith(f"{own}."):
                yield node, module


def violations(source, here, own):
    found = []
    for node, module in foreign_imports(ast.parse(source), here, own):
        if isinstance(node, ast.Import):
            found.append(module)
            continue
        for name in (alias.name for alias in node.names):
            imported = getattr(importlib.import_module(module), name, None)
            if name not in plugin.__all__ or getattr(plugin, name) is not imported:
                found.append(f"{module}.{name}")
    return found


def place_of(path):
    """The package that a file is in, and the procedure's package."""
    parts = path.relative_to(METHODS).parts
    own = f"{methods.__name__}.{parts[0].removesuffix('.py')}"
    return ".".join((methods.__name__, *parts[:-1])), own


def test_the_built_in_procedures_import_only_public_names():
    paths = list(METHODS.rglob("*.py"))
    assert len(paths) > len(PACKAGES) >= 7
    found = {path: violations(path.read_text("utf-8"), *place_of(path)) for path in paths}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    [
        "from ...results import replay",
        "from ...equipment import ambient",
        "from ...toolkit.procedure import *",
        "import metrobench.analysis.budget",
        "from ....analysis.tables import Table",  # a public name, but another thing
        "from ..pjvs.settings import Setup",
        "def late():\n    from metrobench.procedures.bench import Bench",
    ],
)
def test_the_check_sees_an_import_that_a_plug_in_could_not_make(line):
    assert len(violations(line, *place_of(METHODS / "log" / "settings.py"))) == 1


def test_the_reference_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "plugin-reference.md").read_text("utf-8")
    cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", cells)) == sorted(plugin.__all__)


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Makes a plug-in of a built-in procedure, and installs that under another name."""

    def copy(package):
        for path in (METHODS / package).rglob("*.py"):
            tree = ast.parse(path.read_text("utf-8"))
            for node, _ in foreign_imports(tree, *place_of(path)):
                node.module, node.level = plugin.__name__, 0
            target = tmp_path / "site" / "my_method" / path.relative_to(METHODS / package)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(ast.unparse(tree), "utf-8")
        monkeypatch.syspath_prepend(tmp_path / "site")
        offered = importlib.import_module("my_method").PROCEDURE
        procedure = replace(offered[0] if isinstance(offered, tuple) else offered, name="my-method")
        assert procedure.reduce.__module__.startswith("my_method.")
        monkeypatch.setitem(all_procedures(), procedure.name, procedure)
        return procedure

    yield copy
    for name in [name for name in sys.modules if name.split(".")[0] == "my_method"]:
        del sys.modules[name]


def test_a_copy_of_a_built_in_procedure_runs_and_gives_the_same_result(
    copy_of, vi_sequence, vi_bench
):
    (built_in,) = simulate(vi_sequence)[0].runs
    edit(vi_sequence, "steps.0", procedure=copy_of("vi_reversal").name)
    vi_bench.write_text(
        vi_bench.read_text("utf-8").replace("roles.vi-reversal", "roles.my-method"), "utf-8"
    )
    (copied,) = simulate(vi_sequence)[0].runs
    assert (copied.procedure, copied.status) == ("my-method", "finished")
    figures = [
        [(r["value"], r["U"], repr(r["budget"]).replace(run.procedure, "")) for r in run.results]
        for run in (copied, built_in)
    ]
    assert figures[0] == figures[1] != []


@pytest.mark.parametrize(
    "name",
    ["divider", "log", "pjvs", "pjvs-margins", "resistance-ratio", "vi-reversal", "wheatstone"],
)
def test_a_copy_reduces_stored_readings_as_the_built_in_procedure_does(copy_of, name):
    run = open_session(ROOT / "tests" / "released" / "sessions" / f"{name}.h5").runs[0]
    copied = copy_of(name.replace("-", "_"))
    theirs = all_procedures()[name].reduce(run, *stored_models(run)[:2])
    mine = copied.reduce(run, *stored_models(replace(run, procedure=copied.name))[:2])
    assert mine.results == theirs.results != ()
    assert (mine.flags, mine.remarks) == (theirs.flags, theirs.remarks)
