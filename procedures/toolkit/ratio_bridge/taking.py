"""Takes one block of ratios: from standby, through a start of the bridge, back to standby."""

from collections.abc import Callable

from ....drivers.roles import Flag, Switch
from ....recording.session import Column
from ...equipment.switch import SwitchSpec
from ...errors import MeasurementError, SuspectReadingError
from ...safety.ratio_bridge import GuardedBridge
from ..run import Run
from .pair import BridgePair, BridgeSettings

TABLE = "ratios"
_COLUMNS = (
    Column("since_change", "s", "Time since the current was switched on"),
    Column("group", "", "Which of the procedure's comparisons this belongs to", "integer"),
    Column("exchanged", "", "1 while two like resistors have changed places", "integer"),
    Column("inverse", "", "1 while the resistor that is measured is on Rs", "integer"),
    Column("number", "", "Counts from 1 at each start; 0 for a mean that was typed", "integer"),
    Column("ratio", "Ω/Ω", "Rx over Rs, as the bridge gave it", "reading"),
    Column("ratio_flag", "", "0 good", "integer"),
)
_AGREEMENT = 0.2
_OVERHEAD, _LONGEST_WAIT = 8.0, 5.0
_PROOF_CURRENT, _LEAST_RATIO = 100e-6, 0.05


def take_block(
    run: Run,
    pair: BridgePair,
    settings: BridgeSettings,
    group: int = 0,
    exchanged: bool = False,
    each: Callable[[], None] = lambda: None,
) -> list[float]:
    """Returns the ratios to be used, as resistor over reference. `each` is called after each."""
    bridge, (rx, rs) = run.source(pair.bridge), pair.sides(exchanged)
    write, is_inverse = run.table(TABLE, _COLUMNS), rx is not pair.resistor
    bridge.standby()
    run.wire(pair.schematic(exchanged))
    if pair.scanner:
        _route(run, bridge, pair.scanner, (rx.channel or 0, rs.channel or 0))
    by_hand, nominal = pair.bridge.driver.by_hand, rx.nominal / rs.nominal
    count = settings.ratios + settings.discard * (not by_hand)
    bridge.begin(rx, rs, pair.current_in(rx), round(settings.reversal_time), count)
    bridge.record_settings(run.record_settings)
    used = []
    for number in (0,) if by_hand else range(1, count + 1):
        ratio = _await_ratio(run, bridge, nominal, settings)
        at = run.clock.monotonic() - settings.reversal_time
        write(at - bridge.changed_at, group, exchanged, is_inverse, number, ratio, Flag.GOOD, at=at)
        # The first may be wild.
        if number != 1 and not abs(ratio / nominal - 1) < _AGREEMENT:
            raise (SuspectReadingError if pair.scanner else MeasurementError)(
                f"{pair.bridge.name} should find about {nominal:.4g} with {rx.name} on Rx and "
                f"{rs.name} on Rs, but finds {ratio:.4g}. Check the resistors and their leads"
                + (f", and that {pair.scanner.name} switches." if pair.scanner else ".")
            )
        if by_hand or number > settings.discard:
            used.append(1 / ratio if is_inverse else ratio)
        each()
    run.check_sources()
    bridge.off()
    return used


def prove_scanner(run: Run, pair: BridgePair, settings: BridgeSettings) -> None:
    """A scanner cannot be read back, and one that sticks may hold another pair of the same ratio.
    So it must be seen to open: the bridge then finds no ratio. Both must have a bus."""
    assert pair.scanner
    bridge, (rx, rs) = run.source(pair.bridge), pair.sides()
    bridge.standby()
    run.wire(pair.schematic())
    run.phase(f"Showing that {pair.scanner.name} opens", block_time(pair, settings, 1))
    run.instrument(pair.scanner, Switch).protect()
    amperes, nominal = min(pair.current_in(rx), _PROOF_CURRENT), rx.nominal / rs.nominal
    bridge.begin(rx, rs, amperes, round(settings.reversal_time), 1, may_be_open=True)
    ratio = _await_ratio(run, bridge, nominal, settings)
    bridge.off()
    run.phase("")
    if _LEAST_RATIO < ratio < 1 / _LEAST_RATIO:
        raise SuspectReadingError(
            f"{pair.scanner.name} does not open: {pair.bridge.name} still finds a ratio of "
            f"{ratio:.7g}. Check the scanner and its cable."
        )


def block_time(pair: BridgePair, settings: BridgeSettings, ratios: int | None = None) -> float:
    """In seconds. The proof of a scanner takes as long as a block of one ratio."""
    start = getattr(pair.bridge.driver, "start_time", 0.0) + _OVERHEAD
    return start + 2 * settings.reversal_time * (ratios or settings.ratios + settings.discard)


def _route(run: Run, bridge: GuardedBridge, scanner: SwitchSpec, channels: tuple[int, int]) -> None:
    """With the bridge in standby. An operator is not asked for what is so already."""
    switch = run.instrument(scanner, Switch)
    if not scanner.driver.by_hand:
        switch.protect()  # after a lost command a line is then open, and not on the last resistor
    elif bridge.channels == channels:
        return
    switch.select("A", channels[0])
    switch.select("B", channels[1])
    bridge.channels = channels


def _await_ratio(
    run: Run, bridge: GuardedBridge, nominal: float, settings: BridgeSettings
) -> float:
    while (ratio := bridge.next_ratio(nominal)) is None:
        run.wait(min(settings.reversal_time / 2, _LONGEST_WAIT))
    return ratio
