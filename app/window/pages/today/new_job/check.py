"""The last step: the run's own check, and when the job shall start."""

import copy
import time
from datetime import date
from typing import Annotated

from pydantic import BaseModel, Field
from PySide6.QtCore import Signal

from ......analysis.fields import LongText
from ......analysis.quantities import format_duration
from ....backend.today import orders
from ....backend.today.orders import Refusal, Table, Verdict
from ....backend.today.sentences import clock, visits_text
from ....forms.form import Form
from ....panels.mode_choice import ModeChoice
from ....state.queue import JobQueue
from ....state.values import Values
from ....widgets import dialogs
from ....widgets.basic import Choice, Part, Scrolled, button, card, label, row, say
from ...run import SPEEDS
from ..cards import also_starting
from ..when import WhenChoice
from .points import point_text
from .step import Entered, Step, Then, told

_MOST_POINTS = 6


class _Receipt(BaseModel):
    received: date | None = Field(default=None, title="Received on")
    condition: str = Field(default="", description="The item's state on receipt.")
    remarks: Annotated[str, LongText()] = ""


class CheckStep(Step):
    title, keys = "Check and start", ("received", "condition", "remarks", "when")
    refused = Signal(object)

    def __init__(self, job: Entered, queue: JobQueue) -> None:
        super().__init__(job)
        self._queue, self._receipt = queue, Values()
        self.verdict: Verdict | None = None
        self._asked: object = None
        self.outlook, self.needs = label(wrap=True), label(role="warning", wrap=True)
        self.findings, self.when = Scrolled(), WhenChoice()
        self.mode, self.speed = ModeChoice(job.workspace), Choice(SPEEDS, "Speed of the simulator")
        self.speed.setCurrentText("at once")
        self.template = button("Save as a template…", self._ask_for_name)
        self.forms = [((), receipt := Form(_Receipt, self._receipt, (), {}))]
        self.what = label(wrap=True)
        top = row(label("The job", "heading"), None, self.template)
        left = card(top, self.what, self.outlook, self.needs, self.findings, grow=self.findings)
        where = row(label("Run it on"), self.mode, self.speed, None)
        start = (label("Start", "heading"), where, self.when)
        right = card(*start, label("For the certificate", "heading"), receipt, None)
        self.setLayout(layout := row(left, right))
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.when.changed.connect(self._show_outlook)
        queue.changed.connect(self._show_outlook)
        workspace = job.workspace
        for signal in (self.speed.activated, workspace.mode_changed, workspace.bench.changed):
            signal.connect(self._check_again)

    @property
    def is_ready(self) -> bool:
        is_clear = self.verdict and not self.verdict.refusals
        return bool(is_clear and self.when.value and not self.job.workspace.bench.modified)

    def enter(self) -> None:
        job, workspace = self.job, self.job.workspace
        assert job.item and job.customer and job.method
        self.speed.setVisible(workspace.simulate)
        points = list(filter(None, map(point_text, job.plan["points"])))
        if (more := len(points) - _MOST_POINTS) > 1:
            points[_MOST_POINTS:] = [f"and {more} more points"]
        lines = (f"{job.item.title}, of {job.customer.name}", job.method.title)
        self.what.setText("\n".join((*lines, *(f"    {text}" for text in points))))
        asked = (self._draft, job.item, workspace.bench.saved_text)

        def take(verdict: Verdict) -> None:
            if asked is self._asked:
                self.verdict = verdict
                self._show_findings()
                own = [one for one in verdict.refusals if one.place and not one.in_bench]
                if own and self.isVisible():
                    self.refused.emit(own[0])

        if asked != self._asked or not self.waiting:
            self._asked, self.verdict = asked, None
            self.ask(orders.check, asked[0], done=take)
        self._show_findings()
        self.when.setFocus()

    def finish(self, then: Then) -> None:
        def added(outcome: tuple[int, str] | Refusal) -> None:
            if isinstance(outcome, Refusal):
                self.refused.emit(outcome)
            else:
                self._queue.expect_runner(outcome[1])
                then()

        if self.is_ready and self.is_sound():
            self.said.emit("Adding the job to the queue…", "quiet")
            draft = self._draft | self._receipt.data
            self.ask(orders.add, draft, self.when.value, done=added)

    @property
    def _draft(self) -> Table:
        job, workspace = self.job, self.job.workspace
        assert job.item
        speed = SPEEDS[self.speed.currentText()] if workspace.simulate else 0
        where = {"bench": workspace.bench.path, "simulate": workspace.simulate}
        return {
            "item": job.item.id,
            "plan": copy.deepcopy(job.plan),
            "speed": speed or None,
        } | where

    def _check_again(self, *_: object) -> None:
        if self.isVisible():
            self.enter()

    def _show_findings(self) -> None:
        verdict, workspace, parts = self.verdict, self.job.workspace, list[Part]()
        if workspace.bench.modified:
            text = "The bench has changes that are not saved, and a job uses the saved bench."
            save = button("Save the bench", lambda: workspace.save(workspace.bench))
            parts.append(row(said := label(text, "problem", wrap=True), save, grow=said))
        for one in verdict.refusals if verdict else ():
            show = button("Show", lambda one=one: self.refused.emit(one))
            said = label(told(one), "problem", wrap=True)
            parts.append(row(said, *[show] * bool(one.place), grow=said))
        parts += (
            label(text, "warning", wrap=True) for text in (verdict.warnings if verdict else ())
        )
        self.findings.hold(*parts)
        self._show_outlook()

    def _show_outlook(self) -> None:
        verdict, when, queue = self.verdict, self.when.value, self._queue.queue
        self.changed.emit()
        if verdict is None or verdict.refusals:
            checking = "Checking the job, and trying its steps on the simulator…"
            say(self.outlook, "It cannot be done like this." if verdict else checking, "quiet")
            say(self.needs, "")
            return
        ahead = (t for t in queue.turns if t.is_running or (when == "next" and not t.not_before))
        before = [turn.end or 0.0 for turn in ahead]
        start = max(time.time(), *before, when if isinstance(when, float) else 0.0)
        visits = [(start + after, text) for after, text in verdict.visits]
        needs = visits_text(visits, verdict.is_foreseen)
        text = "The check finds no fault. The simulator does it at once."
        if verdict.duration:
            span = f"from about {clock(start)} to {clock(start + verdict.duration)}"
            text = (
                f"The check finds no fault. It takes {format_duration(verdict.duration)}, {span}."
            )
        text += " Nobody is needed." * (not needs) + also_starting(self._queue)
        text += " The queue is held, so it may have to wait for you." * bool(queue.holds)
        say(self.outlook, text, "heading")
        say(self.needs, needs)

    def _ask_for_name(self) -> None:
        job, templates = self.job, self.job.offers.templates
        assert job.item
        order = (job.item.kind, copy.deepcopy(job.plan))

        def save(name: str) -> None:
            def saved(found: dict[str, Table]) -> None:
                templates.update(found)
                self.said.emit(f"Saved as the template “{name}”.", "good")

            self.ask(orders.save_template, name, *order, done=saved)

        def named(name: str) -> None:
            if name not in templates:
                save(name)
                return
            choices = {"Replace": lambda: save(name), "Cancel": None}
            dialogs.Dialog(self, "Replace the template?", f"“{name}” is there already.", choices)

        text = "It keeps the method, the points and the settings for other items. Give it a name."
        dialogs.ask_text(self, "Save as a template", text, "Save", named)
