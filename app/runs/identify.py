"""A harmless first contact with an instrument: it is only asked questions."""

import contextlib
import json
import platform
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, Literal

from ...analysis.quantities import format_duration
from ...drivers.errors import BusError, InstrumentError, NoReplyError, WrongInstrumentError
from ...drivers.links.link import LinkAdapter
from ...drivers.links.tap import TappedConnections
from ...drivers.roles import Readout, SelfCalibrating
from ...procedures.bench import Bench
from ...procedures.engine.inputs.rig import Rig
from ...procedures.engine.instruments.condition import faults_seen, read_errors
from ...procedures.equipment.condition import (
    autocal_doubt,
    fault_text,
    reference_doubt,
    serial_doubt,
    stale_text,
)
from ...procedures.items import InstrumentSpec

_HURRY = 0.5


@dataclass
class Contact:
    name: str
    model: str
    address: str
    identity: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    problem: str = ""
    """Empty if the right instrument answered."""
    transcript: list[str] = field(default_factory=list)
    answer: Literal["right model", "wrong model", "none"] = "none"
    stranger: str = ""
    """What an instrument of the wrong model calls itself."""
    serial: str = ""
    identity_line: str = ""
    """The line that would record its identity in the bench file, if that has none."""
    faults: list[str] = field(default_factory=list)
    """Its errors that speak of its hardware or calibration, in its own words."""
    stale_errors: list[str] = field(default_factory=list)
    """Its other errors, which earlier use has left."""
    warnings: list[str] = field(default_factory=list)
    """What else casts doubt on its readings, as sentences."""
    switched_on: bool = False
    """True if it has been switched on since a program last asked."""
    warm_up: float = 0.0
    would_send: dict[str, list[str]] = field(default_factory=dict)
    """Of a readout, whose messages no driver of ours has chosen: those of a run, by occasion."""

    @property
    def message_lines(self) -> list[str]:
        sent = self.would_send.items()
        return [f"{occasion}: {'  '.join(map(repr, messages))}" for occasion, messages in sent]

    @property
    def heading(self) -> str:
        if self.answer == "wrong model":
            return "WRONG MODEL" + f": it answers {self.stranger!r}" * bool(self.stranger)
        return self.identity or "NO ANSWER"

    @property
    def doubts(self) -> list[str]:
        """Its faults and warnings, as sentences."""
        once = "Reading has cleared that, so a run may not be told."
        faults = [f"{fault_text(self.name, self.faults)} {once}"] if self.faults else []
        return faults + self.warnings

    @property
    def notes(self) -> list[str]:
        return [stale_text(self.name, self.stale_errors)] if self.stale_errors else []


def warm_up_notes(contacts: Iterable[Contact]) -> list[str]:
    cold = [one for one in contacts if one.switched_on and one.warm_up]
    times = ", ".join(f"{one.name} {format_duration(one.warm_up)}" for one in cold)
    start = "Switched on since a program last asked, and perhaps still warming up. Allow"
    return [f"{start} {times}."] if cold else []


def first_contact(bench: Bench, specs: Iterable[InstrumentSpec], rig: Rig) -> list[Contact]:
    """Ask each instrument for its identity, errors and settings. Nothing is reset or energised."""
    return [_contact(bench, spec, rig) for spec in specs]


