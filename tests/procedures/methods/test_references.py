"""A thermometer for each resistor, the mean of two references, and calibrated sources."""

import dataclasses
import math
import tomllib

import numpy as np
import pytest

from metrobench.analysis.budget import Budget
from metrobench.analysis.errors import InputError
from metrobench.analysis.fields import Uncertain
from metrobench.analysis.result import Measurand
from metrobench.app.window.backend.charts import environment_charts
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.procedures.toolkit.procedure import Reduction
from metrobench.procedures.toolkit.scaling.references import DISAGREEMENT, mean_of_references
from metrobench.recording.session import Table
from support import SHORT_VI, at_time, cli, edit, simulate

SETTINGS = "steps.0.settings"
SHORT = {
    "vi-reversal": SHORT_VI,
    "wheatstone": {"cycles": 2, "dwell": "52 s", "interval": "4 s"},
    "resistance-ratio": {"cycles": 6},
}


class Example:
    """An example's first step, shortened."""

    def __init__(self, folder, name):
        self.name = name
        self.bench, self.sequence = (folder / x / f"{name}.toml" for x in ("benches", "sequences"))
        steps = self.sequence.read_text("utf-8").split("[[steps]]")
        self.sequence.write_text("[[steps]]".join(steps[:2]), "utf-8")
        self.set(**SHORT[name])
        self.data = tomllib.loads(self.bench.read_text("utf-8"))
        self.roles = self.data["roles"][name]

    def set(self, **settings):
        edit(self.sequence, SETTINGS, **settings)

    def cast(self, **roles):
        edit(self.bench, f"roles.{self.name}", **roles)

    def hide(self, item, **facts):
        edit(self.bench, f"simulation.hidden.{item}", **facts)

    def add_probe(self, resistor, model="Fluke 1529"):
        address = {} if "manual" in model else {"address": "GPIB0::7::INSTR"}
        edit(self.bench, "instruments.readout", model=model, **address)
        edit(self.bench, "standards.prt", kind="probe", thermometer="readout", accuracy="5 mK")
        edit(self.bench, f"standards.{resistor}", thermometer="prt")

    def add_reference(self, **keys):
        first = self.data["standards"][self.roles["reference"]]
        edit(self.bench, "standards", second=first | {"channel": 5} | keys)
        self.cast(second_reference="second")
        self.set(cycles=2 * SHORT[self.name]["cycles"])

    def run(self, **arguments):
        return simulate(self.sequence, **arguments)[0].runs[0]

    def refusal(self):
        with pytest.raises(InputError) as refused:
            Sequence.read(self.sequence)
        return str(refused.value)


@pytest.fixture
def ratio(examples):
    return Example(examples, "resistance-ratio")


@pytest.fixture
def bridge(examples):
    """With one meter for both sources, whose gains nobody has stated."""
    example = Example(examples, "wheatstone")
    example.cast(unknown_meter=None, reference_meter=None, calibrating_meter="dmm_x")
    example.set(calibration_cycles=4, calibration_settling="3 s")
    for source in ("source_x", "source_s"):
        edit(example.bench, f"instruments.{source}", gain=None, limits={"voltage": "1000 V"})
    return example


def score(run):
    (result,) = run.results
    return (result["value"] - run.truths[result["name"]]) / result["u"]


def lines_of(run):
    return {line["quantity"]: line for line in run.results[0]["budget"]}


def prompts_of(run):
    return [event.message for event in run.events if event.kind == "answer"]


