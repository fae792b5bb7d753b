"""The results that a step will give. A laboratory's own line is that of the scale factor."""

from ...toolkit.procedure import Expected
from .roles import Setup
from .settings import Settings, level_text


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    found: list[Expected] = []
    levels = list(map(level_text, settings.voltages))
    for name in (divider.name for divider in setup.dividers):
        if settings.is_stability:
            minutes = (n * settings.stability_interval / 60 for n in range(settings.stability_sets))
            points = (f"{levels[0]}, {after:g} min" for after in minutes)
            found += (
                Expected(name, "indicated error", "", p, error_of="scale factor") for p in points
            )
            found.append(Expected(name, "change", "", levels[0], is_apart=True))
            found.append(Expected(name, "time constant", "s", levels[0], is_apart=True))
            continue
        found += (Expected(name, "error", "", level, error_of="scale factor") for level in levels)
        found += (Expected(name, "scale factor", "", level) for level in levels)
        found += [Expected(name, "linearity", "", is_apart=True)] * (len(levels) > 1)
    return tuple(found)
