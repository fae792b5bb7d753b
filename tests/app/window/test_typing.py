"""What people type, and the product's messages in the window's words. No Qt."""

import ast
import re
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path

import pytest
from support_window import JARGON

import metrobench.procedures
from metrobench.analysis.errors import InputError
from metrobench.analysis.quantities import parse_quantity
from metrobench.app.window.text import typed, units
from metrobench.app.window.text.words import in_words, know_names


@pytest.mark.parametrize(
    ("text", "unit", "shown", "stored", "value"),
    [
        ("1,0 GOhm", "Ω", "Ω", "1.0 GΩ", 1e9),
        ("1G", "Ω", "kΩ", "1 GΩ", 1e9),
        ("1e9", "Ω", "Ω", "1e9 Ω", 1e9),
        ("1e9", "Ω", "GΩ", "1e9 Ω", 1e9),
        ("1×10⁹", "Ω", "Ω", "1e9 Ω", 1e9),
        ("10 meg", "Ω", "Ω", "10 MΩ", 1e7),
        ("10 Megohms", "Ω", "Ω", "10 MΩ", 1e7),
        ("1 mohm", "Ω", "Ω", "1 mΩ", 1e-3),
        ("1M", "Ω", "Ω", "1 MΩ", 1e6),
        ("10K", "Ω", "Ω", "10 kΩ", 1e4),
        ("4k7", "Ω", "Ω", "4.7 kΩ", 4700),
        ("2.039950 gΩ", "Ω", "Ω", "2.039950 GΩ", 2.03995e9),
        ("100 ohm", "Ω", "GΩ", "100 Ω", 100),
        ("8 v", "V", "mV", "8 V", 8),
        ("8", "V", "mV", "8 mV", 0.008),
        ("1 000 V", "V", "V", "1000 V", 1000),
        ("1.000,5 volts", "V", "V", "1000.5 V", 1000.5),
        ("1,000,000 uV", "V", "V", "1000000 µV", 1),
        ("10.000 001 23", "V", "V", "10.00000123 V", 10.00000123),
        ("0,125", "V", "V", "0.125 V", 0.125),
        ("−200 KV", "V", "V", "-200 kV", -2e5),
        (".5 millivolt", "V", "V", "0.5 mV", 5e-4),
        ("50 ma", "A", "A", "50 mA", 0.05),
        ("70 ghz", "Hz", "Hz", "70 GHz", 7e10),
        ("23 C", "°C", "K", "23 °C", 23),
        ("296.15 k", "°C", "°C", "296.15 K", 23),
        ("0,2 °C", "K", "K", "0.2 K", 0.2),
        ("30 Min", "s", "s", "30 min", 1800),
        ("2 hours", "s", "s", "2 h", 7200),
        ("1013 hpa", "Pa", "Pa", "1013 hPa", 101300),
        ("45 % RH", "%", "%", "45 %", 45),
        ("2 PPM", "", "%", "2 ppm", 2e-6),
        ("3e-6", "", "ppm", "3 ppm", 3e-6),
        ("2 uOhm/Ohm", "", "ppm", "2 µΩ/Ω", 2e-6),
        ("1.1 ppm/C", "1/K", "ppb/K", "1.1 ppm/K", 1.1e-6),
        ("5 ppm/yr", "1/year", "ppb/year", "5 ppm/year", 5e-6),
    ],
)
def test_what_has_one_meaning_is_taken_and_the_reader_agrees(text, unit, shown, stored, value):
    assert " ".join(typed.read_quantity(text, unit, shown)) == stored
    assert parse_quantity(stored, unit) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "unit", "said"),
    [
        ("1,000 V", "V", "1.000 or 1000"),
        ("1,018", "V", "1.018 or 1018"),
        ("1 MV", "V", "MV is mega"),
        ("1M", "V", "MV is mega"),
        ("1 mv", "V", "milli.*mega"),
        ("5 MA", "A", "MA is mega"),
        ("1 MOHM", "Ω", "milli.*mega"),
        ("1 pohm", "Ω", "pico.*peta"),
        ("70 mhz", "Hz", "milli.*mega"),
        ("5 m", "s", "5 ms or 5 min"),
        ("1 2", "V", "not one number"),
        ("1.2.3", "V", "not one number"),
        ("1e", "V", "not a unit"),
        ("-", "V", "not a number"),
        ("8 A", "V", "not a unit"),
        ("73 F", "°C", "not a unit"),
        ("1e99999", "V", "exponent"),
        ("9" * 100_000, "V", "not a number"),
    ],
    ids=lambda value: value[:12],
)
def test_what_has_two_meanings_or_none_is_never_guessed(text, unit, said):
    with pytest.raises(InputError, match=said):
        typed.read_quantity(text, unit, unit)


