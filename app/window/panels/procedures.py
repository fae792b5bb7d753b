"""The choice of what to measure, for a sequence that has no step yet."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QPushButton, QWidget

from ....procedures.catalogue import all_procedures
from ....procedures.toolkit.procedure import Procedure
from ..state.field_shapes import Items
from ..state.roles import lacking_roles
from ..text.words import help_in_words
from ..widgets.basic import STRETCH, button, column, label, row


def in_a_sentence(procedure: Procedure[Any, Any]) -> str:
    first = procedure.description.partition(". ")[0].removesuffix(".")
    return first and help_in_words(first.removeprefix(f"{procedure.title}: ")) + "."


class ProcedureChoice(QWidget):
    """Those that the bench has the equipment for come first."""

    def __init__(self, items: Items, chosen: Callable[[str], object]) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        lacking = {name: lacking_roles(one, items) for name, one in all_procedures().items()}
        widest = max(
            self.fontMetrics().horizontalAdvance(p.title) for p in all_procedures().values()
        )
        parts = []
        for one in sorted(
            all_procedures().values(), key=lambda p: (bool(lacking[p.name]), p.title)
        ):
            role = "" if lacking[one.name] else "primary"
            choose = button(one.title.replace("&", "&&"), lambda n=one.name: chosen(n), role)
            choose.setMinimumWidth(widest + 32)
            self.buttons[one.title] = choose
            text = in_a_sentence(one)
            if lacking[one.name]:
                text = f"This bench has nothing for: {', '.join(lacking[one.name])}."
            words = label(text, "quiet", wrap=True)
            parts.append(row(column(choose, STRETCH), words, grow=words, gap=12))
        self.setLayout(column(*parts, gap=12))
