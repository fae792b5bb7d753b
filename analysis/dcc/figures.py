"""The numbers of one dcc:quantity, in each form that D-SI 1.3 to 2.2 has, with every digit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from ..errors import InputError
from .document import DCC, SI, Element
from .units import read_unit

MOST_VALUES = 10_000
_NUMBER = re.compile(
    r"[+-]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?0*[0-9]{1,2})?"
)
_DOF = re.compile(r"t, ([0-9]{1,9}(?:\.[0-9]+)?) dof")
_EXPANDED, _STANDARD = ("expandedMU", "expandedUnc"), ("valueStandardMU", "standardUnc")
NO_UNCERTAINTY = "it has no uncertainty"


@dataclass(frozen=True)
class Figure:
    """In the coherent unit."""

    value: Decimal | None
    unit: str = ""
    uncertainty: Decimal | None = None
    k: Decimal | None = None
    """None if the uncertainty is a standard one."""
    probability: Decimal | None = None
    dof: Decimal | None = None
    label: str = ""
    problem: str = ""
    """Why the value or its uncertainty is None."""


class _UnusableError(Exception):
    pass


def figures_of(quantity: Element) -> list[Figure]:
    figures = [figure for part in quantity.iterchildren(f"{SI}*") for figure in _figures(part)]
    relative = quantity.find(f"{DCC}relativeUncertainty/*")
    return figures if relative is None else _with_relative(figures, relative)


def _figures(element: Element) -> Iterator[Figure]:
    kind = element.tag.removeprefix(SI)
    if kind == "hybrid":  # one quantity in several units: one branch is taken
        branches = (list(_figures(branch)) for branch in element.iterchildren(f"{SI}*"))
        yield from max(branches, key=_usefulness, default=[])
    elif kind in ("list", "realList"):
        for part in element.iterchildren(f"{SI}*"):
            if part.tag == f"{SI}real":
                yield from _reals(part, "", element)
            else:
                yield from _figures(part)
    elif kind in ("real", "constant", "realListXMLList"):
        yield from _reals(element, "XMLList" * kind.endswith("XMLList"))
    elif kind.startswith("complex"):
        yield Figure(None, problem="it is a complex number")


def _usefulness(branch: list[Figure]) -> tuple[int, int]:
    return sum(f.uncertainty is not None for f in branch), sum(f.value is not None for f in branch)


def _reals(element: Element, ending: str, parent: Element = None) -> list[Figure]:
    """`ending` is "XMLList" where each element holds a list. `parent` is an si:realList."""

    def words(holder: Element, *names: str) -> list[str]:
        found = () if holder is None else holder.iter(*(f"{SI}{name}{ending}" for name in names))
        text = next((one.text or "" for one in found), "")
        return text.split() if ending else [text.strip()] * bool(text.strip())

    values = words(element, "value") or [""]
    if len(values) > MOST_VALUES:
        raise InputError(f"it holds more than {MOST_VALUES} values, which is the limit.")
    doubts = [element]
    if parent is not None:
        doubts += parent.iterchildren(
            f"{SI}listUnivariateUnc", f"{SI}listMeasurementUncertaintyUnivariate"
        )
    spreads = ("valueExpandedMU", "uncertainty", *_STANDARD)
    doubt = next((one for one in doubts if words(one, *spreads)), None)
    is_expanded = doubt is not None and any(
        doubt.find(f".//{SI}{name}{ending}") is not None for name in _EXPANDED
    )
    shared_unit = [] if parent is None else [parent.findtext(f"{SI}listUnit", "")]
    columns = {
        "unit": words(element, "unit") or shared_unit,
        "uncertainty": words(doubt, *spreads),
        "coverage factor": words(doubt, "coverageFactor"),
        "probability": words(doubt, "coverageProbability"),
    }
    for name, column in columns.items():
        if len(column) not in (0, 1, len(values)):
            problem = f"its list has {len(values)} values, and {len(column)} entries of {name}"
            return [Figure(None, problem=problem)] * len(values)
    labels = words(element, "label")
    labels = labels if len(labels) == len(values) else [" ".join(labels)]
    dof = _DOF.fullmatch("".join(words(doubt, "distribution")))
    figures = []
    for row, value in enumerate(values):
        cells = (_cell(column, row) for column in columns.values())
        figure = replace(_figure(value, is_expanded, *cells), label=_cell(labels, row))
        figures.append(replace(figure, dof=Decimal(dof[1])) if dof else figure)
    return figures


def _cell(column: Sequence[str], row: int) -> str:
    return column[row if len(column) > 1 else 0] if column else ""


def _figure(value: str, is_expanded: bool, *cells: str) -> Figure:
    written, spread, k, probability = cells
    if (unit := read_unit(written)) is None:
        return Figure(None, problem=f"its unit '{written[:60]}' is not a known one of D-SI")
    figure = Figure(None, unit.symbol)
    try:
        figure = replace(figure, value=_number(value, "value") * unit.factor)
        if not spread:
            raise _UnusableError(NO_UNCERTAINTY)
        if (size := _number(spread, "uncertainty")) <= 0:
            raise _UnusableError(f"its uncertainty is {spread}")
        return replace(
            figure,
            uncertainty=size * unit.factor,
            k=_coverage_factor(k) if is_expanded else None,
            probability=Decimal(probability) if _NUMBER.fullmatch(probability) else None,
        )
    except _UnusableError as error:
        return replace(figure, problem=str(error))


def _number(text: str, what: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise _UnusableError(
            f"its {what} " + (f"'{text[:40]}' is no number" if text else "is missing")
        )
    return Decimal(text)


def _coverage_factor(text: str) -> Decimal:
    if (k := _number(text, "coverage factor")) < 1:
        raise _UnusableError(f"its coverage factor is {text}, and so below 1")
    return k


def _with_relative(figures: list[Figure], element: Element) -> list[Figure]:
    """It serves only a value with no uncertainty of its own, and only with a coverage factor."""
    ending = "XMLList" * (element.find(f"{SI}valueXMLList") is not None)
    ratios, k = _reals(element, ending), element.findtext(f".//{SI}coverageFactor{ending}", "")
    if len(ratios) not in (1, len(figures)):
        return figures

    def completed(figure: Figure, ratio: Figure) -> Figure:
        if figure.problem != NO_UNCERTAINTY or not figure.value or not ratio.value or ratio.unit:
            return figure
        try:
            factor = _coverage_factor(k.strip())
        except _UnusableError:
            return replace(figure, problem="its relative uncertainty has no coverage factor")
        return replace(figure, uncertainty=abs(figure.value * ratio.value), k=factor, problem="")

    return [completed(one, ratios[n % len(ratios)]) for n, one in enumerate(figures)]
