"""What an assessor asks of a certificate, on the released sessions and on variants of them."""

import functools
import io
import math
import pickle
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from lxml import etree
from PIL import Image
from support_records import stored_fixture, variant  # noqa: F401

from metrobench.analysis.errors import InputError
from metrobench.app import api
from metrobench.app.certificates.details import Contact, Declared, ItemDetails, Order, Previous
from metrobench.app.certificates.drafting.equipment import Names
from metrobench.app.certificates.issue import (
    NumberUsedError,
    Request,
    draft_certificate,
    issue_certificate,
    issue_into,
    preview_certificate,
)
from metrobench.app.certificates.keeping import file_stem
from metrobench.app.certificates.wording import Wording
from metrobench.app.files import EXAMPLES
from metrobench.procedures.items import specs_in
from metrobench.procedures.results import stored_models
from metrobench.recording.files import open_session
from support import SHORT_VI, cli, edit, shared_file

RELEASED = Path(__file__).parents[2] / "released" / "sessions"
NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
RESULT = "//dcc:result/dcc:data/dcc:quantity"
ORDER, LABORATORY = Path("orders/vi-reversal.toml"), Path("laboratory.toml")
MARKUP = '#panic("x") $a$ <b>&amp;</b> *c* {number} \\ "q"'


@functools.cache
def schema():
    return etree.XMLSchema(etree.parse(shared_file("dcc-schema/v3.3.0/dcc.xsd")))


def found(xpath, path="c.xml"):
    return etree.parse(path).xpath(xpath, namespaces=NAMESPACES)


def figures(name):
    return [float(x) for x in found(f"{RESULT}/si:real//si:{name}/text()")]


def certify(*arguments, to="c.xml"):
    outcome = cli("certificate", *arguments, "--to", to)
    if outcome.status == 0 and to.endswith(".xml"):
        schema().assertValid(etree.parse(to))
    return outcome


def pages_of(path):
    if not shutil.which("pdftotext"):
        pytest.skip("reading the PDF back needs poppler's tools")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", "-raw", path, "-"]).decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def both(*arguments):
    """The text of the PDF, and that of the XML."""
    assert certify(*arguments, to="c.pdf").status == certify(*arguments).status == 0
    return " ".join(pages_of("c.pdf")), " ".join(found("//text()"))


def released(name):
    return Path(shutil.copy(RELEASED / f"{name}.h5", "s.h5"))


def capable(quantity, start, end, expanded):
    with LABORATORY.open("a", encoding="utf-8") as file:
        file.write(f'\n[[capabilities]]\nquantity = "{quantity}"\nfrom = "{start}"\n')
        file.write(f'to = "{end}"\nU = "{expanded}"\n')


@pytest.fixture
def real(stored):
    edit(LABORATORY, "", example=None, name="Laboratory A")
    edit(ORDER, "", example=None, number=None)
    return variant(stored, "real.h5", {"simulated": False, "bench_path": "benches/b.toml"})


def test_u_is_raised_to_the_cmc_which_is_said_and_decides_conformity(stored):
    assert "pass" in certify(stored, "--order", ORDER).out
    capable("resistance", "1 GΩ", "10 GΩ", "30 ppm")
    outcome = certify(stored, "--order", ORDER)
    # 30 ppm of 2.03995 GΩ is 61.2 kΩ, which must not be rounded down. The value is 23 ppm low.
    assert (figures("valueExpandedMU"), figures("coverageFactor")) == ([62_000], [2])
    assert ("U is raised from" in outcome.out, "resistance: fail" in outcome.out) == (True, True)
    assert found("//*[@refType='basic_acceptanceLimitLower']//si:value/text()") == ["2039960000"]
    assert all("U is raised to" in text for text in both(stored))


def test_a_point_outside_the_capabilities_is_marked(examples):
    session = released("pjvs")
    edit(LABORATORY, "", accreditation="Accredited by X.")
    capable("voltage", "2 V", "10 V", "1 nV")
    printed, _ = both(session)
    assert re.findall(r"\((\d)\.\d+ ± [\d.]+\) V \*", printed) == ["1"]
    marked = "//dcc:result[contains(., 'Not accredited')]/dcc:name/dcc:content/text()"
    assert (found(marked), "Accredited by X." in printed) == (["Voltage at 1.018 V"], True)
    assert not any("Accredited by X." in text for text in both(session, "--run", "2"))


