"""The frame round the steps of a new job, which leads from one to the next."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton, QSizePolicy, QStackedWidget, QWidget

from ......recording.register.records import Customer, Item
from ....backend.today import orders
from ....backend.today.orders import Refusal
from ....state.queue import JobQueue
from ....state.workspace import Workspace
from ....widgets import dialogs
from ....widgets.basic import button, card, column, label, row, say
from .check import CheckStep
from .customer import CustomerStep
from .item import ItemStep
from .method import MethodStep
from .points import PointsStep
from .step import Entered, Step

_KINDS: tuple[type[Step], ...] = (CustomerStep, ItemStep, MethodStep, PointsStep, CheckStep)
_TAB_WIDTH = 210


class NewJob(QWidget):
    put_aside = Signal()
    ended = Signal()
    bench_asked = Signal(object)
    other_bench_asked = Signal(object)

    def __init__(self, lab: Path, workspace: Workspace, queue: JobQueue, item: int | None) -> None:
        super().__init__()
        self.lab, self._queue = lab, queue
        self._job = Entered(lab, workspace)
        self._made: dict[int, Step] = {}
        """A step is made when it is first shown."""
        self._at = 0
        self.tabs: list[QPushButton] = []
        for number in range(len(_KINDS)):
            self.tabs.append(tab := button("", partial(self._turn_back, number)))
            tab.setCheckable(True)
            tab.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._stack, self.message = QStackedWidget(), label(wrap=True)
        self.cancel = button("Close…", self._ask_to_close)
        self.back = button("Back", lambda: self._show(self._at - 1))
        self.next = button("", self._go_on, "primary")
        self.next.setMinimumSize(190, 32)
        for key, one in (("Alt+Left", self.back), ("Alt+Right", self.next)):
            QShortcut(QKeySequence(key), self, one.click)
            one.setToolTip(key)
        top = row(label("New job", "title"), gap=6)
        top.addSpacing(10)
        for tab in self.tabs:
            top.addWidget(tab, 1)
        said = column(self.message)
        bar = card(row(self.cancel, said, self.back, self.next, grow=said), margin=8)
        self.setLayout(column(top, self._stack, bar, grow=self._stack))
        self._show(0)
        if item:
            self.step.ask(orders.item_and_owner, item, done=self._begin_with)

    @property
    def step(self) -> Step:
        return self._made[self._at]

    @property
    def has_entries(self) -> bool:
        """Whether anything was entered that the register does not have."""
        choosers = [s for s in self._made.values() if isinstance(s, CustomerStep | ItemStep)]
        return len(self._made) > 2 or any(step.has_entries for step in choosers)

    def showEvent(self, event: object) -> None:
        if self._at > 1:  # the bench may have changed meanwhile
            self.step.enter()

    def _begin_with(self, found: tuple[Item, Customer]) -> None:
        item, owner = found
        first = self.step
        assert isinstance(first, CustomerStep)
        first.offer(first.records, owner)
        self._job.item = item
        self._show(1)

    def _make(self, number: int) -> Step:
        kind = _KINDS[number]
        step = CheckStep(self._job, self._queue) if kind is CheckStep else kind(self._job)
        self._made[number] = step
        step.said.connect(partial(self._hear, step))
        step.changed.connect(self._show_state)
        step.onward_asked.connect(self._go_on)
        step.bench_asked.connect(self.bench_asked)
        if isinstance(step, CheckStep):
            step.refused.connect(self._lead_to)
        if isinstance(step, MethodStep):
            step.other_bench_asked.connect(self.other_bench_asked)
        self._stack.addWidget(step)
        return step

    def _show(self, number: int) -> None:
        step = self._made.get(number) or self._make(number)
        self._at = number
        self._stack.setCurrentWidget(step)
        self._hear(step, "", "")
        step.enter()
        self._show_state()

    def _hear(self, step: Step, text: str, role: str) -> None:
        if step is self.step:
            say(self.message, text, role)

    def _show_state(self) -> None:
        step = self._made.get(self._at)
        if step is None:
            return
        for number, tab in enumerate(self.tabs):
            summary = self._made[number].summary if number < self._at else ""
            text = f"✓ {summary}" if summary else f"{number + 1}. {_KINDS[number].title}"
            text = tab.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, _TAB_WIDTH)
            tab.setText(text.replace("&", "&&"))
            tab.setChecked(number == self._at)
            tab.setEnabled(number <= self._at)
        is_last = isinstance(step, CheckStep)
        verb = "Queue the simulation" if self._job.workspace.simulated else "Queue on real bench"
        self.next.setText(verb if is_last else "Next")
        self.next.setEnabled(not step.waiting and (not is_last or step.is_ready))
        self.back.setEnabled(self._at > 0)

    def _turn_back(self, number: int) -> None:
        if number < self._at:
            self._show(number)
        self._show_state()

    def _go_on(self) -> None:
        step, at = self.step, self._at

        def then() -> None:
            if isinstance(step, CheckStep):
                self.ended.emit()
            elif self._at == at:
                self._show(at + 1)

        if not step.waiting:
            step.finish(then)

    def _lead_to(self, refusal: Refusal) -> None:
        if refusal.in_bench:
            self.bench_asked.emit(refusal.place)
            return
        key = next(iter(refusal.place), "")
        owner = next((n for n, kind in enumerate(_KINDS) if key in kind.keys), self._at)
        if owner != self._at:
            self._show(owner)
        self.step.lead_to(refusal)

    def _ask_to_close(self) -> None:
        if not self.has_entries:
            self.ended.emit()
            return
        text = "It is not queued yet. Customers and items that were saved stay in either case."
        choices = {"Keep for later": self.put_aside.emit, "Discard": self.ended.emit}
        dialogs.Dialog(self, "Leave this job?", text, choices | {"Cancel": None})
