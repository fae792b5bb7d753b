import io
import os
import re
import socket
import subprocess
import sys
import zlib
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from lxml import etree
from support_records import stored_fixture  # noqa: F401

from metrobench.analysis.dcc.attachment import the_attached_dcc
from metrobench.app.certificates.signatures import extra, password
from metrobench.app.certificates.signatures.keys import KeyRefusedError, open_key
from support import cli, shared_file

if not extra.is_installed():
    pytest.skip("the extra metrobench[sign] is not installed", allow_module_level=True)
extra.require("These tests")

from support_keys import LABORATORY, PASSWORD, authority, party, program, software_token  # noqa: E402

DS = "{http://www.w3.org/2000/09/xmldsig#}"
XML = b"""<?xml version='1.0' encoding='UTF-8'?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">
  <dcc:administrativeData id="part"/>
  <dcc:measurementResults><si:value>2039952800</si:value></dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
"""
ROOT = authority()
SIGNER = party(issuer=ROOT)
TRUST = ("--trust", "root.pem")


@pytest.fixture(autouse=True)
def folder(examples, monkeypatch):
    def refuse(*arguments):
        pytest.fail(f"the network was asked for {arguments}")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setenv(password.VARIABLE, PASSWORD)
    ROOT.pem("root.pem")
    SIGNER.p12("key.p12")


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    import typst

    source = tmp_path_factory.mktemp("pdf") / "page.typ"
    source.write_text('#set document(title: "Value 2039952800")\n2039952800')
    return typst.compile(str(source), ignore_system_fonts=True)


@pytest.fixture(params=["xml", "pdf"])
def sign(request, pdf):
    def signed(one=SIGNER):
        with open_key(one.p12("one.p12"), PASSWORD) as key:
            return key.sign_xml(XML) if request.param == "xml" else key.sign_pdf(pdf)

    return signed


def signed_xml(xml=XML):
    return open_key("key.p12", PASSWORD).sign_xml(xml)


def verify(content, *options):
    name = Path("c.pdf" if content.startswith(b"%PDF") else "c.xml")
    name.write_bytes(content)
    outcome = cli("verify", name, "--json", *options)
    assert (outcome.status, outcome.err) == (int(not outcome.json["ok"]), "")
    return outcome.json


def state(content, *options):
    found = verify(content, *options)
    return found["ok"], found["unchanged"], found["trusted"]


def xmlsec(name):
    identifiers = ("--id-attr:Id", "SignedProperties", "--id-attr:Id", "KeyInfo")
    return program("xmlsec1", "--verify", "--trusted-pem", "root.pem", *identifiers, name)


def assert_others_accept(name):
    report = program("pdfsig", "-nocert", name).stdout
    for words in ("Signature is Valid", "Total document signed", "ETSI.CAdES.detached"):
        assert words in report
    Path("attached.xml").write_bytes(the_attached_dcc(Path(name).read_bytes()))
    assert xmlsec("attached.xml").returncode == 0


@pytest.mark.parametrize("kind", ["rsa", "ec", "ec521"])
def test_a_certificate_and_its_attachment_are_signed_so_that_others_accept_them(stored, kind):
    party(issuer=authority("Made-up Branch", ROOT), kind=kind).p12("key.p12")
    issued = cli("certificate", stored, "--to", "c.pdf", "--sign", "key.p12")
    assert (issued.status, issued.err) == (0, "") and f"signed by {LABORATORY}" in issued.out
    content = Path("c.pdf").read_bytes()
    found = verify(content, *TRUST)
    assert (found["unchanged"], found["trusted"], found["signer"]) == (True, True, LABORATORY)
    assert [one["part"] for one in found["signatures"]] == ["The PDF", "The attached DCC"]
    assert found["simulated"] and b"<pdfaid:part>3<" in content and b"Courier" not in content
    assert not [p for p in Path().rglob("*") if p.is_file() and PASSWORD.encode() in p.read_bytes()]
    assert_others_accept("c.pdf")


