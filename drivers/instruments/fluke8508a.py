"""Fluke 8508A reference multimeter."""

import re
from typing import Any

from ..bases.driver import NUMBER, Driver, exact
from ..errors import InstrumentError
from ..roles import OVERLOAD, OhmsRange, Reading, Timing

_READY = _POWER_ON = 128
_QUERY_ERROR, _DEVICE_ERROR, _EXECUTION_ERROR, _COMMAND_ERROR = 4, 8, 16, 32
_NO_ERROR = (0, 1000, 1012)
_LONGEST_QUEUE = 32
# Ranges end just below their name, so half of the name is sent to choose one.
_FULL_SCALE = 0.99995
_VOLTAGE_RANGES = (0.2, 2.0, 20.0, 200.0, 1000.0)
_CURRENT_RANGES = (2e-4, 2e-3, 2e-2, 0.2, 2.0, 20.0)
# Each resistance range's test current: as usual, and with LOI_ON.
_TEST_CURRENTS = {
    2.0: (0.1, 0.1),
    20.0: (10e-3, 10e-3),
    200.0: (10e-3, 1e-3),
    2e3: (1e-3, 100e-6),
    2e4: (100e-6, 10e-6),
    2e5: (100e-6, 10e-6),
    2e6: (10e-6, 1e-6),
    2e7: (1e-6, 100e-9),
}
# It has no NPLC. Each mode's seconds of conversion, and of default delay.
_MODES = (
    ("RESL6,FAST_ON", 0.029, 0.1),
    ("RESL6,FAST_OFF", 0.5, 0.1),
    ("RESL7,FAST_ON", 2.0, 1.0),
    ("RESL7,FAST_OFF", 6.0, 1.0),
    ("RESL8,FAST_OFF", 25.0, 5.0),
)
_LONGEST_OHMS_DELAY = 30.0
_MOST_CURRENT_SECONDS = 6.0  # it has no RESL8 for current
# The seconds that a reading of true ohms takes in each mode.
_TRUE_OHMS_TIMES = dict(
    zip((mode[0] for mode in _MODES), (3.0, 4.0, 10.0, 30.0, 90.0), strict=True)
)
_HIGHEST_TRUE_OHMS = 2e4

_FREE_RUNNING = "DCV AUTO,RESL6,FAST_OFF,FILT_OFF,TWO_WR;TRG_SRCE INT"


def _mode_for(seconds: float) -> tuple[str, float, float]:
    """The fastest mode that converts for so long."""
    return next((mode for mode in _MODES if mode[1] >= seconds), _MODES[-1])