def test_a_larger_u_may_be_declared_and_no_smaller_one(stored):
    assert certify(stored, "--uncertainty", "100 kΩ").status == 0
    assert figures("valueExpandedMU") == [100_000]
    assert "below the evaluated U" in certify(stored, "--uncertainty", "0.1 ppm").err
    capable("resistance", "1 GΩ", "10 GΩ", "25 ppm")
    assert "below the CMC" in certify(stored, "--uncertainty", "20 ppm").err
    assert certify(stored, "--uncertainty", "25 ppm").status == 0


def test_k_is_2_where_the_laboratory_says_so_and_grows_with_few_degrees_of_freedom(examples):
    session = released("pjvs")
    few = open_session(session).runs[0].results[0]
    certify(session)
    assert (figures("coverageFactor")[0], figures("coverageProbability")[0]) == (2.86, 0.95)
    edit(LABORATORY, "", coverage_factor=2)
    certify(session)
    assert (math.floor(few["dof"]), figures("coverageFactor")[0]) == (3, 3.31)
    assert figures("valueExpandedMU")[0] == pytest.approx(3.31 * few["u"], rel=0.05)
    certify(released("wheatstone"))
    assert (figures("coverageFactor"), figures("coverageProbability")) == ([2], [0.9545])
    edit(LABORATORY, "", coverage_factor=1)
    assert "it can only be 2" in certify(session).err


def test_sessions_of_two_days_give_one_mean_when_asked(stored, vi_sequence, vi_bench):
    edit(vi_sequence, "steps.0.settings", **SHORT_VI | {"cycles": 5})
    vi_bench.write_text(vi_bench.read_text("utf-8").replace("09-14T", "09-16T"), "utf-8")
    each = [*api.results(open_session(stored)), *api.results(api.simulate(vi_sequence, "b.h5", 7))]
    assert len(api.certificate([stored, "b.h5"], "c.xml")["results"]) == 2
    (mean,) = api.certificate([stored, "b.h5"], "c.xml", combine=True)["results"]
    low, high = sorted(one.value for one in each)
    assert mean.value == pytest.approx((low + high) / 2, abs=(high - low) / 10)
    lines = [{x.quantity: x.contribution for x in one.budget} for one in (each[0], mean)]
    assert lines[1]["ULCA calibration"] == pytest.approx(lines[0]["ULCA calibration"], rel=1e-4)
    assert lines[1]["scatter"] < max(x.contribution for r in each for x in r.budget[:1])
    assert "scatter between days" in lines[1]
    assert all("Mean of 2 runs on 2 days" in text for text in both(stored, "b.h5", "--combine"))
    assert found("//dcc:endPerformanceDate/text()") == ["2026-09-16"]
    assert "count twice" in certify(stored, shutil.copy(stored, "copy.h5"), "--combine").err
    real = variant(Path("b.h5"), "real.h5", {"simulated": False})
    assert "cannot rest on both" in certify(stored, real).err


@pytest.mark.parametrize(
    "name",
    ["divider", "log", "pjvs", "pjvs-margins", "reanalysed", "resistance-ratio", "wheatstone"],
)
def test_no_bench_key_shows_and_each_result_points_to_its_item(examples, name):
    session = released(name)
    runs = open_session(session).runs
    keys = {one.name for run in runs for one in specs_in(stored_models(run))}
    # Some keys are plain words for what they name, such as "scanner".
    keys = {key for key in keys if not key.isalpha() or key.isupper()} | {"weather"}
    for text in both(session, "--budgets"):
        assert [key for key in keys if re.search(rf"\b{key}\b", text)] == []
    assert len(found("//dcc:result/@refId")) == sum(len(run.results) for run in runs)
    assert set(found("//dcc:result/@refId")) == set(found("//dcc:item/@id"))
    assert len(found("//dcc:usedSoftware")) == len(found("//dcc:measurementResult"))
    alone = "//si:unit[. = '\\degreecelsius' or . = '\\percent'][not(../parent::si:hybrid)]"
    assert found(alone) == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a: 3 of 10 readings overloaded, a fault.", "A: 3 of 10 readings overloaded, a fault."),
        ("V gain on 10 V", "B gain on 10 V"),
        ("reference drift, against the reference", "C drift, against the reference"),
        ("R1 is like R10 and 48213, within 0.48213", "D is like X and X, within 0.48213"),
        ("Lengthen cool_down for 10.", "Lengthen cool down for E."),
    ],
)
def test_a_key_is_told_from_a_word_a_unit_or_a_number(text, said):
    shown = dict(zip(("a", "V", "reference", "R1", "10"), "ABCDE", strict=True))
    assert Names(shown, {"R10": "X", "48213": "X"}, Wording()).in_sentence(text) == said


