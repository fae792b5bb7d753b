"""One Zener standard, measured by both kinds of Josephson array and by a bank."""

import tomllib
from pathlib import Path

import pytest
import tomlkit
from support_comparison import labs_of, only_point

from metrobench.recording.files import open_session
from support import cli

pytestmark = pytest.mark.usefixtures("examples")
SHORT = {"pjvs": {"cycles": 8, "readings": 8}, "cjvs": {"cycles": 6}, "zener-bank": {"readings": 5}}


def read(folder, name):
    return tomllib.loads(Path(folder, f"{name}.toml").read_text("utf-8"))


def measure(procedure, step_ppm=0):
    """The simulator draws a standard's truth from the seed, its name and its table alone."""
    bench, sequence = read("benches", procedure), read("sequences", procedure)
    zener = read("benches", "cjvs")["standards"]["Z1"] | {"serial": "T-1", "thermistor_channel": 7}
    zener["outputs"] = [zener["outputs"][0] | {"channels": [7, 8]}]
    bench["standards"]["traveller"], bench["laboratory"] = zener, procedure
    bench["simulation"]["hidden"]["traveller"] = {"departure": f"{step_ppm} ppm"}
    bench["instruments"]["scanner"]["insulation"] = "1 TΩ"
    is_bank = procedure == "zener-bank"
    role = {"unknowns": ["traveller", "X2"]} if is_bank else {"standard": "traveller"}
    bench["roles"][procedure] |= role
    sequence["steps"] = sequence["steps"][:1]
    sequence["steps"][0]["settings"] |= SHORT[procedure]
    for folder, document in (("benches", bench), ("sequences", sequence)):
        Path(folder, f"{procedure}.toml").write_text(tomlkit.dumps(document), "utf-8")
    out = f"{procedure}-{step_ppm}.h5"
    (run,) = cli("run", f"sequences/{procedure}.toml", "--sim", "--out", out, "--json").json["runs"]
    assert (run["status"], run["flags"]) == ("finished", [])
    return out


def test_three_methods_agree_and_a_standard_that_has_moved_does_not():
    sessions = [measure(procedure) for procedure in SHORT]
    point = only_point(*sessions)
    labs = labs_of(point)
    assert sorted(labs) == sorted(SHORT)
    assert all(abs(lab["En"]) < 1 for lab in labs.values())
    assert point["consistent"]
    truths = [open_session(Path(one)).runs[0].truths[point["point"]] for one in sessions]
    assert max(truths) - min(truths) < 0.1e-6  # each is a mean of 1/f noise over its own time
    (course,) = (
        one
        for one in cli("history", *sessions, "--json").json["standards"]
        if one["artefact"] == "traveller"
    )
    assert [value["used"] for value in course["values"]] == [True] * 3
    moved = labs_of(only_point(*sessions[:2], measure("zener-bank", step_ppm=0.1)))
    assert moved["zener-bank"]["En"] > 1
