"""Runs for a resistor's coefficients, and the traps that the simulator sets for them."""

import time
from datetime import date

import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.result import Result
from metrobench.app.simulator.served import ask_server
from metrobench.procedures.sequences.sequence import Sequence
from support import at_time, edit, serving, simulate, started

LEAST = ["23 °C", "20 °C", "23 °C", "26 °C", "23 °C"]
SEVEN = ["23 °C", "26 °C", "24.5 °C", "23 °C", "20 °C", "21.5 °C", "23 °C"]
QUICK = {"blocks": 3, "ratios": 4, "discard": 1, "reversal_time": "4 s"}


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "temperature-coefficient.toml"
    edit(path, "simulation", calibration_errors=False)
    edit(path, "simulation.hidden.R10", thermal_lag="30 s", hysteresis="0 ppm")
    edit(path, "simulation.hidden.hart", rate="0.03 K/s")
    return path


@pytest.fixture
def plateaux(examples, bench):
    path = examples / "sequences" / "temperature-coefficient.toml"
    edit(path, "steps.0.settings", temperatures=SEVEN, soak="6 min", current="30 mA", **QUICK)
    return path


@pytest.fixture
def levels(examples, bench):
    path = examples / "sequences" / "power-coefficient.toml"
    edit(path, "steps.0.settings", heating="5 min", **QUICK)
    return path


def measured(sequence, **options):
    """The run, and each result with its distance from the truth in standard uncertainties."""
    (run,) = simulate(sequence, **options)[0].runs
    assert run.status == "finished", run.message
    results = list(map(Result.from_record, run.results))
    return run, results, [(one.value - run.truths[one.name]) / one.u for one in results]


def set_points(run):
    events = (event.details for event in run.events if event.kind == "source")
    return [one["level"] for one in events if one["source"] == "hart"]


def test_hysteresis_and_drift_are_told_from_the_coefficients(plateaux, bench):
    edit(bench, "simulation.hidden.R10", hysteresis="0.1 ppm")
    edit(plateaux, "steps.0.settings", temperatures=None)
    drift = {"value": "1000 ppm/year", "u": "0 ppm/year"}
    edit(bench, "simulation.unstated.R10", drift=drift, calibrated=date(2026, 9, 14))
    run, (alpha, _, loop), errors = measured(plateaux)
    assert (max(map(abs, errors)) < 3, run.flags) == (True, ())
    assert loop.value == pytest.approx(1e-7, abs=2e-8)
    assert alpha.value == pytest.approx(-3.6e-6, abs=3e-8)
    # The first and last plateau are both at 23 °C, and differ by more than the hysteresis.
    ratios = run.tables["ratios"]["ratio"]
    assert abs(ratios[-1] / ratios[2] - 1) > 1e-7
    assert len(run.ratios) == 1


def test_a_resistor_that_lags_far_behind_its_probe_is_waited_for(plateaux, bench):
    edit(bench, "simulation.hidden.R10", thermal_lag="4 min")
    edit(plateaux, "steps.0.settings", tries=8)
    run, _, errors = measured(plateaux)
    assert max(map(abs, errors)) < 3 or run.flags
    assert len(set(run.tables["ratios"]["group"])) > len(SEVEN)
    edit(plateaux, "steps.0.settings", tries=1)
    run, (*_, loop), _ = measured(plateaux)
    assert loop.value > 0.2e-6  # a careless run takes the lag for hysteresis
    assert any("had not settled" in flag for flag in run.flags)


def test_a_reference_in_the_same_bath_is_corrected_for_or_flagged(plateaux, bench):
    edit(bench, "roles.temperature-coefficient", reference_bath="test_bath")
    run, (alpha, *_), errors = measured(plateaux)
    assert (abs(errors[0]) < 3, run.flags) == (True, ())
    assert max(alpha.budget, key=lambda line: line.contribution).quantity.startswith("S100 temp")
    edit(bench, "standards.S100", alpha=None, beta=None)
    edit(bench, "simulation.unstated.S100", alpha={"value": "0.5 ppm/K", "u": "0 ppm/K"})
    run, _, errors = measured(plateaux)
    assert abs(errors[0]) > 20
    assert any("S100 states no alpha" in flag for flag in run.flags)


