"""`metrobench zener-summary`."""

import math
import shutil
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest

from metrobench.analysis.budget import Budget
from metrobench.analysis.fields import Uncertain
from metrobench.analysis.repeats import Origin
from metrobench.analysis.result import Measurand
from metrobench.analysis.statement.mean import Repeat
from metrobench.analysis.statement.weeks import mean_above_floor, type_a_of
from support import cli, edit, simulate


def day(number, nanovolts, since="2026-01-01"):
    budget, start = Budget(), number * 86400.0
    volts = budget.type_a("scatter", Uncertain(value=10 + nanovolts * 1e-9, u=40e-9, dof=15), "V")
    volts += budget.type_b("switch", Uncertain(value=0, u=30e-9), "V", f"lab: switch of {since}")
    result = budget.result(volts, Measurand("voltage", "V", "Z", start, start + 1800))
    return Repeat(result, Origin.of(result, "pjvs", {}))


@pytest.mark.parametrize(("floor", "type_a"), [(25e-9, 25e-9), (None, 40e-9), (1e-9, 10e-9)])
def test_neither_a_shared_line_nor_the_floor_averages_down(floor, type_a):
    days = [day(n, 0, "2026-01-01" if n < 8 else "2026-06-01") for n in range(16)]
    result = mean_above_floor(days, floor).result
    assert type_a_of(result)[0] == pytest.approx(type_a)
    assert result.u == pytest.approx(math.hypot(type_a, 30e-9))


def test_days_that_scatter_beyond_their_budgets_give_their_own_type_a():
    values = [-300, 300] * 8
    result = mean_above_floor([day(*one) for one in enumerate(values)], 25e-9).result
    assert type_a_of(result)[0] * 1e9 == pytest.approx(np.std(values, ddof=1) / 4, rel=1e-3)


def test_the_summary_has_each_day_as_it_was_read_and_their_mean(examples):
    bench, path = examples / "benches" / "pjvs.toml", examples / "sequences" / "short.toml"
    path.write_text('bench = "../benches/pjvs.toml"\n[[steps]]\nprocedure = "pjvs"\n', "utf-8")
    edit(path, "steps.0.settings", cycles=4, readings=2, dither_readings=1, settling="4 s")
    edit(bench, "standards.Z1", serial="=1+<b>")
    runs = []
    for date, hour in ((14, 2), (15, 3), (21, 7)):
        edit(bench, "simulation", start=datetime(2026, 9, date, 8, tzinfo=UTC))
        edit(bench, "standards.Z1", off_mains_since=datetime(2026, 9, date, hour, tzinfo=UTC))
        runs.append(simulate(path)[0].runs[0])
    shutil.copy(path.with_name("0.h5"), path.with_name("copy.h5"))
    outputs = [examples / f"summary.{kind}" for kind in ("html", "pdf", "xlsx")]
    outcome = cli("zener-summary", path.parent, "--json", *(f"--report={x}" for x in outputs))
    (entry,) = outcome.json["standards"]
    assert [round(one["hours_off_mains"]) for one in entry["days"]] == [6, 5, 1]
    assert [bool(one["flags"]) for one in entry["days"]] == [False, False, True]
    for one, run in zip(entry["days"], runs, strict=True):
        sets = run.tables["sets"].select(run.tables["sets"]["settled"] == 1)
        raw = np.mean(sets["polarity"] * (sets["array"] + sets["difference"]))
        assert one["measured"] == pytest.approx(raw, abs=3e-9)
        ohms = run.tables["thermistor"]["thermistor"][1:].mean()
        assert one["thermistor_ohm"] == pytest.approx(ohms)
        assert one["corrections"]["thermistor"] == pytest.approx(-1.9e-9 * (ohms - 39_040))
        assert one["pressure_Pa"] == pytest.approx(run.tables["ambient"]["pressure"].mean(), abs=5)
        assert math.hypot(one["type_a"], one["type_b"]) == pytest.approx(run.results[0]["u"])
    mean, systems = entry["mean"], [one["type_b_system"] for one in entry["days"]]
    assert mean["type_b_system"] == pytest.approx(np.mean(systems), rel=1e-3)
    assert mean["type_a"] >= 39.99e-9
    assert entry["foreseen"]["Electromagnetic interference"] is None
    assert entry["foreseen"]["Irreversibility of the switch"] == pytest.approx(4e-9 / 3**0.5)

    assert "=1+&lt;b&gt;" in outputs[0].read_text("utf-8")
    assert outputs[1].read_bytes().startswith(b"%PDF")
    rows = {row[0]: row[1] for row in openpyxl.load_workbook(outputs[2])["Report"].values}
    assert rows["Corrected / V"] == mean["value"]

    for option in ("--without-flagged", "--until=2026-09-15"):
        assert (
            cli("zener-summary", path.parent, option, "--json").json["standards"][0]["mean"]["runs"]
            == 2
        )
    assert "off mains for 1.0 h" in " ".join(cli("zener-summary", path.parent).out.split())
    for wrong, why in (
        ("--standard=Z2", "No Zener standard Z2"),
        ("--since=2027-01-01", "within that choice"),
        ("--report=a.txt", "must end in"),
        (bench, "no session"),
    ):
        outcome = cli("zener-summary", path.parent, wrong)
        assert (outcome.status, why in outcome.err) == (2, True), outcome.err
