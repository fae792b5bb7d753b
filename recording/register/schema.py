"""The register's tables, as numbered upgrades. A released upgrade is never edited: add one."""

APPLICATION_ID = int.from_bytes(b"mbRG")


def _append_only(table: str) -> tuple[str, ...]:
    refusal = f"BEGIN SELECT RAISE(ABORT, 'the table {table} is append-only'); END"
    taken = f"WHEN EXISTS (SELECT 1 FROM {table} WHERE id = NEW.id)"
    return (
        f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refusal}",
        f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refusal}",
        # INSERT OR REPLACE deletes a row without firing the trigger above.
        f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} {taken} {refusal}",
    )


_VERSION_1 = (
    "CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE changes (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, who TEXT NOT NULL,
        action TEXT NOT NULL, subject TEXT NOT NULL, details TEXT NOT NULL)""",
    *_append_only("changes"),
    """CREATE TABLE certificates (
        id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL, number TEXT NOT NULL,
        plain TEXT NOT NULL, series TEXT NOT NULL, counter INTEGER NOT NULL,
        simulated INTEGER NOT NULL, issued TEXT NOT NULL, subject TEXT NOT NULL,
        content TEXT NOT NULL, replaces TEXT NOT NULL, customer TEXT NOT NULL, item TEXT NOT NULL,
        job TEXT NOT NULL)""",
    "CREATE INDEX certificates_by_number ON certificates (plain)",
    "CREATE INDEX certificates_by_subject ON certificates (subject)",
    "CREATE INDEX certificates_by_job ON certificates (job)",
    *_append_only("certificates"),
    """CREATE TABLE customers (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, address TEXT NOT NULL,
        country TEXT NOT NULL, email TEXT NOT NULL, phone TEXT NOT NULL)""",
    """CREATE TABLE items (
        id INTEGER PRIMARY KEY AUTOINCREMENT, customer INTEGER NOT NULL REFERENCES customers,
        name TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, description TEXT NOT NULL,
        maker TEXT NOT NULL, model TEXT NOT NULL, serial TEXT NOT NULL, keys TEXT NOT NULL,
        interval INTEGER NOT NULL, calibrated TEXT)""",
    """CREATE TABLE templates (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
        plan TEXT NOT NULL)""",
    """CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE, title TEXT NOT NULL,
        status TEXT NOT NULL, position INTEGER NOT NULL, item INTEGER REFERENCES items,
        work TEXT NOT NULL, sequence TEXT NOT NULL, sequence_text TEXT NOT NULL,
        bench TEXT NOT NULL, simulate INTEGER NOT NULL, needs TEXT NOT NULL, not_before REAL,
        added REAL NOT NULL, started REAL, ended REAL, file TEXT, file_stamp TEXT NOT NULL,
        message TEXT NOT NULL)""",
    "CREATE INDEX jobs_by_status ON jobs (status)",
    "CREATE INDEX jobs_by_item ON jobs (item)",
    "CREATE INDEX jobs_by_file ON jobs (file)",
    """CREATE TABLE holds (
        id INTEGER PRIMARY KEY AUTOINCREMENT, cause TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
        place TEXT NOT NULL, source TEXT NOT NULL, reason TEXT NOT NULL, time REAL NOT NULL,
        released REAL)""",
    """CREATE TABLE sessions (
        id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE, stamp TEXT NOT NULL, name TEXT NOT NULL,
        status TEXT NOT NULL, simulated INTEGER NOT NULL, started REAL NOT NULL, ended REAL,
        time REAL NOT NULL, measurement TEXT NOT NULL, analyses INTEGER NOT NULL,
        analysed TEXT NOT NULL, job TEXT NOT NULL, customer TEXT NOT NULL,
        procedures TEXT NOT NULL, flags TEXT NOT NULL, problem TEXT NOT NULL,
        words TEXT NOT NULL)""",
    "CREATE INDEX sessions_by_time ON sessions (time)",
    "CREATE INDEX sessions_by_measurement ON sessions (measurement)",
    "CREATE INDEX sessions_by_job ON sessions (job)",
    """CREATE TABLE results (
        id INTEGER PRIMARY KEY, session INTEGER NOT NULL REFERENCES sessions ON DELETE CASCADE,
        run INTEGER NOT NULL, standard TEXT NOT NULL, serial TEXT NOT NULL,
        procedure TEXT NOT NULL, quantity TEXT NOT NULL, point TEXT NOT NULL, value REAL,
        expanded REAL, unit TEXT NOT NULL, time REAL NOT NULL, conditions TEXT NOT NULL,
        flags TEXT NOT NULL)""",
    "CREATE INDEX results_by_session ON results (session)",
    "CREATE INDEX results_by_standard ON results (standard, serial)",
)

UPGRADES: list[tuple[str, ...]] = [_VERSION_1]
"""The statements that lead to version 1, to version 2, and so on."""
