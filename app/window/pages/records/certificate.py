"""The certificate dialog: a form, a preview that follows it, and the issue."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from ....jobs import Failure, writing
from ...backend.records import certifying
from ...backend.records.certifying import Basis, Previewed, Wishes, Written
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...text.words import in_words
from ...widgets import dialogs
from ...widgets.basic import Line, Scrolled, button, card, column, label, row, say
from .adoption import CERTIFICATE_FILES
from .outcome import brief, open_file
from .wishes import WishesForm

_TYPING_PAUSE_MS = 500
_PAGE_WIDTH, _PAGE_INCHES = 720, 8.27
_FORM_WIDTH = 430


class Certificates(QObject):
    """Opens the dialog, for whichever page asks, and checks signatures."""

    issued = Signal()
    details_asked = Signal()
    """The laboratory's details are needed."""

    def __init__(self, parent: QWidget, workspace: Workspace, settings: QSettings) -> None:
        super().__init__(parent)
        self.page, self.workspace, self.settings = parent, workspace, settings
        self.dialog: CertificateDialog | None = None

    def begin(self, session: Path) -> None:
        def show(basis: Basis) -> None:
            if self.dialog and self.dialog.is_open and not self.dialog.is_issuing:
                self.dialog.reject()
            self.dialog = CertificateDialog(self, basis)

        job = (certifying.basis_of, self.workspace.laboratory_path, session)
        failed = dialogs.complaint(self.page, "There can be no certificate")
        self.workspace.workers.files.submit(*job, done=show, failed=failed)

    def ask_to_check(self) -> None:
        folder = self.workspace.laboratory_path.parent
        dialogs.choose_file(self.page, "Check a certificate", folder, CERTIFICATE_FILES, self.check)

    def check(self, path: Path, roots: list[Path] | None = None) -> None:
        def ask_for_roots() -> None:
            title, kinds = "The roots that you trust", "Roots (*.pem *.crt *.cer *.der);;All (*)"
            dialogs.choose_files(self.page, title, path.parent, kinds, partial(self.check, path))

        def show(found: tuple[str, str, list[str]]) -> None:
            verdict, role, lines = found
            choices = {"Close": None, "Open": partial(open_file, path)}
            choices |= {} if role == "warning" else {"Check the signer…": ask_for_roots}
            dialogs.Dialog(
                self.page, f"{path.name} {verdict}", "\n".join(lines), choices, role=role
            )

        failed = dialogs.complaint(self.page, f"{path.name} cannot be checked")
        self.workspace.workers.files.submit(
            certifying.check, path, roots or [], done=show, failed=failed
        )

    def tell(self, outcome: tuple[Written, list[str]]) -> None:
        written, kept = outcome
        pdf = written.files[0]
        lines = [f"It replaces {written.replaces}."] * bool(written.replaces)
        lines.append(f"Signed by {written.signer}." if written.signer else "It is not signed.")
        lines.append(f"The PDF and the DCC are in {pdf.parent}")
        lines += map(in_words, (*written.warnings, *kept))
        choices = {
            "Open": partial(open_file, pdf),
            "Show the folder": partial(open_file, pdf.parent),
            "Close": None,
        }
        dialogs.Dialog(
            self.page, f"Certificate {written.number} is issued", "\n".join(lines), choices
        )
        self.issued.emit()


