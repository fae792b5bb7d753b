"""How the Hamon transfer takes its readings."""

from ...errors import MeasurementError
from ...toolkit.network.stages import Stage
from ...toolkit.run import Run
from ...toolkit.wiring.schematic import Schematic
from .settings import Settings, Setup, comparison, stages

# Of the change that one element makes. A link that is forgotten makes at least that.
_SHARE_OF_AN_ELEMENT = 0.25


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    for group, stage in enumerate(stages(setup, settings)):
        way, part = comparison(setup, settings, stage), stage.part_of(run, settings.rest)
        for _ in part.checkpoints("cycle", settings.cycles):
            _check_links(way.take_block(part, group), setup, stage)
        way.rest(run)


def duration(setup: Setup, settings: Settings) -> float:
    ways = [comparison(setup, settings, stage) for stage in stages(setup, settings)]
    return sum(settings.rest + settings.cycles * way.block_time for way in ways)


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    return [
        stage.linked(circuit)
        for stage in stages(setup, settings)
        if not stage.is_repeat
        for circuit in comparison(setup, settings, stage).schematics()
    ]


def _check_links(ratio: float, setup: Setup, stage: Stage) -> None:
    network, standard = setup.network, setup.standard_of(stage)
    ohms = standard.value.value if standard.value else standard.nominal
    departure = ratio * ohms / network.nominal_of(stage.form) - 1
    if abs(departure) > _SHARE_OF_AN_ELEMENT / network.elements:
        raise MeasurementError(
            f"In the stage “{stage.name}”, {network.name} is {departure:+.1%} from its nominal "
            f"value, as judged by {standard.name}. A link may be missing, or one may have been "
            "left on. Check every link against the drawing."
        )
