import contextlib
import shutil
import sqlite3
from datetime import date
from pathlib import Path

import pytest

from metrobench.recording.errors import RegisterError
from metrobench.recording.register import database, numbers, records, session_index
from metrobench.recording.register.database import back_up, reading, writing
from metrobench.recording.register.records import Customer, Item, Job, Template

STORED = Path(__file__).parent / "formats" / "register-1.sqlite"


@pytest.fixture
def path(tmp_path):
    (folder := tmp_path / "a #1 50%? lab").mkdir()
    return Path(shutil.copy(STORED, folder / "register.sqlite"))


def names(path):
    with reading(path) as register:
        return [one.name for one in records.select(register, Customer)]


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def test_a_register_of_version_1_opens_wherever_it_lies(path):
    with writing(path) as register:
        (item,), (template,) = records.select(register, Item), records.select(register, Template)
        done, waiting = records.select(register, Job)
        (issued,), (session,) = numbers.all_issued(register), session_index.select(register, "1")
    assert (item.keys["nominal"], item.calibrated) == ("2 GΩ", date(2025, 3, 1))
    assert template.plan == done.work["plan"]
    assert (done.status, waiting.status) == ("finished", "queued")
    assert (done.file.parent, session.path) == (path.with_name("sessions"), done.file)
    assert session.certificates == (issued.number,) == ("SIMULATED-C-2026-0001",)


def test_an_upgrade_is_made_once_and_wholly_or_not_at_all(path, monkeypatch):
    added = "ALTER TABLE facts ADD COLUMN remark TEXT"
    version = len(database.UPGRADES)
    monkeypatch.setattr(database, "UPGRADES", [*database.UPGRADES, (added, "SELECT x FROM none")])
    with pytest.raises(RegisterError):
        names(path)
    database.UPGRADES[-1] = (added,)
    assert names(path) == names(path) == ["Customer A"]
    assert sql(path, "PRAGMA user_version") == [(version + 1,)]


def overwrite(path, offset, content):
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(content)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 99"), "format version 99"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "no register of metrobench"),
        (lambda path: path.write_text("customer,item\n" * 50), "no register of metrobench"),
        (lambda path: path.write_bytes(b""), "no register of metrobench"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (lambda path: overwrite(path, path.stat().st_size - 4096, b"\xff" * 4096), "damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_untouched(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(RegisterError, match=message), writing(path) as register:
        records.save(register, Customer("B"))
    with pytest.raises(RegisterError, match=message):
        back_up(path, path.with_name("backup"))
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.parametrize("table", ["changes", "certificates"])
@pytest.mark.parametrize(
    "statement",
    ["DELETE FROM {0}", "UPDATE {0} SET id = id + 99", "REPLACE INTO {0} SELECT * FROM {0}"],
)
def test_the_record_can_only_be_added_to(path, table, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(path, statement.format(table))


def test_a_change_is_noted_with_who_made_it_and_what_was_there(path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "operator")
    with writing(path) as register:
        records.save(register, Customer("New name", "1 Road", id=1))
        (change,) = register.changes(1)
    assert change.who.startswith("operator@")
    assert (change.subject, change.details) == ("customer 1", {"name": ["Customer A", "New name"]})


def test_a_backup_holds_nothing_of_an_open_transaction_nor_does_a_failed_one(path):
    with pytest.raises(ZeroDivisionError), writing(path) as register:
        records.save(register, Customer("Half done"))
        back_up(path, copy := path.with_name("copy"))
        raise ZeroDivisionError
    assert names(copy) == names(path) == ["Customer A"]
