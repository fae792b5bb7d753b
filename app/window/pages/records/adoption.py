"""New calibration data for a standard, from an own result or a DCC: old and new are shown first."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from ....jobs import Failure
from ...backend.records import adopting
from ...backend.records.adopting import Offered, Proposal
from ...backend.records.histories import Pick
from ...backend.records.lists import Entry
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import STRETCH, button, column, label, row, say
from .entries import Entries

CERTIFICATE_FILES = "Certificates (*.xml *.pdf)"
_AS_MEASURED = (
    "The value is taken as measured, with the conditions that it holds for. Later runs use it, and "
    "the old data stay on record."
)
_NOT_TAKEN = "Nothing was changed"


class ChangesDialog(dialogs.Sheet):
    """What would change, and the button that makes it so."""

    def __init__(
        self, parent: QWidget, workspace: Workspace, title: str, verb: str, *above: QWidget
    ) -> None:
        super().__init__(parent, title)
        self._workspace = workspace
        self.proposal: Proposal | None = None
        self.table = Entries("What changes", elastic=(1, 2))
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        self.warnings = label(role="warning", wrap=True)
        self.take, self.cancel = button(verb, self._take, "primary"), button("Cancel", self.reject)
        self._ending = column(self.warnings)
        parts = (label(title, "title", wrap=True), *above, self.table, self._ending)
        buttons = row(STRETCH, self.cancel, self.take)
        self.setLayout(column(*parts, buttons, grow=self.table, margin=20, gap=10))

    def show_proposal(self, proposal: Proposal | None, absent: str = "") -> None:
        self.proposal, rows = proposal, proposal.rows if proposal else ()
        self.table.absent = absent or "It has these data already."
        entries = [Entry(None, cells) for cells in rows]
        self.table.show_entries(("Field", "Now", "Afterwards"), entries)
        say(self.warnings, "\n".join(proposal.warnings) if proposal and rows else "", "warning")
        self.take.setEnabled(bool(rows))

    def _take(self) -> None:
        assert self.proposal
        self.accept()
        _apply(self._owner, self._workspace, self.proposal)


class AdoptionDialog(ChangesDialog):
    def __init__(
        self, parent: QWidget, workspace: Workspace, pick: Pick, proposal: Proposal
    ) -> None:
        title = f"Adopt this result for {proposal.subject}?"
        text = label(_AS_MEASURED, "quiet", wrap=True)
        super().__init__(parent, workspace, title, "Adopt", text)
        self._pick = pick
        self.show_proposal(proposal)
        self.reason = QLineEdit(placeholderText="Why it may be adopted all the same")
        self.reason.setAccessibleName("Justification")
        if proposal.flags and proposal.rows:
            flags = "\n".join(("This result is flagged.", *proposal.flags))
            self._ending.addWidget(label(flags, "problem", wrap=True))
            self._ending.addWidget(self.reason)
            self.take.setEnabled(False)
            self.reason.textChanged.connect(lambda text: self.take.setEnabled(bool(text.strip())))
        self.open_at(860, 520 if proposal.flags else 440)

    def _take(self) -> None:
        if not (reason := self.reason.text().strip()):
            super()._take()
            return
        owner, workspace, shown = self._owner, self._workspace, self.proposal
        assert shown

        def justified(proposal: Proposal) -> None:
            if proposal.rows == shown.rows:
                _apply(owner, workspace, proposal)
            else:
                AdoptionDialog(owner, workspace, pick, proposal)

        pick = self._pick
        self.accept()
        _propose(owner, workspace, pick, reason, justified)


class CertificateIntake(ChangesDialog):
    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        place: tuple[str, str],
        path: Path,
        found: Offered,
    ) -> None:
        self.offers, about = QListWidget(), label("\n".join(found.lines), "quiet", wrap=True)
        above = (about, label("Results that fit", "heading"), self.offers)
        super().__init__(
            parent, workspace, f"Take {place[1]}'s data from {path.name}?", "Take", *above
        )
        self._place, self._path = place, path
        self.reader = Latest(workspace.workers.files, self._answered, self._refused)
        self.offers.setAccessibleName("Results that fit")
        self.offers.setWordWrap(True)
        for number, text in found.offers:
            item = QListWidgetItem(text, self.offers)
            item.setData(Qt.ItemDataRole.UserRole, number)
            is_ticked = number in found.obvious
            item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
        self.offers.setFixedHeight(min(len(found.offers) * 34 + 16, 150))
        self.offers.itemChanged.connect(self._ask)
        self._ask()
        self.open_at(900, 640)

    def _ticked(self) -> list[int]:
        items = map(self.offers.item, range(self.offers.count()))
        ticked = (one for one in items if one.checkState() == Qt.CheckState.Checked)
        return [one.data(Qt.ItemDataRole.UserRole) for one in ticked]

    def _ask(self) -> None:
        bench, numbers = self._workspace.bench, self._ticked()
        self.show_proposal(None, "Reading…" if numbers else "Tick the result to take.")
        if numbers:
            job = (self._path, (bench.path, bench.text), self._place, numbers)
            self.reader.ask(adopting.of_certificate, *job)

    def _answered(self, proposal: Proposal) -> None:
        if self.is_open and self._ticked():
            self.show_proposal(proposal)

    def _refused(self, failure: Failure) -> None:
        if self.is_open and self._ticked():
            self.show_proposal(None, "This choice cannot be taken.")
            say(self.warnings, failure.message, "problem")


def ask_to_adopt(parent: QWidget, workspace: Workspace, pick: Pick) -> None:
    _propose(parent, workspace, pick, "", lambda new: AdoptionDialog(parent, workspace, pick, new))


def ask_for_certificate(parent: QWidget, workspace: Workspace, place: tuple[str, str]) -> None:
    """`place` is the item's section and name in the bench."""

    def chosen(path: Path) -> None:
        job = (adopting.offered, path, workspace.bench.get(place) or {}, workspace.is_example)
        workspace.workers.files.submit(
            *job,
            done=lambda found: CertificateIntake(parent, workspace, place, path, found),
            failed=dialogs.complaint(parent, "Nothing was taken from the certificate"),
        )

    title, folder = f"The certificate of {place[1]}", workspace.laboratory_path.parent
    dialogs.choose_file(parent, title, folder, CERTIFICATE_FILES, chosen)


