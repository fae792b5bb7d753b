"""The choice of a key. Its place is remembered, and its password never."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from ...widgets import dialogs
from ...widgets.basic import Choice, button, column, holding, row

UNSIGNED, FILE, TOKEN = "Not signed", "Signed with a key file", "Signed with a token"
_SETTING = "certificate/{}"


def entry(name: str, hint: str = "") -> QLineEdit:
    widget = QLineEdit(placeholderText=hint)
    widget.setAccessibleName(name)
    return widget


class Signing(QWidget):
    changed = Signal()

    def __init__(self, settings: QSettings, is_possible: bool) -> None:
        super().__init__()
        self._settings = settings
        self.kind = Choice((UNSIGNED, FILE, TOKEN) if is_possible else (UNSIGNED,), "Signature")
        if not is_possible:
            self.kind.setToolTip("Signing needs the optional part of metrobench for signatures.")
        self.file = entry("Key file", "The key file")
        self.library = entry("The token's library", "The PKCS#11 library of the token's maker")
        self.token = entry("The token's label", "The token's label, if there are several")
        self.choose = button("Choose…", lambda: self._choose(self.file, "Keys (*.p12 *.pfx)"))
        find = button(
            "Choose…", lambda: self._choose(self.library, "Libraries (*.so *.dll *.dylib)")
        )
        self._parts = {
            FILE: holding(row(self.file, self.choose)),
            TOKEN: holding(column(row(self.library, find), self.token, gap=4)),
        }
        self.setLayout(column(self.kind, *self._parts.values(), gap=4))
        self._entries = {"key": self.file, "library": self.library, "token": self.token}
        for key, one in self._entries.items():
            one.setText(str(settings.value(_SETTING.format(key)) or ""))
            one.textChanged.connect(self.changed)
        self.kind.setCurrentText(str(settings.value(_SETTING.format("signature")) or UNSIGNED))
        self.kind.currentIndexChanged.connect(self._show_kind)
        self._show_kind()

    @property
    def problem(self) -> str:
        kind = self.kind.currentText()
        if kind == FILE and not self.file.text().strip():
            return "Choose the key file."
        return "Choose the token's library." * (kind == TOKEN and not self.library.text().strip())

    def ask(self, then: Callable[[str, str], object]) -> None:
        """`then` gets the key's place and its password. Both are empty for no signature."""
        kind = self.kind.currentText()
        self._settings.setValue(_SETTING.format("signature"), kind)
        for key, one in self._entries.items():
            self._settings.setValue(_SETTING.format(key), one.text())
        if kind == UNSIGNED:
            then("", "")
            return
        source, name = self.file.text().strip(), "Password"
        text = f"The password of {Path(source).name}. It is used once, and is not stored."
        if kind == TOKEN:
            library, token = (quote(one.text().strip()) for one in (self.library, self.token))
            source, name = f"pkcs11:{'token=' * bool(token)}{token}?module-path={library}", "PIN"
            text = "The token's PIN. It is not stored. A token locks after a few wrong ones."
        secret = entry(name)
        secret.setEchoMode(QLineEdit.EchoMode.Password)
        choices = {"Sign and issue": lambda: then(source, secret.text()), "Cancel": None}
        dialogs.Dialog(self, name, text, choices, secret)

    def _show_kind(self) -> None:
        for kind, part in self._parts.items():
            part.setVisible(kind == self.kind.currentText())
        self.changed.emit()

    def _choose(self, into: QLineEdit, kinds: str) -> None:
        folder = Path(into.text()).parent if into.text() else Path.home()
        title, kinds = into.accessibleName(), f"{kinds};;All (*)"
        dialogs.choose_file(self, title, folder, kinds, lambda path: into.setText(str(path)))
