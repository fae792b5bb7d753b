import json
import math
import shutil
import tomllib
from dataclasses import replace
from datetime import date

import pytest
import tomlkit

from metrobench.analysis.errors import InputError
from metrobench.analysis.result import Result
from metrobench.procedures.bench import Bench
from metrobench.procedures.replay.reanalysis import Revision, revise
from metrobench.procedures.results import procedure_of, reduce_record, stored_models
from support import at_time, cli, edit, simulate


def known(value, u=0):
    return {"value": value, "u": u}


def module():
    """HVDC1.1 in table 2 of EURAMET.EM-S47, with the coefficients of its section 5."""
    return {
        "kind": "resistor",
        "nominal": "2.04 GΩ",
        "value": {"value": "2.039423 GΩ", "U": "9 ppm", "k": 2},
        "calibrated": date(2022, 1, 25),
        "drift": known("0 ppm/year"),
        "alpha": known("1.1 ppm/K", "0.1 ppm/K"),
        "reference_voltage": "1 kV",
        "voltage_coefficient": known(f"{10.4 / 204} ppm/kV", f"{0.3 / 204} ppm/kV"),
        "power_coefficient": known("0 ppm/W"),
        "coefficient_voltage": "204 kV",
    }


@pytest.fixture
def rise(tmp_path):
    """A bench with no room, whose only instrument is never reached. Returns what calculates."""
    low = module() | {"nominal": "102 kΩ", "value": {"value": "102 kΩ", "U": "1 ppm", "k": 2}}
    low |= {"alpha": known("0 ppm/K"), "reference_voltage": "10 V"}
    del low["voltage_coefficient"]
    divider = {"kind": "divider", "meter": "dmm", "rated_voltage": "200 kV", "nominal": 20000}
    divider |= {"resistance": "2.04 GΩ", "output_resistance": known("102 kΩ"), "leakage": 0}
    standards = {"HV": module(), "LV": low, "D": divider | {"high_arm": ["HV"], "low_arm": "LV"}}
    dmm = {"model": "HP 3458A", "address": "GPIB0::22::INSTR"}

    def calculate(changes=None, **settings):
        tables = {name: standards.get(name, {}) | keys for name, keys in (changes or {}).items()}
        tables = {n: {k: v for k, v in t.items() if v is not None} for n, t in tables.items()}
        bench = {"laboratory": "L", "example": True, "instruments": {"dmm": dmm}}
        bench["standards"] = standards | tables
        (tmp_path / "bench.toml").write_text(tomlkit.dumps(bench), "utf-8")
        step = {"procedure": "divider-arms", "settings": {"levels": ["200 kV"]} | settings}
        sequence = tmp_path / "sequence.toml"
        sequence.write_text(tomlkit.dumps({"bench": "bench.toml", "steps": [step]}), "utf-8")
        (run,) = simulate(sequence)[0].runs
        assert not run.instruments
        return run

    return calculate


def factor_of(run):
    return next(Result.from_record(r) for r in run.results if r["quantity"] == "scale factor")


def ppm(one, other):
    return (one / other - 1) * 1e6


def test_the_figures_of_rise(rise):
    run = rise(levels=["1 kV"])
    low = factor_of(run)
    assert (run.flags, low.value) == ((), pytest.approx(1 + 2.039423e9 / 102e3, rel=1e-10))
    assert 2 * low.u / low.value == pytest.approx(math.hypot(9e-6, 1e-6), rel=1e-3)
    # About 50 nΩ/Ω/kV, and 1.1 µΩ/Ω/K.
    assert ppm(factor_of(rise()).value, low.value) == pytest.approx(10.145, abs=0.002)
    cool = factor_of(rise(levels=["1 kV"], temperature="21 °C"))
    assert ppm(cool.value, low.value) == pytest.approx(-2.2, abs=0.001)


def test_power_time_and_load_by_hand(rise):
    changes = {"HV": {"power_coefficient": known("2 ppm/W", "0.1 ppm/W")}}
    changes["LV"] = {"power_coefficient": known("1000 ppm/W")}
    changes["D"] = {"time_constant": known("100 s")}
    cold, warm, later = (
        factor_of(rise(changes, **settings))
        for settings in ({}, {"timing": "settled"}, {"since_applied": "100 s"})
    )
    heating = 2 * 19.606 - 1000 * 0.9803e-3  # 98.03 µA in 2.04 GΩ and in 102 kΩ
    assert ppm(warm.value, cold.value) == pytest.approx(heating, abs=0.005)
    assert ppm(later.value, cold.value) == pytest.approx(heating * 0.63212, abs=0.005)
    assert math.sqrt(warm.u**2 - cold.u**2) / warm.value == pytest.approx(1.96e-6, rel=1e-2)
    loaded = factor_of(rise(levels=["1 kV"], load="10 MΩ"))
    assert loaded.value == pytest.approx(1 + 2.039423e9 / 102e3 + 203.9423, rel=1e-10)


