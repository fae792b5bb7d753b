"""What a column may hold, in the operator's words, by the reader's name for it."""

from ....inspection import InspectedColumn, TableKind

IGNORE = "ignore"
NOT_USED = "Not used"
_SPREADS = {
    "u": "Standard uncertainty",
    "U": "Expanded uncertainty",
    "k": "Coverage factor",
    "dof": "Degrees of freedom",
    "unit": "Unit",
}
ROLES: dict[TableKind, dict[str, str]] = {
    "results": {"lab": "Laboratory", "value": "Value", **_SPREADS}
    | {"point": "Point", "date": "Date", "artefact": "Standard"}
    | {"in_reference": "In the reference", "excluded": "Excluded"}
    | {"u_repeatability": "Repeatability", "u_systematic": "Systematic uncertainty"},
    "budget": {"quantity": "Quantity", "estimate": "Estimate", **_SPREADS}
    | {"uncertainty": "Limit or stated uncertainty", "distribution": "Distribution"}
    | {"divisor": "Divisor", "sensitivity": "Sensitivity", "contribution": "Contribution"},
    "log": {"reading": "Readings", "time": "Time", "date": "Date", "unit": "Unit"}
    | {"fraction": "Fractions of a second", "zone": "Time zone", "channel": "Channel"}
    | {"index": "Row numbers"},
    "history": {"artefact": "Standard", "serial": "Serial number", "date": "Date", "value": "Value"}
    | {**_SPREADS, "certificate": "Certificate", "lab": "Laboratory"},
    "ratios": {"artefact": "Standard", "reference": "Reference", "ratio": "Ratio", "date": "Date"}
    | {role: words for role, words in _SPREADS.items() if role != "unit"},
}
WITH_UNITS = ("value", "u", "U", "uncertainty", "estimate", "contribution", "reading", "readings")
WITH_UNITS += ("u_repeatability", "u_systematic")
UNITS = ("ppm", "%", "µΩ/Ω", "µV/V", "V", "mV", "µV", "nV", "kV", "Ω", "mΩ", "µΩ", "kΩ", "MΩ")
UNITS += ("GΩ", "TΩ", "A", "mA", "µA", "nA", "pA", "°C")


def role_words(kind: TableKind, column: InspectedColumn) -> str:
    """What the reader takes a column for."""
    role = column.role.replace("_", " ")
    return ROLES[kind].get(column.role) or role[:1].upper() + role[1:] or NOT_USED
