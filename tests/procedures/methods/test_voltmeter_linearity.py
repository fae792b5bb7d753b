import dataclasses
import itertools
import tomllib
from datetime import date

import numpy as np
import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.josephson import array_voltage
from metrobench.analysis.linearity import ErrorLine, Sweeps, least_bend, residual_weights
from metrobench.drivers.errors import BusError
from metrobench.procedures.bench import Bench
from metrobench.procedures.methods.voltmeter_linearity.staircase import Staircase
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import Table
from support import at_time, cli, edit, simulate

ROLES = "roles.voltmeter-linearity"


@pytest.fixture
def bench(examples):
    return examples / "benches" / "voltmeter-linearity.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "voltmeter-linearity.toml"
    edit(path, "steps.0.settings", ranges=["10 V"], points=5, sweeps=3, nplc=10, readings=2)
    edit(path, "steps.0.settings", dither_readings=1, settling="0.5 s")
    return path


def run_of(sequence, **options):
    return simulate(sequence, **options)[0].runs[0]


def scores(run):
    return [(r["value"] - run.truths[r["name"]]) / r["u"] for r in run.results]


def with_errors(run, error):
    """The run's own timing, with `error(volts, seconds)` in place of the meter's."""
    table = run.tables["sweeps"]
    readings = table["array"] + error(table["array"], table["elapsed"])
    changed = Table(table.columns, {**table.data, "reading": readings})
    return dataclasses.replace(run, tables={**run.tables, "sweeps": changed})


def test_the_line_agrees_with_the_worked_example():
    volts = np.array([array_voltage(n * 132_132, 18.3e9) for n in range(-2, 3)])
    readings = np.array([-10.00013191, -5.00006590, 0.0000008, 5.00006705, 10.00013396])
    line = ErrorLine.of(volts, readings - volts)
    assert volts[-1] == pytest.approx(10.000109008, abs=1e-9)
    figures = np.array([line.offset, line.gain, line.u_gain, line.deviation]) * 1e6
    assert figures == pytest.approx([0.800, 2.393, 0.016, 0.260], abs=5e-4)
    assert line.residuals * 1e6 == pytest.approx([0.228, -0.231, 0, -0.219, 0.222], abs=5e-4)


def test_noise_would_pass_for_a_bend_by_U_and_does_not_by_our_limit():
    random, levels, careless, ours = np.random.default_rng(1), np.linspace(-1, 1, 21), 0, 0
    for _ in range(100):
        sweeps = Sweeps(levels, random.standard_normal((4, 21)))
        found = [sweeps.noise(row) for row in residual_weights(levels)]
        careless += any(abs(one.value) > 2 * one.u for one in found)
        ours += any(abs(one.value) > least_bend(one.u, one.dof, 21) for one in found)
    assert careless > 50
    assert ours <= 4


def test_a_bent_meter_is_found_and_the_reduction_agrees_with_a_hand_calculation(sequence, bench):
    edit(
        bench, "instruments.dmm", linearity=None, calibrated=date(2025, 1, 1), due=date(2026, 1, 1)
    )
    edit(bench, "simulation.unstated.dmm", linearity="1 ppm")
    run = run_of(sequence)
    assert (run.flags, len(run.results)) == ((), 8)
    assert max(map(abs, scores(run))) < 4
    assert "Non-linearity was found" in run.remarks[0]
    # 2 ppm and 3 ppm on the two sides, beside an offset that drifts by 1 nV/s.
    ideal = with_errors(run, lambda v, t: np.where(v > 0, 3e-6, 2e-6) * v + 1e-6 + 1e-9 * t)
    values = [result.value * 1e6 for result in reduce_record(ideal).results]
    assert values == pytest.approx([2.5, 3, 2, 0.2, -0.05, -0.3, -0.05, 0.2], abs=1e-4)
    parts = {x["quantity"]: x["contribution"] for x in run.results[0]["budget"]}
    assert parts["loading"] == pytest.approx(2 / 10e9 / 3**0.5)
    assert parts["frequency"] == pytest.approx(1e-11 / 3**0.5)


def test_a_straight_nanovoltmeter_on_its_finest_range_has_no_bend(sequence, bench):
    edit(bench, ROLES, meter="nanovoltmeter")
    edit(bench, "instruments.nanovoltmeter", linearity="0 ppm")
    edit(sequence, "steps.0.settings", ranges=["1 mV"], points=21)
    run = run_of(sequence)
    assert np.abs(run.tables["sweeps"]["array"]).max() == pytest.approx(6 * 144.748e-6, rel=1e-5)
    assert (run.flags, len(run.results)) == ((), 3 + 13)
    assert "No non-linearity was found" in run.remarks[0]


def test_going_straight_from_state_to_state_would_overload_the_meter(sequence, monkeypatch):
    edit(sequence, "steps.0.settings", ranges=["1 V"], points=11)
    monkeypatch.setattr(Staircase, "way", lambda self, start, end: [end])
    assert simulate(sequence, abuse_expected=True)[1].abuses == [
        "dmm: overloaded while the array switched"
    ]