def _propose(parent: QWidget, workspace: Workspace, pick: Pick, reason: str, then: Any) -> None:
    bench = (workspace.bench.path, workspace.bench.text)
    job = (adopting.of_result, workspace.laboratory_path, bench, pick, reason)
    failed = dialogs.complaint(parent, "This result cannot be adopted")
    workspace.workers.files.submit(*job, done=then, failed=failed)


def _apply(parent: QWidget, workspace: Workspace, proposal: Proposal) -> None:
    lab, bench, lane = workspace.laboratory_path, workspace.bench, workspace.workers.files
    title, failed = f"{proposal.subject} has its new data", dialogs.complaint(parent, _NOT_TAKEN)

    def tell(text: str) -> None:
        dialogs.Dialog(parent, title, text, {"Close": None})

    def saved() -> None:
        copy = f" An example is never changed, so the bench is now {bench.path.stem}."
        text = "The bench is saved, and the old data are on record."
        text += copy * (bench.path != before[0])
        unnoted = dialogs.complaint(parent, "The bench is saved, but the register does not say so")
        lane.submit(adopting.note, lab, proposal, done=lambda _: tell(text), failed=unnoted)

    if proposal.bench is None:
        done = "The old data are in the register's record of changes."
        lane.submit(adopting.save_item, lab, proposal, done=lambda _: tell(done), failed=failed)
        return
    before, text = proposal.bench
    if (bench.path, bench.text) != before:
        failed(Failure("The bench has been changed meanwhile. Begin again."))
        return
    has_other_changes = workspace.equipment_modified
    bench.rewrite(text)
    if has_other_changes:
        tell("The equipment has other changes that are not saved. Save them all under Equipment.")
    else:
        workspace.save(bench, saved)
