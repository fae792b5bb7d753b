"""A programmable Josephson array in a bench file: all of it is data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, PositiveInt, model_validator

from ...analysis.fields import Advanced, Amperes, Hertz, Model, Ohms, Parts, Volts
from ...analysis.josephson import K_J, array_voltage, bias_voltages, choose_steps, net_junctions
from ..items import StandardSpec

ARRAY_STEPS = (-1, 0, +1)
_Width = Annotated[Amperes, Field(gt=0)]
_Resistance = Annotated[Ohms, Field(gt=0)]
_STEPS = Parts("step −1", "step 0", "step +1")


class SubArray(Model):
    junctions: PositiveInt
    """How many of its junctions work."""
    centres: Annotated[tuple[Amperes, Amperes, Amperes], _STEPS]
    """The current at the middle of its steps −1, 0 and +1."""
    widths: Annotated[tuple[_Width, _Width, _Width], _STEPS]
    """The whole width of those steps."""

    @model_validator(mode="after")
    def _has_its_steps_in_order(self) -> "SubArray":
        for low in (0, 1):
            gap = self.centres[low + 1] - self.centres[low]
            if gap <= (self.widths[low] + self.widths[low + 1]) / 2:
                raise ValueError("its steps overlap. Give them in the order −1, 0, +1.")
        return self


@dataclass(frozen=True)
class ArrayState:
    """Each sub-array's step, and the frequency at the array."""

    steps: tuple[int, ...]
    hertz: float

    def signed(self, polarity: int) -> "ArrayState":
        return ArrayState(tuple(polarity * step for step in self.steps), self.hertz)


class ArraySpec(StandardSpec):
    kind = "josephson array"

    sub_arrays: tuple[SubArray, ...] = Field(min_length=1)
    """a list of its sub-arrays, from the low end to the high end."""
    frequency: Hertz = Field(gt=0)
    """The frequency at the array at which its steps were measured."""
    band: Annotated[tuple[Hertz, Hertz], Parts("lowest", "highest")]
    """The lowest and highest frequency at which those steps still hold."""
    power_dbm: float
    """The synthesizer's level at which they were measured."""
    tap_resistance: _Resistance | None = None
    """The output resistance of a bias channel plus its lead, where all are alike."""
    tap_resistances: tuple[_Resistance, ...] | None = None
    """The same for each tap, low end first."""
    bias_channels: tuple[PositiveInt, ...] | None = None
    """The bias source's channel on each tap, low end first. By default 1, 2, 3 and so on."""
    channel: PositiveInt | None = None
    """The scanner's channel that its output is wired to."""
    step_flatness: Volts | None = Field(default=None, ge=0)
    """The limit of the error that a slope of its steps can cause."""
    lead_resistance: Ohms | None = Field(default=None, ge=0)
    """The resistance of its output leads and their filter."""
    insulation: Ohms | None = Field(default=None, gt=0)
    """The least resistance between its output leads."""
    uncompensated_offset: Advanced[Volts | None] = Field(default=None, ge=0)
    """Against a Zener: the limit of the offset that the reversals and their fit do not remove."""
    interference: Advanced[Volts | None] = Field(default=None, ge=0)
    """Against a Zener: the limit of the error from electromagnetic interference."""

    @property
    def sizes(self) -> list[int]:
        return [sub_array.junctions for sub_array in self.sub_arrays]

    @property
    def tap_channels(self) -> Sequence[int]:
        return self.bias_channels or range(1, len(self.sub_arrays) + 2)

    def state_for(self, volts: float) -> ArrayState | None:
        """The state that gives `volts`, at the frequency nearest the usual one; None if none."""
        steps = choose_steps(self.sizes, volts * K_J / self.frequency)
        junctions = net_junctions(self.sizes, steps)
        hertz = volts * K_J / junctions if junctions else self.frequency
        return (
            ArrayState(steps, hertz) if self.in_band(hertz) and (junctions or not volts) else None
        )

    def below(self, state: ArrayState, volts: float) -> ArrayState:
        """A state at the same frequency that is nearer zero by `volts` or a little more."""
        now = self.junctions(state)
        change = volts * K_J / state.hertz
        while change < abs(now):
            steps = choose_steps(self.sizes, now - math.copysign(change, now))
            if (abs(now) - abs(net_junctions(self.sizes, steps))) * state.hertz / K_J >= volts:
                return ArrayState(steps, state.hertz)
            change *= 1.1
        return state.signed(0)

    def in_band(self, hertz: float) -> bool:
        return self.band[0] <= hertz <= self.band[1]

    def junctions(self, state: ArrayState) -> int:
        return net_junctions(self.sizes, state.steps)

    def voltage(self, state: ArrayState) -> float:
        return array_voltage(self.junctions(state), state.hertz)

    def centres(self, state: ArrayState) -> list[float]:
        pairs = zip(self.sub_arrays, state.steps, strict=True)
        return [sub_array.centres[step + 1] for sub_array, step in pairs]

    def levels(self, state: ArrayState, currents: Sequence[float]) -> list[float]:
        """Each tap's channel setting, with the low end at 0 V."""
        ohms = self.tap_resistances or [self.tap_resistance or 0.0] * (len(self.sub_arrays) + 1)
        return bias_voltages(self.sizes, state.steps, currents, state.hertz, ohms)

    @model_validator(mode="after")
    def _is_consistent(self) -> "ArraySpec":
        taps = len(self.sub_arrays) + 1
        if not self.in_band(self.frequency):
            raise ValueError("the band must hold the frequency, with its lower end first.")
        if (self.tap_resistance is None) == (self.tap_resistances is None):
            raise ValueError('give either tap_resistance = "50 Ω", or a list tap_resistances.')
        for key in ("tap_resistances", "bias_channels"):
            if (listed := getattr(self, key)) is not None and len(listed) != taps:
                raise ValueError(
                    f"{key} has {len(listed)} entries. Give one for each of {taps} taps."
                )
        if len(set(self.tap_channels)) < taps:
            raise ValueError("bias_channels names a channel twice. Give each tap its own.")
        if self.limits.current is None:
            raise ValueError('an array needs a current limit. Add limits = { current = "8 mA" }.')
        return self


SPECS = (ArraySpec,)
