"""The panel of a meter or a sensor."""

import time
from collections.abc import Callable
from pathlib import Path

from .....analysis.quantities import format_duration
from ....live.messages import Readings, Setting, Trace
from ....live.offers import Function, Offer
from ...state.live import LiveBench
from ...widgets.axes import grouped
from ...widgets.basic import STRETCH, Choice, Line, column, row, say, set_role
from .panel import Panel
from .strip import Strip

_INTERVALS = {f"every {s:g} s": s for s in (0.25, 1.0, 10.0, 60.0)}
# A reading is stale once it is this many seconds older than its period.
_GRACE = 2.5


class MeterPanel(Panel):
    def __init__(self, offer: Offer, bench: LiveBench, folder: Callable[[], Path]) -> None:
        super().__init__(offer, bench)
        name, self._folder = offer.name, folder
        self._is_meter = offer.kind == "meter"
        self.function = Choice((one.title for one in offer.functions), f"Function of {name}")
        self.range = Choice(name=f"Range of {name}")
        cycles = (f"{one:g} cycle{'s' * (one != 1)}" for one in offer.cycles)
        self.integration = Choice(cycles, f"Integration time of {name}")
        self.integration.setToolTip("The integration time, in cycles of the mains")
        self.integration.setCurrentText("10 cycles")
        self.interval = Choice(_INTERVALS, f"Interval of {name}")
        self.interval.setCurrentText("every 1 s")
        self.start = self.button("Start", self._start_or_stop, "primary")
        self.record = self.button("Record", self._record_or_end, hint="Store every reading.")
        self.clear = self.button("Clear", lambda: bench.send("clear", name), hint="Mean and chart")
        self.statistics = Line()
        self.statistics.setToolTip("The scatter is the standard deviation of one reading.")
        self.strip: Strip | None = None
        self._chart, self._drawn = column(), None
        self._undrawn: Trace | None = None
        self._count, self._heard_at = -1, 0.0
        self._offer_ranges()
        self.function.activated.connect(self._change_function)
        settings = [self.range, self.integration] * self._is_meter + [self.interval]
        for choice in settings:
            choice.activated.connect(self._change_setting)
        self._settings = settings + [self.function] * self._is_meter
        self.arrange(
            (self.clear, self.record, self.start),
            row(self.function, *settings, STRETCH),
            row(self.digits, self.state, grow=self.digits),
            self.statistics,
            self._chart,
            STRETCH,
        )

    @property
    def _readings(self) -> Readings | None:
        return self.bench.report.readings.get(self.offer.name)

    @property
    def _function(self) -> Function:
        return self.offer.functions[self.function.currentIndex()]

    def refresh(self) -> None:
        super().refresh()
        readings, awaited = self._readings, self.bench.awaited(self.offer.name)
        is_recorded = bool(readings and readings.recorded is not None)
        is_open = readings is not None or "open" in awaited
        self.start.setText("Stop" if is_open else "Start")
        set_role(self.start, "" if is_open else "primary")
        self.start.setEnabled(is_open or not self.bench.is_outdated)
        self.record.setText("End recording" if is_recorded else "Record")
        may_record = bool(readings) and not self.bench.is_outdated
        self.record.setEnabled(is_recorded or (may_record and "record" not in awaited))
        self.clear.setEnabled(readings is not None)
        for choice in self._settings:
            choice.setEnabled(not is_recorded and "record" not in awaited)
        trace = readings and readings.traces.get(self._function.quantity)
        if readings is None or "open" in awaited or not (trace and trace.digits):
            self._show_digits("Starting…" if is_open else "Not being read", "waiting")
            self._show_state("")
            self._count, self._drawn, self._undrawn = -1, None, None
            self.statistics.setText("")
            if self.strip:
                self.strip.hide()
            return
        if readings.count != self._count:
            self._count, self._heard_at = readings.count, time.monotonic()
        age = time.monotonic() - self._heard_at
        if age > readings.period + _GRACE:
            self._show_digits(trace.digits, "waiting")
            self._show_state(f"Stale: no reading for {format_duration(age)}", "bad")
        else:
            self._show_digits(trace.digits, "result" if trace.is_good else "overload")
            others = [one.digits for one in readings.traces.values() if one is not trace]
            lines = [readings.in_use or ",  ".join(others)]
            lines += [f"● {readings.recorded} recorded"] * is_recorded
            self._show_state("   ".join(lines))
        self.statistics.setText(grouped(trace.statistics))
        self._undrawn = (
            None if (readings.count, len(trace.times), trace.unit) == self._drawn else trace
        )

    def draw_chart(self) -> bool:
        if (trace := self._undrawn) is None or self.visibleRegion().isEmpty():
            return False
        if self.strip is None:
            self.strip = Strip(self.offer.name)
            self._chart.addWidget(self.strip)
        else:
            self._undrawn, self._drawn = None, (self._count, len(trace.times), trace.unit)
            self.strip.show()
            self.strip.draw(trace)
        return True

    def _show_digits(self, text: str, role: str) -> None:
        self.digits.setText(grouped(text))
        set_role(self.digits, role)

    def _show_state(self, text: str, role: str = "quiet") -> None:
        say(self.state, text, role)

    def _offer_ranges(self) -> None:
        ranges = list(self._function.ranges)
        if ranges:
            self.range.offer(ranges, ranges.index(self._function.usual_range))

    def _change_function(self) -> None:
        self._offer_ranges()
        if self._is_meter:
            self._change_setting()
        self.refresh()

    def _change_setting(self) -> None:
        if self._readings or "open" in self.bench.awaited(self.offer.name):
            self._open()

    def _open(self) -> None:
        setting, function = Setting(_INTERVALS[self.interval.currentText()]), self._function
        if self._is_meter:
            largest = function.ranges[self.range.currentText()]
            cycles = self.offer.cycles[self.integration.currentIndex()]
            setting = Setting(setting.interval, function.quantity, largest, cycles, function.wires)
        self.bench.send("open", self.offer.name, setting)

    def _start_or_stop(self) -> None:
        if self.start.text() == "Start":
            self._open()
        else:
            self.bench.send("close", self.offer.name)

    def _record_or_end(self) -> None:
        if self.record.text() == "Record":
            self.bench.send("record", self.offer.name, self._folder())
        else:
            self.bench.send("end record", self.offer.name)
