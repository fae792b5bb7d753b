from datetime import date

import pytest

from metrobench.app.simulator.served import ask_server
from support import cli, edit, serving


def test_a_rehearsal_tells_what_the_run_will_do(examples):
    sequence, bench = examples / "sequences/wheatstone.toml", examples / "benches/wheatstone.toml"
    edit(sequence, "steps.0.settings", cycles=2)
    edit(bench, "standards.R100M", due="2026-09-01")
    outcome = cli("check", sequence, "--sim", "--json")
    found = outcome.json
    assert (outcome.status, found["ok"], found["highest_voltage"]) == (0, True, 1000)
    assert found["expired"] == {"R100M": "2026-09-01"}
    assert [prompt["kind"] for prompt in found["prompts"]].count("high voltage") == 1
    assert 0 < found["disk"]["needed"] < found["disk"]["free"]
    assert list(examples.rglob("*.h5*")) == []
    ran = cli("run", sequence, "--sim", "--json").json["runs"][0]["results"][0]
    assert found["steps"][0]["expected"][0]["U"] == pytest.approx(ran["U"], rel=0.2)
    assert "Highest voltage: 1 kV" in cli("check", sequence, "--sim").out


def test_a_rehearsal_that_fails_says_so(vi_sequence, vi_bench):
    edit(vi_bench, "simulation.hidden.R2G", value="100 MΩ")
    outcome = cli("check", vi_sequence, "--sim")
    assert outcome.status == 1
    assert "ABUSE: ulca: overloaded" in outcome.out


def test_contact_over_a_real_link_leaves_a_transcript_and_names_a_wrong_model(
    vi_sequence, vi_bench, examples
):
    with serving(vi_bench) as (bench, port):
        assert cli("check", vi_sequence, "--bench", bench).status == 0
        transcript = (examples / "vi-reversal-check.txt").read_text(encoding="utf-8")
        assert "'HP3458A'" in transcript
        assert not any(f"'{word}" in transcript for word in ("OPER'", "OUT ", "RESET", "*RST"))
        edit(bench, "instruments.calibrator", model="Fluke 5720A")
        outcome, found = cli("check", bench), cli("check", bench, "--json").json["instruments"]
        assert ask_server(port, "state")["live"] == {}
    assert outcome.status == 2
    assert "expected a Fluke 5720A" in outcome.err
    assert "5520A" in outcome.err
    assert "dmm_output (HP 3458A): HP3458A" in outcome.out
    assert "calibrator (Fluke 5720A): WRONG MODEL: it answers 'FLUKE,5520A," in outcome.out
    assert [one["answer"] for one in found[:2]] == ["wrong model", "right model"]
    assert found[0]["stranger"].startswith("FLUKE,5520A")


def test_no_answer_is_not_taken_for_a_wrong_model(vi_bench):
    faults = [{"kind": "timeout", "item": "dmm_input"}, {"kind": "deaf", "item": "calibrator"}]
    edit(vi_bench, "simulation", faults=[fault | {"duration": "1 h"} for fault in faults])
    outcome = cli("check", vi_bench, "--sim")
    assert (outcome.status, outcome.out.count("NO ANSWER")) == (2, 2)
    assert outcome.out.count("Something is at") == outcome.out.count("address of calibrator") == 1
    found = cli("check", vi_bench, "--sim", "--json").json["instruments"]
    assert [one["answer"] for one in found[:3]] == ["none", "none", "right model"]


def test_it_names_the_largest_line_and_shows_the_remarks_and_a_date_to_come(vi_sequence, vi_bench):
    lines = [{"quantity": "Leakage", "correction": {"u": "40 ppm"}}]
    lines.append({"quantity": "Leads", "correction": {"u": "30 ppm"}})
    lines.append({"quantity": "EMF", "correction": {"u": "5 nV"}, "result": "voltage"})
    edit(vi_bench, "", budget=lines)
    edit(vi_bench, "instruments.dmm_input", calibrated=date(2027, 1, 1))
    (step,) = cli("check", vi_sequence, "--sim", "--json").json["steps"]
    largest = step["expected"][0]["largest"]
    assert (largest["quantity"], largest["share"]) == ("Leakage", pytest.approx(0.64, abs=0.01))
    text = cli("check", vi_sequence, "--sim").out
    assert f"Largest line: Leakage, 64 % of the variance. {largest['remedy']}" in text
    assert "Remark: The laboratory's line 'EMF' is not applied" in text
    assert not any("while settling" in remark for remark in step["remarks"])
    assert "Warning: the calibration of dmm_input is dated 2027-01-01, in the future" in text


def test_a_bridge_is_listed_by_its_current_and_not_as_zero_volts(examples):
    sequence = examples / "sequences/power-coefficient.toml"
    edit(sequence, "steps.0.settings", cycles=1, heating="0 s", blocks=3, ratios=3)
    assert "Highest levels:\n  bridge: 30 mA\n" in cli("check", sequence, "--sim").out


def test_a_no_break_space_is_named_as_the_cause(vi_sequence):
    vi_sequence.write_text(vi_sequence.read_text("utf-8").replace("= ", "=\u00a0", 1), "utf-8")
    outcome = cli("check", vi_sequence, "--sim")
    assert (outcome.status, "no-break space" in outcome.err) == (2, True)
