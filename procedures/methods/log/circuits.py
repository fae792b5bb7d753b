"""The circuits of a log that has a source. Without one, the log asks for no wiring."""

from ...equipment.meter import MeterSpec
from ...toolkit.addresses import proof_schematics
from ...toolkit.wiring.common import meters_on_source
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import called
from .settings import Settings, Setup, channels_of


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    if setup.source is None or settings.voltage is None:
        return []
    proofs = []
    if settings.prove_addresses and settings.voltage:
        proofs = proof_schematics(setup.source, _voltmeters(setup, settings), settings.voltage)
    return [*proofs, on_the_source(setup, settings)]


def on_the_source(setup: Setup, settings: Settings) -> Schematic:
    assert setup.source and settings.voltage is not None
    meters = _voltmeters(setup, settings)
    text = f"Connect {called(*meters)} to {called(setup.source)}"
    return meters_on_source(
        "The meters on the source", text, setup.source, meters, settings.voltage
    )


def _voltmeters(setup: Setup, settings: Settings) -> list[MeterSpec]:
    items = (one.item for one in channels_of(setup, settings) if one.quantity == "voltage")
    return [item for item in items if isinstance(item, MeterSpec)]
