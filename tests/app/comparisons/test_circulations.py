"""Circulations in which each laboratory's systematic error is the same in all its results."""

import math
from pathlib import Path

import pytest
from pytest import approx
from support_comparison import compared, labs_of, only_point, write

from support import cli

pytestmark = pytest.mark.usefixtures("examples")
ROUTE = ("P", "A", "B", "P", "C", "D", "P")
PARTS = ("u_repeatability,u_systematic", "0.01,1")
TOTAL = ("u", "1")


def study(biases, uncertainty, *lines, route=ROUTE, artefacts="XYZ"):
    """The artefacts drift by 1, 2 and 3 ppm in a visit, and nothing scatters."""
    rows = (
        f"{lab},{name},2022-01-{n + 1:02},{slope * n + biases.get(lab, 0)},{uncertainty[1]}"
        for n, lab in enumerate(route)
        for slope, name in enumerate(artefacts, start=1)
    )
    write("r.csv", f"lab,artefact,date,value (ppm),{uncertainty[0]}", *rows)
    write("z.csv", "u_instability (ppm)", "0")
    keys = ('design = "circulation"', 'results = "r.csv"', 'standards = "z.csv"', 'pilot = "P"')
    return write("s.toml", *keys, *lines)


@pytest.mark.parametrize("drift", ["all", "pilot"])
def test_biases_within_their_uncertainty_do_not_tilt_the_lines_against_the_pilot(drift):
    biases = {"A": -1, "B": -0.5, "C": 0.5, "D": 1}
    point = only_point(study(biases, PARTS, f'drift = "{drift}"'))
    assert [one["dropped"] for one in point["rounds"]] == [None]
    assert (point["reference"]["chi2"], point["reference"]["dof"]) == (approx(2.5, abs=0.01), 5)
    assert [lab["d"] for lab in point["labs"]] == approx([0, -1, -0.5, 0, 0.5, 1, 0], abs=1e-3)
    assert [lab["u_d"] for lab in point["labs"]] == approx([math.sqrt(1 - 1 / 5)] * 7, abs=1e-3)
    assert "correlated" not in point


def test_a_result_that_the_test_drops_leaves_the_lines():
    point = only_point(study({"C": 20}, PARTS, route="PABCDE"))
    assert [one["dropped"] for one in point["rounds"]] == ["C", None]
    assert [lab["d"] for lab in point["labs"]] == approx([0, 0, 0, 20, 0, 0], abs=1e-6)
    assert point["drifts"][0]["slope"] == approx(365.25)


def test_the_lines_keep_a_result_to_be_tested_by():
    point = only_point(study({"A": 20}, PARTS, route="PAB", artefacts="X"))
    assert point["reference"]["chi2"] == approx(20**2 / 1.5, rel=1e-3)
    assert "can spare none" in point["rounds"][0]["reason"]


def test_a_pilot_outside_the_reference_lends_only_its_slopes():
    point = only_point(study({"P": 30}, PARTS, 'drift = "pilot"'), "--exclude", "P=Traceable to A")
    assert (point["reference"]["chi2"], point["reference"]["dof"]) == (approx(0, abs=1e-6), 3)
    assert labs_of(point)["P"]["d"] == approx(30)


def test_totals_are_independent_with_a_note_until_the_study_chooses():
    biases = {"A": 1.5, "D": 1.5, "B": -1.5, "C": -1.5}
    document = compared(study(biases, TOTAL))
    (point,) = document["points"]
    assert "taken as independent" in document["notes"][-1]
    assert abs(labs_of(point)["A"]["En"]) > 1
    assert labs_of(point["correlated"])["A"]["u_d"] == approx(math.sqrt(1 - 1 / 5), abs=1e-3)
    printed = cli("compare", "s.toml", "--report", "r.html").out
    assert "En, corr." in printed
    assert "En, corr." in Path("r.html").read_text("utf-8")

    chosen = compared(study(biases, TOTAL, 'total_u = "correlated"'))
    assert (chosen["notes"], chosen["points"]) == ([], [point["correlated"]])
    chosen = compared(study(biases, TOTAL, 'total_u = "independent"'))
    assert (chosen["notes"], chosen["points"]) == (document["notes"][:-1], [point])
    assert "taken as independent" in chosen["remarks"][-1]


@pytest.mark.parametrize("uncertainty", [TOTAL, (PARTS[0], "0,1")])
def test_a_repeatability_that_is_not_stated_is_not_taken_for_zero(uncertainty):
    path = study({}, uncertainty, 'total_u = "correlated"')
    table = Path("r.csv")
    table.write_text(table.read_text().replace("P,X,2022-01-04,3,", "P,X,2022-01-04,3.2,"))
    assert [one["dropped"] for one in only_point(path)["rounds"]] == [None]
