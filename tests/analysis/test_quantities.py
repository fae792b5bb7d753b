import pytest
from hypothesis import given
from hypothesis import strategies as st

from metrobench.analysis.errors import InputError
from metrobench.analysis.quantities import format_quantity, parse_quantity
from metrobench.analysis.rounding import format_result


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("8 V", "V", 8.0),
        ("10.00000123V", "V", 10.00000123),
        ("2.04 GΩ", "Ω", 2.04e9),
        ("2.04 G\u2126", "Ω", 2.04e9),
        ("100 Mohm", "Ω", 1e8),
        ("30 min", "s", 1800.0),
        ("−5 µV", "V", -5e-6),
        ("9.999 930 714 V", "V", 9.999930714),
        ("1.1 µΩ/Ω/K", "1/K", 1.1e-6),
        ("1013.25 hPa", "Pa", 101325.0),
        ("296.15 K", "°C", 23.0),
    ],
)
def test_reads_what_people_write(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8", "no unit"),
        ("8 A", "wrong unit"),
        ("8,5 V", "comma"),
        ("8 mv", "case"),
        ("V", "number"),
    ],
)
def test_refuses_what_is_in_doubt(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "V")


@given(st.integers(-(10**14), 10**14), st.integers(-20, 0))
def test_every_typed_digit_survives_printing(digits, exponent):
    value = float(f"{digits}e{exponent}")
    assert parse_quantity(format_quantity(value, "V"), "V") == value


@pytest.mark.parametrize(
    ("value", "uncertainty", "unit", "text"),
    [
        (2039954012.3, 3480.0, "Ω", "(2.0399540 ± 0.0000035) GΩ"),
        (10.05762, 0.027, "Ω", "(10.058 ± 0.027) Ω"),  # GUM 7.2.6
        (1.23456, 0.0996, "", "1.23 ± 0.10"),
        (-0.001, 1.2, "ppm", "(0.0 ± 1.2) ppm"),
    ],
)
def test_rounds_to_two_digits_of_the_uncertainty(value, uncertainty, unit, text):
    assert format_result(value, uncertainty, unit) == text
