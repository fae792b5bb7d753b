"""What the readings show of which instrument is which."""

from ....recording.session import RunRecord
from ...toolkit.addresses import Sighting, distinct
from .settings import Settings, Setup, channels_of


def sightings(record: RunRecord, setup: Setup, settings: Settings) -> list[list[Sighting]]:
    """A meter that should be on the source, and is not, is flagged."""
    channels = channels_of(setup, settings) if settings.dc_voltage else []
    on_source = [channel.item for channel in channels if channel.quantity == "voltage"]
    others = [channel.item for channel in channels if channel.quantity != "voltage"]
    return [distinct(one, other) for one in on_source for other in others if other not in on_source]