def test_a_signed_dcc_follows_the_schema_and_a_changed_digit_shows(stored):
    assert cli("certificate", stored, "--to", "c.xml", "--sign", "key.p12").status == 0
    good, report = Path("c.xml").read_bytes(), cli("verify", "c.xml").out
    for words in ("Unchanged: yes", f"Signed by: {LABORATORY}", "Trusted: not checked"):
        assert words in report
    assert state(good.replace(b">2039", b">2038")) == (False, False, None)
    assert "Unchanged: NO" in cli("verify", "c.xml").out
    schema = etree.XMLSchema(etree.parse(shared_file("dcc-schema/v3.3.0/dcc.xsd")))
    schema.assertValid(etree.fromstring(good))
    assert xmlsec("c.xml").returncode != 0


def test_being_unchanged_and_being_trusted_are_told_apart(sign):
    good = sign()
    assert state(good) == (True, True, None)
    assert state(good, *TRUST) == (True, True, True)
    assert state(good, "--trust", SIGNER.pem("own.pem")) == (True, True, True)
    assert state(good.replace(b"2039952800", b"2039952801"), *TRUST) == (False, False, None)
    namesake = party(issuer=authority())
    assert state(sign(namesake), *TRUST) == (False, True, False)
    assert state(sign(party(issuer=SIGNER)), "--trust", "own.pem") == (False, True, False)
    assert state(sign(party("Made-up Other", SIGNER)), *TRUST) == (False, True, False)


def test_a_file_that_is_unsigned_or_cut_short_fails(sign, pdf):
    for content in (XML, pdf):
        assert state(content) == (False, None, None)
    assert state(sign()[:-300]) == (False, False, None)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "well-formed"), (b"<a/>", "no Digital"), (b"<!DOCTYPE a><a/>", "DOCTYPE")],
)
def test_what_is_no_certificate_is_bad_input(content, words):
    Path("c.xml").write_bytes(content)
    outcome = cli("verify", "c.xml")
    assert outcome.status == 2 and words in outcome.err


def test_a_root_must_be_a_certificate(stored):
    Path("c.xml").write_bytes(signed_xml())
    assert "no X.509" in cli("verify", "c.xml", "--trust", "key.p12").err
    assert cli("verify", stored, *TRUST).status == 2


def test_whatever_is_added_to_a_signed_pdf_fails(pdf):
    from pyhanko.pdf_utils import generic
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

    good = open_key("key.p12", PASSWORD).sign_pdf(pdf)
    writer, out = IncrementalPdfFileWriter(io.BytesIO(good)), io.BytesIO()
    page = generic.StreamObject(stream_data=b"1 g 0 0 600 800 re f")
    writer.add_stream_to_page(0, writer.add_object(page))
    writer.write(out)
    unused = b"\n99 0 obj<</Length 1>>stream\nx\nendstream endobj\n%%EOF\n"
    for changed in (out.getvalue(), good + b"x", good + b"\n", good + unused):
        assert state(changed) == (False, False, None)


def test_evidence_that_is_added_to_a_signed_pdf_is_explained(pdf):
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign.validation import DocumentSecurityStore

    from metrobench.app.certificates.signatures.identity import as_asn1

    good = open_key("key.p12", PASSWORD).sign_pdf(pdf)
    writer, out = IncrementalPdfFileWriter(io.BytesIO(good)), io.BytesIO()
    DocumentSecurityStore.supply_dss_in_writer(writer, None, certs=[as_asn1(ROOT.certificate)])
    writer.write(out)
    found = verify(out.getvalue())
    assert found["ok"] and "revocation data were added" in found["notes"][0]
    assert not verify(out.getvalue() + b"x")["ok"]


