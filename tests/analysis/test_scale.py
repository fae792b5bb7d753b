"""The fit of a scale, against worked examples and against least squares in exact fractions."""

import math
import random
from datetime import UTC, date, datetime
from fractions import Fraction

import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.fields import Uncertain
from metrobench.analysis.ratio import RatioSide
from metrobench.analysis.result import BudgetLine, Gap, Measurand, Result
from metrobench.analysis.scale.evaluation import evaluate_scale
from metrobench.analysis.scale.inherited import ScaleLine, with_inherited_lines
from metrobench.analysis.scale.links import OHM, QHR, Link
from metrobench.analysis.scale.table import RATIO_SYNONYMS, links_in
from metrobench.analysis.tables import read_table

HALL = 12906.40372965225  # half of CODATA's 25 812.807 459 3045 Ω
PPM = 1e-6
KEYS = iter(range(10**6))


def side(name, **facts):
    return (
        name if isinstance(name, RatioSide) else RatioSide(name, facts.pop("nominal", 0), **facts)
    )


def line(quantity, ppm, value, shared="", **more):
    slope, kind = math.copysign(value, ppm), "B" if shared else "A"
    return BudgetLine(quantity, 0.0, "", abs(ppm) * PPM, math.inf, slope, kind, shared, **more)


def link(over, under, value, u, time=None, method="", key="", gaps=(), **shared):
    lines = [line("scatter", u, value), *(line(n, g, value, n) for n, g in shared.items())]
    key = key or f"run {next(KEYS)}"
    return Link(side(over), side(under), value, tuple(lines), time, key, key, method, gaps)


def ppm_of(scale, name):
    result = scale.fit.values[name]
    return result.u / result.value / PPM


def at(year, month=1, day=1):
    return datetime(year, month, day, tzinfo=UTC).timestamp()


NOMINAL = {"1": 1, "10": 10, "100": 100, "1k": 1e3, "10k": 1e4, "Q": HALL}
WORKED = [
    ("100", "Q", 21.356, 0.002, 0),
    ("10", "100", -3.120, 0.020, -0.015),
    ("1", "10", 1.480, 0.030, -0.015),
    ("1", "100", -1.700, 0.025, 0),
    ("1k", "100", -15.210, 0.020, 0.015),
    ("10k", "1k", -4.890, 0.020, 0.015),
    ("10k", "Q", 1.290, 0.015, 0),
]


@pytest.mark.parametrize(
    ("with_g", "d", "u", "chi2", "r"),
    [
        (1, [19.6675, 18.2164, 21.3560, 6.1620, 1.2880], [216, 188, 20, 158, 139], 1.409, 0.421),
        # At 1 kΩ, by hand: 6.146 + 0.034 · 404/1029.
        (0, [19.6756, 18.2237, 21.3561, 6.15935, 1.2826], [206, 179, 20, 157, 133], 2.994, 0.362),
    ],
)
def test_the_worked_network(with_g, d, u, chi2, r):
    scale = evaluate_scale(
        [
            link(
                a,
                {"Q": QHR}.get(b, b),
                NOMINAL[a] / NOMINAL[b] * math.exp(y * PPM),
                s,
                g=g * with_g,
            )
            for a, b, y, s, g in WORKED
        ]
    )
    values = scale.fit.values
    assert list(values) == ["1", "10", "100", "1k", "10k"]
    found = [math.log(one.value / NOMINAL[name]) / PPM for name, one in values.items()]
    assert found == pytest.approx(d, abs=5e-5)
    assert [ppm_of(scale, name) * 1e4 for name in values] == pytest.approx(u, abs=0.5)
    assert (scale.fit.chi2, scale.dof) == (pytest.approx(chi2, abs=5e-4), 2)
    assert scale.fit.correlations[0, 1] == pytest.approx(r, abs=5e-4)
    closures = sorted((abs(loop.closure) / PPM, loop.u / PPM) for loop in scale.fit.loops)
    assert closures == [
        pytest.approx((0.034, math.hypot(0.002, 0.02, 0.02, 0.015, 0.03 * with_g))),
        pytest.approx((0.060, math.hypot(0.02, 0.03, 0.025, 0.03 * with_g))),
    ]


def solved(matrix, columns):
    """Gauss and Jordan, in fractions."""
    rows, size = [[*a, *b] for a, b in zip(matrix, columns, strict=True)], len(matrix)
    for n in range(size):
        rows[n] = [x / rows[n][n] for x in rows[n]]
        for m in set(range(size)) - {n}:
            rows[m] = [x - rows[m][n] * y for x, y in zip(rows[m], rows[n], strict=True)]
    return [row[size:] for row in rows]


