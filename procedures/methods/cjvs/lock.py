"""The lock of the microwaves, as the operator reads it from the counter."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ....analysis.quantities import format_quantity
from ....recording.session import Column, RunRecord, Table
from ...equipment.conventional_array import ConventionalArraySpec
from ...errors import MeasurementError
from ...toolkit.run import Run

_COLUMNS = (
    Column("frequency", "Hz", "What the microwaves are set to"),
    Column("counter", "Hz", "What the operator read from the counter"),
    Column("locked", "", "1 if the two agree", "integer"),
)
_TRIES = 3
_SHOWN = re.compile(r"(\d{1,15}(?:\.\d{0,15})?)([kmg]?hz)?")
_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}


def counter_reading(text: str, near: float) -> float:
    """In hertz, or NaN. Without a unit, it is taken in the one that brings it nearest `near`."""
    text = "".join(text.lower().split())
    is_decimal_comma = text.count(",") == 1 and "." not in text
    if not (found := _SHOWN.fullmatch(text.replace(",", "." if is_decimal_comma else ""))):
        return math.nan
    scales = [_UNITS[found[2]]] if found[2] else _UNITS.values()
    return min((float(found[1]) * scale for scale in scales), key=lambda hertz: abs(hertz - near))


def confirm_lock(run: Run, array: ConventionalArraySpec, hertz: float, is_new: bool) -> None:
    """Raises unless the counter shows `hertz`. With `is_new`, the operator first sets that."""
    wanted = format_quantity(hertz, "Hz", 12)
    if is_new:
        ask = f"Lock the microwaves of {array.name} to {wanted}, and type what the counter shows"
    else:
        ask = f"Without adjusting anything, type what the counter of {array.name} shows"
    text, shown, is_locked = ask, math.nan, False
    for _ in range(_TRIES):  # a slip of the finger must not cost the run
        typed = run.typed(
            array, f"{text}, with every digit", "lock" if is_new else "counter", hertz
        )
        shown = counter_reading(typed, hertz)
        if is_locked := abs(shown - hertz) <= array.lock_tolerance:
            break
        text = f"That is {_departure(shown, hertz)}. {ask}"
    run.table("lock", _COLUMNS)(hertz, shown, is_locked)
    if not is_locked:
        raise MeasurementError(
            f"The microwaves of {array.name} are not locked: what the counter shows is "
            f"{_departure(shown, hertz)}. Readings since it last showed the lock do not count. "
            "Check the 10 MHz reference and the lock."
        )


def between_locks(record: RunRecord, rows: Table, hertz: float) -> tuple[NDArray[np.bool_], bool]:
    """The rows with this frequency confirmed before and after; and whether some only await it."""
    lock = record.tables["lock"]
    is_good = (lock["locked"] == 1) & (lock["frequency"] == hertz)
    verdicts = np.concatenate(([False], is_good, [record.status == "running"]))
    before = np.searchsorted(lock["elapsed"], rows["elapsed"], "right")
    kept = verdicts[before] & verdicts[before + 1]
    return kept, bool((kept & (before == len(lock))).any())


def _departure(shown: float, hertz: float) -> str:
    if math.isnan(shown):
        return "no frequency"
    off, wanted = format_quantity(abs(shown - hertz), "Hz", 3), format_quantity(hertz, "Hz", 12)
    return f"{off} {'above' if shown > hertz else 'below'} {wanted}"
