"""The manual's commands and examples run, and its links lead somewhere."""

import io
import json
import os
import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest

from support import METROBENCH, cli, edit

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_the_examples_of_a_page_run(page, examples, monkeypatch):
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, name_of(page), "exec"), names)
        elif language == "toml":
            assert tomllib.loads(text)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "metrobench", line
                    if "<" in words:
                        *words, _, source = words
                        content = io.BytesIO((examples / source).read_bytes())
                        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(content, "utf-8"))
                    globbed = [sorted(examples.glob(w)) if "*" in w else [w] for w in words[1:]]
                    outcome = cli(*(word for group in globbed for word in group))
                    assert outcome.status == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name_of(page) for page in PAGES if f"({name_of(page)})" not in readme] == []


def test_the_worked_plug_in_runs(examples, vi_bench):
    project = tomllib.loads((DOCS / "plugin" / "pyproject.toml").read_text("utf-8"))["project"]
    # What pip would leave behind.
    record = examples / "metrobench_turnover-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    groups = project["entry-points"].items()
    lines = (f"[{group}]\nturnover = {entries['turnover']}\n" for group, entries in groups)
    (record / "entry_points.txt").write_text("".join(lines))
    sequence = examples / "sequences" / "turnover.toml"
    sequence.write_text(dict(blocks(DOCS / "plugins.md"))["toml"], "utf-8")
    edit(vi_bench, "instruments.dmm_input", gain={"value": "0 ppm", "U": "1 ppm", "k": 2})
    path = os.pathsep.join([str(examples), str(DOCS / "plugin")])
    output = subprocess.check_output(
        [*METROBENCH, "run", sequence, "--sim", "--json"], env=os.environ | {"PYTHONPATH": path}
    )
    (result,) = json.loads(output)["runs"][0]["results"]
    # The 5520A's one-year limit at 5 V is 12 ppm.
    assert result["value"] == pytest.approx(5, rel=14e-6)
    assert [line["quantity"] for line in result["budget"]] == ["scatter", "meter gain"]
