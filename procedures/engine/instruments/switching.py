"""Which sources bear on a relay switch."""

from collections.abc import Collection, Iterable

from ....drivers.roles import Source
from ...bench import Bench
from ...equipment.relay_switch import RelaySwitchSpec
from ...items import InstrumentSpec


def unseen_sources(bench: Bench, switch: str, connected: Collection[str]) -> list[str]:
    """Those on its ports that this process has no link to, and so knows nothing of."""
    spec = bench.items[switch]
    wired = {port.item for port in getattr(spec, "ports", ())} - set(connected)
    items = (bench.items.get(name) for name in wired)
    known = (item for item in items if isinstance(item, InstrumentSpec))
    sources = [item.name for item in known if issubclass(item.driver, Source)]
    return sorted([*sources, *(wired & bench.unavailable.keys())])


def switches_on(source: str, items: Iterable[object]) -> tuple[RelaySwitchSpec, ...]:
    """Those that it may be wired to. One that lists no ports may be wired to anything."""
    switches = (item for item in items if isinstance(item, RelaySwitchSpec))
    return tuple(s for s in switches if not s.ports or any(p.item == source for p in s.ports))
