import functools
import hashlib
import math
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from lxml import etree
from support_records import stored_fixture, variant  # noqa: F401

from metrobench.analysis.result import Measurand, Result
from metrobench.app.certificates.conformity import decide
from metrobench.app.certificates.details import Requirement
from metrobench.app.certificates.dsi import dsi_unit
from metrobench.recording.files import open_session
from metrobench.recording.saving import save_session
from metrobench.recording.session import Event
from support import cli, edit, shared_file

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
CUSTOMER = 'İğneada Şişli Ölçüm "Işık" <Ltd. Şti.> #1 $x^2$ *&* \\ Sanayi ve Ticaret Anonim Şirketi'
ORDER, LABORATORY = Path("orders/vi-reversal.toml"), Path("laboratory.toml")


@functools.cache
def schema():
    return etree.XMLSchema(etree.parse(shared_file("dcc-schema/v3.3.0/dcc.xsd")))


def texts(path, xpath):
    return etree.parse(path).xpath(f"{xpath}/text()", namespaces=NAMESPACES)


def certify(session, *arguments):
    return cli("certificate", session, "--to", "c.xml", *arguments)


@pytest.fixture
def real(stored):
    return variant(stored, "real.h5", {"simulated": False, "bench_path": "benches/b.toml"})


def test_the_xml_states_the_result_and_says_that_it_is_simulated(stored):
    LABORATORY.unlink()
    assert certify(stored).status == 0
    (result,) = open_session(stored).runs[0].results
    measured = "//dcc:quantity[@refType='basic_measuredValue']/si:real"
    assert texts("c.xml", f"{measured}/si:unit") == ["\\ohm"]
    assert texts("c.xml", f"{measured}/si:value") == [f"{round(result['value'], -2):.0f}"]
    assert texts("c.xml", f"{measured}//si:valueExpandedMU") == [f"{round(result['U'], -2):.0f}"]
    marks = ["SIMULATED", hashlib.sha256(stored.read_bytes()).hexdigest()]
    assert texts("c.xml", "//dcc:coreData//dcc:value") == marks


def test_the_xml_follows_the_schema_with_few_details_and_with_all(stored):
    certify(stored)
    schema().assertValid(etree.parse("c.xml"))
    edit(ORDER, "", replaces=17, location="On site", remarks="A\n  remark\x07", justification="So.")
    edit(ORDER, "items.R2G", manufacturer="Maker", model="M 1")
    edit(ORDER, "customer", name=CUSTOMER, country="tr", email="a@b.example", phone="1")
    edit(LABORATORY, "methods", **{"vi-reversal": "Instruction 12"})
    assert certify(stored, "--order", ORDER).status == 0
    schema().assertValid(etree.parse("c.xml"))
    assert texts("c.xml", "//dcc:customer/dcc:name/dcc:content") == [CUSTOMER]
    assert texts("c.xml", "//dcc:conformity") == ["pass"]


def test_the_pdf_marks_and_numbers_every_page_and_holds_the_xml(stored):
    arguments = ("--order", ORDER, "--customer", CUSTOMER)
    assert cli("certificate", stored, "--to", "c.pdf", *arguments).status == 0
    assert b"dcc.xml" in Path("c.pdf").read_bytes()
    if not shutil.which("pdftotext"):
        pytest.skip("reading the PDF back needs poppler's tools")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", "-raw", "c.pdf", "-"]).decode()
    pages = [" ".join(page.split()) for page in text.split("\f")[:-1]]
    for number, page in enumerate(pages, start=1):
        assert "SIMULATED." in page
        assert f"EXAMPLE-2026-001 Page {number} of {len(pages)}" in page
    for part in (CUSTOMER, "2026-09-14", "Decision rule", "Traceability", "ULCA drift"):
        assert part in " ".join(pages)
    subprocess.run(["pdfdetach", "-saveall", "c.pdf"], check=True)
    certify(stored, *arguments)
    assert Path("dcc.xml").read_bytes() == Path("c.xml").read_bytes()


def test_a_real_session_needs_real_details_and_all_that_lack_are_named(real):
    assert "made-up details" in certify(real).err
    edit(LABORATORY, "", example=None)
    lacking = certify(real)
    assert lacking.status == 2
    for name in ("name, in", "--number", "--customer,", "--customer-address", "items.R2G.serial"):
        assert name in lacking.err
    edit(LABORATORY, "", name="Laboratory A")
    assert "made-up details" in certify(real, "--order", ORDER).err
    edit(ORDER, "", example=None)
    assert certify(real, "--order", ORDER).status == 0
    assert b"SIMULATED" not in Path("c.xml").read_bytes()
    LABORATORY.unlink()
    assert "--laboratory" in certify(real, "--order", ORDER).err


def test_the_bench_can_name_the_laboratory_file(stored):
    Path("benches/ours.toml").write_text('name = "Laboratory C"')
    header = {"bench_path": "benches/b.toml", "bench_text": 'laboratory_file = "ours.toml"'}
    assert "of Laboratory C" in certify(variant(stored, "named.h5", header)).out


def test_a_failed_run_and_a_changed_file_give_none(stored):
    failed = variant(stored, "failed.h5", status="failed", message="overload", results=())
    found = certify(failed, "--justification", "please")
    assert (found.status, "failed (overload)" in found.err) == (2, True)
    with h5py.File(stored, "r+") as file:
        file.attrs["simulated"] = 0
    assert certify(stored).status == 1
    assert not Path("c.xml").exists()