def test_conditions_have_their_kind_range_and_uncertainty(examples):
    printed, _ = both(released("resistance-ratio"), "--item", "R1")
    # The bath has U = 4 mK and a uniformity of 2 mK; the sensor has a limit of 0.2 K.
    for row in ("Temperature 23 °C – reference", "23.0120 °C 0.0046 K stated", "0.23 K measured"):
        assert row in printed
    lowest = "//*[@refType='basic_temperatureMin']/si:hybrid/si:real/si:value/text()"
    assert found(lowest)[:2] == ["296.1620", "23.0120"]
    humidity = found("//*[@refType='basic_humidityRelativeMax']//si:valueExpandedMU/text()")
    assert humidity == ["0.012", "1.2"]


def test_a_dividers_certificate_is_one_table_with_its_definitions(examples):
    printed, xml = both(released("divider"))
    assert (len(pages_of("c.pdf")), printed.count("Scale factor ± U Error ± U")) == (2, 1)
    assert all("Kn/K − 1" in text and "Prompt timing" in text for text in (printed, xml))
    assert len(found(f"{RESULT}[@refType='basic_measurementError']")) == 3
    assert ("Sensitivity" in printed, "Sensitivity" in xml) == (False, True)
    certify("s.h5", "--no-budgets")
    assert "Sensitivity" not in Path("c.xml").read_text("utf-8")


def test_the_table_has_the_deviation_and_the_previous_value(examples):
    session = released("vi-reversal")  # 2.039 953 0 GΩ, which is 23.04 ppm below 2.04 GΩ
    assert "-23.0 µΩ/Ω 2.03995 GΩ 2025-11-10" in both(session)[0]
    order = Order(previous=[Previous(value="2.0399 GΩ")], declared=[Declared(U="5 ppm")])
    assert draft_certificate(session, Request(order=order)).results[0].previous.value == 2.0399e9
    with pytest.raises(InputError, match="over 10 %"):
        draft_certificate(session, Request(order=Order(previous=[Previous(value="2.04 MΩ")])))


def test_another_customers_item_shows_nowhere(examples):
    sequence, bench = Path("sequences/divider.toml"), Path("benches/divider.toml")
    edit(bench, "roles.divider", dividers=["HV200", "HV200B"])
    edit(bench, "standards.HV200B", description="Rival's divider", serial="RIVAL-7", nominal=100300)
    edit(bench, "simulation.hidden.HV200B", scale_factor="100000 V/V")
    edit(bench, "instruments.dmm_third", serial="RIVAL-METER")
    edit(sequence, "steps.0", name="Ours and Rival's")
    edit(sequence, "steps.0.settings", levels=["+10 kV"], cool_down="1 min", readings=10)
    assert "HV200B" in api.simulate(sequence, "rival.h5").runs[0].flags[0]
    edit(bench, "standards.HV200B", due="2030-01-01")
    edit(bench, "standards.HV200", due="2030-01-01")
    api.reanalyse("rival.h5", "rival-2.h5", bench=bench, reason="As for HV200B, RIVAL-7.")
    for text in both("rival-2.h5", "--item", "HV200"):
        assert re.findall("(?i)rival|HV200B|1003|dmm", text) == []
        assert "As for another item" in text
    assert "flagged" in certify("rival-2.h5", "--item", "HV200B").err
    told = certify("rival-2.h5", "--item", "HV200", "--justification", "Like RIVAL-7.")
    assert "named in its justification" in told.err


