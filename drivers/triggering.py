"""Starts several meters' readings at one instant, or as nearly so as they allow."""

from collections.abc import Callable, Sequence
from typing import Any

from .roles import Synchronisable


def prepare_trigger(meters: Sequence[Any], together: bool = True) -> Callable[[], float | None]:
    """Set the meters up, and return what starts one reading on each.

    If meters that should read `together` can only be started in turn, that returns the skew: how
    many seconds apart, at most, they began or ceased to sample their inputs.
    """
    is_group = together and len(meters) > 1
    if not is_group or why_not_together(
        {meter.name: (type(meter), _bus_of(meter), _leader_of(meter)) for meter in meters}
    ):
        for meter in meters:
            if isinstance(meter, Synchronisable):
                meter.set_trigger("alone")
        return _timed_starter(meters) if is_group else _starter(meters)
    leader = _cable_leader({meter.name: _leader_of(meter) for meter in meters})
    if leader:
        # The leader is set up first: as its output changes, it must not start an armed follower.
        in_order = sorted(meters, key=lambda meter: meter.name != leader)
        for meter in in_order:
            meter.set_trigger("lead" if meter.name == leader else "follow")
        return _cable_starter(in_order[0], in_order[1:])
    for meter in meters:
        meter.set_trigger("group")
    links = [meter.link for meter in meters]

    def trigger_group() -> float | None:
        skew = links[0].trigger(links)
        for meter in meters:
            meter.expect_trigger()
        return skew

    return trigger_group


def why_not_together(meters: dict[str, tuple[type, str | None, str | None]]) -> str:
    """Given each meter's driver, bus and cable's other end: what is in the way, if anything."""
    for name, (driver, _, _) in meters.items():
        if not issubclass(driver, Synchronisable):
            return f"{name} cannot be triggered together with another meter. Use two 3458As."
    buses = {bus for _, bus, _ in meters.values()}
    if _cable_leader({name: leader for name, (_, _, leader) in meters.items()}):
        return ""
    if len(buses) == 1 and None not in buses:
        return ""
    return (
        f"{' and '.join(meters)} must be triggered together, but share no GPIB. Put them on one, "
        "or join them by a trigger cable and set triggered_by on each follower."
    )


def _bus_of(meter: Any) -> str | None:
    return None if meter.by_hand else meter.link.bus


def _leader_of(meter: Any) -> str | None:
    return meter.bench_options.get("triggered_by")


def _cable_leader(leaders: dict[str, str | None]) -> str | None:
    """The meter whose trigger output reaches all the others."""
    for name in leaders:
        if all(leader == name for other, leader in leaders.items() if other != name):
            return name
    return None


def _cable_starter(leader: Any, followers: Sequence[Any]) -> Callable[[], None]:
    def start_by_cable() -> None:
        for follower in followers:
            follower.start()
        leader.start()
        for follower in followers:
            follower.expect_trigger()

    return start_by_cable


def _timed_starter(meters: Sequence[Any]) -> Callable[[], float]:
    now = meters[0].clock.monotonic

    def start_in_turn() -> float:
        opens, closes = [], []
        for meter in meters:
            timing, before = meter.timing(), now()
            meter.start()
            for moment in (before, now()):
                opens.append(moment + timing.opens)
                closes.append(moment + timing.closes)
        return max(max(opens) - min(opens), max(closes) - min(closes))

    return start_in_turn


def _starter(meters: Sequence[Any]) -> Callable[[], None]:
    if len(meters) == 1:
        return meters[0].start

    def start_each() -> None:
        for meter in meters:
            meter.start()

    return start_each
