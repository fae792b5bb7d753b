"""What the readings show of which instrument is which."""

import numpy as np

from ....recording.session import RunRecord
from ...toolkit.addresses import Sighting
from ...toolkit.scaling.references import REFERENCE
from ...toolkit.selection import Selection
from .settings import Settings, Setup

# Of a calibrator's current together with a meter, and of the unknown's nominal value.
_SOURCE_TOLERANCE, _RESISTOR_TOLERANCE = 3e-3, 0.1


def sightings(record: RunRecord, setup: Setup, settings: Settings) -> list[list[Sighting]]:
    rows = Selection(record, "reversal")
    rows.keep_good("first", "second")
    table = rows.kept()
    table = table.select(table["exchanged"] == 0)
    if setup.second_reference and (table[REFERENCE.name] == 0).any():
        table = table.select(table[REFERENCE.name] == 0)
    is_positive, group = table["polarity"] > 0, []
    places = zip(("first", "second"), setup.meters, setup.resistors, strict=True)
    for (channel, meter, resistor), tolerance in zip(
        places, (_SOURCE_TOLERANCE, _RESISTOR_TOLERANCE), strict=True
    ):
        high, low = (float(np.median(table[channel][s])) for s in (is_positive, ~is_positive))
        expected = settings.current * (resistor.value.value if resistor.value else resistor.nominal)
        group.append(Sighting(meter.name, abs(high - low) / 2, expected, tolerance * expected))
    return [group]
