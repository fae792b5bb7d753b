"""One run as its files state it. What is in doubt is refused."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..fields import Model
from ..type_a import Floats
from .files import Part, RunFile, missing, number_in

Auxiliary = Literal["plain", "multiplied"]
_DELTA, _SWING = "delta N1/NA (mTurns)", "delta (I2*R2) (V)"
_PER_HALF = "number of samples per half cycle"
_TURNS = {"c1_sum": "N1 (Turns)", "c2_sum": "N2 (Turns)", "aux_sum": "NA (Turns)"}
_PHASES = ("0", "1", "2", "3", "4")


class BridgeState(Model):
    """How the bridge was set."""

    turns: tuple[int, int, int]
    """N1, N2 and NA."""
    delta: float
    """The fraction of a turn that the compensation network adds, as the file gives it."""
    auxiliary: Auxiliary = "plain"
    """Where NA is not 1: whether that fraction is to be multiplied by NA."""
    swing: float = Field(gt=0)
    """The voltage across either resistor, from peak to peak."""
    currents: tuple[float, float]
    sample_time: float = Field(gt=0)
    per_half_cycle: int = Field(ge=1)
    ignored: tuple[int, int]
    """Samples at the start and at the end of each half cycle."""
    range_shunt: int | None = None
    current_dac: float = 0.0


@dataclass(frozen=True)
class MagniconRun:
    files: dict[Part, RunFile]
    state: BridgeState
    names: tuple[str, str]
    nominals: tuple[float, float]
    started: float
    volts: Floats
    phases: NDArray[np.int32]
    errors: NDArray[np.int32]
    makers_differences: list[float] | None
    deleted: tuple[int, ...]
    """The points that an earlier evaluation left out, counted from 1."""


def read_run(
    files: dict[Part, RunFile], zone: tzinfo, auxiliary: Auxiliary | None = None
) -> MagniconRun:
    if absent := missing(files):
        raise next(iter(files.values())).error(
            f"it belongs to a Magnicon run, whose ratio needs {' and '.join(absent)} in the same "
            "folder. Copy that there, or give --as log to take this file's numbers alone."
        )
    raw, setup = files["samples"], files["configuration"]
    if "x" in (raw.text("stop date") + raw.text("stop time")).lower():
        raise raw.error("the run was never finished, so it gives no ratio. Take another run.")
    state, started = _state(raw, setup, auxiliary), _start(raw, zone)
    for other in (files[part] for part in ("differences", "evaluation") if part in files):
        if _start(other, zone) != started:
            raise other.error(f"it began at another time than {raw.path.name}. Remove it.")
    names = raw.text("R1 Info"), raw.text("R2 Info")
    for key, name in zip(("r1_info", "r2_info"), names, strict=True):
        if name.isascii() and name and setup.text(key).strip() not in ("", name):
            raise setup.refusal(key, f"but {raw.path.name} has '{name}'. Is it of another run?")
    nominals = setup.number("r1"), setup.number("r2")
    for key in (key for key, ohms in zip(("r1", "r2"), nominals, strict=True) if ohms <= 0):
        raise setup.refusal(key, "a resistance is above zero.")
    stored, evaluation = files.get("differences"), files.get("evaluation")
    rows = evaluation.rows() if evaluation else ()
    deleted = (cells[0] for _, cells in rows if "DELETED" in map(str.upper, cells))
    return MagniconRun(
        files,
        state,
        names,
        nominals,
        started,
        *_samples(raw),
        stored and _differences(stored),
        tuple(int(point) for point in deleted if re.fullmatch("[0-9]{1,9}", point)),
    )


def _state(raw: RunFile, setup: RunFile, auxiliary: Auxiliary | None) -> BridgeState:
    first, second, extra = turns = [setup.count(key) for key in _TURNS]
    if not (first and second and raw.number(_SWING)):
        raise raw.error("it is a noise run, with no turns or no current, and gives no ratio.")
    for (key, stated), count in zip(_TURNS.items(), turns, strict=True):
        if raw.text(stated) and raw.number(stated) != count:
            raise raw.refusal(stated, f"but {setup.path.name} has {key} = {count}.")
    for key, sound in (("cn_calmode 3", "TRUE"), ("cn_short 3", "FALSE")):
        if setup.required(key).upper() != sound:
            raise setup.refusal(key, "the compensation was off, so the ratio of turns is in doubt.")
    if extra == 0:
        raise setup.refusal("aux_sum", "the compensation had no winding.")
    if extra != 1 and auxiliary is None:
        raise setup.refusal(
            "aux_sum",
            "for an auxiliary winding of more than one turn, the public programs disagree. Give "
            "--auxiliary plain for N1 + δ as NIST has it, or --auxiliary multiplied for N1 + δ·NA "
            "as MSL has it.",
        )
    for key in (_SWING, "time base (Hz)", "integration time (time base multiples)"):
        if not 1e-9 < raw.number(key) < 1e6:
            raise raw.refusal(key, "no bridge is set so.")
    if not abs(delta := raw.number(_DELTA) / 1000) < first:
        raise raw.refusal(_DELTA, "that is more than the winding has.")
    ignored = raw.count("ignored first samples"), raw.count("ignored last samples")
    if (per_half := raw.count(_PER_HALF, 1)) <= sum(ignored):
        raise raw.refusal(_PER_HALF, f"but {sum(ignored)} are ignored, which leaves none.")
    shunt, dac = (number_in(setup.text(key)) for key in ("cn_rangeshunt 3", "cn_icdac 3"))
    return BridgeState(
        turns=(first, second, extra),
        delta=delta,
        auxiliary=auxiliary or "plain",
        swing=raw.number(_SWING),
        currents=(abs(setup.number("cs_amplitude 3")), abs(setup.number("cs_amplitude 4"))),
        sample_time=raw.number("integration time (time base multiples)")
        / raw.number("time base (Hz)"),
        per_half_cycle=per_half,
        ignored=ignored,
        range_shunt=int(shunt) if shunt is not None and shunt in range(4) else None,
        current_dac=dac or 0.0,
    )


def _start(file: RunFile, zone: tzinfo) -> float:
    written = f"{file.required('start date')} {file.required('start time').replace('.', ':')}"
    try:
        return datetime.strptime(written, "%Y-%m-%d %H:%M:%S").replace(tzinfo=zone).timestamp()
    except ValueError:
        raise file.refusal(
            "start date", "with its time, it should read 2018-03-09 11.22.54."
        ) from None


def _samples(raw: RunFile) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32]]:
    volts, phases, errors = [], [], []
    for line, cells in raw.rows():
        value = number_in(cells[0])
        is_whole = len(cells) == 3 and cells[1] in _PHASES and re.fullmatch("[0-9]{1,9}", cells[2])
        if value is None or not is_whole or abs(value) > 1e3:
            shown = " ".join(cells)[:40]
            raise raw.error(f"'{shown}' is no sample, which has volts, a phase and an error.", line)
        volts.append(value)
        phases.append(int(cells[1]))
        errors.append(int(cells[2]))
    if not volts:
        raise raw.error("it has no samples, so it gives no ratio. Take another run.")
    return np.array(volts), np.array(phases, np.int32), np.array(errors, np.int32)


def _differences(file: RunFile) -> list[float]:
    values = []
    for line, cells in file.rows():
        if len(cells) < 2 or (value := number_in(cells[1])) is None:
            raise file.error("this row has no voltage difference. Mend or remove the file.", line)
        values.append(value)
    return values
