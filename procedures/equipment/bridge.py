"""Bridges with no bus in a bench file: what is known of each as a whole."""

from pydantic import Field

from ...analysis.fields import Ohms, Ratio
from ..items import Spec


class BridgeSpec(Spec):
    kind = "bridge"
    models = ("dual-source bridge",)

    model: str
    closure: Ratio | None = Field(default=None, ge=0)
    """The limit by which a closed loop of its ratio measurements misses 1: "0.3 ppm"."""
    leakage: Ratio = Field(ge=0)
    """The limit of the effect of leakage in its cables and resistors: "0.2 ppm"."""
    source_drift: Ratio | None = Field(default=None, ge=0)
    """The limit of each source's change of gain since its calibration: "0.4 ppm"."""
    source_linearity: Ratio | None = Field(default=None, ge=0)
    """The limit of each source's error between its calibrated point and its set point."""


class WarshawskySpec(Spec):
    kind = "Warshawsky bridge"
    models = ("Warshawsky bridge",)

    model: str
    nominal: Ohms = Field(gt=0)
    """The value of each of its three fixed arms, such as "10 kΩ"."""
    leads: Ratio = Field(ge=0)
    """The limit of what the leads of two resistors leave in their ratio: "0.002 ppm"."""


SPECS = (BridgeSpec, WarshawskySpec)