@pytest.mark.parametrize(
    ("name", "role", "model"),
    [
        ("vi-reversal", "resistor", "Fluke 1594A"),
        ("wheatstone", "reference", "manual thermometer"),
        ("resistance-ratio", "reference", "Fluke 1529"),
    ],
)
def test_a_warm_resistor_fools_a_run_that_has_no_thermometer_for_it(examples, name, role, model):
    example = Example(examples, name)
    resistor = example.roles[role]
    edit(example.bench, f"standards.{resistor}", alpha={"value": "20 ppm/K", "u": "0.01 ppm/K"})
    edit(example.bench, f"standards.{resistor}", beta={"value": "0 ppm/K^2", "u": "0.01 ppm/K^2"})
    example.hide(resistor, warmer="2 K")
    assert abs(score(example.run())) > 5
    example.add_probe(resistor, model)
    run = example.run()
    assert (run.flags, abs(score(run)) < 3) == ((), True)
    line = lines_of(run)["prt temperature"]
    assert line["value"] == pytest.approx(25, abs=0.3)
    assert "prt" in line["shared"]
    assert f"{resistor} place in the bath" not in lines_of(run)
    assert environment_charts(run)[0].curves[0].y == pytest.approx(25, abs=0.3)


def test_the_result_and_its_certificate_state_the_resistors_own_temperature(examples):
    example = Example(examples, "wheatstone")
    example.add_probe("R2G")
    example.hide("R2G", warmer="2 K")
    assert example.run().results[0]["conditions"]["temperature_C"] == pytest.approx(25, abs=0.1)
    out = examples / "certificate.xml"
    outcome = cli("certificate", example.sequence.with_name("0.h5"), "--to", out)
    assert outcome.status == 0, outcome.err
    assert "Item temperature" in out.read_text("utf-8")


def test_a_thermometer_that_gives_up_costs_a_flag_and_no_time(ratio):
    ratio.add_probe("S1")
    sound = ratio.run()
    ratio.hide("readout", stops_after="100 s")
    run = ratio.run()
    assert run.status == "finished"
    assert "prt, the thermometer of S1, gave no reading" in run.flags[0]
    assert run.tables["reversal"]["elapsed"] == pytest.approx(sound.tables["reversal"]["elapsed"])
    unread = {name: table for name, table in sound.tables.items() if name != "probes"}
    (flag,) = reduce_record(dataclasses.replace(sound, tables=unread)).flags
    assert "room or bath stands in" in flag


def against(name, value, scatter=3.0, meter=1):
    budget = Budget()
    number = budget.type_a("scatter", Uncertain(value=value, u=scatter))
    number += budget.type_b(f"{name} calibration", Uncertain(value=0, u=4), shared=name)
    number += meter * budget.type_b("meter", Uncertain(value=0, u=12), shared="meter")
    return Reduction((budget.result(number, Measurand("resistance", "Ω", "X", 0, 1)),))


@pytest.mark.parametrize(
    ("difference", "variance", "is_flagged"),
    [
        # Half of the scatter's variance, and all of the calibration's and the meter's.
        (10, 4.5 + 16 + 144, False),
        # The difference has a variance of 2 × (9 + 16), for the meter cancels.
        (18, 4.5 + 16 + 144 + (18**2 - 50) / 4, False),
        (30, 4.5 + 16 + 144 + (30**2 - 50) / 4, True),
    ],
)
def test_the_mean_keeps_shared_errors_whole(difference, variance, is_flagged):
    mean = mean_of_references({"A": against("A", 1e6), "B": against("B", 1e6 + difference)})
    (result,) = mean.results
    assert (result.value, result.u) == pytest.approx((1e6 + difference / 2, math.sqrt(variance)))
    assert bool(mean.flags) == is_flagged


def test_an_error_of_opposite_signs_cancels_in_the_mean():
    mean = mean_of_references({"A": against("A", 1e6), "B": against("B", 1e6, meter=-1)})
    assert mean.results[0].u == pytest.approx(math.sqrt(4.5 + 16))


