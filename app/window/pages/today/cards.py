"""The three lists of the Today page: the queue, the latest results, and what is due."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QSizePolicy

from ...backend.today import acts
from ...backend.today.overview import DueItem, Outcome, Turn
from ...backend.today.sentences import clock, course_text, jobs_text, needs_text
from ...state.queue import RUNNING, JobQueue
from ...text.words import in_words
from ...widgets import dialogs
from ...widgets.axes import grouped
from ...widgets.basic import STRETCH, Part, button, column, label, row, say
from .listing import Listing
from .when import ask_when


class _Card(QFrame):
    def hold(self, title: str, buttons: list[Part], table: Part, *above: Part) -> None:
        self.setProperty("role", "card")
        top = row(label(title, "heading"), STRETCH, *buttons, gap=4)
        self.setLayout(column(top, *above, table, grow=table, margin=10, gap=6))


def _marked(name: str, is_simulated: bool) -> str:
    return name + "  (simulated)" * is_simulated


def also_starting(queue: JobQueue, but: int = 0) -> str:
    """For whatever starts a queue that has been standing."""
    others = [turn for turn in queue.queue.free if turn.job != but]
    if queue.queue.has_runner or not others:
        return ""
    return f" This starts the queue, which has {jobs_text(others)} waiting as well."


class QueueCard(_Card):
    def __init__(self, queue: JobQueue) -> None:
        super().__init__()
        self._queue = queue
        self.table = Listing[Turn]("Queue", lambda turn: turn.job, self._tone)
        self.up = button("↑", lambda: self._move(-1), hint="Let the job go earlier")
        self.down = button("↓", lambda: self._move(+1), hint="Let the job go later")
        self.up.setAccessibleName("Move the job up")
        self.down.setAccessibleName("Move the job down")
        self.when = button("When…", self._ask_when)
        self.remove = button("Remove…", self._ask_to_remove)
        self.start = button("Start the queue", queue.start, "primary")
        self.course, self.needs = label(wrap=True), label(role="warning", wrap=True)
        course = row(self.course, self.start, grow=self.course)
        buttons: list[Part] = [self.up, self.down, self.when, self.remove]
        self.hold("Queue", buttons, self.table, course, self.needs)
        self.table.itemSelectionChanged.connect(self._enable)

    def show_queue(self, is_alone: bool) -> None:
        queue = self._queue.queue
        is_kept_waiting = any(map(self._is_kept_waiting, queue.turns))
        columns = {"Job": 5, "Starts": 0, "Ends": 0, "State": 3}
        rows = [self._cells(turn) for turn in queue.turns]
        self.table.show_records(queue.turns, columns, rows)
        self.table.hug(not is_alone)
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Preferred, policy.Preferred if is_alone else policy.Maximum)
        say(
            self.course,
            course_text(queue, is_kept_waiting),
            "warning" if queue.is_halted else "quiet",
        )
        say(self.needs, needs_text(queue))
        self.start.setVisible(queue.is_halted)
        self._enable()

    def _cells(self, turn: Turn) -> list[str]:
        is_halted = self._queue.queue.is_halted and not turn.is_running
        state = f"Not before {clock(turn.not_before)}" if turn.not_before else "Queued"
        state = self._queue.doing(turn) if turn.is_running else state
        state = f"Held. {turn.held}" if turn.held else state
        times = (clock(at) if at and not is_halted else "–" for at in (turn.start, turn.end))
        return [_marked(turn.name, turn.is_simulated), *times, in_words(state)]

    def _is_kept_waiting(self, turn: Turn) -> bool:
        return turn.is_running and self._queue.doing(turn) != RUNNING

    def _tone(self, turn: Turn, place: int) -> str:
        tone = "good" if turn.is_running else "quiet"
        return "" if place < 3 else "warning" if turn.held or self._is_kept_waiting(turn) else tone

    def _neighbour(self, by: int) -> Turn | None:
        """A job with a time has its place by that time."""
        turn, turns = self.table.chosen, self._queue.queue.turns
        if turn is None or turn.is_running or turn.not_before:
            return None
        alike = (t for t in turns if bool(t.held) == bool(turn.held))
        movable = [t for t in alike if not (t.is_running or t.not_before)]
        at = movable.index(turn) + by if turn in movable else -1
        return movable[at] if 0 <= at < len(movable) else None

    def _enable(self) -> None:
        turn = self.table.chosen
        self.up.setEnabled(bool(self._neighbour(-1)))
        self.down.setEnabled(bool(self._neighbour(+1)))
        for one in (self.when, self.remove):
            one.setEnabled(bool(turn and not turn.is_running))

    def _move(self, by: int) -> None:
        if (turn := self.table.chosen) and (other := self._neighbour(by)):
            self._queue.act("The job was not moved", acts.swap, turn.job, other.job)

    def _ask_when(self) -> None:
        if turn := self.table.chosen:
            text = f"{turn.title}.{also_starting(self._queue, turn.job)}"
            act = ("The job keeps its turn", acts.reschedule, turn.job)
            title = f"When shall job {turn.job} start?"
            ask_when(self, title, text, "Set", lambda when: self._queue.act(*act, when))

    def _ask_to_remove(self) -> None:
        if turn := self.table.chosen:
            act = ("The job was not removed", acts.remove, turn.job)
            choices = {"Remove": lambda: self._queue.act(*act), "Keep it": None}
            text = f"{turn.title} will not be measured. The customer and the item are kept."
            dialogs.Dialog(self, f"Remove job {turn.job} from the queue?", text, choices)


class ResultsCard(_Card):
    open_asked = Signal(object)
    resume_asked = Signal(object)

    def __init__(self, queue: JobQueue) -> None:
        super().__init__()
        self._queue = queue
        self.table = Listing[Outcome]("Latest results", _key_of_outcome, _tone_of_outcome)
        self.open = button("Open", self._open, hint="Its table of results, and its certificate")
        self.resume = button("Resume", self._resume, hint="Goes on from its last cycle")
        self.repeat = button("Repeat…", self._ask_to_repeat, hint="As a new job")
        self.hold("Latest results", [self.resume, self.repeat, self.open], self.table)
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.activated.connect(self._open)

    def show_outcomes(self, outcomes: tuple[Outcome, ...]) -> None:
        rows = []
        for before, one in zip((None, *outcomes), outcomes, strict=False):
            is_first = before is None or (before.job, before.file) != (one.job, one.file)
            head = (clock(one.time), _marked(one.title, one.is_simulated)) if is_first else ("", "")
            value = "⚠ " * bool(one.flags) + grouped(one.value)
            rows.append([*head, one.what, value, " ".join(map(in_words, one.flags))])
        columns = {"Ended": 0, "Job or session": 5, "Result": 4, "Value ± U": 0, "Flags": 7}
        if not any(one.flags for one in outcomes):
            del columns["Flags"]
        self.table.show_records(outcomes, columns, [cells[: len(columns)] for cells in rows])
        self._enable()

    def _enable(self) -> None:
        one = self.table.chosen
        self.open.setEnabled(bool(one and one.file))
        self.resume.setEnabled(bool(one and one.can_resume))
        self.repeat.setEnabled(bool(one and one.job))

    def _open(self) -> None:
        if (one := self.table.chosen) and one.file:
            self.open_asked.emit(one)

    def _resume(self) -> None:
        if one := self.table.chosen:
            self.resume_asked.emit(one.file)

    def _ask_to_repeat(self) -> None:
        if one := self.table.chosen:
            where = "the simulator" if one.is_simulated else "the real bench"
            text = f"It is measured again on {where}, as a new job.{also_starting(self._queue)}"
            act = ("The job was not queued", acts.repeat, one.job)
            title = f"Repeat job {one.job}?"
            ask_when(self, title, text, "Queue it", lambda when: self._queue.act(*act, when))


def _key_of_outcome(one: Outcome) -> tuple[object, ...]:
    return one.job, one.file, one.what, one.value


def _tone_of_outcome(one: Outcome, place: int) -> str:
    if place < 3:
        return "" if place else "quiet"
    return "bad" if one.status != "finished" and not one.what else "warning" if one.flags else ""


class DueCard(_Card):
    item_asked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.table = Listing[DueItem]("Due", lambda one: (one.name, one.day), _tone_of_due)
        self.lead = button("Show", self._lead)
        self.hold("Due within 60 days", [self.lead], self.table)
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.activated.connect(self._lead)

    def show_due(self, items: tuple[DueItem, ...]) -> None:
        rows = [
            [f"{one.name}\n{one.about}".strip(), "⚠ Overdue\n" * one.is_overdue + str(one.day)]
            for one in items
        ]
        self.table.show_records(items, {"Item": 1, "Valid until": 0}, rows)
        self._enable()

    def _enable(self) -> None:
        one = self.table.chosen
        self.lead.setEnabled(one is not None)
        self.lead.setText("New job for it" if one and one.item else "Show")

    def _lead(self) -> None:
        if one := self.table.chosen:
            self.item_asked.emit(one)


def _tone_of_due(one: DueItem, place: int) -> str:
    return "bad" if one.is_overdue and place else ""