class Fluke8508A(Driver):
    model = "Fluke 8508A"
    aliases = ("8508A",)
    kind = "meter"
    identity_pattern = r",\s*8508A"
    allowed = re.compile(
        r"\*(IDN\?|ESR\?|RST|CLS|TRG)|(MESR|RDG|EXQ|DDQ)\?|TRG_SRCE EXT"
        rf"|{_FREE_RUNNING}"
        rf"|(DCV|OHMS) {NUMBER},RESL[678],FAST_(ON|OFF),FILT_OFF,(TWO|FOUR)_WR(,LOI_(ON|OFF))?"
        rf"|DCI {NUMBER},RESL[67],FAST_(ON|OFF),FILT_OFF|\*OPT\?|INPUT REAR"
        rf"|TRUE_OHMS {NUMBER},RESL[678],FAST_(ON|OFF),LOI_(ON|OFF)"
    )
    selects_rear_input = True

    warm_up = 4 * 3600.0
    highest_direct_range = 20.0

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._function = ""
        self._events = 0
        """Those that were read, which clears them, and are yet to be dealt with."""
        self._timing = Timing(0.0, 0.0, 0.0)
        self._allowance = self._started = 0.0

    def initialise(self) -> None:
        self.link.clear()
        for command in ("*RST", "*CLS", "TRG_SRCE EXT"):
            self.write(command)
        self._function, self._events = "", 0
        self.check_errors()
        if self.bench_options.get("rear_input"):
            if "8508A/01" not in self.ask("*OPT?"):
                raise InstrumentError(
                    f"{self.name}: this 8508A has no rear input, which is its option 01. Use the "
                    "front terminals, and remove rear_input from the bench file."
                )
            self.write("INPUT REAR")
            self.check_errors()

    def snapshot(self) -> dict[str, Any]:
        """It has no query for its settings."""
        rear = {"input": "rear"} if self.bench_options.get("rear_input") else {}
        return {"as sent": self._function, **rear} if self._function else {}

    def pending_errors(self) -> list[str]:
        if self.was_switched_on():
            raise self.power_cycled()
        return self._errors()

    def found_errors(self) -> list[str]:
        """The queue of device errors outlasts its event, which another program may have read."""
        self._events |= self.ask_integer("*ESR?")
        errors = self._errors()
        if not any(map(self.is_fault, errors)) and (codes := self._codes("DDQ?")):
            errors.append(f"device error {', '.join(codes)}")
        return errors

    def is_fault(self, error: str) -> bool:
        return error.startswith("device error")

    def was_switched_on(self) -> bool:
        events = self._events | self.ask_integer("*ESR?")
        self._events = events & ~_POWER_ON
        return bool(events & _POWER_ON)

    def give_back(self) -> None:
        self.link.clear()
        self.write(_FREE_RUNNING)
        super().give_back()

    def _errors(self) -> list[str]:
        events, self._events = self._events, self._events & _POWER_ON
        words = {_COMMAND_ERROR: "a command that it does not know", _QUERY_ERROR: "a query error"}
        errors = [text for bit, text in words.items() if events & bit]
        queues = ((_EXECUTION_ERROR, "EXQ?", "execution"), (_DEVICE_ERROR, "DDQ?", "device"))
        for bit, query, kind in queues:
            if events & bit:
                errors.append(f"{kind} error {', '.join(self._codes(query))}".strip())
        return errors

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        for nominal in _VOLTAGE_RANGES:
            full_scale = nominal if nominal == 1000 else _FULL_SCALE * nominal
            if abs(largest) <= full_scale:
                return nominal, full_scale
        raise InstrumentError(f"An 8508A measures up to 1000 V, not {exact(largest)} V.")

    def measure_voltage(self, largest: float, nplc: float) -> float:
        nominal = self.voltage_range(largest)[0]
        self._configure(f"DCV {exact(nominal / 2)}", nplc, "TWO_WR", 0.0)
        return nominal

    @classmethod
    def current_range(cls, largest: float) -> tuple[float, float]:
        for nominal in _CURRENT_RANGES:
            if abs(largest) <= _FULL_SCALE * nominal:
                return nominal, _FULL_SCALE * nominal
        raise InstrumentError(f"An 8508A measures less than 20 A, not {exact(largest)} A.")

    def measure_current(self, largest: float, nplc: float) -> float:
        nominal = self.current_range(largest)[0]
        mode, conversion, delay = _mode_for(min(nplc / self.mains, _MOST_CURRENT_SECONDS))
        timing = Timing(delay, delay + conversion, delay + conversion)
        self._select(f"DCI {exact(nominal / 2)},{mode},FILT_OFF", timing, 0.0)
        return nominal

    def measure_true_ohms(
        self, largest: float, nplc: float, most_current: float | None = None
    ) -> float:
        nominal, low = self._ohms_range(largest, nplc, most_current)
        if nominal > _HIGHEST_TRUE_OHMS:
            raise InstrumentError(
                f"{self.name}: an 8508A reads true ohms below 20 kΩ, with 10 µA at least. "
                "Read this as a resistance."
            )
        seconds = _TRUE_OHMS_TIMES[mode := _mode_for(nplc / self.mains)[0]]
        function = f"TRUE_OHMS {exact(nominal / 2)},{mode},{low}"
        self._select(function, Timing(0.0, seconds, seconds), _LONGEST_OHMS_DELAY)
        return nominal

    @classmethod
    def resistance_range(cls, largest: float, nplc: float, most_current: float | None) -> OhmsRange:
        for nominal, currents in _TEST_CURRENTS.items():
            for amperes in currents:
                if largest <= _FULL_SCALE * nominal and amperes <= (most_current or amperes):
                    return OhmsRange(nominal, amperes, cls.timing_at(nplc, 50.0).total, False)
        raise InstrumentError(
            "An 8508A is used up to 20 MΩ, with 100 nA at least. No range suits "
            f"{exact(largest)} Ω" + ("." if most_current is None else f" at {most_current:g} A.")
        )

    def measure_resistance(
        self, largest: float, nplc: float, most_current: float | None = None, wires: int = 4
    ) -> float:
        nominal, low = self._ohms_range(largest, nplc, most_current)
        options = f"{'FOUR_WR' if wires == 4 else 'TWO_WR'},{low}"
        self._configure(f"OHMS {exact(nominal / 2)}", nplc, options, _LONGEST_OHMS_DELAY)
        return nominal

    @classmethod
    def timing_at(cls, nplc: float, mains: float) -> Timing:
        _, conversion, delay = _mode_for(nplc / mains)
        return Timing(delay, delay + conversion, delay + conversion)

    def timing(self) -> Timing:
        return self._timing

    def reading_time(self) -> float:
        return self._timing.total

    def start(self) -> None:
        self.ask_integer("MESR?")  # a reading that nobody fetched must not pass for this one
        self.write("*TRG")
        self._started = self.clock.monotonic()

    def fetch(self) -> Reading:
        self.clock.sleep(self._started + self._timing.total - self.clock.monotonic())
        # Poll, then read: a gateway's read cannot wait as long as a reading may take.
        self.wait_until(self._is_ready, self._allowance, "a triggered reading", every=0.05)
        # The layout is not known, so only a second look can show that a reply was cut short.
        value, again = self.ask_number("RDG?"), self.ask("RDG?")
        if self.number(again, "RDG?") != value:
            raise self.garbled("a repeated RDG?", again)
        self.check_errors()
        return OVERLOAD if abs(value) >= 1e30 else Reading(value)

    def _ohms_range(
        self, largest: float, nplc: float, most_current: float | None
    ) -> tuple[float, str]:
        try:
            nominal, amperes, *_ = self.resistance_range(largest, nplc, most_current)
        except InstrumentError as error:
            raise InstrumentError(f"{self.name}: a{str(error)[1:]}") from None
        return nominal, "LOI_OFF" if amperes == _TEST_CURRENTS[nominal][0] else "LOI_ON"

    def _configure(self, function: str, nplc: float, options: str, more_delay: float) -> None:
        mode = _mode_for(nplc / self.mains)[0]
        timing = self.timing_at(nplc, self.mains)
        self._select(f"{function},{mode},FILT_OFF,{options}", timing, more_delay)

    def _select(self, function: str, timing: Timing, more_delay: float) -> None:
        self.link.clear()
        self._function = function
        self.write(function)
        self.check_errors()
        self._timing = timing
        self._allowance = 2 + self._timing.total + more_delay
        self.start()
        self.fetch()  # the first reading after a change may belong to the old settings

    def _is_ready(self) -> bool:
        if self.ask_integer("MESR?") & _READY:
            return True
        self.check_errors()
        return False

    def _codes(self, query: str) -> list[str]:
        codes: list[str] = []
        while len(codes) < _LONGEST_QUEUE and (code := self.ask_integer(query)) not in _NO_ERROR:
            codes.append(str(code))
        return codes


DRIVERS = (Fluke8508A,)
