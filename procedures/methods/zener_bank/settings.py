"""The roles and settings of a bank's comparison, and what it refuses."""

from typing import Annotated, ClassVar

from pydantic import Field

from ....analysis.designs.left_right import Design, SingularDesignError, balanced_pairs
from ....analysis.errors import suggest
from ....analysis.fields import Advanced, Model, Names, Parts, Seconds
from ...equipment.zener import ZenerSpec
from ...equipment.zener_bank import ZenerBankSpec
from ...errors import RefusedError, require
from ...toolkit.zener.pairs import Opposed, PairRoles, PairSettings

_Name = Annotated[str, Names("zener")]


class _Standards(Model):
    bank: ZenerBankSpec
    """The bank of references."""
    unknowns: tuple[ZenerSpec, ...] = ()
    """The Zener standards to measure. With none, the bank is only compared with itself."""


class Setup(PairRoles, _Standards):
    @property
    def standards(self) -> tuple[ZenerSpec, ...]:
        """The references, then any check standard, then the unknowns."""
        check = self.bank.check_standard
        return (*self.bank.references, *([check] if check else []), *self.unknowns)


class Settings(PairSettings):
    adjustable: ClassVar[tuple[str, ...]] = ("off_mains",)

    pairs: Advanced[tuple[Annotated[tuple[_Name, _Name], Parts("left", "right")], ...]] = Field(
        default=(), max_length=1000
    )
    """A design of your own, in place of the usual balanced one."""
    off_mains: Advanced[Seconds] = Field(default=0.0, ge=0)
    """A result is flagged if a standard has not been on its battery for this long."""


def opposed(setup: Setup, settings: Settings) -> Opposed:
    return Opposed(setup, settings, setup.standards)


def design_of(setup: Setup, settings: Settings) -> Design:
    names, references = [one.name for one in setup.standards], len(setup.bank.references)
    pairs = tuple((names.index(left), names.index(right)) for left, right in settings.pairs)
    pairs = pairs or balanced_pairs(references, len(names) - references)
    return Design(pairs, len(names), references)


def check(setup: Setup, settings: Settings) -> None:
    bank, names = setup.bank, [one.name for one in setup.standards]
    if twice := next((one for one in setup.unknowns if names.count(one.name) > 1), None):
        message = f"{twice.name} is among the unknowns too. A standard has one place in a design."
        raise RefusedError("references", message, bank)
    if len(names) < 2:
        message = "one standard has nothing to be compared with. Add a reference or an unknown."
        raise RefusedError("references", message, bank)
    members = opposed(setup, settings)
    members.check()
    for reference, output in zip(bank.references, members.outputs, strict=False):
        if output.value is None:
            message = f"its {output.nominal:g} V output has no value, and a reference needs one."
            raise RefusedError("outputs", message, reference)
    is_loaded = any(output.resistance for output in members.outputs)
    require(setup.scanner, "thermal_emf", *(["insulation"] if is_loaded else []))
    _check_pairs(setup, settings, names)


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    found = []
    if not design_of(setup, settings).is_balanced:
        found.append(
            "These pairs are not balanced, so the left-right effect costs precision. Put each "
            "standard on each side equally often."
        )
    if len(setup.bank.references) == 1 and setup.bank.check_standard is None:
        found.append(f"Nothing would show a change of the only reference of {setup.bank.name}.")
    return tuple(found)


def _check_pairs(setup: Setup, settings: Settings, names: list[str]) -> None:
    for left, right in settings.pairs:
        for name in (name for name in (left, right) if name not in names):
            raise RefusedError("pairs", f"'{name}' is not in this step. {suggest(name, names)}")
        if left == right:
            raise RefusedError("pairs", f"{left} is on both sides of a pair. Oppose two standards.")
    used = {name for pair in settings.pairs for name in pair}
    if used and (missing := [name for name in names if name not in used]):
        raise RefusedError("pairs", f"no pair has {' or '.join(missing)}. Add some.")
    try:
        dof = design_of(setup, settings).dof
    except SingularDesignError:
        raise RefusedError(
            "pairs",
            "this design is singular: it cannot tell every standard from the others and from the "
            "left-right effect. Link them all, and take pairs both ways round.",
        ) from None
    if not dof:
        raise RefusedError("pairs", "these leave no degree of freedom for the scatter. Add some.")
