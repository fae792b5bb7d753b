"""What V/I reversal needs of a relay switch, found by what its relays join.

The switch is on the driven side alone. All low ends stay on the ULCA's input, and the idle
resistors' high ends are earthed, so that a leak across an open relay flows to earth.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ...equipment.relay_switch import EARTH_PORT, RelaySwitchSpec, SwitchPort
from ...equipment.resistor import ResistorSpec
from ...errors import RefusedError, require

Join = frozenset[str]


class Routes(NamedTuple):
    """The names of the switch's connections."""

    gains: str
    leakage: str
    resistor: str


class Matrix(NamedTuple):
    """The switch, and the names of what is wired to it."""

    switch: RelaySwitchSpec
    source: str
    ulca: str
    meter: str
    resistors: tuple[ResistorSpec, ...]

    def routes(self, resistor: str) -> Routes:
        earthed = {one.name: Join((one.name, EARTH_PORT)) for one in self.resistors}
        reading, driven = Join((self.ulca, self.meter)), Join((self.source, resistor))
        return Routes(
            self._find("compares the meters", Join((self.source, self.meter)), *earthed.values()),
            self._find("shows the leakage", reading, *earthed.values()),
            self._find(f"measures {resistor}", reading, *(earthed | {resistor: driven}).values()),
        )

    def reaches_meter(self, port: SwitchPort) -> bool:
        return self.meter in self._beyond(port)

    def check(self, resistor: ResistorSpec) -> None:
        switch, names = self.switch, [one.name for one in self.resistors]
        require(switch, "thermal_emf", "insulation", "contact_resistance")
        if resistor.name not in names:
            message = f"{resistor.name} is not among the resistors on {switch.name}. Add it."
            raise RefusedError("resistor", message)
        wanted = [self.source, EARTH_PORT, self.ulca, self.meter, *names]
        wired = [port.item for port in switch.ports]
        for item in (item for item in wanted if item not in wired):
            raise RefusedError("ports", f"none has {item} on it. Add that port.", switch)
        for port in switch.ports:
            if port.item not in wanted:
                message = (
                    f"'{port.item}' on {port.name} has no role in this step. A resistor must be "
                    "named among the step's resistors."
                )
                raise RefusedError("ports", message, switch)
            if port.item != self.source and wanted.count(port.item) * wired.count(port.item) > 1:
                raise RefusedError("ports", f"{port.item} is named twice. Remove one.", switch)
            if (
                port.item == self.source
                and self.reaches_meter(port)
                and self._beyond(port) & {*names}
            ):
                message = (
                    f"{port.name} leads both to {self.meter} and to a resistor, whose shield would "
                    f"then be on the source's low. Give {self.source} a port for each."
                )
                raise RefusedError("ports", message, switch)
        self.routes(resistor.name)

    def _beyond(self, port: SwitchPort) -> set[str]:
        return {item for relay in port.relays for item in self.switch.joined_by(relay)}

    def _find(self, purpose: str, *joins: Join) -> str:
        switch = self.switch
        for one in switch.connections:
            if {switch.joined_by(relay) for relay in one.relays} == set(joins):
                return one.name
        relays = {switch.joined_by(n): n for port in switch.ports for n in port.relays}
        if missing := [join for join in joins if join not in relays]:
            raise RefusedError("ports", f"no relay joins {_both(missing[0])}. Add one.", switch)
        needed = ", ".join(str(number) for number in sorted(relays[join] for join in joins))
        message = f"none {purpose}. Add one with the relays {needed}, and no others."
        raise RefusedError("connections", message, switch)


def _both(join: Iterable[str]) -> str:
    return " and ".join(sorted(join))