def test_traceability_is_claimed_only_over_references_with_a_certificate(real, vi_bench):
    claim, outcome = "traceable to the SI", certify(real, "--order", ORDER)
    assert (outcome.status, "claims no traceability" in outcome.err) == (0, True)
    assert not any(claim in text for text in both(real, "--order", ORDER))
    edit(vi_bench, "instruments.ulca", certificate="N 42")
    edit(vi_bench, "", example=None)
    api.reanalyse(real, "known.h5", bench=vi_bench, reason="Its certificate")
    assert all(claim in text and "N 42" in text for text in both("known.h5", "--order", ORDER))
    assert found("//dcc:traceable/text()") == ["true"]


def test_numbers_come_from_the_register_and_none_is_wasted(real, stored):
    edit(LABORATORY, "", number_pattern="K/{number:03}")
    request = Request(order=ORDER)
    preview = preview_certificate(real, request, ppi=30)
    assert {Image.open(io.BytesIO(page)).size for page in preview.pages} == {(248, 351)}
    assert pickle.loads(pickle.dumps(preview)).certificate.simulated is False
    assert not list(Path().glob("register*"))
    Path("folder.pdf").mkdir()
    for to, options in (("folder.pdf", ()), ("c.pdf", ("--customer", "\U000f0000"))):
        assert certify(real, "--order", ORDER, *options, to=to).status == 2
    assert certify(real, "--order", ORDER, to="c.pdf").status == 0
    assert issue_certificate(real, Path("c.xml"), request).number == "K/001"
    assert issue_certificate(stored, Path("s.xml")).number == "SIMULATED-K/001"
    corrected = issue_into(real, Path("out"), replace(request, customer="Laboratory C"))
    assert (corrected.number, corrected.order.replaces) == ("K/002", "K/001")
    pdf, xml = corrected.files
    assert (pdf.parent, pdf.stem) == (Path("out"), xml.stem)
    assert "replaces certificate K/001" in pages_of(pdf)[0]
    assert found("//dcc:replacedUniqueIdentifier/text()", xml) == ["K/001"]


def test_a_typed_number_that_was_used_is_a_warning_or_a_refusal(stored):
    assert certify(stored, "--number", "7").err == certify(stored, "--number", "7").err == ""
    other = released("wheatstone")
    with pytest.raises(NumberUsedError):
        issue_certificate(other, Path("d.xml"), Request(number="7", refuse_used_number=True))
    outcome = certify(other, "--number", "7", to="d.xml")
    assert (outcome.status, "used before" in outcome.err) == (0, True)


def test_no_register_is_needed_for_a_typed_number_or_made_without_a_laboratory_file(real, stored):
    Path("register.sqlite").mkdir()  # so it cannot be written, whoever runs the test
    typed = certify(real, "--order", ORDER, "--number", "7")
    assert (typed.status, "not in the register" in typed.err) == (0, True)
    assert (certify(real, "--order", ORDER).status, certify(stored).status) == (2, 0)
    Path("register.sqlite").rmdir()
    LABORATORY.unlink()
    header = {"bench_path": "b.toml"}
    assert certify(variant(stored, "alone.h5", header), "--number", "8").status == 0
    assert [*Path().rglob("register*"), *EXAMPLES.rglob("register*")] == []


@pytest.mark.parametrize("to", ["c.pdf", "c.xml"])
def test_only_the_same_unsigned_certificate_is_overwritten(stored, to):
    def kept():
        return {path.read_bytes() for path in Path().glob("c.kept*")}

    certify(stored, to=to)
    assert (certify(stored, to=to).err, kept()) == ("", set())
    first = Path(to).read_bytes()
    assert "another certificate" in certify(stored, "--customer", "B", to=to).err
    now = Path(to).read_bytes()
    # An update such as a signature; and a file of the release, which has no mark of its content.
    olds = [now + b"<!-- /ByteRange -->", re.sub(rb"content [0-9a-f]{8}|usedSoftware", b"x", now)]
    for old in olds:
        Path(to).write_bytes(old)
        certify(stored, "--customer", "B", to=to)
    assert kept() == {first, *olds}


