"""Standard resistors by their class, and the time that they are given to settle."""

import math
from typing import NamedTuple

from metrobench.sim.core.steps import Steps
from metrobench.sim.laboratory import Laboratory

from .chance import Span, Table, text
from .draft import MAJOR, MINOR, Draft


class _Class(NamedTuple):
    """From the best standards of a value to working ones. All is in ppm, per year, K or V."""

    up_to: float
    u: Span
    drift: Span
    alpha: Span
    per_volt: Span
    deviation: Span


_CLASSES = (
    _Class(100, (0.02, 1), (0.02, 3), (0.02, 10), (1e-5, 1e-4), (1, 100)),
    _Class(1e6, (0.02, 1), (0.03, 4), (0.02, 2), (1e-5, 1e-3), (1, 50)),
    _Class(2e8, (0.3, 4), (0.3, 10), (0.1, 6), (1e-3, 0.1), (5, 200)),
    _Class(2e10, (1.5, 15), (2, 50), (0.5, 30), (3e-3, 0.5), (10, 1000)),
    _Class(math.inf, (10, 150), (10, 200), (5, 250), (0.02, 2), (50, 5000)),
)
# The slowest absorption that every simulated resistor has, in seconds.
_USUAL_TIME = 4.0


def draw_resistor(draft: Draft, name: str, ohms: float, volts: float, is_reference: bool) -> str:
    """`volts` is the highest voltage that it is to be measured at."""
    chance, kind = draft.chance, next(one for one in _CLASSES if ohms <= one.up_to)
    limits = {"voltage": text(volts * chance.uniform(1.15, 3), "V")}
    draft.standard(name, "resistor", nominal=text(ohms, "Ω"), limits=limits)
    table, value = draft.table(name), ohms * (1 + 1e-6 * chance.signed(*kind.deviation))
    if is_reference or chance.happens(0.5):
        u = chance.decades(*kind.u) * (1 if is_reference else 3)
        table["value"] = chance.uncertain(value, u, "Ω", "ppm")
        draft.date(name)
        draft.optional(name, MAJOR, drift=chance.coefficient(kind.drift, "ppm/year"))
    else:
        draft.hide(name, value=text(value, "Ω", 12))
    celsius = chance.choice((20, 23, 25)) if chance.happens(0.15) else draft.set_point
    table["reference_temperature"] = text(celsius, "°C")
    if chance.happens(0.7):
        table["reference_voltage"] = text(volts * chance.choice((1, 1, 0.5, 0.1)), "V")
    draft.optional(name, MAJOR, alpha=chance.coefficient(kind.alpha, "ppm/K"))
    per_volt = chance.coefficient(kind.per_volt, "ppm/V", -1)
    draft.optional(name, MAJOR if ohms > 1e6 else MINOR, voltage_coefficient=per_volt)
    draft.optional(
        name,
        MINOR,
        beta=chance.coefficient((0.002, 0.6 if ohms <= 100 else 0.06), "ppm/K^2", -1),
        gamma=chance.coefficient((1e-4, 3e-3 if ohms <= 100 else 5e-4), "ppm/hPa"),
        power_coefficient=chance.coefficient((0.5, 50), "ppm/W"),
    )
    return name


def draw_bath(draft: Draft) -> str:
    chance, is_oil = draft.chance, draft.chance.happens(0.6)
    celsius = round(draft.set_point + chance.gauss(0, 0.05), 3)
    u = chance.decades(0.001, 0.01) if is_oil else chance.decades(0.005, 0.05)
    draft.standard("bath", "bath", temperature=chance.uncertain(celsius, u, "°C", "K"))
    draft.optional("bath", MAJOR, uniformity=chance.limit((u / 2, 3 * u), "K"))
    if is_oil:
        draft.table("bath")["depth"] = chance.uncertain(chance.decades(20, 250), 3, "mm")
        draft.table("bath")["density"] = text(chance.uniform(820, 960), "kg/m^3", 3)
    return "bath"


def draw_thermometers(draft: Draft, *names: str) -> None:
    """Some resistors have a probe of their own. Those may stand warmer than their surroundings."""
    chance = draft.chance
    if not chance.happens(0.3):
        return
    model = chance.among({"Fluke 1594A": 2, "Fluke 1529": 2, "manual thermometer": 1})
    readout = draft.instrument("readout", model)
    for channel, name in enumerate(names, start=1):
        if channel == 1 or chance.happens(0.7):
            keys = {"channel": channel, "accuracy": chance.limit((0.002, 0.1), "K")}
            probe = draft.standard(f"probe_{name}", "probe", thermometer=readout, **keys)
            draft.table(name)["thermometer"] = probe
            draft.hide(name, warmer=text(chance.signed(0.01, 1), "K"))


def draw_absorption(draft: Draft, name: str, ohms: float) -> float:
    """Returns the seconds that one who knows this resistor lets it settle."""
    chance = draft.chance
    seconds = max(10.0, 26 + 7 * math.log10(ohms / 1e9))
    tau = _USUAL_TIME
    if ohms >= 1e8 and chance.happens(0.3):
        share = chance.decades(0.5, 50) * math.sqrt(ohms / 1e9)
        tau = chance.decades(8, 120)
        draft.hide(name, slow_absorption=text(share, "ppm"), slow_time_constant=text(tau, "s"))
        if not draft.slips(0.5):
            seconds = max(seconds, tau * math.log(share / math.sqrt(ohms / 1e9) / 0.02))
    draft.optional(name, MINOR, time_constant=text(tau * chance.uniform(1, 1.5), "s", 2))
    return seconds


def draw_timing(draft: Draft, needed: float, fewest: int) -> tuple[Table, float, float]:
    """Settings, and their settling and dwell. `fewest` used readings are what `check` asks for."""
    chance = draft.chance
    settling = needed * (chance.decades(0.03, 0.8) if draft.slips(0.4) else chance.uniform(1, 2))
    used = settling * (chance.decades(0.05, 0.4) if draft.slips(0.3) else chance.uniform(0.5, 1.5))
    readings = chance.randint(fewest, 8) if draft.slips(0.3) else chance.randint(8, 16)
    draft.doubt("short dwell", used < 0.45 * settling or readings < 8)
    interval = float(f"{max(used / readings, settling / 40, 0.1):.2g}")
    settling = round(settling, 1)
    dwell = round(settling + (readings + 0.5) * interval, 2)
    nplc = chance.choice([n for n in (1, 2, 5, 10, 20, 50, 100) if n <= 11 * interval][-3:])
    times = {"dwell": dwell, "settling": settling, "interval": interval}
    return {key: text(s, "s", 6) for key, s in times.items()} | {"nplc": nplc}, settling, dwell


def absorbed(lab: Laboratory, name: str, start: float, end: float) -> float:
    """The mean share of a step's current that is still absorbed, so long after the step."""
    step = Steps()
    step.go_to(0.0, 1.0)
    return lab.twins[name].absorbed(step, start, end)


def tail(time_constant: float, start: float, end: float) -> float:
    """The mean of exp(−t / time_constant) between two times."""
    fall = math.exp(-start / time_constant) - math.exp(-end / time_constant)
    return fall * time_constant / (end - start)
