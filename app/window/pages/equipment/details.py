"""The forms of what is selected: an item, the room, a procedure's roles, the bench or the lab."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from .....procedures.bench import BenchFile
from .....procedures.catalogue import all_procedures
from .....procedures.equipment.ambient import AmbientSpec
from .....procedures.items import CONNECTION_KEYS, SERIAL_KEYS
from ....certificates.details import Laboratory
from ...backend.equipment.kinds import SECTIONS, offers, spec_of
from ...backend.files import Problem
from ...forms.editor import order_tabs, stops
from ...forms.form import Form
from ...forms.pacing import pace
from ...state.documents import Document, Place
from ...state.file_shapes import rows_of
from ...state.workspace import Workspace
from ...widgets.basic import STRETCH, Choice, Scrolled, button, column, holding, label, row
from ..records.adoption import ask_for_certificate
from .link_form import LinkForm, named_row

_IDENTITY = ("description", "serial", "nominal", "laboratory")
_CERTIFICATE = ("certificate", "calibrated", "due")
_ROWS_AT_ONCE = 3
_BY_CERTIFICATE = ("resistor", "zener", "divider", "ulca", "meter")
_ELSEWHERE = (*SECTIONS, "roles", "ambient", "example", "predicted", "simulation")
"""Keys of a bench that the Bench form lacks. Only a session's copy has predictions."""


