"""The role and the settings of the calculation, and what it refuses."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from ....analysis.fields import Advanced, Celsius, Model, Ohms, Seconds, Volts
from ....analysis.quantities import format_quantity
from ....analysis.result import Result
from ....recording.session import RunRecord
from ...equipment.divider import DividerSpec
from ...equipment.divider_arms import latest_of, measurements_in
from ...equipment.earlier_result import THIS_SESSION, EarlierResult
from ...equipment.resistor import ResistorSpec
from ...errors import RefusedError, require_dof
from ...items import Spec
from ...toolkit.procedure import Expected

DIFFERENCE = "difference from direct"
_SHARES_OF_RATING = (0.05, 0.25, 0.5, 0.75, 1.0)


class _ByItsArms(DividerSpec):
    """Here its arms take part, and its meter need not even be there."""

    idle_roles = ("meter",)


class Setup(Model):
    divider: DividerSpec
    """The divider, whose high arm and low arm are resistors of the bench."""

    @field_validator("divider")
    @classmethod
    def _by_its_arms(cls, divider: DividerSpec) -> DividerSpec:
        """Nor need the arms' thermometers."""
        arms = tuple(arm.model_copy(update={"thermometer": None}) for arm in divider.arms)
        parts = {"high_arm": arms[:-1], "low_arm": arms[-1]} if arms else {}
        return _ByItsArms.model_construct(None, **dict(divider) | parts)

    @property
    def renewed_arms(self) -> list[ResistorSpec]:
        """Those that were measured after their calibration was due."""
        times = {one.artefact: one.time for one in self.divider.measured}
        return [arm for arm in self.divider.arms if arm.is_expired(times.get(arm.name, 0.0))]


class Settings(Model):
    adjustable: ClassVar[tuple[str, ...]] = ("timing", "since_applied", "temperature", "load")

    levels: tuple[Volts, ...] = Field(default=(), max_length=100)
    """The voltages for the scale factor. By default five, up to the rated voltage."""
    timing: Literal["prompt", "settled"] = "prompt"
    """For the divider before its own current has warmed it, or after."""
    temperature: Celsius | None = Field(default=None, ge=-50, le=100)
    """The temperature that the results hold for. By default the divider's reference temperature."""
    since_applied: Advanced[Seconds] = Field(default=0.0, ge=0, le=86400)
    """Prompt timing: how long the voltage has been on. With none, the divider is cold."""
    load: Advanced[Ohms | None] = Field(default=None, gt=0)
    """The load on the output, such as a meter's input. By default that of its nominal factor."""


def levels_of(setup: Setup, settings: Settings) -> tuple[float, ...]:
    usual = (share * setup.divider.rated_voltage for share in _SHARES_OF_RATING)
    return tuple(dict.fromkeys(settings.levels or usual))


def level_text(volts: float) -> str:
    """As a direct measurement names its points, such as "+10 kV"."""
    return ("+" if volts > 0 else "") + format_quantity(volts, "V")


def point_of(direct: EarlierResult) -> str:
    return f"{level_text(float(direct.conditions['voltage_V']))}, {direct.conditions['timing']}"


def direct_results(divider: DividerSpec) -> list[EarlierResult]:
    return [one for one in divider.measured if one.artefact == divider.name]


def usual_roles(items: Sequence[Spec]) -> dict[str, Spec]:
    having = [item for item in items if isinstance(item, DividerSpec) and item.arms]
    return {"divider": having[0]} if len(having) == 1 else {}


def check(setup: Setup, settings: Settings) -> None:
    divider = setup.divider
    if not divider.arms:
        message = "missing. Name the resistors that make up its high arm and its low arm."
        raise RefusedError("high_arm", message, divider)
    for item in (divider, *divider.arms):
        require_dof(item)
    for volts in settings.levels:
        if not 0 < abs(volts) <= divider.rated_voltage:
            rated = format_quantity(divider.rated_voltage, "V")
            message = f"{divider.name} has no scale factor at {level_text(volts)}."
            raise RefusedError("levels", f"{message} Take levels above zero, up to its {rated}.")
    if settings.since_applied and settings.timing == "settled":
        raise RefusedError("since_applied", "is for prompt timing. Leave it out, or choose that.")


def builds_on(setup: Setup, runs: Sequence[RunRecord]) -> Setup:
    """What this session has measured comes before all that is stored."""
    divider = setup.divider
    found = [one for one in divider.measured if one.source != THIS_SESSION]
    for run in runs:
        found += measurements_in(run, map(Result.from_record, run.results), divider, THIS_SESSION)
    return Setup(divider=divider.model_copy(update={"measured": latest_of(found, divider)}))


def awaits(setup: Setup, _: Settings) -> tuple[Expected, ...]:
    divider = setup.divider
    known = {one.artefact for one in divider.measured}
    lacking = (arm for arm in divider.arms if not (arm.value or arm.name in known))
    return tuple(Expected(arm.name, "resistance", "Ω") for arm in lacking)


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    """An arm's own lines are in its measurement, and must not come a second time."""
    name, found = setup.divider.name, []
    for point in map(level_text, levels_of(setup, settings)):
        found.append(Expected(name, "error", "", point, error_of="scale factor", items=(name,)))
        found.append(Expected(name, "scale factor", "", point, items=(name,)))
    for point in map(point_of, direct_results(setup.divider)):
        found.append(Expected(name, DIFFERENCE, "", point, is_apart=True, items=(name,)))
    return tuple(found)
