"""What the runs of one session share."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..analysis.quantities import format_quantity
from ..drivers.clock import Clock
from ..drivers.instruments.manual import Request
from ..recording.recorder import Recorder
from ..recording.session import Event
from .bench import Bench
from .control import Control
from .errors import StopRequested
from .rig import Prompt, Rig
from .station import Station

# How long a shutdown waits for a person to switch off a source that has no bus.
_SHUTDOWN_PATIENCE = 120.0


@dataclass
class Context:
    bench: Bench
    rig: Rig
    control: Control
    clock: Clock
    station: Station
    recorder: Recorder
    on_event: Callable[[Event], None]
    on_checkpoint: Callable[[], None]
    wiring: list[tuple[Prompt, set[str]]] = field(default_factory=list)
    """The circuits that the operator has wired, each with the items in it."""
    live: dict[str, float] = field(default_factory=dict)
    """The sources that may be on, and their levels."""

    def event(self, event: Event) -> None:
        self.recorder.event(event)
        self.on_event(event)

    def ask(self, prompt: Prompt) -> str:
        """Have the operator answer, on the record."""
        deadline = self.clock.monotonic() + _SHUTDOWN_PATIENCE

        def check() -> None:
            self.control.check()
            if self.control.is_shielded and self.clock.monotonic() > deadline:
                raise StopRequested(f"Nobody confirmed: {prompt.text}.")

        self.event(Event(self.clock.utc(), "prompt", prompt.text, {"prompt": prompt.kind}))
        answer = self.rig.operator.answer(prompt, check)
        said = f"{prompt.text}: {answer}"
        self.event(Event(self.clock.utc(), "answer", said, {"prompt": prompt.kind}))
        return answer

    def ask_for(self, item: str, request: Request) -> str:
        """What a manual stand-in asks."""
        kind = "action" if request.unit is None else "value"
        task = {"item": item, "action": request.action, "value": request.value}
        return self.ask(Prompt(kind, request.text, **task))

    def announce_source(self, name: str, level: float | None, unit: str = "V") -> None:
        """Record that a source is heading for `level`, or with None that it is in standby."""
        if level is None:
            self.live.pop(name, None)
        else:
            self.live[name] = level
        state = "in standby" if level is None else f"set to {format_quantity(level, unit)}"
        details = {"source": name, "level": level, "unit": unit}
        self.event(Event(self.clock.utc(), "source", f"{name} {state}", details))
