"""A twin is the simulated counterpart of one thing on the bench."""

import functools
import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, ClassVar

import numpy as np

from .noise import Wander, key_of
from .world import World

YEAR = 365.25 * 86400


@dataclass(frozen=True)
class Hidden:
    """A fact that only the simulator knows. A bench file may set it under [simulation.hidden]."""

    default: Any
    unit: str | None = None
    """None for a switch, a count or a word."""


class Twin:
    models: ClassVar[tuple[str, ...]]
    """The bench file's `model`, or for a standard its `kind`."""
    secrets: ClassVar[Mapping[str, Hidden]] = {}
    family_secrets: ClassVar[Mapping[str, Hidden]] = {}
    """Those of a base class, which a model has besides its own."""
    by_hand: ClassVar[bool] = False
    """True for a twin that has `operate` in place of a bus."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """A class with no `models` is a base of other twins, and may be incomplete."""
        super().__init_subclass__(**kwargs)
        start = f"The twin {cls.__name__} is declared wrongly."
        if isinstance(models := getattr(cls, "models", None), str):
            cls.models = (models,)
            warnings.warn(f"{start} Write models = {cls.models!r}, with a comma.", stacklevel=2)
        if mistakes := list(cls._mistakes()):
            raise TypeError(f"{start} {' '.join(mistakes)}")

    @classmethod
    def _mistakes(cls) -> Iterator[str]:
        models: Any = getattr(cls, "models", ())
        if not (isinstance(models, Collection) and all(isinstance(one, str) for one in models)):
            yield 'Its models must be a tuple of names, such as ("ACME 100",).'
        if not models and isinstance(name := vars(cls).get("model"), str):
            yield f"It has a model, but a twin needs models = {(name,)!r}."
        for key in (key for key, one in cls.secrets.items() if not hasattr(one, "default")):
            yield f"Its secret '{key}' must be a Hidden(default, unit)."

    def __init__(
        self, lab: World, name: str, stated: Mapping[str, Any], hidden: Mapping[str, Any]
    ) -> None:
        self.lab = lab
        self.name = name
        self.stated = stated
        """What the bench file says, in SI units."""
        self.hidden = {key: one.default for key, one in self.all_secrets().items()} | dict(hidden)
        self.set_up()

    @classmethod
    def all_secrets(cls) -> dict[str, Hidden]:
        return {**cls.family_secrets, **cls.secrets}

    @functools.cached_property
    def air(self) -> Any:
        """The room's, unless a circuit has put it into a chamber."""
        return self.lab.room

    def set_up(self) -> None:
        """Draw this unit's errors. Other twins may not exist yet."""

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        """The true mean value of `quantity` between two times of the laboratory's clock."""
        return None

    def take_place(self, place: str) -> None:
        """It is about to be wired into this place of a circuit."""

    def relive(self, course: Sequence[Sequence[float]]) -> None:
        """Take up what an earlier sitting did to it. Each row has a time, the voltage then, the one
        that its source was heading for, and one that may have been on since the row before."""

    def random(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(key_of(self.lab.seed, self.name, *purpose))

    def wander(self, purpose: str, level: float, step: float = 1.0, bands: int = 8) -> Wander:
        return Wander(key_of(self.lab.seed, self.name, purpose), level, step, bands)

    def actual(self, key: str, default: float = 0.0, *variant: object) -> float:
        """The true value behind the stated, uncertain one."""
        return self.draw(self.stated.get(key), key, *variant, default=default)

    def draw(self, stated: Mapping[str, Any] | None, *purpose: object, default: float = 0) -> float:
        if stated is None:
            return default
        if not self.lab.calibration_errors:
            return stated["value"]
        random = self.random(*purpose)
        if stated["distribution"] == "rectangular":
            return stated["value"] + stated["u"] * math.sqrt(3) * random.uniform(-1, 1)
        error = random.standard_t(stated["dof"]) if stated["dof"] else random.standard_normal()
        return stated["value"] + stated["u"] * error

    def bound(self, key: str) -> float:
        """A stated limit of error; zero where calibration errors are switched off."""
        return (self.stated.get(key) or 0.0) if self.lab.calibration_errors else 0.0

    def error_within(self, key: str, *variant: object) -> float:
        return self.bound(key) * self.random(key, *variant).uniform(-1, 1)

    def calibration_time(self) -> float:
        """When it was calibrated, on the laboratory's clock."""
        if not (day := self.stated.get("calibrated")):
            return 0.0
        return datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp() - self.lab.clock.start

    def abuse(self, what: str) -> None:
        self.lab.record_abuse(f"{self.name}: {what}")
