"""The sessions of a folder. A file is read once, and a long listing comes in parts."""

import contextlib
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ....analysis.errors import InputError
from ....analysis.result import Result
from ....procedures.catalogue import all_procedures
from ....recording.errors import SessionFileError
from ....recording.overview import read_overview, session_paths
from ...sessions.summary import run_titles, value_text

# Other jobs wait behind a listing, so it gives way after this many seconds.
_TURN = 0.7
_MOST_SEARCHED = 200
_SPELLINGS = str.maketrans({"\u202f": "", "−": "-", "μ": "u", "ω": "ohm", "(": "", ")": ""})


@dataclass(frozen=True)
class Listed:
    path: Path
    status: str
    result: str
    """The first result; or why the file cannot be read."""
    name: str = ""
    started: float = 0.0
    simulated: bool = False
    procedures: tuple[str, ...] = ()
    standards: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    size: tuple[str, float] = ("", 0.0)
    """The first result's unit and value, to sort by."""
    date: str = ""
    words: str = ""
    """All that a search looks through."""


@dataclass(frozen=True)
class Listing:
    sessions: list[Listed]
    unread: int = 0


_known: dict[Path, tuple[tuple[int, int], Listed]] = {}


def searchable(text: str) -> str:
    """So that "gohm" finds GΩ, and "uv" µV."""
    return text.casefold().translate(_SPELLINGS)


def list_folder(folder: Path) -> Listing:
    """The newest are read first. A file that cannot be read is listed too, with the reason."""
    stamps = {path: _stamp(path) for path in session_paths(folder)}
    found, end = [], time.monotonic() + _TURN
    for path, stamp in sorted(stamps.items(), key=lambda item: item[1] or (2**63,), reverse=True):
        if stamp and (known := _known.get(path)) and known[0] == stamp:
            found.append(known[1])
        elif not stamp:  # a journal, whose status changes when its run dies
            found.append(listed(path))
            end = time.monotonic() + _TURN
        elif time.monotonic() < end:
            found.append(listed(path))
            _known[path] = (stamp, found[-1])
    return Listing(found, len(stamps) - len(found))


def _stamp(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        facts = path.stat()
        return facts.st_ctime_ns + facts.st_mtime_ns, facts.st_size
    return None


def listed(path: Path) -> Listed:
    try:
        session = read_overview(path).session
        results = [Result.from_record(result) for run in session.runs for result in run.results]
    except (SessionFileError, InputError, OSError) as error:
        why = str(error).removeprefix(f"{path}: ")
        return Listed(path, "damaged", why, words=searchable(f"{path.name} damaged {why}"))
    header, installed = session.header, all_procedures()
    values = [value_text(r.value, r.U, r.measurand.unit) for r in results[:_MOST_SEARCHED]]
    roles = [item for run in session.runs for item in run.setup.values()]
    items = (item for role in roles for item in (role if isinstance(role, list) else [role]))
    items = [item for item in items if isinstance(item, dict) and "name" in item]
    standards = [result.measurand.artefact for result in results]
    standards += (item["name"] for item in items if "model" not in item)
    procedures = [
        installed[name].title if name in installed else name.replace("import", "Imported log")
        for name in dict.fromkeys(run.procedure for run in session.runs)
    ]
    flags = tuple(dict.fromkeys(flag for run in session.runs for flag in run.flags))
    marks = {"flagged": flags, "re-analysed": session.analyses, "simulated": header.simulated}
    remarks = tuple(word for word, applies in marks.items() if applies)
    dates = ("", "")
    with contextlib.suppress(OSError, OverflowError, ValueError):  # a log may count from zero
        moment = datetime.fromtimestamp(header.started).astimezone()
        dates = (f"{moment:%Y-%m-%d %H:%M}", f"{moment:%d.%m.%Y %B}")
    words = [path.name, header.name, session.status, *dates, *remarks, *flags, *values, *procedures]
    words += (*standards, *run_titles(session), *(str(item.get("serial", "")) for item in items))
    return Listed(
        path,
        session.status,
        "".join(values[:1]) + f" and {len(results) - 1} more" * (len(results) > 1),
        header.name,
        header.started,
        header.simulated,
        tuple(procedures),
        tuple(dict.fromkeys(standards)),
        remarks,
        flags,
        (results[0].measurand.unit, results[0].value) if results else ("", 0.0),
        dates[0],
        searchable(" ".join(dict.fromkeys(words))),
    )
