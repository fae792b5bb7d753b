"""From a run's record to its results. Live views, final results and replay all come this way."""

import math
from dataclasses import replace

from pydantic import ValidationError

from ..analysis.errors import InputError
from ..recording.session import RunRecord, Session
from .ambient import AmbientSpec, ambient_flags
from .errors import NoResultError
from .procedure import Reduction, all_procedures
from .specs import specs_in

_ROUNDING = 1e-6


def reduce_record(record: RunRecord) -> Reduction:
    """Raises `NoResultError` where the readings give none."""
    procedure = all_procedures().get(record.procedure)
    if procedure is None:
        raise InputError(
            f"The run '{record.name}' used the procedure '{record.procedure}', which is not "
            "installed. Install the package that provides it."
        )
    try:
        setup = procedure.setup.model_validate(record.setup)
        settings = procedure.settings.model_validate(record.settings)
        ambient = AmbientSpec.model_validate(record.ambient)
    except ValidationError as error:
        raise InputError(f"The stored settings of '{record.name}' are damaged: {error}") from None
    reduction = procedure.reduce(record, setup, settings)
    expired = [
        f"The calibration of {item.name} expired on {item.due}."
        for item in specs_in((setup, ambient))
        if item.is_expired(record.started)
    ]
    return replace(reduction, flags=(*reduction.flags, *ambient_flags(record), *expired))


def replay(session: Session) -> Session:
    """The session, with every finished run's results computed again from its readings."""
    return replace(session, runs=tuple(map(_replayed, session.runs)))


def _replayed(record: RunRecord) -> RunRecord:
    if record.status != "finished":
        return record
    try:
        reduction = reduce_record(record)
    except NoResultError as error:
        return replace(record, status="failed", message=str(error), results=())
    results = tuple(result.to_record() for result in reduction.results)
    return replace(record, results=results, flags=reduction.flags, remarks=reduction.remarks)


def differences(stored: Session, replayed: Session) -> list[str]:
    """A sentence for each result that is not what was stored."""
    found = []
    for before, after in zip(stored.runs, replayed.runs, strict=True):
        old, new = ({r["name"]: r for r in run.results} for run in (before, after))
        for name in old | new:
            if name not in old or name not in new:
                found.append(
                    f"{before.name}: {name} is not {'stored' if name in new else 'found'}."
                )
                continue
            # Another computer's arithmetic may differ in the last bits.
            tolerance = max(_ROUNDING * old[name]["u"], 4 * math.ulp(old[name]["value"]))
            found += (
                f"{before.name}: {name} has {key} = {new[name][key]!r} by its readings, "
                f"but {old[name][key]!r} is stored."
                for key in ("value", "u", "U")
                if not abs(new[name][key] - old[name][key]) <= tolerance
            )
    return found
