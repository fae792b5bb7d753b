"""Dialogs. None is modal, for a modal one would block "All sources off"."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QPushButton,
    QWidget,
)

from ...jobs import Failure
from ..text.words import in_words
from .basic import STRETCH, button, column, label, row

Action = Callable[[], object]
_HEADER_HEIGHT = 76


class Dialog(QDialog):
    """A message with choices. The first is the main one; a choice of None only closes."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        choices: Mapping[str, Action | None],
        *extras: QWidget,
        role: str = "",
        enter_chooses: bool = True,
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.message = label(text, role, wrap=True)
        self.buttons: dict[str, QPushButton] = {
            name: button(name, lambda action=action: self._choose(action), "" if n else "primary")
            for n, (name, action) in enumerate(choices.items())
        }
        buttons = list(self.buttons.values())
        parts = (label(title, "title", wrap=True), self.message, *extras, STRETCH)
        layout = column(*parts, row(STRETCH, *reversed(buttons)), margin=20, gap=12)
        self.setLayout(layout)
        width = max(520, layout.minimumSize().width())
        self.setMinimumWidth(width)
        self.resize(width, layout.totalHeightForWidth(width))
        if enter_chooses:
            buttons[0].setDefault(True)
        # A dialog may open under the fingers of somebody who is typing elsewhere.
        (extras[0] if extras else buttons[0] if enter_chooses else self).setFocus()
        self.show()

    def _choose(self, action: Action | None) -> None:
        self.accept()
        if action:
            action()


class Sheet(QDialog):
    """A large dialog, which waits for answers from the workers. They may come after it has gone."""

    def __init__(self, owner: QWidget, title: str) -> None:
        super().__init__(owner.window())
        self._owner, self.is_open = owner, True
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def open_at(self, width: int, height: int) -> None:
        """Within the window, and below its header, which says what the sources are doing."""
        room = self._owner.window().geometry().adjusted(10, _HEADER_HEIGHT, -10, -4)
        self.resize(QSize(width, height).boundedTo(room.size()))
        self.move(room.center() - self.rect().center())
        self.show()

    def done(self, result: int) -> None:
        self.is_open = False
        super().done(result)


def show_failure(parent: QWidget, title: str, failure: Failure) -> Dialog:
    for other in parent.window().findChildren(Dialog):
        if other.isVisible() and other.message.text() == in_words(failure.message):
            return other
    choices: dict[str, Action | None] = {"Close": None}
    if failure.details:
        choices["Copy details"] = lambda: QApplication.clipboard().setText(failure.details)
    return Dialog(parent, title, failure.message, choices, role="problem")


def complaint(parent: QWidget, title: str) -> Callable[[Failure], object]:
    return lambda failure: show_failure(parent, title, failure)


def show_written(parent: QWidget, paths: list[Path], kept: Sequence[str] = ()) -> Dialog:
    shown = QUrl.fromLocalFile(str(paths[0] if len(paths) == 1 else paths[0].parent))
    choices = {"Close": None, "Open": lambda: QDesktopServices.openUrl(shown)}
    lines = (*map(str, paths[:12]), *(f"\n{sentence}" for sentence in kept))
    return Dialog(parent, "Written", "\n".join(lines), choices)


def ask_text(
    parent: QWidget, title: str, text: str, verb: str, then: Callable[[str], object]
) -> Dialog:
    """Asks for words that may not be left out, such as a reason."""
    entry = QLineEdit()
    entry.setAccessibleName(title)
    choices = {verb: lambda: then(entry.text().strip()), "Cancel": None}
    dialog = Dialog(parent, title, text, choices, entry)
    dialog.buttons[verb].setEnabled(False)
    entry.textChanged.connect(lambda typed: dialog.buttons[verb].setEnabled(bool(typed.strip())))
    return dialog


def choose_files(
    parent: QWidget, title: str, folder: Path, kinds: str, then: Callable[[list[Path]], object]
) -> None:
    dialog = _file_dialog(parent, title, folder, kinds, then)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.show()


def choose_file(
    parent: QWidget, title: str, folder: Path, kinds: str, then: Callable[[Path], object]
) -> None:
    dialog = _file_dialog(parent, title, folder, kinds, lambda paths: then(paths[0]))
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.show()


def choose_folder(
    parent: QWidget, title: str, folder: Path, then: Callable[[Path], object]
) -> None:
    dialog = _file_dialog(parent, title, folder, "", lambda paths: then(paths[0]))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    dialog.show()


def choose_target(
    parent: QWidget, title: str, suggestion: Path, kinds: str, then: Callable[[Path], object]
) -> None:
    """Each of `kinds` ends like "(*.pdf)", which gives a name without a suffix its own."""

    def chosen(paths: list[Path]) -> None:
        path = paths[0]
        if f"*{path.suffix.lower()})" not in kinds or not path.suffix:
            path = path.with_name(path.name + dialog.selectedNameFilter().rpartition("*")[2][:-1])
        choices = {"Replace": lambda: then(path), "Cancel": None}
        if path.exists() and path.suffix != ".h5":  # a session is refused, never replaced
            Dialog(parent, f"Replace {path.name}?", f"{path} exists already.", choices)
        else:
            then(path)

    dialog = _file_dialog(parent, title, suggestion.parent, kinds, chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)  # Qt's own question is modal
    dialog.selectFile(suggestion.name)
    dialog.show()


def _file_dialog(
    parent: QWidget, title: str, folder: Path, kinds: str, then: Callable[[list[Path]], object]
) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title)
    # The system's dialog would keep the keyboard, and with it the shortcut, to itself.
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setDirectory(str(folder))
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails, "toml" in kinds)
    dialog.setNameFilter(kinds)
    dialog.resize(760, 460)
    dialog.accepted.connect(lambda: then([Path(name) for name in dialog.selectedFiles()]))
    return dialog
