"""The table of SCPI multimeters: what each model has, and which dialect it speaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...bases.scpi import READING
from ...links.link import Framing
from . import dialects
from .dialects import ACI, ACV, DCI, DCV, OHMS2, OHMS4, Dialect


class Range(NamedTuple):
    name: float
    full_scale: float
    amperes: float = 0.0
    """The test current of a range of resistance."""


@dataclass(frozen=True)
class Model:
    names: tuple[str, ...]
    """The first is its own, and ends in the number that its identity has."""
    dialect: Dialect
    ranges: Mapping[str, tuple[Range, ...]]
    nplc: tuple[float, ...]
    """The integration times that it has, or with `any_nplc` the shortest and the longest."""
    any_nplc: bool = False
    longest_aperture: float = 10.0
    conversions: float = 2.0
    """A reading takes about this many integration times."""
    compensated_to: float = 0.0
    """The highest four-wire range on which offset compensation is used."""
    highest_direct_range: float = 10.0
    warm_up_hours: float = 1.0
    longest_delay: float = 5.0
    """Seconds that it may add by itself to a reading of anything but DC voltage."""
    framing: Framing = field(default_factory=Framing)
    reading: str = READING


def _ranges(names: Sequence[float], over: float = 1.2, top: float = 0.0) -> tuple[Range, ...]:
    """`top` is a further range with no over-range."""
    ranges = [Range(float(name), float(f"{over * name:.6g}")) for name in names]
    return (*ranges, Range(float(top), float(top))) if top else tuple(ranges)


def _decades(lowest: int, highest: int, times: int = 1) -> list[float]:
    return [float(f"{times}e{power}") for power in range(lowest, highest + 1)]


def _ohms(
    lowest: int, milliamperes: Sequence[float], over: float = 1.2, times: int = 1
) -> tuple[Range, ...]:
    """One range for each test current, in decades from 10 to the power `lowest`."""
    ranges = _ranges(_decades(lowest, lowest + len(milliamperes) - 1, times), over)
    pairs = zip(ranges, milliamperes, strict=True)
    return tuple(one._replace(amperes=float(f"{current / 1000:.6g}")) for one, current in pairs)


def _both(ohms: tuple[Range, ...]) -> dict[str, tuple[Range, ...]]:
    return {OHMS2: ohms, OHMS4: ohms}


def _amperes(lowest: int) -> tuple[Range, ...]:
    return _ranges(_decades(lowest, 0), top=3)


_VOLTS = {DCV: _ranges(_decades(-1, 2), top=1000), ACV: _ranges(_decades(-1, 2), top=750)}
_HP_MILLIAMPERES = (1, 1, 0.1, 0.01, 0.005, 0.0005, 0.0005)
_KEITHLEY_MILLIAMPERES = (1, 1, 0.1, 0.01, 0.01, 0.0007, 0.0007)
_FLUKE_MILLIAMPERES = (1, 1, 0.1, 0.01, 0.01, 0.001, 0.001)

_34401A = Model(
    ("Agilent 34401A", "HP 34401A", "Keysight 34401A", "34401A"),
    dialects.HP,
    _VOLTS | {DCI: _amperes(-2), ACI: _amperes(0)} | _both(_ohms(2, _HP_MILLIAMPERES)),
    nplc=(0.02, 0.2, 1, 10, 100),
    framing=Framing(stop_bits=2, flow_control="dtr_dsr"),
)

_34461A = Model(
    ("Keysight 34461A", "Agilent 34461A", "34461A"),
    dialects.TRUEVOLT,
    {**_34401A.ranges, DCI: _amperes(-4), ACI: _amperes(-4)},
    nplc=_34401A.nplc,
)
_34460A = replace(
    _34461A,
    names=("Keysight 34460A", "Agilent 34460A", "34460A"),
    dialect=replace(dialects.TRUEVOLT, terminals=""),
)
_34465A = replace(
    _34461A,
    names=("Keysight 34465A", "34465A"),
    ranges={**_34461A.ranges, DCI: _amperes(-6), **_both(_ohms(2, (*_HP_MILLIAMPERES, 0.0005)))},
    nplc=(0.02, 0.06, 0.2, 1, 10, 100),
    compensated_to=1e4,
)
_34470A = replace(_34465A, names=("Keysight 34470A", "34470A"))

_2000 = Model(
    ("Keithley 2000",),
    dialects.KEITHLEY_2000,
    {**_34401A.ranges, **_both(_ohms(2, _KEITHLEY_MILLIAMPERES))},
    nplc=(0.01, 10),
    any_nplc=True,
    conversions=3.0,
    framing=Framing(write_end="\r", baud=4800),
)

_IN_TWOS = {
    DCV: _ranges(_decades(-1, 2, 2), 1.05, top=1000),
    ACV: _ranges(_decades(-1, 2, 2), 1.05, top=750),
    **dict.fromkeys((DCI, ACI), _ranges(_decades(-4, 0, 2), 1.05)),
}
_OHMS_2001 = _ohms(1, (9.2, 0.98, 0.98, 0.089, 0.007, 0.00077, 0.00007, 0.0000044), 1.05, 2)
_OHMS_2002 = _ohms(1, (7.2, 0.96, 0.96, 0.096, 0.0096, 0.0019, 0.0014, 0.0014), 1.05, 2)
_2001 = Model(
    ("Keithley 2001",),
    dialects.KEITHLEY_2001,
    _IN_TWOS | {OHMS2: _OHMS_2001, OHMS4: _OHMS_2001[:5]},
    nplc=(0.01, 10),
    any_nplc=True,
    conversions=3.0,
    compensated_to=2e4,
    highest_direct_range=20.0,
)
_2002 = replace(
    _2001,
    names=("Keithley 2002",),
    dialect=dialects.KEITHLEY_2002,
    ranges=_IN_TWOS | {OHMS2: _OHMS_2002, OHMS4: _OHMS_2002[:6]},
    nplc=(0.01, 50),
    warm_up_hours=4.0,
)

_OHMS_6500 = _ohms(0, (10, 10, *_KEITHLEY_MILLIAMPERES))
_OHMS_7510 = _ohms(0, (10, 10, *_KEITHLEY_MILLIAMPERES, 0.0007))
_DMM6500 = Model(
    ("Keithley DMM6500", "Keithley 6500", "DMM6500"),
    dialects.KEITHLEY_DMM,
    _VOLTS | {DCI: _amperes(-5), ACI: _amperes(-3), OHMS2: _OHMS_6500[1:], OHMS4: _OHMS_6500},
    nplc=(0.0005, 15),
    any_nplc=True,
    longest_aperture=0.25,
    conversions=3.0,
    compensated_to=1e4,
    warm_up_hours=0.5,
)
_DMM7510 = replace(
    _DMM6500,
    names=("Keithley DMM7510", "Keithley 7510", "DMM7510"),
    ranges={
        **_DMM6500.ranges,
        ACV: _ranges(_decades(-1, 2), top=700),
        OHMS2: _OHMS_7510[1:],
        OHMS4: _OHMS_7510,
    },
    warm_up_hours=1.5,
)

_TO_10_A = (*_amperes(-4), Range(10.0, 10.0))
_8845A = Model(
    ("Fluke 8845A", "8845A"),
    dialects.FLUKE_884X,
    _VOLTS | {DCI: _TO_10_A, ACI: _TO_10_A[2:]} | _both(_ohms(2, _FLUKE_MILLIAMPERES)),
    nplc=_34401A.nplc,
)
_8846A = replace(
    _8845A,
    names=("Fluke 8846A", "8846A"),
    ranges={
        **dict.fromkeys((DCV, ACV), _VOLTS[DCV]),
        **dict.fromkeys((DCI, ACI), _TO_10_A),
        **_both(_ohms(1, (5, *_FLUKE_MILLIAMPERES, 0.001))),
    },
)

_8588A = Model(
    ("Fluke 8588A", "8588A"),
    dialects.FLUKE_8588,
    {
        **dict.fromkeys((DCV, ACV), (*_ranges(_decades(-1, 2), 2.02), Range(1000.0, 1050.0))),
        **dict.fromkeys((DCI, ACI), _ranges(_decades(-5, 1), 2.02, top=30)),
        **_both(_ohms(0, (100, 10, 10, 1, 0.1, 0.1, 0.01, 0.001, 0.0001, 0.00001), 2.02)),
    },
    nplc=(0.001, 500),
    any_nplc=True,
    conversions=1.0,
    compensated_to=1e4,
    warm_up_hours=3.0,
    longest_delay=30.0,
    reading=r"[+-]?[0-9]+\.[0-9]+E[+-]?[0-9]{1,3}",
)

MODELS = (
    *(_34401A, _34460A, _34461A, _34465A, _34470A),
    *(_2000, _2001, _2002, _DMM6500, _DMM7510),
    *(_8845A, _8846A, _8588A),
)
