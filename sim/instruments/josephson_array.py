"""A programmable Josephson array: sub-arrays in series, each with three steps of finite width."""

import bisect
import math
from collections.abc import Sequence
from typing import Any, ClassVar

from ..core.twin import Hidden, Twin

_FLUX_QUANTUM = 6.62607015e-34 / (2 * 1.602176634e-19)
_JUNCTION_RESISTANCE = 3e-3
# With trapped flux, one junction keeps only this part of its steps, this far from their middle.
_FLUX_WIDTH, _FLUX_SHIFT = 0.1, 0.2
_POWER_TOLERANCE = 1.0
_REMEMBERED = 200

Curve = tuple[list[float], list[float], float]
"""A sub-array's corners, as currents and voltages, and its resistance beyond them."""


class JosephsonArray(Twin):
    models = ("josephson array",)
    secrets: ClassVar = {
        "trapped_flux": Hidden(False),
        "step_shift": Hidden(0.0, "A"),  # how far steps ±1 lie further out than is stated
        "shorted_junctions": Hidden(0),  # in the largest sub-array
        "filter_time": Hidden(0.01, "s"),  # of its output, where a meter is straight across it
    }
    aftermath = 120.0
    """For this long after one of its sources has lost power, nothing counts as abuse."""

    def set_up(self) -> None:
        table, random = self.stated["sub_arrays"], self.random("steps")
        self.sizes: list[int] = [row["junctions"] for row in table]
        self._largest = self.sizes.index(max(self.sizes))
        self.sizes[self._largest] -= self.hidden["shorted_junctions"]
        self.edges: list[list[float]] = [
            [
                centre + step * self.hidden["step_shift"] + width * (side + random.normal(0, 0.01))
                for step, centre, width in zip(
                    (-1, 0, 1), row["centres"], row["widths"], strict=True
                )
                for side in (-0.5, 0.5)
            ]
            for row in table
        ]
        """For each sub-array, where its steps −1, 0 and +1 begin and end."""
        taps = len(table) + 1
        stated = self.stated["tap_resistances"] or [self.stated["tap_resistance"]] * taps
        self._ohms = [ohms * (1 + random.normal(0, 0.002)) for ohms in stated]
        self._channels = self.stated["bias_channels"] or range(1, taps + 1)
        self._slope_error = self.error_within("step_flatness")
        leak = (self.stated["lead_resistance"] or 0) / (self.stated["insulation"] or math.inf)
        self._leak = leak * random.uniform(0, 1) * self.lab.calibration_errors
        self._currents = [0.0] * len(table)
        self._volts = 0.0
        self.parts = [0.0] * len(table)
        """Each sub-array's voltage."""
        self._state_errors: dict[int, float] = {}
        self._driven = False
        self.is_failing = False
        """One of its sources has just lost power. What follows is not the program's doing."""
        self._solutions: dict[Any, tuple[list[float], list[float]]] = {}

    def follow(self, bias: Any, synthesizer: Any) -> None:
        """Take up the state that these two twins now give."""
        now, sources = self.lab.clock.monotonic(), (bias.name, synthesizer.name)
        self.is_failing = any(
            name in sources and now - t < self.aftermath for t, name in self.lab.trips
        )
        if synthesizer.operating != self._driven and bias.operating:
            self._trap("its microwaves were switched under bias")
        self._driven = synthesizer.operating
        settings = synthesizer.settings
        right_power = abs(synthesizer.power() - self.stated["power_dbm"]) <= _POWER_TOLERANCE
        has_steps = self._driven and right_power and not settings["modulation"]
        levels = tuple(bias.levels[c - 1] if c <= bias.channels else 0.0 for c in self._channels)
        key = (levels, synthesizer.frequency() if has_steps else 0.0)
        if key not in self._solutions:
            if len(self._solutions) > _REMEMBERED:
                self._solutions.clear()
            self._solutions[key] = self._solve(*key)
        self._currents, self.parts = self._solutions[key]
        self._volts = math.fsum(self.parts)
        if max(map(abs, self._currents)) > self.stated["limits"]["current"]:
            self._trap("beyond its current limit")

    def voltage(self, by_state: bool = False) -> float:
        """`by_state`: half the variance of the slope's error differs from one state to the next."""
        volts = self._volts * (1 - self._leak)
        if self._volts:
            volts += math.copysign(1, volts) * (
                self._state_error() if by_state else self._slope_error
            )
        if self.hidden["trapped_flux"]:
            amperes, edges = self._currents[self._largest], self.edges[self._largest]
            step = min((0, 2, 4), key=lambda n: abs(edges[n] + edges[n + 1] - 2 * amperes))
            low, high = edges[step : step + 2]
            off = amperes - (low + high) / 2 - math.copysign(_FLUX_SHIFT * (high - low), amperes)
            beyond = max(abs(off) - _FLUX_WIDTH * (high - low) / 2, 0.0)
            volts += _JUNCTION_RESISTANCE * math.copysign(beyond, off)
        return volts

    def _state_error(self) -> float:
        state = round(abs(self._volts) * 1e5)
        if state not in self._state_errors:
            own = self.error_within("step_flatness", state)
            self._state_errors[state] = (self._slope_error + own) / math.sqrt(2)
        return self._state_errors[state]

    def _trap(self, cause: str) -> None:
        if not self.is_failing:
            self.abuse(cause)
        self.hidden["trapped_flux"] = True

    def _solve(self, levels: Sequence[float], hertz: float) -> tuple[list[float], list[float]]:
        """Walks from the last solution towards the new one, one corner of one curve at a time."""
        curves: list[Curve] = []
        for size, edges in zip(self.sizes, self.edges, strict=True):
            step = size * hertz * _FLUX_QUANTUM
            volts = [-step, -step, 0.0, 0.0, step, step]
            corners = slice(None) if hertz else slice(2, 4)
            curves.append((edges[corners], volts[corners], size * _JUNCTION_RESISTANCE))
        currents = self._currents
        pieces = [bisect.bisect(curve[0], i) for curve, i in zip(curves, currents, strict=True)]
        lines = [_line(curve, piece) for curve, piece in zip(curves, pieces, strict=True)]
        for _ in range(40 * len(curves)):
            goal = _ladder(levels, self._ohms, lines)
            share, turning, way = 1.0, -1, 0
            for k, ((corners, _, _), piece) in enumerate(zip(curves, pieces, strict=True)):
                rising = goal[k] > currents[k]
                ahead = piece if rising else piece - 1
                if 0 <= ahead < len(corners) and abs(goal[k] - currents[k]) > 1e-12:
                    reach = (corners[ahead] - currents[k]) / (goal[k] - currents[k])
                    if reach < share:
                        share, turning, way = reach, k, 1 if rising else -1
            currents = [i + share * (to - i) for i, to in zip(currents, goal, strict=True)]
            if not way:
                break
            pieces[turning] += way
            lines[turning] = _line(curves[turning], pieces[turning])
        return currents, [v + r * i for (v, r), i in zip(lines, currents, strict=True)]


def _line(curve: Curve, piece: int) -> tuple[float, float]:
    """One straight piece: its voltage at no current, and its slope."""
    currents, volts, ohms = curve
    corner = min(piece, len(currents) - 1)
    if 0 < piece < len(currents):
        ohms = (volts[piece] - volts[piece - 1]) / (currents[piece] - currents[piece - 1])
    return volts[corner] - ohms * currents[corner], ohms


def _ladder(
    levels: Sequence[float], ohms: Sequence[float], lines: Sequence[tuple[float, float]]
) -> list[float]:
    """The mesh currents. Mesh k runs through sub-array k and the taps on both sides of it."""
    eliminated, carry, coupling = [], 0.0, 0.0
    for k, (volts, slope) in enumerate(lines):
        pivot = slope + ohms[k] + ohms[k + 1] - ohms[k] * coupling
        carry = (levels[k + 1] - levels[k] - volts + ohms[k] * carry) / pivot
        coupling = ohms[k + 1] / pivot
        eliminated.append((carry, coupling))
    currents, above = [], 0.0
    for carry, coupling in reversed(eliminated):
        above = carry + coupling * above
        currents.append(above)
    return currents[::-1]


TWINS = (JosephsonArray,)
