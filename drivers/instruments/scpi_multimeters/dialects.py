"""How each family of SCPI multimeters spells its settings. In a header, {} is the function."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

DCV, ACV, DCI, ACI, OHMS2, OHMS4 = "VOLT:DC", "VOLT:AC", "CURR:DC", "CURR:AC", "RES", "FRES"
DIRECT = (DCV, DCI, OHMS2, OHMS4)
FUNCTIONS = (*DIRECT, ACV, ACI)

Value = bool | int | str


class Setting(NamedTuple):
    header: str
    value: Value
    functions: tuple[str, ...] = FUNCTIONS
    is_optional: bool = False
    """For a switch that must be off: true if early firmware does not know it."""


class Compensation(NamedTuple):
    """What takes thermal voltages out of a four-wire resistance."""

    header: str
    on: Value = True
    off: Value = False
    reverses: bool = False
    """True if the current is reversed, and not only switched off."""


@dataclass(frozen=True)
class Dialect:
    after_reset: Mapping[str, Value]
    """One new reading for each request, as a bare number, with no mathematics."""
    settings: tuple[Setting, ...]
    """Sent in this order once the function is chosen."""
    ac_filter: str
    """Empty if there is no choice."""
    ac_seconds: Mapping[float, float]
    """For each filter, by the lowest frequency that it passes: how long a reading takes."""
    terminals: str = ":ROUT:TERM"
    """Its query tells front from rear."""
    selects_terminals: bool = False
    """False if only a switch on its panel does."""
    resolution: str = ""
    """A command for all digits, where the integration time does not settle that."""
    compensation: Compensation | None = None
    remote: str = ""
    """Must come first on a serial line or a socket, and is an error on GPIB."""
    local: str = ""
    free_running: tuple[str, ...] = ()
    tells_language: bool = False
    in_disguise: str = ""
    """Advice for when it gives another name than its own."""


_ONE_READING = {":TRIG:SOUR": "IMM", ":TRIG:COUN": 1, ":SAMP:COUN": 1, ":TRIG:DEL:AUTO": True}

HP = Dialect(
    after_reset=_ONE_READING | {":CALC:STAT": False},
    settings=(
        Setting(":SENS:ZERO:AUTO", True, (DCV, DCI, OHMS2)),
        Setting(":INP:IMP:AUTO", True, (DCV,)),
    ),
    ac_filter=":SENS:DET:BAND",
    ac_seconds={3: 7.0, 20: 1.0, 200: 0.6},
    remote=":SYST:REM",
    local=":SYST:LOC",
    in_disguise="In its I/O menu, the language must be SCPI.",
)

TRUEVOLT = Dialect(
    after_reset=_ONE_READING | {":CALC:SCAL:STAT": False},
    settings=(
        Setting(":SENS:{}:NULL:STAT", False),
        Setting(":SENS:{}:ZERO:AUTO", True, (DCV, DCI, OHMS2)),
        Setting(":SENS:{}:IMP:AUTO", True, (DCV,)),
    ),
    ac_filter=":SENS:{}:BAND",
    ac_seconds={3: 2.5, 20: 0.625, 200: 0.025},
    compensation=Compensation(":SENS:FRES:OCOM"),
    local=":SYST:LOC",
    in_disguise="If its menu has it pose as an older model, set that back to its own.",
)

FLUKE_884X = replace(
    HP,
    settings=(
        Setting(":SENS:{}:FILT:STAT", False, DIRECT),
        Setting(":SENS:{}:FILT:DIG", False, DIRECT, is_optional=True),
        *HP.settings,
    ),
    in_disguise="On its panel, choose its own commands, not the 45's or the 8842A's, and on a "
    "serial line computer mode.",
)

KEITHLEY_2000 = Dialect(
    after_reset={":INIT:CONT": False, ":FORM:ELEM": "READ", ":SYST:AZER:STAT": True},
    # A moving average correlates readings, and carries old ones across a change of the input.
    settings=(Setting(":SENS:{}:AVER:STAT", False), Setting(":SENS:{}:REF:STAT", False)),
    ac_filter=":SENS:{}:DET:BAND",
    ac_seconds={3: 2.0, 30: 0.7, 300: 0.3},
    terminals=":SYST:FRSW",
    remote=":SYST:REM",
    local=":SYST:LOC",
    free_running=(":INIT:CONT ON",),
    in_disguise="In its GPIB menu, the language must be SCPI.",
)

KEITHLEY_2001 = replace(
    KEITHLEY_2000,
    after_reset={**KEITHLEY_2000.after_reset, ":SYST:AZER:TYPE": "SYNC"},
    ac_filter="",
    ac_seconds={20: 0.5},
    compensation=Compensation(":SENS:FRES:OCOM"),
    remote="",
    local="",
    in_disguise="",
)

KEITHLEY_2002 = replace(
    KEITHLEY_2001, after_reset={**KEITHLEY_2001.after_reset, ":FORM:EXP": "HPR"}
)

KEITHLEY_DMM = Dialect(
    after_reset={":SENS:COUN": 1, ":FORM:ASC:PREC": 10},
    settings=(
        Setting(":SENS:{}:AVER:STAT", False),
        Setting(":SENS:{}:REL:STAT", False),
        Setting(":SENS:{}:AZER", True, DIRECT),
        Setting(":SENS:{}:INP", "AUTO", (DCV,)),
    ),
    ac_filter=":SENS:{}:DET:BAND",
    ac_seconds={3: 2.0, 30: 0.7, 300: 0.3},
    compensation=Compensation(":SENS:FRES:OCOM"),
    tells_language=True,
    in_disguise="In its system settings, the command set must be SCPI.",
)

FLUKE_8588 = Dialect(
    after_reset={
        ":INIT:CONT": False,
        ":TRIG:SOUR": "IMM",
        ":TRIG:DEL:AUTO": True,
        ":CALC:AVER:STAT": False,
        ":CALC:MATH:STAT": False,
    },
    settings=(
        Setting(":SENS:{}:LOWI", False, (OHMS2, OHMS4)),
        Setting(":SENS:{}:APER:MODE", "MAN", DIRECT),
        Setting(":SENS:{}:IMP", "AUTO", (DCV,)),
    ),
    ac_filter=":SENS:{}:FILT",
    ac_seconds={0.1: 62.0, 1: 6.2, 10: 0.62, 40: 0.16, 100: 0.07, 1000: 0.02},
    selects_terminals=True,
    resolution=":SENS:{}:RES MIN",
    # Its third mode puts 200 V on the terminals, and cannot be sent.
    compensation=Compensation(":SENS:FRES:MODE", "TRUE", "NORM", reverses=True),
    free_running=(":INIT:CONT ON",),
    in_disguise="In its remote settings, switch off the emulation of another meter.",
)