def test_a_signed_attachment_does_not_vouch_for_its_pdf(pdf):
    def carrying(xml):
        packed = zlib.compress(xml)
        head = b"99 0 obj\n<</Filter/FlateDecode/Length %d>>\nstream\n" % len(packed)
        return pdf + head + packed + b"\nendstream\nendobj\n" + pdf[pdf.rindex(b"startxref") :]

    found = verify(carrying(signed_xml()))
    assert (found["ok"], found["signed"], found["signer"]) == (False, False, LABORATORY)
    broken = carrying(signed_xml().replace(b"2039", b"2038"))
    assert state(open_key("key.p12", PASSWORD).sign_pdf(broken))[:2] == (False, False)


def test_line_ends_do_no_harm_and_indenting_does():
    good = signed_xml()
    assert verify(good.replace(b"\n", b"\r\n"))["ok"]
    etree.indent(root := etree.fromstring(good))
    assert not verify(etree.tostring(root))["ok"]


def test_a_comment_inside_a_number_is_pointed_out():
    found = verify(signed_xml().replace(b"2039952800", b"20399<!-- -->52800"))
    assert found["ok"] and "comment splits a value" in found["notes"][0]


def test_a_wrapped_or_partial_signature_fails():
    from signxml import XMLSigner

    good = etree.fromstring(signed_xml())
    outer = etree.fromstring(XML.replace(b"2039", b"2038"))
    outer.append(deepcopy(good))
    smuggling = deepcopy(good)
    etree.SubElement(smuggling[-1], f"{DS}Object").append(deepcopy(outer[1]))
    signer = XMLSigner(signature_algorithm="ecdsa-sha256")
    keys = {"key": SIGNER.key, "cert": [SIGNER.certificate]}
    partial = signer.sign(etree.fromstring(XML), reference_uri="#part", **keys)
    for root, words in ((outer, "inside another"), (smuggling, "lie inside"), (partial, "a part")):
        found = verify(etree.tostring(root))
        assert found["unchanged"] is False and words in found["problems"][0]
    plain = signer.sign(etree.fromstring(XML), **keys)
    assert state(etree.tostring(plain), *TRUST) == (True, True, True)


def test_every_signer_of_a_dcc_counts():
    second = open_key(party("Made-up Other").p12("other.p12"), PASSWORD).sign_xml(signed_xml())
    assert verify(second)["signer"] == f"{LABORATORY}; Made-up Other"
    assert state(second, *TRUST) == (False, True, False)


def test_a_key_is_judged_at_the_time_of_signing(sign, monkeypatch):
    from metrobench.app.certificates.signatures import keys, verification

    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) + timedelta(days=400)

    good = sign()
    monkeypatch.setattr(keys, "_objection", lambda holder: "")
    late = sign(party(issuer=ROOT, days=(-30, -2)))
    assert state(late) == (False, True, False)
    monkeypatch.setattr(verification, "datetime", Later)
    found = verify(good, *TRUST)
    assert found["trusted"] and "judged at the time of signing" in found["notes"][0]


def test_the_published_signature_holds_although_its_key_has_expired():
    content = shared_file("samples/dcc/signed-3.2.0.xml").read_bytes()
    found = verify(content)
    assert found["ok"] and "Calibration Lab A1" in found["signer"]
    assert found["signatures"][0]["time"].startswith("2023-03-27")
    assert "expired on 2024-12-02" in found["notes"][0]
    assert state(content, *TRUST) == (False, True, False)
    assert not verify(content.replace(b"0.072 ", b"0.073 "))["ok"]


@pytest.mark.parametrize(
    ("options", "secret", "words"),
    [
        ({}, "not that one", "password is wrong"),
        ({"days": (-30, -1)}, PASSWORD, "has expired"),
        ({"days": (1, 30)}, PASSWORD, "not yet valid"),
        ({"uses": (0, 0)}, PASSWORD, "does not allow"),
        ({"kind": "rsa1024"}, PASSWORD, "too weak"),
    ],
)
def test_a_bad_key_is_refused_before_anything_is_written(
    stored, monkeypatch, options, secret, words
):
    party(**options).p12("key.p12")
    monkeypatch.setenv(password.VARIABLE, secret)
    before = sorted(Path().rglob("*"))
    outcome = cli("certificate", stored, "--to", "c.pdf", "--sign", "key.p12")
    assert outcome.status == 2 and words in outcome.err and secret not in outcome.err
    assert sorted(Path().rglob("*")) == before


