"""Checks a driver's class as it is defined, and not when a run first needs it."""

import re
import warnings
from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import Any

from .. import roles
from ..links.link import Framing

# For each kind, the role that all its drivers fill.
_KINDS: dict[str, type] = {
    "meter": roles.Meter,
    "source": roles.Source,
    "sensor": roles.Sensor,
    "readout": roles.Readout,
    "switch": roles.Switch,
    "relay switch": roles.RelayBank,
    "thermometer": roles.Thermometer,
    "bath controller": roles.Thermostat,
    "ratio bridge": roles.RatioBridge,
    "bias source": roles.BiasSource,
    "synthesizer": roles.Synthesizer,
}
# A driver with one of these methods is meant for that role.
_SIGNS: dict[str, type] = {
    "measure_voltage": roles.Voltmeter,
    "apply_voltage": roles.VoltageSource,
    "apply_current": roles.CurrentSource,
}


def check_declaration(driver: Any, base: Any) -> None:
    """A class with no `model` is a base of other drivers, and may be incomplete."""
    if not hasattr(driver, "model"):
        if "identity_pattern" in vars(driver) and not any(_mistakes(driver, base)):
            _warn(driver, 'It has no model, so no bench can name it. Add model = "ACME 100".')
        return
    if mistakes := list(_mistakes(driver, base)):
        raise TypeError(f"The driver {driver.__name__} is declared wrongly. {' '.join(mistakes)}")
    if isinstance(driver.aliases, str):
        driver.aliases = (driver.aliases,)
        _warn(driver, f"Its aliases should be a tuple: aliases = {driver.aliases!r}.")


def _mistakes(driver: Any, base: Any) -> Iterator[str]:
    if not isinstance(getattr(driver, "model", ""), str):
        yield 'Its model must be one name, such as "ACME 100". Others go into aliases.'
    kind = getattr(driver, "kind", None)
    if kind not in list(_KINDS) and not (kind and entry_points(group="metrobench.equipment")):
        yield f"Its kind is {kind!r}, and must be one of: {', '.join(map(repr, _KINDS))}."
    if not hasattr(getattr(driver, "allowed", None), "fullmatch"):
        yield "Its allowed must be re.compile(…) of every command that it may send."
    try:
        re.compile(driver.identity_pattern)
    except (AttributeError, TypeError, re.error):
        yield "Its identity_pattern must be a regular expression that its reply to *IDN? matches."
    if not isinstance(driver.framing, Framing):
        yield "Its framing must be a Framing(…)."
    if driver.initialise is base.initialise:
        yield "It needs an initialise method, which brings the instrument to a known, safe state."
    meant = [role for method, role in _SIGNS.items() if hasattr(driver, method)]
    for role in meant or [role for name, role in _KINDS.items() if name == kind]:
        if missing := [name for name in dir(role) if name[0] != "_" and not hasattr(driver, name)]:
            yield f"As a {role.__name__} it needs these methods too: {', '.join(missing)}."


def _warn(driver: type, text: str) -> None:
    warnings.warn(f"The driver {driver.__name__} is declared wrongly. {text}", stacklevel=4)
