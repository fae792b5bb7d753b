"""The tables on the left: the instruments, the standards, and the procedures with their roles."""

from collections.abc import Collection
from datetime import datetime

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QColor

from .....procedures.catalogue import all_procedures
from ...backend.equipment.kinds import due_mark, kind_title
from ...backend.equipment.references import mentions
from ...backend.equipment.roles import readiness
from ...backend.links import link_text
from ...state.documents import Document, Place
from ...text.words import title_of
from ...widgets import theme
from ...widgets.basic import Grid, tip
from .changes import role_text
from .testing import Tests

_HEADINGS = {
    "instruments": ("Name", "Role", "Link", "Calibration", "State"),
    "standards": ("Name", "Role", "Kind", "Calibration", "State"),
    "roles": ("Procedure", "State"),
}


class Overview(Grid):
    def __init__(self, bench: Document, tests: Tests) -> None:
        super().__init__("Equipment", stretch=1)
        self._bench, self._tests = bench, tests
        self.names: list[str] = []
        self.setSelectionMode(Grid.SelectionMode.SingleSelection)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 14)

    def show_section(self, section: str, chosen: str, faulty: Collection[Place]) -> None:
        """`faulty` has the section and name of each item with a problem."""
        rows = self._procedures(faulty) if section == "roles" else self._items(section, faulty)
        self.names = list(rows)
        self.fill(_HEADINGS[section], list(rows.values()))
        colours, widest = theme.current(), 22 * self.fontMetrics().horizontalAdvance("0")
        marks = {"✓": colours.good, "✗": colours.bad, "!": colours.warning}
        for number, (name, texts) in enumerate(rows.items()):
            for place in range(1 if section == "roles" else 3, len(texts)):
                colour = marks.get(texts[place][:1], colours.quiet)
                self.cell(number, place).setForeground(QColor(colour))
            if section != "roles":
                uses = (at for at, one in mentions(self._bench.data).items() if one == name)
                self.cell(number, 1).setToolTip(tip("\n".join(map(role_text, uses))))
                self.cell(number, 0).setToolTip(tip(name))
        for place in (0, 2) if section != "roles" else ():
            self.setColumnWidth(place, min(self.columnWidth(place), widest))
        with QSignalBlocker(self):
            self.clearSelection()
            if chosen in self.names:
                self.selectRow(self.names.index(chosen))

    def _items(self, section: str, faulty: Collection[Place]) -> dict[str, tuple[str, ...]]:
        roles: dict[str, dict[str, None]] = {}
        for place, name in mentions(self._bench.data).items():
            if place[0] != "simulation":
                role = "Room" if place[0] == "ambient" else title_of(str(place[2]))
                roles.setdefault(name, {})["Trigger" if "triggered_by" in place else role] = None
        gateway, today = str(self._bench.get(("gateway",)) or ""), datetime.now().astimezone()
        rows = {}
        for name, item in self._bench.tables(section).items():
            if section == "standards":
                what = f"{kind_title(str(item.get('kind', '')))} {item.get('nominal', '')}".strip()
            else:
                what = link_text(item, gateway) if self._tests.has_bus(name) else "no bus"
            state = self._tests.state(name) if section == "instruments" else ""
            if (section, name) in faulty and not state.startswith(("✗", "testing")):
                state = "✗ unfinished"
            due = due_mark(item, today.date())
            rows[name] = (name, ", ".join(roles.get(name, ())), what, due, state)
        return rows

    def _procedures(self, faulty: Collection[Place]) -> dict[str, tuple[str, ...]]:
        rows, ranks = {}, {}
        for procedure in sorted(all_procedures().values(), key=lambda one: one.title):
            found = readiness(self._bench.data, procedure.name)
            is_unused = procedure.name not in self._bench.tables("roles")
            roles = ", ".join(title_of(role) for role in found.lacking or found.open)
            state = f"lacks: {roles}" if found.lacking else f"! choose: {roles}"
            if ("roles", procedure.name) in faulty:
                state = "✗ needs attention"
            elif not found.open:
                state = "chosen in each step" if is_unused else "✓ filled"
            rows[procedure.name] = (procedure.title, state)
            ranks[procedure.name] = (bool(found.lacking), not found.open and is_unused)
        return {name: rows[name] for name in sorted(rows, key=ranks.__getitem__)}
