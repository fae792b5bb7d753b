import pytest

from metrobench.drivers.errors import InstrumentError
from metrobench.drivers.instruments.manual_meter import ManualMeter
from metrobench.drivers.links.link import LinkAdapter
from metrobench.drivers.roles import Flag


def meter_with(*answers):
    """The operator confirms each setting, and types these."""
    meter, left, asked = ManualMeter(LinkAdapter(None), "handheld"), list(answers), []

    def operator(request):
        asked.append(request.text)
        return "confirmed" if request.unit is None else left.pop(0)

    meter.ask_operator = operator
    return meter, asked


@pytest.mark.parametrize(
    ("function", "largest", "typed", "value"),
    [
        ("voltage", 10, "10.0002", 10.0002),
        ("voltage", 10, " −9,999 8 V DC", -9.9998),
        ("voltage", 0.1, "100.02", 0.10002),
        ("voltage", 0.1, "0.10002 V", 0.10002),
        ("voltage", 1000, "999.8", 999.8),
        ("ac_voltage", 1, "999.7mVAC", 0.9997),
        ("current", 1e-4, "99.98 uA", 99.98e-6),
        ("ac_current", 0.01, "9.997", 0.009997),
        ("resistance", 1e4, "10.001", 10001),
        ("resistance", 1e4, "10001 ohm", 10001),
        ("resistance", 1e4, "10.001K", 10001),
        ("resistance", 1e6, "0.9998 M\u2126", 999800),
    ],
)
def test_a_reading_is_typed_as_the_display_shows_it(function, largest, typed, value):
    meter, _ = meter_with(typed)
    getattr(meter, f"measure_{function}")(largest, 10)
    assert meter.fetch() == (value, Flag.GOOD)


@pytest.mark.parametrize(
    "slip", ["", "ten", "nan", "inf", "10.0.2", "10 A", "10002", "1e999", "1" * 999, "1.0002", "99"]
)
def test_a_slip_is_asked_again_and_never_stored(slip):
    meter, asked = meter_with(slip, "10.002")
    meter.measure_voltage(10, 10)
    assert (meter.fetch().value, len(asked)) == (10.002, 3)


def test_an_unexpected_reading_is_believed_the_second_time_and_a_reversal_at_once():
    meter, asked = meter_with("10.001", "-10.001", "0.001", "0.002", "0.000", "O.L")
    meter.measure_voltage(10, 10)
    assert [meter.fetch().value for _ in range(4)] == [10.001, -10.001, 0.002, 0]
    assert sum("Look again" in text for text in asked) == 1
    assert meter.fetch().flag == Flag.OVERLOAD


def test_a_negative_resistance_is_never_believed():
    meter, _ = meter_with(*["-10.001"] * 10)
    meter.measure_resistance(1e4, 10)
    with pytest.raises(InstrumentError, match="10 answers gave no four-wire resistance"):
        meter.fetch()


def test_the_operator_is_asked_for_a_setting_only_when_it_changes():
    meter, asked = meter_with()
    for _ in range(2):
        assert meter.measure_resistance(40e3, 10, most_current=10e-6, wires=2) == 1e5
    setting = "two-wire resistance, on the lowest fixed range that holds 40 kΩ"
    assert asked == [f"handheld is set to {setting} and drives at most 10 µA"]
