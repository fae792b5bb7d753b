"""Small tables and studies for the tests of `compare`."""

from pathlib import Path

from support import cli


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def compared(*arguments):
    outcome = cli("compare", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return outcome.json


def only_point(*arguments):
    (point,) = compared(*arguments)["points"]
    return point


def labs_of(point):
    return {lab["lab"]: lab for lab in point["labs"]}


def refusal(*arguments):
    outcome = cli("compare", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err
