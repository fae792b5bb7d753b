"""Orders of magnitude for standard resistors. They only judge whether a missing key matters."""

import math

from ...analysis.budget import Unstated, unstated

_KEYS = ("drift", "alpha", "voltage_coefficient", "power_coefficient")
# Up to each resistance: ppm per year, per kelvin, per volt and per watt.
_CLASSES = {
    3e5: (0.2, 1.0, 0.0, 2.0),
    3e7: (1.0, 1.0, 0.002, 0.0),
    3e8: (2.0, 2.0, 0.01, 0.0),
    3e9: (5.0, 3.0, 0.02, 0.0),
    3e10: (15.0, 20.0, 0.1, 0.0),
    math.inf: (100.0, 100.0, 0.3, 0.0),
}
_BETA_OVER_ALPHA, _GAMMA = 0.05, 1e-11


def typical_of(key: str, ohms: float) -> float:
    """The size of a resistor's drift or coefficient, in the unit of that key."""
    row = next(row for highest, row in _CLASSES.items() if ohms <= highest)
    sizes = {name: ppm * 1e-6 for name, ppm in zip(_KEYS, row, strict=True)}
    return (sizes | {"beta": _BETA_OVER_ALPHA * sizes["alpha"], "gamma": _GAMMA})[key]


def unstated_key(lack: str, key: str, ohms: float) -> Unstated:
    """Stands in for a resistor's drift or coefficient."""
    return unstated(lack, typical_of(key, ohms), may_be_poor=True)
