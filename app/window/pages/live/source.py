"""The manual panel of a source."""

import time
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout

from .....analysis.quantities import format_duration
from ....live.offers import Offer, limit_text
from ...forms.build import make_editor
from ...state.field_shapes import Shape
from ...state.live import LiveBench
from ...state.workers import Lane, Latest
from ...widgets.axes import grouped
from ...widgets.basic import STRETCH, Choice, label, row, say, set_role
from .panel import Panel

_FUNCTIONS = {
    "V": "DC voltage",
    "A": "DC current",
    "V peak": "AC voltage",
    "A peak": "AC current",
    "Ω": "Resistance",
}
_WIRES = {"4 wires": 4, "2 wires": 2}
_LOADS_IN_A_ROW = 4
# A steady source is asked every second. After this many seconds, that is no longer believed.
_STALE = 4.0


class SourcePanel(Panel):
    def __init__(self, offer: Offer, bench: LiveBench, lane: Lane) -> None:
        super().__init__(offer, bench)
        name = offer.name
        self.function = Choice((_FUNCTIONS[unit] for unit in offer.units), f"Function of {name}")
        self._levels = {
            unit: make_editor(Shape("quantity", unit[0]), None, self._typed, f"Level of {name}")
            for unit in offer.units
        }
        hertz = Shape("quantity", "Hz")
        self.frequency: Any = make_editor(hertz, None, self._typed, f"Frequency of {name}")
        self._at = label("The level is the RMS of a sine wave at", "quiet")
        self.wires = Choice(_WIRES, f"Wires of {name}")
        inputs = (self.function, *self._levels.values(), self.wires)
        self.link = self.button("Connect", self._connect_or_not, "primary")
        self.operate = self.button("Operate", self._operate, hint="Ramp to this level.")
        self.standby = self.button("Standby", lambda: bench.send("standby", name))
        self.limit, self.mistake = label("", "quiet", wrap=True), label("", "problem", wrap=True)
        self.loads = {load: QCheckBox(load.replace("&", "&&")) for load in offer.standards}
        ticks = QGridLayout()
        for number, (load, box) in enumerate(self.loads.items()):
            box.setChecked(True)  # until the operator says otherwise, any of them may be
            box.setAccessibleName(f"{load} is connected to {name}")
            box.toggled.connect(self._ask_for_limit)
            ticks.addWidget(box, *divmod(number, _LOADS_IN_A_ROW))
        ticks.setHorizontalSpacing(20)
        ticks.setColumnStretch(_LOADS_IN_A_ROW, 1)
        question = label("Connected to it, and so limiting it:", "quiet")
        self.arrange(
            (self.link,),
            row(*inputs, self.operate, self.standby, STRETCH),
            row(self._at, self.frequency, STRETCH),
            self.mistake,
            row(self.digits, self.state, grow=self.digits),
            *((question, ticks) if self.loads else ()),
            self.limit,
            STRETCH,
        )
        self.mistake.hide()
        self.function.activated.connect(self._change_function)
        self._limits = Latest(lane, self.limit.setText, lambda _: self.limit.setText(""))
        self._change_function()

    @property
    def level(self) -> Any:
        return self._levels[self._unit]

    @property
    def _unit(self) -> str:
        return self.offer.units[self.function.currentIndex()]

    @property
    def _is_ac(self) -> bool:
        return self._unit.endswith(" peak")

    @property
    def _connected_loads(self) -> tuple[str, ...]:
        return tuple(load for load, box in self.loads.items() if box.isChecked())

    def refresh(self) -> None:
        super().refresh()
        bench, name = self.bench, self.offer.name
        output, awaited = bench.report.outputs.get(name), bench.awaited(name)
        is_open = output is not None or "open" in awaited
        is_on = bool(output and output.level) or "operate" in awaited
        self.link.setText("Disconnect" if is_open else "Connect")
        set_role(self.link, "" if is_open else "primary")
        self.link.setEnabled(is_open or not bench.is_outdated)
        self.operate.setEnabled(bool(output) and not (awaited or bench.is_outdated))
        self.standby.setEnabled(is_on)
        for control in (self.function, *self.loads.values()):
            control.setEnabled(not is_on)
        if (hazard := bench.report.hazard) and hazard.state == "unknown" and output:
            shown = ("May still be on", "high", "")
        elif output is None:
            shown = ("Connecting…" if is_open else "Not connected", "waiting", "")
        elif not output.level:
            shown = ("Standby", "result", "read back")
        else:
            state = "on, set point read back" if output.is_steady else "on its way to this level"
            sign = "⚡ " * (not output.level.endswith("Ω"))
            shown = (sign + grouped(output.level), "high" if output.is_high else "on", state)
        self.digits.setText(shown[0])
        set_role(self.digits, shown[1])
        silence = time.monotonic() - bench.heard_at
        if output and output.level and output.is_steady and silence > _STALE:
            say(
                self.state, f"Not read back for {format_duration(silence)}. Treat it as live", "bad"
            )
        else:
            say(self.state, shown[2], "quiet")

    def _typed(self, _: object) -> None:
        say(self.mistake, "")

    def _change_function(self) -> None:
        for editor in self._levels.values():
            editor.setVisible(editor is self.level)
        self._at.setVisible(self._is_ac)
        self.frequency.setVisible(self._is_ac)
        self.wires.setVisible(self._unit == "Ω")
        say(self.mistake, "")
        self._ask_for_limit()

    def _ask_for_limit(self) -> None:
        opening = self.bench.opening or self.bench.on_show
        self._limits.ask(limit_text, opening, self.offer.name, self._connected_loads, self._unit)

    def _connect_or_not(self) -> None:
        self.bench.send("open" if self.link.text() == "Connect" else "close", self.offer.name)

    def _operate(self) -> None:
        if self.level.problem or (level := self.level.si()) is None:
            say(self.mistake, self.level.problem or "Type the level first.")
            return
        hertz = None
        if self._is_ac and (self.frequency.problem or (hertz := self.frequency.si()) is None):
            say(self.mistake, self.frequency.problem or "Type the frequency too.")
            return
        for editor in (self.level, self.frequency):
            editor.settle()
        output = (level, self._unit[0], self._connected_loads)
        self.bench.send(
            "operate", self.offer.name, *output, hertz, _WIRES[self.wires.currentText()]
        )
