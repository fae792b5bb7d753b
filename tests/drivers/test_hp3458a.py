import math

import pytest
from pymeasure.test import expected_protocol

from metrobench.drivers.errors import (
    BusError,
    ForbiddenCommandError,
    InstrumentError,
    PowerCycledError,
    WrongInstrumentError,
)
from metrobench.drivers.instruments.hp3458a import HP3458A
from metrobench.drivers.roles import Flag
from metrobench.drivers.triggering import prepare_trigger
from support import Rack

GATEWAYS = [None, "ASRL9::INSTR", "TCPIP0::127.0.0.1::1234::SOCKET"]


def two_meters(gateway=None, **follower):
    meter = {"model": "HP 3458A", "gateway": gateway}
    return Rack(
        a=meter | {"address": "GPIB0::22::INSTR"},
        b=meter | {"address": "GPIB0::23::INSTR"} | follower,
        source={"model": "Fluke 5520A", "address": "GPIB0::4::INSTR", "gateway": gateway},
    )


def fetched(reply):
    with expected_protocol(
        HP3458A, [("TARM SGL", reply)], connection_methods={"read_stb": 128}
    ) as meter:
        meter.start()
        return meter.fetch()


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        ("-1.472982775E-06", -1.472982775e-06),
        (" 2.945965551E-06", 2.945965551e-06),
        (" 0.000000000E-01", 0.0),
        ("+1.00000012E+01", 10.0000012),
    ],
)
def test_reads_real_replies(reply, value):
    assert fetched(reply) == (value, Flag.GOOD)


def test_an_overload_is_a_flag_and_no_number():
    reading = fetched(" 1.000000000E+38")
    assert math.isnan(reading.value)
    assert reading.flag == Flag.OVERLOAD


@pytest.mark.parametrize("reply", ["0.", "9.99993", "4", "HP3458A", "nan"])
def test_a_fragment_or_another_answer_is_no_reading(reply):
    with pytest.raises(BusError):
        fetched(reply)


@pytest.mark.parametrize(
    "command",
    ["CAL 10", "cal 0", "SCAL 1", "SECURE 3458,1", "DEFEAT ON", "NPLC 1;CAL 10", "ID?\nCAL 0"],
)
def test_commands_that_alter_the_adjustment_are_never_sent(command):
    with expected_protocol(HP3458A, []) as meter:
        with pytest.raises(ForbiddenCommandError):
            meter.write(command)
        with pytest.raises(ForbiddenCommandError):
            meter.write_bytes(command.encode())


@pytest.mark.parametrize("gateway", GATEWAYS)
@pytest.mark.parametrize("follower", [{}, {"triggered_by": "a"}], ids=["group", "cable"])
def test_two_meters_integrate_together_and_keep_their_own_readings(gateway, follower):
    rack, windows = two_meters(gateway, **follower), {}
    meters = [rack.driver("a"), rack.driver("b")]
    for meter, volts in zip(meters, (8.0, -3.0), strict=True):

        def signal(start, end, volts=volts):
            windows[volts] = (start, end)
            return volts

        meter.measure_voltage(10, 10)
        rack.lab.twins[meter.name].voltage = signal
    trigger = prepare_trigger(meters)
    for _ in range(3):
        trigger()
        assert [m.fetch().value for m in meters] == pytest.approx([8, -3], abs=1e-4)
        assert windows[8.0] == windows[-3.0]


@pytest.mark.parametrize("gateway", GATEWAYS)
def test_the_time_out_follows_the_integration_time_as_read_back(gateway):
    rack = two_meters(gateway)
    meter = rack.driver("a")
    meter.measure_voltage(1.1, 991)
    assert meter.reading_time() == 40  # rounded up to 1000 PLC, doubled by autozero
    assert meter.snapshot()["FUNC?"] == "1, 1.00000000E+00"
    meter.start()
    assert meter.fetch().flag == Flag.GOOD


def test_an_error_in_the_meter_raises():
    with pytest.raises(InstrumentError, match=r"a \(HP 3458A\) reports 106"):
        two_meters().driver("a").measure_voltage(10, 2000)


def test_a_meter_that_was_switched_off_gives_no_reading():
    rack = two_meters()
    meter = rack.driver("a")
    meter.measure_voltage(10, 1)
    meter.start()
    rack.lab.twins["a"].power_on()
    with pytest.raises(PowerCycledError):
        meter.fetch()


@pytest.mark.parametrize("gateway", GATEWAYS)
@pytest.mark.parametrize(
    ("name", "model", "found"), [("a", "Fluke 5520A", "HP3458A"), ("source", "HP 3458A", "5520A")]
)
def test_the_wrong_model_is_refused_by_name(gateway, name, model, found):
    with pytest.raises(WrongInstrumentError, match=f"expected a {model}.*{found}"):
        two_meters(gateway).driver(name, model)