@pytest.mark.parametrize("name", ["root.pem", "none.p12", "benches"])
def test_what_is_no_key_file_is_named(name):
    with pytest.raises(KeyRefusedError, match=name):
        open_key(name, PASSWORD)


@pytest.mark.parametrize(("uses", "lacking"), [((1, 0), "nonRep"), ((0, 1), "digitalSig")])
def test_a_key_with_one_of_the_two_usages_signs_with_a_warning(sign, uses, lacking):
    assert state(sign(party(issuer=ROOT, uses=uses)), *TRUST) == (True, True, True)
    assert lacking in open_key("one.p12", PASSWORD).warnings[0]


def test_the_command_gives_that_warning_once(stored):
    party(uses=(1, 0)).p12("key.p12")
    outcome = cli("certificate", stored, "--to", "c.xml", "--sign", "key.p12")
    assert (outcome.status, outcome.err.count("nonRepudiation")) == (0, 1)


def test_the_password_is_asked_for(stored, monkeypatch):
    monkeypatch.delenv(password.VARIABLE)
    for typed, status in (("", 2), (PASSWORD + "\n", 0)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        outcome = cli("certificate", stored, "--to", "c.xml", "--sign", "key.p12")
        assert outcome.status == status and (password.VARIABLE in outcome.err) == bool(status)


def test_no_child_process_gets_the_password():
    child = [sys.executable, "-c", f"import os; print('{password.VARIABLE}' in os.environ)"]
    with password.withheld_from_children():
        assert subprocess.check_output(child, text=True).strip() == "False"
        assert password.from_environment() == PASSWORD
    assert os.environ[password.VARIABLE] == PASSWORD


def test_without_the_extra_the_message_names_it(stored, monkeypatch):
    Path("signed.xml").write_bytes(signed_xml())
    monkeypatch.setattr(extra, "is_installed", lambda: False)
    signing = ("certificate", stored, "--to", "c.xml", "--sign", "key.p12")
    for command in (signing, ("verify", "signed.xml")):
        outcome = cli(*command)
        assert outcome.status == 2 and "metrobench[sign]" in outcome.err


def test_a_token_signs_with_either_kind_of_key(stored, tmp_path, monkeypatch):
    parties = {kind: party(issuer=ROOT, kind=kind) for kind in ("rsa", "ec")}
    parties["each-time"] = parties["rsa"]
    library = software_token(tmp_path, monkeypatch, "246810", parties)

    def issue(names, pin="246810", query=""):
        monkeypatch.setenv(password.VARIABLE, pin)
        key = f"pkcs11:{names}?module-path={library}{query}"
        return cli("certificate", stored, "--to", "c.pdf", "--sign", key)

    for outcome, words in (
        (issue("token=seal"), r"several keys \(each-time, ec, rsa\)"),
        (issue("token=other"), "is not there"),
        (issue("token=seal", "135791"), "refused the PIN"),
        (issue("token=seal", ""), "needs its PIN"),
        (issue("token=seal", query="&pin-value=135791"), "not taken from"),
        (issue("token=seal", query=".missing"), "its library"),
    ):
        assert outcome.status == 2 and re.search(words, outcome.err)
        assert "135791" not in outcome.err and not Path("c.pdf").exists()
    for names in ("token=seal;object=rsa", "id=%02", "object=each-time"):
        assert issue(names).status == 0
        assert cli("verify", "c.pdf", *TRUST).status == 0
        assert_others_accept("c.pdf")
