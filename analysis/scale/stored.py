"""A scale as a file: JSON from which histories and benches take their values."""

import hashlib
import json
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import InputError
from ..result import stored_dof
from ..text import read_bytes
from .evaluation import Scale
from .inherited import ScaleLine

FORMAT = "metrobench scale"
_LARGEST_FILE = 64 * 2**20


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class StoredValue(_Part):
    name: str
    item: str
    """Its name in the bench file."""
    serial: str
    laboratory: str
    nominal: float | None
    value: float = Field(gt=0)
    u: float = Field(ge=0)
    dof: float | None
    is_origin: bool
    reference_conditions: dict[str, float]
    flags: tuple[str, ...]
    lines: tuple[ScaleLine, ...]


class StoredRatio(_Part):
    key: str


class StoredScale(_Part):
    format: Literal["metrobench scale"]
    version: Literal[1]
    day: date | None = Field(alias="date")
    written: str
    simulated: bool
    standards: tuple[StoredValue, ...]
    ratios: tuple[StoredRatio, ...]
    left_out: tuple[str, ...]
    """The keys of the ratios that were excluded."""
    sha256: str


def scale_document(scale: Scale, notes: list[str]) -> dict[str, Any]:
    """Values are in Ω. What is said of ratios and loops is relative."""
    fit = scale.fit
    return {
        "standards": [_value(scale, name) for name in fit.values],
        "chi2": fit.chi2,
        "dof": scale.dof,
        "p": scale.p,
        "date": scale.day and str(scale.day),
        "origins": list(scale.origins),
        "simulated": scale.simulated,
        "correlations": fit.correlations.tolist(),
        "ratios": [
            {"number": scale.numbers[n], "artefact": x.artefact.name, "reference": x.reference.name}
            | {"ratio": x.value, "relative_u": float(fit.sizes[n])}
            | {"residual": float(fit.residuals[n]), "score": fit.scores[n]}
            | {"source": x.source, "key": x.key, "flags": list(x.flags)}
            for n, x in enumerate(scale.links)
        ],
        "left_out": list(scale.left_out),
        "loops": [
            {"route": scale.route(loop), "ratios": [scale.numbers[n] * s for n, s in loop.way]}
            | {"closure": loop.closure, "u": loop.u, "dof": stored_dof(loop.dof)}
            | {"closes": not loop.is_open, "blind_to": [name for name, _ in loop.blind_to]}
            for loop in fit.loops
        ],
        "flags": list(scale.flags),
        "notes": notes,
    }


def _value(scale: Scale, name: str) -> dict[str, Any]:
    result, side = scale.fit.values[name], scale.standards.find(name)
    return {
        "name": name,
        **{"value": result.value, "u": result.u, "dof": stored_dof(result.dof)},
        **{"k": result.k, "U": result.U, "item": scale.standards.plain_name(name)},
        **{"serial": side.serial, "laboratory": side.laboratory, "nominal": side.nominal or None},
        "is_origin": name in scale.origins,
        "reference_conditions": dict(side.reference_conditions),
        "flags": scale.flags_of(name),
        "lines": [ScaleLine.of(line).model_dump() for line in result.budget],
    }


def scale_file_text(document: dict[str, Any]) -> str:
    head = {"format": FORMAT, "version": 1, "written": datetime.now(UTC).isoformat()}
    whole = head | document
    text = json.dumps(whole | {"sha256": _checksum(whole)}, indent=1, allow_nan=False) + "\n"
    if len(text) > _LARGEST_FILE:
        raise InputError(
            "The scale is larger than the limit of 64 MB for its file. Fit it in parts."
        )
    return text


def is_scale_file(path: Path) -> bool:
    return path.is_file() and FORMAT.encode() in read_bytes(path, 200)


def read_scale(path: Path) -> StoredScale:
    content = read_bytes(path, _LARGEST_FILE + 1)
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path}: larger than the limit of 64 MB for a scale.")
    again = "Write it with `metrobench scale --out`."
    try:
        document = json.loads(content)
        stored = StoredScale.model_validate(document)
        is_whole = stored.sha256 == _checksum({k: document[k] for k in document if k != "sha256"})
    except (ValueError, ValidationError, RecursionError):
        raise InputError(f"{path}: no scale that this version can read. {again}") from None
    if not is_whole:
        raise InputError(f"{path}: the scale was changed after it was written. {again}")
    return stored


def _checksum(document: dict[str, Any]) -> str:
    """Of the content, so that other line ends or indents change nothing."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
