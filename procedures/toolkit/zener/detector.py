"""A null detector's ranges. On the coarse one, a side of its loop may fall away."""

from typing import Any

from ....drivers.errors import InstrumentError
from ....drivers.roles import Voltmeter
from ..run import Run

# In haste: how long an answer is awaited, and a reading that nothing can abort.
_HURRY, _LONGEST_WAIT = 0.5, 2.0


class DetectorRanges:
    def __init__(self, run: Run, detector: Voltmeter, coarse: float, coarse_nplc: float) -> None:
        self._run, self._detector = run, detector
        self._coarse, self._coarse_nplc = coarse, coarse_nplc
        self._setting: tuple[float, float] | None = None
        """The detector's span and integration time, where they are known."""

    def use(self, span: float, nplc: float) -> None:
        if (span, nplc) != self._setting:
            self._setting = None
            self._detector.measure_voltage(span, nplc)
            self._setting = span, nplc

    def use_coarse(self) -> None:
        self.use(self._coarse, self._coarse_nplc)

    def use_coarse_in_haste(self) -> None:
        detector: Any = self._detector
        if detector.by_hand or not (detector.link.bus or detector.reading_time() < _LONGEST_WAIT):
            return
        deadline = self._run.clock.monotonic() + _LONGEST_WAIT
        with detector.patience(_HURRY):
            try:
                self.use_coarse()
            except InstrumentError:  # the fault may have left a reply or an error behind
                if self._run.clock.monotonic() > deadline:  # a gateway cannot be hurried
                    raise
                detector.link.clear()
                if hasattr(detector, "send_voltage_range"):
                    detector.send_voltage_range(self._coarse)
                else:
                    detector.pending_errors()
                    self.use_coarse()
