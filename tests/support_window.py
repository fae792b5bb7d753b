"""Working the window as an operator does: by its buttons, keys and dialogs."""

import html
import re
import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QFileDialog,
    QGroupBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QTabBar,
    QTextEdit,
    QWidget,
)

from metrobench.app.window.forms.editor import Compound
from metrobench.app.window.forms.pacing import pace
from metrobench.app.window.forms.rows import Fields, Fold, Note
from metrobench.app.window.widgets.dialogs import Dialog

PATIENCE = 90


def until(condition):
    """Lets the window work until the condition gives something, and returns that."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        pace().finish()  # nobody is quicker than a form's rows
        if found := condition():
            return found
        QApplication.processEvents()
        time.sleep(0.01)
    shown = [w for w in QApplication.topLevelWidgets() if isinstance(w, Dialog) and w.isVisible()]
    raise AssertionError(f"It never came to pass. Dialogs: {[w.message.text() for w in shown]}")


def click(button):
    until(lambda: button.isVisible() and button.isEnabled())
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def type_in(entry, text):
    while isinstance(entry, Compound):
        entry = entry.first
    entry.selectAll()
    QTest.keyClick(entry, Qt.Key.Key_Delete)
    if text.isascii() and "\n" not in text:
        QTest.keyClicks(entry, text)
    else:
        # QTest has keys for ASCII only.
        (entry.insert if isinstance(entry, QLineEdit) else entry.insertPlainText)(text)


def pick(choice, text):
    index = choice.options.index(text)
    choice.setCurrentIndex(index)
    choice.activated.emit(index)
    choice.textActivated.emit(text)


def dialogs_of(window, title=""):
    return [d for d in window.findChildren(Dialog) if d.isVisible() and title in d.windowTitle()]


def messages(window):
    return [f"{d.windowTitle()}: {d.message.text()}" for d in dialogs_of(window)]


def dialog(window, title):
    return until(lambda: dialogs_of(window, title))[0]


def answer(window, title, button, text=None):
    """Returns the dialog's message."""
    shown = dialog(window, title)
    message = shown.message.text()
    if text is not None:
        type_in(shown.findChild(QLineEdit), text)
    click(shown.buttons[button])
    return message


def choose_path(window, path):
    (chooser,) = until(lambda: [d for d in window.findChildren(QFileDialog) if d.isVisible()])
    chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    chooser.accept()


def open_sequence(window, path):
    window.open([path])
    until(lambda: not window.workers.files.busy)
    until(lambda: window.workspace.sequence.path == path and window.workspace.check)


def start(window, speed="at once"):
    pick(window.run.speed, speed)
    click(window.run.start)
    return until(lambda: window.watch.dashboard.frame).path


def ended(window):
    """The session's status, once its run's process has gone."""
    board, supervisor = window.watch.dashboard, window.supervisor
    until(lambda: not (supervisor.running or supervisor.launch) and board.frame)
    until(lambda: board.frame.status != "running" and board.settled)
    return board.frame.status


def replayed(window, path):
    window.open([path])
    board = window.replay.dashboard
    until(lambda: board.path == path and board.settled)
    return board


def rows_of(grid):
    return [grid.texts(number) for number in range(grid.rowCount())]


def plain(text):
    """Without the digit groups and the typographic minus."""
    return text.replace("\u202f", "").replace("−", "-")


JARGON = re.compile(
    r"TOML|\*\.toml|[Uu]ntitled|`|(?<![\w+-])--[a-z]{2}|\b[A-Za-z]+(?:_[A-Za-z]+)+\b"
    r"""|\b[a-z]+ = ["'\[{]|\[\[|\bsteps\[|\bmetrobench (?:run|check|sim|init|resume|safe)\b"""
    r"|Input should|[Vv]alue error"
)


def unfold(widget):
    """Opens every heading of the forms within, and makes every row."""
    while closed := [fold for fold in widget.findChildren(Fold) if not fold.is_open]:
        for fold in closed:
            fold.open()
        for fields in widget.findChildren(Fields):
            for key in fields.entries:
                fields.row_of(key)
    pace().finish()


def texts_in(widget):
    """All that a page, a form or a dialog can show: also placeholders, tooltips and menus."""
    for action in widget.findChildren(QAction):
        yield from (action.text(), action.toolTip(), action.statusTip())
    for one in (widget, *widget.findChildren(QWidget)):
        yield from (one.toolTip(), one.statusTip(), one.accessibleName(), one.windowTitle())
        if isinstance(one, QLabel | QAbstractButton | QLineEdit | Note):
            yield one.text()
        if isinstance(one, QLineEdit | QPlainTextEdit | QTextEdit):
            yield one.placeholderText()
        if isinstance(one, QGroupBox):
            yield one.title()
        if isinstance(one, QComboBox):
            yield from map(one.itemText, range(one.count()))
        if isinstance(one, QTabBar):
            yield from (
                tell(n) for n in range(one.count()) for tell in (one.tabText, one.tabToolTip)
            )
        if isinstance(one, QAbstractItemView) and not isinstance(widget, QFileDialog):
            yield from _cells(one.model())


def _cells(model):
    if model is None:
        return
    columns = model.columnCount() if model.inherits("QAbstractTableModel") else 1
    for column in range(columns):
        yield str(model.headerData(column, Qt.Orientation.Horizontal) or "")
        for row in range(min(model.rowCount(), 200)):
            for role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
                yield str(model.index(row, column).data(role) or "")


def jargon_in(widget, own=()):
    """The texts with TOML, an option or a key in them. `own` are the user's names; so are paths."""
    names = "".join(rf"|\b{re.escape(name)}\b" for name in own)
    texts = dict.fromkeys(html.unescape(text) for text in texts_in(widget))
    users = re.compile(rf"(?<!\w)(?:[A-Z]:)?[/\\]\S+[/\\]\S+{names}")
    return [text for text in texts if JARGON.search(users.sub("", text))]