@pytest.mark.parametrize("scanner", ["scanner", None])
def test_two_references_give_two_ratios_and_one_result(ratio, scanner):
    ratio.add_reference(value={"value": "1.00002 Ω", "U": "0.08 ppm", "k": 2})
    ratio.cast(scanner=scanner)
    run = ratio.run()
    assert (run.status, run.flags, abs(score(run)) < 3) == ("finished", (), True)
    ratios = {one["reference"]: one["value"] for one in run.ratios}
    expected = {"S1": 1.00000062 / 0.99999873, "second": 1.00000062 / 1.00002}
    assert ratios == pytest.approx(expected, abs=5e-7)
    assert sum("in series" in text for text in prompts_of(run)) == (1 if scanner else 4)
    assert {"S1 calibration", "second calibration"} < lines_of(run).keys()


def test_a_reference_that_has_changed_shows_beside_the_other(ratio):
    ratio.hide("S1", value="1.00000373 Ω")
    alone = ratio.run()
    assert (alone.flags, abs(score(alone)) > 5) == ((), True)
    ratio.add_reference()
    run = ratio.run()
    assert "One of the references may have changed" in run.flags[0]
    assert DISAGREEMENT in lines_of(run)
    assert abs(score(run)) < 2


def test_a_result_that_lacks_one_reference_says_so(ratio):
    ratio.add_reference()
    run = ratio.run()
    table = run.tables["reversal"]
    tables = {**run.tables, "reversal": table.select(table["reference"] == 0)}
    reduction = reduce_record(dataclasses.replace(run, tables=tables))
    assert "rests on S1 alone" in reduction.flags[0]
    assert len(reduction.ratios) == 1


def test_every_change_of_the_wiring_is_foretold(ratio):
    ratio.add_reference()
    ratio.cast(scanner=None)
    prompts = cli("check", ratio.sequence, "--sim", "--json").json["prompts"]
    assert sum("in series" in prompt["text"] for prompt in prompts) == 4


@pytest.mark.parametrize(
    ("keys", "settings", "cause"),
    [
        ({"nominal": "1.05 Ω"}, {}, "needs the nominal value of S1"),
        ({"channel": 2}, {}, "has this channel too"),
        ({"limits": {"power": "1 mW"}}, {}, "the limits of second"),
        ({}, {"cycles": 7}, "8 cycles or more"),
    ],
)
def test_a_second_reference_is_checked_as_the_first_is(ratio, keys, settings, cause):
    ratio.add_reference(**keys)
    ratio.set(**settings)
    assert cause in ratio.refusal()


def test_calibrated_sources_need_no_certificate(bridge):
    bridge.add_reference()
    run = bridge.run()
    assert (run.status, run.flags, abs(score(run)) < 3) == ("finished", (), True)
    assert [one["reference"] for one in run.ratios] == ["R100M", "second"]
    assert run.results[0]["u"] / run.results[0]["value"] < 3e-6
    # Both references rest on the one calibration, so its scatter is not halved.
    line = lines_of(run)["Vx source gain"]
    assert line["sensitivity"] == pytest.approx(run.results[0]["value"], rel=1e-3)
    prompts = [text for text in prompts_of(run) if "Connect" in text or "source_x will" in text]
    assert ["Connect" in text for text in prompts] == [True, False] * 4


def test_the_calibration_agrees_with_a_hand_calculation(bridge):
    edit(bridge.bench, "instruments.dmm_x", gain=None)
    gains = {"1000 V": "4 ppm", "100 V": "-1 ppm"}
    ranges = [{"range": span, "gain": {"value": x, "u": "0.5 ppm"}} for span, x in gains.items()]
    edit(bridge.bench, "instruments.dmm_x", ranges=ranges)
    run = bridge.run()
    table = run.tables["sources"]

    def result(unknown, reference):
        volts = table["set"] * (1 + np.where(table["source"], reference, unknown)) + 1e-3
        tables = {**run.tables, "sources": Table(table.columns, {**table.data, "voltage": volts})}
        return reduce_record(dataclasses.replace(run, tables=tables))

    perfect = result(4e-6, -1e-6)
    assert result(14e-6, -4e-6).results[0].value / perfect.results[0].value == pytest.approx(
        1 + 13e-6, abs=1e-9
    )
    scatter = next(x for x in perfect.results[0].budget if x.quantity == "scatter")
    assert perfect.ratios[0].measured == pytest.approx(scatter.value, rel=1e-9)


