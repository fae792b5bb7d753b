import base64
import zlib
from datetime import date
from decimal import Decimal

import pytest
from support_dcc import conditions, dcc, quantity, real, result

from metrobench.analysis.dcc.reader import read_dcc
from metrobench.analysis.dcc.units import read_unit
from metrobench.analysis.errors import InputError
from support import shared_file

PLAIN = dcc(result(quantity(real("2039952800", r"\ohm", 3500))))
VALUE = r"<si:value>1.5</si:value><si:unit>\kilo\ohm</si:unit>"


def numbers(text):
    return list(map(Decimal, text.split()))


def sample(name):
    found = read_dcc(shared_file(f"samples/dcc/{name}").read_bytes())
    assert (found.calibrated, found.due) == (date(1957, 8, 13), date(1959, 10, 22))
    assert found.items[0].serials == ("string-manufacturer-item",)
    return found, [entry for entry in found.entries if entry.figure.uncertainty]


def figures(*parts):
    return [entry.figure for entry in read_dcc(dcc(result(quantity(*parts)))).entries]


def test_the_published_resistance_table():
    found, rows = sample("pt100-resistance-3.1.1.xml")
    assert found.number == "GP_DCC_temperature_resistance_1.2"
    ohms = "100.0220 103.9329 107.8300 111.7130 115.5841 119.4422 123.2880 111.7131 100.0224"
    assert [f"{row.figure.value}" for row in rows] == ohms.split()
    milliohms = numbers("3.9 4.1 4.2 4.4 4.5 4.7 4.8 4.4 3.9")
    assert [1000 * row.figure.uncertainty for row in rows] == milliohms
    assert {(row.figure.unit, row.figure.k) for row in rows} == {("Ω", 2)}
    kelvins = "273.149 283.151 293.151 303.149 313.149 323.149 333.150 303.151 273.151"
    assert [row.beside("reference", "K").value for row in rows] == numbers(kelvins)
    assert [e.figure.value for e in found.entries[9:]] == numbers("100.0225 0.0039155 -6.469E-07")


@pytest.mark.parametrize(
    ("name", "number"), [("adjusted-3.1.1.xml", "_adjustment_1.2"), ("signed-3.2.0.xml", "_1.2")]
)
def test_the_published_errors_and_not_those_before_adjustment(name, number):
    found, rows = sample(name)
    assert found.number == f"GP_DCC_temperature_typical{number}"
    assert [row.figure.value for row in rows] == numbers("0.072 0.089 0.107 -0.009 -0.084")
    kinds = {(row.role, row.figure.uncertainty, row.figure.k, row.as_found) for row in rows}
    assert kinds == {("error", Decimal("0.061"), 2, False)}
    assert rows[0].text.endswith("Measurement error at 306.248 K: 0.072 K, U = 0.061 K (k = 2)")


@pytest.mark.parametrize(
    ("written", "symbol", "factor"),
    [
        (r"\giga\ohm", "Ω", "1e9"),
        (r"\kilogram\metre\tothe{2}\second\tothe{-3}\ampere\tothe{-2}", "Ω", "1"),
        (r"\kilo\gram\milli\metre\tothe{2}\ampere\tothe{-1}\second\tothe{-3}", "V", "1e-6"),
        (r"\volt\nano\ampere\tothe{-1}", "Ω", "1e9"),
        (r"\micro\volt\per\volt", "", "1e-6"),
        (r"\percent", "", "0.01"),
        (r"\degreeCelsius", "°C", "1"),
        (r"\hecto\pascal", "Pa", "100"),
    ],
)
def test_a_unit_is_known_by_its_dimension(written, symbol, factor):
    assert vars(read_unit(written)) == {"symbol": symbol, "factor": Decimal(factor)}


@pytest.mark.parametrize("written", ["", "ohm", r"\kilo", r"\furlong", r"\ohm\tothe{0.5}", "|inch"])
def test_an_unknown_unit_is_not_guessed(written):
    assert read_unit(written) is None


def tags(outer, **inner):
    return f"<si:{outer}>{''.join(f'<si:{k}>{v}</si:{k}>' for k, v in inner.items())}</si:{outer}>"


def univariate(doubt):
    tag = "si:measurementUncertaintyUnivariate"
    return f"<si:real>{VALUE}<{tag}>{doubt}</{tag}></si:real>"


