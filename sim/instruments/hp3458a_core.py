"""The 3458A's arm, trigger and sample events, its buffers, and its converter."""

import math
import struct
from typing import ClassVar, Literal

from ..core.device import SELF_TEST
from ..core.terminals import MultimeterTwin
from ..core.twin import Hidden

FULL_SCALES = {0.1: 0.12, 1.0: 1.2, 10.0: 12.0, 100.0: 120.0, 1000.0: 1050.0}
AMPERES = {10.0: 1e-2, 100.0: 1e-3, 1e3: 1e-3, 1e4: 1e-4, 1e5: 5e-5, 1e6: 5e-6}
AMPERES |= {1e7: 5e-7, 1e8: 5e-7, 1e9: 5e-7}
DCV, ACV, OHM, OHMF, DCI, ACI = 1, 2, 4, 5, 6, 7
ANALOGUE, RANDOM, SYNCHRONOUS = 1, 2, 3
_CURRENT_SCALES = {float(f"1e{n}"): float(f"1.2e{n}") for n in range(-7, 0)} | {1.0: 1.05}
_OTHER_SCALES = {
    DCI: _CURRENT_SCALES,
    ACV: FULL_SCALES,
    ACI: {name: top for name, top in _CURRENT_SCALES.items() if name >= 1e-4},
}
# The scatter of an AC reading, as a part of the range. These are made up.
_AC_NOISE = {ANALOGUE: 5e-6, RANDOM: 3e-4, SYNCHRONOUS: 1e-6}
_SAMPLING_TIME = 4.0
_SELF_HEATING = 13.0
# Per second. A sound converter drifts by less than 0.43 ppm a day.
_CONVERTER_DRIFT = 0.1e-6 / 86400
_HARDWARE_ERROR, _CALIBRATION_REQUIRED = 1, 1024
# Noise in ppm of range, relative to the 10 V range.
_NOISE_FACTORS = {0.1: 20, 1.0: 2, 10.0: 1, 100.0: 2, 1000.0: 1}
_AUTO, _EXT, _SGL, _HOLD, _SYN = 1, 2, 3, 4, 5
_ICOMP, _APER, _RCOMP = 1, 3, 6
_SREAL, _FIFO = 4, 2
_TRIGGER_TOO_FAST = 4
_MEMORY_SIZE = 5000
# From the end of a write until it waits for a pulse. The real figure is not known.
_ARMING_TIME = 0.02

Phase = Literal["idle", "armed", "triggered", "measuring"]


