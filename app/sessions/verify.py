"""Whether a session file is as it was written, and its results follow from its readings."""

import collections
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...procedures.results import differences, replay
from ...recording.files import open_session
from ...recording.hdf5.access import READ_ERRORS, DamagedFileError
from ...recording.hdf5.checksums import Finding, check_checksums, file_hash
from ...recording.journal.repair import fullest
from ...recording.journal.writer import JournalReader, journal_path
from ...recording.overview import is_sealed
from ...recording.session import Session
from .outdated import outdated_notes, outdated_runs
from .summary import utc_text

_MOST_NAMED = 10
_TORN_RECORD = 4096  # what a kill or a power cut may leave at a journal's end
_VERDICTS = {
    "changed": "changed",
    "missing": "removed",
    "added": "added",
    "unreadable": "damaged, and cannot be read",
}
_PARTS = {
    "readings": "readings",
    "results": "a result",
    "ratios": "a ratio",
    "settings": "the settings",
    "setup": "the calibration data",
    "blocks": "the list of cycles",
    "files": "the stored bench or sequence file",
    "attachments": "an attachment",
    "analyses": "the record of re-analysis",
    "checksums": "the list of checksums",
}


@dataclass(frozen=True)
class Verification:
    problems: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What was checked and found right."""
    session: Session | None = None
    sha256: str = ""
    """Of the whole file, once it is sealed."""
    outdated: Mapping[int, list[str]] = field(default_factory=dict)
    """For each run that another version reduced: how today's results differ."""

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(path: Path, results: bool = True) -> Verification:
    """Raises `SessionFileError` for a file that is no session that this version can read."""
    findings: list[Finding] = []
    outdated: dict[int, list[str]] = {}
    sealed = is_sealed(path)
    try:
        if sealed:
            findings = check_checksums(path)
        session = open_session(path)
    except DamagedFileError as error:
        return Verification((*_sentences(findings, None), str(error)))
    problems = _sentences(findings, session)
    unread = _unread_bytes(path) if not sealed and session.status != "running" else 0
    if unread > _TORN_RECORD:
        problem = f"Damaged: the journal's last {unread} bytes follow a record that is not whole."
        return Verification((problem,), (), session)
    try:
        if results:
            again = replay(session)
            problems += differences(session, again)
            outdated = outdated_runs(session, again)
    except (*READ_ERRORS, ArithmeticError, IndexError):
        if not findings:
            raise
        problems.append("The results cannot be computed from what the file now holds.")
    if problems and not findings:
        problems.append(
            "Its checksums are right, but the version of the reduction that it names does not give "
            "its results."
        )
    if problems:
        return Verification(tuple(problems), (), session)
    count = sum(len(run.results) for run in session.runs)
    same = count - sum(len(session.runs[n].results) for n in outdated if outdated[n])
    follow = f"{same} of {count} follow from the readings"
    follow += " by today's reduction" * (same < count)
    notes = [
        f"Checksums: {session.readings} readings, the settings and the results are as written."
        if sealed
        else f"The session is {session.status}, and not sealed. The {session.readings} readings "
        "in its journal have the right checksums.",
        f"Results: {follow}." if count else "It has no results.",
        *outdated_notes(session, outdated),
        *[f"Its last {unread} bytes are no whole record, and do not count."] * bool(unread),
        *_parentage(path, session),
    ]
    return Verification((), tuple(notes), session, file_hash(path) if sealed else "", outdated)


def verified(path: Path, results: bool = True) -> tuple[Session, Verification]:
    """For work that must not rest on a changed file."""
    verification = verify(path, results)
    if verification.session is None or not verification.ok:
        raise DamagedFileError("\n".join([f"{path} fails verification.", *verification.problems]))
    return verification.session, verification


def _unread_bytes(path: Path) -> int:
    reader = JournalReader(fullest(path if path.suffix == ".journal" else journal_path(path)))
    collections.deque(reader.records(), maxlen=0)
    with reader.path.open("rb") as file:
        file.seek(reader.position)
        return len(file.read().rstrip(b"\0"))


def _parentage(path: Path, session: Session) -> list[str]:
    if not session.analyses:
        return []
    parent = session.analyses[-1]["parent"]
    beside = path.parent / Path(parent["file"]).name
    if not beside.is_file():
        state = "which is not in this folder"
    elif file_hash(beside) == parent["sha256"]:
        state = "which is beside it, unchanged"
    else:
        state = "which is NOT the file of that name beside it"
    return [f"It is a re-analysis of {parent['file']} (SHA-256 {parent['sha256']}), {state}."]


def _sentences(findings: list[Finding], session: Session | None) -> list[str]:
    # A dataset that is removed or added takes its attributes along: name it once.
    whole = {(f.place, f.kind) for f in findings if f.kind != "changed"}
    own = [
        f for f in findings if "@" not in f.place or (f.place.split("@")[0], f.kind) not in whole
    ]
    sentences = [_sentence(finding, session) for finding in own[:_MOST_NAMED]]
    return sentences + [f"… and {len(own) - _MOST_NAMED} more parts."] * (len(own) > _MOST_NAMED)


def _sentence(finding: Finding, session: Session | None) -> str:
    place, _, attribute = finding.place.partition("@")
    part = next((_PARTS[name] for name in place.split("/") if name in _PARTS), "the record")
    where = f"{place}, attribute '{attribute}'" if attribute else place
    return f"{_VERDICTS[finding.kind].capitalize()}: {part}, at {where}{_rows(finding, session)}."


def _rows(finding: Finding, session: Session | None) -> str:
    rows = finding.rows
    if len(rows) != 1:
        more = f" and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
        return f", rows {', '.join(map(str, rows[:_MOST_NAMED]))}{more}" if rows else ""
    match = re.fullmatch(r"/runs/(\d+)/readings/(.+)/(.+)", finding.place)
    try:
        assert match and session
        table = session.runs[int(match[1]) - 1].tables[match[2]]
        now, taken = table[match[3]][rows[0]].item(), utc_text(table["time"][rows[0]])
    except (AssertionError, LookupError, ValueError, OverflowError, OSError):
        return f", row {rows[0]}"
    return f", row {rows[0]} (counted from 0), taken at {taken}, which now holds {now!r}"
