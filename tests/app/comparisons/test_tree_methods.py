from pathlib import Path

import pytest
from pytest import approx
from support_comparison import compared, labs_of, only_point, refusal, write

from metrobench.analysis.comparison.methods import METHODS, TREE_METHODS
from metrobench.app import api
from support import cli

pytestmark = pytest.mark.usefixtures("examples")
STUDIES = Path("comparisons")
BLUNDER = (
    "lab,value (ppm),u (ppm)",
    *("LCOE,-29,30", "VSL,-24,5", "SP,0,11.5", "MIKES,-17,18"),
    *("UME,-324,50", "VNIIMS,-67,25", "PTB,-24,7"),
)
TREE = ("--method", "decision-tree")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("microvolts", "dof"), [((12, 15, 11, 19, 13), ""), ((12, 13, 11, 12, 14, 13), 4)]
)
def test_whole_volts_give_the_same_as_their_deviations_in_any_order(method, microvolts, dof):
    rows = list(enumerate(microvolts))
    whole = (f"L{n},10.0000{x},0.000001,V,{dof}" for n, x in reversed(rows))
    small = (f"L{n},{x},1,µV,{dof}" for n, x in rows)

    def figures(lines, origin, size):
        point = only_point(write("t.csv", "lab,value,u,unit,dof", *lines), "--method", method)
        found = point["reference"]
        lengths = [found["value"] - origin, found["u"], found["U"], found.get("tau", 0)]
        for _, lab in sorted(labs_of(point).items()):
            lengths += [lab["d"], lab["u_d"], lab["U_d"], lab.get("U_d_without_tau", 0)]
        return [length / size for length in lengths] + [t["p"] for t in found.get("tests", ())]

    assert figures(whole, 10, 1e-6) == approx(figures(small, 0, 1), rel=1e-5, abs=1e-6)


def test_the_json_names_the_leaf_and_the_way_to_it():
    document = compared(write("t.csv", *BLUNDER), *TREE)
    assert document == api.compare("t.csv", method="decision-tree")
    (point,) = document["points"]
    found = point["reference"]
    assert found["leaf"] == found["recommended"] == "hierarchical-gauss"
    assert [one["yes"] for one in found["tests"]] == [False, True, True]
    assert [found["U"], *found["tau_interval"]] == approx([62.07, 34.16, 173.0], rel=0.01)
    lab = labs_of(point)["VSL"]
    assert [lab["U_d"], lab["U_d_without_tau"]] == approx([202.8, 62.8], rel=0.01)
    assert lab["En"] == approx(lab["d"] / lab["U_d"])


def test_the_terminal_and_the_report_show_the_way_and_the_outlier():
    out = cli("compare", write("t.csv", *BLUNDER), *TREE, "--report", "r.html").out
    for text in (" ".join(out.split()), Path("r.html").read_text(encoding="utf-8")):
        assert "Symmetric? Yes (p = 9.38 %). Gaussian? Yes (p = 7.49 %)." in text
        assert "Keeping UME has only widened everything" in text
        assert "U(d) without τ" in text and "U = 2u" not in text
    assert "widened" not in cli("compare", "t.csv", *TREE, "--exclude", "UME=A slip").out


def test_a_choice_against_the_tree_is_stated():
    out = cli("compare", write("t.csv", *BLUNDER), "--method", "hierarchical-laplace").out
    assert "Instead, the hierarchical Laplace model was chosen." in " ".join(out.split())


def test_a_study_sets_the_levels_and_the_prior():
    write("t.csv", *BLUNDER)
    study = ('results = "t.csv"', 'method = "decision-tree"', "[tree]")
    found = only_point(write("s.toml", *study, "normality = 0.1"))["reference"]
    assert found["leaf"] == "hierarchical-laplace"
    assert "symmetry" in refusal(write("s.toml", *study, "symmetry = 5"))
    assert "above zero" in refusal(write("s.toml", *study, 'tau_scale = "0 ppm"'))
    write("t.csv", "lab,value (µV),u (µV)", "A,1,1", "B,1,1", "C,1,1", "D,9,1", "E,-7,1")
    assert "scale of that prior" in refusal(write("s.toml", *study))
    first, second = (
        only_point(write("s.toml", *study, f'tau_scale = "{scale}"'))["reference"]
        for scale in ("2 µV", "2000 nV")
    )
    assert [first["value"], first["tau"]] == approx([1, second["tau"]], abs=1e-3)


@pytest.mark.parametrize("method", TREE_METHODS)
@pytest.mark.parametrize("study", ["euramet-em-s47", "apmp-k11-5", "bipm-em-k13"])
def test_every_design_takes_the_methods(study, method):
    usual = compared(STUDIES / f"{study}.toml")["points"]
    points = compared(STUDIES / f"{study}.toml", "--method", method)["points"]
    for point, other in zip(points, usual, strict=True):
        assert point.keys() == other.keys()
        for lab, same in zip(point["labs"], other["labs"], strict=True):
            key = "d_linked" if "link" in point else "d"
            assert lab[key] == approx(same[key], abs=2 * point["reference"]["U"])


@pytest.mark.parametrize("design", ["joint", "circulation"])
@pytest.mark.parametrize("method", ["decision-tree", "weighted-median", "hierarchical-gauss"])
def test_a_fitted_drift_keeps_its_uncertainty(design, method):
    """D measures long after the pilot's last visit, where the line is poorly known."""
    years, values = (2020, 2021, 2022, 2023, 2024, 2040), (0, 0.5, 0.1, -0.3, 0.4, 0.2)
    visits = zip("PAPBCD", years, values, strict=True)
    rows = (f"{lab},{year}-01-01,{value},0.2,0.3,9" for lab, year, value in visits)
    write("r.csv", "lab,date,value (µV),u_repeatability,u_systematic,dof", *rows)
    write("link.csv", "lab,d (µV),u (µV)", "P,0.1,0.3")
    study = write("s.toml", f'design = "{design}"', 'results = "r.csv"', 'link = "link.csv"')
    usual, document = only_point(study), compared(study, "--method", method)
    (point,) = document["points"]
    for lab, same in zip(point["labs"], usual["labs"], strict=True):
        assert lab["u_d"] > 0.95 * same["u_d"]
        assert lab["d_linked"] == approx(same["d_linked"], abs=0.1)
    notes = " ".join(document["notes"])
    assert "degrees of freedom are not used" in notes
    assert ("takes them as independent" in notes) == (method != "decision-tree")
