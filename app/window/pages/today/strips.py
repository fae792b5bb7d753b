"""The lines at the top of Today: what is going on, and what waits for the operator."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

from PySide6.QtWidgets import QFrame, QProgressBar, QWidget

from ...forms.editor import drop
from ...widgets.basic import button, column, label, row, say, set_role

_STEPS = 1000


@dataclass(frozen=True)
class Notice:
    text: str
    role: str
    verb: str
    action: Callable[[], object]
    fraction: float | None = None


class Strip(QFrame):
    def __init__(self, notice: Notice) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._notice = notice
        self.text = label(wrap=True)
        self.progress = QProgressBar(maximum=_STEPS, textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.progress.setFixedWidth(220)
        self.button = button("", lambda: self._notice.action())
        self.button.setMinimumWidth(110)
        self.setLayout(row(self.text, self.progress, self.button, grow=self.text, margin=6, gap=12))

    def show_notice(self, notice: Notice) -> None:
        self._notice = notice
        say(self.text, notice.text, notice.role)
        self.button.setText(notice.verb)
        set_role(self.button, "primary" if notice.role == "warning" else "")
        self.progress.setVisible(notice.fraction is not None)
        self.progress.setValue(round(_STEPS * (notice.fraction or 0.0)))


class Strips(QWidget):
    """Each stays the same widget for as long as its cause lasts."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[Hashable, Strip] = {}
        self._layout = column(gap=4)
        self.setLayout(self._layout)

    def show_notices(self, notices: Mapping[Hashable, Notice]) -> None:
        for key in self.shown.keys() - notices.keys():
            drop(self.shown.pop(key))
        for place, (key, notice) in enumerate(notices.items()):
            if key not in self.shown:
                self.shown[key] = Strip(notice)
                self._layout.insertWidget(place, self.shown[key])
            self.shown[key].show_notice(notice)
        self.setVisible(bool(notices))
