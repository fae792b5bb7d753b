"""How V/I reversal takes its readings."""

from collections.abc import Callable

from ....drivers.roles import Voltmeter
from ...toolkit.addresses import prove_on_source
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from .circuits import meters_in_parallel, resistor_into_ulca
from .settings import Settings, Setup, gain_voltage, ranges
from .switching import Switching, switching_time

_GAIN_POLARITIES = (+1, -1, -1, +1)
_GAIN_SETTLING = 1.5
_THERMOMETER_RANGE, _THERMOMETER_NPLC = 10.0, 1.0


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    source, ulca = run.source(setup.source), run.assemble(setup.ulca)
    meters = (run.instrument(setup.input_meter, Voltmeter), ulca.output_meter)
    input_range, output_range = map(setup.input_meter.within_range, ranges(setup, settings))
    meters[0].measure_voltage(input_range, settings.nplc)
    ulca.meter_range = meters[1].measure_voltage(output_range, settings.nplc)
    run.record_settings(*meters)
    applied = Channel("input", meters[0], "V", "Applied voltage")
    output = Channel("output", meters[1], "V", "ULCA output", ulca.screen)
    reversal = run.sampler("reversal", (applied, output), (POLARITY,))
    thermometer = None
    if ulca.temperature_meter:
        ulca.temperature_meter.measure_voltage(_THERMOMETER_RANGE, _THERMOMETER_NPLC)
        run.record_settings(ulca.temperature_meter)
        signal = Channel("signal", ulca.temperature_meter, "V", "ULCA temperature output")
        thermometer = run.sampler("ulca_temperature", (signal,))

    switching = Switching(run, setup, settings, meters) if setup.switch else None

    def hold(polarity: int, until: float) -> None:
        source.apply(polarity * settings.voltage)
        end, settled = source.changed_at + until, source.changed_at + settings.settling
        fewest = 1 if polarity > 0 else 2  # a cycle needs four readings
        last = None
        for _, last in reversal.take(  # noqa: B007
            polarity, until=end, every=settings.interval, fewest=fewest, settled=settled
        ):
            ulca.check_input()
        if switching and last:
            switching.check_current(polarity, last)

    def to_gains() -> None:
        switching.to_gains() if switching else run.wire(meters_in_parallel(setup, settings))

    if settings.prove_addresses and not switching:  # a switch proves them anyway
        pairs = list(zip((setup.input_meter, setup.ulca.output_meter), meters, strict=True))
        prove_on_source(run, setup.source, pairs, gain_voltage(setup, settings))
    _compare_gains(run, "gain before", setup, settings, meters, to_gains)
    circuit = resistor_into_ulca(setup, settings)
    for _ in run.cycles(settings, 2 * settings.dwell):
        switching.to_resistor() if switching else run.wire(circuit)
        # Cycles meet in the middle of a positive dwell's settled part. So each is + − +, which
        # cancels a linear drift, and no two share a reading.
        hold(+1, settings.dwell)
        hold(-1, settings.dwell)
        hold(+1, (settings.dwell + settings.settling) / 2)
        if thermometer:
            thermometer.record(count=1)
    _compare_gains(run, "gain after", setup, settings, meters, to_gains)


def duration(setup: Setup, settings: Settings) -> float:
    cycle = 2 * settings.dwell
    reading = reading_time((setup.input_meter, setup.ulca.output_meter), settings.nplc) + 0.02
    gains = 2 * (3 * _GAIN_SETTLING + 4 * _gain_block(settings) * reading)
    gains += switching_time(setup, reading)
    return settings.most_cycles(cycle) * cycle + (settings.dwell + settings.settling) / 2 + gains


def _compare_gains(
    run: Run,
    when: str,
    setup: Setup,
    settings: Settings,
    meters: tuple[Voltmeter, Voltmeter],
    connect: Callable[[], None],
) -> None:
    source = run.source(setup.source)
    channels = (
        Channel("input", meters[0], "V", "Source, read by the input meter"),
        Channel("output", meters[1], "V", "Source, read by the output meter"),
    )
    sampler = run.sampler("gain", channels, (POLARITY,))
    for _ in run.checkpoints(when):
        connect()
        for polarity in _GAIN_POLARITIES:
            source.apply(polarity * gain_voltage(setup, settings))
            run.wait(source.changed_at + _GAIN_SETTLING - run.clock.monotonic())
            sampler.record(polarity, count=_gain_block(settings))


def _gain_block(settings: Settings) -> int:
    return (settings.gain_readings + 1) // 2
