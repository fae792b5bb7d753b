"""How the resistance ratio takes its readings."""

import functools

from ....analysis.quantities import format_quantity
from ....drivers.roles import Reading, Switch, Voltmeter
from ....recording.session import Column
from ...equipment.relay_switch import RelaySwitchSpec
from ...equipment.resistor import ResistorSpec
from ...errors import MeasurementError, SuspectReadingError
from ...toolkit.addresses import prove_alone
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from ...toolkit.scaling.references import reference_labels, with_each_reference
from .circuits import both_meters, one_meter
from .settings import POLARITIES, Settings, Setup, meter_ranges, places_in

_EXCHANGED = Column("exchanged", "", "1 while the first meter is on the unknown", "integer")
_CURRENT = Column("current", "A", "As read back, while the scanner should be open")
_AGREEMENT = 0.2


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    source = run.source(setup.source)
    meters = [run.instrument(spec, Voltmeter) for spec in setup.meters]
    for meter, span in zip(meters, meter_ranges(setup, settings), strict=True):
        meter.measure_voltage(setup.first_meter.within_range(span), settings.nplc)
    run.record_settings(*meters)
    channels = [
        Channel(name, meter, "V", f"Read by {spec.name}")
        for name, meter, spec in zip(("first", "second"), meters, setup.meters, strict=True)
    ]
    labels, each = reference_labels(setup), with_each_reference(setup)
    sampler = run.sampler("reversal", channels, (POLARITY, _EXCHANGED, *labels))
    if settings.prove_addresses and not setup.scanner:
        for _ in run.checkpoints("proof"):
            run.wire(one_meter(setup, settings))
            _prove(run, setup, settings, channels, setup.reference)
    circuit = functools.cache(functools.partial(both_meters, setup, settings))
    is_proven = False
    for cycle in run.cycles(settings, settings.cycle_time):
        turn, exchanged = places_in(cycle, setup, settings)
        run.wire(circuit(exchanged, turn))
        if setup.scanner:
            _switch(run, each[turn], settings, channels, exchanged, is_proven)
            is_proven = True
        for polarity in POLARITIES:
            source.apply_current(0.0)
            run.wait(source.changed_at + settings.zero_time - run.clock.monotonic())
            amperes = source.apply_current(polarity * settings.current)
            end, settled = source.changed_at + settings.dwell, source.changed_at + settings.settling
            row = (polarity, exchanged, *(turn for _ in labels))
            rows = sampler.take(*row, until=end, every=settings.interval, fewest=1, settled=settled)
            _check_wiring(list(rows)[-1:], amperes, each[turn], exchanged)


def duration(setup: Setup, settings: Settings) -> float:
    switching = 1.0 + 2 * reading_time(setup.meters, settings.nplc) if setup.scanner else 0.0
    if isinstance(setup.scanner, RelaySwitchSpec):
        switching += 2 * setup.scanner.settling
    return settings.total_cycles * (settings.cycle_time + switching)


def _prove(
    run: Run, setup: Setup, settings: Settings, channels: list[Channel], read: ResistorSpec
) -> None:
    """While the first meter alone is connected, to the resistor `read`."""
    source, amperes = run.source(setup.source), settings.current
    meters = {spec.name: one.meter for spec, one in zip(setup.meters, channels, strict=True)}
    volts = amperes * read.nominal
    prove_alone(
        run,
        setup.first_meter.name,
        meters,
        lambda share: source.apply_current(share * amperes),
        volts,
    )


def _switch(
    run: Run,
    setup: Setup,
    settings: Settings,
    channels: list[Channel],
    exchanged: bool,
    is_proven: bool,
) -> None:
    """A scanner cannot be read back, and two like resistors give like readings in either place.
    So it must first be seen to open: the meters then no longer follow the current."""
    assert setup.scanner
    source, switch = run.source(setup.source), run.instrument(setup.scanner, Switch)
    sampler, rows = run.sampler("routing", channels, (_CURRENT,)), []

    def make_way() -> None:
        if isinstance(setup.scanner, RelaySwitchSpec):
            run.sources_off()

    make_way()
    switch.protect()
    for amperes in (settings.current, 0.0):
        rows += sampler.record(source.apply_current(amperes), count=1)
    for meter, on, off in zip(setup.meters, *rows, strict=True):
        ohms = abs(on.value - off.value) / settings.current
        if any(abs(ohms / resistor.nominal - 1) < _AGREEMENT for resistor in setup.resistors):
            raise SuspectReadingError(
                f"{setup.scanner.name} does not open: {meter.name} still follows the current. "
                "Check the scanner and its cable."
            )
    on_a, on_b = setup.resistors[::-1] if exchanged else setup.resistors
    make_way()
    switch.select("A", on_a.channel or 0)
    if not is_proven:
        try:
            _prove(run, setup, settings, channels, on_a)
        except SuspectReadingError as error:
            volts = format_quantity(settings.current * on_a.nominal, "V", 3)
            raise SuspectReadingError(
                f"With line A of {setup.scanner.name} alone closed, {setup.first_meter.name} "
                f"should see {volts} across {on_a.name}. {error}"
            ) from None
    make_way()
    switch.select("B", on_b.channel or 0)


def _check_wiring(rows: list[list[Reading]], amperes: float, setup: Setup, exchanged: bool) -> None:
    resistors = setup.resistors[::-1] if exchanged else setup.resistors
    for row in rows:
        for reading, meter, resistor in zip(row, setup.meters, resistors, strict=True):
            expected = abs(amperes) * resistor.nominal
            if not abs(abs(reading.value) / expected - 1) < _AGREEMENT:
                seen = "an overload" if reading.flag else format_quantity(reading.value, "V", 3)
                # A scanner cannot be read back, and may have lost a command.
                may_pass = reading.flag or setup.scanner
                raise (SuspectReadingError if may_pass else MeasurementError)(
                    f"{meter.name} should see {format_quantity(expected, 'V', 3)} across "
                    f"{resistor.name}, but reads {seen}. Check the leads, and that the current "
                    "comes from the source's current terminals. The meters' addresses may also "
                    "be exchanged."
                )
