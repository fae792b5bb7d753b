"""Finds, among earlier runs, the measurements of a divider and of its arms."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...analysis.result import Result
from ...recording.session import RunRecord
from ..items import Spec
from .divider import DividerSpec
from .earlier_result import THIS_SESSION, EarlierResult

FROM_ARMS = "calculated from its arms"
"""The condition `method` of a scale factor that was not measured directly."""
DISAGREEMENT = "The arms and the direct measurement disagree"
"""Begins a flag."""
_GROSS_DEPARTURE = 0.1


def measurements_in(
    run: RunRecord, results: Iterable[Result], divider: DividerSpec, source: str
) -> Iterator[EarlierResult]:
    """The run's resistances of the divider's arms, and its direct scale factors."""
    stored = {item["name"]: item for item in _items_in(run)}
    for result in (one for one in results if one.u and one.value > 0):
        what, further = result.measurand, {}
        item = stored.get(what.artefact, {})
        if what.quantity == "resistance":
            meant = [arm for arm in divider.arms if _is_it(item, arm, arm.nominal)]
        elif what.quantity == "scale factor" and what.conditions.get("method") != FROM_ARMS:
            is_it = _is_it(item, divider, divider.nominal) and _has_its_arms(item, divider)
            meant = [divider] * (is_it and "timing" in what.conditions)
            further = {"ramp_s": _ramp_time(stored.values(), float(what.conditions["voltage_V"]))}
        else:
            continue
        traced_to = _certificates([x for x in stored.values() if x is not item])
        for one in meant:
            yield EarlierResult.of(result, one.name, source, tuple(run.flags), further, traced_to)


def measurement_of(arm: Spec, divider: DividerSpec) -> EarlierResult | None:
    """None where it has none, or the bench file's own value of the arm is the later one."""
    found = next((one for one in divider.measured if one.artefact == arm.name), None)
    is_superseded = found and found.source != THIS_SESSION and found.time < arm.calibration_time
    return None if is_superseded and getattr(arm, "value", None) else found


def latest_of(
    measurements: Iterable[EarlierResult], divider: DividerSpec
) -> tuple[EarlierResult, ...]:
    """The last of each arm, and of the divider at each level and timing."""

    def subject(one: EarlierResult) -> tuple[object, ...]:
        keys = ("voltage_V", "timing") if one.artefact == divider.name else ()
        return one.artefact, *(one.conditions[key] for key in keys)

    return tuple({subject(one): one for one in measurements}.values())


def _items_in(run: RunRecord) -> Iterator[dict[str, Any]]:
    for role in run.setup.values():
        items = role if isinstance(role, list | tuple) else [role]
        yield from (item for item in items if isinstance(item, dict) and "name" in item)


def _is_it(stored: dict[str, Any], item: Spec, nominal: float) -> bool:
    """As in a scale: by the serial number, or where one is lacking by the name."""
    key = "serial" if stored.get("serial") and item.serial else "name"
    return (
        stored.get(key) == getattr(item, key)
        and (key == "serial" or stored.get("laboratory") == item.laboratory)
        and abs(stored.get("nominal", 0.0) / nominal - 1) < _GROSS_DEPARTURE
    )


def _has_its_arms(stored: dict[str, Any], divider: DividerSpec) -> bool:
    """False if it was measured with other modules, or with another low arm."""
    if not stored.get("low_arm"):
        return True
    then = [*stored["high_arm"], stored["low_arm"]]
    return len(then) == len(divider.arms) and all(
        any(_is_it(one, arm, arm.nominal) for one in then) for arm in divider.arms
    )


def _certificates(items: list[dict[str, Any]]) -> tuple[str, ...]:
    numbers = [item.get("certificate", "").strip() for item in items]
    if any(item.get("value") and not number for item, number in zip(items, numbers, strict=True)):
        return ()
    return tuple(dict.fromkeys(filter(None, numbers)))


def _ramp_time(items: Iterable[dict[str, Any]], volts: float) -> float:
    rates = [rate for item in items if (rate := item.get("limits", {}).get("ramp"))]
    return abs(volts) / min(rates) if rates else 0.0
