"""The laboratory's standards, and the steps that join them."""

import tomllib
from pathlib import Path
from typing import Any

Table = dict[str, Any]
ORIGIN = "R100"
OHMS = {"R1": 1, "R10": 10, "R100": 100, "R1k": 1e3, "R10k": 1e4, "S10k": 1e4, "R1M": 1e6}
OHMS |= {"R10M": 1e7, "R100M": 1e8, "R1G": 1e9}
CUSTOMERS = {"X1G": 1e9, "X100": 100, "X1": 1}
_ELEMENTS = {"H10": 10, "H1k": 1e3, "H100k": 1e5}


def _step(procedure: str, resistor: str, reference: str, settings: Table, **roles: str) -> Table:
    roles |= {"resistor": resistor, "reference": reference}
    name = f"{resistor} against {reference}"
    return {"name": name, "procedure": procedure, "roles": roles, "settings": settings}


def _on_comparator(resistor: str, reference: str, current: str) -> Table:
    settings = {"current": current, "blocks": 5, "ratios": 3}
    return _step("current-comparator", resistor, reference, settings)


def _by_network(resistor: str, reference: str, network: str, current: str = "") -> Table:
    settings = {"cycles": 4} | ({"current": current, "ratios": 3} if current else {})
    way = {"bridge": "comparator"} if current else {"meter": "dmm_s"}
    return _step("hamon", resistor, reference, settings, network=network, **way)


def _balanced(resistor: str, reference: str) -> Table:
    settings = {
        "voltage": "100 V",
        "cycles": 4,
        "interval": "7 s",
        "dwell": "64 s",
        "to_reference_conditions": True,
    }
    return _step("wheatstone", resistor, reference, settings)


# Three loops: from 1 to 100 Ω, from 100 Ω to 10 kΩ, and from 10 MΩ to 1 GΩ.
SCALE_STEPS = (
    _on_comparator("R10", "R100", "10 mA"),
    _on_comparator("R1", "R10", "50 mA"),
    _by_network("R1", "R100", "H10", "5 mA"),
    _on_comparator("R1k", "R100", "0.5 mA"),
    _on_comparator("R10k", "R1k", "0.1 mA"),
    _by_network("S10k", "R100", "H1k", "0.3 mA"),
    _step("warshawsky", "R10k", "S10k", {"voltage": "1 V", "cycles": 4, "readings": 4}),
    _by_network("R1M", "R10k", "H100k"),
    _balanced("R10M", "R1M"),
    _balanced("R100M", "R10M"),
    _balanced("R1G", "R100M"),
    _balanced("R1G", "R10M"),
)
# Each has causes in common with its reference's value, of one sign or the other.
CUSTOMER_STEPS = (
    _balanced("X1G", "R100M"),
    _on_comparator("X100", "R10", "1 mA"),
    _on_comparator("X1", "R10", "50 mA"),
)


def bench() -> Table:
    data = tomllib.loads(Path(__file__).with_name("bench.toml").read_text("utf-8"))
    standards = data["standards"]
    standards |= {name: _resistor(ohms) for name, ohms in (OHMS | CUSTOMERS).items()}
    standards |= {name: _network(ohms) for name, ohms in _ELEMENTS.items()}
    standards[ORIGIN]["value"] = {"value": "100.0021356 Ω", "u": "0.01 ppm"}
    # The balance needs a value of its reference. A rough one serves, for the scale ignores it.
    for name in ("R1M", "R10M", "R100M"):
        standards[name]["value"] = {"value": f"{OHMS[name]} Ω", "u": "20 ppm"}
    return data


def _estimate(value: float, u: float, unit: str) -> Table:
    return {"value": f"{value} {unit}", "u": f"{u} {unit}"}


def _resistor(ohms: float) -> Table:
    is_high = ohms > 1e5
    size = 10 if is_high else 1
    table = {
        "kind": "resistor",
        "nominal": f"{ohms} Ω",
        "calibrated": "2026-08-03",
        "drift": _estimate(0.1 * size, 0.03 * size, "ppm/year"),
        "alpha": _estimate(0.2 * size, 0.02 * size, "ppm/K"),
        "beta": _estimate(-0.03, 0.003, "ppm/K^2"),
        "gamma": _estimate(-0.0002, 0.0001, "ppm/hPa"),
        "insulation": "100 TΩ" if is_high else "10 TΩ",
    }
    if is_high:
        by_voltage = _estimate(-0.002, 0.001, "ppm/V")
        return table | {"voltage_coefficient": by_voltage, "limits": {"voltage": "110 V"}}
    by_power = {"power_coefficient": _estimate(1, 2, "ppm/W"), "limits": {"power": "12 mW"}}
    return table | by_power | {"reversal_effect": "0.005 ppm"}


def _network(element: float) -> Table:
    return {
        "kind": "hamon network",
        "element": f"{element} Ω",
        "mismatch": "60 ppm",
        "link_resistance": _estimate(0.01, 0.003, "mΩ"),
        "link_imbalance": "1 %",
        "insulation": "10 TΩ",
        "steadiness": "3 mK",
        "alpha": _estimate(2, 0.5, "ppm/K"),
        "power_coefficient": _estimate(20, 20, "ppm/W"),
        "reversal_effect": "0.005 ppm",
        "limits": {"power": "100 mW"},
    }
