"""The plots of a bank's comparison."""

from collections.abc import Iterator

import numpy as np

from ....recording.session import RunRecord
from ...equipment.zener_bank import ASSIGNED
from ...errors import NoResultError
from ...toolkit.charts import Chart, Curve
from ...toolkit.procedure import Reduction
from .control import Departure, from_history, from_predictions
from .night import Night
from .settings import Settings, Setup

_DEPARTURE, _RESIDUAL = ("Departure", "V"), ("Residual", "V")
_MOST_CYCLES = 6


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> Iterator[Chart]:
    try:
        night = Night(record, setup, settings)
    except NoResultError:
        for title in ("Drift lines", "Earlier nights", "Residuals"):
            yield Chart(title, note="No cycle is complete yet.")
        return
    assigned = [one for one in reduction.results if one.measurand.quantity == ASSIGNED]
    yield _departures("Drift lines", from_predictions(night), "This takes two references.")
    earlier = from_history(night, assigned) if assigned else []
    yield _departures("Earlier nights", earlier, "This takes five earlier nights.")
    places = np.arange(1.0, len(night.design.pairs) + 1)
    curves = tuple(
        Curve(f"cycle {number + 1}", places, cycle.residuals, "both", number)
        for number, cycle in list(enumerate(night.cycles))[-_MOST_CYCLES:]
    )
    yield Chart("Residuals", ("Pair", ""), _RESIDUAL, curves)


def _departures(title: str, found: list[Departure], note: str) -> Chart:
    """A reference is flagged where its bar does not reach zero."""
    if not found:
        return Chart(title, note=note)
    volts, limits = np.array([(one.volts, one.limit) for one in found]).T
    points = Curve(
        "with the limit of its test", np.arange(len(found), dtype=float), volts, error=limits
    )
    zero = Curve("expected", np.array([-0.5, len(found) - 0.5]), np.zeros(2), "guide", 3)
    names = tuple(one.name for one in found)
    return Chart(title, ("Reference", ""), _DEPARTURE, (points, zero), ticks=names)
