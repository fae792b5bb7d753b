"""Whether a bench's meters can be triggered together, known before they are connected."""

from collections.abc import Sequence

from ..drivers.triggering import why_not_together
from .equipment.meter import MeterSpec
from .errors import RefusedError


def require_together(meters: Sequence[MeterSpec]) -> None:
    wiring = {meter.name: (meter.driver, meter.bus, meter.triggered_by) for meter in meters}
    if problem := why_not_together(wiring):
        raise RefusedError("address", problem, meters[-1])