def test_the_certificates_of_stacked_modules_do_not_average(rise):
    stack = {"high_arm": ["HV", "HV2"], "nominal": 40000, "rated_voltage": "400 kV"}
    found = factor_of(rise({"HV2": module(), "D": stack}, levels=["2 kV"]))
    assert found.value == pytest.approx(1 + 2 * 2.039423e9 / 102e3, rel=1e-10)
    assert 2 * found.u / found.value == pytest.approx(math.hypot(9e-6, 1e-6), rel=1e-3)


def test_a_cause_that_a_scale_gives_both_arms_cancels(rise, tmp_path):
    (tmp_path / "ratios.csv").write_text(
        "artefact,reference,ratio,u (ppm),date\nS,Ω,10000,20,2022-01-25\n"
        "LV,S,10.2,0.3,2022-01-25\nHV,S,203942.3,0.4,2022-01-25\n",
        "utf-8",
    )
    assert cli("scale", tmp_path / "ratios.csv", "--out", tmp_path / "scale.json").status == 0
    scaled = {"scale": "scale.json", "value": None, "calibrated": None}
    found = factor_of(rise({"HV": scaled, "LV": scaled}, levels=["1 kV"]))
    assert found.u / found.value == pytest.approx(0.5e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "settings", "flag"),
    [
        ({"HV": {"voltage_coefficient": None}}, {}, "HV states no voltage_coefficient"),
        ({"HV": {"power_coefficient": None}}, {"timing": "settled"}, "HV states no power_coef"),
        ({"HV": {"coefficient_voltage": None}}, {}, "HV is extrapolated from 1 kV to 200 kV"),
        ({"HV": {"coefficient_voltage": "50 kV"}}, {}, "HV is extrapolated from 50 kV"),
        ({}, {"temperature": "30 °C"}, "HV is extrapolated from 23 °C to 30 °C"),
        ({"HV": {"coefficient_range": ["20 °C", "26 °C"]}}, {"temperature": "30 °C"}, "beyond 20"),
        (
            {"HV": {"power_coefficient": known("2 ppm/W")}},
            {"since_applied": "1 min"},
            "D states no time_constant",
        ),
        (
            {"D": {"scale_factor": known("19996.0 V/V", "3 ppm"), "linearity": "1 ppm"}},
            {},
            "disagree: the calculated scale factor is 22.7 ppm below",
        ),
    ],
)
def test_what_is_unknown_or_extrapolated_is_flagged(rise, changes, settings, flag):
    assert any(flag in text for text in rise(changes, **settings).flags)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"D": {"low_arm": None}}, {}, "go together"),
        ({"D": {"high_arm": ["HV", "HV"]}}, {}, "named twice"),
        ({"D": {"nominal": 10000}}, {}, "a scale factor of 20001"),
        ({"D": {"history": "nowhere"}}, {}, "there is no folder"),
        ({"LV": {"value": None}}, {}, "needs the resistance of LV"),
        ({}, {"levels": ["300 kV"]}, "up to its 200 kV"),
        ({}, {"timing": "settled", "since_applied": "1 min"}, "is for prompt timing"),
    ],
)
def test_refusals(rise, changes, settings, message):
    with pytest.raises(InputError, match=message):
        rise(changes, **settings)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The example, shortened, and read promptly at the top."""
    folder = tmp_path_factory.mktemp("arms") / "lab"
    cli("init", folder)
    path = folder / "sequences" / "divider-arms.toml"
    edit(path, "steps.0.settings", cycles=3, interval="4 s", dwell="52 s")
    edit(path, "steps.1.settings", cycles=4, readings=4)
    edit(path, "steps.2.settings", levels=["+200 kV"], timing="prompt", delay="1 min", nplc=10)
    edit(folder / "benches" / "divider-arms.toml", "standards.R100M", certificate="C-100M")
    session, _ = simulate(path)
    return folder, session


def test_the_arms_and_the_direct_measurement_agree_with_one_truth(whole):
    runs = whole[1].runs
    assert [run.flags for run in runs] == [()] * 5
    assert len(runs[-1].results) == 7
    for result in runs[-1].results:
        assert abs(result["value"] - runs[-1].truths[result["name"]]) < 3 * result["u"]
    difference = runs[-1].results[-1]
    assert difference["name"] == "HVDC difference from direct at +200 kV, prompt"
    assert difference["conditions"]["En"] == round(difference["value"] / difference["U"], 2)
    charts = procedure_of(runs[-1]).charts(
        runs[-1], *stored_models(runs[-1])[:2], reduce_record(runs[-1])
    )
    assert [[len(curve.x) for curve in chart.curves] for chart in charts] == [[3, 1], [1, 2]]


def test_shared_causes_add_in_the_modules_and_cancel_between_the_arms(whole):
    found = factor_of(whole[1].runs[-1])

    def part(words):
        (line,) = (line for line in found.budget if words in line.shared)
        return line.contribution / found.value

    assert part("R100M: calibration") == pytest.approx(0.6e-6, rel=1e-3)
    # The sensor's error moved the modules by 0.9 ppm/K against their reference, the low arm by 0.5.
    assert part("weather: temperature") == pytest.approx(0.4e-6 * 0.2 / math.sqrt(3), rel=1e-2)


@pytest.mark.parametrize("key", ["voltage_coefficient", "power_coefficient"])
def test_a_calculation_without_a_correction_is_fooled(whole, key):
    run = whole[1].runs[-1]
    setup = json.loads(json.dumps(run.setup))
    for one in setup["divider"]["high_arm"]:
        one[key]["value"] = 0.0
    careless = reduce_record(replace(run, setup=setup))
    top = next(r for r in careless.results if r.name == "HVDC scale factor at +200 kV")
    assert run.truths[top.name] - top.value > 5 * top.U


def test_corona_shows_only_in_the_comparison(examples):
    path = examples / "sequences" / "divider-arms.toml"
    direct = {"levels": ["+10 kV", "+200 kV"], "starts_cold": True, "readings": 12}
    steps = [{"procedure": "divider", "settings": direct}, {"procedure": "divider-arms"}]
    edit(path, "", steps=steps)
    bench = examples / "benches" / "divider-arms.toml"
    edit(bench, "simulation", hidden={"HVDC": {"corona": "50 ppm"}})
    measured, calculated = simulate(path)[0].runs
    (flag,) = calculated.flags
    assert not measured.flags
    assert "ppm below the direct one at +200 kV, prompt" in flag


def test_stored_sessions_serve_as_the_steps_did(whole, examples):
    folder, session = whole
    (examples / "kept").mkdir()
    shutil.copy(folder / "sequences" / "0.h5", examples / "kept" / "arms.h5")
    bench = examples / "benches" / "divider-arms.toml"
    edit(bench, "standards.HVDC", history="../kept")
    edit(bench, "standards.LV", value=None)
    path = examples / "sequences" / "divider-arms.toml"
    edit(path, "", steps=tomllib.loads(path.read_text("utf-8"))["steps"][-1:])
    later = simulate(path)[0]
    for one, other in zip(later.runs[0].results, session.runs[-1].results, strict=True):
        assert one["u"] == pytest.approx(other["u"], rel=1e-3)
        assert one["value"] == pytest.approx(other["value"], abs=0.01 * other["u"])
    shutil.rmtree(examples / "kept")
    assert len(Bench.parse(later.header.bench_text, bench).items["HVDC"].measured) == 4
    assert cli("verify", path.with_name("0.h5")).status == 0


def test_a_real_bench_ignores_simulated_sessions(whole, examples):
    bench = examples / "benches" / "divider-arms.toml"
    edit(bench, "standards.HVDC", history=str(whole[0] / "sequences"))
    edit(bench, "", example=False)
    assert Bench.read(bench).items["HVDC"].measured == ()


def test_the_calculation_follows_a_reanalysis_of_an_arm(whole, examples):
    bench, session = examples / "benches" / "divider-arms.toml", whole[1]
    edit(bench, "standards.S100K.value", value="100.00041 kΩ")
    revised = revise(session, Revision(run=2, bench=Bench.read(bench), items=("S100K",))).session
    before, after = (factor_of(one.runs[-1]).value for one in (session, revised))
    assert ppm(after, before) == pytest.approx(-1.0, abs=0.001)


def test_the_certificate_tells_the_methods_apart_and_traces_the_arms(whole, tmp_path):
    session, path = whole[0] / "sequences" / "0.h5", tmp_path / "dcc.xml"
    outcome = cli("certificate", session, "--item", "HVDC", "--to", path)
    assert outcome.status == 0
    text = path.read_text("utf-8")
    assert "Scale factor at +200 kV, settled, calculated from its arms" in text
    assert "measured here against C-100M" in text
    untraced = outcome.out + outcome.err
    assert "100 kΩ" in untraced
    assert "1 GΩ" not in untraced


def test_a_resumed_session_builds_on_what_came_before_the_stop(examples):
    path = examples / "sequences" / "divider-arms.toml"
    measuring = {"procedure": "substitution", "settings": {"cycles": 4, "readings": 4}}
    edit(path, "", steps=[measuring, {"wait": "2 h"}, {"procedure": "divider-arms"}])
    edit(examples / "benches" / "divider-arms.toml", "standards.LV", due=date(2026, 9, 1))

    def stop(execution, lab):
        at_time(lab, 3600, lambda: execution.control.stop("Stopped."))

    assert simulate(path, prepare=stop)[0].status == "stopped"
    run = cli("resume", path.with_name("0.h5"), "--json").json["runs"][-1]
    assert run["flags"] == []
    assert any(text.startswith("LV is 100.00") for text in run["remarks"])


def test_own_lines_of_the_divider_count_and_those_of_an_arm_are_named(rise):
    line = [{"quantity": "nearness", "correction": known("2 ppm", "1 ppm")}]
    plain, own, of_arm = (rise(x) for x in ({}, {"D": {"budget": line}}, {"LV": {"budget": line}}))
    assert ppm(factor_of(own).value, factor_of(plain).value) == pytest.approx(2, abs=1e-3)
    assert factor_of(of_arm).value == factor_of(plain).value
    assert any("own lines of LV" in remark for remark in of_arm.remarks)
