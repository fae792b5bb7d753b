"""`compare` on tables of results: what it takes, and what it refuses."""

import subprocess
import sys

import pytest
from pytest import approx
from support_comparison import compared, labs_of, only_point, refusal, write

from support import cli

pytestmark = pytest.mark.usefixtures("examples")
THREE = ("lab,value,u", "A,1,1", "B,2,1", "C,3,2")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((*THREE, "D,1,0"), "line 5, column 'u': 0 must be above zero"),
        ((*THREE, "D,1,-1"), "negative"),
        ((*THREE, "D,NaN,1"), "line 5, column 'value'"),
        ((*THREE, "D,1,nan"), "line 5, column 'u'"),
        ((*THREE, "D,1,"), "line 5, column 'u'"),
        ((*THREE, "D,,1"), "Write - for not measured"),
        ((*THREE, ",1,1"), "Name the laboratory"),
        ((*THREE, "b,1,1"), "line 5: a duplicate"),
        ((*THREE, "D,1e200,1"), "cannot be evaluated"),
        ((*THREE, "D,1,1e-20"), "times smaller"),
        (("point,lab,value,u", "1 kV,A,1,1", "+1kV,B,1,1"), "Spell it one way"),
        (("lab,value,u,U_systematic", "A,1,2,1", "B,1,2,1"), "under the heading u_systematic"),
        (THREE[:2], "A has the only result"),
        (THREE[:1], "no results"),
        (("lab,value,u,unit", "A,1,1,V", "B,1000,1,mV"), "line 3: mixed units"),
        (("lab,value,U_ppm,k", "A,1,1,2", "B,1,1,2"), "the value has no unit"),
        (("lab,value,u,dof", "A,1,1,0", "B,1,1,"), "column 'dof'"),
        (("lab,value,u,in_reference", "A,1,1,yes", "B,1,1,no"), "Exclude fewer"),
        (("lab,value,u", *(f"L{n},1,1" for n in range(501))), "the limit is 500"),
    ],
)
def test_a_bad_table(lines, message):
    assert message in refusal(write("t.csv", *lines))


def test_units_are_converted_only_on_request_but_may_be_spelt_freely():
    mixed = write("t.csv", "lab,value,u,unit", "A,1,0.001,V", "B,1002,1,mV")
    assert only_point(mixed, "--unit", "mV")["reference"]["value"] == approx(1001)
    assert "cannot be converted" in refusal(mixed, "--unit", "ohm")
    spelt = write("t.csv", "lab,value,u,unit", "A,1,1,ppm", "B,2,1,µΩ/Ω", "C,3,1,1e-6")
    assert only_point(spelt)["reference"]["value"] == approx(2)
    foreign = write("t.csv", "lab,value,u,unit", "A,1,1,mg/kg", "B,2,1,mg/kg")
    assert only_point(foreign)["unit"] == "mg/kg"


def test_a_result_that_was_not_measured_is_mentioned():
    document = compared(write("t.csv", *THREE, "D,-,-"))
    assert list(labs_of(document["points"][0])) == ["A", "B", "C"]
    assert "D has no value" in document["remarks"][0]


def test_an_ambiguous_table_is_settled_by_an_option_or_in_the_study():
    table = write("t.csv", "lab,value,uncertainty", "A,1,2", "B,2,2")
    assert "--uncertainty" in refusal(table)
    assert only_point(table, "--uncertainty", "standard")["labs"][0]["u"] == 2
    write("s.toml", 'results = "t.csv"')
    assert "[tables]" in refusal("s.toml")
    write(
        "s.toml", 'results = "t.csv"', "[tables]", 'uncertainty = "expanded"', "coverage_factor = 2"
    )
    assert only_point("s.toml")["labs"][0]["u"] == 1


def test_a_matrix_of_covariances_or_of_correlations():
    table = write("t.csv", *THREE)
    full = write("v.csv", "lab,A,B,C", "A,1,0.5,0", "B,0.5,1,0", "C,0,0,4")
    half = write("r.csv", ",B,A", "B,1,", "A,0.5,1")
    for point in (
        only_point(table, "--covariance", full),
        only_point(table, "--correlation", half),
    ):
        # A and B together are 1.5 with a variance of 0.75.
        assert point["reference"]["u"] ** -2 == approx(1 / 0.75 + 1 / 4)
        assert point["reference"]["value"] == approx((1.5 / 0.75 + 3 / 4) / (1 / 0.75 + 1 / 4))
        assert point["pairs"][0]["u"] == approx(1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (("A,1,1.2,0", "B,1.2,1,0", "C,0,0,1"), "a correlation of 1.2"),
        (("A,1,0.9,0.9", "B,0.9,1,-0.9", "C,0.9,-0.9,1"), "not positive definite"),
        (("A,1,1,0", "B,1,1,0", "C,0,0,1"), "singular"),
        (("A,1,0.1,0", "B,0.2,1,0", "C,0,0,1"), "symmetric"),
        (("A,1,0,0", "B,0,1,0", "C,0,0,4"), "should be 1"),
        (("A,1,0,0", "B,0,1,0", "X,0,0,1"), "X has no result"),
        (("A,1,0,0.5", "B,0,1,0"), "must be square"),
    ],
)
def test_an_impossible_matrix(rows, message):
    error = refusal(write("t.csv", *THREE), "--correlation", write("r.csv", "lab,A,B,C", *rows))
    assert message in error
    assert "r.csv" in error


def test_exclusion_by_decision_needs_a_reason_and_records_it():
    table = write("t.csv", *THREE)
    point = only_point(table, "--exclude", "C=Wrong cable")
    assert point["reference"]["value"] == approx(1.5)
    assert labs_of(point)["C"]["reason"] == "Wrong cable"
    assert labs_of(point)["C"]["u_d"] == approx(4.5**0.5)
    assert "Wrong cable" in cli("compare", table, "--exclude", "C=Wrong cable").out
    assert "needs a reason" in refusal(table, "--exclude", "C")
    assert "'X', which has no result" in refusal(table, "--exclude", "X=why")


def test_a_decision_at_one_point():
    points = compared("comparisons/hvdc-200kv.toml", "--include", "UME@+1 kV=Checked")["points"]
    assert labs_of(points[0])["UME"]["in_reference"]
    assert [labs_of(point)["UME"]["reason"] for point in points[:2]] == ["Checked", ""]


def test_all_methods_side_by_side():
    methods = only_point(write("t.csv", *THREE, "D,10,1"), "--all-methods")["methods"]
    values = {name: one["reference"]["value"] for name, one in methods.items()}
    assert [values["mean"], values["median"], values["weighted-mean"]] == approx([4, 2.5, 5 / 3])
    with_tau = [name for name, one in methods.items() if "tau" in one["reference"]]
    assert with_tau == [name for name in list(methods)[5:] if name != "weighted-median"]


def test_a_file_does_not_count_twice():
    assert "count twice" in refusal(write("t.csv", *THREE), "./t.csv")


def test_a_table_needs_no_slow_library():
    code = (
        "import sys, pathlib; from metrobench.app.comparisons import evaluate as c;"
        "found = c.compare_files([pathlib.Path('t.csv')]);"
        "c.comparison_document(found); c.methods_table(found.points[0]);"
        "print(*{'scipy', 'pint', 'matplotlib', 'pydantic', 'h5py'} & sys.modules.keys())"
    )
    write("t.csv", "lab,value,u,unit", "A,1,1,ppm", "B,9,1,µΩ/Ω", "C,3,1,ppm")
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
