"""Heinzinger PNC high-voltage supplies with the digital interface I or II.

They answer no setting, and cannot tell whether their output is on. Only their monitor can.
"""

import contextlib
import math
import re
from collections import deque
from typing import Any, ClassVar, NamedTuple

from ..bases.driver import NUMBER, exact
from ..bases.source import SourceDriver
from ..errors import BusError, InstrumentError, SourceTrippedError

_TYPE = r"PNC\D*([1-9][0-9]*)\s*-\s*((?:0|[1-9][0-9]*)(?:[.,][0-9]+)?)\s*([A-Za-z]{3})"
_POLARITIES = {"pos": "positive", "neg": "negative"}
# As parts of the rating: twice the monitor's error, a setting's step, and the first level.
_MONITOR_ERROR, _SETTING_ERROR, _FIRST_LEVEL = 2e-3, 3e-4, 1e-2
_AGREEMENT, _TOUCHABLE = 0.02, 50.0
_PAUSE, _RISE_TIMEOUT, _SETTLING_TIME = 0.5, 5.0, 1.0
# An output that is off falls by this part, at least, within this many seconds.
_LEAST_FALL, _FALL_TIME = 0.01, 10.0
# It is at rest once it falls by less than this many volts in this many polls.
_REST_VOLTS, _REST_POLLS = 1.0, 4


class Rating(NamedTuple):
    volts: float
    amperes: float
    polarity: str
    """Empty if its name does not tell."""

    @property
    def volt_unit(self) -> float:
        return 1.0 if self.volts < 100e3 else 1e3

    @property
    def ampere_unit(self) -> float:
        return 1e-6 if self.amperes < 1e-3 else 1e-3 if self.amperes <= 1 else 1.0


