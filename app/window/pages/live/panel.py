"""What every instrument's panel has: its name, large digits, and a line for what went wrong."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QPushButton

from ....live.offers import Offer
from ...state.field_shapes import item_label
from ...state.live import LiveBench
from ...widgets.basic import STRETCH, Line, Part, button, column, label, row, say


class Panel(QFrame):
    """By itself, it only says why an instrument cannot be worked from here."""

    replay_asked = Signal(object)

    def __init__(self, offer: Offer, bench: LiveBench) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setAccessibleName(f"Panel of {offer.name}")
        self.offer, self.bench = offer, bench
        self.digits, self.notice = Line("", "waiting"), label(wrap=True)
        self.digits.setAccessibleName(f"Value of {offer.name}")
        self.replay = self.button("Open in Replay", self._ask_for_replay)
        self.state = Line("", "quiet")
        self.first_control: QPushButton | None = None
        if offer.why_not:
            self.arrange((), label(offer.why_not, "quiet", wrap=True), STRETCH)

    def button(
        self, text: str, action: Callable[[], object], role: str = "", hint: str = ""
    ) -> QPushButton:
        made = button(text, action, role, hint)
        made.setAccessibleDescription(self.offer.name)
        return made

    def arrange(self, buttons: tuple[QPushButton, ...], *parts: Part) -> None:
        title = Line(item_label(self.offer.name, {"model": self.offer.model}), "heading")
        notice = row(self.notice, self.replay, grow=self.notice)
        heading = row(title, *buttons, grow=title)
        self.setLayout(column(heading, *parts, notice, margin=10, gap=4))
        self.first_control = buttons[-1] if buttons else None
        self.notice.hide()
        self.replay.hide()

    def refresh(self) -> None:
        name = self.offer.name
        notice = None if self.bench.awaited(name) else self.bench.report.notices.get(name)
        say(self.notice, notice.text if notice else "", notice.role if notice else None)
        self.replay.setVisible(bool(notice and notice.session))

    def draw_chart(self) -> bool:
        """Whether there was anything to do."""
        return False

    def _ask_for_replay(self) -> None:
        self.replay_asked.emit(self.bench.report.notices[self.offer.name].session)
