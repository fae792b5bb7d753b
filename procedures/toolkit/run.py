"""What a procedure's `acquire` works with. The engine provides it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar, runtime_checkable

from ...recording.session import Column
from ..exposure import Corner
from ..items import Composite, InstrumentSpec, Spec, StandardSpec
from ..safety.guard import Guard, Guardable
from ..safety.switch import GuardedSwitch
from .repeats import Repeats
from .sampling import Channel, SampledRun, Sampler
from .wiring.schematic import Schematic

T = TypeVar("T")
G = TypeVar("G", bound=Guard)


@runtime_checkable
class Run(SampledRun, Protocol):
    def source(self, spec: Guardable[G]) -> G:
        """The source, behind its limits."""
        ...

    def instrument(self, spec: InstrumentSpec, role: type[T]) -> T:
        """The driver of any instrument but a source."""
        ...

    def switch(self, spec: InstrumentSpec) -> GuardedSwitch:
        """A relay switch, behind its guard. Call `sources_off` before each change."""
        ...

    def assemble(self, spec: Composite[T]) -> T:
        """An item that has no bus of its own, together with the instruments that serve it."""
        ...

    def exposure(self, standard: StandardSpec) -> Sequence[Corner]:
        """The voltages across a standard with a `memory` in this session, in monotonic time."""
        ...

    def record_settings(self, *instruments: Any) -> None:
        """Store these drivers' settings, as read back."""
        ...

    def confirm(self, text: str) -> None:
        """Have the operator confirm something, with every source in standby."""
        ...

    def by_hand(self, item: Spec, text: str, action: str, value: float | None = None) -> None:
        """Have the operator work an item that has no bus. The sources stay as they are.

        `action` and `value` are what its twin's `operate` gets.
        """
        ...

    def typed(self, item: Spec, text: str, action: str, value: float | None = None) -> str:
        """Like `by_hand`, and returns what the operator types in."""
        ...

    def steer(self, item: Spec, text: str, null: Callable[[], float], within: float) -> None:
        """Like `by_hand`, with the volts that `null` reads shown live, to be brought `within` zero.

        The operator may confirm whatever it shows. A twin gets the action "steer" and each null.
        """
        ...

    def wire(self, schematic: Schematic) -> None:
        """Have the operator wire this circuit, unless it is wired so already."""
        ...

    def is_wired(self, schematic: Schematic) -> bool:
        """Whether `wire` would ask nothing."""
        ...

    def connect_live(self, spec: InstrumentSpec, connection: str) -> float:
        """Close a switch that is rated for it under voltage. Returns the monotonic time."""
        ...

    def connect(self, circuit: str, text: str, **parts: Spec | Sequence[Spec] | None) -> None:
        """Like `wire`, for a circuit that is given in words alone, and so is not drawn."""
        ...

    def checkpoints(self, name: str, count: int = 1) -> Iterator[int]:
        """Each pass of the loop is a block. It counts once it has ended, and is never redone."""
        ...

    def cycles(self, repeats: Repeats, cycle_time: float) -> Iterator[int]:
        """Checkpoints named "cycle", for the number, time or target that the settings give."""
        ...

    def abandon_block(self, reason: str) -> None:
        """The open block's readings stay in the file, marked, and do not count."""
        ...

    def sampler(
        self,
        table: str,
        channels: Sequence[Channel],
        labels: Sequence[Column] = (),
        together: bool = True,
    ) -> Sampler:
        """Triggers and reads these channels, and stores each row with its labels."""
        ...

    def table(self, name: str, columns: Sequence[Column]) -> Callable[..., None]:
        """A function that stores a row, stamped now or with the monotonic time `at`."""
        ...

    @property
    def notes(self) -> dict[str, Any]:
        """What has been noted so far, also before an interruption."""
        ...

    def note(self, key: str, value: Any) -> None:
        """Store something that `reduce`, or `acquire` after an interruption, needs to know."""
        ...

    def log(self, kind: str, message: str, **details: Any) -> None:
        """Put an event on the record."""
        ...

    def wait(self, seconds: float) -> None:
        """Wait, and keep watching the room and the sources."""
        ...

    def foretell(self, source: Spec, volts: float, not_before: float) -> None:
        """Before a rest in standby, show the next level and its earliest monotonic time."""
        ...

    def phase(self, text: str, seconds: float | None = None) -> None:
        """Tell the operator what goes on, such as "cooling down", and for how long if known.

        It holds until the next call, or for `seconds`. An empty text ends it.
        """
        ...

    def sources_off(self) -> None:
        """Protect the detectors, then ramp the sources down together, to standby."""
        ...

    def before_standby(self, precaution: Callable[[bool], None]) -> None:
        """Have `precaution(in_haste)` called before the sources go off, for whatever reason.

        In haste, after a fault or a stop, nothing interrupts it and its errors are ignored. It
        must then be over within a second or two. If it fails after a passing fault, it is called
        again on new links. `sources_off` calls it at leisure.
        """
        ...

    def autocal(self, meters: Sequence[InstrumentSpec]) -> bool:
        """Have those calibrate themselves that the sequence's schedule finds due.

        True if one was due: the sources are then in standby, and the meters need setting up.
        """
        ...

    def is_resting(self, meters: Sequence[InstrumentSpec]) -> bool:
        """Whether one of them has not yet had its rest after an autocal."""
        ...

    def read_ambient(self) -> None:
        """Read the room now, and not only once a minute."""
        ...

    def ulca(self, spec: Composite[T]) -> T:
        """The same as `assemble`."""
        return self.assemble(spec)
