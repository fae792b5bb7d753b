"""Proof that two instruments of one model do not answer at each other's address.

Exchanged meters invert a ratio, and at 1:1 the readings look as they should. So each like pair must
be told apart: by an identity, by readings that differ anyway, or by a state that only one can see.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...drivers.catalogue import find_driver
from ...drivers.roles import Meter
from ...recording.session import Column, RunRecord
from ..equipment.condition import is_reported
from ..errors import MeasurementError, SuspectReadingError
from ..items import InstrumentSpec, Spec
from .run import Run
from .sampling import Channel
from .wiring.common import alone_on_source
from .wiring.schematic import Schematic

TOLD_APART = "told apart"
"""The note with the pairs of instruments that an asymmetric state has told apart."""
_SHARE = Column("share", "", "1 while the source gives its level, 0 while it gives zero")
_AGREEMENT = 0.2
# One assignment counts if the other misses by this many times as much.
_CLEARLY = 2.0


class Sighting(NamedTuple):
    """What an instrument read, and what a sound bench gives in its place."""

    instrument: str
    seen: float
    expected: float
    tolerance: float


def distinct(*instruments: Spec | None) -> list[Sighting]:
    """For instruments whose exchange the procedure's own checks cannot miss."""
    return [Sighting(one.name, n, n, 0.1) for n, one in enumerate(instruments) if one]


def note_told_apart(run: Run, one: str, others: Iterable[str]) -> None:
    known = run.notes.get(TOLD_APART, [])
    if new := [pair for other in others if (pair := sorted((one, other))) not in known]:
        run.note(TOLD_APART, [*known, *new])


def prove_alone(
    run: Run,
    wired: str,
    meters: Mapping[str, Meter],
    drive: Callable[[float], object],
    volts: float,
) -> None:
    """Of these meters, only the one named `wired` may follow a source. Raises if that is not so.

    `drive(share)` sets the source to that part of the level which gives `volts`. It ends at zero.
    """
    channels = [
        Channel(f"meter{number}", meter, "V", f"Read by {name}")
        for number, (name, meter) in enumerate(meters.items(), start=1)
    ]
    sampler, rows = run.sampler("proof", channels, (_SHARE,), together=False), []
    for share in (1.0, 0.0):
        drive(share)
        rows += sampler.record(share, count=1)
    changes = {name: on.value - off.value for name, on, off in zip(meters, *rows, strict=True)}
    following = [name for name, step in changes.items() if abs(abs(step / volts) - 1) < _AGREEMENT]
    if following == [wired]:
        return note_told_apart(run, wired, (name for name in meters if name != wired))
    if len(following) == 1:
        raise MeasurementError(
            f"Only {wired} should see the source, but only {following[0]} does. Their addresses "
            "or their leads are exchanged. Correct that; nothing is corrected for you."
        )
    seen = f"{' and '.join(following)} do" if following else "no meter does"
    raise SuspectReadingError(
        f"Only {wired} should see the source, but {seen}. Check the leads, and that no two "
        "instruments' addresses are exchanged."
    )


def proof_schematics(
    source: InstrumentSpec, meters: Sequence[InstrumentSpec], volts: float
) -> list[Schematic]:
    """The circuits that `prove_on_source` asks for."""
    return [
        alone_on_source(source, alone, [one for one in meters if one.name != alone.name], volts)
        for alone in meters[:-1]
    ]


def prove_on_source(
    run: Run, source: Any, meters: Sequence[tuple[InstrumentSpec, Meter]], volts: float
) -> None:
    """Have the operator put each meter but the last alone on a source of voltage."""
    guard, drivers = run.source(source), {spec.name: meter for spec, meter in meters}
    circuits = proof_schematics(source, [spec for spec, _ in meters], volts)
    for index in run.checkpoints("proof", len(circuits)):
        alone = meters[index][0]
        run.wire(circuits[index])
        prove_alone(run, alone.name, drivers, lambda share: guard.apply(share * volts), volts)


def address_doubts(
    record: RunRecord, items: Iterable[Spec], groups: Iterable[Sequence[Sighting]], may_ask: bool
) -> tuple[list[str], list[str]]:
    """Flags for like instruments that are exchanged, and remarks on those that may be.

    Sightings are compared within their group. With `may_ask`, the step has `prove_addresses`.
    """
    specs = {item.name: item for item in items if isinstance(item, InstrumentSpec) and item.address}
    pairs = [pair for pair in itertools.combinations(specs.values(), 2) if _are_alike(*pair)]
    sightings = [{one.instrument: one for one in group} for group in groups] if pairs else []
    flags, remarks = [], []
    for one, other in pairs:
        verdicts = [_by_identity(record, one, other)]
        verdicts += (_by_readings(s.get(one.name), s.get(other.name)) for s in sightings)
        names = f"{one.name} and {other.name}"
        if False in verdicts:
            flags.append(
                f"{names} seem to be exchanged: each answers as the other should. Check their "
                "addresses and their leads, then measure again."
            )
        elif not any(verdicts) and sorted((one.name, other.name)) not in record.notes.get(
            TOLD_APART, ()
        ):
            remarks.append(
                f"Nothing proves which of {names} is which: if their addresses are exchanged, the "
                f"result is wrong. {_remedy(record, one, may_ask)}"
            )
    return flags, remarks


def _are_alike(one: InstrumentSpec, other: InstrumentSpec) -> bool:
    """Any others fail their identification."""
    drivers = find_driver(one.model), find_driver(other.model)  # a plug-in may have gone
    first, second = (driver and driver.identity_pattern for driver in drivers)
    return first == second if first and second else one.model == other.model


def _by_identity(record: RunRecord, one: Spec, other: Spec) -> bool | None:
    """True if they are in their places, False if exchanged, and None if that is not known."""
    own, others = (record.instruments.get(spec.name, {}) for spec in (one, other))
    straight = is_reported(one, own) or is_reported(other, others)
    crossed = is_reported(one, others) or is_reported(other, own)
    return None if straight == crossed else straight


def _by_readings(one: Sighting | None, other: Sighting | None) -> bool | None:
    if one is None or other is None:
        return None

    def miss(first: float, second: float) -> float:
        pairs = ((first, one), (second, other))
        return max(abs(seen - place.expected) / place.tolerance for seen, place in pairs)

    straight, crossed = miss(one.seen, other.seen), miss(other.seen, one.seen)
    if max(straight, crossed) > max(1.0, _CLEARLY * min(straight, crossed)):
        return straight < crossed
    return None


def _remedy(record: RunRecord, spec: InstrumentSpec, may_ask: bool) -> str:
    facts, ways = record.instruments.get(spec.name, {}), []
    driver = find_driver(spec.model)
    has_reference = driver and driver.internal_reference(facts.get("identity", ""))
    if key := "internal_reference" if has_reference else "serial" * bool(facts.get("serial")):
        ways.append(f"state each one's {key} in the bench file (`check` prints it)")
    if may_ask and spec.kind != "sensor":
        ways.append("set prove_addresses = true in the step")
    return f"For a proof, {', or '.join(ways or ['let them read values that differ'])}."
