"""The settings that say how long a procedure goes on."""

from typing import Self

from pydantic import Field, ValidationInfo, model_validator

from ...analysis.fields import Advanced, Model, Ratio, Seconds, is_user_input


class Repeats(Model):
    cycles: int | None = Field(default=None, ge=2, le=1_000_000)
    """The number of cycles, in place of a duration."""
    duration: Seconds = Field(default=1800.0, gt=0, le=366 * 86400)
    """How long to go on; rounded to whole cycles, two at least."""
    target: Advanced[Ratio | None] = Field(default=None, gt=0)
    """End early once every result's relative expanded uncertainty is this small."""
    minimum_cycles: Advanced[int] = Field(default=8, ge=4)
    """No target ends a run before this many cycles, so that luck cannot."""

    def most_cycles(self, cycle_time: float) -> int:
        return self.cycles or max(2, round(self.duration / cycle_time))

    @model_validator(mode="after")
    def _has_one_length(self, info: ValidationInfo) -> Self:
        if is_user_input(info) and self.cycles and "duration" in self.model_fields_set:
            raise ValueError("cycles and duration are both given. Keep one.")
        return self
