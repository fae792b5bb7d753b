"""What a bench file says about any item: an instrument or a standard."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, ClassVar, Protocol, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, Field, field_validator, model_validator

from ..analysis.fields import Advanced, Amperes, Model, Unit, Volts, Watts
from ..analysis.quantities import YEAR
from ..drivers.bases.driver import Driver
from ..drivers.catalogue import find_driver
from ..drivers.links.address import canonical_address, gpib_address, route
from ..drivers.links.link import FlowControl, Framing, Parity
from .own_lines import OwnLines

SIMULATED_MARK = "(SIMULATED)"
"""Ends the `certificate` of an item whose data came from a simulated certificate."""
UNUSED_ITEMS = "unused items"
"""A run's note with the names of the items of its setup on which no result rests."""
_EASTMOST_ZONE = 14 * 3600.0
T_co = TypeVar("T_co", covariant=True)
Address = Annotated[str, AfterValidator(lambda text: text and canonical_address(text))]
SERIAL_KEYS = ("baud", "data_bits", "parity", "stop_bits", "flow_control")
CONNECTION_KEYS = ("address", "gateway", *SERIAL_KEYS)
"""The keys that say how an instrument is reached, and nothing about a measurement."""


@dataclass(frozen=True)
class Needs:
    """Annotates a role with the protocol that its instrument's driver must follow."""

    role: type


class Limits(Model):
    voltage: Volts | None = Field(default=None, gt=0)
    """The highest voltage of either sign."""
    current: Amperes | None = Field(default=None, gt=0)
    """The highest current of either sign."""
    power: Watts | None = Field(default=None, gt=0)
    """The highest power."""
    ramp: Annotated[float, Unit("V/s")] | None = Field(default=None, gt=0)
    """The fastest change of voltage."""

    def voltage_across(self, ohms: float | None) -> float:
        """The highest voltage that keeps a load of this resistance within every limit."""
        allowed = [self.voltage or math.inf]
        if ohms:
            allowed += [
                (self.current or math.inf) * ohms,
                math.sqrt((self.power or math.inf) * ohms),
            ]
        return min(allowed)


class Spec(Model):
    kind: ClassVar[str]
    section: ClassVar[str] = "instruments"
    models: ClassVar[tuple[str, ...]] = ()
    """The models of this kind that have no driver."""
    serves_several: ClassVar[bool] = False
    """True for a kind that a step may name twice, as a bath that holds two standards."""

    name: str = ""
    """The item's key in the bench file."""
    laboratory: str = ""
    """Whose it is: by default the bench's laboratory."""
    description: str = ""
    """A few words that tell it from others."""
    serial: str = ""
    """As its plate states it."""
    certificate: str = ""
    """The number and issuer of its calibration certificate."""
    calibrated: date | None = None
    """The date of its calibration, such as 2026-03-14."""
    due: date | None = None
    """The last day on which its calibration is valid."""
    budget: Advanced[OwnLines] = ()
    """The laboratory's own lines, for the results that rest on this item."""

    def shared(self, error: str) -> str:
        """Names one of this item's errors, so that results that have it are seen as correlated."""
        since = f" of {self.calibrated}" if self.calibrated else ""
        return f"{self.laboratory}: {self.serial or self.name}: {error}{since}"

    @property
    def calibration_time(self) -> float:
        """The start of its day of calibration, in Unix seconds; 0 if it has none."""
        day = self.calibrated
        return datetime.combine(day, time(), UTC).timestamp() if day else 0.0

    def years_since_calibration(self, utc: float) -> float:
        return (utc - self.calibration_time) / YEAR if self.calibrated else 0.0

    def is_from_the_future(self, utc: float) -> bool:
        """Whether its date of calibration has not yet come, in any time zone."""
        return self.years_since_calibration(utc + _EASTMOST_ZONE) < 0

    def is_expired(self, utc: float) -> bool:
        return self.due is not None and datetime.fromtimestamp(utc, UTC).date() > self.due


class StandardSpec(Spec):
    section = "standards"
    known_quantity: ClassVar[str] = ""
    """The quantity whose results its `departure_flags` holds to its known value, if any."""

    limits: Limits = Limits()
    """What it may be subjected to."""

    @property
    def is_limited(self) -> bool:
        """False if nothing but its source's own limits protects it."""
        return any((self.limits.voltage, self.limits.current, self.limits.power))

    @property
    def memory(self) -> float:
        """For how many seconds a voltage leaves its mark. If any, a run stores its exposure."""
        return 0.0

    def load_resistance(self) -> float | None:
        """What a source sees, for the limits of current and power."""
        return None


