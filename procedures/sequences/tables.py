"""The keys of a sequence file."""

from datetime import time
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, StrictBool, field_validator, model_validator

from ...analysis.fields import Advanced, Kelvins, Model, Names, Seconds
from ..own_lines import OwnLines

_LONGEST_WAIT = 366 * 86400
Count = Annotated[int, Field(ge=1, le=10_000)]
Retries = Annotated[int, Field(ge=0, le=100)]
Policy = Literal["stop", "skip"]


class WaitTable(Model):
    duration: Seconds | None = Field(default=None, ge=0, le=_LONGEST_WAIT)
    """How long to wait; for a stable room or a battery, how long that must have held."""
    until: time | None = None
    """The next time of day, by this computer's zone, such as "02:00"."""
    stable: Kelvins | None = Field(default=None, gt=0)
    """The span within which the room's temperature must stay."""
    off_mains: Annotated[str, Names("zener")] | None = None
    """The Zener standard that must have been running on its battery."""
    at_most: Seconds = Field(default=6 * 3600.0, gt=0, le=_LONGEST_WAIT)
    """A wait for a stable temperature fails after this long."""

    @field_validator("until", mode="before")
    @classmethod
    def _is_a_time_of_day(cls, written: Any) -> time:
        try:
            if isinstance(written, time):
                return written
            if ":" not in written:
                raise ValueError
            return time.fromisoformat(written if written[1] != ":" else f"0{written}")
        except (ValueError, TypeError, IndexError):
            raise ValueError(f'{written} is no time of day. Write it like "02:00".') from None

    @model_validator(mode="after")
    def _waits_for_one_thing(self) -> Self:
        ends = [key for key in ("until", "stable", "off_mains") if getattr(self, key) is not None]
        if len(ends) > 1 or (ends == ["until"] and self.duration is not None):
            raise ValueError("this waits for two things. Give each a step of its own.")
        if not ends and self.duration is None:
            raise ValueError("say what to wait for: duration, until, stable or off_mains.")
        if "at_most" in self.model_fields_set and self.stable is None:
            raise ValueError("at_most goes only with stable. Remove it.")
        return self


class StepTable(Model):
    procedure: str | None = None
    """The procedure's name, such as "vi-reversal"."""
    wait: WaitTable | None = None
    """In place of a procedure: a duration, or a table that says what to wait for."""
    name: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)
    roles: dict[str, Any] = Field(default_factory=dict)
    """Items that take the place of those that the bench file names."""
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    """The settings or roles that go through several values. The last one changes fastest."""
    budget: Advanced[OwnLines] = ()
    """The laboratory's own lines, for the results of this step."""
    repeat: Count = 1
    """How often to do this step."""
    retries: Advanced[Retries | None] = None
    """How often to start the step afresh if it fails."""
    on_failure: Advanced[Policy | None] = None
    """What follows when it has failed for good."""

    @field_validator("wait", mode="before")
    @classmethod
    def _may_be_a_duration(cls, written: Any) -> Any:
        if isinstance(written, time):
            return {"until": written}
        return written if isinstance(written, dict) else {"duration": written}

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.procedure is None) == (self.wait is None):
            raise ValueError('a step needs either procedure = "…" or wait = "…".')
        measuring = {"settings", "roles", "sweep", "repeat", "budget"}
        if self.wait and (keys := self.model_fields_set & measuring):
            raise ValueError(f"a wait has no {min(keys)}. Remove it.")
        return self


class AutocalTable(Model):
    meters: list[Annotated[str, Names("meter")]] | None = None
    """By default, every meter that can calibrate itself."""
    every: Seconds = Field(default=86400.0, gt=0)
    """The age at which an autocal is due."""
    change: Kelvins = Field(default=1.0, gt=0)
    """The change of the meter's internal temperature at which one is due."""
    functions: Literal["dcv", "ohms", "all"] = "dcv"
    rest: Seconds | None = Field(default=None, ge=0, le=86400)
    """How long to wait after an autocal: by default 15 min, or 30 min after "ohms" or "all"."""


class ClosingTable(Model):
    report: Literal["html", "pdf"] | None = None
    """Write the session's report beside its file."""
    comparison: Literal["html", "pdf", "xlsx"] | None = None
    """Compare the results that measured the same thing, and write that beside the file."""
    compare_with: list[str] = Field(default_factory=list)
    """Tables and sessions to include, by their paths from this file's folder."""
    method: str = "weighted-mean"


Occasion = Literal["finished", "failed", "stopped", "prompt", "alarm"]


class NotifyTable(Model):
    command: list[str] | None = Field(default=None, min_length=1)
    """A program and its arguments. It gets the message on its standard input."""
    url: str | None = None
    """An address to which the message is posted."""
    url_variable: Advanced[str | None] = None
    """The environment variable that holds the address, which then stays out of the session."""
    format: Advanced[Literal["text", "json"]] = "text"
    on: tuple[Occasion, ...] = ("finished", "failed", "stopped", "prompt", "alarm")

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        return web_address(url)

    @model_validator(mode="after")
    def _has_a_way(self) -> Self:
        if not (self.command or self.url or self.url_variable):
            raise ValueError("give a command, a url or a url_variable.")
        return self


class SequenceFile(Model):
    bench: str
    """The bench file's path, from this file's folder."""
    name: str = ""
    steps: list[StepTable] = Field(min_length=1)
    """one [[steps]] table for each measurement."""
    repeat: Count = 1
    """How often to go through all the steps."""
    retries: Advanced[Retries] = 0
    """How often to start a step afresh if it fails."""
    on_failure: Advanced[Policy] = "stop"
    """Whether to stop, or to skip to the next step, when one has failed for good."""
    patience: Advanced[Seconds] = Field(default=45.0, ge=1, le=3600)
    """How long an instrument or the disk may be away before the step fails."""
    hang_time: Advanced[Seconds] = Field(default=3.0, ge=1, le=600)
    """After this much silence with a source on, the guardian takes the run for hung."""
    high_voltage_in_advance: Advanced[StrictBool] = False
    """Have a person confirm all high voltage at the start, and not before each step."""
    transcript: Advanced[StrictBool] = True
    """Keep every bus message in the session file, so that the run can be replayed from them."""
    autocal: AutocalTable | None = None
    closing: ClosingTable = ClosingTable()
    notify: NotifyTable | None = None


def web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("the address must begin with http:// or https://, and name a host.")
    return url
