"""A plug-in: a source's output as one meter reads it, with offsets cancelled by turning it over."""

from metrobench.app import plugin


class Setup(plugin.Model):
    source: plugin.VoltageSourceSpec
    """The source to measure."""
    meter: plugin.VoltmeterSpec
    """A meter with a calibrated `gain`."""


class Settings(plugin.Repeats):
    voltage: plugin.Volts = 10.0
    """The set point, applied with both signs."""
    readings: int = 5
    """Readings per polarity."""


def cycle_time(settings: Settings) -> float:
    return 4 * (1 + 0.42 * settings.readings)


def schematic(setup: Setup, settings: Settings) -> plugin.Schematic:
    sheet = plugin.Sheet()
    output, meter = sheet.port(setup.source, "voltage"), sheet.port(setup.meter, "input")
    sheet.join(output, meter, "low-thermal", settings.voltage)
    sheet.sense(setup.source, meter)
    text = f"Connect {plugin.called(setup.meter)} to {plugin.called(setup.source)}"
    parts = {"source": setup.source, "meter": setup.meter}
    return sheet.schematic("meter on source", "The meter on the source", text, **parts)


def acquire(run: plugin.Run, setup: Setup, settings: Settings) -> None:
    source, meter = run.source(setup.source), run.instrument(setup.meter, plugin.Voltmeter)
    meter.measure_voltage(settings.voltage, nplc=10)
    sampler = run.sampler("turnover", [plugin.Channel("volts", meter)], [plugin.POLARITY])
    for _ in run.cycles(settings, cycle_time(settings)):
        run.wire(schematic(setup, settings))
        for polarity in (+1, -1, -1, +1):
            source.apply(polarity * settings.voltage)
            run.wait(0.5)
            sampler.record(polarity, count=settings.readings)


def reduce(record: plugin.RunRecord, setup: Setup, settings: Settings) -> plugin.Reduction:
    rows = plugin.Selection(record, "turnover")
    rows.keep_good("volts")
    used = rows.kept()
    cycles = [
        plugin.reversal_amplitude(cycle["elapsed"], cycle["polarity"], cycle["volts"])
        for cycle in plugin.blocks_of(used).values()
    ]
    if len(cycles) < 2 or setup.meter.gain is None:
        raise plugin.NoResultError("Fewer than two cycles are usable.")
    budget = plugin.Budget()
    volts = budget.type_a("scatter", plugin.mean_of_cycles(cycles).estimate, "V")
    volts /= 1 + budget.type_b("meter gain", setup.meter.gain, shared=setup.meter.shared("gain"))
    what = plugin.Measurand("output", "V", setup.source.name, used["time"][0], used["time"][-1])
    result = budget.result(volts, what)
    return plugin.Reduction((result,), remarks=tuple(rows.remarks), used={"turnover": rows.mask})


def charts(
    record: plugin.RunRecord, setup: Setup, settings: Settings, reduction: plugin.Reduction
) -> list[plugin.Chart]:
    curves = []
    if table := record.tables.get("turnover"):  # it is also called before the first reading
        for colour, (name, sign) in enumerate((("positive", +1), ("negative", -1))):
            rows = table.select(table["polarity"] == sign)
            excess = sign * rows["volts"] - settings.voltage
            curves.append(plugin.Curve(name, rows["elapsed"], excess, colour=colour))
    axes = ("Time", plugin.TIME_AXIS), ("From the set point", "V")
    return [plugin.Chart("Both polarities", *axes, tuple(curves), note="No readings yet.")]


PROCEDURE = plugin.Procedure(
    name="turnover",
    title="Turnover",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    duration=lambda setup, s: s.most_cycles(cycle_time(s)) * cycle_time(s),
    demands=lambda setup, s: (plugin.Demand(setup.source, s.voltage, (), "voltage"),),
    check=lambda setup, s: plugin.require(setup.meter, "gain"),
    description="The source was read with both polarities, which cancels the meter's offset.",
    schematics=lambda setup, s: [schematic(setup, s)],
    charts=charts,
    main_channel="turnover/volts",
)


class MeterOnSource(plugin.Circuit):
    """The wiring, for the simulator."""

    name = "meter on source"

    def connect(self) -> None:
        self.parts["meter"].voltage = self.parts["source"].output