def _contact(bench: Bench, spec: InstrumentSpec, rig: Rig) -> Contact:
    behind = f" behind {spec.gateway}" if spec.gateway else ""
    contact = Contact(spec.name, spec.model, spec.address + behind)
    began = rig.clock.monotonic()

    def listen(link: str, what: str, content: Any) -> None:
        shown = "" if content is None else ascii(content)
        contact.transcript.append(f"{rig.clock.monotonic() - began:8.3f} s  {what:<8}{shown}")

    connections = TappedConnections(rig.connections, listen)
    kind = spec.driver
    try:
        if issubclass(kind, Readout):  # they are known even if it cannot be reached
            alone = kind(LinkAdapter(None), spec.name, options=spec.model_dump())
            contact.would_send = alone.would_send()
        link = None if kind.by_hand else connections.open(spec.address, spec.gateway, spec.framing)
        driver = kind(
            LinkAdapter(link), spec.name, rig.clock, bench.general.mains, spec.model_dump()
        )
        try:
            _interview(driver, spec, contact)
        finally:
            contact.faults = faults_seen(driver)
            if link and contact.answer != "none":
                with contextlib.suppress(InstrumentError), driver.patience(_HURRY):
                    (driver if contact.identity else link).go_to_local()
    except InstrumentError as error:
        contact.problem = str(bench.file.error(("instruments", spec.name, "address"), str(error)))
    finally:
        connections.close()
    return contact


def _interview(driver: Any, spec: InstrumentSpec, contact: Contact) -> None:
    if driver.clear_hides_power_on:
        with contextlib.suppress(BusError), driver.patience(_HURRY):
            contact.switched_on = driver.was_switched_on()
    try:
        contact.identity = driver.identify()
    except WrongInstrumentError as error:
        contact.answer, contact.stranger = "wrong model", error.identity
        raise
    except NoReplyError:
        with contextlib.suppress(BusError), driver.patience(_HURRY):
            if driver.link.bus is not None:
                driver.serial_poll()
                contact.warnings.append(
                    f"Something is at the address of {spec.name}, for it answers a serial poll. "
                    "It may be another model, busy, or set to another language."
                )
        raise
    contact.answer, contact.warm_up = "right model", driver.warm_up
    if not driver.by_hand:
        contact.serial = driver.serial_number(contact.identity)
        contact.warnings += serial_doubt(spec, contact.serial)
        contact.warnings += reference_doubt(spec, contact.identity)
        contact.identity_line = _identity_line(spec, contact)
        try:
            contact.switched_on |= driver.was_switched_on()
        except BusError:  # not every instrument need know the question
            driver.link.clear()
        try:
            contact.stale_errors = read_errors(driver)
        except Exception as error:  # a plug-in's driver may need `initialise` for it
            contact.warnings.append(f"The errors of {spec.name} could not be read: {error}")
            driver.link.clear()
    contact.settings = driver.snapshot()
    contact.warnings += (f"{spec.name}: {text}" for text in driver.cautions(contact.settings))
    if isinstance(driver, SelfCalibrating):
        temperatures = driver.internal_temperature(), driver.autocal_temperature()
        contact.warnings += autocal_doubt(spec.name, *temperatures)


def _identity_line(spec: InstrumentSpec, contact: Contact) -> str:
    if volts := spec.driver.internal_reference(contact.identity):
        is_stated = getattr(spec, "internal_reference", None)
        return "" if is_stated else f'internal_reference = "{volts:.9g} V"'
    return f"serial = {json.dumps(contact.serial)}" if contact.serial and not spec.serial else ""


def identity_lines(contacts: Sequence[Contact]) -> list[str]:
    """For the instruments that share their model with another."""
    models = Counter(one.model for one in contacts)
    lines = [
        f"  {one.name}: {one.identity_line}"
        for one in contacts
        if one.identity_line and models[one.model] > 1
    ]
    opening = (
        "To tell like instruments apart, see on their front panels that each has its own address. "
        "Then add these lines to their tables in the bench file:"
    )
    return [opening, *lines] if lines else []


TRANSCRIPT_MARK = re.compile(rb"\Ametrobench \S+, pyvisa ")


def transcript_text(contacts: Iterable[Contact]) -> str:
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("metrobench", "pyvisa", "pyvisa-py")
    )
    lines = [f"{packages}, Python {platform.python_version()}, {platform.platform()}"]
    for contact in contacts:
        lines += ["", f"{contact.name}: {contact.model} at {contact.address}", *contact.transcript]
        lines += filter(None, [contact.problem, *contact.doubts, *contact.notes])
    return "\n".join(lines) + "\n"
