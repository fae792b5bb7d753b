"""The tables of a Draft A, against the published reports and against sums by hand."""

import csv
from pathlib import Path

import pytest
from support_comparison import compared, refusal, write

from metrobench.analysis.comparison.supplements.before import paired_points
from metrobench.app.comparisons.evaluate import compare_files
from metrobench.app.comparisons.tables import overview, supplements, workings
from metrobench.app.files import EXAMPLES

pytestmark = pytest.mark.usefixtures("examples")
PUBLISHED = Path(__file__).parents[2] / "published"
TABLE = ("lab,value,u,unit", "A,10,1,ppm", "B,11,1,ppm", "C,12,2,ppm")


def example(name):
    return compare_files([EXAMPLES / "comparisons" / f"{name}.toml"])


def column(exhibit, heading):
    headings, rows = exhibit.rows
    return [getattr(row[headings.index(heading)], "value", None) for row in rows]


def cell(exhibit, first, heading):
    return column(exhibit, heading)[[row[0] for row in exhibit.rows[1]].index(first)]


def test_all_levels_and_laboratories_are_those_of_tables_4_to_9():
    results, expanded, references, *tables = overview.overview(example("hvdc-200kv").points)
    with (PUBLISHED / "hvdc-200kv" / "published-equivalence.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = [cell(table, row["point"], row["lab"]) for table in tables]
            assert found[:2] == pytest.approx([float(row["d"]), float(row["U_d"])], abs=0.51)
            assert found[2] == pytest.approx(float(row["abs_index"]), abs=0.015)
    assert results.rows[0][:7] == ("Point", "LCOE I", "LCOE I*", "VSL", "SP", "MIKES", "LCOE II")
    assert results.rows[1][0][:8] == ("+1 kV", "-29", "", "-24", "0", "-17", "", "-324")
    assert expanded.rows[1][5][4:8] == ("34", "162", "90", "1000")
    assert cell(references, "-200 kV", "Reference") == pytest.approx(-90, abs=0.51)
    assert {place for row, place in results.marked if row == 0} == {7}


def test_many_laboratories_are_the_rows():
    rows = (f"{p},L{n},{99 * (n == 3)},1,{p[2:]}" for p in ("1 V", "1 A") for n in range(15))
    comparison = compare_files([Path(write("t.csv", "point,lab,value,u,unit", *rows))])
    results = next(overview.overview(comparison.points))
    assert results.rows[0] == ("Laboratory", "1 V (V)", "1 A (A)")
    assert (results.rows[1][3], results.marked) == (("L3", "99", "99"), {(3, 1), (3, 2)})


def test_weights_and_terms_are_those_of_annex_one():
    rounds = list(workings.rounds_in_full(example("hvdc-200kv").points[0]))
    published = {
        (0, "Weight (%)", 0.051): [1.5, 53.9, 10.2, 4.2, 0.5, 2.2, 27.5, 100],
        (0, "χ² term", 0.006): [0.03, 0.00, 4.31, 0.15, 36.03, 2.97, 0.00, 43.49],
        (0, "d/u(d)", 0.006): [-0.17, -0.03, 2.19, 0.39, -6.02, -1.74, -0.02, None],
        (1, "Weight (%)", 0.051): [1.5, 54.2, 10.3, 4.2, None, 2.2, 27.7, 100],
        (1, "χ² term", 0.006): [0.05, 0.12, 3.75, 0.09, None, 3.20, 0.06, 7.27],
    }
    for (place, heading, tolerance), figures in published.items():
        assert column(rounds[place], heading) == pytest.approx(figures, abs=tolerance)


def test_correlated_terms_add_up_and_a_median_has_no_weights():
    write("r.csv", "lab,A,B", "A,1,", "B,0.5,1")
    table = [Path(write("t.csv", *TABLE))]
    (full,) = workings.rounds_in_full(compare_files(table, correlation=Path("r.csv")).points[0])
    # A and B weigh 2/3 each and C 1/4, so the mean is 204/19.
    assert column(full, "χ² term") == pytest.approx([308 / 361, 80 / 361, 144 / 361, 28 / 19])
    (full,) = workings.rounds_in_full(compare_files(table, "median").points[0])
    assert "Weight (%)" not in full.rows[0]
    assert column(full, "χ² term") == pytest.approx([4 / 9, 1 / 9, 4 / 9, 1])


def test_the_pairs_index_is_that_of_annex_three():
    index = workings.pair_indices(example("hvdc-200kv").points[-1])
    found = [cell(index, a, b) for a, b in (("LCOE I", "SP"), ("MIKES", "LCOE I"), ("SP", "UME"))]
    assert found == pytest.approx([-0.84, 0.58, -0.12], abs=0.006)


def test_each_linking_visit_is_that_of_tables_8_1_and_8_2():
    published = (
        [0.160, -0.071, 0.047, 0.287, 0.293, 0.205],
        [0.072, 0.09, 0.081, 0.059, 0.059, 0.042],
    )
    for point, figures in zip(example("apmp-k11-5").points, published, strict=True):
        rows = workings.link_visits(point).rows[1]
        found = [row[place].value for place in (6, 7) for row in rows]
        assert found == pytest.approx(figures, abs=0.002)


def test_the_drift_lines_are_those_of_table_7_8():
    published = {
        "10 V": ([-12.531, -3.5791, -7.8629], [168, 72, 76]),
        "1.018 V": ([-1.2720, 1.1276, 0.16310], [10, 17, 11]),
    }
    for point in example("apmp-k11-5").points:
        (table,) = supplements.fitted_lines(point)
        assert table.rows[1][0][5::2] == ("µV/day", "µV")
        slopes, u = ([1000 * one for one in column(table, name)] for name in ("Slope", "u"))
        assert slopes == pytest.approx(published[point.point][0], abs=0.02)
        assert u == pytest.approx(published[point.point][1], abs=2)
        assert column(table, "dof") == [3, 3, 3]


def test_a_history_gives_its_slope_intercept_and_scatter():
    days = ((1, 10.1), (11, 10.9), (21, 11.9), (31, 13.1))  # 0.1 off the line 10 + 0.1 t, each
    write("h.csv", "artefact,date,value,unit", *(f"TZS-1,2013-01-{d:02},{v},µV" for d, v in days))
    study = Path("comparisons/apmp-k11-5.toml")
    study.write_text(
        study.read_text("utf-8") + 'history = { file = "../h.csv", point = "10 V" }\n', "utf-8"
    )
    comparison = compare_files([study])
    traces = supplements.history_traces(comparison.history, comparison.points[0])
    (table,) = supplements.history_lines(traces)
    (row,) = table.rows[1]
    assert (row[1], row[3], row[5], row[7]) == ("2013-01-01", "µV", "µV/day", "µV")
    assert [one.value for one in row[2::2]] == pytest.approx([10, 0.1, 0.1 * 2**0.5, 2])


def test_stability_curves_are_those_of_table_10_in_either_layout():
    table = supplements.stability_table(example("hvdc-200kv").stability[0])
    assert table.rows[0] == ("Time (min)", "LCOE I", "UME", "LCOE III", "PTB")
    assert table.rows[1][-2:] == [
        ("30", "", "-1409", "", "-171"),
        ("Change", "-41", "-556", "-65", "-79"),
    ]
    write("wide.csv", "TIME (MIN);A (ppm);B 2 (ppm);Remarks", "5;1,5;-;ok", "0;1;7;")
    write("long.csv", "NMI,time (s),error (ppm)", "C,60,3")
    found = compared(write("t.csv", *TABLE), "--curves", "wide.csv", "--curves", "long.csv")
    curves = {one["lab"]: (one["times"], one["values"]) for one in found["curves"]}
    assert curves == {"A": ([0, 5], [1, 1.5]), "B 2": ([0], [7]), "C": ([1], [3])}
    assert "Remarks" in found["notes"][0]
    write("bad.csv", "lab,time,value,unit", "A,0,1,ppm")
    assert "needs a unit of time" in refusal("t.csv", "--curves", "bad.csv")
    write("bad.csv", "lab,time (s),value", "A,0,1", "A,0,2")
    assert "line 3" in refusal("t.csv", "--curves", "bad.csv")


def test_a_bilateral_comparison_s_own_series_are_found():
    values = {("P", 1): (1, 2, 3), ("G", 2): (4, 6, 8), ("P", 3): (3, 3, 6)}
    rows = (
        f"{lab},R,2024-0{month}-1{day},{value},1,ppm"
        for (lab, month), own in values.items()
        for day, value in enumerate(own)
    )
    write("m.csv", "lab,artefact,date,value,u,unit", *rows)
    study = write("s.toml", 'design = "bilateral"', 'pilot = "P"', 'results = "m.csv"')
    found = compared(study, "--report", "r.html")["series"]
    assert [(one["lab"], one["n"], one["mean"]) for one in found] == [
        ("P", 3, 2),
        ("G", 3, 6),
        ("P", 3, 4),
    ]
    assert [one["std"] for one in found] == pytest.approx([1, 2, 3**0.5])
    assert "each series, with its mean" in Path("r.html").read_text("utf-8")


def test_a_series_table_s_own_mean_is_no_measurement():
    write("s.csv", "lab,value", "A,1", "A,3", "Mean,2")
    found = compared(write("t.csv", *TABLE), "--series", "s.csv")
    assert [(one["n"], one["mean"]) for one in found["series"]] == [(2, 2)]
    assert "line 4" in found["notes"][0]


def test_before_and_after_are_those_of_table_4_and_annex_d():
    comparison = example("euramet-em-s47-corrected")
    (pair,) = paired_points(comparison.before.points, comparison.points)
    table = supplements.before_and_after(*pair)
    assert column(table, "d (µΩ/Ω)")[2:4] == pytest.approx([65.5, 0.7], abs=0.15)
    assert column(table, "En")[2:4] == pytest.approx([2.33, 0.04], abs=0.02)
    assert table.marked == {(3, 2), (3, 3)}
    (mean,) = column(supplements.series_table(comparison.series), "Mean")
    assert mean == pytest.approx(2.039370, abs=5e-7)  # table C.2


def test_a_table_from_before_may_have_other_units_and_laboratories():
    write("old.csv", "lab,value,u,unit", "A,10000,1000,ppb", "D,13000,1000,ppb")
    arguments = (write("t.csv", *TABLE), "--before", "old.csv", "--exclude", "C=late")
    found = compared(*arguments, "--report", "r.html")
    assert found["before"]["points"][0]["reference"]["value"] == pytest.approx(11500)
    assert "<td>13.0</td>" in Path("r.html").read_text("utf-8")
    write("old.csv", "lab,value,u,unit", "A,1,1,V", "B,2,1,V")
    assert "none of its points" in refusal(*arguments)
