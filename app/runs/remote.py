"""What a running session answers on its control channel."""

import math
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...procedures.engine.execution import Execution
from ...procedures.sequences.prompts import Prompt
from ...procedures.toolkit.wiring.packing import packed
from .operator import TerminalOperator


class Remote:
    def __init__(self, execution: Execution, operator: TerminalOperator, path: Path) -> None:
        self._execution = execution
        self._operator = operator
        self._file = str(path.absolute())
        self._bench = str(execution.sequence.bench.file.path.absolute())

    def serve(self, command: str, id: int = 0, answer: str = "") -> dict[str, Any]:
        control = self._execution.control
        if command == "pause":
            control.pause("Paused by the operator.")
        elif command == "off":
            control.pause("The operator switched all sources off.", orderly=False)
        elif command == "stop":
            control.stop("Stopped by the operator.", orderly=True)
        elif command == "resume":
            if self._state() == "pausing":
                raise InputError("The run is still going to standby. Resume it once it has paused.")
            control.resume()
        elif command == "answer":
            self._operator.reply(id, str(answer))
        elif command != "status":
            raise InputError(f"Unknown command {command!r}.")
        return self._status()

    def _state(self) -> str:
        control = self._execution.control
        if control.is_stopping:
            return "stopping"
        if control.is_pausing:
            return "paused" if self._execution.is_paused else "pausing"
        return "running"

    def _status(self) -> dict[str, Any]:
        execution, pending = self._execution, self._operator.pending
        prompt = pending and _described(*pending)
        hazard = execution.hazard(is_asking=pending is not None)
        return vars(execution.progress()) | {
            "file": self._file,
            "state": self._state(),
            "phase": execution.phase(),
            "simulated": execution.rig.simulated,
            "steps": len(execution.sequence.items),
            "sources": execution.live.copy(),
            "units": execution.units.copy(),
            "all_sources": execution.hazards.sources,
            "discharging": execution.is_discharging,
            "bench": self._bench,
            "hazard": hazard.state,
            "hazard_text": hazard.text,
            "high_voltage": hazard.is_high,
            "prompt": prompt,
        }


def _described(number: int, prompt: Prompt) -> dict[str, Any]:
    described = {"id": number, "kind": prompt.kind, "text": prompt.text}
    if prompt.circuit:
        described |= {"circuit": prompt.circuit, "leads": prompt.lines}
    if gauge := prompt.gauge:
        described["null"] = {
            "value": None if math.isnan(value := gauge.value) else value,
            **{key: getattr(gauge, key) for key in ("unit", "within", "shown", "verdict", "text")},
        }
    if prompt.schematic:
        described["drawing"] = packed(prompt.schematic, prompt.before)
    return described
