"""An instrument that is read through one of pymeasure's own classes, in a bench file."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt, ValidationInfo, field_validator, model_validator

from ...analysis.fields import Advanced, Model, is_user_input
from ...drivers.links.link import Framing
from ...drivers.stock.classes import UnfitError, find_class
from ...drivers.stock.plan import Plan, Request, plan_of
from ..items import InstrumentSpec

Ending = Literal["LF", "CR", "CR LF"]
Line = Annotated[str, Field(max_length=200, pattern=r"^[ -~]*$")]
READOUT_KEYS = ("instrument_class", "identity", "command_ending", "reply_ending", "readings")
READOUT_KEYS += ("setup", "examples")
"""The keys that decide what a readout is sent."""
_ENDINGS = {"LF": "\n", "CR": "\r", "CR LF": "\r\n"}


class PropertyReading(Model):
    property: Line
    """The property to read, such as x. That of a channel follows the channel's name and a dot."""
    unit: str = Field(max_length=20)
    """The unit in which pymeasure gives it, such as "V" or "K"; "1" for a plain number."""
    name: str = Field(default="", max_length=60)
    """Its column in a log; by default from the instrument's name and the property."""
    index: int | None = Field(default=None, ge=0, lt=64)
    """Where the property gives a list: the place in it, counted from 0."""
    accuracy: float | None = Field(default=None, ge=0)
    """The limit of its error, as a number in that unit."""


class PropertySetting(Model):
    property: Line
    """A property that sets the measurement's function, range, time, filter or unit."""
    value: StrictBool | StrictInt | float | Line
    """As pymeasure takes it."""


class ExampleReply(Model):
    message: Line
    """As the class sends it."""
    reply: Line
    """One real answer to it."""


class ReadoutSpec(InstrumentSpec):
    kind = "readout"

    instrument_class: Line
    """Its class in pymeasure, with the maker's package, such as srs.SR830."""
    identity: Line = ""
    """A part of its answer to *IDN?, such as SR830, which proves that it is at this address."""
    command_ending: Ending | None = None
    """What ends a command. A serial line or a socket needs it; elsewhere it is LF by default."""
    reply_ending: Ending | None = None
    """What ends a reply. A serial line or a socket needs it; elsewhere it is LF by default."""
    readings: tuple[PropertyReading, ...] = Field(min_length=1, max_length=32)
    """What a log reads from it."""
    setup: Advanced[tuple[PropertySetting, ...]] = Field(default=(), max_length=32)
    """What is set before the first reading, in this order."""
    examples: Advanced[tuple[ExampleReply, ...]] = Field(default=(), max_length=32)
    """Replies that are not plain numbers, for the check of its messages and for the simulator."""

    @property
    def plan(self) -> Plan:
        return plan_of(Request.of(self.model_dump()))

    @property
    def framing(self) -> Framing:
        write_end, read_end = (
            _ENDINGS[e or "LF"] for e in (self.command_ending, self.reply_ending)
        )
        return replace(super().framing, write_end=write_end, read_end=read_end)

    @field_validator("instrument_class")
    @classmethod
    def _is_a_class(cls, written: str, info: ValidationInfo) -> str:
        with _as_a_mistake():
            if is_user_input(info):
                find_class(written)
        return written

    @model_validator(mode="after")
    def _is_safe_to_read(self, info: ValidationInfo) -> "ReadoutSpec":
        """A stored record is not run again, and may be of another version of pymeasure."""
        if not is_user_input(info):
            return self
        address = self.address.upper()
        needed = ["baud"] * address.startswith("ASRL")
        if needed or address.endswith("SOCKET"):
            needed += ["command_ending", "reply_ending"]
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(
                f"state its {' and '.join(missing)}: those of pymeasure's class are not used."
            )
        with _as_a_mistake():
            self.plan  # noqa: B018
        return self


@contextlib.contextmanager
def _as_a_mistake() -> Iterator[None]:
    try:
        yield
    except UnfitError as error:
        raise ValueError(str(error)) from None


SPECS = (ReadoutSpec,)