def test_on_one_range_the_meters_gain_cancels_but_not_its_heating(bridge):
    bridge.cast(reference="R1G")
    edit(bridge.bench, "instruments.dmm_x", gain=None)
    assert "dmm_x states no self_heating" in " ".join(bridge.run().flags)
    edit(bridge.bench, "instruments.dmm_x", self_heating="12 ppm")
    run = bridge.run()
    share = lines_of(run)["dmm_x self-heating"]["sensitivity"] / run.results[0]["value"]
    assert share == pytest.approx(-(1 - (1 / 2.04) ** 2), rel=1e-3)
    assert (run.flags, abs(score(run)) < 3) == ((), True)


def test_a_source_that_drifts_shows_when_it_is_read_again(bridge):
    def drift(execution, lab):
        def change():
            errors = lab.twins["source_x"]._range_errors
            errors["DC1000V"] = (errors["DC1000V"][0] + 30e-6, 0.0)

        at_time(lab, 100, change)

    edit(bridge.bench, "standards.R2G", value=None)
    bridge.set(cycles=3)
    blind = bridge.run(prepare=drift)
    assert (blind.flags, abs(score(blind)) > 5) == ((), True)
    bridge.set(recheck_sources=True)
    run = bridge.run(prepare=drift)
    assert "The gain of source_x changed by +3" in run.flags[0]
    assert abs(score(run)) < 2


def test_an_old_calibration_is_foretold_and_flagged(bridge):
    bridge.set(calibration_life="5 min")
    assert "will be flagged" in " ".join(Sequence.read(bridge.sequence).steps[0].advice)
    assert "after its calibration, which holds for 5 min" in bridge.run().flags[0]


def test_a_run_that_is_taken_up_late_calibrates_again(bridge):
    def pause(execution, lab):
        def go_on():
            lab.clock.sleep(1800)
            execution.control.resume()

        execution.control.idle = go_on
        at_time(lab, 550, lambda: execution.control.pause("Paused.", orderly=False))

    bridge.set(calibration_life="20 min", cycles=3)
    run = bridge.run(prepare=pause)
    assert (run.status, run.flags, abs(score(run)) < 3) == ("finished", (), True)
    assert {"Vx source gain 1", "Vx source gain 2"} < lines_of(run).keys()


def test_a_meter_on_the_wrong_source_shows_before_the_high_voltage(bridge):
    def miswire(execution, lab):
        wire = lab.wire
        lab.wire = lambda circuit, parts: wire(circuit, {**parts, "source": "source_s"})

    run = bridge.run(prepare=miswire)
    assert run.status == "failed"
    assert "but source_x is set to 10 V" in run.message
    assert run.tables["sources"]["set"].max() == 10


def test_a_source_that_changes_its_range_after_the_calibration_is_flagged(bridge):
    edit(bridge.bench, "standards.R2G", value=None)
    bridge.hide("R2G", value="2.035 GΩ")
    bridge.set(voltage="672.5 V")  # the null is expected at 32.97 V, and lies at 33.05 V
    assert "calibrated on one range and used on another" in " ".join(bridge.run().flags)


def test_what_the_calibrating_meter_cannot_do_is_refused(bridge):
    edit(bridge.bench, "instruments.dmm_x", model="Agilent 34420A")
    assert "1001 V" in bridge.refusal() or "1000 V" in bridge.refusal()
    edit(bridge.bench, "instruments.dmm_x", model="HP 3458A", linearity=None)
    assert "dmm_x.linearity" in bridge.refusal()
    bridge.cast(calibrating_meter=None, unknown_meter="dmm_s")
    edit(bridge.bench, "instruments.source_s", gain={"u": "1 ppm"})
    bridge.set(recheck_sources=True)
    assert "needs the role calibrating_meter" in bridge.refusal()
