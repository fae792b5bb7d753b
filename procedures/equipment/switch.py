"""Scanners and other switches in a bench file."""

from typing import Annotated

from pydantic import Field, StrictBool

from ...analysis.fields import Advanced, Ohms, Volts
from ...drivers.roles import Switch
from ..items import InstrumentSpec, Needs


class SwitchSpec(InstrumentSpec):
    kind = "switch"

    thermal_emf: Volts | None = Field(default=None, ge=0)
    """The limit of the thermal voltage that a reversal by this switch leaves in a result."""
    insulation: Ohms | None = Field(default=None, gt=0)
    """The least resistance between the two poles of a line."""
    four_terminal: Advanced[StrictBool] = False
    """It switches current leads too, as a ratio bridge needs. It never moves under current."""


ScannerSpec = Annotated[SwitchSpec, Needs(Switch)]

SPECS = (SwitchSpec,)