class Details(Scrolled):
    model_changed = Signal()

    def __init__(self, workspace: Workspace, has_bus: Callable[[str], bool]) -> None:
        super().__init__()
        self._workspace, self._bench, self._has_bus = workspace, workspace.bench, has_bus
        self._forms: list[tuple[Form, Document, Place]] = []
        self._place: Place = ()
        self._link: LinkForm | None = None
        self._parts: Iterator[QWidget] = iter(())
        self._column = column()
        self._problems: Sequence[Problem] = ()
        self.model: Choice | None = None
        self._bench.replaced.connect(self._stop_building)

    @property
    def link(self) -> LinkForm | None:
        while self._link is None and not self._forms and self._build_next():
            pass
        return self._link

    @property
    def forms(self) -> list[Form]:
        self._build_all()
        return [form for form, *_ in self._forms] + (self._link.forms if self._link else [])

    def show_part(self, section: str, name: str) -> None:
        self._forms, self._link, self.model, self._place = [], None, None, (section, name)
        if section in SECTIONS:
            parts = self._item(section, name) if name else ()
        elif section == "roles":
            setup = all_procedures()[name].setup
            parts = self._form("", setup, (section, name), list(rows_of(setup)))
        elif section == "ambient":
            parts = self._form("", AmbientSpec, (section,), list(rows_of(AmbientSpec)))
        else:
            parts = self._general() if section == "bench" else self._laboratory()
        self._parts, self._column, self._problems = iter(parts), column(), ()
        self.hold(self._column)
        pace().defer(self, self._build_in_turns)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        self._problems = problems
        for form, document, at in self._forms:
            ours = (
                one
                for one in problems
                if one.in_bench == (document is self._bench) and one.place[: len(at)] == at
            )
            problem = next(ours, Problem())
            key = problem.place[len(at) :][:1]
            problem = problem if key and form.has(*key) else Problem()
            form.show_refusal(problem.place, problem.message)

    def begin_typing(self) -> None:
        while not self._forms and self._build_next():
            pass
        if self._forms and (first := next(stops(self._forms[0][0]), None)):
            first.setFocus()

    def lead_to(self, problem: Problem) -> bool:
        """Puts the cursor into the field that mends it. False if no form has one."""
        self._build_all()
        if (editor := self._editor_for(problem)) is None:
            return False
        next(stops(editor), editor).setFocus()
        # A fold that has just opened has no size yet.
        QTimer.singleShot(0, editor, lambda: self.ensureWidgetVisible(editor, 0, 80))
        return True

    def _build_in_turns(self) -> None:
        if self._build_next():
            pace().defer(self, self._build_in_turns)

    def _build_next(self) -> bool:
        if (part := next(self._parts, None)) is None:
            return False
        self._column.addWidget(part)
        part.show()
        self.show_problems(self._problems)
        order_tabs(self.widget() or self)
        return True

    def _stop_building(self) -> None:
        self._parts = iter(())

    def _build_all(self) -> None:
        while self._build_next():
            pass
        pace().finish()

    def _editor_for(self, problem: Problem) -> QWidget | None:
        key = problem.place[2:3] if problem.place[:2] == self._place else None
        if problem.message.startswith(("unknown key", "unknown procedure")):
            return None
        if key in (("model",), ("kind",)):
            return self.model
        if self._link and key and key[0] in SERIAL_KEYS:
            self._link.show_framing()
            return self._link.forms[-1].editor(*key)
        is_missing = key == () and "address is missing" in problem.message
        if self._link and (key in (("address",), ("gateway",)) or is_missing):
            return self._link.first_gap()
        for form, document, at in self._forms:
            if problem.in_bench == (document is self._bench) and problem.place[: len(at)] == at:
                inner = problem.place[len(at) :]
                # An objection to a whole table names the key that it is about.
                words = re.findall(r"\w+", problem.message)
                named = [(*inner, *more, word) for word in words for more in ((), ("limits",))]
                for place in (*named, *(inner[:length] for length in range(len(inner), 0, -1))):
                    with contextlib.suppress(LookupError, TypeError):
                        if form.has(*place):
                            return form.editor(*place)
        return None

    def _form(
        self, heading: str, model: Any, at: Place, keys: list[str], of: Document | None = None
    ) -> Iterator[QWidget]:
        """Several forms of a few rows each. The last has all that is folded away."""
        document, rows = of or self._bench, rows_of(model)
        plain = [key for key in keys if not rows[key].shape.heading]
        groups = [plain[n : n + _ROWS_AT_ONCE] for n in range(0, len(plain), _ROWS_AT_ONCE)]
        groups.append([key for key in keys if key not in plain])
        yield from [label(heading, "heading")] * bool(heading and keys)
        for group in filter(None, groups):
            self._forms.append(
                (Form(model, document, at, self._workspace.items, group), document, at)
            )
            yield self._forms[-1][0]

    def _item(self, section: str, name: str) -> Iterator[QWidget]:
        place, spec = (section, name), spec_of(self._bench.get((section, name)))
        if section == "instruments" or spec is None:
            yield self._model_choice(section, name, spec and spec.kind)
        if spec is None:
            return
        if section == "instruments" and self._has_bus(name):
            self._link = LinkForm(self._workspace, place)
            yield self._link
        keys = [key for key in rows_of(spec) if key not in ("name", "model", *CONNECTION_KEYS)]
        identity = [key for key in _IDENTITY if key in keys]
        data = [key for key in keys if key not in (*identity, *_CERTIFICATE, "limits", "budget")]
        groups = {
            "Identity": identity,
            "Limits": ["limits"] * ("limits" in keys),
            "Last certificate": [*_CERTIFICATE, *data, "budget"],
        }
        if section == "instruments":
            title = "What is read" if spec.kind == "readout" else "Calibration data"
            groups = {
                "Limits": groups["Limits"],
                title: [*data, "budget"],
                "Identity and last certificate": [*identity, *_CERTIFICATE],
            }
        for heading, group in groups.items():
            if "certificate" in group and spec.kind in _BY_CERTIFICATE:
                yield self._intake(section, name)
            yield from self._form("" if group == ["limits"] else heading, spec, place, group)

    def _intake(self, section: str, name: str) -> QWidget:
        take = partial(ask_for_certificate, self, self._workspace, (section, name))
        hint = (
            "Takes its value, uncertainty, dates and number from a Digital Calibration Certificate."
        )
        return holding(row(button("From a certificate (DCC)…", take, hint=hint), STRETCH))

    def _model_choice(self, section: str, name: str, kind: str | None) -> QWidget:
        key, title = ("model", "Model") if section == "instruments" else ("kind", "Kind")
        written = str(self._bench.get((section, name, key)) or "")
        like = {one.name: one.table[key] for one in offers(section) if kind in (None, one.kind)}
        self.model = Choice(dict.fromkeys([written, *like]), title)

        def change(chosen: str) -> None:
            self._bench.set((section, name, key), like.get(chosen, chosen))
            if not self._has_bus(name):
                for connection in CONNECTION_KEYS:
                    self._bench.set((section, name, connection), None)
            self.model_changed.emit()

        self.model.textActivated.connect(change)
        return named_row(title, self.model)

    def _general(self) -> Iterator[QWidget]:
        keys = [key for key in rows_of(BenchFile) if key not in _ELSEWHERE]
        yield from self._form("", BenchFile, (), [*keys, "simulation"])

    def _laboratory(self) -> Iterator[QWidget]:
        workspace = self._workspace
        if workspace.laboratory_problem:
            yield label(workspace.laboratory_problem, "problem", wrap=True)
            return
        keys = [key for key in rows_of(Laboratory) if key != "example"]
        for form in self._form("", Laboratory, (), keys, workspace.laboratory):
            # Made-up details are replaced as a whole, so that none is left among real ones.
            form.setEnabled(not workspace.laboratory.get(("example",)))
            yield form
