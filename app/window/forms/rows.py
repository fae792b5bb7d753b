"""Rows of a title, an editor and a note. What a note says never moves a row."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QHideEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QLabel,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from ....analysis.fields import ADVANCED
from ..state.field_shapes import Entry
from ..state.problems import NEEDED
from ..widgets import theme
from ..widgets.basic import STRETCH, Line, button, column, label, row, set_role, tip
from .editor import (
    EDITOR_WIDTH,
    NAME_WIDTH,
    Editor,
    Kit,
    Problems,
    digits_wide,
    order_tabs,
    within,
)
from .pacing import pace

_TOP = Qt.AlignmentFlag.AlignTop
_WRAPPED = Qt.TextFlag.TextWordWrap.value


@functools.lru_cache(maxsize=2000)
def _wrapped_height(text: str, width: int, font: QFont) -> int:
    """A layout asks every row for this again whenever one row is added."""
    return QFontMetrics(font).boundingRect(QRect(0, 0, width, 10_000), _WRAPPED, text).height()


class Note(QWidget):
    """Help, or a problem in its place. Its size is that of the help, whatever it says."""

    def __init__(self, help_text: str, lines: int, centred: bool = False) -> None:
        super().__init__()
        self._help, self._lines, self._centred = help_text, lines, centred
        self.problem, self._is_in_use = "", False
        self._balloon: QLabel | None = None
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setAccessibleName(help_text)

    def text(self) -> str:
        if self.problem == NEEDED:  # just when the help is wanted most
            return f"✗ {NEEDED} {self._help}".strip()
        return f"✗ {self.problem}" if self.problem else self._help

    def say(self, problem: str, is_in_use: bool) -> None:
        """A problem that does not fit floats over what is below, while its field is in use."""
        if problem != self.problem:
            self.problem = problem
            self.setToolTip(tip(problem))
            self.setAccessibleName(self.text())
            self.update()
        self._is_in_use = is_in_use
        is_cut = self._height_of(self.text(), self.width()) > self.height()
        if is_in_use and is_cut and problem not in ("", NEEDED):
            self._float()
        elif self._balloon:
            self._balloon.hide()

    def sizeHint(self) -> QSize:
        return QSize(200, self.heightForWidth(200))

    def minimumSizeHint(self) -> QSize:
        return QSize(60, self._lines * self.fontMetrics().lineSpacing())

    def heightForWidth(self, width: int) -> int:
        return max(self._height_of(self._help, width), self.minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.say(self.problem, self._is_in_use)

    def hideEvent(self, event: QHideEvent) -> None:
        if self._balloon:
            self._balloon.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        text, colours = self.text(), theme.current()
        while " " in text and self._height_of(text, self.width()) > self.height():
            text = text.rpartition(" ")[0] + "…"
        side = Qt.AlignmentFlag.AlignVCenter if self._centred else _TOP
        with QPainter(self) as painter:
            painter.setPen(colours.bad if self.problem else colours.quiet)
            painter.drawText(self.rect(), _WRAPPED | side.value, text)

    def _height_of(self, text: str, width: int) -> int:
        return _wrapped_height(text, max(width, 60), self.font()) if text else 0

    def _float(self) -> None:
        ground: QWidget = self
        while (parent := ground.parentWidget()) and not ground.isWindow():
            if isinstance(parent.parentWidget(), QScrollArea):
                break
            ground = parent
        if self._balloon is None:
            self._balloon = label(wrap=True)
            self._balloon.setProperty("role", "problem")
            self._balloon.setParent(ground)
            self._balloon.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            self.destroyed.connect(self._balloon.deleteLater)
        self._balloon.setText(self.text())
        self._balloon.ensurePolished()
        corner, height = self.mapTo(ground, QPoint()), self._balloon.heightForWidth(self.width())
        top = max(0, min(corner.y(), ground.height() - height))
        self._balloon.setGeometry(corner.x(), top, self.width(), height)
        self._balloon.show()
        self._balloon.raise_()


class Row(QWidget):
    def __init__(self, parent: QWidget, entry: Entry, editor: Any, *extras: QWidget) -> None:
        super().__init__(parent)
        self.editor, self.title = editor, entry.title
        is_narrow = editor.span == "narrow"
        self.note = Note(entry.help, 2 if is_narrow else 1, centred=is_narrow)
        if editor.span == "across":
            name = label(entry.title, "heading")
            top = row(name, *getattr(editor, "beside", ()), self.note, *extras, grow=self.note)
            self.setLayout(layout := column(top, editor, gap=4))
            layout.setContentsMargins(0, 6, 0, 0)
            return
        name = label(entry.title, wrap=True)
        name.setFixedWidth(digits_wide(self, NAME_WIDTH))
        if is_narrow:
            is_switch = entry.shape.kind == "switch" and hasattr(editor, "isChecked")
            editor.setFixedWidth(digits_wide(self, 3 if is_switch else EDITOR_WIDTH))
            self.setLayout(row(name, editor, self.note, *extras, grow=self.note, gap=10))
        else:
            name.setAlignment(_TOP)
            name.setContentsMargins(0, 4, 0, 0)
            right = column(row(editor, *extras, grow=editor), self.note, STRETCH, gap=2)
            self.setLayout(row(name, right, grow=right, gap=10))

    def complain(self, problems: Problems) -> str:
        message = self.editor.complain(problems)
        focus = QApplication.focusWidget()
        self.note.say(message, focus is not None and self.isAncestorOf(focus))
        return message


class Fold(QWidget):
    """A heading that opens and closes, with a line about what is under it."""

    def __init__(self, heading: str, toggled: Callable[[bool], object], *extras: QWidget) -> None:
        super().__init__()
        self.heading, self.is_open, self._toggled = heading, False, toggled
        self.button = button("", lambda: self.open(not self.is_open), "fold")
        self.summary = Line(role="quiet")
        self.setLayout(row(self.button, self.summary, *extras, grow=self.summary))
        self.rename(heading)

    def rename(self, heading: str) -> None:
        self.heading = heading
        self.button.setText(f"{'▾' if self.is_open else '▸'} {heading}".replace("&", "&&"))
        self.button.setAccessibleName(heading)

    def open(self, is_open: bool = True) -> None:
        self.is_open = is_open
        self.rename(self.heading)
        self._toggled(is_open)

    def say(self, summary: str, problem: str = "") -> None:
        self.summary.setText(f"✗ {problem}" if problem else summary)
        set_role(self.summary, "bad" if problem else "quiet")


class Fields(QWidget, Editor):
    """The rows of a table. Those under a closed heading are made only when they are shown."""

    span = "across"

    def __init__(
        self,
        entries: Mapping[str, Entry],
        read: Callable[[str], Any],
        changed: Callable[[str, Any], object],
        kit: Kit,
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self.entries, self._read, self._changed, self._kit = dict(entries), read, changed, kit
        self.rows: dict[str, Row] = {}
        self._in_view: set[str] = set()
        self.folds: dict[str, Fold] = {}
        self._problems: Problems = {}
        headings = dict.fromkeys(("", *map(self._heading, self.entries)))
        self._bodies = {h: column(gap=5) for h in sorted(headings, key=lambda h: h == ADVANCED)}
        parts = []
        for heading, body in self._bodies.items():
            if heading:
                fold = self.folds[heading] = Fold(heading, lambda _: self._arrange(afresh=True))
                parts.append(column(fold, body, gap=5))
            else:
                parts.append(body)
        self.setLayout(column(*parts, gap=5))
        self._arrange()

    def parts(self) -> list[Editor]:
        return [one.editor for one in self.rows.values()]

    def part(self, key: Any) -> Any:
        return self.row_of(key).editor

    def row_of(self, key: str) -> Row:
        if key not in self._in_view:
            if heading := self._heading(key):
                self.folds[heading].open()
            self._show(key)
            self.rows[key].complain(within(self._problems, key))
            order_tabs(self)
        return self.rows[key]

    def add_entry(self, key: str, entry: Entry) -> None:
        self.entries[key] = entry
        self._arrange()

    def complain(self, problems: Problems) -> str:
        self._problems = problems
        self._arrange()
        others = (text for at, text in problems.items() if not at or at[0] not in self.entries)
        return next(others, "")

    def _heading(self, key: str) -> str:
        entry = self.entries[key]
        return entry.shape.heading if self._kit.folded and not entry.is_needed else ""

    def _arrange(self, afresh: bool = False) -> None:
        """A row that has come into view stays until its heading is closed."""
        made, is_whole = 0, True
        for key in self.entries:
            heading, its = self._heading(key), within(self._problems, key)
            is_set = heading == ADVANCED and self._read(key) is not None
            is_due = not heading or self.folds[heading].is_open or is_set
            if is_due and key not in self.rows and self.rows and not pace().has_room:
                pace().defer(self, self._arrange)
                is_whole = False
                continue
            if is_due or (its and not self._would_shift_typing(heading)):
                made += self._show(key)
            elif afresh and key in self.rows:
                self.rows[key].hide()
                self._in_view.discard(key)
            if key in self.rows:
                self.rows[key].complain(its)
        for heading, fold in self.folds.items():
            hidden = [key for key in self.entries if self._heading(key) == heading]
            hidden = [key for key in hidden if key not in self._in_view]
            stated = [self.entries[key].title for key in hidden if self._read(key) is not None]
            wrong = (
                f"{self.entries[key].title}: {text}"
                for key in hidden
                for text in within(self._problems, key).values()
            )
            stated, hidden = ([], []) if fold.is_open else (stated, hidden)
            others = ", ".join(self.entries[key].title for key in hidden)
            summary = f"Stated: {', '.join(stated)}" if stated else others
            fold.say("" if summary == heading else summary, next(wrong, ""))
        if made and is_whole and self.isVisible():
            order_tabs(self)

    def _would_shift_typing(self, heading: str) -> bool:
        typing, fold = QApplication.focusWidget(), self.folds[heading]
        if not isinstance(typing, QLineEdit) or not self.isVisible():
            return False
        return typing.mapToGlobal(QPoint()).y() > fold.mapToGlobal(QPoint()).y()

    def _show(self, key: str) -> bool:
        """Whether the row had to be made."""
        was_in_view = key in self._in_view
        self._in_view.add(key)
        if key in self.rows:
            if not was_in_view:
                self.rows[key].show()
            return False
        entry, heading = self.entries[key], self._heading(key)
        editor = self._kit.make(entry, self._read(key), lambda new: self._changed(key, new))
        above = list(self.entries)[: list(self.entries).index(key)]
        at = sum(other in self.rows and self._heading(other) == heading for other in above)
        self.rows[key] = made = Row(self, entry, editor)
        self._bodies[heading].insertWidget(at, made)
        if self.isVisible():
            made.show()
        return True
