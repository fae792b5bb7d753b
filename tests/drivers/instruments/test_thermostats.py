"""The controllers of baths, against twins that echo, chatter and count in °F."""

import pytest

from metrobench.drivers.errors import ForbiddenCommandError, InstrumentError, SourceTrippedError
from metrobench.drivers.links.link import LinkAdapter
from support import Rack

MODELS = pytest.mark.parametrize("model", ["Fluke 7341", "Arroyo TECSource"])


def rack_with(model, **hidden):
    control = {"model": model, "address": "ASRL5::INSTR", "bath": {"name": "oil"}}
    control |= {"resting_temperature": 23.0, "temperature_limits": (18.0, 28.0)}
    oil = {"model": "bath", "density": None, "gravity": 9.8}
    return Rack({"control": hidden}, control=control, oil=oil)


@MODELS
def test_it_goes_where_it_is_sent_and_back_to_rest(model):
    rack = rack_with(model)
    driver = rack.driver("control")
    assert driver.set_temperature(26.004) == 26.0
    rack.lab.clock.sleep(3600)
    driver.check_output()
    assert (driver.control_temperature(), rack.lab.live_sources()) == (26.0, {"control": 26.0})
    driver.standby()
    assert (rack.lab.live_sources(), rack.lab.abuses) == ({}, [])


@pytest.mark.parametrize(
    ("model", "hidden"),
    [("Arroyo TECSource", {}), ("Fluke 7341", {"fahrenheit": True, "line_feed": False})],
)
def test_another_process_can_return_it_to_rest_with_no_introduction(model, hidden):
    rack = rack_with(model, **hidden)
    rack.lab.twins["control"].head_for(27.0)
    kind = type(rack_with(model).driver("control"))
    options = rack.equipment["control"]
    kind(LinkAdapter(rack.link("control")), "control", rack.lab.clock, 50.0, options).standby()
    assert (rack.lab.twins["control"].set_point, rack.lab.abuses) == (23.0, [])


@MODELS
def test_a_set_point_that_somebody_changed_is_noticed(model):
    rack = rack_with(model)
    driver = rack.driver("control")
    driver.set_temperature(26)
    rack.lab.twins["control"].head_for(25.0)
    with pytest.raises(SourceTrippedError, match="now set to 25"):
        driver.check_output()


@pytest.mark.parametrize("command", ["r=100.1", "al=0.00385", "de=1.5", "be=0", "sr=1", "*cg=1"])
def test_a_hart_baths_calibration_cannot_be_reached(command):
    with pytest.raises(ForbiddenCommandError):
        rack_with("Fluke 7341").driver("control").write(command)


def test_an_arroyo_that_switched_itself_off_stays_off():
    rack = rack_with("Arroyo TECSource")
    driver = rack.driver("control")
    driver.set_temperature(26)
    rack.lab.twins["control"].trip()
    with pytest.raises(SourceTrippedError):
        driver.set_temperature(25)
    assert not driver.is_operating()


def test_an_arroyo_that_controls_a_current_is_refused():
    with pytest.raises(InstrumentError, match="mode ITE"):
        rack_with("Arroyo TECSource", mode="ITE").driver("control")