class InstrumentSpec(Spec):
    """An instrument with a bus."""

    model: str
    """The instrument's model, such as "HP 3458A"."""
    address: Address = ""
    """Its VISA address, such as "GPIB0::22::INSTR". A manual stand-in has none."""
    gateway: Advanced[Address | None] = None
    """The VISA address of the gateway that it is behind, if not the bench's."""
    baud: Advanced[int | None] = Field(default=None, gt=0)
    """On a serial line: the baud rate, where it is not the factory's."""
    data_bits: Advanced[int | None] = Field(default=None, ge=7, le=8)
    """On a serial line: 7 or 8, where it is not the factory's."""
    parity: Advanced[Parity | None] = None
    """On a serial line: the parity, where it is not the factory's."""
    stop_bits: Advanced[int | None] = Field(default=None, ge=1, le=2)
    """On a serial line: 1 or 2, where it is not the factory's."""
    flow_control: Advanced[FlowControl | None] = None
    """On a serial line: the handshake, where it is not the factory's."""

    @property
    def driver(self) -> type[Driver]:
        driver = find_driver(self.model)
        assert driver is not None, "a bench with an unknown model does not load"
        return driver

    @property
    def bus(self) -> str | None:
        """Names the GPIB that it is on, if any."""
        try:
            instrument, controller = route(self.address, self.gateway)
        except ValueError:
            return None
        return controller.place if controller else instrument.bus

    @property
    def framing(self) -> Framing:
        """The model's, with what the bench file says of its serial line."""
        stated = {key: value for key in SERIAL_KEYS if (value := getattr(self, key)) is not None}
        if self.flow_control:
            stated["xon_xoff"] = False
        return replace(self.driver.framing, **stated)

    @field_validator("parity", "flow_control", mode="before")
    @classmethod
    def _however_spelt(cls, written: Any) -> Any:
        """Front panels and manuals write "XON/XOFF", "RTS-CTS" and "Even"."""
        words = {word.replace("_", ""): word for word in get_args(Parity) + get_args(FlowControl)}
        is_text = isinstance(written, str)
        return words.get(re.sub("[-_/ ]", "", written.lower()), written) if is_text else written

    @model_validator(mode="before")
    @classmethod
    def _routed(cls, data: Any) -> Any:
        """Behind a LAN/GPIB gateway, an instrument's two addresses become one."""
        address, gateway = (isinstance(data, dict) and data.get(k) for k in ("address", "gateway"))
        if isinstance(address, str) and isinstance(gateway, str):
            with contextlib.suppress(ValueError):  # each field reports its own mistake
                instrument, controller = route(address, gateway)
                return data | {
                    "address": instrument.text,
                    "gateway": controller and controller.text,
                }
        return data

    @model_validator(mode="after")
    def _can_be_reached(self) -> "InstrumentSpec":
        driver = find_driver(self.model)  # a stored record may name one that is not installed
        if driver and driver.by_hand and (self.address or self.gateway):
            raise ValueError(f"a {self.model} has no bus. Remove its address.")
        if driver and not driver.by_hand and not self.address:
            raise ValueError('the address is missing. Add one, like address = "GPIB0::22::INSTR".')
        if self.gateway:
            gpib_address(self.address)
        return self


class Composite(Protocol[T_co]):
    """The spec of an item that has no bus, and is used through other instruments."""

    def assemble(self, instrument: Callable[[InstrumentSpec, type], Any]) -> T_co:
        """`instrument` gives the driver of one of them, in a role."""
        ...


def active_fields(model: BaseModel) -> Iterator[tuple[str, Any]]:
    """Without a setup's `idle_roles`, whose items are wired but are no part of the measurement."""
    idle = getattr(model, "idle_roles", ())
    return ((key, value) for key, value in model if key not in idle)


def specs_in(value: Any) -> Iterator[Spec]:
    """Every item that a setup names, directly or through another item."""
    if isinstance(value, Spec):
        yield value
    if isinstance(value, BaseModel):
        value = tuple(field for _, field in active_fields(value))
    if isinstance(value, tuple | list):
        for part in value:
            yield from specs_in(part)
