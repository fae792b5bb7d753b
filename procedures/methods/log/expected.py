"""The results that a step will give."""

from ...toolkit.procedure import Expected
from .settings import Settings, Setup, channels_of


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    """A channel rests on its own instrument alone, and on the source if it reads that."""
    source = (setup.source.name,) if setup.source else ()
    return tuple(
        Expected(
            channel.name,
            channel.measurand,
            channel.unit,
            items=(channel.item.name, *(source if channel.held else ())),
        )
        for channel in channels_of(setup, settings)
    )
