"""Asks which days a participant's summary covers, and where it goes."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QWidget

from ...backend.records import histories
from ...backend.records.histories import Key
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import holding, label, row
from .signing import entry

_KINDS = "PDF (*.pdf);;Web page (*.html);;Spreadsheet (*.xlsx)"
_TEXT = (
    "What a comparison of Zener standards asks of a participant: each day's voltage, conditions "
    "and uncertainty for every output, and their mean. Leave the dates empty to take all days."
)


def ask_for_summary(parent: QWidget, workspace: Workspace, key: Key, folder: Path | None) -> None:
    lab = workspace.laboratory_path
    first, last = entry("First day", "the first day"), entry("Last day", "the last day")
    unflagged = QCheckBox("Leave out flagged results")

    def choose() -> None:
        wishes = ((first.text(), last.text()), unflagged.isChecked())

        def write(path: Path) -> None:
            # Where there is no register yet, this worker alone has the index of sessions.
            workspace.workers.records.submit(
                histories.write_participant_summary,
                *(lab, key, folder, *wishes, path),
                done=lambda doubts: dialogs.show_written(parent, [path], doubts),
                failed=dialogs.complaint(parent, "No summary was written"),
            )

        dialogs.choose_target(parent, "Save the summary", lab.parent / "summary.pdf", _KINDS, write)

    days = holding(row(label("From"), first, label("until"), last))
    days.setFocusProxy(first)
    choices = {"Save…": choose, "Cancel": None}
    dialogs.Dialog(parent, f"Summary of {key[0]} for a comparison", _TEXT, choices, days, unflagged)
