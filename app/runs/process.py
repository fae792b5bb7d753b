"""A run is a process of its own, which outlives the window. These functions wait; call them
from a thread."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...analysis.text import read_text
from ...recording.disk import discard
from ...recording.journal.writer import journal_path
from ..files import write_output
from ..supervision import control_socket, hazards
from .launch import new_session_path

Status = dict[str, Any]
_COMMAND = (sys.executable, "-P", "-m", "metrobench.app")


@dataclass(frozen=True)
class Order:
    sequence: Path
    sequence_text: str
    bench: Path
    bench_text: str
    folder: Path
    simulate: bool
    speed: float
    """Zero for as fast as can be."""
    prompts: bool
    """Whether a person answers them."""


def detached() -> dict[str, Any]:
    options: dict[str, Any] = {"stdin": subprocess.DEVNULL}
    options["env"] = os.environ | {"PYTHONIOENCODING": "utf-8"}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        return options | {"creationflags": flags}
    return options | {"start_new_session": True}


class Launch:
    def __init__(self, session: Path, arguments: Iterable[object], draft: Path | None) -> None:
        self.session, self._draft = session, draft
        self.exit_status: int | None = None
        self.complaint = ""
        """Why the run was refused."""
        self.has_begun = False
        """Whether it came as far as its first event."""
        self.details = ""
        """What the process wrote to its standard error, for a bug report."""
        errors = tempfile.TemporaryFile()  # noqa: SIM115
        command = [*_COMMAND, *map(str, arguments), "--events"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, **detached()
        )
        threading.Thread(target=self._reap, args=(errors,), name="run", daemon=True).start()

    @property
    def last_words(self) -> str:
        """For a process that has ended without saying why."""
        status = self.exit_status or 0
        how = f"was killed (signal {-status})" if status < 0 else f"ended with status {status}"
        return "\n\n".join([f"Its process {how}.", *self.details.strip().splitlines()[-1:]])

    def drop_draft(self) -> None:
        """The run has read it, and keeps its text in the session."""
        if draft := self._draft:
            self._draft = None
            discard(draft)

    def _reap(self, errors: Any) -> None:
        assert self.process.stdout
        with errors, self.process.stdout as events:
            for line in events:
                with contextlib.suppress(ValueError, TypeError, KeyError):  # a plug-in may print
                    if (event := json.loads(line))["event"] == "refused":
                        self.complaint = event["message"]
                    self.has_begun |= event["event"] in ("start", "end")
            status = self.process.wait()
            errors.seek(0)
            self.details = errors.read()[-8000:].decode("utf-8", "replace")
        self.drop_draft()
        self.exit_status = status


def options(simulate: bool, speed: float, prompts: bool) -> list[str]:
    return ["--speed", str(speed)] * bool(simulate and speed) + ["--remote-prompts"] * prompts


def start(order: Order) -> Launch:
    """What runs is what the window shows, whatever has happened to the files meanwhile."""
    if read_text(order.bench) != order.bench_text:
        raise InputError(
            f"{order.bench}: another program has changed this file. Open it again, so that you "
            "see what the run will use."
        )
    session = new_session_path(order.folder.resolve(), order.sequence.stem)
    sequence, draft = order.sequence, None
    if not sequence.is_file() or read_text(sequence) != order.sequence_text:
        # Beside the saved file, so that relative paths hold. Its name is the default title.
        sequence = draft = sequence.with_name(f"{session.stem}.toml")
        write_output(draft, order.sequence_text)
    arguments = ["run", sequence, "--bench", order.bench, "--out", session]
    arguments += ["--sim"] * order.simulate + options(order.simulate, order.speed, order.prompts)
    return Launch(session, arguments, draft)


def resume(session: Path, choices: list[str]) -> Launch:
    return Launch(session, ("resume", session, *choices), None)


@dataclass(frozen=True)
class Survey:
    statuses: dict[Path, Status | None]
    """Of each running session; None if it is silent."""
    notes: list[hazards.Note]
    """Of the sources for which none of them speaks."""
    is_recording: bool = False
    """Whether the launch has begun its session."""
    panels: list[Status] = field(default_factory=list)
    """Of the manual panels that have a source."""
    unrecorded: frozenset[Path] = frozenset()
    """The runs that answer already, but have no file yet."""


def _has_file(session: Path) -> bool:
    return any(map(os.path.lexists, (journal_path(session), session)))


def survey(launch: Launch | None) -> Survey:
    found: dict[Path, Status | None] = {}
    running = control_socket.running_sessions()
    for path in map(Path.resolve, running):
        found[path] = None
        with contextlib.suppress(InputError, OSError):
            found[path] = control_socket.send(path, "status")
    recording = bool(launch and _has_file(launch.session))
    if launch and recording:
        launch.drop_draft()
    panels = hazards.of_panels()
    unrecorded = frozenset(path for path in found if not _has_file(path))
    return Survey(found, hazards.unaccounted(running, panels), recording, panels, unrecorded)


def command(session: Path, name: str, arguments: dict[str, Any]) -> Status:
    return control_socket.send(session, name, **arguments)