@pytest.mark.parametrize("seed", range(4))
def test_from_a_milliohm_to_a_teraohm_it_equals_exact_least_squares(seed):
    chance, powers = random.Random(seed), list(range(-3, 13))
    pairs = [(2, None), *((p, p - 1) for p in powers[1:]), (4, None)]
    pairs += [tuple(chance.sample(powers, 2)) for _ in range(5)]
    rows, links = [], []
    for a, b in pairs:
        u = 10 ** chance.uniform(-4, 2)  # from 1e-10 to 1e-4
        g = {name: chance.choice((0, 1, -1)) * u * chance.uniform(0, 5) for name in "gh"}
        nominal = Fraction(10) ** a / (Fraction(QHR.nominal) if b is None else Fraction(10) ** b)
        value = float(nominal) * (1 + chance.gauss(0, u * PPM))
        links.append(link(f"R{a}", QHR if b is None else f"R{b}", value, u, **g))
        y = Fraction(math.log1p(Fraction(value) / nominal - 1))
        sizes = [Fraction(x * PPM) for x in (u, *g.values())]
        rows.append(([Fraction((p == a) - (p == b)) for p in powers] + [y], *sizes))
    V = [[(x is y) * x[1] ** 2 + x[2] * y[2] + x[3] * y[3] for y in rows] for x in rows]
    weighted, size = solved(V, [row[0] for row in rows]), len(powers)
    normal = [
        [sum(x[0][i] * w[j] for x, w in zip(rows, weighted, strict=True)) for j in range(size + 1)]
        for i in range(size + 1)
    ]
    right = [[normal[i][size], *(Fraction(i == j) for j in range(size))] for i in range(size)]
    answer = solved([row[:size] for row in normal[:size]], right)

    scale = evaluate_scale(links)
    for n, power in enumerate(powers):
        result, u = scale.fit.values[f"R{power}"], math.sqrt(answer[n][n + 1])
        assert result.u / result.value == pytest.approx(u, rel=1e-6, abs=0)
        found = math.log1p(Fraction(result.value) / Fraction(10) ** power - 1)
        assert found == pytest.approx(float(answer[n][0]), abs=1e-14 + 1e-6 * u)
    chi2 = normal[size][size] - sum(answer[n][0] * normal[n][size] for n in range(size))
    assert (scale.fit.chi2, scale.dof) == (pytest.approx(float(chi2), rel=1e-4), 6)


def test_a_shared_error_grows_as_n_and_hides_from_a_loop_that_returns_the_same_way():
    up = [link(f"R{n + 1}", f"R{n}", 10, 0.001, bridge=0.05) for n in range(4)]
    down = [link("B", "R2", 0.1, 0.001, bridge=-0.05), link("R0", "B", 0.1, 0.001, bridge=-0.05)]
    scale = evaluate_scale([link("R0", OHM, 1, 0.001), *up, *down])
    assert ppm_of(scale, "R4") == pytest.approx(0.2, rel=1e-3)
    (loop,) = scale.fit.loops
    assert loop.u == pytest.approx(0.002 * PPM)
    assert loop.blind_to == (("bridge", pytest.approx(0.05 * PPM)),)
    assert any("nothing checks them" in note and "R4 / R3" in note for note in scale.notes)


def test_two_loops_single_out_a_bad_ratio_and_one_does_not():
    good = [link("A", OHM, 1, 0.01), link("B", "A", 10, 0.01), link("C", "B", 10, 0.01)]
    links = [*good, link("C", "A", 100 * (1 + 0.3 * PPM), 0.01), link("D", "A", 1, 0.01)]
    scale = evaluate_scale(links)
    assert [loop.is_open for loop in scale.fit.loops] == [True]
    assert "cannot tell them apart: 2 (B / A); 3 (C / B); 4 (C / A)." in scale.flags_of("D")[0]
    assert [len(scale.flags_of(name)) for name in "BD"] == [2, 1]
    links.append(link("C", "D", 100, 0.01))
    assert "Ratio 4 (C / A) fits worst." in evaluate_scale(links).flags_of("C")[-1]
    mended = evaluate_scale(links, excluded=[4])
    assert (mended.flags, mended.numbers) == ({}, (1, 2, 3, 5, 6))


def test_many_sound_loops_raise_no_flag_and_a_value_with_no_uncertainty_does():
    chance = random.Random(0)
    links = [link("R", OHM, 1 + chance.gauss(0, PPM), 1) for _ in range(200)]
    links[0], links[1] = link("R", OHM, 1, 0.99), link("R", OHM, 1 + 4.6 * PPM, 1)  # 3.3 u
    assert evaluate_scale(links).flags == {}
    exact = evaluate_scale([link("R", OHM, 1, 0, g=g) for g in (1, -1)])
    assert "Every cause cancels in R" in exact.flags_of("R")[0]


