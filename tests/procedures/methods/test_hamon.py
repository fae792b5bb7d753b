import math

import numpy as np
import pytest
from support_substitution import method_score, score

from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.bench import Bench
from metrobench.procedures.sequences.sequence import Sequence
from support import cli, edit, simulate

SETTINGS, ROLES, NETWORK = "steps.0.settings", "roles.hamon", "standards.H1K"
HIDDEN = "simulation.hidden.H1K"


@pytest.fixture
def bench(examples):
    return examples / "benches" / "hamon.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "hamon.toml"
    edit(path, SETTINGS, cycles=3, ratios=4)
    return path


def error_of(run):
    (result,) = run.results
    return result["value"] / run.truths[result["name"]] - 1


def line_of(run, name):
    (line,) = (one for one in run.results[0]["budget"] if one["quantity"] == name)
    return line


def on_the_ohmmeter(sequence, bench):
    edit(bench, ROLES, bridge=None, meter="dmm")
    edit(sequence, SETTINGS, cycles=4)


def test_the_sheets_network_has_its_values_in_the_simulator(bench):
    edit(bench, NETWORK, link_resistance={"value": "0 Ω", "u": "0 Ω"})
    twin = simulated_rig(Bench.read(bench), 1)[1].twins["H1K"]
    twin.departures = 1e-6 * np.array([12, -35, 48, -7, 21, -52, 30, 5, -18, 26])
    ohms = {}
    for form in ("parallel", "series-parallel", "last element", "series"):
        twin.take_place(f"as {form}")
        ohms[form] = twin.linked_ohms
    assert ohms["series"] == pytest.approx(10_000.030, abs=1e-9)
    assert ohms["parallel"] == pytest.approx(100.000_299_913, abs=1e-9)
    assert ohms["series"] / ohms["parallel"] / 100 - 1 == pytest.approx(8.702e-10, abs=1e-13)
    assert ohms["series-parallel"] == pytest.approx(1000.000_443_630, abs=1e-9)
    carried = 0.9 * (ohms["series-parallel"] / 1e3 - 1) + 0.1 * (ohms["last element"] / 1e3 - 1)
    assert carried == pytest.approx(3e-6, abs=1e-9)


@pytest.mark.parametrize("is_bridge", [True, False])
@pytest.mark.parametrize(
    ("nominal", "ohms", "stages"),
    [("10 kΩ", "10.0000129 kΩ", 3), ("1 kΩ", "999.99 Ω", 4)],
)
def test_a_value_is_carried_up(sequence, bench, is_bridge, nominal, ohms, stages):
    edit(bench, "standards.R10K", nominal=nominal)
    edit(bench, "simulation.hidden.R10K", value=ohms)
    if not is_bridge:
        on_the_ohmmeter(sequence, bench)
    run = simulate(sequence)[0].runs[0]
    assert (run.status, run.flags, len(run.ratios)) == ("finished", (), 1)
    assert len({block.name for block in run.blocks}) == stages
    assert abs(score(run)) < 3 and run.results[0]["U"] < 0.3e-6 * run.results[0]["value"]


def test_a_ratio_is_carried_down_from_ten_kilohms(sequence, bench):
    edit(bench, "standards.S100", nominal="1 kΩ", value=None)
    edit(bench, ROLES, reference="R10K", resistor="S100")
    run = simulate(sequence)[0].runs[0]
    assert run.results[0]["name"] == "S100 ratio to R10K" and abs(score(run)) < 3
    assert [name.split(":")[0] for name in dict.fromkeys(b.name for b in run.blocks)] == [
        "series-parallel",
        "last element",
        "series",
        "last element again",
        "series-parallel again",
    ]


def test_each_element_is_heated_alike_and_the_bridges_error_cancels(sequence, bench):
    edit(bench, NETWORK, power_coefficient={"value": "5000 ppm/W", "u": "5000 ppm/W"})
    edit(bench, "simulation.hidden.bridge", ratio_error="5 ppm")
    run = simulate(sequence)[0].runs[0]
    assert abs(score(run)) < 3 and abs(error_of(run)) < 0.05e-6
    assert line_of(run, "bridge 1:1 ratio error")["contribution"] < 1e-12
    assert [round(x.amperes, 9) for x in Sequence.read(sequence).steps[0].demands[::2]] == [
        3e-3,
        3e-4,
    ]


def test_unequal_heating_on_an_ohmmeter_is_corrected_for(sequence, bench):
    """A 3458A drives 1 mA through both 100 Ω and 1 kΩ."""
    on_the_ohmmeter(sequence, bench)
    edit(bench, "standards.R10K", nominal="1 kΩ")
    edit(bench, "simulation.hidden.R10K", value="1 kΩ")
    edit(bench, NETWORK, power_coefficient={"value": "10000 ppm/W", "u": "10 ppm/W"})
    run = simulate(sequence)[0].runs[0]
    assert abs(score(run)) < 3 and abs(method_score(run, without="H1K power")) > 10