def test_a_thermometers_offset_moves_alpha_by_twice_beta(plateaux):
    _, (alpha, beta, _), _ = measured(plateaux)
    (line,) = (line for line in alpha.budget if line.quantity == "prt1 offset")
    assert abs(line.sensitivity) == pytest.approx(abs(2 * beta.value))
    stated = alpha.measurand.conditions
    assert (stated["lowest_temperature_C"], stated["highest_temperature_C"]) == pytest.approx(
        (20, 26), abs=0.06
    )


def test_it_works_by_hand_and_on_an_ohmmeter(plateaux, bench):
    edit(bench, "instruments.hart", model="manual bath", address=None)
    edit(bench, "instruments.readout", model="manual thermometer", address=None)
    edit(bench, "instruments.dmm", model="HP 3458A", address="GPIB0::22::INSTR", linearity="1 ppm")
    edit(bench, "instruments.scanner", model="Data Proof 160A", address="GPIB0::24::INSTR")
    edit(bench, "standards.R10", nominal="10 kΩ", channel=1, current_channel=2)
    edit(bench, "standards.S100", nominal="10 kΩ", channel=3, current_channel=4)
    edit(bench, "roles.temperature-coefficient", bridge=None, meter="dmm", scanner="scanner")
    edit(plateaux, "steps.0.settings", current=None, readings=2, settling="10 s", nplc=100)
    _, (alpha, *_), errors = measured(plateaux)
    assert (abs(errors[0]) < 3, alpha.u < 1e-7) == (True, True)


def test_a_pause_rests_the_bath_and_the_plateau_is_approached_from_the_same_side(plateaux, bench):
    edit(bench, "simulation.hidden.R10", hysteresis="0.1 ppm")
    at_rest = []

    def pause_at_the_third(execution, lab):
        def hear(event):
            if event.kind == "paused":
                at_rest.append(lab.live_sources())
                lab.clock.sleep(3600)
                execution.control.resume()
            elif event.details.get("level") == 24.5 and not at_rest:
                at_time(
                    lab, lab.clock.monotonic() + 600, lambda: execution.control.pause("Paused.")
                )

        execution.on_event = hear

    run, _, errors = measured(plateaux, prepare=pause_at_the_third)
    assert at_rest == [{}]
    assert set_points(run)[:7] == [23, 26, 24.5, None, 26, 24.5, 23]
    assert max(map(abs, errors)) < 3


@pytest.mark.parametrize("mishap", ["stop", "stuck bath", "runaway"])
def test_the_bath_returns_to_rest_however_the_run_ends(plateaux, bench, mishap):
    edit(plateaux, "steps.0.settings", longest_wait="10 min")
    if mishap == "stuck bath":
        edit(bench, "simulation.hidden.hart", rate="0.00001 K/s")

    def prepare(execution, lab):
        if mishap == "stop":
            at_time(lab, 1200, lambda: execution.control.stop("Stopped."))
        elif mishap == "runaway":
            at_time(lab, 1200, lambda: lab.twins["test_bath"].head_for(20, 0.01))

    session, lab = simulate(plateaux, prepare=prepare, abuse_expected=mishap == "runaway")
    (run,) = session.runs
    assert (lab.twins["hart"].set_point, set_points(run)[-2:]) == (23, [26, None])
    said = {"stop": "Stopped", "stuck bath": "did not settle", "runaway": "that R10 allows"}
    assert said[mishap] in run.message


def test_a_controller_that_would_not_protect_the_standard_is_not_started(plateaux, bench):
    edit(bench, "instruments.hart", model="Arroyo TECSource")
    edit(bench, "simulation.hidden.hart", high_limit="60 °C")
    (run,) = simulate(plateaux)[0].runs
    assert ("would not switch itself off" in run.message, set_points(run)) == (True, [])


@pytest.mark.parametrize(
    ("temperatures", "why"),
    [
        (["23 °C", "17.5 °C", "23 °C", "26 °C", "23 °C"], "18 to 28 °C that R10 allows"),
        (LEAST[:3], "5 plateaux"),
        ([*LEAST, "24 °C"], "end where you began"),
        (["23 °C", "26 °C"] * 2 + ["23 °C"], "cannot tell"),
    ],
)
def test_a_poor_or_harmful_course_is_refused(plateaux, temperatures, why):
    edit(plateaux, "steps.0.settings", temperatures=temperatures)
    with pytest.raises(InputError, match=why):
        Sequence.read(plateaux)