def test_a_standard_with_no_path_is_refused_by_name():
    links = [link("R100", QHR, 0.00775, 0.01), link("R1", "r 100", 0.01, 0.01)]
    with pytest.raises(InputError, match=r"origin to 'R1', 'r 100'. Is 'r 100' meant to be 'R100'"):
        evaluate_scale(links)
    with pytest.raises(InputError, match="'R1', 'r 100': no ratio is to QHR"):
        evaluate_scale(links[1:])


def test_names_that_look_alike_get_a_note():
    scale = evaluate_scale([link("R", QHR, 1, 0.01), link("R", "QHR.", 1, 0.01)])
    assert scale.notes[0] == "'QHR.' and 'QHR' count as two standards. Are they one?"


def test_drifts_carry_ratios_to_one_day_and_a_missing_one_is_a_flag():
    drift = Uncertain(value=2 * PPM, u=0.1 * PPM)
    a = side("A", drift=drift, drift_name="A drift")
    links = [link(a, OHM, 100, 0.01, at(2024)), link("B", a, 10, 0.01, at(2028))]
    scale = evaluate_scale(links, day=date(2028, 1, 1))
    assert scale.fit.values["B"].value == pytest.approx(1000 * (1 + 8 * PPM), rel=1e-12)
    assert ppm_of(scale, "B") == pytest.approx(math.hypot(0.01, 0.01, 0.4), rel=1e-4)
    assert scale.flags == {}
    later = evaluate_scale(links, day=date(2032, 1, 1), typical_drift=lambda ohms: PPM)
    assert later.fit.values["A"].value == pytest.approx(100 * (1 + 16 * PPM), rel=1e-10)
    assert ppm_of(later, "B") == pytest.approx(ppm_of(scale, "B"), rel=1e-4)  # A's drift cancels
    assert later.flags_of("B")[0].startswith(
        "B states no drift. A typical value would move B by 4.0"
    )
    assert later.flags_of("A") == []


def test_an_unstated_coefficient_cancels_where_a_standard_is_used_as_it_was_measured():
    def gap(value, sign):
        return (Gap("B states no alpha", value * PPM, sign=sign),)

    links = [link("B", OHM, 1, 0.01, gaps=gap(1, -1)), link("C", "B", 10, 0.01, gaps=gap(10, 1))]
    assert list(evaluate_scale(links).flags.values()) == [("B",)]


def test_who_is_one_standard():
    def names(*sides):
        links = [link(one, QHR, one.nominal / HALL, 0.01, method="m") for one in sides]
        return list(evaluate_scale(links).fit.values)

    def r(name, serial="", laboratory="Lab", nominal=100):
        return RatioSide(name, nominal, laboratory, serial)

    assert names(r("ref", "7"), r("R100", "7"), r("R100")) == ["ref"]
    assert names(r("R", "1"), r("R", "2")) == ["R (serial 1)", "R (serial 2)"]
    assert names(r("R", "1", "Acme"), r("R", "1", "Brix")) == ["R (Acme)", "R (Brix)"]
    assert names(r("R"), r("R", nominal=10)) == ["R (10 Ω)", "R (100 Ω)"]
    two = [link(r("R", serial), QHR, 100 / HALL, 0.01, method="m") for serial in ("S1", "S2")]
    assert evaluate_scale([*two, link("S1", "S2", 1, 0.01)]).dof == 1
    with pytest.raises(InputError, match="'R' may be any of"):
        evaluate_scale([*two, link("X", "R", 1, 0.01)])


def test_other_reference_conditions_are_refused():
    sides = (side("R", reference_conditions={"temperature_C": t}) for t in (23, 25))
    with pytest.raises(InputError, match=r"R has the reference temperature 23 °C in .* but 25 °C"):
        evaluate_scale([link(one, OHM, 1, 0.01) for one in sides])


def test_luck_gives_no_run_more_weight_and_cancels_no_error():
    def runs(*methods):
        sizes = zip(methods, (1, 1 + PPM), (0.3, 0.4), (1.0, 2.0), strict=True)
        return evaluate_scale([link("R", OHM, x, u, method=m, settling=g) for m, x, u, g in sizes])

    alike = runs("m", "m")
    assert alike.fit.values["R"].value == pytest.approx(1 + 0.5 * PPM, abs=1e-12)
    assert ppm_of(alike, "R") == pytest.approx(math.sqrt(0.25 / 4 + 5 / 2), rel=1e-5)
    # Taken for exact, the sizes 1 and 2 would cancel with the weights 2 and −1.
    unlike = runs("m", "n")
    assert unlike.fit.weights.min() > 0
    assert ppm_of(unlike, "R") == pytest.approx(math.sqrt(1 + 1 / (1 / 0.09 + 1 / 3.16)), rel=1e-5)


