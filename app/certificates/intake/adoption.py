"""From the chosen results to an item's new table, and to all that the user should be told."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from ....analysis.dcc.content import Item
from ....analysis.errors import InputError
from ....procedures.items import SIMULATED_MARK
from .changes import Adoption, Renewal
from .kinds import MisfitError, Offer, Table, converter_of, offer_for
from .offers import Received

_MOST_LISTED = 40


class UnverifiedError(InputError):
    """Its signature is broken, or not that of a trusted signer."""


class ChoiceNeededError(InputError):
    """Several results fit, or the one that does is in doubt."""


def fitting(received: Received, table: Table) -> list[Offer]:
    """Where the certificate has the item's serial number, its other items do not fit."""
    converter_of(table)
    own = [item for item in received.dcc.items if _is_the_same(item, table)]
    offers = []
    for entry in received.dcc.entries:
        if not own or entry.item is None or entry.item in own:
            with contextlib.suppress(MisfitError):
                offers.append(offer_for(entry, table))
    return offers


def obvious(offers: Sequence[Offer]) -> tuple[int, ...]:
    """The numbers of them all, if no two compete and none is in doubt; otherwise none."""
    is_clear = len({offer.place for offer in offers}) == len(offers)
    is_clear &= not any(offer.needs_choice for offer in offers)
    return tuple(offer.number for offer in offers) if is_clear else ()


def adoption(
    received: Received, table: Table, numbers: Sequence[int] = (), example: bool = False
) -> Adoption:
    """`example` says that the bench runs only on the simulator."""
    _admit(received, table, example)
    dcc, chosen = received.dcc, _chosen(received, table, numbers)
    renewal = Renewal(table)
    put, warnings = renewal.put, renewal.warnings
    for offer in chosen:
        renewal.put_value(offer.place, offer.written)
    warnings += (f"Result {offer.number}: {doubt}" for offer in chosen for doubt in offer.doubts)
    for key in dict.fromkeys(key for offer in chosen for key in offer.keys):
        stated = {offer.keys.get(key) for offer in chosen}
        renewal.put_condition(key, stated.pop() if len(stated) == 1 else None, "The certificate")
    issuer = f", {dcc.laboratory}" * bool(dcc.laboratory) + f" {SIMULATED_MARK}" * dcc.simulated
    put(("certificate",), dcc.number + issuer)
    put(("calibrated",), dcc.calibrated)
    if dcc.due:
        put(("due",), dcc.due)
    serials = {serial for o in chosen if o.entry.item for serial in o.entry.item.serials}
    if len(serials) == 1 and not table.get("serial"):
        put(("serial",), serials.pop(), "Serial number")
    warnings += _doubts_of_the_item(received, table, chosen)
    warnings += _doubts_of_the_dates(received, table)
    return renewal.adoption(
        f"From certificate {dcc.number} in {received.path.name}, result "
        f"{', '.join(str(offer.number) for offer in chosen)}, on {datetime.now(UTC):%F}.",
        f"SHA-256: {received.sha256}",
        received.signature,
    )


def _admit(received: Received, table: Table, example: bool) -> None:
    if received.objection:
        reason = f"{received.objection} Nothing was taken from it. Ask the laboratory for it again."
        raise UnverifiedError.at(reason, received.path)
    if received.dcc.simulated and not example:
        reason = "it is SIMULATED, and certifies nothing. Only an example bench can take it."
        raise InputError.at(reason, received.path)
    if "scale" in table:
        raise InputError(
            "This resistor takes its value from a scale. Take the scale from it first."
        )
    if "history" in table:
        raise InputError(
            "This resistor takes its value from its history. Add the certificate's result to "
            "that history, or take the history from the resistor first."
        )


def _chosen(received: Received, table: Table, numbers: Sequence[int]) -> list[Offer]:
    entries, offers = received.dcc.entries, fitting(received, table)
    if not (numbers := list(dict.fromkeys(numbers or obvious(offers)))):
        if offers:
            lines = [
                f"{o.number}. {' '.join([o.text, *(f'({d})' for d in o.doubts)])}" for o in offers
            ]
            raise ChoiceNeededError.at(
                _listing("choose among the results that fit:", lines), received.path
            )
        lines = [f"{entry.number}. {entry.name}: {_misfit(entry, table)}" for entry in entries]
        raise InputError.at(_listing("none of its results fits this item.", lines), received.path)
    chosen = []
    for number in numbers:
        if not 1 <= number <= len(entries):
            raise InputError.at(
                f"it has no result {number}, only 1 to {len(entries)}.", received.path
            )
        try:
            chosen.append(offer_for(entries[number - 1], table))
        except MisfitError as error:
            reason = f"result {number} does not fit this item: {error}."
            raise InputError.at(reason, received.path) from None
    place, count = Counter(offer.place for offer in chosen).most_common(1)[0]
    if count > 1:
        rivals = " and ".join(str(offer.number) for offer in chosen if offer.place == place)
        raise InputError(f"Results {rivals} are for the same value. Choose one of them.")
    if len({offer.entry.item for offer in chosen} - {None}) > 1:
        raise InputError("The results are of different items. Choose those of one.")
    return chosen


def _misfit(entry: Any, table: Table) -> str:
    try:
        offer_for(entry, table)
    except MisfitError as error:
        return str(error)
    return "it is of another serial number"


def _listing(start: str, lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_LISTED} more"] * (len(lines) > _MOST_LISTED)
    return "\n  ".join([start, *lines[:_MOST_LISTED], *more])


def _is_the_same(item: Item, table: Table) -> bool:
    def bare(serial: Any) -> str:
        return re.sub(r"[\W_]", "", str(serial)).casefold()

    return bool(serial := bare(table.get("serial", ""))) and serial in map(
        bare, item.serials or item.marks
    )


def _doubts_of_the_item(received: Received, table: Table, chosen: list[Offer]) -> Iterator[str]:
    for offer in chosen:
        item, figure = offer.entry.item, offer.figure
        if item is None:
            yield "The certificate does not say which of its items the result is of. Check that."
        elif table.get("serial") and not _is_the_same(item, table):
            named = (
                f"serial number {', '.join(item.serials)}" if item.serials else "no serial number"
            )
            yield f"The certificate names {named}, but this item has {table['serial']}. Check it."
        is_usual = (figure.probability or 1) < Decimal("0.96")
        if figure.k and figure.k > Decimal("2.05") and is_usual and not figure.dof:
            yield f"With k = {figure.k} it may have few degrees of freedom. Add them if so."
    if received.verdict is None:
        yield received.signature


def _doubts_of_the_dates(received: Received, table: Table) -> Iterator[str]:
    dcc, today, before = received.dcc, datetime.now(UTC).date(), table.get("calibrated")
    if type(before) is date and before > dcc.calibrated:
        yield f"The certificate, of {dcc.calibrated}, replaces newer data, of {before}."
    if dcc.due and dcc.due < today and not dcc.simulated:
        yield f"The calibration was due again on {dcc.due}. Results that rest on it are flagged."
    if not dcc.due and before != dcc.calibrated:
        kept = f"so it stays {table['due']}" if "due" in table else "and the item has none"
        yield f"The certificate gives no due date, {kept}. Set it by your own interval."
