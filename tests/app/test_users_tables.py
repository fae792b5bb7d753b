"""Budgets and results from users: small files, and random layouts of known numbers."""

import math
import random
from pathlib import Path

import pytest
from pytest import approx

from metrobench.analysis.comparison.study.results_table import (
    RESULT_SYNONYMS,
    Reading,
    entries_of_table,
)
from metrobench.analysis.errors import InputError
from metrobench.analysis.propagation.linear import propagate
from metrobench.analysis.propagation.table_file import BUDGET_SYNONYMS, budget_of_table
from metrobench.analysis.tables import parse_table
from support import cli

FILES = Path(__file__).parent / "tables"
SEEDS = range(400)
PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9}


@pytest.mark.parametrize(
    ("file", "u", "unit", "lines"),
    [
        ("unit-label.csv", 0.005, "Ω", 2),
        ("mixed-units.csv", math.hypot(2, 4.6, 9), "mΩ", 3),
        ("summary-row.csv", 13, "nV", 3),
        ("ui-twice.csv", math.sqrt(0.36 + 0.27 + 4 / 3), "ppm", 3),
        ("ui-twice.csv --uncertainty standard", math.sqrt(0.36 + 0.27 + 4 / 3), "ppm", 3),
        ("hash-row.csv", 13, "nV", 3),
        ("result-row.csv", 5, "mΩ", 2),
        ("headings.csv", 0.05, "", 2),
        ("distribution.csv", math.sqrt(0.03**2 + 0.02**2 / 3), "", 2),
        ("sheet-size.xlsx", 0.5, "%", 2),
    ],
)
def test_a_users_budget(file, u, unit, lines):
    name, *options = file.split()
    found = cli("budget", FILES / f"budget-{name}", "--draws", 0, "--json", *options).json
    assert (found["u"], found["unit"], len(found["lines"])) == (approx(u), unit, lines)


@pytest.mark.parametrize(
    ("file", "value", "u"),
    [
        ("reference-row.csv", 0.124952209, 0.037074221),
        ("exclusion.csv", 0.103490566, 0.043707864),
        ("headings.csv", 0.124952209, 0.037074221),
        ("ncb.ncb", 0.124952209, 0.037074221),
        ("u-and-U.csv", 0.124952209, 0.037074221),
    ],
)
def test_a_users_results(file, value, u):
    reference = cli("compare", FILES / f"compare-{file}", "--json").json["points"][0]["reference"]
    assert (reference["value"], reference["u"]) == approx((value, u))


def test_a_deeply_nested_model():
    found = cli("budget", FILES / "toml-nesting.toml")
    assert (found.status, "nested" in found.err) == (2, True)