def test_ratios_of_one_run_share_a_line_that_is_the_very_same():
    def u_of_x(*keys):
        ratios = [link("X", s, 1, 0.3, key=key) for s, key in zip("AB", keys, strict=True)]
        return ppm_of(evaluate_scale([*(link(s, OHM, 1, 0.4) for s in "AB"), *ratios]), "X")

    assert u_of_x("one", "other") == pytest.approx(0.5 / math.sqrt(2))
    assert u_of_x("one", "one") == pytest.approx(math.sqrt(0.09 + 0.16 / 2))


def test_half_of_a_wandering_error_cancels_against_a_scale():
    lines = (line("S calibration", 9, 1, "S"), line("gain", 1, 1, "gain", wanders=True))
    result = Result(Measurand("", "", "", 0, 0), 1.0, 0.0, 1.0, 1.0, lines)
    half = PPM * math.sqrt(0.5)
    cause = ScaleLine(quantity="gain", shared="gain", u=half, effect=-half)
    assert with_inherited_lines(result, {"S": [cause]}).u == pytest.approx(half)


def from_text(tmp_path, text):
    (path := tmp_path / "ratios.csv").write_text(text, encoding="utf-8")
    return evaluate_scale(links_in(read_table(path, synonyms=RATIO_SYNONYMS)))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("u", "0.00002"),
        ("u (ppm)", "0.2"),
        ("u / µΩ/Ω", "0.2"),
        ("u [nΩ/Ω]", "200"),
        ("u (%)", "2e-5"),
        ("u (Ω/Ω)", "2e-5"),
        ("u (mΩ)", "0.02"),
        ("u", "0.2 ppm"),
        ("relative standard uncertainty", "2e-7"),
        ("U (ppm),k", "0.4,2"),
        ("U (k=2)", "4e-5"),
    ],
)
def test_a_table_states_its_uncertainty_in_any_way(tmp_path, heading, cell):
    scale = from_text(tmp_path, f"Artifact,Reference,Ratio,{heading}\nR,ohm,100,{cell}\n")
    assert (scale.fit.values["R"].value, ppm_of(scale, "R")) == (100, pytest.approx(0.2))


@pytest.mark.parametrize(
    "heading", ["shared 10:1 (ppm)", "Shared 10:1 / ppm", "shared_10:1_ppm", "shared 10:1 [µΩ/Ω]"]
)
def test_a_shared_column_keeps_its_name_and_its_signs(tmp_path, heading):
    rows = "A,Ω,1,0.03,\nB,A,10,0,0.04\nC,B,0.1,0,-0.04\n"
    scale = from_text(tmp_path, f"artefact,reference,ratio,u (ppm),{heading}\n{rows}")
    assert [ppm_of(scale, name) for name in "BC"] == pytest.approx([0.05, 0.03])
    assert scale.fit.values["B"].budget[0].shared == "10:1"


@pytest.mark.parametrize(
    ("headings", "row", "message"),
    [
        ("ratio,u", "R,QHR,-1,1e-8", "line 2, column 'ratio': -1 is no ratio"),
        ("ratio,u", "R,QHR,1,0", "must be above zero"),
        ("ratio,u", "R,QHR,0.01,0.02", "as large as the ratio"),
        ("ratio,u", "R,R,1,1e-8", "line 2: R and R are one standard"),
        ("ratio,u", ",QHR,1,1e-8", "column 'artefact': empty"),
        ("ratio (ppm),u", "R,QHR,21.3,0.1", "Give the whole ratio"),
        ("ratio,u (mΩ)", "R,QHR,1,0.1", "it is in mΩ"),
        ("ratio,u,shared bridge", "R,QHR,1,1e-8,0.02", "needs a relative unit"),
        ("ratio,u,shared (ppm)", "R,QHR,1,1e-8,0.02", "names no cause"),
        ("ratio,u,u_shared (ppm)", "R,QHR,1,1e-8,0.02", "names no cause"),
        ("ratio,u,shared a (ppm),shared A (ppb)", "R,QHR,1,1e-8,1,1", "stands twice"),
        ("value,u", "R,QHR,1,1e-8", "no column 'ratio'"),
        ("ratio,u", "R,QHR,1,1e-8\n" * 1001, "limit of 1000 ratios"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, headings, row, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, f"artefact,reference,{headings}\n{row}\n")
