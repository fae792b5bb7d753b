import hashlib
import pickle
import re
import tomllib
from datetime import date
from pathlib import Path

import pytest
from support_dcc import conditions, dcc, quantity, real, result

from metrobench.analysis.result import Result
from metrobench.app.certificates.intake.adoption import fitting
from metrobench.app.certificates.intake.offers import read_offers
from metrobench.app.certificates.signatures import extra
from metrobench.procedures.bench import Bench
from metrobench.recording.files import open_session
from support import cli, edit, shared_file

pytestmark = pytest.mark.usefixtures("examples")
RATIO, PJVS, DIVIDER, VI = (
    Path(f"benches/{name}.toml") for name in ("resistance-ratio", "pjvs", "divider", "vi-reversal")
)
OHMS = quantity(real("10.000012340", r"\kilo\ohm", "0.0000008"), role="measuredValue")


def take(content, bench, item, *options):
    if isinstance(content, bytes):
        Path("in.xml").write_bytes(content)
    file = "in.xml" if isinstance(content, bytes) else content
    before = bench.read_bytes()
    outcome = cli("dcc", file, "--bench", bench, "--item", item, *options)
    assert outcome.status == 0 or bench.read_bytes() == before
    return outcome


def item(bench, name):
    return Bench.read(bench).items[name]


def assert_holds(stated, value, u):
    assert (stated.value, stated.u) == pytest.approx((value, u), rel=1e-9, abs=0)


def test_a_resistor_takes_every_digit_and_the_file_keeps_all_else():
    RATIO.write_bytes(before := RATIO.read_bytes().replace(b"\n", b"\r\n"))
    stated = conditions(bath=real("298.15", r"\kelvin"), current=real("0.3", r"\milli\ampere"))
    room = conditions(ambient=real(21, r"\degreecelsius"), mains=real(230, r"\volt"))
    content = dcc(result(OHMS, stated), around=room)
    assert take(content, RATIO, "S10K", "--dry-run").status == 0 and RATIO.read_bytes() == before
    outcome = take(content, RATIO, "S10K")
    assert "(was 10.0000042 kΩ, U = 0.06 ppm, k = 2)" in outcome.out and "alpha" in outcome.err
    after, resistor = RATIO.read_bytes(), item(RATIO, "S10K")
    assert 'value = { value = "10.000012340 kΩ", U = "800 µΩ", k = 2 }\r\n' in after.decode()
    assert (resistor.reference_temperature, resistor.reference_voltage) == (25, 3)
    assert (resistor.calibrated, resistor.due) == (date(2026, 5, 4), date(2099, 3, 1))
    assert (resistor.certificate, resistor.serial) == ("X-1, Made-up Institute", "4711")
    assert len(set(before.splitlines()) - set(after.splitlines())) == 1
    for words in ("# Value was 10.0000042 kΩ", hashlib.sha256(content).hexdigest(), "not signed"):
        assert words in after.decode()
    assert "already" in take(content, RATIO, "S10K").out and RATIO.read_bytes() == after


def test_what_the_certificate_leaves_open_or_contradicts_is_a_warning():
    edit(RATIO, "standards.S10K", serial="0815", calibrated=date(2026, 8, 1), due=date(2027, 8, 1))
    room = conditions(temperature_min=real(293, r"\kelvin"), room=real(295, r"\kelvin"))
    outcome = take(dcc(result(OHMS), around=room, due=""), RATIO, "S10K")
    for words in ("4711, but this item has 0815", "newer data", "stays 2027-08-01", "temperature"):
        assert words in outcome.err
    assert (item(RATIO, "S10K").serial, item(RATIO, "S10K").reference_temperature) == ("0815", 23)


def test_the_user_chooses_among_the_published_rows_and_never_gets_a_coefficient():
    file = shared_file("samples/dcc/pt100-resistance-3.1.1.xml")
    edit(RATIO, "standards.R1", nominal="100 Ω")
    asked = take(file, RATIO, "R1")
    assert asked.status == 2 and re.findall(r"^  (\d+)\. ", asked.err, re.M) == list("1239")
    assert "no uncertainty" in take(file, RATIO, "R1", "--result", 10).err
    assert "same value" in take(file, RATIO, "R1", "--result", 1, "--result", 2).err
    assert "due again" in take(file, RATIO, "R1", "--result", 3).err
    assert_holds(item(RATIO, "R1").value, 107.83, 0.0021)
    assert item(RATIO, "R1").reference_temperature == 20.001
    listed = cli("dcc", file, "--json").json["results"][2]
    assert (listed["value"], listed["U"], listed["at"][0]["value"]) == (107.83, 0.0042, 293.151)


