"""The elements of a Digital Calibration Certificate, with text that stays text."""

import re
from decimal import Decimal
from typing import Any

from lxml.builder import ElementMaker

from ...analysis.errors import InputError
from .dsi import dsi_unit

Element = Any

_NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Units outside the SI, each with the SI unit, the power of ten and the offset that lead to it.
_IN_SI = {"°C": ("K", 0, Decimal("273.15")), "%": ("", -2, Decimal(0))}


def dcc(tag: str, *content: Any, **attributes: str | None) -> Element:
    return _element("dcc", tag, content, {key: x for key, x in attributes.items() if x})


def optional(tag: str, *content: Any) -> Element:
    return dcc(tag, *content) if any(part is not None and part != "" for part in content) else None


def number(
    value: str,
    unit: str,
    expanded: str = "",
    k: float = 2.0,
    probability: float = 0.9545,
    distribution: str = "",
) -> Element:
    """One in °C or % comes as a hybrid, with the SI unit first."""

    def real(value: str, unit: str, expanded: str) -> Element:
        if (spelt := dsi_unit(unit)) is None:
            raise InputError(
                f"The unit '{unit}' has no spelling in D-SI. Give the result in SI units."
            )
        parts = (
            _si("valueExpandedMU", expanded),
            _si("coverageFactor", f"{k:.2f}"),
            _si("coverageProbability", f"{probability:g}"),
            _si("distribution", distribution) if distribution else None,
        )
        doubt = _si("measurementUncertaintyUnivariate", _si("expandedMU", *parts))
        return _si("real", _si("value", value), _si("unit", spelt), doubt if expanded else None)

    if unit not in _IN_SI:
        return real(value, unit, expanded)
    base, power, offset = _IN_SI[unit]
    spread = expanded and f"{Decimal(expanded).scaleb(power):f}"
    coherent = real(f"{Decimal(value).scaleb(power) + offset:f}", base, spread)
    return _si("hybrid", coherent, real(value, unit, expanded))


def _si(tag: str, *content: Any) -> Element:
    return _element("si", tag, content, {})


def _element(prefix: str, tag: str, content: tuple[Any, ...], attributes: dict[str, str]) -> Any:
    children = (
        _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", part).strip()
        if isinstance(part, str)
        else part
        for part in content
        if part is not None
    )
    maker = ElementMaker(namespace=_NAMESPACES[prefix], nsmap=_NAMESPACES)
    return maker(tag, *children, **attributes)
