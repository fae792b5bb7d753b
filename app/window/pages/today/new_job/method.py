"""The third step: a method that the bench can do, and how the item is connected."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QRadioButton

from ......procedures.catalogue import all_procedures
from .....register.methods import Method
from ....backend.today import orders
from ....backend.today.orders import Offers, Refusal, Table
from ....forms.form import Form
from ....panels.procedures import in_a_sentence
from ....state.values import Values
from ....text.words import help_in_words
from ....widgets import dialogs
from ....widgets.basic import Choice, Line, Part, Scrolled, button, card, label, row
from .item_forms import connection_forms
from .step import Entered, Step, Then, told

_BLANK, _LAST = "An empty job", "This item's last job"


class MethodStep(Step):
    title, keys = "Method", ("procedure", "roles", "connection")
    other_bench_asked = Signal(object)

    def __init__(self, job: Entered) -> None:
        super().__init__(job)
        self._read_for: object = None
        self._bench = job.workspace.bench.path
        self._item: tuple[int, str] | None = None
        self._typed: dict[str, Values] = {}
        """For each method that has been chosen."""
        self._refusal: Refusal | None = None
        self.choices: dict[str, QRadioButton] = {}
        self.origin = Choice(name="Start from")
        self.forget = button("Remove…", self._ask_to_forget, hint="Remove this template")
        self.bench, self.methods, self.details = Line(role="quiet"), Scrolled(), Scrolled()
        self.remedies: dict[str, QPushButton] = {}
        origin = row(label("Start from"), self.origin, self.forget, grow=self.origin)
        parts = (origin, label("Method", "heading"), self.bench, self.methods)
        left, self._right = card(*parts, grow=self.methods), card(self.details)
        left.setMinimumWidth(460)
        self.setLayout(layout := row(left, self._right))
        layout.setStretch(0, 2)
        layout.setStretch(1, 3)
        self.forget.hide()
        self.origin.activated.connect(self._start_from)
        job.workspace.bench.replaced.connect(self._follow_bench)
        job.workspace.saved.connect(self._follow_bench)

    @property
    def summary(self) -> str:
        return self.job.method.title if self.job.method else ""

    def enter(self) -> None:
        bench, item = self.job.workspace.bench, self.job.item
        self.bench.setText(f"On the bench “{bench.get(('name',)) or bench.path.stem}”")
        if (wanted := (bench.path, bench.saved_text, item)) != self._read_for:
            self.ask(orders.offers, bench.path, item, done=partial(self._take, wanted))
        else:
            self._list_origins(self.origin.currentText())

    def finish(self, then: Then) -> None:
        if self.job.method:
            super().finish(then)
        else:
            none = "Choose a method that this bench can do."
            self.said.emit(told(self._refusal) if self._refusal else none, "problem")

    def _follow_bench(self, *_: object) -> None:
        if self.isVisible():
            self.enter()

    def _take(self, wanted: object, found: Offers | Refusal) -> None:
        job, item = self.job, self.job.item
        assert item
        self._read_for, self._refusal = wanted, found if isinstance(found, Refusal) else None
        job.offers = offers = found if isinstance(found, Offers) else Offers()
        self._list_methods()
        if self._bench != job.workspace.bench.path:
            self._bench = job.workspace.bench.path
            self._keep_only_the_points()
        is_other = self._item != (item.id, item.kind) or job.method is None
        was_its_own = is_other and self.origin.currentText() == _LAST
        if was_its_own or (self._item and self._item[1] != item.kind):
            self._typed = {}
        self._item = (item.id, item.kind)
        self._list_origins(_LAST if is_other else self.origin.currentText())
        if is_other and offers.last:
            self._begin(offers.last)
        else:
            self._choose(job.method.procedure if job.method else "")
        if self._refusal:
            self.said.emit(told(self._refusal), "problem")

    def _keep_only_the_points(self) -> None:
        """Roles and connections name the items of the bench for which they were chosen."""
        typed, self._typed = self._typed, {}
        for method in (one for one in self.job.offers.methods if one.procedure in typed):
            plan = {k: v for k, v in typed[method.procedure].data.items() if k not in self.keys}
            self._typed[method.procedure] = _values(method, plan)

    def _list_origins(self, chosen: str) -> None:
        offers = self.job.offers
        names = [
            _BLANK,
            *[_LAST] * bool(offers.last),
            *map("Template: {}".format, offers.templates),
        ]
        self.origin.offer(names, names.index(chosen) if chosen in names else 0)
        self.forget.setVisible(self._template is not None)

    @property
    def _template(self) -> str | None:
        at = self.origin.currentIndex() - 1 - bool(self.job.offers.last)
        return list(self.job.offers.templates)[at] if at >= 0 else None

    def _list_methods(self) -> None:
        offers, parts = self.job.offers, list[Part]()
        self.choices = {}
        for method in offers.methods:
            self.choices[method.title] = choice = QRadioButton(method.title.replace("&", "&&"))
            choice.setEnabled(not method.lacks)
            choice.clicked.connect(lambda _=False, name=method.procedure: self._choose(name))
            about = label(_about(method), "quiet", wrap=True)
            about.setContentsMargins(24, 0, 0, 6)
            parts += (choice, about)
        self.remedies = {}
        if offers.other_benches or all(method.lacks for method in offers.methods):
            place = self._refusal.place if self._refusal else ("instruments",)
            acts = {
                f"Open the bench “{path.stem}”": partial(self.other_bench_asked.emit, path)
                for path in offers.other_benches
            }
            acts["Go to Equipment"] = partial(self.bench_asked.emit, place)
            self.remedies = {t: button(t.replace("&", "&&"), act) for t, act in acts.items()}
            parts.append(row(*self.remedies.values(), None))
        self.methods.hold(*parts)

    def _start_from(self) -> None:
        offers, name = self.job.offers, self._template
        self.forget.setVisible(name is not None)
        if plan := offers.templates[name] if name else self.origin.currentIndex() and offers.last:
            self._begin(plan)
        elif method := self.job.method:
            self._typed.pop(method.procedure, None)
            self._choose(method.procedure)

    def _begin(self, plan: Table) -> None:
        found = (one for one in self.job.offers.methods if one.procedure == plan["procedure"])
        if (method := next(found, None)) and not method.lacks:
            self._typed[method.procedure] = _values(method, plan)
        self._choose(plan["procedure"])
        if method is None or method.lacks:
            self.origin.offer(self.origin.options, 0)
            self.forget.hide()
            title = method.title if method else plan["procedure"]
            self.said.emit(f"That job used {title}, which this bench cannot do.", "warning")

    def _choose(self, procedure: str) -> None:
        """Or else the first that the bench can do."""
        job, able = self.job, [one for one in self.job.offers.methods if not one.lacks]
        job.method = method = min(able, key=lambda one: one.procedure != procedure, default=None)
        self.forms = []
        self._right.setVisible(method is not None)
        self.said.emit("", "")
        self.changed.emit()
        if method is None or job.item is None:
            return
        self.choices[method.title].setChecked(True)
        job.values = self._typed.setdefault(method.procedure, _values(method, {}))
        items, setup = job.workspace.items, all_procedures()[method.procedure].setup
        roles = Form(setup, job.values, ("roles",), items, [role.name for role in method.roles])
        connections = connection_forms(job.item, job.values, items)
        self.forms = [(("roles",), roles), *((place, form) for _, place, form in connections)]
        parts: list[Part] = [label("Where the item is connected", "heading")] * bool(connections)
        for heading, _, form in connections:
            parts += [label(heading, "quiet"), form] if heading else [form]
        self.details.hold(*parts, label("Equipment", "heading"), roles)

    def _ask_to_forget(self) -> None:
        name, item = self._template, self.job.item
        assert item

        def forgotten(templates: dict[str, Table]) -> None:
            self.job.offers.templates.clear()
            self.job.offers.templates.update(templates)
            self._list_origins(_BLANK)

        forget = partial(self.ask, orders.remove_template, name, item.kind, done=forgotten)
        dialogs.Dialog(self, "Remove this template?", name or "", {"Remove": forget, "Keep": None})


def _values(method: Method, plan: Table) -> Values:
    roles = {role.name: role.usual for role in method.roles} | plan.get("roles", {})
    return Values(plan | {"roles": {name: item for name, item in roles.items() if item}})


def _about(method: Method) -> str:
    if method.lacks:
        lacks = (f"– {help_in_words(one)}" for one in method.lacks)
        return "\n".join(("This bench cannot do it. It lacks:", *lacks))
    return in_a_sentence(all_procedures()[method.procedure])