class CertificateDialog(dialogs.Sheet):
    def __init__(self, certificates: Certificates, basis: Basis) -> None:
        super().__init__(certificates.page, "Certificate")
        self._certificates, self._workspace, self.basis = (
            certificates,
            certificates.workspace,
            basis,
        )
        self.shown: Previewed | None = None
        """None while the preview lags behind the form."""
        self.is_issuing = False
        self.form = WishesForm(basis, certificates.settings)
        self.pages: list[QLabel] = []
        self._pictures: tuple[bytes, ...] = ()
        self._paper, left = Scrolled(), Scrolled()
        self._paper.setAccessibleName("Preview")
        self._paper.hold(label("The preview is being made…", "quiet"))
        left.hold(self.form)
        self.message, self.number = label(role="problem", wrap=True), label(wrap=True)
        self.issue = button("Issue", self._ask_to_issue, "primary")
        self.cancel = button("Cancel", self.reject)
        self.details = button("Enter the laboratory's details…", self._ask_for_details)
        title = Line(f"Certificate for {basis.title or basis.session.name}", "title")
        heading = row(title, *[label("SIMULATED", "simulated")] * basis.simulated, grow=title)
        form, paper = card(left, margin=10), card(self._paper, margin=10)
        form.setFixedWidth(_FORM_WIDTH)
        body = row(form, paper, grow=paper)
        ending = row(self.number, self.details, self.cancel, self.issue, grow=self.number)
        self.setLayout(column(heading, body, self.message, ending, grow=body, margin=12))
        self._previewer = Latest(self._workspace.workers.files, self._take, self._fail)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._ask)
        self.form.changed.connect(self._changed)
        self.form.signing.changed.connect(self._show_state)
        self._workspace.laboratory.changed.connect(self._follow_laboratory)
        self._ask()
        self._show_state()
        self.open_at(_FORM_WIDTH + _PAGE_WIDTH + 84, 900)

    def _changed(self) -> None:
        self.shown = None
        self._pause.start()
        self._show_state()

    def _ask(self) -> None:
        if problem := self.form.problem:
            self._take(Previewed(problem=problem))
        else:
            ppi = _PAGE_WIDTH / _PAGE_INCHES * self.devicePixelRatioF()
            self._previewer.ask(certifying.preview, self.basis, self.form.wishes, ppi)

    def _fail(self, failure: Failure) -> None:
        self._take(Previewed(problem=failure.message))

    def _take(self, shown: Previewed) -> None:
        if not self.is_open or self._pause.isActive():
            return
        self.shown = Previewed(problem=self.form.problem) if self.form.problem else shown
        if self.shown.pages:
            self.form.show_flags(shown.flags)
        self._show_pages(self.shown.pages)
        self._show_state()

    def _show_pages(self, pictures: tuple[bytes, ...]) -> None:
        self._pictures = pictures
        if not pictures:
            self.pages = []
            self._paper.hold(label("There is no preview yet. The line below says why.", "quiet"))
            return
        if len(pictures) != len(self.pages):
            self.pages = [QLabel(alignment=Qt.AlignmentFlag.AlignHCenter) for _ in pictures]
            self._paper.hold(*self.pages)
        self._paint(pictures, 0)

    def _paint(self, pictures: tuple[bytes, ...], number: int) -> None:
        """One at a time, for fifteen would stall the window."""
        if pictures is self._pictures and number < len(pictures):
            (picture := QPixmap()).loadFromData(pictures[number])
            picture.setDevicePixelRatio(self.devicePixelRatioF())
            self.pages[number].setPixmap(picture)
            self.pages[number].setAccessibleName(f"Page {number + 1}")
            QTimer.singleShot(1, self, partial(self._paint, pictures, number + 1))

    def _show_state(self) -> None:
        shown, signing = self.shown, self.form.signing.problem
        self.issue.setEnabled(bool(shown and not (shown.problem or signing or self.is_issuing)))
        self.issue.setText("Issuing…" if self.is_issuing else "Issue")
        for widget in (self.form, self.cancel):
            widget.setEnabled(not self.is_issuing)
        if shown is None:  # what was said stays, so that nothing moves while one types
            self.number.setText("The preview is being made…")
            self.message.setVisible(bool(self.message.text()))
            self.details.hide()
            return
        laboratory = self._workspace.laboratory
        is_open = self.basis.lab == laboratory.path
        problem, warnings = shown.problem or signing, list(shown.warnings)
        if shown.lacks_details and not is_open:
            problem += f" Open a bench of the laboratory in {self.basis.lab.parent}"
        if is_open and laboratory.modified:
            warnings.append("Changes to the laboratory's details count only once they are saved.")
        role = "problem" if problem else "warning" if warnings else "note"
        say(self.message, problem or brief([*dict.fromkeys((*warnings, *shown.notes))]), role)
        self.number.setText(shown.number)
        self.details.setVisible(is_open and shown.lacks_details)

    def _ask_for_details(self) -> None:
        """It steps aside, and comes back when they are saved."""
        self.hide()
        self._certificates.details_asked.emit()

    def _follow_laboratory(self) -> None:
        laboratory = self._workspace.laboratory
        if laboratory.path != self.basis.lab:
            if self.isHidden():
                self.reject()
        elif self.is_open and not laboratory.modified:
            self.show()
            self._changed()

    def _ask_to_issue(self) -> None:
        self.form.remember()
        self.form.signing.ask(partial(self._issue, self.form.wishes))

    def _issue(self, wishes: Wishes, key: str, password: str) -> None:
        if self.is_issuing:
            return
        if self.form.problem or wishes != self.form.wishes:
            changed = Failure("The form has been changed meanwhile. Press Issue again.")
            dialogs.show_failure(self, "The certificate was not written", changed)
            return
        certificates = self._certificates

        def done(outcome: tuple[Written, list[str]]) -> None:
            if self.is_open:
                self.accept()
            certificates.tell(outcome)

        def failed(failure: Failure) -> None:
            self.is_issuing = False
            if self.is_open:
                self._show_state()
            parent = self if self.is_open else certificates.page
            dialogs.show_failure(parent, "The certificate was not written", failure)

        self.is_issuing = True
        self._show_state()
        job = (certifying.issue, self.basis, wishes, key, password)
        self._workspace.workers.files.submit(writing, *job, done=done, failed=failed)
