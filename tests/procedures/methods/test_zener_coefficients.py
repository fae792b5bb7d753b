import math

import numpy as np
import pytest

from metrobench.analysis.coefficients.lag import lagged
from metrobench.analysis.errors import InputError
from metrobench.procedures.bench import Bench
from metrobench.procedures.sequences.sequence import Sequence
from support import at_time, cli, edit, simulate

COURSES = {
    "temperatures": ["21 °C", "25 °C", "21 °C", "25 °C", "21 °C"],
    "pressures": ["950 hPa", "1000 hPa", "950 hPa", "1000 hPa", "950 hPa"],
    "humidities": ["35 %", "55 %", "35 %", "55 %", "35 %"],
}


@pytest.fixture
def bench(examples):
    """With quiet standards, so that small plateaux show much."""
    path = examples / "benches" / "zener-coefficients.toml"
    for name in ("Z1", "X1"):
        edit(path, f"standards.{name}.outputs.0", noise_floor="1 nV")
        edit(path, f"simulation.hidden.{name}", white_noise="0.1 ppb")
    edit(path, "simulation", calibration_errors=False)
    return path


@pytest.fixture
def step(examples, bench):
    def write(key, **settings):
        path = examples / "sequences" / "short.toml"
        text = 'bench = "../benches/zener-coefficients.toml"\ntranscript = false\n[[steps]]\n'
        path.write_text(text + 'procedure = "zener-coefficients"\n', "utf-8")
        usual = {key: COURSES[key], "soak": "6 min", "cycles": 1, "readings": 2}
        edit(path, "steps.0.settings", **usual | settings)
        return path

    return write


def run_of(sequence, **options):
    return simulate(sequence, **options)[0].runs[0]


def careless(run, quantity):
    """The slope of the soaked differences against what the chamber's sensor shows."""
    pairs, log = run.tables["pairs"], run.tables["chamber"]
    signed = pairs["difference"] * np.where(pairs["left"] == 2, 1, -1)
    points = [
        (
            log[quantity][(log["block"] == n) & (log["part"] == 1)].mean(),
            signed[(pairs["block"] == n) & (pairs["part"] == 1)].mean(),
        )
        for n in range(5)
    ]
    return np.polyfit(*np.array(points).T, 1)[0]


def test_a_lag_behind_a_ramp_and_after_it():
    times, values = np.array([0.0, 10, 30]), np.array([40.0, 60, 60])
    behind = 2 * 5 * (1 - math.exp(-2))
    assert lagged(times, values, 5) == pytest.approx([40, 60 - behind, 60 - behind * math.exp(-4)])


def test_temperature_is_taken_from_the_thermistor_however_the_oven_lags(step, bench):
    edit(bench, "simulation.hidden.X1", thermal_lag="15 min")
    run = run_of(step("temperatures"))
    (result,) = run.results
    assert run.flags == () and result["value"] == pytest.approx(4e-9, rel=0.04)
    # The oven moves by −30 Ω for each kelvin. Warmer air is drier too.
    assert careless(run, "temperature") / -30 != pytest.approx(4e-9, rel=0.25)


def test_a_drift_is_told_from_the_pressure_and_the_result_is_adopted(step, bench):
    drift = {"value": "2000 µV/year", "u": 0}
    edit(bench, "standards.X1", calibrated=Bench.read(bench).general.simulation.start.date())
    edit(bench, "simulation.unstated.X1", outputs=[{"drift": drift}])
    course = ["950 hPa", "980 hPa", "960 hPa", "1000 hPa", "980 hPa"]
    sequence = step("pressures", pressures=course)
    run = run_of(sequence)
    assert run.flags == () and run.results[0]["value"] == pytest.approx(18e-11, rel=0.02)
    assert careless(run, "pressure") > 1.05 * 18e-11
    edit(bench, "standards.X1.outputs.0", pressure_coefficient=None)
    outcome = cli("coefficients", sequence.with_name("0.h5"), "--bench", bench)
    assert outcome.status == 0, outcome.err
    adopted = Bench.read(bench).items["X1"].outputs[0].pressure_coefficient
    assert adopted.value == pytest.approx(run.results[0]["value"], rel=1e-3)
    assert adopted.u == pytest.approx(run.results[0]["u"], rel=1e-2)
    assert cli("verify", sequence.with_name("0.h5")).status == 0


