"""Finds what each step will ask of the operator, by going through it briefly on a spare rig."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...recording.journal.recorder import Recorder
from ..sequences.prompts import Prompt
from ..sequences.sequence import Need, Sequence, Step
from .context import Context
from .inputs.control import Control
from .inputs.rig import Rig
from .instruments.station import Station
from .run import StepRun

# A loop with more passes than this, like any loop of cycles, repeats itself.
_MOST_DISTINCT_BLOCKS = 6


def surveyed(sequence: Sequence, rig: Rig) -> Sequence:
    """The sequence with its steps' `needs`. `rig` is simulated, and of no further use."""
    station = Station(sequence.bench, rig.connections, rig.clock)
    station.conditions.tell(None)
    found: dict[str, tuple[Need, ...] | None] = {}

    def with_needs(step: Step) -> Step:
        key = repr((step.procedure.name, step.setup, step.settings))
        if key not in found:
            found[key] = _needs(step, sequence, rig, station)
        return replace(step, needs=found[key])

    with contextlib.closing(station):
        station.connect(sequence.instruments)
        items = [with_needs(item) if isinstance(item, Step) else item for item in sequence.items]
    return replace(sequence, items=tuple(items))


def _needs(step: Step, sequence: Sequence, rig: Rig, station: Station) -> tuple[Need, ...] | None:
    recorder, notebook = Recorder(lambda payload: None), _Notebook(rig, step)
    rig = replace(rig, operator=notebook)
    context = Context(sequence.bench, rig, Control(), rig.clock, station, recorder)
    run = _BriefRun(step, context, notebook)
    try:
        run.execute()
    except Exception:  # the run itself will meet this, or only its simulation does
        return None
    finally:
        station.make_safe()
    return tuple(notebook.needs)


class _Notebook:
    """An operator who notes each prompt, and passes it on."""

    def __init__(self, rig: Rig, step: Step) -> None:
        self._rig = rig
        self._checklist = step.procedure.checklist
        self.origin = rig.clock.monotonic()
        self.needs: list[Need] = []

    def answer(self, prompt: Prompt, check: Callable[[], None]) -> str:
        is_new = not prompt.gauge or prompt.gauge.readings == 1
        if is_new and prompt.kind != "high voltage" and prompt.text not in self._checklist:
            self.needs.append(Need(self._rig.clock.monotonic() - self.origin, prompt))
        return self._rig.operator.answer(prompt, check)


class _BriefRun(StepRun):
    def __init__(self, step: Step, context: Context, notebook: _Notebook) -> None:
        super().__init__(step, context)
        self._notebook = notebook

    def wait(self, seconds: float) -> None:
        """In one stride, for a soak may last weeks."""
        self.clock.sleep(max(seconds, 0.0))

    def checkpoints(self, name: str, count: int = 1) -> Iterator[int]:
        # Any pass may call for another circuit, where a source's demands depend on the circuit.
        is_distinct = count <= _MOST_DISTINCT_BLOCKS or any(d.only_with for d in self._step.demands)
        if count <= 2 or (is_distinct and not name.startswith("cycle")):
            yield from super().checkpoints(name, count)
            return
        notebook, began, known = self._notebook, 0.0, 0
        for index in super().checkpoints(name, 2):
            began, known = self.clock.monotonic(), len(notebook.needs)
            yield index
        # What the second pass asks, every pass asks.
        notebook.needs[known:] = [replace(need, recurs=True) for need in notebook.needs[known:]]
        each, done = self.clock.monotonic() - began, 2
        asked = {need.prompt.text for need in notebook.needs}
        missing = sum(one.text not in asked for one in self._step.schematics) * (name == "cycle")
        # A circuit that has not come up yet may belong to a later half, or quarter, of the cycles.
        parts = 4 if missing >= 3 else 2 if missing else 1
        for part in range(1, parts):
            later, known = math.ceil(count * part / parts), len(notebook.needs)
            notebook.origin -= (later - done) * each
            for _ in super().checkpoints(name, 2 + part):
                yield later
            new = (need for need in notebook.needs[known:] if need.prompt.text not in asked)
            notebook.needs[known:] = [replace(n, is_half_way=True) for n in new if n.prompt.circuit]
            done = later + 1
        notebook.origin -= (count - done) * each