def test_an_expired_reference_needs_a_justification_which_is_recorded(stored, vi_bench):
    due = {"due": "2026-09-01"}
    edit(vi_bench, "standards.R2G", **due)  # what is being calibrated may well be overdue
    cli("reanalyse", stored, "--bench", vi_bench, "--reason", "due", "--out", "own.h5")
    assert certify("own.h5").status == 0
    edit(vi_bench, "instruments.ulca", **due)
    cli("reanalyse", stored, "--bench", vi_bench, "--reason", "due", "--out", "expired.h5")
    for blank in ((), ("--justification", " ")):
        refused = certify("expired.h5", *blank)
        assert (refused.status, "ulca expired on 2026-09-01" in refused.err) == (2, True)
    assert certify("expired.h5", "--justification", "Checked since.").status == 0
    declared = texts("c.xml", "//dcc:declaration/dcc:content")
    assert {"Checked since.", "The calibration of ULCA [3] expired on 2026-09-01."} <= set(declared)


@pytest.mark.parametrize(
    ("table", "keys", "said"),
    [
        ("", {"received": "2026-10-01"}, "after the measurement"),
        ("", {"issued": "2026-09-01"}, "before the measurement"),
        ("items.R2", {"serial": "1"}, "R2G"),
        ("customer", {"country": "Turkey"}, "ISO 3166"),
        ("conformity.0", {"rule": None}, "decision rule"),
        ("conformity.0", {"nominal": "2 V"}, "wrong unit"),
        ("conformity.0", {"nominal": None}, "Add nominal"),
        ("conformity.0", {"result": "R1"}, "no such result"),
    ],
)
def test_a_bad_order_is_refused_with_its_line(stored, table, keys, said):
    edit(ORDER, table, **keys)
    found = certify(stored, "--order", ORDER)
    assert (found.status, "vi-reversal.toml, line" in found.err) == (2, True)
    assert said in found.err


@pytest.mark.parametrize(
    ("value", "verdicts"),
    [
        (100.8, ("pass", "pass", "pass")),
        (100.81, ("pass", "fail", "conditional pass")),
        (99.0, ("pass", "fail", "conditional pass")),
        (98.99, ("fail", "fail", "conditional fail")),
        (101.2, ("fail", "fail", "conditional fail")),
        (101.21, ("fail", "fail", "fail")),
    ],
)
def test_each_rule_decides_at_its_edges(value, verdicts):
    result = Result(Measurand("resistance", "Ω", "R", 0, 0), value, 0.1, math.inf, 2.0, ())
    for limits in ({"nominal": "100 Ω", "tolerance": "1 %"}, {"lower": "99 Ω", "upper": "101 Ω"}):
        rules = ("simple", "guard-band", "non-binary")
        asked = (Requirement(specification="s", rule=rule, **limits) for rule in rules)
        assert tuple(decide(one, result).verdict for one in asked) == verdicts


def test_units_are_spelt_as_in_d_si():
    spelt = [dsi_unit(unit) for unit in ("", "V/V", "°C", "1/K", "V/Ω", "1/year")]
    per = "\\tothe{-1}"
    assert spelt == [
        "\\one",
        "\\one",
        "\\degreecelsius",
        f"\\kelvin{per}",
        f"\\volt\\ohm{per}",
        None,
    ]


def test_a_failed_attempt_counts_unless_it_was_retried(stored):
    session = open_session(stored)
    (good,) = session.runs
    bad = replace(good, status="failed", results=(), started=good.started - 60)
    retry = Event(good.started, "retry", "afresh")
    save_session(Path("two.h5"), replace(session, runs=(bad, good)))
    save_session(Path("retried.h5"), replace(session, runs=(bad, good), events=(retry,)))
    assert "--run: 2" in certify("two.h5").err
    assert (certify("two.h5", "--run", "2").status, certify("retried.h5").status) == (0, 0)


SHORTENED = {
    "divider": {"levels": ["+1 kV", "-10 kV"], "cool_down": "1 min"},
    "log": {"duration": "5 min"},
    "pjvs": {"cycles": 2},
    "resistance-ratio": {"cycles": 4},
    "wheatstone": {"cycles": 2},
}


@pytest.mark.parametrize("procedure", SHORTENED)
def test_every_procedure_gets_a_valid_certificate_with_all_its_results(examples, procedure):
    sequence = Path(f"sequences/{procedure}.toml")
    for step in range(sequence.read_text("utf-8").count("\n[[steps]]")):
        edit(sequence, f"steps.{step}.settings", **SHORTENED[procedure])
    runs = cli("run", sequence, "--sim", "--out", "s.h5", "--json").json["runs"]
    assert certify("s.h5", "--justification", "A short run.").status == 0
    results = [result for run in runs for result in run["results"]]
    real = "//dcc:result/dcc:data/dcc:quantity/si:real"
    in_celsius = "//dcc:result/dcc:data/dcc:quantity/si:hybrid/si:real[2]"
    stated = texts("c.xml", f"({real} | {in_celsius})/si:value")
    for result, value in zip(results, stated, strict=True):
        assert float(value) == pytest.approx(result["value"], abs=result["U"] / 19)
    schema().assertValid(etree.parse("c.xml"))
