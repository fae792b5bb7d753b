import csv

import pytest

from support import PUBLISHED, cli


def published(name):
    with (PUBLISHED / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_200_kv_comparison_is_reproduced(examples):
    document = cli("compare", "comparisons/hvdc-200kv-results.csv", "--json").json
    points = {point["point"]: point for point in document["points"]}
    references = published("hvdc-200kv/published-reference.csv")
    assert len(references) == len(points) == 12
    for row in references:
        point = points[row["point"]]
        reference = point["reference"]
        expected = [float(row["value"]), float(row["U"])]
        assert [reference["value"], reference["U"]] == pytest.approx(expected, abs=0.51)
        assert reference["chi2"] == pytest.approx(float(row["chi2"]), abs=0.01)
        assert 100 * reference["p"] == pytest.approx(float(row["p_percent"]), abs=0.1)
        assert "".join(one["dropped"] or "" for one in point["rounds"]) == row["excluded"]
    for row in published("hvdc-200kv/published-equivalence.csv"):
        (lab,) = (lab for lab in points[row["point"]]["labs"] if lab["lab"] == row["lab"])
        expected = [float(row["d"]), float(row["U_d"])]
        assert [lab["d"], lab["U_d"]] == pytest.approx(expected, abs=0.51)
        assert abs(lab["d"]) / lab["u_d"] == pytest.approx(float(row["abs_index"]), abs=0.015)


def test_euramet_em_s47_drops_tubitak(examples):
    (point,) = cli("compare", "comparisons/euramet-em-s47-results.csv", "--json").json["points"]
    rows = published("euramet-em-s47/published-equivalence.csv")[:4]
    for lab, row in zip(point["labs"], rows, strict=True):
        assert (lab["lab"], lab["in_reference"]) == (row["lab"], row["lab"] != "TUBITAK")
        expected = [float(row["d"]), float(row["U_d"])]
        assert [lab["d"], lab["U_d"]] == pytest.approx(expected, abs=0.15)