def test_the_serial_number_picks_one_of_two_like_items():
    other = OHMS.replace("12340", "55555")
    content = dcc(result(other, item="iA-1"), result(OHMS, item="iB-2"), serials=("A-1", "B-2"))
    assert "serial number B-2" in take(content, RATIO, "S10K").err
    edit(RATIO, "standards.S10K", serial="b 2")
    assert take(content, RATIO, "S10K").status == 0
    assert_holds(item(RATIO, "S10K").value, 10000.01234, 0.0004)
    offers = fitting(read_offers(Path("in.xml")), {"kind": "resistor", "nominal": "10 kohm"})
    assert [offer.number for offer in pickle.loads(pickle.dumps(offers))] == [1, 2]


def test_a_relative_deviation_is_taken_only_when_chosen():
    nominal = quantity(real(10, r"\kilo\ohm"), role="nominalValue")
    deviation = quantity(real("1.234", r"\ppm", "0.08"), called="Deviation from nominal")
    content = dcc(result(nominal, deviation))
    assert "that sign" in take(content, RATIO, "S10K").err
    assert take(content, RATIO, "S10K", "--result", 1).status == 0
    assert_holds(item(RATIO, "S10K").value, 10000.01234, 0.0004)


@pytest.mark.parametrize("role", ["measurementError", "measuredValue"])
def test_a_meters_errors_become_the_gains_of_its_ranges(role):
    values = "0 0.000012 0.000005 -0.0003" if "Error" in role else "0 10.000012 -9.999995 99.9997"
    columns = (
        quantity(real("10 10 10 100", r"\volt"), called="Range"),
        quantity(real("0 10 -10 100", r"\volt"), role="referenceValue"),
        quantity(real(values, r"\volt", "1e-6 1e-5 1e-5 2e-4"), role=role),
    )
    alternating = result(*columns, quantity(real(1000, r"\hertz")))
    for content in (dcc(result(*columns), alternating), dcc(result(*columns), number="X-2")):
        assert take(content, VI, "dmm_input").status == 0
    meter = item(VI, "dmm_input")
    assert len(meter.ranges) == 3 and not meter.has_gain_on(100, -1)
    for span, sign, gain, u in ((10, 1, 1.2, 0.5), (10, -1, -0.5, 0.5), (100, 1, -3, 1)):
        assert_holds(meter.stated_on("gain", span, sign)[0], gain * 1e-6, u * 1e-6)
    assert re.search(r'"positive"\ngain = .*\n\n\[instruments.dmm_output', VI.read_text("utf-8"))
    unranged = dcc(result(*columns[1:]))
    assert "names no range" in take(unranged, VI, "dmm_output").err


def test_a_ulca_a_divider_and_one_output_of_a_zener():
    assert (
        take(
            dcc(result(quantity(real("-1.0000201", r"\volt\per\nano\ampere", "1e-6")))), VI, "ulca"
        ).status
        == 0
    )
    assert_holds(item(VI, "ulca").transresistance, 1000020100, 500)
    assert (
        take(dcc(result(quantity(real("5.0001e-5", r"\one", "4e-10")))), DIVIDER, "HVREF").status
        == 0
    )
    assert_holds(item(DIVIDER, "HVREF").scale_factor, 1 / 5.0001e-5, 2e-10 / 5.0001e-5**2)
    outcome = take(dcc(result(quantity(real("1018.14200", r"\milli\volt", "2e-4")))), PJVS, "Z1")
    assert "Other outputs" in outcome.err and "reference thermistor" in outcome.err
    assert_holds(item(PJVS, "Z1").outputs[1].value, 1.018142, 1e-7)


def test_a_voltage_of_1990_is_converted_only_when_chosen():
    constant = conditions(constante="<noQuantity><content>K_J-90</content></noQuantity>")
    content = dcc(result(quantity(real("10.000000000", r"\volt", "1e-7"), constant)))
    assert "1990" in take(content, PJVS, "Z1").err
    assert take(content, PJVS, "Z1", "--result", 1).status == 0
    # V_90 = 1.000 000 106 66 V, by CODATA 2018
    assert item(PJVS, "Z1").outputs[0].value.value == pytest.approx(10.0000010666, abs=2e-10, rel=0)


@pytest.mark.parametrize(
    "table",
    [
        '[standards]\nR = { kind = "resistor", nominal = "10 kΩ" }',
        '[standards]\nR.kind = "resistor"\nR.nominal = "10 kΩ"',
        '[standards."R"]\nkind = "resistor"\nnominal = "10 kΩ"\n'
        '[standards.R.value]\nvalue = "10 kΩ"\nu = "1 Ω"\ndof = 3',
    ],
)
def test_any_layout_of_the_item_is_written(table):
    bench = Path("own.toml")
    bench.write_text(f'laboratory = "A"\n{table}\n', "utf-8")
    number = "a&quot;\\b\n[x]&#13;#"
    assert take(dcc(result(OHMS), number=number), bench, "R").status == 0
    assert_holds(item(bench, "R").value, 10000.01234, 0.0004)
    assert item(bench, "R").value.dof is None
    assert item(bench, "R").certificate.startswith('a"\\b [x] #')


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("S1", (), "too far from the nominal"),
        ("s10k", (), "no item 's10k'"),
        ("weather", (), "Type the data"),
        ("S10K", ("--result", 2), "no result 2"),
    ],
)
def test_a_wrong_item_or_result_changes_nothing(name, options, words):
    outcome = take(dcc(result(OHMS)), RATIO, name, *options)
    assert outcome.status == 2 and words in outcome.err


