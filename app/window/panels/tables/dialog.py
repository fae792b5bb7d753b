"""From a table's preview to what is made of it: a comparison, a session or a budget."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ...backend.tables import previews
from ...backend.tables.previews import BudgetShown, Reading
from ...state.workers import Lane
from ...widgets import dialogs
from ...widgets.axes import grouped
from ...widgets.basic import Grid, column, holding, label
from .preview import TablePreview

_VERBS = {"results": "Evaluate", "log": "Import as a session…", "budget": "Evaluate the budget"}
_GO = _VERBS["results"]


class TableDialog(dialogs.Dialog):
    def __init__(
        self,
        parent: QWidget,
        lane: Lane,
        paths: Sequence[Path],
        reading: Reading,
        compare: Callable[[Reading], object],
        import_log: Callable[[Path, Reading], object],
    ) -> None:
        self.preview = preview = TablePreview(lane, paths, reading)

        def go() -> None:
            reading = preview.reading
            if reading.kind == "log":
                import_log(preview.path, reading)
            elif reading.kind == "budget":
                show_budget(parent, lane, preview.path, reading)
            else:
                compare(reading)

        title = paths[0].name if len(paths) == 1 else f"{len(paths)} tables"
        text = "Check what each column is taken for, and correct it in the list above the column."
        super().__init__(parent, title, text, {_GO: go, "Close": None}, preview)
        self.go = self.buttons[_GO]
        preview.changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        verb = _VERBS.get(self.preview.reading.kind, "")
        self.go.setText(verb)
        self.go.setVisible(bool(verb))
        self.go.setEnabled(bool(verb) and self.preview.is_sound)


def show_budget(parent: QWidget, lane: Lane, path: Path, reading: Reading) -> None:
    def show(budget: BudgetShown) -> None:
        lines = Grid("Uncertainty budget", numbers=(1, 3, 4, 5, 6))
        lines.fill(budget.headings, [(cells[0], *map(grouped, cells[1:])) for cells in budget.rows])
        notes = QPlainTextEdit("", readOnly=True)
        notes.setPlainText("\n".join(budget.notes))
        notes.setAccessibleName("Notes")
        notes.setFixedHeight(5 * notes.fontMetrics().height() + 12)
        notes.setVisible(bool(budget.notes))
        name = label(budget.name, "quiet", wrap=True)
        body = holding(column(name, lines, notes, grow=lines))
        body.setMinimumSize(900, 420)
        text = grouped("\n".join(budget.results))
        dialogs.Dialog(parent, f"Budget: {path.name}", text, {"Close": None}, body, role="heading")

    failed = dialogs.complaint(parent, "The budget cannot be evaluated")
    lane.submit(previews.evaluate_budget, path, reading, done=show, failed=failed)
