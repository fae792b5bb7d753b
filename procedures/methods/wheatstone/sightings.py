"""What the readings show of which instrument is which."""

import math

from ....recording.session import RunRecord
from ...toolkit.addresses import Sighting, distinct
from .settings import Settings, Setup


def sightings(record: RunRecord, setup: Setup, settings: Settings) -> list[list[Sighting]]:
    # The arms have opposite signs, so a meter in the wrong place disagrees with its source.
    groups = [distinct(*setup.meters, setup.calibrating_meter)]
    # Exchanged sources also put the null at the inverse ratio, where the search does not reach.
    is_unequal = abs(math.log(setup.ratio)) > 2 * settings.search
    if setup.unknown_meter or setup.reference_meter or is_unequal:
        groups.append(distinct(setup.unknown_source, setup.reference_source))
    return groups