def test_the_reader_takes_every_unit_on_offer():
    for unit in units._OFFERS:
        assert units.usual_unit(unit) in units.units_for(unit)
        for offer in units.units_for(unit):
            assert typed.read_quantity(f"2 {offer}", unit, "") == ("2", offer)
            assert parse_quantity(f"2 {offer}", unit)


def test_numbers_dates_and_times():
    assert [typed.read_number(t) for t in ("10 000", "0,5", "1e3", "2.0")] == [10000, 0.5, 1000, 2]
    for text in ("14.03.2026", "2026-3-14", "14/03/2026", "3/14/2026", "14 March 2026"):
        assert typed.read_date(text) == date(2026, 3, 14)
    assert typed.read_date("03.04.2026") == date(2026, 4, 3)
    with pytest.raises(InputError, match=r"3 April \(2026-04-03\) or 4 March"):
        typed.read_date("03/04/2026")
    for text in ("14.03.20", "31.02.2026", "2026"):
        with pytest.raises(InputError, match="not a date"):
            typed.read_date(text)
    zone = timezone(timedelta(hours=2))
    assert typed.read_date_and_time("14.03.2026 17:30+02:00") == datetime(
        2026, 3, 14, 17, 30, tzinfo=zone
    )
    assert {typed.read_time(text) for text in ("14:00", "14.00", "2 pm")} == {time(14)}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1\r\n2,5\r\n\r\n", ["1", "2,5"]),
        ("1 V\t2 V\t500 mV\n", ["1 V", "2 V", "500 mV"]),
        ("Voltage (kV)\n1\n10 V\n", ["1 kV", "10 V"]),
        ("1\tkV\n5\tV\n", ["1 kV", "5 V"]),
        ("1 V, 2 V; 3", ["1 V", "2 V", "3"]),
        ("", []),
    ],
)
def test_cells_from_a_spreadsheet(text, values):
    assert typed.pasted_values(text) == values


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (
            "State the output's noise_floor in the bench file.",
            "State the output's “Noise floor” in the bench.",
        ),
        (
            "/lab/a.toml, line 9, steps[2].settings.cool_down: too short.",
            "Step 2 › Cool-down: too short.",
        ),
        (
            r"C:\lab\b.toml, standards.my_R.limits.voltage: too low.",
            "my_R › Limits › Voltage: too low.",
        ),
        ("set prove_addresses = true in the step", "set “Prove which is which: yes” in the step"),
        ("End it with `metrobench stop`.", "End it with Stop."),
        ("Choose with --sheet.", "Choose with “Sheet”."),
        (
            "unknown key. Did you mean 'noise_floor'?",
            "the file has an entry that is not known. Did you mean “Noise floor”?",
        ),
    ],
)
def test_messages_in_the_windows_words(message, words):
    assert in_words(message) == words
    assert in_words(words) == words


@pytest.mark.parametrize(
    "message",
    [
        "dmm_input and input_meter are in doubt; see /lab/cool_down/x --y.h5 or noise_floor.csv.",
        "The column 'noise_floor' of 'a --b' is in [ppm], at k = 2 and + − − +.",
    ],
)
def test_users_own_text_stays(message):
    know_names(["input_meter"])
    try:
        assert in_words(message) == message
    finally:
        know_names([])


def sentences_of(path):
    tree = ast.parse(path.read_text("utf-8"))
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assert | ast.JoinedStr):
            skipped |= {id(inner) for inner in ast.walk(node) if inner is not node}
        if isinstance(node, ast.JoinedStr | ast.Constant) and id(node) not in skipped:
            parts = getattr(node, "values", [node])
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "X1" for p in parts)
            if re.search(r"\w+ \w+.*[.)]$", text):
                yield text


def test_no_message_of_a_procedure_or_a_bench_keeps_its_jargon():
    folder = Path(metrobench.procedures.__file__).parent
    said = [in_words(text) for path in folder.rglob("*.py") for text in sentences_of(path)]
    assert len(said) > 300
    assert [text for text in said if JARGON.search(text)] == []
