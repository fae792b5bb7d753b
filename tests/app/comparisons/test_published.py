"""The five example studies against their reports. tests/published/README.md has the tolerances."""

import csv

import pytest
from pytest import approx
from support_comparison import compared, labs_of, write

from support import PUBLISHED

pytestmark = pytest.mark.usefixtures("examples")


def published(name):
    with (PUBLISHED / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def points_of(study):
    document = compared(f"comparisons/{study}")
    expected = ("the column 'stage'.", 'total_u = "correlated" or "independent".')
    assert all(note.endswith(expected) for note in document["notes"])
    return {point["point"]: point for point in document["points"]}


def agree(found, row, keys, tolerance):
    """`keys` are ours, each with the table's after a colon where that differs."""
    names = [(key.split(":")[0], key.split(":")[-1]) for key in keys.split()]
    expected = {ours: float(row[theirs]) for ours, theirs in names}
    assert {ours: found[ours] for ours, _ in names} == approx(expected, abs=tolerance), row


@pytest.mark.parametrize("name", ["hvdc-200kv.toml", "hvdc-200kv-results.csv"])
def test_200_kv(name):
    points = points_of(name)
    references = published("hvdc-200kv/published-reference.csv")
    assert len(references) == len(points) == 12
    for row in references:
        point = points[row["point"]]
        agree(point["reference"], row, "value U", 0.51)
        agree(point["reference"], row, "chi2", 0.01)
        assert 100 * point["reference"]["p"] == approx(float(row["p_percent"]), abs=0.1)
        assert "".join(one["dropped"] or "" for one in point["rounds"]) == row["excluded"]
    for row in published("hvdc-200kv/published-equivalence.csv"):
        lab = labs_of(points[row["point"]])[row["lab"]]
        agree(lab, row, "d U_d", 0.51)
        assert abs(lab["d"]) / lab["u_d"] == approx(float(row["abs_index"]), abs=0.015)


@pytest.mark.parametrize(("case", "suffix"), [("original", ""), ("corrected", "-corrected")])
def test_euramet_em_s47(case, suffix):
    (point,) = points_of(f"euramet-em-s47{suffix}.toml").values()
    (row,) = (r for r in published("euramet-em-s47/published-reference.csv") if r["case"] == case)
    agree(point["reference"], row, "value U", 0.03)
    assert 100 * point["reference"]["p"] == approx(float(row["p_percent"]), abs=1)
    rows = [r for r in published("euramet-em-s47/published-equivalence.csv") if r["case"] == case]
    for lab, row in zip(point["labs"], rows, strict=True):
        assert (lab["lab"], lab["in_reference"]) == (row["lab"], row["in_reference"] == "yes")
        agree(lab | {"U": 2 * lab["u"]}, row, "value U d U_d", 0.15)
        assert abs(lab["En"]) == approx(float(row["abs_En"]), abs=0.02)


def test_bipm_em_k13():
    points = points_of("bipm-em-k13.toml")
    for row in published("bipm-em-k13/published-equivalence.csv"):
        point = points[row["point"]]
        agree(labs_of(point)["INRIM"], row, "d u:u_lab", 0.001)
        agree(labs_of(point)["INRIM"], row, "U_d", 0.002)
        agree(point["reference"], row, "u:u_pilot", 0.001)
    found = {}
    for point in points.values():
        for one in (*point["corrections"], *point["artefacts"]):
            if one["lab"] == "INRIM":
                found.setdefault(one["artefact"], {}).update(one | one.get("corrections", {}))
    keys = "temperature:temperature_correction pressure:pressure_correction u_corrections"
    for row in published("bipm-em-k13/published-artefacts.csv"):
        agree(found[row["artefact"]], row, f"{keys} value:corrected_value d:difference", 0.001)


def test_apmp_k11_5():
    points = points_of("apmp-k11-5.toml")
    for row in published("apmp-k11-5/published-reference.csv"):
        point = points[row["point"]]
        agree(point["reference"], row, "value u", 0.002)
        agree(point["reference"], row, "chi2", 0.02)
        assert 100 * point["reference"]["p"] == approx(float(row["p_percent"]), abs=0.3)
        agree(point["link"], row, "value:link u:u_link", 0.002)
        assert [claim["verdict"] for claim in point["claims"]] == ["too coarse to tell"] * 4
    for row in published("apmp-k11-5/published-equivalence.csv"):
        lab = labs_of(points[row["point"]])[row["lab"]]
        agree(lab, row, "value u d u_d d_linked u_d_linked", 0.002)
    found = {
        (name, one["artefact"], one["date"][:10]): one
        for name, point in points.items()
        for one in point["artefacts"]
    }
    for row in published("apmp-k11-5/published-artefacts.csv"):
        one = found[row["point"], row["artefact"], row["date"]]
        if (row["point"], row["artefact"], row["date"]) == ("10 V", "TZS-3", "2014-02-12"):
            row["d"] = -52.547 - float(row["line"])  # printed with the wrong sign
        agree(one, row, "against:line u_against:u_line d u_d", 0.004)
    first = points["10 V"]["pairs"][0]
    assert [first["d"], first["u"]] == approx([-0.327, 0.426], abs=0.002)


def test_the_corrections_of_raw_zener_values():
    rows = published("apmp-k11-5/raw-nmij-10v.csv")
    header = "artefact,measured_V,u_nV,thermistor_ohm,pressure_hPa"
    columns = header.replace("u_nV", "u_type_a_nV").split(",")
    for name in ("raw.csv", "again.csv"):  # a comparison needs two laboratories
        write(name, header, *(",".join(row[column] for column in columns) for row in rows))
    write(
        "raw.toml",
        'results = [{ file = "raw.csv", lab = "NMIJ", point = "10 V" },',
        '           { file = "again.csv", lab = "Other", point = "10 V" }]',
        'standards = "comparisons/apmp-k11-5-standards.csv"',
        'corrections = { thermistor = true, pressure = "1013.25 hPa" }',
    )
    for point, row in zip(compared("raw.toml")["points"], rows, strict=True):
        agree(point["labs"][0], row, "value:published_corrected_V", 0.5e-9)
        assert 1e9 * point["labs"][0]["u"] == approx(float(row["published_u_nV"]), abs=0.3)
