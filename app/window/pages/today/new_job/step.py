"""What the steps of a new job share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollArea, QWidget
from shiboken6 import isValid

from ......recording.register.records import Customer, Item
from .....jobs import Failure
from .....register.methods import Method
from ....backend.today.orders import Offers, Refusal, Table
from ....forms.form import Form
from ....state.values import Place, Values
from ....state.workspace import Workspace
from ....text.words import capitalised, in_words, place_in_words

Then = Callable[[], object]


@dataclass
class Entered:
    """The job so far."""

    lab: Path
    workspace: Workspace
    customer: Customer | None = None
    item: Item | None = None
    offers: Offers = field(default_factory=Offers)
    method: Method | None = None
    values: Values = field(default_factory=Values)
    """The keys of the plan, for this item and this method."""
    speed: float = 0.0

    @property
    def plan(self) -> Table:
        """A role that the bench fills so anyway is left to the bench, which may change."""
        assert self.method
        chosen, roles = self.values.get(("roles",)) or {}, {}
        for role in self.method.roles:
            if chosen.get(role.name) != role.usual:
                roles[role.name] = chosen.get(role.name, "")
        points = [point for point in self.values.get(("points",)) or () if any(point.values())]
        whole = {"procedure": self.method.procedure, "roles": roles, "points": points or [{}]}
        return self.values.data | whole


class Step(QWidget):
    title = ""
    keys: tuple[str, ...] = ()
    """Those that begin the places of its fields."""
    said = Signal(str, str)
    """A message and its role."""
    onward_asked = Signal()
    changed = Signal()
    bench_asked = Signal(object)

    def __init__(self, job: Entered) -> None:
        super().__init__()
        self.job = job
        self.forms: list[tuple[Place, Form]] = []
        """Each with the place of its table."""
        self.waiting = 0

    @property
    def summary(self) -> str:
        return ""

    def enter(self) -> None:
        """It has come into view."""

    def finish(self, then: Then) -> None:
        """Calls `then` if the next step may follow, and otherwise says why not."""
        if self.is_sound():
            then()

    def is_sound(self) -> bool:
        for _, form in self.forms:
            if problems := form.problems:
                typed = ((key,) for key, one in form.fields.rows.items() if one.editor.problem)
                _focus(form, next(typed, None) or next(iter(form.find_problems()), ()))
                self._complain(problems[0])
                return False
        return True

    def lead_to(self, refusal: Refusal) -> None:
        for place, form in self.forms:
            key = refusal.place[len(place) :]
            if refusal.place[: len(place)] == place and key and form.has(*key):
                form.show_refusal(refusal.place, refusal.message)
                _focus(form, key)
        self._complain(told(refusal))

    def _complain(self, text: str) -> None:
        """Until something is changed."""
        self.said.emit(text, "problem")
        for _, form in self.forms:
            form.edited.connect(self._withdraw, Qt.ConnectionType.SingleShotConnection)

    def _withdraw(self) -> None:
        self.said.emit("", "")

    def ask(self, job: Callable[..., Any], *arguments: Any, done: Callable[[Any], object]) -> None:
        """In the laboratory's register. No answer comes once the steps have been closed."""

        def answered(answer: Any) -> None:
            if not isValid(self):
                return
            self.waiting -= 1
            if isinstance(answer, Failure):
                self.said.emit(answer.message, "problem")
            else:
                done(answer)
            self.changed.emit()

        self.waiting += 1
        self.changed.emit()
        lane = self.job.workspace.workers.register
        lane.submit(job, self.job.lab, *arguments, done=answered, failed=answered)


def told(refusal: Refusal) -> str:
    place = refusal.place
    if place[:1] == ("points",) and place[1:]:
        place = ("point", *place[1:])
    elif not refusal.in_bench and place[:1] in (("keys",), ("connection",)):
        place = place[1:]
    where = " › ".join(filter(None, ("Bench" * refusal.in_bench, place_in_words(place))))
    message = in_words(refusal.message)
    return f"{where}: {message}" if where else capitalised(message)


def bring_into_view(widget: QWidget) -> None:
    widget.setFocus()
    for area in (one for one in _parents(widget) if isinstance(one, QScrollArea)):
        QTimer.singleShot(0, widget, lambda area=area: area.ensureWidgetVisible(widget))


def _parents(widget: QWidget) -> Iterable[QWidget]:
    if parent := widget.parentWidget():
        yield parent
        yield from _parents(parent)


def _focus(form: Form, key: Place) -> None:
    """The innermost field of the place that there is."""
    for length in range(len(key), 0, -1):
        try:
            bring_into_view(form.editor(*key[:length]))
        except (LookupError, TypeError):
            continue
        return
