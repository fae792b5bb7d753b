"""What is made of a session."""

from pathlib import Path

from ....procedures.replay.reanalysis import Revision
from ....recording.overview import is_sealed, read_overview, session_paths
from ...runs import process
from ...simulator.rig import is_virtual
from .listing import Listed, listed


def interrupted_in(folder: Path) -> list[Listed]:
    journals = (listed(path.resolve()) for path in session_paths(folder) if not is_sealed(path))
    return sorted((one for one in journals if one.status == "interrupted"), key=lambda s: s.started)


def resume_options(path: Path, speed: float, ask: bool) -> list[str]:
    session = read_overview(path).session
    return process.options(is_virtual(session), speed, ask or not session.header.simulated)


def save_analysis(path: Path, revision: Revision) -> tuple[Path, list[str]]:
    from ...sessions.reanalyse import next_name, reanalyse, reanalysis_lines

    out = next_name(path)
    return out, reanalysis_lines(reanalyse(path, revision, out))


def export(path: Path, to: Path) -> list[Path]:
    from ...reports.export import export_session

    return export_session(path, to)


def verify(path: Path, results: bool) -> tuple[bool, list[str]]:
    from ...sessions.verify import verify as verify_file

    verification = verify_file(path, results)
    return verification.ok, [*verification.problems, *verification.notes]
