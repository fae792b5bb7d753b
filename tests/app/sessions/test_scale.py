"""`scale` on tables and sessions, and its values in later runs, certificates and histories."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import tomlkit

from metrobench.analysis.ratio import ResistanceRatio
from metrobench.app import api
from metrobench.app.scale import inputs
from metrobench.procedures.results import differences, replay
from metrobench.recording.register.labels import JobLabel
from support import cli, edit

RELEASED = Path(__file__).parents[2] / "released" / "sessions"
PPM = 1e-6
BRIDGE = 0.3
"""The standard uncertainty of its 10:1 error, in ppm."""
EXACT = {
    "kind": "resistor",
    "alpha": {"value": "0 ppm/K", "u": "0 ppm/K"},
    "beta": {"value": "0 ppm/K^2", "u": "0 ppm/K^2"},
    "gamma": {"value": "0 ppm/hPa", "u": "0 ppm/hPa"},
    "power_coefficient": {"value": "0 ppm/W", "u": "0 ppm/W"},
    "reversal_effect": "0 ppm",
    "insulation": "1000 TΩ",
    "limits": {"power": "20 mW"},
}
STILL = {"drift": {"value": "0 ppm/year", "u": "0 ppm/year"}}
OHMS = {"R100": 100, "R10": 10, "R1": 1, "X100": 100}


@pytest.fixture
def bench(examples):
    """A bridge whose 10:1 error is nearly all that there is, and a certified 100 Ω."""
    path = examples / "benches" / "current-comparator.toml"
    data = tomlkit.parse(path.read_text("utf-8")).unwrap()
    data["instruments"].pop("scanner")
    data["instruments"]["bridge"]["ratios"][1]["error"] = {"value": "0 ppm", "u": f"{BRIDGE} ppm"}
    standards = {name: EXACT | {"nominal": f"{ohms} Ω"} for name, ohms in OHMS.items()}
    certified = {"value": {"value": "100.0002 Ω", "u": "0.4 ppm"}, "calibrated": "2026-09-01"}
    standards["R100"] |= certified | STILL
    data["standards"] = {"oil_bath": data["standards"]["oil_bath"], **standards}
    data["roles"] = {"current-comparator": {"bridge": "bridge", "bath": "oil_bath"}}
    data["simulation"]["hidden"] = {"R10": {"value": "10.00003 Ω"}}
    path.write_text(tomlkit.dumps(data), "utf-8")
    return path


def measure(bench, out, *pairs, seed=1, first_line=""):
    steps = [
        {
            "procedure": "current-comparator",
            "roles": {"resistor": over, "reference": under},
            "settings": {"blocks": 3, "ratios": 3}
            | {"current": f"{0.02 * min(OHMS[over], OHMS[under]) ** 0.5 / OHMS[over]} A"},
        }
        for over, under in pairs
    ]
    sequence = Path("steps.toml")
    sequence.write_text(first_line + tomlkit.dumps({"bench": str(bench), "steps": steps}), "utf-8")
    Path(out).parent.mkdir(exist_ok=True)
    return api.simulate(sequence, out, seed)


def scale(*arguments):
    outcome = cli("scale", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return outcome.json | {"by name": {one["name"]: one for one in outcome.json["standards"]}}


def ppm(result):
    return result["u"] / result["value"] / PPM


def rest_of(run):
    """All of its ratio's uncertainty but the bridge's error."""
    return math.sqrt(ppm(run.ratios[0]) ** 2 - BRIDGE**2)


def test_the_budgets_of_the_bipm(examples):
    found = scale("scales/bipm-em-k13.csv")
    names = list(found["by name"])
    u = [1000 * ppm(found["by name"][name]) for name in ("BIV200", "B10K09")]
    assert u == pytest.approx([16.09, 14.66], abs=0.005)
    r = found["correlations"][names.index("BIV200")][names.index("B10K09")]
    assert r == pytest.approx(0.055, abs=5e-4)
    assert math.sqrt(u[0] ** 2 + u[1] ** 2 - 2 * r * u[0] * u[1]) == pytest.approx(21.17, abs=0.005)
    assert found["by name"]["BIV200"]["value"] == pytest.approx(1 - 0.733 * PPM, abs=1e-13)
    assert (found["chi2"], found["dof"]) == (0, 0)


def test_inspect_knows_a_table_of_ratios(examples):
    found = cli("inspect", "scales/two-loops.csv", "--json").json
    assert (found["kind"], found["problem"]) == ("ratios", "")
    assert not any(column["left_out"] for column in found["columns"])


def test_reports_keep_names_as_text(examples):
    table = examples / "scales" / "two-loops.csv"
    table.write_text(table.read_text("utf-8").replace("R1k", "<b>$x$ #y"), "utf-8")
    outcome = cli(
        "scale", table, *(x for kind in ("html", "xlsx") for x in ("--report", f"r.{kind}"))
    )
    assert "χ² = 1.409 with 2 degrees of freedom" in outcome.out
    page = (examples / "r.html").read_text("utf-8")
    assert "&lt;b&gt;$x$ #y" in page
    assert "<b>$x" not in page


@pytest.mark.parametrize("name", ["wheatstone", "resistance-ratio", "vi-reversal"])
def test_a_released_session_yields_the_ratio_that_gives_its_result(name, tmp_path):
    session = api.open_session(RELEASED / f"{name}.h5")
    assert not any(run.ratios for run in session.runs)
    run = replay(session).runs[0]
    ratio, result = ResistanceRatio.from_record(run.ratios[0]), run.results[0]
    assert not any(
        "calibration" in x.quantity or "drift" in x.quantity for x in ratio.result.budget
    )
    origins = (run.ratios[0]["reference"] for run in replay(session).runs)
    found = scale(RELEASED / f"{name}.h5", *(x for one in origins for x in ("--origin", one)))
    value = found["by name"][result["artefact"]]
    if "corrected" not in result["conditions"]:  # it holds for the temperature of the day
        alpha = run.setup["resistor"]["alpha"]["value"]
        value["value"] *= 1 + alpha * (result["conditions"]["temperature_C"] - 23)
    assert value["value"] == pytest.approx(result["value"], abs=0.02 * result["u"])
    assert value["u"] == pytest.approx(result["u"], rel=0.02)


def test_a_ratio_is_stored_shown_verified_and_counted_once(bench):
    line = {"quantity": "Leakage", "correction": {"value": "5 ppm", "u": "1.2 ppm"}}
    plain = measure(bench, "plain.h5", ("R1", "R10")).runs[0]
    edit(bench, "", budget=[line])
    session = measure(bench, "s/a.h5", ("R10", "R100"), ("R1", "R10"))
    first, second = session.runs
    assert first.ratios[0]["value"] * 100.0002 == pytest.approx(
        first.results[0]["value"], rel=1e-13
    )
    assert second.ratios[0]["value"] == pytest.approx(second.results[0]["value"], rel=1e-13)
    assert second.ratios[0]["value"] / plain.ratios[0]["value"] - 1 == pytest.approx(5e-6, rel=0.02)
    assert plain.results[0]["value"] == pytest.approx(
        plain.truths["R1 ratio to R10"], rel=1.5 * PPM
    )
    assert "Ratio R10 / R100 = 0.1000" in cli("show", "s/a.h5").out
    assert cli("replay", "s/a.h5", "--json").json["runs"][0]["ratios"][0]["reference"] == "R100"
    forged = replace(first, ratios=({**first.ratios[0], "value": 0.1},))
    assert "R10 ratio to R100" in differences(replace(session, runs=(forged, second)), session)[0]

    alone = scale("s")["by name"]["R1"]
    rest = [math.sqrt(rest_of(run) ** 2 - 1.2**2) for run in session.runs]
    assert ppm(alone) == pytest.approx(math.hypot(0.4, 2 * BRIDGE, 2 * 1.2, *rest), rel=1e-4)
    shutil.copy("s/a.h5", "s/copy.h5")
    cli("export", "s/a.h5", "--to", "s/export.csv")
    again = scale("s")
    assert (again["dof"], again["by name"]["R1"]) == (0, alone)
    assert sum("it repeats" in note or "is a copy" in note for note in again["notes"]) == 3
    exported = scale("s/export-ratios.csv", "--bench", bench)
    assert exported["simulated"]
    assert ppm(exported["by name"]["R1"]) == pytest.approx(ppm(alone), rel=1e-6)


def test_a_shared_cause_cancels_or_adds_in_a_later_run_and_its_certificate(bench):
    down = measure(bench, "s/a.h5", ("R10", "R100")).runs[0]
    r10 = scale("s", "--out", "scale.json")["by name"]["R10"]
    assert ppm(r10) == pytest.approx(math.hypot(0.4, BRIDGE, rest_of(down)), rel=1e-4)
    edit(bench, "standards.R10", scale="../scale.json", **STILL)
    later = measure(bench, "b.h5", ("X100", "R10"), ("R1", "R10"), seed=2)
    for run, times in zip(later.runs, (0, 2), strict=True):
        by_hand = math.hypot(0.4, times * BRIDGE, rest_of(down), rest_of(run))
        assert ppm(run.results[0]) == pytest.approx(by_hand, rel=1e-4)
        assert run.results[0]["value"] == pytest.approx(
            run.ratios[0]["value"] * r10["value"], 1e-13
        )
        assert not run.flags
    # As the origin of another scale, its value still has its lines.
    assert ppm(scale("b.h5")["by name"]["X100"]) == pytest.approx(
        ppm(later.runs[0].results[0]), 1e-4
    )

    Path("scale.json").unlink()
    assert api.verify("b.h5") == []
    assert cli("certificate", "b.h5", "--run", "1", "--to", "c.xml").status == 0
    (stated,) = (
        one
        for one in cli("dcc", "c.xml", "--json").json["results"]
        if one["U"] and one["unit"] == "Ω"
    )
    assert stated["U"] == pytest.approx(later.runs[0].results[0]["U"], rel=0.03)
    text = Path("c.xml").read_text("utf-8")
    assert "simulated scale of 2026-09-14" in text
    assert "R100" not in text


def test_the_mean_of_two_references_from_one_scale_keeps_what_they_share(bench):
    runs = measure(bench, "s/a.h5", ("R10", "R100"), ("X100", "R10")).runs
    scale("s", "--out", "scale.json")
    edit(bench, "standards.X100", scale="../scale.json", **STILL)
    edit(bench, "standards.R100", scale="../scale.json", value=None, calibrated=None)
    edit(bench, "roles.current-comparator", second_reference="X100")
    result = measure(bench, "b.h5", ("R10", "R100"), seed=2).runs[0].results[0]
    assert max(map(rest_of, runs)) < 0.03
    assert ppm(result) == pytest.approx(math.hypot(0.4, BRIDGE), rel=5e-3)
    # Each is known to 0.4 ppm, but their ratio far better.
    edit(bench, "simulation.hidden", R100={"value": "100.0002 Ω"})
    ohms = 100.0002 * runs[0].ratios[0]["value"] * runs[1].ratios[0]["value"] * (1 + 0.5 * PPM)
    edit(bench, "simulation.hidden", X100={"value": f"{ohms} Ω"})
    (flag,) = measure(bench, "c.h5", ("R10", "R100"), seed=2).runs[0].flags
    assert "One of the references may have changed" in flag


def test_a_standards_own_coefficient_cancels_although_its_date_has_changed(bench):
    edit(bench, "standards.R10", alpha={"value": "0 ppm/K", "u": "1 ppm/K"})
    edit(bench, "standards.oil_bath", temperature={"value": "25 °C", "u": "1 mK"})
    measure(bench, "s/a.h5", ("R10", "R100"))
    assert ppm(scale("s", "--out", "scale.json")["by name"]["R10"]) > 2
    edit(bench, "standards.R10", scale="../scale.json", **STILL)
    result = measure(bench, "b.h5", ("X100", "R10"), seed=2).runs[0].results[0]
    assert ppm(result) == pytest.approx(0.4, rel=0.05)


def test_a_history_of_scales_does_not_average_their_shared_cause_away(examples):
    for name, (day, ratio) in {"a": ("01", "100.00001"), "b": ("03", "100.00003")}.items():
        rows = "artefact,reference,ratio,u (ppm),shared H (ppm),date\nR,Ω,1,0.01,,\n"
        Path(f"{name}.csv").write_text(f"{rows}X,R,{ratio},0.3,0.4,2026-05-{day}\n", "utf-8")
        scale(f"{name}.csv", "--out", f"h/{name}.json")
    scale("b.csv", "--out", "h/b.json")  # the earlier file is kept, and must not count
    (found,) = cli("history", "h", "--date", "2026-05-02", "--json").json["standards"]
    assert (found["artefact"], len(found["values"])) == ("X", 2)
    assert found["predicted"]["value"] == pytest.approx(100.00002, abs=1e-9)
    assert ppm(found["predicted"]) == pytest.approx(math.sqrt(0.01**2 + 0.16 + 0.09 / 2), rel=1e-4)


def test_a_run_that_is_part_of_a_scale_counts_once_in_a_history(bench):
    measure(bench, "s/a.h5", ("R10", "R100"))
    scale("s", "--out", "s/scale.json")
    (found,) = cli("history", "s", "--json").json["standards"]
    assert [Path(one["source"]).name for one in found["values"]] == ["scale.json"]


def test_flags_reach_the_values_and_the_later_runs_that_rest_on_them(bench):
    edit(bench, "standards.R1", due="2020-01-01", calibrated="2019-01-01")
    measure(bench, "s/a.h5", ("R1", "R10"), ("R10", "R100"), ("R10", "R1"))
    found = scale("s", "--out", "scale.json")
    assert [bool(one["flags"]) for one in found["standards"]] == [True, False, False]
    assert not scale("s", "--without-flagged")["flags"]
    edit(bench, "standards.R1", due=None, calibrated=None, scale="../scale.json", **STILL)
    (flag,) = measure(bench, "b.h5", ("R10", "R1")).runs[0].flags
    assert flag.startswith("The scale that gives R1 its value is flagged. Ratio 3, R10 / R1")


def test_two_customers_items_with_one_serial_are_two_standards(bench):
    edit(bench, "standards.R10", serial="001")
    for seed, customer in enumerate(("Acme", "Brix")):
        label = JobLabel("uid", seed, customer, "R10").line
        measure(bench, f"s/{customer}.h5", ("R10", "R100"), seed=seed, first_line=label)
    assert sorted(scale("s")["by name"]) == ["R10 (Acme, R10)", "R10 (Brix, R10)", "R100"]


def test_simulated_and_real_sessions_are_not_mixed_unasked(bench, monkeypatch):
    for seed in (1, 2):
        measure(bench, f"s/{seed}.h5", ("R10", "R100"), seed=seed)
    read = inputs.latest_analyses

    def with_one_real(paths, found):
        first, second = read(paths, found)
        real = replace(first.session, header=replace(first.session.header, simulated=False))
        return [replace(first, session=real), second]

    monkeypatch.setattr(inputs, "latest_analyses", with_one_real)
    assert "is simulated, and" in cli("scale", "s").err
    assert scale("s", "--mix")["simulated"]


def test_a_bench_refuses_a_scale_that_it_cannot_trust(bench):
    measure(bench, "s/a.h5", ("R10", "R100"))
    scale("s", "--out", "scale.json")
    edit(bench, "standards.R10", scale="../scale.json")
    original, stored = bench.read_text("utf-8"), Path("scale.json")

    def refusal(table="", **keys):
        bench.write_text(original, "utf-8")
        edit(bench, table, **keys)
        outcome = cli("check", "steps.toml", "--sim")
        assert outcome.status == 2
        return outcome.err

    assert "is a SIMULATED scale" in refusal(example=None)
    assert "another reference temperature" in refusal(
        "standards.R10", reference_temperature="25 °C"
    )
    assert "holds no value of R1" in refusal("standards.R1", scale="../scale.json")
    assert "the scale gives this" in refusal("standards.R10", calibrated="2026-01-01")
    document = json.loads(stored.read_text("utf-8"))
    document["standards"][0]["u"] /= 2
    stored.write_text(json.dumps(document), "utf-8")
    assert "was changed after it was written" in refusal()
    for junk in ("[" * 10**5, "[]", ""):
        stored.write_text(junk, "utf-8")
        assert "no scale that this version can read" in refusal()
