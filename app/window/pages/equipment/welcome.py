"""The first start: the simulator, or a laboratory of one's own."""

from PySide6.QtWidgets import QFrame, QPushButton, QWidget

from ...state.laboratories import Laboratories
from ...widgets.basic import STRETCH, button, card, column, label, row

_WIDTH = 46
"""Of each choice, in digits."""


class Welcome(QWidget):
    def __init__(self, laboratories: Laboratories) -> None:
        super().__init__()
        self.simulator = button("Try the simulator", laboratories.try_simulator, "primary")
        self.set_up = button("Set up my laboratory", laboratories.set_up, "primary")
        self.elsewhere = button("Choose another folder…", laboratories.ask_for_folder)
        trial = self._choice(
            "See how it works",
            "Calibrate a 2 GΩ resistor on a simulated bench, from the wiring to the certificate. "
            "No instrument is contacted, and all figures are made up.",
            self.simulator,
        )
        own = self._choice(
            "Use your own instruments",
            "Enter your laboratory, instruments, standards and room. You can stop at any point "
            f"and go on later.\n\nEverything is kept in {laboratories.folder}",
            self.elsewhere,
            self.set_up,
        )
        title = row(STRETCH, label("Welcome to metrobench", "result"), STRETCH)
        later = row(STRETCH, label("Both stay in the File menu.", "quiet"), STRETCH)
        choices = row(STRETCH, trial, own, STRETCH, gap=20)
        self.setLayout(column(STRETCH, title, choices, later, STRETCH, STRETCH, gap=20))
        self.setFocusProxy(self.simulator)

    def _choice(self, title: str, text: str, *buttons: QPushButton) -> QFrame:
        buttons[-1].setMinimumHeight(40)
        words = label(text, wrap=True)
        frame = card(label(title, "title"), words, STRETCH, *buttons, margin=24, gap=12)
        frame.setFixedWidth(_WIDTH * self.fontMetrics().horizontalAdvance("0") + 48)
        return frame