class Sheet:
    """Columns of cells, written in one of many ways."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.columns = []

    def add(self, headings, cells):
        self.columns.append([self.random.choice(headings.split("|")), *cells])

    def add_quantities(self, headings, numbers, base, digits=5, prefix=None, bare=False):
        """The unit stands in the heading, in each cell, or in a column that follows."""
        choose = self.random.choice
        place = "heading" if bare else choose(["heading", "cells", "column"])
        usual = choose(list(PREFIXES)) if prefix is None else prefix
        is_mixed = place != "heading" and prefix is None and choose([False, True])
        prefixes = [choose(list(PREFIXES)) if is_mixed else usual for _ in numbers]
        cells = [
            "" if x is None else f"{x / PREFIXES[p]:.{digits}g}"
            for x, p in zip(numbers, prefixes, strict=True)
        ]
        units = [cell and p + base for cell, p in zip(cells, prefixes, strict=True)]
        if place == "cells":
            cells = [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=True)]
        self.add(headings, cells)
        if place == "heading":
            self.columns[-1][0] += choose([" ({})", " [{}]", " / {}"]).format(usual + base)
        elif place == "column":
            self.add("Unit", units)

    def text(self):
        choose, height = self.random.choice, len(self.columns[0]) - 1
        if choose([False, True]):
            self.add(
                "Remark|Comment|Checked by", [choose(["", "new", "AB"]) for _ in range(height)]
            )
        if choose([False, True]):
            self.columns.insert(0, ["No.", *map(str, range(1, height + 1))])
        separator = choose(",;\t")
        lines = [separator.join(row) for row in zip(*self.columns, strict=True)]
        if separator == ";":
            lines = [line.replace(".", ",") for line in lines]
        for extra in self.random.sample(["", "# checked", "---", lines[0]], choose([0, 1, 2])):
            lines.insert(self.random.randint(2, len(lines)), extra)
        above = self.random.sample(["Report 17", "# From the lab book", "", "Date: 2024-03-01"], 2)
        below = choose([[], ["", "Note: provisional"]])
        return "\n".join([*above[: choose([0, 1, 2])], *lines, *below]) + "\n"


def random_budget(seed):
    """Its text, and its contributions in V."""
    sheet = Sheet(seed)
    choose = sheet.random.choice
    has_c, has_limits = choose([False, True]), choose([False, True])
    rows, sizes = [], []
    for section in "AB":
        start = len(sizes)
        for _ in range(choose([1, 2, 3, 4])):
            sizes.append(sheet.random.uniform(1, 30) * 1e-6)
            c = choose([1, -1, 2, 0.5, 10]) if has_c and len(sizes) > 1 else 1
            shape = choose(
                [("Normal", "2", 2), ("Rectangular", "√3", 3**0.5), ("Rect.", "√12", 12**0.5)]
            )
            name = choose(["Noise", "Drift", "Total distortion", "#1 lead", "Standard"])
            rows.append((f"{name} {len(sizes)}", sizes[-1] / abs(c), c, sizes[-1], shape))
        if seed % 3 == 0:
            name = choose(["Total type {}", "Type {} subtotal", "Combined (type {})"]).format(
                section
            )
            rows.append((name, None, None, math.hypot(*sizes[start:]), None))
    for name, k in [(choose(["Combined", "uc", "Total", "RSS"]), 1), ("U (k=2)", 2)][
        : seed // 3 % 3
    ]:
        rows.append((name, None, None, k * math.hypot(*sizes), None))
    names, us, cs, contributions, shapes = zip(*rows, strict=True)
    has_contributions = choose([False, True])
    if not has_contributions:
        us = [size if u is None else u for u, size in zip(us, contributions, strict=True)]
    sheet.add("Quantity|Source of uncertainty|Input quantity Xi|Component", names)
    if has_limits:
        limits = [u and u * (shape[2] if shape else 1) for u, shape in zip(us, shapes, strict=True)]
        sheet.add_quantities("Uncertainty|Limit|Value", limits, "V")
        sheet.add("Distribution|Probability distribution", [s[0] if s else "" for s in shapes])
        sheet.add("Divisor", [s[1] if s else "" for s in shapes])
    else:
        sheet.add_quantities("u|Std u|Standard uncertainty u(xi)|StdUnc", us, "V")
    if has_c:
        sheet.add("ci|Sensitivity coefficient|sens. coef.", [f"{c:g}" if c else "" for c in cs])
    if has_contributions:
        sheet.add_quantities("Contribution|ui(y)|u contrib.", contributions, "V", digits=4)
    return sheet.text(), sizes


def random_results(seed):
    """Its text, and each laboratory's value and u in V, and whether it is in the reference."""
    sheet = Sheet(seed)
    choose, count = sheet.random.choice, sheet.random.randint(3, 7)
    truth = [
        (round(sheet.random.gauss(0, 9), 3) * 1e-6, sheet.random.randint(20, 99) * 1e-7, True)
        for _ in range(count)
    ]
    marks = choose([None, ("Excluded", "", "yes"), ("In KCRV", "TRUE", "FALSE")])
    if marks:
        truth[1] = (*truth[1][:2], False)
    rows = [(f"NMI-{n}", *one) for n, one in enumerate(truth)]
    for name in sheet.random.sample(
        ["KCRV", "Weighted mean", "Reference value"], choose([0, 1, 2])
    ):
        rows.insert(choose([0, len(rows)]), (name, 1e-6, 1e-6, True))
    labs, values, us, inside = zip(*rows, strict=True)
    sheet.add("Lab|Laboratory|Lab i|Participant", labs)
    form = choose(["u", "U", "both", "brackets", "plus-minus"])
    pairs = [(x * 1e6, u * 1e6) for x, u in zip(values, us, strict=True)]
    if form == "brackets":
        sheet.add("Value (µV)", [f"{x:.4f}({10000 * u:.0f})" for x, u in pairs])
    elif form == "plus-minus":
        sheet.add("x ± U (k=2)", [f"({x:.4f} ± {2 * u:.3f}) µV" for x, u in pairs])
    else:
        sheet.add_quantities("Value|xi|MeasuredValues|Result", values, "V", 8)
    if form in ("u", "both"):
        sheet.add_quantities("u|ui|StdUnc|Standard uncertainty", us, "V")
    if form in ("U", "both"):
        sheet.add_quantities("U|Expanded uncertainty|U95", [2 * u for u in us], "V")
        sheet.add("k|Coverage factor", ["2"] * len(rows))
    if marks:
        sheet.add(marks[0], [marks[1] if one else marks[2] for one in inside])
    return sheet.text(), truth


def read_budget(table):
    result = propagate(budget_of_table(table))[0]
    size = PREFIXES[result.output.unit.removesuffix("V")]
    return [line.contribution * size for line in result.lines]


def read_results(table):
    entries = entries_of_table(table, Reading(), [])
    sizes = (PREFIXES[one.unit.removesuffix("V")] for one in entries)
    return [(e.value * s, e.u * s, e.in_reference) for e, s in zip(entries, sizes, strict=True)]


@pytest.mark.parametrize(
    ("write", "synonyms", "read"),
    [
        (random_budget, BUDGET_SYNONYMS, read_budget),
        (random_results, RESULT_SYNONYMS, read_results),
    ],
    ids=["budgets", "results"],
)
def test_a_random_layout_gives_the_right_numbers_or_names_the_cause(write, synonyms, read):
    refusals = []
    for seed in SEEDS:
        text, truth = write(seed)
        try:
            table = parse_table(text, synonyms=synonyms)
            found = read(table)
        except InputError as error:
            refusals.append(str(error))
            assert "--" in str(error), text
            continue
        assert found == [approx(one, rel=1e-3, abs=1e-12) for one in truth], text
        assert table.account.rows == len(truth)
        assert table.account.lines_used + table.account.lines_unused == text.count("\n"), text
        assert not [note for note in table.account.doubts if "says" in note], text
    assert len(refusals) < len(SEEDS) / 10, refusals[:5]
