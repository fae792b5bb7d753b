"""The window's line to the process that has the Live page's instruments."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from ....procedures.engine.hazard import Hazard
from ...jobs import Failure
from ...live.client import Client
from ...live.messages import Notice, Opening, Report, Verb
from .workspace import Workspace


class LiveBench(QObject):
    """The process starts with the first order, so until then no instrument is touched."""

    changed = Signal()
    hazard_changed = Signal()
    failed = Signal(object)
    _heard = Signal(object, object)

    def __init__(self, parent: QObject, workspace: Workspace) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._client: Client | None = None
        self._token = object()
        self._is_served = False
        self.report = Report()
        self._orders: dict[int, tuple[Verb, str]] = {}
        self._when_closed: list[Callable[[], object]] = []
        self._told: object = None
        self.heard_at = time.monotonic()
        self._heard.connect(self._hear, Qt.ConnectionType.QueuedConnection)

    @property
    def on_show(self) -> Opening:
        workspace = self._workspace
        return Opening(workspace.bench.path, workspace.bench.text, workspace.simulate)

    @property
    def opening(self) -> Opening | None:
        """The bench that the open panels work with, which may have been edited since."""
        return self._client.opening if self._client and self.is_active else None

    @property
    def is_active(self) -> bool:
        report = self.report
        return bool(self._orders or report.readings or report.hazard or report.is_sealing)

    @property
    def is_outdated(self) -> bool:
        return self.opening not in (None, self.on_show)

    @property
    def is_simulated(self) -> bool:
        opening = self.opening
        return opening.simulate or self._is_served if opening else self._workspace.simulated

    @property
    def is_real(self) -> bool:
        return self.is_active and not self.is_simulated

    @property
    def process_id(self) -> int | None:
        return self._client.process.pid if self._client and self._client.process else None

    @property
    def hazard(self) -> Hazard | None:
        """A source is armed from the click on, before its process has heard of it."""
        told = self.report.hazard
        coming = dict.fromkeys(name for verb, name in self._orders.values() if verb == "operate")
        if coming and (told is None or told.state == "off"):
            is_asking = self.report.question is not None
            when = "once the high voltage is confirmed" if is_asking else "at any moment"
            return Hazard("armed", f"{', '.join(coming)} {when}", is_asking)
        return told

    def awaited(self, name: str) -> set[Verb]:
        """This instrument's orders that have not been carried out yet."""
        return {verb for verb, to in self._orders.values() if to == name}

    def send(self, verb: Verb, name: str = "", *arguments: Any) -> None:
        if self._client and not self.is_active and self._client.opening != self.on_show:
            self.end()
        if self._client is None:
            token, self._is_served = self._token, self._workspace.served
            heard = lambda news: self._heard.emit(token, news)  # noqa: E731
            self._client = Client(self.on_show, heard, heard)
        self._orders[self._client.send(verb, name, *arguments)] = (verb, name)
        self._tell()

    def switch_off(self) -> None:
        """Also voids the orders that are still on their way."""
        if self.is_active:
            self.send("off")

    def close_all(self, then: Callable[[], object] = lambda: None) -> None:
        """`then` is not called if a source is left in doubt."""
        if self.is_active:
            self._when_closed.append(then)
            self.send("close all")
        else:
            then()

    def end(self) -> Client | None:
        client, self._client, self._token = self._client, None, object()
        self.report, self._orders = Report(), {}
        if client:
            client.close()
        return client

    def _hear(self, token: object, news: Report | Failure) -> None:
        if token is not self._token:
            return
        if isinstance(news, Report):
            self.report, self.heard_at = news, time.monotonic()
            self._orders = {n: order for n, order in self._orders.items() if n > news.done}
        else:
            self._mourn(news)
        self._tell()
        while self._when_closed and not (self.is_active or self.report.ending):
            self._when_closed.pop(0)()

    def _mourn(self, death: Failure) -> None:
        last, was_active, hazard = self.report, self.is_active, self.hazard
        message = last.ending or death.message
        if not last.ending and hazard and not (self.opening and self.opening.simulate):
            message += " Its guardian puts the sources in standby; the header says when it has."
        if any(one.recorded is not None for one in last.readings.values()):
            message += " What was recorded is kept, and opens in Replay."
        closed = dict.fromkeys((*last.readings, *last.outputs), Notice(message))
        self.end()
        self._when_closed.clear()
        self.report = replace(self.report, notices=last.notices | closed)
        if was_active or last.ending:
            self.failed.emit(Failure(message, death.details))

    def _tell(self) -> None:
        if (state := (self.hazard, self.is_active)) != self._told:
            self._told = state
            self.hazard_changed.emit()
        self.changed.emit()