class Heinzinger(SourceDriver):
    model = "Heinzinger PNC"
    aliases = ("Heinzinger", "Heinzinger PNChp", "PNC", "PNChp")
    terminal_names: ClassVar = {"voltage": ("HV output", "Return")}
    identity_pattern = r"PNC"
    allowed = re.compile(
        rf"(\*IDN|VOLT|CURR|AVER|MEAS:VOLT)\?|(VOLT|CURR) (?![+-]){NUMBER}"
        r"|OUTP (ON|OFF)|AVER 1"
    )
    needed_limits: ClassVar = {"current": "1 mA", "ramp": "5 kV/s"}
    """The supply is set to the current. It has no ramp of its own, so the guard makes one."""
    has_one_polarity = True
    waits_for_discharge = True
    """Its standby takes as long as its output needs to fall."""
    unit_doubt = 1000.0
    """The factor by which its output would be off if its unit of voltage were mistaken."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._polarity = self.bench_options.get("polarity", "positive")
        self._rating: Rating | None = None
        self._setting = self._sent = 0.0
        """As last read back, and as last sent. After a fault it may have either."""
        self._has_followed = self._was_at_rest = False
        self.is_discharging = False
        """True while it has been switched off, and its monitor shows a voltage that falls."""

    @property
    def rating(self) -> Rating:
        if self._rating is None:
            identity = self.ask_matching("*IDN?", r"[ -~]*PNC[ -~]*")[0]
            if not (found := re.search(_TYPE, identity)):
                raise InstrumentError(
                    f"{self.name} calls itself {identity!r}, which does not tell its rating as "
                    "'PNChp 60000-1neg' does. Its units depend on that, so it cannot be used."
                )
            milliamperes = float(found[2].replace(",", "."))
            polarity = _POLARITIES.get(found[3].lower(), "")
            self._rating = Rating(float(found[1]), milliamperes / 1000, polarity)
        return self._rating

    def initialise(self) -> None:
        self.standby()
        if (own := self.rating.polarity) and own != self._polarity:
            raise InstrumentError(f'{self.name} is a {own} supply. Set polarity = "{own}" for it.')
        self.write("AVER 1")  # or its monitor would lag
        if (count := self.ask_number("AVER?")) != 1:
            raise BusError(f"{self.name}: set AVER 1, but it reads {count:g}.", self.name)

    def snapshot(self) -> dict[str, Any]:
        rating = self.rating
        units = {"volts per unit": rating.volt_unit, "amperes per unit": rating.ampere_unit}
        return self.ask_each({"AVER?": "1|2|4|8|16"}) | units

    def serial_number(self, identity: str) -> str:
        """Its name is free text."""
        return ""

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        """Ratings differ from unit to unit."""
        return -math.inf, math.inf

    def apply_voltage(self, volts: float) -> float:
        self.check_output()
        if volts and self._polarity == ("negative" if volts > 0 else "positive"):
            raise InstrumentError(f"{self.name} is {self._polarity}: no {exact(volts)} V from it.")
        if abs(volts) > self.rating.volts:
            raise InstrumentError(
                f"{self.name} is rated for {self.rating.volts:g} V: no {exact(volts)} V from it."
            )
        if not self._live:
            self._switch_on()
        if not self._has_followed and abs(volts) > _FIRST_LEVEL * self.rating.volts:
            self._prove_monitor()
        return math.copysign(self._set_voltage(abs(volts)), volts)

    def settle(self) -> None:
        self.clock.sleep(_SETTLING_TIME)
        self.check_output()
        if shown := self._wait_for_fall(self._setting + self._tolerance(), to_rest=False):
            raise self._give_up(f"it is set to {self._setting:g} V, but stays at {shown:.0f} V")

    def is_operating(self) -> bool:
        """As far as its monitor can tell. Near zero, and while the output falls, it cannot."""
        setting, known = self._volts("VOLT?"), (self._setting, self._sent)
        if min(abs(setting - one) for one in known) > _SETTING_ERROR * self.rating.volts:
            return False
        lowest = setting - self._tolerance()
        return lowest <= 0 or self.comes_true(
            lambda: self.measured_voltage() >= lowest, _RISE_TIMEOUT
        )

    def check_output(self) -> None:
        if self._live and not self._trip and not self.is_operating():
            raise self._give_up("its voltage is not as it was set, so it is off or at its limit")
        if self._trip:
            super().check_output()

    def resynchronise(self) -> None:
        """Its replies are bare numbers, so a late one would pass for the next."""
        self.read_up_to("*IDN?", self.identity_pattern)

    def send_standby(self) -> None:
        """Either command alone takes the voltage away."""
        self.write("OUTP OFF")
        self.write("VOLT 0")

    def standby(self) -> None:
        """Returns once the setting reads zero, and the monitor shows that the charge is gone."""
        self._live, self._setting, self._sent = False, 0.0, 0.0
        was_at_rest, self._was_at_rest = self._was_at_rest, False
        self.send_standby()  # first, in case nothing else gets through
        self.resynchronise()
        low = _MONITOR_ERROR * self.rating.volts
        if not (was_at_rest and self.measured_voltage() <= low and not self._volts("VOLT?")):
            self._prove_standby(low)
        self._was_at_rest = True

    def measured_voltage(self) -> float:
        """The magnitude that its own monitor shows. It is no reference."""
        return self._volts("MEAS:VOLT?")

    def _prove_standby(self, low: float) -> None:
        try:
            self.is_discharging = True
            for command in ("VOLT 0", "OUTP OFF"):  # again, at the pace that is known to work
                self.write(command)
                self.clock.sleep(_PAUSE)
            if setting := self._volts("VOLT?"):
                raise BusError(f"{self.name}: set 0 V, but it reads {setting:g} V.", self.name)
            first, began = self.measured_voltage(), self.clock.monotonic()
            shown = self._wait_for_fall(low, to_rest=False)
            if not shown and first > 2 * low:
                # The monitor may show zero too early, so the rest of the fall is waited out.
                time_constant = (self.clock.monotonic() - began) / math.log(first / low)
                self.clock.sleep(time_constant * math.log(max(2 * low / _TOUCHABLE, 1)))
            if shown := shown or self._wait_for_fall(low, to_rest=True):
                # As a trip: should it go off after all, nothing may switch it on again unasked.
                self._trip = (
                    f"{self.name} was told to switch off, but still shows {shown:.0f} V, which "
                    "does not fall. Switch it off at its panel, and earth the circuit."
                )
                raise SourceTrippedError(self._trip)
        finally:
            self.is_discharging = False

    def _wait_for_fall(self, low: float, to_rest: bool) -> float:
        """Zero once the monitor shows `low` at most; or else the voltage at which it stays.

        The monitor's offset can hide hundreds of volts, so `to_rest` waits for the fall to end.
        """
        latest = deque([math.inf], maxlen=_REST_POLLS)
        mark, marked_at = math.inf, self.clock.monotonic()
        while True:
            volts, now = self.measured_voltage(), self.clock.monotonic()
            if volts <= low and (not to_rest or abs(latest[0] - volts) <= _REST_VOLTS):
                return 0.0
            if volts < mark * (1 - _LEAST_FALL):
                mark, marked_at = volts, now
            elif now - marked_at > _FALL_TIME:
                return volts if volts > low else 0.0
            latest.append(volts)
            self.clock.sleep(_PAUSE)

    def _switch_on(self) -> None:
        rating = self.rating
        self._was_at_rest = self._has_followed = False
        if rating.volt_unit == 1:
            self._prove_volts()
        self._set_voltage(0.0)
        limit = (self.bench_options.get("limits") or {}).get("current")
        self._set_current(min(limit or rating.amperes, rating.amperes))
        self.write("OUTP ON")
        self.clock.sleep(_PAUSE)
        self.write("OUTP ON")  # nothing would tell that the first was lost
        self._live = True

    def _prove_volts(self) -> None:
        """With the output off and no current, it is set to a small number of volts that in
        kilovolts would be twice its rating. The other mistake only gives too little."""
        self.write("OUTP OFF")
        self._set_current(0.0)
        number, taken = 2 * self.rating.volts / 1000, 0.0
        try:
            for _ in range(2):  # one lost command is no wrong unit
                self.write(f"VOLT {_digits(number)}")
                if abs((taken := self._volts("VOLT?")) / number - 1) < 0.25:
                    return
        finally:
            self.write("VOLT 0")
        raise self._give_up(
            f"by its name it counts in volts, but it reads {taken:g} when set to {number:g}, as if "
            "it counted in kilovolts, so it was not switched on"
        )

    def _prove_monitor(self) -> None:
        """The output is on and the monitor has the setting's scale, before the voltage is high."""
        level = self._set_voltage(_FIRST_LEVEL * self.rating.volts)
        self._has_followed = self.comes_true(
            lambda: abs(self.measured_voltage() - level) <= self._tolerance(), _RISE_TIMEOUT
        )
        if not self._has_followed:
            raise self._give_up(
                f"set to {level:g} V, it shows {self.measured_voltage():.4g} V. Its interlock or "
                "panel keeps it off, or its units are not those of its rating"
            )

    def _give_up(self, cause: str) -> InstrumentError:
        """As a trip. It is told to stay off, or it would come on when an interlock closes."""
        error = self.tripped(cause)
        with contextlib.suppress(BusError):
            self.send_standby()
        return error

    def _tolerance(self) -> float:
        return _AGREEMENT * self._setting + _MONITOR_ERROR * self.rating.volts

    def _set_voltage(self, volts: float) -> float:
        self._sent = volts
        self._setting = self._set("VOLT", volts, self.rating.volt_unit, self.rating.volts)
        return self._setting

    def _set_current(self, amperes: float) -> None:
        self._set("CURR", amperes, self.rating.ampere_unit, self.rating.amperes)

    def _set(self, name: str, value: float, unit: float, rated: float) -> float:
        command, taken = f"{name} {_digits(value / unit)}", 0.0
        for _ in range(2):  # a lost command has no other sign
            self.write(command)
            taken = abs(self.ask_number(f"{name}?"))
            if abs(taken * unit - value) <= _SETTING_ERROR * rated:
                return taken * unit
        raise BusError(f"{self.name}: sent {command}, but it reads {taken:g}.", self.name)

    def _volts(self, query: str) -> float:
        unit = self.rating.volt_unit
        return abs(self.ask_number(query)) * unit


def _digits(number: float) -> str:
    """With no exponent, which it is not known to take."""
    return f"{number:.6f}".rstrip("0").rstrip(".")


DRIVERS = (Heinzinger,)
