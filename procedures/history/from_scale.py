"""A reference resistor's value, for a bench file, from a stored scale."""

from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, suggest
from ...analysis.ratio import RatioSide
from ...analysis.scale.inherited import FromScale
from ...analysis.scale.standards import may_be_one
from ...analysis.scale.stored import StoredScale, StoredValue, read_scale
from ..equipment.resistor import ResistorSpec

_GROSS_DEPARTURE = 0.1


def scale_keys(path: Path, item: ResistorSpec, example: bool) -> dict[str, Any]:
    """Only an example bench, which cannot run on hardware, may draw on simulated values."""
    scale = read_scale(path)
    if scale.simulated and not example:
        raise InputError(f"{path} is a SIMULATED scale. Name a real one.")
    if scale.day is None:
        raise InputError(f"{path}: the scale has no date. Write it again with --date.")
    found, side = _value_of(item, scale, path), item.as_side()
    if abs(found.value / item.nominal - 1) > _GROSS_DEPARTURE:
        raise InputError(f"{path}: {found.name} is {found.value:g} Ω there, far from its nominal.")
    for key, value in found.reference_conditions.items():
        if side.reference_conditions.get(key, value) != value:
            raise InputError(
                f"{path}: its value of {found.name} holds for another reference "
                f"{key.partition('_')[0]}, {value:g}. State the same here."
            )
    if not found.lines:
        raise InputError(f"{path}: {found.name} has no uncertainty there. Give the ratios theirs.")
    value = {"value": f"{found.value!r} Ω", "u": f"{found.u!r} Ω"}
    causes = FromScale(lines=found.lines, flags=found.flags, simulated=scale.simulated)
    source = f"{'simulated ' * scale.simulated}scale of {scale.day} ({scale.sha256[:12]})"
    return {
        "value": value | ({"dof": found.dof} if found.dof else {}),
        "calibrated": scale.day,
        "certificate": "; ".join(filter(None, (item.certificate, source))),
        "from_scale": causes.model_dump(mode="json", exclude_defaults=True),
    }


def _value_of(item: ResistorSpec, scale: StoredScale, path: Path) -> StoredValue:
    def fits(one: StoredValue) -> bool:
        side = RatioSide(one.item, one.nominal or 0.0, one.laboratory, one.serial)
        return may_be_one(item.as_side(), side)

    found = list(filter(fits, scale.standards))
    if len(found) > 1:
        names = ", ".join(one.name for one in found)
        raise InputError(f"{path}: {item.name} may be any of {names}. Add its serial.")
    if not found:
        hint = suggest(item.name, [one.name for one in scale.standards])
        if any(one.item == item.name for one in scale.standards):
            hint = "The one of that name has another serial, laboratory or nominal value."
        raise InputError(f"{path} holds no value of {item.name}. {hint}")
    return found[0]
