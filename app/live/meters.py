"""The meters and sensors that are being read, and their recordings."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ...drivers.roles import Protected
from ...procedures.errors import MeasurementError
from ...recording.errors import SessionFileError
from ...recording.session import Status
from ..jobs import Failure, attempt
from .messages import Notice, Readings
from .readout import Readout, Row
from .recording import Recording


class Meters:
    def __init__(self, notices: dict[str, Notice]) -> None:
        self._notices = notices
        self.readouts: dict[str, Readout] = {}
        self.recordings: dict[str, Recording] = {}
        self.suspect = ""
        """The one that was being spoken to, if that has raised an error."""
        self._sealing: list[threading.Thread] = []

    @property
    def is_sealing(self) -> bool:
        self._sealing = [thread for thread in self._sealing if thread.is_alive()]
        return bool(self._sealing)

    def attend(self, but_detectors: bool = False) -> None:
        """A detector's next reading would take its protection off."""
        self._each(Readout.attend, lambda is_detector: not (but_detectors and is_detector))

    def collect(self, only_detectors: bool = False) -> None:
        """Before anything that would spoil the readings that are under way."""
        self._each(Readout.collect, lambda is_detector: is_detector or not only_detectors)

    def set_up(self, name: str, driver: Any) -> None:
        with self._speaking_to(name):
            if recording := self.recordings.get(name):
                recording.take_up()
        with self._speaking_to(name):
            self.readouts[name].set_up(driver)

    def report(self, kind: str, message: str, **details: Any) -> None:
        for recording in self.recordings.values():
            recording.report(kind, message, **details)

    def drop(self, name: str, status: Status = "finished", why: str = "") -> None:
        self.end_recording(name, status, why)
        self.readouts.pop(name, None)

    def end_recording(self, name: str, status: Status = "finished", why: str = "") -> None:
        """It is sealed in a thread, so that the sources stay watched."""

        def seal(recording: Recording) -> None:
            if isinstance(failure := attempt(recording.finish, status, why), Failure):
                self._notices[name] = Notice(f"{why} {failure.message}".strip())
            else:
                count = f"{recording.rows} reading{'s are' if recording.rows != 1 else ' is'}"
                text = f"{why} {count} in {recording.path.name}.".strip()
                role = "problem" if status == "failed" else "note"
                self._notices[name] = Notice(text, role, recording.path)

        if recording := self.recordings.pop(name, None):
            self._sealing.append(threading.Thread(target=seal, args=(recording,), name="sealing"))
            self._sealing[-1].start()

    def wait_until_sealed(self) -> None:
        for thread in self._sealing:
            thread.join()

    def views(self) -> dict[str, Readings]:
        rows = {name: recording.rows for name, recording in self.recordings.items()}
        return {name: readout.view(rows.get(name)) for name, readout in self.readouts.items()}

    def _each(self, step: Callable[[Readout], Row | None], wanted: Callable[[bool], bool]) -> None:
        for name, readout in self.readouts.items():
            if wanted(issubclass(readout.spec.driver, Protected)):
                with self._speaking_to(name):
                    if (row := step(readout)) and name in self.recordings:
                        self.recordings[name].add(*row)

    @contextlib.contextmanager
    def _speaking_to(self, name: str) -> Iterator[None]:
        self.suspect = name
        try:
            yield
        except (SessionFileError, MeasurementError) as error:
            self.end_recording(name, "failed", f"The recording has ended. {error}")
        self.suspect = ""
