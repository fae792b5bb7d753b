"""A divider's scale factor from the resistances of its arms."""

from ...toolkit.procedure import Procedure
from ...toolkit.run import Run
from .charts import charts
from .reduction import reduce
from .settings import Settings, Setup, awaits, builds_on, check, expected, usual_roles

DESCRIPTION = (
    "Scale factor from the arms: it is calculated from the measured resistances of the divider's "
    "high-voltage and low-voltage arms, with the load on its output. Each arm is corrected for its "
    "drift, and for its dependence on voltage, temperature and power."
)


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    """Other steps have taken the readings."""


PROCEDURE = Procedure(
    name="divider-arms",
    title="Scale factor from the arms",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=lambda setup, settings: 0.0,
    check=check,
    builds_on=builds_on,
    awaits=awaits,
    usual_roles=usual_roles,
    needs_room=lambda setup, settings: False,
    description=DESCRIPTION,
    charts=charts,
    calibrates=("renewed_arms",),
)
