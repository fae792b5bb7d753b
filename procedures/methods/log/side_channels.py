"""What a meter gives beside its main reading. These are asked for once that has been fetched."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ....drivers.errors import InstrumentError
from ....drivers.roles import Reading, SelfMonitoring, TwoChannelVoltmeter
from ...equipment.meter import MeterSpec
from ...errors import RefusedError
from ...items import Spec
from ...toolkit.run import Run

SECOND_VOLTAGE = "channel 2 voltage"


class SideQuantity(NamedTuple):
    unit: str
    role: type
    last_digit: float = 0.0
    """Of a reply that is too coarse for noise to move it."""


SIDE_QUANTITIES = {
    SECOND_VOLTAGE: SideQuantity("V", TwoChannelVoltmeter),
    "internal temperature": SideQuantity("°C", SelfMonitoring, 0.1),
    "gain constant": SideQuantity("", SelfMonitoring, 1e-8),
}


class AskedChannel:
    """Anything that is read by one question, as a meter is."""

    def __init__(self, read: Callable[[], Reading], seconds: float = 0.0) -> None:
        self._read, self._seconds = read, seconds

    def fetch(self) -> Reading:
        return self._read()

    def start(self) -> None:
        """It has nothing to begin."""

    def reading_time(self) -> float:
        return self._seconds


def check_side_channel(item: Spec, quantity: str, largest: float) -> None:
    driver: Any = item.driver if isinstance(item, MeterSpec) else object
    if not issubclass(driver, SIDE_QUANTITIES[quantity].role):
        raise RefusedError("channels", f"{item.name} has no {quantity} to read.")
    if quantity == SECOND_VOLTAGE:
        try:
            driver.second_range(largest)
        except InstrumentError as error:
            raise RefusedError("channels", f"{item.name}: {error}") from None


def side_channel(
    run: Run, item: MeterSpec, quantity: str, name: str, largest: float, nplc: float
) -> AskedChannel:
    meter: Any = run.instrument(item, SIDE_QUANTITIES[quantity].role)
    if quantity == SECOND_VOLTAGE:
        run.note(f"range of {name}", meter.measure_second_voltage(largest, nplc))
        return AskedChannel(meter.read_second_voltage, meter.reading_time())
    ask = meter.gain_constant if quantity == "gain constant" else meter.internal_temperature
    return AskedChannel(lambda: Reading(ask()))