def test_a_signature_is_checked_and_a_broken_one_refused(monkeypatch):
    pytest.importorskip("signxml")
    from support_keys import PASSWORD, party

    from metrobench.app.certificates.signatures.keys import open_key

    signer, plain = party(), dcc(result(OHMS))
    good = open_key(signer.p12("key.p12"), PASSWORD).sign_xml(plain)
    assert take(good.replace(b"12340", b"12341"), RATIO, "S10K").status == 1
    listed = cli("dcc", "in.xml")
    assert listed.status == 1 and "FAILED" in listed.out
    assert take(good, RATIO, "S10K", "--trust", party().pem("other.pem")).status == 1
    assert take(plain, RATIO, "S10K", "--trust", signer.pem("own.pem")).status == 1
    split = good.replace(b"12340", b"1<!-- -->2340")
    assert "who is trusted" in take(split, RATIO, "S10K", "--trust", "own.pem").out
    assert_holds(item(RATIO, "S10K").value, 10000.01234, 0.0004)
    monkeypatch.setattr(extra, "is_installed", lambda: False)
    assert "NOT checked" in take(good, RATIO, "R10K").err


def certified(sequence, to):
    assert cli("run", f"sequences/{sequence}.toml", "--sim", "--out", "job.h5").status == 0
    assert cli("certificate", "job.h5", "--to", to).status == 0
    records = (record for run in open_session(Path("job.h5")).runs for record in run.results)
    return {one.name: one for one in map(Result.from_record, records)}


def assert_is_certified(stated, k, measured):
    """As rounded for the certificate: U to two digits, and the value to match."""
    assert stated.u * k == pytest.approx(float(f"{stated.u * k:.2g}"), rel=1e-9)
    assert stated.u * k == pytest.approx(measured.U, rel=0.1)
    assert stated.value == pytest.approx(measured.value, abs=measured.U / 19, rel=0)


def written(bench):
    return tomllib.loads(bench.read_text("utf-8"))["standards"]


def test_a_simulated_resistor_becomes_a_reference_but_never_a_real_one():
    results = certified("resistance-ratio", "job.pdf")
    assert take("job.pdf", RATIO, "S1").status == 0
    resistor = item(RATIO, "S1")
    assert_is_certified(
        resistor.value, written(RATIO)["S1"]["value"]["k"], results["R1 resistance"]
    )
    assert (resistor.reference_temperature, resistor.reference_voltage) == (23, 0.05)
    assert cli("check", "sequences/resistance-ratio.toml", "--sim").status == 0
    edit(RATIO, "", example=None)
    assert "SIMULATED" in take("job.pdf", RATIO, "S10K").err
    (problem,) = Bench.read(RATIO).simulated_calibrations()
    assert problem.place == ("standards", "S1", "certificate")
    from metrobench.app.runs.preflight import _real_bench_problems

    assert list(map(str, _real_bench_problems(Bench.read(RATIO)))) == [str(problem)]


def test_a_simulated_zener_becomes_a_reference():
    results = certified("pjvs", "job.xml")
    edit(PJVS, "standards.Z1", reference_thermistor="39 kΩ", reference_pressure="1000 hPa")
    assert take("job.xml", PJVS, "Z1").status == 0
    zener, tables = item(PJVS, "Z1"), written(PJVS)["Z1"]["outputs"]
    assert (zener.reference_thermistor, zener.reference_pressure) == (39040, 101325)
    for output, table, measured in zip(zener.outputs, tables, results.values(), strict=True):
        assert_is_certified(output.value, table["value"]["k"], measured)


def test_a_simulated_divider_becomes_a_reference():
    measured = certified("divider", "job.xml")["HV200 scale factor at +100 kV"]
    asked = take("job.xml", DIVIDER, "HV200").err
    assert "150 kV" not in asked  # there it has another load
    number = re.search(r"(\d+)\. .*\+100 kV", asked)[1]
    assert take("job.xml", DIVIDER, "HV200", "--result", number).status == 0
    k = written(DIVIDER)["HV200"]["scale_factor"]["k"]
    assert_is_certified(item(DIVIDER, "HV200").scale_factor, k, measured)