@pytest.mark.parametrize("span", [1e-3, 1e-2, 0.1, 1, 10])
def test_no_way_between_a_ternary_arrays_states_leaves_the_range(bench, span):
    items = Bench.read(bench).items
    sizes, row = (
        [6, 18, 54, 162, 486, 1458, 4374, 6558, *[16_800] * 15],
        items["array"].sub_arrays[0],
    )
    rows = tuple(row.model_copy(update={"junctions": size}) for size in sizes)
    array = items["array"].model_copy(update={"sub_arrays": rows, "frequency": 18.3e9})
    stairs = Staircase.of(array, items["nanovoltmeter"], span, 21)
    assert len(stairs.states) >= 5 and stairs.volts[-1] > 0.8 * span
    checked = [one.signed(sign) for one in stairs.to_check() for sign in (1, -1)]
    for start, end in itertools.permutations([*stairs.states, *checked], 2):
        for a, b in itertools.pairwise([start, *stairs.way(start, end)]):
            ends = np.array([a.steps, b.steps, [0] * len(sizes)]) * sizes
            most = max(ends.max(axis=0).sum(), -ends.min(axis=0).sum())
            assert array_voltage(most, 18.3e9) <= span


@pytest.mark.parametrize(
    ("item", "key", "value", "message"),
    [
        ("array", "trapped_flux", True, "not quantised"),
        ("synthesizer", "reference_lost", True, "10 MHz"),
    ],
)
def test_what_befalls_the_array_during_the_sweeps_leaves_no_result(
    sequence, item, key, value, message
):
    edit(sequence, "steps.0.settings", nplc=50)

    def trap(execution, lab):
        at_time(lab, 200, lambda: lab.twins[item].hidden.update({key: value}))

    run = run_of(sequence, prepare=trap)
    assert (run.status, run.results, message in run.message) == ("failed", (), True)
    assert len(run.tables["sweeps"])


@pytest.mark.parametrize(
    ("hidden", "flag"),
    [
        ({"shorted_junctions": 1}, "18 of array is on"),
        ({"filter_time": "0.07 s"}, "went on moving"),
    ],
)
def test_an_error_of_the_source_that_would_pass_for_the_meters_is_flagged(
    sequence, bench, hidden, flag
):
    edit(
        sequence,
        "steps.0.settings",
        points=11,
        settling="0.7 s",
        nplc=2 if "filter_time" in hidden else 10,
    )
    sound = run_of(sequence)
    edit(bench, "simulation.hidden.array", **hidden)
    run = run_of(sequence)
    pairs = zip(run.results, sound.results, strict=True)
    assert max(abs(one["value"] - other["value"]) / other["u"] for one, other in pairs) > 5
    assert sound.flags == ()
    assert [flag in one for one in run.flags] == [True], run.flags


def test_a_fault_in_the_second_range_repeats_neither_the_first_nor_a_sweep(sequence):
    edit(sequence, "steps.0.settings", ranges=["100 mV", "1 V"])

    def fail():
        raise BusError("lost")

    session, _ = simulate(sequence, prepare=lambda _, lab: at_time(lab, 190, fail))
    (run,) = session.runs
    names = [block.name for block in run.blocks if block.complete]
    assert [names.count(f"sweep of the {x} range") for x in ("100 mV", "1 V")] == [3, 3]
    assert (len(names), run.status, len(run.results)) == (6 + 5, "finished", 16)
    assert max(map(abs, scores(run))) < 4.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ranges": ["5 V"]}, "no 5 V range"),
        ({"ranges": ["10 kV"]}, "ranges"),
        ({"ranges": ["1 V", "1000 mV"]}, "twice"),
        ({"points": 12}, "Take 13"),
        ({"dither": "1 mA"}, "narrowest step"),
    ],
)
def test_what_cannot_be_done_is_refused(sequence, settings, message):
    edit(sequence, "steps.0.settings", **settings)
    with pytest.raises(InputError, match=message):
        Sequence.read(sequence)


def test_adopted_figures_predict_the_meters_readings(sequence, bench):
    edit(bench, "simulation.hidden.dmm", autocal_temperature="35.2 °C")
    edit(sequence, "steps.0.settings", ranges=["10 V", "100 V"], points=11)
    run = run_of(sequence)
    outcome = cli("coefficients", sequence.with_name("0.h5"), "--bench", bench, "--json")
    assert outcome.json["written"], outcome.err
    assert "Only 10 % of the 100 V range" in outcome.err
    table = tomllib.loads(bench.read_text("utf-8"))["instruments"]["dmm"]
    assert (len(table["ranges"]), table["calibrated"]) == (2, date(2026, 9, 14))
    meter, rows = Bench.read(bench).items["dmm"], run.tables["sweeps"]
    rows = rows.select((rows["settled"] == 1) & (rows["range"] == 10))
    errors = [np.mean((rows["reading"] - rows["array"])[rows["level"] == n]) for n in range(11)]
    facts = run.instruments["dmm"]
    warming = (0.5e-6 - 0.15e-6) * (facts["internal_temperature"] - facts["autocal_temperature"])
    assert warming > 0.2e-6
    for sign, levels in ((1, range(6, 11)), (-1, range(5))):
        gain, where = meter.stated_on("gain", 10, sign)
        assert where and 0.05e-6 / 3**0.5 < gain.u < 0.2e-6
        left = [abs(errors[n] - errors[5] - (gain.value + warming) * 2 * (n - 5)) for n in levels]
        assert max(left) < meter.linearity_on(10, sign) < max(left) + 0.4e-6


def test_sweeps_that_agree_by_chance_do_not_undercut_the_readings_own_noise(sequence):
    # Each visit's two readings lie 1 µV to either side, so that all the means are exact.
    run = with_errors(run_of(sequence), lambda v, t: 1e-6 * (-1.0) ** np.arange(len(v)))
    middle = reduce_record(run).results[5]
    # Steps of 2 µV mean √2 µV a reading. Twelve make a level, which keeps 4/5 of its variance.
    assert middle.u * 10 == pytest.approx((2 / 12 * 4 / 5) ** 0.5 * 1e-6)
