"""Opens an unfinished session's journal again, also after the session was sealed."""

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path

from .disk import discard, patiently, publish, reason_of, scratch_name, sync_folder, unused_name
from .errors import SessionFileError
from .files import open_session
from .journal.recorder import encode
from .journal.records import ROW_MARK, attachment_record, row_format
from .journal.spare import spare_ahead_of
from .journal.writer import SIGNATURE, JournalWriter, framed, journal_path
from .locking import drop_stale_claim
from .session import Event, RunRecord, Session

_ENDING = (
    "status",
    "ended",
    "message",
    "results",
    "ratios",
    "flags",
    "remarks",
    "truths",
    "reduction_version",
)
_GROWING = ("instruments", "notes", "blocks", "tables", "events")


def reopen(path: Path, last_run: bool) -> JournalWriter:
    """The journal, ready for more. With `last_run`, the latest run is open again too.

    A sealed file is never changed: it is kept, under another name.
    """
    try:
        if path.exists():
            drop_sealed_journal(path)
            if not journal_path(path).exists():  # one that could not be removed serves as well
                _write_journal(path, open_session(path))
        journal = JournalWriter(journal_path(path), existing=True)
    except OSError as error:
        raise _failure(path, error) from error
    try:
        if path.exists():
            patiently(lambda: path.rename(unused_name(path, "before-resume")))
            sync_folder(path.parent)
        journal.append(encode("session resume", last_run=last_run))
    except (OSError, SessionFileError) as error:
        journal.close()
        raise _failure(path, error) from error
    return journal


def drop_sealed_journal(path: Path) -> None:
    """Remove the journal that a kill left beside its finished copy."""
    journal = journal_path(path)
    if path.exists() and journal.exists():
        sealed, kept = open_session(path), open_session(journal)
        if kept.status == "running" or _extent(kept) != _extent(sealed):
            raise SessionFileError(
                f"{path} and {journal} hold different records. Move one of them to another folder."
            )
        discard(journal)
    if path.exists():
        discard(path.with_name(path.name + ".sealing"))
        drop_stale_claim(journal)


def add_events(path: Path, events: list[Event]) -> None:
    """Add to the journal of a session whose own process is gone."""
    if not os.path.lexists(path):
        try:
            journal = JournalWriter(journal_path(path), existing=True)
        except OSError:
            if (spare := spare_ahead_of(journal_path(path))) is None:
                raise
            journal = JournalWriter(spare, existing=True)
        try:
            for event in events:
                journal.append(encode("event", **dataclasses.asdict(event)))
        finally:
            journal.close()


def _extent(session: Session) -> object:
    return session.header.started, [(run.readings, len(run.blocks)) for run in session.runs]


def _failure(path: Path, error: Exception) -> SessionFileError:
    reason = reason_of(error)
    return SessionFileError(
        f"{path}: cannot be continued ({reason}). Close the programs that have it open, and check "
        "the folder's space and permissions."
    )


def _write_journal(path: Path, session: Session) -> None:
    temporary = scratch_name(path, "reopening")
    try:
        with temporary.open("xb") as file:
            file.write(SIGNATURE)
            file.writelines(map(framed, _session_records(session)))
        publish(temporary, journal_path(path))
    except BaseException:
        discard(temporary)
        raise


def _session_records(session: Session) -> Iterator[bytes]:
    yield encode("session", **dataclasses.asdict(session.header))
    yield from (encode("event", **dataclasses.asdict(event)) for event in session.events)
    for run in session.runs:
        yield from run_records(run)
    yield from (attachment_record(name, content) for name, content in session.attachments.items())
    yield encode("session end", status=session.status, ended=session.ended, message=session.message)


def run_records(run: RunRecord) -> Iterator[bytes]:
    fields = {field.name: getattr(run, field.name) for field in dataclasses.fields(run)}
    yield encode("run", **{k: v for k, v in fields.items() if k not in (*_ENDING, *_GROWING)})
    yield from (encode("instrument", name=n, facts=facts) for n, facts in run.instruments.items())
    yield from (encode("note", key=key, value=value) for key, value in run.notes.items())
    yield from (encode("block", **dataclasses.asdict(block)) for block in run.blocks)
    yield from (encode("event", **dataclasses.asdict(event)) for event in run.events)
    for number, (name, table) in enumerate(run.tables.items()):
        yield encode("table", name=name, columns=[dataclasses.asdict(c) for c in table.columns])
        pack = row_format(table.columns).pack
        rows = zip(*(table[column.name] for column in table.columns), strict=True)
        yield from (pack(ROW_MARK, number, *row) for row in rows)
    yield encode("run end", **{key: fields[key] for key in _ENDING})
