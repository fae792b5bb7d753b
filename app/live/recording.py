"""A panel's readings as a session of the log procedure, which is stored as any run's is."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from ...analysis.errors import InputError
from ...analysis.toml_file import TomlFile
from ...drivers.roles import Reading
from ...procedures.engine.context import Context
from ...procedures.engine.execution import header_of
from ...procedures.engine.inputs.rig import Rig
from ...procedures.engine.recovery import describe
from ...procedures.engine.run import ClockJumpError, StepRun
from ...procedures.equipment.sensor import SensorSpec
from ...procedures.equipment.thermometer import ThermometerSpec
from ...procedures.items import InstrumentSpec
from ...procedures.methods.log.acquisition import rows_in_a_block, set_up_channels
from ...procedures.methods.log.settings import UNITS, channels_of
from ...procedures.results import reduce_record, reduction_version
from ...procedures.sequences.sequence import Sequence as Steps
from ...procedures.toolkit.procedure import Reduction
from ...recording.files import create_journal, seal
from ...recording.journal.recorder import Recorder
from ...recording.session import Status
from ..runs import preflight
from ..runs.launch import new_session_path
from .messages import Setting

_ROOM_INTERVAL = 60.0


def log_of(
    bench: TomlFile, spec: InstrumentSpec, setting: Setting, quantities: Sequence[str], rig: Rig
) -> Steps:
    """The sequence that would take the same readings, and with which a resume goes on."""
    channels: list[dict[str, Any]] = [{"instrument": spec.name, "quantity": q} for q in quantities]
    roles = {"meters": [], "sensors": [spec.name], "probes": [], "source": ""}
    if isinstance(spec, ThermometerSpec):
        channels = [{"instrument": probe, "quantity": "temperature"} for probe in quantities]
        roles |= {"sensors": [], "probes": list(quantities)}
    elif not isinstance(spec, SensorSpec):
        roles |= {"meters": [spec.name], "sensors": []}
        channels[0]["range"] = f"{setting.largest:.6g} {UNITS[setting.quantity]}"
        channels[0] |= {"wires": setting.wires} if setting.quantity == "resistance" else {}
    settings = {"interval": f"{setting.interval:g} s", "duration": "366 d", "nplc": setting.nplc}
    step = {"procedure": "log", "roles": roles, "settings": settings | {"channels": channels}}
    data = {"name": f"Readings of {spec.name}", "bench": bench.path.name, "steps": [step]}
    file = TomlFile.parse(tomlkit.dumps(data), bench.path.with_name("live-readings.toml"))
    # Its length is open, so no room on the disk can be asked for.
    checked = preflight.check(file, bench, preflight.Use(None, rig.is_virtual, bare=True))
    if checked.problems:
        raise InputError(" ".join(problem.reason for problem in checked.problems))
    return checked.sound()


class Recording:
    """Only `finish` may be called from another thread."""

    def __init__(
        self, log: Steps, folder: Path, rig: Rig, context_for: Callable[[Recorder], Context]
    ) -> None:
        step: Any = log.steps[0]
        self._step = step
        self._logged = channels_of(step.setup, step.settings)
        stem = re.sub(r"\W", "-", self._logged[0].item.name)
        self.path = new_session_path(folder.absolute(), stem)
        self._journal = create_journal(self.path, Recorder.first_record(header_of(log, rig)))
        if not rig.is_virtual:
            self._journal.never_block()  # a disk that hangs must not keep a source on
        self._recorder = Recorder(rig.disk(self._journal.append))
        self._recorder.take_up(self._journal.records())
        self._context = context = context_for(self._recorder)
        identities = {s.name: context.station.identities.get(s.name) for s in log.instruments}
        known = {name: identity for name, identity in identities.items() if identity}
        context.report("start", "The recording starts.", identities=known, virtual=rig.is_virtual)
        context.report("step", step.name, number=1, steps=1, runs=0, time_left=0.0, total=0.0)
        self._run = StepRun(step, context)
        self._block: Iterator[int] | None = None
        self._blocks = self._rows_in_block = self.rows = 0
        self._room_due = -math.inf

    def take_up(self) -> None:
        """At the start, and whenever the instrument has been connected anew."""
        self._run.begin()
        channels = set_up_channels(self._run, self._logged, self._step.settings)
        self._sampler = self._run.sampler("log", channels, together=False)

    def add(self, started: float, readings: Sequence[Reading]) -> None:
        if self._block is None:
            self._block = self._run.checkpoints("rows", self._blocks + 1)
            next(self._block)
        self._sampler.store(started, readings)
        self.rows += 1
        self._rows_in_block += 1
        if self._rows_in_block >= rows_in_a_block(self._step.settings):
            self._end_block()
        room = self._context.bench.ambient.sensor
        is_read = room is None or room.name in self._context.station.drivers
        if is_read and started >= self._room_due:
            self._room_due = started + _ROOM_INTERVAL
            self._run.read_ambient()

    def report(self, kind: str, message: str, **details: Any) -> None:
        self._context.report(kind, message, **details)

    def finish(self, status: Status, message: str) -> None:
        """Asks no instrument. Raises `SessionFileError`, which says where the readings are."""
        recorder, now, reduction = self._recorder, self._context.clock.utc(), Reduction(())
        try:
            if recorder.has_open_run:
                if self._run.block >= 0:  # each row stands by itself, so a short block counts
                    recorder.end_block(True)
                try:
                    reduction = reduce_record(recorder.run.build())
                except Exception as error:
                    status = "failed" if self.rows else "stopped"
                    message = f"{message} {describe(error)}".strip()
                results = [result.to_record() for result in reduction.results]
                said = (reduction.flags, reduction.remarks)
                version = reduction_version(self._step.procedure)
                recorder.end_run(status, now, message, results, *said, reduction_version=version)
            recorder.end_session(status, now, message)
        finally:
            seal(self.path, self._journal)

    def _end_block(self) -> None:
        block, self._block, self._rows_in_block = self._block, None, 0
        try:
            next(block or iter(()), None)
            self._blocks += 1
        except ClockJumpError as jump:
            self._run.abandon_block(str(jump))
