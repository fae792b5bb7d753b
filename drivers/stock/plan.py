"""A dry run of a pymeasure class: what it would send, and whether that may be sent."""

import contextlib
import functools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pymeasure.instruments import SCPIMixin, SCPIUnknownMixin

from ..errors import InstrumentError
from .classes import UnfitError, channels_of, find_class, properties_of
from .confined import ERROR_QUERY, HELD_BACK, Confined, RejectedError, number_in

NO_ERROR = '0,"No error"'
# Replies that stand in for the instrument's, until the class accepts one.
_PLACEHOLDERS = ("+1.000000E+00", "1", *(",".join("1" * n) for n in (2, 3, 4, 5, 6, 8, 16, 64)))
# These have no output to drive. Names tell too little: an electronic load also has a "mode".
_ONLY_MEASURING = re.compile(
    r"Agilent344[15]0A|HP(34401|3437|3478)A|Keithley(2000|2182|DMM6500|DAQ6510)"
    r"|LakeShore(224|421|425)|FWBell5080|ND287|CNT91|PM6669|Racal1992|SmartlineV1|ThorlabsPM100USB"
)
_OF_A_MEASUREMENT = re.compile(
    r"(^|_)(mode|function|range|nplc|aperture|resolution|digits|filter|average|averaging|zero"
    r"|autozero|autorange|sensitivity|bandwidth|coupling|impedance|units?|wavelength|gate"
    r"|active_channel|reference|offset|relative)(_|$)"
)
# These send the commands of another setting.
_SLIPS = {"KeithleyDMM6500": ("voltage_ac_range", "capacitance_range")}
_ANY_FUNCTION = re.compile(r":?(READ|FETCH?)\?", re.IGNORECASE)
_RESETS = re.compile(r"(^|;):?MEAS", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


class Request(NamedTuple):
    """What a bench file asks of a class."""

    instrument_class: str
    readings: tuple[tuple[str, int | None], ...]
    """Each property, and the index into its list."""
    setup: tuple[tuple[str, Any], ...]
    examples: tuple[tuple[str, str], ...]
    identity: str

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Request":
        return cls(
            table["instrument_class"],
            tuple((one["property"], one["index"]) for one in table["readings"]),
            tuple((one["property"], one["value"]) for one in table["setup"]),
            tuple((one["message"], one["reply"]) for one in table["examples"]),
            table["identity"],
        )


@dataclass
class Plan:
    is_scpi: bool
    messages: dict[str, list[str]] = field(default_factory=dict)
    """By their occasion, in words."""
    script: dict[str, list[str]] = field(default_factory=dict)
    """For each message, replies that the class accepts."""
    cautions: list[str] = field(default_factory=list)


class _Script:
    def __init__(self, known: Mapping[str, str]) -> None:
        self._known, self._last, self.placeholder = known, "", _PLACEHOLDERS[0]

    def send(self, message: str) -> None:
        self._last = message

    def receive(self) -> str:
        if ERROR_QUERY.fullmatch(self._last):
            return NO_ERROR
        return self._known.get(self._last, self.placeholder)


def plan_of(request: Request) -> Plan:
    """Contacts nothing. Raises `UnfitError` with what stands in the way."""
    return _plan(request, repr(request))  # True and 1 are equal, and may be sent differently


@functools.lru_cache(maxsize=64)
def _plan(request: Request, spelling: str) -> Plan:
    return _DryRun(request).plan


class _DryRun:
    def __init__(self, request: Request) -> None:
        self._request, kind = request, find_class(request.instrument_class)
        self.plan = Plan(issubclass(kind, SCPIMixin) and not issubclass(kind, SCPIUnknownMixin))
        self._name = kind.__name__
        self._wire = _Script({"*IDN?": "MAKER,MODEL,0,0"} | dict(request.examples))
        self._confined = Confined(kind, self._wire, lambda seconds: None)
        with self._about(self._name):
            self._build()
        self._may_drive = not _ONLY_MEASURING.fullmatch(self._name)
        for path, value in request.setup:
            with self._about(f"the setting {path}"):
                self._set(path, value)
        for path, index in request.readings:
            with self._about(f"the reading {path}"):
                self._read(path, index)

    @contextlib.contextmanager
    def _about(self, what: str) -> Iterator[None]:
        try:
            yield
        except (InstrumentError, RejectedError) as error:
            raise UnfitError(f"{what} cannot be used: {str(error).rstrip('.')}.") from None

    def _keep(self, occasion: str) -> list[str]:
        exchange = self._confined.exchange
        self.plan.script |= {message: replies for message, replies in exchange if replies}
        self.plan.messages[occasion] = sent = [m for m, _ in exchange if m not in HELD_BACK]
        if held := [message for message, _ in exchange if message in HELD_BACK]:
            self.plan.messages["Asked for by its class, and never sent"] = held
        return sent

    def _asks_for_an_example(self) -> str:
        asked = [message for message, replies in self._confined.exchange if replies]
        return f"Add an example of its reply to {asked[-1]!r}" if asked else ""

    def _build(self) -> None:
        problem = ""
        for self._wire.placeholder in _PLACEHOLDERS:
            try:
                self._confined.build()
            except RejectedError as error:
                problem = f"it cannot be built ({error}). {self._asks_for_an_example()}".strip()
            else:
                self._keep("As its class is built")
                return
        raise UnfitError(problem)

    def _set(self, path: str, value: Any) -> None:
        name = path.rpartition(".")[2]
        if self._may_drive:
            raise UnfitError(
                f"{self._name} may drive something, and no limits would bind it. So it is "
                "only read: set it at its front panel."
            )
        if not _OF_A_MEASUREMENT.search(name):
            raise UnfitError("only a measurement's function, range, time, filter or unit is set.")
        if name in _SLIPS.get(self._name, ()):
            raise UnfitError("pymeasure sends another setting's commands for it.")
        self._wire.placeholder = "1"
        self._confined.set(path, value)
        if not (sent := self._keep(f"To set {path}")):
            raise UnfitError("it sends nothing.")
        if not isinstance(value, bool | str):
            self._check_digits(path, value, sent)

    def _check_digits(self, path: str, value: float, sent: list[str]) -> None:
        """pymeasure rounds to six digits and clamps, in silence. Its getter undoes any coding."""
        figures = [figure for message in sent for figure in _NUMBER.findall(message)[-1:]]
        meant = list(map(float, figures))
        for self._wire.placeholder in figures:
            with contextlib.suppress(RejectedError):
                meant.append(number_in(self._confined.get(path), None) or 0.0)
        if not any(math.isclose(value, one, rel_tol=1e-14) for one in meant):
            raise UnfitError(
                f"for {value!r} pymeasure would send {sent[-1]!r}, which is another value. It "
                "keeps six digits, and only the values that it knows."
            )

    def _read(self, path: str, index: int | None) -> None:
        problem = "it gives no single number"
        for self._wire.placeholder in _PLACEHOLDERS:
            try:
                value = self._confined.get(path)
            except RejectedError as error:
                problem = problem if self._asks_for_an_example() else str(error)
                continue
            if not self._asks_for_an_example():
                raise UnfitError("it asks the instrument nothing.")
            if number_in(value, index) is not None:
                return self._judge(path)
        if example := self._asks_for_an_example():
            problem += f". If it gives a list, state an index. Otherwise: {example}"
        raise UnfitError(problem)

    def _judge(self, path: str) -> None:
        commands = [message for message, replies in self._confined.exchange if not replies]
        earlier = dict(self.plan.messages)
        sent, setup = self._keep(f"For each reading of {path}"), dict(self._request.setup)
        resets = any(map(_RESETS.search, sent))
        is_source_meter = _is_source_meter(self._confined.instrument)
        if (commands and self._may_drive) or (resets and is_source_meter):
            raise UnfitError(f"it sends {(commands or sent)[0]!r}, which may switch an output on.")
        if resets and setup:
            raise UnfitError(f"it sends {sent[0]!r}, which undoes the settings. Remove them.")
        if resets and not self._may_drive:
            self.plan.cautions.append(f"{sent[0]} may reset its range and input at each reading.")
        if not any(map(_ANY_FUNCTION.fullmatch, sent)):
            return
        for occasion, messages in earlier.items():
            if messages == sent and occasion != f"For each reading of {path}":
                raise UnfitError(f"it sends {sent[0]!r} as another does, and gives the same.")
        chosen = [str(value) for key, value in setup.items() if re.search("mode|function", key)]
        if not any(word.lower().split(" ")[0] in path.lower() for word in chosen):
            self.plan.cautions.append(
                f"{path} only sends {sent[0]}, so it gives whatever function is selected, "
                "whatever its name says."
            )


def _is_source_meter(instrument: Any) -> bool:
    parts = (instrument, *channels_of(instrument).values())
    return any(name.startswith("source_") for part in parts for name in properties_of(part))
