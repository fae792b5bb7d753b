"""What the runs of one session share."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ...analysis.quantities import format_quantity
from ...drivers.bases.source import SourceDriver
from ...drivers.clock import Clock
from ...drivers.instruments.manual import Request
from ...drivers.roles import RelayBank
from ...recording.errors import SessionFileError
from ...recording.journal.recorder import Recorder
from ...recording.session import Event
from ..bench import Bench
from ..errors import LimitError, StopRequested
from ..safety.switch import GuardedSwitch
from ..sequences.prompts import Prompt, Wiring, area_prompt
from ..toolkit.wiring.schematic import Schematic
from .exposures import Carried, Exposures
from .inputs.control import Control, InterruptibleClock
from .inputs.rig import Rig
from .instruments.source_watch import SourceWatch
from .instruments.station import Station
from .instruments.switching import unseen_sources

# How long a shutdown waits for a person to switch off a source that has no bus.
_SHUTDOWN_PATIENCE = 120.0
# How long a stand-in's prompt may wait while another source is on.
LIVE_PATIENCE = 600.0

_OF_AIR = ("°C", "Pa", "%")


class Unanswered(BaseException):
    """The operator has gone away while a source is on."""


@dataclass
class Context:
    bench: Bench
    rig: Rig
    control: Control
    clock: Clock
    station: Station
    recorder: Recorder
    on_event: Callable[[Event], None] = lambda event: None
    on_checkpoint: Callable[[], None] = lambda: None
    on_live: Callable[[dict[str, float]], None] = lambda live: None
    foretell: Callable[[float, str, float], None] = lambda not_before, source, volts: None
    wiring: Wiring = field(default_factory=Wiring)
    live: dict[str, float] = field(default_factory=dict)
    """The sources that may be on, and their levels."""
    units: dict[str, str] = field(default_factory=dict)
    given: dict[str, str] = field(default_factory=dict)
    """The answers to what was confirmed in advance, by its text."""
    cleared: dict[str, float] = field(default_factory=dict)
    """For each source, the high voltage that was confirmed in advance."""
    hazards: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each source, what that confirmation warns of."""
    is_area_in_doubt: bool = True
    """True while somebody may have been near the bench since then."""
    tripped: set[str] = field(default_factory=set)
    """The sources that only a person may switch on again."""
    told_apart: list[list[str]] = field(default_factory=list)
    """The pairs of like instruments that a step has shown to be at their own addresses."""
    achieved: int = 0
    """Grows whenever work is done that no fault can take back."""
    alarmed: set[tuple[str, str]] = field(default_factory=set)
    """What the operator has been told since the sources last answered."""
    carried: Carried | None = None
    """What the standards had been through before a resume."""
    schematics: Callable[[], Iterable[Schematic]] = tuple
    """Those of the steps that are still to come."""
    autocals: dict[str, float] = field(default_factory=dict)
    """The Unix time of each meter's last autocal in this session."""
    _unstored: list[Event] = field(default_factory=list)

    def __post_init__(self) -> None:
        clock = self.clock
        if not isinstance(clock, InterruptibleClock):  # a survey, in which nothing is watched
            clock = InterruptibleClock(clock, self.control)
        self.watch = SourceWatch(clock, self.control, self.pass_on_notices)
        self.exposures = Exposures(self.clock, self.carried)
        self.serve_stand_ins()

    def serve_stand_ins(self, may_ask: bool = True) -> None:
        """Gives the instruments with no bus their way to the operator."""
        for name, driver in self.station.drivers.items():
            if driver.by_hand:
                driver.ask_operator = functools.partial(self.ask_for, name) if may_ask else None

    def event(self, event: Event) -> None:
        self.catch_up()
        self.recorder.event(event)
        self.on_event(event)

    def log(self, kind: str, message: str, **details: Any) -> None:
        self.event(Event(self.clock.utc(), kind, message, details))

    def report(self, kind: str, message: str, **details: Any) -> None:
        """Like `log`, where the disk or a listener may be what has failed."""
        event = Event(self.clock.utc(), kind, message, details)
        self._unstored.append(event)
        with contextlib.suppress(SessionFileError):
            self.catch_up()
        with contextlib.suppress(OSError):
            self.on_event(event)

    def raise_alarm(self, source: str, news: str) -> None:
        """For the operator, at once and wherever they are, about a source that may be on."""
        if (source, news) not in self.alarmed:
            self.alarmed.add((source, news))
            self.report("alarm", f"{source} {news} Treat it as live.", source=source)

    def pass_on_notices(self) -> None:
        for name, driver in self.station.drivers.items():
            while isinstance(driver, SourceDriver) and driver.notices:
                self.report("warning", driver.notices.pop(0), source=name)

    def catch_up(self) -> None:
        while self._unstored:
            self.recorder.event(self._unstored[0])
            del self._unstored[0]

    def as_it_stands(self, prompt: Prompt) -> Prompt:
        """A wiring prompt, with the leads that are in place and the highest voltage to come."""
        if prompt.schematic is None:
            return prompt
        schematic = prompt.schematic.at_its_highest(self.schematics())
        return replace(prompt, schematic=schematic, before=self.wiring.leads_under(schematic))

    def ask(self, prompt: Prompt, read_gauge: Callable[[], float] = lambda: math.nan) -> str:
        """Have the operator answer, on the record."""
        began, drivers = self.clock.monotonic(), self.station.drivers
        is_live = any(not drivers[name].by_hand for name in self.live)

        def check() -> None:
            self.control.check()
            look_at_sources()
            waited = self.clock.monotonic() - began
            if self.control.is_shielded:
                if waited > _SHUTDOWN_PATIENCE:
                    raise StopRequested(f"Nobody confirmed: {prompt.text}.")
            elif is_live and waited > LIVE_PATIENCE:
                raise Unanswered(f"Nobody answered while a source was on: {prompt.text}.")

        log = self.report if self.control.is_shielded else self.log
        wiring = {"circuit": prompt.circuit, "leads": prompt.lines} if prompt.circuit else {}
        log("prompt", prompt.text, prompt=prompt.kind, **wiring)
        gauge = prompt.gauge
        try:
            while True:
                # Between two answers, so that the record and the transcript have each reading.
                if gauge:
                    gauge.value = read_gauge()
                    gauge.readings += 1
                with self.watch.during_prompt(prompt.item) as look_at_sources:
                    answer = self.rig.operator.answer(prompt, check)
                if answer or not gauge:
                    break
        finally:
            for end in gauge.when_over if gauge else ():
                end()
        log("answer", f"{prompt.text}: {answer}", prompt=prompt.kind)
        return answer

    def ask_for(self, item: str, request: Request) -> str:
        """What a manual stand-in asks."""
        kind = "action" if request.unit is None else "value"
        task = {"item": item, "action": request.action, "value": request.value}
        return self.ask(Prompt(kind, request.text, **task))

    def clear_area(self) -> None:
        """Ask for the high voltage of the steps to come; again whenever somebody has been near."""
        for source, volts in self.cleared.items() if self.is_area_in_doubt else ():
            self.ask(area_prompt(source, volts, self.hazards.get(source, ()), unattended=True))
        self.is_area_in_doubt = False

    def guard_switch(self, name: str) -> GuardedSwitch:
        """The bench's own entry counts, whatever a procedure has made of its copy."""
        drivers = self.station.drivers
        if not isinstance(drivers[name], RelayBank):
            raise LimitError(f"{name} is no relay switch.")

        def in_doubt() -> list[str]:
            live = [source for source in self.live if self.units.get(source) not in _OF_AIR]
            return [*live, *unseen_sources(self.bench, name, drivers)]

        announce = functools.partial(self.log, "switch", switch=name)
        return GuardedSwitch(self.bench.items[name], drivers[name], self.clock, in_doubt, announce)

    def announce_source(self, name: str, level: float | None, unit: str = "V") -> None:
        """Record that a source is heading for `level`, or with None that it is in standby."""
        self.units[name] = unit
        if level is None:
            self.live.pop(name, None)
        else:
            self.live[name] = level
        self.on_live(self.live)
        at_rest = getattr(self.station.drivers.get(name), "standby_words", "in standby")
        state = at_rest if level is None else f"set to {format_quantity(level, unit)}"
        # A full disk must keep a source from going on, and never from going off.
        log = self.log if level else self.report
        log("source", f"{name} {state}", source=name, level=level, unit=unit)
