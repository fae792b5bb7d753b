"""How a bank's comparison takes its readings."""

from ...toolkit.run import Run
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet
from ...toolkit.zener.pairs import PairReader
from .settings import Settings, Setup, design_of, opposed


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    run.wire(circuit(setup, settings))
    reader, design = PairReader(run, opposed(setup, settings)), design_of(setup, settings)
    reader.read_thermistors()  # a loose lead should not cost a whole cycle
    for _ in run.checkpoints("cycle", settings.cycles):
        reader.cycle(design)


def duration(setup: Setup, settings: Settings) -> float:
    return settings.cycles * opposed(setup, settings).cycle_time(design_of(setup, settings))


def circuit(setup: Setup, settings: Settings) -> Schematic:
    sheet = Sheet()
    text, parts = opposed(setup, settings).draw(sheet)
    return sheet.schematic("Zeners in pairs", "The bank on its scanner", text, **parts)
