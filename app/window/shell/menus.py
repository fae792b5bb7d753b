"""Menus and shortcuts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from ..pages.page import Page
from ..panels.manual import Manual
from ..state.workers import Lane
from ..widgets import dialogs, theme

_MOST_RECENT = 10


@dataclass(frozen=True)
class Action:
    text: str
    do: Callable[[], object]
    key: str = ""
    enabled: Callable[[], bool] | None = None
    urgent: bool = False
    """Its key works while a dialog is open."""


@dataclass(frozen=True)
class Submenu:
    text: str
    sections: Mapping[str, Sequence[Action]]


@dataclass(frozen=True)
class RecentFiles:
    text: str
    open: Callable[[Path], object]


SEPARATOR = None
Entry = Action | Submenu | RecentFiles | None


class Menus(QObject):
    def __init__(
        self,
        window: QMainWindow,
        settings: QSettings,
        menus: Mapping[str, Sequence[Entry]],
        lane: Lane,
    ) -> None:
        """The last of `menus` also gets the themes, and Help follows it."""
        super().__init__(window)
        self._window, self._settings = window, settings
        self.actions: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Callable[[], bool]]] = []
        shown = [self._menu(title, entries) for title, entries in menus.items()]
        self._add_themes(shown[-1])
        self._lane, self.manual = lane, None
        helps = (
            Action("&Help on what is in view", self._show_help, "F1", urgent=True),
            Action("&Manual", lambda: self._open_manual(Page.manual)),
            Action("&Keys and mouse", self._show_keys),
            Action("&About metrobench", self._show_about),
        )
        self._menu("&Help", helps)

    def enable(self) -> None:
        for action, enabled in self._conditions:
            action.setEnabled(enabled())

    def add_recent(self, path: Path) -> None:
        names = dict.fromkeys((str(path), *self._recent_names()))
        self._settings.setValue("recent", list(names)[:_MOST_RECENT])
        self._list_recent()

    def apply_theme(self) -> None:
        theme.apply(str(self._settings.value("theme", "system")))

    def _menu(self, title: str, entries: Sequence[Entry]) -> QMenu:
        menu = self._window.menuBar().addMenu(title)
        for entry in entries:
            if isinstance(entry, Action):
                self._add(menu, entry)
            elif isinstance(entry, Submenu):
                submenu = menu.addMenu(entry.text)
                for heading, actions in entry.sections.items():
                    submenu.addSection(heading)
                    for action in actions:
                        self._add(submenu, action)
            elif isinstance(entry, RecentFiles):
                self.recent, self._open = menu.addMenu(entry.text), entry.open
                self._list_recent()
            else:
                menu.addSeparator()
        return menu

    def _add(self, menu: QMenu, entry: Action) -> QAction:
        action = self.actions[entry.text.replace("&", "")] = menu.addAction(entry.text)
        action.setShortcut(QKeySequence(entry.key))
        action.triggered.connect(lambda: entry.do())
        if entry.enabled:
            self._conditions.append((action, entry.enabled))
        if entry.urgent:
            action.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
            action.setAutoRepeat(False)
        return action

    def _add_themes(self, menu: QMenu) -> None:
        menu.addSection("Theme")
        group = QActionGroup(self)
        for choice in theme.CHOICES:
            action = self._add(
                menu, Action(choice.capitalize(), partial(self._choose_theme, choice))
            )
            action.setCheckable(True)
            action.setChecked(choice == self._settings.value("theme", "system"))
            group.addAction(action)

    def _recent_names(self) -> list[str]:
        names: Any = self._settings.value("recent") or []
        return [names] if isinstance(names, str) else list(names)  # a list of one is read as text

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._recent_names():
            self.recent.addAction(name.replace("&", "&&"), lambda n=name: self._open(Path(n)))
        self.recent.setEnabled(not self.recent.isEmpty())

    def _choose_theme(self, choice: str) -> None:
        self._settings.setValue("theme", choice)
        self.apply_theme()

    def _show_help(self) -> None:
        widgets = self._window.findChildren(QWidget)
        page = next((w for w in widgets if isinstance(w, Page) and w.isVisible()), Page())
        self._open_manual(page.manual, page.procedure_in_view)

    def _open_manual(self, place: str, procedure: str = "") -> None:
        self.manual = self.manual or Manual(self._window, self._lane)
        self.manual.open_at(place, procedure)

    def _show_keys(self) -> None:
        keys = ((action.shortcut().toString(), name) for name, action in self.actions.items())
        lines = [f"{key}:  {name.removesuffix('…')}" for key, name in keys if key]
        lines += ["", "In a plot the wheel zooms, Shift and a drag pan, a double click shows all."]
        lines += ["A drag leaves out cycles of a finished step, and a right click copies or saves."]
        lines += [
            "In a table Ctrl+C copies the selected rows. Drop any file on the window to open it."
        ]
        dialogs.Dialog(self._window, "Keys and mouse", "\n".join(lines), {"Close": None})

    def _show_about(self) -> None:
        text = (
            "Instrument control and data acquisition for electrical metrology.\n\n"
            "Its drivers have been tested against simulated instruments only. “All sources off” is "
            "a command over the bus: it does not replace an interlock or an earthing rod."
        )
        dialogs.Dialog(self._window, f"metrobench {version('metrobench')}", text, {"Close": None})