def test_a_number_becomes_a_safe_file_name_of_its_own():
    numbers = [
        "C-2026-1",
        "C/2026/1",
        "C 2026 1",
        "../../x",
        "CON",
        "nul.a",
        "a" * 300,
        "…",
        "é" * 80,
    ]
    stems = list(map(file_stem, numbers))
    assert (stems[0], len(set(stems))) == ("C-2026-1", len(numbers))
    assert all(re.fullmatch(r"\w[\w-]{3,80}", stem) for stem in stems)


def test_every_fixed_text_can_be_replaced_and_stays_text(stored):
    assert cli("wording", "w.toml").status == 0
    lines = Path("w.toml").read_text("utf-8").splitlines()

    def translated(line):
        key, is_text, text = line.partition(' = "')
        places = " ".join(re.findall(r"\{\w+\}", text))
        return f'{key} = "ğ {places}"' if is_text and not line.startswith("#") else line

    Path("w.toml").write_text("\n".join(map(translated, lines)), "utf-8")
    edit(Path("w.toml"), "", language="TR", decimal_mark=",")
    edit(Path("w.toml"), "text", scope_statement=MARKUP.replace("{number} ", ""))
    edit(LABORATORY, "", wording="w.toml", traceability="")
    capable("resistance", "1 GΩ", "10 GΩ", "25 ppm")
    printed, xml = both(stored, "--order", ORDER, "--customer", MARKUP, "--operator", "Ö")
    own = " ".join(path.read_text("utf-8") for path in (ORDER, LABORATORY)).lower() + MARKUP
    allowed = {"simulated", "metrobench", "fluke", "vaisala", "ulca", "year", "laboratory"}
    words = set(re.findall(r"\b[a-z]{4,}\b", printed.lower())) - set(re.findall(r"\w+", own))
    assert words <= allowed
    assert all(MARKUP in text and "SIMULATED. ğ" in text for text in (printed, xml))
    assert ('#panic("x") $a$ <b>&amp;</b> *c* \\' in printed, "2,0399" in printed) == (True, True)
    assert {*found("//@lang"), *found("//dcc:usedLangCodeISO639_1/text()")} == {"tr"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[text]\ntitel = "x"', "Did you mean 'title'"),
        ('[text]\nnumber = "Nr."', "must have {number}"),
        ('[text]\nnumber = "{number} {number.__class__}"', "no other placeholder"),
        ('[text]\ntitle = "{"', "no placeholder"),
        ('[text]\nnot_accredited = " "', "or remove the line"),
        ('language = "German"', "ISO 639-1"),
        ('[methods]\nwheatston = "x"', "Did you mean 'wheatstone'"),
    ],
)
def test_a_wrong_wording_is_refused_with_its_line(stored, text, said):
    Path("w.toml").write_text(text, "utf-8")
    outcome = certify(stored, "--wording", "w.toml")
    assert (outcome.status, said in outcome.err, "w.toml, line" in outcome.err) == (2, True, True)


def test_the_logo_and_the_operator_are_printed_and_a_bad_logo_is_refused(stored):
    edit(LABORATORY, "", logo="logo")
    assert "there is no file" in certify(stored).err
    for kind in ("png", "jpeg"):
        Image.new("RGB", (900, 60)).save("logo", kind)
        order = Order(operator="A. Operator", due=date(2099, 1, 1), customer=Contact(name=kind))
        order = order.model_copy(update={"items": {"R2G": ItemDetails(model="M 1")}})
        issue_into(stored, Path(kind), Request(order=order, number=kind))
        assert re.search(rb"/Width 900\b", Path(kind, f"{kind}.pdf").read_bytes())
    assert "Calibrated by A. Operator" in pages_of("png/png.pdf")[0]
    schema().assertValid(etree.parse("png/png.xml"))
    Image.new("1", (6000, 1)).save(wide := io.BytesIO(), "png")
    Image.new("RGB", (60, 60)).save(whole := io.BytesIO(), "png")
    bad = {
        b"<svg/>": "no PNG or JPEG",
        b"\xff\xd8\xff": "no PNG or JPEG",
        b"\0" * 3_000_000: "limit of 2 MB",
        wide.getvalue(): "5000 pixels",
        whole.getvalue()[:50]: "damaged",
    }
    for content, said in bad.items():
        Path("logo").write_bytes(content)
        outcome = certify(stored, to="c.pdf")
        assert (outcome.status, said in outcome.err) == (2, True)
