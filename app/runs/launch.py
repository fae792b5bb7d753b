"""From a bench and a few choices to the instruments that a run will use."""

import contextlib
import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ...analysis.errors import InputError
from ...drivers.clock import SystemClock
from ...drivers.links.connections import Connections
from ...drivers.roles import Source
from ...procedures.bench import Bench
from ...procedures.engine.exposures import Carried
from ...procedures.engine.inputs.control import Control
from ...procedures.engine.inputs.rig import Rig
from ...procedures.sequences.prompts import Operator
from ...recording.journal.writer import journal_path
from ..simulator import DEFAULT_SEED
from ..simulator.rig import simulated_rig
from ..simulator.served import served_rig
from ..supervision import hazards, stops
from ..supervision.guardian import Guardian, Watch
from ..supervision.locks import locked
from ..supervision.shutdown import ShutdownHold, holding_shutdown
from .operator import TerminalOperator


def choose_rig(
    bench: Bench,
    operator: Operator,
    sim: bool,
    seed: int | None = None,
    speed: float | None = None,
    span: tuple[float, float] | None = None,
    past: Carried | None = None,
) -> Rig:
    if sim:
        if speed is not None and not 0 < speed < float("inf"):
            raise InputError(f"--speed is {speed}. Give a factor above zero; 1 is real time.")
        seed = DEFAULT_SEED if seed is None else seed
        return simulated_rig(bench, seed, speed, span=span, past=past)[0]
    if seed is not None or speed is not None:
        raise InputError("--seed and --speed are for the simulator. Add --sim, or leave them out.")
    if port := bench.general.simulation.server:
        return served_rig(bench, port)
    return Rig(SystemClock(), Connections(bench.general.visa_library), operator)


def asking(person: TerminalOperator, rig: Rig) -> Rig:
    """The rig with its prompts put to a person, even if it is simulated."""
    person.hands = rig.operator if rig.simulated else None
    return replace(rig, operator=person)


@contextlib.contextmanager
def supervised(
    watch: Watch,
    rig: Rig,
    control: Control,
    holder: Path | None = None,
    make_safe: Callable[[str], bool] | None = None,
) -> Iterator[Callable[[dict[str, float]], None]]:
    """While this lasts, real instruments are locked and their sources have a guardian.

    Yields what must hear of the live sources, before one goes on and after one went off.
    `holder` names the locks' owner where that is no session. A restart of Windows stops `control`,
    and waits for the block's end, or until `make_safe` says from another thread that it is done.
    """
    specs = () if rig.is_virtual else watch.instruments
    with locked(specs, holder or watch.session), guarded(watch, rig, control, make_safe) as on_live:
        yield on_live


@contextlib.contextmanager
def guarded(
    watch: Watch, rig: Rig, control: Control, make_safe: Callable[[str], bool] | None = None
) -> Iterator[Callable[[dict[str, float]], None]]:
    """`supervised`, for instruments that are locked already."""
    specs = watch.instruments
    if rig.is_virtual or not any(issubclass(s.driver, Source) and s.address for s in specs):
        yield lambda live: None
        return
    guardian = Guardian(watch, control)
    with holding_shutdown(ShutdownHold(control.stop, make_safe)), guardian.watching():
        rig.connections.watch(control.expect)
        yield guardian.on_live


def noting_sources(
    watch: Watch, rig: Rig, left_on: Callable[[], Collection[str]]
) -> contextlib.AbstractContextManager[None]:
    """So that `status` and the window know of real sources, even if this process is killed."""
    specs = () if rig.is_virtual else watch.instruments
    names = [spec.name for spec in specs if issubclass(spec.driver, Source)]
    return hazards.noted(watch.bench, names, watch.session, left_on)


def note_standby(watch: Watch, rig: Rig) -> None:
    """Connecting has read back the standby of every source on a bus."""
    specs = () if rig.is_virtual else watch.instruments
    names = [spec.name for spec in specs if issubclass(spec.driver, Source) and spec.address]
    hazards.read_back(watch.bench, names)


def note_trips(watch: Watch, rig: Rig, tripped: Collection[str], where: str) -> None:
    """A queue that waits for these instruments hears of it before it gets them."""
    specs = (spec for spec in watch.instruments if spec.name in tripped and not rig.is_virtual)
    for name, places in stops.source_places(watch.bench, specs).items():
        stops.note("trip", {name: places}, f"{name} has tripped {where}.")


def new_session_path(folder: Path, stem: str) -> Path:
    stamp = datetime.now().astimezone().strftime("%Y%m%d-%H%M%S")
    names = (f"{stem}-{stamp}{f'-{n}' if n > 1 else ''}.h5" for n in itertools.count(1))
    paths = (folder / name for name in names)
    return next(path for path in paths if not (path.exists() or journal_path(path).exists()))
