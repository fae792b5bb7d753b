"""Customers and their items."""

import itertools
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, Place
from ...recording.register import records
from ...recording.register.database import Register, reading, register_path, writing
from ...recording.register.records import Customer, Item, Job, R
from ...recording.register.session_index import folded
from ..certificates.details import tidy
from .methods import checked_keys

_LONGEST_TEXT = 1000
_LONGEST_NAME = 40
_LONGEST_INTERVAL = 1200


def existing(register: Register, kind: type[R], number: int) -> R:
    if (found := records.find(register, kind, number)) is None:
        raise InputError(f"The register has no {kind.__name__.lower()} {number}.")
    return found


def clean_text(text: str, place: Place, has_lines: bool = False) -> str:
    """As it will be printed. Refuses what no certificate or file can hold."""
    if len(text) > _LONGEST_TEXT:
        raise InputError.at(f"longer than {_LONGEST_TEXT} characters. Shorten it.", place=place)
    text = tidy(text)
    for sign in text.replace("\n", ""):
        if unicodedata.category(sign) in ("Cc", "Cs") or sign in "\ufffe\uffff":
            message = f"it holds the unprintable character U+{ord(sign):04X}. Type it afresh."
            raise InputError.at(message, place=place)
    return text if has_lines else text.replace("\n", " ")


def plain_name(text: str) -> str:
    """Letters, digits and hyphens, which are harmless in a file's name and in a prompt."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text))
    return "-".join(words)[:_LONGEST_NAME].rstrip("-")


def save_customer(lab: Path, customer: Customer) -> Customer:
    customer = replace(customer, **_texts(customer, "name", "address", "country", "email", "phone"))
    if not customer.name:
        raise InputError.at("missing. A certificate names its customer.", place=("name",))
    if not re.fullmatch("([A-Za-z]{2})?", customer.country):
        message = f"{customer.country!r} is no ISO 3166 code. Write two letters, such as TR."
        raise InputError.at(message, place=("country",))
    with writing(register_path(lab)) as register:
        if customer.id:
            existing(register, Customer, customer.id)
        for other in records.select(register, Customer, "id != ?", (customer.id,)):
            if _alike(other, customer, "name", "address"):
                message = "a customer with this name and address is there already. Choose that one."
                raise InputError.at(message, place=("name",))
        return records.save(register, replace(customer, country=customer.country.upper()))


def customers(lab: Path, text: str = "") -> list[Customer]:
    """By name; those that have every word of `text`."""
    with reading(register_path(lab)) as register:
        found = records.select(register, Customer)
    found = [one for one in found if has_words(text, one.name, one.address, one.email)]
    return sorted(found, key=lambda one: folded(one.name))


def customer(lab: Path, number: int) -> Customer:
    with reading(register_path(lab)) as register:
        return existing(register, Customer, number)


def remove_customer(lab: Path, number: int) -> None:
    found = customer(lab, number)
    with writing(register_path(lab)) as register:
        if records.select(register, Item, "customer = ?", (number,)):
            raise InputError(f"{found.name} still has items. Remove those first.")
        records.delete(register, found)


def save_item(lab: Path, item: Item) -> Item:
    item = replace(item, **_texts(item, "description", "maker", "model", "serial"))
    item = replace(item, keys=checked_keys(item.kind, item.keys))
    if not (item.serial or item.description):
        message = "missing. Give the serial number, or else a description."
        raise InputError.at(message, place=("serial",))
    if not 0 <= item.interval <= _LONGEST_INTERVAL:
        message = f"give 1 to {_LONGEST_INTERVAL} months, or 0 for none."
        raise InputError.at(message, place=("interval",))
    owner = customer(lab, item.customer)
    with writing(register_path(lab)) as register:
        existing(register, Customer, owner.id)
        for other in records.select(
            register, Item, "customer = ? AND id != ?", (owner.id, item.id)
        ):
            if item.serial and _alike(other, item, "kind", "maker", "model", "serial"):
                message = f"{owner.name} has this item already: {other.title}. Choose that one."
                raise InputError.at(message, place=("serial",))
        if not item.id:
            return records.save(register, replace(item, name=_new_name(register, item)))
        old = existing(register, Item, item.id)
        for key in ("customer", "kind"):
            if getattr(old, key) != getattr(item, key) and _has_jobs(register, old):
                message = "this cannot change once the item has a job. Enter a new item."
                raise InputError.at(message, place=(key,))
        return records.save(register, replace(item, name=old.name))


def items(lab: Path, customer: int | None = None, text: str = "") -> list[Item]:
    with reading(register_path(lab)) as register:
        found = records.select(register, Item, "coalesce(?, customer) = customer", (customer,))
    found = [one for one in found if has_words(text, one.title, one.maker, one.model, one.name)]
    return sorted(found, key=lambda one: folded(one.title))


def item(lab: Path, number: int) -> Item:
    with reading(register_path(lab)) as register:
        return existing(register, Item, number)


def remove_item(lab: Path, number: int) -> None:
    found = item(lab, number)
    with writing(register_path(lab)) as register:
        if _has_jobs(register, found):
            raise InputError(f"{found.title} has jobs, and so stays in the register.")
        records.delete(register, found)


def has_words(text: str, *fields: str) -> bool:
    whole = folded("\n".join(fields))
    return all(word in whole for word in folded(text).split())


def _texts(record: Any, *keys: str) -> dict[str, Any]:
    return {key: clean_text(getattr(record, key), (key,), key == "address") for key in keys}


def _alike(one: Any, other: Any, *keys: str) -> bool:
    return all(getattr(one, key).casefold() == getattr(other, key).casefold() for key in keys)


def _has_jobs(register: Register, item: Item) -> bool:
    return bool(records.select(register, Job, "item = ?", (item.id,)))


def _new_name(register: Register, item: Item) -> str:
    """No two items share one, or two customers' serial 001 would share a history."""
    stem = plain_name(f"{item.model or item.kind} {item.serial or item.description}") or "item"
    taken = {row[0].casefold() for row in register.execute("SELECT name FROM items")}
    names = (stem + f"-{n}" * (n > 1) for n in itertools.count(1))
    return next(name for name in names if name.casefold() not in taken)
