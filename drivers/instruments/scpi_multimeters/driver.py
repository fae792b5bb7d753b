"""What every SCPI multimeter is told, in the words and ranges of its row in the table."""

import math
import re
from typing import Any, ClassVar, cast

from ...bases.driver import NUMBER, SWITCH, exact
from ...bases.error_reports import code_of
from ...bases.scpi import WORD, ScpiMeter, commands, reading_of
from ...errors import BusError, InstrumentError, WrongInstrumentError
from ...roles import OhmsRange, Reading
from .dialects import ACI, ACV, DCI, DCV, DIRECT, FUNCTIONS, OHMS2, OHMS4, Value
from .models import Model, Range

_FUNCTION, _RANGE, _NPLC = ":SENS:FUNC", ":SENS:{}:RANG", ":SENS:{}:NPLC"
_AUTORANGE = ":SENS:{}:RANG:AUTO"
_UNITS = {DCV: "V", ACV: "V AC", DCI: "A", ACI: "A AC"}
_IN_LOCAL = 550
_USUAL_LOWEST_HERTZ = 20.0
# Near its lowest frequency a filter adds errors that the specification leaves out.
_FILTER_MARGIN = 10.0


class ScpiMultimeter(ScpiMeter):
    row: ClassVar[Model]
    selects_rear_input: ClassVar[bool]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._function = ""
        """The one whose settings have all been made and read back."""
        self._optional_known: set[str] = set()

    def ask_identity(self) -> str:
        if self.link.address.upper().startswith("ASRL"):
            self._go_to_remote()
        return super().ask_identity()

    def identify(self) -> str:
        dialect = self.row.dialect
        try:
            identity = super().identify()
        except WrongInstrumentError as error:
            advice = dialect.in_disguise and f" Is it a {self.model} after all? "
            message = f"{error}{advice}{dialect.in_disguise}"
            raise WrongInstrumentError(message, error.identity) from None
        if dialect.tells_language and (language := self._ask_word("*LANG?")) != "SCPI":
            raise WrongInstrumentError(
                f"{self.name} ({self.model}) speaks {language}. {dialect.in_disguise} Change it "
                "on the panel, and restart the meter.",
                f"{identity}, in {language}",
            )
        return identity

    def initialise(self) -> None:
        self._function, self._started = "", None
        self._go_to_remote()
        self.reset()
        for header, value in self.row.dialect.after_reset.items():
            self._set(header, value)
        if self.selects_rear_input:
            self._set(self.row.dialect.terminals, "REAR" if self._is_wired_at_rear else "FRON")
        self.measure_voltage(self.row.ranges[DCV][-1].name, 10)

    def was_switched_on(self) -> bool:
        self.discard_reading()
        self._go_to_remote()  # it wakes up in the local state
        return super().was_switched_on()

    def snapshot(self) -> dict[str, Any]:
        """Those of the function in use. It may be one that the driver never chooses."""
        self.discard_reading()
        settings = self.ask_each({f"{_FUNCTION}?": WORD})
        function = _function_named(settings[f"{_FUNCTION}?"])
        forms = {
            header: _form_of(value)
            for header, value in _headers_of(self.row, function).items()
            if header in self._optional_known or header not in _optional(self.row, function)
        }
        if terminals := self.row.dialect.terminals:
            forms[terminals] = f"{WORD}|{SWITCH}"
        return settings | self.ask_each({f"{header}?": form for header, form in forms.items()})

    def cautions(self, settings: Any) -> list[str]:
        terminals = str(settings.get(f"{self.row.dialect.terminals}?")).upper().strip('"+')
        if terminals not in ("REAR", "0", "OFF") or self._is_wired_at_rear:
            return []
        then = " A run will select the front ones." * self.selects_rear_input
        return [f"Its rear terminals are selected.{then}"]

    def give_back(self) -> None:
        self.link.clear()
        self._function = ""
        self.write(f"{_AUTORANGE.format(DCV)} ON")
        self.write(f'{_FUNCTION} "{DCV}"')
        for command in self.row.dialect.free_running:
            self.write(command)
        super().give_back()

    def go_to_local(self) -> None:
        if self._is_on_a_stream and self.row.dialect.local:
            self.write(self.row.dialect.local)
        super().go_to_local()

    @classmethod
    def offered_nplc(cls, nplc: float, mains: float) -> float:
        offered = cls.row.nplc
        if cls.row.any_nplc:
            longest = min(offered[-1], math.floor(cls.row.longest_aperture * mains))
            return min(max(nplc, offered[0]), longest)
        return next((one for one in offered if one >= nplc), offered[-1])

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        return cls._holding(DCV, largest)[:2]

    @classmethod
    def current_range(cls, largest: float) -> tuple[float, float]:
        return cls._holding(DCI, largest)[:2]

    @classmethod
    def ac_voltage_range(cls, largest: float) -> tuple[float, float]:
        return cls._holding(ACV, largest)[:2]

    @classmethod
    def ac_current_range(cls, largest: float) -> tuple[float, float]:
        return cls._holding(ACI, largest)[:2]

    @classmethod
    def resistance_range(cls, largest: float, nplc: float, most_current: float | None) -> OhmsRange:
        span = cls._ohms_range(OHMS4, largest, most_current)
        is_compensated = span.name <= cls.row.compensated_to
        seconds = cls.timing_at(nplc, 50.0).total * (1 + is_compensated)
        return OhmsRange(span.name, span.amperes, seconds, is_compensated)

    def measure_voltage(self, largest: float, nplc: float) -> float:
        return self._measure_direct(DCV, self._holding(DCV, largest), nplc)

    def send_voltage_range(self, largest: float) -> None:
        """With no question asked, for a meter that may no longer reply."""
        self.write(f"{_RANGE.format(DCV)} {exact(self.voltage_range(largest)[0])}")

    def measure_current(self, largest: float, nplc: float) -> float:
        return self._measure_direct(DCI, self._holding(DCI, largest), nplc)

    def measure_resistance(
        self, largest: float, nplc: float, most_current: float | None = None, wires: int = 4
    ) -> float:
        """Above the four-wire ranges of a model, where leads count for little, it uses two."""
        function, span = OHMS4, None
        if wires == 4:
            span = _suiting(self.row.ranges[OHMS4], largest, most_current)
        if span is None:
            function, span = OHMS2, self._ohms_range(OHMS2, largest, most_current)
        compensation = self.row.dialect.compensation
        if function == OHMS2 or not (compensation and self.row.compensated_to):
            return self._measure_direct(function, span, nplc)
        self.discard_reading()
        if span.name > self.row.compensated_to:  # while it is on, the range may be refused
            self._set(compensation.header, compensation.off)
        self._measure_direct(function, span, nplc)
        if span.name <= self.row.compensated_to:
            self._set(compensation.header, compensation.on)
            self._reading_time *= 2
        return span.name

    def measure_ac_voltage(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        return self._measure_alternating(ACV, largest, hertz)

    def measure_ac_current(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        return self._measure_alternating(ACI, largest, hertz)

    def fetch(self) -> Reading:
        if self._function == DCV:
            return super().fetch()
        with self.patience(self.link.timeout + self.row.longest_delay):
            return super().fetch()

    def parse_reading(self, reply: str) -> Reading:
        if re.fullmatch(self.row.reading, reply, re.IGNORECASE):
            return reading_of(float(reply))
        if code_of(reply) == _IN_LOCAL and "," in reply:
            message = f"{self.name} ({self.model}) gave no reading: its LOCAL key was pressed."
            raise BusError(message, self.name)
        raise self.garbled(":READ?", reply)

    @classmethod
    def _holding(cls, function: str, largest: float) -> Range:
        ranges, unit = cls.row.ranges[function], _UNITS[function]
        if span := _suiting(ranges, largest, None):
            return span
        raise InstrumentError(
            f"A {cls.model} measures up to {ranges[-1].full_scale:g} {unit}, "
            f"not {exact(largest)} {unit}."
        )

    @classmethod
    def _ohms_range(cls, function: str, largest: float, most_current: float | None) -> Range:
        ranges = cls.row.ranges[function]
        if span := _suiting(ranges, largest, most_current):
            return span
        wires = " with four wires" * (ranges[-1] != cls.row.ranges[OHMS2][-1])
        raise InstrumentError(
            f"A {cls.model} measures up to {ranges[-1].full_scale:g} Ω{wires}, and drives "
            f"{ranges[-1].amperes:g} A at least. No range suits {exact(largest)} Ω"
            + ("." if most_current is None else f" at {most_current:g} A.")
        )

    def _measure_direct(self, function: str, span: Range, nplc: float) -> float:
        self._select(function, span)
        self.set_integration(_NPLC.format(function), self.offered_nplc(nplc, self.mains))
        return span.name

    def _measure_alternating(self, function: str, largest: float, hertz: float | None) -> float:
        dialect, span = self.row.dialect, self._holding(function, largest)
        hertz = _USUAL_LOWEST_HERTZ if hertz is None else hertz
        if not hertz >= (slowest := min(dialect.ac_seconds)):
            raise InstrumentError(
                f"{self.name}: a {self.model} is used from {slowest:g} Hz up, not at {hertz:g} Hz."
            )
        lowest = max(
            (f for f in dialect.ac_seconds if f * _FILTER_MARGIN <= hertz), default=slowest
        )
        self._select(function, span)
        if dialect.ac_filter:
            self.set_number(dialect.ac_filter.format(function), lowest)
        self._reading_time = dialect.ac_seconds[lowest]
        return span.name

    def _select(self, function: str, span: Range) -> None:
        """The range comes first, so that no other range's test current flows on the way."""
        self.discard_reading()
        known, self._function = self._function, ""
        self.write(f"{_RANGE.format(function)} {exact(span.name)}")
        self._check_range(function, span)
        if function != known:
            # An 8588A that is told its present function again may drop the next command.
            if _function_named(self._ask_word(f"{_FUNCTION}?")) != function:
                self.set_word(_FUNCTION, f'"{function}"', function.replace(":DC", "(:DC)?"))
            self._make_settings(function)
            self._check_range(function, span)
        self._function = function

    def _check_range(self, function: str, span: Range) -> None:
        """A model may give the range's name, or its full scale."""
        header = _RANGE.format(function)
        self.check_errors()
        if (
            not 0.999 * span.name
            <= (read := self.ask_number(f"{header}?"))
            <= 1.101 * span.full_scale
        ):
            raise self.not_taken(header, exact(span.name), exact(read))
        if self.ask_switch(_AUTORANGE.format(function)):
            raise self.not_taken(header, exact(span.name), "autorange")

    def _make_settings(self, function: str) -> None:
        if resolution := self.row.dialect.resolution:
            self.write(resolution.format(function))
        for setting in (one for one in self.row.dialect.settings if function in one.functions):
            header = setting.header.format(function)
            if not setting.is_optional or self._knows(header):
                self._set(header, setting.value)

    def _knows(self, header: str) -> bool:
        """Asked by a command, for a query that is not known gets no reply at all."""
        for _ in range(2):  # the first error may be another program's
            self.write(f"{header} OFF")
            if not self.pending_errors():
                self._optional_known.add(header)
                return True
        return False

    def _set(self, header: str, value: Value) -> None:
        if isinstance(value, bool):
            self.set_switch(header, value)
        elif isinstance(value, str):
            self.set_word(header, value, f"{value}[A-Z]*")
        else:
            self.set_number(header, value)

    def _ask_word(self, query: str) -> str:
        return self.ask_matching(query, WORD)[0].strip("\"'").upper()

    @property
    def _is_wired_at_rear(self) -> bool:
        return bool(self.bench_options.get("rear_input"))

    @property
    def _is_on_a_stream(self) -> bool:
        """A serial line or a socket has no signal of its own for remote and local."""
        return self.link.bus is None and not self.link.address.upper().startswith("USB")

    def _go_to_remote(self) -> None:
        if self._is_on_a_stream and self.row.dialect.remote:
            self.write(self.row.dialect.remote)


class ReversingMultimeter(ScpiMultimeter):
    def measure_true_ohms(
        self, largest: float, nplc: float, most_current: float | None = None
    ) -> float:
        if not self.resistance_range(largest, nplc, most_current).is_compensated:
            limit = "" if most_current is None else f" at {most_current:g} A"
            raise InstrumentError(
                f"{self.name}: a {self.model} has true ohms on its ranges up to "
                f"{self.row.compensated_to:g} Ω. None of them suits {exact(largest)} Ω{limit}."
            )
        return self.measure_resistance(largest, nplc, most_current)


def driver_for(row: Model) -> type[ScpiMultimeter]:
    model, *aliases = row.names
    declaration = {
        "__module__": __name__,
        "row": row,
        "model": model,
        "aliases": tuple(aliases),
        "identity_pattern": rf"(?i),\s*(MODEL )?{model.split()[-1]}\s*,",
        "allowed": _allowed(row),
        "framing": row.framing,
        "warm_up": 3600 * row.warm_up_hours,
        "conversions": row.conversions,
        "highest_direct_range": row.highest_direct_range,
        "selects_rear_input": row.dialect.selects_terminals,
    }
    reverses = row.dialect.compensation and row.dialect.compensation.reverses
    base = ReversingMultimeter if reverses else ScpiMultimeter
    return cast("type[ScpiMultimeter]", type(model.replace(" ", ""), (base,), declaration))


def _suiting(ranges: tuple[Range, ...], largest: float, most: float | None) -> Range | None:
    holding = (one for one in ranges if abs(largest) <= one.full_scale)
    return next((one for one in holding if most is None or one.amperes <= most), None)


def _function_named(reply: str) -> str:
    name = reply.strip("\"'").upper()
    return {"VOLT": DCV, "CURR": DCI}.get(name, name)


def _headers_of(row: Model, function: str) -> dict[str, Value | float]:
    """A function's settings, each with a value of the type that it takes."""
    if function not in FUNCTIONS:
        return {}
    dialect, headers = row.dialect, dict[str, Value | float]({_RANGE: 0.0, _AUTORANGE: False})
    if timing := _NPLC if function in DIRECT else dialect.ac_filter:
        headers[timing] = 0.0
    headers |= {one.header: one.value for one in dialect.settings if function in one.functions}
    if function == OHMS4 and dialect.compensation and row.compensated_to:
        headers[dialect.compensation.header] = dialect.compensation.on
    return {header.format(function): value for header, value in headers.items()}


def _optional(row: Model, function: str) -> list[str]:
    return [one.header.format(function) for one in row.dialect.settings if one.is_optional]


def _form_of(value: Value | float) -> str:
    if isinstance(value, bool):
        return f"{SWITCH}|AUTO"
    return r"\"?[0-9]*[A-Za-z][A-Za-z0-9]*\"?" if isinstance(value, str) else NUMBER


def _allowed(row: Model) -> re.Pattern[str]:
    """A word is allowed only where the table has it: others may be a language, or 200 V."""
    dialect = row.dialect
    headers: dict[str, Value | float] = dict(dialect.after_reset)
    plain = [":READ?", f"{_FUNCTION}?", "*LANG?" * dialect.tells_language]
    plain += [dialect.remote, dialect.local, dialect.terminals and f"{dialect.terminals}?"]
    plain += [
        f"{dialect.terminals} {side}" for side in ("FRON", "REAR")
    ] * dialect.selects_terminals
    for function in FUNCTIONS:
        headers |= _headers_of(row, function)
        plain += [f'{_FUNCTION} "{function}"', dialect.resolution.format(function)]
    for header, value in headers.items():
        plain += [f"{header}?", f"{header} {value}"] * isinstance(value, str)
    if dialect.compensation and isinstance(dialect.compensation.off, str):
        plain.append(f"{dialect.compensation.header} {dialect.compensation.off}")
    return commands(
        *map(re.escape, filter(None, plain)),
        numbers=[header for header, value in headers.items() if not isinstance(value, bool | str)],
        switches=[header for header, value in headers.items() if isinstance(value, bool)],
    )
