"""A Magnicon CCC run as a session: its raw samples, and the ratio R1/R2 that they give."""

import gzip
import hashlib
import math
import re
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ...analysis.errors import InputError
from ...analysis.logs.preamble import typed_zone
from ...analysis.logs.timing import DEFAULT_TIMING, TimeOptions
from ...analysis.magnicon.files import Part, RunFile, find_run, missing, part_of
from ...analysis.magnicon.run import Auxiliary, MagniconRun, read_run
from ...analysis.scale.links import QHR
from ...analysis.tables import DEFAULT_OPTIONS, TableOptions
from ...procedures.equipment.resistor import ResistorSpec
from ...procedures.errors import NoResultError
from ...procedures.imported import BRIDGE, MAKERS_DIFFERENCES, SAMPLES, Settings, Setup
from ...procedures.results import with_results
from ...recording.session import Column, RunRecord, Session, Table
from .import_log import PROCEDURE, STAMPS, imported_session

_HALL_DEVICE = re.compile("qhr|qhe|hall|gaas|graphene", re.IGNORECASE)
_COLUMNS = (
    Column("data", "V", "The bridge's voltage", "reading"),
    Column("data_flag", "", "0 good", "integer"),
    Column("phase", "", "1 and 2 are the plateaux; 3 ramps into 1, and 4 into 2", "integer"),
    Column("error", "", "As the bridge marked the sample", "integer"),
)


@dataclass(frozen=True)
class Choices:
    """What the files cannot tell, as the user typed it."""

    r1: str = ""
    r2: str = ""
    auxiliary: Auxiliary | None = None
    leave_out: str | None = None


NO_CHOICES = Choices()


def files_of_run(
    path: Path, options: TableOptions = DEFAULT_OPTIONS, timing: TimeOptions = DEFAULT_TIMING
) -> dict[Part, RunFile] | None:
    """None for a file that is to be read as a log: one of another kind, one that the user has
    described as a table, and one with readings that has come without its run."""
    said = (*vars(options).values(), *vars(replace(timing, zone=None)).values())
    is_described = any(said)
    if is_described or not (part := part_of(path)):
        return None
    files = find_run(path)
    return None if part != "configuration" and missing(files) else files


def session_of_run(
    files: dict[Part, RunFile],
    zone: str | None = None,
    choices: Choices = NO_CHOICES,
    name: str = "",
    laboratory: str = "",
) -> tuple[Session, list[str]]:
    """The session, and what the user should know of how the files were read."""
    run = read_run(files, typed_zone(zone) if zone else UTC, choices.auxiliary)
    raw, count = files["samples"], len(run.volts)
    notes = [f"Read {', '.join(file.path.name for file in files.values())}."]
    notes += [] if zone else ["The times name no zone, and are taken as UTC. --zone changes that."]
    if run.deleted and choices.leave_out is None:
        evaluation = files["evaluation"].path.name
        notes.append(
            f"The points that {evaluation} deletes are left out. --leave-out changes that."
        )
    try:
        settings = Settings.model_validate({"leave_out": choices.leave_out or run.deleted})
    except ValidationError:
        raise InputError(
            "--leave-out: write the points' numbers, such as 12,96, or none."
        ) from None
    elapsed = np.arange(count) * run.state.sample_time
    data = {
        "time": run.started + elapsed,
        "elapsed": elapsed,
        "block": np.full(count, -1, np.int32),
    }
    data |= {"data": run.volts, "data_flag": np.zeros(count, np.int32)}
    data |= {"phase": run.phases, "error": run.errors}
    record = RunRecord(
        name=name or raw.path.stem,
        procedure=PROCEDURE,
        started=run.started,
        settings=settings.model_dump(mode="json"),
        setup=_setup(run, choices, laboratory, notes).model_dump(mode="json"),
        ambient={},
        status="finished",
        ended=float(data["time"][-1]),
        notes={
            "source": {
                "file": raw.path.name,
                "sheet": "",
                "sha256": hashlib.sha256(raw.content).hexdigest(),
            },
            "preamble": [line.strip() for line in raw.lines[: raw.header - 1] if line.strip()],
            BRIDGE: run.state.model_dump(mode="json"),
            MAKERS_DIFFERENCES: run.makers_differences,
        },
        tables={SAMPLES: Table((*STAMPS, *_COLUMNS), data)},
    )
    try:
        record = with_results(record)
    except NoResultError as error:
        raise raw.error(str(error)) from None
    packed = {f"{f.path.name}.gz": gzip.compress(f.content, 1, mtime=0) for f in files.values()}
    return imported_session(record, laboratory, raw.path.name, packed), notes


def _setup(run: MagniconRun, choices: Choices, laboratory: str, notes: list[str]) -> Setup:
    """A wire resistor may have the Hall value too, so that value alone makes no Hall device."""
    remarks, sides = run.files["samples"].text("remarks"), []
    is_near = [math.isclose(ohms, QHR.nominal, rel_tol=1e-5) for ohms in run.nominals]
    for number, typed in enumerate((choices.r1.strip(), choices.r2.strip())):
        info, side = run.names[number], f"R{number + 1}"
        seems = is_near[number] and _HALL_DEVICE.search(info + remarks * (not all(is_near)))
        if typed.upper() == QHR.name if typed else seems:
            if not is_near[number]:
                raise InputError(f"{side} is not near h/2e², and cannot be named {QHR.name}.")
            sides.append(ResistorSpec(name=QHR.name, nominal=QHR.nominal, description=info))
            note = f"{side} ({info}) is taken for a quantum Hall device, and named {QHR.name}."
            notes += [] if typed else [f"{note} If it is none, name it with --{side.lower()}."]
            continue
        # A scale takes any side of that name for the exact origin.
        name = typed or (info if info and info.upper() != QHR.name else f"{side} {info}".strip())
        sides.append(ResistorSpec(name=name, nominal=run.nominals[number], laboratory=laboratory))
        if is_near[number] and not typed:
            notes.append(f"If {side} is a quantum Hall device, give --{side.lower()} {QHR.name}.")
    if sides[0].name == sides[1].name:
        raise InputError(f"Both sides are named '{sides[0].name}'. Name one with --r1 or --r2.")
    return Setup(r1=sides[0], r2=sides[1])