def test_slow_heating_is_waited_out_or_flagged(levels, bench):
    edit(bench, "standards.R10", power_coefficient={"value": "-100 ppm/W", "u": "1 ppm/W"})
    run, _, errors = measured(levels)
    assert (abs(errors[0]) < 3, run.flags) == (True, ())
    edit(bench, "simulation.hidden.R10", heating_time="10 min")
    edit(levels, "steps.0.settings", heating="0 s", tries=1)
    run, (result,), _ = measured(levels)
    assert (result.value > -80e-6, bool(run.flags)) == (True, True)


@pytest.mark.parametrize("by_voltage", [None, {"value": "0 ppm/V", "u": "0.0001 ppm/V"}])
def test_at_one_to_one_the_references_own_coefficient_is_needed(levels, bench, by_voltage):
    edit(bench, "standards.S100", voltage_coefficient=by_voltage)
    ratios = [{"ratio": 1, "error": {"value": "0 ppm", "u": "0.02 ppm"}}]
    edit(bench, "instruments.bridge", ratios=ratios)
    edit(bench, "standards.S100", nominal="10 Ω", power_coefficient=None)
    edit(
        bench, "simulation.unstated.S100", power_coefficient={"value": "-15 ppm/W", "u": "0 ppm/W"}
    )
    run, (result,), _ = measured(levels)
    assert abs(result.value) < 3 * result.u  # the two cancel
    assert any("S100 states no power_coefficient" in flag for flag in run.flags)


def in_the_air_for_one_cycle(levels, bench):
    edit(bench, "roles.power-coefficient", bath=None)
    edit(levels, "steps.0.settings", cycles=1)


@pytest.mark.parametrize("is_typed", [False, True])
def test_one_cycle_in_the_air_has_a_line_for_its_wandering(levels, bench, is_typed):
    in_the_air_for_one_cycle(levels, bench)
    if is_typed:
        room = {"temperature": {"value": "23 °C", "u": "0.1 K"}}
        edit(bench, "ambient", sensor=None, pressure={"value": "1009 hPa", "u": "5 hPa"}, **room)
    run, (result,), errors = measured(levels)
    (line,) = (one for one in result.budget if one.quantity == "air around R10")
    assert (abs(errors[0]) < 3, run.flags) == (True, ())
    # Two levels against two, 6.75 mW apart, with an alpha of 3.6 ppm/K.
    assert line.contribution == pytest.approx(3.6e-6 * line.u / 6.75e-3, rel=0.03)
    assert line.u == 0.1 if is_typed else 0.005 < line.u < 0.03


def test_one_cycle_in_the_air_needs_the_temperature_coefficient(levels, bench):
    in_the_air_for_one_cycle(levels, bench)
    edit(bench, "standards.R10", alpha=None, beta=None)
    assert any("R10 states no alpha" in flag for flag in measured(levels)[0].flags)


def test_a_gap_is_flagged_where_a_poor_standard_would_spoil_the_result(levels, bench):
    """The typical 2 ppm/W, at a tenth of the power, is 0.2 ppm/W of the result."""
    edit(bench, "standards.S100", power_coefficient=None)
    for limit, is_flagged in (("0.004 ppm", True), ("0.012 ppm", False)):
        edit(bench, "instruments.bridge", current_dependence=limit)
        run, (result,), _ = measured(levels)
        assert (0.2 < 0.2e-6 / result.u < 0.5) == is_flagged
        assert any("a poor standard's" in flag for flag in run.flags) == is_flagged


def test_after_a_kill_the_guardian_returns_the_bath_to_rest(plateaux, bench):
    edit(plateaux, "steps.0.settings", temperatures=["26 °C", "23 °C", "20 °C", "23 °C", "26 °C"])

    def until(port, is_away):
        deadline = time.monotonic() + 90
        while ("hart" in ask_server(port, "state")["live"]) != is_away:
            assert time.monotonic() < deadline
            time.sleep(0.1)

    out = bench.with_name("killed.h5")
    with (
        serving(bench) as (served, port),
        started("run", plateaux, "--bench", served, "--out", out) as run,
    ):
        until(port, is_away=True)
        run.kill()
        until(port, is_away=False)