class Core(MultimeterTwin):
    family_secrets: ClassVar = {"self_test_error": SELF_TEST["self_test_error"]}
    secrets: ClassVar = {
        "autocal_temperature": Hidden(23 + _SELF_HEATING, "°C"),
        "input_resistance": Hidden(1e11, "Ω"),  # up to the 10 V range
        "internal_reference": Hidden(None, "V"),  # by default the bench file's
        "rear_terminals": Hidden(False),
        "clear_forgets_power_on": Hidden(True),  # unconfirmed
    }

    def set_up(self) -> None:
        super().set_up()
        self.autocal_temperature: float = (
            self.hidden["autocal_temperature"] + self.lab.room.misjudged
        )
        self.autocals: list[str] = []
        """The routines that have been started."""
        self._first_gain_constant = self.random("gain constant").uniform(0.99, 1.01)
        self.gain_constant = self._first_gain_constant
        self._busy_until = self._armed_from = 0.0
        self._white = self.random("white")
        self._offset = self.wander("offset", 5e-9, 20)
        self._thermal_emf = self.zero_error(self.random("thermal emf").normal(0, 1e-6))
        self._after_autocal = self.actual("autocal_coefficient", 0.15e-6)

    def power_on(self) -> None:
        super().power_on()
        self.reset()
        register, bit = divmod(self.hidden["self_test_error"], 100)
        if register:
            self.auxiliary_errors = 1 << bit if register == 2 else 0
            self.errors |= _HARDWARE_ERROR if register == 2 else 1 << bit
        self.resume()

    def reset(self) -> None:
        self.errors = _CALIBRATION_REQUIRED if self.now < self._busy_until else 0
        self.auxiliary_errors = 0
        self._busy_until = 0.0
        self.memory: list[float] = []
        self.line_frequency = float(round(self.lab.mains))
        self._waiting: tuple[bytes, bool] | None = None
        """The output buffer's one item, and whether that is a query's reply."""
        self.restore_defaults()

    def restore_defaults(self) -> None:
        switched_off = ("END", "INBUF", "FIXEDZ", "OCOMP", "TBUFF", "MEM")
        self.settings: dict[str, int] = dict.fromkeys(switched_off, 0)
        self.settings |= dict.fromkeys(("TARM", "TRIG", "SAMPLE", "NRDGS", "AZERO", "OFORMAT"), 1)
        self.settings |= {"MFORMAT": _SREAL, "EXTOUT": _ICOMP}
        self.settings |= {"SETACV": ANALOGUE, "LFILTER": 0}
        self.band = (20.0, 2e6)
        self.range, self.autorange, self.nplc = 10.0, True, 10.0
        self.function, self.delay = DCV, 0.0
        self._paused = False
        self._left = 0
        self._began = self._done = 0.0
        self.abort()

    def encode(self, value: float) -> bytes:
        raise NotImplementedError

    def input_resistance(self) -> float:
        return 10e6 if self.range > 10 or self.settings["FIXEDZ"] else super().input_resistance()

    def full_scales(self) -> dict[float, float]:
        if self.function in _OTHER_SCALES:
            return _OTHER_SCALES[self.function]
        return FULL_SCALES if self.function == DCV else {ohms: 1.2 * ohms for ohms in AMPERES}

    def internal_temperature(self, time: float) -> float:
        return self.lab.room.temperature(time) + _SELF_HEATING

    def warming(self, time: float) -> float:
        return self.internal_temperature(time) - self.autocal_temperature

    def unstated_temperature_coefficient(self) -> float:
        return self.random("gain per kelvin").normal(0.5e-6, 0.1e-6)

    def autocal_error(self) -> float:
        calibrated_at = self.stated.get("reference_temperature", 23.0) + _SELF_HEATING
        return self._after_autocal * (self.autocal_temperature - calibrated_at)

    def start_autocal(self, routine: str, seconds: float) -> None:
        if abs(self.voltage(self.now + 1, self.now + 2)) > 0.5:
            self.abuse("autocal with a voltage on its input")
        self.abort()
        self.autocals.append(routine)
        self._busy_until = max(self.now, self._busy_until) + seconds
        if routine in ("DCV", "ALL"):
            self.autocal_temperature = self.internal_temperature(self.now)
            drift = self.random("converter drift").normal(0, _CONVERTER_DRIFT)
            self.gain_constant = self._first_gain_constant * (1 + drift * self.now)

    def answer(self, text: str) -> None:
        self._waiting = (text.encode("ascii"), True)

    def abort(self) -> None:
        self._phase: Phase = "idle"

    def resume(self) -> None:
        self._paused = False
        self._proceed(self.now)

    def set_arm_event(self, event: int) -> None:
        self.settings["TARM"] = _HOLD if event == _SGL else event
        if self.settings["INBUF"] and _EXT in (self.settings["TRIG"], self.settings["SAMPLE"]):
            self._armed_from = self.now + _ARMING_TIME
        if event != _SGL:
            self.abort()
        elif self._phase == "idle":
            self._phase = "armed"

    def set_trigger_event(self, event: int) -> None:
        self.settings["TRIG"] = _HOLD if event == _SGL else event
        self.abort()
        if event == _SGL and self.settings["TARM"] == _AUTO:
            self._trigger()

    def group_trigger(self) -> None:
        self.advance()
        if self._phase == "armed":
            self.settings["TRIG"] = _HOLD
            self._trigger()
            self._proceed(self.now)

    def external_edge(self, time: float) -> None:
        self.advance()
        if self._phase == "measuring":
            if _EXT in (self.settings["TRIG"], self.settings["SAMPLE"]):
                self.errors |= 0 if self.settings["TBUFF"] else _TRIGGER_TOO_FAST
        elif time >= self._armed_from:
            self._proceed(time, _EXT)

    def hold_bus(self) -> None:
        """Without the input buffer, a write returns only when its readings are done."""
        while self._phase == "measuring":
            self.lab.clock.sleep(max(self._done - self.now, 1e-6))
            self.advance()

    def advance(self) -> None:
        """Finish the readings that have ended by now."""
        now = self.now
        while self._phase == "measuring" and self._done <= now:
            self._store(self._measure(self._began, self._done))
            self._left -= 1
            self._phase = "triggered" if self._left else "idle"
            free_running = self.settings["TARM"] == self.settings["TRIG"] == _AUTO
            # Of readings that overwrite each other, only the last can be seen.
            skip = free_running and not self.settings["MEM"]
            self._proceed(max(self._done, now - 2 * self._duration()) if skip else self._done)

    def next_output(self) -> float:
        self.advance()
        if self._waiting or (self.memory and self.settings["MEM"]):
            return max(self._busy_until, self._armed_from)
        self._proceed(self.now, _SYN)
        return self._done if self._phase == "measuring" else math.inf

    def take_output(self) -> tuple[bytes, bool]:
        self.advance()
        if self._waiting:
            data, self._waiting = self._waiting[0], None
        else:
            data = self.encode(self.memory.pop(0 if self.settings["MEM"] == _FIFO else -1))
        return data, bool(self.settings["END"])

    def serial_poll(self) -> int:
        self.advance()
        if self.now < self._busy_until:
            return 8 * self.shows_power_on
        ready = self._phase != "measuring"
        has_data = bool(self._waiting or (self.memory and self.settings["MEM"]))
        return 8 * self.shows_power_on + 16 * ready + 32 * bool(self.errors) + 128 * has_data

    def clear(self) -> None:
        super().clear()
        self.shows_power_on &= not self.hidden["clear_forgets_power_on"]
        self._waiting = None
        self._paused = True
        self.abort()

    def _proceed(self, time: float, event: int = _AUTO) -> None:
        """Pass every stage whose event is automatic, or is the one that has just occurred."""
        if self._paused:
            return
        if self._phase == "idle" and self.settings["TARM"] in (_AUTO, event):
            self._phase = "armed"
        if self._phase == "armed" and self.settings["TRIG"] in (_AUTO, event):
            self._trigger()
        if self._phase == "triggered" and self.settings["SAMPLE"] in (_AUTO, event):
            self._phase = "measuring"
            time = max(time, self._busy_until)
            self._began, self._done = time, time + self._duration()
            self._send_pulse()

    def _trigger(self) -> None:
        self._phase, self._left = "triggered", self.settings["NRDGS"]

    def _send_pulse(self) -> None:
        edges = {_APER: self._began, _ICOMP: self._began + self._aperture(), _RCOMP: self._done}
        if self.settings["EXTOUT"] in edges:
            for twin in self.lab.twins.values():
                if twin.stated.get("triggered_by") == self.name and hasattr(twin, "settings"):
                    twin.external_edge(edges[self.settings["EXTOUT"]])

    def _aperture(self) -> float:
        return self.nplc / self.line_frequency

    def _duration(self) -> float:
        if self.function == ACV and self.settings["SETACV"] != ANALOGUE:
            return _SAMPLING_TIME + 100 / self.band[0]
        overhead = 0.002 if self.nplc < 10 else 0.01
        seconds = self._aperture() * (2 if self.settings["AZERO"] == 1 else 1)
        if self.compensates():
            return 1.6 * seconds + 2 * self.delay * math.ceil(self.nplc / 10) + overhead
        return seconds + self.delay + overhead

    def compensates(self) -> bool:
        is_ohms = self.function in (OHM, OHMF)
        return is_ohms and bool(self.settings["OCOMP"]) and self.range <= 1e5

    def _measure_current_or_ac(self, began: float, done: float) -> float:
        name, scales = {DCI: "DCI", ACV: "ACV", ACI: "ACI"}[self.function], self.full_scales()
        value = 0.0
        for nominal in scales if self.autorange else (self.range,):
            self.range = nominal
            value = self.sensed(name, nominal, began, done, self.band[0])
            if abs(value) <= scales[nominal]:
                break
        if self.function == ACV and value > 707:
            self.abuse("more than 700 V AC on its input")
        if abs(value) > scales[self.range]:
            return math.copysign(1e38, value)
        if self.function == DCI:
            noise = (1e-6 * self.range + 2e-12) / math.sqrt(self.nplc)
            return (
                round((value + noise * self._white.standard_normal()) / self.range, 7) * self.range
            )
        noise = _AC_NOISE[self._ac_method(began, done)] * self.range
        return (
            round(abs(value + noise * self._white.standard_normal()) / self.range, 7) * self.range
        )

    def _ac_method(self, began: float, done: float) -> int:
        """Where it cannot follow the signal, it samples at random and does not say so."""
        method = self.settings["SETACV"] if self.function == ACV else ANALOGUE
        hertz = self.ac_voltage(began, done).hertz
        is_lost = not self.band[0] <= hertz <= self.band[1]
        is_lost |= bool(self.settings["LFILTER"]) and hertz > 75e3
        return RANDOM if method == SYNCHRONOUS and is_lost else method

    def _measure_resistance(self, began: float, done: float) -> float:
        wires = 4 if self.function == OHMF else 2
        for nominal in AMPERES if self.autorange else (self.range,):
            self.range = nominal
            ohms = self.resistance(began, done, AMPERES[nominal], wires)
            if self.settings["FIXEDZ"]:
                ohms = 1 / (1 / ohms + 1e-7)
            if ohms <= 1.2 * nominal:
                ohms += 0 if self.compensates() else self._thermal_emf / AMPERES[nominal]
                ohms += nominal * 3e-7 / math.sqrt(self.nplc) * self._white.standard_normal()
                return round(ohms / nominal, 8) * nominal
        return 1e38

    def _measure(self, began: float, done: float) -> float:
        if self.function in _OTHER_SCALES:
            return self._measure_current_or_ac(began, done)
        if self.function != DCV:
            return self._measure_resistance(began, done)
        # Above 10 PLC, conversions and zeros alternate through the whole reading.
        volts = self.voltage(began, done if self.nplc > 10 else began + self._aperture())
        if self.autorange:
            self.range = next((r for r, top in FULL_SCALES.items() if abs(volts) <= top), 1000.0)
        if abs(volts) > 1100:
            self.abuse("more than 1100 V on its input")
        if abs(volts) > FULL_SCALES[self.range]:
            return math.copysign(1e38, volts)
        noise = self.range * _NOISE_FACTORS[self.range]
        white = 6.2e-8 / (math.sqrt(self.nplc) if self.nplc >= 1 else self.nplc)
        value = self.convert(
            volts * (1 + self.autocal_error()) + self._thermal_emf, self.range, began
        )
        drift = self._offset(began) * (1 if self.settings["AZERO"] == 1 else 30)
        value += noise * (white * self._white.standard_normal() + drift)
        step = 1.47e-9 * self.range * (1 if self.nplc >= 10 else 10 if self.nplc >= 1 else 100)
        return round(value / step) * step

    def _store(self, value: float) -> None:
        if self.settings["MEM"]:
            if self.settings["MFORMAT"] == _SREAL:
                value = struct.unpack("f", struct.pack("f", value))[0]
            if len(self.memory) < _MEMORY_SIZE or self.settings["MEM"] != _FIFO:
                self.memory.append(value)
                del self.memory[:-_MEMORY_SIZE]
        elif not (self._waiting and self._waiting[1]):
            self._waiting = (self.encode(value), False)
