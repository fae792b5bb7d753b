"""The circuits of a log that has a source. Without one, the log asks for no wiring."""

from ...equipment.meter import MeterSpec
from ...toolkit.addresses import proof_schematics
from ...toolkit.wiring.common import meter_on_resistance, meters_in_series, meters_on_source
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import called
from .settings import Settings, Setup, demands, on_source, wires_of


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    if setup.source is None or settings.held is None:
        return []
    proofs = []
    if settings.prove_addresses and settings.voltage:
        proofs = proof_schematics(setup.source, _meters(setup, settings), settings.voltage)
    return [*proofs, on_the_source(setup, settings)]


def on_the_source(setup: Setup, settings: Settings) -> Schematic:
    assert setup.source and settings.held
    source, meters = setup.source, _meters(setup, settings)
    title, text = "The meters on the source", f"Connect {called(*meters)} to {called(source)}"
    if settings.held.key == "resistance":
        wires = wires_of(on_source(setup, settings))
        text += f", with {'four' if wires == 4 else 'two'} wires"
        return meter_on_resistance("The meter on the source", text, source, meters[0], wires)
    if settings.held.key == "current":
        text += ", for current" + " in series" * (len(meters) > 1)
        return meters_in_series(title, text, source, meters)
    return meters_on_source(title, text, source, meters, demands(setup, settings)[0].volts)


def _meters(setup: Setup, settings: Settings) -> list[MeterSpec]:
    return [one.item for one in on_source(setup, settings) if isinstance(one.item, MeterSpec)]
