"""The joint fit, against a worked example, hand calculations and the normal equations."""

import datetime
import math
import random
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support_comparison import compared, labs_of, only_point, refusal, write

from support import cli

pytestmark = pytest.mark.usefixtures("examples")
PARTS = {"P": (0.2, 0.3), "A": (0.3, 0.4), "B": (0.3, 0.5)}
WORKED = [
    *(("P", "X", 0, 10.0), ("A", "X", 0.5, 10.9), ("P", "X", 1, 11.1)),
    *(("P", "Y", 0, -5.0), ("B", "Y", 0.4, -5.9), ("A", "Y", 0.7, -5.2), ("P", "Y", 1, -5.8)),
]
STEP = ("[[step]]", 'artefact = "X"', "date = 2021-10-01", 'reason = "It was dropped."')


def study(rows=WORKED, *lines, unit="µV", scale=1.0, offset=0.0, parts=PARTS):
    """A row has the laboratory, the artefact, the years since 2021, and the value."""

    def line(lab, artefact, years, value):
        date = datetime.datetime(2021, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(
            days=365.25 * years
        )
        numbers = (offset + value * scale, *(part * scale for part in parts[lab]))
        return ",".join((lab, artefact, f"{date:%Y-%m-%d %H:%M}", *map(repr, numbers)))

    header = f"lab,artefact,date,value ({unit}),u_repeatability,u_systematic"
    write("r.csv", header, *(line(*row) for row in rows))
    return write("s.toml", 'design = "joint"', 'results = "r.csv"', *lines)


def linked(*rows):
    write("link.csv", "lab,d (µV),u (µV),u_lasting (nV)", *rows)
    return study(WORKED, 'link = "link.csv"')


def column(rows, key):
    return [row[key] for row in rows]


def test_the_worked_example():
    point = only_point(study())
    assert column(point["labs"], "lab") == ["P", "A", "B"]
    assert column(point["labs"], "d") == approx([0.0049, 0.3598, -0.5759], abs=5e-5)
    assert column(point["labs"], "u_d") == approx([0.2298, 0.3775, 0.5252], abs=5e-5)
    assert column(point["drifts"], "slope") == approx([1.1, -0.7993], abs=5e-5)
    assert column(point["drifts"], "u_slope") == approx([0.2828, 0.2808], abs=5e-5)
    drift, without = point["joint"]["drift"], point["joint"]["without_biases"]
    assert (drift["chi2"], drift["dof"]) == (approx(0.00045, abs=5e-6), 1)
    assert (without["chi2"], without["dof"]) == (approx(1.573, abs=5e-4), 3)
    assert point["reference"]["chi2"] == approx(without["chi2"] - drift["chi2"])
    assert (point["reference"]["dof"], point["reference"]["value"]) == (2, approx(0, abs=1e-12))


def test_traceability_and_a_link_are_what_the_normal_equations_give():
    write("link.csv", "lab,d (µV),u (µV),u_lasting (µV)", "P,0.4,0.35,0.2", "B,-0.1,0.6,")
    lines = ('link = "link.csv"', 'transport = "100 nV"', "[[traceability]]", 'labs = ["a", "B"]')
    point = only_point(study(WORKED, *lines, 'u = "0.25 µV"'))

    labs = np.array([[lab == name for name in "PAB"] for lab, *_ in WORKED], dtype=float)
    own = np.array([[row[1] == name for name in "XY"] for row in WORKED], dtype=float)
    t, y = np.array([row[2:] for row in WORKED]).T
    repeatability, systematic = np.array(list(PARTS.values())).T
    between = np.diag(systematic**2)
    between[1, 2] = between[2, 1] = 0.25**2
    v = labs @ between @ labs.T + np.diag(labs @ repeatability**2 + 0.1**2)
    x, w = np.hstack([own, own * t[:, None], labs]), systematic**-2 / sum(systematic**-2)
    c = np.concatenate([np.zeros(4), w])[None]
    normal = x.T @ np.linalg.solve(v, x)
    covariance = np.linalg.inv(np.block([[normal, c.T], [c, 0]]))[:7, :7]
    found, u = covariance @ x.T @ np.linalg.solve(v, y), np.sqrt(np.diag(covariance))
    keys = (("drifts", "value", "u"), ("drifts", "slope", "u_slope"), ("labs", "d", "u_d"))
    assert [one[key] for rows, key, _ in keys for one in point[rows]] == approx(found)
    assert [one[key] for rows, _, key in keys for one in point[rows]] == approx(u)

    lasted = np.column_stack([labs[:, 0] * 0.2**2, np.zeros(7)])
    v = np.block([[v, lasted], [lasted.T, np.diag([0.35**2, 0.6**2])]])
    x, y = np.vstack([x, np.eye(7)[[4, 6]]]), [*y, 0.4, -0.1]
    covariance = np.linalg.inv(x.T @ np.linalg.solve(v, x))
    found = (covariance @ x.T @ np.linalg.solve(v, y))[4:]
    assert column(point["labs"], "d_linked") == approx(found)
    assert column(point["labs"], "u_d_linked") == approx(np.sqrt(np.diag(covariance))[4:])
    assert point["link"]["value"] == approx(w @ found)
    assert point["link"]["u"] ** 2 == approx(w @ covariance[4:, 4:] @ w)
    assert point["joint"]["link"]["dof"] == 1


def test_a_key_result_counts_once_and_what_lasted_cancels():
    fresh, lasted = (only_point(linked(f"P,1,0.5,{nano}")) for nano in ("", 300))
    assert [fresh["labs"][0]["d_linked"], fresh["labs"][0]["u_d_linked"]] == approx([1, 0.5])
    a, b = (point["labs"][1]["u_d_linked"] ** 2 for point in (fresh, lasted))
    assert a == approx(fresh["pairs"][0]["u"] ** 2 + 0.5**2)
    assert a - b == approx(2 * 0.3**2)
    assert "is more than P can" in refusal(linked("P,1,0.5,400"))
    assert "laboratories disagree" in compared(linked("P,5,0.1,", "A,-5,0.1,"))["notes"][-1]


def test_dark_uncertainty_reaches_the_linked_results():
    write("link.csv", "lab,d (µV),u (µV)", "P,1,0.5")
    rows = [(*row[:3], row[3] + 5 * (row[0] == "B")) for row in WORKED]
    point = only_point(study(rows, 'link = "link.csv"', 'method = "mandel-paule"'))
    tau, pair = point["reference"]["tau"], point["pairs"][0]
    assert tau > 1
    assert point["labs"][1]["u_d_linked"] ** 2 == approx(pair["u"] ** 2 + 2 * tau**2 + 0.5**2)


def test_neither_unit_nor_offset_nor_order_matters():
    expected = only_point(study())
    rows = random.Random(1).sample(WORKED, len(WORKED))
    point = only_point(study(rows, unit="V", scale=1e-6, offset=10.0))
    for name, lab in labs_of(point).items():
        for key in ("value", "u", "d", "u_d"):
            assert 1e6 * lab[key] == approx(labs_of(expected)[name][key], abs=1e-7)
    assert point["reference"]["chi2"] == approx(expected["reference"]["chi2"], abs=1e-6)


def stepping(bias=0.0):
    visits = (("P", 0), ("A", 0.25), ("P", 0.5), ("B", 1), ("P", 1.25), ("C", 1.5), ("P", 2))
    return [(lab, "X", t, 2 * t + 7 * (t > 0.75) + bias * (lab == "B")) for lab, t in visits]


def test_a_step_fails_the_drift_model_until_the_study_states_it():
    parts = PARTS | {"C": (0.3, 0.4)}
    assert "drift model does not fit" in compared(study(stepping(), parts=parts))["notes"][-1]
    point = only_point(study(stepping(), *STEP, parts=parts))
    (drift,) = point["drifts"]
    assert [drift["slope"], drift["steps"][0]["value"]] == approx([2, 7])
    assert column(point["labs"], "d") == approx([0] * 4, abs=1e-9)


@pytest.mark.parametrize("method", ["weighted-mean", "median"])
def test_a_bias_is_neither_taken_for_drift_nor_held_against_the_drift_model(method):
    path = study(stepping(bias=9), *STEP, parts=PARTS | {"C": (0.3, 0.4)})
    point = only_point(path, "--method", method, "--all-methods")
    assert column(point["labs"], "d") == approx([0, 0, 9, 0], abs=1e-9)
    assert [point["drifts"][0]["value"], point["joint"]["drift"]["chi2"]] == approx(
        [0, 0], abs=1e-9
    )
    assert point["rounds"][0]["p"] < 1e-6
    assert column(point["methods"]["weighted-mean"]["labs"], "in_reference")[2] is False


def test_the_weights():
    def weighted(weights, *lines, **changes):
        d = column(only_point(study(WORKED, *lines, **changes))["labs"], "d")
        return np.dot(weights, d)

    assert weighted([1, 1, 1], 'method = "mean"') == approx(0, abs=1e-12)
    rule = ("[[exclude]]", 'lab = "B"', 'reason = "It is traceable to A."')
    assert weighted([0.3**-2, 0.4**-2, 0], *rule) == approx(0, abs=1e-12)
    total, usual = (only_point(study(WORKED, f'weights = "{w}"')) for w in ("total", "systematic"))
    assert total["reference"]["u"] < usual["reference"]["u"]
    document = compared(study(parts=PARTS | {"A": (0.3, 0.0)}))
    assert "A states no systematic uncertainty" in document["remarks"][0]


def test_a_pair_of_one_artefact_by_hand():
    point = only_point(study(WORKED[:3]))
    (pair,) = point["pairs"]
    assert pair["d"] == approx(10.55 - 10.9)
    assert pair["u"] == approx(math.sqrt(0.3**2 + 0.2**2 / 2 + 0.4**2 + 0.3**2))
    assert point["joint"]["drift"] is None


@pytest.mark.parametrize(
    ("rows", "lines", "message"),
    [
        (WORKED[:2], (), "the drift of X cannot be told"),
        ([*WORKED, ("A", "y", 0.7, 1)], (), "the drift of y cannot be told"),
        ([*WORKED[:3], ("B", "Y", 0, 1), ("B", "Y", 1, 2)], (), "no artefact connects B with P"),
        (WORKED[:3], STEP, "step 1: the step of X on 2021-10-01 cannot be determined: it cannot"),
        (WORKED, (*STEP[:2], "date = 2025-01-01"), "no result is from after it"),
        (WORKED, (STEP[0], 'artefact = "Z"', STEP[2]), "the artefact 'Z' has no result"),
        (WORKED, (*STEP, 'point = "1 V"'), "no result is at '1 V'"),
        (WORKED, ('traceability = [{ labs = ["A", "C"], u = "1 nV" }]',), "C has no result"),
        (WORKED, ('traceability = [{ labs = ["A", "B"], u = "1 mV" }]',), "is a part of that"),
        (WORKED, ('drift = "all"',), "no meaning in a joint design"),
        ([WORKED[0], WORKED[2]], (), "needs at least two"),
    ],
)
def test_what_cannot_be_determined_is_named(rows, lines, message):
    assert message in refusal(study(rows, *lines))


def test_the_text_and_the_report():
    write("link.csv", "lab,d (µV),u (µV)", "P,1,0.5")
    path = study(stepping(), 'link = "link.csv"', *STEP, parts=PARTS | {"C": (0.3, 0.4)})
    printed = cli("compare", path, "--report", "r.html").out
    for text in (printed, Path("r.html").read_text("utf-8")):
        for words in ("The drift model fits", "It was dropped.", "Link through P", "per year"):
            assert words in text
