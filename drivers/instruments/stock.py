"""Any instrument that pymeasure has a class for. It is only read."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from ..bases.driver import NUMBER, Driver
from ..errors import BusError, InstrumentError, WrongInstrumentError
from ..roles import MISSING, OVERLOAD, Reading
from ..stock.classes import find_class
from ..stock.confined import Confined, RejectedError, number_in, screen
from ..stock.plan import Request, plan_of

_NO_MEASUREMENT = 9e37
_ERROR_QUERY, _MOST_ERRORS = "SYST:ERR?", 32
_FORM = str.maketrans("123456789-", "000000000+")


class StockInstrument(Driver):
    model = "pymeasure"
    kind = "readout"
    identity_pattern = "(?!)"
    allowed = re.compile(r"\*IDN\?|SYST:ERR\?")
    """Its own messages. Those of pymeasure's class are screened on their way to `send`."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._request = Request.of(self.bench_options)
        self._plan = plan_of(self._request)
        kind = find_class(self._request.instrument_class)
        self._confined = Confined(kind, self, self.clock.sleep)
        self._asks_name = self._plan.is_scpi or bool(self._request.identity)
        self._checks_errors = self._plan.is_scpi and bool(self._request.setup)
        self._last_replies: dict[int, str] = {}

    def would_send(self) -> dict[str, list[str]]:
        """By occasion. Where the messages depend on replies, these are the usual ones."""
        listed = {"To identify it": ["*IDN?"] * self._asks_name}
        listed |= {"Before and after its settings": [_ERROR_QUERY] * self._checks_errors}
        return {when: sent for when, sent in (listed | self._plan.messages).items() if sent}

    def identify(self) -> str:
        self.link.clear()
        if not self._asks_name:
            return f"{self._request.instrument_class}, not asked its name"
        identity = self.ask_matching("*IDN?", "[ -~]+")[0]
        if self._request.identity.casefold() not in identity.casefold():
            raise WrongInstrumentError(
                f"{self.name}: expected {self._request.identity!r} at {self.link.address}, but it "
                f"answers {identity!r}. Correct the identity or the address.",
                identity,
            )
        return identity

    def serial_number(self, identity: str) -> str:
        return super().serial_number(identity) if self._asks_name else ""

    def initialise(self) -> None:
        """The first readings prove that it answers, and show the form of a whole reply."""
        with self._naming():
            self._confined.build()
        if self._checks_errors:
            self.error_queue(_ERROR_QUERY, _MOST_ERRORS)
        for path, value in self._request.setup:
            with self._naming():
                self._confined.set(path, value)
            if self._checks_errors and (errors := self.error_queue(_ERROR_QUERY, _MOST_ERRORS)):
                raise InstrumentError(f"{self.name} refuses its {path}: {'; '.join(errors)}.")
        for number in range(len(self._request.readings)):
            self.read_property(number)

    def snapshot(self) -> dict[str, Any]:
        return {"class": self._request.instrument_class, "pymeasure": version("pymeasure")}

    def cautions(self, settings: Mapping[str, Any]) -> list[str]:
        unproved = (
            "Nothing shows that this model is at the address. If it answers *IDN?, state a part "
            "of that answer as its identity."
        )
        return [unproved] * (not self._request.identity) + self._plan.cautions

    def read_property(self, number: int) -> Reading:
        path, index = self._request.readings[number]
        with self._naming():
            value = number_in(self._confined.get(path), index)
        request, reply = self._last_exchange()
        before, self._last_replies[number] = self._last_replies.get(number, ""), reply
        # A class may have scaled the code for an overload.
        if re.fullmatch(NUMBER, reply) and abs(float(reply)) >= _NO_MEASUREMENT:
            self._last_replies[number] = before
            return OVERLOAD
        if value is None or _is_cut_short(reply, before):
            self._last_replies[number] = before
            raise self.garbled(request, reply)
        if math.isnan(value):
            return MISSING
        return OVERLOAD if abs(value) >= _NO_MEASUREMENT else Reading(value)

    def send(self, message: str) -> None:
        screen(message)
        self.adapter.write(message)

    def receive(self) -> str:
        return self.adapter.read().strip("\r\n")

    def garbled(self, request: str, reply: str) -> BusError:
        return BusError(
            f"{self.name}: {reply!r} is no whole number or name in answer to {request}. Check "
            "the line endings, and whether the reading needs an index.",
            self.name,
        )

    def _last_exchange(self) -> tuple[str, str]:
        answered = [(sent, got[-1].strip()) for sent, got in self._confined.exchange if got]
        return next((one for one in reversed(answered) if "ERR" not in one[0].upper()), ("", ""))

    @contextlib.contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except RejectedError as error:
            raise self.garbled(*self._last_exchange()) from error
        except BusError as error:
            raise self._named(error) from error
        except InstrumentError as error:
            raise type(error)(f"{self.name}: {error}") from error


def _is_cut_short(reply: str, before: str) -> bool:
    """An exponent or a plus sign shows a fixed format, of which no reply is only the start."""
    form, whole = (text.upper().translate(_FORM) for text in (reply, before))
    is_fixed = "0E+" in whole or before.startswith("+")
    return is_fixed and form != whole and whole.startswith(form)


DRIVERS = (StockInstrument,)
