"""From the XML of a DCC, schema 2.4 to 3.3, to its results."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from ..errors import InputError
from .attachment import is_pdf, the_attached_dcc
from .content import RANGE, Dcc, Entry, Fact, Item, Role, quantity_text
from .document import DCC, ROOT, SI, Element, parse
from .figures import MOST_VALUES, Figure, figures_of

MOST_COLUMNS = 64
MOST_NUMBERS = 10 * MOST_VALUES
_NAMESPACES = {"": DCC.strip("{}")}
_ROLES: dict[str, Role] = {
    "limit": "limit",
    "measurementerror": "error",
    "measuredvalue": "value",
    "referencevalue": "reference",
    "nominalvalue": "nominal",
    "calibrationvalue": "nominal",
}
_AS_FOUND = re.compile(r"before ?(adjustment|repair)|as[ _-]?found|vor (der )?justier")


@dataclass(frozen=True)
class _Column:
    name: str
    words: str
    role: Role
    figures: list[Figure]
    text: str = ""
    distance: int = 0


@dataclass(frozen=True)
class _Scope:
    """What the enclosing elements say."""

    names: tuple[str, ...] = ()
    words: str = ""
    identifiers: tuple[str, ...] = ()
    columns: tuple[_Column, ...] = ()
    as_found: bool = False


def read_dcc(content: bytes) -> Dcc:
    """From XML, or from a PDF with the XML attached."""
    root = parse(the_attached_dcc(content) if is_pdf(content) else content)
    if root.tag != ROOT:
        raise InputError("it is XML, but no Digital Calibration Certificate.")
    if len(_all(root, "administrativeData")) != 1 or len(_all(root, "measurementResults")) != 1:
        raise InputError("a DCC has administrativeData and measurementResults, once each.")
    lists = root.iter(f"{SI}value", f"{SI}valueXMLList")
    if sum(len((one.text or "0").split()) for one in lists) > MOST_NUMBERS:
        raise _beyond(MOST_NUMBERS, "numbers")
    core = "administrativeData/coreData"
    if not (number := _text(root, f"{core}/uniqueIdentifier")):
        raise InputError("it has no certificate number (uniqueIdentifier).")
    items = {one: _item(one) for one in _all(root, "administrativeData/items//item")}
    dues = [
        _date(_text(statement, "date"), "the date of recalibration")
        for statement in _all(root, "administrativeData/statements/statement")
        if "recalibration" in statement.get("refType", "").lower() and _text(statement, "date")
    ]
    return Dcc(
        number=number,
        laboratory=_name(root, "administrativeData/calibrationLaboratory/contact/name"),
        version=_plain(root.get("schemaVersion", "")),
        calibrated=_date(_text(root, f"{core}/endPerformanceDate"), "endPerformanceDate"),
        due=min(dues, default=None),
        simulated=is_simulated(root),
        items=tuple(items.values()),
        entries=_told_apart(list(_entries(root, items)), len(items) > 1),
    )


def is_simulated(root: Element) -> bool:
    """metrobench marks it in several places, and any one is enough."""
    paths = (
        "administrativeData/coreData/uniqueIdentifier",
        "administrativeData/coreData/identifications/identification/value",
        "administrativeData/statements/statement/name/content",
        "measurementResults/measurementResult/name/content",
    )
    marks = (one.text or "" for path in paths for one in _all(root, path))
    return any(mark.strip().startswith("SIMULATED") for mark in marks)


def _item(element: Element) -> Item:
    marks = _all(element, "identifications/identification")
    makers = [mark for mark in marks if _text(mark, "issuer") == "manufacturer"]
    serials = [mark for mark in makers if "seri" in _words(mark)] or makers

    def values(identifications: list[Element]) -> tuple[str, ...]:
        return tuple(filter(None, (_text(one, "value") for one in identifications)))

    return Item(_name(element), values(serials), values(marks))


def _entries(root: Element, items: dict[Element, Item]) -> Iterator[Entry]:
    named = {element.get("id"): item for element, item in items.items()}
    count = 0
    for measurement in _all(root, "measurementResults/measurementResult"):
        outer = replace(_within(_Scope(), measurement), names=(), words="")
        for result in _all(measurement, "results/result"):
            for data in _all(result, "data"):
                for scope, own, siblings in _quantities(data, _within(outer, result)):
                    item = _item_of(scope, named, list(items.values()))
                    for row, figure in enumerate(own.figures):
                        if (count := count + 1) > MOST_VALUES:
                            raise _beyond(MOST_VALUES, "values")
                        facts = _facts((*siblings, *scope.columns), row, len(own.figures))
                        name = _joined((*scope.names, figure.label))
                        words = f"{scope.words} {figure.label.lower()}"
                        yield Entry(
                            count, name, words, own.role, figure, facts, item, scope.as_found
                        )


def _told_apart(entries: list[Entry], names_items: bool) -> tuple[Entry, ...]:
    """Results of one name are called by their points, or else by the conditions that differ."""

    def said(fact: Fact) -> str:
        value = fact.figure.value
        return fact.text if value is None else quantity_text(value, fact.figure.unit)

    def conditions(entry: Entry) -> list[str]:
        facts = (fact for fact in entry.facts if fact.role in ("other", "nominal"))
        return [f"{fact.name} {said(fact)}".strip() for fact in facts]

    groups: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        points = (said(f) for f in entry.facts if f.role == "reference" and not f.distance)
        name = entry.name + "".join(f" at {point}" for point in points if point)
        if names_items and entry.item:
            name += "".join(f", serial number {serial}" for serial in entry.item.serials[:1])
        groups[name + " (as found)" * entry.as_found].append(entry)
    named = []
    for name, group in groups.items():
        stated = [conditions(entry) for entry in group]
        common = set(stated[0]).intersection(*stated)
        for entry, own in zip(group, stated, strict=True):
            differing = [text for text in own if text not in common][:4]
            named.append(replace(entry, name=", ".join([name, *differing])))
    return tuple(sorted(named, key=lambda entry: entry.number))


def _quantities(holder: Element, scope: _Scope) -> Iterator[tuple[_Scope, _Column, list[_Column]]]:
    """Through nested lists, and never into metadata or conditions, where as-found tables sit."""
    scope = _within(scope, holder)
    quantities = _all(holder, "quantity")
    columns = {quantity: _column(quantity) for quantity in quantities}
    # Many single values side by side are results of their own, not columns of one row.
    shared = [column for column in columns.values() if len(columns) <= MOST_COLUMNS]
    for part in holder:
        if part.tag == f"{DCC}list":
            yield from _quantities(part, scope)
        elif (own := columns.get(part)) and not _is_only_a_heading(own):
            yield _within(scope, part), own, [column for column in shared if column is not own]


def _is_only_a_heading(column: _Column) -> bool:
    is_exact = all(figure.uncertainty is None for figure in column.figures)
    is_point = column.role in ("reference", "nominal") or bool(RANGE.search(column.words))
    return column.role == "limit" or (is_point and is_exact)


def _within(outer: _Scope, element: Element) -> _Scope:
    columns = [replace(column, distance=column.distance + 1) for column in outer.columns]
    as_found = outer.as_found or bool(_AS_FOUND.search(_words(element)))
    for condition in _all(element, "influenceConditions/influenceCondition"):
        own = [_column(one, condition) for one in _all(condition, "data//quantity")]
        if (_text(condition, "status") or _text(condition, "state")).startswith("before"):
            # With a table it is the as-found data; without one it says that the results are.
            as_found |= not any(len(c.figures) > 1 or c.role in ("value", "error") for c in own)
        elif said := _name(condition, "data/text"):
            columns += [*own, _Column(_name(condition), _words(condition), "other", [], said, 1)]
        else:
            columns += own
    for note in _all(element, "measurementMetaData/metaData"):
        stated = (_column(one, note) for one in _all(note, "data/quantity"))
        columns += (one for one in stated if one.role == "nominal" or RANGE.search(one.words))
    if len(columns) > MOST_COLUMNS:
        raise _beyond(MOST_COLUMNS, "conditions for one result")
    return _Scope(
        (*outer.names, _name(element)),
        f"{outer.words} {_words(element)}",
        tuple(element.get("refId", "").split()) + outer.identifiers,
        tuple(columns),
        as_found,
    )


def _column(quantity: Element, around: Element = None) -> _Column:
    """`around` is the condition or the note that it stands in."""
    holders = [quantity] if around is None else [quantity, around]
    kinds = (one.get("refType", "").lower() for one in holders)
    roles: list[Role] = [role for kind in kinds for key, role in _ROLES.items() if key in kind]
    figures = figures_of(quantity)
    words = " ".join([*map(_words, holders), *(one.label.lower() for one in figures[:1])])
    name = next(filter(None, map(_name, holders)), "")
    text = _name(quantity, "noQuantity")
    return _Column(name, words, roles[0] if roles else "other", figures, text, len(holders) - 1)


def _facts(columns: tuple[_Column, ...], row: int, rows: int) -> tuple[Fact, ...]:
    """A column with one entry holds for every row. One of another length belongs to none."""
    facts = []
    for one in columns:
        if len(one.figures) in (1, rows) or one.text:
            figure = one.figures[row % len(one.figures)] if one.figures else Figure(None)
            facts.append(Fact(one.name, one.words, one.role, figure, one.text, one.distance))
    return tuple(facts)


def _item_of(scope: _Scope, named: dict[str, Item], items: list[Item]) -> Item | None:
    if meant := [named[key] for key in scope.identifiers if key in named]:
        return meant[0]
    if len(items) == 1:
        return items[0]
    title = _joined(scope.names)
    found = [item for item in items if any(title.startswith(f"{mark} ") for mark in item.marks)]
    return found[0] if len(found) == 1 else None


def _joined(names: tuple[str, ...]) -> str:
    kept: list[str] = []
    for name in names:
        if name and not any(name.lower() in earlier.lower() for earlier in kept):
            kept.append(name)
    return ": ".join(kept) or "Result"


def _name(element: Element, path: str = "name") -> str:
    """In English if it is there, and else in the first language."""
    contents = _all(element, f"{path}/content")
    english = [one for one in contents if one.get("lang", "").startswith("en")]
    return next((_plain(one.text or "") for one in english + contents), "")


def _words(element: Element) -> str:
    names = (one.text or "" for one in _all(element, "name/content"))
    return _plain(" ".join((element.get("refType", ""), *names)), 1000).lower()


def _all(element: Element, path: str) -> list[Element]:
    return element.findall(path, _NAMESPACES)


def _text(element: Element, path: str) -> str:
    return _plain(element.findtext(path, "", _NAMESPACES))


def _plain(text: str, longest: int = 200) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())[:longest]))


def _date(text: str, what: str) -> date:
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise InputError(f"{what} is '{text}', and not a date such as 2026-03-14.") from None


def _beyond(limit: int, what: str) -> InputError:
    return InputError(f"it holds more than {limit} {what}, which is the limit.")