@pytest.mark.parametrize(
    ("keys", "line", "effect"),
    [
        ({"link_imbalance": None}, "H1K links", -1e-7),  # 0.1 mΩ in 1 kΩ
        ({"insulation": "10 GΩ"}, "H1K leakage", -0.5 * 9900 / 1e10),
        ({"mismatch": "1000 ppm"}, "H1K mismatch", 0.5e-6),
    ],
)
def test_the_networks_own_errors_are_corrected_for(sequence, bench, keys, line, effect):
    edit(bench, NETWORK, **keys)
    edit(bench, "simulation", calibration_errors=False)
    run = simulate(sequence)[0].runs[0]
    found = line_of(run, line)
    assert found["value"] * found["sensitivity"] / 1e4 == pytest.approx(effect, rel=1e-3)
    assert found["shared"] and abs(score(run)) < 2 and abs(method_score(run, without=line)) > 5


@pytest.mark.parametrize("is_bridge", [True, False])
def test_a_forgotten_link_ends_the_run(sequence, bench, is_bridge):
    edit(bench, HIDDEN, forgotten_link=True)
    if not is_bridge:
        on_the_ohmmeter(sequence, bench)
    run = simulate(sequence)[0].runs[0]
    assert (run.status, run.results) == ("failed", ()) and "link" in run.message


def test_a_loose_link_shows_when_the_parallel_form_is_measured_again(sequence, bench):
    edit(bench, HIDDEN, loose_link="1 mΩ")
    run = simulate(sequence)[0].runs[0]
    assert error_of(run) == pytest.approx(0.5e-6, rel=0.15)
    assert "half of it, 0.50 µΩ/Ω" in run.flags[0] and "Tighten" in run.flags[0]


def test_a_network_that_has_not_cooled_from_handling_shows_in_the_uncertainty(sequence, bench):
    edit(bench, HIDDEN, handling="0.5 K", cooling_time="10 min")
    edit(sequence, SETTINGS, rest="0 s")
    hurried = simulate(sequence)[0].runs[0]
    edit(sequence, SETTINGS, rest="80 min")
    patient = simulate(sequence)[0].runs[0]
    assert patient.flags == () and abs(score(patient)) < 3
    (early,), (late,) = hurried.results, patient.results
    assert abs(early["value"] - late["value"]) > late["U"] and abs(score(hurried)) < 3


def test_the_links_are_drawn(sequence):
    parallel, series = Sequence.read(sequence).steps[0].schematics
    links = {lead.end.label for lead in parallel.leads if lead.start.box.title == "Links"}
    assert links == {"Junctions 0, 2 … 10", "Junctions 1, 3 … 9"}
    assert {one.label for one in series.open_terminals} == links


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (ROLES, {"bridge": None}, "Name a bridge or a meter"),
        (ROLES, {"meter": "dmm"}, "Keep one"),
        (NETWORK, {"limits": {"power": "0.5 mW"}}, "limits of H1K"),
        (NETWORK, {"element": "300 Ω"}, "is stated only at"),
        (NETWORK, {"mismatch": None}, "mismatch"),
        ("standards.R10K", {"nominal": "100 Ω"}, "no network is needed"),
    ],
)
def test_what_cannot_be_measured_is_refused(sequence, bench, table, keys, words):
    edit(bench, table, **keys)
    result = cli("check", sequence, "--sim")
    assert result.status == 2 and words in " ".join(result.err.split())


def test_the_closure_of_a_wheatstone_bridge_is_found(examples):
    bench, sequence = (examples / d / "wheatstone-closure.toml" for d in ("benches", "sequences"))
    edit(sequence, SETTINGS, cycles=2)
    edit(bench, "instruments.bridge", closure=None)
    edit(bench, "simulation.unstated.bridge", closure="100 ppm")
    run = simulate(sequence)[0].runs[0]
    (result,) = run.results
    assert (run.flags, result["name"]) == ((), "bridge closure")
    assert abs(score(run)) < 3 and abs(result["value"]) > 10 * result["u"]
    # A meter's error is the same in both steps, so it stays whole in that of one step.
    assert math.isclose(line_of(run, "Vx meter gain")["contribution"], 0.65e-6, rel_tol=1e-3)

    session, other = examples / "sequences" / "0.h5", examples / "benches" / "wheatstone.toml"
    assert cli("closure", session, "--bench", other, "--dry-run", "--json").json["written"] is False
    assert Bench.read(other).items["bridge"].closure == 0.3e-6
    assert cli("closure", session, "--bench", other).status == 0
    limit = abs(result["value"]) + result["U"]
    assert limit <= Bench.read(other).items["bridge"].closure < 1.1 * limit
    assert cli("closure", session, "--bench", other, "--item", "R2G").status == 2
    edit(other, "", example=None)
    assert "SIMULATED" in cli("closure", session, "--bench", other).err


def test_the_balance_still_needs_a_closure(examples):
    edit(examples / "benches" / "wheatstone.toml", "instruments.bridge", closure=None)
    result = cli("check", examples / "sequences" / "wheatstone.toml", "--sim")
    assert result.status == 2 and "closure" in result.err