@pytest.mark.parametrize(
    "written",
    [
        real(1.5, r"\kilo\ohm", 0.004),
        univariate(tags("expandedMU", valueExpandedMU=0.006, coverageFactor=3)),
        univariate(tags("standardMU", valueStandardMU="2E-3")),
        univariate(tags("coverageIntervalMU", valueStandardMU=0.002, intervalMin=1)),
        f"<si:real>{VALUE}{tags('coverageInterval', standardUnc=0.002, intervalMin=1)}</si:real>",
        f"<si:constant>{VALUE}<si:uncertainty>0.002</si:uncertainty></si:constant>",
        "<si:hybrid>" + real(7, "|other", 1) + real(1500, r"\ohm", 4) + "</si:hybrid>",
        r"<si:list><si:realList><si:listUnit>\ohm</si:listUnit><si:listUnivariateUnc>"
        + tags("expandedUnc", uncertainty=4, coverageFactor=2)
        + f"</si:listUnivariateUnc>{tags('real', value=1500)}</si:realList></si:list>",
        real("15<!-- -->0<?x?>0", r"\ohm", 4).replace("XMLList", "").replace("realList", "real"),
    ],
)
def test_each_form_of_an_uncertainty(written):
    (figure,) = figures(written)
    assert (figure.value, figure.unit, figure.uncertainty / (figure.k or 1)) == (1500, "Ω", 2)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        (real(1, r"\ohm"), "no uncertainty"),
        (real(1, r"\ohm", 0), "uncertainty is 0"),
        (real(1, r"\ohm", 1, k=""), "coverage factor is missing"),
        (real("NaN", r"\ohm", 1), "no number"),
        (real("1,5", r"\ohm", 1), "no number"),
        (real("1e999999999", r"\ohm", 1), "no number"),
        (real(1, r"\furlong", 1), "not a known one"),
        (real("1 2 3", r"\ohm", "1 2"), "3 values, and 2 entries"),
    ],
)
def test_what_cannot_be_used_says_why(written, words):
    assert all(words in one.problem and one.uncertainty is None for one in figures(written))


def test_a_relative_uncertainty_needs_its_coverage_factor():
    def relative(ratio):
        single = ratio.replace("si:real", "relativeUncertaintySingle")
        return figures(real(1500, r"\ohm"), f"<relativeUncertainty>{single}</relativeUncertainty>")

    assert "no coverage factor" in relative(real(2, r"\ppm"))[0].problem
    assert relative(real(2, r"\ppm", 0))[0].uncertainty == Decimal("0.003")


def test_results_are_told_apart_by_their_conditions_and_their_state():
    at = [conditions(voltage=real(v, r"\volt"), current=real(1, r"\ampere")) for v in (10, 100)]
    at.append(conditions("beforeRepair", state=""))
    found = read_dcc(dcc(*(result(quantity(real(1, r"\ohm", 1), one)) for one in at)))
    names = ["Result, voltage 10 V", "Result, voltage 100 V", "Result (as found)"]
    assert [entry.name for entry in found.entries] == names


def pdf(*streams):
    objects = (
        b"%d 0 obj\n<< %s /Length 9 0 R >>\nstream\r\n%s\nendstream\nendobj\n" % stream
        for stream in streams
    )
    return b"%PDF-1.7\n" + b"".join(objects) + b"%%EOF\n"


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + PLAIN.replace(b"\n", b"\r\n"),
        PLAIN.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
        pdf((1, b"", b"<other/>"), (2, b"", PLAIN), (3, b"/Filter/FlateDecode", b"damaged")),
        pdf((1, b"/Filter/FlateDecode", zlib.compress(PLAIN))),
        pdf(
            (
                1,
                b"/Filter[/ASCII85Decode/FlateDecode]",
                base64.a85encode(zlib.compress(PLAIN)) + b"~>",
            )
        ),
        pdf((1, b"", PLAIN.replace(b"2039", b"1111")), (1, b"", PLAIN)),
    ],
    ids=["bom", "utf-16", "plain", "flate", "ascii85", "updated"],
)
def test_it_is_found_however_it_is_stored(content):
    assert read_dcc(content).entries[0].figure.value == 2039952800


REFUSALS = {
    "no DCC is attached": pdf((1, b"", b"BT ET")),
    "2 different DCCs": pdf((1, b"", PLAIN), (2, b"", PLAIN.replace(b"2039", b"1111"))),
    "larger than 10 MB": pdf((1, b"/Filter/FlateDecode", zlib.compress(PLAIN + b" " * 2**24))),
    "DOCTYPE": PLAIN.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY n SYSTEM "n.txt">]>').replace(
        b"X-1", b"&n;"
    ),
    "nested more than 64": b"<a>" * 70 + b"</a>" * 70,
    "is the limit": b"<a>" * 10**5,
    "more than 10000 values": dcc(result(quantity(real("1 " * 10_001, r"\ohm")))),
    "more than 100000 numbers": dcc(around=conditions(x=real("1 " * 100_001, r"\ohm"))),
    "not well-formed": PLAIN[:-9],
    "no Digital Calibration": b"<a/>",
    "endPerformanceDate is": PLAIN.replace(b"2026-05-04", b"04.05.2026"),
    "no certificate number": dcc(number=""),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_refusal_names_its_cause(words):
    with pytest.raises(InputError, match=words):
        read_dcc(REFUSALS[words])