def test_a_stated_lag_behind_humidity_is_allowed_for(step):
    run = run_of(step("humidities"))
    (result,) = run.results
    assert run.flags == () and result["value"] == pytest.approx(12e-9, rel=0.1)
    assert careless(run, "humidity") < 0.5 * 12e-9
    assert "lag of the humidity" in [line["quantity"] for line in result["budget"]]


def test_a_lag_that_is_not_stated_is_flagged(step, bench):
    edit(bench, "standards.X1", humidity_lag=None)
    assert run_of(step("humidities")).flags[0].startswith("X1 states no humidity_lag")


@pytest.mark.parametrize("key", ["pressures", "humidities"])
def test_a_lag_that_the_bench_file_denies_is_flagged(step, bench, key):
    edit(bench, "standards.X1", humidity_lag={"value": "10 s", "u": "1 s"})
    edit(bench, "simulation.hidden.X1", pressure_lag="8 min", humidity_lag="12 min")
    edit(bench, "standards.X1.outputs.0.humidity_coefficient", value="50 nV/%")
    run = run_of(step(key))
    (result,) = run.results
    assert result["value"] < 0.85 * run.truths[result["name"]]
    assert any("it had not settled" in flag for flag in run.flags)


def test_the_thermal_voltage_of_the_leads_is_not_taken_for_zero(step, bench):
    edit(bench, "standards.chamber", feedthrough_emf=None)
    edit(bench, "standards.X1.outputs.0", humidity_coefficient={"value": "0 nV/%", "u": 0})
    (flag,) = run_of(step("temperatures")).flags
    assert flag.startswith("chamber states no feedthrough_emf")


def test_a_pause_rests_the_chamber_and_repeats_one_plateau(step):
    seen = []

    def pause(execution, lab):
        def go_on():
            lab.clock.skip_to(lab.clock.monotonic() + 600)
            now = lab.clock.monotonic()
            seen.append((lab.live_sources(), lab.twins["chamber"].excursion(now, 0, "humidity")))
            execution.control.resume()

        execution.control.idle = go_on
        at_time(lab, 2000, lambda: execution.control.pause("Paused."))

    run = run_of(step("humidities"), prepare=pause)
    assert seen == [({}, 0.0)]
    assert [block.complete for block in run.blocks].count(False) == 1
    (result,) = run.results
    assert abs(result["value"] - 12e-9) < result["U"]


def test_a_stop_rests_the_chamber(step):
    def stop(execution, lab):
        at_time(lab, 500, lambda: execution.control.stop("Enough."))

    session, lab = simulate(step("pressures"), prepare=stop)
    assert session.status == "stopped"
    assert lab.twins["chamber"].excursion(lab.clock.monotonic() + 3600, 0, "pressure") == 0


def test_a_chamber_that_passes_its_limit_ends_the_run(step):
    def leak(execution, lab):
        at_time(lab, 500, lambda: lab.twins["chamber"].head_for(-30000.0, 100.0, "pressure"))

    run = run_of(step("pressures"), prepare=leak)
    assert run.status == "failed" and "outside the 800 hPa to 1080 hPa" in run.message


RISING = [f"{n} hPa" for n in range(900, 1001, 25)]


@pytest.mark.parametrize(
    ("key", "table", "keys", "words"),
    [
        ("pressures", "", {"pressures": RISING}, "Go back and forth"),
        ("pressures", "", {"pressures": RISING[:3]}, "5 plateaux or more"),
        ("pressures", "", {"humidities": ["30 %"]}, "varies one thing"),
        ("pressures", "", {"pressures": ["500 hPa"]}, "500 hPa is outside"),
        ("pressures", "instruments.dials", {"pressure_limits": None}, "no limits of pressure"),
        ("humidities", "instruments.dials", {"model": "manual bath"}, "cannot set the humidity"),
        ("humidities", "instruments.inside", {"model": "Vaisala PTB330"}, "nothing reads"),
        ("temperatures", "standards.X1", {"temperature_limits": ["22 °C", "24 °C"]}, "X1 allows"),
        (
            "temperatures",
            "roles.zener-coefficients",
            {"thermistor_meter": None},
            "thermistor of X1",
        ),
        ("temperatures", "roles.zener-coefficients", {"chamber_sensor": "weather"}, "the room's"),
    ],
)
def test_what_is_refused(step, bench, key, table, keys, words):
    sequence = step(key, **({} if table else keys))
    if table:
        edit(bench, table, **keys)
    with pytest.raises(InputError, match=words):
        Sequence.read(sequence)
