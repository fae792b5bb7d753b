"""How the Warshawsky bridge takes its readings."""

import math

from ....analysis.quantities import format_quantity
from ....drivers.roles import Reading, Switch, Voltmeter
from ....recording.session import Column
from ...equipment.resistor import ResistorSpec
from ...errors import SuspectReadingError
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from ...toolkit.scaling.references import REFERENCE, references_of
from ...toolkit.substitution.blocks import SIDE, SIDES
from ...toolkit.substitution.placing import select_resistor
from .circuits import bridge_with
from .settings import POLARITIES, Settings, Setup, ranges

_LABELS = (
    POLARITY,
    SIDE,
    Column("visit", "", "The visit's place in its block", "integer"),
    Column("sign", "", "+1 where a higher resistance raises unbalance over applied", "integer"),
    REFERENCE,
)
_AGREEMENT = 0.2


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    bridge = _Bridge(run, setup, settings)
    for _ in run.checkpoints("shunt", 1) if setup.shunt else ():
        for visit, is_shunted in enumerate((True, False)):
            bridge.put_in_arm(setup.reference, is_shunted)
            bridge.read("shunt", -1, visit)
    references = references_of(setup)
    for cycle in run.checkpoints("cycle", len(references) * settings.cycles):
        place = cycle // settings.cycles
        for visit, side in enumerate(SIDES):
            bridge.put_in_arm(setup.resistor if side > 0 else references[place])
            bridge.read("bridge", side, visit, place)


def duration(setup: Setup, settings: Settings) -> float:
    reading = reading_time((setup.voltmeter, setup.detector), settings.nplc)
    pace = max(settings.interval, reading)
    settling = math.ceil(settings.settling / pace) * pace
    changing = 2 * reading + 3 if setup.scanner else 0.0
    visit = len(POLARITIES) * settings.readings * pace + changing
    visit += (3 if setup.scanner else 2.5) * settling
    return visit * (
        len(SIDES) * len(references_of(setup)) * settings.cycles + 2 * bool(setup.shunt)
    )


class _Bridge:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._setup, self._settings = run, setup, settings
        self._source, self._sign = run.source(setup.source), 0
        self._channels = []
        specs, spans = (setup.voltmeter, setup.detector), ranges(setup, settings)
        for name, spec, span in zip(("applied", "unbalance"), specs, spans, strict=True):
            meter = run.instrument(spec, Voltmeter)
            meter.measure_voltage(spec.within_range(span), settings.nplc)
            run.record_settings(meter)
            self._channels.append(Channel(name, meter, "V", f"Read by {spec.name}"))
        # With the arm open the detector sees half of this, and so keeps its range.
        self._probe = min(spans[1], settings.applied)

    def put_in_arm(self, resistor: ResistorSpec, is_shunted: bool = False) -> None:
        run, setup, settings = self._run, self._setup, self._settings
        if not setup.scanner:
            if not self._sign:
                run.wire(bridge_with(setup, settings, None))
                self._prove_open()
            run.wire(bridge_with(setup, settings, resistor, is_shunted))
            return
        self._source.off()
        run.wire(bridge_with(setup, settings, setup.reference, is_shunted))
        switch = run.instrument(setup.scanner, Switch)
        switch.protect()
        self._prove_open()
        select_resistor(switch, setup.scanner, resistor)

    def read(self, table: str, side: int, visit: int, reference: int = 0) -> None:
        settings, source = self._settings, self._source
        sampler = self._run.sampler(table, self._channels, _LABELS, together=False)
        for polarity in POLARITIES:
            source.apply(polarity * settings.applied)
            settled = source.changed_at + settings.settling
            *_, last = sampler.take(
                *(polarity, side, visit, self._sign, reference),
                until=settled,
                every=settings.interval,
                fewest=settings.readings,
                settled=settled,
            )
            self._check(*last)

    def _prove_open(self) -> None:
        """An open arm is the highest resistance of all, so it shows the detector's sign.

        It also shows that a scanner, which cannot be read back, has let go of the last resistor.
        """
        setup, run = self._setup, self._run
        self._source.apply(self._probe)
        sampler = run.sampler("open_arm", self._channels, together=False)
        ((applied, unbalance),) = sampler.record(count=1)
        self._source.off()
        share = unbalance.value / applied.value if applied.value else math.nan
        if not abs(2 * abs(share) - 1) < _AGREEMENT:
            cause = f"that {setup.scanner.name} opens, " if setup.scanner else ""
            raise SuspectReadingError(
                f"With the arm open and {format_quantity(self._probe, 'V')} applied, "
                f"{setup.detector.name} should read half of what {setup.voltmeter.name} does. "
                f"They read {_text(unbalance)} and {_text(applied)}. Check {cause}the leads and "
                "the meters' addresses."
            )
        self._sign = 1 if share > 0 else -1

    def _check(self, applied: Reading, unbalance: Reading) -> None:
        setup, settings = self._setup, self._settings
        if not abs(abs(applied.value) / settings.applied - 1) < _AGREEMENT:
            raise SuspectReadingError(
                f"{setup.voltmeter.name} should see {format_quantity(settings.applied, 'V')} "
                f"across the bridge, but reads {_text(applied)}. Check its leads."
            )
        # The fixed arms may be as far off as the resistor.
        if not abs(unbalance.value) < settings.applied * settings.largest_unbalance / 2:
            raise SuspectReadingError(
                f"The bridge is far from balance: {setup.detector.name} reads {_text(unbalance)}. "
                "Check the four leads of the resistor in the arm, and its value."
            )


def _text(reading: Reading) -> str:
    return "an overload" if reading.flag else format_quantity(reading.value, "V", 3)
